//! Sine, cosine, tangent and the angle of a point, with their preimages over many periods.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, PI};

use super::function::{Function, around};
use super::{Interval, reverse};

pub(super) const UNIT: Interval = Interval::new(-1.0, 1.0);
pub(super) const HALF_PI: Interval = Interval::new(FRAC_PI_2, FRAC_PI_2.next_up());
const TWO_OVER_PI: Interval = Interval::new(FRAC_2_PI.next_down(), FRAC_2_PI.next_up());
/// Up to here, doubt about whether an extremum is inside costs a wave less than an ulp.
const MODERATE: f64 = (1u64 << 22) as f64;
/// Up to here the number of a half period is exact and known to within one.
const COUNTABLE: f64 = (1u64 << 48) as f64;

pub(super) fn sin(x: Interval) -> Interval {
    wave(
        x,
        1,
        |t| around(core_math::sin(t), t == 0.0),
        core_math::cos,
    )
}

pub(super) fn cos(x: Interval) -> Interval {
    wave(
        x,
        0,
        |t| around(core_math::cos(t), t == 0.0),
        |t| -core_math::sin(t),
    )
}

/// Of a number that fits. A build without flags makes a call of `f64::floor`.
#[inline]
fn floor(x: f64) -> i64 {
    x as i64 - i64::from((x as i64 as f64) > x)
}

/// The image of a wave whose crests lie `crest` quarter turns past the whole turns.
#[inline]
fn wave(x: Interval, crest: i64, at: impl Fn(f64) -> Interval, slope: fn(f64) -> f64) -> Interval {
    if x.is_empty() {
        return x;
    }
    if x.is_point() {
        return at(x.hi).meet(UNIT);
    }
    let (has_crest, has_trough) = if x.mag() <= MODERATE {
        let quarters = x * TWO_OVER_PI;
        let (first, last) = (-floor(quarters.negated_lo), floor(quarters.hi));
        let holds = |quarter: i64| (quarter - first) & 3 <= last - first;
        (holds(crest), holds(crest + 2))
    } else if x.width() <= PI {
        let (rises_first, rises_last) = (slope(x.lo()) > 0.0, slope(x.hi) > 0.0);
        (rises_first && !rises_last, !rises_first && rises_last)
    } else {
        (true, true)
    };
    if has_crest && has_trough {
        return UNIT;
    }
    let ends = at(x.lo()).hull(at(x.hi)).meet(UNIT);
    Interval::raw(
        if has_trough { 1.0 } else { ends.negated_lo },
        if has_crest { 1.0 } else { ends.hi },
    )
}

/// Whether the tangent may have a pole in `x`.
pub(super) fn has_pole(x: Interval) -> bool {
    if (x * TWO_OVER_PI).odds().is_empty() {
        return false;
    }
    // The double `PI` is below π, so a narrower interval holds one zero of the cosine at most.
    x.width() > PI || (core_math::cos(x.lo()) > 0.0) != (core_math::cos(x.hi) > 0.0)
}

pub(super) fn tan(x: Interval) -> Interval {
    if has_pole(x) {
        return Interval::ENTIRE;
    }
    let at = |t: f64| around(core_math::tan(t), t == 0.0);
    at(x.lo()).hull(at(x.hi))
}

pub(super) fn sin_preimage(y: Interval, x: Interval) -> Interval {
    if UNIT.is_subset(y) {
        return x;
    }
    let angle = Function::Asin.image(y);
    trim(x, 0.5, |k| {
        Interval::PI.scale(k as f64) + if k & 1 == 0 { angle } else { -angle }
    })
}

pub(super) fn cos_preimage(y: Interval, x: Interval) -> Interval {
    if UNIT.is_subset(y) {
        return x;
    }
    let angle = Function::Acos.image(y);
    trim(x, 0.0, |k| {
        Interval::PI.scale((k + (k & 1)) as f64) + if k & 1 == 0 { angle } else { -angle }
    })
}

pub(super) fn tan_preimage(y: Interval, x: Interval) -> Interval {
    if y == Interval::ENTIRE {
        return x;
    }
    let angle = Function::Atan.image(y);
    trim(x, 0.5, |k| Interval::PI.scale(k as f64) + angle)
}

/// Moves each bound of `x` inward to the nearest piece, where `piece(k)` encloses the solutions
/// between `(k - offset) π` and `(k + 1 - offset) π`.
#[inline]
fn trim(x: Interval, offset: f64, piece: impl Fn(i64) -> Interval) -> Interval {
    if x.is_empty() || piece(0).is_empty() {
        return Interval::EMPTY;
    }
    let numbers = (x * TWO_OVER_PI).scale(0.5) + Interval::point(offset);
    let (mut lo, mut hi) = (x.lo(), x.hi);
    if lo.abs() <= COUNTABLE {
        let mut pieces = (floor(numbers.lo())..).map(&piece);
        lo = pieces
            .find(|piece| piece.hi >= lo)
            .map_or(lo, |piece| piece.lo().max(lo));
    }
    if hi.abs() <= COUNTABLE {
        let mut pieces = (i64::MIN..=floor(numbers.hi)).rev().map(&piece);
        hi = pieces
            .find(|piece| piece.lo() <= hi)
            .map_or(hi, |piece| piece.hi.min(hi));
    }
    Interval::new(lo, hi)
}

impl Interval {
    /// The angle in (-π, π] of the points `(x, self)` other than the origin.
    pub fn atan2(self, x: Self) -> Self {
        let above = upper_angle(self.meet(Self::NONNEGATIVE), x);
        if self.lo() < 0.0 {
            above.hull(-upper_angle((-self).meet(Self::NONNEGATIVE), x))
        } else {
            above
        }
    }

    /// Whether the box avoids the origin and does not reach the negative axis from below.
    pub fn atan2_is_continuous(y: Self, x: Self) -> bool {
        x.lo() > 0.0 || y.mig() > 0.0 || (y.lo() == 0.0 && x.hi < 0.0)
    }
}

/// The angles of a box in the closed upper half plane.
fn upper_angle(y: Interval, x: Interval) -> Interval {
    if y.is_empty() || x.is_empty() {
        return Interval::EMPTY;
    }
    if y.hi == 0.0 {
        let right = if x.hi > 0.0 {
            Interval::ZERO
        } else {
            Interval::EMPTY
        };
        return if x.lo() < 0.0 {
            right.hull(Interval::PI)
        } else {
            right
        };
    }
    let at = |y: f64, x: f64| around(core_math::atan2(y, x), y == 0.0 && x > 0.0);
    let least = at(if x.hi > 0.0 { y.lo() } else { y.hi }, x.hi);
    let most = at(if x.lo() < 0.0 { y.lo() } else { y.hi }, x.lo());
    Interval::new(least.lo().max(0.0), most.hi)
}

/// The hull of the points `(y, x)` of the first quadrant whose angle lies in `angle`.
pub(super) fn sector(angle: Interval, y: Interval, x: Interval) -> Option<(Interval, Interval)> {
    let angle = angle.meet(Interval::new(0.0, HALF_PI.hi));
    let (y, x) = (y.meet(Interval::NONNEGATIVE), x.meet(Interval::NONNEGATIVE));
    let (sine, cosine) = (sin(angle), cos(angle).meet(Interval::NONNEGATIVE));
    let y = reverse::mul(x * sine, cosine, y);
    let x = reverse::mul(y * cosine, sine, x);
    let is_origin = y == Interval::ZERO && x == Interval::ZERO;
    (!x.is_empty() && !is_origin).then_some((y, x))
}
