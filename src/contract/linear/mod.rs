//! The linear relaxation over the present box, which the contractors of a round share.

mod corners;
pub mod hull;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::{Feature, Features};
use crate::interval::{Empty, Interval};
use crate::ir::Problem;
use crate::passes::reformulate::add_products_of_equations;
use crate::passes::squares::state_convex_forms;
use crate::relax::{Basis, Cuts, Form, MOST_ENTRIES, Ranges, Relaxation};

/// How far a round has come with the relaxation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Readiness {
    Stale,
    /// The ranges hold over the box.
    Swept,
    /// The program holds too, and was solved for the least level.
    Solved,
}

#[derive(Clone, Debug)]
pub struct Linear {
    pub form: Arc<Form>,
    pub ranges: Ranges,
    /// Absent if it is switched off, or too large.
    pub relaxation: Option<Relaxation>,
    pub cuts: Cuts,
    /// The variables most to blame for the error at the last optimum, if the search has named some.
    pub suspects: Option<Vec<usize>>,
    /// Where the program of a box that holds the present one ended. The search sets it for each box.
    pub basis: Option<Arc<Basis>>,
    pub(super) readiness: Readiness,
    /// Whether `cuts.values` is an optimum that nobody has taken yet.
    pub(super) has_point: bool,
    pub(super) work: u64,
}

impl Linear {
    fn new(form: Form, relaxation: Option<Relaxation>) -> Linear {
        Linear {
            form: Arc::new(form),
            ranges: Ranges::default(),
            relaxation,
            cuts: Cuts::default(),
            suspects: None,
            basis: None,
            readiness: Readiness::Stale,
            has_point: false,
            work: 0,
        }
    }

    /// With a column for every step that a cut may refine. `objective` is the place of the level's constraint.
    pub fn with_cuts(problem: &Problem, objective: usize, features: Features) -> Linear {
        /// Products of equations are left out above this many entries.
        const ROOM: usize = 4 * MOST_ENTRIES;
        /// From here on, a start from the last basis beats the speed of a dense pivot.
        const MOST_DENSE: usize = 600;
        let mut problem = problem.clone();
        if features.has(Feature::Relaxation) {
            state_convex_forms(&mut problem, objective);
        }
        let mut with_products = problem.clone();
        let is_extended =
            features.has(Feature::Relaxation) && add_products_of_equations(&mut with_products);
        let fits = |form: &Form| form.roots.len() * form.steps.len() <= ROOM;
        let form = is_extended.then(|| Form::new(&with_products)).filter(fits);
        let form = form.unwrap_or_else(|| Form::new(&problem));
        let relaxation =
            (features.has(Feature::Relaxation)).then(|| Relaxation::new(&form, true, MOST_DENSE));
        Linear::new(form, relaxation.flatten())
    }

    pub fn work(&self) -> u64 {
        self.work + self.relaxation.as_ref().map_or(0, Relaxation::work)
    }

    pub(super) fn forget(&mut self) {
        (self.readiness, self.has_point) = (Readiness::Stale, false);
    }

    /// Makes the ranges hold over the box, if this round has not yet.
    pub fn evaluate(&mut self, sides: &[Interval]) -> Result<(), Empty> {
        if self.readiness > Readiness::Stale {
            return Ok(());
        }
        self.work += self.form.cost;
        self.ranges
            .evaluate(&self.form, &sides[..self.form.variables])
    }

    /// The relaxation, if it has come to an optimum since the last call. That is in `cuts.values`.
    pub fn take_optimum(&mut self) -> Option<(&Linear, &Relaxation)> {
        std::mem::take(&mut self.has_point).then(|| Some((&*self, self.relaxation.as_ref()?)))?
    }
}
