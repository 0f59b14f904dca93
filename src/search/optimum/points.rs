//! Upper bounds: which points to try, and when.

use std::sync::Arc;

use super::branch::anchor;
use super::frontier::{Frontier, Gap};
use super::local::Local;
use crate::contract::Nlp;
use crate::interval::Interval;
use crate::ir::Kind;
use crate::prove::{Feasible, Verifier};
use crate::search::Limits;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// How far, relatively, a point may be moved to make it a simple fraction.
pub const SNAP: f64 = 1e-9;
/// Each failure in a row makes local search wait longer, up to this multiple of its own work.
const LONGEST_WAIT: u64 = 20;

/// What suggested a point.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// The middle of a box, or the relaxation of a problem without integers.
    Plain,
    /// A relaxation in which every integer is whole.
    Whole,
    Fractional,
}

pub struct Finder {
    pub(super) nlp: Arc<Nlp>,
    pub(super) limits: Limits,
    pub(super) local: Local,
    pub(super) verifier: Verifier,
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

    pub(super) fn work(&self) -> u64 {
        self.local.work() + self.verifier.work
    }

    /// Searches from the point that the model gives, if it gives one.
    pub fn try_start(&mut self, frontier: &mut Frontier, sides: &[Interval]) {
        let nlp = Arc::clone(&self.nlp);
        let variables = &nlp.problem.variables;
        if variables.iter().all(|variable| variable.start.is_none()) {
            return;
        }
        let domains: Vec<Interval> = variables.iter().map(|variable| variable.domain).collect();
        let point: Vec<f64> = variables
            .iter()
            .zip(sides)
            .map(|(variable, &side)| variable.start.unwrap_or(anchor(side)))
            .collect();
        let mut point = admissible(&nlp, &domains, &point);
        let given = self.local.is_nearly_feasible(&point).then(|| {
            self.verifier
                .prove(&point)
                .or_else(|| self.verifier.prove_exactly(&point, SNAP))
        });
        given
            .flatten()
            .into_iter()
            .for_each(|feasible| _ = frontier.offer(feasible));
        self.improve(frontier, &nlp.inner, &mut point);
    }

    fn improve(&mut self, frontier: &mut Frontier, within: &[Interval], point: &mut [f64]) {
        self.local.multipliers.clear();
        let found = self.search(within, point, frontier.upper());

        if found.is_some_and(|feasible| frontier.offer(feasible)) || frontier.multipliers.is_empty()
        {
            frontier.multipliers.clone_from(&self.local.multipliers);
        }
    }

    /// Tries a point of a box as it is, and then as the start of a local search if it turns out well or one is
    /// due. `round` makes its integers whole if a relaxation has left them fractional, and counts its work.
    pub fn try_point(
        &mut self,
        frontier: &mut Frontier,
        gap: Gap,
        sides: &[Interval],
        point: &[f64],
        source: Source,
        round: impl FnOnce(u64, &mut u64) -> Option<Vec<f64>>,
    ) {
        let nlp = Arc::clone(&self.nlp);
        let mut point = admissible(&nlp, sides, point);
        let cutoff = frontier.cutoff(gap);
        let value = self.local.evaluate(&point);
        if value.is_some_and(|value| value < frontier.upper())
            && self.local.violations().all(|by| by == 0.0)
            && let Some(feasible) = self.verifier.prove(&point)
        {
            frontier.offer(feasible);
        }
        let assignment = (source == Source::Whole)
            .then(|| assignment(&nlp, &point))
            .filter(|&assignment| assignment != frontier.last_assignment);
        let is_new = assignment.is_some();
        if frontier.back_off(is_new).debt == 0 || frontier.upper() < cutoff {
            let (start, turn, before) = (
                self.work(),
                frontier.back_off(is_new).failures,
                frontier.cutoff(gap),
            );
            frontier.last_assignment = assignment.unwrap_or(frontier.last_assignment);
            // Some searches stay in the box or start anywhere in it, so that one wide basin cannot
            // draw them all.
            let within = if turn % 4 == 1 && assignment.is_none() {
                sides
            } else {
                &nlp.inner
            };
            let mut from = Some(point);
            if frontier.upper() >= cutoff && source == Source::Fractional {
                from = round(turn, &mut self.verifier.work);
            } else if frontier.upper() >= cutoff && assignment.is_none() && turn % 4 >= 2 {
                let scattered = scatter(sides, frontier.boxes + turn, turn % 4 == 2);
                for (at, x) in from.iter_mut().flatten().enumerate() {
                    if source != Source::Whole || nlp.kind(at) == Kind::Real {
                        *x = scattered[at];
                    }
                }
            }
            if let Some(from) = from {
                point = admissible(&nlp, sides, &from);
                self.improve(frontier, within, &mut point);
            }
            let paid = frontier.upper() < before;
            let back_off = frontier.back_off(is_new);
            back_off.failures = if paid { 0 } else { back_off.failures + 1 };
            let wait = back_off.failures.div_ceil(2).min(LONGEST_WAIT);
            back_off.debt = (self.work() - start) * wait;
        }
        if frontier.upper() < cutoff {
            frontier.idle = 0;
        }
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

/// A hash of the values that a point gives the integers.
fn assignment(nlp: &Nlp, point: &[f64]) -> u64 {
    let whole = point
        .iter()
        .enumerate()
        .filter(|&(at, _)| nlp.kind(at) == Kind::Integer);
    FxBuildHasher.hash_one(whole.map(|(_, &x)| x as i64).collect::<Vec<_>>())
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
