//! FP2B: the forward and backward sweeps over a program.

use std::cell::Cell;

use super::Operation;
use super::{Analysis, FloatProgram, Output, Source, Span, Step};
use crate::interval::Mode;
use crate::interval::{Grid, Interval};

thread_local! {
    /// Kept between calls, so that revising a constraint allocates nothing.
    static SPANS: Cell<Vec<Span>> = const { Cell::new(Vec::new()) };
    static NARROWED: Cell<Vec<bool>> = const { Cell::new(Vec::new()) };
}

/// Lends a list of spans.
pub(super) fn with_scratch<T>(work: impl FnOnce(&mut Vec<Span>) -> T) -> T {
    let mut spans = SPANS.take();
    let result = work(&mut spans);
    SPANS.set(spans);
    result
}

impl Step {
    #[inline]
    /// Encloses its values. `step` gives the earlier steps.
    pub(super) fn image<'a>(
        &self,
        inputs: &[Interval],
        spans: &[Span],
        step: impl Fn(usize) -> &'a Step,
    ) -> Span {
        match self.source {
            Source::Input {
                index,
                is_signed: true,
                ..
            } => Span::within(inputs[index], self.rounding.grid),
            Source::Input { index, .. } => Span::nearest(inputs[index], self.rounding.grid),
            Source::Literal { bits, .. } => Span::of(f64::from_bits(bits)),
            Source::Free(_) => Span::ALL,
            Source::Apply(operation, places @ [a, b, _]) => {
                let image =
                    operation.image(places.map(|place| spans[place]), self.rounding, Span::ALL);
                match (operation, &step(b).source) {
                    (Operation::Subtract, _) if a == b => {
                        image.meet(Span::of(operation.at([1.0; 3], self.rounding)).hull(Span::NAN))
                    }
                    (
                        Operation::Subtract,
                        &Source::Apply(Operation::Whole(Mode::Down), [x, ..]),
                    ) if x == a
                        && step(b).rounding.grid.max_exponent
                            >= step(b).rounding.grid.precision =>
                    {
                        image.meet(Span::new(-0.0, 1.0).hull(Span::NAN))
                    }
                    (Operation::Same, _) if a == b => image.meet(Span::truth(true)),
                    _ => image,
                }
            }
        }
    }
}

impl FloatProgram {
    pub(super) fn with_spans<T>(&self, inputs: &[Interval], read: impl FnOnce(&[Span]) -> T) -> T {
        with_scratch(|spans| {
            self.forward(inputs, spans);
            read(spans)
        })
    }

    /// Gives each step the span of its values.
    pub fn forward(&self, inputs: &[Interval], spans: &mut Vec<Span>) {
        spans.clear();
        for step in &self.steps {
            spans.push(step.image(inputs, spans, |place| &self.steps[place]));
        }
    }

    /// Sweeps forward inside the spans that are there, and tells which of them cut their image.
    pub fn forward_within(&self, inputs: &[Interval], spans: &mut [Span]) -> Vec<bool> {
        let cuts = |(place, step): (usize, &Step)| {
            let image = step.image(inputs, spans, |place| &self.steps[place]);
            spans[place] = spans[place].meet(image);
            if let Source::Apply(operation, _) = step.source
                && operation.is_comparison()
            {
                spans[place] = [false, true]
                    .map(|holds| spans[place].meet(Span::truth(holds)))
                    .into_iter()
                    .fold(Span::EMPTY, Span::hull);
            }
            spans[place] != image
        };
        self.steps.iter().enumerate().map(cuts).collect()
    }

    /// After a forward sweep, narrows the spans and the inputs to the runs that may end in
    /// `result`. False if there is none.
    pub fn narrow(&self, result: Interval, inputs: &mut [Interval], spans: &mut [Span]) -> bool {
        let last = self.steps.len() - 1;
        let grid = self.steps[last].rounding.grid;
        let finite = Span::within(Interval::ENTIRE, grid);
        let backward_to = |target: Span, inputs: &mut [Interval], spans: &mut [Span]| {
            let mut narrowed = NARROWED.take();
            narrowed.clear();
            narrowed.resize(last + 1, false);
            narrowed[last] = spans[last].meet(target) != spans[last];
            spans[last] = spans[last].meet(target);
            let is_feasible = self.backward(inputs, spans, &mut narrowed);
            NARROWED.set(narrowed);
            is_feasible
        };
        match (self.output, result.contains(0.0), result.contains(1.0)) {
            (Output::Value, ..) => backward_to(Span::within(result, grid), inputs, spans),
            (Output::RoundOff, ..) => {
                let analysis = Analysis::new(self, inputs, spans);
                let values = analysis.ideal() + analysis.round_off().meet(result);
                backward_to(Span::within(values, grid), inputs, spans)
            }
            (Output::Nonfinite, true, false) => backward_to(finite, inputs, spans),
            (Output::Nonfinite, false, true) => {
                // The hull of the three kinds would be everything, so each is projected alone.
                let mut hull = vec![Interval::EMPTY; inputs.len()];
                let mut is_feasible = false;
                for value in [f64::NEG_INFINITY, f64::INFINITY, f64::NAN] {
                    let mut part = inputs.to_vec();
                    if backward_to(Span::of(value), &mut part, &mut spans.to_vec()) {
                        is_feasible = true;
                        hull.iter_mut()
                            .zip(part)
                            .for_each(|(side, part)| *side = side.hull(part));
                    }
                }
                inputs.copy_from_slice(&hull);
                is_feasible
            }
            (Output::Nonfinite, either, _) => either,
        }
    }

    /// Projects the steps marked as narrowed since the forward sweep onto their operands, and so on
    /// down to the inputs. False if nothing is left.
    pub fn backward(
        &self,
        inputs: &mut [Interval],
        spans: &mut [Span],
        narrowed: &mut [bool],
    ) -> bool {
        for (place, step) in self.steps.iter().enumerate().rev() {
            let result = spans[place];
            if result.is_empty() {
                return false;
            }
            match step.source {
                _ if !narrowed[place] => {}
                Source::Literal { .. } | Source::Free(_) => {}
                Source::Input {
                    index, is_exact, ..
                } => {
                    let reals = if is_exact {
                        result.finite()
                    } else {
                        rounded_to(result, step.rounding.grid)
                    };
                    inputs[index] = inputs[index].meet(reals);
                    if inputs[index].is_empty() {
                        return false;
                    }
                }
                Source::Apply(operation, places) => {
                    for (position, &operand) in places[..operation.arity()].iter().enumerate() {
                        let operands = places.map(|place| spans[place]);
                        let grid = self.steps[operand].rounding.grid;
                        let left =
                            operation.project(operands, position, grid, step.rounding, result);
                        narrowed[operand] |= left != spans[operand];
                        spans[operand] = left;
                    }
                }
            }
        }
        true
    }
}

/// Encloses the reals whose nearest number lies in `span`.
fn rounded_to(span: Span, grid: Grid) -> Interval {
    let largest = grid.largest();
    let cell = grid.cell(Interval::new(
        span.lo().min(largest),
        span.hi().max(-largest),
    ));
    Interval::new(
        if span.lo() == f64::INFINITY {
            largest
        } else {
            cell.lo()
        },
        if span.hi() == f64::NEG_INFINITY {
            -largest
        } else {
            cell.hi()
        },
    )
}
