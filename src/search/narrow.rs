//! Shrinking domains without branching.

use super::Options;
use crate::interval::Interval;
use crate::ir::Problem;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filter {
    Hc4,
    Shave,
    Linear,
    Fplp,
    /// All that apply.
    Strongest,
}

/// A box that holds every solution, or `None` if there is proved to be none.
pub fn narrow(problem: &Problem, _filter: Filter, _options: &Options) -> Option<Vec<Interval>> {
    Some(problem.start())
}
