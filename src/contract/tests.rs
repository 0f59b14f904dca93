//! Every contractor keeps a planted solution.

use std::sync::Arc;

use fastrand::Rng;

use super::shave::Shaver;
use super::stages::{Goal, STAGES, Stage};
use super::{
    Context, Contractor, Effort, Feature, Features, Newton, Nlp, Pipeline, Propagator, Rows,
    Schedule, Table, Tables,
};
use crate::interval::{Empty, Interval, Rational, exact};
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

fn expanded(problem: &Problem, sides: &[Interval]) -> Rows {
    let mut rows = Rows::new(&problem.dag, &problem.constraints, true);
    rows.expand(sides);
    rows
}

#[test]
fn propagation() {
    for (seed, features) in (10..).zip([
        Features::default(),
        Features::default().without(Feature::Cse),
    ]) {
        keeps_planted_solutions(seed, |problem, sides| {
            let mut propagator = Propagator::new(problem, features, Effort::Economical);
            propagator.extend(&sides.clone(), sides);
            propagator.propagate(sides).is_ok()
        });
    }
}

/// Each stage by itself, with no propagation to do its work.
#[test]
fn every_stage() {
    let serves_roots = |stage: &&Stage| {
        stage.goal != Goal::Minimum
            && !matches!(stage.feature, Some(Feature::Fplp | Feature::Magnitudes))
    };
    for (seed, stage) in (12..).zip(STAGES.iter().filter(serves_roots)) {
        keeps_planted_solutions(seed, |problem, sides| {
            let context = &mut Context::new(problem, Features::default(), Effort::Economical);
            context.propagator.extend(&sides.clone(), sides);
            (stage.make)(problem, context)
                .is_none_or(|mut made| made.contract(context, sides).is_ok())
        });
    }
}

/// A side that reaches infinity or zero from its point, or is a little wider than that.
fn far_side(rng: &mut Rng, x: f64) -> Interval {
    let end = |rng: &mut Rng, infinity: f64| match rng.u8(..4) {
        0 => x,
        1 if x * infinity < 0.0 => 0.0,
        1 | 2 => x + infinity.signum() * x.abs() * rng.f64(),
        _ => infinity,
    };
    Interval::new(end(rng, f64::NEG_INFINITY), end(rng, f64::INFINITY))
}

#[test]
fn reasoning_about_infinity_keeps_huge_and_tiny_solutions() {
    let (mut rng, mut refuted, mut bounded) = (Rng::with_seed(30), 0, 0);
    for round in 0..1500 {
        let operators = [Operators::All, Operators::Polynomial][round % 2];
        let size = |_| f64::from(rng.i32(-9..10)) * 2f64.powi([0, 0, 20, 70, -40][rng.usize(..5)]);
        let point: Vec<f64> = (0..2).map(size).collect();
        let mut problem = random::planted_at(&mut rng, &point, 2, operators);
        random::unbind(&mut problem);
        let context = &mut Context::new(&problem, Features::default(), Effort::Economical);
        let mut magnitudes = super::magnitudes::make(&problem, context);
        for is_planted in [true, true, false] {
            let factor = if is_planted { 1.0 } else { 1e30 };
            let own: Vec<Interval> = (point.iter())
                .map(|x| far_side(&mut rng, factor * x))
                .collect();
            let mut sides = Vec::new();
            context.propagator.extend(&own, &mut sides);
            let is_refuted = (magnitudes.as_mut())
                .is_some_and(|made| made.contract(context, &mut sides).is_err());
            let mut sides = own.clone();
            let is_kept = super::cone::bound_by_leading_terms(&problem, &mut sides, 2).is_ok()
                && random::holds_point(&sides, &point);
            assert!(
                !is_planted || (is_kept && !is_refuted),
                "round {round}: {point:?} in {own:?}"
            );
            refuted += usize::from(is_refuted);
            bounded += usize::from(is_kept && sides != own);
        }
    }
    assert!(refuted > 100 && bounded > 100, "{refuted} {bounded}");
}

#[test]
fn more_digits_enclose_the_value_and_the_gradient() {
    let (mut rng, mut narrower, mut gradients) = (Rng::with_seed(31), 0, 0);
    for round in 0..400 {
        let operators = [Operators::All, Operators::Polynomial][round % 2];
        let (mut problem, point) = random::planted(&mut rng, 2, 1, operators);
        let digits = super::digits::Digits::new(&problem.dag, &problem.constraints);
        let root = problem.constraints[0].expression;
        let centre: Vec<Interval> = point.iter().map(|&x| Interval::point(x)).collect();
        if let Some(value) = digits.value(0, &centre, &mut 0) {
            assert!(value.contains(0.0), "round {round}");
            let plain = random::image_at(&problem.dag, root, &point).range;
            narrower += usize::from(value.width() < 1e-9 * plain.width());
        }
        let (sides, variables) = (random::box_around(&mut rng, &point), [VarId(0), VarId(1)]);
        let corner: Vec<f64> = sides.iter().map(|side| side.hi()).collect();
        let gradient = digits.gradient(0, &variables, [&sides, &centre], &mut 0);
        for (variable, slope) in variables.into_iter().zip(gradient.unwrap_or_default()) {
            let derivative = problem.dag.derivative(root, variable).unwrap();
            let there = random::image_at(&problem.dag, derivative, &corner).range;
            assert!(!slope.meet(there).is_empty(), "round {round}");
            gradients += 1;
        }
    }
    assert!(narrower > 50 && gradients > 200, "{narrower} {gradients}");
}

/// Each stage of a minimisation by itself keeps a point where a sum of squares is zero.
#[test]
fn every_stage_of_a_minimisation() {
    for (place, stage) in STAGES
        .iter()
        .enumerate()
        .filter(|(_, stage)| stage.goal == Goal::Minimum)
    {
        let (mut rng, mut shrunk) = (Rng::with_seed(place as u64), 0);
        for round in 0..400 {
            let operators = [Operators::All, Operators::Polynomial][round % 2];
            let (mut problem, point) = random::planted(&mut rng, 3, 3, operators);
            let residuals = problem.constraints.split_off(round / 2 % 2);
            let dag = &mut problem.dag;
            let equations = residuals.iter().filter(|c| c.relation == Relation::Equal);
            let squares: Vec<_> = equations
                .map(|c| (Rational::ONE, dag.powi(c.expression, 2)))
                .collect();
            problem.objective = Some(dag.sum(squares));
            let mut own = random::box_around(&mut rng, &point);
            random::unbind(&mut problem);
            if round % 5 == 4 {
                own.fill(Interval::ENTIRE);
            }
            // A slope that holds the first variable on its bound.
            if round % 3 == 0 {
                let domain = Interval::new(point[0], f64::INFINITY);
                (problem.variables[0].domain, own[0]) = (domain, own[0].meet(domain));
                let dag = &mut problem.dag;
                let (x, bound) = (
                    dag.variable(VarId(0)),
                    dag.constant(exact::from_f64(point[0]).unwrap()),
                );
                let rise = dag.subtract(x, bound);
                problem.objective = problem
                    .objective
                    .map(|rest| dag.sum([(Rational::from(50), rise), (Rational::ONE, rest)]));
            }
            own.push(Interval::new(-1e9, 1e-3));
            let nlp = Arc::new(Nlp::new(problem, Default::default(), |_| 0.0, true));
            let (context, mut sides) = (
                &mut Pipeline::minimising(&nlp, Features::default()).context,
                Vec::new(),
            );
            context.optimality.as_mut().unwrap().best = own[..3]
                .iter()
                .map(|side| Interval::point(side.mid()))
                .collect();
            context.propagator.extend(&own, &mut sides);
            // Tightening goes on from the lower bound.
            let is_tightening = stage.feature == Some(Feature::Relaxation)
                && STAGES[place - 1].feature == stage.feature;
            for stage in &STAGES[place - usize::from(is_tightening)..=place] {
                if let Some(mut made) = (stage.make)(&nlp.levelled(), context) {
                    assert_eq!(
                        made.contract(context, &mut sides),
                        Ok(()),
                        "{place} {round}"
                    );
                }
            }
            assert!(
                random::holds_point(&sides, &point) && sides[3].contains(0.0),
                "{place} {round}"
            );
            shrunk += usize::from(sides[..4] != own);
        }
        assert!(shrunk > 0, "stage {place} does nothing");
    }
}

#[test]
fn the_whole_pipeline() {
    for (seed, effort) in (20..).zip([Effort::Economical, Effort::Thorough]) {
        keeps_planted_solutions(seed, |problem, sides| {
            let mut pipeline = Pipeline::new(problem, Features::default(), effort);
            pipeline.context.propagator.extend(&sides.clone(), sides);
            pipeline
                .contract(sides, &mut Schedule::default(), &mut |_: &[Interval]| true)
                .is_ok()
        });
    }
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
    let mut propagator = Propagator::new(&problem, Features::default(), Effort::Economical);
    let mut sides = [Interval::new(1.0 - f64::EPSILON, 1.0 + 3.0 * f64::EPSILON)];
    assert_eq!(
        Shaver::default().shave_while_it_pays(&mut propagator, &mut sides, 1, &[variable]),
        Err(Empty)
    );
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
        newton.narrow(&expanded(&problem, &sides), &mut sides),
        Ok(true)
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
    let context = &mut Context::new(&Problem::new(), Features::default(), Effort::Economical);
    assert_eq!(tables.contract(context, &mut sides), Ok(()));
    assert_eq!(sides, [Interval::new(2.0, 3.0), Interval::new(20.0, 30.0)]);
    assert_eq!(
        tables.contract(context, &mut [Interval::new(1.1, 1.9), Interval::ENTIRE]),
        Err(Empty)
    );
}
