//! Products of linear equations with variables (Sherali and Adams's reformulation-linearisation).
//! They hold wherever the equations do, and tie together products that a relaxation sees apart.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Constraint, Dag, Factor, Node, NodeId, Problem, Relation};
use crate::runtime::poll;

/// An equation is multiplied if the problem has this many of the products for each one that is new.
const KNOWN_FOR_EACH_NEW: usize = 2;
/// At most so many equations are made for each constraint.
const MOST_FOR_EACH: usize = 2;

/// For each variable, those that the problem multiplies it by.
fn partners(problem: &Problem) -> FxHashMap<NodeId, FxHashSet<NodeId>> {
    let (dag, mut partners) = (&problem.dag, FxHashMap::<_, FxHashSet<_>>::default());
    for id in dag.reachable(problem.constraints.iter().map(|c| c.expression)) {
        let Node::Product(factors) = dag.node(id) else {
            continue;
        };
        let (a, b) = match factors[..] {
            [Factor { node, power: 2 }] => (node, node),
            [a, b] if a.power == 1 && b.power == 1 => (a.node, b.node),
            _ => continue,
        };
        if dag.as_variable(a).and(dag.as_variable(b)).is_some() {
            partners.entry(a).or_default().insert(b);
            partners.entry(b).or_default().insert(a);
        }
    }
    partners
}

/// The variables of a linear equation.
fn linear_variables(dag: &Dag, constraint: Constraint) -> Option<Vec<NodeId>> {
    let (Relation::Equal, Node::Sum { terms, .. }) =
        (constraint.relation, dag.node(constraint.expression))
    else {
        return None;
    };
    let varying = terms.iter().filter(|term| !dag.is_ground(term.node));
    varying
        .map(|term| dag.as_variable(term.node).map(|_| term.node))
        .collect()
}

/// Tells whether it has added any.
pub fn add_products_of_equations(problem: &mut Problem) -> bool {
    let (partners, given) = (partners(problem), problem.constraints.len());
    for place in 0..given {
        let equation = problem.constraints[place];
        let Some(variables) = linear_variables(&problem.dag, equation) else {
            continue;
        };
        let mut known: BTreeMap<NodeId, usize> = BTreeMap::new();
        for others in variables
            .iter()
            .filter_map(|variable| partners.get(variable))
        {
            poll(20 * others.len());
            others
                .iter()
                .for_each(|&other| *known.entry(other).or_default() += 1);
        }
        known.retain(|_, known| *known >= 2.max(KNOWN_FOR_EACH_NEW * (variables.len() - *known)));
        let room = (1 + MOST_FOR_EACH) * given - problem.constraints.len();
        for multiplier in known.into_keys().take(room) {
            let dag = &mut problem.dag;
            let Node::Sum { constant, terms } = dag.node(equation.expression).clone() else {
                continue;
            };
            let mut products = vec![(constant, multiplier)];
            products.extend((terms.iter()).map(|term| {
                (
                    term.coefficient.clone(),
                    dag.multiply(term.node, multiplier),
                )
            }));
            let expression = dag.sum(products);
            problem.constraints.push(Constraint {
                expression,
                ..equation
            });
        }
    }
    problem.constraints.len() > given
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interval::{Rational, exact};
    use crate::ir::VarId;
    use crate::ir::random::{self, Operators};

    #[test]
    fn a_planted_solution_is_kept() {
        let (mut rng, mut added) = (fastrand::Rng::with_seed(1), 0);
        for round in 0..300 {
            let point = [0; 4].map(|_| f64::from(rng.i32(-8..9)) / 4.0);
            let mut problem = random::planted_at(&mut rng, &point, 1, Operators::Polynomial);
            let dag = &mut problem.dag;
            let variables = [0, 1, 2, 3].map(|at| dag.variable(VarId(at)));
            let weights = [0; 3].map(|_| rng.i32(-3..4));
            let value: f64 = weights
                .iter()
                .zip(point)
                .map(|(&a, x)| f64::from(a) * x)
                .sum();
            let linear = dag.sum(weights.map(Rational::from).into_iter().zip(variables));
            let (value, large) = (
                dag.constant(exact::from_f64(value).unwrap()),
                dag.integer(9),
            );
            problem
                .constraints
                .push(dag.compare(linear, Relation::Equal, value));
            for _ in 0..5 {
                let product = dag.multiply(variables[rng.usize(..4)], variables[rng.usize(..4)]);
                problem
                    .constraints
                    .push(dag.compare(product, Relation::AtMost, large));
            }
            let given = problem.constraints.len();
            add_products_of_equations(&mut problem);
            for c in &problem.constraints[given..] {
                let verdict =
                    random::image_at(&problem.dag, c.expression, &point).decide(c.relation);
                assert_ne!(verdict, Some(false), "round {round}");
                added += 1;
            }
        }
        assert!(added > 100, "{added}");
    }
}
