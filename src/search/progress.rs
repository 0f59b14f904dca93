//! Counters that a search updates and another thread draws.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// How far the current search has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Snapshot {
    /// The share of the search tree that is explored, from 0 to 1. Siblings count equally.
    pub share: f64,
    /// The boxes of this search and of all earlier ones.
    pub boxes: u64,
    pub answers: u64,
    /// In optimisation, the bounds on the minimum so far.
    pub optimum: Option<(f64, f64)>,
}

#[derive(Debug, Default)]
pub struct Progress(Mutex<Snapshot>);

impl Progress {
    fn lock(&self) -> MutexGuard<'_, Snapshot> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn snapshot(&self) -> Snapshot {
        *self.lock()
    }

    /// This takes a lock, so a search calls it once for a batch of boxes.
    pub fn update(&self, change: impl FnOnce(&mut Snapshot)) {
        change(&mut self.lock());
    }
}
