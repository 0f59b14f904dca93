//! A loaded model, and all that can be asked of it.

use std::num::NonZeroUsize;
use std::path::Path;
use std::time::{Duration, Instant};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::direct::{self, Direct};
use super::loader::checked;
use super::{Answers, Diagnostics, Error, Format, Loader, Options, Term};
use crate::engine::{self, BUILTIN_DOCS, Loaded, Mode, Query, Session};
use crate::formats::{File, ReadError};
use crate::report::doc;
use crate::search::Checkpoint;
use crate::syntax::{Diagnostic, SourceId, Sources};

/// A loaded program or file, ready for queries. It can be moved to another thread.
///
/// ```
/// let mut model = boxlog::Model::from_source("root(X) :- { X**2 == 2 }.")?;
/// let mut answers = model.query("root(X), solve([X])")?;
/// for answer in &mut answers {
///     let (lo, hi) = answer?.get("X").and_then(boxlog::Value::bounds).unwrap();
///     assert!(hi - lo < 1e-8 && (lo * hi - 2.0).abs() < 1e-8);
/// }
/// assert_eq!(answers.outcome(), Some(boxlog::Outcome::Complete));
/// # Ok::<(), boxlog::Error>(())
/// ```
pub struct Model {
    body: Body,
    queries: Vec<String>,
    warnings: Diagnostics,
    has_halted: bool,
    /// The sources that were given as text.
    texts: Vec<SourceId>,
}

enum Body {
    Program(Program),
    File(Box<Foreign>),
}

struct Program {
    session: Session,
    queries: Vec<Query>,
}

// SAFETY: the engine counts references without atomics, for speed. Everything that it so counts is
// reachable only from these two fields: no static holds any, the output is `Send`, and this module
// hands out only plain data and borrows. So all of them change threads together.
unsafe impl Send for Program {}

/// A file in another tool's format.
struct Foreign {
    file: Box<dyn File>,
    sources: Sources,
    options: Options,
    /// What reading left of the time limit, which is all that the first query gets.
    time_left: Option<Duration>,
}

impl Model {
    /// Loads a file in any format, or a compiled library. Its directives run, and its queries do not.
    /// What it prints goes to standard output. A [`Loader`] gives more choice.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Loader::default().file(path)
    }

    /// Loads Boxlog source, whose imports are relative to the current folder.
    pub fn from_source(text: &str) -> Result<Self, Error> {
        Loader::default().source("<source>", text)
    }

    pub(super) fn of_session(session: Session) -> Model {
        Model {
            body: Body::Program(Program {
                session,
                queries: Vec::new(),
            }),
            queries: Vec::new(),
            warnings: Diagnostics::default(),
            has_halted: false,
            texts: Vec::new(),
        }
    }

    pub(super) fn of_file(file: Box<dyn File>, sources: Sources, options: Options) -> Model {
        let time_left =
            (options.limits.deadline).map(|end| end.saturating_duration_since(Instant::now()));
        Model {
            queries: file.queries(),
            warnings: Diagnostics::new(file.warnings().to_vec(), &sources),
            texts: sources.ids().collect(),
            body: Body::File(Box::new(Foreign {
                file,
                sources,
                options,
                time_left,
            })),
            has_halted: false,
        }
    }

    pub(super) fn with(
        mut self,
        load: impl FnOnce(&mut Model) -> Result<(), Error>,
    ) -> Result<Model, Error> {
        load(&mut self).map(|()| self)
    }

    /// Adds a Boxlog file or a compiled library, whose queries become the model's. Loading a file again
    /// replaces what it defined. After an error the model is as it was.
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        if Format::of(&path) != Format::BOXLOG {
            let path = path.as_ref().display();
            return Err(Error::saying(format!(
                "{path} is not a Boxlog model; `boxlog convert` makes one of it"
            )));
        }
        self.consult(path.as_ref())
    }

    pub(super) fn consult(&mut self, path: &Path) -> Result<(), Error> {
        self.load(|session| {
            session.settings_mut().search.start_clock();
            session.load_file(path)
        })
    }

    /// As [`Model::load_file`], with a text whose clauses add to those of earlier texts.
    pub fn load_source(&mut self, name: &str, text: &str) -> Result<(), Error> {
        self.load_text(|sources| Ok(sources.add(name, text)))
    }

    pub(super) fn load_text(
        &mut self,
        add: impl FnOnce(&mut Sources) -> Result<SourceId, Diagnostic>,
    ) -> Result<(), Error> {
        let source = add(self.program()?.session.sources_mut()).map_err(Error::plain)?;
        self.load(|session| {
            session.settings_mut().search.start_clock();
            session.load_source(source)
        })?;
        self.texts.push(source);
        Ok(())
    }

    /// Makes a goal the model's only query. Diagnostics call it `name`.
    pub fn set_goal(&mut self, name: &str, goal: &str) -> Result<(), Error> {
        self.load(|session| session.parse_query(name, goal))
    }

    fn load(&mut self, load: impl FnOnce(&mut Session) -> Loaded) -> Result<(), Error> {
        let program = self.program()?;
        let Loaded {
            queries,
            diagnostics,
            stopped,
            halted,
        } = load(&mut program.session);
        let warnings = Diagnostics::unless_failed(diagnostics, program.session.sources()).map_err(
            |mut error| {
                error.is_stopped = stopped;
                error
            },
        )?;
        let texts = queries.iter().map(|query| query.text.clone()).collect();
        program.queries = queries;
        (self.queries, self.warnings, self.has_halted) = (texts, warnings, halted);
        Ok(())
    }

    fn program(&mut self) -> Result<&mut Program, Error> {
        match &mut self.body {
            Body::Program(program) => Ok(program),
            Body::File(_) => Err(Error::plain(
                Diagnostic::error("only a Boxlog model takes goals and clauses")
                    .with_help("run this file's own queries, or convert it to Boxlog"),
            )),
        }
    }

    fn sources(&self) -> &Sources {
        match &self.body {
            Body::Program(program) => program.session.sources(),
            Body::File(foreign) => &foreign.sources,
        }
    }

    fn options_mut(&mut self) -> &mut Options {
        match &mut self.body {
            Body::Program(program) => &mut program.session.settings_mut().search,
            Body::File(foreign) => &mut foreign.options,
        }
    }

    /// The text or the name of each of the model's own queries.
    pub fn queries(&self) -> &[String] {
        &self.queries
    }

    /// The warnings of the last load, or of the last goal that was set.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// Whether a directive of the last load called `halt`, so that the rest was not read.
    pub fn has_halted(&self) -> bool {
        self.has_halted
    }

    /// Replaces all the options of later loads and queries.
    pub fn set_options(&mut self, options: Options) -> Result<(), Error> {
        if self.options_mut().checkpoint.is_some() {
            return Err(Error::saying(
                "the options cannot change once a checkpoint is open",
            ));
        }
        let options = checked(options)?;
        self.set_timeout(options.timeout);
        *self.options_mut() = options;
        Ok(())
    }

    /// Stops each later query after this long. At first there is no limit.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.options_mut().timeout = timeout;
        if let Body::File(foreign) = &mut self.body {
            foreign.time_left = None;
        }
    }

    /// Lets each later search use this many threads. At first it uses one.
    pub fn set_threads(&mut self, threads: NonZeroUsize) {
        let options = self.options_mut();
        *options = options.clone().threads(threads);
    }

    /// Resumes later queries from a checkpoint, which is made if it does not exist, and saves their
    /// searches there this often. They must come in the same order in every run.
    pub fn resume(&mut self, path: impl AsRef<Path>, every: Duration) -> Result<(), Error> {
        let (options, sources) = (self.options_mut().clone(), self.sources());
        // The embedded libraries change with each release, and a checkpoint is to outlive that.
        let is_own = |source: &SourceId| {
            self.texts.contains(source) || Path::new(sources.name(*source)).exists()
        };
        let texts = sources
            .ids()
            .filter(is_own)
            .map(|source| sources.text(source));
        let checkpoint = Checkpoint::open(path.as_ref(), every, texts, &options);
        self.options_mut().checkpoint =
            Some(checkpoint.map_err(|error| Error::saying(error.message))?);
        Ok(())
    }

    /// Writes the checkpoint, if there is one, with the state in which the last query was left.
    pub fn save(&mut self) -> Result<(), Error> {
        if let Body::Program(program) = &mut self.body {
            program.session.abandon();
        }
        let checkpoint = self.options_mut().checkpoint.as_deref();
        checkpoint
            .map_or(Ok(()), Checkpoint::save)
            .map_err(|error| Error::saying(error.message))
    }

    /// Starts a goal. The search advances as answers are taken.
    pub fn query(&mut self, goal: &str) -> Result<Answers<'_>, Error> {
        self.query_with(goal, &[])
    }

    /// The same, with data for some of the goal's variables. Answers leave those out.
    pub fn query_with(
        &mut self,
        goal: &str,
        arguments: &[(&str, Term)],
    ) -> Result<Answers<'_>, Error> {
        let session = &mut self.program()?.session;
        let mut loaded = session.parse_query("<goal>", goal);
        match loaded.queries.pop().filter(|_| !loaded.failed()) {
            Some(mut query) => {
                for (name, term) in arguments {
                    if !query.bind(name, term.in_full()?) {
                        return Err(Error::saying(format!("the goal has no variable {name}")));
                    }
                    // The linter has taken it for unbound.
                    let is_about = |warning: &Diagnostic| {
                        warning
                            .span
                            .is_some_and(|span| session.sources().slice(span) == *name)
                    };
                    loaded.diagnostics.retain(|warning| !is_about(warning));
                }
                Ok(start(session, &query, loaded.diagnostics))
            }
            None => Err(Error::new(loaded.diagnostics, session.sources())),
        }
    }

    /// Starts the query at this place in [`Model::queries`].
    pub fn run(&mut self, place: usize) -> Result<Answers<'_>, Error> {
        let text = query_text(&self.queries, place)?;
        Ok(match &mut self.body {
            Body::Program(Program { session, queries }) => {
                start(session, &queries[place], Vec::new())
            }
            Body::File(foreign) => {
                let (started, options) = (Instant::now(), foreign.timed());
                (options.checkpoint.iter()).for_each(|checkpoint| checkpoint.begin_query(text));
                let (names, task) = match foreign.file.pose(place, &options.limits) {
                    Ok((names, task)) => (names, Ok(task)),
                    Err(error) => (Vec::new(), Err(error)),
                };
                Answers::of_task(Direct::new(task, options, started), names, &foreign.sources)
            }
        })
    }

    /// Finds the faults of the model and of its queries that show without a search. Gives the warnings.
    pub fn check(&mut self) -> Result<Diagnostics, Error> {
        let (found, limits) = match &mut self.body {
            Body::Program(Program { session, queries }) => {
                session.settings_mut().search.start_clock();
                (
                    session.check(queries),
                    session.settings_mut().search.limits.clone(),
                )
            }
            Body::File(foreign) => {
                let limits = foreign.timed().limits;
                let fault = |place| match foreign.file.pose(place, &limits) {
                    Err(ReadError::Invalid(error)) => Some(error),
                    _ => None,
                };
                ((0..self.queries.len()).filter_map(fault).collect(), limits)
            }
        };
        let warnings = Diagnostics::unless_failed(found, self.sources())?;
        if limits.is_out_of_time() {
            Err(Error::stopped())
        } else {
            Ok(warnings)
        }
    }

    /// What the compiler makes of the query at this place, with Cranelift's code if `ir`.
    pub fn explain(&mut self, place: usize, ir: bool) -> Result<Explanation, Error> {
        let mut text = format!("?- {}.\n", query_text(&self.queries, place)?);
        let (warnings, error) = match &mut self.body {
            Body::Program(Program { session, queries }) => {
                session.settings_mut().search.start_clock();
                let mut run = session.start(&queries[place], Mode::Explain { ir });
                run.next();
                let summary = run.finish();
                for (goal, explanation) in &summary.explanations {
                    text += &format!("\n% {goal}\n{}\n\n", explanation.trim_end());
                }
                let error = match summary.outcome {
                    engine::Outcome::Error(error) => Some(ReadError::Invalid(error)),
                    engine::Outcome::Stopped { .. } => Some(ReadError::Stopped),
                    _ => None,
                };
                if error.is_none() && summary.explanations.is_empty() {
                    text += "Nothing is compiled: the query does not reach solve, narrow, minimize or maximize.\n\n";
                }
                (summary.warnings, error)
            }
            Body::File(foreign) => {
                let options = foreign.timed();
                let posed = foreign.file.pose(place, &options.limits);
                let explanation = posed.and_then(|(_, task)| direct::explain(&task, &options, ir));
                let error = explanation
                    .map(|found| text += &format!("\n{}\n\n", found.trim_end()))
                    .err();
                if error.is_some() {
                    text.clear();
                }
                (Vec::new(), error)
            }
        };
        Ok(Explanation {
            text,
            warnings: Diagnostics::new(warnings, self.sources()),
            error: error.map(|error| Error::of_reading(error, self.sources())),
        })
    }

    /// A Boxlog model that asks what this file of another format does.
    pub fn to_boxlog(&mut self) -> Result<String, Error> {
        let Body::File(foreign) = &mut self.body else {
            return Err(Error::saying("this model is in Boxlog already"));
        };
        let limits = foreign.timed().limits;
        (foreign.file.convert(&limits)).map_err(|error| Error::of_reading(error, &foreign.sources))
    }

    /// Every predicate that a goal can call, by name and arity.
    pub fn predicates(&self) -> Vec<Predicate> {
        let loaded = self.doc_comments();
        let texts = (loaded.iter().map(|(_, text)| &text[..])).chain(BUILTIN_DOCS.iter().copied());
        let mut docs = FxHashMap::<String, Vec<(Option<usize>, String)>>::default();
        for entry in texts
            .flat_map(doc::entries)
            .filter(|entry| !entry.is_module())
        {
            for (name, arity) in entry.subjects().zip(entry.arities()) {
                docs.entry(name.to_owned())
                    .or_default()
                    .push((arity, entry.help()));
            }
        }
        let predicate = |(name, arity): (String, usize)| {
            let all = docs.get(&name).into_iter().flatten();
            let fitting = all.filter(|(own, _)| own.is_none_or(|own| own == arity));
            let pages: IndexSet<&str> = fitting.map(|(_, page)| &page[..]).collect();
            Predicate {
                doc: (!pages.is_empty()).then(|| pages.into_iter().collect()),
                name,
                arity,
            }
        };
        self.predicate_names().into_iter().map(predicate).collect()
    }

    pub(crate) fn predicate_names(&self) -> Vec<(String, usize)> {
        match &self.body {
            Body::Program(program) => program.session.predicates(),
            Body::File(_) => Vec::new(),
        }
    }

    /// For each loaded text, file and library, its name and what holds its doc comments. The latest
    /// file comes last.
    pub(crate) fn doc_comments(&self) -> Vec<(String, String)> {
        match &self.body {
            Body::Program(Program { session, .. }) => {
                let sources = session.sources();
                let text =
                    |&id: &SourceId| (sources.name(id).to_owned(), sources.text(id).to_owned());
                self.texts.iter().map(text).chain(session.docs()).collect()
            }
            Body::File(_) => Vec::new(),
        }
    }
}

impl Foreign {
    /// The options, with the time limit counted from now.
    fn timed(&mut self) -> Options {
        let mut options = self.options.clone();
        options.timeout = options
            .timeout
            .map(|time| self.time_left.take().map_or(time, |left| left.min(time)));
        options.start_clock();
        options
    }
}

fn query_text(queries: &[String], place: usize) -> Result<&String, Error> {
    let missing = || {
        Error::saying(format!(
            "there is no query at place {place}: the model has {}",
            queries.len()
        ))
    };
    queries.get(place).ok_or_else(missing)
}

fn start<'a>(session: &'a mut Session, query: &Query, warnings: Vec<Diagnostic>) -> Answers<'a> {
    let options = &mut session.settings_mut().search;
    options.start_clock();
    (options.checkpoint.iter()).for_each(|checkpoint| checkpoint.begin_query(&query.text));
    Answers::of_run(
        session.start(query, Mode::Solve),
        query.names.clone(),
        warnings,
    )
}

/// What the compiler makes of a query.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// The page that `boxlog explain` prints, as far as the query came.
    pub text: String,
    /// The likely slips on the way.
    pub warnings: Diagnostics,
    /// What ended it early, if anything did.
    pub error: Option<Error>,
}

/// A predicate that goals can call.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Predicate {
    /// Its name, without quotes.
    pub name: String,
    /// The number of its arguments.
    pub arity: usize,
    /// Its doc comments, as the REPL's `help` prints them.
    pub doc: Option<String>,
}
