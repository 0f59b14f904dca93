//! The public Rust interface, through which the command line also loads and runs everything.

mod answers;
mod direct;
mod error;
mod expression;
mod loader;
mod model;
mod problem;
#[cfg(feature = "cli")]
pub(crate) mod stub;
mod value;

pub use answers::{Answer, Answers, Outcome, Reading, Stats, Status};
pub use error::{Diagnostic, Diagnostics, Error, Location};
pub use expression::{Constraint, Domain, Expr};
pub use loader::{Capture, Loader, Purpose};
pub use model::{Explanation, Model, Predicate};
pub use problem::Problem;
pub use value::{Term, Value};

pub use crate::formats::Format;
pub use crate::runtime::{CancelToken, Progress, Snapshot};
pub use crate::search::{Feature, Options, Reason, Verdict};
