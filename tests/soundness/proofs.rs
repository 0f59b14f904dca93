//! Systems whose roots are all known, beside poles, jumps and holes that look like roots.

use boxlog::Status;
use fastrand::Rng;

use crate::campaign;
use crate::expression::Expression::{self, Number, Variable};
use crate::expression::call;
use crate::question::{Question, ask, case, options};
use crate::reference::Failure;

/// A function of `u` that is zero at `root` and nowhere else, if `root` is in its domain.
fn crossing(rng: &mut Rng, u: &Expression, root: f64) -> Option<Expression> {
    let x = || Variable(0);
    let injective = match rng.u8(..8) {
        0 | 1 => x(),
        2 => call("**", [x(), Number([3.0, -1.0, 0.5][rng.usize(..3)])]),
        3 => call(
            "+",
            [
                x(),
                call(["floor", "ceiling", "sign"][rng.usize(..3)], [x()]),
            ],
        ),
        4 => call(
            "+",
            [
                call("*", [Number(2.0), x()]),
                call(["abs", "sin", "cos"][rng.usize(..3)], [x()]),
            ],
        ),
        5 => call("atan2", [x(), Number(-1.0)]),
        _ => call(
            [
                "exp", "log", "sqrt", "atan", "sinh", "tanh", "asinh", "acosh", "asin", "atanh",
            ][rng.usize(..10)],
            [x()],
        ),
    };
    Some(call(
        "-",
        [
            injective.replace(&|_| u.clone()),
            injective.fixed_at(&[root])?,
        ],
    ))
}

/// A function of `u` that is never zero, though it changes sign or tends to zero at `place`.
fn decoy(rng: &mut Rng, u: &Expression, place: f64) -> Expression {
    let offset = || call("-", [u.clone(), Number(place)]);
    match rng.u8(..7) {
        0 => call("/", [Number(1.0), offset()]),
        1 => call("-", [call("floor", [offset()]), Number(-0.5)]),
        2 => call("+", [offset(), call("/", [Number(0.0), offset()])]),
        3 => call("/", [call("**", [offset(), Number(2.0)]), offset()]),
        4 => call(
            "+",
            [
                call("**", [offset(), Number(2.0)]),
                Number(2f64.powi(-rng.i32(20..200))),
            ],
        ),
        5 => call(
            "-",
            [
                offset(),
                call(
                    "*",
                    [
                        Number(2f64.powi(-rng.i32(1..80))),
                        call("-", [Number(0.5), call(">=", [offset(), Number(0.0)])]),
                    ],
                ),
            ],
        ),
        _ => call(
            "+",
            [
                offset(),
                call("*", [Number(0.0), call("log", [call("abs", [offset()])])]),
            ],
        ),
    }
}

#[test]
fn proofs_count_the_known_roots() {
    campaign("proofs", 800, |rng| {
        // Equation i is about X(i) + shear * X(i - 1) alone, so the roots follow one from another.
        let (count, shear) = (rng.usize(1..4), f64::from(rng.i8(-2..3)));
        let mut question = Question {
            domains: Vec::new(),
            constraints: Vec::new(),
        };
        let mut candidates: Vec<Vec<f64>> = vec![Vec::new()];
        let mut factors_of = Vec::new();
        for index in 0..count {
            let u = if index == 0 {
                Variable(0)
            } else {
                call(
                    "+",
                    [
                        Variable(index),
                        call("*", [Number(shear), Variable(index - 1)]),
                    ],
                )
            };
            let draw = |rng: &mut Rng| {
                f64::from(rng.i8(-12..13)) / 4.0
                    + if rng.bool() {
                        0.0
                    } else {
                        f64::from(rng.u32(..)) / 2f64.powi(34)
                    }
            };
            let mut roots = vec![draw(rng)];
            match rng.u8(..4) {
                0 => roots.push(draw(rng)),
                1 => roots.push(roots[0] + 2f64.powi(-rng.i32(5..44))),
                _ => {}
            }
            let mut factors = roots
                .iter()
                .map(|&root| crossing(rng, &u, root))
                .collect::<Option<Vec<_>>>()?;
            if rng.bool() {
                let place = if rng.u8(..4) == 0 {
                    roots[0]
                } else {
                    draw(rng)
                };
                factors.push(decoy(rng, &u, place));
            }
            factors.push(Number(if rng.u8(..4) == 0 {
                2f64.powi(rng.i32(-900..900))
            } else {
                1.0
            }));
            let product = factors.into_iter().reduce(|a, b| call("*", [a, b]))?;
            question
                .constraints
                .push(call("==", [product.clone(), Number(0.0)]));
            factors_of.push(product);
            let extend = |known: &Vec<f64>, root: f64| {
                [&known[..], &[root - shear * known.last().unwrap_or(&0.0)]].concat()
            };
            candidates = candidates
                .iter()
                .flat_map(|known| roots.iter().map(|&root| extend(known, root)))
                .collect();
        }
        let centre = candidates[rng.usize(..candidates.len())].clone();
        question.domains = Question::around(rng, &centre)
            .domains
            .into_iter()
            .map(|(_, side)| ("real", side))
            .collect();
        let mut roots: Vec<Vec<f64>> = Vec::new();
        for candidate in candidates {
            let is_inside = question
                .domains
                .iter()
                .zip(&candidate)
                .all(|((_, (lo, hi)), x)| lo <= x && x <= hi);
            let failures: Vec<Failure> = factors_of
                .iter()
                .filter_map(|product| definedness(product, &candidate))
                .collect();
            (!failures.contains(&Failure::Unknown)).then_some(())?;
            if is_inside && failures.is_empty() && !roots.contains(&candidate) {
                roots.push(candidate);
            }
        }
        let last = format!("solve({}, {})", question.variables(), options(rng, ""));
        case(question.goal(&last), move |goal| {
            let (answers, is_complete) = ask(goal)?;
            for found in &answers {
                let held = roots.iter().filter(|root| found.holds(root)).count();
                let is_wrong = match found.status {
                    Status::Possible => false,
                    Status::Unique => held != 1,
                    _ => held == 0,
                };
                if is_wrong {
                    return Err(format!(
                        "FALSE PROOF: {:?} {:?} holds {held} of {roots:?}",
                        found.status, found.sides
                    ));
                }
            }
            let unique = answers
                .iter()
                .filter(|found| matches!(found.status, Status::Unique | Status::Exact));
            if unique.count() > roots.len() {
                return Err(format!("a root of {roots:?} is proved twice"));
            }
            question.check(&answers, is_complete, &roots)
        })
    });
}

/// Why a product is not known to be defined, judged factor by factor since one of them is zero.
fn definedness(product: &Expression, point: &[f64]) -> Option<Failure> {
    match product {
        Expression::Apply("*", factors) => {
            factors.iter().find_map(|factor| definedness(factor, point))
        }
        _ => product.value(point).err(),
    }
}
