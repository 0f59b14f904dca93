//! The command line and the REPL.

mod ampl;
mod arguments;
mod commands;
mod driver;
mod printer;
mod progress;
mod ranks;
mod repl;
mod screen;
mod signals;
mod smtlib;

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::process::ExitCode;

use clap::Parser;

use crate::report::is_printable;
use arguments::{Arguments, Command};

/// Passes over expressions may recurse as deep as the readers' nesting limits allow. Only the pages
/// that are touched cost memory.
const STACK_BYTES: usize = 256 << 20;

/// How a command went. Of two, the greater is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Answered,
    NoAnswer,
    Stopped,
    Error,
}

impl Exit {
    fn code(self) -> u8 {
        match self {
            Self::Answered => 0,
            Self::NoAnswer => 1,
            Self::Error => 2,
            Self::Stopped => 3,
        }
    }
}

/// What a shell reports for a process whose reader has gone: 128 + SIGPIPE.
const CLOSED_PIPE: u8 = 141;

/// Runs the `boxlog` program with this process's arguments.
pub fn command_line() -> ExitCode {
    signals::explain_illegal_instructions();
    ExitCode::from(command_line_with(std::env::args_os().collect()))
}

/// The same with these arguments, of which the first is the program's name. Gives the exit status.
pub fn command_line_with(arguments: Vec<OsString>) -> u8 {
    let arguments = &arguments[..];
    let work = move || match perform(arguments) {
        Ok(exit) => exit.code(),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => CLOSED_PIPE,
        Err(error) => {
            screen::note(&format!(
                "Error: cannot write the output: {}\n",
                cause(&error)
            ));
            Exit::Error.code()
        }
    };
    std::thread::scope(|scope| {
        match std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, work)
        {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            // A tight cap on memory or threads still leaves room for everyday models.
            Err(_) => work(),
        }
    })
}

fn perform(arguments: &[OsString]) -> io::Result<Exit> {
    let (flags, rest): (Vec<_>, Vec<_>) = arguments
        .iter()
        .skip(1)
        .partition(|&word| word == ampl::FLAG);
    match flags.is_empty() {
        true => parse(arguments).map_or(Ok(Exit::Error), dispatch),
        false => ampl::solve(&rest),
    }
}

/// The arguments, or nothing once their fault has been reported.
fn parse(arguments: &[OsString]) -> Option<Arguments> {
    let is_plain = || {
        arguments
            .iter()
            .all(|argument| is_printable(&argument.to_string_lossy()))
    };
    match Arguments::try_parse_from(arguments) {
        Ok(arguments) => Some(arguments),
        // clap would quote the argument as it is, and a shell's wildcard brings in any file's name.
        Err(error) if error.use_stderr() && !is_plain() => {
            screen::note(&error.to_string());
            None
        }
        Err(error) => error.exit(),
    }
}

fn dispatch(arguments: Arguments) -> io::Result<Exit> {
    match arguments.command {
        None => repl::run(&arguments::Repl::parse_from(["boxlog"])),
        Some(Command::Repl(arguments)) => repl::run(&arguments),
        Some(Command::Run(arguments)) => ranks::on_first_rank(|| commands::run(&arguments)),
        Some(Command::Check {
            input,
            json,
            program,
        }) => commands::check(&input, json, &program),
        Some(Command::Explain {
            input,
            ir,
            search,
            program,
        }) => commands::explain(&input, ir, &search, &program),
        Some(Command::Compile {
            file,
            output,
            program,
        }) => commands::compile(&file, output, &program),
        Some(Command::Convert { file, format }) => commands::convert(&file, format),
        Some(Command::Doc { file, program }) => commands::doc(file.as_deref(), &program),
        Some(Command::Completions { shell }) => commands::completions(shell),
    }
}

/// An operating system's error in plain words, without its number.
fn cause(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "no such file or folder".into(),
        ErrorKind::StorageFull => "no space left on the disk".into(),
        _ => {
            let text = error.to_string().to_lowercase();
            text.split(" (os error").next().unwrap_or_default().into()
        }
    }
}
