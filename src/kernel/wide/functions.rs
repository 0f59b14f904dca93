//! The commonest elementary functions on eight intervals. Each is a series whose remainder and roundings
//! together stay below [`ERROR`], which is coarse for a proof and ample for shaving.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use fearless_simd::{f64x8, prelude::*, u64x8};

use super::arithmetic::{TINY, Wide, splat, up};
use crate::interval::Function;
use crate::linalg::lanes::{greater, lesser};

const ERROR: f64 = 1e-12;
/// Up to here the exponential is a normal double, and the rounding of its exponent costs a tenth of the error.
const LARGEST_EXPONENT: f64 = 600.0;
/// A whole number below 2^51 that is added to this shows in the low bits.
const WHOLE_BITS: f64 = 1.5 * (1_u64 << 52) as f64;

#[derive(Clone, Copy)]
pub enum Elementary {
    Exp,
    Log,
    /// `cos(x - π * phase)`
    Wave {
        phase: f64,
    },
}

impl Elementary {
    pub fn of(function: Function) -> Option<Elementary> {
        match function {
            Function::Exp => Some(Elementary::Exp),
            Function::Log => Some(Elementary::Log),
            Function::Cos => Some(Elementary::Wave { phase: 0.0 }),
            Function::Sin => Some(Elementary::Wave { phase: 0.5 }),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn image<S: Simd>(self, x: Wide<S>) -> Wide<S> {
        match self {
            Elementary::Exp => exp(x),
            Elementary::Log => log(x),
            Elementary::Wave { phase } => cos(half_turns(x, phase)),
        }
    }

    /// Bounds on the members of `x` whose value lies in `z`, which is a part of the image.
    #[inline(always)]
    pub fn preimage<S: Simd>(self, z: Wide<S>, x: Wide<S>) -> Wide<S> {
        match self {
            Elementary::Exp => log(z),
            Elementary::Log => exp(z),
            Elementary::Wave { phase } => {
                let t = half_turns(x, phase);
                let (near, far) = (acos(z.plus) - ERROR, acos(-z.minus) + ERROR);
                Wide {
                    minus: up((last_within(t.minus, near, far) - phase) * PI),
                    plus: up((last_within(t.plus, near, far) + phase) * PI),
                }
            }
        }
    }
}

/// The coefficients of a series that starts with 1, if each is the last times `$ratio`.
macro_rules! series {
    ($terms:literal, |$n:ident| $ratio:expr) => {
        const {
            let (mut all, mut place) = ([1.0; $terms], 1);
            while place < $terms {
                let $n = place as f64;
                all[place] = all[place - 1] * $ratio;
                place += 1;
            }
            all
        }
    };
}

/// Horner's rule on the even and the odd terms apart, which halves its latency.
#[inline(always)]
fn sum<S: Simd, const TERMS: usize>(coefficients: [f64; TERMS], x: f64x8<S>) -> f64x8<S> {
    const { assert!(TERMS.is_multiple_of(2)) };
    let (mut even, mut odd) = (
        splat(x, coefficients[TERMS - 2]),
        splat(x, coefficients[TERMS - 1]),
    );
    for pair in (0..TERMS / 2 - 1).rev() {
        even = even * (x * x) + coefficients[2 * pair];
        odd = odd * (x * x) + coefficients[2 * pair + 1];
    }
    even + odd * x
}

#[inline(always)]
fn clamp<S: Simd>(x: f64x8<S>, least: f64, most: f64) -> f64x8<S> {
    lesser(splat(x, most), greater(splat(x, least), x))
}

/// The remainder is below 2e-14 of the value.
#[inline(always)]
fn exp_at<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let x = clamp(x, -LARGEST_EXPONENT, LARGEST_EXPONENT);
    let shifted = x * LOG2_E + WHOLE_BITS;
    let doublings: u64x8<S> = shifted.bitcast();
    let power: f64x8<S> = ((doublings + 1023) << 52).bitcast();
    sum(series!(12, |n| 1.0 / n), x - (shifted - WHOLE_BITS) * LN_2) * power
}

#[inline(always)]
fn exp<S: Simd>(x: Wide<S>) -> Wide<S> {
    let (low, high) = (exp_at(-x.minus), exp_at(x.plus));
    Wide {
        minus: (x.minus.simd_gt(LARGEST_EXPONENT)).select(splat(low, 0.0), low * (ERROR - 1.0)),
        plus: (x.plus.simd_gt(LARGEST_EXPONENT))
            .select(splat(high, f64::INFINITY), high * (1.0 + ERROR)),
    }
}

/// By the series of `atanh`, whose remainder is below 1e-13 of the value.
#[inline(always)]
fn log_at<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let bits: u64x8<S> = clamp(x, TINY, 1.0 / TINY).bitcast();
    let exponent = (bits + (1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits())) >> 52;
    let mantissa: f64x8<S> = (bits + 1.0_f64.to_bits() - (exponent << 52)).bitcast();
    let doublings: f64x8<S> = (exponent + WHOLE_BITS.to_bits()).bitcast();
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    (doublings - (WHOLE_BITS + 1023.0)) * LN_2
        + s * 2.0 * sum(series!(8, |n| (2.0 * n - 1.0) / (2.0 * n + 1.0)), s * s)
}

/// A lane with no positive member is empty.
#[inline(always)]
fn log<S: Simd>(x: Wide<S>) -> Wide<S> {
    let (low, high, none) = (
        log_at(-x.minus),
        log_at(x.plus),
        splat(x.plus, f64::INFINITY),
    );
    let (minus, plus) = (
        x.minus.simd_gt(-TINY).select(none, low.abs() * ERROR - low),
        x.plus
            .simd_gt(1.0 / TINY)
            .select(none, high.abs() * ERROR + high),
    );
    let (is_defined, crossed) = (x.plus.simd_gt(0.0), splat(minus, -1.0));
    Wide {
        minus: is_defined.select(minus, crossed),
        plus: is_defined.select(plus, crossed),
    }
}

/// `x / π - phase`
#[inline(always)]
fn half_turns<S: Simd>(x: Wide<S>, phase: f64) -> Wide<S> {
    Wide {
        minus: up(up(x.minus * FRAC_1_PI) + phase),
        plus: up(up(x.plus * FRAC_1_PI) - phase),
    }
}

/// The even number nearest to `t`. Their difference is exact.
#[inline(always)]
fn whole_turns<S: Simd>(t: f64x8<S>) -> f64x8<S> {
    (t * 0.5).round_ties_even() * 2.0
}

/// `cos(π r)` for an `r` within ±1, as a sine, whose remainder is below 1e-15.
#[inline(always)]
fn cos_at<S: Simd>(r: f64x8<S>) -> f64x8<S> {
    let angle = (r.abs() - 0.5) * -PI;
    angle
        * sum(
            series!(10, |n| -1.0 / (2.0 * n * (2.0 * n + 1.0))),
            angle * angle,
        )
}

/// `cos(π t)`. With an infinite bound, both tests for a turn see NaN and pass.
#[inline(always)]
fn cos<S: Simd>(t: Wide<S>) -> Wide<S> {
    let (first, last) = (whole_turns(t.minus), whole_turns(t.plus));
    let (left, right, one) = (first - t.minus, t.plus - last, splat(first, 1.0));
    // The ends lie at `left` from one crest and at `right` from another, and troughs lie between crests.
    let (turns, ends) = (first + last, [cos_at(left), cos_at(right)]);
    let lacks_crest = (turns.simd_eq(0.0) & (left.simd_gt(0.0) | right.simd_lt(0.0)))
        | (turns.simd_eq(2.0) & left.simd_gt(0.0) & right.simd_lt(0.0));
    Wide {
        minus: (turns.simd_eq(0.0)).select(lesser(one, greater(-ends[0], -ends[1]) + ERROR), one),
        plus: lacks_crest.select(lesser(one, greater(ends[0], ends[1]) + ERROR), one),
    }
}

/// `acos(z) / π`, by the series of `asin` up to a half, whose remainder is below 4e-14.
#[inline(always)]
fn acos<S: Simd>(z: f64x8<S>) -> f64x8<S> {
    let size = clamp(z.abs(), 0.0, 1.0);
    let is_steep = size.simd_gt(0.5);
    let u = is_steep.select(((size - 1.0) * -0.5).sqrt(), size);
    let terms = series!(18, |n| (2.0 * n - 1.0) * (2.0 * n - 1.0)
        / (2.0 * n * (2.0 * n + 1.0)));
    let asin = u * FRAC_1_PI * sum(terms, u * u);
    let angle = is_steep.select(asin * 2.0, -asin + 0.5);
    z.simd_lt(0.0).select(-angle + 1.0, angle)
}

/// An upper bound on the numbers up to `t` whose distance from an even number is from `near` to `far`.
#[inline(always)]
fn last_within<S: Simd>(t: f64x8<S>, near: f64x8<S>, far: f64x8<S>) -> f64x8<S> {
    let turns = whole_turns(t);
    let rest = lesser(t - turns, far);
    let rest = rest.abs().simd_lt(near).select(-near, rest);
    up(turns + rest.simd_lt(-far).select(far - 2.0, rest)) + ERROR
}
