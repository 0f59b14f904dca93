//! The dialogue: reading commands, and writing what each gives.

use std::io::{self, BufRead, Write};

use super::commands::{Reply, State};
use super::stream;
use crate::search::Options;
use crate::syntax::{Diagnostic, Sources};

/// The worst that happened in a script.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    Answered,
    Stopped,
    Error,
}

pub struct Script {
    state: State,
    /// Where the next command starts, from 1.
    line: usize,
    column: usize,
}

pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

impl Script {
    /// Unless it `solves`, it only looks for errors.
    pub fn new(options: Options, solves: bool) -> Script {
        Script {
            state: State::new(options, solves),
            line: 1,
            column: 1,
        }
    }

    /// Answers each command as soon as it has come, until `exit`, the end of the input or Ctrl-C.
    pub fn run(&mut self, input: &mut dyn BufRead, output: &mut dyn Write) -> io::Result<Ending> {
        let mut ending = Ending::Answered;
        loop {
            let (command, mut sources) = (stream::next_command(input), Sources::default());
            let source = sources.add("", command.as_deref().unwrap_or_default());
            let (text, reply) = (sources.text(source), &mut String::new());
            let result = match &command {
                Ok(_) => self.state.execute(source, text, reply),
                Err(error) => Err(Diagnostic::error(error.to_string())),
            };
            match &result {
                Ok(Reply::Stopped) => ending = ending.max(Ending::Stopped),
                Ok(_) => {}
                Err(error) => {
                    ending = Ending::Error;
                    let (line, column) =
                        self.place(&text[..error.span.map_or(0, |span| span.start as usize)]);
                    *reply = format!(
                        "(error {})",
                        quoted(&format!("line {line} column {column}: {}", error.message))
                    );
                }
            }
            if !reply.is_empty() {
                writeln!(output, "{reply}")?;
                output.flush()?;
            }
            (self.line, self.column) = self.place(text);
            if text.is_empty() || matches!(result, Ok(Reply::Exit)) {
                return Ok(ending);
            } else if self.state.is_interrupted() {
                return Ok(ending.max(Ending::Stopped));
            }
        }
    }

    /// The line and the column after some more text.
    fn place(&self, text: &str) -> (usize, usize) {
        match text.rsplit_once('\n') {
            Some((_, last)) => (
                self.line + text.matches('\n').count(),
                1 + last.chars().count(),
            ),
            None => (self.line, self.column + text.chars().count()),
        }
    }
}
