//! The basic operations of `inari`, which holds an interval just as we do.

use std::mem::transmute;

use crate::interval::Interval;

#[inline(always)]
fn lend(x: Interval) -> inari::Interval {
    // SAFETY: both types are `repr(C)` over `[-lo, hi]`, with two NaNs for the empty set.
    unsafe { transmute::<Interval, inari::Interval>(x) }
}

#[inline(always)]
fn take(x: inari::Interval) -> Interval {
    // SAFETY: as in `lend`.
    unsafe { transmute::<inari::Interval, Interval>(x) }
}

#[inline]
pub fn add(x: Interval, y: Interval) -> Interval {
    take(lend(x) + lend(y))
}

#[inline]
pub fn mul(x: Interval, y: Interval) -> Interval {
    take(lend(x) * lend(y))
}

#[inline]
pub fn div(x: Interval, y: Interval) -> Interval {
    take(lend(x) / lend(y))
}

#[inline]
pub fn sqr(x: Interval) -> Interval {
    take(lend(x).sqr())
}

#[inline]
pub fn sqrt(x: Interval) -> Interval {
    take(lend(x).sqrt())
}
