//! The quotients whose gap at zero is filled by their limit.

use super::{Definition, Formula, Parity, everywhere, only_at};
use crate::interval::ball::Long;
use crate::interval::{Cardinal, Interval};

pub(super) const SINC: Definition = Definition {
    name: "sinc",
    at: |x| nearest(Cardinal::Sinc, x),
    long: |x| (*x != Long::ZERO).then(|| x.sin() / x),
    exact: only_at::<0, 1>,
    is_defined_on: everywhere,
    jumps: false,
    parity: Parity::Even,
    image: |x| Cardinal::Sinc.derivative(0, x),
    preimage: |y, x| Cardinal::Sinc.preimage(y, x),
    slope: |x| Cardinal::Sinc.derivative(1, x),
    curvature: |x, _| Cardinal::Sinc.derivative(2, x),
    derivative: Formula::Filled(Cardinal::Sinc),
};

pub(super) const ATANHC: Definition = Definition {
    name: "atanhc",
    at: |x| nearest(Cardinal::Atanhc, x),
    long: |x| (*x != Long::ZERO).then(|| x.atanh() / x),
    exact: only_at::<0, 1>,
    is_defined_on: |x| x.mag() < 1.0,
    jumps: false,
    parity: Parity::Even,
    image: |x| Cardinal::Atanhc.derivative(0, x),
    preimage: |y, x| Cardinal::Atanhc.preimage(y, x),
    slope: |x| Cardinal::Atanhc.derivative(1, x),
    curvature: |x, _| Cardinal::Atanhc.derivative(2, x),
    derivative: Formula::Filled(Cardinal::Atanhc),
};

pub(super) const ATANHCCC: Definition = Definition {
    name: "atanhccc",
    at: |x| nearest(Cardinal::Atanhccc, x),
    long: |_| None,
    exact: |x| x.is_zero().then(|| Cardinal::Atanhccc.coefficient(0)),
    is_defined_on: |x| x.mag() < 1.0,
    jumps: false,
    parity: Parity::Even,
    image: |x| Cardinal::Atanhccc.derivative(0, x),
    preimage: |y, x| Cardinal::Atanhccc.preimage(y, x),
    slope: |x| Cardinal::Atanhccc.derivative(1, x),
    curvature: |x, _| Cardinal::Atanhccc.derivative(2, x),
    derivative: Formula::Filled(Cardinal::Atanhccc),
};

fn nearest(cardinal: Cardinal, x: f64) -> f64 {
    match cardinal.derivative(0, Interval::point(x)) {
        value if value.is_empty() => f64::NAN,
        value => value.mid(),
    }
}
