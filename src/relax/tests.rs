use fastrand::Rng;

use super::lp::Side;
use super::{Curve, Cuts, Form, MOST_ENTRIES, Ranges, Relaxation, asymptotic};
use crate::interval::{Function, Interval, Rational};
use crate::ir::random::{Operators, box_around, holds_point, image_at, planted};
use crate::ir::{Constraint, Kind, Problem, Relation};

/// A planted problem, its solution, and a box around it that may be huge or unbounded.
pub fn case(seed: u64) -> (Problem, Vec<f64>, Vec<Interval>) {
    let rng = &mut Rng::with_seed(seed);
    let operators = [Operators::Polynomial, Operators::All][rng.usize(..2)];
    let variables = rng.u32(1..5);
    let equations = rng.u32(1..=variables);
    let (problem, point) = planted(rng, variables, equations, operators);
    let mut sides = box_around(rng, &point);
    for side in &mut sides {
        let far = [1e9, 1e200, f64::INFINITY][rng.usize(..3)];
        match rng.u32(..24) {
            0 => *side = Interval::new(side.lo(), far),
            1 => *side = Interval::new(-far, far),
            _ => {}
        }
    }
    (problem, point, sides)
}

#[test]
fn propagation_and_cuts_keep_a_planted_solution() {
    let mut added = 0;
    for seed in 0..3000 {
        let (problem, point, sides) = case(seed);
        let (form, mut ranges) = (Form::new(&problem), Ranges::default());
        assert!(
            ranges
                .evaluate(&form, &sides)
                .and(ranges.project_all(&form))
                .is_ok(),
            "seed {seed}"
        );
        let mut relaxation = Relaxation::new(&form, true, MOST_ENTRIES).unwrap();
        relaxation.build(&form, &ranges);
        for round in 0..8 {
            let side = [Side::Lower, Side::Upper][round % 2];
            assert!(
                relaxation
                    .program
                    .optimise(round / 2 % point.len(), side)
                    .is_ok(),
                "seed {seed}"
            );
            added += Cuts::default().separate(&form, &ranges, &mut relaxation, 5);
        }
        assert!(
            holds_point(relaxation.program.bounds(), &point),
            "seed {seed}"
        );
    }
    assert!(added > 3000, "only {added} cuts");
}

#[test]
fn lines_and_parabolas_enclose_every_curve() {
    let rng = &mut Rng::with_seed(1);
    let powers = [-1.5, 0.3, 2.5].map(|power| Curve::Fractional(Interval::point(power)));
    let others = [
        Curve::Whole(3),
        Curve::Whole(4),
        Curve::Reciprocal,
        Curve::Function(Function::Entropy),
    ];
    for curve in Function::ALL
        .map(Curve::Function)
        .into_iter()
        .chain(powers)
        .chain(others)
    {
        for _ in 0..400 {
            let t = (rng.f64() - 0.4) * 4.0;
            let (x, point) = (box_around(rng, &[t])[0], Interval::point(t));
            let Some((secant, offset)) = curve.secant(x, curve.image(x)) else {
                continue;
            };
            if let Some(([slope, curvature], offset)) = curve.parabola(x) {
                let value = curve.image(point) - point.scale(slope) - point.sqr().scale(curvature);
                assert!(!value.meet(offset).is_empty(), "{curve:?} at {t} in {x:?}");
            }
            let other = rng.f64() * 6.0 - 3.0;
            for (slope, offset) in [(secant, offset), (other, curve.offset(other, x))] {
                let value = curve.image(point) - point.scale(slope);
                assert!(!value.meet(offset).is_empty(), "{curve:?} at {t} in {x:?}");
            }
        }
    }
}

#[test]
fn factoring_out_a_variable_keeps_every_step() {
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let (mut problem, mut point, _) = case(seed);
        problem
            .variables
            .iter_mut()
            .for_each(|variable| variable.domain = Interval::ENTIRE);
        let (x, side) = [
            (0.0, (0.0, 1e-3)),
            (1e-4, (0.0, 1e-3)),
            (1e4, (5e3, f64::INFINITY)),
        ][rng.usize(..3)];
        let sign = if rng.bool() { 1.0 } else { -1.0 };
        let mut sides = box_around(rng, &point);
        (point[0], sides[0]) = (sign * x, Interval::new(side.0, side.1).scale(sign));
        let (form, mut ranges, mut exact) =
            (Form::new(&problem), Ranges::default(), Ranges::default());
        let values = point.clone();
        let point: Vec<Interval> = point.into_iter().map(Interval::point).collect();
        let is_defined = |c: &Constraint| image_at(&problem.dag, c.expression, &values).defined;
        if problem.constraints.iter().all(is_defined) && exact.evaluate(&form, &point).is_ok() {
            assert!(ranges.evaluate(&form, &sides).is_ok(), "seed {seed}");
            assert!(
                asymptotic::refine(&form, &mut ranges, 1).is_ok(),
                "seed {seed}"
            );
            for slot in (0..form.steps.len()).filter(|&slot| form.required[slot]) {
                assert!(
                    !ranges.of[slot].meet(exact.of[slot]).is_empty(),
                    "seed {seed}"
                );
            }
        }
    }
}

/// The tangents of relative entropies and geometric means, taken anywhere, hold all over the box.
#[test]
fn joint_tangents_hold_at_every_point() {
    let (mut rng, mut checked) = (Rng::with_seed(5), 0);
    for round in 0..1500 {
        let mut problem = Problem::new();
        let sides: Vec<Interval> = (0..3)
            .map(|_| {
                Interval::new(
                    [1e-9, 0.1, 1.0][rng.usize(..3)],
                    [1.0001, 2.0, 1e6][rng.usize(..3)],
                )
            })
            .collect();
        let variables: Vec<_> = (sides
            .iter()
            .map(|&side| problem.add_variable("X", Kind::Real, side)))
        .collect();
        let dag = &mut problem.dag;
        let [x, y, z] = [0, 1, 2].map(|at| dag.variable(variables[at]));
        let mut fraction = |most: i32| Rational::from(rng.i32(-most..=most)) / Rational::from(7);
        let other = if round % 4 == 3 {
            let power = dag.constant(Rational::from(4) / Rational::from(7) + fraction(1));
            dag.power(y, power)
        } else {
            let operands = [[dag.divide(x, y), z], [dag.divide(y, x), z], [x, y]][round % 4];
            let [first, second] = operands.map(|operand| dag.apply(Function::Log, operand));
            let one = dag.integer(1);
            dag.sum([
                (fraction(9), first),
                (fraction(9), second),
                (fraction(9), one),
            ])
        };
        let power = dag.constant(if round % 4 == 3 {
            Rational::from(3) / Rational::from(7)
        } else {
            Rational::ONE
        });
        let first = dag.power(x, power);
        let expression = dag.multiply(first, other);
        problem.constraints.push(Constraint {
            expression,
            relation: Relation::AtMost,
        });
        let (form, mut ranges) = (Form::new(&problem), Ranges::default());
        let mut anywhere = || {
            let point = sides
                .iter()
                .map(|side| Interval::point(side.lo() + rng.f64().powi(4) * 0.99 * side.width()));
            let mut values = Ranges::default();
            values.evaluate(&form, &point.collect::<Vec<_>>()).unwrap();
            values.of
        };
        let centre = anywhere();
        let middles: Vec<f64> = centre.iter().map(|value| value.mid()).collect();
        ranges.evaluate(&form, &sides).unwrap();
        let joints = form.joints.iter().enumerate();
        for (seeds, target) in
            joints.filter_map(|(slot, joint)| joint.as_ref()?.tangent(slot, &ranges, &middles))
        {
            for values in [centre.clone(), anywhere(), anywhere(), anywhere()] {
                let sum = (seeds.iter()).fold(Interval::ZERO, |sum, &(slot, factor)| {
                    sum + values[slot].scale(factor)
                });
                assert!(!sum.meet(target).is_empty(), "round {round}");
            }
            checked += 1;
        }
    }
    assert!(checked > 900, "{checked}");
}
