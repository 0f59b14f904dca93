//! 3BCID shaving: propagate slices of a side, drop those that fail, and keep the hull of the rest,
//! which also narrows the other sides.

use super::{Propagator, gain};
use crate::interval::{Interval, Mode};
use crate::ir::{Kind, VarId};

/// The first slice tried from each end is this share of the side.
const SLICE: f64 = 0.125;
/// Slices are many, so their propagation stops at larger gains than a box's.
const WAKING_SHARE: f64 = 0.9;
/// Shaving a variable paid if it took at least this many bits off the box's volume.
const WORTHWHILE_BITS: f64 = 0.1;
/// Shaving stops after this many variables in a row did not pay.
const PATIENCE: usize = 2;
/// Enough to reach one double from all of them, with some slices falling on the way.
const HALVINGS: usize = 96;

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

    /// Shaves one variable of a propagated box, then closes in on each of its ends by halving,
    /// down to single values of a float.
    pub fn shave_closely(
        &mut self,
        propagator: &mut Propagator,
        sides: &mut [Interval],
        variable: VarId,
    ) -> bool {
        if !self.slice(propagator, sides, variable) {
            return false;
        }
        sides.copy_from_slice(&self.hull);
        let kind = propagator.kind(variable);
        for sign in [1.0, -1.0] {
            // With the sign applied, the end in question is always the lower one.
            let mut reach = sides[variable.index()].scale(sign).hi();
            for _ in 0..HALVINGS {
                let side = sides[variable.index()].scale(sign);
                reach = reach.clamp(side.lo(), side.hi());
                let cut = middle(kind, side.lo(), reach);
                if !cut.is_finite() || side.is_point() {
                    break;
                }
                let slice = Interval::new(side.lo(), cut).scale(sign);
                if self.try_slice(propagator, sides, variable, slice) {
                    if cut == reach {
                        break;
                    }
                    reach = cut;
                    continue;
                }
                let resume = if matches!(kind, Kind::Float(_)) {
                    cut.next_up()
                } else {
                    cut
                };
                sides[variable.index()] = kind.snap(Interval::new(resume, side.hi()).scale(sign));
                if sides[variable.index()].is_empty() || !propagator.propagate_from(sides, variable)
                {
                    return false;
                }
                // A slice that survived as a whole may still fall in parts, so look further again.
                reach += (reach - cut).min(f64::MAX) / 2.0;
            }
        }
        true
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
            lo = (lo + step).max(lo.next_up()).min(hi);
            if self.try_slice(propagator, sides, variable, Interval::new(start, lo)) {
                break;
            }
        }
        while lo < hi {
            let end = hi;
            hi = (hi - step).min(hi.next_down()).max(lo);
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
        let share = std::mem::replace(&mut propagator.share, crate::knob!("SWAKE", WAKING_SHARE));
        let consistent = propagator.propagate_from(&mut self.trial, variable);
        propagator.share = share;
        if !consistent {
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

/// Floats are halved by their count, so that a side over many binades takes few steps.
fn middle(kind: Kind, lo: f64, hi: f64) -> f64 {
    let Kind::Float(format) = kind else {
        return lo.midpoint(hi);
    };
    let grid = format.grid();
    let hi = grid.round(hi.min(grid.largest()), Mode::Down);
    grid.at_rank(grid.rank(lo) + (grid.rank(hi).abs_diff(grid.rank(lo)) / 2) as i64)
}
