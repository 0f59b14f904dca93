//! Runs an SMT-LIB script, from a file or as it arrives on standard input.

use std::io::{self, BufRead};
use std::path::Path;

use super::arguments::Input;
use super::driver::{Driver, STANDARD_INPUT, refuse};
use super::{Exit, signals};
use crate::api::{Error, Format, Options};
use crate::formats::smtlib::{Ending, Script};
use crate::report::TextStream;
use crate::syntax::Sources;

/// The input's path, if it is a script. Tools pipe those in with no flag, and no model begins as they do.
pub fn script(input: &Input) -> Option<&Path> {
    let path = input.file.as_deref().filter(|_| input.goal.is_none())?;
    let begins_as_one = || {
        let starts = [
            ";",
            "(set-",
            "(declare-",
            "(define-",
            "(check-sat",
            "(get-",
            "(push ",
            "(assert ",
            "(echo ",
        ];
        io::stdin().lock().fill_buf().is_ok_and(|bytes| {
            starts
                .iter()
                .any(|start| bytes.trim_ascii_start().starts_with(start.as_bytes()))
        })
    };
    (input.format() == Format::SMTLIB
        || input.format.is_none() && path == STANDARD_INPUT && begins_as_one())
    .then_some(path)
}

/// Unless it `solves`, it only looks for errors.
pub fn run(path: &Path, options: Options, solves: bool) -> io::Result<Exit> {
    let (driver, mut output) = (Driver::default(), TextStream::new(io::stdout()));
    let mut script = Script::new(options.cancel_token(&driver.interrupt), solves);
    // While input is awaited, Ctrl-C should still end the process.
    let ending = if path == STANDARD_INPUT {
        script.run(&mut io::stdin().lock(), &mut output)?
    } else {
        let mut sources = Sources::default();
        let source = match sources.read(path) {
            Ok(source) => source,
            Err(error) => return refuse(&Error::plain(error), false),
        };
        signals::stop_on_ctrl_c_or_termination(&driver.interrupt);
        script.run(&mut sources.text(source).as_bytes(), &mut output)?
    };
    Ok(match ending {
        Ending::Answered => Exit::Answered,
        Ending::Stopped => Exit::Stopped,
        Ending::Error => Exit::Error,
    })
}
