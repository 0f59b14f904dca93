//! From a starting point down to a proved one, by whichever local search suits the program.

use std::sync::Arc;

use super::choices::commit;
use super::points::{Finder, SNAP, admissible};
use crate::contract::Nlp;
use crate::interval::Interval;
use crate::ir::Kind;
use crate::passes::restrict::Restriction;
use crate::passes::symmetry::Ordering;
use crate::prove::Feasible;

/// The relative distances from inequalities, and from bounds, at which a proof is tried.
const MARGINS: [(f64, f64); 3] = [(1e-15, 0.0), (1e-13, 1e-12), (1e-10, 1e-10)];
/// Up to this many variables and constraints together, dense steps are the quicker.
const SMALL: usize = 120;
/// How far inside its inequalities an interior point is asked to stay, relative to their gradients.
const INTERIOR_MARGINS: [f64; 2] = [1e-10, 1e-8];
/// A point is near the constraints if it breaks none by more than this share of its size.
const NEAR_MISS: f64 = 1e-5;
/// Preparing a program costs about this many evaluations of it.
const PREPARATION: u64 = 100;

impl Finder {
    /// Descends from a point without leaving `within`, and proves where it ends if that seems to
    /// lie below `upper`.
    pub fn search(
        &mut self,
        within: &[Interval],
        point: &mut [f64],
        upper: f64,
    ) -> Option<Feasible> {
        if self.nlp.has_logic
            && let Some(nlp) = commit(&self.nlp, point)
        {
            return self.delegate(nlp, |finder| {
                finder.search_without_logic(within, point, upper)
            });
        }
        self.search_without_logic(within, point, upper)
    }

    /// Searches a program that stands for a part of this one.
    fn delegate(
        &mut self,
        nlp: Nlp,
        search: impl FnOnce(&mut Finder) -> Option<Feasible>,
    ) -> Option<Feasible> {
        let mut finder = Finder::new(&Arc::new(nlp), &self.limits);
        let feasible = search(&mut finder);
        self.verifier.work += finder.work() + PREPARATION * finder.nlp.cost;
        feasible
    }

    /// A large program with integers is presolved first, since much of it then falls away. Any other is presolved
    /// only if the point that it leads to is good, but cannot be proved.
    fn search_without_logic(
        &mut self,
        within: &[Interval],
        point: &mut [f64],
        upper: f64,
    ) -> Option<Feasible> {
        let is_mixed = self
            .nlp
            .problem
            .variables
            .iter()
            .any(|variable| variable.kind != Kind::Real);
        if self.is_small() || !is_mixed {
            if let Some(feasible) = self.search_plainly(within, point, upper) {
                return Some(feasible);
            }
            self.is_promising(point, upper).then_some(())?;
        }
        self.verifier.work += PREPARATION * self.nlp.cost;
        let rest = Restriction::new(
            &self.nlp.problem,
            |place| self.nlp.constraints[place].target.hi(),
            point,
        )?;
        let nlp = Nlp::new(
            rest.problem.clone(),
            Ordering::default(),
            |place| rest.slacks[place],
            false,
        );
        let within = rest.free(within);
        let mut point = admissible(&nlp, &within, &rest.free(point));
        // Each of the two methods solves programs on which the other fails.
        let search = |finder: &mut Finder| {
            let (mut start, bounds) = (point.clone(), finder.bounds(&within, &point));
            let found = finder.search_plainly(&within, &mut point, upper);
            let is_no_better = |finder: &mut Finder| {
                finder.local.is_nearly_feasible(&point) && !finder.is_promising(&point, upper)
            };
            match finder.nlp.size() + finder.nlp.constraints.len() {
                _ if found.is_some() || is_no_better(finder) => found,
                size if size <= SMALL => finder.search_inside(&bounds, &mut start, upper),
                size if size <= 2 * SMALL => finder.search_densely(&bounds, &mut start, upper),
                _ => None,
            }
        };
        let Feasible { sides, value } = self.delegate(nlp, search)?;
        Some(Feasible {
            sides: rest.restore(&sides),
            value,
        })
    }

    fn is_small(&self) -> bool {
        self.nlp.size() + self.nlp.constraints.len() <= SMALL
    }

    /// Where each variable may move.
    fn bounds(&self, within: &[Interval], point: &[f64]) -> Vec<Interval> {
        let bound = |(variable, &x): (usize, &f64)| {
            let bound = within[variable].meet(self.nlp.inner[variable]);
            let moves = self.nlp.kind(variable) == Kind::Real && bound.contains(x);
            if moves { bound } else { Interval::point(x) }
        };
        point.iter().enumerate().map(bound).collect()
    }

    fn search_plainly(
        &mut self,
        within: &[Interval],
        point: &mut [f64],
        upper: f64,
    ) -> Option<Feasible> {
        let bounds = self.bounds(within, point);
        if self.is_small() {
            self.search_densely(&bounds, point, upper)
        } else {
            self.search_inside(&bounds, point, upper)
        }
    }

    /// Whether a point lies below `upper`, and is near enough to the constraints to be worth another way to a proof.
    fn is_promising(&mut self, point: &[f64], upper: f64) -> bool {
        let size = point.iter().fold(1.0, |size: f64, x| size.max(x.abs()));
        self.local
            .evaluate(point)
            .is_some_and(|value| value < upper)
            && self.local.violations().all(|by| by < NEAR_MISS * size)
    }

    fn search_densely(
        &mut self,
        bounds: &[Interval],
        point: &mut [f64],
        upper: f64,
    ) -> Option<Feasible> {
        self.local.descend(point, bounds);
        let value = self.local.evaluate(point).filter(|&value| value < upper)?;
        // From the edge of a relaxed equation, a proof goes back to where that holds exactly.
        let is_near =
            |feasible: &Feasible| feasible.value.hi() - value <= SNAP * value.abs().max(1.0);
        match self.verifier.prove(point) {
            Some(feasible) if is_near(&feasible) => Some(feasible),
            first => (first.into_iter().chain(self.settle(bounds, point)))
                .min_by(|a, b| a.value.hi().total_cmp(&b.value.hi())),
        }
    }

    /// Searches by interior points, ever further inside until a proof works.
    fn search_inside(
        &mut self,
        bounds: &[Interval],
        point: &mut [f64],
        upper: f64,
    ) -> Option<Feasible> {
        for margin in INTERIOR_MARGINS {
            let is_sparse = self.local.follow_central_path(point, bounds, margin);
            if !is_sparse {
                self.local.descend_by_gradient(point, bounds);
            }
            self.is_promising(point, upper).then_some(())?;
            let proved = self.verifier.prove(point);
            if proved.is_some() || !is_sparse {
                return proved.or_else(|| self.verifier.prove_exactly(point, SNAP));
            }
        }
        self.verifier.prove_exactly(point, SNAP)
    }

    /// Moves a nearly feasible point onto the constraints, ever further inside until a proof works.
    fn settle(&mut self, bounds: &[Interval], point: &[f64]) -> Option<Feasible> {
        let mut reached = None;
        for (margin, clearance) in MARGINS {
            let inside = |(bound, x): (&Interval, &f64)| {
                let by = (clearance * x.abs().max(1.0)).min(0.25 * bound.width());
                Interval::new(bound.lo() + by, bound.hi() - by)
            };
            let bounds: Vec<Interval> = bounds.iter().zip(point).map(inside).collect();
            let mut moved = reached.clone().unwrap_or_else(|| point.to_vec());
            if self.local.project(&mut moved, &bounds, margin) {
                if let Some(feasible) = self.verifier.prove(&moved) {
                    return Some(feasible);
                }
            } else if reached.is_none() && !self.local.is_nearly_feasible(&moved) {
                return None;
            }
            reached.get_or_insert(moved);
        }
        self.verifier.prove_exactly(&reached?, SNAP)
    }
}
