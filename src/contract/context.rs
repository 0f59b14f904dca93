//! What the contractors of one problem share.

use super::finite;
use super::optimum::Optimality;
use super::smear::Smear;
use super::{Feature, Features, Linear, Propagator, Rows};
use crate::interval::Interval;
use crate::ir::Problem;

/// How hard contractors try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// As long as that is cheaper than bisecting.
    Economical,
    /// For smaller gains and at many times the cost, since no search will follow.
    Thorough,
}

/// What one contractor works out over a box, the later ones of that round take from here.
#[derive(Clone)]
pub struct Context {
    /// The number of the problem's own variables, whose sides come first in a box.
    pub own: usize,
    pub features: Features,
    pub effort: Effort,
    pub propagator: Propagator,
    /// The constraints. After [`Context::expand`], they are expanded over a box that holds the present one.
    pub rows: Rows,
    is_expanded: bool,
    pub smear: Smear,
    /// Whether Newton has mapped the present box into itself, so that a proof is likely to succeed.
    pub is_converging: bool,
    pub linear: Option<Linear>,
    /// Present in a minimisation, where the last of the problem's own sides bounds the objective.
    pub optimality: Option<Optimality>,
}

impl Context {
    pub fn new(problem: &Problem, features: Features, effort: Effort) -> Context {
        // The pipeline's domains with holes do better on some constraints, and far quicker.
        let is_covered: Vec<bool> = problem
            .constraints
            .iter()
            .map(|&c| finite::is_covered(problem, c))
            .collect();
        let rest = is_covered.contains(&true).then(|| {
            let (mut rest, mut is_covered) = (problem.clone(), is_covered.iter());
            rest.constraints
                .retain(|_| is_covered.next() == Some(&false));
            rest
        });
        Context {
            own: problem.variables.len(),
            features,
            effort,
            propagator: Propagator::new(rest.as_ref().unwrap_or(problem), features, effort),
            rows: Rows::new(
                &problem.dag,
                &problem.constraints,
                features.has(Feature::Jit),
            )
            .without(&is_covered),
            is_expanded: false,
            smear: Smear::new(problem),
            is_converging: false,
            linear: None,
            optimality: None,
        }
    }

    /// About how many nanoseconds its parts have worked, counted and not timed.
    pub fn work(&self) -> u64 {
        self.propagator.work()
            + self.rows.work()
            + self.linear.as_ref().map_or(0, Linear::work)
            + self.optimality.as_ref().map_or(0, Optimality::work)
    }

    pub(super) fn begin_round(&mut self) {
        self.is_expanded = false;
        self.linear.iter_mut().for_each(Linear::forget);
        self.optimality.iter_mut().for_each(Optimality::forget);
    }

    /// Expands the rows, once in a round.
    pub fn expand(&mut self, sides: &[Interval]) {
        if !std::mem::replace(&mut self.is_expanded, true) {
            self.rows.expand(&sides[..self.own]);
        }
    }

    pub fn measure_smear(&mut self, sides: &[Interval]) {
        self.expand(sides);
        self.smear.measure(&self.rows, &sides[..self.own]);
    }
}
