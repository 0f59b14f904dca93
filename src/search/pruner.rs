//! All the contractors, and the order in which a box meets them.

use std::sync::Arc;

use super::schedule::{Schedule, Tool};
use super::smear::Smear;
use crate::contract::{
    Contractor, Feature, Features, Fplp, Linear, Monotone, Newton, Propagator, Rows, Shaver,
    Tables, Taylor, Verdict, gain,
};
use crate::interval::Interval;
use crate::ir::{Problem, Relation, VarId};
use crate::passes::symmetry::Ordering;

/// The contractors go round again while a round takes this many bits off the volume.
const REPEAT_BITS: f64 = 3.0;
/// Even linear convergence then leaves time for a bisection, or a limit.
const MOST_ROUNDS: usize = 24;
/// On a huge problem the rounds also end after about this many nanoseconds of work.
const MOST_WORK: u64 = 200_000_000;

#[derive(Clone)]
pub struct Pruner {
    features: Features,
    /// The number of the problem's own variables.
    own: usize,
    pub propagator: Propagator,
    pub rows: Rows,
    pub smear: Smear,
    pub tables: Option<Tables>,
    /// Keeps the part of the box that stands for its symmetric images.
    pub ordering: Arc<Ordering>,
    taylor: Taylor,
    newton: Option<Newton>,
    monotone: Option<Monotone>,
    linear: Option<Linear>,
    fplp: Option<Fplp>,
    shaver: Shaver,
    round_start: Vec<Interval>,
    step_start: Vec<Interval>,
    /// Whether Newton mapped the last box into itself, so that a proof is likely to succeed.
    pub promising: bool,
}

/// Newton for a problem with as many equations as real variables. `rows` are its constraints.
pub fn square_newton(problem: &Problem) -> Option<Newton> {
    let equations = problem
        .constraints
        .iter()
        .enumerate()
        .filter(|(_, constraint)| constraint.relation == Relation::Equal);
    let equations: Vec<usize> = equations.map(|(row, _)| row).collect();
    let variables = problem.variables.iter().zip((0..).map(VarId));
    let unknowns: Vec<VarId> = variables
        .filter(|(variable, _)| variable.is_free_real())
        .map(|(_, id)| id)
        .collect();
    (equations.len() == unknowns.len() && !unknowns.is_empty())
        .then(|| Newton::new(equations, unknowns, problem.variables.len()))
}

impl Pruner {
    pub fn new(problem: &Problem, features: Features) -> Pruner {
        let jit = features.has(Feature::Jit);
        Pruner {
            features,
            own: problem.variables.len(),
            propagator: Propagator::new(problem, features),
            rows: Rows::new(&problem.dag, &problem.constraints, jit),
            smear: Smear::new(problem),
            tables: None,
            ordering: Arc::default(),
            taylor: Taylor::default(),
            newton: features
                .has(Feature::Newton)
                .then(|| square_newton(problem))
                .flatten(),
            monotone: features
                .has(Feature::Taylor)
                .then(|| Monotone::new(problem, jit))
                .flatten(),
            linear: features
                .has(Feature::Linear)
                .then(|| Linear::new(problem))
                .flatten(),
            fplp: features
                .has(Feature::Linear)
                .then(|| Fplp::new(problem))
                .flatten(),
            shaver: Shaver::default(),
            round_start: Vec::new(),
            step_start: Vec::new(),
            promising: false,
        }
    }

    /// About how many nanoseconds all calls so far took, counted and not timed.
    pub fn work(&self) -> u64 {
        self.propagator.work()
            + self.rows.work()
            + self.newton.as_ref().map_or(0, Newton::work)
            + self.monotone.as_ref().map_or(0, Contractor::work)
            + self.linear.as_ref().map_or(0, Linear::work)
            + self.fplp.as_ref().map_or(0, Fplp::work)
    }

    /// Shrinks a box that has its auxiliary sides; false if it holds no solution. `settled` tells
    /// when the box is narrow enough. Afterwards the rows and the smear describe the box.
    pub fn prune(
        &mut self,
        sides: &mut [Interval],
        schedule: &mut Schedule,
        settled: impl Fn(&[Interval]) -> bool,
    ) -> bool {
        let work = self.work();
        self.promising = false;
        let consistent = self.prune_in_rounds(sides, schedule, settled);
        schedule.finish_box(self.work() - work);
        consistent
    }

    fn prune_in_rounds(
        &mut self,
        sides: &mut [Interval],
        schedule: &mut Schedule,
        settled: impl Fn(&[Interval]) -> bool,
    ) -> bool {
        let own = self.own;
        // Propagation drives the finite end of an unbounded side to overflow, so this goes first.
        if let Some(monotone) = &mut self.monotone
            && !sides[..own].iter().all(|side| side.is_bounded())
            && !monotone.contract(&mut sides[..own])
        {
            return false;
        }
        if self
            .tables
            .as_mut()
            .is_some_and(|tables| !tables.contract(sides))
            || !self.propagator.propagate(sides)
        {
            return false;
        }
        let limit = self.work() + MOST_WORK;
        for round in 0..MOST_ROUNDS {
            self.round_start.clear();
            self.round_start.extend_from_slice(&sides[..own]);
            if !self.round(sides, schedule, round) {
                return false;
            }
            if gain(&self.round_start, &sides[..own]) < REPEAT_BITS
                || settled(&sides[..own])
                || self.work() > limit
            {
                break;
            }
        }
        self.smear.measure(&self.rows, &sides[..own]);
        true
    }

    fn round(&mut self, sides: &mut [Interval], schedule: &mut Schedule, round: usize) -> bool {
        let own = self.own;
        if !self.ordering.is_empty()
            && !self.step(sides, |pruner, sides| pruner.ordering.prune(sides))
        {
            return false;
        }
        self.rows.expand(&sides[..own]);
        if self.features.has(Feature::Taylor)
            && !self.step(sides, |pruner, sides| {
                pruner.taylor.contract(&pruner.rows, sides)
            })
        {
            return false;
        }
        for tool in Tool::ALL {
            let present = match tool {
                Tool::Newton => self.newton.is_some(),
                Tool::Linear => self.linear.is_some(),
                Tool::Monotone => self.monotone.is_some(),
                Tool::Shave => self.features.has(Feature::Shave),
                Tool::Fplp => self.fplp.is_some(),
            };
            // Newton converges quadratically, so it is worth a try whenever a box is collapsing.
            if !present || !(schedule.is_due(tool) || tool == Tool::Newton && round > 0) {
                continue;
            }
            let work = self.work();
            let consistent = self.step(sides, |pruner, sides| pruner.apply(tool, sides));
            let bits = if consistent {
                gain(&self.step_start, &sides[..own])
            } else {
                f64::INFINITY
            };
            schedule.record(tool, bits, self.work() - work);
            if !consistent {
                return false;
            }
            if tool == Tool::Newton && (self.promising && bits >= REPEAT_BITS) {
                break;
            }
        }
        true
    }

    /// Runs a contractor, and propagates what it changed.
    fn step(
        &mut self,
        sides: &mut [Interval],
        contract: impl FnOnce(&mut Pruner, &mut [Interval]) -> bool,
    ) -> bool {
        self.step_start.clear();
        self.step_start.extend_from_slice(&sides[..self.own]);
        contract(self, sides) && self.propagator.propagate_since(sides, &self.step_start)
    }

    fn apply(&mut self, tool: Tool, sides: &mut [Interval]) -> bool {
        let own = self.own;
        match tool {
            Tool::Newton => {
                let verdict = self
                    .newton
                    .as_mut()
                    .map(|newton| newton.contract(&self.rows, &mut sides[..own]));
                self.promising |= verdict == Some(Verdict::Inside);
                verdict != Some(Verdict::Empty)
            }
            Tool::Linear => self
                .linear
                .as_mut()
                .is_none_or(|linear| linear.contract(&mut sides[..own])),
            Tool::Monotone => self
                .monotone
                .as_mut()
                .is_none_or(|monotone| monotone.contract(&mut sides[..own])),
            Tool::Shave => {
                self.smear.measure(&self.rows, &sides[..own]);
                self.shaver.shave_while_it_pays(
                    &mut self.propagator,
                    sides,
                    own,
                    self.smear.ranking(),
                )
            }
            Tool::Fplp => self
                .fplp
                .as_mut()
                .is_none_or(|fplp| fplp.contract(&mut sides[..own])),
        }
    }
}
