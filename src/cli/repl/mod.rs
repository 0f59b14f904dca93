//! The REPL: queries, clauses and commands, from a line editor or a pipe.

mod editor;
mod help;
mod request;

use std::cell::Cell;
use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

use console::{Key, Term};

use super::arguments::TextOptions;
use super::arguments::{self, Output};
use super::driver::{self, Driver};
use super::printer::Printer;
use super::{Exit, progress, screen, signals};
use crate::api::{Error, Format, Model};
use crate::engine::Answer;
use crate::report::text::Style;
use crate::report::text::may_pave;
use crate::syntax::{MAX_SOURCE_BYTES, boxlog};
use editor::Editor;
use request::Request;

enum Input {
    Terminal(Box<Editor>),
    Pipe,
}

struct Repl {
    model: Model,
    input: Input,
    driver: Driver,
    /// What `:reload` loads.
    files: Vec<PathBuf>,
    /// What `:plot` draws.
    last: Option<String>,
    timing: bool,
    text: TextOptions,
    failed: bool,
    done: bool,
}

pub fn run(arguments: &arguments::Repl) -> io::Result<Exit> {
    let input = match io::stdin().is_terminal() {
        true => Input::Terminal(Box::new(Editor::new()?)),
        false => Input::Pipe,
    };
    let driver = Driver::default();
    let mut repl = Repl {
        model: (driver
            .loader(&arguments.program, arguments.search.options(), false)
            .empty())
        .map_err(io::Error::other)?,
        driver,
        input,
        files: Vec::new(),
        last: None,
        timing: false,
        text: arguments.text,
        failed: false,
        done: false,
    };
    if repl.is_interactive() {
        signals::stop_on_ctrl_c(&repl.driver.interrupt);
        screen::print(&format!(
            "Boxlog {}. Type help. for help, and Ctrl-D to leave.\n",
            env!("CARGO_PKG_VERSION")
        ))?;
    }
    repl.load(arguments.files.clone())?;
    while !repl.done
        && let Some(text) = repl.read("?- ", request::is_whole)?
    {
        for piece in request::split(&text) {
            if !repl.done {
                repl.driver.interrupt.reset();
                let defined = |name: &str, arity| {
                    repl.model
                        .predicate_names()
                        .contains(&(name.to_owned(), arity))
                };
                repl.serve(request::parse(piece, defined))?;
            }
        }
    }
    // A person has seen each error. A script has only the exit status.
    Ok(if repl.failed && !repl.is_interactive() {
        Exit::Error
    } else {
        Exit::Answered
    })
}

impl Repl {
    fn output(&self) -> Output {
        Output {
            text: self.text,
            ..Output::default()
        }
    }

    fn is_interactive(&self) -> bool {
        matches!(self.input, Input::Terminal(_))
    }

    /// Reads lines until the text is whole. `None` at the end of the input.
    fn read(&mut self, prompt: &str, is_whole: fn(&str) -> bool) -> io::Result<Option<String>> {
        if let Input::Terminal(editor) = &mut self.input {
            let predicates = self.model.predicate_names();
            return editor.read(
                prompt,
                is_whole,
                predicates.into_iter().map(|(name, _)| name),
            );
        }
        let mut bytes = Vec::new();
        let mut stdin = io::Read::take(io::stdin().lock(), MAX_SOURCE_BYTES as u64 + 1);
        loop {
            let start = bytes.len();
            let ended = stdin.read_until(b'\n', &mut bytes)? == 0;
            if bytes.len() > MAX_SOURCE_BYTES {
                self.fail(&format!(
                    "the input is longer than the limit of {} MiB",
                    MAX_SOURCE_BYTES >> 20
                ));
                return Ok(None);
            }
            // Only a first line, or one with a full stop, can complete a request.
            if ended || start == 0 || bytes[start..].contains(&b'.') {
                let text = String::from_utf8_lossy(&bytes);
                let text = text.trim_start_matches('\u{feff}');
                if ended || is_whole(text) {
                    return Ok((!bytes.is_empty()).then(|| text.to_owned()));
                }
            }
        }
    }

    fn fail(&mut self, message: &str) {
        screen::complain(message);
        self.failed = true;
    }

    /// Shows the diagnostics of a load, and tells whether it succeeded.
    fn accept(&mut self, loaded: Result<(), Error>) -> bool {
        match &loaded {
            Ok(()) => {
                screen::show(self.model.warnings());
                self.done |= self.model.has_halted();
            }
            Err(error) => {
                screen::show(error.diagnostics());
                self.failed = true;
            }
        }
        loaded.is_ok()
    }

    /// Makes a goal the model's query, if it can be read.
    fn set_goal(&mut self, goal: &str) -> bool {
        let parsed = self.model.set_goal("<query>", goal);
        self.accept(parsed)
    }

    fn serve(&mut self, request: Request<'_>) -> io::Result<()> {
        match request {
            Request::Nothing => {}
            Request::Quit => self.done = true,
            Request::Invalid(message) => self.fail(&message),
            Request::Help(topic) => match help::about(&topic, &self.model) {
                Ok(page) => screen::print(&page)?,
                Err(message) => self.fail(&message),
            },
            Request::Load(files) => self.load(files)?,
            Request::Reload if self.files.is_empty() => {
                screen::print("No file has been loaded.\n")?
            }
            Request::Reload => self.load(self.files.clone())?,
            Request::Clauses(text) => self.add(&text)?,
            Request::EnterClauses => self.enter_clauses()?,
            Request::All => {
                self.text.all = !self.text.all;
                screen::print(if self.text.all {
                    "Every box is listed.\n"
                } else {
                    "Pavings are summed up.\n"
                })?;
            }
            Request::Digits(digits) => self.text.digits = digits,
            Request::Timing => {
                self.timing = !self.timing;
                screen::print(if self.timing {
                    "Timing is on.\n"
                } else {
                    "Timing is off.\n"
                })?;
            }
            Request::Query { goal, timed } => {
                if self.set_goal(goal) {
                    self.ask(
                        0,
                        &Output {
                            stats: timed || self.timing,
                            ..self.output()
                        },
                        false,
                    )?;
                    self.last = Some(goal.to_owned());
                }
            }
            Request::Explain(goal) => {
                if self.set_goal(goal) {
                    self.failed |= driver::explain(&mut self.model, 0, false)? == Exit::Error;
                }
            }
            Request::Plot(file, axes, scale) => match self.last.clone() {
                Some(goal) => {
                    let output = Output {
                        plot: Some(file),
                        axes: Some(axes),
                        scale,
                        ..self.output()
                    };
                    if self.set_goal(&goal) {
                        self.ask(0, &output, true)?;
                    }
                }
                None => self.fail("there is nothing to plot: ask a query first"),
            },
        }
        Ok(())
    }

    fn load(&mut self, files: Vec<PathBuf>) -> io::Result<()> {
        for file in files {
            let named = ["bxl", "pl"].map(|extension| file.with_added_extension(extension));
            let file = named
                .into_iter()
                .find(|named| !file.is_file() && named.is_file())
                .unwrap_or(file);
            // A file that fails is remembered too, to be mended and reloaded.
            if file.is_file() && Format::of(&file) == Format::BOXLOG && !self.files.contains(&file)
            {
                self.files.push(file.clone());
            }
            let loaded = self.model.load_file(&file);
            if self.accept(loaded) {
                if self.is_interactive() {
                    screen::print(&format!("Loaded {}.\n", file.display()))?;
                }
                // Running a file's queries could take hours, so they are only offered.
                if let Input::Terminal(editor) = &mut self.input
                    && !self.model.queries().is_empty()
                {
                    (self.model.queries().iter())
                        .for_each(|query| editor.remember(&format!("{query}.")));
                    screen::print("Its queries were not run: press Up to recall them.\n")?;
                }
            }
        }
        Ok(())
    }

    fn add(&mut self, text: &str) -> io::Result<()> {
        let loaded = self.model.load_source("<input>", text);
        if !self.accept(loaded) {
            return Ok(());
        }
        if self.is_interactive() {
            screen::print("Done.\n")?;
        }
        (0..self.model.queries().len()).try_for_each(|place| self.ask(place, &self.output(), true))
    }

    fn enter_clauses(&mut self) -> io::Result<()> {
        if self.is_interactive() {
            screen::print("Enter clauses. End with an empty line or end_of_file.\n")?;
        }
        let mut clauses = String::new();
        while let Some(text) = self.read("|: ", boxlog::is_complete)? {
            match text.trim() {
                "end_of_file." => break,
                "" if self.is_interactive() => break,
                _ => clauses += &format!("{}\n", text.trim_end()),
            }
        }
        self.add(&clauses)
    }

    /// On a terminal, waits for a key between answers unless `all` are wanted.
    fn ask(&mut self, place: usize, output: &Output, all: bool) -> io::Result<()> {
        let all = Cell::new(all || !self.is_interactive() || !io::stdout().is_terminal());
        let mut wanted = |answer: &Answer| {
            // Nobody wants a paving box by box.
            all.set(all.get() || may_pave(answer));
            all.get() || progress::hidden(|| wants_more(&all))
        };
        let mut printer = Printer::new(
            output,
            Style {
                is_repl: true,
                ..Style::default()
            },
        )?;
        self.done |= self
            .driver
            .ask(&mut self.model, place, &mut printer, &mut wanted)?;
        let written = printer.close()? != Exit::Error;
        self.failed |= !written;
        match &output.plot {
            Some(file) if written => screen::print(&format!("Wrote {}.\n", file.display())),
            _ => Ok(()),
        }
    }
}

fn wants_more(all: &Cell<bool>) -> bool {
    let terminal = Term::stdout();
    terminal.write_str("(; next, a all, Enter stop) ").ok();
    let wanted = loop {
        match terminal.read_key_raw() {
            Ok(Key::Char(';' | ' ' | 'n') | Key::Tab) => break true,
            Ok(Key::Char('a')) => {
                all.set(true);
                break true;
            }
            Ok(Key::Enter | Key::CtrlC | Key::Escape | Key::Char('.' | 'q' | '\u{4}')) | Err(_) => {
                break false;
            }
            Ok(_) => {}
        }
    };
    terminal.clear_line().ok();
    wanted
}
