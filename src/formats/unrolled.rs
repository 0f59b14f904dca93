//! A file that states one problem, with all its variables and constraints written out.

use std::sync::Arc;

use super::{File, Format, Posed, ReadError};
use crate::ir::{NodeId, Problem, Sense, Shape, Task};
use crate::runtime::Limits;
use crate::syntax::Diagnostic;

/// The most variables, and the most constraints.
pub const MAX_COUNT: usize = 1_000_000;
/// The most nodes, operands and array elements: under a gigabyte.
pub const MAX_SIZE: usize = 6_000_000;
/// The deepest nesting.
pub const MAX_NESTING: usize = 2_000;

/// A lower and an upper bound, each absent where it is infinite.
pub type Bounds = [Option<NodeId>; 2];

/// Ready to solve, or to optimise if the problem has an objective.
#[derive(Clone, Debug)]
pub struct Unrolled {
    pub format: Format,
    pub problem: Problem,
    /// For a maximum, the problem's objective is the negation of the file's.
    pub sense: Sense,
    /// The declared names, in order.
    pub bindings: Vec<(String, Shape)>,
    /// The declared bounds of each variable.
    pub bounds: Vec<Bounds>,
    /// The name of each constraint, if the file gives names.
    pub labels: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

impl Unrolled {
    pub fn new(format: Format) -> Unrolled {
        Unrolled {
            format,
            problem: Problem::new(),
            sense: Sense::Minimum,
            bindings: Vec::new(),
            bounds: Vec::new(),
            labels: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn into_file(mut self) -> Box<dyn File> {
        let problem = Arc::new(std::mem::take(&mut self.problem));
        Box::new(Shared {
            problem,
            rest: self,
        })
    }

    /// The predicate that optimises it.
    pub fn optimiser(&self) -> &'static str {
        match self.sense {
            Sense::Minimum => "minimize",
            Sense::Maximum => "maximize",
        }
    }
}

/// One whose problem its searches share, since that may be large.
struct Shared {
    problem: Arc<Problem>,
    rest: Unrolled,
}

impl File for Shared {
    fn queries(&self) -> Vec<String> {
        let names: Vec<&str> = self
            .rest
            .bindings
            .iter()
            .map(|(name, _)| &name[..])
            .collect();
        let goal = self
            .problem
            .objective
            .map_or("solve", |_| self.rest.optimiser());
        vec![format!("{goal}([{}])", names.join(", "))]
    }

    fn pose(&self, _: usize, _: &Limits) -> Result<Posed, ReadError> {
        let (problem, (names, shapes)) = (
            Arc::clone(&self.problem),
            self.rest.bindings.iter().cloned().unzip(),
        );
        let task = match problem.objective {
            Some(_) => Task::Optimise(problem, shapes, self.rest.sense),
            None => Task::Solve(problem, shapes),
        };
        Ok((names, task))
    }

    fn warnings(&self) -> &[Diagnostic] {
        &self.rest.warnings
    }

    fn convert(&self, _: &Limits) -> Result<String, ReadError> {
        let problem = Problem::clone(&self.problem);
        Ok(Unrolled {
            problem,
            ..self.rest.clone()
        }
        .to_boxlog())
    }
}
