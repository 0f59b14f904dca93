//! The exponential, the hyperbolic functions, and their inverses.

use super::Formula::{Apply, Argument, Minus, Over, Plus, Square, Value, Whole};
use super::Function::{self, Acosh, Asinh, Atanh, Cosh, Exp, Log, Sinh, Sqrt, Tanh};
use super::{
    Definition, Parity, everywhere, monotone, one_less_square, only_at, three_halves, unit_gap,
};
use crate::interval::periodic::UNIT;
use crate::interval::{Interval, reverse};

const ONE: Interval = Interval::ONE;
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
    image: |x| monotone(core_math::log, 1.0, positive_part(x)),
    preimage: |y, x| positive_part(x).meet(Exp.image(y)),
    slope: |x| ONE / x,
    curvature: |x, _| -(ONE / x.sqr()),
    derivative: Over(&Whole(1), &Argument),
};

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
    preimage: |y, x| reverse::mul(y, Log.image(x), positive_part(x)),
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

/// The closure of the positive members.
fn positive_part(x: Interval) -> Interval {
    if x.hi() <= 0.0 {
        Interval::EMPTY
    } else {
        x.meet(Interval::NONNEGATIVE)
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
