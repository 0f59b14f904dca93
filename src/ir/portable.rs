//! A problem as plain data, for another process of the same release. Node ids are kept, so that both
//! processes compile the same kernels.

use serde::{Deserialize, Serialize};

use super::{Constraint, Factor, Kind, Node, NodeId, Permutation, Problem, Term, VarId, Variable};
use crate::interval::{Format, Function, Interval, Rational};

#[derive(Serialize, Deserialize)]
pub struct Portable {
    nodes: Vec<Plain>,
    variables: Vec<(PlainKind, Interval, Interval)>,
    constraints: Vec<Constraint>,
    exact_bounds: Vec<Constraint>,
    objective: Option<NodeId>,
    symmetries: Vec<Permutation>,
}

#[derive(Serialize, Deserialize)]
enum PlainKind {
    Real,
    Integer,
    Float(Format),
}

/// A rational that is stored as its text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Fraction(pub Rational);

impl From<Fraction> for String {
    fn from(fraction: Fraction) -> String {
        fraction.0.to_string()
    }
}

impl TryFrom<String> for Fraction {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Fraction, &'static str> {
        let (above, below) = text.split_once('/').unwrap_or((&text, "1"));
        match (above.parse(), below.parse::<dashu_int::UBig>()) {
            (Ok(above), Ok(below)) if !below.is_zero() => {
                Ok(Fraction(Rational::from_parts(above, below)))
            }
            _ => Err("not a fraction"),
        }
    }
}

#[derive(Serialize, Deserialize)]
enum Plain {
    Constant(Fraction),
    Pi,
    Enclosure(u32, u64, u64),
    Variable(VarId),
    Sum(Fraction, Vec<(Fraction, NodeId)>),
    Product(Vec<(NodeId, u32)>),
    Quotient(NodeId, NodeId),
    Power(NodeId, NodeId),
    Apply(Function, NodeId),
    Atan2(NodeId, NodeId),
    Min(NodeId, NodeId),
    Max(NodeId, NodeId),
    Truth(Constraint),
}

impl Plain {
    fn of(node: Node) -> Option<Plain> {
        Some(match node {
            Node::Constant(value) => Plain::Constant(Fraction(value)),
            Node::Pi => Plain::Pi,
            Node::Enclosure { tag, lo, hi } => Plain::Enclosure(tag, lo, hi),
            Node::Variable(variable) => Plain::Variable(variable),
            Node::Sum { constant, terms } => {
                let terms = terms
                    .into_iter()
                    .map(|term| (Fraction(term.coefficient), term.node));
                Plain::Sum(Fraction(constant), terms.collect())
            }
            Node::Product(factors) => Plain::Product(
                factors
                    .iter()
                    .map(|factor| (factor.node, factor.power))
                    .collect(),
            ),
            Node::Quotient(a, b) => Plain::Quotient(a, b),
            Node::Power(a, b) => Plain::Power(a, b),
            Node::Apply(function, a) => Plain::Apply(function, a),
            Node::Atan2(a, b) => Plain::Atan2(a, b),
            Node::Min(a, b) => Plain::Min(a, b),
            Node::Max(a, b) => Plain::Max(a, b),
            Node::Truth(constraint) => Plain::Truth(constraint),
            Node::Float(..) => return None,
        })
    }

    fn into_node(self) -> Node {
        match self {
            Plain::Constant(value) => Node::Constant(value.0),
            Plain::Pi => Node::Pi,
            Plain::Enclosure(tag, lo, hi) => Node::Enclosure { tag, lo, hi },
            Plain::Variable(variable) => Node::Variable(variable),
            Plain::Sum(Fraction(constant), terms) => {
                let terms = terms
                    .into_iter()
                    .map(|(Fraction(coefficient), node)| Term { coefficient, node });
                Node::Sum {
                    constant,
                    terms: terms.collect(),
                }
            }
            Plain::Product(factors) => Node::Product(
                factors
                    .into_iter()
                    .map(|(node, power)| Factor { node, power })
                    .collect(),
            ),
            Plain::Quotient(a, b) => Node::Quotient(a, b),
            Plain::Power(a, b) => Node::Power(a, b),
            Plain::Apply(function, a) => Node::Apply(function, a),
            Plain::Atan2(a, b) => Node::Atan2(a, b),
            Plain::Min(a, b) => Node::Min(a, b),
            Plain::Max(a, b) => Node::Max(a, b),
            Plain::Truth(constraint) => Node::Truth(constraint),
        }
    }
}

impl Portable {
    /// Nothing for a problem with a floating-point computation. The variables lose their names.
    pub fn of(problem: &Problem) -> Option<Portable> {
        let nodes = (0..problem.dag.size() as u32)
            .map(|id| Plain::of(problem.dag.node(NodeId(id)).clone()));
        let variable = |variable: &Variable| {
            let kind = match variable.kind {
                Kind::Real => PlainKind::Real,
                Kind::Integer => PlainKind::Integer,
                Kind::Float(format) => PlainKind::Float(format),
            };
            (kind, variable.domain, variable.range)
        };
        Some(Portable {
            nodes: nodes.collect::<Option<_>>()?,
            variables: problem.variables.iter().map(variable).collect(),
            constraints: problem.constraints.clone(),
            exact_bounds: problem.exact_bounds.clone(),
            objective: problem.objective,
            symmetries: problem.symmetries.clone(),
        })
    }
}

impl From<Portable> for Problem {
    fn from(portable: Portable) -> Problem {
        let variable = |(kind, domain, range)| {
            let kind = match kind {
                PlainKind::Real => Kind::Real,
                PlainKind::Integer => Kind::Integer,
                PlainKind::Float(format) => Kind::Float(format),
            };
            Variable {
                name: String::new(),
                kind,
                domain,
                range,
            }
        };
        let mut problem = Problem {
            variables: portable.variables.into_iter().map(variable).collect(),
            constraints: portable.constraints,
            exact_bounds: portable.exact_bounds,
            objective: portable.objective,
            symmetries: portable.symmetries,
            ..Problem::new()
        };
        for node in portable.nodes {
            problem.dag.intern(node.into_node());
        }
        problem
    }
}
