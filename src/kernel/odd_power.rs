//! Small odd powers, as both back ends compute them.

use crate::interval::{Interval, reverse, round};

/// Higher odd powers are calls, which square repeatedly.
pub const HIGHEST_INLINE: u32 = 9;
/// On a side wider than this share of its size, a root good to a few digits prunes as well as any.
const ROUGH_FROM: f64 = 0.02;
/// Covers the rounding errors of one Newton step.
const ROUNDING: f64 = 1.0 + 1e-13;

/// The power is monotonic, so each bound is multiplied by its own size, rounding outward.
#[inline]
pub fn image(x: Interval, exponent: u32) -> Interval {
    let upward =
        |bound: f64| (1..exponent).fold(bound, |power, _| round::mul_up(power, bound.abs()));
    Interval::new(-upward(-x.lo()), upward(x.hi()))
}

/// Encloses the members of `x` whose power lies in `z`.
#[inline]
pub fn preimage(z: Interval, exponent: u32, x: Interval) -> Interval {
    let ordinary = |bound: f64| (1e-200..1e200).contains(&bound.abs());
    if x.width() < ROUGH_FROM * x.mag() || !ordinary(z.lo()) || !ordinary(z.hi()) {
        return reverse::powi(z, exponent, x);
    }
    x.meet(Interval::new(
        -root_above(-z.lo(), exponent),
        root_above(z.hi(), exponent),
    ))
}

/// A Newton step from any positive guess is an arithmetic mean, and so no less than the root, which is
/// the geometric mean of the same numbers.
#[inline]
fn root_above(value: f64, degree: u32) -> f64 {
    let (size, one) = (value.abs(), 1.0_f64.to_bits() as i64);
    let share = 1.0 / f64::from(degree);
    let lowered = |root: f64| (2..degree).fold(root, |power, _| power * root);
    let step = |root: f64| (1.0 - share) * root + share * size / lowered(root);
    // Dividing the bits divides the logarithm, to a few percent.
    let guess =
        f64::from_bits((one + ((size.to_bits() as i64 - one) as f64 * share) as i64) as u64);
    let above = step(step(0.975 * guess)) * ROUNDING;
    if value > 0.0 {
        above
    } else {
        -size / (lowered(above) * ROUNDING)
    }
}
