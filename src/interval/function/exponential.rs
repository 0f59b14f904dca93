//! The exponential, the hyperbolic functions, and their inverses.

use super::Formula::{Apply, Argument, Minus, Over, Plus, Square, Value, Whole};
use super::Function::{self, Acosh, Asinh, Atanh, Cosh, Exp, Log, Sinh, Sqrt, Tanh};
use super::{
    Definition, Parity, everywhere, monotone, one_less_square, only_at, three_halves, unit_gap,
};
use super::{Formula, around, at_ends};
use crate::interval::ball::Long;
use crate::interval::periodic::UNIT;
use crate::interval::{Integer, Rational, exact};
use crate::interval::{Interval, reverse};

const ONE: Interval = Interval::ONE;
const FROM_MINUS_ONE: Interval = Interval::new(-1.0, f64::INFINITY);
const FROM_ONE: Interval = Interval::new(1.0, f64::INFINITY);

pub(super) const EXP: Definition = Definition {
    name: "exp",
    at: core_math::exp,
    long: |x| Some(x.exp()),
    exact: only_at::<0, 1>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Neither,
    image: |x| monotone(core_math::exp, 0.0, x).meet(Interval::NONNEGATIVE),
    preimage: |y, x| x.meet(Log.image(y)),
    slope: |x| Exp.image(x),
    curvature: |_, y| y,
    derivative: Value,
};

pub(super) const LOG: Definition = Definition {
    name: "log",
    at: core_math::log,
    long: |x| Some(x.ln()),
    exact: only_at::<1, 0>,
    is_defined_on: |x| x.lo() > 0.0,
    jumps: false,
    parity: Parity::Neither,
    image: |x| monotone(core_math::log, 1.0, above(0.0, x)),
    preimage: |y, x| above(0.0, x).meet(Exp.image(y)),
    slope: |x| ONE / x,
    curvature: |x, _| -(ONE / x.sqr()),
    derivative: Over(&Whole(1), &Argument),
};

pub(super) const EXPM1: Definition = Definition {
    name: "expm1",
    at: core_math::expm1,
    long: |x| Some(x.exp_m1()),
    exact: only_at::<0, 0>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Neither,
    image: |x| monotone(core_math::expm1, 0.0, x).meet(FROM_MINUS_ONE),
    preimage: |y, x| x.meet(Function::Log1p.image(y)),
    slope: |x| Exp.image(x),
    curvature: |x, _| Exp.image(x),
    derivative: Apply(Exp, &Argument),
};

pub(super) const LOG1P: Definition = Definition {
    name: "log1p",
    at: core_math::log1p,
    long: |x| Some(x.ln_1p()),
    exact: only_at::<0, 0>,
    is_defined_on: |x| x.lo() > -1.0,
    jumps: false,
    parity: Parity::Neither,
    image: |x| monotone(core_math::log1p, 0.0, above(-1.0, x)),
    preimage: |y, x| above(-1.0, x).meet(Function::Expm1.image(y)),
    slope: |x| ONE / (ONE + x),
    curvature: |x, _| -(ONE / (ONE + x).sqr()),
    derivative: Over(&Whole(1), &Plus(&Whole(1), &Argument)),
};

/// The logarithm to a whole base, with its power function. Both are exact at whole exponents.
macro_rules! logarithm {
    ($name:literal, $base:literal, $log:path, $power:path, $exact_exponents:expr) => {{
        fn is_exact(exponent: f64) -> bool {
            exponent.fract() == 0.0 && $exact_exponents.contains(&exponent)
        }
        fn unit() -> Interval {
            Log.image(Interval::point($base as f64))
        }
        Definition {
            name: $name,
            at: $log,
            long: |x| Some(x.ln() / (x / x * Long::from($base)).ln()),
            exact: |x| {
                let (whole, sign) = if *x < Rational::ONE {
                    (x.denominator().clone().into(), -1)
                } else {
                    (x.numerator().clone(), 1)
                };
                let exponent = Integer::from(Integer::ilog(
                    &whole.max(Integer::ONE),
                    &($base as u8).into(),
                )) * sign;
                (exact::power(&Rational::from($base), &exponent)? == *x).then(|| exponent.into())
            },
            is_defined_on: |x| x.lo() > 0.0,
            jumps: false,
            parity: Parity::Neither,
            image: |x| {
                let at = |t: f64| {
                    let exponent = $log(t);
                    around(exponent, is_exact(exponent) && $power(exponent) == t)
                };
                at_ends(at, above(0.0, x))
            },
            preimage: |y, x| above(0.0, x).meet(at_ends(|t| around($power(t), is_exact(t)), y)),
            slope: |x| ONE / (x * unit()),
            curvature: |x, _| -(ONE / (x.sqr() * unit())),
            derivative: Over(
                &Whole(1),
                &Formula::Times(&Argument, &Apply(Log, &Whole($base))),
            ),
        }
    }};
}

pub(super) const LOG2: Definition = logarithm!(
    "log2",
    2,
    core_math::log2,
    core_math::exp2,
    (-1074.0..=1023.0)
);
pub(super) const LOG10: Definition = logarithm!(
    "log10",
    10,
    core_math::log10,
    core_math::exp10,
    (0.0..=22.0)
);

/// `x * log(x)`, which is convex, and bounded near zero, although neither factor shows it.
pub(super) const ENTROPY: Definition = Definition {
    name: "xlogx",
    at: |x| x * core_math::log(x),
    long: |x| Some(x * x.ln()),
    exact: only_at::<1, 0>,
    is_defined_on: |x| x.lo() > 0.0,
    jumps: false,
    parity: Parity::Neither,
    image: entropy,
    preimage: |y, x| reverse::mul(y, Log.image(x), above(0.0, x)),
    slope: |x| Log.image(x) + ONE,
    curvature: |x, _| ONE / x,
    derivative: Plus(&Apply(Log, &Argument), &Whole(1)),
};

pub(super) const SINH: Definition = Definition {
    name: "sinh",
    at: core_math::sinh,
    long: |x| Some(x.sinh()),
    exact: only_at::<0, 0>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Odd,
    image: |x| monotone(core_math::sinh, 0.0, x),
    preimage: |y, x| x.meet(Asinh.image(y)),
    slope: |x| Cosh.image(x),
    curvature: |_, y| y,
    derivative: Apply(Cosh, &Argument),
};

pub(super) const COSH: Definition = Definition {
    name: "cosh",
    at: core_math::cosh,
    long: |x| Some(x.cosh()),
    exact: only_at::<0, 1>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Even,
    image: |x| monotone(core_math::cosh, 0.0, x.abs()).meet(FROM_ONE),
    preimage: |y, x| reverse::either_sign(Acosh.image(y), x),
    slope: |x| Sinh.image(x),
    curvature: |_, y| y,
    derivative: Apply(Sinh, &Argument),
};

pub(super) const TANH: Definition = Definition {
    name: "tanh",
    at: core_math::tanh,
    long: |x| Some(x.tanh()),
    exact: only_at::<0, 0>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Odd,
    image: |x| monotone(core_math::tanh, 0.0, x).meet(UNIT),
    preimage: |y, x| x.meet(Atanh.image(y)),
    slope: |x| ONE / Cosh.image(x).sqr(),
    curvature: |_, y| y.scale(-2.0) * (ONE - y.sqr()),
    derivative: Minus(&Whole(1), &Square(&Value)),
};

pub(super) const ASINH: Definition = Definition {
    name: "asinh",
    at: core_math::asinh,
    long: |x| Some(x.asinh()),
    exact: only_at::<0, 0>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Odd,
    image: |x| monotone(core_math::asinh, 0.0, x),
    preimage: |y, x| x.meet(Sinh.image(y)),
    slope: |x| ONE / (ONE + x.sqr()).sqrt(),
    curvature: |x, _| -x / three_halves(ONE + x.sqr()),
    derivative: Over(
        &Whole(1),
        &Apply(Sqrt, &Plus(&Whole(1), &Square(&Argument))),
    ),
};

pub(super) const ACOSH: Definition = Definition {
    name: "acosh",
    at: core_math::acosh,
    long: |x| Some(x.acosh()),
    exact: only_at::<1, 0>,
    is_defined_on: |x| x.lo() >= 1.0,
    jumps: false,
    parity: Parity::Neither,
    image: |x| monotone(core_math::acosh, 1.0, x.meet(FROM_ONE)),
    preimage: |y, x| x.meet(Cosh.image(y.meet(Interval::NONNEGATIVE))),
    slope: |x| ONE / (-one_less_square(x)).sqrt(),
    curvature: |x, _| -x / three_halves(x.sqr() - ONE),
    derivative: Over(
        &Whole(1),
        &Apply(Sqrt, &Minus(&Square(&Argument), &Whole(1))),
    ),
};

pub(super) const ATANH: Definition = Definition {
    name: "atanh",
    at: core_math::atanh,
    long: |x| Some(x.atanh()),
    exact: only_at::<0, 0>,
    is_defined_on: |x| x.mag() < 1.0,
    jumps: false,
    parity: Parity::Odd,
    image: |x| monotone(core_math::atanh, 0.0, inside_unit(x)),
    preimage: |y, x| inside_unit(x).meet(Tanh.image(y)),
    slope: |x| ONE / unit_gap(x),
    curvature: |x, _| x.scale(2.0) / (ONE - x.sqr()).sqr(),
    derivative: Over(&Whole(1), &Minus(&Whole(1), &Square(&Argument))),
};

/// The closure of the members above a bound.
fn above(bound: f64, x: Interval) -> Interval {
    if x.hi() <= bound {
        Interval::EMPTY
    } else {
        x.meet(Interval::new(bound, f64::INFINITY))
    }
}

/// The closure of the members strictly between -1 and 1.
fn inside_unit(x: Interval) -> Interval {
    if x.mig() >= 1.0 {
        Interval::EMPTY
    } else {
        x.meet(UNIT)
    }
}

fn entropy(x: Interval) -> Interval {
    /// Doubles on either side of `1/e`, where the least value, `-1/e`, is taken.
    const TURN: (f64, f64) = (0.367_879_441_171_442_2, 0.367_879_441_171_442_4);
    if x.is_empty() || x.hi() <= 0.0 {
        return Interval::EMPTY;
    }
    let at = |t: f64| match t {
        ..=0.0 => Interval::ZERO,
        f64::INFINITY => Interval::new(f64::MAX, t),
        _ => Function::Log.image(Interval::point(t)).scale(t),
    };
    let ends = if x.is_point() {
        at(x.lo())
    } else {
        at(x.lo()).hull(at(x.hi()))
    };
    if x.lo() <= TURN.1 && x.hi() >= TURN.0 {
        ends.hull(Interval::point(-TURN.1))
    } else {
        ends
    }
}
