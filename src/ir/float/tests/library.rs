//! The library's functions and the rarer operations, in the 8-bit format.

use fastrand::Rng;

use super::{MODES, TINY, has, scan, tiny_values};
use crate::interval::{Format, Function, Mode};
use crate::ir::float::{Operation, Rounding, Routine, Span};

type Reference = fn(f64, f64) -> f64;

/// Each with the system's function on doubles, which is near enough to round alike.
fn routines() -> Vec<(Routine, Reference)> {
    use Function::*;
    let functions: [(Function, Reference); 19] = [
        (Exp, |x, _| x.exp()),
        (Expm1, |x, _| x.exp_m1()),
        (Log, |x, _| x.ln()),
        (Log2, |x, _| x.log2()),
        (Log10, |x, _| x.log10()),
        (Log1p, |x, _| x.ln_1p()),
        (Cbrt, |x, _| x.cbrt()),
        (Sin, |x, _| x.sin()),
        (Cos, |x, _| x.cos()),
        (Tan, |x, _| x.tan()),
        (Asin, |x, _| x.asin()),
        (Acos, |x, _| x.acos()),
        (Atan, |x, _| x.atan()),
        (Sinh, |x, _| x.sinh()),
        (Cosh, |x, _| x.cosh()),
        (Tanh, |x, _| x.tanh()),
        (Asinh, |x, _| x.asinh()),
        (Acosh, |x, _| x.acosh()),
        (Atanh, |x, _| x.atanh()),
    ];
    let others: [(Routine, Reference); 3] = [
        (Routine::Power, f64::powf),
        (Routine::Atan2, f64::atan2),
        (Routine::Hypot, f64::hypot),
    ];
    functions
        .map(|(function, reference)| (Routine::Function(function), reference))
        .into_iter()
        .chain(others)
        .collect()
}

#[test]
fn routines_round_correctly_in_eight_bits() {
    let values = tiny_values();
    for (routine, reference) in routines() {
        let seconds = if matches!(routine, Routine::Function(_)) {
            &values[..1]
        } else {
            &values
        };
        for (&a, &b) in values
            .iter()
            .flat_map(|a| seconds.iter().map(move |b| (a, b)))
        {
            let near = reference(a, b);
            for mode in MODES {
                // Next to a tie or to a number of the format, a double cannot tell the side.
                let [below, above] =
                    [1.0 - 1e-13, 1.0 + 1e-13].map(|by| scan(&values, near * by, mode));
                let is_plain = below == above && (near.is_normal() || mode.is_to_nearest());
                if is_plain || near.is_nan() {
                    assert_eq!(
                        Span::of(routine.at(a, b, Rounding { grid: TINY, mode })),
                        Span::of(below),
                        "{routine:?} {mode:?} {a} {b}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_result_next_to_a_double_is_rounded_to_the_right_side() {
    let [up, down, away] =
        [Mode::Up, Mode::Down, Mode::Away].map(|mode| Rounding::new(Format::Double, mode));
    let least = f64::from_bits(1);
    for (routine, a, b, expected) in [
        (
            Routine::Function(Function::Sin),
            1e-300,
            0.0,
            [1e-300_f64.next_down(), 1e-300],
        ),
        (
            Routine::Function(Function::Tanh),
            500.0,
            0.0,
            [1f64.next_down(), 1.0],
        ),
        (Routine::Function(Function::Exp), -1e9, 0.0, [0.0, least]),
        (
            Routine::Function(Function::Exp),
            1e9,
            0.0,
            [f64::MAX, f64::INFINITY],
        ),
        (Routine::Function(Function::Log10), 1000.0, 0.0, [3.0; 2]),
        (Routine::Power, 2.25, 1.5, [3.375; 2]),
        (Routine::Hypot, 3.0, 4.0, [5.0; 2]),
        (
            Routine::Atan2,
            0.0,
            -1.0,
            [std::f64::consts::PI, std::f64::consts::PI.next_up()],
        ),
    ] {
        assert_eq!(
            [down, up].map(|rounding| routine.at(a, b, rounding)),
            expected,
            "{routine:?} {a}"
        );
    }
    assert_eq!(
        Operation::Add.at([1.0, f64::EPSILON / 2.0, 0.0], away),
        1f64.next_up()
    );
}

#[test]
fn images_and_projections_keep_every_result() {
    use Operation::*;
    let (values, mut rng) = (tiny_values(), Rng::with_seed(9));
    let calls = routines().into_iter().map(|(routine, _)| Call(routine, 0));
    for operation in calls
        .chain([Fma, Remainder, Modulo, CopySign, Same])
        .chain(MODES.map(Whole))
    {
        for _ in 0..1500 {
            let rounding = Rounding {
                grid: TINY,
                mode: MODES[rng.usize(..MODES.len())],
            };
            let mut pick = || {
                let at = [
                    0,
                    120,
                    121,
                    241,
                    242,
                    177,
                    rng.usize(..242),
                    rng.usize(..242),
                    rng.usize(..242),
                ][rng.usize(..9)];
                let [below, above] = [(); 2].map(|()| rng.usize(..200) >> rng.u32(..10));
                let span = Span::new(
                    values[at.min(241).saturating_sub(below)],
                    values[(at + above).min(241)],
                );
                (values[at], span.hull(Span::of(values[at])))
            };
            let mut operands = [pick(), pick(), pick()];
            (operation.arity()..3).for_each(|place| operands[place] = operands[place - 1]);
            let (point, spans) = (
                operands.map(|operand| operand.0),
                operands.map(|operand| operand.1),
            );
            let result = operation.at(point, rounding);
            let context = || format!("{operation:?} {rounding:?} {point:?} {spans:?}");
            assert!(
                has(operation.image(spans, rounding, Span::ALL), result),
                "{}",
                context()
            );
            for (place, &operand) in point.iter().enumerate().take(operation.arity()) {
                assert!(
                    has(
                        operation.project(spans, place, TINY, rounding, Span::of(result)),
                        operand
                    ),
                    "{}",
                    context()
                );
            }
        }
    }
}
