//! Boxlog finds every solution of nonlinear constraints, with proof.
//!
//! Load a [`Model`] and ask it a query, or build a [`Problem`] from [`Expr`]s. Then read the [`Answers`].
//! [`Options`] tune, watch and cancel the searches. `examples/embed.rs` is a whole program.
//!
//! The default feature `cli` adds the `boxlog` program, which an embedding does not need.

#![warn(missing_docs)]
// Much of `report` serves only the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod api;
#[cfg(feature = "cli")]
mod cli;
mod contract;
mod engine;
mod formats;
mod interval;
mod ir;
mod kernel;
mod library;
mod linalg;
mod passes;
mod prove;
mod relax;
mod report;
mod runtime;
mod search;
mod syntax;

pub use api::{
    Answer, Answers, CancelToken, Capture, Constraint, Diagnostic, Diagnostics, Domain, Error,
    Explanation, Expr, Feature, Format, Loader, Location, Model, Options, Outcome, Predicate,
    Problem, Progress, Purpose, Reading, Reason, Snapshot, Stats, Status, Term, Value, Verdict,
};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{command_line, command_line_with};
#[doc(hidden)]
pub use kernel::{nanoseconds_per_operation, nanoseconds_per_operation_side_by_side};
