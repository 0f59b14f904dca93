//! The gamma function, its logarithm, and the derivatives of that.
//!
//! Their poles are the whole numbers up to zero. On each branch between poles, `lgamma` is convex.

use super::Formula::{Apply, Argument, Times, Unknown, Value};
use super::Function::{Cos, Digamma, Exp, Gamma, Lgamma, Log, Sin, Trigamma};
use super::{Definition, Parity, around, at_ends};
use crate::interval::{Integer, Interval, Rational, reverse};

const ONE: Interval = Interval::ONE;
/// Doubles on either side of the positive minimum.
const TURN: Interval = Interval::new(1.461_632_144_968_362, 1.461_632_144_968_363);
/// Below this, too few doubles lie between two poles to tell the branches apart.
const LEFTMOST: f64 = -1e15;
/// Doubles hold the value at whole numbers up to the first, and fractions are made up to the second.
const LAST_EXACT: f64 = 23.0;
const LAST_FOLDED: u32 = 1000;

pub(super) const GAMMA: Definition = Definition {
    name: "gamma",
    at: |x| {
        if is_pole(x) {
            f64::NAN
        } else {
            core_math::tgamma(x)
        }
    },
    long: |_| None,
    exact: |x| {
        let whole = u32::try_from(x.numerator())
            .ok()
            .filter(|whole| x.is_int() && (1..=LAST_FOLDED).contains(whole))?;
        Some((1..whole).map(Integer::from).product::<Integer>().into())
    },
    is_defined_on,
    jumps: false,
    parity: Parity::Neither,
    image: |x| values(x).fold(Interval::EMPTY, Interval::hull),
    preimage: |y, x| match y == Interval::ZERO {
        true => Interval::EMPTY,
        false => {
            reverse::by_bisection(x, |part| values(part).all(|piece| piece.meet(y).is_empty()))
        }
    },
    slope: |x| Gamma.image(x) * Digamma.image(x),
    curvature: |x, y| y * (Digamma.image(x).sqr() + Trigamma.image(x)),
    derivative: Times(&Value, &Apply(Digamma, &Argument)),
};

/// The logarithm of the size of gamma.
pub(super) const LGAMMA: Definition = Definition {
    name: "lgamma",
    at: |x| {
        if is_pole(x) {
            f64::NAN
        } else {
            core_math::lgamma(x)
        }
    },
    long: |_| None,
    exact: |x| (x.is_one() || *x == Rational::from(2)).then_some(Rational::ZERO),
    is_defined_on,
    jumps: false,
    parity: Parity::Neither,
    image: |x| match x.lo() < LEFTMOST && !x.is_point() {
        true => Interval::ENTIRE,
        false => branches(x)
            .map(log_size)
            .fold(Interval::EMPTY, Interval::hull),
    },
    preimage: |y, x| reverse::by_bisection(x, |part| Lgamma.image(part).meet(y).is_empty()),
    slope: |x| Digamma.image(x),
    curvature: |x, _| Trigamma.image(x),
    derivative: Apply(Digamma, &Argument),
};

pub(super) const DIGAMMA: Definition = Definition {
    name: "digamma",
    at: |x| polygamma(0, Interval::point(x)).mid(),
    long: |_| None,
    exact: |_| None,
    is_defined_on,
    jumps: false,
    parity: Parity::Neither,
    image: |x| polygamma(0, x),
    preimage: |y, x| reverse::by_bisection(x, |part| polygamma(0, part).meet(y).is_empty()),
    slope: |x| polygamma(1, x),
    curvature: |x, _| polygamma(2, x),
    derivative: Apply(Trigamma, &Argument),
};

pub(super) const TRIGAMMA: Definition = Definition {
    name: "trigamma",
    at: |x| polygamma(1, Interval::point(x)).mid(),
    image: |x| polygamma(1, x),
    preimage: |y, x| reverse::by_bisection(x, |part| polygamma(1, part).meet(y).is_empty()),
    slope: |x| polygamma(2, x),
    curvature: |x, _| polygamma(3, x),
    derivative: Unknown,
    ..DIGAMMA
};

fn is_pole(t: f64) -> bool {
    t <= 0.0 && t == t.floor()
}

fn is_defined_on(x: Interval) -> bool {
    !x.is_empty() && x.meet(Interval::NONPOSITIVE).whole().is_empty()
}

/// The closures of the parts of `x` on its first two negative branches and on the positive one. From
/// branch to branch the sizes grow to the right, so those between have no size that these lack.
fn branches(x: Interval) -> impl Iterator<Item = Interval> {
    let first = x.lo().floor();
    let negative = [first, first + 1.0].into_iter().filter(|&pole| pole < 0.0);
    (negative.map(|pole| Interval::new(pole, pole + 1.0)))
        .chain([Interval::NONNEGATIVE])
        .map(move |branch| x.meet(branch))
        .filter(|part| !(part.is_empty() || part.is_point() && is_pole(part.lo())))
}

/// The values of `lgamma` on a part of one branch.
fn log_size(x: Interval) -> Interval {
    let at = |t: f64| around(core_math::lgamma(t), t == 1.0 || t == 2.0);
    let ends = at_ends(at, x);
    least_log_size(x).map_or(ends, |least| ends.hull(least))
}

/// A bound below `lgamma` on a part of one branch, unless it is known to be monotone there.
fn least_log_size(x: Interval) -> Option<Interval> {
    let slope = |t: f64| polygamma(0, Interval::point(t));
    let (near, reach) = if x.lo() >= 0.0 {
        (!x.meet(TURN).is_empty() && !x.is_point()).then_some((TURN.lo(), TURN))?
    } else if x.is_point() || slope(x.lo()).lo() >= 0.0 || slope(x.hi()).hi() <= 0.0 {
        return None;
    } else {
        // Hermite's estimate, and Newton's method. Any point of the branch has a tangent below the curve.
        let (pole, pi) = (x.lo().floor(), std::f64::consts::PI);
        let guess = pole + core_math::atan(pi / core_math::log(0.5 - pole)) / pi;
        let step = |t: f64, _| t - slope(t).mid() / polygamma(1, Interval::point(t)).mid();
        let near = (0..4).fold(guess, step);
        (
            if pole < near && near < pole + 1.0 {
                near
            } else {
                pole + 0.5
            },
            x,
        )
    };
    let tangent =
        around(core_math::lgamma(near), false) + slope(near) * (reach - Interval::point(near));
    Some(Interval::point(tangent.lo()))
}

/// The values of gamma, of one sign in each piece.
fn values(x: Interval) -> impl Iterator<Item = Interval> {
    let is_far = x.lo() < LEFTMOST && !x.is_point();
    let on_branch = |x: Interval| {
        let at = |t: f64| match is_pole(t) {
            true => Interval::new(f64::MAX, f64::INFINITY),
            false => around(
                core_math::tgamma(t).abs(),
                t == t.floor() && t <= LAST_EXACT,
            ),
        };
        let least = least_log_size(x).map_or(Interval::EMPTY, |least| Exp.image(least));
        let sizes = at_ends(at, x).hull(least).meet(Interval::NONNEGATIVE);
        if x.lo() < 0.0 && x.lo().floor() % 2.0 != 0.0 {
            -sizes
        } else {
            sizes
        }
    };
    // A third negative branch has the sign of the first, and may come lower than the part of that one.
    let third = Some(x.lo().floor() + 2.0).filter(|&pole| pole < x.hi().min(0.0));
    let third = third.map(|pole| x.meet(Interval::new(pole, pole + 1.0)));
    (branches(x)
        .chain(third)
        .filter(move |_| !is_far)
        .map(on_branch))
    .chain(is_far.then_some(Interval::ENTIRE))
}

/// Encloses the derivative of this order, at most 3, of digamma.
fn polygamma(order: u32, x: Interval) -> Interval {
    if x.is_empty() || x.is_point() && is_pole(x.lo()) {
        return Interval::EMPTY;
    }
    let signs = if order % 2 == 1 {
        Interval::NONNEGATIVE
    } else {
        Interval::ENTIRE
    };
    if x.lo() >= 0.0 {
        return at_ends(|t| positive_polygamma(order, t), x).meet(signs);
    }
    let pole = x.lo().floor();
    if x.lo() < LEFTMOST && !x.is_point() || x.hi() > pole + 1.0 {
        return signs;
    }
    // The reflection formula, in terms of the distance from the nearest pole.
    let reflected = |x: Interval| {
        let angle = (x - Interval::point(x.mid().round())) * Interval::PI;
        let (cosine, sine) = (Cos.image(angle), Sin.image(angle));
        let (mirrored, above) = (
            polygamma(order, ONE - x),
            match order {
                0 => -cosine,
                1 => ONE,
                2 => cosine.scale(-2.0),
                _ => cosine.sqr().scale(4.0) + Interval::point(2.0),
            },
        );
        (above * (Interval::PI / sine).powi(order + 1)).or_entire()
            + if order % 2 == 1 { -mirrored } else { mirrored }
    };
    if order > 0 || x.is_point() {
        return reflected(x).meet(signs);
    }
    // Digamma rises on each branch.
    let at = |t: f64| {
        if is_pole(t) {
            Interval::ENTIRE
        } else {
            reflected(Interval::point(t))
        }
    };
    Interval::new(at(x.lo()).lo(), at(x.hi()).hi())
}

/// By the recurrence and then the asymptotic series, which errs by less than its next term.
fn positive_polygamma(order: u32, t: f64) -> Interval {
    const FAR: f64 = 12.0;
    const BERNOULLI: [(f64, f64); 8] = [
        (1.0, 6.0),
        (-1.0, 30.0),
        (1.0, 42.0),
        (-1.0, 30.0),
        (5.0, 66.0),
        (-691.0, 2730.0),
        (7.0, 6.0),
        (-3617.0, 510.0),
    ];
    let (beyond, sign) = (
        Interval::new(f64::MAX, f64::INFINITY),
        if order % 2 == 1 { 1.0 } else { -1.0 },
    );
    match t {
        0.0 => return beyond.scale(sign),
        f64::INFINITY => return if order == 0 { beyond } else { Interval::ZERO },
        _ => {}
    }
    let factorial = [1.0, 1.0, 2.0, 6.0][order as usize];
    let (mut x, mut sum) = (Interval::point(t), Interval::ZERO);
    while x.lo() < FAR {
        sum += (ONE / x).powi(order + 1).scale(factorial);
        x += ONE;
    }
    let (inverse, mut series) = (ONE / x, Interval::ZERO);
    for (place, &(above, below)) in BERNOULLI.iter().enumerate().rev() {
        let power = 2.0 * (place + 1) as f64;
        let rising: f64 = (0..order).map(|step| power + f64::from(step)).product();
        let term = Interval::point(above * rising) / Interval::point(below * power);
        let term = if place + 1 == BERNOULLI.len() {
            term.hull(-term)
        } else {
            term
        };
        series = (series + term) * inverse.sqr();
    }
    sum += (series + inverse.scale(0.5 * factorial)) * inverse.powi(order);
    sum += match order {
        0 => -Log.image(x),
        _ => inverse.powi(order).scale(factorial / f64::from(order)),
    };
    sum.scale(sign)
}
