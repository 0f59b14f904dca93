//! The values that answers bind.

use super::Error;
use crate::interval::{Rational, exact};
use crate::{engine, report};

/// Data for a goal's variable, which is never read as source.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Term {
    /// Exactly this double.
    Float(f64),
    /// Exactly what a numeral such as `7`, `-0.1` or `1/3` says.
    Number(String),
    /// An atom.
    Text(String),
    /// A list.
    List(Vec<Term>),
    /// A name and at least one argument.
    Compound(String, Vec<Term>),
}

impl Term {
    pub(super) fn in_full(&self) -> Result<engine::Value, Error> {
        let all = |terms: &[Term]| {
            terms
                .iter()
                .map(Term::in_full)
                .collect::<Result<Vec<_>, _>>()
        };
        Ok(match self {
            Term::Float(x) if x.is_nan() => return Err(Error::saying("NaN is not a number")),
            Term::Float(x) => engine::Value::Float(*x),
            Term::Number(numeral) => {
                let (above, below) = numeral.split_once('/').unwrap_or((numeral, "1"));
                let below = exact::parse_decimal(below).filter(|below| *below != Rational::ZERO);
                let value = exact::parse_decimal(above)
                    .zip(below)
                    .map(|(above, below)| above / below);
                engine::Value::Rational(value.ok_or_else(|| {
                    Error::saying(format!("{numeral:?} is no numeral, or too large to hold"))
                })?)
            }
            Term::Text(text) => engine::Value::Atom(text.clone()),
            Term::List(items) => engine::Value::List(all(items)?),
            Term::Compound(name, arguments)
                if (1..=engine::MAX_ARITY).contains(&arguments.len()) =>
            {
                engine::Value::Compound(name.clone(), all(arguments)?)
            }
            Term::Compound(name, _) => {
                return Err(Error::saying(format!(
                    "the term {name} must have from 1 to {} arguments",
                    engine::MAX_ARITY
                )));
            }
        })
    }
}

/// The value of a variable in an answer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// No value and no constraint.
    Unbound,
    /// A whole number.
    Integer(i64),
    /// The decimal digits of a whole number that an `i64` cannot hold.
    BigInteger(String),
    /// A float, or the double nearest to a decimal that was typed in the model.
    Float(f64),
    /// The lower and upper bound of a constrained variable, or of a rational.
    Interval(f64, f64),
    /// An atom or a string.
    Text(String),
    /// A proper list.
    List(Vec<Value>),
    /// Any other term: its name and its arguments.
    Compound(String, Vec<Value>),
}

impl Value {
    pub(super) fn new(value: &engine::Value) -> Self {
        let all = |values: &[engine::Value]| values.iter().map(Self::new).collect();
        match value {
            engine::Value::Unbound(_) => Self::Unbound,
            engine::Value::Integer(n) => {
                i64::try_from(n).map_or_else(|_| Self::BigInteger(n.to_string()), Self::Integer)
            }
            engine::Value::Float(x) | engine::Value::Decimal(_, x) => Self::Float(*x),
            engine::Value::Rational(_) | engine::Value::Interval(_) => report::enclosure(value)
                .map_or(Self::Unbound, |sides| {
                    Self::Interval(sides.lo(), sides.hi())
                }),
            engine::Value::Atom(text) | engine::Value::String(text) | engine::Value::Text(text) => {
                Self::Text(text.clone())
            }
            engine::Value::List(items) => Self::List(all(items)),
            engine::Value::Compound(name, arguments) => {
                Self::Compound(name.clone(), all(arguments))
            }
        }
    }

    pub(super) fn enclosing(value: &engine::Value) -> Self {
        let all = |values: &[engine::Value]| values.iter().map(Self::enclosing).collect();
        match value {
            engine::Value::Decimal(exact, _) => Self::new(&engine::Value::Rational(exact.clone())),
            engine::Value::List(items) => Self::List(all(items)),
            engine::Value::Compound(name, arguments) => {
                Self::Compound(name.clone(), all(arguments))
            }
            _ => Self::new(value),
        }
    }

    /// Doubles that enclose a number or an interval. A root may come as either.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        let whole = match self {
            Self::Interval(lo, hi) => return Some((*lo, *hi)),
            Self::Float(x) => return Some((*x, *x)),
            Self::Integer(n) => (*n).into(),
            Self::BigInteger(digits) => digits.parse().ok()?,
            _ => return None,
        };
        report::enclosure(&engine::Value::Integer(whole)).map(|sides| (sides.lo(), sides.hi()))
    }
}
