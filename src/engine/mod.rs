//! Prolog: terms, clauses, built-ins, modules, and the constraint store.

mod answer;
mod session;

pub use answer::{Answer, MAX_VALUE_DEPTH, Outcome, Partial, Summary, Value};
pub use session::{
    BUILTIN_DOCS, DEFAULT_MEMORY_LIMIT, Loaded, Mode, Query, Run, Session, Settings,
};
