//! The functions of the maths library, correctly rounded, with the special values that IEEE 754 gives them.

use std::cmp::Ordering;

use dashu_base::Abs;

use super::{Rounding, Span};
use crate::interval::{Function, Interval, Long, Mode, Rational, exact};
use crate::ir::rational_power;
use crate::runtime::poll;

/// The precisions at which a value is compared with a double. The last tells `sin(x)` from the least `x`.
const PRECISIONS: [usize; 2] = [160, 2400];
/// An exponential rounds alike for all arguments beyond this.
const SATURATED: f64 = 790.0;
const INFINITY: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Routine {
    Function(Function),
    Power,
    Atan2,
    Hypot,
}

/// How a function runs over its domain.
#[derive(Clone, Copy, PartialEq)]
pub enum Course {
    Rising,
    Falling,
    /// It rises with the magnitude.
    Even,
    Periodic,
}

/// The course of a function that the library has, and the values where it is not NaN.
pub fn course(function: Function) -> Option<(Course, Span)> {
    use Function::*;
    let (course, lo, hi) = match function {
        Exp | Expm1 | Sinh | Tanh | Asinh | Atan | Cbrt => (Course::Rising, -INFINITY, INFINITY),
        Log | Log2 | Log10 => (Course::Rising, -0.0, INFINITY),
        Log1p => (Course::Rising, -1.0, INFINITY),
        Asin | Atanh => (Course::Rising, -1.0, 1.0),
        Acosh => (Course::Rising, 1.0, INFINITY),
        Acos => (Course::Falling, -1.0, 1.0),
        Cosh => (Course::Even, -INFINITY, INFINITY),
        Sin | Cos | Tan => (Course::Periodic, -f64::MAX, f64::MAX),
        _ => return None,
    };
    Some((course, Span::new(lo, hi)))
}

fn long(x: f64, bits: usize) -> Option<Long> {
    Some(Long::try_from(x).ok()?.with_precision(bits).value())
}

/// Compares an irrational number, which `value` gives to any number of bits, with a fraction.
fn compare_digits(other: &Rational, value: impl Fn(usize) -> Option<Long>) -> Ordering {
    /// The last bits may be wrong, the more so after a product has gone into an exponential.
    const GUARD: isize = 24;
    let at = |bits: usize| {
        poll(bits * bits);
        let value = value(bits)?;
        let difference = &value - other.to_float(bits).value();
        (difference.clone().abs() > value.abs() >> (bits as isize - GUARD))
            .then(|| difference.cmp(&Long::ZERO))
    };
    PRECISIONS
        .into_iter()
        .find_map(at)
        .unwrap_or(Ordering::Equal)
}

impl Routine {
    pub fn named(name: &str, arity: usize) -> Option<Routine> {
        match (name, arity) {
            ("**" | "^", 2) => Some(Routine::Power),
            ("atan2", 2) => Some(Routine::Atan2),
            ("hypot", 2) => Some(Routine::Hypot),
            (_, 1) => Function::from_name(name)
                .filter(|&function| course(function).is_some())
                .map(Routine::Function),
            _ => None,
        }
    }

    pub fn at(self, a: f64, b: f64, rounding: Rounding) -> f64 {
        let nearest = match self {
            Routine::Function(function) => function.at(a),
            Routine::Power => core_math::pow(a, b),
            Routine::Atan2 => core_math::atan2(a, b),
            Routine::Hypot => core_math::hypot(a, b),
        };
        // At a pole and at infinity the result is a limit, which is exact unless it is an angle.
        let is_limit = match self {
            Routine::Function(Function::Atan) => false,
            Routine::Atan2 => nearest == 0.0 && (a == 0.0 || b.is_infinite()),
            Routine::Function(function) => {
                a.is_infinite() || nearest.is_infinite() && !function.is_total()
            }
            Routine::Power => a == 0.0 || a.is_infinite() || !b.is_finite() || a.is_nan(),
            Routine::Hypot => a.is_infinite() || b.is_infinite(),
        };
        if nearest.is_nan() || is_limit {
            return nearest;
        }
        rounding.settle(nearest, |other| {
            self.compare(a, b, other).unwrap_or(Ordering::Equal)
        })
    }

    /// How the exact result compares with a fraction near it.
    fn compare(self, a: f64, b: f64, other: &Rational) -> Option<Ordering> {
        let [x, y] = [a, b].map(|operand| exact::from_f64(operand.clamp(-f64::MAX, f64::MAX)));
        let (x, y) = (x?, y?);
        Some(match self {
            Routine::Hypot => (&x * &x + &y * &y).cmp(&(other * other)),
            Routine::Function(Function::Cbrt) => x.cmp(&(other * other * other)),
            Routine::Function(function) => match function.exact(&x) {
                Some(value) => value.cmp(other),
                None => {
                    use Function::{Cosh, Exp, Expm1, Sinh, Tanh};
                    let far = if matches!(function, Exp | Expm1 | Sinh | Cosh | Tanh) {
                        SATURATED
                    } else {
                        f64::MAX
                    };
                    compare_digits(other, |bits| {
                        function.long(&long(a.clamp(-far, far), bits)?)
                    })
                }
            },
            Routine::Power => {
                let value = if y.is_int() {
                    exact::power(&x, y.numerator())
                } else {
                    rational_power(&x, &y)
                };
                let is_negative = a < 0.0 && b % 2.0 != 0.0;
                match value
                    .or((a.abs() == 1.0).then(|| Rational::from(if is_negative { -1 } else { 1 })))
                {
                    Some(value) => value.cmp(other),
                    None => compare_digits(other, |bits| {
                        let exponent = long(a.abs(), bits)?.ln() * long(b, bits)?;
                        let size = exponent
                            .clamp(long(-SATURATED, bits)?, long(SATURATED, bits)?)
                            .exp();
                        Some(if is_negative { -size } else { size })
                    }),
                }
            }
            Routine::Atan2 => compare_digits(other, |bits| {
                let (pi, quarter) = (Long::pi(bits), Long::pi(bits) >> 2);
                let angle = match (a.abs(), b.abs()) {
                    (INFINITY, INFINITY) => quarter,
                    (0.0, _) | (_, INFINITY) => Long::ZERO,
                    (INFINITY, _) | (_, 0.0) => quarter << 1,
                    (rise, run) => (long(rise, bits)? / long(run, bits)?).atan(),
                };
                let angle = if b.is_sign_negative() {
                    pi - angle
                } else {
                    angle
                };
                Some(if a.is_sign_negative() { -angle } else { angle })
            }),
        })
    }

    /// Spans that together hold the correctly rounded results on two spans of numbers.
    pub(super) fn gather(self, a: Span, b: Span, rounding: Rounding, mut add: impl FnMut(Span)) {
        let at = |a: f64, b: f64| Span::of(self.at(a, b, rounding));
        // Right for a function that is monotone in each operand, whatever the other is.
        let corners = |a: Span, b: Span| {
            let row = |x: f64| b.ends().fold(Span::EMPTY, |hull, y| hull.hull(at(x, y)));
            a.ends().fold(Span::EMPTY, |hull, x| hull.hull(row(x)))
        };
        match self {
            Routine::Hypot => add(corners(a.magnitudes(), b.magnitudes())),
            Routine::Atan2 => a
                .by_sign()
                .into_iter()
                .for_each(|a| b.by_sign().into_iter().for_each(|b| add(corners(a, b)))),
            Routine::Power => {
                let [negative, positive] = a.by_sign();
                add(corners(positive, b));
                if b.lo() == b.hi() && b.lo().fract() == 0.0 || negative.is_point() && b.is_point()
                {
                    add(corners(negative, b));
                } else if negative.has_numbers() {
                    // Only a whole exponent gives a number, or a base of zero or infinity.
                    let sizes = negative
                        .magnitudes()
                        .ends()
                        .flat_map(|x| b.ends().map(move |y| core_math::pow(x, y).next_up()));
                    let size = rounding.grid.round(sizes.fold(0.0, f64::max), Mode::Up);
                    let is_fraction = b.lo() == b.hi() && b.lo().is_finite();
                    add(if is_fraction {
                        corners(negative, b)
                    } else {
                        Span::new(-size, size)
                    });
                    add(if negative.lo() < 0.0 {
                        Span::NAN
                    } else {
                        Span::EMPTY
                    });
                }
            }
            Routine::Function(function) => {
                let Some((course, domain)) = course(function) else {
                    return add(Span::ALL);
                };
                add(if a.meet(domain) == a {
                    Span::EMPTY
                } else {
                    Span::NAN
                });
                let a = if course == Course::Even {
                    a.magnitudes()
                } else {
                    a.meet(domain)
                };
                let is_monotone = course != Course::Periodic
                    || a.is_point()
                    || a.has_numbers() && function.slope(a.finite()).mig() > 0.0;
                if is_monotone {
                    add(a.ends().fold(Span::EMPTY, |hull, x| hull.hull(at(x, x))));
                } else if a.has_numbers() {
                    let image = Span::enclosing(function.image(a.finite()));
                    add(Span::new(
                        rounding.grid.round(image.lo(), rounding.mode),
                        rounding.grid.round(image.hi(), rounding.mode),
                    ));
                }
            }
        }
    }

    /// The function over the reals, where it is defined.
    pub fn image(self, a: Interval, b: Interval) -> Interval {
        match self {
            Routine::Function(function) => function.image(a),
            Routine::Power => power(a, b),
            Routine::Atan2 => a.atan2(b),
            Routine::Hypot => (a.sqr() + b.sqr())
                .sqrt()
                .meet(a.abs() + b.abs() + Interval::NONPOSITIVE),
        }
    }

    /// Whether it is real and continuous for all these operands.
    pub fn is_smooth_on(self, a: Interval, b: Interval) -> bool {
        match self {
            Routine::Function(function) => function.is_continuous_on(a),
            Routine::Power => match small_whole(b) {
                Some(whole) => whole >= 0 || a.mig() > 0.0,
                None => a.lo() > 0.0 || a.lo() == 0.0 && b.lo() > 0.0,
            },
            Routine::Atan2 => b.lo() > 0.0 || a.mig() > 0.0,
            Routine::Hypot => true,
        }
    }

    /// Encloses its slopes along each operand.
    pub fn slopes(self, a: Interval, b: Interval) -> [Interval; 2] {
        let unit = Interval::new(-1.0, 1.0);
        let slopes = match self {
            _ if !self.is_smooth_on(a, b) => [Interval::ENTIRE; 2],
            Routine::Function(function) => [function.slope(a), Interval::ZERO],
            Routine::Power if b == Interval::ZERO => [Interval::ZERO; 2],
            Routine::Power if b.is_point() && (a.mig() > 0.0 || b.lo() >= 1.0) => {
                [b * power(a, b - Interval::ONE), Interval::ZERO]
            }
            Routine::Power if a.lo() > 0.0 => [
                b * power(a, b - Interval::ONE),
                Function::Log.image(a) * a.pow(b),
            ],
            Routine::Power => [Interval::ENTIRE; 2],
            Routine::Atan2 => [b, -a].map(|above| above / (a.sqr() + b.sqr())),
            Routine::Hypot if a.mig().max(b.mig()) > 0.0 => {
                [a, b].map(|side| (side / self.image(a, b)).meet(unit))
            }
            Routine::Hypot => [unit; 2],
        };
        slopes.map(Interval::or_entire)
    }
}

fn small_whole(x: Interval) -> Option<i32> {
    (x.is_point() && x.lo().fract() == 0.0 && x.mag() < 1e9).then_some(x.lo() as i32)
}

fn power(a: Interval, b: Interval) -> Interval {
    match small_whole(b) {
        Some(0) if !a.is_empty() => Interval::ONE,
        Some(whole @ 1..) => a.powi(whole.unsigned_abs()),
        Some(whole) => Interval::ONE / a.powi(whole.unsigned_abs().max(1)),
        None => a.pow(b),
    }
}
