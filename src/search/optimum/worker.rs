//! The search of one thread for the optimum: best first, with diving.

use std::collections::BinaryHeap;

use super::aim::Aim;
use super::bound::Bounder;
use super::frontier::{Cell, Frontier, Gap};
use crate::interval::Interval;
use crate::search::Options;
use crate::search::best_first::{BranchAndBound, best_first};

/// A dive goes up from this fraction on, since a binary that is set decides more than one that is cleared.
const UP_FIRST: f64 = 0.3;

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
        if cell.depth == 0 && frontier.boxes == 0 {
            bounder.finder.try_start(frontier, &cell.sides);
            if !bounder.nlp.is_dense() {
                frontier.boxes += 1;
                return bounder
                    .sketch(frontier, *gap, &mut cell.sides)
                    .ok()
                    .map(|()| cell);
            }
        }
        frontier.boxes += 1;
        if frontier.doubt.is_some() {
            frontier.idle += 1;
        }
        bounder
            .contract(frontier, Aim::Optimum(*gap), &mut cell)
            .ok()?;
        if cell.depth == 0
            && let Some(at) = bounder.ceiling(&cell.sides)
        {
            let level = bounder.nlp.size();
            let [below, above] = cell.split(&bounder.nlp, level, at);
            frontier.open.push(above);
            // The scales are new, so it gets the patience of a first box again.
            return Some(Cell {
                basis: None,
                ..below
            });
        }
        let branch = bounder.choose_integer(frontier, &mut cell.sides).ok()?;
        let split = branch.as_ref().map(|branch| (branch.variable, branch.at));
        if split.is_some_and(|(variable, at)| !cell.sides[variable].contains(at)) {
            // The trials have already cut the optimum off.
            return Some(cell);
        }
        let Some((variable, at)) = split.or_else(|| bounder.choose_split(&cell.sides, *precision))
        else {
            self.settle(cell);
            return None;
        };
        let mut halves = cell.split(&bounder.nlp, variable, at);
        let mut is_up_first = bounder.point[variable] > at;
        if let Some(branch) = branch {
            for (half, (origin, bound)) in halves.iter_mut().zip(branch.children) {
                let level = &mut half.sides[bounder.nlp.size()];
                *level = Interval::new(level.lo().max(bound.min(level.hi())), level.hi());
                half.origin = Some(origin);
            }
            is_up_first = at - at.floor() > UP_FIRST;
        }
        let [mut first, mut second] = halves;
        if is_up_first {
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
