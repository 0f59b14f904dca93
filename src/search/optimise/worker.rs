//! The branch-and-bound loop of one thread: best first, with diving.

use super::bound::{Aim, Bounder};
use super::branch::halves;
use super::frontier::{Cell, Frontier, Gap};
use super::model::Model;
use super::verify::is_refuted;
use crate::search::Options;

/// With more sides than this waiting, the search only dives, which keeps the queue from growing.
const MOST_OPEN_SIDES: usize = 1 << 24;

pub struct Worker<'a> {
    model: &'a Model,
    options: &'a Options,
    bounder: Bounder,
}

impl<'a> Worker<'a> {
    pub fn new(model: &'a Model, options: &'a Options) -> Worker<'a> {
        Worker {
            model,
            options,
            bounder: Bounder::new(model, options.features),
        }
    }

    /// Takes up to `budget` boxes, or fewer if the search ends or is interrupted.
    pub fn explore(&mut self, frontier: &mut Frontier, gap: Gap, budget: u64) {
        let mut dive: Vec<Cell> = Vec::new();
        for _ in 0..budget {
            if dive.is_empty() {
                frontier.close_if_done(gap);
            }
            if self.options.limits.reached(0) {
                break;
            }
            let Some(cell) = dive.pop().or_else(|| frontier.open.pop()) else {
                break;
            };
            let Some([first, second]) = self.expand(frontier, gap, cell) else {
                continue;
            };
            if frontier.open.len() * first.sides.len() > MOST_OPEN_SIDES {
                dive.extend([second, first]);
                continue;
            }
            frontier.open.push(second);
            let lowest = frontier.open.peek().map_or(first.lower(), Cell::lower);
            let promising = first.lower() <= lowest.midpoint(frontier.cutoff(gap));
            if promising || frontier.best.is_none() {
                dive.push(first);
            } else {
                frontier.open.push(first);
            }
        }
        frontier.open.extend(dive);
        frontier.close_if_done(gap);
    }

    /// Contracts a box and splits what is left, the more promising half first.
    fn expand(&mut self, frontier: &mut Frontier, gap: Gap, mut cell: Cell) -> Option<[Cell; 2]> {
        let (model, bounder) = (self.model, &mut self.bounder);
        frontier.boxes += 1;
        frontier.idle += u64::from(frontier.doubt.is_some());
        if !bounder.contract(model, frontier, Aim::Optimum(gap), &mut cell.sides) {
            return None;
        }
        let Some((variable, at)) = bounder.choose_split(model, &cell.sides, self.options.precision)
        else {
            bounder.finder.try_exactly(model, frontier, &cell.sides);
            if cell.lower() >= frontier.cutoff(gap) {
                frontier.floor = frontier.floor.min(cell.lower());
            } else if !is_refuted(model, &cell.sides) {
                frontier.give_up(cell);
            }
            return None;
        };
        let mut children = split(model, cell, variable, at);
        if bounder.point[variable] > at {
            children.reverse();
        }
        Some(children)
    }
}

pub fn split(model: &Model, cell: Cell, variable: usize, at: f64) -> [Cell; 2] {
    let [low, high] = halves(model.kind(variable), cell.sides[variable], at);
    let mut first = Cell {
        depth: cell.depth + 1,
        ..cell
    };
    let mut second = first.clone();
    (first.sides[variable], second.sides[variable]) = (low, high);
    [first, second]
}
