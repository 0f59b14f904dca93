//! A variable that only names a product is replaced by that product in the other constraints, so that
//! slopes and bisection see its factors. Its definition stays, and I-CSE shares the product again.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Constraint, Dag, Factor, Kind, Node, NodeId, Problem, Relation, Term, VarId};

/// Names of names are followed until a product has this degree.
const HIGHEST_DEGREE: u32 = 8;

/// The terms of an equation `a*variable + b*product == 0`, in that order.
fn definition(dag: &Dag, constraint: Constraint) -> Option<[Term; 2]> {
    let (Relation::Equal, Node::Sum { constant, terms }) =
        (constraint.relation, dag.node(constraint.expression))
    else {
        return None;
    };
    let [first, second] = &terms[..] else {
        return None;
    };
    let is_product = |id: NodeId| matches!(dag.node(id), Node::Product(factors) if factors.iter().all(|f| dag.as_variable(f.node).is_some()));
    let (name, product) = [(first, second), (second, first)]
        .into_iter()
        .find(|(name, product)| dag.as_variable(name.node).is_some() && is_product(product.node))?;
    let is_circular = dag
        .factors(product.node)
        .iter()
        .any(|factor| factor.node == name.node);
    (constant.is_zero() && !name.coefficient.is_zero() && !is_circular)
        .then(|| [name.clone(), product.clone()])
}

/// For each constraint, the variable that it defines as a product, if no other constraint has that variable.
/// Propagation then holds it and its bounds, and a search need not attend to it.
pub fn outputs(problem: &Problem) -> Vec<Option<VarId>> {
    let dag = &problem.dag;
    let name = |&constraint: &Constraint| dag.as_variable(definition(dag, constraint)?[0].node);
    let mut names: Vec<Option<VarId>> = problem.constraints.iter().map(name).collect();
    if names.iter().any(Option::is_some) {
        let mut uses = vec![0; problem.variables.len()];
        for constraint in &problem.constraints {
            dag.variables(constraint.expression)
                .iter()
                .for_each(|variable| uses[variable.index()] += 1);
        }
        for name in &mut names {
            name.take_if(|name| {
                uses[name.index()] > 1 || problem.variables[name.index()].kind != Kind::Real
            });
        }
    }
    names
}

/// An equivalent problem, if this one names any product.
pub fn inline_products(problem: &Problem) -> Option<Problem> {
    problem
        .constraints
        .iter()
        .find_map(|&constraint| definition(&problem.dag, constraint))?;
    let mut inlined = problem.clone();
    let dag = &mut inlined.dag;
    let (mut products, mut degrees) = (FxHashMap::default(), FxHashMap::default());
    // A factor of an earlier product is not replaced, so no definition comes to depend on itself.
    let (mut factors, mut others) = (FxHashSet::default(), Vec::new());
    for (place, constraint) in inlined.constraints.iter_mut().enumerate() {
        let degree = |product: &Term| {
            let own = |factor: &Factor| {
                factor
                    .power
                    .saturating_mul(*degrees.get(&factor.node).unwrap_or(&1))
            };
            dag.factors(product.node)
                .iter()
                .map(own)
                .fold(0, u32::saturating_add)
        };
        let is_real = |name: VarId| problem.variables[name.index()].kind == Kind::Real;
        let Some([name, product]) = definition(dag, *constraint).filter(|[name, product]| {
            dag.as_variable(name.node).is_some_and(is_real)
                && !products.contains_key(&name.node)
                && !factors.contains(&name.node)
                && degree(product) <= HIGHEST_DEGREE
        }) else {
            others.push(place);
            continue;
        };
        let degree = degree(&product);
        factors.extend(dag.factors(product.node).iter().map(|factor| factor.node));
        let (name, product) = (
            name.node,
            dag.scale(-product.coefficient / name.coefficient, product.node),
        );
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
