//! A loaded program, and the queries asked of it.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::{Answer, Summary, Value};
use crate::interval::Interval;
use crate::search;
use crate::syntax::{Diagnostic, SourceId, Sources};

/// The most bytes that terms, frames and constraints may take, unless the settings say otherwise.
pub const DEFAULT_MEMORY_LIMIT: usize = 1 << 30;

/// The texts whose `%!` blocks document every built-in predicate.
pub const BUILTIN_DOCS: &[&str] = &[];

#[derive(Clone)]
pub struct Settings {
    /// The defaults of every search. Its limits are for each query as a whole, and also stop Prolog:
    /// set the deadline before each load and each start.
    pub search: search::Options,
    /// Where `library(Name)` is looked for, after the importer's folder and before `stdlib/`.
    pub library_path: Vec<PathBuf>,
    pub memory_limit: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            search: search::Options::default(),
            library_path: Vec::new(),
            memory_limit: DEFAULT_MEMORY_LIMIT,
        }
    }
}

/// What the solving goals of a query do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Solve,
    /// They describe their problem in [`Summary::explanations`], and succeed without a search.
    Explain,
}

/// A goal that is ready to run.
#[derive(Clone)]
pub struct Query {
    /// The source text, on one line and without `?-` or the full stop.
    pub text: String,
    /// The variables that answers bind, in order of appearance.
    pub names: Vec<String>,
}

/// The result of loading a source. If a diagnostic is an error, the program is as it was before.
#[derive(Default)]
pub struct Loaded {
    pub queries: Vec<Query>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Loaded {
    pub fn failed(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

pub struct Session {
    settings: Settings,
    sources: Sources,
}

impl Session {
    /// `output` takes what models print.
    pub fn new(settings: Settings, _output: Box<dyn Write>) -> Self {
        Self {
            settings,
            sources: Sources::default(),
        }
    }

    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    pub fn sources_mut(&mut self) -> &mut Sources {
        &mut self.sources
    }

    /// Loads a source or a compiled library. Loading a file again replaces what it defined.
    pub fn load_file(&mut self, _path: &Path) -> Loaded {
        todo!()
    }

    /// Loads a text that is no file, adding its clauses to those of earlier such texts. Its imports
    /// are relative to the current folder.
    pub fn load_source(&mut self, _source: SourceId) -> Loaded {
        todo!()
    }

    /// Reads one goal, whose `?-` and full stop are optional. On success `queries` has one entry.
    pub fn parse_query(&mut self, _name: &str, _text: &str) -> Loaded {
        todo!()
    }

    /// The faults of the loaded program and of these queries that show without a search.
    pub fn check(&mut self, _queries: &[Query]) -> Vec<Diagnostic> {
        todo!()
    }

    pub fn start(&mut self, _query: &Query, _mode: Mode) -> Run<'_> {
        Run { session: self }
    }

    /// The name and arity of every predicate that a query can call, sorted.
    pub fn predicates(&self) -> Vec<(String, usize)> {
        todo!()
    }

    /// For each loaded file and library, its name and its `%!` blocks, with blank lines between.
    pub fn docs(&self) -> Vec<(String, String)> {
        todo!()
    }

    /// A value in source notation, with the program's operators, fit to stand after `X = `.
    pub fn show(&self, _value: &Value, _interval: &dyn Fn(Interval) -> String) -> String {
        todo!()
    }
}

/// A query under way. Answers are found as they are asked for.
pub struct Run<'a> {
    session: &'a mut Session,
}

impl Iterator for Run<'_> {
    type Item = Answer;

    fn next(&mut self) -> Option<Answer> {
        todo!()
    }
}

impl Run<'_> {
    pub fn session(&self) -> &Session {
        self.session
    }

    /// False if it is already known that no answer follows.
    pub fn has_choices(&self) -> bool {
        todo!()
    }

    pub fn finish(self) -> Summary {
        todo!()
    }
}
