//! What a search gives back.

use serde::{Deserialize, Serialize};

use crate::interval::{Interval, Rational};

/// What is proved of an answer's box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Status {
    /// It is one point, which satisfies everything.
    Exact,
    /// It holds exactly one solution.
    Unique,
    /// It holds nothing but solutions.
    Inner,
    /// It holds at least one solution.
    Exists,
    /// It could not be refuted.
    Possible,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Status::Exact => "exact",
            Status::Unique => "unique",
            Status::Inner => "inner",
            Status::Exists => "exists",
            Status::Possible => "possible",
        }
    }

    /// The status of the product of two boxes over independent variables.
    #[must_use]
    pub fn and(self, other: Status) -> Status {
        match (self, other) {
            (Status::Exact, status) | (status, Status::Exact) => status,
            (Status::Possible, _) | (_, Status::Possible) => Status::Possible,
            _ if self == other => self,
            _ => Status::Exists,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub status: Status,
    /// One side for each variable of the problem.
    pub sides: Vec<Interval>,
    /// The values of an `Exact` answer that has one which no double equals.
    pub exact: Option<Vec<Rational>>,
    /// How many answers this one stands for, when one is given for each orbit.
    pub orbit: Option<u64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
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
