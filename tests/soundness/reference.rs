//! The language's arithmetic in `astro-float`, which shares no code with Boxlog.
//!
//! A value carries an estimate of its error, found by moving each operand by its own. Whatever
//! lies within that of an edge or a jump is unknown, and no verdict rests on it.

use std::cell::RefCell;

use astro_float::{BigFloat, Consts, RoundingMode};

const BITS: usize = 192;
const NEAREST: RoundingMode = RoundingMode::ToEven;
/// Exact sums and products stop being kept whole at this many bits.
const MOST_BITS: usize = 8_192;
/// Values stay below two to this power, and above its reciprocal: far past the doubles.
const MOST_EXPONENT: i32 = 4_000;

thread_local! {
    static CONSTANTS: RefCell<Consts> = RefCell::new(Consts::new().unwrap());
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    Undefined,
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Real {
    value: BigFloat,
    error: BigFloat,
}

pub type Outcome = Result<Real, Failure>;

/// `BigFloat::from_f64` is not relied on for subnormals.
fn big(x: f64) -> BigFloat {
    if x != 0.0 && x.abs() < f64::MIN_POSITIVE {
        let lift = 2f64.powi(100);
        return big(x * lift).mul_full_prec(&big(lift.recip()));
    }
    BigFloat::from_f64(x, 64)
}

fn sum(a: &BigFloat, b: &BigFloat) -> BigFloat {
    match (a.is_zero(), b.is_zero()) {
        (true, _) => b.clone(),
        (_, true) => a.clone(),
        _ => a.add_full_prec(b),
    }
}

impl Real {
    pub fn exact(x: f64) -> Real {
        Real {
            value: big(x),
            error: big(0.0),
        }
    }

    /// Whether the value is surely below `x`.
    pub fn is_below(&self, x: f64) -> bool {
        sum(&self.value, &self.error) < big(x)
    }

    /// Whether the value is surely above `x`.
    pub fn is_above(&self, x: f64) -> bool {
        sum(&self.value, &self.error.neg()) > big(x)
    }

    pub fn is_exact(&self) -> bool {
        self.error.is_zero()
    }
}

/// An operation of the language, by its name. Relations give 0 or 1.
pub fn apply(name: &str, operands: &[Real]) -> Outcome {
    let values: Vec<BigFloat> = operands
        .iter()
        .map(|operand| operand.value.clone())
        .collect();
    let is_sharp = operands.iter().all(Real::is_exact);
    let mut result =
        at(name, &values).map_err(|failure| if is_sharp { failure } else { Failure::Unknown })?;
    for (index, operand) in operands
        .iter()
        .enumerate()
        .filter(|(_, operand)| !operand.is_exact())
    {
        // Past this the error is no small move, and a period or a pole could hide within it.
        let is_periodic = matches!(name, "sin" | "cos" | "tan");
        if operand.error.mul_full_prec(&big(1e6))
            > if is_periodic {
                big(1.0)
            } else {
                operand.value.abs()
            }
            && !is_calm(name)
        {
            return Err(Failure::Unknown);
        }
        let reach = operands.iter().fold(operand.error.clone(), |reach, other| {
            if is_jump(name) {
                sum(&reach, &other.error)
            } else {
                reach
            }
        });
        for shift in [reach.clone(), reach.neg()] {
            let mut moved = values.clone();
            moved[index] = sum(&moved[index], &shift);
            let change = sum(
                &at(name, &moved).or(Err(Failure::Unknown))?.value,
                &result.value.neg(),
            )
            .abs();
            if (is_jump(name) && !change.is_zero()) || (name == "tan" && change > big(1e-3)) {
                return Err(Failure::Unknown);
            }
            result.error = result
                .error
                .add(&change.mul_full_prec(&big(4.0)), 64, RoundingMode::Up);
        }
        if matches!(name, "==" | "=\\=") && sum(&values[0], &values[1].neg()).abs() <= reach {
            return Err(Failure::Unknown);
        }
    }
    Ok(result)
}

fn is_calm(name: &str) -> bool {
    matches!(name, "+" | "-" | "abs" | "min" | "max") || is_jump(name)
}

fn is_jump(name: &str) -> bool {
    matches!(
        name,
        "floor" | "ceiling" | "sign" | "<" | "=<" | ">" | ">=" | "==" | "=\\="
    )
}

fn at(name: &str, operands: &[BigFloat]) -> Outcome {
    let truth = |holds: bool| big(f64::from(holds));
    let (zero, one) = (big(0.0), big(1.0));
    let exact = match (name, operands) {
        ("+", [a, b]) => sum(a, b),
        ("-", [a, b]) => sum(a, &b.neg()),
        ("-", [a]) => a.neg(),
        ("*", [a, b]) if a.is_zero() || b.is_zero() => zero,
        ("*", [a, b]) => a.mul_full_prec(b),
        ("abs", [a]) => a.abs(),
        ("min", [a, b]) => if a < b { a } else { b }.clone(),
        ("max", [a, b]) => if a > b { a } else { b }.clone(),
        ("sign", [a]) => big(f64::from(*a > zero) - f64::from(*a < zero)),
        ("floor", [a]) => a.floor(),
        ("ceiling", [a]) => a.ceil(),
        ("<", [a, b]) | (">", [b, a]) => truth(a < b),
        ("=<", [a, b]) | (">=", [b, a]) => truth(a <= b),
        ("==", [a, b]) => truth(a.cmp(b) == Some(0)),
        ("=\\=", [a, b]) => truth(a.cmp(b) != Some(0)),
        ("**", [_, b]) if b.is_zero() => one,
        _ => return CONSTANTS.with_borrow_mut(|constants| rounded(name, operands, constants)),
    };
    let is_long = exact
        .mantissa_max_bit_len()
        .is_none_or(|bits| bits > MOST_BITS);
    if is_long {
        Err(Failure::Unknown)
    } else {
        in_range(Real {
            value: exact,
            error: big(0.0),
        })
    }
}

fn in_range(real: Real) -> Outcome {
    let fits = real
        .value
        .exponent()
        .is_some_and(|exponent| exponent.abs() < MOST_EXPONENT);
    if fits {
        Ok(real)
    } else {
        Err(Failure::Unknown)
    }
}

fn rounded(name: &str, operands: &[BigFloat], constants: &mut Consts) -> Outcome {
    let (zero, one) = (big(0.0), big(1.0));
    let value = match (name, operands) {
        ("pi", []) => constants.pi(BITS, NEAREST),
        ("/", [_, b]) if b.is_zero() => return Err(Failure::Undefined),
        ("/", [a, b]) => a.div(b, BITS, NEAREST),
        ("**", [a, b]) if (a.is_zero() && *b < zero) || (*a < zero && !b.is_int()) => {
            return Err(Failure::Undefined);
        }
        ("**", [a, _]) if a.is_zero() => zero,
        ("**", [a, b]) => {
            let exponent = a
                .abs()
                .ln(2 * BITS, NEAREST, constants)
                .mul(b, 2 * BITS, NEAREST);
            let size = rounded("exp", &[exponent], constants)?.value;
            if *a < zero && !b.mul_full_prec(&big(0.5)).is_int() {
                size.neg()
            } else {
                size
            }
        }
        ("atan2", [y, x]) if y.is_zero() && x.is_zero() => return Err(Failure::Undefined),
        ("atan2", [y, x]) => {
            let half_turn = constants
                .pi(BITS, NEAREST)
                .mul_full_prec(&big(if *y < zero { -1.0 } else { 1.0 }));
            if x.is_zero() {
                half_turn.mul_full_prec(&big(0.5))
            } else {
                let angle = rounded("atan", &[y.div(x, BITS, NEAREST)], constants)?.value;
                if *x < zero {
                    sum(&angle, &half_turn)
                } else {
                    angle
                }
            }
        }
        ("sqrt", [a]) if *a < zero => return Err(Failure::Undefined),
        ("log", [a]) if *a <= zero => return Err(Failure::Undefined),
        ("asin" | "acos", [a]) if a.abs() > one => return Err(Failure::Undefined),
        ("acosh", [a]) if *a < one => return Err(Failure::Undefined),
        ("atanh", [a]) if a.abs() >= one => return Err(Failure::Undefined),
        ("exp" | "sinh" | "cosh", [a]) if a.abs() > big(2_000.0) => return Err(Failure::Unknown),
        ("exp" | "cos" | "cosh", [a]) if a.is_zero() => return Ok(Real::exact(1.0)),
        ("log" | "acos" | "acosh", [a]) if a.cmp(&one) == Some(0) => zero,
        (_, [a]) => function(name, a, constants),
        _ => unreachable!("{name}"),
    };
    let is_exact = match (name, operands) {
        ("/", [a, b]) => value.mul_full_prec(b).cmp(a) == Some(0),
        ("sqrt", [a]) => value.mul_full_prec(&value).cmp(a) == Some(0),
        _ => false,
    };
    let error = value.abs().mul_full_prec(&big(if is_exact {
        0.0
    } else {
        2f64.powi(16 - BITS as i32)
    }));
    in_range(Real { value, error })
}

fn function(name: &str, a: &BigFloat, constants: &mut Consts) -> BigFloat {
    // Rounding correctly is slow where the result is all but a short number, so that is left out.
    let (bits, mode) = (BITS + 64, RoundingMode::None);
    match name {
        "sqrt" => a.sqrt(BITS, NEAREST),
        "exp" => a.exp(bits, mode, constants),
        "log" => a.ln(bits, mode, constants),
        "sin" => a.sin(bits, mode, constants),
        "cos" => a.cos(bits, mode, constants),
        "tan" => a.tan(bits, mode, constants),
        "asin" => a.asin(bits, mode, constants),
        "acos" => a.acos(bits, mode, constants),
        "atan" => a.atan(bits, mode, constants),
        "sinh" => a.sinh(bits, mode, constants),
        "cosh" => a.cosh(bits, mode, constants),
        "tanh" => a
            .clamp(&big(-500.0), &big(500.0))
            .tanh(bits, mode, constants),
        "asinh" => a.asinh(bits, mode, constants),
        "acosh" => a.acosh(bits, mode, constants),
        "atanh" => a.atanh(bits, mode, constants),
        _ => unreachable!("{name}"),
    }
}
