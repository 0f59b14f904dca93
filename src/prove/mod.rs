//! Proofs of existence and uniqueness, for roots and for feasible points.
//!
//! Existence rests on interval Newton over a box where the equations are defined and continuous, or
//! on exact arithmetic at a rational point. All other constraints and the declared bounds are then
//! checked over the root's enclosure.

mod checker;
mod conditions;
mod doubt;
mod feasible;
mod guess;
mod isolate;
mod leaf;
mod pinned;
mod pivots;
mod precision;
mod reduce;
mod roots;
mod touching;

pub use conditions::Conditions;
pub use doubt::{Doubt, Reason};
pub use feasible::{Feasible, Verifier};
pub use leaf::{Leaf, Status};
pub use precision::{CLUSTER_WIDTH, Precision};
pub use roots::{Attempt, Finding, Prover};
pub use touching::refutes_near_pole;
