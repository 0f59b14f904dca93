//! Upper bounds: from a suggested point to a proved one.

use std::sync::Arc;

use super::branch::anchor;
use super::choices::commit;
use super::frontier::{Frontier, Gap};
use super::local::Local;
use crate::contract::Nlp;
use crate::interval::Interval;
use crate::ir::Kind;
use crate::prove::{Feasible, Verifier};
use crate::search::Limits;

/// The relative distances from inequalities, and from bounds, at which a proof is tried.
const MARGINS: [(f64, f64); 3] = [(1e-15, 0.0), (1e-13, 1e-12), (1e-10, 1e-10)];
/// How far, relatively, a point may be moved to make it a simple fraction.
const SNAP: f64 = 1e-9;
/// Each failure in a row makes local search wait longer, up to this multiple of its own work.
const LONGEST_WAIT: u64 = 20;

pub struct Finder {
    nlp: Arc<Nlp>,
    limits: Limits,
    local: Local,
    verifier: Verifier,
}

impl Finder {
    pub fn new(nlp: &Arc<Nlp>, limits: &Limits) -> Finder {
        Finder {
            nlp: Arc::clone(nlp),
            limits: limits.clone(),
            local: Local::new(nlp, limits),
            verifier: Verifier::new(nlp),
        }
    }

    fn work(&self) -> u64 {
        self.local.work() + self.verifier.work
    }

    /// Tries a point of a box as it is, and then as the start of a local search if it turns out
    /// well or one is due.
    pub fn try_point(
        &mut self,
        frontier: &mut Frontier,
        gap: Gap,
        sides: &[Interval],
        point: &[f64],
    ) {
        let mut point = admissible(&self.nlp, sides, point);
        let cutoff = frontier.cutoff(gap);
        let value = self.local.evaluate(&point);
        if value.is_some_and(|value| value < frontier.upper())
            && self.local.violations().all(|by| by == 0.0)
            && let Some(feasible) = self.verifier.prove(&point)
        {
            frontier.offer(feasible);
        }
        if frontier.back_off.debt == 0 || frontier.upper() < cutoff {
            let start = self.work();
            let turn = frontier.back_off.failures;
            // Some searches stay in the box or start anywhere in it, so that one wide basin cannot
            // draw them all.
            let nlp = Arc::clone(&self.nlp);
            let within = if turn % 4 == 1 { sides } else { &nlp.inner };
            if turn % 4 >= 2 && frontier.upper() >= cutoff {
                point = admissible(
                    &self.nlp,
                    sides,
                    &scatter(sides, frontier.boxes + turn, turn % 4 == 2),
                );
            }
            let before = frontier.cutoff(gap);
            self.local.multipliers.clear();
            let found = self.search(within, &mut point, frontier.upper());
            if found.is_some_and(|feasible| frontier.offer(feasible))
                || frontier.multipliers.is_empty()
            {
                frontier.multipliers.clone_from(&self.local.multipliers);
            }
            let paid = frontier.upper() < before;
            let back_off = &mut frontier.back_off;
            back_off.failures = if paid { 0 } else { back_off.failures + 1 };
            let wait = back_off.failures.div_ceil(2).min(LONGEST_WAIT);
            back_off.debt = (self.work() - start) * wait;
        }
        if frontier.upper() < cutoff {
            frontier.idle = 0;
        }
    }

    /// Descends from a point without leaving `within`, and proves where it ends if that seems to
    /// lie below `upper`.
    pub fn search(
        &mut self,
        within: &[Interval],
        point: &mut [f64],
        upper: f64,
    ) -> Option<Feasible> {
        if self.nlp.has_logic
            && let Some(nlp) = commit(&self.nlp, point).map(Arc::new)
        {
            /// Preparing a program costs about this many evaluations of it.
            const PREPARATION: u64 = 100;
            let mut finder = Finder::new(&nlp, &self.limits);
            let feasible = finder.search_plainly(within, point, upper);
            self.verifier.work += finder.work() + PREPARATION * nlp.cost;
            return feasible;
        }
        self.search_plainly(within, point, upper)
    }

    fn search_plainly(
        &mut self,
        within: &[Interval],
        point: &mut [f64],
        upper: f64,
    ) -> Option<Feasible> {
        let bound = |(variable, &x): (usize, &f64)| {
            let bound = within[variable].meet(self.nlp.inner[variable]);
            let moves = self.nlp.kind(variable) == Kind::Real && bound.contains(x);
            if moves { bound } else { Interval::point(x) }
        };
        let bounds: Vec<Interval> = point.iter().enumerate().map(bound).collect();
        if !self.nlp.is_dense() {
            self.local.descend_by_gradient(point, &bounds);
            return self
                .verifier
                .prove(point)
                .or_else(|| self.verifier.prove_exactly(point, SNAP));
        }
        self.local.descend(point, &bounds);
        let value = self.local.evaluate(point).filter(|&value| value < upper)?;
        // From the edge of a relaxed equation, a proof goes back to where that holds exactly.
        let is_near =
            |feasible: &Feasible| feasible.value.hi() - value <= SNAP * value.abs().max(1.0);
        match self.verifier.prove(point) {
            Some(feasible) if is_near(&feasible) => Some(feasible),
            first => (first.into_iter().chain(self.settle(&bounds, point)))
                .min_by(|a, b| a.value.hi().total_cmp(&b.value.hi())),
        }
    }

    /// Moves a nearly feasible point onto the constraints, ever further inside until a proof works.
    fn settle(&mut self, bounds: &[Interval], point: &[f64]) -> Option<Feasible> {
        let mut reached = None;
        for (margin, clearance) in MARGINS {
            let inside = |(bound, x): (&Interval, &f64)| {
                let by = (clearance * x.abs().max(1.0)).min(0.25 * bound.width());
                Interval::new(bound.lo() + by, bound.hi() - by)
            };
            let bounds: Vec<Interval> = bounds.iter().zip(point).map(inside).collect();
            let mut moved = reached.clone().unwrap_or_else(|| point.to_vec());
            if self.local.project(&mut moved, &bounds, margin) {
                let verifier = &mut self.verifier;
                if let Some(feasible) = verifier
                    .prove(&moved)
                    .or_else(|| verifier.prove_reduced(&moved))
                {
                    return Some(feasible);
                }
            } else if reached.is_none() && !self.local.is_nearly_feasible(&moved) {
                return None;
            }
            reached.get_or_insert(moved);
        }
        self.verifier.prove_exactly(&reached?, SNAP)
    }

    /// Whether a box is a single point that exact arithmetic shows to be infeasible.
    pub fn is_refuted(&self, sides: &[Interval]) -> bool {
        self.verifier.conditions.is_refuted_point(sides)
    }

    /// The last resort for a box that cannot be split: its corners, and the simplest point near it.
    pub fn try_exactly(&mut self, frontier: &mut Frontier, sides: &[Interval]) {
        let sides = &sides[..self.nlp.size()];
        for pick in [Interval::lo, Interval::hi, Interval::mid] {
            let point: Vec<f64> = sides.iter().map(|&side| pick(side)).collect();
            let plain = self.verifier.prove(&point);
            for feasible in plain
                .into_iter()
                .chain(self.verifier.prove_exactly(&point, SNAP))
            {
                frontier.offer(feasible);
            }
        }
    }

    /// Replaces the best point by the simplest fractions near it, if they are no worse.
    pub fn simplify(&mut self, best: &mut Feasible) {
        /// Only points near a multiple of one over this are worth exact arithmetic.
        const ROUND: f64 = 720_000.0;
        let point: Vec<f64> = best.sides.iter().map(|side| side.mid()).collect();
        let round = |x: &f64| (x * ROUND).round() / ROUND;
        let near = point
            .iter()
            .all(|x| (round(x) - x).abs() <= 0.01 * SNAP * x.abs().max(1.0));
        if near
            && !(best.value.is_point() && point.iter().all(|x| round(x) == *x))
            && let Some(simple) = self.verifier.prove_exactly(&point, SNAP)
            && simple.value.hi() <= best.value.hi()
        {
            *best = simple;
        }
    }
}

/// The point numbered `count` of an evenly spread sequence in a box, or on its diagonal.
fn scatter(sides: &[Interval], count: u64, diagonal: bool) -> Vec<f64> {
    /// Multiples of the golden ratio are the most evenly spread modulo 1.
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let coordinate = |(at, &side): (usize, &Interval)| {
        let stride = GOLDEN
            * if diagonal {
                1.0
            } else {
                (at as f64 + 2.0).sqrt()
            };
        let centre = anchor(side);
        let near = side.meet(
            Interval::point(centre) + Interval::new(-100.0, 100.0).scale(centre.abs().max(1.0)),
        );
        let share = (count as f64 * stride).fract();
        near.lo() * (1.0 - share) + near.hi() * share
    };
    sides.iter().enumerate().map(coordinate).collect()
}

/// The point of a box nearest `point` that gives each variable a value of its kind and bounds.
pub fn admissible(nlp: &Nlp, sides: &[Interval], point: &[f64]) -> Vec<f64> {
    let nearest = |(variable, &x): (usize, &f64)| {
        let inside = sides[variable].meet(nlp.inner[variable]);
        let side = if inside.is_empty() {
            sides[variable]
        } else {
            inside
        };
        let x = x.max(side.lo()).min(side.hi());
        let rounded = match nlp.kind(variable) {
            Kind::Real => x,
            Kind::Integer => x.round(),
            kind => kind.snap(Interval::new(x, f64::INFINITY)).lo(),
        };
        rounded.max(sides[variable].lo()).min(sides[variable].hi())
    };
    point[..nlp.size()]
        .iter()
        .enumerate()
        .map(nearest)
        .collect()
}
