//! Prolog: terms, clauses, built-ins, modules, and the constraint store.
//!
//! `load` reads a source into the `program`, whose clauses compile to code for the `machine`. Braces
//! go through `constraints` to the `store`, which propagates them and hands its parts to `search`.

mod answer;
mod arithmetic;
mod builtins;
mod check;
mod constraints;
mod load;
mod machine;
mod program;
mod session;
mod store;
mod term;
#[cfg(test)]
mod tests;
mod value;

pub use answer::{Answer, MAX_VALUE_DEPTH, Outcome, Partial, Summary, Value};
pub use constraints::{Relation, Statement, lazy_relation};
pub use load::{LoadAction, Unit, locate};
pub use session::{
    BUILTIN_DOCS, DEFAULT_MEMORY_LIMIT, Loaded, Mode, Query, Run, Session, Settings,
};
pub use store::Bound;
pub use term::{Cell, Functor, Stored, View};

/// The most arguments that a term may have.
pub const MAX_ARITY: usize = term::Functor::MAX_ARITY;
