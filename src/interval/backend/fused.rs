//! Both bounds at once with FMA: round to nearest, and step up where the exact error says so.
//! That is several times faster than switching the rounding mode.

use std::arch::asm;
use std::arch::x86_64::*;
use std::hint::{cold_path, select_unpredictable};
use std::mem::transmute;

use super::error_free::{self, TINY};
use super::{HAS_FMA, level, rare};
use crate::interval::Interval;

/// The body may use SSE2.
macro_rules! vector {
    ($body:expr) => {
        // SAFETY: every x86-64 has that, and an interval is two doubles with a vector's alignment.
        unsafe { $body }
    };
}

#[inline(always)]
fn lanes(x: Interval) -> __m128d {
    vector!(transmute::<Interval, __m128d>(x))
}

#[inline(always)]
fn interval(x: __m128d) -> Interval {
    vector!(transmute::<__m128d, Interval>(x))
}

/// The next double up in each lane of the mask. None of those may be zero.
#[inline(always)]
fn step_up(value: __m128d, mask: __m128d) -> __m128d {
    vector!({
        let bits = _mm_castpd_si128(value);
        let step = _mm_or_si128(
            _mm_castpd_si128(_mm_cmplt_pd(value, _mm_setzero_pd())),
            _mm_set1_epi64x(1),
        );
        _mm_castsi128_pd(_mm_add_epi64(
            bits,
            _mm_and_si128(step, _mm_castpd_si128(mask)),
        ))
    })
}

#[inline(always)]
fn is_zero(x: __m128d) -> __m128d {
    vector!(_mm_cmpeq_pd(x, _mm_setzero_pd()))
}

/// The lanes that are finite, and too large for an error to underflow unless they are exact.
#[inline(always)]
fn is_ordinary(x: __m128d, is_exact: __m128d) -> __m128d {
    vector!({
        let size = _mm_andnot_pd(_mm_set1_pd(-0.0), x);
        let is_large = _mm_or_pd(_mm_cmpge_pd(size, _mm_set1_pd(TINY)), is_exact);
        _mm_and_pd(is_large, _mm_cmplt_pd(size, _mm_set1_pd(f64::INFINITY)))
    })
}

#[inline(always)]
fn both(a: __m128d, b: __m128d) -> bool {
    vector!(_mm_movemask_pd(_mm_and_pd(a, b)) == 3)
}

/// Shows that the processor has FMA.
#[derive(Clone, Copy)]
pub struct Fused(());

impl Fused {
    #[inline(always)]
    pub fn detect() -> Option<Fused> {
        (level() >= HAS_FMA).then_some(Fused(()))
    }

    /// `x * y - product`, rounded once. An intrinsic would not be inlined into a build without the feature.
    #[inline(always)]
    fn error(self, x: __m128d, y: __m128d, mut product: __m128d) -> __m128d {
        // SAFETY: the processor has the instruction, which touches only these registers and sticky flags.
        unsafe {
            asm!("vfmsub231pd {}, {}, {}", inout(xmm_reg) product, in(xmm_reg) x, in(xmm_reg) y, options(pure, nomem, nostack));
        }
        product
    }

    #[inline(always)]
    pub fn add_up(self, a: f64, b: f64) -> f64 {
        error_free::add_up(a, b)
    }

    #[inline(always)]
    pub fn mul_up(self, a: f64, b: f64) -> f64 {
        let ([product, _], is_ordinary) = vector!(self.products(_mm_set1_pd(a), _mm_set1_pd(b)));
        if both(is_ordinary, is_ordinary) {
            interval(product).hi
        } else {
            cold_path();
            rare::mul_up(a, b)
        }
    }

    #[inline(always)]
    pub fn div_up(self, a: f64, b: f64) -> f64 {
        error_free::div_up(a, b)
    }

    #[inline(always)]
    pub fn stretch(self, x: Interval, size: f64) -> Interval {
        let ([product, _], is_ordinary) = vector!(self.products(lanes(x), _mm_set1_pd(size)));
        if both(is_ordinary, is_ordinary) {
            interval(product)
        } else {
            cold_path();
            rare::stretch(x, size)
        }
    }

    /// `x * y` and `-x * y` rounded up, and the lanes where those can be trusted.
    #[inline(always)]
    fn products(self, x: __m128d, y: __m128d) -> ([__m128d; 2], __m128d) {
        vector!({
            let (product, zero) = (_mm_mul_pd(x, y), _mm_setzero_pd());
            let (error, negated) = (
                self.error(x, y, product),
                _mm_xor_pd(product, _mm_set1_pd(-0.0)),
            );
            (
                [
                    step_up(product, _mm_cmpgt_pd(error, zero)),
                    step_up(negated, _mm_cmplt_pd(error, zero)),
                ],
                is_ordinary(product, _mm_or_pd(is_zero(x), is_zero(y))),
            )
        })
    }

    #[inline(always)]
    pub fn add(self, x: Interval, y: Interval) -> Interval {
        let (x, y) = (lanes(x), lanes(y));
        // Taking off the larger operand is exact, and taking off the smaller never claims a false error.
        vector!({
            let sum = _mm_add_pd(x, y);
            let is_low = _mm_or_pd(
                _mm_cmpgt_pd(y, _mm_sub_pd(sum, x)),
                _mm_cmpgt_pd(x, _mm_sub_pd(sum, y)),
            );
            interval(step_up(sum, is_low))
        })
    }

    #[inline(always)]
    pub fn mul(self, x: Interval, y: Interval) -> Interval {
        let ([like, minus_like], first) = self.products(lanes(x), lanes(y));
        let ([unlike, minus_unlike], second) = self.products(lanes(x), lanes(-y));
        if !both(first, second) {
            cold_path();
            return rare::mul(x, y);
        }
        vector!({
            let (lower, upper) = (
                _mm_max_pd(minus_like, unlike),
                _mm_max_pd(like, minus_unlike),
            );
            interval(_mm_max_pd(
                _mm_unpacklo_pd(lower, upper),
                _mm_unpackhi_pd(lower, upper),
            ))
        })
    }

    #[inline(always)]
    pub fn div(self, x: Interval, y: Interval) -> Interval {
        let (near, far) = (y.mig(), y.mag());
        // With the divisor made positive, the sign of each bound picks the end to divide it by.
        let above = lanes(select_unpredictable(y.hi < 0.0, -x, x));
        vector!({
            let below = {
                let is_negative = _mm_cmplt_pd(above, _mm_setzero_pd());
                _mm_or_pd(
                    _mm_and_pd(is_negative, _mm_set1_pd(far)),
                    _mm_andnot_pd(is_negative, _mm_set1_pd(near)),
                )
            };
            let (quotient, is_exact) = (_mm_div_pd(above, below), is_zero(above));
            if near > 0.0
                && both(
                    is_ordinary(above, is_exact),
                    is_ordinary(quotient, is_exact),
                )
            {
                let excess = self.error(quotient, below, above);
                return interval(step_up(quotient, _mm_cmplt_pd(excess, _mm_setzero_pd())));
            }
        });
        rare::div(x, y)
    }

    #[inline(always)]
    pub fn sqr(self, x: Interval) -> Interval {
        let (near, far) = (x.mig(), x.mag());
        let ([square, _], is_ordinary) = self.products(
            lanes(Interval::raw(-near, far)),
            lanes(Interval::raw(near, far)),
        );
        if both(is_ordinary, is_ordinary) {
            interval(square)
        } else {
            cold_path();
            rare::sqr(x)
        }
    }
}
