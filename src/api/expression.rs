//! Expressions and constraints that are built with operators, and no text.

use std::iter::{Product, Sum};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{fmt, ops};

use crate::interval::{Format, Function, Rational, exact};
use crate::ir::{Kind, Relation};

/// A real expression, which means what it does between braces in a model. Clones are cheap, and are
/// the same expression.
///
/// Operators take expressions, references to them, and numbers. An `f64` means exactly that double: one
/// tenth is `Expr::decimal("0.1")`. A fault, such as a NaN, is reported when a problem is solved.
#[derive(Clone)]
#[must_use]
pub struct Expr(pub(super) Arc<Node>);

pub(super) struct Node {
    pub operator: Operator,
    pub operands: Vec<Expr>,
}

pub(super) enum Operator {
    Variable(Declaration),
    Number(Rational),
    Pi,
    Fault(String),
    /// Its first operand is subtracted from the others if this is set.
    Sum {
        negates_first: bool,
    },
    Product,
    Quotient,
    Power,
    Apply(Function),
    Atan2,
    Min,
    Max,
    /// 1 where its first operand so compares with its second, and 0 elsewhere.
    Compare(Relation),
    Not,
}

pub(super) struct Declaration {
    /// Variables come in answers in the order in which they were made.
    pub serial: u64,
    pub name: String,
    pub kind: Kind,
    /// Whether it has a lower and an upper bound. Those are its operands.
    pub is_bounded: [bool; 2],
}

/// The numbers that a variable may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// The real numbers.
    Real,
    /// The whole numbers.
    Integer,
    /// The finite numbers of IEEE 754's binary32. Arithmetic on them is still exact.
    Float32,
    /// The same for binary64.
    Float64,
}

impl Drop for Node {
    /// A sum that was built in a loop is as deep as it is long, so this must not recurse.
    fn drop(&mut self) {
        while let Some(Expr(operand)) = self.operands.pop() {
            if let Some(mut last) = Arc::into_inner(operand) {
                self.operands.append(&mut last.operands);
            }
        }
    }
}

fn node(operator: Operator, operands: impl IntoIterator<Item = Expr>) -> Expr {
    Expr(Arc::new(Node {
        operator,
        operands: operands.into_iter().collect(),
    }))
}

fn fault(message: String) -> Expr {
    node(Operator::Fault(message), [])
}

macro_rules! named_functions {
    ($($method:ident: $function:ident, $doc:literal;)*) => {
        $(#[doc = $doc]
        pub fn $method(&self) -> Expr {
            node(Operator::Apply(Function::$function), [self.clone()])
        })*
    };
}

macro_rules! comparisons {
    ($($method:ident: $relation:ident, $first:literal, $doc:literal;)*) => {
        $(#[doc = $doc]
        pub fn $method(&self, other: impl Into<Expr>) -> Constraint {
            let mut operands = [self.clone(), other.into()];
            operands.swap(0, $first);
            Constraint(node(Operator::Compare(Relation::$relation), operands))
        })*
    };
}

impl Expr {
    /// A new real variable from `lo` to `hi`, both included. Either may be infinite.
    pub fn real(name: &str, lo: impl Into<f64>, hi: impl Into<f64>) -> Expr {
        let (lo, hi) = (lo.into(), hi.into());
        if !(lo <= hi && lo < f64::INFINITY && hi > f64::NEG_INFINITY) {
            return fault(format!(
                "the variable {name} has no value from {lo} to {hi}"
            ));
        }
        let [lo, hi] = [lo, hi].map(|bound| bound.is_finite().then(|| bound.into()));
        Expr::variable(name, Domain::Real, lo, hi)
    }

    /// A new whole variable from `lo` to `hi`, both included. A boolean goes from 0 to 1.
    pub fn integer(name: &str, lo: i64, hi: i64) -> Expr {
        Expr::variable(name, Domain::Integer, Some(lo.into()), Some(hi.into()))
    }

    /// A new variable, between bounds that hold no variable. They are included, and are exact.
    pub fn variable(name: &str, domain: Domain, lo: Option<Expr>, hi: Option<Expr>) -> Expr {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let declaration = Declaration {
            serial: MADE.fetch_add(1, Ordering::Relaxed),
            name: name.to_owned(),
            kind: match domain {
                Domain::Real => Kind::Real,
                Domain::Integer => Kind::Integer,
                Domain::Float32 => Kind::Float(Format::Single),
                Domain::Float64 => Kind::Float(Format::Double),
            },
            is_bounded: [lo.is_some(), hi.is_some()],
        };
        node(Operator::Variable(declaration), lo.into_iter().chain(hi))
    }

    /// The exact value of a numeral such as `-0.1` or `6.02e23`.
    pub fn decimal(numeral: &str) -> Expr {
        match exact::parse_decimal(numeral) {
            Some(value) => node(Operator::Number(value), []),
            None => fault(format!(
                "{numeral:?} is no decimal numeral, or too large to hold"
            )),
        }
    }

    /// The real number, not the double next to it.
    pub fn pi() -> Expr {
        node(Operator::Pi, [])
    }

    /// A variable's name, by which answers give its value.
    pub fn name(&self) -> Option<&str> {
        match &self.0.operator {
            Operator::Variable(declared) => Some(&declared.name),
            _ => None,
        }
    }

    /// `self**exponent`.
    pub fn pow(&self, exponent: impl Into<Expr>) -> Expr {
        node(Operator::Power, [self.clone(), exponent.into()])
    }

    /// The lesser of two.
    pub fn min(&self, other: impl Into<Expr>) -> Expr {
        node(Operator::Min, [self.clone(), other.into()])
    }

    /// The greater of two.
    pub fn max(&self, other: impl Into<Expr>) -> Expr {
        node(Operator::Max, [self.clone(), other.into()])
    }

    /// The angle of the point `(x, self)`.
    pub fn atan2(&self, x: impl Into<Expr>) -> Expr {
        node(Operator::Atan2, [self.clone(), x.into()])
    }

    /// Any function of one argument, by its name in the language: `x.apply("tanh")`.
    pub fn apply(&self, name: &str) -> Expr {
        match Function::from_name(name) {
            Some(function) => node(Operator::Apply(function), [self.clone()]),
            None => fault(format!("there is no function {name} of one argument")),
        }
    }

    named_functions! {
        sqrt: Sqrt, "The square root.";
        abs: Abs, "The magnitude.";
        exp: Exp, "The exponential.";
        ln: Log, "The natural logarithm.";
        sin: Sin, "The sine.";
        cos: Cos, "The cosine.";
        tan: Tan, "The tangent.";
    }

    comparisons! {
        equals: Equal, 0, "`self == other`.";
        differs_from: Unequal, 0, "`self =\\= other`.";
        at_most: AtMost, 0, "`self =< other`.";
        at_least: AtMost, 1, "`self >= other`.";
        below: Below, 0, "`self < other`.";
        above: Below, 1, "`self > other`.";
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.operator {
            Operator::Variable(declared) => out.write_str(&declared.name),
            Operator::Number(value) => write!(out, "{value}"),
            _ => out.debug_struct("Expr").finish_non_exhaustive(),
        }
    }
}

/// In the notation of a model, with its constants folded.
impl fmt::Display for Expr {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match super::problem::lower_all(&[self]) {
            Ok((problem, lowered)) => out.write_str(&problem.show(lowered.of(self))),
            Err(error) => write!(out, "<{error}>"),
        }
    }
}

impl From<&Expr> for Expr {
    fn from(expression: &Expr) -> Expr {
        expression.clone()
    }
}

impl From<f64> for Expr {
    fn from(x: f64) -> Expr {
        match exact::from_f64(x) {
            Some(value) => node(Operator::Number(value), []),
            None => fault(format!("{x} is not a real number")),
        }
    }
}

impl From<i64> for Expr {
    fn from(whole: i64) -> Expr {
        node(Operator::Number(whole.into()), [])
    }
}

impl From<i32> for Expr {
    fn from(whole: i32) -> Expr {
        i64::from(whole).into()
    }
}

const PLUS: Operator = Operator::Sum {
    negates_first: false,
};
const MINUS: Operator = Operator::Sum {
    negates_first: true,
};

macro_rules! operators {
    ($($name:ident $method:ident $assign:ident $assigner:ident: |$a:ident, $b:ident| $make:expr;)*) => {$(
        operators!(@left $name $method |$a, $b| $make; Expr, &Expr);
        operators!(@right $name $method Expr; f64, i32);
        operators!(@right $name $method &Expr; f64, i32);

        impl<T: Into<Expr>> ops::$assign<T> for Expr {
            fn $assigner(&mut self, other: T) {
                *self = ops::$name::$method(&*self, other);
            }
        }
    )*};
    (@left $name:ident $method:ident |$a:ident, $b:ident| $make:expr; $($left:ty),*) => {$(
        impl<T: Into<Expr>> ops::$name<T> for $left {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                let ($a, $b) = (Expr::from(self), other.into());
                $make
            }
        }
    )*};
    (@right $name:ident $method:ident $right:ty; $($number:ty),*) => {$(
        impl ops::$name<$right> for $number {
            type Output = Expr;

            fn $method(self, other: $right) -> Expr {
                ops::$name::$method(Expr::from(self), other)
            }
        }
    )*};
}

operators! {
    Add add AddAssign add_assign: |a, b| node(PLUS, [a, b]);
    Sub sub SubAssign sub_assign: |a, b| node(MINUS, [b, a]);
    Mul mul MulAssign mul_assign: |a, b| node(Operator::Product, [a, b]);
    Div div DivAssign div_assign: |a, b| node(Operator::Quotient, [a, b]);
}

impl ops::Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        node(MINUS, [self])
    }
}

impl ops::Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        -self.clone()
    }
}

impl<T: Into<Expr>> Sum<T> for Expr {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Expr {
        node(PLUS, terms.map(Into::into))
    }
}

impl<T: Into<Expr>> Product<T> for Expr {
    fn product<I: Iterator<Item = T>>(factors: I) -> Expr {
        node(Operator::Product, factors.map(Into::into))
    }
}

/// A comparison, or comparisons joined by `&`, `|` and `!`. A comparison is false where one of its
/// sides is undefined. As an [`Expr`], a constraint is 1 where it holds and 0 elsewhere.
#[derive(Clone, Debug)]
#[must_use]
pub struct Constraint(pub(super) Expr);

impl From<Constraint> for Expr {
    fn from(constraint: Constraint) -> Expr {
        constraint.0
    }
}

impl ops::BitAnd for Constraint {
    type Output = Constraint;

    fn bitand(self, other: Constraint) -> Constraint {
        Constraint(self.0.min(other))
    }
}

impl ops::BitOr for Constraint {
    type Output = Constraint;

    fn bitor(self, other: Constraint) -> Constraint {
        Constraint(self.0.max(other))
    }
}

impl ops::Not for Constraint {
    type Output = Constraint;

    fn not(self) -> Constraint {
        Constraint(node(Operator::Not, [self.0]))
    }
}
