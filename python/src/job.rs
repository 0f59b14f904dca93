//! Work on a thread of its own, which never touches Python. So the GIL is free, the interpreter sees Ctrl-C
//! between two waits, deep recursion has a deep stack, and a panic ends only that thread.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use boxlog::{Answers, CancelToken, Diagnostics, Error, Options, Outcome, Progress};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::answer::Found;

/// Only the pages that are touched cost memory.
const STACK_BYTES: usize = 256 << 20;
/// A search pauses once so many answers have not been taken.
const MOST_AHEAD: usize = 1000;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    timeout: Option<f64>,
    precision: Option<f64>,
    max_boxes: Option<u64>,
    threads: NonZeroUsize,
    rel_gap: Option<f64>,
    abs_gap: Option<f64>,
    relax: f64,
    orbits: bool,
    all_minimisers: bool,
    without: Vec<String>,
}

impl Settings {
    fn options(&self) -> Result<Options, String> {
        let timeout = self
            .timeout
            .filter(|&seconds| seconds != f64::INFINITY)
            .map(|seconds| {
                Duration::try_from_secs_f64(seconds)
                    .map_err(|_| format!("the timeout must be a number of seconds, not {seconds}"))
            });
        let options = Options::default()
            .timeout(timeout.transpose()?)
            .precision(self.precision)
            .max_boxes(self.max_boxes)
            .threads(self.threads)
            .rel_gap(self.rel_gap.unwrap_or(Options::REL_GAP))
            .abs_gap(self.abs_gap.unwrap_or(Options::ABS_GAP))
            .relax(self.relax)
            .orbits(self.orbits)
            .all_minimisers(self.all_minimisers);
        self.without
            .iter()
            .try_fold(options, |options, name| options.without_named(name))
    }
}

/// Python gets each as a tuple that starts with its kind.
#[derive(IntoPyObject)]
enum Event {
    Answer(&'static str, Found),
    Text(&'static str, String),
    Names(&'static str, Vec<String>),
    /// The outcome, the boxes that were explored and left, the seconds, and the closing sentence.
    End(&'static str, &'static str, u64, u64, f64, Option<String>),
}

/// What the thread sends events through. Once nobody listens, the search has been cancelled too.
pub struct Reporter(SyncSender<Event>);

impl Reporter {
    fn send(&self, event: Event) -> bool {
        self.0.send(event).is_ok()
    }

    pub fn names(&self, names: &[String]) {
        self.send(Event::Names("names", names.to_vec()));
    }

    pub fn warnings(&self, warnings: &Diagnostics) {
        if !warnings.is_empty() {
            self.send(Event::Text("warning", warnings.render(false)));
        }
    }

    pub fn answers(&self, mut answers: Answers<'_>) -> Result<(), Error> {
        self.names(answers.names());
        let mut ending = Ok(());
        while let Some(next) = answers.next() {
            match next {
                Ok(answer) => {
                    if !self.send(Event::Answer("answer", Found::new(answer, &answers))) {
                        break;
                    }
                }
                Err(error) => ending = Err(error),
            }
        }
        answers.end();
        self.warnings(answers.warnings());
        let outcome = match answers.outcome() {
            Some(Outcome::Complete) => "complete",
            Some(Outcome::Stopped) => "stopped",
            _ => "partial",
        };
        if let (Ok(()), Some(stats)) = (&ending, answers.stats()) {
            self.send(Event::End(
                "end",
                outcome,
                stats.boxes,
                stats.pending,
                stats.seconds,
                answers.closing(),
            ));
        }
        ending
    }
}

#[pyclass(frozen, module = "boxlog._native")]
pub struct Job {
    /// Absent once it has been closed.
    events: Mutex<Option<Receiver<Event>>>,
    token: CancelToken,
    progress: Progress,
}

impl Job {
    pub fn start(
        settings: Settings,
        work: impl FnOnce(Options, &Reporter) -> Result<(), Error> + Send + 'static,
    ) -> PyResult<Job> {
        let (token, progress) = (CancelToken::default(), Progress::default());
        let options = settings
            .options()
            .map_err(PyValueError::new_err)?
            .cancel_token(&token)
            .progress(&progress);
        let (sender, events) = sync_channel(MOST_AHEAD);
        let run = move || {
            let reporter = Reporter(sender);
            let fault = match catch_unwind(AssertUnwindSafe(|| work(options, &reporter))) {
                Ok(Ok(())) => return,
                Ok(Err(error)) if error.is_stopped() => error.to_string(),
                Ok(Err(error)) => error.diagnostics().render(false),
                Err(panic) => {
                    let message = panic
                        .downcast_ref::<String>()
                        .map(String::as_str)
                        .or(panic.downcast_ref::<&str>().copied());
                    format!(
                        "Boxlog has a fault of its own; please report it: {}",
                        message.unwrap_or("a panic")
                    )
                }
            };
            reporter.send(Event::Text("error", fault));
        };
        std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn(run)
            .map_err(|error| PyRuntimeError::new_err(format!("cannot start a thread: {error}")))?;
        Ok(Job {
            events: Mutex::new(Some(events)),
            token,
            progress,
        })
    }
}

#[pymethods]
impl Job {
    /// The events so far, after waiting at most this long for one. `None` once there will be no more.
    fn take<'py>(&self, python: Python<'py>, milliseconds: u64) -> PyResult<Bound<'py, PyAny>> {
        let events = python.detach(|| {
            let events = self.events.lock().unwrap_or_else(PoisonError::into_inner);
            let events = events.as_ref()?;
            match events.recv_timeout(Duration::from_millis(milliseconds)) {
                Ok(first) => Some(
                    std::iter::once(first)
                        .chain(events.try_iter().take(MOST_AHEAD))
                        .collect(),
                ),
                Err(RecvTimeoutError::Timeout) => Some(Vec::new()),
                Err(RecvTimeoutError::Disconnected) => None,
            }
        });
        events.into_pyobject(python)
    }

    /// The share of the search that is done, its boxes, and the bounds on its optimum.
    fn progress(&self) -> (f64, u64, Option<(f64, f64)>) {
        let snapshot = self.progress.snapshot();
        (snapshot.share, snapshot.boxes, snapshot.optimum)
    }

    fn close(&self, python: Python<'_>) {
        self.token.cancel();
        python.detach(|| *self.events.lock().unwrap_or_else(PoisonError::into_inner) = None);
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.token.cancel();
    }
}
