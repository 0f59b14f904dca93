//! Whether a floating-point program can end in a true value, where its inputs are any values of their formats.
//!
//! Branch and prune over spans refutes, with FP2B and FPLP. In turn with it, a local search looks for a model. A model
//! counts only once the program has been run on it.

mod local;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use super::Options;
use crate::contract::{Contractor, Feature, Fplp};
use crate::interval::{Empty, Grid};
use crate::ir::float::{FloatProgram, Operation, Source, Span, Step};
use crate::runtime::poll;
use local::Local;

/// Boxes are taken in the order of their depth while their spans number no more than this, and then depth first.
const BROAD_SPANS: usize = 1 << 21;
/// A box with no more points than this is run through.
const FEW_POINTS: f64 = 64.0;
const MOST_SWEEPS: usize = 8;
/// About how many nanoseconds a step takes to run, and to sweep both ways.
const RUN_WORK: u64 = 8;
const SWEEP_WORK: u64 = 150;
/// After so many calls in a row that gained nothing, FPLP gets as much work as the rest, and then ever less.
const PATIENCE: u64 = 8;

#[derive(Clone, Debug, PartialEq)]
pub enum Satisfiability {
    /// The value of each input, by its index.
    Model(Vec<f64>),
    Refuted,
    Stopped,
}

/// A free input.
#[derive(Clone, Copy)]
struct Input {
    index: usize,
    place: usize,
    grid: Grid,
}

/// The program, and what both searches do with it.
struct Formula<'a> {
    program: &'a FloatProgram,
    inputs: Vec<Input>,
    point: Vec<f64>,
    values: Vec<f64>,
    work: u64,
}

/// How many values a span has.
fn count(span: Span, grid: Grid) -> f64 {
    let numbers = if span.has_numbers() {
        grid.rank(span.hi()).abs_diff(grid.rank(span.lo())) as f64 + 1.0
    } else {
        0.0
    };
    numbers + f64::from(span.has_nan)
}

/// The last value of a span's lower half: by size where that is moderate, and else by order of magnitude.
fn middle(span: Span, grid: Grid) -> f64 {
    const VAST: f64 = 1e9;
    if !span.has_numbers() {
        return f64::NAN;
    }
    let (lo, hi) = (grid.rank(span.lo()), grid.rank(span.hi()));
    let is_vast =
        !span.numbers().is_finite() || span.finite().mag() > VAST * span.finite().mig().max(1.0);
    let rank = if is_vast {
        (lo >> 1) + (hi >> 1)
    } else {
        grid.rank(span.lo().midpoint(span.hi()))
    };
    grid.at_rank(rank.min(hi - 1).max(lo))
}

impl Formula<'_> {
    /// Whether the point that `value` gives is a model. It stays in `point`.
    fn holds(&mut self, value: impl Fn(Input) -> f64) -> bool {
        self.inputs
            .iter()
            .for_each(|&input| self.point[input.index] = value(input));
        self.run()
    }

    fn run(&mut self) -> bool {
        let work = RUN_WORK * self.program.steps().len() as u64;
        poll(work as usize);
        self.work += work;
        self.program.trace(&self.point, &mut self.values);
        self.values[self.values.len() - 1] == 1.0
    }

    /// The volume of a box in bits, counted both in values and by size.
    fn bits(&self, spans: &[Span]) -> f64 {
        let bits = |input: &Input| {
            let span = spans[input.place];
            count(span, input.grid).log2() + (span.finite().width().clamp(1e-300, 1e300)).log2()
        };
        self.inputs
            .iter()
            .map(bits)
            .filter(|bits| bits.is_finite())
            .sum()
    }

    /// FP2B, while it narrows the inputs.
    fn propagate(&mut self, spans: &mut [Span]) -> Result<(), Empty> {
        const LEAST_BITS: f64 = 0.2;
        for _ in 0..MOST_SWEEPS {
            poll(SWEEP_WORK as usize * spans.len());
            self.work += SWEEP_WORK * spans.len() as u64;
            let (before, mut narrowed) =
                (self.bits(spans), self.program.forward_within(&[], spans));
            Empty::unless(self.program.backward(&mut [], spans, &mut narrowed))?;
            if self.bits(spans) > before - LEAST_BITS {
                break;
            }
        }
        Ok(())
    }

    /// Whether some point of a small box is a model.
    fn has_model(&mut self, spans: &[Span]) -> bool {
        let total: f64 = self
            .inputs
            .iter()
            .map(|input| count(spans[input.place], input.grid))
            .product();
        (0..total as i64).any(|mut number| {
            for &Input { index, place, grid } in &self.inputs {
                let (span, size) = (spans[place], count(spans[place], grid) as i64);
                let is_nan = span.has_nan && number % size == size - 1;
                self.point[index] = if is_nan {
                    f64::NAN
                } else {
                    grid.at_rank(grid.rank(span.lo()) + number % size)
                };
                number /= size;
            }
            self.run()
        })
    }

    /// A truth value that is open although a disjunction needs it, or it chooses a constant.
    fn open_choice(&self, spans: &[Span]) -> Option<usize> {
        let steps = self.program.steps();
        let is_open = |&place: &usize| {
            steps[place].rounding.grid == Grid::TRUTH
                && spans[place] == Span::truth(false).hull(Span::truth(true))
        };
        steps
            .iter()
            .zip(spans)
            .rev()
            .find_map(|(step, span)| match step.source {
                Source::Apply(Operation::Min | Operation::Max, [a, b, _])
                    if span.is_point() && is_open(&b) =>
                {
                    // Only where the other operand has not settled it.
                    Some(a).filter(is_open)
                }
                Source::Apply(Operation::Select, [test, taken, _])
                    if matches!(steps[taken].source, Source::Literal { .. }) =>
                {
                    Some(test).filter(is_open)
                }
                _ => None,
            })
    }

    /// The step to split, and its two parts. `whole` is the first box.
    fn split(&self, spans: &[Span], whole: &[Span]) -> Option<(usize, [Span; 2])> {
        if let Some(place) = self.open_choice(spans) {
            return Some((place, [true, false].map(Span::truth)));
        }
        let size = |input: &&Input| {
            let (span, first) = (spans[input.place], whole[input.place]);
            match span.is_finite() {
                true if first.is_finite() => (span.finite().rad() / first.finite().rad()).min(1.0),
                true => span.finite().rad() / span.finite().mag().max(1.0),
                false => 2.0,
            }
        };
        let open = self
            .inputs
            .iter()
            .filter(|input| count(spans[input.place], input.grid) > 1.0);
        let &Input { place, grid, .. } = open.max_by(|a, b| size(a).total_cmp(&size(b)))?;
        let (span, at) = (spans[place], middle(spans[place], grid));
        Some((
            place,
            match span.has_nan {
                true => [span.numbers(), Span::NAN],
                false => [
                    Span::new(span.lo(), at),
                    Span::new(grid.moved(at, 1), span.hi()),
                ],
            },
        ))
    }
}

/// FPLP, called while it pays.
struct Relaxer {
    fplp: Fplp,
    failures: u64,
    /// The work of the rest at which it is next due.
    due: u64,
}

impl Relaxer {
    fn narrow(&mut self, formula: &mut Formula, spans: &mut [Span]) -> Result<(), Empty> {
        if formula.work < self.due {
            return Ok(());
        }
        let (work, bits, failures) = (
            self.fplp.work(),
            formula.bits(spans),
            std::mem::take(&mut self.failures),
        );
        self.fplp.narrow_spans(spans)?;
        if formula.bits(spans) > bits - 1.0 {
            self.failures = (failures + 1).min(4 * PATIENCE);
            self.due = formula.work
                + (self.fplp.work() - work) * self.failures.saturating_sub(2) / PATIENCE;
        }
        Ok(())
    }

    fn work(&self) -> u64 {
        self.fplp.work()
    }
}

/// `inputs` is the number of inputs, of which the program need not use all. It also gives the boxes taken.
pub fn satisfy(program: &FloatProgram, inputs: usize, options: &Options) -> (Satisfiability, u64) {
    let mut boxes = 0;
    let outcome = options
        .limits
        .run(|| search(program, inputs, options, &mut boxes));
    (outcome.unwrap_or(Satisfiability::Stopped), boxes)
}

fn search(
    program: &FloatProgram,
    count_of_inputs: usize,
    options: &Options,
    boxes: &mut u64,
) -> Satisfiability {
    let input = |(place, step): (usize, &Step)| match step.source {
        Source::Free(index) => Some(Input {
            index,
            place,
            grid: step.rounding.grid,
        }),
        _ => None,
    };
    let inputs = program
        .steps()
        .iter()
        .enumerate()
        .filter_map(input)
        .collect();
    let mut formula = Formula {
        program,
        inputs,
        point: vec![0.0; count_of_inputs],
        values: Vec::new(),
        work: 0,
    };
    let mut whole = vec![Span::ALL; program.steps().len()];
    whole[program.steps().len() - 1] = Span::truth(true);
    if formula.propagate(&mut whole).is_err() {
        return Satisfiability::Refuted;
    }
    let mut relaxer = options.features.has(Feature::Fplp).then(|| Relaxer {
        fplp: Fplp::of_program(program.clone()),
        failures: 0,
        due: 0,
    });
    let (mut open, mut local) = (VecDeque::from([whole.clone()]), Local::new());
    loop {
        let is_broad = open.len() * whole.len() <= BROAD_SPANS;
        let Some(mut spans) = (if is_broad {
            open.pop_front()
        } else {
            open.pop_back()
        }) else {
            return Satisfiability::Refuted;
        };
        if options.limits.reached(*boxes) {
            return Satisfiability::Stopped;
        }
        *boxes += 1;
        let relax = |formula: &mut Formula, spans: &mut [Span]| {
            relaxer
                .iter_mut()
                .try_for_each(|relaxer| relaxer.narrow(formula, spans))
        };
        if formula
            .propagate(&mut spans)
            .and_then(|()| { relax }(&mut formula, &mut spans))
            .is_err()
        {
            continue;
        }
        if *boxes == 1 {
            whole.clone_from(&spans);
        }
        let points: f64 = formula
            .inputs
            .iter()
            .map(|input| count(spans[input.place], input.grid))
            .product();
        let is_found = match points <= FEW_POINTS {
            true => formula.has_model(&spans),
            false => {
                formula.holds(|input| middle(spans[input.place], input.grid))
                    || local.take_turn(
                        &mut formula,
                        &spans,
                        relaxer.as_ref().map_or(0, Relaxer::work),
                    )
            }
        };
        if is_found {
            return Satisfiability::Model(formula.point);
        }
        if let Some((place, parts)) = formula
            .split(&spans, &whole)
            .filter(|_| points > FEW_POINTS)
        {
            let mut other = spans.clone();
            (spans[place], other[place]) = (parts[0], parts[1]);
            open.extend([spans, other]);
        }
    }
}
