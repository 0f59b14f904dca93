//! Floating-point computations, which the DAG holds as opaque nodes.
//!
//! A program is a list of steps, each one IEEE 754 operation on earlier steps. Every step has a
//! value, be it an infinity or NaN. FP2B is a forward sweep of [`Span`]s over the steps and a
//! backward sweep of projections.

mod analysis;
mod builder;
mod ideal;
mod operation;
mod order;
mod print;
mod project;
mod routine;
mod span;
mod sweep;
#[cfg(test)]
pub mod tests;

pub use analysis::{Analysis, rounding_error};
pub use builder::{Class, Feed, FloatBuilder, FloatValue};
pub use operation::{Operation, Rounding};
pub use order::Order;
pub use routine::Routine;
pub use span::Span;

use crate::interval::{Interval, Mode, Rational, exact};

/// A partial function of real inputs, computed in IEEE 754 arithmetic.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct FloatProgram {
    /// Never empty. The last step is the result.
    steps: Vec<Step>,
    output: Output,
}

/// What a program tells of its last step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Output {
    /// The value, where it is finite.
    Value,
    /// 1 for an infinity or NaN, and otherwise 0.
    Nonfinite,
    /// The value less that of the same steps in exact arithmetic, where both are defined.
    RoundOff,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Step {
    pub source: Source,
    /// The value lies on this grid.
    pub rounding: Rounding,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Source {
    /// A real, rounded to nearest. An exact one is known to lie on the grid already. Zero is +0,
    /// but may be -0 too if it is signed.
    Input {
        index: usize,
        is_exact: bool,
        is_signed: bool,
    },
    /// A number, or an infinity or NaN if there is no `exact`. Doubles are given by their bits: its
    /// rounded value, and the bounds of that less `exact`.
    Literal {
        bits: u64,
        exact: Option<Rational>,
        error: [u64; 2],
    },
    /// The places of the operands. The last is repeated to fill the array.
    Apply(Operation, [usize; 3]),
    /// The input with this index, as any value of the grid, finite or not. A span takes the place of its range.
    Free(usize),
}

impl FloatProgram {
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    pub fn output(&self) -> Output {
        self.output
    }

    /// The same steps, with another output.
    pub fn with_output(&self, output: Output) -> FloatProgram {
        FloatProgram {
            steps: self.steps.clone(),
            output,
        }
    }

    /// Encloses the results on the inputs where there is one.
    pub fn image(&self, inputs: &[Interval]) -> Interval {
        self.with_spans(inputs, |spans| {
            let last = spans[spans.len() - 1];
            match self.output {
                Output::Value => last.finite(),
                Output::Nonfinite => last.nonfinite(),
                Output::RoundOff => Analysis::new(self, inputs, spans).round_off(),
            }
        })
    }

    /// Whether there is a result for all these inputs.
    pub fn is_defined_on(&self, inputs: &[Interval]) -> bool {
        self.with_spans(inputs, |spans| {
            let is_finite = spans[spans.len() - 1].is_finite();
            match self.output {
                Output::Value => is_finite,
                Output::Nonfinite => true,
                Output::RoundOff => is_finite && Analysis::new(self, inputs, spans).is_defined(),
            }
        })
    }

    /// Narrows the inputs to those that may give a value in `result`; false if none does.
    pub fn project(&self, result: Interval, inputs: &mut [Interval]) -> bool {
        sweep::with_scratch(|spans| {
            self.forward(inputs, spans);
            self.narrow(result, inputs, spans)
        })
    }

    /// Runs the program on inputs that are doubles, and gives its last step.
    pub fn run(&self, inputs: &[f64]) -> f64 {
        self.run_with(|index, rounding| rounding.grid.round(inputs[index] + 0.0, Mode::Nearest))
    }

    /// Runs a program whose inputs are all free, and leaves the value of every step.
    pub fn trace(&self, inputs: &[f64], values: &mut Vec<f64>) {
        self.trace_with(|index, _| inputs[index], values);
    }

    fn run_with(&self, input: impl Fn(usize, Rounding) -> f64) -> f64 {
        let mut values: Vec<f64> = Vec::with_capacity(self.steps.len());
        self.trace_with(input, &mut values);
        values[values.len() - 1]
    }

    fn trace_with(&self, input: impl Fn(usize, Rounding) -> f64, values: &mut Vec<f64>) {
        values.clear();
        for step in &self.steps {
            values.push(match step.source {
                Source::Input { index, .. } | Source::Free(index) => input(index, step.rounding),
                Source::Literal { bits, .. } => f64::from_bits(bits),
                Source::Apply(operation, places) => {
                    operation.at(places.map(|place| values[place]), step.rounding)
                }
            });
        }
    }

    /// The result for exact inputs, if there is one and it is found to be rational.
    pub fn exact(&self, inputs: &[Rational]) -> Option<Rational> {
        let is_loose = |step: &Step| matches!(step.source, Source::Apply(operation, _) if operation.ulps() > 0);
        (!self.steps.iter().any(is_loose)).then_some(())?;
        let value = self.run_with(|index, rounding| {
            rounding.grid.round_rational(&inputs[index], Mode::Nearest)
        });
        match self.output {
            Output::Value => exact::from_f64(value),
            Output::Nonfinite => Some(u8::from(!value.is_finite()).into()),
            Output::RoundOff => Some(exact::from_f64(value)? - self.ideal_value(inputs)?),
        }
    }
}
