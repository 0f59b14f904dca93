//! Narrows a box to the hull of its linear relaxation.

use super::{Linear, corners};
use crate::contract::{Context, Contractor, Effort, Rows};
use crate::interval::{Empty, Interval};
use crate::ir::Problem;
use crate::relax::lp::Side;
use crate::relax::{Form, MOST_ENTRIES, Relaxation};

/// A bound is not optimised if it is known not to move by this share of the width.
const LEAST_GAIN: f64 = 0.02;
/// Where no constraint has more variables than this, as in a discretisation, the multipliers that bound one
/// side narrow its neighbours too. So only about so many sides are optimised.
const LOCAL_ROW: usize = 8;
const SAMPLED_SIDES: usize = 48;
/// About how many times larger the tableau grows with all rows, and how cuts are added to it.
const THOROUGH_COST: usize = 16;
const CUT_ROUNDS: usize = 4;
const CUTS_IN_A_ROUND: usize = 4;

/// Nothing if the problem has no constraint or is too large for dense work.
pub fn make(problem: &Problem, context: &mut Context) -> Option<Box<dyn Contractor>> {
    let entries = problem
        .constraints
        .len()
        .saturating_mul(problem.variables.len());
    if entries == 0 || entries > MOST_ENTRIES {
        return None;
    }
    // The row of an output says little, and without it that side is not optimised.
    let (mut problem, mut outputs) = (problem.clone(), context.smear.outputs.iter());
    let mut is_wanted = vec![true; problem.variables.len()];
    problem.constraints.retain(|constraint| {
        let output = outputs
            .next()
            .copied()
            .flatten()
            .filter(|_| context.effort == Effort::Economical);
        output
            .inspect(|output| is_wanted[output.index()] = false)
            .is_none()
            && constraint.relation != crate::ir::Relation::Unequal
    });
    let wanted: Vec<usize> = (0..is_wanted.len())
        .filter(|&index| is_wanted[index])
        .collect();
    let form = Form::new(&problem);
    let relaxation = Relaxation::new(&form, false, MOST_ENTRIES)?;
    context.linear = Some(Linear::new(form, Some(relaxation)));
    let is_local =
        (0..context.rows.count()).all(|row| context.rows.variables(row).len() <= LOCAL_ROW);
    let stride = match context.effort {
        Effort::Economical if is_local => wanted.len().div_ceil(SAMPLED_SIDES).max(1),
        _ => 1,
    };
    Some(Box::new(Hull { wanted, stride }))
}

#[derive(Clone)]
struct Hull {
    wanted: Vec<usize>,
    /// One of those sides in so many is optimised.
    stride: usize,
}

impl Contractor for Hull {
    fn contract(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        let (Some(linear), sides) = (&mut context.linear, &mut sides[..context.own]) else {
            return Ok(());
        };
        // Bits of the box choose the sample, so that it changes from round to round, and yet runs repeat.
        let bits = sides
            .iter()
            .fold(0, |bits, side| bits ^ side.hi().to_bits());
        let sample = self.wanted.iter().skip((bits >> 20) as usize % self.stride);
        by_slabs(linear, sides, sample.step_by(self.stride).copied())?;
        match context.effort {
            Effort::Economical => Ok(()),
            Effort::Thorough => by_all_rows(linear, context.rows.clone(), sides),
        }
    }
}

fn by_slabs(
    linear: &mut Linear,
    sides: &mut [Interval],
    sample: impl Iterator<Item = usize>,
) -> Result<(), Empty> {
    let Linear {
        form,
        ranges,
        relaxation: Some(relaxation),
        work,
        ..
    } = linear
    else {
        return Ok(());
    };
    *work += 3 * form.cost;
    ranges.evaluate(form, sides)?;
    ranges.project_all(form)?;
    relaxation.build(form, ranges);
    relaxation.program.tighten(sample, LEAST_GAIN)?;
    sides.copy_from_slice(&relaxation.program.bounds()[..sides.len()]);
    Ok(())
}

fn by_all_rows(linear: &mut Linear, mut rows: Rows, sides: &mut [Interval]) -> Result<(), Empty> {
    let Linear {
        form, ranges, cuts, ..
    } = linear;
    let Some(mut relaxation) = (form.roots.len() * form.variables <= MOST_ENTRIES / THOROUGH_COST)
        .then(|| Relaxation::new(form, true, MOST_ENTRIES))
        .flatten()
    else {
        return Ok(());
    };
    ranges.evaluate(form, sides)?;
    ranges.project_all(form)?;
    relaxation.build(form, ranges);
    corners::add_rows(&mut rows, sides, &mut relaxation.program);
    for bound in 0..2 * sides.len() {
        for _ in 0..CUT_ROUNDS {
            let program = &mut relaxation.program;
            program.optimise(bound / 2, [Side::Lower, Side::Upper][bound % 2])?;
            let room = program.rows() * program.bounds().len() < MOST_ENTRIES;
            if !(room && program.is_optimal())
                || cuts.separate(form, ranges, &mut relaxation, CUTS_IN_A_ROUND) == 0
            {
                break;
            }
        }
    }
    sides.copy_from_slice(&relaxation.program.bounds()[..sides.len()]);
    Ok(())
}
