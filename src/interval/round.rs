//! Operations on doubles, correctly rounded up or down, while the processor rounds to nearest.

pub use super::backend::error_free::{sqrt_down, sqrt_up};
pub use super::backend::{add_up, div_up, mul_up};

#[inline]
pub fn add_down(a: f64, b: f64) -> f64 {
    -add_up(-a, -b)
}

#[inline]
pub fn sub_up(a: f64, b: f64) -> f64 {
    add_up(a, -b)
}

#[inline]
pub fn sub_down(a: f64, b: f64) -> f64 {
    -add_up(-a, b)
}

#[inline]
pub fn mul_down(a: f64, b: f64) -> f64 {
    -mul_up(-a, b)
}

#[inline]
pub fn div_down(a: f64, b: f64) -> f64 {
    -div_up(-a, b)
}
