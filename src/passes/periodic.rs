//! A variable that occurs only in angles needs only one period, where any one solution will do.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::interval::{Function, Interval, Rational, exact};
use crate::ir::{Constraint, Dag, Kind, Node, NodeId, Problem, VarId};

/// A domain of fewer periods than this stays as it is.
const FEW_PERIODS: f64 = 50.0;
/// What is kept is a little more than a period, so that some image of each point lies inside it.
const KEPT_PERIODS: f64 = 1.125;

/// Narrows domains so that each solution keeps an image with the same objective, and tells whether any was.
pub fn keep_one_period(problem: &mut Problem) -> bool {
    let dag = &problem.dag;
    let roots = problem
        .constraints
        .iter()
        .map(|c| c.expression)
        .chain(problem.objective);
    let mut is_elsewhere: FxHashSet<NodeId> = roots.clone().collect();
    // For each variable, the greatest common measure of its frequencies, and whether they have a factor pi.
    let mut frequencies: BTreeMap<VarId, Option<(Rational, bool)>> = BTreeMap::new();
    for id in dag.reachable(roots).into_iter().rev() {
        match *dag.node(id) {
            _ if !is_elsewhere.contains(&id) => {}
            Node::Variable(variable) => drop(frequencies.insert(variable, None)),
            Node::Apply(Function::Sin | Function::Cos | Function::Tan, angle) => {
                let terms = match dag.node(angle) {
                    Node::Sum { terms, .. } => terms
                        .iter()
                        .map(|term| (term.coefficient.clone(), term.node))
                        .collect(),
                    _ => vec![(Rational::ONE, angle)],
                };
                for (coefficient, node) in terms {
                    let Some((variable, has_pi)) = rate(dag, node) else {
                        is_elsewhere.insert(node);
                        continue;
                    };
                    let known = frequencies
                        .entry(variable)
                        .or_insert(Some((Rational::ZERO, has_pi)));
                    *known =
                        (known.take().filter(|known| known.1 == has_pi)).map(|(measure, _)| {
                            (exact::common_measure(&measure, &coefficient), has_pi)
                        });
                }
            }
            ref node => node.for_each_child(|child| _ = is_elsewhere.insert(child)),
        }
    }
    let mut is_narrowed = false;
    for (variable, (measure, has_pi)) in frequencies
        .into_iter()
        .filter_map(|(variable, known)| Some((variable, known?)))
    {
        let half_turn = if has_pi { Interval::ONE } else { Interval::PI };
        let length = (half_turn.scale(2.0 * KEPT_PERIODS) / Interval::from_rational(&measure)).hi();
        let (domain, kind) = (
            problem.variables[variable.index()].domain,
            problem.variables[variable.index()].kind,
        );
        // The ends may be rounded outward, and a window far out must not be lost to rounding.
        let inside = Interval::new(domain.lo().next_up(), domain.hi().next_down());
        let is_long = inside.width() > FEW_PERIODS * length && inside.mig() < 1e12 * length;
        let first = (-0.5 * length).min(inside.hi() - length).max(inside.lo());
        let window = Interval::new(first, first + length);
        // A declared bound may be known so roughly that the window lies beyond it.
        let admits = |bound: &Constraint| {
            let image = || dag.images([bound.expression], |_| window)[&bound.expression];
            let variables = dag.variables(bound.expression);
            !variables.contains(&variable)
                || variables.len() == 1 && image().decide(bound.relation) == Some(true)
        };
        if kind == Kind::Real && is_long && problem.exact_bounds.iter().all(admits) {
            problem.variables[variable.index()].domain =
                domain.meet(Interval::new(first.next_down(), window.hi()));
            is_narrowed = true;
        }
    }
    is_narrowed
}

/// The variable of a node that is one, or is pi times one, and whether it is the latter.
fn rate(dag: &Dag, node: NodeId) -> Option<(VarId, bool)> {
    let mut factors = dag.factors(node);
    let has_pi = factors
        .extract_if(.., |factor| {
            factor.power == 1 && *dag.node(factor.node) == Node::Pi
        })
        .count()
        == 1;
    match factors[..] {
        [only] if only.power == 1 => Some((dag.as_variable(only.node)?, has_pi)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::random;

    #[test]
    fn what_is_kept_holds_an_image_of_every_point() {
        let (mut rng, mut narrowed) = (fastrand::Rng::with_seed(3), 0);
        for round in 0..300 {
            let (mut problem, start) = (Problem::new(), f64::from(rng.i32(-9999..9999)));
            let x = problem.add_variable("X", Kind::Real, Interval::new(start, start + 1e6));
            let (dag, mut terms) = (&mut problem.dag, Vec::new());
            let (x, has_pi) = (dag.variable(x), rng.bool());
            for _ in 0..rng.u8(1..4) {
                let factor = match has_pi == (rng.u8(..9) > 0) {
                    true => dag.pi(),
                    false => dag.integer(1),
                };
                let rate = Rational::from(rng.i32(1..5)) / Rational::from(rng.i32(1..4));
                let angle = dag.multiply(factor, x);
                let angle = dag.scale(rate, angle);
                let function = [Function::Sin, Function::Cos, Function::Atan][rng.usize(..9) / 4];
                terms.push((Rational::ONE, dag.apply(function, angle)));
            }
            let objective = dag.sum(terms);
            problem.objective = Some(objective);
            if keep_one_period(&mut problem) {
                let kept = problem.variables[0].domain;
                let at = |x: f64| random::image_at(&problem.dag, objective, &[x]).range.mid();
                let period = kept.width() / KEPT_PERIODS;
                let far = start + 1e6 * rng.f64();
                let image = kept.lo() + (far - kept.lo()).rem_euclid(period);
                assert!(
                    kept.lo() >= start && (at(far) - at(image)).abs() < 1e-4,
                    "{round}"
                );
                narrowed += 1;
            }
        }
        assert!(narrowed > 150, "{narrowed}");
    }
}
