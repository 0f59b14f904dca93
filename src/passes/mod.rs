//! Rewrites of a problem that keep its solutions.
pub mod symmetry;

pub mod cse;
pub mod horner;
pub mod separate;
pub mod substitute;
