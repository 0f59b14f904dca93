use fastrand::Rng;

use super::{Optimum, optimise};
use crate::interval::{Function, Interval, Rational, exact};
use crate::ir::random::{Operators, expression, holds_point, image_at, planted, planted_mixed};
use crate::ir::{Constraint, Kind, Problem, Relation, Variable};
use crate::search::{Feature, Options, Status, Switch};

/// `BOXLOG_CASES` runs a longer campaign.
fn cases() -> u64 {
    let asked = std::env::var("BOXLOG_CASES")
        .ok()
        .and_then(|count| count.parse().ok());
    asked.unwrap_or(300)
}

/// A random problem over all operators, with a feasible point at which the objective is defined.
fn case(rng: &mut Rng) -> (Problem, Vec<f64>) {
    loop {
        let operators = [Operators::Polynomial, Operators::All, Operators::All][rng.usize(..3)];
        let variables = rng.u32(1..4);
        let equations = rng.u32(..variables);
        let (mut problem, point) = planted(rng, variables, equations, operators);
        for (variable, x) in problem.variables.iter_mut().zip(&point) {
            match rng.u32(..10) {
                0 => variable.domain = Interval::ENTIRE,
                1 => variable.domain = Interval::new(*x, variable.domain.hi()),
                2 | 3 if x.fract() == 0.0 => variable.kind = Kind::Integer,
                _ => {}
            }
            variable.domain = variable.kind.snap(variable.domain);
            variable.range = variable.domain;
        }
        let objective = expression(&mut problem.dag, rng, variables, 3, operators);
        problem.objective = Some(objective);
        if image_at(&problem.dag, objective, &point).defined {
            return (problem, point);
        }
    }
}

fn options(rng: &mut Rng) -> Options {
    let mut options = Options::default();
    options.limits.max_boxes = Some(200);
    for switch in Switch::ALL.into_iter().filter(|_| rng.u32(..5) == 0) {
        options.features = options.features.switch_off(switch);
    }
    options
}

/// The objective at a point, if the point is proved feasible.
fn feasible_value(problem: &Problem, point: &[f64]) -> Option<Interval> {
    let holds = problem.conditions().all(|condition| {
        image_at(&problem.dag, condition.expression, point).decide(condition.relation) == Some(true)
    });
    let image = image_at(&problem.dag, problem.objective?, point);
    (holds && image.defined && holds_point(&problem.start(), point)).then_some(image.range)
}

/// A proved answer's box must allow every constraint and an objective within the enclosure.
fn assert_plausible(problem: &Problem, optimum: &Optimum, seed: u64) {
    for answer in optimum
        .answers
        .iter()
        .filter(|answer| answer.status == Status::Exists)
    {
        let image = |root| problem.dag.images([root], |v| answer.sides[v.index()])[&root];
        for condition in problem.conditions() {
            assert_ne!(
                image(condition.expression).decide(condition.relation),
                Some(false),
                "seed {seed}"
            );
        }
        assert!(
            !image(problem.objective.unwrap())
                .range
                .meet(optimum.value)
                .is_empty(),
            "seed {seed}"
        );
    }
}

#[test]
fn no_feasible_point_lies_below_the_enclosure() {
    let mut closed = 0;
    for seed in 0..cases() {
        let rng = &mut Rng::with_seed(seed);
        let (problem, point) = case(rng);
        let optimum = optimise(problem.clone(), &options(rng)).unwrap();
        let planted = image_at(&problem.dag, problem.objective.unwrap(), &point).range;
        assert!(optimum.value.lo() <= planted.hi(), "seed {seed}");
        assert_plausible(&problem, &optimum, seed);
        for _ in 0..20 {
            // Eighths land on jumps, kinks and the edges of domains.
            let near = |(x, variable): (&f64, &Variable)| {
                let moved = x + f64::from(rng.i32(-24..=24)) / 8.0;
                if variable.kind == Kind::Integer {
                    moved.round()
                } else {
                    moved
                }
            };
            let sample: Vec<f64> = point.iter().zip(&problem.variables).map(near).collect();
            let value = feasible_value(&problem, &sample);
            assert!(
                value.is_none_or(|value| optimum.value.lo() <= value.hi()),
                "seed {seed}"
            );
        }
        let other = optimise(problem, &options(rng)).unwrap();
        assert!(!optimum.value.meet(other.value).is_empty(), "seed {seed}");
        closed += u64::from(optimum.value.width() <= 1e-6 * optimum.value.mag().min(1e100) + 1e-9);
    }
    assert!(closed > cases() / 2, "only {closed} gaps were closed");
}

#[test]
fn a_planted_minimiser_is_among_all_minimisers() {
    for seed in 0..cases() / 3 {
        let rng = &mut Rng::with_seed(seed);
        let (mut problem, point) = case(rng);
        // The distance from the objective's value at the point is least there.
        let (dag, objective) = (&mut problem.dag, problem.objective.unwrap());
        let value = dag.substitute(&[objective], |dag, id| {
            let x = point[dag.as_variable(id)?.index()];
            Some(dag.constant(exact::from_f64(x)?))
        })[0];
        let distance = dag.subtract(objective, value);
        problem.objective = Some(match rng.bool() {
            true => dag.powi(distance, 2),
            false => dag.apply(Function::Abs, distance),
        });
        let options = Options {
            all_minimisers: true,
            ..options(rng)
        };
        let optimum = optimise(problem, &options).unwrap();
        assert!(optimum.value.contains(0.0), "seed {seed}");
        let listed = optimum
            .answers
            .iter()
            .any(|answer| holds_point(&answer.sides, &point));
        assert!(
            listed || optimum.pending.is_some() || !optimum.value.is_bounded(),
            "seed {seed}"
        );
    }
}

/// These are large enough for the sparse relaxation, with its cuts, dives and trial branches.
#[test]
fn mixed_integer_optima_are_those_of_enumeration() {
    for seed in 0..cases() / 5 {
        let rng = &mut Rng::with_seed(seed);
        let (problem, planted) = planted_mixed(rng, 11, 0, 30);
        let (start, mut least) = (problem.start(), f64::INFINITY);
        let mut point: Vec<f64> = start.iter().map(|side| side.lo()).collect();
        loop {
            // Every value is a multiple of a tenth.
            let value = |root| image_at(&problem.dag, root, &point).range.mid();
            let holds = |c: &Constraint| {
                value(c.expression) < 0.01
                    && (c.relation == Relation::AtMost || value(c.expression) > -0.01)
            };
            if problem.constraints.iter().all(holds) {
                least = least.min(value(problem.objective.unwrap()));
            }
            let Some(place) = (0..point.len()).find(|&place| point[place] < start[place].hi())
            else {
                break;
            };
            point[place] += 1.0;
            (0..place).for_each(|earlier| point[earlier] = start[earlier].lo());
        }
        assert!(
            least
                <= image_at(&problem.dag, problem.objective.unwrap(), &planted)
                    .range
                    .hi()
        );
        let found = optimise(problem, &Options::default()).unwrap().value;
        assert!(
            (found - Interval::point(least)).mag() < 1e-3,
            "seed {seed}: {found:?}, not {least}"
        );
    }
}

#[test]
fn large_mixed_optima_agree_with_and_without_the_relaxation() {
    for seed in 0..cases() / 10 {
        let rng = &mut Rng::with_seed(seed);
        let (problem, planted) = planted_mixed(rng, 50, 35, 90);
        let options = Options::default()
            .max_boxes(40)
            .relax([0.0, 1e-6][rng.usize(..2)]);
        let optimum = optimise(problem.clone(), &options).unwrap();
        let plain = optimise(
            problem.clone(),
            &options.clone().without(Feature::Relaxation),
        )
        .unwrap();
        assert!(
            optimum.value.lo()
                <= image_at(&problem.dag, problem.objective.unwrap(), &planted)
                    .range
                    .hi(),
            "seed {seed}"
        );
        assert!(!optimum.value.meet(plain.value).is_empty(), "seed {seed}");
        if options.relax == 0.0 {
            assert_plausible(&problem, &optimum, seed);
        }
    }
}

/// The least of `Σ x²` with `Σ x = n` is `n`. A chain of products makes it one large nonconvex program.
#[test]
fn a_thousand_variables_get_a_proved_point() {
    let mut problem = Problem::new();
    let variables: Vec<_> = (0..1000)
        .map(|_| problem.add_variable("X", Kind::Real, Interval::new(-3.0, 4.0)))
        .collect();
    let dag = &mut problem.dag;
    let nodes: Vec<_> = variables
        .into_iter()
        .map(|variable| dag.variable(variable))
        .collect();
    let (sum, total, half) = (
        dag.sum(nodes.iter().map(|&x| (Rational::ONE, x))),
        dag.integer(1000),
        dag.constant(Rational::ONE / Rational::from(2)),
    );
    problem
        .constraints
        .push(dag.compare(sum, Relation::Equal, total));
    for pair in nodes.windows(2) {
        let product = dag.multiply(pair[0], pair[1]);
        problem
            .constraints
            .push(dag.compare(half, Relation::AtMost, product));
    }
    let squares: Vec<_> = nodes
        .iter()
        .map(|&x| (Rational::ONE, dag.powi(x, 2)))
        .collect();
    problem.objective = Some(dag.sum(squares));
    let value = optimise(
        problem,
        &Options::default().max_boxes(1).without(Feature::Symmetry),
    )
    .unwrap()
    .value;
    assert!(value.contains(1000.0) && value.hi() < 1000.001, "{value:?}");
}
