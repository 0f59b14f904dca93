//! What a floating-point program can return: its range, whether it stays finite, and its round-off.
//!
//! Each question is a best-first search over boxes of arguments. A box is bounded by FP2B and by
//! the mean-value form of the program's ideal plus its round-off; runs at points bound from inside.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::Options;
use crate::contract::{Feature, Fplp};
use crate::interval::{Interval, exact};
use crate::ir::float::{Analysis, FloatProgram, Output, Span};
use crate::ir::{Constraint, Dag, Problem, VarId};
use crate::kernel::{Reviser, Scratch};

/// An end of the range is done once it is within this share of the width from an attained result.
const TOLERANCE: f64 = 0.01;
/// Boxes times steps that each question may take. Together they come to about a second.
const RANGE_WORK: u64 = 3_000_000;
const FINITE_WORK: u64 = 1_000_000;
const ERROR_WORK: u64 = 100_000;
/// What a box costs besides its steps, counted in steps.
const BOX_WORK: u64 = 10;
/// A side whose ends differ by more than this factor is split by magnitude.
const WIDE_RATIO: f64 = 1e4;
/// How often a face is narrowed by the signs of the gradient, and a box by the precondition.
const ROUNDS: usize = 3;

/// A program whose inputs are the variables of a problem, which states its precondition.
#[derive(Clone, Debug)]
pub struct Computation {
    pub problem: Problem,
    pub program: FloatProgram,
    /// False if exact arithmetic might not make the choices that were settled in the program.
    pub has_exact_control: bool,
}

impl Computation {
    /// The problem whose solutions are the arguments that give an infinity or NaN.
    fn nonfinite_runs(&self) -> Problem {
        let mut problem = self.problem.clone();
        let inputs = (0..problem.variables.len() as u32)
            .map(|index| problem.dag.variable(VarId(index)))
            .collect();
        let truth = problem.dag.float(
            Arc::new(self.program.with_output(Output::Nonfinite)),
            inputs,
        );
        problem.constraints.push(problem.dag.require(truth));
        problem
    }
}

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
    pub boxes: u64,
    /// The open boxes, if a limit cut the search short.
    pub pending: Option<u64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Goal {
    /// The greatest result times this sign.
    End(f64),
    Nonfinite,
    Error,
}

struct Candidate {
    /// What the goal's quantity can reach in the box.
    bound: f64,
    /// Among equal bounds the least deep comes first, so that no corner takes the whole budget.
    depth: usize,
    sides: Vec<Interval>,
    /// The side whose width costs the bound most, if that is known.
    culprit: Option<usize>,
    error: Interval,
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound
            .total_cmp(&other.bound)
            .then(other.depth.cmp(&self.depth))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

type Queue = BinaryHeap<Candidate>;

struct Explorer<'a> {
    computation: &'a Computation,
    options: &'a Options,
    conditions: Vec<Reviser>,
    scratch: Scratch,
    spans: Vec<Span>,
    attained: Interval,
    has_nonfinite_run: bool,
    boxes: u64,
    is_stopped: bool,
}

/// Answers all three questions.
pub fn float_range(computation: &Computation, options: &Options) -> FloatRange {
    let (problem, jit) = (&computation.problem, options.features.has(Feature::Jit));
    let reviser = |constraint| Reviser::new(&problem.dag, constraint, &|_| false, jit);
    let mut explorer = Explorer {
        computation,
        options,
        conditions: problem.conditions().map(reviser).collect(),
        scratch: Scratch::default(),
        spans: Vec::new(),
        attained: Interval::EMPTY,
        has_nonfinite_run: false,
        boxes: 0,
        is_stopped: false,
    };
    let (result, open) = explorer.range();
    let finite = explorer.finite();
    let error = if computation.has_exact_control {
        explorer.error()
    } else {
        Interval::ENTIRE
    };
    FloatRange {
        is_feasible: !result.is_empty() || finite != Some(true),
        result,
        attained: explorer.attained,
        finite,
        error,
        boxes: explorer.boxes,
        pending: explorer.is_stopped.then_some(open),
    }
}

impl Explorer<'_> {
    /// The range, and how many boxes are left open.
    fn range(&mut self) -> (Interval, u64) {
        let mut ends = [-1.0, 1.0].map(|sign| (sign, self.start(Goal::End(sign))));
        let last_box = self.last_box(RANGE_WORK);
        let mut is_moving = true;
        while std::mem::take(&mut is_moving) {
            for (sign, queue) in &mut ends {
                let reached = self.attained.scale(*sign).hi();
                let slack = 2.0 * TOLERANCE * self.attained.rad();
                let is_close = queue
                    .peek()
                    .is_none_or(|best| best.bound - reached <= slack);
                is_moving |= !is_close && self.split_best(Goal::End(*sign), queue, last_box);
            }
        }
        let open = ends.iter().map(|(_, queue)| queue.len() as u64).sum();
        let [lo, hi] =
            ends.map(|(sign, queue)| queue.peek().map_or(f64::NAN, |best| sign * best.bound));
        (Interval::new(lo, hi), open)
    }

    fn finite(&mut self) -> Option<bool> {
        let (mut queue, last_box) = (self.start(Goal::Nonfinite), self.last_box(FINITE_WORK));
        // Where only the precondition keeps an operand in its domain, boxes would never show it.
        if !self.has_nonfinite_run
            && let Some(mut fplp) = Fplp::new(&self.computation.nonfinite_runs())
        {
            queue.retain(|candidate| fplp.contract(&mut candidate.sides.clone()));
        }
        while !self.has_nonfinite_run && self.split_best(Goal::Nonfinite, &mut queue, last_box) {}
        if self.has_nonfinite_run {
            Some(false)
        } else {
            queue.is_empty().then_some(true)
        }
    }

    fn error(&mut self) -> Interval {
        let (mut queue, last_box) = (self.start(Goal::Error), self.last_box(ERROR_WORK));
        while queue.peek().is_some_and(|worst| worst.bound > 0.0)
            && self.split_best(Goal::Error, &mut queue, last_box)
        {}
        queue.iter().fold(Interval::EMPTY, |hull, candidate| {
            hull.hull(candidate.error)
        })
    }

    fn last_box(&self, work: u64) -> u64 {
        let conditions: u64 = self
            .conditions
            .iter()
            .map(|condition| condition.variables().len() as u64)
            .sum();
        self.boxes
            + work / (BOX_WORK + conditions / 2 + self.computation.program.steps().len() as u64)
    }

    fn start(&mut self, goal: Goal) -> Queue {
        self.judge(goal, self.computation.problem.start(), 0)
            .into_iter()
            .collect()
    }

    /// Replaces the best box by its halves. False if there is nothing to split or no budget left.
    fn split_best(&mut self, goal: Goal, queue: &mut Queue, last_box: u64) -> bool {
        let Some(best) = queue.peek().filter(|_| self.boxes < last_box) else {
            return false;
        };
        // Every third split goes round the sides, so that none starves.
        let count = best.sides.len();
        let turn = if best.culprit.is_some() {
            best.depth / 3
        } else {
            best.depth
        };
        let in_turn = (turn..turn + count)
            .map(|index| index % count)
            .find(|&index| !best.sides[index].is_point());
        let Some(index) = best.culprit.filter(|_| best.depth % 3 != 2).or(in_turn) else {
            return false;
        };
        self.is_stopped |= self.options.limits.reached(self.boxes);
        let Some(best) = (!self.is_stopped).then(|| queue.pop()).flatten() else {
            return false;
        };
        for half in halves(best.sides[index]) {
            let mut sides = best.sides.clone();
            sides[index] = half;
            if let Some(mut child) = self.judge(goal, sides, best.depth + 1) {
                child.error = child.error.meet(best.error);
                child.bound = child.bound.min(best.bound);
                queue.push(child);
            }
        }
        true
    }

    /// Narrows and bounds a box. `None` if it has no run that matters to the goal.
    fn judge(&mut self, goal: Goal, mut sides: Vec<Interval>, depth: usize) -> Option<Candidate> {
        self.boxes += 1;
        self.contract(&mut sides)?;
        if is_excluded_point(&self.computation.problem, &sides) {
            return None;
        }
        let value = self.sweep(&sides);
        let mut candidate = Candidate {
            bound: 0.0,
            depth,
            sides,
            culprit: None,
            error: Interval::ENTIRE,
        };
        match goal {
            Goal::Nonfinite if value.is_finite() => return None,
            Goal::Nonfinite => {
                self.sample(&candidate.sides, |_, side| side.mid());
                self.sample(&candidate.sides, |index, side| {
                    if depth >> (index % 8) & 1 == 0 {
                        side.hi()
                    } else {
                        side.lo()
                    }
                });
            }
            _ if value.finite().is_empty() => return None,
            Goal::Error => {
                candidate.error = self.analyse(&candidate.sides).round_off();
                candidate.bound = candidate.error.mag().max(0.0);
            }
            Goal::End(sign) => {
                let grid = self.computation.program.steps().last()?.rounding.grid;
                let reach = self.bound_end(sign, &mut candidate);
                candidate.bound = grid
                    .snap(
                        value
                            .finite()
                            .scale(sign)
                            .meet(reach + Interval::NONPOSITIVE),
                    )
                    .hi();
            }
        }
        (!candidate.bound.is_nan()).then_some(candidate)
    }

    /// An interval whose upper end bounds the results times `sign`. It also samples the box.
    fn bound_end(&mut self, sign: f64, candidate: &mut Candidate) -> Interval {
        let (program, sides) = (&self.computation.program, &candidate.sides);
        let mut analysis = self.analyse(sides);
        let round_off = analysis.round_off();
        self.sample(sides, |_, side| side.mid());
        // The ideal peaks on the face that the signs of its slopes point to.
        let (mut face, mut slopes) = (sides.clone(), Vec::new());
        for _ in 0..ROUNDS {
            let Some(gradient) = analysis.gradient(program, face.len()) else {
                return Interval::ENTIRE;
            };
            slopes = gradient
                .into_iter()
                .map(|slope| slope.scale(sign))
                .collect();
            let before = face.clone();
            for (side, slope) in face.iter_mut().zip(&slopes) {
                if slope.lo() >= 0.0 || slope.hi() <= 0.0 {
                    *side = Interval::point(if slope.lo() >= 0.0 {
                        side.hi()
                    } else {
                        side.lo()
                    });
                }
            }
            if face == before {
                break;
            }
            self.sweep(&face);
            analysis = self.analyse(&face);
        }
        self.sample(sides, |index, side| {
            if slopes[index].mid() > 0.0 {
                side.hi()
            } else {
                side.lo()
            }
        });
        let centre: Vec<Interval> = face
            .iter()
            .map(|side| Interval::point(side.mid()))
            .collect();
        let spread = |index: usize| slopes[index] * (face[index] - centre[index]);
        self.sweep(&centre);
        let at_centre = self.analyse(&centre).ideal().scale(sign);
        let mean_value = (0..face.len()).fold(at_centre, |sum, index| sum + spread(index));
        if self.holds(sides) {
            let open = (0..face.len()).filter(|&index| !face[index].is_point());
            candidate.culprit = open.max_by(|&a, &b| spread(a).mag().total_cmp(&spread(b).mag()));
        }
        mean_value.meet(analysis.ideal().scale(sign)) + round_off.scale(sign)
    }

    fn sweep(&mut self, sides: &[Interval]) -> Span {
        self.spans.clear();
        self.computation.program.forward(sides, &mut self.spans);
        self.spans[self.spans.len() - 1]
    }

    /// The analysis of the box that was swept last.
    fn analyse(&self, sides: &[Interval]) -> Analysis {
        Analysis::new(&self.computation.program, sides, &self.spans)
    }

    /// Narrows a box by the precondition.
    fn contract(&mut self, sides: &mut [Interval]) -> Option<()> {
        for _ in 0..ROUNDS {
            self.snap(sides)?;
            let mut has_changed = false;
            for condition in &self.conditions {
                condition.revise(sides, &mut self.scratch).then_some(())?;
                has_changed |= !self.scratch.changes.is_empty();
            }
            if !has_changed {
                return Some(());
            }
        }
        self.snap(sides)
    }

    fn snap(&self, sides: &mut [Interval]) -> Option<()> {
        for (side, variable) in sides.iter_mut().zip(&self.computation.problem.variables) {
            *side = Some(variable.kind.snap(*side)).filter(|side| !side.is_empty())?;
        }
        Some(())
    }

    /// Whether the precondition surely holds on the whole box.
    fn holds(&mut self, sides: &[Interval]) -> bool {
        self.conditions
            .iter()
            .all(|condition| condition.decide(sides, &mut self.scratch) == Some(true))
    }

    /// Runs the program at the arguments next to those that `pick` gives, if they are allowed.
    fn sample(&mut self, sides: &[Interval], pick: impl Fn(usize, Interval) -> f64) {
        let argument = |(index, side): (usize, &Interval)| {
            let kind = self.computation.problem.variables[index].kind;
            kind.snap(Interval::new(pick(index, *side), side.hi())).lo()
        };
        let point: Vec<f64> = sides.iter().enumerate().map(argument).collect();
        if self.holds(
            &point
                .iter()
                .copied()
                .map(Interval::point)
                .collect::<Vec<_>>(),
        ) {
            let result = self.computation.program.run(&point);
            self.has_nonfinite_run |= !result.is_finite();
            self.attained = self.attained.hull(Interval::point(result));
        }
    }
}

/// Whether the box is one point at which the precondition is false. Intervals cannot tell a double
/// from a decimal bound next to it, so this is decided exactly.
fn is_excluded_point(problem: &Problem, sides: &[Interval]) -> bool {
    let value = |side: &Interval| {
        side.is_point()
            .then(|| exact::from_f64(side.lo()))
            .flatten()
    };
    let Some(values) = sides.iter().map(value).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let mut dag = Dag::new();
    problem.conditions().any(|condition| {
        let number =
            |dag: &mut Dag, variable: VarId| dag.constant(values[variable.index()].clone());
        let expression = dag.import(&problem.dag, &[condition.expression], number)[0];
        dag.decide(Constraint {
            expression,
            ..condition
        }) == Some(false)
    })
}

/// Two parts of a side that share no double and lose none.
fn halves(side: Interval) -> [Interval; 2] {
    let near = side.mig().max(1.0);
    let cut = if side.mag() <= WIDE_RATIO * near {
        side.mid()
    } else if side.lo() < 0.0 && side.hi() > 0.0 {
        0.0
    } else {
        (near.sqrt() * side.mag().sqrt()).copysign(side.mid())
    };
    let cut = cut.min(side.hi().next_down());
    [
        Interval::new(side.lo(), cut),
        Interval::new(cut.next_up(), side.hi()),
    ]
}
