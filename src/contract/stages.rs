//! All the contractors, in the order in which a box meets them.

use super::Feature::{self, Fplp, Magnitudes, MeanValue, Monotonicity, Newton, Relaxation, Shave};
use super::{
    Context, Contractor, fplp, linear, magnitudes, monotone, newton, optimum, shave, taylor,
};
use crate::ir::Problem;
use Goal::{Any, Minimum, Solutions};
use Turn::{
    AlsoFirstIfUnbounded, AlsoIfUnbounded, AlsoLast, Always, AlwaysIfConstrained, Later, Scheduled,
    WhileConverging, WithNewCutoff,
};

/// Cheapest first.
#[rustfmt::skip]
pub const STAGES: &[Stage] = &[
    stage(Solutions, Some(MeanValue),    Always,               0.0,  taylor::make),
    stage(Solutions, Some(Newton),       WhileConverging,      0.35, newton::make),
    stage(Solutions, Some(Relaxation),   Scheduled,            1.0,  linear::hull::make),
    stage(Solutions, Some(Monotonicity), AlsoFirstIfUnbounded, 0.35, monotone::make),
    stage(Solutions, Some(Shave),        Scheduled,            0.35, shave::make),
    stage(Minimum,   None,               Always,               0.0,  optimum::growth::make),
    stage(Minimum,   Some(Monotonicity), Scheduled,            0.7,  optimum::monotonicity::make),
    stage(Minimum,   Some(MeanValue),    Scheduled,            0.7,  optimum::mean_value::make),
    stage(Minimum,   Some(Newton),       Scheduled,            0.7,  optimum::kuhn_tucker::make),
    stage(Minimum,   Some(MeanValue),    WithNewCutoff,        0.7,  optimum::convex::make),
    stage(Minimum,   None,               AlsoIfUnbounded,      0.7,  optimum::sweep::make),
    stage(Minimum,   Some(Relaxation),   AlwaysIfConstrained,  0.7,  optimum::lower_bound::make),
    stage(Minimum,   Some(Relaxation),   WithNewCutoff,        1.5,  optimum::tightening::make),
    stage(Minimum,   Some(Shave),        Later,                0.35, shave::make),
    stage(Any,       Some(Fplp),         Scheduled,            0.35, fplp::make),
    stage(Any,       Some(Magnitudes),   AlsoLast,             0.35, magnitudes::make),
];

/// Makes a contractor, if it applies to the problem.
pub type Make = fn(&Problem, &mut Context) -> Option<Box<dyn Contractor>>;

pub struct Stage {
    pub goal: Goal,
    /// What switches it off.
    pub feature: Option<Feature>,
    pub turn: Turn,
    /// The schedule takes a bit of volume that it prunes to save the work of this many average boxes.
    pub boxes_per_bit: f32,
    pub make: Make,
}

const fn stage(
    goal: Goal,
    feature: Option<Feature>,
    turn: Turn,
    boxes_per_bit: f32,
    make: Make,
) -> Stage {
    Stage {
        goal,
        feature,
        turn,
        boxes_per_bit,
        make,
    }
}

/// The searches that a contractor serves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Solutions,
    /// It may also drop solutions that are no minimisers.
    Minimum,
    Any,
}

/// When a contractor is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    /// In every round, since it costs next to nothing.
    Always,
    /// When the schedule finds that it pays.
    Scheduled,
    /// As that, but not in the first boxes, where a short search would never repay it.
    Later,
    /// Also in each round after the first, and the rest wait while it does well: it converges
    /// quadratically.
    WhileConverging,
    /// Also in every round while some side is unbounded.
    AlsoIfUnbounded,
    /// Also before propagation, which would drive the finite end of an unbounded side to overflow.
    AlsoFirstIfUnbounded,
    /// Also on a box that is about to be left undecided.
    AlsoLast,
    /// When it pays, and the caller first gets a chance to find a better point.
    WithNewCutoff,
    /// Also in every round if there are constraints, where it guides branching and local search.
    AlwaysIfConstrained,
}
