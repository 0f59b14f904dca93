//! Directed rounding from rounding to nearest: the sign of the exact error says whether to step.

use crate::interval::Interval;

/// 2^-960. The error of a product at least this large cannot underflow to zero.
pub const TINY: f64 = f64::from_bits((1023 - 960) << 52);
/// 2^600. It lifts any operand of a tiny product clear of underflow, and none into overflow.
const LIFT: f64 = f64::from_bits((1023 + 600) << 52);

#[inline(always)]
fn step_up_if(too_low: bool, value: f64) -> f64 {
    if too_low { value.next_up() } else { value }
}

#[inline]
pub fn add_up(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let (large, small) = if a.abs() >= b.abs() { (a, b) } else { (b, a) };
    // An overflow to minus infinity steps back too; an infinite operand compares with NaN.
    step_up_if(small > sum - large, sum)
}

#[inline]
pub fn mul_up(a: f64, b: f64) -> f64 {
    let product = a * b;
    let error = if product.abs() < TINY {
        (a * LIFT).mul_add(b * LIFT, -product * LIFT * LIFT)
    } else {
        a.mul_add(b, -product)
    };
    step_up_if(error > 0.0, product)
}

/// The product with a positive, finite number.
#[inline]
pub fn stretch(x: Interval, size: f64) -> Interval {
    Interval::raw(mul_up(x.negated_lo, size), mul_up(x.hi, size))
}

#[inline]
pub fn div_up(a: f64, b: f64) -> f64 {
    let quotient = a / b;
    let remainder = remainder(a, quotient, b);
    step_up_if(
        if b > 0.0 {
            remainder > 0.0
        } else {
            remainder < 0.0
        },
        quotient,
    )
}

#[inline]
pub fn sqrt_up(a: f64) -> f64 {
    let root = a.sqrt();
    step_up_if(remainder(a, root, root) > 0.0, root)
}

#[inline]
pub fn sqrt_down(a: f64) -> f64 {
    let root = a.sqrt();
    -step_up_if(remainder(a, root, root) < 0.0, -root)
}

/// A number with the sign of `a - b * c`, where the product is zero or close to `a`.
#[inline]
fn remainder(a: f64, b: f64, c: f64) -> f64 {
    if a.abs() < TINY {
        let (large, small) = if b.abs() >= c.abs() { (b, c) } else { (c, b) };
        (-small * LIFT).mul_add(large, a * LIFT)
    } else {
        (-b).mul_add(c, a)
    }
}
