//! What a search gives back.

use crate::interval::{Interval, Rational};
use crate::prove::{Doubt, Status};

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub status: Status,
    /// One side for each variable of the problem.
    pub sides: Vec<Interval>,
    /// The values of an `Exact` answer that has one which no double equals.
    pub exact: Option<Vec<Rational>>,
    /// How many answers this one stands for, when one is given for each orbit.
    pub orbit: Option<u64>,
    /// Why a `Possible` one is no more than that.
    pub doubt: Option<Doubt>,
}

impl Answer {
    pub fn new(status: Status, sides: Vec<Interval>) -> Answer {
        Answer {
            status,
            sides,
            exact: None,
            orbit: None,
            doubt: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Next {
    Answer(Answer),
    /// Every solution lies in some answer given so far.
    Done,
    /// A limit was reached with this many boxes unexplored.
    Stopped {
        pending: u64,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stats {
    /// How many boxes were taken from the search tree.
    pub boxes: u64,
    /// The coarser precision that the search chose for a continuum, if it did.
    pub coarsened: Option<f64>,
}

/// Why a search cannot run, such as a false claim of symmetry or a damaged checkpoint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SearchError {
    pub message: String,
}
