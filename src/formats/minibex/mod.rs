//! Minibex, the format of the IBEX solver: text to tokens, tokens to a tree, the tree to a problem.
//!
//! Loops, functions and arrays are unrolled on the way. Unlike in IBEX, a decimal is exact.

mod arrays;
mod calls;
mod constraints;
mod evaluate;
mod intervals;
mod lexer;
mod limits;
mod lower;
mod parser;
mod powers;
#[cfg(test)]
mod tests;
mod tree;

use super::unrolled::{Bounds, MAX_COUNT, MAX_NESTING, MAX_SIZE, Unrolled};
use super::{File, Input, ReadError};
use crate::ir::Shape;
use crate::runtime::Limits;
use crate::syntax::{Diagnostic, SourceId, Sources, Span};
use tree::Place;

/// The most words, numbers and signs in a file. Their tree takes up to 100 bytes for each.
pub const MAX_TOKENS: usize = 8_000_000;
/// The most operations that unrolling may perform: a few seconds' worth.
pub const MAX_STEPS: usize = 30_000_000;

/// Nesting that fits any thread's stack. Nearly every file stays within it.
const SHALLOW_NESTING: usize = 24;
/// Room for [`MAX_NESTING`] in an unoptimised build. Only the pages in use take memory.
const DEEP_STACK_BYTES: usize = 256 << 20;

pub fn read(
    input: Input,
    sources: &mut Sources,
    limits: &Limits,
) -> Result<Box<dyn File>, ReadError> {
    let source = input.add_to(sources)?;
    Ok(load(source, sources.text(source), limits)?.into_file())
}

/// Reads `text`, which is that of `source`.
pub fn load(source: SourceId, text: &str, limits: &Limits) -> Result<Unrolled, ReadError> {
    let attempt = |nesting| {
        let read = || {
            let file = parser::parse(text, &lexer::tokenise(source, text)?, nesting)?;
            lower::lower(source, text, &file, nesting)
        };
        limits.run(read).unwrap_or(Err(Fault::Stopped))
    };
    let result = match attempt(SHALLOW_NESTING) {
        Err(Fault::TooDeep(place)) => std::thread::scope(|scope| {
            let builder = std::thread::Builder::new().stack_size(DEEP_STACK_BYTES);
            match builder.spawn_scoped(scope, || attempt(MAX_NESTING)) {
                Ok(thread) => {
                    (thread.join()).unwrap_or_else(|cause| std::panic::resume_unwind(cause))
                }
                Err(_) => Err(Fault::new(
                    place,
                    "there is no memory for nesting this deep",
                )),
            }
        }),
        result => result,
    };
    result.map_err(|fault| match fault {
        Fault::Invalid(place, diagnostic) => {
            ReadError::Invalid(diagnostic.at(span(source, &place)))
        }
        Fault::TooDeep(place) => {
            let message =
                format!("brackets, loops and calls nest deeper than the limit of {MAX_NESTING}");
            ReadError::Invalid(Diagnostic::error(message).at(span(source, &place)))
        }
        Fault::Stopped => ReadError::Stopped,
    })
}

fn span(source: SourceId, place: &Place) -> Span {
    Span::new(source, place.start as usize..place.end as usize)
}

/// Why reading stopped.
enum Fault {
    Invalid(Place, Box<Diagnostic>),
    TooDeep(Place),
    Stopped,
}

impl Fault {
    fn new(place: Place, message: impl Into<String>) -> Fault {
        Fault::Invalid(place, Box::new(Diagnostic::error(message)))
    }

    fn with_help(mut self, help: impl Into<String>) -> Fault {
        if let Fault::Invalid(_, diagnostic) = &mut self {
            diagnostic.help = Some(help.into());
        }
        self
    }
}
