use fastrand::Rng;

use crate::contract::{Effort, Features, Pipeline, Schedule};
use crate::interval::{Function, Interval, Rational};
use crate::ir::{Kind, Problem, Relation, VarId, random};

fn integers(count: usize, domain: Interval) -> Problem {
    let mut problem = Problem::new();
    (0..count)
        .for_each(|place| _ = problem.add_variable(format!("X{place}"), Kind::Integer, domain));
    problem
}

fn differ(problem: &mut Problem, a: usize, b: usize) {
    let [a, b] = [a, b].map(|at| problem.dag.variable(VarId(at as u32)));
    problem
        .constraints
        .push(problem.dag.compare(a, Relation::Unequal, b));
}

fn contracted(problem: &Problem, own: &[Interval]) -> Option<Vec<Interval>> {
    let (mut pipeline, mut sides) = (
        Pipeline::bare(problem, Features::default(), Effort::Economical),
        Vec::new(),
    );
    pipeline.extend(own, &mut sides);
    pipeline
        .contract(
            &mut sides,
            &mut Schedule::default(),
            &mut |_: &[Interval]| false,
        )
        .ok()?;
    Some(sides[..own.len()].to_vec())
}

#[test]
fn a_planted_solution_is_kept() {
    let (mut rng, mut shrunk) = (Rng::with_seed(1), 0);
    for round in 0..1500 {
        let (count, reach) = (rng.usize(3..9), [2, 4, 100, 400][round % 4]);
        let point: Vec<f64> = (0..count)
            .map(|_| f64::from(rng.i32(-reach..=reach)))
            .collect();
        let mut problem = integers(count, Interval::new(-f64::from(reach), f64::from(reach)));
        for (a, b) in (0..count).flat_map(|a| (0..a).map(move |b| (a, b))) {
            if point[a] != point[b] && rng.u8(..5) > 0 {
                differ(&mut problem, a, b);
            }
        }
        for _ in 0..rng.usize(..4) {
            let dag = &mut problem.dag;
            let terms: Vec<_> = (0..rng.usize(1..4))
                .map(|_| {
                    (
                        Rational::from(rng.i32(-2..3)),
                        dag.variable(VarId(rng.u32(..count as u32))),
                    )
                })
                .collect();
            let sum = dag.sum(terms);
            let sum = if rng.bool() {
                sum
            } else {
                dag.apply(Function::Abs, sum)
            };
            let (value, miss) = (
                random::image_at(dag, sum, &point).range.lo() as i64,
                rng.i64(-1..2),
            );
            let other = dag.integer(value + miss);
            problem.constraints.push(dag.compare(
                sum,
                if miss == 0 {
                    Relation::Equal
                } else {
                    Relation::Unequal
                },
                other,
            ));
        }
        let mut spread = || f64::from([0, 0, 1, 2, reach][rng.usize(..5)]);
        let around =
            |(&x, domain): (&f64, Interval)| Interval::new(x - spread(), x + spread()).meet(domain);
        let start: Vec<Interval> = point.iter().zip(problem.start()).map(around).collect();
        let sides = contracted(&problem, &start).unwrap_or_default();
        assert!(
            sides.len() == count && random::holds_point(&sides, &point),
            "round {round}"
        );
        shrunk += usize::from(sides != start);
    }
    assert!(shrunk > 500, "{shrunk}");
}

#[test]
fn pigeons_do_not_fit_in_fewer_holes() {
    let mut problem = integers(30, Interval::new(1.0, 30.0));
    (0..30).for_each(|a| (0..a).for_each(|b| differ(&mut problem, a, b)));
    let mut sides = vec![Interval::new(1.0, 29.0); 30];
    assert_eq!(contracted(&problem, &sides), None);
    sides[7] = Interval::new(1.0, 30.0);
    assert_eq!(
        contracted(&problem, &sides).unwrap()[7],
        Interval::point(30.0)
    );
}
