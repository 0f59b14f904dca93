//! Everything that people and programs read: text, JSON, CSV, plots, diagnostics and manuals.
//!
//! Answers stream through a [`Sink`], one at a time, so that a paving need not fit in memory.

mod components;
#[cfg(feature = "cli")]
mod csv;
pub mod decimal;
mod diagnostics;
pub mod doc;
mod escape;
#[cfg(feature = "cli")]
mod json;
mod palette;
mod paving;
#[cfg(feature = "cli")]
mod plot;
mod tally;
pub mod text;
mod values;

use std::io;

use crate::engine::{Answer, Summary, Value};
use crate::syntax::Sources;

#[cfg(feature = "cli")]
pub use self::csv::Csv;
pub use diagnostics::render;
pub use escape::{TextStream, is_printable, printable};
#[cfg(feature = "cli")]
pub use json::{Json, write_failure, write_stopped_load};
pub use palette::{LAYERS, colour};
#[cfg(feature = "cli")]
pub use plot::{Plot, Scale};
pub use tally::Tally;
pub use text::Text;
pub use values::{enclosure, show_numbers};

/// Writes a value in source notation.
pub type Show<'a> = &'a dyn Fn(&Value) -> String;

/// Takes the answers of one query after another.
pub trait Sink {
    /// A query starts, whose answers bind these names.
    fn begin(&mut self, query: &str, names: &[String]) -> io::Result<()>;
    fn answer(&mut self, answer: &Answer, show: Show<'_>) -> io::Result<()>;
    fn end(&mut self, summary: &Summary, sources: &Sources, show: Show<'_>) -> io::Result<()>;
    /// No query follows.
    fn close(&mut self) -> io::Result<()>;
}

/// `1 box`, `2 boxes`.
pub fn counted(count: u64, noun: &str) -> String {
    match count {
        1 => format!("1 {noun}"),
        _ if noun.ends_with('x') => format!("{count} {noun}es"),
        _ => format!("{count} {noun}s"),
    }
}
