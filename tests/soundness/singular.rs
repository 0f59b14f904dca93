//! Solutions planted where ordinary reasoning fails: far out, beside a pole, or beside a multiple root.

use fastrand::Rng;

use crate::campaign;
use crate::expression::Expression::{self, Number, Variable};
use crate::expression::{Generator, call};
use crate::planted::tight;
use crate::question::{Question, ask, case, options};
use crate::{Case, Verdict};

const LINE: (&str, (f64, f64)) = ("real", (f64::NEG_INFINITY, f64::INFINITY));

fn solved(rng: &mut Rng, question: Question, solutions: Vec<Vec<f64>>) -> Option<Case> {
    let last = format!("solve({}, {})", question.variables(), options(rng, ""));
    case(question.goal(&last), move |goal| {
        let (answers, is_complete) = ask(goal)?;
        question.check(&answers, is_complete, &solutions)
    })
}

#[test]
fn a_huge_or_tiny_solution_is_found_without_bounds() {
    campaign("infinity", 200, |rng| {
        let size = |_| f64::from(rng.i8(-9..10)) * 2f64.powi([0, 9, 40, 200, -60][rng.usize(..5)]);
        let point: Vec<f64> = (0..2).map(size).collect();
        let point = point[..rng.usize(1..3)].to_vec();
        let mut generator = Generator::new(rng, point.len());
        let equation = |_| tight(rng, &mut generator, "==", &point);
        let question = Question {
            domains: vec![LINE; point.len()],
            constraints: (0..point.len()).map(equation).collect::<Option<_>>()?,
        };
        solved(rng, question, vec![point])
    });
}

/// An expression that is zero at `x`, to some order, and nowhere near.
fn vanishing(rng: &mut Rng, x: f64) -> Expression {
    let offset = call("-", [Variable(0), Number(x)]);
    let of = |name| call(name, [offset.clone()]);
    match rng.u8(..6) {
        0 => call("-", [offset.clone(), of("sin")]),
        1 => call("-", [of("cosh"), Number(1.0)]),
        2 => call("-", [of("exp"), Number(1.0)]),
        3 => of("atan"),
        _ => call("**", [offset, Number(rng.u8(1..4).into())]),
    }
}

#[test]
fn a_root_beside_a_pole_or_a_multiple_root_is_found() {
    campaign("neighbours", 150, |rng| {
        let centre = f64::from(rng.i8(-4..5)) / 2.0;
        let root = centre + f64::from(rng.i8(-3..4)) * 0.5f64.powi(rng.i32(1..48));
        (root != centre).then_some(())?;
        let (own, other) = (vanishing(rng, root), vanishing(rng, centre));
        let mut solutions = vec![vec![root]];
        let side = match rng.u8(..3) {
            0 => call("/", [own, other]),
            1 => call("/", [call("*", [own, vanishing(rng, centre)]), other]),
            _ => {
                solutions.push(vec![centre]);
                call("*", [own, other])
            }
        };
        let mut question = Question {
            domains: vec![[LINE, ("real", (-4.0, 5.0))][rng.usize(..2)]],
            constraints: vec![call("==", [side, Number(0.0)])],
        };
        if rng.u8(..3) == 0 {
            question.domains.push(LINE);
            question.constraints.push(call(
                "==",
                [call("sinh", [Variable(1)]), call("sinh", [Variable(0)])],
            ));
            solutions.iter_mut().for_each(|point| point.push(point[0]));
        }
        solved(rng, question, solutions)
    });
}

#[test]
fn a_minimum_over_many_periods_is_enclosed() {
    campaign("periods", 100, |rng| {
        let point = [f64::from(rng.i32(-400_000..400_000)) / 16.0];
        let mut wave = || {
            let rate = call(
                "/",
                [Number(rng.u8(1..5).into()), Number(rng.u8(1..4).into())],
            );
            let rate = if rng.u8(..4) == 0 {
                call("*", [call("pi", []), rate])
            } else {
                rate
            };
            let wave = call(
                ["sin", "cos"][rng.usize(..2)],
                [call("*", [rate, Variable(0)])],
            );
            Some(call(
                "**",
                [
                    call("-", [wave.clone(), wave.fixed_at(&point)?]),
                    Number(2.0),
                ],
            ))
        };
        let objective = call("+", [wave()?, wave()?]);
        let question = Question {
            domains: vec![[LINE, ("real", (point[0], 1e9))][rng.usize(..2)]],
            constraints: Vec::new(),
        };
        let last = format!("minimize({objective}, _, {})", options(rng, ""));
        case(question.goal(&last), |goal| {
            match ask(goal)?.0.first().and_then(|found| found.optimum) {
                Some((lo, hi)) if lo <= 0.0 && 0.0 <= hi => Ok(Verdict::Checked),
                Some(optimum) => Err(format!("WRONG optimum {optimum:?}")),
                None => Ok(Verdict::Inconclusive),
            }
        })
    });
}
