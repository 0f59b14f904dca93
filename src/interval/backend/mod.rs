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

/// What the processor has, or 0 until that is known. The standard library's test has a call on its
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
    if is_x86_feature_detected!("avx512f") {
        LEVEL.store(HAS_AVX512, Relaxed);
    } else if is_x86_feature_detected!("fma") {
        LEVEL.store(HAS_FMA, Relaxed);
    }
}

/// Defines each function as that of the first back end that the processor can run.
macro_rules! chosen {
    ($($name:ident($($operand:ident: $kind:ty),+) -> $result:ty, $other:ident;)+) => {$(
        #[inline(always)]
        pub fn $name($($operand: $kind),+) -> $result {
            #[cfg(target_arch = "x86_64")]
            if let Some(embedded) = embedded::Embedded::detect() {
                return embedded.$name($($operand),+);
            } else if let Some(fused) = fused::Fused::detect() {
                return fused.$name($($operand),+);
            }
            #[cold]
            #[inline(never)]
            fn elsewhere($($operand: $kind),+) -> $result {
                detect();
                $other::$name($($operand),+)
            }
            if cfg!(target_arch = "x86_64") { elsewhere($($operand),+) } else { $other::$name($($operand),+) }
        }
    )+};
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
