//! McCormick, tangent and range rows, added where the program's optimum breaks them.

use super::basis::{Cut, as_product};
use super::joint::Seeds;
use super::lp::Standing;
use super::{Curve, Form, Plane, Ranges, Relaxation, Slot, Step};
use crate::interval::Interval;

/// A row is added only if the optimum breaks it by this share of the step's remainder.
const LEAST_VIOLATION: f64 = 1e-4;

/// A tangent at the best point is taken unless another cuts this many times deeper.
const BEST_POINT_WEIGHT: f64 = 4.0;

/// A cut that the optimum breaks by this much, in units of its step.
#[derive(Clone, Debug)]
struct Found {
    cut: Cut,
    violation: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Cuts {
    /// Each step's value at the program's point.
    pub values: Vec<f64>,
    /// And at the best point known, if there is one. Its tangents close a convex problem at once.
    pub best: Vec<f64>,
    found: Vec<(f64, Found)>,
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
        let count = self.found.len();
        for (_, found) in self.found.drain(..) {
            relaxation.add_cut(form, ranges, found.cut, Standing::Basic);
        }
        count
    }

    /// The valid row about one step that the point breaks most, if by more than `least`.
    fn deepest(&self, form: &Form, slot: Slot, ranges: &Ranges, least: f64) -> Option<Found> {
        let (mut best, step): (Option<Found>, _) = (None, &form.steps[slot]);
        let mut offer = |violation: f64, cut: &dyn Fn() -> Cut| {
            if violation.is_finite()
                && violation > best.as_ref().map_or(least, |best| best.violation)
            {
                best = Some(Found {
                    cut: cut(),
                    violation,
                });
            }
        };
        let beyond = |value: f64, target: Interval| (target.lo() - value).max(value - target.hi());
        offer(beyond(self.values[slot], ranges.of[slot]), &|| {
            Cut::Range(slot)
        });
        if let Some([product, a, b]) = as_product(form, slot) {
            let scale = if product == slot {
                1.0
            } else {
                1.0 / ranges.of[b].mag()
            };
            for corner in 0..4 {
                if let Some(plane) = Plane::at(corner, ranges.of[a], ranges.of[b]) {
                    offer(
                        scale
                            * plane.violation(self.values[product], self.values[a], self.values[b]),
                        &|| Cut::Corner(slot, corner),
                    );
                }
            }
        }
        let mut offer = |given: &[(Slot, f64)], target: Interval, scale: f64| {
            let value: f64 = given
                .iter()
                .map(|&(slot, factor)| factor * self.values[slot])
                .sum();
            offer(beyond(value, target) * scale, &|| Cut::fixed(given, target));
        };
        if let Some(joint) = &form.joints[slot] {
            let mut seeds = Seeds::new();
            for (point, scale) in [(&self.best, BEST_POINT_WEIGHT), (&self.values, 1.0)]
                .into_iter()
                .filter(|entry| !entry.0.is_empty())
            {
                if let Some(target) = joint.tangent(&form.steps, slot, ranges, point, &mut seeds) {
                    offer(&seeds, target, scale);
                }
            }
        }
        match *step {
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
                let chord = form.is_whole[a]
                    .then(|| curve.chord(self.values[a].floor(), ranges.of[a]))
                    .flatten();
                for (slope, target) in
                    chord
                        .into_iter()
                        .chain(self.tangent(curve, slot, a, ranges.of[a], least))
                {
                    offer(&[(slot, 1.0), (a, -slope)], target, 1.0);
                }
            }
            _ => {}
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
        let margin = MARGIN * x.rad().min(at.abs().max(1.0));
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
