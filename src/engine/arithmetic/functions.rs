//! The evaluable functions.

use std::cmp::Ordering;
use std::f64::consts;
use std::ops::{Add, Mul, Sub};

use dashu_base::{Abs, BitTest, Gcd, Signed, UnsignedAbs};

use super::Number;
use super::number::{LONG_BITS, MAX_INTEGER_BITS};
use crate::interval::{Function, Integer, Rational, exact};

pub enum Fault {
    Unknown,
    Type(&'static str, Number),
    Evaluation(&'static str),
    TooLarge,
}

type Evaluated = Result<Number, Fault>;

const ZERO_DIVISOR: Fault = Fault::Evaluation("zero_divisor");
const UNDEFINED: Fault = Fault::Evaluation("undefined");

/// The names of each arity, besides the elementary functions.
const NAMES: [&[&str]; 3] = [
    &[
        "pi",
        "e",
        "inf",
        "infinite",
        "nan",
        "epsilon",
        "max_integer",
        "min_integer",
    ],
    &[
        "-",
        "+",
        "\\",
        "truncate",
        "round",
        "integer",
        "float",
        "float_integer_part",
        "float_fractional_part",
        "rational",
        "rationalize",
        "numerator",
        "denominator",
        "msb",
        "succ",
    ],
    &[
        "+",
        "-",
        "*",
        "/",
        "//",
        "mod",
        "rem",
        "div",
        "rdiv",
        "min",
        "max",
        "**",
        "^",
        "gcd",
        ">>",
        "<<",
        "/\\",
        "\\/",
        "xor",
        "atan2",
        "atan",
        "log",
        "copysign",
        "nexttoward",
        "hypot",
    ],
];

pub fn names() -> impl Iterator<Item = &'static str> + Clone {
    NAMES
        .into_iter()
        .flatten()
        .copied()
        .chain(Function::ALL.into_iter().map(Function::name))
}

pub fn is_known(name: &str, arity: usize) -> bool {
    NAMES.get(arity).is_some_and(|names| names.contains(&name))
        || arity == 1 && Function::from_name(name).is_some()
}

/// Whether a function takes more than linear time on numbers that are, or become, very long.
pub fn may_take_long(name: &str, arguments: &[Number]) -> bool {
    match (name, arguments) {
        ("**" | "^", [base, Number::Small(exponent)]) if !base.is_float() => {
            base.bits().saturating_mul(exponent.unsigned_abs() as usize) > LONG_BITS
        }
        ("*" | "/" | "//" | "mod" | "rem" | "div" | "rdiv" | "gcd", [a, b]) => {
            a.bits()
                .min(b.bits())
                .saturating_mul(a.bits().max(b.bits()))
                > LONG_BITS * LONG_BITS
        }
        _ => false,
    }
}

pub fn apply(name: &str, arguments: &[Number]) -> Evaluated {
    let value = match arguments {
        [] => return constant(name),
        [a] => unary(name, a),
        [a, b] => binary(name, a, b),
        _ => Err(Fault::Unknown),
    }?;
    let given = |test: fn(f64) -> bool| {
        arguments
            .iter()
            .any(|argument| matches!(argument, Number::Float(value) if test(*value)))
    };
    match value {
        Number::Float(value) if value.is_nan() && !given(f64::is_nan) => Err(UNDEFINED),
        Number::Float(value) if value.is_infinite() && !given(f64::is_infinite) => {
            Err(Fault::Evaluation("float_overflow"))
        }
        Number::Big(_) if value.bits() > MAX_INTEGER_BITS => Err(Fault::TooLarge),
        Number::Fraction(_) if value.bits() > exact::MAX_BITS => Err(Fault::TooLarge),
        _ => Ok(value),
    }
}

fn constant(name: &str) -> Evaluated {
    Ok(Number::Float(match name {
        "pi" => consts::PI,
        "e" => consts::E,
        "inf" | "infinite" => f64::INFINITY,
        "nan" => f64::NAN,
        "epsilon" => f64::EPSILON,
        "max_integer" => return Ok(Number::Small(i64::MAX)),
        "min_integer" => return Ok(Number::Small(i64::MIN)),
        _ => return Err(Fault::Unknown),
    }))
}

fn integer(number: &Number) -> Result<Integer, Fault> {
    number
        .as_integer()
        .ok_or_else(|| Fault::Type("integer", number.clone()))
}

fn finite(number: &Number) -> Result<Rational, Fault> {
    number.exact().ok_or(UNDEFINED)
}

fn rational(number: &Number) -> Result<Rational, Fault> {
    if number.is_float() {
        Err(Fault::Type("rational", number.clone()))
    } else {
        finite(number)
    }
}

fn unary(name: &str, a: &Number) -> Evaluated {
    let x = a.to_float();
    let logarithm = |value: f64| {
        if x > 0.0 {
            Ok(Number::Float(value))
        } else {
            Err(UNDEFINED)
        }
    };
    Ok(match (name, a) {
        ("+", _) => a.clone(),
        ("-", Number::Float(_)) => Number::Float(-x),
        ("-", _) => (-finite(a)?).into(),
        ("abs", Number::Float(_)) => Number::Float(x.abs()),
        ("abs", _) => finite(a)?.abs().into(),
        ("sign", Number::Float(_)) => Number::Float(if x == 0.0 { x } else { x.signum() }),
        ("sign", _) => finite(a)?.signum().into(),
        ("floor", _) => finite(a)?.floor().into(),
        ("ceiling", _) => finite(a)?.ceil().into(),
        ("truncate", _) => finite(a)?.trunc().into(),
        ("round" | "integer", _) => finite(a)?.round().into(),
        ("float", _) => Number::Float(x),
        ("float_integer_part", _) => Number::Float(x.trunc()),
        ("float_fractional_part", _) => Number::Float(x.fract()),
        ("rationalize", Number::Float(_)) => {
            Rational::simplest_from_f64(x).ok_or(UNDEFINED)?.into()
        }
        ("rational" | "rationalize", _) => finite(a)?.into(),
        ("numerator", _) => rational(a)?.into_parts().0.into(),
        ("denominator", _) => Integer::from(rational(a)?.into_parts().1).into(),
        ("\\", _) => (!integer(a)?).into(),
        ("succ", _) => (integer(a)? + Integer::ONE).into(),
        ("msb", _) if x > 0.0 => Number::Small(integer(a)?.bit_len() as i64 - 1),
        ("log2", _) => logarithm(Function::Log2.at(x))?,
        ("log10", _) => logarithm(Function::Log10.at(x))?,
        ("log", _) => logarithm(Function::Log.at(x))?,
        _ => Number::Float(Function::from_name(name).ok_or(UNDEFINED)?.at(x)),
    })
}

fn binary(name: &str, a: &Number, b: &Number) -> Evaluated {
    let float =
        |function: fn(f64, f64) -> f64| Ok(Number::Float(function(a.to_float(), b.to_float())));
    let is_zero = |number: &Number| number.compare(&Number::Small(0)) == Some(Ordering::Equal);
    match name {
        "+" | "-" | "*" => ring(name, a, b),
        "/" | "//" | "mod" | "rem" | "div" | "rdiv" if is_zero(b) => {
            Err(if a.is_float() && is_zero(a) {
                UNDEFINED
            } else {
                ZERO_DIVISOR
            })
        }
        "/" if a.is_float() || b.is_float() => float(|x, y| x / y),
        "/" => {
            let quotient = Number::from(finite(a)? / finite(b)?);
            let inexact = matches!(
                (&quotient, a, b),
                (
                    Number::Fraction(_),
                    Number::Small(_) | Number::Big(_),
                    Number::Small(_) | Number::Big(_)
                )
            );
            Ok(if inexact {
                Number::Float(quotient.to_float())
            } else {
                quotient
            })
        }
        "rdiv" => Ok((rational(a)? / rational(b)?).into()),
        "min" | "max" => match a.compare(b) {
            Some(order) => Ok(if order.is_le() == (name == "min") {
                a
            } else {
                b
            }
            .clone()),
            None => Ok(Number::Float(f64::NAN)),
        },
        "**" | "^" => power(a, b),
        "atan2" | "atan" if is_zero(a) && is_zero(b) => Err(UNDEFINED),
        "atan2" | "atan" => float(f64::atan2),
        "log" => binary("/", &unary("log", b)?, &unary("log", a)?),
        "copysign" => float(f64::copysign),
        "hypot" => float(core_math::hypot),
        "nexttoward" => float(|x, y| match x.partial_cmp(&y) {
            Some(Ordering::Less) => x.next_up(),
            Some(Ordering::Greater) => x.next_down(),
            _ => y,
        }),
        _ => whole(name, integer(a)?, integer(b)?).map(Number::from),
    }
}

fn ring(name: &str, a: &Number, b: &Number) -> Evaluated {
    fn combine<T: Add<Output = T> + Sub<Output = T> + Mul<Output = T>>(
        name: &str,
        a: T,
        b: T,
    ) -> T {
        match name {
            "+" => a + b,
            "-" => a - b,
            _ => a * b,
        }
    }
    Ok(match (a.as_integer(), b.as_integer()) {
        _ if a.is_float() || b.is_float() => {
            Number::Float(combine(name, a.to_float(), b.to_float()))
        }
        (Some(a), Some(b)) => combine(name, a, b).into(),
        _ => combine(name, finite(a)?, finite(b)?).into(),
    })
}

fn whole(name: &str, a: Integer, b: Integer) -> Result<Integer, Fault> {
    let modulo = || {
        let remainder = &a % &b;
        if !remainder.is_zero() && remainder.is_negative() != b.is_negative() {
            remainder + &b
        } else {
            remainder
        }
    };
    Ok(match name {
        "//" => a / b,
        "rem" => a % b,
        "mod" => modulo(),
        "div" => (&a - modulo()) / &b,
        "gcd" if a.is_zero() || b.is_zero() => (a + b).abs(),
        "gcd" => a.gcd(b).into(),
        "/\\" => a & b,
        "\\/" => a | b,
        "xor" => a ^ b,
        "<<" | ">>" => {
            let places = usize::try_from((&b).unsigned_abs())
                .unwrap_or(usize::MAX)
                .min(MAX_INTEGER_BITS + 1);
            if (name == "<<") != b.is_negative() {
                a << places
            } else {
                a >> places
            }
        }
        _ => return Err(Fault::Unknown),
    })
}

fn power(base: &Number, exponent: &Number) -> Evaluated {
    let (x, y) = (base.to_float(), exponent.to_float());
    if x == 0.0 && y < 0.0 {
        return Err(ZERO_DIVISOR);
    }
    let Some(whole) = exponent.as_integer().filter(|_| !base.is_float()) else {
        return Ok(Number::Float(x.powf(y)));
    };
    match base.as_integer() {
        Some(integer) if x.abs() > 1.0 && y >= 0.0 => {
            if y * x.abs().log2().min(integer.bit_len() as f64) > MAX_INTEGER_BITS as f64 {
                return Err(Fault::TooLarge);
            }
            Ok(integer.pow(y as _).into())
        }

        Some(_) if x.abs() > 1.0 => Ok(Number::Float(x.powf(y))),
        _ => exact::power(&finite(base)?, &whole)
            .map(Number::from)
            .ok_or(Fault::TooLarge),
    }
}
