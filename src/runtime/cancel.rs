//! Abandoning a long computation when time runs out.
//!
//! [`Limits::run`] marks work whose result may be thrown away, and every loop below it whose cost
//! grows with the input calls [`poll`]. Once time is out, that unwinds to `run`, with no panic
//! message. So a pass or a contractor needs no way to fail, and no half-done result is ever used.
//!
//! Never poll while holding a lock, or, unless it is [`fenced`], in a function that compiled code calls.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::Limits;

/// The clock is read after about this many nanoseconds of work. Shorter work always finishes.
const PERIOD: usize = 2_000_000;

thread_local! {
    static WATCHED: RefCell<Option<Limits>> = const { RefCell::new(None) };
    static UNTIL_CLOCK: Cell<usize> = const { Cell::new(PERIOD) };
}

/// What `poll` unwinds with.
struct Cancelled;

impl Limits {
    /// The result of `work`, or `None` if it was abandoned for lack of time. What it was changing
    /// is then in no particular state.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        let outer = WATCHED.replace(Some(self.clone()));
        if outer.is_none() {
            UNTIL_CLOCK.set(PERIOD);
        }
        let result = catch_unwind(AssertUnwindSafe(work));
        WATCHED.set(outer);
        unless_cancelled(result)
    }
}

/// As [`Limits::run`] under the limits in force, for work that nothing may unwind out of.
pub fn fenced<T>(work: impl FnOnce() -> T) -> Option<T> {
    unless_cancelled(catch_unwind(AssertUnwindSafe(work)))
}

fn unless_cancelled<T>(result: std::thread::Result<T>) -> Option<T> {
    match result {
        Ok(value) => Some(value),
        Err(payload) if payload.is::<Cancelled>() => None,
        Err(panic) => resume_unwind(panic),
    }
}

/// Counts about this many nanoseconds of work. Inside [`Limits::run`], it does not return once
/// time is out.
#[inline]
pub fn poll(nanoseconds: usize) {
    match UNTIL_CLOCK.get().checked_sub(nanoseconds) {
        Some(left) => UNTIL_CLOCK.set(left),
        None => read_clock(),
    }
}

#[cold]
fn read_clock() {
    let is_late = WATCHED.with_borrow(|limits| limits.as_ref().is_some_and(Limits::is_out_of_time));
    // A build that aborts on a panic cannot unwind, and stops only between boxes.
    if is_late && cfg!(panic = "unwind") {
        // Whatever encloses the abandoned work stops at its next poll.
        UNTIL_CLOCK.set(0);
        resume_unwind(Box::new(Cancelled));
    }
    UNTIL_CLOCK.set(PERIOD);
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering;

    use super::{Limits, PERIOD, poll};

    #[test]
    fn only_long_work_past_the_limit_is_abandoned() {
        let limits = Limits::default();
        assert_eq!(limits.run(|| poll(2 * PERIOD)), Some(()));
        limits.interrupt.store(true, Ordering::Relaxed);
        assert_eq!(limits.run(|| poll(2 * PERIOD)), None);
        assert_eq!(limits.run(|| poll(1)), Some(()));
        // The limits are forgotten outside `run`.
        assert_eq!(Limits::default().run(|| poll(2 * PERIOD)), Some(()));
        poll(2 * PERIOD);
    }

    #[test]
    #[should_panic(expected = "a fault")]
    fn a_panic_is_not_taken_for_a_stop() {
        Limits::default().run(|| panic!("a fault"));
    }
}
