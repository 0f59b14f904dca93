//! Problems with finitely many candidates, against trying them all.

use boxlog::Status;
use fastrand::Rng;

use crate::question::{Found, ask, case, options};
use crate::{Checked, Verdict, campaign};

/// Terms of a coefficient and up to two variables. Its values here are exact in doubles.
struct Quadratic(Vec<(f64, Vec<usize>)>);

impl Quadratic {
    /// The coefficients are multiples of `unit`.
    fn new(rng: &mut Rng, variables: usize, unit: f64) -> Quadratic {
        let count = rng.usize(1..5);
        let term = |_| {
            let factors = (0..rng.usize(..3))
                .map(|_| rng.usize(..variables))
                .collect();
            (f64::from(rng.i8(-6..7)) * unit, factors)
        };
        Quadratic((0..count).map(term).collect())
    }

    fn at(&self, point: &[f64]) -> f64 {
        let product = |factors: &[usize]| factors.iter().map(|&at| point[at]).product::<f64>();
        self.0.iter().map(|(c, factors)| c * product(factors)).sum()
    }
}

impl std::fmt::Display for Quadratic {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for (place, (coefficient, factors)) in self.0.iter().enumerate() {
            write!(out, "{}({coefficient})", if place > 0 { " + " } else { "" })?;
            factors.iter().try_for_each(|at| write!(out, "*X{at}"))?;
        }
        Ok(())
    }
}

fn grid(values: &[Vec<f64>]) -> Vec<Vec<f64>> {
    values.iter().fold(vec![Vec::new()], |points, values| {
        let longer = |point: &Vec<f64>| -> Vec<Vec<f64>> {
            values
                .iter()
                .map(|&x| [&point[..], &[x]].concat())
                .collect()
        };
        points.iter().flat_map(longer).collect()
    })
}

fn wholes(lo: i32, hi: i32) -> Vec<f64> {
    (lo..=hi).map(f64::from).collect()
}

/// One of the ways to state that a variable has few values, and those values.
fn discrete(rng: &mut Rng, at: usize) -> (String, Vec<f64>) {
    let (x, quarter) = (format!("X{at}"), f64::from(rng.i8(-8..9)) / 4.0);
    match rng.u8(..6) {
        0 => (format!("{x} :: integer(-2, 2)"), wholes(-2, 2)),
        1 => (format!("{x} :: boolean"), wholes(0, 1)),
        2 => (
            format!("{x} :: real(-2, 2), {{ integer({x}) }}"),
            wholes(-2, 2),
        ),
        3 => (format!("{x} :: real({quarter}, {quarter})"), vec![quarter]),
        _ => (
            format!("{x} :: real(-2, 3), {{ {x} == {quarter} or {x} == 2.5 }}"),
            vec![quarter, 2.5],
        ),
    }
}

/// Whether the answers agree with the least value, which is `None` if no point is feasible.
fn check_optimum(answers: &[Found], is_complete: bool, least: Option<f64>) -> Checked {
    match (answers.first(), least) {
        (None, Some(least)) if is_complete => Err(format!("LOST the optimum {least}")),
        (Some(found), None) if found.status != Status::Possible => {
            Err(format!("FALSE PROOF: {:?} is infeasible", found.sides))
        }
        (
            Some(Found {
                optimum: Some((lo, hi)),
                ..
            }),
            Some(least),
        ) if least < *lo || least > *hi => Err(format!("WRONG optimum [{lo}, {hi}], not {least}")),
        _ if is_complete => Ok(Verdict::Checked),
        _ => Ok(Verdict::Inconclusive),
    }
}

#[test]
fn each_of_many_roots_comes_once() {
    campaign("repeats", 6, |rng| {
        // More roots than wait in the collector, none with a Newton region, and many on a cut.
        let (width, count) = (rng.i32(5..40), rng.i32(1030..1200));
        let (stated, values) = if rng.bool() {
            ("integer(X0)".to_owned(), wholes(0, 20))
        } else {
            let cut = f64::from(width) * 9.0;
            (
                format!("X0 == 0 or X0 == {cut} or X0 == {}", width * 20),
                vec![0.0, cut, f64::from(width * 20)],
            )
        };
        let (last, count) = (
            values[values.len() - 1],
            if values.len() > 3 { count / 16 } else { count },
        );
        let second = if rng.bool() { "integer" } else { "real" };
        let goal = format!(
            "X0 :: real(0, {last}), X1 :: {second}(1, {count}), {{ {stated}, integer(X1) }}, solve([X0, X1])"
        );
        case(goal, move |goal| {
            let corner = |found: &Found| found.sides.iter().map(|side| side.0).collect();
            let mut points: Vec<Vec<f64>> = ask(goal)?.0.iter().map(corner).collect();
            points.sort_by(|a, b| a.partial_cmp(b).unwrap());
            let roots = grid(&[values, wholes(1, count)]);
            match points == roots {
                true => Ok(Verdict::Checked),
                false => Err(format!(
                    "{} answers for {} roots",
                    points.len(),
                    roots.len()
                )),
            }
        })
    });
}

#[test]
fn a_whole_optimum_is_enclosed_at_any_size() {
    campaign("whole optima", 400, |rng| {
        let size = rng.usize(1..4);
        let shape = Quadratic::new(rng, size, 1.0);
        let offset = (i128::from(rng.i8(-3..4)) << rng.u32(48..70)) + i128::from(rng.i8(..));
        let scale = if rng.bool() {
            1
        } else {
            (1_i128 << rng.u32(45..60)) + 1
        };
        let points = grid(&vec![wholes(-3, 3); size]);
        let value = |point: &Vec<f64>| offset + scale * shape.at(point) as i128 + point[0] as i128;
        let least = points.iter().map(value).min()?;
        let minimisers: Vec<Vec<f64>> = points
            .iter()
            .filter(|at| value(at) == least)
            .cloned()
            .collect();
        let (wants_all, gap) = (rng.bool(), ["0", "1e-17", "1e-6"][rng.usize(..3)]);
        let names: Vec<String> = (0..size).map(|at| format!("X{at}")).collect();
        let goal = format!(
            "[{0}] :: integer(-3, 3), minimize({offset} + {scale}*({shape}) + X0 + 0*sum([{0}]), _, {1})",
            names.join(", "),
            options(
                rng,
                &format!(", rel_gap({gap}), all_minimisers({wants_all})")
            ),
        );
        case(goal, move |goal| {
            let (answers, is_complete) = ask(goal)?;
            let (lo, hi) = answers
                .first()
                .and_then(|found| found.optimum)
                .ok_or("no optimum")?;
            if lo.ceil() as i128 > least || (hi.floor() as i128) < least {
                return Err(format!("WRONG optimum [{lo}, {hi}], not {least}"));
            }
            let is_lost = |point: &&Vec<f64>| !answers.iter().any(|found| found.holds(point));
            match minimisers.iter().find(is_lost) {
                Some(point) if wants_all && is_complete => Err(format!("LOST {point:?}")),
                _ => Ok(Verdict::Checked),
            }
        })
    });
}

#[test]
fn relax_loosens_equations_and_nothing_else() {
    campaign("relaxed", 500, |rng| {
        let size = rng.usize(1..4);
        let (mut goals, values): (Vec<_>, Vec<_>) = (0..size).map(|at| discrete(rng, at)).unzip();
        let mut points = grid(&values);
        let relax = [0.125, 0.25, 0.5, 1.0, 2.0][rng.usize(..5)];
        for _ in 0..rng.usize(1..3) {
            let [a, b] = [(); 2].map(|()| Quadratic::new(rng, size, 0.25));
            let (text, holds): (_, fn(f64, f64, f64) -> bool) = match rng.u8(..8) {
                0 => (format!("{a} >= 0 or {b} == 0"), |a, b, _| {
                    a >= 0.0 || b == 0.0
                }),
                1 => (format!("({a} > 0) == ({b} > 0)"), |a, b, _| {
                    (a > 0.0) == (b > 0.0)
                }),
                2 => (format!("~({a} < {b})"), |a, b, _| a >= b),
                3 => (format!("integer({a})"), |a, _, _| a.fract() == 0.0),
                _ => (format!("{a} == {b}"), |a, b, relax| (a - b).abs() <= relax),
            };
            points.retain(|point| holds(a.at(point), b.at(point), relax));
            goals.push(format!("{{ {text} }}"));
        }
        // In any order, so that variables get their values before and after the constraints.
        rng.shuffle(&mut goals);
        let objective = Quadratic::new(rng, size, 0.25);
        let least = points
            .iter()
            .map(|point| objective.at(point))
            .reduce(f64::min);
        let all: String = (0..size).map(|at| format!(" + 0*X{at}")).collect();
        let options = options(rng, &format!(", relax({relax})"));
        goals.push(format!("minimize({objective}{all}, _, {options})"));
        case(goals.join(", "), move |goal| {
            let (answers, is_complete) = ask(goal)?;
            check_optimum(&answers, is_complete, least)
        })
    });
}

#[test]
fn constraints_on_the_optimum_choose_among_its_minimisers() {
    campaign("constrained optima", 400, |rng| {
        let size = rng.usize(1..3);
        let (mut goals, values): (Vec<_>, Vec<_>) = (0..size).map(|at| discrete(rng, at)).unzip();
        let [objective, bound] = [(); 2].map(|()| Quadratic::new(rng, size, 0.25));
        let (sign, verb) = [(1.0, "minimize"), (-1.0, "maximize")][rng.usize(..2)];
        let points = grid(&values);
        let signed = points.iter().map(|point| sign * objective.at(point));
        let best = sign * signed.reduce(f64::min)?;
        let is_above = rng.bool();
        let allows = |point: &Vec<f64>| (best >= bound.at(point)) == is_above;
        let has_solution = points
            .iter()
            .any(|point| objective.at(point) == best && allows(point));
        let all: String = (0..size).map(|at| format!(" + 0*X{at}")).collect();
        let relation = if is_above { ">=" } else { "<" };
        goals.push(format!(
            "X{size} :: real(-999, 999), {{ X{size} {relation} {bound} }}, {verb}({objective}{all}, X{size}, {})",
            options(rng, "")
        ));
        case(goals.join(", "), move |goal| {
            let (answers, is_complete) = ask(goal)?;
            match answers.first().map(|found| found.sides[size]) {
                Some((lo, hi)) if has_solution && !(lo..=hi).contains(&best) => {
                    Err(format!("WRONG result [{lo}, {hi}], not {best}"))
                }
                _ => check_optimum(&answers, is_complete, has_solution.then_some(best)),
            }
        })
    });
}

#[test]
fn puzzles_have_just_their_solutions() {
    campaign("puzzles", 300, |rng| {
        let (size, top) = (rng.usize(3..6), rng.i32(2..6));
        let names: Vec<String> = (0..size).map(|at| format!("X{at}")).collect();
        let (mut points, mut constraints) = (grid(&vec![wholes(0, top); size]), Vec::new());
        for _ in 0..rng.usize(2..3 * size) {
            let (a, b, c) = (rng.usize(..size), rng.usize(..size), rng.usize(..size));
            let k = f64::from(rng.i32(0..3));
            let (text, holds): (_, fn([f64; 4]) -> bool) = match rng.u8(..12) {
                _ if a == b => continue,
                0 => (format!("X{a} + {k} =\\= X{b}"), |[a, b, _, k]| a + k != b),
                1 => (format!("abs(X{a} - X{b}) =\\= {k}"), |[a, b, _, k]| {
                    (a - b).abs() != k
                }),
                2 => (format!("X{a} + X{b} == 2*X{c} + {k}"), |[a, b, c, k]| {
                    a + b == 2.0 * c + k
                }),
                3 => (format!("(X{a} == {k} -> X{b} == 2)"), |[a, b, _, k]| {
                    a != k || b == 2.0
                }),
                4 => (format!("X{a} < X{b} or X{c} == {k}"), |[a, b, c, k]| {
                    a < b || c == k
                }),
                _ => (format!("X{a} =\\= X{b}"), |[a, b, ..]| a != b),
            };
            points.retain(|point| holds([point[a], point[b], point[c], k]));
            constraints.push(text);
        }
        let (all, objective) = (names.join(", "), Quadratic::new(rng, size, 1.0));
        let model = format!(
            "[{all}] :: integer(0, {top}), {{ [{}] }}",
            constraints.join(", ")
        );
        case(model, move |model| {
            let least = points
                .iter()
                .map(|point| objective.at(point))
                .reduce(f64::min);
            let (answers, is_complete) = ask(&format!(
                "{model}, minimize({objective} + 0*sum([{all}]), _)"
            ))?;
            check_optimum(&answers, is_complete, least)?;
            let answers = ask(&format!("{model}, solve([{all}])"))?.0;
            let times =
                |point: &Vec<f64>| answers.iter().filter(|found| found.holds(point)).count();
            match answers.len() == points.len() && points.iter().all(|point| times(point) == 1) {
                true => Ok(Verdict::Checked),
                false => Err(format!(
                    "{} answers for {} solutions",
                    answers.len(),
                    points.len()
                )),
            }
        })
    });
}

/// The claim is quadratic in its bound variable, so its worst value is at an end or at the vertex.
#[test]
fn a_claim_about_all_values_holds_just_where_it_should() {
    campaign("forall", 150, |rng| {
        let (shape, objective) = (Quadratic::new(rng, 3, 0.25), Quadratic::new(rng, 2, 1.0));
        let (low, high, is_whole) = (
            f64::from(rng.i8(-2..1)),
            f64::from(rng.i8(1..3)),
            rng.u8(..4) == 0,
        );
        let (bend, limit, is_negated) = (
            f64::from(rng.i8(-4..2)),
            f64::from(rng.i8(-8..24)) / 4.0 + 1.0 / 1024.0,
            rng.u8(..4) == 0,
        );
        let claim = format!(
            "forall(_Y :: {}({low}, {high}), {shape} + ({bend})*_Y**2 + X0*_Y =< {limit})",
            if is_whole { "integer" } else { "real" }
        );
        let claim = if is_negated { "~" } else { "" }.to_owned() + &claim.replace("X2", "_Y");
        let is_feasible = move |point: &[f64]| {
            let at = |y: f64| shape.at(&[point[0], point[1], y]) + bend * y * y + point[0] * y;
            let vertex = (at(-1.0) - at(1.0)) / (2.0 * (at(1.0) + at(-1.0) - 2.0 * at(0.0)));
            let tried = if is_whole {
                wholes(low as i32, high as i32)
            } else {
                vec![low, high, vertex.max(low).min(high)]
            };
            tried.into_iter().all(|y| at(y) <= limit) != is_negated
        };
        case(
            format!("X0 :: real(-2, 2), X1 :: integer(-2, 2), {{ {claim} }}"),
            move |model| {
                let points = grid(&[
                    (-64..=64).map(|step| f64::from(step) / 32.0).collect(),
                    wholes(-2, 2),
                ]);
                let (answers, is_complete) =
                    ask(&format!("{model}, solve([X0, X1], [precision(0.01)])"))?;
                let best = ask(&format!(
                    "{model}, minimize({objective} + 0*(X0 + X1), _, [max_boxes(3000)])"
                ))?
                .0;
                for point in &points {
                    let mut around = answers.iter().filter(|found| found.holds(point));
                    let least = best
                        .first()
                        .and_then(|found| found.optimum)
                        .map_or(f64::INFINITY, |optimum| optimum.0);
                    match is_feasible(point) {
                        true if is_complete && around.next().is_none() => {
                            return Err(format!("LOST {point:?}"));
                        }
                        true if objective.at(point) < least => {
                            return Err(format!("WRONG bound {least}: {point:?}"));
                        }
                        false
                            if around.any(|found| {
                                matches!(found.status, Status::Inner | Status::Exact)
                            }) =>
                        {
                            return Err(format!("FALSE PROOF at {point:?}"));
                        }
                        _ => {}
                    }
                }
                Ok(Verdict::Checked)
            },
        )
    });
}
