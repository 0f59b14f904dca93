//! What a relaxation gains from variables that are whole: Gomory's cuts, and smaller big Ms.

use super::basis::Cut;
use super::lp::Standing;
use super::slab::Slab;
use super::{Form, Ranges, Relaxation};
use crate::interval::Interval;

/// Rounding is tried this far from a whole number, and its cut is kept if it is this deep.
const WORTH_ROUNDING: f64 = 0.05;
const LEAST_DEPTH: f64 = 1e-3;
/// Such a cut may have this many terms, and a tenth of the columns more.
const SHORT_CUT: usize = 30;

impl Relaxation {
    /// Adds Gomory's cuts for up to `most` of the integers that the last optimum leaves fractional, and returns
    /// how many.
    pub fn add_roundings(&mut self, form: &Form, ranges: &Ranges, most: usize) -> usize {
        let program = &mut self.program;
        let is_whole = |column: usize| form.is_whole_variable(column);
        let mut fractional: Vec<(f64, usize)> = (0..form.variables - 1)
            .filter(|&column| is_whole(column))
            .map(|column| {
                (
                    (program.value(column) - program.value(column).round()).abs(),
                    column,
                )
            })
            .filter(|entry| entry.0 > WORTH_ROUNDING)
            .collect();
        fractional.sort_by(|a, b| b.0.total_cmp(&a.0));
        let longest = SHORT_CUT + program.bounds().len() / 10;
        let rounded = fractional
            .iter()
            .take(3 * most)
            .filter_map(|entry| program.gomory_cut(entry.1, is_whole));
        let mut rounded: Vec<_> = rounded
            .filter(|cut| cut.depth > LEAST_DEPTH && cut.terms.len() <= longest)
            .collect();
        rounded.sort_by(|a, b| b.depth.total_cmp(&a.depth));
        rounded.truncate(most);
        for cut in &rounded {
            let cut = self.in_steps(form, ranges, &cut.terms, cut.range);
            self.add_cut(form, ranges, cut, Standing::Basic);
        }
        rounded.len()
    }

    /// A row over the columns as a combination of steps, which stays true when the slabs change.
    fn in_steps(
        &self,
        form: &Form,
        ranges: &Ranges,
        terms: &[(usize, f64)],
        mut target: Interval,
    ) -> Cut {
        let mut seeds = Vec::new();
        for &(column, factor) in terms {
            let slot = self.slots[column];
            seeds.push((slot, factor));
            let Slab {
                operands, slopes, ..
            } = self.slabs[slot];
            for (operand, slope) in operands
                .into_iter()
                .zip(slopes)
                .filter(|term| slot >= form.variables && term.1 != 0.0)
            {
                seeds.push((operand, -factor * slope));
                target += (Interval::point(slope).scale(factor) - Interval::point(factor * slope))
                    * ranges.of[operand];
            }
        }
        Cut::fixed(&seeds, target)
    }

    /// Where one step of an integer makes the one-sided row in `terms` hold with room to spare, as with a big M,
    /// takes that room out of its coefficient. Gives the row's new range.
    pub(super) fn tighten_coefficients(&mut self, form: &Form, mut range: Interval) -> Interval {
        let is_whole = |column: usize| form.is_whole_variable(column);
        if range.lo().is_finite() == range.hi().is_finite()
            || !self.terms.iter().any(|term| is_whole(term.0))
        {
            return range;
        }
        self.work += 8 * self.terms.len() as u64;
        let (sign, end) = if range.hi().is_finite() {
            (1.0, range.hi())
        } else {
            (-1.0, range.lo())
        };
        let activity = (self.terms.iter()).fold(Interval::point(-end), |sum, &(column, factor)| {
            sum + self.bounds[column].scale(factor)
        });
        let excess = activity.scale(sign).hi();
        for (column, factor) in &mut self.terms {
            if is_whole(*column) && excess > 0.0 && factor.abs() > excess {
                let side = self.bounds[*column];
                let worst = if sign * *factor > 0.0 {
                    side.hi()
                } else {
                    side.lo()
                };
                if worst.fract() == 0.0 {
                    let old = std::mem::replace(factor, excess.copysign(*factor));
                    range += (Interval::point(*factor) - Interval::point(old)).scale(worst);
                }
            }
        }
        range
    }
}
