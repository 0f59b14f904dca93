//! Simpler problems whose solutions solve the original: some variables take exact values, and
//! equations inside connectives are taken to hold.

use super::guess::Guess;
use crate::interval::Interval;
use crate::ir::{Constraint, Dag, Node, NodeId, Problem, Relation};

/// The problem with `values` put in. Its constraints keep their places.
pub fn fix(problem: &Problem, values: &[Option<Guess>]) -> Problem {
    let mut fixed = Problem {
        variables: problem.variables.clone(),
        ..Problem::new()
    };
    let roots: Vec<NodeId> = problem
        .conditions()
        .map(|condition| condition.expression)
        .chain(problem.objective)
        .collect();
    let copies = fixed.dag.import(&problem.dag, &roots, |dag, variable| {
        match &values[variable.index()] {
            Some(value) => value.node(dag),
            None => dag.variable(variable),
        }
    });
    set_expressions(&mut fixed, problem, &copies);
    fixed.objective = problem.objective.and(copies.last().copied());
    fixed
}

fn set_expressions(target: &mut Problem, source: &Problem, expressions: &[NodeId]) {
    let dag = &mut target.dag;
    let mut conditions: Vec<Constraint> = (source.conditions().zip(expressions))
        .map(|(condition, &expression)| {
            decided(
                dag,
                Constraint {
                    expression,
                    ..condition
                },
            )
        })
        .collect();
    target.exact_bounds = conditions.split_off(source.constraints.len());
    target.constraints = conditions;
}

/// The constraint as `0 == 0` or `1 == 0` if exact arithmetic decides it, since intervals may not.
fn decided(dag: &mut Dag, constraint: Constraint) -> Constraint {
    match dag.decide(constraint) {
        Some(holds) => Constraint {
            expression: dag.integer((!holds).into()),
            relation: Relation::Equal,
        },
        None => constraint,
    }
}

/// Replaces each equation inside a connective that is undecided on the box by 1, and states it as a
/// constraint after the others. Gives whether every solution in the box has to satisfy them all.
pub fn assume_equations(problem: &mut Problem, sides: &[Interval]) -> bool {
    let roots: Vec<NodeId> = problem
        .conditions()
        .map(|condition| condition.expression)
        .collect();
    let images = problem
        .dag
        .images(roots.iter().copied(), |variable| sides[variable.index()]);
    let open_equation = |id: NodeId| match problem.dag.node(id) {
        Node::Truth(inner) if inner.relation == Relation::Equal && !images[&id].continuous => {
            Some((id, *inner))
        }
        _ => None,
    };
    let atoms: Vec<(NodeId, Constraint)> = problem
        .dag
        .reachable(roots.iter().copied())
        .into_iter()
        .filter_map(open_equation)
        .collect();
    if atoms.is_empty() {
        return true;
    }
    let source = problem.clone();
    let dag = &mut problem.dag;
    let needed = atoms.iter().all(|&(atom, _)| {
        let without = dag.substitute(&roots, |dag, id| (id == atom).then(|| dag.integer(0)));
        let images = dag.images(without.iter().copied(), |variable| sides[variable.index()]);
        source
            .conditions()
            .zip(&without)
            .any(|(condition, root)| images[root].decide(condition.relation) == Some(false))
    });
    let with = dag.substitute(&roots, |dag, id| {
        atoms
            .iter()
            .any(|&(atom, _)| atom == id)
            .then(|| dag.integer(1))
    });
    set_expressions(problem, &source, &with);
    problem
        .constraints
        .extend(atoms.iter().map(|&(_, equation)| equation));
    needed
}
