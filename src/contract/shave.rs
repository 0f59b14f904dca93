//! 3BCID shaving: propagate slices of a side, drop those that fail, and keep the hull of the rest,
//! which also narrows the other sides.

use super::{Propagator, gain};
use crate::interval::Interval;
use crate::ir::VarId;

/// The first slice tried from each end is this share of the side.
const SLICE: f64 = 0.125;
/// Shaving a variable paid if it took at least this many bits off the box's volume.
const WORTHWHILE_BITS: f64 = 0.1;
/// Shaving stops after this many variables in a row did not pay.
const PATIENCE: usize = 2;

#[derive(Clone, Default)]
pub struct Shaver {
    trial: Vec<Interval>,
    hull: Vec<Interval>,
}

impl Shaver {
    /// Shaves the variables of `order` in turn while that pays. The first `own` sides are the
    /// problem's own. False means that the box holds no solution.
    pub fn shave_while_it_pays(
        &mut self,
        propagator: &mut Propagator,
        sides: &mut [Interval],
        own: usize,
        order: &[VarId],
    ) -> bool {
        let mut idle = 0;
        for &variable in order {
            if !self.slice(propagator, sides, variable) {
                return false;
            }
            let paid =
                gain(&sides[..own], &self.hull[..own]) >= crate::knob!("SBITS", WORTHWHILE_BITS);
            sides.copy_from_slice(&self.hull);
            idle = if paid { 0 } else { idle + 1 };
            if idle >= crate::knob!("PATIENCE", PATIENCE as f64) as usize {
                break;
            }
        }
        true
    }

    /// Shaves one variable of a propagated box.
    pub fn shave(
        &mut self,
        propagator: &mut Propagator,
        sides: &mut [Interval],
        variable: VarId,
    ) -> bool {
        let consistent = self.slice(propagator, sides, variable);
        if consistent {
            sides.copy_from_slice(&self.hull);
        }
        consistent
    }

    /// Leaves the hull of the surviving slices in `self.hull`.
    fn slice(&mut self, propagator: &mut Propagator, sides: &[Interval], variable: VarId) -> bool {
        let side = sides[variable.index()];
        let (mut lo, mut hi) = (side.lo(), side.hi());
        let step = (hi - lo) * crate::knob!("SLICE", SLICE);
        self.hull.clear();
        if !step.is_finite() || lo + step == lo || hi - step == hi {
            self.hull.extend_from_slice(sides);
            return true;
        }
        while lo < hi {
            let start = lo;
            lo = (lo + step).min(hi);
            if self.try_slice(propagator, sides, variable, Interval::new(start, lo)) {
                break;
            }
        }
        while lo < hi {
            let end = hi;
            hi = (hi - step).max(lo);
            if self.try_slice(propagator, sides, variable, Interval::new(hi, end)) {
                break;
            }
        }
        if lo < hi {
            self.try_slice(propagator, sides, variable, Interval::new(lo, hi));
        }
        !self.hull.is_empty()
    }

    fn try_slice(
        &mut self,
        propagator: &mut Propagator,
        sides: &[Interval],
        variable: VarId,
        slice: Interval,
    ) -> bool {
        let slice = propagator.kind(variable).snap(slice);
        if slice.is_empty() {
            return false;
        }
        self.trial.clear();
        self.trial.extend_from_slice(sides);
        self.trial[variable.index()] = slice;
        if !propagator.propagate_from(&mut self.trial, variable) {
            return false;
        }
        if self.hull.is_empty() {
            std::mem::swap(&mut self.hull, &mut self.trial);
        } else {
            self.hull
                .iter_mut()
                .zip(&self.trial)
                .for_each(|(hull, side)| *hull = hull.hull(*side));
        }
        true
    }
}
