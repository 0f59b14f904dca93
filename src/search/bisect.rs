//! Where to cut a side.

use crate::interval::Interval;
use crate::ir::Kind;

/// Unbounded variables are searched in full up to this size, and for a limited time beyond it.
pub const HORIZON: f64 = 1.1e9;
/// Off the middle, because roots like the middles of symmetric domains.
const CUT_AT: f64 = 0.45;
/// A side whose ends differ in size by more than this factor is cut by order of magnitude.
const VAST_RATIO: f64 = 1e10;
/// A side as near zero as this is also cut by order of magnitude.
const TINY: f64 = 1e-16;

/// Whether the side's values can be listed one by one.
pub fn is_countable(kind: Kind, side: Interval) -> bool {
    match kind {
        Kind::Real => false,
        Kind::Integer => side.mig() < Kind::LAST_EXACT_WHOLE,
        Kind::Float(_) => true,
    }
}

/// Whether a double lies strictly inside.
pub fn can_be_cut(side: Interval) -> bool {
    side.lo().next_up() < side.hi()
}

/// Two parts that cover the side's values, in the order to search them. An unbounded part is last.
pub fn halves(kind: Kind, side: Interval) -> [Interval; 2] {
    let (lo, hi) = (side.lo(), side.hi());
    let mut cut = cut_point(kind, side);
    let mut resume = cut;
    if is_countable(kind, side) {
        cut = cut.min(hi.next_down());
        if kind == Kind::Integer {
            cut = cut
                .floor()
                .clamp(-Kind::LAST_EXACT_WHOLE, Kind::LAST_EXACT_WHOLE - 1.0);
        }
        resume = cut.next_up();
    }
    let parts = [Interval::new(lo, cut), Interval::new(resume, hi)].map(|part| kind.snap(part));
    if lo == f64::NEG_INFINITY {
        [parts[1], parts[0]]
    } else {
        parts
    }
}

/// The part of a side up to a size, and then a part beyond it.
pub fn at_size(side: Interval, size: f64) -> [Interval; 2] {
    let (lo, hi) = (side.lo(), side.hi());
    if hi > size {
        [Interval::new(lo, size), Interval::new(size, hi)]
    } else {
        [Interval::new(-size, hi), Interval::new(lo, -size)]
    }
}

fn cut_point(kind: Kind, side: Interval) -> f64 {
    let (near, far) = (side.mig().max(1.0), side.mag());
    let cut = if side == Interval::ENTIRE {
        -0.1
    } else if kind == Kind::Real && far < TINY && far > VAST_RATIO * side.mig() {
        // The same on the way down to zero.
        let size = (far * far).max(side.mig().sqrt() * far.sqrt()).max(1e-285);
        if side.hi() >= -side.lo() { size } else { -size }
    } else if far / near > VAST_RATIO {
        // Doubling the exponent reaches any size in ten cuts, and meets small roots first.
        let size = (4.5 * near * near).min(near.sqrt() * far.min(f64::MAX).sqrt());
        let size = if size < 2.0 * near { f64::MAX } else { size };
        if side.hi() >= -side.lo() { size } else { -size }
    } else {
        let share = if kind == Kind::Real { CUT_AT } else { 0.5 };
        (1.0 - share) * side.lo() + share * side.hi()
    };
    if side.lo() < cut && cut < side.hi() {
        cut
    } else {
        side.mid()
    }
}

/// Two parts that cover the side's values, the lower first. They meet at `at`, if both then are smaller.
pub fn halves_at(kind: Kind, side: Interval, at: f64) -> [Interval; 2] {
    let (lo, hi) = (side.lo().max(f64::MIN), side.hi().min(f64::MAX));
    let is_inside = lo < at && at < hi || at == lo && is_listed(kind, at);
    let at = if is_inside {
        at
    } else {
        lo.midpoint(hi).min(hi.next_down())
    };
    let next = if is_listed(kind, at) {
        at.next_up()
    } else {
        at
    };
    [Interval::new(side.lo(), at), Interval::new(next, side.hi())].map(|half| kind.snap(half))
}

/// Whether all the values of a kind around `x` are doubles, so that none lies between two.
pub fn is_listed(kind: Kind, x: f64) -> bool {
    is_countable(kind, Interval::point(x))
}
