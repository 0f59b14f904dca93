//! Constructive interval disjunction: eight slices of a side are propagated side by side, and the box
//! becomes the hull of those that survive.

use std::sync::Arc;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::propagate::{Network, POLLED_WORK, Turns};
use super::{Propagator, gain};
use crate::interval::{Empty, Interval};
use crate::ir::VarId;
use crate::kernel::{Sheaf, WideReviser};
use crate::linalg::lanes::{Lanes, WIDTH, below, lesser, set_bits};
use crate::runtime::poll;

/// A side wakes its constraints when some slice has left it with less than this share of its width.
const WAKING_SHARE: f64 = 0.75;
/// In a volume, a side counts as at least this share of its hull, so that one collapse does not drown the rest.
const LEAST_SIDE: f64 = 0.375;
const MOST_BOOST: f64 = 100.0;
/// Slow convergence is cut off after this many revises for each constraint, plus the next number.
const REVISES_EACH: usize = 20;
const REVISES_EXTRA: usize = 100;
/// Nanoseconds of bookkeeping around one revise.
const REVISE_OVERHEAD: u32 = 20;

#[derive(Clone)]
pub struct Slicer {
    network: Arc<Network>,
    revisers: Arc<[WideReviser]>,
    room: usize,
    sheaf: Sheaf,
    /// For each side, the widths below which it wakes its constraints.
    thresholds: Vec<Lanes>,
    agenda: Vec<u64>,
    /// The constraints that were revised for the present side, and then the sides that they have.
    revised: Vec<u64>,
    is_touched: Vec<bool>,
    touched: Vec<usize>,
    before: Vec<Interval>,
    after: Vec<Interval>,
    /// For each side that was sliced, the volume of its surviving slices over that of their hull.
    volumes: Vec<(VarId, f64)>,
    work: u64,
    /// How much of the work has been polled for.
    polled: u64,
}

impl Slicer {
    /// `None` unless the problem is over the reals and has no logic.
    pub fn new(propagator: &Propagator) -> Option<Slicer> {
        let (network, dimension) = (Arc::clone(propagator.network()), propagator.dimension());
        network.all_real.then_some(())?;
        let revisers =
            (propagator.revisers().iter()).map(|reviser| WideReviser::new(reviser, dimension));
        let revisers: Arc<[WideReviser]> = revisers.collect::<Option<_>>()?;
        let words = vec![0; revisers.len().div_ceil(64).max(1)];
        Some(Slicer {
            network,
            room: revisers.iter().map(WideReviser::room).max()?,
            revisers,
            sheaf: Sheaf::default(),
            thresholds: vec![Lanes::ZERO; dimension],
            agenda: words.clone(),
            revised: words,
            is_touched: vec![false; dimension],
            touched: Vec::new(),
            before: Vec::new(),
            after: Vec::new(),
            volumes: Vec::new(),
            work: 0,
            polled: 0,
        })
    }

    /// About how many nanoseconds all calls so far took, counted and not timed.
    pub fn work(&self) -> u64 {
        self.work + self.sheaf.work
    }

    /// Drops what it knew of an earlier box, which must not steer this one.
    pub fn forget(&mut self) {
        self.volumes.clear();
    }

    /// Makes ready to shave this box.
    pub fn begin(&mut self, sides: &[Interval]) {
        self.sheaf.reset(sides, self.room);
        for (thresholds, side) in self.thresholds.iter_mut().zip(sides) {
            *thresholds = Lanes([WAKING_SHARE * (side.hi() - side.lo()); WIDTH]);
        }
        self.agenda.fill(0);
        self.revised.fill(0);
        self.work += 3 * sides.len() as u64;
    }

    /// Tells how well each of the first `own` sides would do to cut, from how much its slices shrank.
    pub fn take_boosts(&mut self, own: usize, boosts: &mut Vec<f64>) {
        let worst = self.volumes.iter().map(|side| side.1).fold(0.0, f64::max);
        boosts.clear();
        boosts.resize(own, 1.0);
        for (variable, volume) in self.volumes.drain(..) {
            boosts[variable.index()] = (worst / volume).sqrt().min(MOST_BOOST);
        }
    }

    /// Shaves one side of the box, and gives the bits of volume that the first `own` sides lost.
    pub fn shave(
        &mut self,
        sides: &mut [Interval],
        own: usize,
        variable: VarId,
    ) -> Result<f64, Empty> {
        dispatch!(Level::new(), simd => self.shave_with(simd, sides, own, variable))?;
        Ok(gain(&self.before, &self.after))
    }

    #[inline(always)]
    fn shave_with<S: Simd>(
        &mut self,
        simd: S,
        sides: &mut [Interval],
        own: usize,
        variable: VarId,
    ) -> Result<(), Empty> {
        self.before.clear();
        self.after.clear();
        let side = sides[variable.index()];
        let step = (side.hi() - side.lo()) / WIDTH as f64;
        let mut cuts = [side.hi(); WIDTH + 1];
        for (place, cut) in cuts[..WIDTH].iter_mut().enumerate() {
            *cut = side.hi().min(side.lo() + place as f64 * step);
        }
        if !step.is_finite() || step <= 1e-13 * side.mag() {
            return Ok(());
        }
        let (lows, highs) = (
            f64x8::from_slice(simd, &cuts[..WIDTH]),
            f64x8::from_slice(simd, &cuts[1..]),
        );
        self.sheaf.slice(lows, highs, variable.index());
        self.sheaf.alive = (1 << WIDTH) - 1;
        self.thresholds[variable.index()].store((highs - lows) * WAKING_SHARE);
        self.network.wake(variable, &mut self.agenda);
        self.propagate(simd)?;
        self.list_touched(variable);
        let mut volumes = f64x8::splat(simd, 1.0);
        for &index in &self.touched {
            let hull = self.sheaf.hull(simd, index, sides[index]);
            let width = hull.hi() - hull.lo();
            if index < own && width > f64::MIN_POSITIVE {
                volumes *=
                    self.sheaf.widths(simd, index) * ((1.0 - LEAST_SIDE) / width) + LEAST_SIDE;
            }
            if index < own && hull != sides[index] {
                self.before.push(sides[index]);
                self.after.push(hull);
            }
            sides[index] = hull;
            self.sheaf.fill(index, hull);
            self.thresholds[index] = Lanes([WAKING_SHARE * (hull.hi() - hull.lo()); WIDTH]);
        }
        let volumes = volumes.to_array();
        let volume: f64 = set_bits(self.sheaf.alive).map(|lane| volumes[lane]).sum();
        self.volumes.push((variable, volume.max(f64::MIN_POSITIVE)));
        self.work += 40 + 4 * self.touched.len() as u64;
        Ok(())
    }

    /// Lists the sides that the slices of this one may have changed.
    fn list_touched(&mut self, variable: VarId) {
        /// Up to so many sides, it is quicker to take them all.
        const FEW_SIDES: usize = 64;
        if self.is_touched.len() <= FEW_SIDES {
            return self
                .touched
                .extend(self.touched.len()..self.is_touched.len());
        }
        self.touched
            .drain(..)
            .for_each(|index| self.is_touched[index] = false);
        let mut touch = |variable: &VarId| {
            if !std::mem::replace(&mut self.is_touched[variable.index()], true) {
                self.touched.push(variable.index());
            }
        };
        touch(&variable);
        let mut turns = Turns::default();
        while let Some(index) = turns.next(&mut self.revised) {
            self.network.revisers[index]
                .variables()
                .iter()
                .for_each(&mut touch);
        }
    }

    #[inline(always)]
    fn propagate<S: Simd>(&mut self, simd: S) -> Result<(), Empty> {
        let (network, agenda, sheaf) = (&*self.network, &mut self.agenda[..], &mut self.sheaf);
        let mut turns = Turns::default();
        for _ in 0..REVISES_EACH * self.revisers.len() + REVISES_EXTRA {
            let Some(index) = turns.next(agenda) else {
                break;
            };
            let (reviser, scalar) = (&self.revisers[index], &network.revisers[index]);
            self.revised[index / 64] |= 1 << (index % 64);
            self.work += u64::from(reviser.cost + REVISE_OVERHEAD);
            if self.work + sheaf.work > self.polled + POLLED_WORK {
                let work = self.work + sheaf.work;
                poll((work - std::mem::replace(&mut self.polled, work)) as usize);
            }
            sheaf.revise(simd, reviser);
            let (mut woken, mut alive) = (0, sheaf.alive);
            for &variable in scalar.variables() {
                let (widths, thresholds) = (
                    sheaf.widths(simd, variable.index()),
                    &mut self.thresholds[variable.index()],
                );
                let old = thresholds.load(simd);
                alive &= !below(widths, 0.0);
                let has_shrunk = below(widths, old) & alive != 0;
                thresholds.store(lesser(old, widths * WAKING_SHARE));
                if agenda.len() == 1 {
                    woken |= std::hint::select_unpredictable(
                        has_shrunk,
                        network.first_words[variable.index()],
                        0,
                    );
                } else if has_shrunk {
                    network.wake(variable, agenda);
                }
            }
            agenda[0] |= woken;
            agenda[index / 64] &= !(u64::from(scalar.is_idempotent()) << (index % 64));
            sheaf.alive = alive;
            Empty::unless(alive != 0)?;
        }
        agenda.fill(0);
        Ok(())
    }
}
