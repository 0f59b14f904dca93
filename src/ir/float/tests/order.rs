//! The facts about rounding, against every input of a 7-bit format.

use fastrand::Rng;

use super::MODES;
use crate::interval::{Function, Grid, Interval, Mode};
use crate::ir::float::{
    Analysis, FloatBuilder, FloatValue, Operation, Order, Output, Rounding, Routine, Span,
};

const GRID: Grid = Grid {
    precision: 4,
    max_exponent: 3,
};

fn values() -> Vec<f64> {
    let last = GRID.rank(f64::INFINITY);
    (!last..=last).map(|rank| GRID.at_rank(rank)).collect()
}

#[test]
fn steps_said_to_be_in_order_are_so_for_every_input() {
    use Operation::*;
    let (all, mut rng, mut proved) = (values(), Rng::with_seed(5), 0);
    let [exp, acos] =
        [Function::Exp, Function::Acos].map(|function| Call(Routine::Function(function), 0));
    for operation in [
        Add,
        Subtract,
        Multiply,
        Divide,
        Sqrt,
        Square,
        Abs,
        Negate,
        Whole(Mode::Down),
        Whole(Mode::Up),
        exp,
        acos,
    ] {
        for round in 0..120 {
            let (mut builder, rounding) = (
                FloatBuilder::default(),
                Rounding {
                    grid: GRID,
                    mode: MODES[round % MODES.len()],
                },
            );
            let [x, y, z] = [0, 1, 2].map(|index| builder.free(index, GRID));
            let mut apply = |a: FloatValue, b: FloatValue| match (operation.arity(), rng.bool()) {
                (1, _) => builder.operation(operation, [a; 3], rounding),
                (_, true) => builder.operation(operation, [a, b, b], rounding),
                _ => builder.operation(operation, [b, a, a], rounding),
            };
            let (left, right) = (apply(x, z), apply(y, z));
            let both = builder.operation(Max, [left, right, right], rounding);
            let program = builder.finish(both, Output::Value);
            // The first two inputs are given as ordered, and the third has a dozen values in a row.
            let (first, start) = (
                [0, all.len() / 2][rng.usize(..2)],
                rng.usize(..all.len()).saturating_sub(6),
            );
            let (pair, thirds) = (&all[first..], &all[start..all.len().min(start + 12)]);
            let mut spans = vec![Span::ALL; program.steps().len()];
            for (place, range) in [pair, pair, thirds]
                .into_iter()
                .enumerate()
                .take(1 + operation.arity())
            {
                spans[place] = Span::new(range[0], range[range.len() - 1]);
            }
            program.forward_within(&[], &mut spans);
            let mut order = Order::new(&program, &spans, &[(0, 1)]);
            let pairs = (0..spans.len()).flat_map(|a| (0..spans.len()).map(move |b| (a, b)));
            let ordered: Vec<_> = pairs
                .filter(|&(a, b)| a != b && order.is_at_most(a, b))
                .collect();
            proved += ordered
                .iter()
                .filter(|&&(a, b)| (a, b) != (0, 1) && spans[a].hi() > spans[b].lo())
                .count();
            let mut trace = Vec::new();
            for (x, y) in pair
                .iter()
                .flat_map(|&x| pair.iter().map(move |&y| (x, y)))
                .filter(|(x, y)| x <= y)
            {
                for &z in &thirds[..if operation.arity() == 1 {
                    1
                } else {
                    thirds.len()
                }] {
                    program.trace(&[x, y, z], &mut trace);
                    assert!(
                        !ordered.iter().any(|&(a, b)| trace[a] > trace[b]),
                        "{operation:?} {rounding:?} {x} {y} {z}"
                    );
                }
            }
        }
    }
    assert!(proved > 1000, "{proved}");
}

#[test]
fn what_the_builder_simplifies_keeps_every_bit() {
    use Operation::*;
    let all: Vec<f64> = values().into_iter().chain([f64::NAN]).collect();
    for (operation, mode) in [Add, Subtract, Multiply, Divide]
        .into_iter()
        .flat_map(|operation| MODES.map(|mode| (operation, mode)))
    {
        for (other, is_first) in [Some(0.0), Some(-0.0), Some(1.0), None]
            .into_iter()
            .flat_map(|other| [(other, true), (other, false)])
        {
            let (mut builder, rounding, mut trace) = (
                FloatBuilder::default(),
                Rounding { grid: GRID, mode },
                Vec::new(),
            );
            let x = builder.free(0, GRID);
            let y = other.map_or(x, |value| builder.value(value, GRID));
            let result = builder.operation(
                operation,
                if is_first { [x, y, y] } else { [y, x, x] },
                rounding,
            );
            let program = builder.finish(result, Output::Value);
            for &x in &all {
                let y = other.unwrap_or(x);
                program.trace(&[x], &mut trace);
                let expected = operation.at(if is_first { [x, y, y] } else { [y, x, x] }, rounding);
                assert_eq!(
                    Span::of(trace[trace.len() - 1]),
                    Span::of(expected),
                    "{operation:?} {mode:?} {x} {y}"
                );
            }
        }
    }
}

#[test]
fn a_difference_of_numbers_within_a_factor_of_two_is_exact() {
    let finite: Vec<f64> = values().into_iter().filter(|x| x.is_finite()).collect();
    for mode in MODES {
        let (mut builder, rounding, mut spans) = (
            FloatBuilder::default(),
            Rounding { grid: GRID, mode },
            Vec::new(),
        );
        let [x, y] = [0, 1].map(|index| builder.input(index, Some(GRID), GRID));
        let difference = builder.operation(Operation::Subtract, [x, y, y], rounding);
        let program = builder.finish(difference, Output::Value);
        for (a, b) in finite
            .windows(3)
            .flat_map(|a| finite.windows(3).map(move |b| (a, b)))
        {
            let sides = [a, b].map(|run| Interval::new(run[0], run[2]));
            program.forward(&sides, &mut spans);
            let error = Analysis::new(&program, &sides, &spans).round_off();
            assert!(
                !(a[0] > 0.0 && a[2] <= 2.0 * b[0] && b[2] <= 2.0 * a[0])
                    || error == Interval::ZERO,
                "{a:?} {b:?}"
            );
            for (&x, &y) in a.iter().flat_map(|x| b.iter().map(move |y| (x, y))) {
                let result = Operation::Subtract.at([x, y, y], rounding);
                assert!(
                    result.is_infinite() || error.contains(result - (x - y)),
                    "{mode:?} {x} {y}"
                );
            }
        }
    }
}
