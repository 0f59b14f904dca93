//! FPLP: contraction by a mixed-integer linear relaxation of floating-point constraints.
//!
//! After Belaid, Michel and Rueher. A rounded operation is its real operation plus a bounded error,
//! and real operations are enclosed by linear rows. Rounds of FP2B, which give the bounds that the
//! rows are built on, alternate with rounds of optimising each bound, until they gain little.

mod network;
mod pieces;
mod relaxation;
mod rows;
#[cfg(test)]
mod tests;

use super::{Context, Contractor, Effort};
use crate::interval::{Empty, Interval};
use crate::ir::Problem;
use crate::ir::float::{FloatProgram, Span};
use crate::relax::lp::{Program, Side};
use network::Network;
use relaxation::MixedProgram;

/// The most steps and nodes worth dense linear algebra.
const LARGEST: usize = 600;
/// Another round follows only if some bound moved by this share of its width.
const LEAST_GAIN: f64 = 0.05;
const MOST_ROUNDS: usize = 12;
/// No new bound is optimised in a call after this much work, in about nanoseconds.
const MOST_WORK: u64 = 40_000_000;
/// About how many nanoseconds sweeping and relaxing take for one step or node.
const STEP_WORK: u64 = 600;

pub fn make(problem: &Problem, _: &mut Context) -> Option<Box<dyn Contractor>> {
    Some(Box::new(Fplp::new(problem)?))
}

#[derive(Clone, Debug)]
pub struct Fplp {
    network: Network,
    program: Program,
    sweeping_work: u64,
    has_branched: bool,
}

impl Fplp {
    /// `None` if no constraint needs a floating-point value, or if the problem is too large.
    pub fn new(problem: &Problem) -> Option<Fplp> {
        let network = Network::new(problem).filter(|network| network.size() <= LARGEST)?;
        Some(Fplp {
            network,
            program: Program::default(),
            sweeping_work: 0,
            has_branched: false,
        })
    }

    /// For a program whose inputs are all free. A search calls it often, so it is sparse and has no binaries.
    pub fn of_program(program: FloatProgram) -> Fplp {
        Fplp {
            network: Network::of_program(program),
            program: Program::sparse(),
            sweeping_work: 0,
            has_branched: true,
        }
    }

    /// Narrows the spans of such a program.
    pub fn narrow_spans(&mut self, spans: &mut [Span]) -> Result<(), Empty> {
        const ROUNDS: usize = 2;
        spans.clone_into(&mut self.network.ranges.spans);
        self.relax(ROUNDS)?;
        spans.copy_from_slice(&self.network.ranges.spans);
        Ok(())
    }

    fn relax(&mut self, rounds: usize) -> Result<(), Empty> {
        self.network.apply_order()?;
        let deadline = self.work() + MOST_WORK;
        for _ in 0..rounds {
            self.sweeping_work += STEP_WORK * self.network.size() as u64;
            let relaxation = MixedProgram::new(&self.network, &mut self.program);
            let before: Vec<f64> = self
                .program
                .bounds()
                .iter()
                .map(|bound| bound.rad())
                .collect();
            self.optimise(&relaxation, deadline)?;
            let bounds = self.program.bounds();
            relaxation.write_back(bounds, &mut self.network);
            self.network.sweep()?;
            let has_gained =
                |&column: &usize| bounds[column].rad() < (1.0 - LEAST_GAIN) * before[column];
            if !relaxation.targets.iter().any(has_gained) || self.work() > deadline {
                break;
            }
        }
        Ok(())
    }

    fn optimise(&mut self, relaxation: &MixedProgram, deadline: u64) -> Result<(), Empty> {
        /// How many bounds share what their optima show of each other between looks at the budget.
        const BATCH: usize = 32;
        /// A bound is not optimised if it is known not to move by this share of the width.
        const NEGLIGIBLE: f64 = 1e-3;
        for batch in relaxation.targets.chunks(BATCH) {
            if self.work() <= deadline {
                self.program.tighten(batch.iter().copied(), NEGLIGIBLE)?;
            }
        }
        for &column in relaxation.mixed_targets() {
            for side in [Side::Lower, Side::Upper] {
                let choose = |program: &Program| relaxation.abused_binary(program, column);
                if self.work() <= deadline {
                    self.program.optimise_mixed(column, side, &choose)?;
                }
            }
        }
        Ok(())
    }
}

impl Contractor for Fplp {
    fn contract(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        self.network.start(sides);
        self.network.sweep()?;
        // Branching on the inputs pays once, and only where no search will.
        if context.effort == Effort::Thorough && !std::mem::replace(&mut self.has_branched, true) {
            pieces::branch(&mut self.network)?;
            self.network.sweep()?;
        }
        self.relax(MOST_ROUNDS)?;
        self.network.finish(sides);
        Ok(())
    }

    fn work(&self) -> u64 {
        self.program.work() + self.sweeping_work
    }
}
