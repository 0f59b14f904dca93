//! The depth-first loop.

use super::{Options, SearchError, Stats, Step};
use crate::ir::Problem;

/// A search for all solutions, which does its work as answers are asked for.
pub struct Solver {}

impl Solver {
    pub fn new(_problem: Problem, _options: &Options) -> Result<Solver, SearchError> {
        Ok(Solver {})
    }

    /// The next answer in the order of the search tree, or how the search ended.
    pub fn step(&mut self) -> Result<Step, SearchError> {
        Ok(Step::Stopped { pending: 1 })
    }

    /// Whether it is known that the next step is `Done`, so that dropping the search loses nothing.
    pub fn is_exhausted(&self) -> bool {
        false
    }

    pub fn stats(&self) -> Stats {
        Stats::default()
    }
}
