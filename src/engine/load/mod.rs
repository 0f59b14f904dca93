//! Loading sources: their clauses, directives, queries, modules and imports.

mod clause;
mod find;
mod image;
mod import;
mod lint;
mod module;
mod slips;

use std::path::PathBuf;
use std::rc::Rc;
use std::time::Instant;

use rustc_hash::FxHashSet;

pub use find::locate;
pub use image::{Decoder, LoadAction, Unit};
pub use lint::{goals, unknown_functions};
pub use slips::missing_braces;

use self::image::Bundle;
use super::builtins::Table;
use super::machine::{Ending, Machine, Success};
use super::program::{Clause, FileId, Miscompile, ModuleId, PredicateId, Shape};
use super::term::Stored;
use super::{Loaded, Mode, Query};
use crate::syntax::boxlog::{Atom, Class, Reader, Tree, tokens};
use crate::syntax::{Diagnostic, SourceId, Span};

pub const BUILTINS: Table = &[
    ("module", 2, module::module),
    ("use_module", 1, |machine| {
        import::use_module(machine, false)
    }),
    ("use_module", 2, |machine| {
        import::use_module(machine, false)
    }),
    ("ensure_loaded", 1, |machine| {
        import::use_module(machine, false)
    }),
    ("consult", 1, |machine| import::use_module(machine, false)),
    ("reexport", 1, |machine| import::use_module(machine, true)),
    ("reexport", 2, |machine| import::use_module(machine, true)),
    ("initialization", 1, initialization),
    ("initialization", 2, initialization),
    ("$add_clause", 1, add_clause),
];

/// Loading reports this many errors, and as many warnings. More would bury the first.
const MAX_DIAGNOSTICS: usize = 100;

/// Bytes of source between checks of the limits.
const BYTES_PER_CHECK: usize = 1 << 16;

/// A source that is being loaded.
pub struct Loading {
    file: Option<FileId>,
    /// What its imports are relative to.
    folder: PathBuf,
    module: ModuleId,
    /// It is part of the binary: it gets no warnings, and errors in it point at its caller.
    embedded: bool,
    /// Whether it has had a clause, after which it is too late to declare a module.
    has_clauses: bool,
    /// If it has declared a module, the place of that directive.
    declaration: Option<Option<Span>>,
    last: Option<PredicateId>,
    defined: FxHashSet<PredicateId>,
    /// The goals to run once it has loaded.
    postponed: Vec<(Stored, Option<Span>)>,
    /// If it comes from a compiled library, that library and its place there.
    bundle: Option<(Rc<Bundle>, usize)>,
    /// If it is being compiled, its place in [`Loader::recorded`].
    unit: Option<usize>,
}

impl Loading {
    pub fn new(module: ModuleId) -> Self {
        Self {
            file: None,
            folder: PathBuf::new(),
            module,
            embedded: module == ModuleId::SYSTEM,
            has_clauses: false,
            declaration: None,
            last: None,
            defined: FxHashSet::default(),
            postponed: Vec::new(),
            bundle: None,
            unit: None,
        }
    }
}

pub struct Loader {
    pub started: Instant,
    /// What the solving goals of directives do.
    pub mode: Mode,
    pub decoder: Option<Decoder>,
    /// While a library is being compiled: what each file loaded so far has done.
    pub recorded: Option<Vec<(FileId, Unit)>>,
    /// The file that the user loaded last.
    pub last_file: Option<FileId>,
    /// The outermost source is one that the user asked for, whose queries are wanted.
    pub keeps_queries: bool,
    stack: Vec<Loading>,
    loaded: Loaded,
    errors: usize,
    /// The place of the directive being run.
    directive: Option<Span>,
}

impl Default for Loader {
    fn default() -> Self {
        Self {
            started: Instant::now(),
            mode: Mode::Solve,
            decoder: None,
            recorded: None,
            last_file: None,
            keeps_queries: false,
            stack: Vec::new(),
            loaded: Loaded::default(),
            errors: 0,
            directive: None,
        }
    }
}

impl Loader {
    /// The file being loaded.
    pub fn file(&self) -> Option<FileId> {
        self.stack.last()?.file
    }

    /// The folder of the file being loaded, unless that is part of the binary.
    pub fn folder(&self) -> Option<&PathBuf> {
        self.stack
            .iter()
            .rfind(|loading| !loading.embedded)
            .map(|loading| &loading.folder)
    }

    fn current(&mut self) -> &mut Loading {
        self.stack.last_mut().expect("a source is being loaded")
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        let count = if diagnostic.is_error() {
            self.errors
        } else {
            self.loaded.diagnostics.len().saturating_sub(self.errors)
        };
        self.errors += usize::from(diagnostic.is_error());
        if count < MAX_DIAGNOSTICS {
            self.loaded.diagnostics.push(diagnostic);
        }
    }

    /// Takes what has been loaded and reported since the last call.
    pub fn finish(&mut self) -> Loaded {
        self.errors = 0;
        let mut loaded = std::mem::take(&mut self.loaded);
        if loaded.failed() || loaded.halted {
            loaded.queries.clear();
        }
        loaded
    }

    fn has_ended(&self) -> bool {
        self.errors >= MAX_DIAGNOSTICS || self.loaded.stopped || self.loaded.halted
    }
}

/// Source text on one line, without its comments.
pub fn one_line(text: &str) -> String {
    let (mut line, mut end) = (String::new(), 0);
    for (_, range) in tokens(text).filter(|(class, _)| *class != Class::Comment) {
        if range.start > end && !line.is_empty() {
            line.push(' ');
        }
        end = range.end;
        line.push_str(&text[range]);
    }
    line
}

fn located(diagnostic: Diagnostic, span: Option<Span>) -> Diagnostic {
    Diagnostic {
        span: diagnostic.span.or(span),
        ..diagnostic
    }
}

impl Machine {
    /// Does some loading, and takes it all back if it reports an error.
    pub fn transaction(&mut self, work: impl FnOnce(&mut Self)) -> Loaded {
        let before = (
            self.program.clone(),
            self.globals.clone(),
            self.loader.last_file,
        );
        work(self);
        let loaded = self.loader.finish();
        if loaded.failed() {
            self.program.restore(before.0);
            (self.globals, self.loader.last_file) = (before.1, before.2);
        }
        loaded
    }

    /// Runs `steps` with a source as the one being loaded, and gives the module that it ends in.
    fn within(&mut self, loading: Loading, steps: impl FnOnce(&mut Self)) -> ModuleId {
        self.loader.stack.push(loading);
        steps(self);
        self.check_exports();
        let module = self.loader.current().module;
        for (goal, span) in std::mem::take(&mut self.loader.current().postponed) {
            self.run_directive(&goal, span);
        }
        self.loader.stack.pop();
        module
    }

    pub fn load_text(&mut self, source: SourceId, loading: Loading) -> ModuleId {
        self.within(loading, |machine| {
            let text = machine.sources.shared_text(source);
            let (mut reader, mut diagnostics) = (Reader::new(&text, source), Vec::new());
            let mut checked = 0;
            while !machine.loader.has_ended() {
                let operators = &machine
                    .program
                    .module(machine.loader.current().module)
                    .operators;
                let Some(tree) = reader.read(&mut machine.atoms, operators, &mut diagnostics)
                else {
                    break;
                };
                diagnostics
                    .drain(..)
                    .for_each(|diagnostic| machine.loader.report(diagnostic));
                if let Some(mut tree) = tree {
                    let module = machine.loader.current().module;
                    tree.spell_strings(machine.program.module(module).quotes, &mut machine.atoms);
                    machine.take_tree(&tree);
                    let span = tree.span(tree.root());
                    if span.range().end > checked + BYTES_PER_CHECK {
                        checked = span.range().end;
                        machine.check_loading_time(span);
                    }
                }
            }
        })
    }

    fn check_loading_time(&mut self, reached: Span) {
        if !self.loader.has_ended() && self.settings.search.limits.is_out_of_time() {
            self.loader.loaded.stopped = true;
            let error = Diagnostic::error("a limit or an interrupt stopped the loading here");
            self.loader.report(error.at(reached));
        }
    }

    fn take_tree(&mut self, tree: &Tree) {
        let (root, embedded) = (tree.root(), self.loader.current().embedded);
        match tree.callable(root) {
            Some((Atom::QUERY, &[_]))
                if self.loader.stack.len() > 1 || !self.loader.keeps_queries => {}
            Some((Atom::QUERY, &[_])) => {
                let module = self.loader.current().module;
                self.add_query(tree, module);
            }
            Some((Atom::NECK, &[goal])) => {
                let term = Stored::from_tree(tree, goal, !embedded);
                self.lint(tree, &term, Some(0), false);
                self.take(LoadAction::Directive(term));
            }
            _ => {
                let term = Stored::from_tree(tree, root, !embedded);
                self.lint(tree, &term, Clause::parts(&term).1, true);
                self.take(LoadAction::Clause(term));
            }
        }
    }

    /// Adds a query, which may lack its `?-`, to those loaded.
    pub fn add_query(&mut self, tree: &Tree, module: ModuleId) {
        let goal = match tree.callable(tree.root()) {
            Some((Atom::QUERY, &[goal])) => goal,
            _ => tree.root(),
        };
        let term = Stored::from_tree(tree, goal, true);
        self.lint(tree, &term, Some(0), false);
        let variables: Vec<String> = tree
            .variables
            .iter()
            .map(|variable| variable.name.clone())
            .collect();
        let names = variables
            .iter()
            .filter(|name| !name.starts_with('_'))
            .cloned()
            .collect();
        let text = one_line(self.sources.slice(tree.span(goal)));
        self.loader.loaded.queries.push(Query {
            text,
            names,
            variables,
            term: Rc::new(term),
            module,
            arguments: Vec::new(),
        });
    }

    fn take(&mut self, step: LoadAction) {
        if let Some(unit) = self.loader.current().unit
            && let Some(recorded) = &mut self.loader.recorded
        {
            recorded[unit].1.steps.push(step.unpacked());
        }
        match step {
            LoadAction::Clause(term) if term.pair(0, Atom::GRAMMAR_RULE).is_some() => {
                let (span, name) = (term.span(0), self.atoms.intern("$grammar_rule"));
                self.run_directive(&term.wrapped(name), span);
            }
            LoadAction::Clause(term) => self.add_source_clause(term),
            LoadAction::Rule(rule) => {
                self.add_to_source(Some(rule.functor), Some(rule.span), |module| {
                    Clause::unindexed(rule.term, rule.relation, module)
                })
            }
            LoadAction::Directive(goal) => self.run_directive(&goal, goal.span(0)),
        }
    }

    fn run_directive(&mut self, goal: &Stored, span: Option<Span>) {
        // After an error, only the directives that bear on how the rest is read are worth running.
        let shapes_syntax = goal.functor(0).is_some_and(|goal| {
            matches!(
                self.atoms.name(goal.name),
                "op" | "set_prolog_flag" | "module" | "use_module" | "ensure_loaded" | "reexport"
            )
        });
        if self.loader.has_ended() || self.loader.errors > 0 && !shapes_syntax {
            return;
        }
        let (module, outer) = (
            self.loader.current().module,
            std::mem::replace(&mut self.loader.directive, span),
        );
        let (result, warnings) = self.aside(|machine| {
            machine.record.mode = machine.loader.mode;
            let result = machine
                .start(goal, module)
                .and_then(|()| machine.run(false));
            let record = &mut machine.record;
            if matches!(result, Ok(false)) {
                record.warnings.extend(record.suspect.take());
            }
            (result, std::mem::take(&mut record.warnings))
        });
        self.loader.directive = outer;
        warnings
            .into_iter()
            .for_each(|warning| self.loader.report(warning));
        let diagnostic = match result {
            Ok(true) => return,
            Ok(false) => Diagnostic::warning("this directive failed"),
            Err(Ending::Error(error)) => *error,
            Err(Ending::Halt) => {
                return self.loader.loaded.halted = self.loader.mode == Mode::Solve;
            }
            Err(Ending::Stop) => {
                self.loader.loaded.stopped = true;
                Diagnostic::error("a limit or an interrupt stopped this directive")
            }
        };
        self.loader.report(located(diagnostic, span));
    }

    /// Prepares fresh stacks to run a goal.
    pub fn start(&mut self, goal: &Stored, module: ModuleId) -> Result<(), Ending> {
        let mentions = self.program.mentions.with(&self.atoms, goal);
        self.store.relax = match mentions.optimum {
            true => mentions.relax.max(self.settings.search.relax),
            false => 0.0,
        };
        self.record.goal = goal.span(0);
        self.record.computes_relax = mentions.computes_relax;
        self.store.limits = self.settings.search.limits.clone();
        match self.compile(goal, module, Shape::Goal) {
            Ok(code) => {
                self.begin(code, goal.variables, module);
                Ok(())
            }
            Err(signal) => self.handle(signal),
        }
    }

    fn lint(&mut self, tree: &Tree, term: &Stored, body: Option<usize>, is_clause: bool) {
        if term.spans.is_empty() {
            return;
        }
        let goals = body
            .map(|body| goals(&self.atoms, term, body))
            .unwrap_or_default();
        for goal in goals.iter().filter(|goal| {
            goal.extra == 0
                && term.callable(goal.place).is_none()
                && term.slot(goal.place).is_none()
                && goal.is_control
        }) {
            self.loader.report(located(
                Diagnostic::error(Miscompile::NotCallable(goal.place).explain().1),
                term.span(goal.place),
            ));
        }
        for warning in lint::warnings(&self.atoms, tree, term, &goals, is_clause) {
            self.loader.report(warning);
        }
        let source = slips::Source {
            atoms: &self.atoms,
            tree,
            term,
            goals: &goals,
            is_clause,
        };
        for warning in source.read(&mut self.program.hints) {
            self.loader.report(warning);
        }
    }
}

fn initialization(machine: &mut Machine) -> Success {
    let mut goal = machine.save(machine.argument(0));
    goal.snapshots.clear();
    let span = machine.loader.directive;
    match machine.loader.stack.last_mut() {
        Some(loading) => loading.postponed.push((goal, span)),
        None => {
            return Err(machine.model_error(
                "initialization/1 is a directive: write it after `:-` in a file".to_owned(),
            ));
        }
    }
    Ok(true)
}

/// Adds the translation of a grammar rule to the source being loaded.
fn add_clause(machine: &mut Machine) -> Success {
    machine.expect_tree(machine.argument(0), Machine::COMPILED_CELLS_PER_CELL)?;
    let term = machine.save(machine.argument(0));
    let is_loading = !machine.loader.stack.is_empty();
    if is_loading {
        machine.add_source_clause(term);
    }
    Ok(is_loading)
}
