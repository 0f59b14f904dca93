//! Contractors: steps that shrink a box and lose no solution.

mod features;
mod fplp;
pub mod linear;

pub use features::{Feature, Features};
pub use fplp::Fplp;
pub use linear::Linear;
