//! Minimising under claims about all values, by exchanging instances (Blankenship and Falk; Mitsos).
//!
//! With some instances in place of the claims, the minimum is a lower bound. With those instances made
//! stricter, the minimiser may be proved to satisfy the claims. Each minimiser that is not adds the
//! instances where it does worst.

use rustc_hash::FxHashMap;

use super::frontier::Gap;
use super::{Optimum, one_minimiser};
use crate::interval::{Function, Interval, boxes, exact};
use crate::ir::Kind;
use crate::ir::{Constraint, Dag, Judgement, Node, NodeId, Problem, Relation, Universal};
use crate::prove::Status;
use crate::search::{Answer, Options, SearchError, Stats};
use crate::search::{Verdict, judge};

const MOST_ROUNDS: usize = 100;
/// It gives up after so many rounds that have improved neither bound.
const MOST_IDLE_ROUNDS: usize = 12;
/// The worst point of a claim is only a guide, so it is sought roughly.
const WORST_GAP: f64 = 0.01;
const WORST_BOXES: u64 = 500;
const PROOF_BOXES: u64 = 5_000;
const MOST_ALTERNATIVES: usize = 64;
/// The least margin of stricter instances, at first, and by how much that shrinks in each round.
const FIRST_MARGIN: f64 = 1e-6;
const MARGIN_DECAY: f64 = 0.25;

struct Exchange<'a> {
    /// The problem with instances in place of the claims.
    relaxed: Problem,
    claims: Vec<Universal>,
    /// The violation of each instance.
    violations: Vec<NodeId>,
    options: &'a Options,
    optimum: Optimum,
}

/// The minimum, if the problem requires any claims.
pub fn minimise(problem: &Problem, options: &Options) -> Result<Option<Optimum>, SearchError> {
    let (mut relaxed, mut claims) = (problem.clone(), Vec::new());
    relaxed.constraints.retain(|&c| {
        problem
            .dag
            .as_universal(c)
            .map(|claim| claims.push(claim))
            .is_none()
    });
    if claims.is_empty() {
        return Ok(None);
    }
    relaxed.symmetries.clear();
    let optimum = Optimum {
        value: Interval::ENTIRE,
        answers: Vec::new(),
        pending: None,
        stats: Stats::default(),
    };
    let mut exchange = Exchange {
        relaxed,
        claims,
        violations: Vec::new(),
        options,
        optimum,
    };
    match options.limits.run(|| exchange.run()) {
        Some(result) => result?,
        None => exchange.optimum.pending = Some(1),
    }
    let mut optimum = exchange.optimum;
    if optimum.answers.is_empty() && !optimum.value.is_empty() {
        optimum
            .answers
            .push(Answer::new(Status::Possible, problem.start()));
    }
    Ok(Some(optimum))
}

impl Exchange<'_> {
    fn is_over(&self) -> bool {
        self.optimum.pending.is_some()
            || self.optimum.value.is_empty()
            || !Gap::asked_by(self.options).is_open(self.optimum.value)
    }

    fn run(&mut self) -> Result<(), SearchError> {
        for claim in self.claims.clone() {
            claim
                .landmarks()
                .iter()
                .for_each(|point| self.add(&claim, point));
        }
        let (mut least_margin, mut idle) = (FIRST_MARGIN, 0);
        for _ in 0..MOST_ROUNDS {
            let before = self.optimum.value;
            let lower = self.search(&self.relaxed.clone(), self.options)?;
            if lower.value.is_empty() {
                self.optimum.refute();
                return Ok(());
            }
            self.optimum.value = before.meet(lower.value + Interval::NONNEGATIVE);
            let violation = self.examine(lower)?;
            if self.is_over() {
                return Ok(());
            }
            let mut stricter = self.relaxed.clone();
            let margin = exact::from_f64(least_margin.max(violation.min(1e30))).unwrap_or_default();
            let margin = stricter.dag.constant(-margin);
            for &violation in &self.violations {
                stricter.constraints.push(stricter.dag.compare(
                    violation,
                    Relation::AtMost,
                    margin,
                ));
            }
            let upper = self.search(&stricter, self.options)?;
            // A margin that costs too much shrinks, and one that is too slim for a proof grows.
            let is_slim = !upper.answers.is_empty() && upper.value.hi() < self.optimum.value.hi();
            let violation = self.examine(upper)?;
            let is_slim = is_slim && self.optimum.value.hi() == before.hi() && violation <= 0.0;
            least_margin *= if is_slim {
                1.0 / MARGIN_DECAY
            } else {
                MARGIN_DECAY
            };
            idle = if self.optimum.value == before {
                idle + 1
            } else {
                0
            };
            if self.is_over() || idle > MOST_IDLE_ROUNDS {
                break;
            }
        }
        Ok(())
    }

    /// One of the many searches, which a checkpoint has no place for. Both bounds must fit in the gap.
    fn search(&mut self, problem: &Problem, options: &Options) -> Result<Optimum, SearchError> {
        let mut options = Options {
            rel_gap: options.rel_gap / 4.0,
            abs_gap: options.abs_gap / 4.0,
            checkpoint: None,
            ..options.clone()
        };
        let left = (self.options.limits.max_boxes)
            .map(|most| most.saturating_sub(self.optimum.stats.boxes));
        options.limits.max_boxes = options.limits.max_boxes.into_iter().chain(left).min();
        let (optimum, _) = one_minimiser(problem, &options)?;
        self.optimum.stats.boxes += optimum.stats.boxes;
        if self.options.limits.reached(self.optimum.stats.boxes) {
            self.optimum.pending = optimum.pending.or(Some(1));
        }
        Ok(optimum)
    }

    /// Takes a minimiser if it satisfies the claims, and else cuts it off. Gives about its worst violation.
    fn examine(&mut self, found: Optimum) -> Result<f64, SearchError> {
        let Some(answer) = found
            .answers
            .into_iter()
            .find(|answer| boxes::is_bounded(&answer.sides))
        else {
            return Ok(0.0);
        };
        let (mut is_feasible, mut worst) = (answer.status != Status::Possible, 0.0_f64);
        for claim in self.claims.clone() {
            let images = (self.relaxed.dag)
                .images(claim.inputs.iter().copied(), |at| answer.sides[at.index()]);
            let inputs: Vec<Interval> = claim
                .inputs
                .iter()
                .map(|input| images[input].range)
                .collect();
            let judgement = claim.forall.judge(&inputs);
            if judgement == Judgement::Holds {
                continue;
            }
            let points = self.worst_points(&claim, &inputs)?;
            let own = points.iter().map(|point| point.0).fold(0.0, f64::max);
            if is_feasible
                && judgement == Judgement::Unknown
                && own == 0.0
                && self.proves(&claim, &inputs)?
            {
                continue;
            }
            is_feasible = false;
            points.iter().for_each(|(_, point)| self.add(&claim, point));
            // Where the claim is undefined, it has no violation.
            if let (Judgement::Fails(sides), 0.0) = (judgement, own) {
                self.add(&claim, &middles(&sides));
            }
            worst = worst.max(own);
        }
        if is_feasible && found.value.hi() < self.optimum.value.hi() {
            self.optimum.value = self.optimum.value.meet(found.value + Interval::NONPOSITIVE);
            self.optimum.answers = vec![answer];
        }
        Ok(worst)
    }

    /// The options of a search over the bound variables.
    fn inner_options(&self, most_boxes: u64) -> Options {
        let mut options = Options::default().rel_gap(WORST_GAP).abs_gap(0.0);
        (options.limits, options.features) = (self.options.limits.clone(), self.options.features);
        options.max_boxes(most_boxes)
    }

    /// By the whole solver, where the claim's own bisection is too weak, as along the edge of a guard.
    fn proves(&mut self, claim: &Universal, inputs: &[Interval]) -> Result<bool, SearchError> {
        let (inner, body) = inner_problem(claim, inputs);
        let judgement = judge(inner, body, &self.inner_options(PROOF_BOXES))?;
        self.optimum.stats.boxes += judgement.stats.boxes;
        Ok(judgement.verdict == Verdict::Proved && judgement.pending.is_none())
    }

    /// For each conjunct of a claim, its greatest violation at these inputs, and where that is.
    fn worst_points(
        &mut self,
        claim: &Universal,
        inputs: &[Interval],
    ) -> Result<Vec<(f64, Vec<f64>)>, SearchError> {
        let (mut inner, body) = inner_problem(
            claim,
            &inputs
                .iter()
                .map(|input| Interval::point(input.mid()))
                .collect::<Vec<_>>(),
        );
        let mut points = Vec::new();
        for conjunct in inner.dag.conjuncts(body) {
            let dag = &mut inner.dag;
            // The conjunct fails where all its alternatives do. One without inputs is a guard, and says where to look.
            let (mut pending, mut alternatives) = (vec![violation(dag, conjunct)], Vec::new());
            while let Some(id) = pending.pop() {
                match *dag.node(id) {
                    Node::Min(a, b) if pending.len() + alternatives.len() < MOST_ALTERNATIVES => {
                        pending.extend([a, b])
                    }
                    _ => alternatives.push(id),
                }
            }
            let is_guard = |&id: &NodeId| {
                dag.variables(id)
                    .iter()
                    .all(|at| at.index() >= inputs.len())
            };
            let (guards, others): (Vec<NodeId>, Vec<NodeId>) =
                alternatives.into_iter().partition(is_guard);
            let (zero, least) = (
                dag.integer(0),
                others.into_iter().reduce(|a, b| dag.min(a, b)),
            );
            inner.constraints = guards
                .into_iter()
                .map(|guard| dag.compare(zero, Relation::Below, guard))
                .collect();
            inner.objective = Some(least.map_or(zero, |least| dag.negate(least)));
            let found = self.search(&inner, &self.inner_options(WORST_BOXES))?;
            let proved = found
                .answers
                .iter()
                .filter(|answer| answer.status != Status::Possible);
            points.extend(
                proved.map(|answer| (-found.value.hi(), middles(&answer.sides[inputs.len()..]))),
            );
        }
        Ok(points)
    }

    fn add(&mut self, claim: &Universal, point: &[f64]) {
        let Problem {
            dag, constraints, ..
        } = &mut self.relaxed;
        for constraint in claim.instance(dag, point) {
            // An instance of an outer claim may be an inner one.
            if let Some(inner) = dag.as_universal(constraint) {
                if self
                    .claims
                    .iter()
                    .all(|known| (&known.forall, &known.inputs) != (&inner.forall, &inner.inputs))
                {
                    self.claims.push(inner);
                }
                continue;
            }
            if !constraints.contains(&constraint) {
                constraints.push(constraint);
            }
            let violation = violation(dag, constraint);
            if dag.image(violation).range.lo() < 0.0
                && !dag.is_ground(violation)
                && !self.violations.contains(&violation)
            {
                self.violations.push(violation);
            }
        }
    }
}

/// A problem in a claim's inputs, which have these ranges, and then its bound variables. Also the body's truth.
fn inner_problem(claim: &Universal, inputs: &[Interval]) -> (Problem, NodeId) {
    let mut inner = Problem::new();
    let declare = |&range: &Interval| {
        let variable = inner.add_variable("_", Kind::Real, range);
        inner.dag.variable(variable)
    };
    let claim = Universal {
        inputs: inputs.iter().map(declare).collect(),
        ..claim.clone()
    };
    let body = claim.open(&mut inner);
    (inner, body)
}

fn middles(sides: &[Interval]) -> Vec<f64> {
    sides.iter().map(|side| side.mid()).collect()
}

/// A continuous guide to a constraint: negative where it holds with room, and positive where it fails.
fn violation(dag: &mut Dag, constraint: Constraint) -> NodeId {
    let (truth, mut guides) = (dag.truth(constraint), FxHashMap::default());
    for id in dag.reachable([truth]) {
        let guide = |id: NodeId| guides.get(&id).copied();
        let own = match *dag.node(id) {
            Node::Truth(Constraint {
                expression,
                relation,
            }) => Some(match (relation, dag.negated(expression).and_then(guide)) {
                (Relation::Equal, Some(required)) => required,
                (Relation::AtMost | Relation::Below, _) => expression,
                (Relation::Equal, _) => dag.apply(Function::Abs, expression),
                (Relation::Unequal, _) => {
                    let size = dag.apply(Function::Abs, expression);
                    dag.negate(size)
                }
            }),
            Node::Min(a, b) => guide(a).zip(guide(b)).map(|(a, b)| dag.max(a, b)),
            // A side with no guide is settled, and can only be false.
            Node::Max(a, b) => guide(a)
                .into_iter()
                .chain(guide(b))
                .reduce(|a, b| dag.min(a, b)),
            _ => dag
                .negated(id)
                .and_then(guide)
                .map(|opposite| dag.negate(opposite)),
        };
        guides.extend(own.map(|own| (id, own)));
    }
    guides.get(&truth).copied().unwrap_or(constraint.expression)
}
