//! Standard output and standard error, which answers, models, diagnostics and the progress bar share.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::progress;
use crate::report::{self, printable};
use crate::syntax::{Diagnostic, Sources};

/// Whether what a model printed last did not end its line.
static MID_LINE: AtomicBool = AtomicBool::new(false);

/// Standard output, for text. It starts on a fresh line after what a model printed.
pub struct Screen;

impl Write for Screen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        progress::hidden(|| {
            if MID_LINE.swap(false, Ordering::Relaxed) {
                io::stdout().write_all(b"\n")?;
            }
            io::stdout().write(bytes)
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        progress::hidden(|| io::stdout().flush())
    }
}

/// Takes what a model prints. Once nobody reads it, the model is stopped.
pub struct ModelOutput {
    pub to_standard_error: bool,
    pub interrupt: Arc<AtomicBool>,
}

impl Write for ModelOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.to_standard_error {
            io::stderr().write_all(bytes).ok();
        } else if progress::hidden(|| io::stdout().write_all(bytes)).is_err() {
            // The closing line meets the same error, and reports it.
            self.interrupt.store(true, Ordering::Relaxed);
        } else if let Some(&last) = bytes.last() {
            MID_LINE.store(last != b'\n', Ordering::Relaxed);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Screen.flush().or(Ok(()))
    }
}

pub fn colours(stream: &impl IsTerminal) -> bool {
    let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stream.is_terminal() && !refused && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn note(text: &str) {
    progress::hidden(|| io::stderr().write_all(text.as_bytes())).ok();
}

pub fn complain(message: &str) {
    note(&format!("Error: {}\n", printable(message)));
}

pub fn diagnose(diagnostics: &[Diagnostic], sources: &Sources) {
    if !diagnostics.is_empty() {
        note(&report::render(
            diagnostics,
            sources,
            colours(&io::stderr()),
        ));
    }
}

/// Prints a page that may quote a user's text.
pub fn print(text: &str) -> io::Result<()> {
    Screen.write_all(printable(text).as_bytes())?;
    Screen.flush()
}
