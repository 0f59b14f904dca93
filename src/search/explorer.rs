//! Branch-and-prune below one cell: prune a box, then prove it, or cut it and go on depth first.

use std::sync::Arc;

use super::bisect::halves;
use super::cell::{Cell, Leaf};
use super::proof::{Effort, Finding, Prover};
use super::pruner::Pruner;
use super::resolution::{Precision, Resolution, is_continuum};
use super::schedule::Schedule;
use super::{Limits, Options, Status};
use crate::interval::Interval;
use crate::passes::symmetry::Ordering;

/// A visit ends after about this many nanoseconds of work, so that cells can be shared and saved.
const VISIT_WORK: u64 = 2_000_000;
/// A visit with leaves ends sooner, so that the first answer does not wait.
const FRUITFUL_VISIT_WORK: u64 = 200_000;
/// A refinement that has met nothing undecided is broken off after this much work.
const REFINING_VISIT_WORK: u64 = 50_000_000;
/// The work of a box apart from its contractors.
const BOX_WORK: u64 = 300;
/// The clock is read after this much work.
const CLOCK_WORK: u64 = 100_000;
/// A variable with fewer values than this is decided before any wider side is cut.
const FEW_VALUES: f64 = 32.0;

/// What came of a cell, all in the order of the search tree: first the leaves, then the rest.
#[derive(Debug, Default)]
pub struct Visit {
    pub leaves: Vec<Leaf>,
    pub rest: Vec<Cell>,
    pub boxes: u64,
    /// Whether a limit ended the visit early. It is still sound, but a visit of the same cell with no
    /// limit would have cut the tree elsewhere.
    pub cut_short: bool,
    /// The coarse precision, if a leaf was left at it.
    pub coarsened: Option<f64>,
}

/// A coarse box whose inside is being searched.
#[derive(Clone)]
struct Refinement {
    sides: Vec<Interval>,
    /// The numbers of open boxes and of leaves when it began.
    open: usize,
    leaves: usize,
    undecided: usize,
    hull: Vec<Interval>,
}

#[derive(Clone)]
pub struct Explorer {
    pruner: Pruner,
    prover: Prover,
    resolution: Resolution,
    limits: Limits,
    /// The open boxes end to end, the next one last, and their depths.
    stack: Vec<Interval>,
    depths: Vec<u32>,
    /// The current box, with its auxiliary sides.
    sides: Vec<Interval>,
    schedule: Schedule,
    on_continuum: bool,
    refinement: Option<Refinement>,
}

impl Explorer {
    pub fn new(pruner: Pruner, prover: Prover, resolution: Resolution, limits: Limits) -> Explorer {
        Explorer {
            pruner,
            prover,
            resolution,
            limits,
            stack: Vec::new(),
            depths: Vec::new(),
            sides: Vec::new(),
            schedule: Schedule::default(),
            on_continuum: false,
            refinement: None,
        }
    }

    /// Searches below `cell` for a while, and for at most `most_boxes` boxes. Unless it is cut
    /// short, the result depends on the cell alone.
    pub fn visit(&mut self, cell: &Cell, most_boxes: u64) -> Visit {
        let own = cell.sides.len();
        self.stack.clone_from(&cell.sides);
        self.depths.clear();
        self.depths.push(cell.depth);
        (self.schedule, self.on_continuum, self.refinement) =
            (cell.schedule, cell.on_continuum, None);
        let (mut visit, first_work, mut clock) = (Visit::default(), self.pruner.work(), 0);
        while let Some(&depth) = self.depths.last() {
            self.refinement
                .take_if(|refinement| self.depths.len() <= refinement.open);
            let work = self.pruner.work() - first_work + BOX_WORK * visit.boxes;
            let allowance = match &self.refinement {
                Some(refinement) if refinement.undecided > 0 => u64::MAX,
                Some(_) => REFINING_VISIT_WORK,
                None if visit.leaves.is_empty() => VISIT_WORK,
                None => FRUITFUL_VISIT_WORK,
            };
            if work >= allowance {
                break;
            }
            let look = work >= clock;
            clock = if look { work + CLOCK_WORK } else { clock };
            if visit.boxes >= most_boxes || look && self.limits.reached(0) {
                visit.cut_short = true;
                break;
            }
            self.depths.pop();
            self.pruner
                .propagator
                .extend(&self.stack[self.stack.len() - own..], &mut self.sides);
            self.stack.truncate(self.stack.len() - own);
            visit.boxes += 1;
            self.explore(depth, &mut visit);
        }
        let cell = |(place, &depth): (usize, &u32)| {
            let sides = self.stack[place * own..][..own].to_vec();
            Cell {
                sides,
                schedule: self.schedule,
                on_continuum: self.on_continuum,
                depth,
            }
        };
        visit.rest = self.depths.iter().enumerate().rev().map(cell).collect();
        visit
    }

    pub fn set_ordering(&mut self, ordering: &Arc<Ordering>) {
        self.pruner.ordering.clone_from(ordering);
    }

    /// A box around `sides` that is proved to hold at most one solution.
    pub fn region_around(&mut self, sides: &[Interval]) -> Option<Vec<Interval>> {
        match self.prover.examine(sides, Effort::Quick) {
            Finding::Isolated(leaf) => leaf.region,
            _ => None,
        }
    }

    fn own_sides(&self) -> &[Interval] {
        &self.sides[..self.resolution.kinds.len()]
    }

    fn explore(&mut self, depth: u32, visit: &mut Visit) {
        let own = self.resolution.kinds.len();
        let default = Precision::new(Options::PRECISION);
        let settled = |sides: &[Interval]| default.admits_all(sides);
        if !self
            .pruner
            .prune(&mut self.sides, &mut self.schedule, settled)
        {
            return;
        }
        let sides = &self.sides[..own];
        let decided = !sides
            .iter()
            .enumerate()
            .any(|(index, &side)| self.resolution.is_open_choice(index, side));
        if !sides.iter().all(|side| side.is_point())
            && self.prover.is_inner(&self.pruner.rows, sides)
        {
            return match self.widest(|index, side| self.resolution.is_open_choice(index, side)) {
                Some(choice) => self.cut(choice, depth),
                None => self.pave(Leaf::paving(Status::Inner, sides), visit),
            };
        }
        let mut choice = self.choose(self.resolution.fixed);
        let mut effort = (self.pruner.promising || settled(sides)).then_some(Effort::Quick);
        if choice.is_none() && self.resolution.fixed.is_none() && !self.on_continuum {
            if self.refinement.is_none() && self.resolution.underdetermined {
                effort = Some(Effort::Quick);
            }
            let undecided = self
                .refinement
                .as_ref()
                .map_or(0, |refinement| refinement.undecided);
            choice = self.choose(Some(Precision::after(undecided)));
            if self.refinement.is_none() && choice.is_some() {
                let (open, leaves) = (self.depths.len(), visit.leaves.len());
                self.refinement = Some(Refinement {
                    sides: sides.to_vec(),
                    open,
                    leaves,
                    undecided: 0,
                    hull: Vec::new(),
                });
            }
        }
        if choice.is_none() {
            effort = Some(Effort::Full);
        }
        let effort = effort.filter(|_| decided);
        match (
            effort.map_or(Finding::Unknown, |effort| {
                self.prover.examine(&self.sides[..own], effort)
            }),
            choice,
        ) {
            (Finding::Nothing, _) => {}
            (Finding::Isolated(leaf), _) => visit.leaves.push(leaf),
            (Finding::Continuum(leaf), None) => self.pave(leaf, visit),
            (Finding::Continuum(leaf), _) if self.refinement.is_some() => self.pave(leaf, visit),
            (_, Some(choice)) => self.cut(choice, depth),
            (Finding::Undecided(leaf), None) => self.give_up(leaf, visit),
            (Finding::Unknown, None) => {
                self.give_up(Leaf::new(Status::Possible, self.own_sides()), visit)
            }
        }
    }

    /// The side to cut at this precision, or at the coarse one if there is none.
    fn choose(&self, precision: Option<Precision>) -> Option<usize> {
        self.widest(|index, side| {
            self.resolution
                .is_wide(index, side, precision, self.on_continuum)
        })
    }

    /// Among the eligible sides, the choice with fewest values if it has few, else the most smear.
    fn widest(&self, eligible: impl Fn(usize, Interval) -> bool) -> Option<usize> {
        let mut best = None;
        for (index, (&side, &votes)) in self
            .own_sides()
            .iter()
            .zip(&self.pruner.smear.votes)
            .enumerate()
        {
            let few = self.resolution.kinds[index] == crate::ir::Kind::Integer
                && side.width() < FEW_VALUES;
            let merit = (if few { FEW_VALUES - side.width() } else { 0.0 }, votes);
            if best.is_none_or(|(most, _)| merit > most) && eligible(index, side) {
                best = Some((merit, index));
            }
        }
        best.map(|(_, index)| index)
    }

    fn cut(&mut self, index: usize, depth: u32) {
        let own = self.resolution.kinds.len();
        for half in halves(self.resolution.kinds[index], self.sides[index])
            .into_iter()
            .rev()
        {
            if !half.is_empty() {
                self.sides[index] = half;
                self.stack.extend_from_slice(&self.sides[..own]);
                self.depths.push(depth + 1);
            }
        }
    }

    /// Gives a piece of a continuum. Inside a refinement, the coarse box takes the place of all.
    fn pave(&mut self, mut leaf: Leaf, visit: &mut Visit) {
        if let Some(refinement) = self.refinement.take() {
            self.depths.truncate(refinement.open);
            self.stack.truncate(refinement.open * leaf.sides.len());
            visit.leaves.truncate(refinement.leaves);
            let status = if leaf.status == Status::Possible {
                Status::Possible
            } else {
                Status::Exists
            };
            leaf.sides
                .iter_mut()
                .zip(refinement.sides)
                .for_each(|(side, coarse)| *side = side.hull(coarse));
            leaf = Leaf::paving(status, &leaf.sides);
        }
        self.on_continuum = true;
        if self.resolution.fixed.is_none()
            && leaf.status != Status::Inner
            && self.resolution.coarse > Options::PRECISION
        {
            visit.coarsened = Some(self.resolution.coarse);
        }
        visit.leaves.push(leaf);
    }

    /// Gives a box that is as narrow as asked, and may hold any number of solutions.
    fn give_up(&mut self, leaf: Leaf, visit: &mut Visit) {
        let Some(refinement) = &mut self.refinement else {
            let coarse = self.on_continuum
                && self.resolution.fixed.is_none()
                && !Precision::new(Options::PRECISION).admits_all(&leaf.sides);
            return if coarse {
                self.pave(
                    Leaf {
                        paving: true,
                        ..leaf
                    },
                    visit,
                )
            } else {
                visit.leaves.push(leaf)
            };
        };
        refinement.undecided += 1;
        refinement.hull.resize(leaf.sides.len(), Interval::EMPTY);
        refinement
            .hull
            .iter_mut()
            .zip(&leaf.sides)
            .for_each(|(hull, side)| *hull = hull.hull(*side));
        if is_continuum(refinement.undecided, &refinement.hull) {
            self.pave(leaf, visit);
        } else {
            visit.leaves.push(leaf);
        }
    }
}
