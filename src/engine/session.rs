//! A loaded program, and the queries asked of it.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Instant;

use super::load::{Decoder, Loading, Unit};
use super::machine::{Ending, Machine};
use super::program::{ModuleId, computed_relax};
use super::term::Stored;
use super::{Answer, Outcome, Partial, Summary, Value, builtins};
use crate::interval::Interval;
use crate::search;
use crate::search::Status;
use crate::syntax::boxlog::{Atoms, Reader};
use crate::syntax::{Diagnostic, SourceId, Sources, Span};

/// The most bytes that terms, frames and constraints may take, unless the settings say otherwise.
/// Stacks grow by doubling, and with this limit the process stays under 2 GB.
pub const DEFAULT_MEMORY_LIMIT: usize = 768 << 20;

const PRELUDE: &str = include_str!("../../lang/prelude.bxl");

/// The texts whose `%!` blocks document every built-in predicate.
pub const BUILTIN_DOCS: &[&str] = &[
    include_str!("../../lang/builtins.bxl"),
    include_str!("../../lang/functions.bxl"),
    PRELUDE,
];

const RECENT_GOALS: usize = 16;

/// `check` runs a query up to its first search, but for no more inferences than this.
const CHECK_INFERENCES: u64 = 2_000_000;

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

/// What the solving goals of a query do. In all modes but the first, the model prints nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Solve,
    /// They describe their problem in [`Summary::explanations`], with Cranelift's code if `ir`, and
    /// succeed without a search.
    Explain { ir: bool },
    /// The first one ends the query.
    Check,
}

/// A goal that is ready to run.
#[derive(Clone)]
pub struct Query {
    /// The source text, on one line and without `?-` or the full stop.
    pub text: String,
    /// The variables that answers bind, in order of appearance.
    pub names: Vec<String>,
    pub(super) variables: Vec<String>,
    pub(super) term: Rc<Stored>,
    pub(super) module: ModuleId,
    /// The values that some variables start with, by their places.
    pub(super) arguments: Vec<(usize, Value)>,
}

impl Query {
    /// Gives a variable its value beforehand, if there is one of this name.
    pub fn bind(&mut self, name: &str, value: Value) -> bool {
        let place = self.variables.iter().position(|own| own == name);
        self.names.retain(|own| own != name);
        self.arguments.extend(place.map(|place| (place, value)));
        place.is_some()
    }
}

/// The result of loading a source. If a diagnostic is an error, the program is as it was before.
#[derive(Default)]
pub struct Loaded {
    pub queries: Vec<Query>,
    pub diagnostics: Vec<Diagnostic>,
    /// The error is that a limit or an interrupt stopped a directive.
    pub stopped: bool,
    /// A directive called `halt`, so the rest was not read and there are no queries.
    pub halted: bool,
}

impl Loaded {
    pub fn failed(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

pub struct Session {
    machine: Box<Machine>,
}

impl Session {
    /// `output` takes what models print, and `decoder` reads compiled libraries.
    pub fn new(settings: Settings, output: Box<dyn Write>, decoder: Decoder) -> Self {
        // The caller's limits are for its own models.
        let mut machine = Box::new(Machine::new(Settings::default(), output));
        builtins::install(&mut machine);
        let prelude = machine.sources.add("prelude", PRELUDE);
        machine.load_text(prelude, Loading::new(ModuleId::SYSTEM));
        (machine.settings, machine.loader.decoder) = (settings, Some(decoder));
        Self { machine }
    }

    /// Ends the query that a caller has left, so that its searches store their state.
    pub fn abandon(&mut self) {
        self.machine.reset();
    }

    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.machine.settings
    }

    /// Sets how `write` and `format` show a constrained variable.
    pub fn set_interval_printer(&mut self, printer: fn(Interval) -> String) {
        self.machine.show_interval = printer;
    }

    /// Sets what the solving goals of directives do in later loads.
    pub fn set_directive_mode(&mut self, mode: Mode) {
        self.machine.loader.mode = mode;
    }

    pub fn sources(&self) -> &Sources {
        &self.machine.sources
    }

    pub fn sources_mut(&mut self) -> &mut Sources {
        &mut self.machine.sources
    }

    pub fn atoms(&self) -> &Atoms {
        &self.machine.atoms
    }

    /// Loads a source or a compiled library. Loading a file again replaces what it defined.
    pub fn load_file(&mut self, path: &Path) -> Loaded {
        self.machine.transaction(|machine| machine.consult(path))
    }

    /// Loads a text that is no file, adding its clauses to those of earlier such texts. Its imports
    /// are relative to the current folder.
    pub fn load_source(&mut self, source: SourceId) -> Loaded {
        self.machine.transaction(|machine| {
            machine.loader.keeps_queries = true;
            let module = machine.load_text(source, Loading::new(ModuleId::USER));
            machine.loader.keeps_queries = false;
            machine.publish(module);
        })
    }

    /// Loads and checks a module in a session that has loaded nothing else, and gives what a compiled
    /// library stores of it, unless a diagnostic is an error.
    pub fn record(&mut self, path: &Path) -> (Vec<Unit>, Vec<Diagnostic>) {
        self.machine.loader.recorded = Some(Vec::new());
        let loaded = self.load_file(path);
        let mut recorded = self.machine.loader.recorded.take().unwrap_or_default();
        let (failed, mut diagnostics) = (loaded.failed(), loaded.diagnostics);
        match recorded.first() {
            Some((file, _)) if !failed && self.machine.program.files[*file].module.is_some() => {
                diagnostics.extend(self.machine.undefined_names(&[]))
            }
            Some((_, unit)) if !failed => {
                let error = Diagnostic::error("only a module can be compiled")
                    .at(Span::new(unit.source, 0..0));
                diagnostics
                    .push(error.with_help("start the file with `:- module(name, [predicate/2]).`"));
            }
            _ => {}
        }
        if !failed {
            recorded
                .iter_mut()
                .for_each(|(file, unit)| self.machine.pack(*file, unit));
        }
        (
            recorded.into_iter().map(|(_, unit)| unit).collect(),
            diagnostics,
        )
    }

    /// Reads one goal, whose `?-` and full stop are optional. On success `queries` has one entry.
    pub fn parse_query(&mut self, name: &str, text: &str) -> Loaded {
        let machine = &mut *self.machine;
        // A goal that is asked in a loop is kept once.
        let sources = &machine.sources;
        let recent = sources
            .ids()
            .rev()
            .take(RECENT_GOALS)
            .find(|&id| sources.name(id) == name && sources.text(id) == text);
        let source = recent.unwrap_or_else(|| machine.sources.add(name, text));
        let text = machine.sources.shared_text(source);
        let (mut reader, mut diagnostics) = (Reader::lenient(&text, source), Vec::new());
        let operators = &machine.program.module(ModuleId::USER).operators;
        let mut trees: Vec<_> =
            std::iter::from_fn(|| reader.read(&mut machine.atoms, operators, &mut diagnostics))
                .take(2)
                .collect();
        let quotes = machine.program.module(ModuleId::USER).quotes;
        (trees.iter_mut().flatten())
            .for_each(|tree| tree.spell_strings(quotes, &mut machine.atoms));
        match &trees[..] {
            [Some(tree)] => machine.add_query(tree, ModuleId::USER),
            [] => diagnostics.push(Diagnostic::error("syntax error: the goal is empty")),
            [_, Some(extra)] => diagnostics.push(
                Diagnostic::error("syntax error: text follows the goal's full stop")
                    .at(extra.span(extra.root()))
                    .with_help("join goals with commas"),
            ),
            _ => {}
        }
        diagnostics
            .into_iter()
            .for_each(|diagnostic| machine.loader.report(diagnostic));
        machine.loader.finish()
    }

    /// The faults of the loaded program and of these queries that show without a search.
    pub fn check(&mut self, queries: &[Query]) -> Vec<Diagnostic> {
        let mut diagnostics = self.machine.undefined_names(queries);
        if !diagnostics.is_empty() {
            return diagnostics;
        }
        for query in queries {
            let mut run = self.start(query, Mode::Check);
            run.session.machine.record.max_inferences = Some(CHECK_INFERENCES);
            run.next();
            let summary = run.finish();
            diagnostics.extend(summary.warnings);
            if let Outcome::Error(error) = summary.outcome {
                diagnostics.push(error);
            }
        }
        diagnostics
    }

    pub fn start(&mut self, query: &Query, mode: Mode) -> Run<'_> {
        let machine = &mut *self.machine;
        machine.reset();
        (machine.record.mode, machine.record.names, machine.column) =
            (mode, query.variables.clone(), 0);
        let state = machine
            .start(&query.term, query.module)
            .map_or_else(|ending| State::Ended(Some(ending)), |()| State::Fresh);
        if matches!(state, State::Fresh) {
            for (place, value) in &query.arguments {
                let term = machine.term_of(value);
                machine.heap.unify(machine.query_variables()[*place], term);
                // Answers leave out such names.
                machine.record.names[*place].insert(0, '_');
            }
        }
        Run {
            session: self,
            state,
            has_answered: false,
            started: Instant::now(),
            span: query.term.span(0),
        }
    }

    /// The name and arity of every predicate that a query can call, sorted.
    pub fn predicates(&self) -> Vec<(String, usize)> {
        let names = self
            .machine
            .program
            .callable_names(ModuleId::USER, &self.machine.atoms);
        names
            .into_iter()
            .map(|(name, arity)| (name.to_owned(), arity))
            .collect()
    }

    /// For each loaded file and library, its name and its `%!` blocks, with blank lines between. The
    /// file that was loaded last comes last.
    pub fn docs(&self) -> Vec<(String, String)> {
        let mut files: Vec<_> = self.machine.program.files.iter().enumerate().collect();
        files.sort_by_key(|&(id, _)| Some(id) == self.machine.loader.last_file);
        files
            .into_iter()
            .map(|(_, file)| (file.name.clone(), file.docs.to_string()))
            .collect()
    }

    /// A value in source notation, with the program's operators, fit to stand after `X = `.
    pub fn show(&self, value: &Value, interval: &dyn Fn(Interval) -> String) -> String {
        self.machine.show(value, interval)
    }
}

enum State {
    Fresh,
    Answered,
    /// By failure, unless there is an ending.
    Ended(Option<Ending>),
}

/// A query under way. Answers are found as they are asked for.
pub struct Run<'a> {
    session: &'a mut Session,
    state: State,
    has_answered: bool,
    started: Instant,
    span: Option<Span>,
}

impl Iterator for Run<'_> {
    type Item = Answer;

    fn next(&mut self) -> Option<Answer> {
        let machine = &mut *self.session.machine;
        let mut found = match self.state {
            State::Ended(_) => return None,
            State::Fresh => machine.run(false),
            State::Answered => machine.run(true),
        };
        while matches!(found, Ok(true)) && machine.store.has_false_equation(0) {
            found = machine.run(true);
        }
        if machine.record.computes_relax && machine.store.has_missed.get() {
            machine.record.suspect.get_or_insert_with(computed_relax);
        }
        let (state, answer) = match found {
            Ok(true) => match machine.answer() {
                Ok(answer) => (State::Answered, Some(answer)),
                Err(signal) => (State::Ended(machine.handle(signal).err()), None),
            },
            ended => (State::Ended(ended.err()), None),
        };
        self.state = state;
        self.has_answered |= answer.is_some();
        if answer
            .as_ref()
            .is_some_and(|answer| answer.status != Status::Possible)
        {
            machine.store.confirm_ends();
        }
        answer
    }
}

impl<'a> Run<'a> {
    pub fn session(&self) -> &Session {
        self.session
    }

    /// False if it is already known that no answer follows.
    pub fn has_choices(&self) -> bool {
        match self.state {
            State::Fresh => true,
            State::Answered => self.session.machine.has_choices(),
            State::Ended(_) => false,
        }
    }

    pub fn finish(self) -> Summary {
        self.finish_with_session().0
    }

    /// The summary, and the session that its diagnostics point into.
    pub fn finish_with_session(self) -> (Summary, &'a Session) {
        let abandoned = self.has_choices().then_some(Partial::Abandoned);
        let machine = &mut *self.session.machine;
        // A failure here is one of the caller's own output, which it finds out when it next writes.
        machine.output.flush().ok();
        let (inferences, mut record) = (machine.inferences(), std::mem::take(&mut machine.record));
        if machine.store.has_unproved_end() {
            record.partial.get_or_insert(Partial::GuessedEnd);
        }
        machine.reset();
        if !self.has_answered && matches!(self.state, State::Ended(None)) {
            record.warnings.extend(record.suspect.take());
        }
        let ending = if let State::Ended(ending) = self.state {
            ending
        } else {
            None
        };
        let halted = matches!(ending, Some(Ending::Halt)) && record.mode == Mode::Solve;
        let outcome = match (ending, record.stopped) {
            // Once a search has been skipped, the goals after it lack its values.
            (Some(Ending::Error(error)), _) if record.explanations.is_empty() => {
                Outcome::Error(Diagnostic {
                    span: error.span.or(self.span),
                    ..*error
                })
            }
            (_, Some(pending)) => Outcome::Stopped { pending },
            _ => record
                .partial
                .or(abandoned)
                .or(halted.then_some(Partial::Abandoned))
                .map_or(Outcome::Complete, Outcome::Partial),
        };
        let seconds = self.started.elapsed().as_secs_f64();
        let summary = Summary {
            outcome,
            stats: record.stats,
            inferences,
            seconds,
            warnings: record.warnings,
            explanations: record.explanations,
            halted,
        };
        (summary, self.session)
    }
}
