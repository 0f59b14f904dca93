//! Exact reasoning before the search, for what intervals cannot see: a multiple root that is a simple
//! root of another equation, an equation stated twice, and linear contradictions.

mod linear;
mod square_free;
#[cfg(test)]
mod tests;

use dashu_base::Abs;
use rustc_hash::FxHashSet;

pub use self::linear::{implied_equations, value_given};
use crate::interval::{Function, Rational, exact};
use crate::ir::{Constraint, Dag, Factor, Node, NodeId, Problem, Relation};
use crate::runtime::poll;

/// A constraint whose largest coefficient is outside this range is divided by it.
const ORDINARY: std::ops::Range<f64> = 1e-60..1e60;

pub enum Simplified {
    Unchanged,
    /// A problem with the same variables and solutions.
    Changed(Box<Problem>),
    Refuted,
}

pub fn simplify(problem: &Problem) -> Simplified {
    if linear::is_contradictory(problem) {
        return Simplified::Refuted;
    }
    let mut simpler = problem.clone();
    let (dag, mut seen) = (&mut simpler.dag, FxHashSet::default());
    simpler.constraints.retain_mut(
        |Constraint {
             expression,
             relation,
         }| {
            *expression = rescaled(dag, *expression);
            if *relation != Relation::Equal {
                return true;
            }
            *expression = same_zeros(dag, *expression);
            seen.insert(direction(dag, *expression).1)
        },
    );
    if simpler.constraints == problem.constraints {
        Simplified::Unchanged
    } else {
        Simplified::Changed(Box::new(simpler))
    }
}

/// A positive multiple of the expression whose coefficients neither overflow nor underflow.
fn rescaled(dag: &mut Dag, expression: NodeId) -> NodeId {
    let Node::Sum { terms, .. } = dag.node(expression) else {
        return expression;
    };
    match terms
        .iter()
        .map(|term| term.coefficient.clone().abs())
        .max()
    {
        Some(largest) if !largest.is_zero() && !ORDINARY.contains(&exact::to_f64(&largest)) => {
            dag.scale(Rational::ONE / largest, expression)
        }
        _ => expression,
    }
}

/// A constant and terms, of which the first coefficient that is not zero is 1.
pub type Direction = (Rational, Vec<(Rational, NodeId)>);

/// An expression as a factor times what is equal for all its multiples.
pub fn direction(dag: &Dag, expression: NodeId) -> (Rational, Direction) {
    let Node::Sum { constant, terms } = dag.node(expression) else {
        return (
            Rational::ONE,
            (Rational::ZERO, vec![(Rational::ONE, expression)]),
        );
    };
    let mut sizes = terms.iter().map(|term| &term.coefficient).chain([constant]);
    poll(100 * terms.len());
    let scale = sizes
        .find(|size| !size.is_zero())
        .map_or(Rational::ONE, Rational::clone);
    let terms = terms
        .iter()
        .map(|term| (&term.coefficient / &scale, term.node));
    let direction = (constant / &scale, terms.collect());
    (scale, direction)
}

/// An expression with the same zeros and domain, whose zeros are more likely to be simple.
fn same_zeros(dag: &mut Dag, expression: NodeId) -> NodeId {
    let inner = match dag.node(expression) {
        Node::Sum { constant, terms }
            if constant.is_zero() && terms.len() == 1 && !terms[0].coefficient.is_zero() =>
        {
            terms[0].node
        }
        _ => expression,
    };
    let bases: Vec<NodeId> = dag
        .factors(inner)
        .iter()
        .map(|factor| factor.node)
        .collect();
    let simple = |node: NodeId| {
        let node = match *dag.node(node) {
            Node::Apply(Function::Abs, argument) => argument,
            _ => node,
        };
        Factor {
            node: square_free::part(dag, node).unwrap_or(node),
            power: 1,
        }
    };
    let factors: Vec<Factor> = bases.into_iter().map(simple).collect();
    if factors == dag.factors(inner) {
        expression
    } else {
        dag.monomial(factors)
    }
}
