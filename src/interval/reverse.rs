//! Backward projections: given the result `z` of an operation, what is left of its operands.

use super::Grid;
use super::periodic::sector;
use super::power::nonnegative_power;
use super::{Function, Interval};

type Pair = (Interval, Interval);

const NOTHING: Pair = (Interval::EMPTY, Interval::EMPTY);

/// The members of `x` whose product with some member of `y` lies in `z`.
#[inline]
pub fn mul(z: Interval, y: Interval, x: Interval) -> Interval {
    if !y.contains(0.0) {
        x.meet(z / y)
    } else if z.contains(0.0) {
        x
    } else {
        across_zero(z, y, x)
    }
}

/// The quotient is two half lines, and each meets `x` before the hull is taken.
fn across_zero(z: Interval, y: Interval, x: Interval) -> Interval {
    let side = |half: Interval| x.meet(z / y.meet(half));
    side(Interval::NONPOSITIVE).hull(side(Interval::NONNEGATIVE))
}

/// The members of `x` whose absolute value lies in `size`, which is not negative.
#[inline]
pub(super) fn either_sign(size: Interval, x: Interval) -> Interval {
    x.meet(size).hull(x.meet(-size))
}

/// The members of `x` whose whole power lies in `z`.
#[inline]
pub fn powi(z: Interval, exponent: u32, x: Interval) -> Interval {
    if x.powi(exponent).is_subset(z) {
        return x;
    }
    match exponent {
        0 => Interval::EMPTY,
        _ if exponent.is_multiple_of(2) => either_sign(z.root(exponent), x),
        _ => x.meet(odd_root(z, exponent)),
    }
}

fn odd_root(z: Interval, degree: u32) -> Interval {
    z.root(degree).hull(-(-z).root(degree))
}

/// The bases in `x` and the exponents in `y` of the powers in `z`.
pub fn pow(z: Interval, x: Interval, y: Interval) -> Pair {
    if let Some(exponent) = y.abs().as_natural().filter(|_| y.is_point()) {
        let base = if y.hi() >= 0.0 {
            powi(z, exponent, x)
        } else {
            powi(mul(Interval::ONE, z, x.powi(exponent)), exponent, x)
        };
        return both(base, y);
    }
    let mut found = positive_base(z, x, y);
    if x.lo() < 0.0 {
        for (z, y) in [(z, y.evens()), (-z, y.odds())] {
            let (size, exponent) = positive_base(z, -x, y);
            found = join(found, both(-size, exponent.whole()));
        }
    }
    if x.contains(0.0) {
        if z.contains(0.0) && y.hi() > 0.0 {
            found = join(found, (Interval::ZERO, y.meet(Interval::NONNEGATIVE)));
        }
        if z.contains(1.0) && y.contains(0.0) {
            found = join(found, (Interval::ZERO, Interval::ZERO));
        }
    }
    found
}

/// Projects `log z = y log x`.
fn positive_base(z: Interval, x: Interval, y: Interval) -> Pair {
    if y.is_empty() || x.hi() <= 0.0 || z.hi() <= 0.0 {
        return NOTHING;
    }
    let log = |of| Function::Log.image(of);
    let x = x.meet(if y.contains(0.0) {
        Function::Exp.image(mul(log(z), y, log(x)))
    } else {
        nonnegative_power(z.meet(Interval::NONNEGATIVE), Interval::ONE / y)
    });
    both(
        x,
        if y.is_point() {
            y
        } else {
            mul(log(z), log(x), y)
        },
    )
}

/// The operands whose minimum lies in `z`.
pub fn min(z: Interval, x: Interval, y: Interval) -> Pair {
    let not_below = Interval::new(z.lo(), f64::INFINITY);
    let (x, y) = (x.meet(not_below), y.meet(not_below));
    let narrowed = |own: Interval, other: Interval| {
        if other.meet(z).is_empty() {
            own.meet(z)
        } else {
            own
        }
    };
    both(narrowed(x, y), narrowed(y, x))
}

/// The operands whose maximum lies in `z`.
pub fn max(z: Interval, x: Interval, y: Interval) -> Pair {
    let (x, y) = min(-z, -x, -y);
    (-x, -y)
}

/// The points `(y, x)` whose angle lies in `z`, found quadrant by quadrant.
pub fn atan2(z: Interval, y: Interval, x: Interval) -> Pair {
    let upper_half = |z: Interval, y: Interval| {
        let right = sector(z, y, x).unwrap_or(NOTHING);
        let left = sector(Interval::PI - z, y, -x).unwrap_or(NOTHING);
        join(right, (left.0, -left.1))
    };
    let above = upper_half(z, y);
    if y.lo() < 0.0 && z.lo() < 0.0 {
        let below = upper_half(-z, -y);
        join(above, (-below.0, below.1))
    } else {
        above
    }
}

/// The pair, or nothing if either side is empty.
fn both(x: Interval, y: Interval) -> Pair {
    if x.is_empty() || y.is_empty() {
        NOTHING
    } else {
        (x, y)
    }
}

fn join(first: Pair, second: Pair) -> Pair {
    (first.0.hull(second.0), first.1.hull(second.1))
}

/// The members of `x` that are left once each end has moved past a stretch that `misses` the result. It is for
/// functions with no inverse to call, and stops when little more could go.
pub fn by_bisection(x: Interval, misses: impl Fn(Interval) -> bool) -> Interval {
    /// The share of the width that may be left in doubt at each end.
    const DOUBT: f64 = 0.03;
    if x.is_empty() || misses(x) {
        return Interval::EMPTY;
    }
    // Each end lies between its place and its limit, and all that is outside the places is gone.
    let (mut places, mut limits) = ([x.lo(), x.hi()], [x.hi(), x.lo()]);
    for end in 0..2 {
        if places[end].is_finite() && !misses(Interval::point(places[end])) {
            limits[end] = places[end];
        }
    }
    loop {
        let mut has_moved = false;
        for end in 0..2 {
            let (place, limit) = (places[end], limits[end].clamp(places[0], places[1]));
            let gap = Interval::new(place.min(limit), place.max(limit));
            // Halving by rank reaches any size in 64 steps.
            let middle = match gap.mag() < 16.0 * gap.mig().max(1.0) && gap.width() > 1e-3 {
                true => gap.mid(),
                false => Grid::DOUBLE.at_rank(
                    Grid::DOUBLE
                        .rank(gap.lo().max(f64::MIN))
                        .midpoint(Grid::DOUBLE.rank(gap.hi().min(f64::MAX))),
                ),
            };
            let kept = (places[1] - places[0]).min(1.0 + gap.mig());
            if !(gap.lo() < middle && middle < gap.hi() && gap.width() > DOUBT * kept) {
                continue;
            }
            match misses(Interval::new(place.min(middle), place.max(middle))) {
                true => places[end] = middle,
                false => limits[end] = middle,
            }
            has_moved = true;
        }
        if !has_moved {
            return Interval::new(places[0], places[1]);
        }
    }
}
