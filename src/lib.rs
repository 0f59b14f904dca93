//! Boxlog finds every solution of nonlinear constraints, with proof.

mod cli;
mod contract;
mod engine;
mod interval;
mod ir;
mod kernel;
mod library;
mod lp;
mod passes;
mod report;
mod search;
mod syntax;

#[doc(hidden)]
pub use cli::command_line;
