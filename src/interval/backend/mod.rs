//! The basic operations, tightest on every target.
//!
//! `native` is `inari`, wherever that compiles. `portable` needs nothing of the processor. On x86-64,
//! `embedded` with AVX-512, or else `fused` with FMA, take the ordinary cases off those, whose tables of
//! signs mispredict. They are chosen at run time, so a build without flags has them too.

#[cfg(target_arch = "x86_64")]
pub mod embedded;
pub mod error_free;
#[cfg(target_arch = "x86_64")]
pub mod fused;
#[cfg(any(
    target_arch = "aarch64",
    all(target_feature = "avx", target_feature = "fma")
))]
pub mod native;
#[cfg(any(
    test,
    not(any(
        target_arch = "aarch64",
        all(target_feature = "avx", target_feature = "fma")
    ))
))]
pub mod portable;

#[cfg(target_arch = "x86_64")]
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use super::Interval;

std::cfg_select! {
    any(target_arch = "aarch64", all(target_feature = "avx", target_feature = "fma")) => {
        use native as general;
    }
    _ => {
        use portable as general;
    }
}

pub use general::sqrt;

/// What the processor has, or 0 if it has neither or that is not known yet. The standard library's test has a call on its
/// path, which costs every operation its registers.
#[cfg(target_arch = "x86_64")]
static LEVEL: AtomicU8 = AtomicU8::new(0);
#[cfg(target_arch = "x86_64")]
const HAS_FMA: u8 = 1;
#[cfg(target_arch = "x86_64")]
const HAS_AVX512: u8 = 2;

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn level() -> u8 {
    LEVEL.load(Relaxed)
}

/// Finds out what the processor has. Until then, operations take the general way.
pub fn detect() {
    #[cfg(target_arch = "x86_64")]
    if level() == 0 {
        let found = [
            (is_x86_feature_detected!("avx512f"), HAS_AVX512),
            (is_x86_feature_detected!("fma"), HAS_FMA),
        ];
        found
            .into_iter()
            .filter(|level| level.0)
            .take(1)
            .for_each(|level| LEVEL.store(level.1, Relaxed));
    }
}

/// A value in a form that is passed in registers. An interval is passed by its address, and one such call
/// on a rare path would keep it in memory on every path.
trait InRegisters {
    type Form;
    fn split(self) -> Self::Form;
    fn join(form: Self::Form) -> Self;
}

impl InRegisters for f64 {
    type Form = f64;

    #[inline(always)]
    fn split(self) -> f64 {
        self
    }

    #[inline(always)]
    fn join(form: f64) -> f64 {
        form
    }
}

impl InRegisters for Interval {
    type Form = (f64, f64);

    #[inline(always)]
    fn split(self) -> (f64, f64) {
        (self.negated_lo, self.hi)
    }

    #[inline(always)]
    fn join((negated_lo, hi): (f64, f64)) -> Interval {
        Interval::raw(negated_lo, hi)
    }
}

/// Defines each function as that of the first back end that the processor can run, and again in `rare`
/// as the general one.
macro_rules! chosen {
    ($($name:ident($($operand:ident: $kind:ty),+) -> $result:ty, $other:ident;)+) => {
        $(
            #[inline(always)]
            pub fn $name($($operand: $kind),+) -> $result {
                #[cfg(target_arch = "x86_64")]
                if let Some(embedded) = embedded::Embedded::detect() {
                    return embedded.$name($($operand),+);
                } else if let Some(fused) = fused::Fused::detect() {
                    return fused.$name($($operand),+);
                }
                if cfg!(target_arch = "x86_64") { rare::$name($($operand),+) } else { $other::$name($($operand),+) }
            }
        )+

        mod rare {
            use super::{InRegisters, Interval, detect, error_free, general};
            $(
                #[inline(always)]
                pub fn $name($($operand: $kind),+) -> $result {
                    #[cold]
                    #[inline(never)]
                    fn call($($operand: <$kind as InRegisters>::Form),+) -> <$result as InRegisters>::Form {
                        detect();
                        $other::$name($(<$kind>::join($operand)),+).split()
                    }
                    <$result>::join(call($($operand.split()),+))
                }
            )+
        }
    };
}

chosen! {
    add(x: Interval, y: Interval) -> Interval, general;
    mul(x: Interval, y: Interval) -> Interval, general;
    div(x: Interval, y: Interval) -> Interval, general;
    sqr(x: Interval) -> Interval, general;
    stretch(x: Interval, size: f64) -> Interval, error_free;
    add_up(a: f64, b: f64) -> f64, error_free;
    mul_up(a: f64, b: f64) -> f64, error_free;
    div_up(a: f64, b: f64) -> f64, error_free;
}
