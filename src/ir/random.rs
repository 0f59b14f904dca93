//! Seeded random expressions and problems with a planted solution, for property tests.

use fastrand::Rng;

use super::{Constraint, Dag, Image, Kind, NodeId, Problem, Relation, VarId};
use crate::interval::{Function, Interval, Rational, exact};

/// Which operators an expression may use.
#[derive(Clone, Copy, PartialEq)]
pub enum Operators {
    Polynomial,
    All,
}

pub fn expression(
    dag: &mut Dag,
    rng: &mut Rng,
    variables: u32,
    depth: u32,
    operators: Operators,
) -> NodeId {
    if depth == 0 || rng.u32(..8) == 0 {
        return dag.variable(VarId(rng.u32(..variables)));
    }
    let a = expression(dag, rng, variables, depth - 1, operators);
    let b = expression(dag, rng, variables, depth - 1, operators);
    let coefficient =
        |rng: &mut Rng| Rational::from(rng.i32(-6..=6)) / Rational::from(rng.i32(1..=3));
    match rng.u32(..if operators == Operators::All { 16 } else { 7 }) {
        0 => dag.add(a, b),
        1 => dag.subtract(a, b),
        2 | 3 => {
            let one = dag.integer(1);
            dag.sum([
                (coefficient(rng), a),
                (coefficient(rng), b),
                (coefficient(rng), one),
            ])
        }
        4 | 5 => dag.multiply(a, b),
        6 => dag.powi(a, rng.i32(2..=5)),
        7 | 8 => dag.divide(a, b),
        9 => dag.power(a, b),
        10 => {
            if rng.bool() {
                dag.min(a, b)
            } else {
                dag.max(a, b)
            }
        }
        11 => dag.atan2(a, b),
        12 => {
            let relations = [
                Relation::Equal,
                Relation::Unequal,
                Relation::AtMost,
                Relation::Below,
            ];
            let constraint = dag.compare(a, relations[rng.usize(..4)], b);
            dag.truth(constraint)
        }
        _ => dag.apply(Function::ALL[rng.usize(..Function::ALL.len())], a),
    }
}

pub fn image_at(dag: &Dag, root: NodeId, point: &[f64]) -> Image {
    dag.images([root], |variable| Interval::point(point[variable.index()]))[&root]
}

/// A box around `point`, of any size from a point to a few units.
pub fn box_around(rng: &mut Rng, point: &[f64]) -> Vec<Interval> {
    let scale = [1e-6, 0.01, 0.3, 4.0][rng.usize(..4)];
    let mut reach = || {
        if rng.u32(..8) == 0 {
            0.0
        } else {
            scale * rng.f64()
        }
    };
    point
        .iter()
        .map(|x| Interval::new(x - reach(), x + reach()))
        .collect()
}

/// `equations` equations and some inequalities, and a point that satisfies them exactly.
pub fn planted(
    rng: &mut Rng,
    variables: u32,
    equations: u32,
    operators: Operators,
) -> (Problem, Vec<f64>) {
    let point: Vec<f64> = (0..variables)
        .map(|_| f64::from(rng.i32(-24..=24)) / 8.0)
        .collect();
    (planted_at(rng, &point, equations, operators), point)
}

pub fn planted_at(rng: &mut Rng, point: &[f64], equations: u32, operators: Operators) -> Problem {
    let (mut problem, variables) = (Problem::new(), point.len() as u32);
    for (index, x) in point.iter().enumerate() {
        let domain = Interval::new(x - 4.0 * rng.f64(), x + 4.0 * rng.f64());
        problem.add_variable(format!("X{index}"), Kind::Real, domain);
    }
    let total = equations + rng.u32(..2);
    while problem.constraints.len() < total as usize {
        let dag = &mut problem.dag;
        let left = expression(dag, rng, variables, 3, operators);
        if !image_at(dag, left, point).defined || dag.is_ground(left) {
            continue;
        }
        let right = dag.substitute(&[left], |dag, id| {
            let value = exact::from_f64(point[dag.as_variable(id)?.index()])?;
            Some(dag.constant(value))
        })[0];
        let equation = problem.constraints.len() < equations as usize;
        let relation = if equation {
            Relation::Equal
        } else {
            Relation::AtMost
        };
        let expression = dag.subtract(left, right);
        problem.constraints.push(Constraint {
            expression,
            relation,
        });
    }
    problem
}

/// Small whole variables tied by rows with decimal coefficients, big Ms and products, and a point that satisfies them.
/// The last `reals` variables are real.
pub fn planted_mixed(
    rng: &mut Rng,
    variables: usize,
    reals: usize,
    rows: usize,
) -> (Problem, Vec<f64>) {
    let (mut problem, mut point) = (Problem::new(), Vec::new());
    for index in 0..variables {
        let (kind, lo) = (
            if index + reals < variables {
                Kind::Integer
            } else {
                Kind::Real
            },
            -rng.i32(0..4) / 3,
        );
        let hi = lo + 1 + rng.i32(0..5) / 4 + 2 * i32::from(kind == Kind::Real);
        problem.add_variable(
            format!("X{index}"),
            kind,
            Interval::new(lo.into(), hi.into()),
        );
        point.push(f64::from(rng.i32(lo..=hi)));
    }
    let row = |dag: &mut Dag, rng: &mut Rng, length: usize| {
        let mut terms = Vec::new();
        for _ in 0..length {
            let [a, b] = [(); 2].map(|()| dag.variable(VarId(rng.u32(..variables as u32))));
            let node = match rng.u8(..12) {
                0 => dag.multiply(a, b),
                1 => {
                    let sum = dag.add(a, b);
                    dag.powi(sum, 2)
                }
                _ => a,
            };
            terms.push((
                Rational::from(rng.i32(-40..=40)) / Rational::from([10, 10, 10, 1][rng.usize(..4)]),
                node,
            ));
        }
        dag.sum(terms)
    };
    for _ in 0..rows {
        let (dag, length) = (&mut problem.dag, rng.usize(2..6));
        let left = row(dag, rng, length);
        let value = dag.substitute(&[left], |dag, id| {
            Some(dag.integer(point[dag.as_variable(id)?.index()] as i64))
        })[0];
        let relation = if rng.u8(..20) == 0 {
            Relation::Equal
        } else {
            Relation::AtMost
        };
        let spare = dag.integer(if relation == Relation::Equal {
            0
        } else {
            rng.i64(0..30) / rng.i64(1..9)
        });
        let right = dag.add(value, spare);
        problem.constraints.push(dag.compare(left, relation, right));
    }
    problem.objective = Some(row(&mut problem.dag, rng, 2 * variables));
    (problem, point)
}

pub fn unbind(problem: &mut Problem) {
    for variable in &mut problem.variables {
        (variable.domain, variable.range) = (Interval::ENTIRE, Interval::ENTIRE);
    }
}

pub fn holds_point(sides: &[Interval], point: &[f64]) -> bool {
    sides.iter().zip(point).all(|(side, &x)| side.contains(x))
}
