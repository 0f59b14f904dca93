//! McCormick, tangent and range rows, added where the program's optimum breaks them.

use super::joint::{MOST_OPERANDS, Seeds};
use super::{Curve, Form, Plane, Ranges, Relaxation, Slot, Step};
use crate::interval::Interval;

/// A row is added only if the optimum breaks it by this share of the step's remainder.
const LEAST_VIOLATION: f64 = 1e-4;

/// A tangent at the best point is taken unless another cuts this many times deeper.
const BEST_POINT_WEIGHT: f64 = 4.0;

/// A combination of steps that lies in `target` at every solution.
#[derive(Clone, Copy, Debug)]
struct Cut {
    seeds: Seeds,
    target: Interval,
    violation: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Cuts {
    /// Each step's value at the program's point.
    pub values: Vec<f64>,
    /// And at the best point known, if there is one. Its tangents close a convex problem at once.
    pub best: Vec<f64>,
    found: Vec<(f64, Cut)>,
}

impl Cuts {
    /// Notes the best point known, or that there is none.
    pub fn set_best(&mut self, form: &Form, point: &[Interval]) {
        let is_known = |best: &[f64]| best.iter().zip(point).all(|(&x, side)| x == side.lo());
        if point.is_empty() || form.joints.iter().all(Option::is_none) {
            self.best.clear();
        } else if self.best.is_empty() || !is_known(&self.best) {
            let (mut ranges, mut sides) = (Ranges::default(), point.to_vec());
            sides.resize(form.variables, Interval::ZERO);
            self.best.clear();
            if ranges.evaluate(form, &sides).is_ok() {
                self.best.extend(ranges.of.iter().map(|range| range.mid()));
            }
        }
    }

    /// Reads the point where the last solve ended.
    pub fn read(&mut self, form: &Form, relaxation: &Relaxation) {
        self.values.clear();
        for (slot, step) in form.steps.iter().enumerate() {
            let slab = &relaxation.slabs[slot];
            let own = match relaxation.column(slot) {
                Some(column) => relaxation.program.value(column),
                None => slab.remainder.mid(),
            };
            let values = &self.values;
            let rest = match step {
                Step::Variable => 0.0,
                Step::Sum(_, summands) => summands.iter().map(|s| s.factor * values[s.slot]).sum(),
                _ => (0..2)
                    .map(|k| slab.slopes[k] * values[slab.operands[k]])
                    .sum(),
            };
            self.values.push(own + rest);
        }
    }

    /// Adds up to `most` rows that cut off the point where the last solve ended, those that seem
    /// to matter most to its objective first. Returns how many.
    pub fn separate(
        &mut self,
        form: &Form,
        ranges: &Ranges,
        relaxation: &mut Relaxation,
        most: usize,
    ) -> usize {
        /// Ranks the steps whose reduced cost is zero by their violation alone.
        const COST_FLOOR: f64 = 1e-6;
        self.read(form, relaxation);
        self.found.clear();
        relaxation.work += 25 * form.steps.len() as u64;
        for slot in form.variables..form.steps.len() {
            let Some(column) = relaxation.column(slot) else {
                continue;
            };
            let spread = relaxation.slabs[slot].remainder.width();
            let spread = if spread.is_finite() {
                spread
            } else {
                1.0 + self.values[slot].abs()
            };
            let noise = 64.0 * f64::EPSILON * self.values[slot].abs();
            let least = LEAST_VIOLATION * spread + noise;
            if let Some(cut) = self.deepest(form, slot, ranges, least) {
                let cost = relaxation.program.reduced_cost(column).abs() + COST_FLOOR;
                self.found.push((cost * cut.violation / spread, cut));
            }
        }
        if self.found.len() > most {
            self.found
                .select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0));
            self.found.truncate(most);
        }
        for (_, cut) in &self.found {
            let top = cut
                .seeds
                .iter()
                .map(|seed| seed.0)
                .max()
                .unwrap_or_default();
            relaxation.work += top as u64;
            let count = cut
                .seeds
                .iter()
                .rposition(|seed| seed.1 != 0.0)
                .unwrap_or(0)
                + 1;
            relaxation.add_row(
                form,
                ranges,
                &cut.seeds[..count],
                (0..=top).rev(),
                cut.target,
            );
        }
        self.found.len()
    }

    /// The valid row about one step that the point breaks most, if by more than `least`.
    fn deepest(&self, form: &Form, slot: Slot, ranges: &Ranges, least: f64) -> Option<Cut> {
        let (mut best, step): (Option<Cut>, _) = (None, &form.steps[slot]);
        let mut offer = |given: &[(Slot, f64)], target: Interval, scale: f64| {
            let value: f64 = given
                .iter()
                .map(|&(slot, factor)| factor * self.values[slot])
                .sum();
            let violation = (target.lo() - value).max(value - target.hi()) * scale;
            if violation.is_finite() && violation > best.map_or(least, |best| best.violation) {
                let mut seeds = [(slot, 0.0); 1 + MOST_OPERANDS];
                seeds[..given.len()].copy_from_slice(given);
                best = Some(Cut {
                    seeds,
                    target,
                    violation,
                });
            }
        };
        offer(&[(slot, 1.0)], ranges.of[slot], 1.0);
        if let Some(joint) = &form.joints[slot] {
            for (point, scale) in [(&self.best, BEST_POINT_WEIGHT), (&self.values, 1.0)] {
                if let Some((seeds, target)) = (!point.is_empty())
                    .then(|| joint.tangent(slot, ranges, point))
                    .flatten()
                {
                    offer(&seeds, target, scale);
                }
            }
        }
        let mut mccormick = |product: Slot, a: Slot, b: Slot, scale: f64| {
            for plane in Plane::all(ranges.of[a], ranges.of[b]) {
                if plane.violation(self.values[product], self.values[a], self.values[b]) * scale
                    > least
                {
                    offer(
                        &[(product, 1.0), (a, -plane.q), (b, -plane.p)],
                        plane.target(),
                        scale,
                    );
                }
            }
        };
        match *step {
            Step::Product(a, b) => mccormick(slot, a, b, 1.0),
            Step::Quotient(a, b) => mccormick(a, slot, b, 1.0 / ranges.of[b].mag()),
            Step::Min(a, b) | Step::Max(a, b) => {
                let sign = if matches!(step, Step::Max(..)) {
                    1.0
                } else {
                    -1.0
                };
                for operand in [a, b] {
                    offer(
                        &[(slot, sign), (operand, -sign)],
                        Interval::NONNEGATIVE,
                        1.0,
                    );
                }
            }
            Step::Curve(curve, a) => {
                if let Some((slope, target)) = self.tangent(curve, slot, a, ranges.of[a], least) {
                    offer(&[(slot, 1.0), (a, -slope)], target, 1.0);
                }
            }
            Step::Variable | Step::Sum(..) | Step::Other(..) => {}
        }
        best
    }

    /// The slope of a curve at the point, and the offsets that a line of that slope may have.
    fn tangent(
        &self,
        curve: Curve,
        slot: Slot,
        operand: Slot,
        x: Interval,
        least: f64,
    ) -> Option<(f64, Interval)> {
        /// Keeps a tangent off the ends of the range, where it may be vertical.
        const MARGIN: f64 = 1e-3;
        let at = self.values[operand];
        if !at.is_finite() {
            return None;
        }
        if let Curve::Whole(2) = curve {
            let below = at * at - self.values[slot] > least;
            return below.then(|| (2.0 * at, Interval::NONNEGATIVE - Interval::point(at).sqr()));
        }
        if !x.is_bounded() || !curve.is_continuous_on(x) {
            return None;
        }
        let margin = MARGIN * x.rad();
        let point = Interval::point(at.max(x.lo() + margin).min(x.hi() - margin));
        let value = curve.image(point);
        let gap = value.mid() - self.values[slot];
        // Only a point on the outer side of the curve can be cut off by a tangent.
        if gap.abs() <= least || gap * curve.second(point, value).mid() < 0.0 {
            return None;
        }
        let slope = curve.first(point);
        slope
            .is_bounded()
            .then(|| (slope.mid(), curve.offset(slope.mid(), x)))
    }
}
