//! Sorts, what a term is lowered to, and how a model writes it.

use std::fmt;

use dashu_base::Abs;

use crate::interval::{Format, Grid, Integer, Mode, Rational};
use crate::ir::NodeId;
use crate::ir::float::FloatValue;

/// A rounding mode is its place here.
pub const MODES: [(&str, &str, Mode); 5] = [
    ("RNE", "roundNearestTiesToEven", Mode::Nearest),
    ("RNA", "roundNearestTiesToAway", Mode::Away),
    ("RTP", "roundTowardPositive", Mode::Up),
    ("RTN", "roundTowardNegative", Mode::Down),
    ("RTZ", "roundTowardZero", Mode::Zero),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Bool,
    Real,
    Mode,
    Float(Format),
    Bits(usize),
}

/// A formula in each form that it has.
#[derive(Clone, Copy, Debug, Default)]
pub struct Formula {
    pub over_floats: Option<FloatValue>,
    /// Its negation and itself, each with no negation inside.
    pub over_reals: Option<[NodeId; 2]>,
}

#[derive(Clone, Debug)]
pub enum Value {
    Bool(Formula),
    Real(NodeId),
    Mode(FloatValue),
    Float(FloatValue, Format),
    /// A literal, with its width.
    Bits(Integer, usize),
}

impl Value {
    pub fn sort(&self) -> Sort {
        match *self {
            Value::Bool(_) => Sort::Bool,
            Value::Real(_) => Sort::Real,
            Value::Mode(_) => Sort::Mode,
            Value::Float(_, format) => Sort::Float(format),
            Value::Bits(_, width) => Sort::Bits(width),
        }
    }
}

impl fmt::Display for Sort {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Sort::Bool => out.write_str("Bool"),
            Sort::Real => out.write_str("Real"),
            Sort::Mode => out.write_str("RoundingMode"),
            Sort::Float(format) => write!(
                out,
                "(_ FloatingPoint {} {})",
                format.grid().exponent_bits(),
                format.grid().precision
            ),
            Sort::Bits(width) => write!(out, "(_ BitVec {width})"),
        }
    }
}

pub fn float_literal(x: f64, grid: Grid) -> String {
    let (exponent, fraction) = (grid.exponent_bits() as usize, grid.precision as usize - 1);
    if x.is_nan() {
        return format!("(_ NaN {exponent} {})", grid.precision);
    }
    let bits = format!(
        "{:0width$b}",
        grid.rank(x.abs()),
        width = exponent + fraction
    );
    format!(
        "(fp #b{} #b{} #b{})",
        u8::from(x.is_sign_negative()),
        &bits[..exponent],
        &bits[exponent..]
    )
}

pub fn real_literal(value: &Rational) -> String {
    let size = match (value.numerator().clone().abs(), value.is_int()) {
        (above, true) => format!("{above}.0"),
        (above, false) => format!("(/ {above}.0 {}.0)", value.denominator()),
    };
    if *value < Rational::ZERO {
        format!("(- {size})")
    } else {
        size
    }
}
