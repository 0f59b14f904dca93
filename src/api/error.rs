//! Errors and warnings, with their places.

use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::formats::ReadError;
use crate::report;
use crate::syntax::{self, Sources, Span};

/// One error or warning. It prints as `file:line:column: cause; help`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// False for a warning.
    pub is_error: bool,
    /// The cause, in lower case and with no full stop.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    /// The place of the fault, if it has one.
    pub location: Option<Location>,
    /// Other places that explain it, such as the chain of calls, innermost first.
    pub related: Vec<(Location, String)>,
    line: String,
}

/// A stretch of a source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file's path, or a name such as `<goal>`.
    pub file: String,
    /// Where it starts. Lines count from 1, and columns count characters from 1.
    pub start: (usize, usize),
    /// The line and the column just past its end.
    pub end: (usize, usize),
    /// Its bytes in the text as UTF-8, with no byte-order mark and `\n` for each line end.
    pub bytes: Range<usize>,
}

impl Location {
    fn new(span: Span, sources: &Sources) -> Location {
        let [start, end] =
            [span.start, span.end].map(|start| sources.place(Span { start, ..span }));
        Location {
            file: start.file.to_owned(),
            start: (start.line, start.column),
            end: (end.line, end.column),
            bytes: span.range(),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.line)
    }
}

/// Errors and warnings in the order in which they arose. It is a slice of [`Diagnostic`].
#[derive(Clone, Default)]
pub struct Diagnostics {
    items: Vec<Diagnostic>,
    /// What it takes to draw them.
    origin: Option<Arc<(Vec<syntax::Diagnostic>, Sources)>>,
}

impl Diagnostics {
    pub(crate) fn new(all: Vec<syntax::Diagnostic>, sources: &Sources) -> Diagnostics {
        let item = |found: &syntax::Diagnostic| Diagnostic {
            is_error: found.is_error(),
            message: found.message.clone(),
            help: found.help.clone(),
            location: found.span.map(|span| Location::new(span, sources)),
            related: (found.related.iter())
                .map(|(span, note)| (Location::new(*span, sources), note.clone()))
                .collect(),
            line: found.describe(sources),
        };
        Diagnostics {
            items: all.iter().map(item).collect(),
            origin: (!all.is_empty()).then(|| Arc::new(with_own_sources(all, sources))),
        }
    }

    /// Draws them on their source lines, as the command line does.
    pub fn render(&self, colour: bool) -> String {
        (self.origin.as_deref()).map_or_else(String::new, |(all, sources)| {
            report::render(all, sources, colour)
        })
    }

    /// The warnings, unless one of these is an error.
    pub(super) fn unless_failed(
        all: Vec<syntax::Diagnostic>,
        sources: &Sources,
    ) -> Result<Diagnostics, Error> {
        match all.iter().any(syntax::Diagnostic::is_error) {
            true => Err(Error::new(all, sources)),
            false => Ok(Diagnostics::new(all, sources)),
        }
    }
}

/// The diagnostics, pointing into a copy of just the sources that they name.
fn with_own_sources(
    mut all: Vec<syntax::Diagnostic>,
    sources: &Sources,
) -> (Vec<syntax::Diagnostic>, Sources) {
    let (mut own, mut places) = (Sources::default(), FxHashMap::default());
    for diagnostic in &mut all {
        let related = diagnostic.related.iter_mut().map(|(span, _)| span);
        for span in related.chain(&mut diagnostic.span) {
            span.source =
                *(places.entry(span.source)).or_insert_with(|| own.copy(sources, span.source));
        }
    }
    (all, own)
}

impl Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.items
    }
}

impl PartialEq for Diagnostics {
    fn eq(&self, other: &Diagnostics) -> bool {
        self.items == other.items
    }
}

impl Eq for Diagnostics {}

impl fmt::Debug for Diagnostics {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list()
            .entries(self.iter().map(|item| &item.line))
            .finish()
    }
}

/// A fault in a model or a goal. It prints as `file:line:column: cause`, a line for each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    diagnostics: Diagnostics,
    pub(super) is_stopped: bool,
}

impl Error {
    pub(super) fn new(all: Vec<syntax::Diagnostic>, sources: &Sources) -> Error {
        Error {
            diagnostics: Diagnostics::new(all, sources),
            is_stopped: false,
        }
    }

    /// An error that has no place.
    pub(crate) fn plain(error: syntax::Diagnostic) -> Error {
        Error::new(vec![error], Sources::NONE)
    }

    pub(crate) fn saying(message: impl Into<String>) -> Error {
        Error::plain(syntax::Diagnostic::error(message))
    }

    pub(super) fn stopped() -> Error {
        Error {
            diagnostics: Diagnostics::default(),
            is_stopped: true,
        }
    }

    pub(super) fn of_reading(error: ReadError, sources: &Sources) -> Error {
        match error {
            ReadError::Invalid(error) => Error::new(vec![error], sources),
            ReadError::Stopped => Error::stopped(),
        }
    }

    /// The errors, and the warnings that came with them. There may be none after a stop.
    pub fn diagnostics(&self) -> &Diagnostics {
        &self.diagnostics
    }

    /// Whether the cause is the time limit or a cancellation, and no fault.
    pub fn is_stopped(&self) -> bool {
        self.is_stopped
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = self.diagnostics.iter().filter(|item| item.is_error);
        let lines: Vec<&str> = errors.map(|error| &error.line[..]).collect();
        match lines[..] {
            [] => out.write_str("stopped by the time limit or a cancellation"),
            _ => out.write_str(&lines.join("\n")),
        }
    }
}

impl std::error::Error for Error {}
