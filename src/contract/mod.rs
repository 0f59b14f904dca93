//! Contractors: steps that shrink a box and lose no solution.

mod cone;
mod context;
mod digits;
mod expansion;
mod features;
mod finite;
mod fplp;
mod linear;
mod magnitudes;
mod monotone;
mod newton;
mod optimum;
mod pipeline;
mod propagate;
mod rows;
mod schedule;
mod shave;
mod slices;
mod smear;
mod stages;
mod table;
mod taylor;
#[cfg(test)]
mod tests;

pub use cone::{Apex, Cone, bound_by_leading_terms};
pub use context::{Context, Effort};
pub use expansion::Polynomial;
pub use features::{Feature, Features, Switch};
pub use fplp::Fplp;
pub use linear::Linear;
pub use newton::Newton;
pub use optimum::Nlp;
pub use pipeline::{Caller, Pipeline};
pub use propagate::Propagator;
pub use rows::Rows;
pub use schedule::Schedule;
pub use table::{Table, Tables};

use dyn_clone::DynClone;

use crate::interval::{Empty, Interval};

/// One side gives at most this factor to a gain, so that a collapsing side does not drown the rest.
const LARGEST_RATIO: f64 = 64.0;
/// Shrinking a side below this relative width gains nothing.
const NEGLIGIBLE_WIDTH: f64 = 1e-12;

pub trait Contractor: DynClone + Send + Sync {
    /// Shrinks a box that has its auxiliary sides. The result depends on the box and the context
    /// alone, and not on the boxes before it, so that every thread gives the same answers.
    fn contract(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty>;

    /// About how many nanoseconds all calls so far took outside the context, counted and not timed.
    fn work(&self) -> u64 {
        0
    }
}

dyn_clone::clone_trait_object!(Contractor);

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
