//! Rewrites of a problem that keep its solutions.

pub mod algebra;
pub mod combine;
pub mod cse;
pub mod factor;
pub mod fuse;
pub mod horner;
pub mod inline;
pub mod periodic;
pub mod reformulate;
pub mod relax;
pub mod restrict;
pub mod separate;
pub mod simplify;
pub mod squares;
pub mod substitute;
pub mod symmetry;
