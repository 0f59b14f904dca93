//! Products that are better seen as one function, whose convexity then shows.

use rustc_hash::FxHashMap;

use crate::interval::{Function, Rational};
use crate::ir::{Dag, Factor, Image, Node, NodeId, Problem};

/// A product is taken apart into logarithms only if that takes no more steps than this.
const MOST_VISITS: usize = 200;

/// Turns each `x * log(x)` into one function.
pub fn entropies(problem: &mut Problem) {
    rewrite(problem, |dag, _, copy| entropy(dag, copy));
}

/// Also writes a positive product with fractional powers or several exponentials as the exponential
/// of a sum of logarithms: one convex step, where a chain of products would lose at each link.
pub fn entropies_and_signomials(problem: &mut Problem) {
    let domain = |variable: crate::ir::VarId| problem.variables[variable.index()].domain;
    let images = problem.dag.images(roots(problem), domain);
    rewrite(problem, |dag, id, copy| {
        signomial(dag, &images, id).or_else(|| entropy(dag, copy))
    });
}

fn roots(problem: &Problem) -> Vec<NodeId> {
    let constraints = problem.constraints.iter().map(|c| c.expression);
    constraints.chain(problem.objective).collect()
}

fn rewrite(problem: &mut Problem, fuse: impl Fn(&mut Dag, NodeId, NodeId) -> Option<NodeId>) {
    let fused = problem.dag.rewrite(&roots(problem), fuse);
    let constraints = problem.constraints.iter_mut().map(|c| &mut c.expression);
    for (root, fused) in constraints.chain(&mut problem.objective).zip(fused) {
        *root = fused;
    }
}

fn entropy(dag: &mut Dag, id: NodeId) -> Option<NodeId> {
    let Node::Product(factors) = dag.node(id) else {
        return None;
    };
    // The argument may be a product itself, whose factors are then among these.
    let (x, mut rest) = factors.iter().find_map(|logarithm| {
        let Node::Apply(Function::Log, x) = *dag.node(logarithm.node) else {
            return None;
        };
        let mut rest = factors.to_vec();
        for taken in dag.factors(x).into_iter().chain([Factor {
            power: 1,
            ..*logarithm
        }]) {
            let own = rest.iter_mut().find(|factor| factor.node == taken.node)?;
            own.power = own.power.checked_sub(taken.power)?;
        }
        (logarithm.power == 1).then_some((x, rest))
    })?;
    rest.retain(|factor| factor.power > 0);
    rest.push(Factor {
        node: dag.apply(Function::Entropy, x),
        power: 1,
    });
    Some(dag.monomial(rest))
}

/// `images` are over the declared domains.
fn signomial(dag: &mut Dag, images: &FxHashMap<NodeId, Image>, id: NodeId) -> Option<NodeId> {
    let positive = |id: NodeId| images[&id].defined && images[&id].range.lo() > 0.0;
    // Each term is a weight, a node, and whether the node's logarithm is meant.
    let (mut pending, mut terms) = (vec![(Rational::ONE, id)], Vec::new());
    let (mut visits, mut is_transcendental) = (0, false);
    while let Some((power, id)) = pending.pop() {
        visits += 1;
        match *dag.node(id) {
            Node::Apply(Function::Exp, a) => {
                is_transcendental = true;
                terms.push((power, a, false));
            }
            _ if !positive(id) || visits > MOST_VISITS => return None,
            Node::Product(ref factors) => pending.extend(
                factors
                    .iter()
                    .map(|f| (&power * Rational::from(f.power), f.node)),
            ),
            Node::Quotient(a, b) => pending.extend([(power.clone(), a), (-power, b)]),
            Node::Apply(Function::Sqrt, a) if positive(a) => {
                pending.push((power / Rational::from(2), a))
            }
            Node::Power(a, b) if positive(a) && dag.as_constant(b).is_some() => {
                is_transcendental = true;
                pending.push((power * dag.as_constant(b)?, a));
            }
            _ => terms.push((power, id, true)),
        }
    }
    let varying = terms.iter().filter(|term| !dag.is_ground(term.1));
    let fractional = terms.iter().filter(|term| !term.2 || !term.0.is_int());
    if !is_transcendental || varying.count() < 2 || fractional.count() < 2 {
        return None;
    }
    let term = |(power, id, is_logarithm): (Rational, NodeId, bool)| match is_logarithm {
        true => (power, dag.apply(Function::Log, id)),
        false => (power, id),
    };
    let terms: Vec<_> = terms.into_iter().map(term).collect();
    let exponent = dag.sum(terms);
    Some(dag.apply(Function::Exp, exponent))
}

#[cfg(test)]
mod tests {
    use crate::interval::{Function, Interval, Rational};
    use crate::ir::random::{Operators, expression, image_at};
    use crate::ir::{Kind, Problem};

    #[test]
    fn values_and_domains_are_kept() {
        let mut fused = 0;
        for seed in 0..600 {
            let (rng, mut problem) = (&mut fastrand::Rng::with_seed(seed), Problem::new());
            for name in ["X", "Y"] {
                problem.add_variable(name, Kind::Real, Interval::new(0.5, 3.0));
            }
            let dag = &mut problem.dag;
            let [a, b] = [(); 2].map(|()| expression(dag, rng, 2, 1, Operators::All));
            let third = dag.constant(Rational::ONE / Rational::from(3));
            let factors = match rng.u32(..4) {
                3 => {
                    let product = dag.product([a, a, b]);
                    [dag.apply(Function::Log, product), product, b]
                }
                0 => [a, dag.apply(Function::Log, a), b],
                1 => [dag.power(a, third), dag.power(b, third), a],
                _ => [dag.apply(Function::Exp, a), dag.apply(Function::Exp, b), b],
            };
            let before = dag.product(factors);
            problem.objective = Some(before);
            super::entropies_and_signomials(&mut problem);
            let after = problem.objective.unwrap();
            let point = [(); 2].map(|()| 0.5 + 2.5 * rng.f64());
            let [old, new] = [before, after].map(|root| image_at(&problem.dag, root, &point));
            assert_eq!(old.range.is_empty(), new.range.is_empty(), "seed {seed}");
            assert_eq!(
                old.range.is_empty(),
                old.range.meet(new.range).is_empty(),
                "seed {seed}"
            );
            fused += usize::from(after != before);
        }
        assert!(fused > 150, "{fused}");
    }
}
