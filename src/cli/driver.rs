//! Loads a model as the flags say, and prints what it answers.

use std::io::{self, Read};
use std::path::Path;

use super::arguments::{Input, Program};
use super::printer::Printer;
use super::screen::{self, ModelOutput};
use super::{Exit, signals};
use crate::api::{CancelToken, Error, Format, Loader, Model, Options, Progress, Purpose};
use crate::engine::Answer;
use crate::report;
use crate::syntax::Diagnostic;

pub const STANDARD_INPUT: &str = "-";

/// What stops a model, and what watches it.
#[derive(Default)]
pub struct Driver {
    pub interrupt: CancelToken,
    progress: Progress,
}

impl Driver {
    /// With `is_quiet`, what the model prints goes to standard error.
    pub fn loader(&self, program: &Program, options: Options, is_quiet: bool) -> Loader {
        (program.loader())
            .options(
                options
                    .cancel_token(&self.interrupt)
                    .progress(&self.progress),
            )
            .output(ModelOutput::new(is_quiet, self.interrupt.clone()))
    }

    /// Loads the file, with the goal in place of its queries, and shows the warnings. From here on,
    /// signals stop the model.
    pub fn load(&self, loader: Loader, input: &Input, purpose: Purpose) -> Result<Model, Error> {
        let (loader, heed_signals) = (loader.purpose(purpose), || {
            signals::stop_on_ctrl_c_or_termination(&self.interrupt)
        });
        if input.ulps > 0 && input.format() != Format::FPCORE {
            let error = Diagnostic::error("--ulps needs an FPCore file");
            return Err(Error::plain(
                error.with_help("in a model, write fl64(E, ulps(N))"),
            ));
        }
        let mut model = match &input.file {
            Some(_) if input.goal.is_some() && input.format() != Format::BOXLOG => {
                let error = Diagnostic::error("--goal needs a Boxlog model");
                return Err(Error::plain(
                    error.with_help("`boxlog convert` makes one from this file"),
                ));
            }
            Some(path) => open(
                loader.format(input.format).ulps(input.ulps),
                path,
                heed_signals,
            )?,
            None => {
                heed_signals();
                loader.empty()?
            }
        };
        screen::show(model.warnings());
        if let Some(goal) = input.goal.as_ref().filter(|_| !model.has_halted()) {
            model.set_goal("<goal>", goal)?;
            screen::show(model.warnings());
        }
        Ok(model)
    }

    /// Prints the answers of the query at this place for as long as `wanted`, which is asked while more
    /// may follow. Returns whether the query called `halt`.
    pub fn ask(
        &self,
        model: &mut Model,
        place: usize,
        printer: &mut Printer,
        wanted: &mut dyn FnMut(&Answer) -> bool,
    ) -> io::Result<bool> {
        let (text, _bar) = (
            model.queries()[place].clone(),
            printer.watch(&self.progress),
        );
        let mut answers = model.run(place).map_err(io::Error::other)?;
        printer.begin(&text, answers.names())?;
        while let Some(answer) = answers.next_in_full() {
            printer.answer(&answer, &|value| answers.show(value))?;
            if answers.may_have_more() && !wanted(&answer) {
                break;
            }
        }
        answers.end();
        let summary = answers.summary().expect("the query has ended");
        printer.end(summary, answers.sources(), &|value| answers.show(value))?;
        Ok(summary.halted)
    }
}

impl Input {
    pub fn format(&self) -> Format {
        (self.file.as_ref()).map_or(Format::BOXLOG, |path| {
            self.format.unwrap_or_else(|| Format::of(path))
        })
    }
}

/// Loads a file or standard input. While input is awaited, Ctrl-C should still end the process, so
/// `before_loading` is called only once it has come.
pub fn open(loader: Loader, path: &Path, before_loading: impl FnOnce()) -> Result<Model, Error> {
    if path == Path::new(STANDARD_INPUT) {
        return loader.reader("<stdin>", io::stdin().chain(AtEnd(Some(before_loading))));
    }
    before_loading();
    loader.file(path)
}

/// An empty stream that calls a function when it is reached.
struct AtEnd<F>(Option<F>);

impl<F: FnOnce()> Read for AtEnd<F> {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().into_iter().for_each(|call| call());
        Ok(0)
    }
}

pub fn explain(model: &mut Model, place: usize, ir: bool) -> io::Result<Exit> {
    let explanation = model.explain(place, ir).map_err(io::Error::other)?;
    screen::show(&explanation.warnings);
    screen::print(&explanation.text)?;
    match explanation.error {
        Some(error) if error.is_stopped() => {
            screen::print("Stopped before the query ended.\n\n").map(|()| Exit::Stopped)
        }
        Some(error) => refuse(&error, false),
        None => Ok(Exit::Answered),
    }
}

/// Reports a model that does not load, or that a limit stopped before any search.
pub fn refuse(error: &Error, json: bool) -> io::Result<Exit> {
    screen::show(error.diagnostics());
    if error.diagnostics().is_empty() {
        screen::note("Stopped while the file was read or prepared: nothing was searched.\n");
    }
    match (json, error.is_stopped()) {
        (true, true) => report::write_stopped_load(io::stdout())?,
        (true, false) => report::write_failure(&mut io::stdout(), &error.to_string())?,
        (false, _) => {}
    }
    io::Write::flush(&mut io::stdout())?;
    Ok(if error.is_stopped() {
        Exit::Stopped
    } else {
        Exit::Error
    })
}
