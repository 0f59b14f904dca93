//! Seeded numbers and intervals for tests, rich in the values that break arithmetic.

use std::f64::consts::FRAC_PI_2;

use fastrand::Rng;

use super::Interval;

/// A finite double.
pub fn number(rng: &mut Rng) -> f64 {
    let size = match rng.u8(..10) {
        0 => [0.0, 1.0, 0.5, f64::MAX, f64::MIN_POSITIVE, 5e-324][rng.usize(..6)],
        1 => f64::from_bits(rng.u64(..f64::INFINITY.to_bits())),
        2 => f64::from_bits(rng.u64(..1 << 58) >> rng.u32(..58)),
        3 | 4 => f64::from(rng.u8(..17)) / 4.0,
        5 => FRAC_PI_2 * f64::from(rng.u32(..) >> rng.u32(..32)),
        6 => rng.f64(),
        _ => rng.f64() * 10f64.powi(rng.i32(-3..4)),
    };
    if rng.bool() { size } else { -size }
}

/// An interval that holds `x`, often as a bound.
pub fn around(rng: &mut Rng, x: f64) -> Interval {
    let mut reach = || match rng.u8(..8) {
        0 | 1 => 0.0,
        2 => f64::INFINITY,
        3 => x.abs() * f64::EPSILON,
        4 => x.abs(),
        _ => number(rng).abs(),
    };
    Interval::new(x - reach(), x + reach())
}
