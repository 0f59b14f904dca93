//! Mixed-integer rounding of a row of the tableau, which is Gomory's cut.
//!
//! Floats choose the combination of rows. From there on every step is in interval arithmetic, so the cut holds
//! however wrong they were.

use super::{Program, Standing};
use crate::interval::Interval;

/// Closer to a whole number than this, rounding gives huge coefficients and cuts off little.
const LEAST_FRACTION: f64 = 0.02;
/// A term that spans less than this share of the widest one is moved into the bound.
const FAINT: f64 = 1e-6;

/// A cut, and how far it is from the last optimum when every column spans `[-1, 1]`.
pub struct Rounded {
    pub terms: Vec<(usize, f64)>,
    pub range: Interval,
    pub depth: f64,
}

/// A column or a row's value as its distance `sign * (x - origin)` from one of its bounds.
struct Distance {
    variable: usize,
    origin: f64,
    sign: f64,
    factor: f64,
    is_whole: bool,
}

impl Program {
    /// Cuts off the fractional value of a basic column. It spoils the reduced costs.
    pub fn gomory_cut(
        &mut self,
        column: usize,
        is_whole: impl Fn(usize) -> bool,
    ) -> Option<Rounded> {
        if self.standing(column) != Standing::Basic {
            return None;
        }
        self.simplex.set_objective(&[(column, 1.0)]);
        self.take_multipliers(column, 1.0);
        let unit = self.scales[column].unit;
        self.multipliers
            .iter_mut()
            .for_each(|multiplier| multiplier.1 *= unit);
        self.work += 100 * self.scales.len() as u64;
        let (distances, bound) = self.distances(is_whole)?;
        let fraction = Interval::point(bound) - Interval::point(bound.floor());
        if !(LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&fraction.lo()) {
            return None;
        }
        let (mut factors, mut rest) = (
            vec![Interval::ZERO; self.scales.len()],
            Interval::point(bound.floor()),
        );
        for Distance {
            variable,
            origin,
            sign,
            factor,
            is_whole,
        } in distances
        {
            let (floor, spare) = (Interval::point(factor.floor()), Interval::ONE - fraction);
            let rounded = match is_whole {
                true => {
                    floor
                        + ((Interval::point(factor) - floor - fraction) / spare).max(Interval::ZERO)
                }
                false => Interval::point(factor.min(0.0)) / spare,
            };
            // A distance is never negative, so a lesser factor is valid too.
            let factor = sign * rounded.lo();
            rest += Interval::point(origin).scale(factor);
            self.add_variable(variable, factor, &mut factors);
        }
        self.tidy(&factors, rest)
    }

    /// Adds a multiple of a column, or of the terms of a row.
    fn add_variable(&self, variable: usize, factor: f64, factors: &mut [Interval]) {
        match variable.checked_sub(factors.len()) {
            None => factors[variable] += Interval::point(factor),
            Some(_) if factor == 0.0 => {}
            Some(row) => {
                for &(column, entry) in self.certifier.row(row).0 {
                    factors[column as usize] += Interval::point(entry).scale(factor);
                }
            }
        }
    }

    /// What the multipliers say: the distances times their factors add up to at most the bound.
    fn distances(&self, is_whole: impl Fn(usize) -> bool) -> Option<(Vec<Distance>, f64)> {
        let columns = self.scales.len();
        let mut factors = vec![Interval::ZERO; columns];
        for &(row, multiplier) in &self.multipliers {
            multiplier
                .is_finite()
                .then(|| self.add_variable(columns + row, multiplier, &mut factors))?;
        }
        let of_rows = (self.multipliers.iter())
            .map(|&(row, multiplier)| (columns + row, Interval::point(-multiplier)));
        let (mut distances, mut bound) = (Vec::new(), Interval::ZERO);
        for (variable, factor) in factors
            .into_iter()
            .enumerate()
            .chain(of_rows)
            .filter(|term| term.1 != Interval::ZERO)
        {
            let is_whole = variable < columns && is_whole(variable);
            let (range, is_upper) = match variable.checked_sub(columns) {
                Some(row) => (
                    self.certifier.row(row).1,
                    self.row_standing(row) == Standing::Upper,
                ),
                None => {
                    let range = self.bounds()[variable];
                    let range = if is_whole { range.whole() } else { range };
                    (
                        range,
                        range.hi() - self.value(variable) < self.value(variable) - range.lo(),
                    )
                }
            };
            let (origin, sign) = if is_upper {
                (range.hi(), -1.0)
            } else {
                (range.lo(), 1.0)
            };
            (origin.is_finite() && factor.is_bounded()).then_some(())?;
            bound -= factor.scale(origin);
            if !range.is_point() {
                distances.push(Distance {
                    variable,
                    origin,
                    sign,
                    factor: factor.scale(sign).lo(),
                    is_whole,
                });
            }
        }
        Some((distances, bound.hi())).filter(|_| bound.is_bounded())
    }

    /// `factors · x =< rest` with a double for each factor, and without its faint terms.
    fn tidy(&self, factors: &[Interval], mut rest: Interval) -> Option<Rounded> {
        let span = |column: usize| factors[column].mag() * self.scales[column].unit;
        let varying = || (0..factors.len()).filter(|&column| !self.bounds()[column].is_point());
        let widest = varying().map(span).fold(0.0, f64::max);
        let (mut terms, mut value, mut norm) = (Vec::new(), 0.0, 0.0);
        for (column, (&factor, &bound)) in factors.iter().zip(self.bounds()).enumerate() {
            let kept = match bound.is_bounded() {
                true if bound.is_point() || span(column) <= FAINT * widest => 0.0,
                true => factor.mid(),
                false if bound.lo().is_finite() => factor.lo(),
                false => factor.hi(),
            };
            rest -= (factor - Interval::point(kept)) * bound;
            if kept != 0.0 {
                terms.push((column, kept));
                value += kept * self.value(column);
                norm += span(column) * span(column);
            }
        }
        let depth = (value - rest.hi()) / f64::sqrt(norm);
        (depth > 0.0 && depth.is_finite()).then(|| Rounded {
            terms,
            range: Interval::new(f64::NEG_INFINITY, rest.hi()),
            depth,
        })
    }
}
