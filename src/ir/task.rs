//! What is asked of a problem.

use std::sync::Arc;

use super::{Computation, Problem, VarId};

/// An answer to each of the first four shows the variables in these shapes.
#[derive(Clone, Debug)]
pub enum Task {
    Solve(Arc<Problem>, Vec<Shape>),
    /// Its objective is minimised. For a maximum, that is the negation of what was asked about.
    Optimise(Arc<Problem>, Vec<Shape>, Sense),
    Narrow(Arc<Problem>, Vec<Shape>),
    /// Its objective is the truth of a claim.
    Prove(Arc<Problem>, Vec<Shape>),
    /// The range of a program's results, whether they are all finite, and their round-off.
    Range(Box<Computation>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Minimum,
    Maximum,
}

/// The variables behind a name. A matrix is a list of rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar(VarId),
    List(Vec<Shape>),
}
