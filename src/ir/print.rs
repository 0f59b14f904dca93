//! Expressions in source notation.

use std::cell::Cell;

use dashu_base::Abs;

use super::{Constraint, Dag, Node, NodeId, Relation, Term, VarId};
use crate::interval::Rational;

/// Deeper parts print as `...`, which keeps the recursion shallow.
const DEPTH_LIMIT: u32 = 100;
/// Sharing can make the text of a small DAG exponentially long, so further nodes print as `...`.
const NODE_LIMIT: u32 = 200_000;
/// A fraction with a longer decimal expansion prints as a quotient.
const DECIMAL_PLACES: usize = 30;

/// How tightly an expression's text holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Sum,
    Product,
    Power,
    Atom,
}

struct Printer<'a> {
    dag: &'a Dag,
    name: &'a dyn Fn(VarId) -> String,
    printed: Cell<u32>,
}

impl Dag {
    pub fn show(&self, id: NodeId, name: &dyn Fn(VarId) -> String) -> String {
        Printer {
            dag: self,
            name,
            printed: Cell::new(0),
        }
        .node(id, Level::Sum, 0)
    }

    pub fn show_constraint(
        &self,
        constraint: Constraint,
        name: &dyn Fn(VarId) -> String,
    ) -> String {
        Printer {
            dag: self,
            name,
            printed: Cell::new(0),
        }
        .constraint(constraint, 0)
    }
}

impl Printer<'_> {
    fn constraint(&self, constraint: Constraint, depth: u32) -> String {
        let (symbol, mirrored) = match constraint.relation {
            Relation::Equal => ("==", "=="),
            Relation::Unequal => ("=\\=", "=\\="),
            Relation::AtMost => ("=<", ">="),
            Relation::Below => ("<", ">"),
        };
        let Node::Sum { constant, terms } = self.dag.node(constraint.expression) else {
            return format!(
                "{} {symbol} 0",
                self.node(constraint.expression, Level::Sum, depth)
            );
        };
        if terms.iter().any(|term| term.coefficient > Rational::ZERO) {
            let left = self.sum(&Rational::ZERO, terms, depth);
            return format!("{left} {symbol} {}", number(&-constant).0);
        }
        let negate = |term: &Term| Term {
            coefficient: -&term.coefficient,
            node: term.node,
        };
        let left = self.sum(
            &Rational::ZERO,
            &terms.iter().map(negate).collect::<Vec<_>>(),
            depth,
        );
        format!("{left} {mirrored} {}", number(constant).0)
    }

    fn node(&self, id: NodeId, needed: Level, depth: u32) -> String {
        self.printed.set(self.printed.get() + 1);
        if depth > DEPTH_LIMIT || self.printed.get() > NODE_LIMIT {
            return "...".into();
        }
        let inner = |id: &NodeId, level: Level| self.node(*id, level, depth + 1);
        let call = |name: &str, a: &NodeId, b: &NodeId| {
            (
                format!("{name}({}, {})", inner(a, Level::Sum), inner(b, Level::Sum)),
                Level::Atom,
            )
        };
        let (text, level) = match self.dag.node(id) {
            Node::Constant(value) => number(value),
            Node::Pi => ("pi".into(), Level::Atom),
            Node::Enclosure { lo, hi, .. } => (
                format!("[{:?}, {:?}]", f64::from_bits(*lo), f64::from_bits(*hi)),
                Level::Atom,
            ),
            Node::Variable(variable) => ((self.name)(*variable), Level::Atom),
            Node::Sum { constant, terms } => (self.sum(constant, terms, depth), Level::Sum),
            Node::Product(factors) => {
                let texts = factors.iter().map(|factor| match factor.power {
                    1 => inner(&factor.node, Level::Power),
                    power => format!("{}**{power}", inner(&factor.node, Level::Atom)),
                });
                let level = if factors.len() == 1 {
                    Level::Power
                } else {
                    Level::Product
                };
                (texts.collect::<Vec<_>>().join("*"), level)
            }
            Node::Quotient(a, b) => (
                format!("{}/{}", inner(a, Level::Product), inner(b, Level::Power)),
                Level::Product,
            ),
            Node::Power(a, b) => (
                format!("{}**{}", inner(a, Level::Atom), inner(b, Level::Atom)),
                Level::Power,
            ),
            Node::Apply(function, a) => (
                format!("{}({})", function.name(), inner(a, Level::Sum)),
                Level::Atom,
            ),
            Node::Atan2(y, x) => call("atan2", y, x),
            Node::Min(a, b) => call("min", a, b),
            Node::Max(a, b) => call("max", a, b),
            Node::Truth(constraint) => (
                format!("({})", self.constraint(*constraint, depth + 1)),
                Level::Atom,
            ),
            Node::Forall(forall, inputs) => {
                let count = forall.binders.len();
                let name = |at: VarId| match at.index().checked_sub(count) {
                    Some(input) => inner(&inputs[input], Level::Atom),
                    None => format!("_All{}_{}", forall.depth(), at.0 + 1),
                };
                let show = |id: NodeId| forall.dag.show(id, &name);
                let binders = forall.binders.iter().zip(0..).map(|(binder, place)| {
                    let kind = if binder.kind == super::Kind::Real {
                        "real"
                    } else {
                        "integer"
                    };
                    format!(
                        "{} :: {kind}({})",
                        name(VarId(place)),
                        binder.bounds.map(show).join(", ")
                    )
                });
                (
                    format!(
                        "forall(({}), {})",
                        binders.collect::<Vec<_>>().join(", "),
                        show(forall.body)
                    ),
                    Level::Atom,
                )
            }
            Node::Float(program, inputs) => {
                let inputs: Vec<String> = inputs.iter().map(|id| inner(id, Level::Atom)).collect();
                (program.show(&inputs), Level::Atom)
            }
        };
        if level < needed {
            format!("({text})")
        } else {
            text
        }
    }

    fn sum(&self, constant: &Rational, terms: &[Term], depth: u32) -> String {
        let mut text = String::new();
        let mut push = |negative: bool, part: String| {
            // Prolog reads `-2**X` as a power of -2, and `-(X + 1)**2` as one of `-(X + 1)`.
            let power = part
                .split_once("**")
                .is_some_and(|(base, _)| base.starts_with('(') || base.parse::<f64>().is_ok());
            let part = if text.is_empty() && negative && power {
                format!("({part})")
            } else {
                part
            };
            text += match (text.is_empty(), negative) {
                (true, true) => "-",
                (true, false) => "",
                (false, true) => " - ",
                (false, false) => " + ",
            };
            text += &part;
        };
        for Term { coefficient, node } in terms {
            let (size, factor) = (
                coefficient.clone().abs(),
                self.node(*node, Level::Product, depth + 1),
            );
            let part = if size.is_one() {
                factor
            } else {
                format!("{}*{factor}", number(&size).0)
            };
            push(*coefficient < Rational::ZERO, part);
        }
        if !constant.is_zero() {
            push(
                *constant < Rational::ZERO,
                number(&constant.clone().abs()).0,
            );
        }
        text
    }
}

/// A rational as a decimal if it has a short one, and as a quotient if not.
fn number(value: &Rational) -> (String, Level) {
    if *value < Rational::ZERO {
        return (format!("-{}", number(&-value).0), Level::Sum);
    }
    let mut scaled = value.clone();
    for places in 0..=DECIMAL_PLACES {
        if scaled.is_int() {
            let mut digits = format!("{:0>1$}", scaled.numerator().to_string(), places + 1);
            if places > 0 {
                digits.insert(digits.len() - places, '.');
            }
            return (digits, Level::Atom);
        }
        scaled *= Rational::from(10);
    }
    (
        format!("{}/{}", value.numerator(), value.denominator()),
        Level::Product,
    )
}
