//! Rewrites of a problem that keep its solutions.
pub mod symmetry;
