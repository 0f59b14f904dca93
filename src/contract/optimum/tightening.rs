//! Optimises both bounds of each variable that shapes the relaxation, below the cutoff.

use crate::contract::linear::{Linear, Readiness};
use crate::contract::{Context, Contractor};
use crate::interval::{Empty, Interval, boxes};
use crate::ir::{Kind, Problem};

/// A bound is not optimised if it is known not to move by this share of the width.
const LEAST_GAIN: f64 = 0.15;

pub fn make(problem: &Problem, context: &mut Context) -> Option<Box<dyn Contractor>> {
    let linear = context.linear.as_ref()?;
    linear.relaxation.as_ref()?;
    let nonlinear = linear.form.nonlinear_variables();
    let shapes = |&at: &usize| nonlinear[at] || problem.variables[at].kind != Kind::Real;
    Some(Box::new(Tightening(
        (0..context.own - 1).filter(shapes).collect(),
    )))
}

#[derive(Clone)]
struct Tightening(Vec<usize>);

impl Contractor for Tightening {
    fn contract(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        let Some(Linear {
            relaxation: Some(relaxation),
            readiness: Readiness::Solved,
            suspects,
            work,
            ..
        }) = &mut context.linear
        else {
            return Ok(());
        };

        let sides = &mut sides[..context.own];
        boxes::narrow(sides, relaxation.program.bounds())?;
        // Branching goes on from the optimum, and a sparse program would be slow to get back there.
        let mut copy = relaxation
            .program
            .is_sparse()
            .then(|| relaxation.program.clone());
        let before = relaxation.program.work();
        let program = copy.as_mut().unwrap_or(&mut relaxation.program);
        program.set_bounds(context.own - 1, sides[context.own - 1]);
        let result = program.tighten(
            suspects.as_ref().unwrap_or(&self.0).iter().copied(),
            LEAST_GAIN,
        );
        let result = result.and_then(|()| boxes::narrow(sides, program.bounds()));
        *work += copy.map_or(0, |copy| copy.work() - before);
        result
    }
}
