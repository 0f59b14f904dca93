use fastrand::Rng;

use super::{Satisfiability, satisfy};
use crate::interval::{Grid, Mode};
use crate::ir::float::{FloatBuilder, Operation, Output, Rounding};
use crate::search::Options;

#[test]
fn verdicts_are_those_of_trying_every_input() {
    use Operation::*;
    let (grid, mut verdicts) = (
        Grid {
            precision: 4,
            max_exponent: 3,
        },
        [0, 0],
    );
    let last = grid.rank(f64::INFINITY);
    let all: Vec<f64> = (!last..=last)
        .map(|rank| grid.at_rank(rank))
        .chain([f64::NAN])
        .collect();
    for seed in 0..600 {
        let (rng, mut builder) = (&mut Rng::with_seed(seed), FloatBuilder::default());
        let logic = Rounding {
            grid: Grid::TRUTH,
            mode: Mode::Nearest,
        };
        let mut values = vec![
            builder.free(0, grid),
            builder.free(1, grid),
            builder.value(all[rng.usize(..all.len())], grid),
        ];
        for _ in 0..rng.usize(1..7) {
            let operation = rng
                .choice([
                    Add,
                    Add,
                    Subtract,
                    Multiply,
                    Multiply,
                    Divide,
                    Sqrt,
                    Negate,
                    Abs,
                    Fma,
                    Min,
                    Remainder,
                    Whole(Mode::Down),
                ])
                .unwrap();
            let mut operands = [(); 3].map(|()| values[rng.usize(..values.len())]);
            (operation.arity()..3).for_each(|place| operands[place] = operands[place - 1]);
            let mode = rng
                .choice([
                    Mode::Nearest,
                    Mode::Nearest,
                    Mode::Nearest,
                    Mode::Up,
                    Mode::Down,
                    Mode::Zero,
                    Mode::Away,
                ])
                .unwrap();
            values.push(builder.operation(operation, operands, Rounding { grid, mode }));
        }
        let mut truth = builder.value(1.0, Grid::TRUTH);
        for _ in 0..rng.usize(2..7) {
            let [a, b] = [(); 2].map(|()| values[rng.usize(..values.len())]);
            let test = builder.operation(
                rng.choice([Less, Less, AtMost, Equal, Same]).unwrap(),
                [a, b, b],
                logic,
            );
            let test = if rng.u8(..3) == 0 {
                builder.not(test, logic)
            } else {
                test
            };
            truth = builder.operation(
                if rng.u8(..6) == 0 { Max } else { Min },
                [truth, test, test],
                logic,
            );
        }
        let (program, mut trace) = (builder.finish(truth, Output::Value), Vec::new());
        let mut holds = |point: &[f64]| {
            program.trace(point, &mut trace);
            trace.last() == Some(&1.0)
        };
        let is_satisfiable = all.iter().any(|&x| all.iter().any(|&y| holds(&[x, y])));
        match satisfy(&program, 2, &Options::default()).0 {
            Satisfiability::Model(point) => assert!(holds(&point), "seed {seed}"),
            verdict => assert!(
                verdict == Satisfiability::Refuted && !is_satisfiable,
                "seed {seed}"
            ),
        }
        verdicts[usize::from(is_satisfiable)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 100), "{verdicts:?}");
}
