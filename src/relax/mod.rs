//! The linear relaxation, and the linear programs whose results are proved.
//!
//! The constraints are put in factorable [`Form`]. Over a box, each nonlinear step is enclosed in a
//! slab: a linear form of its operands, plus a remainder. That gives one row for each constraint.
//! McCormick and tangent rows ([`Cuts`]) are tighter, but cost a search for roots more than they save.

pub mod asymptotic;
mod basis;
mod curve;
mod cuts;
mod form;
mod integers;
mod joint;
mod lower;
pub mod lp;
mod mccormick;
mod node_ranges;
mod ranges;
mod relaxation;
mod slab;
#[cfg(test)]
pub mod tests;

pub use basis::Basis;
pub use curve::Curve;
pub use cuts::Cuts;
pub use form::{Form, Root, Slot, Step, Summand};
pub use mccormick::Plane;
pub use node_ranges::NodeRanges;
pub use ranges::Ranges;
pub use relaxation::Relaxation;

/// The largest tableau worth dense work: one pivot on it takes some ten microseconds.
pub const MOST_ENTRIES: usize = 1 << 16;
