//! The search of one thread for the optimum: best first, with diving.

use std::collections::BinaryHeap;

use super::aim::Aim;
use super::bound::Bounder;
use super::frontier::{Cell, Frontier, Gap};
use crate::search::Options;
use crate::search::best_first::{BranchAndBound, best_first};

/// Takes up to `budget` boxes, or fewer if the search ends or is interrupted.
pub fn explore(
    bounder: &mut Bounder,
    options: &Options,
    frontier: &mut Frontier,
    gap: Gap,
    budget: u64,
) {
    let mut worker = Worker {
        bounder,
        frontier,
        gap,
        precision: options.precision,
    };
    best_first(&mut worker, &options.limits, budget);
    frontier.close_if_done(gap);
}

struct Worker<'a> {
    bounder: &'a mut Bounder,
    frontier: &'a mut Frontier,
    gap: Gap,
    precision: Option<f64>,
}

impl BranchAndBound for Worker<'_> {
    type Node = Cell;

    fn open(&mut self) -> &mut BinaryHeap<Cell> {
        &mut self.frontier.open
    }

    /// The budget already heeds that limit.
    fn boxes(&self) -> u64 {
        0
    }

    fn goes_on(&mut self) -> bool {
        self.frontier.close_if_done(self.gap);
        true
    }

    fn expand(&mut self, mut cell: Cell) -> Option<Cell> {
        let Worker {
            bounder,
            frontier,
            gap,
            precision,
        } = self;
        frontier.boxes += 1;
        if frontier.doubt.is_some() {
            frontier.idle += 1;
        }
        bounder
            .contract(frontier, Aim::Optimum(*gap), &mut cell.sides)
            .ok()?;
        let Some((variable, at)) = bounder.choose_split(&cell.sides, *precision) else {
            self.settle(cell);
            return None;
        };
        let [mut first, mut second] = cell.split(&bounder.nlp, variable, at);
        if bounder.point[variable] > at {
            std::mem::swap(&mut first, &mut second);
        }
        frontier.open.push(second);
        let lowest = frontier.open.peek().map_or(first.lower(), Cell::lower);
        if frontier.best.is_none() || first.lower() <= lowest.midpoint(frontier.cutoff(*gap)) {
            return Some(first);
        }
        frontier.open.push(first);
        None
    }
}

impl Worker<'_> {
    /// Disposes of a box that cannot be split.
    fn settle(&mut self, cell: Cell) {
        if self.bounder.finder.is_refuted(&cell.sides) || self.bounder.refutes_at_last() {
            return;
        }
        self.bounder.finder.try_exactly(self.frontier, &cell.sides);
        if cell.lower() >= self.frontier.cutoff(self.gap) {
            self.frontier.floor = self.frontier.floor.min(cell.lower());
        } else {
            self.frontier.give_up(cell);
        }
    }
}
