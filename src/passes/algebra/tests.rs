//! Each step of exact algebra keeps a planted solution, and each rewrite its value.

use fastrand::Rng;

use super::{Allowance, Budget, Identities};
use crate::interval::{Function, Interval, Rational, exact};
use crate::ir::random::{self, Operators};
use crate::ir::{Constraint, Dag, NodeId, Problem, Relation, VarId};

const ALLOWANCE: Allowance = Allowance {
    probe: 2_000_000,
    exact: 10_000_000,
};

/// The exact value of a rational expression, if it has one.
fn value_at(dag: &mut Dag, root: NodeId, point: &[f64]) -> Option<Rational> {
    let value = dag.substitute(&[root], |dag, id| {
        let value = exact::from_f64(point[dag.as_variable(id)?.index()])?;
        Some(dag.constant(value))
    })[0];
    dag.as_constant(value).cloned()
}

/// A system without bounds, which may have a multiple root, a divisor, a `=\=` or a spare equation.
fn degenerate(rng: &mut Rng) -> Option<(Problem, Vec<f64>)> {
    let variables = rng.u32(1..4);
    let equations = variables + rng.u32(..2);
    let (mut problem, point) = random::planted(rng, variables, equations, Operators::Polynomial);
    random::unbind(&mut problem);
    let dag = &mut problem.dag;
    let first = dag.powi(problem.constraints[0].expression, rng.i32(1..3));
    let divisor = random::expression(dag, rng, variables, 1, Operators::Polynomial);
    problem.constraints[0].expression = match rng.u8(..3) {
        0 => dag.divide(first, divisor),
        _ => first,
    };
    if rng.u8(..4) == 0 {
        let level = dag.integer(rng.i64(-2..3));
        let unequal = dag.compare(divisor, Relation::Unequal, level);
        problem.constraints.push(unequal);
    }
    let holds = |c: &Constraint| {
        value_at(dag, c.expression, &point).is_some_and(|value| c.relation.holds(&value))
    };
    (problem.constraints.iter().all(holds)).then_some((problem, point))
}

#[test]
fn solving_and_bounding_keep_a_planted_solution() {
    let (mut rng, mut solved, mut bounded) = (Rng::with_seed(5), 0, 0);
    for round in 0..500 {
        let Some((problem, point)) = degenerate(&mut rng) else {
            continue;
        };
        let mut sides = problem.start();
        assert_eq!(super::bound(&problem, &mut sides, ALLOWANCE), Ok(()));
        assert!(random::holds_point(&sides, &point), "round {round}");
        bounded += usize::from(sides != problem.start());
        if let Ok(all) = super::solve(&problem, ALLOWANCE) {
            let is_planted = |values: &&Vec<super::Value>| {
                (all.variables.iter().zip(*values))
                    .all(|(variable, value)| value.side().contains(point[variable.index()]))
            };
            assert_eq!(all.points.iter().filter(is_planted).count(), 1, "{round}");
            solved += 1;
        }
    }
    assert!(solved > 100 && bounded > 100, "{solved} {bounded}");
}

/// `square < slack` has the planted solution for any positive slack, and none for zero.
#[test]
fn no_certificate_refutes_a_planted_solution() {
    let (mut rng, mut refuted) = (Rng::with_seed(6), 0);
    for round in 0..150 {
        let operators = [Operators::All, Operators::Polynomial][round % 2];
        let (mut problem, _) = random::planted(&mut rng, 2, 1 + round as u32 % 3 / 2, operators);
        let residual = problem.constraints.remove(0).expression;
        let square = problem.dag.powi(residual, 2);
        for slack in [1e-30, 0.0] {
            let level = problem.dag.constant(exact::from_f64(slack).unwrap());
            (problem.constraints).push(problem.dag.compare(square, Relation::Below, level));
            let is_refuted = super::is_refuted(&problem, Budget(3_000_000));
            assert!(slack == 0.0 || !is_refuted, "round {round}");
            refuted += usize::from(is_refuted);
            problem.constraints.pop();
        }
    }
    assert!(refuted > 20, "{refuted}");
}

#[test]
fn identities_keep_the_value() {
    let (mut rng, mut changed) = (Rng::with_seed(7), 0);
    for round in 0..4000 {
        let mut dag = Dag::new();
        let mut root = random::expression(&mut dag, &mut rng, 2, 2, Operators::All);
        for _ in 0..rng.u8(1..3) {
            root = dag.apply(Function::ALL[rng.usize(..Function::ALL.len())], root);
        }
        let point = [0, 1].map(|_| f64::from(rng.i32(-12..25)) / 8.0);
        let before = random::image_at(&dag, root, &point);
        if !before.defined {
            continue;
        }
        let sides = random::box_around(&mut rng, &point);
        let after = super::expand(&mut dag, &[root], Identities::All, |v| sides[v.index()])[0];
        let value = random::image_at(&dag, after, &point).range;
        assert!(!value.meet(before.range).is_empty(), "round {round}");
        let is_zero = super::is_zero(&mut dag, root, &mut Budget(100_000));
        assert!(!is_zero || before.range.contains(0.0), "round {round}");
        changed += usize::from(after != root);
    }
    assert!(changed > 400, "{changed}");
}

#[test]
fn a_relation_stays_false_where_an_inverse_is_undefined() {
    use Function::{Acos, Asin, Cos, Exp, Log, Sin};
    for (inner, outer) in [(Log, Exp), (Asin, Sin), (Acos, Cos)] {
        let mut dag = Dag::new();
        let (x, level) = (dag.variable(VarId(0)), dag.integer(0));
        let there = dag.apply(inner, x);
        let back = dag.apply(outer, there);
        let relation = dag.compare(back, Relation::Below, level);
        let truth = dag.truth(relation);
        let after = super::expand(&mut dag, &[truth], Identities::All, |_| Interval::ENTIRE)[0];
        assert_eq!(random::image_at(&dag, after, &[-2.0]).range, Interval::ZERO);
    }
}

#[test]
fn clearing_denominators_keeps_a_solution() {
    let (mut rng, mut cleared) = (Rng::with_seed(8), 0);
    for round in 0..600 {
        let mut dag = Dag::new();
        let [a, b, c] =
            [0; 3].map(|_| random::expression(&mut dag, &mut rng, 2, 2, Operators::Polynomial));
        let quotient = dag.divide(a, b);
        let sum = dag.add(quotient, c);
        let point = [0, 1].map(|_| f64::from(rng.i32(-8..9)) / 4.0);
        let Some(value) = value_at(&mut dag, sum, &point) else {
            continue;
        };
        let (relation, slack) = [
            (Relation::Equal, 0),
            (Relation::AtMost, 1),
            (Relation::Below, 1),
        ][round % 3];
        let level = dag.constant(value + Rational::from(slack));
        let root = dag.subtract(sum, level);
        if let Some(root) =
            super::clear_denominators(&mut dag, root, relation, &mut Budget(1_000_000))
        {
            assert!(
                relation.holds(&value_at(&mut dag, root, &point).unwrap()),
                "round {round}"
            );
            cleared += 1;
        }
    }
    assert!(cleared > 200, "{cleared}");
}

#[test]
fn completing_squares_keeps_the_value() {
    let (mut rng, mut completed) = (Rng::with_seed(9), 0);
    for round in 0..300 {
        // The square of a linear form multiplied out, and a linear part.
        let (mut dag, weights) = (Dag::new(), [0; 3].map(|_| rng.i64(-3..4)));
        let (variables, mut terms) = ([0, 1, 2].map(|at| dag.variable(VarId(at))), Vec::new());
        let slope = rng.i64(-2..3);
        for (&x, a) in variables.iter().zip(weights) {
            terms.push((Rational::from(slope * a + rng.i64(0..9) / 8), x));
            for (&y, b) in variables.iter().zip(weights) {
                terms.push((Rational::from(a * b), dag.multiply(x, y)));
            }
        }
        let (root, point) = (dag.sum(terms), [0; 3].map(|_| rng.f64()));
        if let Some(squares) = super::complete_squares(&mut dag, root) {
            let [old, new] = [root, squares].map(|root| value_at(&mut dag, root, &point));
            assert_eq!(old, new, "round {round}");
            let range = dag.images([squares], |_| Interval::ENTIRE)[&squares].range;
            completed += usize::from(range.lo().is_finite());
        }
    }
    assert!(completed > 100, "{completed}");
}
