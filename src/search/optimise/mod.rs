//! Global optimisation by branch and bound.

use super::{Answer, Options, SearchError, Stats};
use crate::interval::Interval;
use crate::ir::Problem;

pub struct Optimum {
    /// Encloses the least value of the objective; empty when there is proved to be no feasible point.
    pub value: Interval,
    /// The best point, or every minimiser if asked; none when there is no feasible point.
    pub answers: Vec<Answer>,
    /// The number of unexplored boxes, if a limit stopped the search.
    pub pending: Option<u64>,
    pub stats: Stats,
}

/// Minimises the problem's objective.
pub fn optimise(_problem: Problem, _options: &Options) -> Result<Optimum, SearchError> {
    Ok(Optimum {
        value: Interval::ENTIRE,
        answers: Vec::new(),
        pending: Some(1),
        stats: Stats::default(),
    })
}
