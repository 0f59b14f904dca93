//! Diving: from a fractional optimum of the relaxation to a whole one, by rounding one integer at a time.

use super::integers::whole_halves;
use crate::contract::Context;
use crate::interval::{Empty, Interval};
use crate::ir::VarId;
use crate::relax::lp::is_fractional;
use crate::relax::lp::{Program, Side};

/// A dive ends after this many roundings that had to be taken back.
const MOST_BACKTRACKS: usize = 20;

/// A point of a full box whose integers are whole, unless the dive meets a dead end. The rule changes with `turn`.
pub fn dive(
    context: &mut Context,
    integers: &[usize],
    sides: &[Interval],
    turn: u64,
    work: &mut u64,
) -> Option<Vec<f64>> {
    let first = &context.linear.as_ref()?.relaxation.as_ref()?.program;
    let (mut program, mut sides, level) = (first.clone(), sides.to_vec(), context.own - 1);
    // A clone, so that its work does not count as that of bounding.
    let mut propagator = context.propagator.clone();
    let start = program.work() + propagator.work();
    let mut round =
        |program: &mut Program, sides: &mut [Interval], variable: usize, half: Interval| {
            sides[variable].narrow(half)?;
            propagator.propagate_from(sides, VarId(variable as u32))?;
            program.narrow(&sides[..level])?;
            program.optimise(level, Side::Lower)?;
            Empty::unless(program.is_optimal())
        };
    let (mut backtracks, mut point) = (0, None);
    for _ in 0..4 * integers.len() + MOST_BACKTRACKS {
        // How far a value is from where the rule rounds it, and whether that is up.
        let rule = |variable: usize| {
            let fraction = program.value(variable) - program.value(variable).floor();
            let is_up = turn.is_multiple_of(2) || fraction > 0.5;
            (
                if is_up { 1.0 - fraction } else { fraction },
                is_up,
                variable,
            )
        };
        let fractional = integers
            .iter()
            .copied()
            .filter(|&variable| is_fractional(program.value(variable)));
        let Some((_, is_up, variable)) = fractional.map(rule).min_by(|a, b| a.0.total_cmp(&b.0))
        else {
            point = Some((0..level).map(|column| program.value(column)).collect());
            break;
        };
        let (x, saved) = (
            program.value(variable),
            (program.bounds().to_vec(), sides.clone()),
        );
        let halves = whole_halves(x);
        if round(
            &mut program,
            &mut sides,
            variable,
            halves[usize::from(is_up)],
        )
        .is_err()
        {
            saved
                .0
                .into_iter()
                .enumerate()
                .for_each(|(column, bound)| program.set_bounds(column, bound));
            (sides, backtracks) = (saved.1, backtracks + 1);
            if backtracks > MOST_BACKTRACKS
                || round(
                    &mut program,
                    &mut sides,
                    variable,
                    halves[usize::from(!is_up)],
                )
                .is_err()
            {
                break;
            }
        }
    }
    *work += program.work() + propagator.work() - start;
    point
}
