//! Contractors: steps that shrink a box and lose no solution.

mod features;
pub mod linear;

pub use features::{Feature, Features};
pub use linear::Linear;
