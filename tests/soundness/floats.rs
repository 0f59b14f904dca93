//! Floating-point computations, against the processor.

use fastrand::Rng;

use crate::campaign;
use crate::expression::{literal, number};
use crate::question::{Question, ask, case, options};

type Run = Box<dyn Fn(&[f64]) -> f32>;

/// A computation over `X0` and `X1` in single precision, and its result on this processor.
fn computation(rng: &mut Rng, depth: u32) -> (String, Run) {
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
