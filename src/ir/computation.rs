//! A floating-point program with its precondition.

use std::sync::Arc;

use super::float::Output;
use super::{FloatProgram, Problem, VarId};

/// A program whose inputs are the variables of a problem, which states its precondition.
#[derive(Clone, Debug)]
pub struct Computation {
    pub problem: Problem,
    pub program: FloatProgram,
    /// False if exact arithmetic might not make the choices that were settled in the program.
    pub has_exact_control: bool,
    /// Present if there is a specification: a program whose ideal is this one's less that, if one can be made.
    pub deviation: Option<Option<FloatProgram>>,
}

impl Computation {
    /// The problem whose solutions are the arguments that give an infinity or NaN.
    pub fn nonfinite_runs(&self) -> Problem {
        let mut problem = self.problem.clone();
        let inputs = (0..problem.variables.len() as u32)
            .map(|index| problem.dag.variable(VarId(index)))
            .collect();
        let truth = problem.dag.float(
            Arc::new(self.program.with_output(Output::Nonfinite)),
            inputs,
        );
        problem.constraints.push(problem.dag.require(truth));
        problem
    }
}
