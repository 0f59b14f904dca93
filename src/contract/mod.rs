//! Contractors: steps that shrink a box and lose no solution.

mod features;

pub use features::{Feature, Features};
