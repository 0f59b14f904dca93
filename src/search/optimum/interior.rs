//! Local search for large programs: a primal-dual interior-point method on sparse factors.
//!
//! Each constraint's value is tied to a bounded slack by an augmented Lagrangian, so constraints may be
//! redundant, and an infeasible program still has a solution to end at. It only suggests points.

use std::sync::Arc;

use super::local::{Local, functions};
use crate::interval::Interval;
use crate::ir::Relation;
use crate::kernel::Curvature;
use crate::linalg::largest;
use crate::linalg::{Compressed, Symmetric, Triplet};

const MOST_STEPS: usize = 200;
const BACKTRACKS: usize = 14;
const STAGNANT_STEPS: usize = 3;
const CORRECTIONS: usize = 2;
/// The weight of the barrier at the start and at the end. The objective's gradient is scaled to 1.
const BARRIERS: (f64, f64) = (1e-2, 1e-11);
/// One over the weight of the squared residuals, at the start and at the least.
const SOFTNESS: (f64, f64) = (1e-3, 1e-12);
/// The residual at which it ends, where each constraint's gradient is scaled to 1.
const RESIDUAL: f64 = 1e-11;
/// The start is moved this far inside its bounds, relative to its scale.
const PUSH: f64 = 1e-2;
const LEAST_SHIFT: f64 = 1e-9;
const MOST_SHIFT: f64 = 1e12;
/// A term that couples more variables than this would fill the factors.
const MOST_OPERANDS: usize = 700;

/// A variable that may move, or a slack, in units of its scale.
#[derive(Clone, Copy)]
struct Unknown {
    value: f64,
    bounds: [f64; 2],
    duals: [f64; 2],
}

impl Unknown {
    fn new(value: f64, lower: f64, upper: f64) -> Unknown {
        let push = PUSH * (upper - lower).min(1.0);
        let mut unknown = Unknown {
            value: value.max(lower + push).min(upper - push),
            bounds: [lower, upper],
            duals: [0.0; 2],
        };
        unknown.duals = unknown.room(unknown.value).map(|room| BARRIERS.0 / room);
        unknown
    }

    fn room(&self, value: f64) -> [f64; 2] {
        [value - self.bounds[0], self.bounds[1] - value]
    }
}

/// The program in scaled unknowns: the variables that move, and then the slacks.
struct Path<'a> {
    local: &'a mut Local,
    point: Vec<f64>,
    /// Each moving variable, and its scale.
    moving: Vec<(usize, f64)>,
    places: Vec<Option<u32>>,
    unknowns: Vec<Unknown>,
    rows: Vec<Row>,
    objective_scale: f64,
    gradient: Vec<f64>,
    jacobian: Compressed,
    multipliers: Vec<f64>,
    /// The multipliers that the augmented Lagrangian is centred on.
    estimates: Vec<f64>,
    barrier: f64,
    softness: f64,
    shift: f64,
    matrix: Vec<Triplet>,
    factors: Symmetric,
}

struct Row {
    constraint: usize,
    scale: f64,
    /// An equation has none, and is to be zero.
    slack: Option<usize>,
}

/// The scaled objective and residuals at some values of the unknowns.
struct Trial {
    values: Vec<f64>,
    objective: f64,
    residuals: Vec<f64>,
}

impl Local {
    /// Moves a point within `bounds` toward a local minimiser whose inequalities have a relative `margin` to
    /// spare. False if the program is too dense for that.
    pub fn follow_central_path(
        &mut self,
        point: &mut [f64],
        bounds: &[Interval],
        margin: f64,
    ) -> bool {
        let Some(mut path) = Path::new(self, point, bounds, margin) else {
            return true;
        };
        let is_sparse = path.follow();
        for (variable, _) in path.moving {
            point[variable] = path.point[variable]
                .max(bounds[variable].lo())
                .min(bounds[variable].hi());
        }
        path.local.multipliers = vec![0.0; path.local.nlp.constraints.len()];
        for (row, multiplier) in path.rows.iter().zip(&path.multipliers) {
            path.local.multipliers[row.constraint] = multiplier * row.scale / path.objective_scale;
        }
        path.local.scratch.work += path.factors.work;
        is_sparse
    }
}

impl Path<'_> {
    fn new<'a>(
        local: &'a mut Local,
        point: &[f64],
        bounds: &[Interval],
        margin: f64,
    ) -> Option<Path<'a>> {
        let (mut point, mut moving, mut unknowns, mut places) =
            (point.to_vec(), Vec::new(), Vec::new(), Vec::new());
        for (variable, (x, bound)) in point.iter_mut().zip(bounds).enumerate() {
            let scale = bound.width().min(x.abs().max(1.0));
            let moves = scale > 1e3 * f64::EPSILON * x.abs();
            places.push(moves.then_some(moving.len() as u32));
            if moves {
                let unknown = Unknown::new(*x / scale, bound.lo() / scale, bound.hi() / scale);
                *x = unknown.value * scale;
                moving.push((variable, scale));
                unknowns.push(unknown);
            }
        }
        local.evaluate(&point).filter(|_| !moving.is_empty())?;
        let (nlp, mut rows) = (Arc::clone(&local.nlp), Vec::new());
        let mut norms = functions(&nlp)
            .map(|function| {
                let slopes: Vec<f64> = local
                    .slopes_of(function)
                    .filter_map(|(at, slope)| Some(slope * moving[places[at]? as usize].1))
                    .collect();
                (!slopes.is_empty()).then(|| largest(slopes).max(1e-3))
            })
            .collect::<Vec<_>>();
        let objective_scale = 1.0 / norms.pop()?.unwrap_or(1.0);
        for (constraint, (condition, norm)) in nlp.constraints.iter().zip(norms).enumerate() {
            let Some(norm) = norm.filter(|_| condition.relation != Relation::Unequal) else {
                continue;
            };
            let (target, value) = (condition.target, local.values[constraint].mid());
            let spare = (margin * norm).min(0.25 * target.width());
            let slack = (!target.is_point()).then(|| {
                unknowns.push(Unknown::new(
                    value / norm,
                    (target.lo() + spare) / norm,
                    (target.hi() - spare) / norm,
                ));
                unknowns.len() - 1
            });
            rows.push(Row {
                constraint,
                scale: 1.0 / norm,
                slack,
            });
        }
        Some(Path {
            multipliers: vec![0.0; rows.len()],
            estimates: vec![0.0; rows.len()],
            local,
            point,
            moving,
            places,
            unknowns,
            rows,
            objective_scale,
            gradient: Vec::new(),
            jacobian: Compressed::default(),
            barrier: BARRIERS.0,
            softness: SOFTNESS.0,
            shift: 0.0,
            matrix: Vec::new(),
            factors: Symmetric::default(),
        })
    }

    fn evaluate(&mut self, values: Vec<f64>) -> Option<Trial> {
        for (&(variable, scale), value) in self.moving.iter().zip(&values) {
            self.point[variable] = value * scale;
        }
        let objective = self.local.evaluate(&self.point)? * self.objective_scale;
        let residual = |row: &Row| {
            self.local.values[row.constraint].mid() * row.scale
                - row.slack.map_or(0.0, |slack| values[slack])
        };
        Some(Trial {
            residuals: self.rows.iter().map(residual).collect(),
            values,
            objective,
        })
    }

    fn merit(&self, trial: &Trial) -> f64 {
        let rooms = self
            .unknowns
            .iter()
            .zip(&trial.values)
            .flat_map(|(unknown, &value)| unknown.room(value));
        // One logarithm serves as many factors as a double holds.
        let (mut walls, mut product) = (0.0, 1.0);
        for room in rooms.filter(|room| room.is_finite()) {
            product *= room.max(0.0);
            if !(1e-100..1e100).contains(&product) {
                (walls, product) = (walls + core_math::log(product), 1.0);
            }
        }
        walls += core_math::log(product);
        let ties = trial
            .residuals
            .iter()
            .zip(&self.estimates)
            .map(|(r, estimate)| r * (estimate + 0.5 * r / self.softness));
        trial.objective - self.barrier * walls + ties.sum::<f64>()
    }

    /// Takes the slopes at the point last evaluated.
    fn differentiate(&mut self) {
        let nlp = Arc::clone(&self.local.nlp);
        let scaled = |weight: f64| {
            let (places, moving) = (&self.places, &self.moving);
            move |(at, slope): (usize, f64)| {
                places[at].map(|place| (place, weight * slope * moving[place as usize].1))
            }
        };
        self.gradient = vec![0.0; self.unknowns.len()];
        for (place, slope) in self
            .local
            .slopes_of(&nlp.objective)
            .filter_map(scaled(self.objective_scale))
        {
            self.gradient[place as usize] = slope;
        }
        self.jacobian.clear();
        for row in &self.rows {
            let slopes = self
                .local
                .slopes_of(&nlp.constraints[row.constraint].function)
                .filter_map(scaled(row.scale));
            self.jacobian
                .push(slopes.chain(row.slack.map(|slack| (slack as u32, -1.0))));
        }
    }

    /// How far the point is from solving the present barrier problem.
    fn error(&self, here: &Trial) -> f64 {
        let mut slopes = self.gradient.clone();
        for (row, multiplier) in self.multipliers.iter().enumerate() {
            self.jacobian
                .line(row)
                .iter()
                .for_each(|&(place, slope)| slopes[place as usize] += multiplier * slope);
        }
        let dual = self
            .unknowns
            .iter()
            .zip(slopes)
            .map(|(unknown, slope)| slope - unknown.duals[0] + unknown.duals[1]);
        let products = self
            .unknowns
            .iter()
            .flat_map(|unknown| unknown.room(unknown.value).into_iter().zip(unknown.duals));
        let centrality = products
            .filter(|pair| pair.0.is_finite())
            .map(|(room, dual)| room * dual - self.barrier);
        let primal = (0..self.rows.len()).map(|row| {
            here.residuals[row] - self.softness * (self.multipliers[row] - self.estimates[row])
        });
        let size = largest(self.multipliers.iter().copied()).max(1.0);
        largest(centrality.chain(primal)).max(largest(dual) / size)
    }

    /// Ends at the last point that it accepted. False if the factors would be too dense.
    fn follow(&mut self) -> bool {
        let Some(mut here) =
            self.evaluate(self.unknowns.iter().map(|unknown| unknown.value).collect())
        else {
            return true;
        };
        let farthest = 10.0 * largest(here.residuals.iter().copied()).max(1.0);
        let (mut last_residual, mut is_stuck, mut stagnant) = (f64::INFINITY, false, 0);
        for _ in 0..MOST_STEPS {
            self.differentiate();
            let (residual, error) = (largest(here.residuals.iter().copied()), self.error(&here));
            if residual > farthest && self.softness > 1e-8 {
                // The objective falls faster than the penalty rises.
                self.softness *= 0.01;
            } else if is_stuck || error <= (10.0 * self.barrier).max(1e-9).max(0.01 * residual) {
                let is_near = residual <= RESIDUAL.max(10.0 * self.barrier);
                if self.barrier == BARRIERS.1 && residual <= RESIDUAL || self.softness < SOFTNESS.1
                {
                    break;
                }
                self.estimates.clone_from(&self.multipliers);
                if residual > 0.25 * last_residual && (!is_near || self.barrier == BARRIERS.1) {
                    self.softness *= 0.03;
                } else {
                    self.barrier = (0.1 * self.barrier)
                        .min(self.barrier * self.barrier.sqrt())
                        .max(BARRIERS.1);
                    self.softness = self.softness.min(self.barrier.max(1e-7));
                }
                (last_residual, stagnant) = (residual, 0);
            }
            if self.local.limits.reached(0) || !self.factorise() {
                break;
            }
            match self.step(&here) {
                Some(next) => {
                    // Rounding errors keep the error of a degenerate program from falling any further.
                    let has_fallen = self.merit(&next) < self.merit(&here) - 0.01 * self.barrier;
                    stagnant = if has_fallen { 0 } else { stagnant + 1 };
                    is_stuck = stagnant >= STAGNANT_STEPS;
                    here = next;
                }
                None if is_stuck => break,
                None => is_stuck = self.evaluate(here.values.clone()).is_some(),
            }
        }
        self.evaluate(here.values);
        !self.factors.is_refused()
    }

    /// Factorises Newton's system, with its Hessian shifted until the step is one of descent.
    fn factorise(&mut self) -> bool {
        let (nlp, size) = (Arc::clone(&self.local.nlp), self.unknowns.len());
        self.matrix.clear();
        // A weight of zero would hide entries that come later.
        let weights = self
            .rows
            .iter()
            .zip(&self.multipliers)
            .map(|(row, multiplier)| {
                (
                    &nlp.constraints[row.constraint].function,
                    multiplier * row.scale + 1e-30,
                )
            });
        for (function, weight) in weights.chain([(&nlp.objective, self.objective_scale)]) {
            let Local { sides, scratch, .. } = &mut *self.local;
            function.visit_hessian(
                sides,
                scratch,
                weight,
                Curvature::True,
                MOST_OPERANDS,
                |row, column, entry: f64| {
                    if let (Some(i), Some(j)) = (self.places[row], self.places[column])
                        && i >= j
                        && entry.is_finite()
                    {
                        self.matrix.push((
                            i,
                            j,
                            entry * self.moving[i as usize].1 * self.moving[j as usize].1,
                        ));
                    }
                },
            );
        }
        for (row, place) in (0..self.rows.len()).zip(size as u32..) {
            self.matrix.extend(
                self.jacobian
                    .line(row)
                    .iter()
                    .map(|&(column, slope)| (place, column, slope)),
            );
            self.matrix.push((place, place, -self.softness));
        }
        let (common, mut shift) = (self.matrix.len(), LEAST_SHIFT);
        while shift < MOST_SHIFT && !self.factors.is_refused() {
            self.matrix.truncate(common);
            for (unknown, place) in self.unknowns.iter().zip(0..) {
                let room = unknown.room(unknown.value);
                self.matrix.push((
                    place,
                    place,
                    shift + unknown.duals[0] / room[0] + unknown.duals[1] / room[1],
                ));
            }
            if self.factors.factorise(size + self.rows.len(), &self.matrix) == Some(self.rows.len())
            {
                self.shift = shift;
                return true;
            }
            shift = (8.0 * shift).max(self.shift / 3.0).max(1e-6);
        }
        false
    }

    /// The share of a step, at most 1, that keeps each distance positive.
    fn longest(&self, moves: impl Iterator<Item = (f64, f64)>) -> f64 {
        let kept = 1.0 - self.barrier.clamp(1e-4, 0.01);
        moves
            .filter(|&(_, by)| by < 0.0)
            .fold(1.0, |share, (distance, by)| {
                share.min(-kept * distance / by)
            })
    }

    fn share_within_bounds(&self, step: &[f64]) -> f64 {
        self.longest(
            self.unknowns
                .iter()
                .zip(step)
                .flat_map(|(unknown, &by)| unknown.room(unknown.value).into_iter().zip([by, -by])),
        )
    }

    /// Backtracks along Newton's step until the merit falls.
    fn step(&mut self, here: &Trial) -> Option<Trial> {
        let size = self.unknowns.len();
        let downhill = |(unknown, slope): (&Unknown, &f64)| {
            let room = unknown.room(unknown.value);
            self.barrier / room[0] - self.barrier / room[1] - slope
        };
        let ties = here
            .residuals
            .iter()
            .zip(&self.estimates)
            .map(|(r, estimate)| -r - self.softness * estimate);
        let right: Vec<f64> = self
            .unknowns
            .iter()
            .zip(&self.gradient)
            .map(downhill)
            .chain(ties)
            .collect();
        let step = self.factors.solve(&self.matrix, &right);
        let rates: Vec<f64> = (0..self.rows.len())
            .map(|row| {
                self.jacobian
                    .line(row)
                    .iter()
                    .map(|&(place, slope)| slope * step[place as usize])
                    .sum()
            })
            .collect();
        let descent: f64 = (0..size)
            .map(|place| right[place] * step[place])
            .sum::<f64>()
            + rates
                .iter()
                .zip(&right[size..])
                .map(|(rate, tie)| rate * tie / self.softness)
                .sum::<f64>();
        let (merit, mut share) = (self.merit(here), self.share_within_bounds(&step));
        for attempt in 0..BACKTRACKS {
            let mut moves: Vec<f64> = step[..size].iter().map(|by| share * by).collect();
            for _ in 0..=if attempt < 3 { CORRECTIONS } else { 0 } {
                let Some(trial) = self.evaluate(
                    here.values
                        .iter()
                        .zip(&moves)
                        .map(|(x, by)| x + by)
                        .collect(),
                ) else {
                    break;
                };
                if self.merit(&trial)
                    <= merit - 1e-4 * share * descent.max(0.0) + 1e-14 * merit.abs().max(1.0)
                {
                    self.accept(&trial, &step, share);
                    return Some(trial);
                }
                // Curved constraints spoil a good step, so it is corrected back to what their tangents promised.
                let misses = (0..rates.len())
                    .map(|row| here.residuals[row] + share * rates[row] - trial.residuals[row]);
                let correction = self.factors.solve(
                    &self.matrix,
                    &std::iter::repeat_n(0.0, size)
                        .chain(misses)
                        .collect::<Vec<_>>(),
                );
                moves
                    .iter_mut()
                    .zip(correction)
                    .for_each(|(by, more)| *by += more);
                if self.share_within_bounds(&moves) < 0.995 {
                    break;
                }
            }
            share *= 0.4;
        }
        None
    }

    fn accept(&mut self, trial: &Trial, step: &[f64], share: f64) {
        /// A dual stays within this factor of what the barrier gives it.
        const SPREAD: f64 = 1e8;
        let dual_step = |(unknown, &by): (&Unknown, &f64)| {
            let room = unknown.room(unknown.value);
            [0, 1].map(|end| {
                (self.barrier - unknown.duals[end] * [by, -by][end]) / room[end]
                    - unknown.duals[end]
            })
        };
        let steps: Vec<[f64; 2]> = self.unknowns.iter().zip(step).map(dual_step).collect();
        let dual_share = self.longest(
            self.unknowns
                .iter()
                .zip(&steps)
                .flat_map(|(unknown, by)| unknown.duals.into_iter().zip(*by)),
        );
        for ((unknown, by), &value) in self.unknowns.iter_mut().zip(steps).zip(&trial.values) {
            unknown.value = value;
            for (end, room) in unknown.room(value).into_iter().enumerate() {
                let central = self.barrier / room;
                unknown.duals[end] = (unknown.duals[end] + dual_share * by[end])
                    .max(central / SPREAD)
                    .min(central * SPREAD);
            }
        }
        for (multiplier, goal) in self
            .multipliers
            .iter_mut()
            .zip(&step[self.unknowns.len()..])
        {
            *multiplier += share * (goal - *multiplier);
        }
    }
}
