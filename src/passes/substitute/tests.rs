use fastrand::Rng;

use super::{restore, substitute};
use crate::interval::{Function, Interval, Rational};
use crate::ir::random::{Operators, expression, image_at};
use crate::ir::{Kind, Problem, VarId};

/// An objective in which `W` occurs only inside one subexpression, used twice.
fn covered(rng: &mut Rng) -> Problem {
    let mut problem = Problem::new();
    for name in ["X", "Y", "W"] {
        let domains = [
            Interval::ENTIRE,
            Interval::ENTIRE,
            Interval::NONNEGATIVE,
            Interval::new(1.0, 3.0),
        ];
        problem.add_variable(name, Kind::Real, domains[rng.usize(..4)]);
    }
    let dag = &mut problem.dag;
    let mut inner = dag.variable(VarId(2));
    for _ in 0..rng.u32(..3) {
        let other = expression(dag, rng, 2, 1, Operators::Polynomial);
        inner = match rng.u32(..4) {
            0 => dag.powi(inner, rng.i32(2..4)),
            1 => dag.multiply(inner, other),
            2 => dag.apply(Function::Log, inner),
            _ => dag.apply(Function::Sinh, inner),
        };
    }
    let depth = rng.u32(..3);
    let other = expression(dag, rng, 2, depth, Operators::Polynomial);
    let shared = dag.sum([(Rational::from(-2), inner), (Rational::from(3), other)]);
    let (square, wave) = (dag.powi(shared, 2), dag.apply(Function::Cos, shared));
    problem.objective = Some(dag.add(square, wave));
    problem
}

fn random_point(rng: &mut Rng, problem: &Problem) -> Vec<f64> {
    let pick = |side: Interval| (rng.f64() * 8.0 - 4.0).clamp(side.lo(), side.hi());
    problem.start().into_iter().map(pick).collect()
}

#[test]
fn points_map_both_ways_with_the_same_objective() {
    let mut substituted = 0;
    for seed in 0..1000 {
        let rng = &mut Rng::with_seed(seed);
        let original = covered(rng);
        let mut problem = original.clone();
        let substitutions = substitute(&mut problem);
        substituted += usize::from(!substitutions.is_empty());
        let range = |problem: &Problem, root, sides: &[Interval]| {
            problem
                .dag
                .images([root], |variable| sides[variable.index()])[&root]
                .range
        };
        let (old, new) = (original.objective.unwrap(), problem.objective.unwrap());

        let point = random_point(rng, &original);
        let planted = image_at(&original.dag, old, &point);
        if planted.defined {
            let mut sides: Vec<Interval> = point.into_iter().map(Interval::point).collect();
            for substitution in &substitutions {
                let domain = problem.variables[substitution.variable.index()].domain;
                sides.push(range(&problem, substitution.definition, &sides).meet(domain));
            }
            for constraint in &problem.constraints {
                let value = range(&problem, constraint.expression, &sides);
                assert_ne!(
                    constraint.relation.decide(value),
                    Some(false),
                    "seed {seed}"
                );
            }
            assert!(
                !range(&problem, new, &sides).meet(planted.range).is_empty(),
                "seed {seed}"
            );
        }

        let point = random_point(rng, &problem);
        let found = image_at(&problem.dag, new, &point);
        let inside = problem.conditions().all(|bound| {
            image_at(&problem.dag, bound.expression, &point).decide(bound.relation) == Some(true)
        });
        if found.defined && inside {
            let mut sides: Vec<Interval> = point.into_iter().map(Interval::point).collect();
            restore(&problem, &substitutions, &mut sides);
            assert!(
                !range(&original, old, &sides).meet(found.range).is_empty(),
                "seed {seed}"
            );
        }
    }
    assert!(substituted > 200, "only {substituted} problems changed");
}
