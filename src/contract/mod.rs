//! Contractors: steps that shrink a box and lose no solution.

mod features;
mod fplp;
pub mod linear;

pub use features::{Feature, Features};
pub use fplp::Fplp;
pub use linear::Linear;

mod monotone;
mod newton;
mod propagate;
mod rows;
mod shave;
mod table;
mod taylor;
#[cfg(test)]
mod tests;

pub use monotone::Monotone;
pub use newton::{Newton, Verdict};
pub use propagate::Propagator;
pub use rows::Rows;
pub use shave::Shaver;
pub use table::{Table, Tables};
pub use taylor::Taylor;

use crate::interval::Interval;

/// One side gives at most this factor to a gain, so that a collapsing side does not drown the rest.
const LARGEST_RATIO: f64 = 64.0;
/// Shrinking a side below this relative width gains nothing.
const NEGLIGIBLE_WIDTH: f64 = 1e-12;

/// A contractor that needs nothing but the box.
pub trait Contractor {
    /// Shrinks the box. False means that it holds no solution; its sides are then meaningless.
    fn contract(&mut self, sides: &mut [Interval]) -> bool;

    /// About how many nanoseconds all calls so far took, counted and not timed.
    fn work(&self) -> u64;
}

impl Contractor for Linear {
    fn contract(&mut self, sides: &mut [Interval]) -> bool {
        Linear::contract(self, sides)
    }

    fn work(&self) -> u64 {
        Linear::work(self)
    }
}

impl Contractor for Fplp {
    fn contract(&mut self, sides: &mut [Interval]) -> bool {
        Fplp::contract(self, sides)
    }

    fn work(&self) -> u64 {
        Fplp::work(self)
    }
}

/// By how many bits the volume of a box has shrunk.
pub fn gain(before: &[Interval], after: &[Interval]) -> f64 {
    let mut ratio = 1.0;
    for (old, new) in before.iter().zip(after).filter(|(old, new)| old != new) {
        let floor = NEGLIGIBLE_WIDTH * new.mig().max(1.0);
        let factor = (old.hi() - old.lo() + floor) / (new.hi() - new.lo() + floor);
        if factor > 1.0 {
            ratio *= factor.min(LARGEST_RATIO);
        }
    }
    if ratio == 1.0 {
        0.0
    } else {
        core_math::log2(ratio)
    }
}
