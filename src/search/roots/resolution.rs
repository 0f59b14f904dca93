//! When a box is narrow enough.

use crate::interval::Interval;
use crate::ir::{Kind, Problem, Relation};
use crate::prove::Precision;
use crate::search::Options;
use crate::search::bisect::{HORIZON, can_be_cut, is_countable};

/// The coarse precision by the dimension of a continuum's edge, for a few thousand boxes.
const COARSE: [f64; 7] = [Options::PRECISION, 0.01, 0.1, 0.25, 0.5, 1.0, 2.0];
/// A real variable with a bound beyond this size counts as unbounded.
const VAST: f64 = 1e60;
/// Unbounded variables are searched within each of these sizes before they are beyond it.
const SHELLS: [f64; 5] = [HORIZON, 1.1e6, 1.1e4, 110.1, 11.1];

#[derive(Clone, Debug)]
pub struct Resolution {
    pub kinds: Vec<Kind>,
    /// The user's precision, if there is one.
    pub fixed: Option<Precision>,
    pub coarse: f64,
    /// Whether there are more real variables than equations.
    pub underdetermined: bool,
    /// A quarter of each side of the first box, so that a small problem is paved as finely.
    spans: Vec<f64>,
    unbounded: Vec<usize>,
}

impl Resolution {
    pub fn new(problem: &Problem, start: &[Interval], precision: Option<f64>) -> Resolution {
        let reals = problem
            .variables
            .iter()
            .filter(|variable| variable.is_free_real());
        let is_equation = |relation: Relation| relation == Relation::Equal;
        let equations = problem
            .constraints
            .iter()
            .filter(|constraint| is_equation(constraint.relation))
            .count();
        let freedom = reals.count().saturating_sub(equations);
        let edge = if equations == 0 {
            freedom.saturating_sub(1)
        } else {
            freedom.max(1)
        };
        Resolution {
            kinds: problem
                .variables
                .iter()
                .map(|variable| variable.kind)
                .collect(),
            fixed: precision.map(Precision::new),
            coarse: COARSE[edge.min(COARSE.len() - 1)],
            underdetermined: freedom > 0,
            unbounded: (0..start.len())
                .filter(|&index| {
                    problem.variables[index].kind == Kind::Real && start[index].mag() > VAST
                })
                .collect(),
            spans: start.iter().map(|side| side.width() / 4.0).collect(),
        }
    }

    /// Whether some unbounded variable is beyond the horizon on the whole box.
    pub fn is_far(&self, sides: &[Interval]) -> bool {
        self.unbounded
            .iter()
            .any(|&index| sides[index].mig() >= HORIZON)
    }

    /// The outermost shell that runs through the box, and an unbounded variable that crosses it.
    pub fn crossing(&self, sides: &[Interval]) -> Option<(usize, f64)> {
        let unbounded = || self.unbounded.iter().copied();
        SHELLS.into_iter().find_map(|size| {
            let meets_inside = unbounded().all(|index| sides[index].mig() < size);
            Some((
                unbounded().find(|&index| meets_inside && sides[index].mag() > size)?,
                size,
            ))
        })
    }

    /// Whether a side has several values that must come out one by one.
    #[inline]
    pub fn is_open_choice(&self, index: usize, side: Interval) -> bool {
        is_countable(self.kinds[index], side) && !side.is_point()
    }

    /// Whether a side is to be cut at this precision, or at the coarse one if there is none.
    #[inline]
    pub fn is_wide(&self, index: usize, side: Interval, precision: Option<Precision>) -> bool {
        if self.is_open_choice(index, side) {
            return true;
        }
        let admitted = match precision {
            Some(precision) => precision.admits(side),
            None => {
                side.width() <= self.coarse * self.spans[index].min(side.mig().max(1.0))
                    || Precision::new(Options::PRECISION).admits(side)
            }
        };
        !admitted && can_be_cut(side)
    }
}
