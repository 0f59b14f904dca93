//! Every contractor keeps a planted solution.

use fastrand::Rng;

use super::{
    Contractor, Feature, Features, Monotone, Newton, Propagator, Rows, Shaver, Table, Tables,
    Taylor, Verdict,
};
use crate::interval::{Interval, Rational};
use crate::ir::random::{self, Operators};
use crate::ir::{Kind, Problem, Relation, VarId};

/// Runs `contract` on boxes around planted solutions, and checks that it shrinks some of them.
fn keeps_planted_solutions(seed: u64, contract: impl Fn(&Problem, &mut Vec<Interval>) -> bool) {
    let mut rng = Rng::with_seed(seed);
    let mut shrunk = 0;
    for round in 0..300 {
        let operators = if round % 2 == 0 {
            Operators::All
        } else {
            Operators::Polynomial
        };
        let (problem, point) = random::planted(&mut rng, 3, 3, operators);
        for _ in 0..4 {
            let start = random::box_around(&mut rng, &point);
            let mut sides = start.clone();
            assert!(
                contract(&problem, &mut sides) && random::holds_point(&sides, &point),
                "round {round}: {point:?} in {start:?}"
            );
            shrunk += usize::from(sides[..3] != start);
        }
    }
    assert!(shrunk > 200, "{shrunk}");
}

fn propagated(
    problem: &Problem,
    features: Features,
    sides: &mut Vec<Interval>,
) -> Option<Propagator> {
    let mut propagator = Propagator::new(problem, features);
    propagator.extend(&sides.clone(), sides);
    propagator.propagate(sides).then_some(propagator)
}

fn expanded(problem: &Problem, sides: &[Interval]) -> Rows {
    let mut rows = Rows::new(&problem.dag, &problem.constraints, true);
    rows.expand(sides);
    rows
}

#[test]
fn propagation() {
    keeps_planted_solutions(10, |problem, sides| {
        propagated(problem, Features::default(), sides).is_some()
    });
    keeps_planted_solutions(11, |problem, sides| {
        propagated(problem, Features::default().without(Feature::Cse), sides).is_some()
    });
}

#[test]
fn shaving() {
    keeps_planted_solutions(12, |problem, sides| {
        let mut shaver = Shaver::default();
        propagated(problem, Features::default(), sides).is_some_and(|mut propagator| {
            shaver.shave_while_it_pays(&mut propagator, sides, 3, &[VarId(0), VarId(1), VarId(2)])
                && shaver.shave_closely(&mut propagator, sides, VarId(1))
        })
    });
}

#[test]
fn shaving_ends_on_a_side_a_few_doubles_wide() {
    let mut problem = Problem::new();
    let variable = problem.add_variable("X", Kind::Real, Interval::ENTIRE);
    let (x, one) = (problem.dag.variable(variable), problem.dag.integer(1));
    let (upper, lower) = (
        problem.dag.compare(x, Relation::Below, one),
        problem.dag.compare(one, Relation::Below, x),
    );
    problem.constraints = vec![upper, lower];
    let mut propagator = Propagator::new(&problem, Features::default());
    let mut sides = [Interval::new(1.0 - f64::EPSILON, 1.0 + 3.0 * f64::EPSILON)];
    assert!(!Shaver::default().shave_while_it_pays(&mut propagator, &mut sides, 1, &[variable]));
}

#[test]
fn taylor() {
    keeps_planted_solutions(13, |problem, sides| {
        Taylor::default().contract(&expanded(problem, sides), sides)
    });
}

#[test]
fn monotonicity() {
    keeps_planted_solutions(14, |problem, sides| {
        Monotone::new(problem, true).is_none_or(|mut monotone| monotone.contract(sides))
    });
}

#[test]
fn newton() {
    keeps_planted_solutions(15, |problem, sides| {
        let mut newton = Newton::new(vec![0, 1, 2], (0..3).map(VarId).collect(), 3);
        newton.contract(&expanded(problem, sides), sides) != Verdict::Empty
    });
}

#[test]
fn newton_on_a_long_band() {
    let (mut rng, size) = (Rng::with_seed(16), 400);
    let point: Vec<f64> = (0..size).map(|_| f64::from(rng.i32(1..9))).collect();
    let mut problem = Problem::new();
    let variables: Vec<VarId> = (0..size)
        .map(|_| problem.add_variable("X", Kind::Real, Interval::ENTIRE))
        .collect();
    for index in 0..size {
        let (dag, next) = (&mut problem.dag, (index + 1) % size);
        let (own, neighbour) = (
            dag.variable(variables[index]),
            dag.variable(variables[next]),
        );
        let square = dag.powi(own, 2);
        let left = dag.sum([(Rational::from(3), square), (Rational::NEG_ONE, neighbour)]);
        let right = dag.integer((3.0 * point[index] * point[index] - point[next]) as i64);
        problem
            .constraints
            .push(dag.compare(left, Relation::Equal, right));
    }
    let mut sides: Vec<Interval> = point
        .iter()
        .map(|x| Interval::new(x - 0.01, x + 0.02))
        .collect();
    let mut newton = Newton::new((0..size).collect(), variables, size);
    assert_eq!(
        newton.contract(&expanded(&problem, &sides), &mut sides),
        Verdict::Inside
    );
    assert!(random::holds_point(&sides, &point) && sides.iter().all(|side| side.width() < 1e-3));
}

#[test]
fn tables_keep_the_hull_of_the_boxes_that_fit() {
    let boxes = [1.0, 2.0, 3.0]
        .map(|x| vec![Interval::point(x), Interval::point(10.0 * x)])
        .to_vec();
    let mut tables = Tables::new(vec![Table {
        variables: vec![VarId(0), VarId(1)],
        boxes,
    }]);
    let mut sides = [Interval::new(1.5, 9.0), Interval::ENTIRE];
    assert!(tables.contract(&mut sides));
    assert_eq!(sides, [Interval::new(2.0, 3.0), Interval::new(20.0, 30.0)]);
    assert!(!tables.contract(&mut [Interval::new(1.1, 1.9), Interval::ENTIRE]));
}
