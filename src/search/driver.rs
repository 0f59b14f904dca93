//! The depth-first loop.

use std::sync::Arc;

use super::cell::Cell;
use super::collector::Collector;
use super::explorer::Explorer;
use super::plan::Plan;
use super::{Limits, Options, SearchError, Stats, Step};
use crate::ir::Problem;

/// A search for all solutions, which does its work as answers are asked for.
pub struct Solver {
    explorer: Explorer,
    collector: Collector,
    /// The unexplored cells, the next one last.
    open: Vec<Cell>,
    limits: Limits,
    stats: Stats,
}

impl Solver {
    pub fn new(problem: Problem, options: &Options) -> Result<Solver, SearchError> {
        let problem = Arc::new(problem);
        let Plan {
            explorer,
            root,
            boxes,
        } = Plan::new(&problem, options);
        Ok(Solver {
            explorer,
            collector: Collector::new(&problem),
            open: Vec::from_iter(root),
            limits: options.limits.clone(),
            stats: Stats {
                boxes,
                ..Stats::default()
            },
        })
    }

    /// The next answer in the order of the search tree, or how the search ended.
    pub fn step(&mut self) -> Result<Step, SearchError> {
        loop {
            if let Some(answer) = self.collector.take() {
                return Ok(Step::Answer(answer));
            }
            let stopped = self.limits.reached(self.stats.boxes);
            let Some(cell) = self.open.pop_if(|_| !stopped) else {
                self.collector.finish();
                return Ok(match (self.collector.take(), self.open.len() as u64) {
                    (Some(answer), _) => Step::Answer(answer),
                    (None, 0) => Step::Done,
                    (None, pending) => Step::Stopped { pending },
                });
            };
            let allowed = self
                .limits
                .max_boxes
                .map_or(u64::MAX, |most| most - self.stats.boxes);
            let visit = self.explorer.visit(&cell, allowed);
            self.stats.boxes += visit.boxes;
            self.stats.coarsened = self.stats.coarsened.or(visit.coarsened);
            visit
                .leaves
                .into_iter()
                .for_each(|leaf| self.collector.add(leaf));
            self.collector.advance(visit.boxes);
            self.open.extend(visit.rest.into_iter().rev());
        }
    }

    /// Whether it is known that the next step is `Done`, so that dropping the search loses nothing.
    pub fn is_exhausted(&self) -> bool {
        self.open.is_empty() && self.collector.is_drained()
    }

    pub fn stats(&self) -> Stats {
        self.stats
    }
}
