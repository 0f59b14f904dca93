//! The state of a branch and bound, as plain data.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use super::integers::{Origin, Pseudocosts};
use crate::contract::{Nlp, Schedule};
use crate::interval::{Interval, boxes, round};
use crate::prove::Feasible;
use crate::relax::Basis;
use crate::search::Options;
use crate::search::bisect::{can_be_cut, halves_at};
use std::sync::Arc;

/// Once the lower bound is held down by a box too small to split, the search goes on for this many
/// boxes without a better point before it gives the bounds that it has.
const PATIENCE: u64 = 5000;
/// An objective this low is taken as unbounded: the doubles end soon after.
const BOTTOMLESS: f64 = -1e300;

/// The open boxes stop growing at about 256 MB: this many sides, with a few more for each box.
const MOST_OPEN_SIDES: usize = 1 << 24;
const CELL_OVERHEAD: usize = 6;

/// Whether these bounds on a minimum say that it is unbounded, as far as doubles can.
pub fn is_bottomless(lower: f64, upper: f64) -> bool {
    lower == f64::NEG_INFINITY && upper < BOTTOMLESS
}

/// How far apart the bounds on an optimum may stay.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Gap {
    pub absolute: f64,
    pub relative: f64,
}

impl Gap {
    pub const NONE: Gap = Gap {
        absolute: 0.0,
        relative: 0.0,
    };

    pub fn asked_by(options: &Options) -> Gap {
        Gap {
            absolute: options.abs_gap,
            relative: options.rel_gap,
        }
    }

    /// Whether an enclosure is wider than this, and than doubles force it to be.
    pub fn is_open(self, value: Interval) -> bool {
        /// Rounding outward may widen a closed gap a little.
        const SLACK: f64 = 1.01;
        let allowed = SLACK * self.absolute.max(self.relative * value.mag());
        !value.is_empty() && (!value.is_bounded() || value.width() > allowed && can_be_cut(value))
    }

    /// The width allowed for an enclosure that has `value` as one end.
    pub fn at(self, value: f64) -> f64 {
        /// Leaves room for rounding when the bounds of several parts are added.
        const SAFETY: f64 = 0.98;
        let relative = self.relative / (1.0 + self.relative) * value.abs();
        SAFETY
            * if relative.is_finite() {
                self.absolute.max(relative)
            } else {
                self.absolute
            }
    }
}

/// An open box. Its last side bounds the objective on it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cell {
    pub sides: Vec<Interval>,
    pub depth: u32,
    /// Where the relaxation of its parent ended.
    pub basis: Option<Arc<Basis>>,
    /// The fractional integer that its parent was split on.
    pub origin: Option<Origin>,
}

impl Cell {
    pub fn new(sides: Vec<Interval>, depth: u32) -> Cell {
        Cell {
            sides,
            depth,
            basis: None,
            origin: None,
        }
    }

    pub fn lower(&self) -> f64 {
        self.sides[self.sides.len() - 1].lo()
    }

    /// Its two halves, the lower first.
    pub fn split(self, nlp: &Nlp, variable: usize, at: f64) -> [Cell; 2] {
        let halves = halves_at(nlp.kind(variable), self.sides[variable], at);
        let mut cells = [self.clone(), self];
        for (cell, half) in cells.iter_mut().zip(halves) {
            (cell.sides[variable], cell.depth) = (half, cell.depth + 1);
        }
        cells
    }
}

/// The greatest cell is the one to take next: the lowest, then the deepest. The order is total,
/// so that the search does not depend on how a heap happens to be laid out.
impl Ord for Cell {
    fn cmp(&self, other: &Cell) -> Ordering {
        let ends = |side: &Interval| [side.lo().to_bits(), side.hi().to_bits()];
        (other.lower().total_cmp(&self.lower()))
            .then(self.depth.cmp(&other.depth))
            .then_with(|| {
                other
                    .sides
                    .iter()
                    .map(ends)
                    .cmp(self.sides.iter().map(ends))
            })
    }
}

impl PartialOrd for Cell {
    fn partial_cmp(&self, other: &Cell) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cell {
    fn eq(&self, other: &Cell) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Cell {}

/// How long local search waits, after failing to find a better point.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct BackOff {
    /// The work of bounding that must pass before the next search.
    pub debt: u64,
    /// The searches since the last one that succeeded.
    pub failures: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Frontier {
    pub open: BinaryHeap<Cell>,
    pub best: Option<Feasible>,
    /// Estimates of the constraints' multipliers at the best point, if there are any.
    pub multipliers: Vec<f64>,
    /// A lower bound on the objective in all that was dropped for being no better than `best`.
    pub floor: f64,
    /// The hull of the boxes that were given up on, neither refuted nor split.
    pub doubt: Option<Cell>,
    /// Boxes taken since the first was given up on, or since the last better point after that.
    pub idle: u64,
    pub boxes: u64,
    pub schedule: Schedule,
    pub back_off: BackOff,
    /// That of a search from a new assignment of the integers.
    pub assignment_back_off: BackOff,
    /// A hash of the last such assignment.
    pub last_assignment: u64,
    pub pseudocosts: Pseudocosts,
}

impl Frontier {
    pub fn new(cells: impl IntoIterator<Item = Cell>) -> Frontier {
        let feasible = |cell: &Cell| cell.sides.iter().all(|side| !side.is_empty());
        Frontier {
            open: cells.into_iter().filter(feasible).collect(),
            best: None,
            multipliers: Vec::new(),
            floor: f64::INFINITY,
            doubt: None,
            idle: 0,
            boxes: 0,
            schedule: Schedule::default(),
            back_off: BackOff::default(),
            assignment_back_off: BackOff::default(),
            last_assignment: 0,
            pseudocosts: Pseudocosts::default(),
        }
    }

    /// A search that has not begun.
    pub fn start(nlp: &Nlp) -> Frontier {
        let mut sides = nlp.problem.start();
        sides.push(Interval::ENTIRE);
        Frontier::new([Cell::new(sides, 0)])
    }

    pub fn upper(&self) -> f64 {
        self.best
            .as_ref()
            .map_or(f64::INFINITY, |best| best.value.hi())
    }

    /// The enclosure of the optimum so far: empty if no point is feasible.
    pub fn value(&self) -> Interval {
        let cells = self.open.peek().into_iter().chain(&self.doubt);
        let lower = cells.map(Cell::lower).fold(self.floor, f64::min);
        Interval::new(lower.min(self.upper()), self.upper())
    }

    /// Only points at or below this are still worth finding.
    pub fn cutoff(&self, gap: Gap) -> f64 {
        /// The most by which rounding errors at the best point may widen the gap, relatively.
        const MOST_NOISE: f64 = 1e-10;
        let Some(Feasible { value, .. }) = self.best.as_ref().filter(|_| self.upper().is_finite())
        else {
            return f64::INFINITY;
        };
        let noise = (2.0 * value.width()).min(MOST_NOISE * value.hi().abs());
        round::sub_up(value.hi(), gap.at(value.hi()).max(noise))
    }

    pub fn back_off(&mut self, is_new_assignment: bool) -> &mut BackOff {
        if is_new_assignment {
            &mut self.assignment_back_off
        } else {
            &mut self.back_off
        }
    }

    /// Counts work of bounding against what local search has to wait for.
    pub fn repay(&mut self, work: u64) {
        [&mut self.back_off, &mut self.assignment_back_off]
            .into_iter()
            .for_each(|back_off| back_off.debt = back_off.debt.saturating_sub(work));
    }

    /// Keeps a point if it is the best so far.
    pub fn offer(&mut self, feasible: Feasible) -> bool {
        let better = self.best.is_none() || feasible.value.hi() < self.upper();
        if better {
            self.best = Some(feasible);
        }
        better
    }

    pub fn give_up(&mut self, mut cell: Cell) {
        (cell.basis, cell.origin) = (None, None);
        if let Some(doubt) = &self.doubt {
            boxes::widen(&mut cell.sides, &doubt.sides);
        }
        self.doubt = Some(cell);
    }

    /// Closes the open boxes if none of them can improve the result.
    pub fn close_if_done(&mut self, gap: Gap) {
        let Some(lower) = self.open.peek().map(Cell::lower) else {
            return;
        };
        let held_down = |doubt: &Cell| lower >= doubt.lower() - gap.at(doubt.lower());
        if lower >= self.cutoff(gap) || is_bottomless(lower, self.upper()) {
            self.floor = self.floor.min(lower);
            self.open.clear();
        } else if self.idle > PATIENCE && self.doubt.as_ref().is_some_and(held_down) {
            std::mem::take(&mut self.open)
                .into_iter()
                .for_each(|cell| self.give_up(cell));
        }
    }

    /// Moves up to `count` boxes into searches of their own, which know what this one knows. They
    /// are the best boxes, unless memory runs short: then the worst, whose subtrees end soonest.
    pub fn fork(&mut self, count: usize) -> Vec<Frontier> {
        let sides = self.open.len()
            * self.open.peek().map_or(0, |cell| {
                let basis = cell.basis.as_ref().map_or(0, |basis| basis.size());
                cell.sides.len() + CELL_OVERHEAD + basis / size_of::<Interval>()
            });
        let cells: Vec<Cell> = if sides > MOST_OPEN_SIDES && self.open.len() > count {
            let mut cells = std::mem::take(&mut self.open).into_vec();
            let kept = cells.len() - count;
            cells.select_nth_unstable_by(kept, |a, b| b.cmp(a));
            let mut worst = cells.split_off(kept);
            worst.sort_unstable();
            self.open = cells.into();
            worst
        } else {
            (0..count).map_while(|_| self.open.pop()).collect()
        };
        let fork = |cell| Frontier {
            best: self.best.clone(),
            multipliers: self.multipliers.clone(),
            schedule: self.schedule,
            back_off: self.back_off,
            assignment_back_off: self.assignment_back_off,
            pseudocosts: self.pseudocosts.fork(),
            ..Frontier::new([cell])
        };
        cells.into_iter().map(fork).collect()
    }

    /// Takes back what became of a fork.
    pub fn join(&mut self, mut fork: Frontier) {
        self.open.append(&mut fork.open);
        self.floor = self.floor.min(fork.floor);
        self.boxes += fork.boxes;
        self.idle += if self.doubt.is_some() { fork.boxes } else { 0 };
        if let Some(doubt) = fork.doubt {
            self.give_up(doubt);
        }
        if fork.best.is_some_and(|feasible| self.offer(feasible)) {
            self.multipliers = fork.multipliers;
        }
        (self.schedule, self.back_off, self.assignment_back_off) =
            (fork.schedule, fork.back_off, fork.assignment_back_off);
        self.pseudocosts.join(&fork.pseudocosts);
    }
}
