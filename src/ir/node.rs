//! The nodes of the DAG.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::FloatProgram;
use super::Forall;
use crate::interval::{Function, Interval, Rational};

/// A node's place in its DAG. Children always have smaller ids than their parents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub u32);

/// A variable's place in a box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct VarId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl VarId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One term of a sum.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Term {
    pub coefficient: Rational,
    pub node: NodeId,
}

/// One factor of a product, raised to a power of at least 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Factor {
    pub node: NodeId,
    pub power: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Node {
    Constant(Rational),
    Pi,
    /// A fixed but unknown number between two doubles, given by their bits. The tag keeps two such
    /// numbers apart, so that their difference does not fold to zero.
    Enclosure {
        tag: u32,
        lo: u64,
        hi: u64,
    },
    Variable(VarId),
    /// Terms are sorted by node and are neither sums nor constants. A coefficient is zero only
    /// where the term is kept for its domain.
    Sum {
        constant: Rational,
        terms: Box<[Term]>,
    },
    /// Factors are sorted by node.
    Product(Box<[Factor]>),
    Quotient(NodeId, NodeId),
    /// Base and exponent, where the exponent is no small whole constant.
    Power(NodeId, NodeId),
    Apply(Function, NodeId),
    /// Ordinate, then abscissa.
    Atan2(NodeId, NodeId),
    Min(NodeId, NodeId),
    Max(NodeId, NodeId),
    /// 1 where the constraint holds, and 0 where it is false or undefined.
    Truth(Constraint),
    /// A floating-point computation on real inputs. No rewrite looks inside.
    Float(Arc<FloatProgram>, Box<[NodeId]>),
    /// 1 where a claim holds for all values of its own variables, and else 0. No rewrite looks inside.
    Forall(Arc<Forall>, Box<[NodeId]>),
}

impl Node {
    /// The number of its children.
    pub fn arity(&self) -> usize {
        let mut count = 0;
        self.for_each_child(|_| count += 1);
        count
    }

    pub fn for_each_child(&self, mut visit: impl FnMut(NodeId)) {
        match self {
            Node::Constant(_) | Node::Pi | Node::Enclosure { .. } | Node::Variable(_) => {}
            Node::Sum { terms, .. } => terms.iter().for_each(|term| visit(term.node)),
            Node::Product(factors) => factors.iter().for_each(|factor| visit(factor.node)),
            Node::Quotient(a, b)
            | Node::Power(a, b)
            | Node::Atan2(a, b)
            | Node::Min(a, b)
            | Node::Max(a, b) => {
                visit(*a);
                visit(*b);
            }
            Node::Apply(_, a) => visit(*a),
            Node::Truth(constraint) => visit(constraint.expression),
            Node::Float(_, inputs) | Node::Forall(_, inputs) => {
                inputs.iter().copied().for_each(visit)
            }
        }
    }
}

/// How an expression compares with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Relation {
    Equal,
    Unequal,
    AtMost,
    Below,
}

impl Relation {
    /// The closure of the values that satisfy the relation.
    pub fn target(self) -> Interval {
        match self {
            Relation::Equal => Interval::ZERO,
            Relation::Unequal => Interval::ENTIRE,
            Relation::AtMost | Relation::Below => Interval::NONPOSITIVE,
        }
    }

    /// Whether all values in `range` satisfy the relation, or none, or neither is known.
    pub fn decide(self, range: Interval) -> Option<bool> {
        if range.is_empty() {
            return Some(false);
        }
        let (lo, hi) = (range.lo(), range.hi());
        let (zero, nonzero) = (lo == 0.0 && hi == 0.0, lo > 0.0 || hi < 0.0);
        let (all, none) = match self {
            Relation::Equal => (zero, nonzero),
            Relation::Unequal => (nonzero, zero),
            Relation::AtMost => (hi <= 0.0, lo > 0.0),
            Relation::Below => (hi < 0.0, lo >= 0.0),
        };
        (all || none).then_some(all)
    }

    pub fn holds(self, value: &Rational) -> bool {
        match self {
            Relation::Equal => value.is_zero(),
            Relation::Unequal => !value.is_zero(),
            Relation::AtMost => *value <= Rational::ZERO,
            Relation::Below => *value < Rational::ZERO,
        }
    }
}

/// `expression relation 0`, which is false where the expression is undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Constraint {
    pub expression: NodeId,
    pub relation: Relation,
}
