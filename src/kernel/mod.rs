//! Expressions as tapes, run by an interpreter or as machine code.
//!
//! An expression is lowered to a [`tape::Tape`], which names neither variables nor constants, and
//! the tables that do. Expressions of one shape share a tape. It is interpreted until it has run
//! often enough to repay compiling, and is Cranelift's machine code from then on. Both back ends
//! give the same bounds, so the moment of the switch never shows in a result.

mod cache;
mod call;
mod differentiator;
mod expander;
mod hessian;
mod interpret;
#[cfg(all(unix, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod jit;
#[cfg(not(all(unix, any(target_arch = "x86_64", target_arch = "aarch64"))))]
#[path = "jit/absent.rs"]
mod jit;
mod lower;
mod measure;
mod odd_power;
mod order;
mod polynomial;
mod reviser;
mod scratch;
mod shape;
mod slopes;
mod tape;
#[cfg(test)]
mod tests;
mod wide;

pub use differentiator::{Curvature, Differentiator, Entry};
pub use expander::Expander;
pub use measure::{nanoseconds_per_operation, nanoseconds_per_operation_side_by_side};
pub use reviser::Reviser;
pub use scratch::{Change, Scratch};
pub use wide::{Sheaf, WideReviser};
