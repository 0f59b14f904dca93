//! Random real problems with a planted value, solution, orbit or optimum.

use boxlog::Status;
use fastrand::Rng;

use crate::expression::Expression::{self, Number, Variable};
use crate::expression::{Generator, call, literal, number};
use crate::question::{Question, ask, case, options};
use crate::reference::Failure;
use crate::{Verdict, campaign};

pub fn point(rng: &mut Rng, most: usize) -> Vec<f64> {
    (0..rng.usize(1..=most)).map(|_| number(rng)).collect()
}

/// A constraint that `point` satisfies, since one side is the other at that point.
pub fn tight(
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

pub fn planted(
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
