//! Takes a box round the contractors, for as long as that pays.

use std::sync::Arc;

use super::finite::Finite;
use super::optimum::Optimality;
use super::stages::{Goal, STAGES, Turn};
use super::{Context, Contractor, Effort, Feature, Features, Linear, Nlp, Schedule, Tables, gain};
use crate::interval::{Empty, Interval, boxes};
use crate::ir::Problem;
use crate::passes::symmetry::Ordering;

/// A box that loses this many bits of volume at once is collapsing.
const COLLAPSE_BITS: f64 = 3.0;

/// Raising the lower bound on the objective ends a search, so a bit of the level counts as this many more.
const LEVEL_WEIGHT: f64 = 8.0;
/// In a minimisation the relaxation does most of the pruning, so propagation stops at larger gains.
const MINIMISING_SHARE: f64 = 0.9;

/// The contractors go round again while a round takes `bits` off the volume, but at most `most`
/// times, and not after `work` nanoseconds.
struct Rounds {
    bits: f64,
    most: usize,
    work: u64,
}

impl Rounds {
    fn of(context: &Context) -> Rounds {
        let (bits, most, work) = match context.effort {
            Effort::Thorough => (0.002, 50, u64::MAX),
            Effort::Economical if context.optimality.is_some() => (2.0, 8, 200_000_000),
            // Even linear convergence then leaves time for a bisection.
            Effort::Economical => (COLLAPSE_BITS, 24, 200_000_000),
        };
        Rounds { bits, most, work }
    }
}

/// The search for which a box is contracted.
pub trait Caller {
    /// Whether the problem's own sides are narrow enough, after a round that gained enough for another.
    fn is_settled(&mut self, own: &[Interval]) -> bool;

    /// Looks for a better point, and drops the levels of the objective that it beats.
    fn lower_cutoff(&mut self, _: &mut Context, _sides: &mut [Interval]) -> Result<(), Empty> {
        Ok(())
    }
}

impl<F: FnMut(&[Interval]) -> bool> Caller for F {
    fn is_settled(&mut self, own: &[Interval]) -> bool {
        self(own)
    }
}

/// Clone it for each thread; the compiled parts are shared.
#[derive(Clone)]
pub struct Pipeline {
    pub context: Context,
    /// The solutions of independent parts, if they are known.
    pub tables: Option<Tables>,
    /// Present if integers can have holes in their domains. It is a part of propagation.
    finite: Option<Finite>,
    /// Keeps the part of the box that stands for its symmetric images.
    pub ordering: Arc<Ordering>,
    /// Each with its place among the stages.
    contractors: Vec<(usize, Box<dyn Contractor>)>,
    /// The sum of their work.
    work: u64,
    round_start: Vec<Interval>,
    step_start: Vec<Interval>,
}

impl Pipeline {
    /// Propagation, and the contractor of each feature that is on.
    pub fn new(problem: &Problem, features: Features, effort: Effort) -> Pipeline {
        let mut pipeline = Pipeline::bare(problem, features, effort);
        pipeline.add_all(problem, |feature| feature.is_none_or(|f| features.has(f)));
        pipeline
    }

    /// For boxes whose last own side is the objective's level.
    pub fn minimising(nlp: &Arc<Nlp>, features: Features) -> Pipeline {
        let problem = &nlp.levelled();
        let mut pipeline = Pipeline::bare(problem, features, Effort::Economical);
        pipeline.context.propagator.share = MINIMISING_SHARE;
        pipeline.context.optimality = Some(Optimality::new(nlp));
        pipeline.context.linear = Some(Linear::with_cuts(problem, nlp.constraints.len(), features));
        pipeline.add_all(problem, |feature| feature.is_none_or(|f| features.has(f)));
        pipeline
    }

    /// Propagation alone.
    pub fn bare(problem: &Problem, features: Features, effort: Effort) -> Pipeline {
        Pipeline {
            context: Context::new(problem, features, effort),
            tables: None,
            finite: Finite::new(problem),
            ordering: Arc::default(),
            contractors: Vec::new(),
            work: 0,
            round_start: Vec::new(),
            step_start: Vec::new(),
        }
    }

    /// Appends a feature's contractors, and tells whether any applies to the problem.
    pub fn add(&mut self, feature: Feature, problem: &Problem) -> bool {
        let before = self.contractors.len();
        self.add_all(problem, |own| own == Some(feature));
        self.contractors.len() > before
    }

    fn add_all(&mut self, problem: &Problem, is_wanted: impl Fn(Option<Feature>) -> bool) {
        let goal = match self.context.optimality {
            Some(_) => Goal::Minimum,
            None => Goal::Solutions,
        };
        for (place, stage) in STAGES.iter().enumerate() {
            if [goal, Goal::Any].contains(&stage.goal) && is_wanted(stage.feature) {
                let made = (stage.make)(problem, &mut self.context);
                self.contractors.extend(made.map(|made| (place, made)));
            }
        }
    }

    /// About how many nanoseconds all calls so far took, counted and not timed.
    pub fn work(&self) -> u64 {
        self.context.work() + self.work + self.finite.as_ref().map_or(0, Finite::work)
    }

    /// How many values an integer has left in the last box, if its domain may have holes.
    pub fn values_left(&self, variable: usize) -> Option<u32> {
        self.finite.as_ref()?.count(variable)
    }

    /// Makes `sides` a full box from the problem's own sides, with the auxiliary ones unbounded.
    pub fn extend(&self, own: &[Interval], sides: &mut Vec<Interval>) {
        self.context.propagator.extend(own, sides);
    }

    /// Shrinks a box that has its auxiliary sides.
    pub fn contract(
        &mut self,
        sides: &mut [Interval],
        schedule: &mut Schedule,
        caller: &mut impl Caller,
    ) -> Result<(), Empty> {
        let work = self.work();
        self.context.is_converging = false;
        self.context.smear.boosts.clear();
        let result = self.contract_in_rounds(sides, schedule, caller);
        schedule.finish_box(self.work() - work);
        result
    }

    /// Gives a box that is about to be left undecided to the contractors that may still refute it.
    pub fn last_resort(&mut self, sides: &mut [Interval]) -> Result<(), Empty> {
        (0..self.contractors.len()).try_for_each(|index| match self.turn(index) {
            Turn::AlsoLast => self.call(index, sides),
            _ => Ok(()),
        })
    }

    fn contract_in_rounds(
        &mut self,
        sides: &mut [Interval],
        schedule: &mut Schedule,
        caller: &mut impl Caller,
    ) -> Result<(), Empty> {
        let (own, rounds) = (self.context.own, Rounds::of(&self.context));
        if !boxes::is_bounded(&sides[..own]) {
            for index in 0..self.contractors.len() {
                if self.turn(index) == Turn::AlsoFirstIfUnbounded {
                    self.call(index, sides)?;
                }
            }
        }
        if let Some(tables) = &mut self.tables {
            tables.contract(&mut self.context, sides)?;
        }
        self.context.propagator.propagate(sides)?;
        (self.finite.iter_mut())
            .try_for_each(|finite| finite.contract(&mut self.context, sides))?;
        let start = self.work();
        for round in 0..rounds.most {
            sides[..own].clone_into(&mut self.round_start);
            self.round(sides, schedule, caller, round == 0)?;
            if self.context.optimality.is_some() {
                // A higher lower bound helps no contractor, but a lower upper bound helps them all.
                self.round_start[own - 1].narrow(sides[own - 1] + Interval::NONNEGATIVE)?;
            }
            if gain(&self.round_start, &sides[..own]) < rounds.bits
                || caller.is_settled(&sides[..own])
                || self.work() - start > rounds.work
            {
                break;
            }
        }
        Ok(())
    }

    fn round(
        &mut self,
        sides: &mut [Interval],
        schedule: &mut Schedule,
        caller: &mut impl Caller,
        is_first: bool,
    ) -> Result<(), Empty> {
        self.context.begin_round();
        if !self.ordering.is_empty() {
            self.step(sides, |pipeline, sides| {
                Empty::unless(pipeline.ordering.prune(sides))
            })?;
        }
        for index in 0..self.contractors.len() {
            let (stage, turn) = (self.contractors[index].0, self.turn(index));
            let call =
                |pipeline: &mut Pipeline, sides: &mut [Interval]| pipeline.call(index, sides);
            let is_due = match turn {
                Turn::Always => {
                    self.step(sides, call)?;
                    continue;
                }
                Turn::WithNewCutoff => {
                    self.step(sides, |pipeline, sides| {
                        caller.lower_cutoff(&mut pipeline.context, sides)
                    })?;
                    false
                }
                Turn::Later if schedule.is_young() => continue,
                Turn::WhileConverging => !is_first,
                Turn::AlsoIfUnbounded => !boxes::is_bounded(&sides[..self.context.own]),
                Turn::AlwaysIfConstrained => {
                    self.context.rows.count() > 1
                        && !self.finite.as_ref().is_some_and(Finite::is_pure)
                }
                Turn::Scheduled | Turn::Later | Turn::AlsoFirstIfUnbounded | Turn::AlsoLast => {
                    false
                }
            };
            if !(is_due || self.context.effort == Effort::Thorough || schedule.is_due(stage)) {
                continue;
            }
            let work = self.work();
            let result = self.step(sides, call);
            let bits = result.map_or(f64::INFINITY, |()| self.gain_of_step(sides));
            // A contractor that found nothing to work on has shown nothing of its worth.
            if self.work() > work {
                schedule.record(stage, bits, self.work() - work);
            }
            result?;
            if turn == Turn::WhileConverging && self.context.is_converging && bits >= COLLAPSE_BITS
            {
                break;
            }
        }
        Ok(())
    }

    fn gain_of_step(&self, sides: &[Interval]) -> f64 {
        let bits = gain(&self.step_start, sides);
        if self.context.optimality.is_none() {
            return bits;
        }
        let level = self.context.own - 1;
        bits + LEVEL_WEIGHT * gain(&self.step_start[level..], &sides[level..])
    }

    fn turn(&self, index: usize) -> Turn {
        STAGES[self.contractors[index].0].turn
    }

    /// Shrinks a box, and propagates what that changed.
    fn step(
        &mut self,
        sides: &mut [Interval],
        contract: impl FnOnce(&mut Pipeline, &mut [Interval]) -> Result<(), Empty>,
    ) -> Result<(), Empty> {
        sides[..self.context.own].clone_into(&mut self.step_start);
        contract(self, sides)?;
        (self.context.propagator).propagate_since(sides, &self.step_start)?;
        match &mut self.finite {
            Some(finite) if !finite.is_current(sides) => finite.contract(&mut self.context, sides),
            _ => Ok(()),
        }
    }

    fn call(&mut self, index: usize, sides: &mut [Interval]) -> Result<(), Empty> {
        let contractor = &mut self.contractors[index].1;
        let work = contractor.work();
        let result = contractor.contract(&mut self.context, sides);
        self.work += contractor.work() - work;
        result
    }
}
