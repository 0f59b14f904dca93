//! Keeps the branch of an `if` defined where it is not taken, since both branches are always evaluated.
//!
//! `path` is the truth of taking a branch. Elsewhere each partial operation gets a harmless operand.

use crate::interval::{Function, Rational};
use crate::ir::{Dag, Node, NodeId};

/// `operand` on the path, and else `harmless`. Its range is no more than the hull of the two.
fn or_else(dag: &mut Dag, path: NodeId, operand: NodeId, harmless: Rational) -> NodeId {
    let harmless = dag.constant(harmless);
    let difference = dag.subtract(operand, harmless);
    let change = dag.multiply(path, difference);
    dag.add(harmless, change)
}

/// For a divisor, a base, and the argument of all functions but one.
pub fn positive(dag: &mut Dag, path: NodeId, operand: NodeId) -> NodeId {
    or_else(dag, path, operand, Rational::ONE / Rational::from(2))
}

pub fn argument(dag: &mut Dag, path: NodeId, function: Function, operand: NodeId) -> NodeId {
    match function {
        _ if function.is_defined_on(dag.image(operand).range) => operand,
        Function::Acosh => or_else(dag, path, operand, Rational::from(2)),
        _ => positive(dag, path, operand),
    }
}

/// Guards all of a defined variable, which was read outside the branch.
pub fn guard_whole(dag: &mut Dag, path: NodeId, expression: NodeId) -> NodeId {
    if dag.is_total(expression) {
        return expression;
    }
    let guard = |dag: &mut Dag, _: NodeId, id: NodeId| {
        let node = dag.node(id).clone();
        let (operand, safe) = match node {
            _ if dag.is_total(id) => return None,
            Node::Apply(function, a) => (a, argument(dag, path, function, a)),
            Node::Quotient(_, a) | Node::Power(a, _) | Node::Atan2(_, a) => {
                (a, positive(dag, path, a))
            }
            _ => return None,
        };
        Some(dag.rebuild(&node, |child| if child == operand { safe } else { child }))
    };
    dag.rewrite(&[expression], guard)[0]
}
