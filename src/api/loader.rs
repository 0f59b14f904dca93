//! How a model is loaded, and where what it prints goes.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Diagnostics, Error, Format, Model, Options};
use crate::engine::{Mode, Session, Settings};
use crate::formats::{Input, Reader};
use crate::library;
use crate::report::{TextStream, decimal};
use crate::syntax::{self, Sources};

/// Loads a [`Model`] with settings other than the defaults.
///
/// ```
/// use boxlog::{Capture, Format, Loader, Options};
///
/// let printed = Capture::default();
/// Loader::default().output(printed.clone()).source("hello.bxl", ":- write(hello).")?;
/// assert_eq!(printed.take(), "hello");
///
/// let mut system = Loader::default()
///     .format(Format::MINIBEX)
///     .options(Options::default().max_boxes(1000))
///     .source("root", "Variables x; Constraints x^2 = 2; end")?;
/// assert_eq!(system.run(0)?.count(), 2);
/// # Ok::<(), boxlog::Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct Loader {
    settings: Settings,
    format: Option<Format>,
    purpose: Purpose,
    ulps: u8,
    output: Option<Box<dyn Write + Send>>,
}

/// What a model is loaded for, which decides what the searches in its directives do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// They run.
    #[default]
    Run,
    /// They end their directive, and nothing is printed.
    Check,
    /// They succeed without searching, and nothing is printed.
    Explain,
}

impl Loader {
    /// The options of the load itself, and of the queries.
    pub fn options(mut self, options: Options) -> Self {
        self.settings.search = options;
        self
    }

    /// How to read the model. By default a file goes by its extension, and a text is Boxlog.
    pub fn format(self, format: impl Into<Option<Format>>) -> Self {
        Loader {
            format: format.into(),
            ..self
        }
    }

    /// By default, to be run.
    pub fn purpose(self, purpose: Purpose) -> Self {
        Loader { purpose, ..self }
    }

    /// Lets the maths library of an FPCore file be off by so many units in the last place. By default it rounds
    /// correctly. A Boxlog model says this itself, as in `fl64(exp(X), ulps(1))`.
    pub fn ulps(self, ulps: u8) -> Self {
        Loader { ulps, ..self }
    }

    /// Adds folders where `library(Name)` is looked for, after the importer's own.
    pub fn library_path(mut self, folders: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        (self.settings.library_path).extend(folders.into_iter().map(Into::into));
        self
    }

    /// The most bytes that Prolog's terms, frames and constraints may take.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.settings.memory_limit = bytes;
        self
    }

    /// Takes what the model prints, which otherwise goes to standard output.
    pub fn output(self, output: impl Write + Send + 'static) -> Self {
        Loader {
            output: Some(Box::new(output)),
            ..self
        }
    }

    /// Loads a file in any format, or a compiled library. Its directives run, and its queries do not.
    pub fn file(self, path: impl AsRef<Path>) -> Result<Model, Error> {
        let path = path.as_ref();
        match self.format.unwrap_or_else(|| Format::of(path)) {
            Format { read: None, .. } => self.empty()?.with(|model| model.consult(path)),
            Format {
                read: Some(read), ..
            } => {
                let (name, bytes) = (
                    &path.display().to_string(),
                    &syntax::read_bytes(path).map_err(Error::plain)?,
                );
                self.foreign(
                    read,
                    Input {
                        path: Some(path),
                        ..Input::new(name, bytes)
                    },
                )
            }
        }
    }

    /// Loads a text, which diagnostics call `name`. Its imports are relative to the current folder.
    pub fn source(self, name: &str, text: &str) -> Result<Model, Error> {
        match self.format.and_then(|format| format.read) {
            Some(read) => self.foreign(read, Input::new(name, text.as_bytes())),
            None => self.empty()?.with(|model| model.load_source(name, text)),
        }
    }

    /// As [`Loader::source`], with a text in UTF-8, UTF-16 or Latin-1. The time limit counts from its end.
    pub fn reader(self, name: &str, reader: impl Read) -> Result<Model, Error> {
        let Some(read) = self.format.and_then(|format| format.read) else {
            return self
                .empty()?
                .with(|model| model.load_text(|sources| sources.read_from(name, reader)));
        };
        let bytes = &syntax::read_limited(name, reader, 0).map_err(Error::plain)?;
        self.foreign(read, Input::new(name, bytes))
    }

    /// A Boxlog model with only the built-in predicates.
    pub fn empty(self) -> Result<Model, Error> {
        Ok(Model::of_session(self.session()?))
    }

    /// Checks a module and writes it as a compiled library, in one step. Gives its warnings.
    pub fn compile(
        self,
        source: impl AsRef<Path>,
        target: impl AsRef<Path>,
    ) -> Result<Diagnostics, Error> {
        let mut session = self.session()?;
        session.settings_mut().search.start_clock();
        let diagnostics = library::compile(&mut session, source.as_ref(), target.as_ref());
        Diagnostics::unless_failed(diagnostics, session.sources()).map_err(|mut error| {
            error.is_stopped = session.settings_mut().search.limits.is_out_of_time();
            error
        })
    }

    fn foreign(self, read: Reader, input: Input) -> Result<Model, Error> {
        let (mut options, mut sources) = (checked(self.settings.search)?, Sources::default());

        options.start_clock();
        match read(
            Input {
                ulps: self.ulps,
                ..input
            },
            &mut sources,
            &options.limits,
        ) {
            Ok(file) => Ok(Model::of_file(file, sources, options)),
            Err(error) => Err(Error::of_reading(error, &sources)),
        }
    }

    fn session(mut self) -> Result<Session, Error> {
        self.settings.search = checked(self.settings.search)?;
        let output = (self.output).unwrap_or_else(|| Box::new(TextStream::new(io::stdout())));
        let mut session = library::session(self.settings, output);
        session.set_interval_printer(decimal::in_term);
        session.set_directive_mode(match self.purpose {
            Purpose::Run => Mode::Solve,
            Purpose::Check => Mode::Check,
            Purpose::Explain => Mode::Explain { ir: false },
        });
        Ok(session)
    }
}

pub(super) fn checked(options: Options) -> Result<Options, Error> {
    options
        .fault()
        .map_or(Ok(options), |fault| Err(Error::saying(fault)))
}

/// Keeps what a model prints. Its clones share one buffer.
#[derive(Clone, Debug, Default)]
pub struct Capture(Arc<Mutex<Vec<u8>>>);

impl Capture {
    /// What has been printed since the last call.
    pub fn take(&self) -> String {
        String::from_utf8_lossy(&std::mem::take(&mut *self.lock())).into_owned()
    }

    fn lock(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
