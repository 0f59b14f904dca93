//! Expressions as tapes, run by an interpreter or as machine code.

use crate::interval::Interval;
use crate::ir::{Constraint, Dag, VarId};

/// A side of a box before a kernel narrowed it.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Change {
    pub old: Interval,
    pub variable: VarId,
}

/// Memory that kernels reuse from call to call.
#[derive(Clone, Default)]
pub struct Scratch {
    /// The sides that the last revise narrowed, oldest first. A variable may come more than once.
    pub changes: Vec<Change>,
}

/// HC4-revise of one constraint.
#[derive(Clone)]
pub struct Reviser {}

impl Reviser {
    /// `is_whole` tells which variables take only whole values. The caller rounds their sides.
    pub fn new(
        _dag: &Dag,
        _constraint: Constraint,
        _is_whole: &dyn Fn(VarId) -> bool,
        _jit: bool,
    ) -> Reviser {
        Reviser {}
    }

    pub fn variables(&self) -> &[VarId] {
        &[]
    }

    /// Narrows `sides`, and lists what changed in `scratch`, also on failure. False means that the
    /// box holds no solution; the changed sides are then meaningless.
    pub fn revise(&self, _sides: &mut [Interval], _scratch: &mut Scratch) -> bool {
        true
    }

    /// Whether the constraint holds on the whole box, or nowhere on it, or neither is known.
    pub fn decide(&self, _sides: &[Interval], _scratch: &mut Scratch) -> Option<bool> {
        None
    }
}
