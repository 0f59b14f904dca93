//! The error function and its complement.

use super::Formula::{Apply, Argument, Minus, Over, Pi, Square, Times, Whole};
use super::Function::{Erf, Erfc, Exp, Sqrt};
use super::{Definition, Formula, Parity, everywhere, monotone, only_at};
use crate::interval::periodic::UNIT;
use crate::interval::{Interval, reverse};

const BELL: Formula = Over(
    &Apply(Exp, &Minus(&Whole(0), &Square(&Argument))),
    &Apply(Sqrt, &Pi),
);

pub(super) const ERF: Definition = Definition {
    name: "erf",
    at: core_math::erf,
    long: |_| None,
    exact: only_at::<0, 0>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Odd,
    image: |x| monotone(core_math::erf, 0.0, x).meet(UNIT),
    preimage: |y, x| {
        // Far out, only the complement has digits.
        let complement = |y: Interval, x: Interval| Erfc.preimage(Interval::ONE - y, x);
        let x = -complement(-y, -complement(y, x));
        reverse::by_bisection(x, |part| Erf.image(part).meet(y).is_empty())
    },
    slope,
    curvature: |x, _| (x * slope(x)).scale(-2.0),
    derivative: Times(&Whole(2), &BELL),
};

pub(super) const ERFC: Definition = Definition {
    name: "erfc",
    at: core_math::erfc,
    long: |_| None,
    exact: only_at::<0, 1>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Neither,
    image: |x| monotone(core_math::erfc, 0.0, x).meet(Interval::new(0.0, 2.0)),
    preimage: |y, x| match y.lo() < 2.0 && y.hi() > 0.0 {
        true => reverse::by_bisection(x, |part| Erfc.image(part).meet(y).is_empty()),
        false => Interval::EMPTY,
    },
    slope: |x| -slope(x),
    curvature: |x, _| (x * slope(x)).scale(2.0),
    derivative: Times(&Whole(-2), &BELL),
};

fn slope(x: Interval) -> Interval {
    Exp.image(-x.sqr()).scale(2.0) / Interval::PI.sqrt()
}
