//! The ways in which a claim can fail, without logic.

use rustc_hash::FxHashSet;

use crate::interval::{Function, Interval, Rational};
use crate::ir::{Constraint, Dag, Image, Node, NodeId, Relation};

/// Constraints that hold together.
type Case = Vec<Constraint>;

/// The ways in which a truth value can be `holds` in a box, if there are at most `most`.
pub fn cases(
    dag: &mut Dag,
    truth: NodeId,
    holds: bool,
    sides: &[Interval],
    most: usize,
) -> Option<Vec<Case>> {
    let inner = most.checked_sub(1)?;
    let is_truth = |dag: &Dag, id| {
        dag.image(id).range.is_subset(Interval::new(0.0, 1.0))
            && dag.is_total(id)
            && dag.is_whole(id, |_| false)
    };
    let all = match dag.node(truth).clone() {
        Node::Constant(value) => Vec::from_iter((value.is_one() == holds).then(Case::new)),
        Node::Truth(constraint) if holds => vec![vec![constraint]],
        Node::Truth(constraint) => failures(dag, constraint, sides)
            .into_iter()
            .map(|only| vec![only])
            .collect(),
        Node::Sum { constant, terms }
            if constant.is_one()
                && terms.len() == 1
                && terms[0].coefficient == Rational::NEG_ONE
                && is_truth(dag, terms[0].node) =>
        {
            cases(dag, terms[0].node, !holds, sides, inner)?
        }
        ref node @ (Node::Min(a, b) | Node::Max(a, b)) if is_truth(dag, a) && is_truth(dag, b) => {
            let (first, second) = (
                cases(dag, a, holds, sides, inner)?,
                cases(dag, b, holds, sides, inner)?,
            );
            match matches!(node, Node::Min(..)) == holds {
                true => first
                    .iter()
                    .flat_map(|a| second.iter().map(move |b| [&a[..], b].concat()))
                    .collect(),
                false => [first, second].concat(),
            }
        }
        _ => {
            let value = dag.integer(holds.into());
            vec![vec![dag.compare(truth, Relation::Equal, value)]]
        }
    };
    (all.len() <= most).then_some(all)
}

/// Constraints of which one holds just where this one does not, in a box.
pub fn failures(dag: &mut Dag, constraint: Constraint, sides: &[Interval]) -> Vec<Constraint> {
    let own = constraint.expression;
    let (expression, relation) = match constraint.relation {
        Relation::Equal => (own, Relation::Unequal),
        Relation::Unequal => (own, Relation::Equal),
        Relation::AtMost => (dag.negate(own), Relation::Below),
        Relation::Below => (dag.negate(own), Relation::AtMost),
    };
    let mut ways = undefined(dag, own, sides);
    ways.push(Constraint {
        expression,
        relation,
    });
    ways
}

/// Constraints of which one holds just where an expression has no value, in a box.
fn undefined(dag: &mut Dag, expression: NodeId, sides: &[Interval]) -> Vec<Constraint> {
    let images = dag.images([expression], |variable| sides[variable.index()]);
    let (zero, mut pending, mut ways) = (dag.integer(0), vec![expression], Vec::new());
    let mut seen = FxHashSet::default();
    while let Some(id) = pending.pop() {
        if images[&id].defined || !seen.insert(id) {
            continue;
        }
        let node = dag.node(id).clone();
        node.for_each_child(|child| pending.push(child));
        let as_defined = |child| Image::smooth(images[&child].range);
        let is_fraction = |exponent| {
            dag.as_constant(exponent)
                .is_some_and(|value| !value.is_int() && *value > Rational::ZERO)
        };
        ways.push(match node {
            _ if node.image(as_defined, |_| Interval::ENTIRE).defined => continue,
            Node::Sum { .. } | Node::Product(_) => continue,
            Node::Quotient(_, divisor) => dag.compare(divisor, Relation::Equal, zero),
            Node::Apply(Function::Log, argument) => dag.compare(argument, Relation::AtMost, zero),
            Node::Apply(Function::Sqrt, base) => dag.compare(base, Relation::Below, zero),
            Node::Power(base, exponent) if is_fraction(exponent) => {
                dag.compare(base, Relation::Below, zero)
            }
            Node::Apply(Function::Tan, angle) => {
                let cosine = dag.apply(Function::Cos, angle);
                dag.compare(cosine, Relation::Equal, zero)
            }
            _ => {
                let has_value = dag.compare(id, Relation::Equal, id);
                let has_value = dag.truth(has_value);
                dag.compare(has_value, Relation::Equal, zero)
            }
        });
    }
    ways
}
