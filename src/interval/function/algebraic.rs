//! The square root, and the functions that are linear in pieces.

use dashu_base::{Abs, SquareRoot};

use super::Formula::{Apply, Argument, Over, Plus, Value, Whole};
use super::{Definition, Function, Parity, everywhere};
use super::{Formula, around, at_ends};
use crate::interval::periodic::UNIT;
use crate::interval::{Interval, Rational, reverse};
use dashu_base::UnsignedAbs;

pub(super) const SQRT: Definition = Definition {
    name: "sqrt",
    at: f64::sqrt,
    long: |x| Some(x.sqrt()),
    exact: rational_root,
    is_defined_on: |x| x.lo() >= 0.0,
    jumps: false,
    parity: Parity::Neither,
    image: Interval::sqrt,
    preimage: |y, x| x.meet(y.meet(Interval::NONNEGATIVE).sqr()),
    slope: |x| Interval::point(0.5) / x.sqrt(),
    curvature: |_, y| Interval::point(-0.25) / y.powi(3),
    derivative: Over(&Whole(1), &Plus(&Value, &Value)),
};

pub(super) const ABS: Definition = Definition {
    name: "abs",
    at: f64::abs,
    long: |x| Some(dashu_base::Abs::abs(x.clone())),
    exact: |x| Some(x.clone().abs()),
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Even,
    image: Interval::abs,
    preimage: |y, x| reverse::either_sign(y.meet(Interval::NONNEGATIVE), x),
    slope: abs_slope,
    curvature: |x, _| {
        if x.lo() < 0.0 && x.hi() > 0.0 {
            Interval::NONNEGATIVE
        } else {
            Interval::ZERO
        }
    },
    derivative: Apply(Function::Sign, &Argument),
};

pub(super) const SIGN: Definition = Definition {
    name: "sign",
    at: sign,
    long: |_| None,
    exact: |x| Some(x.signum()),
    is_defined_on: everywhere,
    jumps: true,
    parity: Parity::Odd,
    image: |x| Interval::new(sign(x.lo()), sign(x.hi())),
    preimage: sign_preimage,
    slope: |_| Interval::ZERO,
    curvature: |_, _| Interval::ZERO,
    derivative: Whole(0),
};

pub(super) const FLOOR: Definition = Definition {
    name: "floor",
    at: f64::floor,
    long: |_| None,
    exact: |x| Some(x.floor().into()),
    is_defined_on: everywhere,
    jumps: true,
    parity: Parity::Neither,
    image: |x| Interval::new(x.lo().floor(), x.hi().floor()),
    preimage: floor_preimage,
    slope: |_| Interval::ZERO,
    curvature: |_, _| Interval::ZERO,
    derivative: Whole(0),
};

pub(super) const CEILING: Definition = Definition {
    name: "ceiling",
    at: f64::ceil,
    long: |_| None,
    exact: |x| Some(x.ceil().into()),
    is_defined_on: everywhere,
    jumps: true,
    parity: Parity::Neither,
    image: |x| Interval::new(x.lo().ceil(), x.hi().ceil()),
    preimage: |y, x| -floor_preimage(-y, -x),
    slope: |_| Interval::ZERO,
    curvature: |_, _| Interval::ZERO,
    derivative: Whole(0),
};

fn rational_root(x: &Rational) -> Option<Rational> {
    if *x < Rational::ZERO {
        return None;
    }
    let root = Rational::from_parts(x.numerator().sqrt().into(), x.denominator().sqrt());
    (root.sqr() == *x).then_some(root)
}

fn abs_slope(x: Interval) -> Interval {
    if x.lo() >= 0.0 && x.hi() > 0.0 {
        Interval::ONE
    } else if x.hi() <= 0.0 && x.lo() < 0.0 {
        -Interval::ONE
    } else {
        UNIT
    }
}

fn sign(x: f64) -> f64 {
    if x == 0.0 { 0.0 } else { x.signum() }
}

fn sign_preimage(y: Interval, x: Interval) -> Interval {
    let pieces = [
        (y.contains(-1.0) && x.lo() < 0.0, Interval::NONPOSITIVE),
        (y.contains(0.0), Interval::ZERO),
        (y.contains(1.0) && x.hi() > 0.0, Interval::NONNEGATIVE),
    ];
    let reached = pieces.into_iter().filter(|(is_reached, _)| *is_reached);
    reached.fold(Interval::EMPTY, |hull, (_, piece)| hull.hull(x.meet(piece)))
}

fn floor_preimage(y: Interval, x: Interval) -> Interval {
    // A step is open on the right, so one that only touches `x` there is dropped first.
    let steps = y.meet(Function::Floor.image(x)).whole();
    x.meet(steps + Interval::new(0.0, 1.0))
}

pub(super) const CBRT: Definition = Definition {
    name: "cbrt",
    at: core_math::cbrt,
    long: |_| None,
    exact: |x| {
        let size = x.numerator().unsigned_abs().nth_root(3);
        let root = x.signum() * Rational::from_parts(size.into(), x.denominator().nth_root(3));
        (root.cubic() == *x).then_some(root)
    },
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Odd,
    image: |x| at_ends(cube_root, x),
    preimage: |y, x| x.meet(y.powi(3)),
    slope: |x| Interval::ONE / Function::Cbrt.image(x).sqr().scale(3.0),
    curvature: |_, y| Interval::point(-2.0) / y.powi(5).scale(9.0),
    derivative: Over(
        &Whole(1),
        &Formula::Times(&Whole(3), &Formula::Square(&Value)),
    ),
};

fn cube_root(t: f64) -> Interval {
    let root = core_math::cbrt(t);
    around(
        root,
        t.is_finite() && Interval::point(root).powi(3) == Interval::point(t),
    )
}
