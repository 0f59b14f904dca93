//! Raises the level to the least that the linear relaxation allows, adding cuts while they help.

use std::sync::Arc;

use super::sweep::sweep;
use crate::contract::linear::{Linear, Readiness};
use crate::contract::{Context, Contractor};
use crate::interval::{Empty, Interval, boxes};
use crate::ir::Problem;
use crate::relax::lp::{Side, is_fractional};

/// How long cuts are added, in batches.
struct Patience {
    batches: usize,
    /// It ends after so many batches that each closed less than `share` of the gap.
    stalls: usize,
    share: f64,
    /// How many of Gomory's cuts go into each.
    roundings: usize,
}

const USUAL: Patience = Patience {
    batches: 4,
    stalls: 2,
    share: 0.05,
    roundings: 0,
};
/// For the first box of a large problem, whose cuts all others inherit.
const FIRST: Patience = Patience {
    batches: 30,
    stalls: 3,
    share: 0.005,
    roundings: 20,
};
/// A batch has this many cuts, and in a sparse program one more for every three steps.
const CUTS_IN_A_BATCH: usize = 8;
/// No batch begins after so many nanoseconds.
const MOST_WORK: u64 = 200_000_000;

pub fn make(_: &Problem, context: &mut Context) -> Option<Box<dyn Contractor>> {
    context.linear.as_ref()?.relaxation.as_ref()?;
    Some(Box::new(LowerBound))
}

#[derive(Clone)]
struct LowerBound;

impl Contractor for LowerBound {
    fn contract(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        let (Some(linear), Some(optimality)) = (&mut context.linear, &context.optimality) else {
            return Ok(());
        };
        sweep(linear, sides)?;
        let Linear {
            form,
            ranges,
            relaxation: Some(relaxation),
            cuts,
            basis,
            ..
        } = linear
        else {
            return Ok(());
        };
        cuts.set_best(form, &optimality.best);
        // With room below the known bound, the optimum is a vertex with telling multipliers.
        let (level, known) = (context.own - 1, sides[context.own - 1]);
        let room = if known.is_bounded() {
            2.0 * known.width() + 1e-12 * known.mag()
        } else {
            0.5 * known.lo().abs().max(1.0)
        };
        ranges.of[level] = Interval::new(known.lo() - room, known.hi());
        let is_sparse = relaxation.program.is_sparse();
        let patience = if basis.is_none() && is_sparse {
            FIRST
        } else {
            USUAL
        };
        let first_basis = Arc::new(relaxation.first_basis(level, optimality.nlp.constraints.len()));
        relaxation.build_from(form, ranges, basis.as_ref().unwrap_or(&first_basis));
        relaxation.program.optimise(level, Side::Lower)?;
        let batch = CUTS_IN_A_BATCH + if is_sparse { form.steps.len() / 3 } else { 0 };
        let has_integers = form.is_whole[..level].contains(&true);
        let (mut stalls, first) = (0, relaxation.program.bounds()[level].lo());
        let deadline = relaxation.work() + MOST_WORK;
        for done in 0..patience.batches {
            let reached = relaxation.program.bounds()[level].lo();
            // A branch on a fractional integer gains more than further cuts.
            let may_branch = patience.roundings == 0
                && is_sparse
                && done > 0
                && (0..level).any(|column| {
                    form.is_whole[column] && is_fractional(relaxation.program.value(column))
                });
            if stalls == patience.stalls
                || may_branch
                || relaxation.work() > deadline
                || !relaxation.program.is_optimal()
            {
                break;
            }
            let mut added = cuts.separate(form, ranges, relaxation, batch);
            if patience.roundings > 0 && has_integers {
                relaxation.program.optimise(level, Side::Lower)?;
                added += relaxation.add_roundings(form, ranges, patience.roundings);
            }
            if added == 0 {
                break;
            }
            relaxation.program.optimise(level, Side::Lower)?;
            // Until a point is known, the gap says nothing of how far the bound may rise.
            let now = relaxation.program.bounds()[level].lo();
            let gap = if optimality.best.is_empty() && is_sparse {
                now - first
            } else {
                known.hi() - reached
            };
            let has_risen = now - reached > patience.share * gap;
            stalls += usize::from(!has_risen);
        }
        if relaxation.program.is_optimal() {
            cuts.read(form, relaxation);
            // A small objective alone gets its few cuts again sooner than it carries old ones.
            if is_sparse || has_integers || form.roots.len() > 1 {
                *basis = Some(Arc::new(relaxation.basis()));
            }
            (linear.readiness, linear.has_point) = (Readiness::Solved, true);
        } else if basis.is_some() {
            *basis = Some(first_basis);
        }
        boxes::narrow(&mut sides[..=level], relaxation.program.bounds())
    }
}
