use super::{Simplified, simplify};
use crate::interval::{Interval, Rational};
use crate::ir::random::{self, Operators};
use crate::ir::{Constraint, Kind, Problem, Relation, VarId};

#[test]
fn simplifying_keeps_a_planted_solution() {
    let mut rng = fastrand::Rng::with_seed(17);
    let mut changed = 0;
    for round in 0..600 {
        let operators = if round % 2 == 0 {
            Operators::All
        } else {
            Operators::Polynomial
        };
        let (mut problem, point) = random::planted(&mut rng, 1 + round % 3, 3, operators);
        let dag = &mut problem.dag;
        problem.constraints[0].expression =
            dag.powi(problem.constraints[0].expression, rng.i32(1..4));
        let margin = dag.constant(Rational::ONE / Rational::from(1000));
        problem.constraints[1] =
            dag.compare(problem.constraints[1].expression, Relation::Below, margin);
        for (variable, x) in problem.variables.iter_mut().zip(&point) {
            variable.kind = if x.fract() == 0.0 {
                Kind::Integer
            } else {
                Kind::Real
            };
        }
        match simplify(&problem) {
            Simplified::Unchanged => {}
            Simplified::Refuted => panic!("round {round} lost {point:?}"),
            Simplified::Changed(simpler) => {
                changed += 1;
                for constraint in &simpler.constraints {
                    assert_ne!(
                        random::image_at(&simpler.dag, constraint.expression, &point)
                            .decide(constraint.relation),
                        Some(false)
                    );
                }
            }
        }
    }
    assert!(changed > 200);
}

#[test]
fn a_repeated_factor_goes() {
    let mut problem = Problem::new();
    problem.add_variable("X", Kind::Real, Interval::ENTIRE);
    let x = problem.dag.variable(VarId(0));
    let terms: Vec<_> = [(4, 0), (-4, 2), (1, 4)]
        .map(|(weight, power)| (Rational::from(weight), problem.dag.powi(x, power)))
        .into();
    problem.constraints.push(Constraint {
        expression: problem.dag.sum(terms),
        relation: Relation::Equal,
    });
    let Simplified::Changed(simpler) = simplify(&problem) else {
        panic!("unchanged")
    };
    assert_eq!(simpler.show_constraint(simpler.constraints[0]), "X**2 == 2");
}
