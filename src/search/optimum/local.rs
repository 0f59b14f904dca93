//! Local search by sequential quadratic programming. It only suggests points; proofs come later.

use std::sync::Arc;

use crate::contract::Nlp;
use crate::interval::{Interval, boxes};
use crate::ir::Relation;
use crate::kernel::{Curvature, Differentiator, Entry, Scratch};
use crate::linalg::Quadratic;
use crate::search::Limits;

const DESCENT_STEPS: usize = 60;
const PROJECTION_STEPS: usize = 8;
const BACKTRACKS: usize = 12;
/// A descent ends when no variable moves by this share of its scale.
const SMALL_STEP: f64 = 1e-9;
/// It gives up after this many steps whose linearised constraints contradict each other.
const CONTRADICTIONS: usize = 3;
/// The first multiple of the gradient's size added to a Hessian that is not positive definite.
const FIRST_SHIFT: f64 = 1e-4;

pub struct Local {
    pub(super) nlp: Arc<Nlp>,
    /// Of the constraints and then the objective, at the point last evaluated.
    pub(super) values: Vec<Interval>,
    slopes: Vec<Interval>,
    pub(super) scratch: Scratch,
    quadratic: Quadratic,
    /// The variables that may move, with the size of a typical move of each.
    moving: Vec<(usize, f64)>,
    pub(super) sides: Vec<Interval>,
    full: Vec<f64>,
    gradient: Vec<f64>,
    hessian: Vec<f64>,
    /// For each constraint, the size of its scaled gradient and its multiplier.
    norms: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub(super) limits: Limits,
}

/// The constraints, and then the objective.
pub(super) fn functions(nlp: &Nlp) -> impl Iterator<Item = &Differentiator> {
    let constraints = nlp.constraints.iter().map(|condition| &condition.function);
    constraints.chain([&nlp.objective])
}

impl Local {
    pub fn new(nlp: &Arc<Nlp>, limits: &Limits) -> Local {
        Local {
            limits: limits.clone(),
            nlp: Arc::clone(nlp),
            values: Vec::new(),
            slopes: vec![Interval::ZERO; nlp.size()],
            scratch: Scratch::default(),
            quadratic: Quadratic::default(),
            moving: Vec::new(),
            sides: vec![Interval::ZERO; nlp.size()],
            full: Vec::new(),
            gradient: Vec::new(),
            hessian: Vec::new(),
            norms: Vec::new(),
            multipliers: Vec::new(),
        }
    }

    pub fn work(&self) -> u64 {
        self.scratch.work + self.quadratic.work
    }

    /// Evaluates the program at a point, and gives the objective if all is defined and finite there.
    pub fn evaluate(&mut self, point: &[f64]) -> Option<f64> {
        if !point.iter().all(|x| x.is_finite()) {
            return None;
        }
        for (side, &x) in self.sides.iter_mut().zip(point) {
            *side = Interval::point(x);
        }
        self.values.clear();
        let values =
            functions(&self.nlp).map(|function| function.value(&self.sides, &mut self.scratch));
        self.values.extend(values);
        boxes::is_bounded(&self.values).then(|| self.objective().mid())
    }

    /// At the point last evaluated.
    fn objective(&self) -> Interval {
        self.values[self.nlp.constraints.len()]
    }

    /// How far each constraint is from holding at the point last evaluated.
    pub fn violations(&self) -> impl Iterator<Item = f64> {
        (self.nlp.constraints.iter().zip(&self.values)).map(|(condition, value)| {
            let (target, value) = (condition.target, value.mid());
            (target.lo() - value).max(value - target.hi()).max(0.0)
        })
    }

    /// A function's variables with its slopes in them, at the point last evaluated.
    pub(super) fn slopes_of<'a>(
        &'a mut self,
        function: &'a Differentiator,
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        function.gradient(&self.sides, &mut self.scratch, &mut self.slopes);
        let places = function.variables().iter().map(|variable| variable.index());
        places.map(|at| (at, f64::from_range(self.slopes[at])))
    }

    /// Adds `weight` times a function's gradient at the point last evaluated.
    pub(super) fn add_gradient(&mut self, function: &Differentiator, weight: f64, sum: &mut [f64]) {
        self.slopes_of(function)
            .for_each(|(at, slope)| sum[at] += weight * slope);
    }

    /// Whether a point breaks the constraints by so little that a double root may lie beside it.
    pub fn is_nearly_feasible(&mut self, point: &[f64]) -> bool {
        const NEARLY: f64 = 1e-9;
        self.evaluate(point).is_some() && self.violations().all(|by| by < NEARLY)
    }

    /// Moves a point within `bounds` toward a local minimiser.
    pub fn descend(&mut self, point: &mut [f64], bounds: &[Interval]) {
        let Some(mut value) = self.evaluate(point) else {
            return;
        };
        self.multipliers.clear();
        self.multipliers.resize(self.nlp.constraints.len(), 0.0);
        let mut penalties = self.multipliers.clone();
        let (mut radius, mut contradictions) = (1.0, 0);
        let mut active = Vec::new();
        for _ in 0..DESCENT_STEPS {
            if !self.linearise(point, bounds, radius, 0.0) || !self.convexify(&active) {
                return;
            }
            let met = self.quadratic.solve(&self.gradient);
            contradictions += usize::from(!met);
            let size = self.moving.len();
            active.clone_from(&self.quadratic.multipliers);
            for (row, penalty) in penalties.iter_mut().enumerate() {
                let multiplier = -active[size + row] / self.norms[row];
                self.multipliers[row] = if met { multiplier } else { 0.0 };
                *penalty = (2.0 * multiplier.abs()).max(0.5 * *penalty + multiplier.abs());
            }
            let length = self.quadratic.values[..size]
                .iter()
                .fold(0.0, |a: f64, d| a.max(d.abs()));
            let Some(share) = self.search_line(point, bounds, &penalties, &mut value) else {
                return;
            };
            if share * length < SMALL_STEP || contradictions >= CONTRADICTIONS {
                return;
            }
            radius = if share == 1.0 {
                radius.max(2.0 * length)
            } else {
                2.0 * share * length
            };
        }
    }

    /// Backtracks along the last step until the penalised objective falls. Gives the share taken.
    fn search_line(
        &mut self,
        point: &mut [f64],
        bounds: &[Interval],
        penalties: &[f64],
        value: &mut f64,
    ) -> Option<f64> {
        let penalty = |local: &Local| -> f64 {
            local
                .violations()
                .zip(penalties)
                .map(|(by, weight)| by * weight)
                .sum()
        };
        let merit = *value + penalty(self);
        let noise = self.objective().width();
        let mut trial = point.to_vec();
        let mut share = 1.0;
        for _ in 0..BACKTRACKS {
            self.step(point, bounds, share, &mut trial);
            if let Some(reached) = self.evaluate(&trial) {
                // Curved constraints spoil a good full step by a second-order violation, which the
                // next step removes at about the multiplier's price: half the penalty.
                let discount = if share == 1.0 { 0.25 } else { 1.0 };
                let start = merit - (1.0 - discount) * (merit - *value) * 0.5;
                if reached + discount * penalty(self) <= start + noise {
                    point.copy_from_slice(&trial);
                    *value = reached;
                    return Some(share);
                }
            }
            share *= 0.35;
        }
        None
    }

    fn step(&self, from: &[f64], bounds: &[Interval], share: f64, to: &mut [f64]) {
        for (&(variable, scale), step) in self.moving.iter().zip(&self.quadratic.values) {
            let (bound, moved) = (bounds[variable], from[variable] + share * scale * step);
            // Land exactly on a bound that the step was aimed at.
            let near = |end: f64| (moved - end).abs() <= 4.0 * f64::EPSILON * (scale * step).abs();
            let end = [bound.lo(), bound.hi()].into_iter().find(|&end| near(end));
            to[variable] = end.unwrap_or(moved).max(bound.lo()).min(bound.hi());
        }
    }

    /// Moves a point as little as it can to where the equations hold and the inequalities hold
    /// with a relative `margin` to spare. False if that seems out of reach.
    pub fn project(&mut self, point: &mut [f64], bounds: &[Interval], margin: f64) -> bool {
        /// Steps this small change nothing but the last digits.
        const CONVERGED: f64 = 1e-12;
        let mut last = f64::INFINITY;
        for _ in 0..PROJECTION_STEPS {
            if self.evaluate(point).is_none()
                || !self.linearise(point, bounds, f64::INFINITY, margin)
            {
                return false;
            }
            let size = self.moving.len();
            self.hessian.clear();
            self.hessian.resize(size * size, 0.0);
            self.gradient.fill(0.0);
            self.quadratic.factorise(&self.hessian, size, 1.0);
            let met = self.quadratic.solve(&self.gradient);
            let length = self.quadratic.values[..size]
                .iter()
                .fold(0.0, |a: f64, d| a.max(d.abs()));
            let from = point.to_vec();
            self.step(&from, bounds, 1.0, point);
            if length < CONVERGED + margin {
                return true;
            }
            if length > last || !met && length > CONVERGED.sqrt() {
                return false;
            }
            last = length;
        }
        last < CONVERGED.sqrt()
    }

    /// States the step's bounds and rows at the point last evaluated. False if nothing can move,
    /// or time is up.
    fn linearise(&mut self, point: &[f64], bounds: &[Interval], radius: f64, margin: f64) -> bool {
        let nlp = Arc::clone(&self.nlp);
        self.moving.clear();
        self.quadratic.bounds.clear();
        for (variable, (&x, bound)) in point.iter().zip(bounds).enumerate() {
            let scale = bound.width().min(x.abs().max(1.0));
            if scale > 0.0 {
                self.moving.push((variable, scale));
                let (lower, upper) = ((bound.lo() - x) / scale, (bound.hi() - x) / scale);
                self.quadratic
                    .bounds
                    .push((lower.max(-radius), upper.min(radius)));
            }
        }
        self.quadratic.rows.clear();
        self.norms.clear();
        for (index, condition) in nlp.constraints.iter().enumerate() {
            self.take_gradient(&condition.function);
            let norm = self.gradient.iter().fold(0.0, |a: f64, g| a.max(g.abs()));
            let idle = !norm.is_normal() || condition.relation == Relation::Unequal;
            let norm = if idle { f64::INFINITY } else { norm };
            self.norms.push(norm);
            self.quadratic
                .rows
                .extend(self.gradient.iter().map(|g| g / norm));
            let value = self.values[index];
            let spare = if margin > 0.0 {
                margin * norm + 2.0 * value.width()
            } else {
                0.0
            };
            let spare = spare.min(0.5 * condition.target.width());
            let room = |end: f64, spare: f64| (end - value.mid() + spare) / norm;
            self.quadratic.bounds.push(if idle {
                (f64::NEG_INFINITY, f64::INFINITY)
            } else {
                (
                    room(condition.target.lo(), spare),
                    room(condition.target.hi(), -spare),
                )
            });
        }
        self.take_gradient(&nlp.objective);
        !self.moving.is_empty() && !self.limits.reached(0)
    }

    /// A function's gradient in the moving variables, scaled.
    fn take_gradient(&mut self, function: &Differentiator) {
        let mut full = std::mem::take(&mut self.full);
        full.clear();
        full.resize(self.sides.len(), 0.0);
        self.add_gradient(function, 1.0, &mut full);
        self.gradient.clear();
        self.gradient.extend(
            self.moving
                .iter()
                .map(|&(variable, scale)| full[variable] * scale),
        );
        self.full = full;
    }

    /// Factorises the Lagrangian's Hessian, made positive definite. Curvature is first added
    /// across the rows that were `active`, which leaves Newton's step along them as it is.
    fn convexify(&mut self, active: &[f64]) -> bool {
        let (size, stride) = (self.moving.len(), self.sides.len());
        self.full.clear();
        self.full.resize(stride * stride, 0.0);
        self.scratch.work += self.full.len() as u64;
        let weights = self.multipliers.iter().copied().chain([1.0]);
        for (function, weight) in functions(&self.nlp)
            .zip(weights)
            .filter(|entry| entry.1 != 0.0)
        {
            function.add_hessian(
                &self.sides,
                &mut self.scratch,
                weight,
                Curvature::True,
                &mut self.full,
            );
        }
        self.hessian.clear();
        for &(row, a) in &self.moving {
            let entry = |&(column, b): &(usize, f64)| self.full[row * stride + column] * a * b;
            self.hessian.extend(self.moving.iter().map(entry));
        }
        let greatest = |values: &[f64]| values.iter().fold(0.0, |a: f64, v| a.max(v.abs()));
        let (slope, curvature) = (greatest(&self.gradient), greatest(&self.hessian));
        if !(slope + curvature).is_finite() {
            return false;
        }
        let floor = FIRST_SHIFT * FIRST_SHIFT * slope;
        let definite = (0..size).all(|i| self.hessian[i * size + i] > floor);
        if definite && self.quadratic.factorise(&self.hessian, size, 0.0) {
            return true;
        }
        let stiffness = 10.0 * curvature;
        for index in (0..active.len()).filter(|&index| active[index] != 0.0) {
            if index < size {
                let (lower, upper) = self.quadratic.bounds[index];
                if lower == 0.0 || upper == 0.0 {
                    self.hessian[index * size + index] += stiffness;
                }
                continue;
            }
            let row = &self.quadratic.rows[(index - size) * size..][..size];
            let (lower, upper) = self.quadratic.bounds[index];
            let goal = if active[index] > 0.0 { lower } else { upper };
            for (i, a) in row
                .iter()
                .enumerate()
                .filter(|entry| *entry.1 != 0.0 && goal.is_finite())
            {
                self.gradient[i] -= stiffness * goal * a;
                let entries = self.hessian[i * size..][..size].iter_mut();
                entries
                    .zip(row)
                    .for_each(|(entry, b)| *entry += stiffness * a * b);
            }
        }
        let first = (FIRST_SHIFT * slope).max(FIRST_SHIFT * FIRST_SHIFT * curvature);
        let first = if first > 0.0 { first } else { 1.0 };
        (0..16).any(|power| {
            self.quadratic
                .factorise(&self.hessian, size, first * 5f64.powi(power))
        })
    }
}
