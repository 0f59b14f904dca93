//! The expression DAG and the problems stated over it.
//!
//! Expressions are partial functions of real variables. Every constructor keeps both the value and
//! the set where it is defined: `X/X` stays a quotient, and `0*log(X)` keeps its term.

mod build;
mod computation;
mod dag;
mod derivative;
pub mod float;
mod forall;
mod image;
mod instance;
mod node;
mod portable;
mod print;
mod problem;
#[cfg(test)]
pub mod random;
mod special;
mod task;
mod taylor;
#[cfg(test)]
mod tests;
mod whole;

pub use computation::Computation;
pub use dag::Dag;
pub use float::FloatProgram;
pub use forall::{Binder, Forall, Judgement};
pub use image::{Image, truth_range};
pub use instance::Universal;
pub use node::{Constraint, Factor, Node, NodeId, Relation, Term, VarId};
pub use problem::{Kind, Permutation, Problem, Variable};
use special::rational_power;
pub use task::{Sense, Shape, Task};
pub use taylor::Series;
