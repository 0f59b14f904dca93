//! Looking for a model: a dive picks each input in turn from what FP2B leaves it, and a descent then lowers the
//! distance from a true result.

use fastrand::Rng;

use super::{Formula, Input};
use crate::interval::{Grid, Mode};
use crate::ir::float::{Operation, Source, Span, Step};

/// It takes at most one part in so many of all the work.
const SHARE: u64 = 3;
/// A dive tries so many values for an input before it goes on without propagating.
const ATTEMPTS: usize = 3;
/// A descent ends after so many moves for each input that brought it no nearer.
const IDLE_MOVES: usize = 60;

pub struct Local {
    random: Rng,
    work: u64,
    /// For each step, how far it is from being false and from being true.
    distances: Vec<[f64; 2]>,
}

impl Local {
    pub fn new() -> Local {
        Local {
            random: Rng::with_seed(1),
            work: 0,
            distances: Vec::new(),
        }
    }

    /// Searches a box for as long as its share allows. True if the formula's point is then a model.
    pub fn take_turn(&mut self, formula: &mut Formula, spans: &[Span], other_work: u64) -> bool {
        while SHARE * self.work <= formula.work + other_work {
            let before = formula.work;
            self.dive(formula, spans);
            if self.descend(formula, spans) {
                return true;
            }
            self.work += formula.work - before;
        }
        false
    }

    /// Some value of a span: an end, a zero, or one that is evenly spread by size, by rank or about 1.
    fn pick(&mut self, span: Span, grid: Grid, manner: u8) -> f64 {
        if !span.has_numbers() || span.has_nan && self.random.u8(..20) == 0 {
            return f64::NAN;
        }
        let (lo, hi) = (span.lo(), span.hi());
        let by_rank = grid.at_rank(self.random.i64(grid.rank(lo)..=grid.rank(hi)));
        let share = self.random.f64();
        let x = match if self.random.u8(..8) == 0 {
            self.random.u8(..6)
        } else {
            manner
        } {
            0 => lo * (1.0 - share) + hi * share,
            1 => by_rank,
            2 => (2.0 * share).copysign(by_rank),
            3 => lo,
            4 => 0f64.copysign(by_rank),
            _ => hi,
        };
        Some(grid.round(x, Mode::Nearest))
            .filter(|&x| !span.meet(Span::of(x)).numbers().is_empty())
            .unwrap_or(by_rank)
    }

    fn dive(&mut self, formula: &mut Formula, spans: &[Span]) {
        let (mut spans, mut order, manner) =
            (spans.to_vec(), formula.inputs.clone(), self.random.u8(..3));
        if self.random.bool() {
            self.random.shuffle(&mut order);
        }
        let mut is_consistent = self.random.u8(..4) > 0;
        for Input { index, place, grid } in order {
            formula.point[index] = self.pick(spans[place], grid, manner);
            is_consistent = is_consistent
                && (0..ATTEMPTS).any(|_| {
                    let (mut trial, value) = (spans.clone(), self.pick(spans[place], grid, manner));
                    trial[place] = Span::of(value);
                    let holds = formula.propagate(&mut trial).is_ok();
                    if holds {
                        (spans, formula.point[index]) = (trial, value);
                    }
                    holds
                });
        }
    }

    fn descend(&mut self, formula: &mut Formula, spans: &[Span]) -> bool {
        if formula.run() {
            return true;
        }
        let (mut least, mut idle) = (self.distance(formula), 0);
        while idle < IDLE_MOVES * formula.inputs.len() {
            let Input { index, place, grid } =
                formula.inputs[self.random.usize(..formula.inputs.len())];
            let (old, span) = (formula.point[index], spans[place]);
            let new = match self.random.u8(..8) {
                0 => {
                    let manner = self.random.u8(..3);
                    self.pick(span, grid, manner)
                }
                1 => self.other_side(formula, place).map_or(old, |x| {
                    grid.moved(grid.round(x, Mode::Nearest), self.random.i64(-1..=1))
                }),
                _ => {
                    let bits = self.random.i32(0..grid.precision + 4);
                    grid.moved(old, self.random.i64(-(1 << bits)..=1 << bits))
                }
            };
            formula.point[index] = if span.meet(Span::of(new)).is_empty() {
                old
            } else {
                new
            };
            if formula.run() {
                return true;
            }
            let distance = self.distance(formula);
            idle = if distance < least - 0.01 { 0 } else { idle + 1 };
            if distance <= least {
                least = distance;
            } else {
                formula.point[index] = old;
            }
        }
        false
    }

    /// The value of something that an input is compared with.
    fn other_side(&mut self, formula: &Formula, input: usize) -> Option<f64> {
        let other = |step: &Step| match step.source {
            Source::Apply(operation, [a, b, _])
                if operation.is_comparison() && (a == input || b == input) =>
            {
                Some(a + b - input)
            }
            _ => None,
        };
        let others: Vec<usize> = formula.program.steps().iter().filter_map(other).collect();
        Some(formula.values[self.random.choice(others)?])
    }

    /// How far the last run was from a true result: for each comparison that fails, a penalty and the logarithm of the
    /// number of doubles between its sides.
    fn distance(&mut self, formula: &mut Formula) -> f64 {
        const PENALTY: f64 = 8.0;
        self.distances.clear();
        formula.work += super::RUN_WORK * formula.values.len() as u64;
        for (step, &value) in formula.program.steps().iter().zip(&formula.values) {
            let is_truth =
                |place: usize| formula.program.steps()[place].rounding.grid == Grid::TRUTH;
            let fails_by = |by: f64| if value == 0.0 { [0.0, by] } else { [by, 0.0] };
            self.distances.push(match step.source {
                Source::Apply(operation, [a, b, _]) if is_truth(a) => {
                    let ([a_false, a_true], [b_false, b_true]) =
                        (self.distances[a], self.distances[b]);
                    match operation {
                        Operation::Min => [a_false.min(b_false), a_true + b_true],
                        Operation::Max => [a_false + b_false, a_true.min(b_true)],
                        Operation::Equal => [
                            (a_false + b_true).min(a_true + b_false),
                            (a_false + b_false).min(a_true + b_true),
                        ],
                        _ => fails_by(PENALTY),
                    }
                }
                Source::Apply(operation, [a, b, _]) if operation.is_comparison() => {
                    let (a, b) = (formula.values[a], formula.values[b]);
                    let apart = if a.is_nan() || b.is_nan() {
                        u64::MAX
                    } else {
                        Grid::DOUBLE.rank(a).abs_diff(Grid::DOUBLE.rank(b))
                    };
                    fails_by(PENALTY + (apart as f64 + 1.0).log2())
                }
                Source::Literal { .. } => fails_by(f64::INFINITY),
                _ => fails_by(PENALTY),
            });
        }
        self.distances[self.distances.len() - 1][1]
    }
}
