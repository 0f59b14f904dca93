//! Whole powers, roots and the general power.

use super::Interval;
use super::round::{add_down, add_up, mul_down, mul_up, sqrt_down, sqrt_up};

/// Up to this exponent a power in doubled precision is within `DOUBLED_ERROR` of the truth.
const DOUBLED_EXPONENT: u32 = 1024;
/// 2^-75: the relative error is under 4 n² 2^-106, which leaves a wide margin.
const DOUBLED_ERROR: f64 = f64::from_bits((1023 - 75) << 52);
/// 2^-900. Below it the low half of a doubled number could underflow.
const DOUBLED_FLOOR: f64 = f64::from_bits((1023 - 900) << 52);

impl Interval {
    /// The whole power, with `0**0 = 1`.
    #[inline]
    pub fn powi(self, exponent: u32) -> Self {
        match exponent {
            2 => self.sqr(),
            1 => self,
            _ if self.is_empty() => self,
            0 => Self::ONE,
            _ if exponent.is_multiple_of(2) => Self::raw(
                -power_bounds(self.mig(), exponent).0,
                power_bounds(self.mag(), exponent).1,
            ),
            _ => Self::raw(
                odd_power_up(self.negated_lo, exponent),
                odd_power_up(self.hi, exponent),
            ),
        }
    }

    /// The power of a positive base, of a negative one to a whole exponent, and of zero to one
    /// that is not negative.
    pub fn pow(self, exponent: Self) -> Self {
        if self.is_empty() || exponent.is_empty() {
            return Self::EMPTY;
        }
        if let Some(whole) = exponent.as_natural() {
            return self.powi(whole);
        }
        let mut result = nonnegative_power(self.meet(Self::NONNEGATIVE), exponent);
        if self.lo() < 0.0 {
            let size = (-self).meet(Self::NONNEGATIVE);
            result = result.hull(nonnegative_power(size, exponent.evens()));
            result = result.hull(-nonnegative_power(size, exponent.odds()));
        }
        result
    }

    /// Whether [`pow`](Self::pow) is defined on the whole box.
    pub fn pow_is_defined(base: Self, exponent: Self) -> bool {
        let is_whole = exponent.is_point() && exponent.hi.fract() == 0.0;
        (base.lo() >= 0.0 || is_whole) && (exponent.lo() >= 0.0 || base.mig() > 0.0)
    }

    /// The only member, if it is a small whole number that is not negative.
    pub(super) fn as_natural(self) -> Option<u32> {
        let whole = self.hi as u32;
        (self.is_point() && f64::from(whole) == self.hi).then_some(whole)
    }

    /// The hull of the even members.
    pub(super) fn evens(self) -> Self {
        self.whole().scale(0.5).whole().scale(2.0).meet(self)
    }

    /// An enclosure of the odd members.
    pub(super) fn odds(self) -> Self {
        ((self.whole() + Self::ONE).evens() - Self::ONE).meet(self)
    }

    /// The roots of the members that are not negative.
    pub(super) fn root(self, degree: u32) -> Self {
        let x = self.meet(Self::NONNEGATIVE);
        if x.is_empty() {
            return x;
        }
        Self::raw(-root_down(x.lo(), degree), root_up(x.hi(), degree))
    }
}

#[inline]
fn odd_power_up(x: f64, exponent: u32) -> f64 {
    if exponent == 3 {
        let square = mul_up(x, x.abs());
        return mul_up(square, x.abs());
    }
    let (below, above) = power_bounds(x.abs(), exponent);
    if x < 0.0 { -below } else { above }
}

/// Bounds on a positive whole power of `x >= 0`, equal when the power is a double.
#[inline]
fn power_bounds(x: f64, exponent: u32) -> (f64, f64) {
    let (mut high, mut low, mut is_exact) = (x, 0.0, true);
    for bit in (0..exponent.ilog2()).rev() {
        let square = high * high;
        low = high.mul_add(high, -square) + 2.0 * high * low;
        high = square;
        is_exact &= low == 0.0;
        if exponent >> bit & 1 == 1 {
            let product = high * x;
            low = high.mul_add(x, -product) + low * x;
            high = product;
            is_exact &= low == 0.0;
        }
    }
    if exponent > DOUBLED_EXPONENT || !(DOUBLED_FLOOR..f64::MAX).contains(&high) {
        return extreme_power_bounds(x, exponent);
    }
    let error = if is_exact { 0.0 } else { high * DOUBLED_ERROR };
    (add_down(high, low - error), add_up(high, low + error))
}

#[cold]
fn extreme_power_bounds(x: f64, exponent: u32) -> (f64, f64) {
    if x == 0.0 || x == f64::INFINITY {
        return (x, x);
    }
    // Plain multiplication finds the exact powers, and the library is tight on the others.
    let (mut below, mut above) = (x, x);
    for bit in (0..exponent.ilog2()).rev() {
        (below, above) = (mul_down(below, below), mul_up(above, above));
        if exponent >> bit & 1 == 1 {
            (below, above) = (mul_down(below, x), mul_up(above, x));
        }
    }
    let nearest = core_math::pow(x, f64::from(exponent));
    (below.max(nearest.next_down()), above.min(nearest.next_up()))
}

fn root_up(x: f64, degree: u32) -> f64 {
    match degree {
        1 => x,
        _ if degree.is_multiple_of(2) => root_up(sqrt_up(x), degree / 2),
        _ => odd_root(x, degree, 1.0, |(below, _)| below >= x),
    }
}

fn root_down(x: f64, degree: u32) -> f64 {
    match degree {
        1 => x,
        _ if degree.is_multiple_of(2) => root_down(sqrt_down(x), degree / 2),
        _ => odd_root(x, degree, -1.0, |(_, above)| above <= x),
    }
}

/// Moves an estimate of the root in `direction` until the bounds on its power are accepted.
fn odd_root(x: f64, degree: u32, direction: f64, accept: impl Fn((f64, f64)) -> bool) -> f64 {
    if x == 0.0 || x == f64::INFINITY {
        return x;
    }
    let mut root = if degree == 3 {
        core_math::cbrt(x)
    } else {
        // The rounding of 1/degree costs digits, which a Newton step wins back.
        let degree = f64::from(degree);
        let rough = core_math::pow(x, degree.recip());
        let excess = (core_math::pow(rough, degree) - x) / x;
        if excess.abs() < 1.0 {
            rough - rough * excess / degree
        } else {
            rough
        }
    };
    let mut step = root.next_up() - root;
    while !accept(power_bounds(root, degree)) {
        root = (root + direction * step).max(0.0);
        step *= 2.0;
    }
    root
}

/// The power of a base that is not negative. It is monotone in each operand, so corners bound it.
pub(super) fn nonnegative_power(base: Interval, exponent: Interval) -> Interval {
    if base.is_empty() || exponent.is_empty() {
        return Interval::EMPTY;
    }
    if base.hi == 0.0 {
        let zero = if exponent.hi > 0.0 {
            Interval::ZERO
        } else {
            Interval::EMPTY
        };
        return if exponent.contains(0.0) {
            zero.hull(Interval::ONE)
        } else {
            zero
        };
    }
    let over_base = |y: f64| {
        let (least, most) = if y < 0.0 {
            (base.hi(), base.lo())
        } else {
            (base.lo(), base.hi())
        };
        (corner(least, y).0, corner(most, y).1)
    };
    let first = over_base(exponent.lo());
    let second = if exponent.is_point() {
        first
    } else {
        over_base(exponent.hi())
    };
    Interval::new(first.0.min(second.0), first.1.max(second.1))
}

/// Bounds on `x**y` for `x >= 0`, or on its limit where an operand is zero or infinite.
fn corner(x: f64, y: f64) -> (f64, f64) {
    let nearest = core_math::pow(x, y);
    let is_limit = x == 0.0 || x.is_infinite() || y.is_infinite();
    if is_limit || x == 1.0 || y == 0.0 || is_exact_power(x, y, nearest) {
        return (nearest, nearest);
    }
    let (below, above) = (nearest.next_down().max(0.0), nearest.next_up());
    if (x > 1.0) == (y > 0.0) {
        (below.max(1.0), above)
    } else {
        (below, above.min(1.0))
    }
}

/// Whether `x**y` is exactly `value`, for positive `x` other than 1 and nonzero finite `y`.
fn is_exact_power(mut x: f64, mut y: f64, value: f64) -> bool {
    while y.fract() != 0.0 {
        let root = sqrt_down(x);
        if root != sqrt_up(x) {
            return false;
        }
        (x, y) = (root, 2.0 * y);
    }
    let Some(exponent) = Interval::point(y.abs()).as_natural() else {
        return false;
    };
    let (below, above) = power_bounds(x, exponent);
    below == above && (y > 0.0 || below.mul_add(value, -1.0) == 0.0)
}
