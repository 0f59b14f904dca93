//! Redundant constraints in Horner form. Far from the origin `X**2 - X` is infinity minus infinity
//! to interval arithmetic, while `X*(X - 1)` has a sign, so unbounded domains can be refuted.

use std::collections::BTreeMap;

use crate::interval::Rational;
use crate::ir::{Constraint, Dag, Factor, Node, NodeId, Problem, VarId};

/// Powers of a side beyond this size soon overflow.
const VAST: f64 = 1e30;
/// Each form is one more constraint to revise.
const MOST_FORMS: usize = 3;

/// Forms of the constraints nested in each of their variables whose side is vast.
pub fn horner_forms(problem: &mut Problem) -> Vec<Constraint> {
    let start = problem.start();
    let vast = |variable: &VarId| start[variable.index()].mag() > VAST;
    if !(0..start.len() as u32)
        .map(VarId)
        .any(|variable| vast(&variable))
    {
        return Vec::new();
    }
    let (dag, mut forms) = (&mut problem.dag, Vec::new());
    for constraint in &problem.constraints {
        let Node::Sum { constant, terms } = dag.node(constraint.expression).clone() else {
            continue;
        };
        let mut counts: BTreeMap<NodeId, usize> = BTreeMap::new();
        for factor in terms.iter().flat_map(|term| dag.factors(term.node)) {
            if dag
                .as_variable(factor.node)
                .is_some_and(|variable| vast(&variable))
            {
                *counts.entry(factor.node).or_default() += 1;
            }
        }
        for (base, _) in counts
            .into_iter()
            .filter(|&(_, count)| count > 1)
            .take(MOST_FORMS)
        {
            let mut by_power: BTreeMap<u32, Vec<(Rational, NodeId)>> = BTreeMap::new();
            by_power.insert(0, vec![(constant.clone(), dag.integer(1))]);
            for term in &terms {
                let (own, others): (Vec<Factor>, Vec<Factor>) = dag
                    .factors(term.node)
                    .into_iter()
                    .partition(|factor| factor.node == base);
                let power = own.iter().map(|factor| factor.power).sum();
                by_power
                    .entry(power)
                    .or_default()
                    .push((term.coefficient.clone(), dag.monomial(others)));
            }
            forms.push(Constraint {
                expression: nest(dag, base, by_power),
                ..*constraint
            });
        }
    }
    forms
}

fn nest(dag: &mut Dag, base: NodeId, by_power: BTreeMap<u32, Vec<(Rational, NodeId)>>) -> NodeId {
    let mut inner: Option<(u32, NodeId)> = None;
    for (power, mut terms) in by_power.into_iter().rev() {
        if let Some((higher, node)) = inner {
            let raised = dag.monomial([
                Factor { node, power: 1 },
                Factor {
                    node: base,
                    power: higher - power,
                },
            ]);
            terms.push((Rational::ONE, raised));
        }
        inner = Some((power, dag.sum(terms)));
    }
    inner.map_or_else(|| dag.integer(0), |(_, node)| node)
}

#[cfg(test)]
mod tests {
    use super::horner_forms;
    use crate::interval::Interval;
    use crate::ir::VarId;
    use crate::ir::random::{self, Operators};

    #[test]
    fn forms_keep_a_planted_solution() {
        let mut rng = fastrand::Rng::with_seed(6);
        let mut checked = 0;
        for _ in 0..500 {
            let (mut problem, point) = random::planted(&mut rng, 2, 2, Operators::All);
            // Adding a multiple of one equation by a variable repeats that variable.
            let (dag, equations) = (&mut problem.dag, &mut problem.constraints);
            let x = dag.variable(VarId(0));
            let (square, first) = (dag.powi(x, 2), equations[0].expression);
            let multiples = [x, square].map(|factor| dag.multiply(factor, first));
            let both = dag.add(multiples[0], multiples[1]);
            equations[1].expression = dag.add(equations[1].expression, both);
            for variable in &mut problem.variables {
                (variable.domain, variable.range) = (Interval::ENTIRE, Interval::ENTIRE);
            }
            for form in horner_forms(&mut problem) {
                assert_ne!(
                    random::image_at(&problem.dag, form.expression, &point).decide(form.relation),
                    Some(false)
                );
                checked += 1;
            }
        }
        assert!(checked > 30);
    }
}
