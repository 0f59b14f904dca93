use fastrand::Rng;

use super::lp::Side;
use super::{Basis, Curve, Cuts, Form, MOST_ENTRIES, Ranges, Relaxation, asymptotic};
use crate::interval::{Function, Interval, Rational};
use crate::ir::random::{Operators, box_around, holds_point, image_at, planted, planted_mixed};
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

/// The tangents of joints, taken anywhere, hold all over the box.
#[test]
fn joint_tangents_hold_at_every_point() {
    let (mut rng, mut checked) = (Rng::with_seed(5), 0);
    for round in 0..3000 {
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
        let (quotients, weights) = (
            [dag.divide(x, y), dag.divide(z, y)],
            [(); 3].map(|()| fraction(9)),
        );
        let (line, one) = (
            dag.sum(weights.clone().into_iter().zip([x, y, z])),
            dag.integer(1),
        );
        let squares = [dag.powi(line, 2), dag.powi(z, 2), dag.powi(quotients[0], 2)];
        let expression = match round / 500 {
            0 => {
                let sum = dag.sum(
                    weights
                        .map(|weight| &weight * &weight)
                        .into_iter()
                        .zip([squares[0], squares[1], one]),
                );
                dag.apply(Function::Sqrt, sum)
            }
            1 => dag.divide(squares[0], y),
            2 => {
                let inner = dag.add(quotients[1], one);
                let logarithm = dag.apply(Function::Log, inner);
                let function =
                    dag.sum(
                        weights
                            .into_iter()
                            .zip([squares[2], logarithm, quotients[0]]),
                    );
                dag.multiply(y, function)
            }
            _ => dag.multiply(first, other),
        };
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
        let tangent = |(slot, joint): (usize, &Option<Box<super::joint::Joint>>)| {
            let mut seeds = Vec::new();
            joint
                .as_ref()?
                .tangent(&form.steps, slot, &ranges, &middles, &mut seeds)
                .map(|target| (seeds, target))
        };
        for (seeds, target) in joints.filter_map(tangent) {
            for values in [centre.clone(), anywhere(), anywhere(), anywhere()] {
                let sum = (seeds.iter()).fold(Interval::ZERO, |sum, &(slot, factor)| {
                    sum + values[slot].scale(factor)
                });
                assert!(!sum.meet(target).is_empty(), "round {round}");
            }
            checked += 1;
        }
    }
    assert!(checked > 2000, "{checked}");
}

/// Each box is a part of the last, and takes over its cuts and its basis.
#[test]
fn inherited_cuts_and_roundings_keep_a_planted_solution() {
    let mut rounded = 0;
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let reals = rng.usize(..6);
        let (problem, point) = planted_mixed(rng, 12, reals, 14);
        let (form, mut ranges, mut sides) =
            (Form::new(&problem), Ranges::default(), problem.start());
        let mut relaxation =
            Relaxation::new(&form, true, [0, MOST_ENTRIES][rng.usize(..2)]).unwrap();
        let mut basis = Basis::default();
        for _ in 0..5 {
            ranges.evaluate(&form, &sides).unwrap();
            relaxation.build_from(&form, &ranges, &basis);
            let (column, side) = (
                rng.usize(..point.len()),
                [Side::Lower, Side::Upper][rng.usize(..2)],
            );
            for _ in 0..3 {
                assert!(
                    relaxation.program.optimise(column, side).is_ok(),
                    "seed {seed}"
                );
                rounded += relaxation.add_roundings(&form, &ranges, 5);
                Cuts::default().separate(&form, &ranges, &mut relaxation, 5);
            }
            assert!(
                relaxation.program.optimise(column, side).is_ok(),
                "seed {seed}"
            );
            assert!(
                holds_point(relaxation.program.bounds(), &point),
                "seed {seed}"
            );
            basis = relaxation.basis();
            let mut values = Ranges::default();
            values
                .evaluate(
                    &form,
                    &point
                        .iter()
                        .map(|&x| Interval::point(x))
                        .collect::<Vec<_>>(),
                )
                .unwrap();
            for (cut, _) in &basis.cuts {
                cut.with_terms(&form, &ranges, |seeds, target| {
                    let sum = seeds.iter().fold(Interval::ZERO, |sum, &(slot, factor)| {
                        sum + values.of[slot].scale(factor)
                    });
                    assert!(!sum.meet(target).is_empty(), "seed {seed}");
                    Some(())
                });
            }
            sides[column] = Interval::new(point[column], sides[column].hi());
        }
    }
    assert!(rounded > 1000, "only {rounded} roundings");
}

#[test]
fn chords_hold_at_whole_numbers() {
    let (rng, mut checked) = (&mut Rng::with_seed(2), 0);
    let curves = [Curve::Whole(2), Curve::Whole(3), Curve::Reciprocal];
    for curve in Function::ALL.map(Curve::Function).into_iter().chain(curves) {
        for _ in 0..40 {
            let (lo, width) = (rng.i32(-5..5), rng.i32(1..7));
            let x = Interval::new(lo.into(), (lo + width).into());
            let Some((slope, offset)) = curve.chord(rng.i32(lo..lo + width).into(), x) else {
                continue;
            };
            for t in (lo..=lo + width).map(|t| Interval::point(t.into())) {
                assert!(
                    !(curve.image(t) - t.scale(slope)).meet(offset).is_empty(),
                    "{curve:?} {x:?}"
                );
            }
            checked += 1;
        }
    }
    assert!(checked > 500, "{checked}");
}
