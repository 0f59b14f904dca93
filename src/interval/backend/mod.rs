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

/// Defines each function as that of the first back end that the processor can run.
macro_rules! chosen {
    ($($name:ident($($operand:ident),+): $kind:ty, $other:ident;)+) => {$(
        #[inline(always)]
        pub fn $name($($operand: $kind),+) -> $kind {
            #[cfg(target_arch = "x86_64")]
            if let Some(embedded) = embedded::Embedded::detect() {
                return embedded.$name($($operand),+);
            } else if let Some(fused) = fused::Fused::detect() {
                return fused.$name($($operand),+);
            }
            #[cold]
            fn elsewhere($($operand: $kind),+) -> $kind {
                $other::$name($($operand),+)
            }
            if cfg!(target_arch = "x86_64") { elsewhere($($operand),+) } else { $other::$name($($operand),+) }
        }
    )+};
}

chosen! {
    add(x, y): Interval, general;
    mul(x, y): Interval, general;
    div(x, y): Interval, general;
    sqr(x): Interval, general;
    add_up(a, b): f64, error_free;
    mul_up(a, b): f64, error_free;
}
