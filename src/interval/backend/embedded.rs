//! AVX-512 instructions that carry their own rounding mode, and branch-free operations on them.

use std::arch::asm;
use std::hint::{cold_path, select_unpredictable};

use super::{HAS_AVX512, level, rare};
use crate::interval::{Interval, greater};

/// Shows that the processor has the instructions.
#[derive(Clone, Copy)]
pub struct Embedded(());

/// In assembly, since an intrinsic would not be inlined into a build without the feature.
macro_rules! rounded_up {
    ($($name:ident $instruction:literal),+) => {$(
        #[inline(always)]
        pub fn $name(self, a: f64, b: f64) -> f64 {
            let result: f64;
            // SAFETY: the processor has the instruction, which touches only these registers.
            unsafe {
                asm!(
                    concat!($instruction, " {}, {}, {}, {{ru-sae}}"),
                    lateout(xmm_reg) result, in(xmm_reg) a, in(xmm_reg) b,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            result
        }
    )+};
}

impl Embedded {
    #[inline(always)]
    pub fn detect() -> Option<Embedded> {
        (cfg!(target_feature = "avx512f") || level() == HAS_AVX512).then_some(Embedded(()))
    }

    rounded_up!(add_up "vaddsd", mul_up "vmulsd", div_up "vdivsd");

    #[inline(always)]
    pub fn add(self, x: Interval, y: Interval) -> Interval {
        Interval::raw(
            self.add_up(x.negated_lo, y.negated_lo),
            self.add_up(x.hi, y.hi),
        )
    }

    #[inline(always)]
    pub fn stretch(self, x: Interval, size: f64) -> Interval {
        Interval::raw(self.mul_up(x.negated_lo, size), self.mul_up(x.hi, size))
    }

    #[inline(always)]
    pub fn mul(self, x: Interval, y: Interval) -> Interval {
        let (a, b, c, d) = (x.negated_lo, x.hi, y.negated_lo, y.hi);
        if ((a + b) + (c + d)) < f64::INFINITY {
            let greatest = |c: f64, d: f64| {
                let like_signs = greater(self.mul_up(a, c), self.mul_up(b, d));
                greater(like_signs, greater(self.mul_up(-a, d), self.mul_up(-b, c)))
            };
            Interval::raw(greatest(d, c), greatest(c, d))
        } else {
            cold_path();
            rare::mul(x, y)
        }
    }

    #[inline(always)]
    pub fn div(self, x: Interval, y: Interval) -> Interval {
        let near = y.mig();
        if near > 0.0 {
            // With the divisor made positive, the sign of each bound picks the end to divide it by.
            let far = y.mag();
            let x = select_unpredictable(y.hi < 0.0, -x, x);
            let bound = |end: f64| self.div_up(end, select_unpredictable(end > 0.0, near, far));
            Interval::raw(bound(x.negated_lo), bound(x.hi))
        } else {
            rare::div(x, y)
        }
    }

    #[inline(always)]
    pub fn sqr(self, x: Interval) -> Interval {
        let (near, far) = (x.mig(), x.mag());
        Interval::raw(self.mul_up(-near, near), self.mul_up(far, far))
    }
}
