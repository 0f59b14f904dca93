//! What a floating-point program can return: its range, whether it stays finite, and its round-off.
//! Each question is a best-first search over boxes of arguments.

mod bound;
mod candidate;
mod precondition;

use std::collections::BinaryHeap;

use super::Options;
use super::best_first::{BranchAndBound, Ending, best_first};
use super::bisect::halves;
use crate::contract::{Effort, Feature, Pipeline, Schedule};
use crate::interval::Interval;
use crate::ir::Computation;
use bound::{Bounder, Goal};
use candidate::Candidate;

/// An end of the range is done once it is within this share of the width from an attained result.
const TOLERANCE: f64 = 0.01;
/// Boxes times steps that each question may take. Together they come to about a second.
const RANGE_WORK: u64 = 3_000_000;
const FINITE_WORK: u64 = 1_000_000;
const ERROR_WORK: u64 = 100_000;

#[derive(Clone, Copy, Debug)]
pub struct FloatRange {
    /// False if no arguments meet the precondition.
    pub is_feasible: bool,
    /// Encloses every finite result.
    pub result: Interval,
    /// The hull of the finite results of the runs that were made.
    pub attained: Interval,
    /// Whether every result is finite, if that is settled.
    pub finite: Option<bool>,
    /// Encloses a finite result less that of exact arithmetic, where that is defined.
    pub error: Interval,
    /// The same against the specification, if there is one.
    pub specification_error: Option<Interval>,
    pub boxes: u64,
    /// The open boxes, if a limit cut the search short.
    pub pending: Option<u64>,
}

/// Answers all three questions.
pub fn float_range(computation: &Computation, options: &Options) -> FloatRange {
    let Some(bounder) = options
        .limits
        .run(|| Bounder::new(computation, options.features))
    else {
        return FloatRange {
            is_feasible: true,
            result: Interval::ENTIRE,
            attained: Interval::EMPTY,
            finite: None,
            error: Interval::ENTIRE,
            specification_error: computation.deviation.as_ref().map(|_| Interval::ENTIRE),
            boxes: 0,
            pending: Some(1),
        };
    };
    let mut survey = Survey {
        bounder,
        options,
        is_stopped: false,
    };
    let (result, open) = survey.range();
    let finite = survey.finite();
    let error = if computation.has_exact_control {
        survey.error(Goal::Error)
    } else {
        Interval::ENTIRE
    };
    let specification_error = computation.deviation.as_ref().map(|deviation| {
        match deviation.is_some() && computation.has_exact_control {
            true => survey.error(Goal::SpecificationError),
            false => Interval::ENTIRE,
        }
    });
    FloatRange {
        specification_error,
        is_feasible: !result.is_empty() || finite != Some(true),
        result,
        attained: survey.bounder.attained,
        finite,
        error,
        boxes: survey.bounder.boxes,
        pending: survey.is_stopped.then_some(open),
    }
}

type Queue = BinaryHeap<Candidate>;

struct Survey<'a> {
    bounder: Bounder<'a>,
    options: &'a Options,
    is_stopped: bool,
}

impl Survey<'_> {
    /// The range, and how many boxes are left open. The two ends take turns.
    fn range(&mut self) -> (Interval, u64) {
        let mut ends = [-1.0, 1.0].map(|sign| (sign, self.start(Goal::End(sign))));
        let last_box = self.bounder.last_box(RANGE_WORK);
        let mut is_moving = true;
        while std::mem::take(&mut is_moving) {
            for (sign, queue) in &mut ends {
                is_moving |=
                    self.search(Goal::End(*sign), queue, last_box, 1) == Ending::OutOfBudget;
            }
        }
        let open = ends.iter().map(|(_, queue)| queue.len() as u64).sum();
        let [lo, hi] =
            ends.map(|(sign, queue)| queue.peek().map_or(f64::NAN, |best| sign * best.bound));
        (Interval::new(lo, hi), open)
    }

    fn finite(&mut self) -> Option<bool> {
        let (mut queue, last_box) = (
            self.start(Goal::Nonfinite),
            self.bounder.last_box(FINITE_WORK),
        );
        // Where only the precondition keeps an operand in its domain, boxes would never show it.
        if let Some(whole) = queue.peek().filter(|_| !self.bounder.has_nonfinite_run) {
            match (self.options.limits).run(|| self.is_finite_by_fplp(&whole.sides)) {
                Some(true) => queue.clear(),
                Some(false) => {}
                None => self.is_stopped = true,
            }
        }
        self.search(Goal::Nonfinite, &mut queue, last_box, u64::MAX);
        if self.bounder.has_nonfinite_run {
            Some(false)
        } else {
            queue.is_empty().then_some(true)
        }
    }

    fn is_finite_by_fplp(&self, whole: &[Interval]) -> bool {
        let (problem, features) = (
            &self.bounder.computation.nonfinite_runs(),
            self.options.features,
        );
        let (mut pipeline, mut sides) = (
            Pipeline::bare(problem, features, Effort::Economical),
            Vec::new(),
        );
        pipeline.extend(whole, &mut sides);
        features.has(Feature::Fplp)
            && pipeline.add(Feature::Fplp, problem)
            && pipeline
                .contract(
                    &mut sides,
                    &mut Schedule::default(),
                    &mut |_: &[Interval]| true,
                )
                .is_err()
    }

    fn error(&mut self, goal: Goal) -> Interval {
        let (mut queue, last_box) = (self.start(goal), self.bounder.last_box(ERROR_WORK));
        self.search(goal, &mut queue, last_box, u64::MAX);
        (queue.iter()).fold(Interval::EMPTY, |hull, candidate| {
            hull.hull(candidate.error)
        })
    }

    fn start(&mut self, goal: Goal) -> Queue {
        let (sides, limits) = (
            self.bounder.computation.problem.start(),
            &self.options.limits,
        );
        let judge = || self.bounder.judge(goal, sides.clone(), 0);
        let first = (!limits.is_out_of_time())
            .then(|| limits.run(judge))
            .flatten();
        self.is_stopped |= first.is_none();
        Queue::from_iter(first.unwrap_or_else(|| Some(Candidate::unbounded(sides, 0))))
    }

    fn search(&mut self, goal: Goal, queue: &mut Queue, last_box: u64, budget: u64) -> Ending {
        let before = self.bounder.boxes;
        let mut question = Question {
            bounder: &mut self.bounder,
            goal,
            queue,
            last_box,
        };
        let ending = best_first(&mut question, &self.options.limits, budget);
        (self.options.progress).update(|snapshot| snapshot.boxes += self.bounder.boxes - before);
        self.is_stopped |= ending == Ending::Stopped;
        ending
    }
}

struct Question<'a, 'b> {
    bounder: &'a mut Bounder<'b>,
    goal: Goal,
    queue: &'a mut Queue,
    last_box: u64,
}

impl BranchAndBound for Question<'_, '_> {
    type Node = Candidate;

    fn open(&mut self) -> &mut Queue {
        self.queue
    }

    fn boxes(&self) -> u64 {
        self.bounder.boxes
    }

    fn goes_on(&mut self) -> bool {
        let (Some(best), attained) = (self.queue.peek(), self.bounder.attained) else {
            return false;
        };
        let is_answered = match self.goal {
            Goal::End(sign) => {
                best.bound - attained.scale(sign).hi() <= 2.0 * TOLERANCE * attained.rad()
            }
            Goal::Nonfinite => self.bounder.has_nonfinite_run,
            Goal::Error | Goal::SpecificationError => best.bound <= 0.0,
        };
        !is_answered && self.bounder.boxes < self.last_box && best.side_to_cut().is_some()
    }

    fn expand(&mut self, best: Candidate) -> Option<Candidate> {
        let index = best
            .side_to_cut()
            .expect("a search goes on only while it can cut");
        for half in halves(
            self.bounder.computation.problem.variables[index].kind,
            best.sides[index],
        ) {
            let mut sides = best.sides.clone();
            sides[index] = half;
            if let Some(mut child) = self.bounder.judge(self.goal, sides, best.depth + 1) {
                child.error = child.error.meet(best.error);
                child.bound = child.bound.min(best.bound);
                self.queue.push(child);
            }
        }
        None
    }
}
