//! The rigorous half: what a combination of rows proves about the columns.
//!
//! For any multipliers `y`, every solution has `(yᵀA)·x = y·r`, where `r` lies in the rows' ranges
//! (Neumaier and Shcherbina). Evaluating that with bounded rounding errors refutes the program or
//! narrows columns, however wrong the multipliers are.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use crate::interval::{Interval, reverse};
use crate::linalg::Compressed;
use crate::linalg::lanes::{self, Lanes, WIDTH};

/// Covers underflow in a sum of products, for any number of terms that fits in memory.
const UNDERFLOW: f64 = 1e-290;
/// A column of greater magnitude could blow an underflow in its coefficient up past `UNDERFLOW`.
pub const LARGEST_PLAIN: f64 = 1e20;

#[derive(Clone, Copy, Debug)]
struct Row {
    range: Interval,
    middle: f64,
    radius: f64,
    /// About the greatest sum of the magnitudes of the row's terms and its value.
    weight: f64,
}

/// The program as it was given, with the bounds proved so far.
#[derive(Clone, Debug, Default)]
pub struct Certifier {
    blocks: usize,
    /// The rows in full, unless the program is sparse.
    matrix: Vec<Lanes>,
    is_sparse: bool,
    terms: Compressed,
    rows: Vec<Row>,
    bounds: Vec<Interval>,
    middles: Vec<Lanes>,
    radii: Vec<Lanes>,
    /// Whether some column is too large for the error bound of the floating-point path.
    huge: bool,
    combination: Vec<Lanes>,
    coefficients: Vec<Interval>,
    suffixes: Vec<Interval>,
    pub work: u64,
}

impl Certifier {
    pub fn sparse() -> Certifier {
        Certifier {
            is_sparse: true,
            ..Certifier::default()
        }
    }

    /// A row's terms, and its range.
    pub fn row(&self, index: usize) -> (&[(u32, f64)], Interval) {
        (self.terms.line(index), self.rows[index].range)
    }

    pub fn reset(&mut self, bounds: &[Interval]) {
        self.blocks = bounds.len().div_ceil(WIDTH).max(1);
        self.matrix.clear();
        self.terms.clear();
        self.rows.clear();
        self.bounds.clear();
        self.bounds.extend_from_slice(bounds);
        lanes::zero(&mut self.middles, self.blocks);
        lanes::zero(&mut self.radii, self.blocks);
        self.huge = false;
        for (column, &bound) in bounds.iter().enumerate() {
            self.huge |= bound.mag() > LARGEST_PLAIN;
            self.set_bounds(column, bound);
        }
    }

    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn has_huge_column(&self) -> bool {
        self.huge
    }

    #[inline]
    pub fn set_bounds(&mut self, column: usize, bound: Interval) {
        self.bounds[column] = bound;
        *lanes::entry(&mut self.middles, column) = bound.mid();
        *lanes::entry(&mut self.radii, column) = bound.rad();
    }

    /// Stores a row. `weight` is about the greatest sum of the magnitudes of its terms.
    pub fn add_row(&mut self, terms: &[(usize, f64)], range: Interval, weight: f64) {
        let nonzero = terms.iter().filter(|term| term.1 != 0.0);
        self.terms
            .push(nonzero.map(|&(column, factor)| (column as u32, factor)));
        if !self.is_sparse {
            let start = self.matrix.len();
            self.matrix.resize(start + self.blocks, Lanes::ZERO);
            for &(column, factor) in terms {
                let entry = lanes::entry(&mut self.matrix[start..], column);
                assert!(*entry == 0.0, "a row names column {column} twice");
                *entry = factor;
            }
        }
        self.rows.push(Row {
            range,
            middle: range.mid(),
            radius: range.rad(),
            weight: weight + range.mag(),
        });
    }

    /// Narrows the columns by one combination of rows. False means that there is no solution.
    pub fn apply(&mut self, multipliers: &[(usize, f64)]) -> bool {
        if self.huge {
            return self.apply_in_intervals(multipliers);
        }
        dispatch!(Level::new(), simd => self.apply_with(simd, multipliers))
    }

    #[inline(always)]
    fn apply_with<S: Simd>(&mut self, simd: S, multipliers: &[(usize, f64)]) -> bool {
        self.work += 4 * self.blocks as u64 + 28;
        lanes::zero(&mut self.combination, self.blocks);
        let (mut middle, mut radius, mut weight) = (0.0, 0.0, 0.0);
        for &(index, multiplier) in multipliers {
            let row = &self.rows[index];
            if self.is_sparse {
                self.work += self.terms.line(index).len() as u64 + 4;
                for &(column, entry) in self.terms.line(index) {
                    *lanes::entry(&mut self.combination, column as usize) += multiplier * entry;
                }
            } else {
                self.work += self.blocks as u64 + 2;
                let entries = &self.matrix[index * self.blocks..];
                lanes::add_multiple_with(simd, &mut self.combination, multiplier, entries);
            }
            middle += multiplier * row.middle;
            radius += multiplier.abs() * row.radius;
            weight += multiplier.abs() * row.weight;
        }
        middle -= lanes::dot(simd, &self.combination, &self.middles);
        let mut spread = f64x8::splat(simd, 0.0);
        for (factors, radii) in self.combination.iter().zip(&self.radii) {
            spread += factors.load(simd).abs() * radii.load(simd);
        }
        radius += lanes::sum(spread);
        // The coefficients, the middle and the radius are sums of at most `depth` steps,
        // each off by less than an epsilon of `weight`; the rest covers the few operations below.
        let depth = multipliers.len() + self.blocks + 8;
        radius += 2.0 * depth as f64 * f64::EPSILON * weight + UNDERFLOW;
        if !(radius + middle.abs()).is_finite() {
            return self.apply_in_intervals(multipliers);
        }
        middle.abs() <= radius && self.narrow_by_slack(simd, middle, radius)
    }

    /// The terms `coefficient * (x - mid x)` add up to `middle`, give or take the others' share of
    /// `spread`. So none may be further than `spread - middle` from its greatest value, or than
    /// `spread + middle` from its least.
    #[inline(always)]
    fn narrow_by_slack<S: Simd>(&mut self, simd: S, middle: f64, spread: f64) -> bool {
        let slack = spread - middle.abs();
        for block in 0..self.blocks {
            let (factors, radii) = (self.combination[block], self.radii[block]);
            let narrows = lanes::below(factors.load(simd).abs() * -2.0 * radii.load(simd), -slack);
            for lane in lanes::set_bits(narrows) {
                let (column, factor) = (block * WIDTH + lane, factors.0[lane]);
                let (centre, radius) = (self.middles[block].0[lane], radii.0[lane]);
                let reach = |slack: f64| ((slack / factor.abs()).next_up() - radius).next_up();
                let toward = middle * factor.signum();
                let allowed = Interval::new(
                    (centre - reach(spread - toward)).next_down(),
                    (centre + reach(spread + toward)).next_up(),
                );
                let bound = self.bounds[column].meet(allowed);
                if bound.is_empty() {
                    return false;
                }
                self.set_bounds(column, bound);
                self.work += 10;
            }
        }
        true
    }

    /// The slow path, which copes with infinite bounds and keeps exact cancellations exact.
    fn apply_in_intervals(&mut self, multipliers: &[(usize, f64)]) -> bool {
        let columns = self.bounds.len();
        self.work += 30 * columns as u64;
        self.coefficients.clear();
        self.coefficients.resize(columns, Interval::ZERO);
        let mut rest = Interval::ZERO;
        for &(index, multiplier) in multipliers {
            if !multiplier.is_finite() {
                return true;
            }
            rest += self.rows[index].range.scale(multiplier);
            self.work += 6 * self.terms.line(index).len() as u64;
            for &(column, entry) in self.terms.line(index) {
                self.coefficients[column as usize] += Interval::point(entry).scale(multiplier);
            }
        }
        self.suffixes.clear();
        self.suffixes.resize(columns + 1, Interval::ZERO);
        for column in (0..columns).rev() {
            let term = self.coefficients[column] * self.bounds[column];
            self.suffixes[column] = self.suffixes[column + 1] + term;
        }
        if rest.meet(self.suffixes[0]).is_empty() {
            return false;
        }
        for column in 0..columns {
            let coefficient = self.coefficients[column];
            if coefficient != Interval::ZERO {
                let term = rest - self.suffixes[column + 1];
                let bound = reverse::mul(term, coefficient, self.bounds[column]);
                if bound.is_empty() {
                    return false;
                }
                self.set_bounds(column, bound);
                rest -= coefficient * bound;
            }
        }
        true
    }
}
