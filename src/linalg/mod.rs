//! Every elimination and factorisation: in floats, in intervals and in fractions.
//!
//! The solver's systems are small and many, so each method keeps its memory between calls.

mod cholesky;
mod compressed;
mod echelon;
pub mod lanes;
mod ldl;
mod lu;
mod pivots;
mod polyhedron;
mod preconditioned;
mod quadratic;
mod semidefinite;
mod sparse;
mod symmetric;

pub use compressed::Compressed;
pub use echelon::{Affine, Echelon};
pub use ldl::Ldl;
pub use lu::{Lu, largest};
pub use pivots::complete_pivots;
pub use polyhedron::Polyhedron;
pub use preconditioned::Preconditioned;
pub use quadratic::Quadratic;
pub use semidefinite::{Pencil, exact_squares};
pub use sparse::Sparse;
pub use symmetric::{Symmetric, Triplet};

use crate::interval::Interval;

/// The linear system `residuals + entries * step = 0`.
#[derive(Clone, Default)]
pub struct System {
    pub residuals: Vec<Interval>,
    /// Column and value, row after row: `entries[starts[i]..starts[i + 1]]`.
    pub entries: Vec<(u32, Interval)>,
    pub starts: Vec<usize>,
}

impl System {
    fn row(&self, row: usize) -> &[(u32, Interval)] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }
}
