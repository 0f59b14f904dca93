//! The projections against brute force in an 8-bit format, and against the hardware.

mod library;
mod order;

use std::sync::Arc;

use fastrand::Rng;

use super::{FloatBuilder, FloatProgram, Operation, Output, Rounding, Span};
use crate::interval::{Format, Grid, Interval, Mode, Rational, exact, sample};
use crate::ir::{Dag, Node, VarId};

/// A sign, four bits of exponent and three of fraction.
const TINY: Grid = Grid {
    precision: 4,
    max_exponent: 7,
};
const MODES: [Mode; 5] = [Mode::Nearest, Mode::Up, Mode::Down, Mode::Zero, Mode::Away];
const OPERATIONS: [Operation; 13] = [
    Operation::Negate,
    Operation::Abs,
    Operation::Sqrt,
    Operation::Square,
    Operation::Add,
    Operation::Subtract,
    Operation::Multiply,
    Operation::Divide,
    Operation::Min,
    Operation::Max,
    Operation::Less,
    Operation::AtMost,
    Operation::Equal,
];

/// A program of up to a dozen operations on three inputs.
pub fn random_program(
    rng: &mut Rng,
    rounding: Rounding,
    is_declared: bool,
    output: Output,
) -> FloatProgram {
    const NAMES: [(&str, usize); 22] = [
        ("+", 2),
        ("+", 2),
        ("-", 2),
        ("-", 2),
        ("*", 2),
        ("*", 2),
        ("*", 2),
        ("/", 2),
        ("-", 1),
        ("abs", 1),
        ("sqrt", 1),
        ("min", 2),
        ("max", 2),
        ("<", 2),
        ("==", 2),
        ("if", 3),
        ("fma", 3),
        ("floor", 1),
        ("exp", 1),
        ("sin", 1),
        ("log", 1),
        ("hypot", 2),
    ];
    let (mut builder, grid) = (FloatBuilder::default(), rounding.grid);
    let mut values: Vec<_> = (0..3)
        .map(|index| builder.input(index, is_declared.then_some(grid), grid))
        .collect();
    values.insert(
        0,
        builder.literal(
            &Rational::from_parts(rng.i8(-20..20).into(), 10u8.into()),
            grid,
        ),
    );
    for _ in 0..rng.usize(1..12) {
        let (name, arity) = NAMES[rng.usize(..NAMES.len())];
        let mut operands: Vec<_> = (0..arity)
            .map(|_| values[rng.usize(..values.len())])
            .collect();
        operands[rng.usize(..arity)] = values[values.len() - 1 - rng.usize(..2)];
        values.push(builder.apply(name, &operands, rounding).unwrap());
    }
    builder.finish(values[values.len() - 1], output)
}

/// The tiny format's values in order, decoded from their bits, and last NaN.
fn tiny_values() -> Vec<f64> {
    let size = |bits: i32| match (bits >> 3, f64::from(bits & 7)) {
        (0, fraction) => fraction / 512.0,
        (15, _) => f64::INFINITY,
        (exponent, fraction) => (8.0 + fraction) * 2f64.powi(exponent - 10),
    };
    (0..=120)
        .rev()
        .map(|bits| -size(bits))
        .chain((0..=120).map(size))
        .chain([f64::NAN])
        .collect()
}

/// Rounds by scanning the values. A double is close enough to the exact result to round alike.
fn scan(values: &[f64], x: f64, mode: Mode) -> f64 {
    if !x.is_finite() || x == 0.0 {
        return x;
    }
    let above = values.iter().position(|&value| value >= x).unwrap();
    let below = if values[above] == x { above } else { above - 1 };
    let distance = |index: usize| (values[index].clamp(-256.0, 256.0) - x).abs();
    let goes_up = match mode {
        Mode::Up => true,
        Mode::Down => false,
        Mode::Zero => x < 0.0,
        Mode::Nearest if distance(above) == distance(below) => (above % 2 == 1) == (x > 0.0),
        Mode::Away if distance(above) == distance(below) => x > 0.0,
        Mode::Nearest | Mode::Away => distance(above) < distance(below),
    };
    values[if goes_up { above } else { below }]
        .abs()
        .copysign(x)
}

fn brute(values: &[f64], operation: Operation, a: f64, b: f64, mode: Mode) -> f64 {
    let sum = |a: f64, b: f64| if mode == Mode::Down { -(-a - b) } else { a + b };
    let zeros = a == 0.0 && b == 0.0;
    let exact = match operation {
        Operation::Negate => -a,
        Operation::Abs => a.abs(),
        Operation::Sqrt => a.sqrt(),
        Operation::Add => sum(a, b),
        Operation::Subtract => sum(a, -b),
        Operation::Multiply | Operation::Square => a * b,
        Operation::Divide => a / b,
        Operation::Min if zeros => -(-a - b),
        Operation::Max if zeros => a + b,
        Operation::Min => a.min(b),
        Operation::Max => a.max(b),
        Operation::Less => f64::from(a < b),
        Operation::AtMost => f64::from(a <= b),
        _ => f64::from(a == b),
    };
    scan(values, exact, mode)
}

fn has(span: Span, value: f64) -> bool {
    !span.meet(Span::of(value)).is_empty()
}

/// Checks an image and both projections against the table of all results.
fn check_box(
    values: &[f64],
    table: &[Vec<f64>],
    operation: Operation,
    rounding: Rounding,
    [a, b, result]: [Span; 3],
) {
    let is_unary = operation.arity() == 1;
    let operands = if is_unary { [a; 3] } else { [a, b, b] };
    let members = |span: Span| {
        (0..values.len())
            .filter(|&index| has(span, values[index]))
            .collect::<Vec<_>>()
    };
    let (mut image, mut left, mut right, seconds) =
        (Span::EMPTY, Span::EMPTY, Span::EMPTY, members(b));
    for i in members(a) {
        for &j in if is_unary {
            std::slice::from_ref(&i)
        } else {
            &seconds
        } {
            image = image.hull(Span::of(table[i][j]));
            if has(result, table[i][j]) {
                (left, right) = (
                    left.hull(Span::of(values[i])),
                    right.hull(Span::of(values[j])),
                );
            }
        }
    }
    let context = || format!("{operation:?} {rounding:?} {a:?} {b:?} {result:?}");
    assert_eq!(
        operation.image(operands, rounding, Span::ALL),
        image,
        "{}",
        context()
    );
    for (place, needed) in [left, right]
        .into_iter()
        .enumerate()
        .take(operation.arity())
    {
        let kept = operation.project(operands, place, TINY, rounding, result);
        assert_eq!(kept.meet(needed), needed, "{}", context());
        // With one value of the other operand, an end that is reached at all is found exactly.
        if (is_unary || [b, a][place].lo().to_bits() == [b, a][place].hi().to_bits())
            && needed.has_numbers()
        {
            let reaches = |end: f64| {
                let mut narrowed = operands;
                narrowed[place..if is_unary { 3 } else { 2 * place + 1 }].fill(Span::of(end));
                !operation.image(narrowed, rounding, result).is_empty()
            };
            assert!(
                !reaches(kept.lo()) || kept.lo() == needed.lo(),
                "{}",
                context()
            );
            assert!(
                !reaches(kept.hi()) || kept.hi() == needed.hi(),
                "{}",
                context()
            );
        }
    }
}

#[test]
fn every_operation_matches_brute_force_in_eight_bits() {
    let (values, mut rng) = (tiny_values(), Rng::with_seed(8));
    for (operation, mode) in OPERATIONS
        .into_iter()
        .flat_map(|operation| MODES.map(|mode| (operation, mode)))
    {
        let rounding = Rounding { grid: TINY, mode };
        let is_unary = operation.arity() == 1;
        let row = |a: f64| {
            values
                .iter()
                .map(|&b| brute(&values, operation, a, if is_unary { a } else { b }, mode))
                .collect()
        };
        let table: Vec<Vec<f64>> = values.iter().map(|&a| row(a)).collect();
        // Every pair of operands: the result, and that projecting it back keeps each operand.
        for (i, &a) in values.iter().enumerate() {
            for (j, &b) in values
                .iter()
                .enumerate()
                .filter(|&(j, _)| !is_unary || i == j)
            {
                let result = Span::of(table[i][j]);
                assert_eq!(
                    Span::of(operation.at([a, b, b], rounding)),
                    result,
                    "{operation:?} {mode:?} {a} {b}"
                );
                let (x, y) = (Span::of(a), Span::of(b));
                let first = if is_unary {
                    [Span::ALL; 3]
                } else {
                    [Span::ALL, y, y]
                };
                assert!(
                    has(operation.project(first, 0, TINY, rounding, result), a),
                    "{operation:?} {mode:?} {a} {b}"
                );
                let second =
                    || operation.project([x, Span::ALL, Span::ALL], 1, TINY, rounding, result);
                assert!(
                    is_unary || has(second(), b),
                    "{operation:?} {mode:?} {a} {b}"
                );
            }
        }
        for _ in 0..400 {
            let spans = [(); 3].map(|()| {
                let first = [0, 120, 121, 241, rng.usize(..242), rng.usize(..242)][rng.usize(..6)];
                let last = (first + (rng.usize(..300) >> rng.u32(..10))).min(241);
                Span::new(values[first], values[last]).hull(if rng.u8(..8) == 0 {
                    Span::NAN
                } else {
                    Span::EMPTY
                })
            });
            check_box(&values, &table, operation, rounding, spans);
        }
    }
}

#[test]
fn ranks_number_the_values_in_order() {
    for (rank, value) in (-121..121).zip(tiny_values()) {
        assert_eq!(
            (TINY.rank(value), TINY.at_rank(rank).to_bits()),
            (rank, value.to_bits())
        );
    }
}

#[test]
fn both_formats_match_the_hardware_and_exact_rounding() {
    type Hardware = (
        Operation,
        fn(f32, f32) -> f32,
        fn(f64, f64) -> f64,
        fn(Rational, Rational) -> Rational,
    );
    let operations: [Hardware; 4] = [
        (Operation::Add, |a, b| a + b, |a, b| a + b, |a, b| a + b),
        (
            Operation::Subtract,
            |a, b| a - b,
            |a, b| a - b,
            |a, b| a - b,
        ),
        (
            Operation::Multiply,
            |a, b| a * b,
            |a, b| a * b,
            |a, b| a * b,
        ),
        (Operation::Divide, |a, b| a / b, |a, b| a / b, |a, b| a / b),
    ];
    let mut rng = Rng::with_seed(754);
    let [single, double] =
        [Format::Single, Format::Double].map(|format| Rounding::new(format, Mode::Nearest));
    for _ in 0..3_000 {
        let (p, q) = (f32::from_bits(rng.u32(..)), sample::number(&mut rng) as f32);
        let (a, b) = (sample::number(&mut rng), sample::number(&mut rng));
        assert_eq!(
            Span::of(Operation::Sqrt.at([p.into(); 3], single)),
            Span::of(p.sqrt().into())
        );
        for (operation, in_single, in_double, in_rationals) in operations {
            let cases = [
                (single, p.into(), q.into(), in_single(p, q).into()),
                (double, a, b, in_double(a, b)),
            ];
            for (rounding, a, b, result) in cases {
                assert_eq!(
                    Span::of(operation.at([a, b, b], rounding)),
                    Span::of(result),
                    "{operation:?} {a:e} {b:e}"
                );
                let operands = [Span::ALL, Span::of(b), Span::of(b)];
                assert!(has(
                    operation.project(operands, 0, rounding.grid, rounding, Span::of(result)),
                    a
                ));
            }
            let (Some(x), Some(y), true) = (exact::from_f64(a), exact::from_f64(b), b != 0.0)
            else {
                continue;
            };
            let (result, mode) = (in_rationals(x, y), MODES[rng.usize(..MODES.len())]);
            for grid in [Grid::SINGLE, Grid::DOUBLE] {
                assert_eq!(
                    operation.at([a, b, b], Rounding { grid, mode }),
                    grid.round_rational(&result, mode)
                );
            }
        }
    }
}

#[test]
fn programs_keep_every_run_and_bound_its_round_off() {
    for seed in 0..30_000 {
        let mut rng = Rng::with_seed(seed);
        let grid = [TINY, Grid::SINGLE, Grid::DOUBLE][rng.usize(..3)];
        let (rounding, is_declared) = (
            Rounding {
                grid,
                mode: MODES[rng.usize(..MODES.len())],
            },
            rng.bool(),
        );
        let output = [Output::Value, Output::Nonfinite, Output::RoundOff][rng.usize(..3)];
        let program = random_program(&mut rng, rounding, is_declared, output);
        let point = [(); 3].map(|()| sample::number(&mut rng)).map(|x| {
            if is_declared {
                grid.round(x, Mode::Zero)
            } else {
                x
            }
        });
        let mut sides = point.map(|x| {
            if rng.bool() {
                Interval::point(x)
            } else {
                sample::around(&mut rng, x)
            }
        });
        let Some(value) = program.exact(&point.map(|x| exact::from_f64(x).unwrap())) else {
            assert!(
                output == Output::RoundOff || !program.is_defined_on(&sides),
                "seed {seed}"
            );
            continue;
        };
        let value = Interval::from_rational(&value);
        assert!(value.is_subset(program.image(&sides)), "seed {seed}");
        assert!(program.project(value, &mut sides), "seed {seed}");
        assert!(
            sides.iter().zip(point).all(|(side, x)| side.contains(x)),
            "seed {seed}"
        );
    }
}

#[test]
fn a_computation_less_its_ideal_is_bounded_by_its_round_off() {
    let (mut dag, mut builder) = (Dag::new(), FloatBuilder::default());
    let rounding = Rounding::new(Format::Double, Mode::Nearest);
    let [x, y] = [0, 1].map(|index| builder.input(index, Some(Grid::DOUBLE), Grid::DOUBLE));
    let product = builder.apply("*", &[x, y], rounding).unwrap();
    let sum = builder.apply("+", &[product, x], rounding).unwrap();
    let [x, y] = [0, 1].map(|index| dag.variable(VarId(index)));
    let computed = dag.float(Arc::new(builder.finish(sum, Output::Value)), [x, y].into());
    let product = dag.multiply(x, y);
    let partial = dag.subtract(computed, product);
    assert!(matches!(dag.node(partial), Node::Sum { .. }));
    let error = dag.subtract(partial, x);
    let range = dag.images([error], |_| Interval::new(1.0, 1.5))[&error].range;
    assert_eq!(range, Interval::new(-2.0, 2.0).scale(f64::EPSILON));
}
