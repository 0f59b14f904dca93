//! Random expressions over every operator of the language.

use std::fmt;

use fastrand::Rng;

use crate::reference::{self, Failure, Outcome, Real};

const FUNCTIONS: [&str; 20] = [
    "-", "sqrt", "abs", "sign", "floor", "ceiling", "exp", "log", "sin", "cos", "tan", "asin",
    "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
];
const RELATIONS: [&str; 6] = ["<", "=<", ">", ">=", "==", "=\\="];

#[derive(Clone, Debug)]
pub enum Expression {
    Number(f64),
    Variable(usize),
    Apply(&'static str, Vec<Expression>),
}

use Expression::{Apply, Number, Variable};

pub fn call<const N: usize>(name: &'static str, operands: [Expression; N]) -> Expression {
    Apply(name, operands.into())
}

/// Mostly a small round number, since those meet the edges and jumps of functions.
pub fn number(rng: &mut Rng) -> f64 {
    let size = match rng.u8(..20) {
        0 => f64::from(rng.u8(1..16)) * 2f64.powi(rng.i32(-1020..1018)),
        1 => f64::from(rng.u8(1..16)) * 2f64.powi(rng.i32(-60..60)),
        2 => 0.0,
        3..=7 => rng.f64() * 4.0,
        8..=12 => f64::from(rng.u8(1..4)),
        _ => f64::from(rng.u8(1..33)) / 8.0,
    };
    if rng.u8(..3) == 0 { 0.0 - size } else { size }
}

/// Draws expressions that share parts, as those of real models do.
pub struct Generator {
    variables: usize,
    is_polynomial: bool,
    parts: Vec<Expression>,
}

impl Generator {
    pub fn new(rng: &mut Rng, variables: usize) -> Generator {
        Generator {
            variables,
            is_polynomial: rng.u8(..4) == 0,
            parts: Vec::new(),
        }
    }

    pub fn expression(&mut self, rng: &mut Rng, depth: u32) -> Expression {
        if depth == 0 {
            return match rng.u8(..24) {
                0 => call("pi", []),
                1 => call("/", [Number(number(rng)), Number(10.0)]),
                2..=6 => Number(number(rng)),
                _ => Variable(rng.usize(..self.variables)),
            };
        }
        if !self.parts.is_empty() && rng.u8(..6) == 0 {
            return self.parts[rng.usize(..self.parts.len())].clone();
        }
        let kind = rng.u8(..if self.is_polynomial { 11 } else { 24 });
        let first = self.expression(rng, depth - 1);
        let mut other = |rng: &mut Rng| {
            let depth = rng.u32(..depth);
            self.expression(rng, depth)
        };
        let result = match kind {
            0..=2 => call("+", [other(rng), first]),
            3..=5 => call("-", [first, other(rng)]),
            6..=8 => call("*", [other(rng), first]),
            9 | 10 => call("**", [first, Number(rng.u8(2..5).into())]),
            11 => call("/", [first, other(rng)]),
            12 => call("/", [other(rng), first]),
            13 => call("**", [first, Number(f64::from(rng.i8(-6..6)) / 2.0)]),
            14 | 15 => call(
                ["**", "min", "max", "atan2"][rng.usize(..4)],
                [first, other(rng)],
            ),
            16 if rng.bool() => call(RELATIONS[rng.usize(..6)], [first, other(rng)]),
            _ => call(FUNCTIONS[rng.usize(..FUNCTIONS.len())], [first]),
        };
        self.parts.push(result.clone());
        result
    }

    /// A relation between two random sides.
    pub fn relation(&mut self, rng: &mut Rng) -> Expression {
        call(
            RELATIONS[rng.usize(..6)],
            [self.expression(rng, 2), self.expression(rng, 1)],
        )
    }
}

impl Expression {
    pub fn replace(&self, variable: &dyn Fn(usize) -> Expression) -> Expression {
        match self {
            Number(_) => self.clone(),
            Variable(index) => variable(*index),
            Apply(name, operands) => Apply(
                name,
                operands
                    .iter()
                    .map(|operand| operand.replace(variable))
                    .collect(),
            ),
        }
    }

    /// The same expression with numbers for its variables, if it is known to be defined there.
    pub fn fixed_at(&self, point: &[f64]) -> Option<Expression> {
        self.value(point)
            .ok()
            .map(|_| self.replace(&|index| Number(point[index])))
    }

    pub fn value(&self, point: &[f64]) -> Outcome {
        let (name, operands) = match self {
            Number(x) => return Ok(Real::exact(*x)),
            Variable(index) => return Ok(Real::exact(point[*index])),
            Apply(name, operands) => (*name, operands),
        };
        let values: Result<Vec<Real>, Failure> = operands
            .iter()
            .map(|operand| operand.value(point))
            .collect();
        match (name, values) {
            (_, Err(Failure::Undefined)) if RELATIONS.contains(&name) => Ok(Real::exact(0.0)),
            (_, Err(failure)) => Err(failure),
            ("~", Ok(values)) => reference::apply("==", &[values[0].clone(), Real::exact(0.0)]),
            ("and", Ok(values)) => reference::apply("min", &values),
            ("or", Ok(values)) => reference::apply("max", &values),
            ("xor", Ok(values)) => reference::apply("=\\=", &values),
            ("->", Ok(values)) => reference::apply("=<", &values),
            (_, Ok(values)) => reference::apply(name, &values),
        }
    }

    /// Whether a constraint holds at a point, if the reference can tell.
    pub fn holds(&self, point: &[f64]) -> Option<bool> {
        self.value(point).ok().map(|truth| truth.is_above(0.5))
    }
}

/// Exactly this double: in decimal if that is short, and otherwise in hexadecimal.
pub fn literal(x: f64) -> String {
    let (sign, bits) = (if x < 0.0 { "-" } else { "" }, x.abs().to_bits());
    if x.is_infinite() {
        format!("{sign}inf")
    } else if x.abs() < 1e6 && (x * 256.0).fract() == 0.0 {
        format!("{sign}{}", x.abs())
    } else {
        let fraction = format!("{:012x}", bits << 12 >> 16);
        let (lead, exponent) = if x.is_normal() {
            (1, (bits >> 52) as i32 - 1023)
        } else {
            (0, -1022)
        };
        format!("{sign}0x{lead}.{fraction}{:x}p{exponent}", bits & 15)
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Number(x) if *x < 0.0 => write!(out, "({})", literal(*x)),
            Number(x) => out.write_str(&literal(*x)),
            Variable(index) => write!(out, "X{index}"),
            Apply(name, operands) => match (&operands[..], *name) {
                ([], _) => out.write_str(name),
                ([a], _) => write!(out, "({name}({a}))"),
                ([a, b], "min" | "max" | "atan2") => write!(out, "{name}({a}, {b})"),
                (_, _) => write!(out, "({} {name} {})", operands[0], operands[1]),
            },
        }
    }
}
