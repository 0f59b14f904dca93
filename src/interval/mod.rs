//! Outward-rounded arithmetic, its inverses, exact numbers and IEEE formats.
//!
//! An [`Interval`] is a closed, connected set of real numbers. A bound may be infinite, but an
//! infinity is never a member. Every operation encloses its results at the points where it is
//! defined, and gives the empty set when there are none.

mod arithmetic;
mod backend;
mod ball;
pub mod boxes;
mod cardinal;
pub mod exact;
mod format;
mod function;
mod periodic;
mod power;
pub mod reverse;
pub mod round;
#[cfg(test)]
pub mod sample;
#[cfg(test)]
mod tests;
#[cfg(test)]
pub mod vectors;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use ball::{Ball, Long};
pub use boxes::Empty;
pub use cardinal::Cardinal;
pub use format::{Format, Grid, Mode};
pub use function::{Formula, Function, Parity};

/// An exact fraction.
pub type Rational = dashu_ratio::RBig;
/// An exact whole number.
pub type Integer = dashu_int::IBig;

/// A closed set of reals, held as `[-lo, hi]` so that both halves round upward.
///
/// Compiled kernels rely on this layout. The empty set is two NaNs.
#[repr(C, align(16))]
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(from = "[f64; 2]", into = "[f64; 2]")]
pub struct Interval {
    negated_lo: f64,
    hi: f64,
}

impl Interval {
    pub const EMPTY: Self = Self::raw(f64::NAN, f64::NAN);
    pub const ENTIRE: Self = Self::raw(f64::INFINITY, f64::INFINITY);
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);
    pub const PI: Self = Self::new(std::f64::consts::PI, std::f64::consts::PI.next_up());
    pub const NONNEGATIVE: Self = Self::new(0.0, f64::INFINITY);
    pub const NONPOSITIVE: Self = Self::new(f64::NEG_INFINITY, 0.0);

    #[inline(always)]
    const fn raw(negated_lo: f64, hi: f64) -> Self {
        Self { negated_lo, hi }
    }

    /// The reals from `lo` to `hi`: empty if there are none, or if a bound is NaN.
    #[inline]
    pub const fn new(lo: f64, hi: f64) -> Self {
        // The difference is NaN for two equal infinities, which enclose no real.
        if hi - lo >= 0.0 {
            Self::raw(-lo, hi)
        } else {
            Self::EMPTY
        }
    }

    /// The set of `x` alone: empty unless `x` is finite.
    #[inline]
    pub const fn point(x: f64) -> Self {
        Self::new(x, x)
    }

    /// The tightest enclosure of `value`.
    pub fn from_rational(value: &Rational) -> Self {
        // Most constants are a quotient of two whole doubles, and division is tightest.
        let double = |whole: u64| (whole >> f64::MANTISSA_DIGITS == 0).then_some(whole as f64);
        if let (Ok(top), Ok(bottom)) = (
            i64::try_from(value.numerator()),
            u64::try_from(value.denominator()),
        ) && let (Some(size), Some(bottom)) = (double(top.unsigned_abs()), double(bottom))
        {
            return Self::point(size.copysign(top as f64)) / Self::point(bottom);
        }
        let rounded = |mode| Grid::DOUBLE.round_rational(value, mode);
        Self::new(rounded(Mode::Down), rounded(Mode::Up))
    }

    /// The lower bound: never `-0.0`, and NaN for the empty set.
    #[inline(always)]
    pub const fn lo(self) -> f64 {
        0.0 - self.negated_lo
    }

    /// The upper bound: never `-0.0`, and NaN for the empty set.
    #[inline(always)]
    pub const fn hi(self) -> f64 {
        self.hi + 0.0
    }

    /// A finite member near the middle: the largest double on the side of a single infinite bound.
    #[inline]
    pub fn mid(self) -> f64 {
        let middle = 0.5 * (self.hi - self.negated_lo);
        if middle.is_finite() {
            return middle + 0.0;
        }
        match (self.negated_lo == f64::INFINITY, self.hi == f64::INFINITY) {
            (true, true) => 0.0,
            (true, false) => f64::MIN,
            (false, true) => f64::MAX,
            (false, false) => 0.5 * self.hi - 0.5 * self.negated_lo,
        }
    }

    /// The distance between the bounds, rounded up.
    #[inline]
    pub fn width(self) -> f64 {
        round::add_up(self.hi, self.negated_lo) + 0.0
    }

    /// The greatest distance of a member from [`mid`](Self::mid), rounded up.
    #[inline]
    pub fn rad(self) -> f64 {
        let middle = self.mid();
        greater(
            round::add_up(middle, self.negated_lo),
            round::sub_up(self.hi, middle),
        ) + 0.0
    }

    /// The greatest absolute value.
    #[inline]
    pub fn mag(self) -> f64 {
        greater(self.negated_lo, self.hi) + 0.0
    }

    /// The least absolute value.
    #[inline]
    pub fn mig(self) -> f64 {
        0.0 - lesser(0.0, lesser(self.negated_lo, self.hi))
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.hi.is_nan()
    }

    #[inline]
    pub fn is_point(self) -> bool {
        -self.negated_lo == self.hi
    }

    /// Whether both bounds are finite, which those of the empty set are not.
    #[inline]
    pub fn is_bounded(self) -> bool {
        self.mag() < f64::INFINITY
    }

    /// Whether `x` lies between the bounds.
    #[inline]
    pub fn contains(self, x: f64) -> bool {
        (-x <= self.negated_lo) & (x <= self.hi)
    }

    #[inline]
    pub fn is_subset(self, other: Self) -> bool {
        (self.negated_lo <= other.negated_lo) & (self.hi <= other.hi) | self.is_empty()
    }

    /// Whether both bounds lie strictly inside those of `other`. An infinite bound never does.
    #[inline]
    pub fn is_interior(self, other: Self) -> bool {
        (self.negated_lo < other.negated_lo) & (self.hi < other.hi) | self.is_empty()
    }

    /// The intersection.
    #[inline]
    pub fn meet(self, other: Self) -> Self {
        // The operands are in opposite orders, so that a NaN of either reaches the comparison.
        let negated_lo = lesser(self.negated_lo, other.negated_lo);
        let hi = lesser(other.hi, self.hi);
        if -negated_lo <= hi {
            Self::raw(negated_lo, hi)
        } else {
            Self::EMPTY
        }
    }

    /// The least interval that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self::raw(self.negated_lo.max(other.negated_lo), self.hi.max(other.hi))
    }

    /// The hull of the whole numbers inside.
    #[inline]
    pub fn whole(self) -> Self {
        Self::new(self.lo().ceil(), self.hi.floor())
    }
}

/// The greater operand, in one instruction; `b` if either is NaN.
#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The lesser operand, in one instruction; `b` if either is NaN.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// Equality of sets: the empty set equals itself.
impl PartialEq for Interval {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        (self.negated_lo == other.negated_lo) & (self.hi == other.hi)
            | self.is_empty() & other.is_empty()
    }
}

impl fmt::Debug for Interval {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            formatter.write_str("[empty]")
        } else {
            write!(formatter, "[{:?}, {:?}]", self.lo(), self.hi())
        }
    }
}

impl From<[f64; 2]> for Interval {
    fn from([lo, hi]: [f64; 2]) -> Self {
        Self::new(lo, hi)
    }
}

impl From<Interval> for [f64; 2] {
    fn from(interval: Interval) -> Self {
        [interval.lo(), interval.hi()]
    }
}
