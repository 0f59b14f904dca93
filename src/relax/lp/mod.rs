//! Linear programs whose results are proved.
//!
//! A [`Program`] holds bounded columns and rows `a·x ∈ range`, with coefficients taken as exact.
//! A floating-point dual simplex suggests multipliers, and only what they prove under bounded
//! rounding errors changes the columns' bounds or refutes the program. Rows can be added and
//! bounds changed between solves; each solve starts from the last basis and allocates nothing.

mod binaries;
mod certify;
mod revised;
mod rounding;
mod simplex;
mod tableau;
#[cfg(test)]
mod tests;

use crate::interval::{Empty, Interval};
use certify::Certifier;
pub use simplex::Standing;
use simplex::{Simplex, Verdict};

/// The simplex sees an infinite bound as one this many units away.
const FAR: f64 = 1e7;
/// A side wider than this is scaled as if it had no far bound.
const WIDEST_SCALED: f64 = 1e15;
/// The cost, relative to the objective's, that keeps rounding errors in the coefficient of a
/// half-bounded column on the side where they do no harm.
const NUDGE: f64 = 1e-11;
/// Multipliers below this are noise, which would drag an infinite range into a proof.
const NEGLIGIBLE: f64 = 1e-14;

/// Sparse factors would take a column for noise that is narrower than this share of its magnitude, plus the next.
const THIN_SHARE: f64 = 1e-13;
const THIN_WIDTH: f64 = 1e-30;
/// With unbounded columns, a proof is also tried without the multipliers below this share of the largest.
const NOISE: f64 = 1e-9;
/// Pivots allowed in one solve for each row, which ends cycling; a stop still gives a bound.
const PIVOTS_PER_ROW: usize = 4;
const SPARE_PIVOTS: usize = 12;
const MOST_EXCUSES: usize = 10;

/// A value this near a whole number counts as whole.
const WHOLE: f64 = 1e-6;

pub fn is_fractional(x: f64) -> bool {
    (x - x.round()).abs() > WHOLE
}

/// An end of a column's range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Lower,
    Upper,
}

/// The simplex works on `(x - centre) / unit`.
#[derive(Clone, Copy, Debug)]
struct Scale {
    centre: f64,
    unit: f64,
    /// How far the column can get from its centre, if it is not too wide to scale.
    radius: f64,
    /// Whether the simplex takes it for a constant.
    is_fixed: bool,
    /// The greatest magnitude that the column may ever have.
    magnitude: f64,
}

impl Scale {
    fn of(bound: Interval) -> Self {
        let (centre, unit) = if bound.rad() < WIDEST_SCALED {
            (bound.mid(), bound.rad())
        } else {
            let centre = 0f64.clamp(bound.lo(), bound.hi());
            (centre, centre.abs().max(1.0))
        };
        Self {
            centre,
            unit,
            radius: unit,
            is_fixed: unit < f64::MIN_POSITIVE,
            magnitude: bound.mag(),
        }
    }

    #[inline]
    fn apply(self, bound: Interval) -> (f64, f64) {
        if self.is_fixed {
            return (0.0, 0.0);
        }
        let scaled = |end: f64| ((end - self.centre) / self.unit).clamp(-FAR, FAR);
        (scaled(bound.lo()), scaled(bound.hi()))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    simplex: Simplex,
    certifier: Certifier,
    scales: Vec<Scale>,
    /// One over the unit of each row.
    row_factors: Vec<f64>,
    /// Some row cannot be met within the columns' first bounds.
    refuted: bool,
    optimal: bool,
    multipliers: Vec<(usize, f64)>,
    /// The ends still to be tightened, each with the scaled value nearest to it that a solution has had.
    targets: Vec<(usize, Side, f64)>,
    work: u64,
}

impl Program {
    /// One that takes time by its nonzeros, and can start from a given basis.
    pub fn sparse() -> Program {
        Program {
            simplex: Simplex::Sparse(Box::default()),
            certifier: Certifier::sparse(),
            ..Program::default()
        }
    }

    pub fn is_sparse(&self) -> bool {
        matches!(self.simplex, Simplex::Sparse(_))
    }

    /// Starts a program with no rows over columns with these bounds, none of them empty.
    pub fn reset(&mut self, bounds: &[Interval]) {
        self.reset_from(bounds, &[]);
    }

    /// The same, with a guess at where the first columns stand at the optimum.
    pub fn reset_from(&mut self, bounds: &[Interval], standings: &[Standing]) {
        self.certifier.reset(bounds);
        self.scales.clear();
        self.scales.extend(bounds.iter().map(|&b| Scale::of(b)));
        let standing = |column: usize| standings.get(column).copied().unwrap_or(Standing::Lower);
        if self.is_sparse() {
            for (column, scale) in self.scales.iter_mut().enumerate() {
                if scale.unit <= THIN_SHARE * scale.centre.abs() + THIN_WIDTH {
                    // A basic column that a branch has fixed must leave by a pivot, and so needs its entries.
                    (scale.is_fixed, scale.unit) = (
                        true,
                        if standing(column) == Standing::Basic {
                            0.5
                        } else {
                            0.0
                        },
                    );
                }
            }
        }
        let scaled = self.scales.iter().zip(bounds).enumerate();
        self.simplex
            .reset(scaled.map(|(column, (scale, &bound))| (scale.apply(bound), standing(column))));
        self.row_factors.clear();
        self.refuted = false;
        self.optimal = false;
        self.work += 8 * bounds.len() as u64;
    }

    /// Requires `Σ factor * column` to lie in `range`, which may be unbounded. No column may come
    /// twice. Returns the row's index, or `None` if it is left out: it always holds, it never
    /// does, or a factor is not finite.
    pub fn add_row(&mut self, terms: &[(usize, f64)], range: Interval) -> Option<usize> {
        self.add_row_from(terms, range, Standing::Basic)
    }

    /// The same, with a guess at where the row stands at the optimum. If that is on a bound, the row is kept
    /// although it always holds.
    pub fn add_row_from(
        &mut self,
        terms: &[(usize, f64)],
        range: Interval,
        standing: Standing,
    ) -> Option<usize> {
        self.work += 4 * terms.len() as u64 + 20;
        let (mut centre, mut unit, mut radius, mut weight) = (0.0, 0.0, 0.0, 0.0);
        for &(column, factor) in terms.iter().filter(|term| term.1 != 0.0) {
            let scale = &self.scales[column];
            centre += factor * scale.centre;
            unit += factor.abs() * scale.unit;
            radius += factor.abs() * scale.radius;
            weight += factor.abs() * scale.magnitude;
        }
        if !(centre + unit).is_finite() {
            return None;
        }
        let mut range = range;
        if weight < certify::LARGEST_PLAIN {
            // Both ends of a row must be finite for the dual simplex, so use what the columns imply.
            let error = (terms.len() + 4) as f64 * f64::EPSILON * weight + f64::MIN_POSITIVE;
            let reach = self.reach(terms, radius) + 2.0 * error;
            let implied = Interval::new(centre - reach, centre + reach);
            if implied.is_subset(range) && standing == Standing::Basic {
                return None;
            }
            range = range.meet(implied);
        }
        if range.is_empty() {
            self.refuted = true;
            return None;
        }
        if unit < f64::MIN_POSITIVE {
            return None;
        }
        let scale = Scale {
            centre,
            unit,
            radius,
            is_fixed: false,
            magnitude: weight,
        };
        let (bounds, factor) = (scale.apply(range), 1.0 / unit);
        let scaled = |&(column, a): &(usize, f64)| (column, a * self.scales[column].unit * factor);
        self.simplex
            .add_row(terms.iter().map(scaled), bounds, standing);
        self.certifier.add_row(terms, range, weight);
        self.row_factors.push(factor);
        Some(self.row_factors.len() - 1)
    }

    /// How far a row can get from its centre: its radius, unless a column is scaled as unbounded.
    fn reach(&self, terms: &[(usize, f64)], radius: f64) -> f64 {
        let wide = terms
            .iter()
            .map(|&(column, factor)| (factor, self.scales[column].magnitude))
            .filter(|&(factor, magnitude)| factor != 0.0 && magnitude >= WIDEST_SCALED);
        wide.fold(radius, |reach, (factor, magnitude)| {
            reach + factor.abs() * magnitude
        })
    }

    /// The bounds proved so far. Any solve may narrow any column.
    pub fn bounds(&self) -> &[Interval] {
        self.certifier.bounds()
    }

    /// Replaces a column's bounds by a non-empty part of those given to [`Self::reset`]. To undo a
    /// branch, set back every column, since bounds proved in the branch hold only there.
    pub fn set_bounds(&mut self, column: usize, bound: Interval) {
        self.certifier.set_bounds(column, bound);
        self.simplex
            .set_bounds(column, self.scales[column].apply(bound));
    }

    /// Meets the bounds of the first columns with the sides of a box.
    pub fn narrow(&mut self, sides: &[Interval]) -> Result<(), Empty> {
        for (column, &side) in sides.iter().enumerate() {
            let mut bound = self.bounds()[column];
            bound.narrow(side)?;
            self.set_bounds(column, bound);
        }
        Ok(())
    }

    /// Moves one end of a column in as far as the rows allow.
    pub fn optimise(&mut self, column: usize, side: Side) -> Result<(), Empty> {
        self.optimise_within(column, side, PIVOTS_PER_ROW * self.rows() + SPARE_PIVOTS)
    }

    /// The same, as far as so many pivots get.
    pub fn optimise_within(
        &mut self,
        column: usize,
        side: Side,
        most_pivots: usize,
    ) -> Result<(), Empty> {
        for _ in 0..MOST_EXCUSES {
            let Some(variable) = self.solve(column, side, most_pivots)? else {
                break;
            };
            // What cannot be proved infeasible is noise, or a bound that stands for none.
            let Simplex::Sparse(revised) = &mut self.simplex else {
                break;
            };
            revised.excuse(variable);
        }
        Ok(())
    }

    /// Gives a variable that seems unable to meet its bounds, if that could not be proved.
    fn solve(
        &mut self,
        column: usize,
        side: Side,
        most_pivots: usize,
    ) -> Result<Option<usize>, Empty> {
        self.optimal = false;
        Empty::unless(!self.refuted)?;
        let sign = if side == Side::Lower { 1.0 } else { -1.0 };
        self.simplex.set_objective(&[(column, sign)]);
        match self.simplex.solve(most_pivots) {
            Verdict::Infeasible { variable, sign } => {
                self.simplex.set_objective(&[(variable, sign)]);
                Empty::unless(self.certify(variable, sign))?;
                Ok(Some(variable))
            }
            verdict => {
                self.optimal = verdict == Verdict::Optimal;
                // A column that is still nonbasic sits on the bound that it already had.
                let is_nonbasic = self.standing(column) != Standing::Basic;
                Empty::unless(is_nonbasic || self.certify(column, sign)).map(|()| None)
            }
        }
    }

    /// Optimises both ends of each column, but for those that a solution met on the way shows
    /// cannot move by `least_gain` of the width. The end nearest to the last solution takes fewest pivots,
    /// and comes next.
    pub fn tighten(
        &mut self,
        columns: impl IntoIterator<Item = usize>,
        least_gain: f64,
    ) -> Result<(), Empty> {
        let mut targets = std::mem::take(&mut self.targets);
        let varying = columns.into_iter().filter(|&c| !self.scales[c].is_fixed);
        targets.clear();
        targets.extend(varying.flat_map(|c| {
            [
                (c, Side::Lower, f64::INFINITY),
                (c, Side::Upper, f64::NEG_INFINITY),
            ]
        }));
        let mut next = 0;
        while next < targets.len() {
            let (column, side, _) = targets.swap_remove(next);
            self.optimise(column, side)?;
            self.work += 2 * targets.len() as u64;
            let (mut nearest, mut kept) = ((f64::INFINITY, 0), 0);
            targets.retain_mut(|(column, side, seen)| {
                let value = self.simplex.value(*column);
                let (lower, upper) = self.scales[*column].apply(self.bounds()[*column]);
                let distance = |x: f64| match side {
                    Side::Lower => x - lower,
                    Side::Upper => upper - x,
                };
                if self.optimal && distance(value) < distance(*seen) {
                    *seen = value;
                }
                let is_kept = distance(*seen) > least_gain * (upper - lower);
                if is_kept && distance(value) < nearest.0 * (upper - lower) {
                    nearest = (distance(value) / (upper - lower), kept);
                }
                kept += usize::from(is_kept);
                is_kept
            });
            next = nearest.1;
        }
        self.targets = targets;
        Empty::unless(!self.refuted)
    }

    /// Whether the last solve ended at a point that seems feasible and optimal.
    pub fn is_optimal(&self) -> bool {
        self.optimal
    }

    /// A column's value at the point where the last solve ended. It is not verified.
    pub fn value(&self, column: usize) -> f64 {
        let scale = &self.scales[column];
        scale.centre + scale.unit * self.simplex.value(column)
    }

    /// How fast the last objective, scaled by its column's radius, grew with a column that sat on
    /// a bound, scaled likewise. It is not verified.
    pub fn reduced_cost(&self, column: usize) -> f64 {
        self.simplex.reduced_cost(column)
    }

    /// Where a column stood when the last solve ended.
    pub fn standing(&self, column: usize) -> Standing {
        self.simplex.standing(column)
    }

    pub fn row_standing(&self, row: usize) -> Standing {
        self.simplex.standing(self.scales.len() + row)
    }

    pub fn rows(&self) -> usize {
        self.row_factors.len()
    }

    /// How much the last objective depends on a row's value, in units of the objective's radius,
    /// if every row is taken to matter by at least `floor` over its own range. It is not verified.
    pub fn row_weight(&self, row: usize, floor: f64) -> f64 {
        (self.reduced_cost(self.scales.len() + row).abs() + floor) * self.row_factors[row]
    }

    /// A deterministic count of the work done since the program was made, in about nanoseconds.
    pub fn work(&self) -> u64 {
        self.work + self.simplex.work() + self.certifier.work
    }

    /// Applies the identity between `sign * variable` and the reduced costs.
    fn certify(&mut self, variable: usize, sign: f64) -> bool {
        if !self.apply_costs(variable, sign) {
            return false;
        }
        if !self.certifier.has_huge_column() {
            return true;
        }
        let size = |&(row, multiplier): &(usize, f64)| multiplier.abs() / self.row_factors[row];
        let (count, noise) = (
            self.multipliers.len(),
            NOISE * self.multipliers.iter().map(size).fold(0.0, f64::max),
        );
        self.multipliers
            .retain(|multiplier| size(multiplier) > noise);
        if self.multipliers.len() < count && !self.certifier.apply(&self.multipliers) {
            return false;
        }
        let mut nudged = vec![(variable, sign)];
        for (column, bound) in self.certifier.bounds().iter().enumerate() {
            let open = |end: f64| f64::from(end.abs() > WIDEST_SCALED);
            let direction = open(bound.lo()) - open(bound.hi());
            let basic = self.standing(column) == Standing::Basic;
            if basic && direction != 0.0 && column != variable {
                nudged.push((column, NUDGE * direction));
            }
        }
        if nudged.len() == 1 {
            return true;
        }
        self.simplex.set_objective(&nudged);
        self.apply_costs(variable, sign)
    }

    fn apply_costs(&mut self, variable: usize, sign: f64) -> bool {
        self.take_multipliers(variable, sign);
        self.certifier.apply(&self.multipliers)
    }

    /// The combination of rows that gives `sign * variable` in terms of the nonbasic ones, once that is the objective.
    fn take_multipliers(&mut self, variable: usize, sign: f64) {
        let columns = self.scales.len();
        self.multipliers.clear();
        for row in 0..self.certifier.rows() {
            let cost = if columns + row == variable {
                -sign
            } else {
                self.reduced_cost(columns + row)
            };
            if cost.abs() > NEGLIGIBLE {
                self.multipliers.push((row, cost * self.row_factors[row]));
            }
        }
    }
}
