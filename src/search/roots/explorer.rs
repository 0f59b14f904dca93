//! Branch-and-prune below one cell: prune a box, then prove it, or cut it and go on depth first.

use std::sync::Arc;

use super::cell::Cell;
use super::float_order::ordered_halves;
use super::refinement::Refinement;
use super::resolution::Resolution;
use crate::contract::{Pipeline, Schedule};
use crate::interval::Interval;
use crate::interval::boxes::{self, widen};
use crate::ir::Kind;
use crate::passes::symmetry::Ordering;
use crate::prove::{
    Attempt, CLUSTER_WIDTH, Doubt, Finding, Leaf, Precision, Prover, Reason, Status,
};
use crate::search::bisect::at_size;
use crate::search::{Limits, Options};

/// A visit ends after about this many nanoseconds of work, so that cells can be shared and saved.
const VISIT_WORK: u64 = 2_000_000;
/// A visit with leaves ends sooner, so that the first answer does not wait.
const FRUITFUL_VISIT_WORK: u64 = 200_000;
/// A refinement that has met nothing undecided is broken off after this much work.
const REFINING_VISIT_WORK: u64 = 50_000_000;
/// The work of a box apart from its contractors.
const BOX_WORK: u64 = 300;
/// Beyond the horizon, overflow and cancellation can make a search endless. What is left there after
/// this many boxes is given undecided.
const FAR_REGION_BOXES: u32 = 4000;
/// The inside of a box that rounding blurs is searched with more digits for this much work.
const PRECISE_WORK: u64 = 200_000_000;
/// Once a visit has cut so many boxes this narrow, it looks for an exact point that holds it up.
const STUCK_BOXES: u32 = 10;
const STUCK_WIDTH: f64 = 0.02;
/// After so many, and each doubling of that, it looks for terms that cancel.
const SERIES_BOXES: u32 = 32;
/// A proved root that is wider than this is narrowed with more digits.
const WIDEST_ROOT: f64 = 1e-10;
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

/// What becomes of a box that contraction did not refute.
enum Fate {
    Refuted,
    /// The side to cut, and its parts in the order to search them.
    Cut(usize, [Interval; 2]),
    /// It is given as it is.
    Leaf(Leaf),
    /// It is a piece of a continuum.
    Paving(Leaf),
    /// It is as narrow as asked, and may hold any number of solutions.
    Undecided(Leaf),
    /// It is searched again with more digits, as are the open boxes after the first so many.
    Blurred {
        open: usize,
    },
}

/// Whether a box is narrow enough for an answer at the default precision.
fn is_settled(sides: &[Interval]) -> bool {
    Precision::new(Options::PRECISION).admits_all(sides)
}

/// A box beyond the horizon whose inside is being searched.
#[derive(Clone, Copy)]
struct FarRegion {
    /// The number of open boxes when it began.
    open: usize,
    boxes_left: u32,
}

/// A box whose inside is being searched with more digits.
#[derive(Clone, Copy)]
struct PreciseRegion {
    /// The number of open boxes when it began.
    open: usize,
    /// The work at which it goes back to doubles.
    until: u64,
}

#[derive(Clone)]
pub struct Explorer {
    pipeline: Pipeline,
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
    far_region: Option<FarRegion>,
    precise_region: Option<PreciseRegion>,
    /// The narrow boxes that this visit has cut.
    stuck: u32,
}

impl Explorer {
    pub fn new(
        pipeline: Pipeline,
        prover: Prover,
        resolution: Resolution,
        limits: Limits,
    ) -> Explorer {
        Explorer {
            pipeline,
            prover,
            resolution,
            limits,
            stack: Vec::new(),
            depths: Vec::new(),
            sides: Vec::new(),
            schedule: Schedule::default(),
            on_continuum: false,
            refinement: None,
            far_region: None,
            precise_region: None,
            stuck: 0,
        }
    }

    /// Searches below `cell` for a while, and for at most `most_boxes` boxes. Unless it is cut
    /// short, the result depends on the cell alone.
    pub fn visit(&mut self, cell: &Cell, most_boxes: u64) -> Visit {
        let limits = self.limits.clone();
        let visit = limits.run(|| self.search_below(cell, most_boxes));
        self.set_precise(false);
        visit.unwrap_or_else(|| Visit {
            rest: vec![cell.clone()],
            cut_short: true,
            ..Visit::default()
        })
    }

    fn search_below(&mut self, cell: &Cell, most_boxes: u64) -> Visit {
        let own = cell.sides.len();
        self.stack.clone_from(&cell.sides);
        self.depths.clear();
        self.depths.push(cell.depth);
        (self.schedule, self.on_continuum, self.refinement) =
            (cell.schedule, cell.on_continuum, None);
        (self.far_region, self.precise_region, self.stuck) = (None, None, 0);
        self.prover.begin_visit();
        let (mut visit, first_work, mut clock) = (Visit::default(), self.pipeline.work(), 0);
        while let Some(&depth) = self.depths.last() {
            self.refinement
                .take_if(|refinement| self.depths.len() <= refinement.open);
            self.far_region
                .take_if(|region| self.depths.len() <= region.open);
            if let Some(region) = self.precise_region {
                self.precise_region
                    .take_if(|_| self.depths.len() <= region.open);
                self.set_precise(self.precise_region.is_some() && self.work() < region.until);
            }
            let work = self.pipeline.work() - first_work + BOX_WORK * visit.boxes;
            let allowance = match &self.refinement {
                _ if self.far_region.is_some() => u64::MAX,
                _ if self
                    .precise_region
                    .is_some_and(|region| self.work() < region.until) =>
                {
                    u64::MAX
                }
                Some(refinement) if refinement.is_deep() => u64::MAX,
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
            self.pipeline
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
        self.pipeline.ordering.clone_from(ordering);
    }

    /// A box around `sides` that is proved to hold at most one solution.
    pub fn region_around(&mut self, sides: &[Interval]) -> Option<Vec<Interval>> {
        match self
            .limits
            .run(|| self.prover.examine(sides, Attempt::Quick))?
        {
            Finding::Isolated(leaf) => leaf.region,
            _ => None,
        }
    }

    /// Why an answer is only possible.
    pub fn diagnose(&mut self, sides: &[Interval]) -> Doubt {
        let is_far = self.resolution.is_far(sides);
        let doubt = self.limits.run(|| self.prover.diagnose(sides, is_far));
        doubt.unwrap_or(Reason::Coarse.into())
    }

    /// That of contracting, and of the prover's expansions, which with more digits may be the greater.
    fn work(&self) -> u64 {
        self.pipeline.work() + self.prover.work()
    }

    fn set_precise(&mut self, is_precise: bool) {
        self.prover.set_precise(is_precise);
        (self.pipeline.context.rows).set_precise(is_precise.then_some(self.prover.problem()));
    }

    fn own_sides(&self) -> &[Interval] {
        &self.sides[..self.resolution.kinds.len()]
    }

    /// Contracts the current box, and then cuts it or gives it as a leaf.
    fn explore(&mut self, depth: u32, visit: &mut Visit) {
        let contracted =
            self.pipeline
                .contract(&mut self.sides, &mut self.schedule, &mut is_settled);
        if contracted.is_err() {
            return;
        }
        self.pipeline.context.measure_smear(&self.sides);
        let fate = self.fate(visit.leaves.len());
        match self.second_thought(&fate).unwrap_or(fate) {
            Fate::Refuted => {}
            Fate::Blurred { open } => {
                let until = self.work() + PRECISE_WORK;
                self.precise_region = Some(PreciseRegion { open, until });
                self.stack
                    .extend_from_slice(&self.sides[..self.resolution.kinds.len()]);
                self.depths.push(depth);
            }
            Fate::Cut(index, parts) => self.push(index, parts, depth),
            Fate::Leaf(leaf) => visit.leaves.push(leaf),
            Fate::Paving(leaf) => self.pave(leaf, visit),
            Fate::Undecided(leaf) => self.give_up(leaf, visit),
        }
    }

    /// What becomes of the current box, which comes after this many leaves of the visit.
    fn fate(&mut self, leaves: usize) -> Fate {
        let open_choice = self.widest(|index, side| self.resolution.is_open_choice(index, side));
        if self.is_inner() {
            return match open_choice {
                Some(index) => self.bisect(index),
                None => Fate::Paving(Leaf::paving(Status::Inner, self.own_sides())),
            };
        }
        if let Some(fate) = self.fate_far_out() {
            return fate;
        }
        let was_refining = self.refinement.is_some();
        let next_side = self.next_side(leaves);
        // Nothing is proved before the integers and floats have their values.
        if open_choice.is_some() {
            return match next_side {
                Some(index) => self.bisect(index),
                None => Fate::Undecided(Leaf::new(Status::Possible, self.own_sides())),
            };
        }
        let Some(index) = next_side else {
            return self.last_attempt(Attempt::Full);
        };
        let sides = &self.sides[..self.resolution.kinds.len()];
        if self.prover.is_blurred(&self.pipeline.context.rows, sides) {
            return self.last_attempt(Attempt::Blurred);
        }
        // Where a continuum is expected, one proof spares the whole refinement.
        let expects_continuum =
            self.resolution.underdetermined && !was_refining && self.refinement.is_some();
        if !(self.pipeline.context.is_converging || is_settled(sides) || expects_continuum) {
            return self.bisect(index);
        }
        match self.prover.examine(sides, Attempt::Quick) {
            Finding::Nothing => Fate::Refuted,
            Finding::Isolated(leaf) => Fate::Leaf(leaf),
            Finding::Continuum(leaf) if self.refinement.is_some() => Fate::Paving(leaf),
            _ => self.bisect(index),
        }
    }

    /// A better fate for a box on which contraction and Newton are stuck, or whose root is blurred.
    fn second_thought(&mut self, fate: &Fate) -> Option<Fate> {
        let is_last = match fate {
            Fate::Cut(..) => false,
            Fate::Leaf(leaf) if leaf.status == Status::Unique => return self.polish(leaf),
            Fate::Leaf(leaf) | Fate::Undecided(leaf) if leaf.status != Status::Exact => true,
            _ => return None,
        };
        if is_last && self.pipeline.last_resort(&mut self.sides).is_err() {
            return Some(Fate::Refuted);
        }
        let (sides, rows) = (
            &self.sides[..self.resolution.kinds.len()],
            &self.pipeline.context.rows,
        );
        let is_open_choice = |(index, &side)| self.resolution.is_open_choice(index, side);
        if self.far_region.is_some()
            || self.on_continuum
            || sides.iter().enumerate().any(is_open_choice)
        {
            return None;
        }
        let is_narrow = Precision::new(STUCK_WIDTH).admits_all(sides);
        self.stuck += u32::from(is_narrow);
        if is_last || is_narrow && self.stuck > STUCK_BOXES {
            match self.prover.examine_touching(rows, sides) {
                Finding::Nothing => return Some(Fate::Refuted),
                Finding::Isolated(leaf) if !is_last || leaf.status != Status::Possible => {
                    return Some(Fate::Leaf(leaf));
                }
                _ => {}
            }
        }
        let open = match self.precise_region {
            Some(_) => return None,
            None if is_narrow
                && self.stuck >= SERIES_BOXES
                && self.stuck.is_power_of_two()
                && self.prover.wants_series(rows, sides) =>
            {
                0
            }
            None => self
                .prover
                .wants_digits(rows)
                .then_some(self.depths.len())?,
        };
        Some(Fate::Blurred { open })
    }

    /// Narrows a root that rounding has left wide.
    fn polish(&mut self, leaf: &Leaf) -> Option<Fate> {
        (self.precise_region.is_none() && !Precision::new(WIDEST_ROOT).admits_all(&leaf.sides))
            .then_some(())?;
        self.prover.set_precise(true);
        let finding = self.prover.examine(&leaf.sides, Attempt::Quick);
        self.prover.set_precise(false);
        match finding {
            Finding::Isolated(narrow)
                if narrow.status != Status::Possible
                    && boxes::is_inside(&narrow.sides, &leaf.sides) =>
            {
                Some(Fate::Leaf(Leaf {
                    region: leaf.region.clone(),
                    ..narrow
                }))
            }
            _ => None,
        }
    }

    /// Whether the current box is more than a point, and holds nothing but solutions.
    fn is_inner(&mut self) -> bool {
        let sides = &self.sides[..self.resolution.kinds.len()];
        !sides.iter().all(|side| side.is_point())
            && self.prover.is_inner(&self.pipeline.context.rows, sides)
    }

    /// Cuts a box at a shell, and gives up on one beyond the horizon once its region has had its boxes.
    fn fate_far_out(&mut self) -> Option<Fate> {
        let sides = &self.sides[..self.resolution.kinds.len()];
        if !self.resolution.is_far(sides) {
            let (index, size) = self.resolution.crossing(sides)?;
            return Some(Fate::Cut(index, at_size(sides[index], size)));
        }
        let region = self.far_region.get_or_insert(FarRegion {
            open: self.depths.len(),
            boxes_left: FAR_REGION_BOXES,
        });
        if region.boxes_left == 0 {
            return Some(Fate::Leaf(Leaf::new(Status::Possible, sides)));
        }
        region.boxes_left -= 1;
        None
    }

    /// The side to cut, unless all are narrow enough. Under `auto` precision and off a continuum, a
    /// box that is as narrow as a paving needs is refined further, to separate the roots in it.
    fn next_side(&mut self, leaves: usize) -> Option<usize> {
        let coarse = self.choose(self.resolution.fixed);
        if coarse.is_some() || self.resolution.fixed.is_some() || self.on_continuum {
            return coarse;
        }
        let sides = &self.sides[..self.resolution.kinds.len()];
        let refinement = self
            .refinement
            .get_or_insert_with(|| Refinement::new(sides, self.depths.len(), leaves));
        let precision = refinement.precision(sides);
        self.choose(Some(precision))
    }

    /// What becomes of a box that is to be cut no further.
    fn last_attempt(&mut self, attempt: Attempt) -> Fate {
        let sides = &self.sides[..self.resolution.kinds.len()];
        let undecided = match self.prover.examine(sides, attempt) {
            Finding::Nothing => return Fate::Refuted,
            Finding::Isolated(leaf) => return Fate::Leaf(leaf),
            Finding::Continuum(leaf) => return Fate::Paving(leaf),
            Finding::Undecided(leaf) => leaf,
            Finding::Unknown => Leaf::new(Status::Possible, sides),
        };
        // A blurred box is wide, but no sign of a continuum.
        if attempt == Attempt::Blurred && self.refinement.is_none() {
            Fate::Leaf(undecided)
        } else {
            Fate::Undecided(undecided)
        }
    }

    /// The side to cut at this precision, or at the coarse one if there is none.
    fn choose(&self, precision: Option<Precision>) -> Option<usize> {
        self.widest(|index, side| self.resolution.is_wide(index, side, precision))
    }

    /// Among the eligible sides, the choice with fewest values if it has few, else the most smear.
    fn widest(&self, eligible: impl Fn(usize, Interval) -> bool) -> Option<usize> {
        let mut best = None;
        for (index, &side) in self.own_sides().iter().enumerate() {
            let votes = self.pipeline.context.smear.merit(index);
            let few = self.resolution.kinds[index] == Kind::Integer && side.width() < FEW_VALUES;
            let count = (self.pipeline.values_left(index).map(f64::from))
                .or(few.then(|| side.width() + 1.0));
            let merit = (count.map_or(0.0, f64::recip), votes);
            if best.is_none_or(|(most, _)| merit > most) && eligible(index, side) {
                best = Some((merit, index));
            }
        }
        best.map(|(_, index)| index)
    }

    fn bisect(&self, index: usize) -> Fate {
        Fate::Cut(
            index,
            ordered_halves(&self.resolution.kinds, &self.sides, index),
        )
    }

    fn push(&mut self, index: usize, parts: [Interval; 2], depth: u32) {
        for part in parts.into_iter().rev().filter(|part| !part.is_empty()) {
            self.sides[index] = part;
            self.stack
                .extend_from_slice(&self.sides[..self.resolution.kinds.len()]);
            self.depths.push(depth + 1);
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
            widen(&mut leaf.sides, &refinement.sides);
            leaf = Leaf::paving(status, &leaf.sides);
        }
        match &mut self.far_region {
            Some(region) => region.boxes_left = 0,
            None => self.on_continuum = true,
        }
        if self.resolution.fixed.is_none()
            && self.far_region.is_none()
            && leaf.status != Status::Inner
            && self.resolution.coarse > Options::PRECISION
        {
            visit.coarsened = Some(self.resolution.coarse);
        }
        visit.leaves.push(leaf);
    }

    /// Gives a box that is as narrow as asked, and may hold any number of solutions.
    fn give_up(&mut self, mut leaf: Leaf, visit: &mut Visit) {
        let is_narrow = |width: f64| Precision::new(width).admits_all(&leaf.sides);
        let is_paving = match (&mut self.refinement, self.resolution.fixed) {
            (Some(refinement), _) => refinement.give_up(&leaf.sides),
            (None, Some(_)) => !is_narrow(CLUSTER_WIDTH),
            (None, None) => !is_narrow(Options::PRECISION),
        };
        leaf.paving = is_paving;
        if is_paving {
            self.pave(leaf, visit)
        } else {
            visit.leaves.push(leaf)
        }
    }
}
