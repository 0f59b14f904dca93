//! AVX-512 instructions that carry their own rounding mode, and branch-free operations on them.

use std::arch::x86_64::{
    _MM_FROUND_NO_EXC, _MM_FROUND_TO_NEG_INF, _MM_FROUND_TO_POS_INF, _mm_add_round_sd,
    _mm_cvtsd_f64, _mm_div_round_sd, _mm_mul_round_sd, _mm_set_sd, _mm_sqrt_round_sd,
};
use std::hint::{cold_path, select_unpredictable};

use super::native;
use crate::interval::{Interval, greater};

const UP: i32 = _MM_FROUND_TO_POS_INF | _MM_FROUND_NO_EXC;
const DOWN: i32 = _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC;

macro_rules! rounded {
    ($instruction:ident, $mode:ident, $a:expr, $b:expr) => {
        // SAFETY: this module is compiled only for processors that have the instruction.
        unsafe { _mm_cvtsd_f64($instruction::<$mode>(_mm_set_sd($a), _mm_set_sd($b))) }
    };
}

#[inline(always)]
pub fn add_up(a: f64, b: f64) -> f64 {
    rounded!(_mm_add_round_sd, UP, a, b)
}

#[inline(always)]
pub fn mul_up(a: f64, b: f64) -> f64 {
    rounded!(_mm_mul_round_sd, UP, a, b)
}

#[inline(always)]
pub fn div_up(a: f64, b: f64) -> f64 {
    rounded!(_mm_div_round_sd, UP, a, b)
}

#[inline(always)]
pub fn sqrt_up(a: f64) -> f64 {
    rounded!(_mm_sqrt_round_sd, UP, a, a)
}

#[inline(always)]
pub fn sqrt_down(a: f64) -> f64 {
    rounded!(_mm_sqrt_round_sd, DOWN, a, a)
}

#[inline(always)]
pub fn add(x: Interval, y: Interval) -> Interval {
    Interval::raw(add_up(x.negated_lo, y.negated_lo), add_up(x.hi, y.hi))
}

#[inline(always)]
pub fn mul(x: Interval, y: Interval) -> Interval {
    let (a, b, c, d) = (x.negated_lo, x.hi, y.negated_lo, y.hi);
    if ((a + b) + (c + d)) < f64::INFINITY {
        let greatest = |c: f64, d: f64| {
            let like_signs = greater(mul_up(a, c), mul_up(b, d));
            greater(like_signs, greater(mul_up(-a, d), mul_up(-b, c)))
        };
        Interval::raw(greatest(d, c), greatest(c, d))
    } else {
        cold_path();
        native::mul(x, y)
    }
}

#[inline(always)]
pub fn div(x: Interval, y: Interval) -> Interval {
    let near = y.mig();
    if near > 0.0 {
        // With the divisor made positive, the sign of each bound picks the end to divide it by.
        let far = y.mag();
        let x = select_unpredictable(y.hi < 0.0, -x, x);
        let bound = |end: f64| div_up(end, select_unpredictable(end > 0.0, near, far));
        Interval::raw(bound(x.negated_lo), bound(x.hi))
    } else {
        native::div(x, y)
    }
}

#[inline(always)]
pub fn sqr(x: Interval) -> Interval {
    let (near, far) = (x.mig(), x.mag());
    Interval::raw(mul_up(-near, near), mul_up(far, far))
}
