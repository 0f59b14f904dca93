//! The trigonometric functions and their inverses.

use super::Formula::{Apply, Argument, Minus, Over, Plus, Square, Value, Whole};
use super::{
    Definition, Formula, Function, Parity, everywhere, monotone, only_at, three_halves, unit_gap,
};
use crate::interval::Interval;
use crate::interval::periodic::{self, UNIT};

const ONE: Interval = Interval::ONE;
const ROOT_OF_UNIT_GAP: Formula = Apply(Function::Sqrt, &Minus(&Whole(1), &Square(&Argument)));

pub(super) const SIN: Definition = Definition {
    name: "sin",
    at: core_math::sin,
    long: |x| Some(x.sin()),
    exact: only_at::<0, 0>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Odd,
    image: periodic::sin,
    preimage: periodic::sin_preimage,
    slope: periodic::cos,
    curvature: |_, y| -y,
    derivative: Apply(Function::Cos, &Argument),
};

pub(super) const COS: Definition = Definition {
    name: "cos",
    at: core_math::cos,
    long: |x| Some(x.cos()),
    exact: only_at::<0, 1>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Even,
    image: periodic::cos,
    preimage: periodic::cos_preimage,
    slope: |x| -periodic::sin(x),
    curvature: |_, y| -y,
    derivative: Minus(&Whole(0), &Apply(Function::Sin, &Argument)),
};

pub(super) const TAN: Definition = Definition {
    name: "tan",
    at: core_math::tan,
    long: |x| Some(x.tan()),
    exact: only_at::<0, 0>,
    is_defined_on: |x| !x.is_empty() && !periodic::has_pole(x),
    jumps: false,
    parity: Parity::Odd,
    image: periodic::tan,
    preimage: periodic::tan_preimage,
    slope: |x| ONE + periodic::tan(x).sqr(),
    curvature: |_, y| (y + y.powi(3)).scale(2.0),
    derivative: Plus(&Whole(1), &Square(&Value)),
};

pub(super) const ASIN: Definition = Definition {
    name: "asin",
    at: core_math::asin,
    long: |x| Some(x.asin()),
    exact: only_at::<0, 0>,
    is_defined_on: |x| x.mag() <= 1.0,
    jumps: false,
    parity: Parity::Odd,
    image: |x| monotone(core_math::asin, 0.0, x.meet(UNIT)),
    preimage: |y, x| x.meet(periodic::sin(y.meet(Function::Asin.image(UNIT)))),
    slope: |x| ONE / unit_gap(x).sqrt(),
    curvature: |x, _| x / three_halves(ONE - x.sqr()),
    derivative: Over(&Whole(1), &ROOT_OF_UNIT_GAP),
};

pub(super) const ACOS: Definition = Definition {
    name: "acos",
    at: core_math::acos,
    long: |x| Some(x.acos()),
    exact: only_at::<1, 0>,
    is_defined_on: |x| x.mag() <= 1.0,
    jumps: false,
    parity: Parity::Neither,
    image: |x| monotone(core_math::acos, 1.0, x.meet(UNIT)),
    preimage: |y, x| x.meet(periodic::cos(y.meet(Interval::new(0.0, Interval::PI.hi())))),
    slope: |x| -ONE / unit_gap(x).sqrt(),
    curvature: |x, _| -x / three_halves(ONE - x.sqr()),
    derivative: Over(&Whole(-1), &ROOT_OF_UNIT_GAP),
};

pub(super) const ATAN: Definition = Definition {
    name: "atan",
    at: core_math::atan,
    long: |x| Some(x.atan()),
    exact: only_at::<0, 0>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Odd,
    image: |x| monotone(core_math::atan, 0.0, x),
    preimage: |y, x| x.meet(atan_preimage(y)),
    slope: |x| ONE / (ONE + x.sqr()),
    curvature: |x, _| x.scale(-2.0) / (ONE + x.sqr()).sqr(),
    derivative: Over(&Whole(1), &Plus(&Whole(1), &Square(&Argument))),
};

fn atan_preimage(y: Interval) -> Interval {
    // The last double below π/2.
    let edge = std::f64::consts::FRAC_PI_2;
    let inside = periodic::tan(y.meet(Interval::new(-edge, edge)));
    Interval::new(
        if y.lo() < -edge {
            f64::NEG_INFINITY
        } else {
            inside.lo()
        },
        if y.hi() > edge {
            f64::INFINITY
        } else {
            inside.hi()
        },
    )
}
