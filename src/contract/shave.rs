//! 3BCID shaving: propagate slices of a side, drop those that fail, and keep the hull of the rest,
//! which also narrows the other sides. A bounded box of reals has its slices propagated side by side.

use super::slices::Slicer;
use super::{Context, Contractor, Effort, Propagator, gain};
use crate::interval::{Empty, Interval, Mode, boxes};
use crate::ir::{Kind, Problem, VarId};

/// The slices tried from each end are this share of the side.
const SLICE: f64 = 0.125;
/// Slices are many, so their propagation stops at larger gains than a box's.
const WAKING_SHARE: f64 = 0.9;
/// Slices side by side are widened by more than rounding, which would hide a box narrower than this.
const NARROWEST_WIDE: f64 = 1e-10;
/// Shaving a variable paid if it took at least this many bits off the box's volume.
const WORTHWHILE_BITS: f64 = 0.1;
/// Shaving stops after this many variables in a row did not pay.
const PATIENCE: usize = 6;
/// It also stops after about this many nanoseconds of work.
const MOST_WORK: u64 = 100_000_000;
/// Thorough shaving ends after this much work in all, so that a large model stays quick.
const MOST_THOROUGH_WORK: u64 = 500_000_000;
/// Enough to reach one double from all of them, with some slices falling on the way.
const HALVINGS: usize = 96;

pub fn make(_: &Problem, _: &mut Context) -> Option<Box<dyn Contractor>> {
    Some(Box::new(Shaver::default()))
}

#[derive(Clone, Default)]
pub struct Shaver {
    /// Made when first needed, if the problem suits it.
    slicer: Option<Option<Slicer>>,
    /// A copy of the box between slices.
    trial: Vec<Interval>,
    /// The variables that the first surviving slice changed, and their hulls over all survivors.
    changed: Vec<VarId>,
    hull: Vec<Interval>,
    before: Vec<Interval>,
}

impl Contractor for Shaver {
    fn contract(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        if context.effort == Effort::Economical {
            context.measure_smear(sides);
            let order = context.smear.ranking();
            self.shave_while_it_pays(&mut context.propagator, sides, context.own, order)?;
            if let Some(Some(slicer)) = &mut self.slicer {
                slicer.take_boosts(context.own, &mut context.smear.boosts);
            }
            return Ok(());
        }
        let Context {
            own, propagator, ..
        } = context;
        for variable in (0..*own as u32).map(VarId) {
            if propagator.work() > MOST_THOROUGH_WORK {
                break;
            }
            self.shave_closely(propagator, sides, variable)?;
        }
        Ok(())
    }

    fn work(&self) -> u64 {
        self.slicer.iter().flatten().map(Slicer::work).sum()
    }
}

impl Shaver {
    /// Shaves the variables of `order` in turn while that pays. The first `own` sides are the
    /// problem's own.
    pub fn shave_while_it_pays(
        &mut self,
        propagator: &mut Propagator,
        sides: &mut [Interval],
        own: usize,
        order: &[VarId],
    ) -> Result<(), Empty> {
        let slicer = (self.slicer).get_or_insert_with(|| Slicer::new(propagator));
        let is_roomy = |side: &Interval| side.width() > NARROWEST_WIDE * side.mag();
        slicer.iter_mut().for_each(Slicer::forget);
        let is_wide =
            slicer.is_some() && boxes::is_bounded(sides) && sides[..own].iter().any(is_roomy);
        match slicer {
            Some(slicer) if is_wide => slicer.begin(sides),
            _ => sides.clone_into(&mut self.trial),
        }
        let (mut idle, limit) = (0, propagator.work() + self.work() + MOST_WORK);
        for &variable in order {
            let bits = match &mut self.slicer {
                Some(Some(slicer)) if is_wide => slicer.shave(sides, own, variable)?,
                _ => {
                    self.shave(propagator, sides, variable)?;
                    let counted = self
                        .changed
                        .partition_point(|changed| changed.index() < own);
                    gain(&self.before[..counted], &self.hull[..counted])
                }
            };
            idle = if bits >= WORTHWHILE_BITS { 0 } else { idle + 1 };
            if idle >= PATIENCE || propagator.work() + self.work() > limit {
                break;
            }
        }
        Ok(())
    }

    /// Shaves one variable of a propagated box, then closes in on each of its ends by halving,
    /// down to single values of a float.
    fn shave_closely(
        &mut self,
        propagator: &mut Propagator,
        sides: &mut [Interval],
        variable: VarId,
    ) -> Result<(), Empty> {
        sides.clone_into(&mut self.trial);
        self.shave(propagator, sides, variable)?;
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
                if self.try_slice(
                    propagator,
                    sides,
                    variable,
                    Interval::new(side.lo(), cut).scale(sign),
                ) {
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
                Empty::unless(!sides[variable.index()].is_empty())?;
                propagator.propagate_from(sides, variable)?;
                self.trial.copy_from_slice(sides);
                // A slice that survived as a whole may still fall in parts, so look further again.
                reach += (reach - cut).min(f64::MAX) / 2.0;
            }
        }
        Ok(())
    }

    fn shave(
        &mut self,
        propagator: &mut Propagator,
        sides: &mut [Interval],
        variable: VarId,
    ) -> Result<(), Empty> {
        let side = sides[variable.index()];
        let (mut lo, mut hi) = (side.lo(), side.hi());
        let step = (hi - lo) * SLICE;
        self.changed.clear();
        if !step.is_finite() || lo + step == lo || hi - step == hi {
            return Ok(());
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
        self.before.clear();
        for (changed, &hull) in self.changed.iter().zip(&self.hull) {
            self.before
                .push(std::mem::replace(&mut sides[changed.index()], hull));
            self.trial[changed.index()] = hull;
        }
        Empty::unless(!self.changed.is_empty())
    }

    /// Whether the slice survives propagation. If so, it joins the hull.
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
        self.trial[variable.index()] = slice;
        let share = std::mem::replace(&mut propagator.share, WAKING_SHARE);
        let consistent = propagator.propagate_from(&mut self.trial, variable).is_ok();
        propagator.share = share;
        let touched = propagator.touched();
        if consistent && self.changed.is_empty() {
            match touched {
                Some(touched) => {
                    self.changed.extend_from_slice(touched);
                    self.changed.sort_unstable();
                    self.changed.dedup();
                }
                None => self.changed.extend((0..sides.len() as u32).map(VarId)),
            }
            self.hull.clear();
            self.hull.extend(
                self.changed
                    .iter()
                    .map(|changed| self.trial[changed.index()]),
            );
        } else if consistent {
            for (changed, hull) in self.changed.iter().zip(&mut self.hull) {
                *hull = hull.hull(self.trial[changed.index()]);
            }
        }
        match touched {
            Some(touched) => touched
                .iter()
                .for_each(|changed| self.trial[changed.index()] = sides[changed.index()]),
            None => self.trial.copy_from_slice(sides),
        }
        consistent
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
