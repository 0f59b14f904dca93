//! Exact algebra takes over a search that is long, or that is about to leave a box undecided.

use std::sync::Arc;

use super::Solver;
use crate::interval::boxes::are_apart;
use crate::interval::{Interval, Rational, exact};
use crate::ir::{Constraint, NodeId, Problem};
use crate::passes::algebra::{self, Allowance, Failure, Solved, Value};
use crate::prove::{Leaf, Status};
use crate::runtime::Progress;
use crate::search::{Feature, Next, Options};

/// Algebra is first tried after this many nanoseconds of search, and again after each fourfold of that.
const FIRST_TRY: usize = 50_000_000;
/// The search has then had this many times the work that a probe gets, so all probes cost it under a tenth.
const SEARCH_PER_PROBE: usize = 16;
/// What is allowed where the search has failed, which is the least that a finished probe earns too.
pub const RESCUE: Allowance = Allowance {
    probe: 40_000_000,
    exact: 2_000_000_000,
};
/// The boxes for the other constraints, over all solutions of the algebraic ones.
const MOST_BOXES: u64 = 10_000;

pub struct Takeover {
    problem: Arc<Problem>,
    /// About how many nanoseconds a box takes.
    box_work: usize,
    /// Those of the search so far, in the order of its tree, and at the next try.
    work: usize,
    due: usize,
    may_rescue: bool,
    /// Whether a limit ended an attempt, so that a longer run might give other answers.
    pub was_cut_short: bool,
}

impl Takeover {
    pub fn new(problem: &Arc<Problem>, box_work: u64, options: &Options) -> Option<Takeover> {
        options.features.has(Feature::Algebra).then(|| Takeover {
            problem: Arc::clone(problem),
            box_work: box_work as usize,
            work: 0,
            due: FIRST_TRY,
            may_rescue: true,
            was_cut_short: false,
        })
    }

    /// Every solution, if algebra is due after so many more boxes and before this leaf, and finds them.
    pub fn consider(
        &mut self,
        boxes: u64,
        next: Option<&Leaf>,
        options: &Options,
    ) -> Option<Vec<Leaf>> {
        self.work = self
            .work
            .saturating_add(self.box_work.saturating_mul(boxes as usize));
        let is_undecided =
            next.is_some_and(|leaf| !matches!(leaf.status, Status::Exact | Status::Unique));
        loop {
            let allowance = if self.work > self.due {
                let probe = self.due / SEARCH_PER_PROBE;
                self.due = self.due.saturating_mul(4);
                Allowance { probe, ..RESCUE }
            } else if is_undecided && std::mem::take(&mut self.may_rescue) {
                RESCUE
            } else {
                return None;
            };
            let attempt = || {
                combine(
                    &self.problem,
                    algebra::solve(&self.problem, allowance)?,
                    options,
                )
                .ok_or(Failure::Unsuitable)
            };
            let result = options.limits.run(attempt);
            self.was_cut_short |= result.is_none();
            match result? {
                Ok(leaves) => return Some(leaves),
                Err(Failure::LongProbe) => {}
                Err(Failure::Unsuitable) => (self.due, self.may_rescue) = (usize::MAX, false),
            }
        }
    }
}

/// The solutions of the whole problem, in order, if the rest of it has few at each point of its algebraic part.
fn combine(problem: &Problem, solved: Solved, options: &Options) -> Option<Vec<Leaf>> {
    let mut options = Options {
        checkpoint: None,
        progress: Progress::default(),
        orbits: false,
        threads: 1,
        ..options.clone()
    };
    let most_boxes = MOST_BOXES.min(options.limits.max_boxes.unwrap_or(u64::MAX));
    options.limits.max_boxes = Some(most_boxes / solved.points.len().max(1) as u64);
    let mut leaves = Vec::new();
    for (place, point) in solved.points.iter().enumerate() {
        let sides = |point: &[Value]| point.iter().map(Value::side).collect::<Vec<_>>();
        let is_exact = |point: &[Value]| point.iter().all(|value| matches!(value, Value::Exact(_)));
        let is_alone = (solved.points.iter().enumerate())
            .all(|(other, values)| other == place || are_apart(&sides(point), &sides(values)));
        let mut solver = Solver::new(remainder(problem, &solved, point), &options).ok()?;
        while let Next::Answer(answer) =
            Some(solver.step().ok()?).filter(|next| !matches!(next, Next::Stopped { .. }))?
        {
            (answer.status != Status::Inner && solver.stats().coarsened.is_none()).then_some(())?;
            let mut leaf = Leaf::new(answer.status, &answer.sides);
            let known = |side: &Interval| {
                exact::from_f64(side.lo()).filter(|_| answer.status == Status::Exact)
            };
            let mut values: Option<Vec<Rational>> = answer
                .exact
                .or_else(|| answer.sides.iter().map(known).collect());
            for (variable, value) in solved.variables.iter().zip(point) {
                leaf.sides[variable.index()] = value.side();
                if let (Some(values), Value::Exact(value)) = (&mut values, value) {
                    values[variable.index()] = value.clone();
                }
            }
            if is_exact(point) && leaf.status == Status::Exact {
                leaf.exact = values.filter(|_| !leaf.sides.iter().all(|side| side.is_point()));
            } else {
                leaf.status = leaf.status.and(if is_alone {
                    Status::Unique
                } else {
                    Status::Exists
                });
            }
            leaves.push(leaf);
        }
    }
    let corner = |leaf: &Leaf| {
        leaf.sides
            .iter()
            .map(|side| side.lo())
            .collect::<Vec<f64>>()
    };
    leaves.sort_by(|a, b| {
        corner(a)
            .partial_cmp(&corner(b))
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    Some(leaves)
}

/// The other conditions at one point. Its variables no longer occur, and are pinned anywhere.
fn remainder(problem: &Problem, solved: &Solved, point: &[Value]) -> Problem {
    let mut rest = Problem {
        variables: problem.variables.clone(),
        dag: problem.dag.clone(),
        ..Problem::new()
    };
    let mut nodes = vec![None; problem.variables.len()];
    for (variable, value) in solved.variables.iter().zip(point) {
        let own = &mut rest.variables[variable.index()];
        (own.domain, own.range) = (Interval::ZERO, Interval::ZERO);
        nodes[variable.index()] = Some(match value {
            Value::Exact(value) => rest.dag.constant(value.clone()),
            Value::Enclosed(side) => rest.dag.enclosure(*side),
        });
    }
    let roots: Vec<NodeId> = problem.conditions().map(|c| c.expression).collect();
    let roots = rest
        .dag
        .substitute(&roots, |dag, id| nodes[dag.as_variable(id)?.index()]);
    for (place, (condition, expression)) in problem.conditions().zip(roots).enumerate() {
        let condition = Constraint {
            expression,
            ..condition
        };
        if !solved.conditions.contains(&place) && rest.dag.decide(condition) != Some(true) {
            let is_bound = place >= problem.constraints.len() && !rest.dag.is_ground(expression);
            if is_bound {
                &mut rest.exact_bounds
            } else {
                &mut rest.constraints
            }
            .push(condition);
        }
    }
    rest
}
