//! Enclosing every global minimiser, once the optimum is bounded as well as it can be.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::Optimum;
use super::aim::Aim;
use super::bound::Bounder;
use super::branch::{anchor, can_split};
use super::clusters::clusters;
use super::frontier::{Cell, Frontier, Gap};
use super::points::{Finder, admissible};
use super::prepare::simplified;
use crate::contract::Nlp;
use crate::interval::Interval;
use crate::interval::boxes::{are_apart, hull, widen};
use crate::ir::{Kind, Problem};
use crate::passes::separate::{Part, separate};
use crate::passes::symmetry::Group;
use crate::prove::Feasible;
use crate::runtime::poll;
use crate::search::best_first::{BranchAndBound, Ending, best_first};
use crate::search::{Answer, Options, Status};

/// Without a precision, boxes that are all within the gap are split no further once this many
/// wait: the minimisers then form a continuum, or a very flat valley.
const CONTINUUM: usize = 2000;
/// Where the gap stayed open, splitting may never settle a box. The search then takes at most this
/// many boxes, plus this multiple of those that bounding the optimum took.
const PATIENCE: (u64, u64) = (20_000, 4);

/// Replaces an optimum's answer by boxes that together hold every global minimiser.
pub fn list(problem: Problem, optimum: &mut Optimum, options: &Options) {
    let nlp = &simplified(problem, &Group::default(), options);
    let mut frontier = Frontier::start(nlp);
    if optimum.value.hi().is_finite() {
        frontier.offer(Feasible {
            sides: optimum.answers[0].sides.clone(),
            value: Interval::point(optimum.value.hi()),
        });
    }
    let patience = patience(optimum, options);
    let cells = pave(nlp, &mut frontier, patience, optimum, options);
    if cells.is_empty() && frontier.best.is_none() {
        return optimum.refute();
    }
    let lowest = cells
        .iter()
        .map(Cell::lower)
        .fold(frontier.upper(), f64::min);
    optimum.value = optimum.value.meet(Interval::new(lowest, frontier.upper()));

    let (gap, value) = (Gap::asked_by(options), optimum.value);
    let good = value.hi().max(value.lo() + gap.at(value.lo()));
    let mut finder = Finder::new(nlp, &options.limits);
    // If time runs out from here on, no cell is given, so all are pending.
    let pending = optimum.pending.replace(cells.len() as u64);
    let answers: Vec<Answer> = clusters(own_sides(nlp, cells))
        .into_iter()
        .map(|sides| prove(nlp, &mut finder, &frontier, sides, good + gap.at(good)))
        .collect();
    optimum.pending = pending;
    // With an infimum that is not attained there may be no minimiser; the best point then stands.
    if !answers.is_empty() {
        optimum.answers = answers;
    }
}

/// Narrows the box of an optimum's one answer to the hull of every global minimiser.
pub fn enclose(problem: Problem, optimum: &mut Optimum, options: &Options) {
    let patience = patience(optimum, options);
    for Part { problem, variables } in separate(problem) {
        if options.limits.reached(optimum.stats.boxes) {
            optimum.pending.get_or_insert(1);
            break;
        }
        let nlp = &simplified(problem, &Group::default(), options);
        let cells = pave(nlp, &mut Frontier::start(nlp), patience, optimum, options);
        // With no cell there is no minimiser, and any box holds them all.
        if !cells.is_empty() {
            let hull = hull(nlp.size(), cells.iter().map(|cell| &cell.sides));
            for (variable, side) in variables.iter().zip(hull) {
                optimum.answers[0].sides[variable.index()] = side;
            }
        }
    }
}

/// How many boxes a search for the minimisers may take.
fn patience(optimum: &Optimum, options: &Options) -> u64 {
    if optimum.is_gap_open(options) {
        PATIENCE.0 + PATIENCE.1 * optimum.stats.boxes
    } else {
        u64::MAX
    }
}

/// Cells that hold every minimiser, found breadth first. It counts its boxes in `optimum`, and those
/// that a limit leaves unexplored.
fn pave(
    nlp: &Arc<Nlp>,
    frontier: &mut Frontier,
    patience: u64,
    optimum: &mut Optimum,
    options: &Options,
) -> Vec<Cell> {
    let waiting = (frontier.open.drain())
        .map(|cell| Reverse((cell.depth, cell)))
        .collect();
    let mut paver = Paver {
        bounder: Bounder::new(nlp, options),
        frontier,
        options,
        waiting,
        kept: Vec::new(),
        boxes: &mut optimum.stats.boxes,
    };
    if best_first(&mut paver, &options.limits, patience) == Ending::Stopped {
        optimum.pending = Some(paver.waiting.len() as u64);
    }
    let Paver {
        waiting, mut kept, ..
    } = paver;
    kept.extend(waiting.into_iter().map(|Reverse((_, cell))| cell));
    kept.retain(|cell| cell.lower() <= frontier.upper());
    kept
}

/// The shallowest cell comes first.
type Waiting = Reverse<(u32, Cell)>;

struct Paver<'a> {
    bounder: Bounder,
    frontier: &'a mut Frontier,
    options: &'a Options,
    waiting: BinaryHeap<Waiting>,
    kept: Vec<Cell>,
    boxes: &'a mut u64,
}

impl BranchAndBound for Paver<'_> {
    type Node = Waiting;

    fn open(&mut self) -> &mut BinaryHeap<Waiting> {
        &mut self.waiting
    }

    fn boxes(&self) -> u64 {
        *self.boxes
    }

    fn goes_on(&mut self) -> bool {
        true
    }

    fn expand(&mut self, Reverse((_, mut cell)): Waiting) -> Option<Waiting> {
        let Paver {
            bounder,
            frontier,
            options,
            waiting,
            kept,
            boxes,
        } = self;
        **boxes += 1;
        options.progress.update(|snapshot| snapshot.boxes += 1);
        bounder
            .contract(frontier, Aim::Minimisers, &mut cell)
            .ok()?;
        let is_crowded = options.precision.is_none() && waiting.len() + kept.len() >= CONTINUUM;
        let is_coarse = is_crowded && cell.lower() >= frontier.cutoff(Gap::asked_by(options));
        let has_choice =
            (bounder.nlp.problem.variables.iter().zip(&cell.sides)).any(|(variable, &side)| {
                variable.kind == Kind::Integer && can_split(variable.kind, side, None)
            });
        let precision = Some(options.precision.unwrap_or(Options::PRECISION));
        match (bounder.choose_split(&cell.sides, precision)).filter(|_| has_choice || !is_coarse) {
            Some((variable, at)) => {
                let halves = cell.split(&bounder.nlp, variable, at);
                waiting.extend(halves.map(|half| Reverse((half.depth, half))));
            }
            None if bounder.finder.is_refuted(&cell.sides) => {}
            None => kept.push(cell),
        }
        None
    }
}

fn own_sides(nlp: &Nlp, cells: Vec<Cell>) -> Vec<Vec<Interval>> {
    let own = |Cell { mut sides, .. }| {
        sides.truncate(nlp.size());
        sides
    };
    cells.into_iter().map(own).collect()
}

/// A box as an answer, which is proved if a feasible point in or beside it is no worse than `good`.
fn prove(
    nlp: &Nlp,
    finder: &mut Finder,
    frontier: &Frontier,
    mut sides: Vec<Interval>,
    good: f64,
) -> Answer {
    poll(1000 + nlp.cost as usize);
    let middle: Vec<f64> = sides.iter().map(|&side| anchor(side)).collect();
    let (mut point, mut near) = (admissible(nlp, &sides, &middle), sides.clone());
    for side in &mut near {
        *side += Interval::new(-1.0, 1.0).scale(Options::PRECISION * side.mig().max(1.0));
    }
    let found = finder.search(&near, &mut point, f64::INFINITY);
    let mut candidates = found.iter().chain(&frontier.best);
    let feasible = candidates
        .find(|feasible| feasible.value.hi() <= good && !are_apart(&feasible.sides, &near));
    if let Some(feasible) = feasible {
        widen(&mut sides, &feasible.sides);
    }
    Answer {
        status: feasible.map_or(Status::Possible, |_| Status::Exists),
        sides,
        exact: None,
        orbit: None,
        doubt: None,
    }
}
