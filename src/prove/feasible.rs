//! Proofs that a feasible point lies at or near a suggested one.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Conditions, isolate, pivots};
use crate::contract::{Nlp, Rows};
use crate::interval::{Interval, Rational, boxes, exact};
use crate::ir::{Constraint, Kind, Relation};
use crate::kernel::{Reviser, Scratch};
use crate::passes::simplify::implied_equations;

/// A variable takes part in solving the equations only this far, relatively, inside its bounds.
const LEAST_ROOM: f64 = 1e-14;
/// A scaled pivot below this marks an equation that the others seem to imply.
const SMALLEST_PIVOT: f64 = 1e-13;

/// Exact evaluation costs about this many evaluations in intervals.
const EXACT_COST: u64 = 100;

/// A box that is proved to hold a feasible point, whose objective lies in `value`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Feasible {
    pub sides: Vec<Interval>,
    pub value: Interval,
}

pub struct Verifier {
    nlp: Arc<Nlp>,
    /// With the equations relaxed.
    pub conditions: Conditions,
    objective: Reviser,
    /// Of the exact constraints. These two are made when a point first needs them.
    rows: Option<Rows>,
    implied: Option<Vec<bool>>,
    scratch: Scratch,
    pub work: u64,
}

impl Verifier {
    pub fn new(nlp: &Arc<Nlp>) -> Verifier {
        let objective = Constraint {
            expression: nlp.root(),
            relation: Relation::Equal,
        };
        Verifier {
            nlp: Arc::clone(nlp),
            conditions: Conditions::new(Arc::new(nlp.relaxed())),
            objective: Reviser::new(&nlp.problem.dag, objective, &|_| false, false),
            rows: None,
            implied: None,
            scratch: Scratch::default(),
            work: 0,
        }
    }

    /// Proves the point feasible, or else a tiny box around it to hold a solution of the equations
    /// and nothing that breaks the other constraints.
    pub fn prove(&mut self, point: &[f64]) -> Option<Feasible> {
        let side = |(variable, &x): (usize, &f64)| self.nlp.kind(variable).snap(Interval::point(x));
        let sides: Vec<Interval> = point.iter().enumerate().map(side).collect();
        if boxes::is_empty(&sides) {
            return None;
        }
        let open = self.unproved_constraints(&sides, &[]);
        if open.is_empty() {
            return self.feasible(sides);
        }
        let is_equation = |&row: &usize| self.nlp.constraints[row].relation == Relation::Equal;
        if !open.iter().all(is_equation) {
            return None;
        }
        let (root, solved) = self.solve_equations(&sides, &open)?;
        let open = self.unproved_constraints(&root, &solved);
        (open.is_empty() || self.are_implied(&open, &solved, &root)).then(|| self.feasible(root))?
    }

    fn unproved_constraints(&mut self, sides: &[Interval], solved: &[usize]) -> Vec<usize> {
        self.work += self.nlp.cost;
        (0..self.nlp.constraints.len())
            .filter(|row| {
                !solved.contains(row) && self.conditions.decide(*row, sides) != Some(true)
            })
            .collect()
    }

    /// The box with its values, if it lies within the bounds and the objective is defined on it.
    fn feasible(&mut self, sides: Vec<Interval>) -> Option<Feasible> {
        let value = self.objective.values(&sides, &mut self.scratch)?;
        boxes::is_inside(&sides, &self.nlp.inner).then_some(Feasible { sides, value })
    }

    /// A box near the point that holds a root of as many equations as are independent, and those.
    /// A relaxed equation that is not `open` is left alone.
    fn solve_equations(
        &mut self,
        point: &[Interval],
        open: &[usize],
    ) -> Option<(Vec<Interval>, Vec<usize>)> {
        let nlp = &*self.nlp;
        let (dag, constraints) = (&nlp.problem.dag, &nlp.problem.constraints);
        let rows = self
            .rows
            .get_or_insert_with(|| Rows::new(dag, constraints, false));
        let scales: Vec<f64> = (0..point.len())
            .map(|at| scale(nlp, at, point[at].lo()))
            .collect();
        let is_wanted = |row: usize| nlp.constraints[row].target.is_point() || open.contains(&row);
        let count = (0..constraints.len()).filter(|&row| is_wanted(row)).count();
        self.work += 8 * nlp.cost + (count * count.min(100) * (point.len() + count)) as u64;
        rows.expand(point);
        let (mut solved, mut newton) = pivots::choose(rows, is_wanted, &scales, SMALLEST_PIVOT)?;
        if solved.len() < count {
            let implied = self
                .implied
                .get_or_insert_with(|| implied_equations(&nlp.problem));
            (solved, newton) = pivots::choose(
                rows,
                |row| is_wanted(row) && !implied[row],
                &scales,
                SMALLEST_PIVOT,
            )?;
        }
        solved.first()?;
        Some((isolate::enclose(rows, &mut newton, point)?.root, solved))
    }

    /// Whether the `open` constraints follow from the other equations. Those must then hold exactly,
    /// and not only as far as they are relaxed.
    fn are_implied(&mut self, open: &[usize], solved: &[usize], root: &[Interval]) -> bool {
        let Some(implied) = &self.implied else {
            return false;
        };
        open.iter().all(|&row| implied[row])
            && self
                .nlp
                .constraints
                .iter()
                .enumerate()
                .all(|(row, condition)| {
                    condition.relation != Relation::Equal
                        || implied[row]
                        || solved.contains(&row)
                        || condition.function.value(root, &mut self.scratch) == Interval::ZERO
                })
    }

    /// Tries the simplest fractions within `reach` of the point, relatively, in exact arithmetic.
    /// That proves what no box can: a point on a jump, in a degenerate corner, or at a double root.
    pub fn prove_exactly(&mut self, point: &[f64], reach: f64) -> Option<Feasible> {
        self.work += EXACT_COST * self.nlp.cost;
        let (mut values, mut sides) = (Vec::new(), Vec::new());
        for (&x, variable) in point.iter().zip(&self.nlp.problem.variables) {
            let reach = reach * x.abs().max(1.0);
            let value = match variable.kind {
                Kind::Real if x.abs() <= reach => Rational::ZERO,
                Kind::Real => {
                    Rational::simplest_in(exact::from_f64(x - reach)?, exact::from_f64(x + reach)?)
                }
                kind => exact::from_f64(kind.snap(Interval::point(x)).lo())?,
            };
            sides.push(
                Some(Interval::from_rational(&value))
                    .filter(|side| side.is_subset(variable.domain))?,
            );
            values.push(value);
        }
        match self.conditions.decide_exactly(&values) {
            (Some(true), Some(value)) => Some(Feasible { sides, value }),
            _ => None,
        }
    }
}

/// How fit a variable is to be solved for: the more so, the more room it has to move.
fn scale(nlp: &Nlp, variable: usize, x: f64) -> f64 {
    let inner = nlp.inner[variable];
    let (room, unit) = ((x - inner.lo()).min(inner.hi() - x), x.abs().max(1.0));
    // A domain that is already the enclosure of a root has no room, yet may hold the proof.
    let is_thin = !inner.is_point() && inner.width() <= LEAST_ROOM * x.abs();
    if nlp.kind(variable) == Kind::Real && (room > LEAST_ROOM * x.abs() || is_thin) {
        unit * (room / unit).clamp(f64::EPSILON, 1.0).powf(0.25)
    } else {
        0.0
    }
}
