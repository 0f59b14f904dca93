//! Whether a claim holds at every solution of a problem: a search for a counterexample in each way that
//! it could fail.

mod arguments;
mod cases;

use std::sync::Arc;

use self::arguments::FIRST_BOXES;
use self::cases::cases;
use super::{Answer, Next, Options, Reason, SearchError, Solver, Stats, Status};
use crate::interval::{Interval, Rational, boxes, exact};
use crate::ir::{Constraint, Kind, NodeId, Problem, Relation, Variable};
use crate::ir::{Dag, Node};
use crate::passes::periodic::keep_one_period;
use crate::prove::Conditions;

/// Logic that unfolds to more ways of failing than this is searched as it is.
const MOST_CASES: usize = 64;

/// What has come of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It holds wherever the constraints do.
    Proved,
    /// The answer holds a counterexample.
    Refuted,
    /// The answer holds every counterexample that there may be.
    Undecided,
}

impl Verdict {
    /// Its name in the language.
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Proved => "proved",
            Verdict::Refuted => "refuted",
            Verdict::Undecided => "undecided",
        }
    }
}

pub struct Judgement {
    pub verdict: Verdict,
    /// A counterexample, or a box that holds every one that there may be.
    pub answer: Option<Answer>,
    /// The number of unexplored boxes, if a limit stopped the search.
    pub pending: Option<u64>,
    pub stats: Stats,
}

/// `claim` is a truth value in the problem's DAG.
pub fn judge(
    mut problem: Problem,
    claim: NodeId,
    options: &Options,
) -> Result<Judgement, SearchError> {
    let own = problem.variables.len();
    let claim = opened(&mut problem, claim, MOST_CASES.ilog2());
    let mut judgement = judge_opened(problem, claim, options)?;
    if let Some(answer) = &mut judgement.answer {
        answer.sides.truncate(own);
        answer
            .exact
            .iter_mut()
            .for_each(|values| values.truncate(own));
    }
    Ok(judgement)
}

/// A claim with new variables for those of each `forall` under `and` and `or`, down to this depth.
fn opened(problem: &mut Problem, claim: NodeId, depth: u32) -> NodeId {
    match *problem.dag.node(claim) {
        _ if depth == 0 => claim,
        Node::Truth(constraint) if let Some(universal) = problem.dag.as_universal(constraint) => {
            let body = universal.open(problem);
            opened(problem, body, depth - 1)
        }
        ref node @ (Node::Min(a, b) | Node::Max(a, b)) => {
            let join = if matches!(node, Node::Min(..)) {
                Dag::min
            } else {
                Dag::max
            };
            let [a, b] = [a, b].map(|side| opened(problem, side, depth - 1));
            join(&mut problem.dag, a, b)
        }
        _ => claim,
    }
}

fn judge_opened(
    mut problem: Problem,
    claim: NodeId,
    options: &Options,
) -> Result<Judgement, SearchError> {
    // The claim need not have the problem's symmetries, and a checkpoint has one place for each goal.
    problem.symmetries.clear();
    let options = &Options {
        checkpoint: None,
        orbits: false,
        ..options.clone()
    };
    let mut judgement = Judgement {
        verdict: Verdict::Proved,
        answer: None,
        pending: None,
        stats: Stats::default(),
    };
    let start = problem.start();
    let unfolded = options
        .limits
        .run(|| cases(&mut problem.dag, claim, false, &start, MOST_CASES))
        .flatten();
    let whole = Constraint {
        expression: claim,
        relation: Relation::Equal,
    };
    for case in unfolded.unwrap_or_else(|| vec![vec![whole]]) {
        let mut problem = problem.clone();
        problem.constraints.extend(case);
        let start = problem.start();
        let is_narrowed = keep_one_period(&mut problem);
        let Some(mut answer) = judgement.search(Arc::new(problem), options)? else {
            continue;
        };
        if answer.status != Status::Possible {
            return Ok(Judgement {
                verdict: Verdict::Refuted,
                answer: Some(answer),
                pending: None,
                ..judgement
            });
        }
        boxes::widen(&mut answer.sides, if is_narrowed { &start } else { &[] });
        judgement.verdict = Verdict::Undecided;
        join(&mut judgement.answer, answer);
    }
    Ok(judgement)
}

fn join(doubt: &mut Option<Answer>, other: Answer) {
    let doubt = doubt.get_or_insert_with(|| other.clone());
    boxes::widen(&mut doubt.sides, &other.sides);
    doubt.doubt = doubt.doubt.map(|doubt| doubt.reason.into());
}

impl Judgement {
    /// A proved solution, or else the hull of where one may be.
    fn search(
        &mut self,
        problem: Arc<Problem>,
        options: &Options,
    ) -> Result<Option<Answer>, SearchError> {
        let (mut answer, mut pending) = self.first_proved(&problem, options, Some(FIRST_BOXES))?;
        let is_open = answer
            .as_ref()
            .is_some_and(|answer| answer.status == Status::Possible);
        if is_open && arguments::refutes(self, &problem, options)? {
            return Ok(None);
        }
        if pending.is_some() {
            (answer, pending) = self.first_proved(&problem, options, None)?;
        }
        self.pending = pending
            .map(|more| more + self.pending.unwrap_or(0))
            .or(self.pending);
        match answer {
            Some(answer) if answer.status != Status::Possible => {
                self.narrow(problem, answer, options).map(Some)
            }
            answer => Ok(answer),
        }
    }

    /// The same by one search, and the number of boxes that it leaves if it is stopped.
    fn first_proved(
        &mut self,
        problem: &Arc<Problem>,
        options: &Options,
        most_boxes: Option<u64>,
    ) -> Result<(Option<Answer>, Option<u64>), SearchError> {
        let mut options = options.clone();
        let left = options
            .limits
            .max_boxes
            .map(|most| most.saturating_sub(self.stats.boxes));
        options.limits.max_boxes = left.into_iter().chain(most_boxes).min();
        let (mut solver, mut doubt) = (Solver::new(Arc::clone(problem), &options)?, None);
        let ending = loop {
            match solver.step()? {
                Next::Answer(answer) if answer.status == Status::Possible => {
                    join(&mut doubt, answer)
                }
                Next::Answer(answer) => break (Some(answer), None),
                Next::Done => break (doubt, None),
                Next::Stopped { pending } => {
                    let doubt = Some(Reason::Unsolved.into());
                    break (
                        Some(Answer {
                            doubt,
                            ..Answer::new(Status::Possible, problem.start())
                        }),
                        Some(pending),
                    );
                }
            }
        };
        self.stats.boxes += solver.stats().boxes;
        Ok(ending)
    }

    /// A counterexample as a simple point if there is one, and else as a narrow box. That it is unique as a
    /// counterexample says nothing of the problem's other solutions.
    fn narrow(
        &mut self,
        problem: Arc<Problem>,
        mut answer: Answer,
        options: &Options,
    ) -> Result<Answer, SearchError> {
        let conditions = Conditions::new(Arc::clone(&problem));
        for is_last in [false, true] {
            if answer.status == Status::Exact {
                return Ok(answer);
            }
            let point = simple_points(&problem, &answer.sides)
                .find(|point| conditions.decide_exactly(point).0 == Some(true));
            if let Some(point) = point {
                let sides: Vec<Interval> = point.iter().map(Interval::from_rational).collect();
                let exact = (!sides.iter().all(|side| side.is_point())).then_some(point);
                return Ok(Answer {
                    exact,
                    ..Answer::new(Status::Exact, sides)
                });
            }
            if !is_last {
                let mut inside = (*problem).clone();
                (inside.variables.iter_mut().zip(&answer.sides))
                    .for_each(|(own, side)| own.range = own.range.meet(*side));
                let options = options.clone().precision(Options::PRECISION);
                let (narrow, _) =
                    self.first_proved(&Arc::new(inside), &options, Some(FIRST_BOXES))?;
                answer = narrow
                    .filter(|narrow| narrow.status != Status::Possible)
                    .unwrap_or(answer);
            }
        }
        answer.status = answer.status.and(Status::Exists);
        Ok(answer)
    }
}

/// The simplest points ever nearer a box and in it, then near its middle and its ends, if they are in the domains.
fn simple_points(problem: &Problem, sides: &[Interval]) -> impl Iterator<Item = Vec<Rational>> {
    let around = [4.0, 1.0, 0.25, 0.03, 1e-3, 1e-5, 0.0].map(|margin| (margin, 0.0, 1.0));
    let inside = [(0.0, 0.4, 0.6), (0.0, 0.0, 0.1), (0.0, 0.9, 1.0)];
    around
        .into_iter()
        .chain(inside)
        .filter_map(move |(margin, from, to)| {
            let value = |(side, variable): (&Interval, &Variable)| {
                let side = (*side + Interval::new(-margin, margin))
                    .meet(variable.range.meet(variable.domain));
                let reach = 4.0 * side.mig().max(1.0);
                let side = side.meet(if side.is_bounded() {
                    side
                } else {
                    Interval::new(-reach, reach)
                });
                let [low, high] = [from, to]
                    .map(|share| exact::from_f64((1.0 - share) * side.lo() + share * side.hi()));
                let value = match variable.kind {
                    Kind::Real if !side.is_point() => Rational::simplest_in(low?, high?),
                    kind => exact::from_f64(kind.snap(side).lo())?,
                };
                Interval::from_rational(&value)
                    .is_subset(variable.domain)
                    .then_some(value)
            };
            sides.iter().zip(&problem.variables).map(value).collect()
        })
}
