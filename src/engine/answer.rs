//! What a query gives back, as plain data that outlives the machine.

use crate::interval::{Integer, Interval, Rational};
use crate::search::{self, Doubt, Status, Verdict};
use crate::syntax::Diagnostic;

/// Terms nested deeper than this come as [`Value::Text`], so that readers of a value may recurse.
pub const MAX_VALUE_DEPTH: usize = 100;

/// The value of one of a query's variables.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// An unbound variable, with a name to print: that of a query variable, or like `_A`.
    Unbound(String),
    Integer(Integer),
    /// Never a whole number.
    Rational(Rational),
    Float(f64),
    /// A decimal as it was typed, where no double equals it, and the nearest double.
    Decimal(Rational, f64),
    /// The domain of a constrained variable.
    Interval(Interval),
    Atom(String),
    String(String),
    /// A proper list. Other lists are compounds named `[|]`.
    List(Vec<Value>),
    Compound(String, Vec<Value>),
    /// A term in source notation; see [`MAX_VALUE_DEPTH`].
    Text(String),
}

/// One answer to a query.
#[derive(Clone, Debug)]
pub struct Answer {
    /// In the order of [`Query::names`](super::Query::names).
    pub values: Vec<Value>,
    pub status: Status,
    /// Why a `Possible` one is no more than that.
    pub doubt: Option<Doubt>,
    /// From the last `prove`.
    pub verdict: Option<Verdict>,
    /// Constraints remain that no search has worked on: the domains are narrowed, not solved.
    pub open: bool,
    /// From the last `minimize` or `maximize`.
    pub optimum: Option<Interval>,
    /// The optimum's bounds are further apart than was asked, so the point may be far from optimal.
    pub is_gap_open: bool,
    /// The optimum and the status speak of the problem with relaxed equations.
    pub relaxed: bool,
    /// How many solutions this one stands for, where the last `solve` gave one of each orbit.
    pub orbit: Option<u64>,
    /// The query has used floating-point variables or computations.
    pub over_floats: bool,
}

/// Why a query's answers may not be all its solutions, though no limit was hit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Partial {
    /// A cut or `once` dropped boxes that were not yet searched.
    DroppedBoxes,
    /// A cut, `->` or `\+` acted on constraints that were only not refuted.
    Committed,
    /// It used what was collected, asserted or changed on a path that was only not refuted.
    Doubtful,
    /// It constrained the copy of an unsolved variable.
    Copied,
    /// `forall` or `\+ \+` dropped constraints.
    Discarded,
    /// `lower_bound` or `upper_bound` kept a sliver that was not proved to hold the bound.
    GuessedEnd,
    /// `prove` was asked for one verdict, and reached none.
    Undecided,
    /// The caller ended the run while choices were left.
    Abandoned,
}

/// How a query ended.
#[derive(Clone, Debug)]
pub enum Outcome {
    Complete,
    Partial(Partial),
    /// A limit or an interrupt ended it, with this many boxes unexplored.
    Stopped {
        pending: u64,
    },
    Error(Diagnostic),
}

/// What is known of a query once it has ended.
#[derive(Debug)]
pub struct Summary {
    pub outcome: Outcome,
    /// Summed over all the query's searches.
    pub stats: search::Stats,
    pub inferences: u64,
    pub seconds: f64,
    pub warnings: Vec<Diagnostic>,
    /// In [`Mode::Explain`](super::Mode::Explain): each solving goal, and what the compiler made of it.
    pub explanations: Vec<(String, String)>,
    /// The query called `halt`.
    pub halted: bool,
}
