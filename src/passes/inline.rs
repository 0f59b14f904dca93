//! A variable that only names a product is replaced by that product in the other constraints, so that
//! slopes and bisection see its factors. Its definition stays, and I-CSE shares the product again.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Dag, Kind, Node, NodeId, Problem, Relation};

/// Names of names are followed until a product has this degree.
const HIGHEST_DEGREE: u32 = 8;

/// The variable and the product of an equation `a*variable + b*product == 0`, with the product scaled.
fn definition(dag: &mut Dag, expression: NodeId) -> Option<(NodeId, NodeId)> {
    let Node::Sum { constant, terms } = dag.node(expression).clone() else {
        return None;
    };
    let [first, second] = &terms[..] else {
        return None;
    };
    let is_product = |id: NodeId| matches!(dag.node(id), Node::Product(factors) if factors.iter().all(|f| dag.as_variable(f.node).is_some()));
    let (name, product) = [(first, second), (second, first)]
        .into_iter()
        .find(|(name, product)| dag.as_variable(name.node).is_some() && is_product(product.node))?;
    (constant.is_zero() && !name.coefficient.is_zero()).then(|| {
        (
            name.node,
            dag.scale(-&product.coefficient / &name.coefficient, product.node),
        )
    })
}

/// An equivalent problem, if this one names any product.
pub fn inline_products(problem: &Problem) -> Option<Problem> {
    let is_short =
        |id: NodeId| matches!(problem.dag.node(id), Node::Sum { terms, .. } if terms.len() == 2);
    problem
        .constraints
        .iter()
        .any(|c| is_short(c.expression))
        .then_some(())?;
    let mut inlined = problem.clone();
    let dag = &mut inlined.dag;
    let (mut products, mut degrees) = (FxHashMap::default(), FxHashMap::default());
    // A factor of an earlier product is not replaced, so no definition comes to depend on itself.
    let (mut factors, mut others) = (FxHashSet::default(), Vec::new());
    for (place, constraint) in inlined.constraints.iter_mut().enumerate() {
        let found = (constraint.relation == Relation::Equal)
            .then(|| definition(dag, constraint.expression));
        let found = found.flatten().filter(|&(name, product)| {
            let own = dag.as_variable(name);
            own.is_some_and(|own| {
                problem.variables[own.index()].kind == Kind::Real
                    && !dag.variables(product).contains(&own)
            }) && !products.contains_key(&name)
                && !factors.contains(&name)
        });
        let Some((name, product)) = found else {
            others.push(place);
            continue;
        };
        let nodes = dag.reachable([product]);
        let monomial = nodes
            .iter()
            .find(|&&id| matches!(dag.node(id), Node::Product(_)));
        let degree =
            (monomial.map_or(Vec::new(), |&id| dag.factors(id)).iter()).fold(0_u32, |sum, f| {
                sum.saturating_add(f.power.saturating_mul(*degrees.get(&f.node).unwrap_or(&1)))
            });
        if degree > HIGHEST_DEGREE {
            others.push(place);
            continue;
        }
        factors.extend(nodes);
        let product = dag.substitute(&[product], |_, id| products.get(&id).copied())[0];
        constraint.expression = dag.subtract(name, product);
        products.insert(name, product);
        degrees.insert(name, degree);
    }
    (!products.is_empty()).then_some(())?;
    let roots: Vec<NodeId> = others
        .iter()
        .map(|&place| inlined.constraints[place].expression)
        .collect();
    let replaced = dag.substitute(&roots, |_, id| products.get(&id).copied());
    for (&place, &root) in others.iter().zip(&replaced) {
        inlined.constraints[place].expression = root;
    }
    (replaced != roots).then_some(inlined)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::VarId;
    use crate::ir::random::{self, Operators};

    #[test]
    fn a_planted_solution_is_kept_and_a_wrong_name_is_still_refused() {
        let (mut rng, mut changed) = (fastrand::Rng::with_seed(1), 0);
        for round in 0..500 {
            let [x, y] = [0; 2].map(|_| f64::from(rng.i32(-8..9)) / 4.0);
            let mut point = [x, y, x * y, -2.0 * x * y * y];
            let mut problem = random::planted_at(&mut rng, &point, 2, Operators::All);
            let dag = &mut problem.dag;
            let [x, y, p, q] = [0, 1, 2, 3].map(|at| dag.variable(VarId(at)));
            let (first, second) = (dag.multiply(x, y), dag.multiply(p, y));
            let second = dag.scale((-2).into(), second);
            problem.constraints.extend([
                dag.compare(p, Relation::Equal, first),
                dag.compare(second, Relation::Equal, q),
            ]);
            rng.shuffle(&mut problem.constraints);
            let Some(inlined) = inline_products(&problem) else {
                continue;
            };
            let fails = |point: &[f64]| {
                (inlined.constraints.iter()).any(|c| {
                    random::image_at(&inlined.dag, c.expression, point).decide(c.relation)
                        == Some(false)
                })
            };
            assert!(!fails(&point), "round {round}");
            point[rng.usize(2..4)] += 1.0;
            assert!(fails(&point), "round {round}");
            changed += 1;
        }
        assert!(changed > 300, "{changed}");
    }
}
