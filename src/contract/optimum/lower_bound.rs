//! Raises the level to the least that the linear relaxation allows, adding cuts while they help.

use super::sweep::sweep;
use crate::contract::linear::{Linear, Readiness};
use crate::contract::{Context, Contractor, gain};
use crate::interval::{Empty, Interval, boxes};
use crate::ir::Problem;
use crate::relax::lp::Side;

/// Cuts come in batches, until two batches have each closed less than a twentieth of the gap.
const MOST_BATCHES: usize = 4;
const CUTS_IN_A_BATCH: usize = 8;
const STALLED_BITS: f64 = 0.075;

pub fn make(_: &Problem, context: &mut Context) -> Option<Box<dyn Contractor>> {
    context.linear.as_ref()?.relaxation.as_ref()?;
    Some(Box::new(LowerBound))
}

#[derive(Clone)]
struct LowerBound;

impl Contractor for LowerBound {
    fn contract(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        let Some(linear) = &mut context.linear else {
            return Ok(());
        };
        sweep(linear, sides)?;
        let Linear {
            form,
            ranges,
            relaxation: Some(relaxation),
            cuts,
            ..
        } = linear
        else {
            return Ok(());
        };
        cuts.set_best(
            form,
            context.optimality.as_ref().map_or(&[], |known| &known.best),
        );
        // With room below the known bound, the optimum is a vertex with telling multipliers.
        let (level, known) = (context.own - 1, sides[context.own - 1]);
        let room = 2.0 * known.width() + 1e-12 * known.mag();
        ranges.of[level] = Interval::new(known.lo() - room, known.hi());
        relaxation.build(form, ranges);
        relaxation.program.optimise(level, Side::Lower)?;
        let mut stalls = 0;
        for _ in 0..MOST_BATCHES {
            let reached = relaxation.program.bounds()[level];
            if stalls == 2
                || !relaxation.program.is_optimal()
                || cuts.separate(form, ranges, relaxation, CUTS_IN_A_BATCH) == 0
            {
                break;
            }
            relaxation.program.optimise(level, Side::Lower)?;
            stalls +=
                usize::from(gain(&[reached], &relaxation.program.bounds()[level..]) < STALLED_BITS);
        }
        if relaxation.program.is_optimal() {
            cuts.read(form, relaxation);
            (linear.readiness, linear.has_point) = (Readiness::Solved, true);
        }
        boxes::narrow(&mut sides[..=level], relaxation.program.bounds())
    }
}
