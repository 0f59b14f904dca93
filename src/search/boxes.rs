//! How two boxes lie to each other.

use crate::interval::Interval;

pub fn is_inside(inner: &[Interval], outer: &[Interval]) -> bool {
    inner
        .iter()
        .zip(outer)
        .all(|(inner, outer)| inner.is_subset(*outer))
}

pub fn are_apart(a: &[Interval], b: &[Interval]) -> bool {
    a.iter().zip(b).any(|(a, b)| a.meet(*b).is_empty())
}
