//! Interval Newton on a square system, as a contractor and as a proof.

use std::sync::Arc;

use super::{Context, Contractor, Rows};
use crate::interval::{Empty, Interval};
use crate::ir::{Problem, Relation, VarId};
use crate::linalg::{Preconditioned, Sparse, System};

/// From this size, elimination along the sparse rows is tried before a dense inverse.
const SPARSE_FROM: usize = 48;
/// Steps as narrow as this leave a dense inverse nothing to gain.
const SPARSE_SUFFICES: f64 = 1e-12;
/// Beyond this size a dense inverse takes too much time and memory to contract with.
const DENSE_CONTRACTS_TO: usize = 300;
/// A proof happens once for each root, so it can afford more.
const DENSE_PROVES_TO: usize = 1500;

/// Which rows are the equations, and which variables the unknowns. Other variables are parameters.
struct Square {
    equations: Vec<usize>,
    unknowns: Vec<VarId>,
    /// For each variable, its place among the unknowns.
    columns: Vec<Option<u32>>,
}

#[derive(Clone)]
pub struct Newton {
    square: Arc<Square>,
    system: System,
    steps: Vec<Interval>,
    dense: Preconditioned,
    sparse: Sparse,
    work: u64,
}

pub fn make(problem: &Problem, _: &mut Context) -> Option<Box<dyn Contractor>> {
    Some(Box::new(Newton::of_square(problem)?))
}

impl Contractor for Newton {
    fn contract(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        context.expand(sides);
        context.is_converging |= self.narrow(&context.rows, sides)?;
        Ok(())
    }

    fn work(&self) -> u64 {
        self.work
    }
}

impl Newton {
    /// Newton for a problem with as many equations as real variables, whose constraints are the rows.
    pub fn of_square(problem: &Problem) -> Option<Newton> {
        let is_equation = |&row: &usize| problem.constraints[row].relation == Relation::Equal;
        let equations: Vec<usize> = (0..problem.constraints.len()).filter(is_equation).collect();
        let variables = problem.variables.iter().zip((0..).map(VarId));
        let unknowns: Vec<VarId> = variables
            .filter(|(variable, _)| variable.is_free_real())
            .map(|(_, id)| id)
            .collect();
        (equations.len() == unknowns.len() && !unknowns.is_empty())
            .then(|| Newton::new(equations, unknowns, problem.variables.len()))
    }

    pub fn new(equations: Vec<usize>, unknowns: Vec<VarId>, variables: usize) -> Newton {
        assert_eq!(equations.len(), unknowns.len());
        let mut columns = vec![None; variables];
        unknowns
            .iter()
            .zip(0..)
            .for_each(|(unknown, column)| columns[unknown.index()] = Some(column));
        Newton {
            square: Arc::new(Square {
                equations,
                unknowns,
                columns,
            }),
            system: System::default(),
            steps: Vec::new(),
            dense: Preconditioned::default(),
            sparse: Sparse::default(),
            work: 0,
        }
    }

    pub fn unknowns(&self) -> &[VarId] {
        &self.square.unknowns
    }

    /// One step on `sides`, given an expansion over a box that holds them. Tells whether every side
    /// shrank at both ends, which suggests a regular root.
    pub fn narrow(&mut self, rows: &Rows, sides: &mut [Interval]) -> Result<bool, Empty> {
        if !self.solve(rows, sides, false) {
            return Ok(false);
        }
        let mut inside = true;
        for (unknown, step) in self.square.unknowns.iter().zip(&self.steps) {
            let (side, image) = (
                &mut sides[unknown.index()],
                rows.centre[unknown.index()] + *step,
            );
            inside &= image.is_interior(*side);
            *side = side.meet(image);
            Empty::unless(!side.is_empty())?;
        }
        Ok(inside)
    }

    /// Replaces `sides` by their Newton image, which may reach outside them, given an expansion
    /// over exactly this box. Gives whether the image lay strictly inside, if there is one.
    pub fn map(&mut self, rows: &Rows, sides: &mut [Interval]) -> Option<bool> {
        if !self.solve(rows, sides, true) || !self.steps.iter().all(|step| step.is_bounded()) {
            return None;
        }
        let mut inside = true;
        for (unknown, step) in self.square.unknowns.iter().zip(&self.steps) {
            let image = rows.centre[unknown.index()] + *step;
            inside &= image.is_interior(sides[unknown.index()]);
            sides[unknown.index()] = image;
        }
        Some(inside)
    }

    /// Encloses in `self.steps` every step from the centre to a root in the box.
    fn solve(&mut self, rows: &Rows, sides: &[Interval], proving: bool) -> bool {
        let size = self.square.unknowns.len();
        if !self.gather(rows, sides) {
            return false;
        }
        let offsets = || {
            self.square
                .unknowns
                .iter()
                .map(|unknown| sides[unknown.index()] - rows.centre[unknown.index()])
        };
        self.steps.clear();
        self.steps.extend(offsets());
        let dense = size
            <= if proving {
                DENSE_PROVES_TO
            } else {
                DENSE_CONTRACTS_TO
            };
        if size >= SPARSE_FROM
            && self
                .sparse
                .solve(&self.system, &mut self.steps, &mut self.work)
        {
            // Without diagonal dominance elimination overestimates, and a preconditioner does better.
            let halved = self.steps.iter().zip(offsets()).all(|(step, offset)| {
                step.width() <= SPARSE_SUFFICES || 2.0 * step.width() <= offset.width()
            });
            if halved || !dense {
                return true;
            }
            self.steps.clear();
            self.steps.extend(offsets());
        }
        if !dense {
            return false;
        }
        self.work +=
            (size * (size * size / 6 + 6 * size + self.system.entries.len() / 2 + 30)) as u64;
        self.dense.solve(&self.system, &mut self.steps, proving)
    }

    fn gather(&mut self, rows: &Rows, sides: &[Interval]) -> bool {
        let system = &mut self.system;
        system.residuals.clear();
        system.entries.clear();
        system.starts.clear();
        system.starts.push(0);
        for &equation in &self.square.equations {
            let Some(row) = rows.row(equation) else {
                return false;
            };
            let mut residual = row.value;
            for (variable, &slope) in row.variables.iter().zip(row.slopes) {
                match self.square.columns[variable.index()] {
                    Some(column) if slope.is_bounded() => system.entries.push((column, slope)),
                    Some(_) => return false,
                    None => {
                        residual +=
                            slope * (sides[variable.index()] - rows.centre[variable.index()])
                    }
                }
            }
            if !residual.is_bounded() {
                return false;
            }
            system.residuals.push(residual);
            system.starts.push(system.entries.len());
        }
        self.work += 2 * system.entries.len() as u64;
        true
    }
}
