//! When a box is narrow enough.
//!
//! Under `auto` precision a box that has become coarse is refined in one go. If that leaves only
//! isolated answers, they stand. If it meets a continuum, the coarse box is the answer, and the
//! search stops at that width from then on.

use super::Options;
use super::bisect::{can_be_cut, is_countable};
use crate::interval::Interval;
use crate::ir::{Kind, Problem, Relation};

/// Touching undecided boxes are one answer while their hull is narrower than this.
pub const CLUSTER_WIDTH: f64 = 1e-4;
/// The coarse precision by the dimension of a continuum's edge, for a few thousand boxes.
const COARSE: [f64; 7] = [Options::PRECISION, 0.01, 0.1, 0.25, 0.5, 1.0, 2.0];
/// On a continuum, a side beyond this size that runs to infinity is left whole.
const HORIZON: f64 = 1e6;
/// Refining starts this fine, relative to a side's size and absolutely, to separate close roots.
const FINEST: Precision = Precision {
    relative: 1e-14,
    absolute: 1e-40,
};
/// After this many undecided leaves it is back at the default precision.
const FINE_LEAVES: usize = 8;
/// From there the precision doubles after each so many, which bounds the work at a multiple root.
const LEAVES_PER_DOUBLING: usize = 64;
/// So many undecided leaves, spread wider than a cluster, are taken for a continuum.
const CONTINUUM_LEAVES: usize = 900;

#[derive(Clone, Copy, Debug)]
pub struct Precision {
    relative: f64,
    absolute: f64,
}

impl Precision {
    pub const fn new(precision: f64) -> Precision {
        Precision {
            relative: precision,
            absolute: precision,
        }
    }

    /// The precision of a refinement that has left so many undecided leaves.
    pub fn after(undecided: usize) -> Precision {
        let Some(beyond) = undecided.checked_sub(FINE_LEAVES) else {
            return FINEST;
        };
        let doublings = (beyond / LEAVES_PER_DOUBLING).min(32);
        Precision::new((Options::PRECISION * (1_u64 << doublings) as f64).min(CLUSTER_WIDTH / 8.0))
    }

    #[inline]
    pub fn admits(self, side: Interval) -> bool {
        side.hi() - side.lo() <= self.absolute.max(self.relative * side.mig())
    }

    pub fn admits_all(self, sides: &[Interval]) -> bool {
        sides.iter().all(|&side| self.admits(side))
    }
}

pub fn is_continuum(undecided: usize, hull: &[Interval]) -> bool {
    undecided > CONTINUUM_LEAVES && !Precision::new(CLUSTER_WIDTH).admits_all(hull)
}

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
}

impl Resolution {
    pub fn new(problem: &Problem, start: &[Interval], precision: Option<f64>) -> Resolution {
        let reals = problem
            .variables
            .iter()
            .filter(|variable| variable.kind == Kind::Real && !variable.domain.is_point());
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
            spans: start.iter().map(|side| side.width() / 4.0).collect(),
        }
    }

    /// Whether a side has several values that must come out one by one.
    #[inline]
    pub fn is_open_choice(&self, index: usize, side: Interval) -> bool {
        is_countable(self.kinds[index], side) && !side.is_point()
    }

    /// Whether a side is to be cut at this precision, or at the coarse one if there is none.
    #[inline]
    pub fn is_wide(
        &self,
        index: usize,
        side: Interval,
        precision: Option<Precision>,
        on_continuum: bool,
    ) -> bool {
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
        !admitted
            && can_be_cut(side)
            && !(on_continuum && !side.is_bounded() && side.mig() >= HORIZON)
    }
}
