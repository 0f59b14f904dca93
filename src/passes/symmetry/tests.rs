use super::Group;
use crate::interval::{Function, Interval, Rational};
use crate::ir::{Kind, NodeId, Problem, Relation, VarId};

/// A problem over `n` variables in `[-10, 10]`, and their nodes.
pub fn cube(n: usize) -> (Problem, Vec<NodeId>) {
    let mut problem = Problem::new();
    let variable = |index| {
        let id = problem.add_variable(format!("X{index}"), Kind::Real, Interval::new(-10.0, 10.0));
        problem.dag.variable(id)
    };
    let nodes = (1..=n).map(variable).collect();
    (problem, nodes)
}

pub fn equate(problem: &mut Problem, left: NodeId, right: i64) {
    let right = problem.dag.integer(right);
    let constraint = problem.dag.compare(left, Relation::Equal, right);
    problem.constraints.push(constraint);
}

pub fn cyclic_roots(n: usize) -> Problem {
    let (mut problem, x) = cube(n);
    for length in 1..n {
        let run = |start| {
            (
                Rational::ONE,
                problem
                    .dag
                    .product((start..start + length).map(|i| x[i % n])),
            )
        };
        let terms: Vec<_> = (0..n).map(run).collect();
        let sum = problem.dag.sum(terms);
        equate(&mut problem, sum, 0);
    }
    let product = problem.dag.product(x);
    equate(&mut problem, product, 1);
    problem
}

/// `x[i]**2 + x[i + 1] == 3`, which has the shift and no other symmetry.
pub fn ring(n: usize) -> Problem {
    let (mut problem, x) = cube(n);
    for i in 0..n {
        let square = problem.dag.powi(x[i], 2);
        let sum = problem.dag.add(square, x[(i + 1) % n]);
        equate(&mut problem, sum, 3);
    }
    problem
}

/// `x[i] + sum(x) == n + 1` for all but the last, and `product(x) == 1`.
pub fn brown(n: usize) -> Problem {
    let (mut problem, x) = cube(n);
    let total = problem.dag.sum(x.iter().map(|&node| (Rational::ONE, node)));
    for &node in &x[..n - 1] {
        let sum = problem.dag.add(total, node);
        equate(&mut problem, sum, n as i64 + 1);
    }
    let product = problem.dag.product(x);
    equate(&mut problem, product, 1);
    problem
}

fn order(problem: &Problem) -> f64 {
    Group::of(problem, true).unwrap().order()
}

fn shift(n: u32) -> Vec<VarId> {
    (0..n).map(|i| VarId((i + 1) % n)).collect()
}

#[test]
fn finds_cycles_reflections_signs_and_interchangeable_variables() {
    assert_eq!(order(&ring(100)), 100.0);
    assert_eq!(order(&cyclic_roots(7)), 14.0);
    assert_eq!(order(&cyclic_roots(6)), 24.0);
    assert_eq!(order(&brown(11)), 3_628_800.0);
    let group = Group::of(&cyclic_roots(6), true).unwrap();
    assert_eq!(group.elements(100).unwrap().len(), 24);
    assert_eq!(group.elements(23), None);
}

#[test]
fn sees_through_signs_inside_even_and_odd_functions() {
    for (function, expected) in [
        (Function::Cos, 4.0),
        (Function::Sin, 1.0),
        (Function::Exp, 1.0),
    ] {
        let (mut problem, x) = cube(2);
        let difference = problem.dag.subtract(x[0], x[1]);
        let value = problem.dag.apply(function, difference);
        equate(&mut problem, value, 1);
        assert_eq!(order(&problem), expected, "{function:?}");
    }
}

#[test]
fn domains_and_the_objective_count() {
    let mut problem = ring(3);
    problem.variables[0].domain = Interval::new(0.0, 10.0);
    problem.symmetries.push(shift(3));
    assert_eq!(order(&problem), 1.0);

    // The two bounds round to the same double.
    let mut problem = ring(2);
    let tenth = Rational::ONE / Rational::from(10);
    let nearly = &tenth + Rational::ONE / Rational::from(10_i128.pow(30));
    for (variable, bound) in [(0, tenth), (1, nearly)] {
        let bound = problem.dag.constant(bound);
        problem.bound(VarId(variable), None, Some(bound));
    }
    assert_eq!(order(&problem), 1.0);

    let mut problem = cyclic_roots(5);
    problem.objective = Some(problem.dag.variable(VarId(0)));
    assert_eq!(order(&problem), 2.0);
    problem.symmetries.push(shift(5));
    assert!(
        Group::of(&problem, false)
            .unwrap_err()
            .contains("objective `X1`")
    );
}

#[test]
fn a_false_claim_shows_the_constraint_with_no_image() {
    let mut problem = brown(3);
    problem.symmetries.push(shift(3));
    let message = Group::of(&problem, false).unwrap_err();
    assert!(
        message.contains("`X1 + 2*X2 + X3 == 4` into `X2 + 2*X3 + X1 == 4`"),
        "{message}"
    );
}

#[test]
fn a_claim_holds_up_to_a_factor() {
    let mut problem = ring(3);
    let first = &mut problem.constraints[0].expression;
    *first = problem.dag.scale(Rational::from(-7), *first);
    problem.symmetries.push(shift(3));
    assert_eq!(Group::of(&problem, false).unwrap().order(), 3.0);
}

#[test]
fn the_ordering_keeps_one_point_of_each_orbit() {
    let mut random = fastrand::Rng::with_seed(5);
    let (mut sphere, x) = cube(3);
    let squares: Vec<_> = x
        .iter()
        .map(|&node| (Rational::ONE, sphere.dag.powi(node, 2)))
        .collect();
    let sum = sphere.dag.sum(squares);
    equate(&mut sphere, sum, 1);
    for problem in [cyclic_roots(4), cyclic_roots(6), ring(5), brown(5), sphere] {
        let group = Group::of(&problem, true).unwrap();
        let elements = group.elements(1000).unwrap();
        for trial in 0..100 {
            let with_ties = trial % 2 == 0;
            let value = |_| {
                if with_ties {
                    f64::from(random.i8(-1..=1))
                } else {
                    random.f64() - 0.5
                }
            };
            let point: Vec<f64> = problem.variables.iter().map(value).collect();
            let kept = elements.iter().filter(|element| {
                let image = element.apply(&point);
                let mut thin: Vec<Interval> = image.iter().map(|&x| Interval::point(x)).collect();
                let mut wide: Vec<Interval> = image
                    .iter()
                    .map(|&x| Interval::new(x - random.f64(), x + random.f64()))
                    .collect();
                let kept = group.ordering().prune(&mut thin);
                let still_in = group.ordering().prune(&mut wide)
                    && wide.iter().zip(image).all(|(side, x)| side.contains(x));
                assert!(still_in || !kept);
                kept
            });
            let kept = kept.count();
            assert!(kept == 1 || (with_ties && kept > 1), "{kept} images kept");
        }
    }
}

#[test]
fn the_description_names_the_group() {
    let text = Group::of(&ring(3), true).unwrap().describe(&ring(3));
    assert!(
        text.contains("order 3") && text.contains("(X1 X2 X3)") && text.contains("X1 =< X3"),
        "{text}"
    );
}
