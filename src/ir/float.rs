//! Floating-point computations, which the DAG holds as opaque nodes.

use crate::interval::{Interval, Rational};

/// A partial function of real inputs, computed in IEEE 754 arithmetic.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct FloatProgram {}

impl FloatProgram {
    /// Encloses the results on the inputs where there is one.
    pub fn image(&self, _inputs: &[Interval]) -> Interval {
        Interval::ENTIRE
    }

    /// Whether there is a result for all these inputs.
    pub fn is_defined_on(&self, _inputs: &[Interval]) -> bool {
        false
    }

    /// Narrows the inputs to those that may give a value in `result`; false if none does.
    pub fn project(&self, _result: Interval, _inputs: &mut [Interval]) -> bool {
        true
    }

    /// The result for exact inputs, if there is one.
    pub fn exact(&self, _inputs: &[Rational]) -> Option<Rational> {
        None
    }

    /// The computation in source notation, given that of its inputs.
    pub fn show(&self, inputs: &[String]) -> String {
        format!("fl({})", inputs.join(", "))
    }
}
