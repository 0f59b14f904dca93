//! Counters that a search updates and another thread draws.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How far the current search has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The share of the search tree that is explored, from 0 to 1. Siblings count equally.
    pub share: f64,
    /// The boxes of this search and of all earlier ones.
    pub boxes: u64,
    /// The answers of this search.
    pub answers: u64,
    /// In optimisation, the bounds on the optimum so far.
    pub optimum: Option<(f64, f64)>,
}

/// A view of running searches, for any thread. Its clones show the same.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    shared: Arc<Mutex<Snapshot>>,
    /// Whether the search that holds this clone minimises the negation of what was asked about.
    pub(crate) is_maximum: bool,
}

impl Progress {
    fn lock(&self) -> MutexGuard<'_, Snapshot> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The state at this moment.
    pub fn snapshot(&self) -> Snapshot {
        *self.lock()
    }

    /// This takes a lock, so a search calls it once for a batch of boxes.
    pub(crate) fn update(&self, change: impl FnOnce(&mut Snapshot)) {
        change(&mut self.lock());
    }
}
