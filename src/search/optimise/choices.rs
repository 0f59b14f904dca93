//! Turning disjunctions into plain constraints, so that local search and proofs can see them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::model::Model;
use crate::interval::{Interval, Rational};
use crate::ir::{Constraint, Dag, Node, NodeId, Problem, Relation};

/// The `t` of an expression `1 - t`.
fn negated(dag: &Dag, id: NodeId) -> Option<NodeId> {
    match dag.node(id) {
        Node::Sum { constant, terms } if constant.is_one() && terms.len() == 1 => {
            (terms[0].coefficient == Rational::NEG_ONE).then_some(terms[0].node)
        }
        _ => None,
    }
}

/// A problem whose feasible points are all feasible in the model: of each disjunction it keeps the
/// alternative that is nearest to holding at `point`. `None` if there is no logic to resolve.
pub fn commit(model: &Model, point: &[f64]) -> Option<Problem> {
    let original = &model.problem;
    let distances = distances(original, point);
    let mut pending: Vec<(NodeId, bool)> = Vec::new();
    let mut kept = original.constraints.clone();
    // A truth value that must be 0 is a constraint `t == 0`; one that must be 1 is `1 - t == 0`.
    kept.retain(
        |&Constraint {
             expression,
             relation,
         }| {
            let logical = relation == Relation::Equal && distances.contains_key(&expression);
            pending.extend(logical.then_some((expression, false)));
            !logical
        },
    );
    if pending.is_empty() {
        return None;
    }
    let mut problem = Problem {
        constraints: kept,
        ..original.clone()
    };
    let mut seen = FxHashSet::default();
    while let Some((id, wanted)) = pending.pop() {
        if !seen.insert((id, wanted)) {
            continue;
        }
        let dag = &mut problem.dag;
        match *original.dag.node(id) {
            Node::Truth(constraint) if wanted => problem.constraints.push(constraint),
            Node::Truth(Constraint {
                expression,
                relation,
            }) => {
                let (expression, relation) = match relation {
                    Relation::Equal => (expression, Relation::Unequal),
                    Relation::Unequal => (expression, Relation::Equal),
                    Relation::AtMost => (dag.negate(expression), Relation::Below),
                    Relation::Below => (dag.negate(expression), Relation::AtMost),
                };
                problem.constraints.push(Constraint {
                    expression,
                    relation,
                });
            }
            ref node @ (Node::Min(a, b) | Node::Max(a, b)) => {
                let distance = |id: NodeId| distances[&id][usize::from(wanted)];
                if matches!(node, Node::Min(..)) == wanted {
                    pending.extend([(a, wanted), (b, wanted)]);
                } else {
                    pending.push((if distance(a) <= distance(b) { a } else { b }, wanted));
                }
            }
            _ => pending.push((negated(dag, id)?, !wanted)),
        }
    }
    Some(problem)
}

/// For each node made of relations by `and`, `or` and `~`, how far the point is from making it
/// false and from making it true.
fn distances(problem: &Problem, point: &[f64]) -> FxHashMap<NodeId, [f64; 2]> {
    let (dag, roots) = (
        &problem.dag,
        problem.constraints.iter().map(|c| c.expression),
    );
    let images = dag.images(roots.clone(), |variable| {
        Interval::point(point[variable.index()])
    });
    let mut distances: FxHashMap<NodeId, [f64; 2]> = FxHashMap::default();
    for id in dag.reachable(roots) {
        let both = |a, b| distances.get(&a).zip(distances.get(&b));
        let distance = match *dag.node(id) {
            Node::Truth(Constraint {
                expression,
                relation,
            }) => {
                let value = images[&expression].range.mid();
                Some(match relation {
                    _ if value.is_nan() => [f64::INFINITY; 2],
                    Relation::Equal => [0.0, value.abs()],
                    Relation::Unequal => [value.abs(), 0.0],
                    Relation::AtMost | Relation::Below => [(-value).max(0.0), value.max(0.0)],
                })
            }
            Node::Min(a, b) => both(a, b).map(|(a, b)| [a[0].min(b[0]), a[1] + b[1]]),
            Node::Max(a, b) => both(a, b).map(|(a, b)| [a[0] + b[0], a[1].min(b[1])]),
            _ => negated(dag, id)
                .and_then(|inner| distances.get(&inner))
                .map(|&[no, yes]| [yes, no]),
        };
        distances.extend(distance.map(|distance| (id, distance)));
    }
    distances
}
