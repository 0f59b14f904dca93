//! The basic operations for any processor, on error-free transformations.

use super::error_free::{add_up, div_up, mul_up, sqrt_down, sqrt_up};
use crate::interval::{Interval, greater};

#[inline]
pub fn add(x: Interval, y: Interval) -> Interval {
    Interval::raw(add_up(x.negated_lo, y.negated_lo), add_up(x.hi, y.hi))
}

#[inline]
pub fn mul(x: Interval, y: Interval) -> Interval {
    if x.is_empty() || y.is_empty() {
        return Interval::EMPTY;
    }
    if x == Interval::ZERO || y == Interval::ZERO {
        return Interval::ZERO;
    }
    if y.negated_lo <= 0.0 || y.hi <= 0.0 {
        mul_by_one_sign(x, y)
    } else if x.negated_lo <= 0.0 || x.hi <= 0.0 {
        mul_by_one_sign(y, x)
    } else {
        let (a, b, c, d) = (x.negated_lo, x.hi, y.negated_lo, y.hi);
        Interval::raw(
            greater(mul_up(a, d), mul_up(b, c)),
            greater(mul_up(a, c), mul_up(b, d)),
        )
    }
}

#[inline]
fn mul_by_one_sign(x: Interval, y: Interval) -> Interval {
    let (near, far) = (y.mig(), y.mag());
    let x = if y.hi <= 0.0 { -x } else { x };
    let bound = |end: f64| mul_up(end, if end > 0.0 { far } else { near });
    Interval::raw(bound(x.negated_lo), bound(x.hi))
}

#[inline]
pub fn div(x: Interval, y: Interval) -> Interval {
    if x.is_empty() || y.is_empty() || y == Interval::ZERO {
        return Interval::EMPTY;
    }
    if y.negated_lo > 0.0 && y.hi > 0.0 {
        return if x == Interval::ZERO {
            x
        } else {
            Interval::ENTIRE
        };
    }
    let (near, far) = (y.mig(), y.mag());
    let x = if y.hi <= 0.0 { -x } else { x };
    let bound = |end: f64| div_up(end, if end > 0.0 { near } else { far });
    Interval::raw(bound(x.negated_lo), bound(x.hi))
}

#[inline]
pub fn sqr(x: Interval) -> Interval {
    let (near, far) = (x.mig(), x.mag());
    Interval::raw(mul_up(-near, near), mul_up(far, far))
}

#[inline]
pub fn sqrt(x: Interval) -> Interval {
    let x = x.meet(Interval::NONNEGATIVE);
    Interval::raw(-sqrt_down(x.lo()), sqrt_up(x.hi()))
}
