//! Substitutions for variables with bounds, which are carried over exactly.

use super::{Substitution, Survey, exact_bounds, introduce};
use crate::interval::{Rational, exact};
use crate::ir::{Dag, Kind, Node, NodeId, Problem, Relation, Term, VarId};

/// The lower and upper end of `coefficient * variable`, where it has them; `None` if one is not rational.
fn exact_range(problem: &Problem, term: &Term) -> Option<[Option<Rational>; 2]> {
    let domain = problem.variables[problem.dag.as_variable(term.node)?.index()].domain;
    let [mut lower, mut upper] = [domain.lo(), domain.hi()].map(exact::from_f64);
    for bound in exact_bounds(problem, term.node) {
        let Node::Sum { constant, terms } = problem.dag.node(bound) else {
            return None;
        };
        match terms[..] {
            [ref only] if only.coefficient.is_one() => {
                upper = upper.into_iter().chain([-constant]).min()
            }
            [_] => lower = lower.into_iter().chain([constant.clone()]).max(),
            _ => return None,
        }
    }
    if domain.is_empty()
        || lower
            .as_ref()
            .zip(upper.as_ref())
            .is_some_and(|(lower, upper)| lower > upper)
    {
        return None;
    }
    let mut ends = [lower, upper].map(|end| end.map(|end| end * &term.coefficient));
    if term.coefficient < Rational::ZERO {
        ends.reverse();
    }
    Some(ends)
}

/// Merges two bounded variables that occur only as one linear combination, whose bounds follow
/// exactly from theirs.
pub(super) fn merge(
    problem: &mut Problem,
    survey: &Survey,
    variable: VarId,
    id: NodeId,
) -> Option<Substitution> {
    if survey.is_only_linear(id) {
        return None;
    }
    let (partner, other, theirs) =
        survey
            .companions(&problem.dag, id)
            .into_iter()
            .find_map(|term| {
                let other = problem.dag.as_variable(term.node)?;
                let twin = problem.variables[other.index()].kind == Kind::Real
                    && survey.users[&term.node] == survey.users[&id];
                let range = twin.then(|| exact_range(problem, &term))??;
                Some((term, other, range))
            })?;
    let own = exact_range(
        problem,
        &Term {
            coefficient: Rational::ONE,
            node: id,
        },
    )?;
    let (new, _, definition) = introduce(problem, id, std::slice::from_ref(&partner));
    let [lower, upper] = [0, 1].map(|end| {
        let sum = own[end].as_ref()? + theirs[end].as_ref()?;
        Some(problem.dag.constant(sum))
    });
    problem.bound(new, lower, upper);

    // The partner's term goes as near zero as both ranges allow, and the variable takes the rest.
    let dag = &mut problem.dag;
    let (total, mut term) = (dag.variable(new), dag.integer(0));
    let clamp = [Dag::max, Dag::min];
    for end in 0..2 {
        if let Some(limit) = own[1 - end].clone() {
            let limit = dag.constant(limit);
            let left_over = dag.subtract(total, limit);
            term = clamp[end](dag, term, left_over);
        }
    }
    for end in 0..2 {
        if let Some(limit) = theirs[end].clone() {
            let limit = dag.constant(limit);
            term = clamp[end](dag, term, limit);
        }
    }
    let inverses = vec![
        (variable, dag.subtract(total, term)),
        (other, dag.scale(Rational::ONE / partner.coefficient, term)),
    ];
    Some(Substitution {
        variable: new,
        definition,
        inverses,
        redundant: Vec::new(),
    })
}

/// Replaces a bounded variable by its sum with terms whose variables occur nowhere else, and makes
/// its bounds constraints. The objective is then no longer flat along those variables.
pub(super) fn constrain(
    problem: &mut Problem,
    survey: &Survey,
    variable: VarId,
    id: NodeId,
) -> Option<Substitution> {
    if survey.is_only_linear(id) {
        return None;
    }
    let dag = &problem.dag;
    let mut rest = survey.companions(dag, id);
    rest.retain(|term| survey.images[&term.node].continuous && !dag.is_ground(term.node));
    let below = dag.reachable(rest.iter().map(|term| term.node));
    let inside = |user: &Option<NodeId>| {
        survey.users[&id].contains(user)
            || user.is_some_and(|user| below.binary_search(&user).is_ok())
    };
    let private = |node: &NodeId| dag.is_ground(*node) || survey.users[node].iter().all(inside);
    if rest.is_empty() || !below.iter().all(private) {
        return None;
    }
    let redundant = below
        .iter()
        .filter_map(|&node| dag.as_variable(node))
        .collect();
    let [lower, upper] = exact_range(
        problem,
        &Term {
            coefficient: Rational::ONE,
            node: id,
        },
    )?;
    let (new, inverse, definition) = introduce(problem, id, &rest);
    let dag = &mut problem.dag;
    let [lower, upper] = [lower, upper].map(|end| end.map(|end| dag.constant(end)));
    for (low, high) in [(lower, Some(inverse)), (Some(inverse), upper)] {
        problem.constraints.extend(
            low.zip(high)
                .map(|(low, high)| dag.compare(low, Relation::AtMost, high)),
        );
    }
    Some(Substitution {
        variable: new,
        definition,
        inverses: vec![(variable, inverse)],
        redundant,
    })
}
