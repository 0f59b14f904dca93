//! Which expressions take only whole values, and which equations are really logic.

use rustc_hash::FxHashSet;

use super::{Constraint, Dag, Node, NodeId, Relation, Term, VarId};
use crate::interval::{Function, Rational};

impl Dag {
    /// Whether an expression takes only whole values, given which variables do.
    pub fn is_whole(&self, root: NodeId, is_integer: impl Fn(VarId) -> bool) -> bool {
        self.truths_of_whole(root, is_integer).is_some()
    }

    /// How many relations a whole-valued expression is made of; `None` for any other expression.
    fn truths_of_whole(&self, root: NodeId, is_integer: impl Fn(VarId) -> bool) -> Option<usize> {
        let (mut pending, mut seen, mut truths) = (vec![root], FxHashSet::default(), 0);
        while let Some(id) = pending.pop() {
            let node = self.node(id);
            let keeps_whole = match node {
                Node::Truth(_) | Node::Forall(..) => {
                    truths += 1;
                    continue;
                }
                Node::Apply(Function::Sign | Function::Floor | Function::Ceiling, _) => continue,
                Node::Variable(variable) => is_integer(*variable),
                Node::Constant(value) => value.is_int(),
                Node::Sum { constant, terms } => {
                    constant.is_int() && terms.iter().all(|term| term.coefficient.is_int())
                }
                Node::Product(_) | Node::Min(..) | Node::Max(..) => true,
                Node::Apply(function, _) => *function == Function::Abs,
                _ => false,
            };
            if !keeps_whole {
                return None;
            }
            node.for_each_child(|child| pending.extend(seen.insert(child).then_some(child)));
        }
        Some(truths)
    }

    /// Whether a constraint equates two quantities, and so may be relaxed. Logic and `integer/1`
    /// also have the form `h == 0`, but nearly holding means nothing for them.
    pub fn is_equation(&self, constraint: Constraint, is_integer: impl Fn(VarId) -> bool) -> bool {
        let truths = || self.truths_of_whole(constraint.expression, is_integer);
        constraint.relation == Relation::Equal
            && !self.is_floor_less_operand(constraint.expression)
            && truths().is_none_or(|truths| truths == 0)
    }

    /// Whether an expression is `floor(a) - a`.
    fn is_floor_less_operand(&self, id: NodeId) -> bool {
        let Node::Sum { constant, terms } = self.node(id) else {
            return false;
        };
        // A node comes after all that is in it, so the floor is the last term.
        let Some((last, others)) = terms.split_last() else {
            return false;
        };
        let &Node::Apply(Function::Floor, operand) = self.node(last.node) else {
            return false;
        };
        let cancel = |a: &Term, b: &Term| a.node == b.node && a.coefficient == -&b.coefficient;
        last.coefficient.is_one()
            && match (self.node(operand), others) {
                (
                    Node::Sum {
                        constant: offset,
                        terms,
                    },
                    _,
                ) => {
                    *constant == -offset
                        && terms.len() == others.len()
                        && terms.iter().zip(others).all(|(a, b)| cancel(a, b))
                }
                (_, [only]) => {
                    constant.is_zero()
                        && only.node == operand
                        && only.coefficient == Rational::NEG_ONE
                }
                _ => false,
            }
    }

    /// An inequality that holds just where `expression == 0` does, and that no search relaxes.
    pub fn exactly_zero(&mut self, expression: NodeId) -> Constraint {
        let is_nonnegative = self.image(expression).range.lo() >= 0.0;
        Constraint {
            expression: if is_nonnegative {
                expression
            } else {
                self.apply(Function::Abs, expression)
            },
            relation: Relation::AtMost,
        }
    }
}
