//! The families of random problems.

use boxlog::Status;
use fastrand::Rng;

use crate::expression::Expression::{self, Number, Variable};
use crate::expression::{Generator, call, literal, number};
use crate::question::{Question, ask, options};
use crate::reference::Failure;
use crate::{Case, Checked, Verdict, campaign};

fn case(goal: String, check: impl FnOnce(&str) -> Checked + 'static) -> Option<Case> {
    Some(Case {
        input: format!("?- {goal}."),
        check: Box::new(move || check(&goal)),
    })
}

fn point(rng: &mut Rng, most: usize) -> Vec<f64> {
    (0..rng.usize(1..=most)).map(|_| number(rng)).collect()
}

/// A constraint that `point` satisfies, since one side is the other at that point.
fn tight(
    rng: &mut Rng,
    generator: &mut Generator,
    relation: &'static str,
    point: &[f64],
) -> Option<Expression> {
    let depth = rng.u32(1..5);
    let mut side = generator.expression(rng, depth);
    if rng.bool() {
        side = call("+", [side, Variable(rng.usize(..point.len()))]);
    }
    let fixed = side.fixed_at(point)?;
    Some(call(relation, [side, fixed]))
}

/// An inequality or a piece of logic that `point` satisfies.
fn side_condition(rng: &mut Rng, generator: &mut Generator, point: &[f64]) -> Option<Expression> {
    let claim = match rng.u8(..5) {
        0 => return tight(rng, generator, "=<", point),
        1 => {
            return Some(call(
                "or",
                [generator.relation(rng), tight(rng, generator, "==", point)?],
            ));
        }
        2 => call(
            ["and", "or", "xor", "->"][rng.usize(..4)],
            [generator.relation(rng), generator.relation(rng)],
        ),
        _ => generator.relation(rng),
    };
    Some(if claim.holds(point)? {
        claim
    } else {
        call("~", [claim])
    })
}

fn planted(
    rng: &mut Rng,
    generator: &mut Generator,
    point: &[f64],
    equations: usize,
) -> Option<Question> {
    let mut question = Question::around(rng, point);
    for _ in 0..equations {
        question
            .constraints
            .push((0..4).find_map(|_| tight(rng, generator, "==", point))?);
    }
    for _ in 0..rng.usize(usize::from(equations == 0)..3) {
        question
            .constraints
            .extend(side_condition(rng, generator, point));
    }
    Some(question)
}

#[test]
fn enclosures_hold_the_reference_value() {
    campaign("enclosures", 1_000, |rng| {
        let point = point(rng, 3);
        let (depth, is_folded) = (rng.u32(1..5), rng.u8(..3) == 0);
        let expression = Generator::new(rng, point.len()).expression(rng, depth);
        let value = expression.value(&point);
        let mut question = Question::around(rng, &point);
        let result = Variable(point.len());
        let stated = if is_folded {
            expression.replace(&|index| Number(point[index]))
        } else {
            expression
        };
        question
            .domains
            .push(("real", (f64::NEG_INFINITY, f64::INFINITY)));
        question.constraints.push(call("==", [result, stated]));
        let mut last = format!(
            "narrow({}, [with({})])",
            question.variables(),
            ["hc4", "shave", "linear"][rng.usize(..3)]
        );
        let is_bound = rng.bool();
        if is_bound {
            // A variable that is narrowed to a whole number is bound to an integer.
            let spelt = |&x: &f64| {
                if x.fract() == 0.0 {
                    format!("{x:.0}")
                } else {
                    literal(x)
                }
            };
            let numbers: Vec<String> = point.iter().map(spelt).collect();
            last = format!("{} = [{}, _]", question.variables(), numbers.join(", "));
        }
        value
            .as_ref()
            .err()
            .is_none_or(|failure| *failure == Failure::Undefined && is_bound)
            .then_some(())?;
        case(question.goal(&last), move |goal| {
            let (answers, is_complete) = ask(goal)?;
            match (value, &answers[..]) {
                (_, []) if !is_complete => Ok(Verdict::Inconclusive),
                (Ok(value), [found]) => match found.sides[point.len()] {
                    (lo, hi)
                        if found.holds(&point) && !value.is_below(lo) && !value.is_above(hi) =>
                    {
                        Ok(Verdict::Checked)
                    }
                    _ => Err(format!("LOST {point:?} in {:?}", found.sides)),
                },
                (Ok(_), _) => Err(format!("LOST {point:?}")),
                (Err(_), [found]) if found.status != Status::Possible => {
                    Err(format!("FALSE PROOF: undefined, but {:?}", found.status))
                }
                (Err(_), _) => Ok(Verdict::Checked),
            }
        })
    });
}

#[test]
fn a_planted_solution_is_found() {
    campaign("systems", 1_000, |rng| {
        let point = point(rng, 4);
        let equations = [
            point.len(),
            point.len(),
            point.len(),
            point.len() + 1,
            rng.usize(..point.len()),
        ][rng.usize(..5)];
        let mut generator = Generator::new(rng, point.len());
        let question = planted(rng, &mut generator, &point, equations)?;
        let precision = if equations < point.len() || rng.u8(..4) == 0 {
            ", precision(0.25)"
        } else {
            ""
        };
        let last = match rng.u8(..6) {
            0 => format!("narrow({})", question.variables()),
            _ => format!(
                "solve({}, {})",
                question.variables(),
                options(rng, precision)
            ),
        };
        case(question.goal(&last), move |goal| {
            let (answers, is_complete) = ask(goal)?;
            question.check(&answers, is_complete, &[point])
        })
    });
}

#[test]
fn a_planted_orbit_is_found_whole() {
    campaign("orbits", 200, |rng| {
        let point: Vec<f64> = (0..rng.usize(2..5))
            .map(|_| f64::from(rng.i8(-6..7)) / 4.0)
            .collect();
        let count = point.len();
        let shifted = |shift: usize| {
            (0..count)
                .map(|index| point[(index + shift) % count])
                .collect::<Vec<f64>>()
        };
        let orbit: Vec<Vec<f64>> = (0..count).map(shifted).collect();
        // The power sums of a term over all shifts of the variables are the same at every shift.
        let term = call(
            "+",
            [Variable(0), Generator::new(rng, count).expression(rng, 1)],
        );
        let mut question = Question {
            domains: vec![("real", (-1.5, 1.5)); count],
            constraints: Vec::new(),
        };
        for power in 1..=count {
            let raised = |shift: usize| {
                call(
                    "**",
                    [
                        term.replace(&|index| Variable((index + shift) % count)),
                        Number(power as f64),
                    ],
                )
            };
            let sum = (0..count).map(raised).reduce(|a, b| call("+", [a, b]))?;
            question
                .constraints
                .push(call("==", [sum.clone(), sum.fixed_at(&point)?]));
        }
        let claim = if rng.bool() {
            format!("symmetric(cycle({})), ", question.variables())
        } else {
            String::new()
        };
        let precision = if rng.bool() { ", precision(0.1)" } else { "" };
        let last = format!(
            "{claim}solve({}, {})",
            question.variables(),
            options(rng, precision)
        );
        case(question.goal(&last), move |goal| {
            let (answers, is_complete) = ask(goal)?;
            question.check(&answers, is_complete, &orbit)
        })
    });
}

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

#[test]
fn an_optimum_is_enclosed() {
    campaign("optima", 800, |rng| {
        let point = point(rng, 3);
        let mut generator = Generator::new(rng, point.len());
        let equations = usize::from(rng.u8(..3) == 0);
        let mut question = planted(rng, &mut generator, &point, equations)?;
        question.constraints.truncate(rng.usize(..6));
        // A sum of distances from values at the point is least there; anything else is bounded by it.
        let (is_planted, least) = (rng.bool(), number(rng));
        let mut objective = if is_planted {
            Number(least)
        } else {
            generator.expression(rng, 4)
        };
        for _ in 0..if is_planted { rng.usize(1..4) } else { 0 } {
            let part = generator.expression(rng, 2);
            let distance = call("-", [part.clone(), part.fixed_at(&point)?]);
            objective = call(
                "+",
                [
                    objective,
                    if rng.bool() {
                        call("abs", [distance])
                    } else {
                        call("**", [distance, Number(2.0)])
                    },
                ],
            );
        }
        let attained = if is_planted {
            Number(least).value(&[])
        } else {
            objective.value(&point)
        }
        .ok()?;
        let is_maximum = rng.bool();
        let (verb, sign) = if is_maximum {
            ("maximize", "-")
        } else {
            ("minimize", "")
        };
        let last = format!(
            "{verb}({sign}({objective}), _, {})",
            options(rng, ", rel_gap(0.001)")
        );
        case(question.goal(&last), move |goal| {
            let (answers, is_complete) = ask(goal)?;
            let Some((found, (lo, hi))) = answers
                .first()
                .and_then(|found| Some((found, found.optimum?)))
            else {
                return if is_complete {
                    Err(format!("LOST the feasible point {point:?}"))
                } else {
                    Ok(Verdict::Inconclusive)
                };
            };
            let (lo, hi) = if is_maximum { (-hi, -lo) } else { (lo, hi) };
            if attained.is_below(lo) || (is_planted && hi < least) {
                return Err(format!("WRONG optimum [{lo:e}, {hi:e}], given {point:?}"));
            }
            for claimed in question.claimed(found) {
                let is_worse = objective.value(&claimed).map_or_else(
                    |failure| failure == Failure::Undefined,
                    |value| value.is_above(hi),
                );
                if is_worse && found.sides.iter().all(|(lo, hi)| lo == hi) {
                    return Err(format!("WRONG: {claimed:?} does not reach {hi:e}"));
                }
            }
            question.check(&answers, is_complete, &[])
        })
    });
}

/// A computation over `X0` and `X1` in single precision, and its result on this processor.
fn computation(rng: &mut Rng, depth: u32) -> (String, Box<dyn Fn(&[f64]) -> f32>) {
    if depth == 0 {
        let (index, tenths) = (rng.usize(..3), rng.u16(..) >> rng.u32(..16));
        return match index {
            2 => (
                format!("{tenths}.0e-1"),
                Box::new(move |_| f32::from(tenths) / 10.0),
            ),
            _ => (
                format!("X{index}"),
                Box::new(move |point| point[index] as f32),
            ),
        };
    }
    let shallower = rng.u32(..depth);
    let ((a, first), (b, second)) = (computation(rng, depth - 1), computation(rng, shallower));
    let (text, operation): (_, fn(f32, f32) -> f32) = match rng.u8(..10) {
        0 | 1 => (format!("({a} + {b})"), |a, b| a + b),
        2 | 3 => (format!("({b} - {a})"), |a, b| b - a),
        4 | 5 => (format!("({a} * {b})"), |a, b| a * b),
        6 => (format!("({b} / {a})"), |a, b| b / a),
        7 => (format!("sqrt({a})"), |a, _| a.sqrt()),
        8 => (format!("abs({a})"), |a, _| a.abs()),
        _ => (format!("if({a} < {b}, {a}, 1)"), |a, b| {
            if a < b { a } else { 1.0 }
        }),
    };
    (
        text,
        Box::new(move |point| operation(first(point), second(point))),
    )
}

#[test]
fn float_answers_are_those_of_the_processor() {
    campaign("floats", 400, |rng| {
        let point = [(); 2].map(|()| f64::from(number(rng) as f32 + 0.0));
        point.iter().all(|x| x.is_finite()).then_some(())?;
        let depth = rng.u32(1..5);
        let (text, run) = computation(rng, depth);
        let (result, is_narrowed) = (run(&point), rng.bool());
        let mut question = Question::around(rng, &point);
        for (domain, x) in question.domains.iter_mut().zip(point) {
            let close = x.abs().max(1e-39) * 1e-7 * f64::from(rng.u8(..6));
            *domain = (
                "float32",
                if is_narrowed {
                    domain.1
                } else {
                    (x - close, x + close)
                },
            );
        }
        let claim = if result.is_finite() {
            format!("fl32({text}) == {}", literal(result.into()))
        } else {
            format!("nonfinite(fl32({text}))")
        };
        let search = if is_narrowed {
            format!(
                "narrow([X0, X1], [with({})])",
                ["hc4", "shave", "fplp"][rng.usize(..3)]
            )
        } else {
            format!("solve([X0, X1], {})", options(rng, ""))
        };
        case(
            question.goal(&format!("{{ {claim} }}, {search}")),
            move |goal| {
                let (answers, is_complete) = ask(goal)?;
                for claimed in answers
                    .iter()
                    .filter(|_| !is_narrowed)
                    .flat_map(|found| question.claimed(found))
                {
                    let got = run(&claimed);
                    if got != result && (got.is_finite() || result.is_finite()) {
                        return Err(format!("FALSE PROOF: {claimed:?} gives {got:e}"));
                    }
                }
                question.check(&answers, is_complete, &[point.into()])
            },
        )
    });
}
