//! Narrowing a variable to one end of its range, which is rounded outward and so may be no value of it.

use super::propagate::linear;
use super::{Bound, Store};
use crate::interval::{Interval, exact};
use crate::ir::{Constraint, Kind, Relation, VarId};
use crate::search::{Next, Options, Solver, Status};

/// How far, relative to its size, a chain of roundings is taken to have moved an end.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The widest sliver, relative to its size.
const WIDEST: f64 = Options::PRECISION;

/// Enough steps of shaving to find an end to its last digit.
const MOST_SLICES: usize = 512;

/// The boxes of a search for a solution at an end.
const MOST_BOXES: u64 = 200;
/// With more variables than this, it is left to the query's answers to show that an end is feasible.
const MOST_SEARCHED: usize = 12;

/// What came of taking an end.
#[derive(Clone, Copy)]
pub struct End {
    pub holds: bool,
    /// The variable's true end may lie beyond the sliver that it keeps.
    pub is_guess: bool,
}

fn side(range: Interval, is_upper: bool) -> f64 {
    if is_upper { range.hi() } else { range.lo() }
}

impl Store {
    /// Gives a variable its least or greatest value, or else a sliver that holds it.
    pub fn take_end(&mut self, variable: VarId, is_upper: bool) -> End {
        let sure = |holds| End {
            holds,
            is_guess: false,
        };
        let (rounded, start) = (side(self.range(variable), is_upper), self.position());
        if !rounded.is_finite() {
            return sure(false);
        }
        if self.is_one_number(variable) {
            return sure(true);
        }
        let bounds = self.bounds_beyond(variable, rounded);
        if !bounds.is_empty() {
            // Of several, only the tightest can be met.
            return sure(bounds.into_iter().any(|bound| {
                self.undo(start);
                self.meet_bound(bound)
            }));
        }
        let is_real = self.kind(variable) == Kind::Real;
        let is_refuted = is_real && self.admits(variable, rounded) == Some(false);
        let end = match is_refuted {
            true => self.shave(variable, rounded, is_upper),
            false => Some(rounded),
        };
        let Some((end, value)) = end.and_then(|end| Some((end, exact::from_f64(end)?))) else {
            return sure(false);
        };
        // Rounding leaves digits to the last place, so a short or declared end is exact, unless a
        // search or an earlier sliver set it.
        let is_sliver = is_refuted && self.range(variable).width() <= WIDEST * end.abs();
        let is_short = end == side(self.unknowns[variable.index()].domain, is_upper)
            || end == f64::from(end as f32);
        let is_exact =
            !is_real || is_short && end == rounded && !is_sliver && !self.is_searched(variable);
        let propagated = self.admits(variable, end);
        let searched = (is_real && propagated.is_none())
            .then(|| self.search_at(variable, end))
            .flatten();
        if is_exact || propagated.or(searched) == Some(true) {
            if is_real && propagated.or(searched).is_none() {
                self.unproved_ends.push(start);
            }
            // Where only a search refutes it, the true end is further in.
            return End {
                holds: self.equate(variable, value),
                is_guess: searched == Some(false),
            };
        }
        let (limit, is_guess) = self.sliver(variable, end, is_upper);
        self.mark_nodes();
        let bounds = [(end, is_upper), (limit, !is_upper)].map(|(limit, is_upper)| Bound {
            limit: self.dag.enclosure(Interval::point(limit)),
            is_upper,
        });
        let holds = self.declare(variable, Kind::Real, &bounds, false);
        // A point of the sliver need not be the end itself.
        self.doubt();
        End { holds, is_guess }
    }

    /// The store has a solution, so the ends that were taken on the way to it are feasible.
    pub fn confirm_ends(&mut self) {
        self.unproved_ends.clear();
    }

    /// Whether the query has taken an end that no solution was shown to have.
    pub fn has_unproved_end(&self) -> bool {
        self.has_lost_end || !self.unproved_ends.is_empty()
    }

    /// Moves an end inward over the slices that propagation refutes; `None` if it refutes them all.
    fn shave(&mut self, variable: VarId, mut end: f64, is_upper: bool) -> Option<f64> {
        let (start, far) = (self.position(), side(self.range(variable), !is_upper));
        let mut step = end.abs().max(1.0) * if is_upper { -1.0 } else { 1.0 };
        for _ in 0..MOST_SLICES {
            let next = end + step;
            if next == end || next.is_infinite() {
                break;
            }
            let slice = Interval::new(end.min(next), end.max(next));
            let holds = self.narrow(&[variable], &[slice]);
            (end, step) = match holds {
                true => (side(self.range(variable), is_upper), step / 2.0),
                false => (next, step * 2.0),
            };
            self.undo(start);
            if !holds && (slice.lo()..=slice.hi()).contains(&far) {
                return None;
            }
        }
        Some(end)
    }

    /// The inner limit of a sliver at an end, and whether it is a guess. The true end lies between
    /// the rounded one and any value that is proved feasible.
    fn sliver(&mut self, variable: VarId, end: f64, is_upper: bool) -> (f64, bool) {
        let (range, size) = (self.range(variable), end.abs().max(f64::MIN_POSITIVE));
        let inward = |share: f64| end + size * if is_upper { -share } else { share };
        let (mut share, mut guess) = (ROUNDING, None);
        while share <= WIDEST {
            let limit = inward(share);
            if !(range.lo()..=range.hi()).contains(&limit) {
                return (limit.clamp(range.lo(), range.hi()), false);
            }
            match self.admits(variable, limit) {
                Some(true) => return (limit, false),
                Some(false) => guess = None,
                None => guess = guess.or(Some(limit)),
            }
            share *= 2.0;
        }
        (guess.unwrap_or(inward(WIDEST)), true)
    }

    /// Whether the constraints on a variable have a solution with this value, if propagation can tell.
    fn admits(&mut self, variable: VarId, value: f64) -> Option<bool> {
        let (start, part) = (self.position(), self.part(&[variable]));
        let holds = self.equate(variable, exact::from_f64(value)?);
        let is_decided = !holds
            || !part
                .constraints
                .iter()
                .any(|&index| self.is_unproved(index));
        self.undo(start);
        is_decided.then_some(holds)
    }

    /// The same, if a short search can tell.
    fn search_at(&mut self, variable: VarId, value: f64) -> Option<bool> {
        let (start, value) = (self.position(), exact::from_f64(value)?);
        let neighbours = self.part(&[variable]).variables;
        (neighbours.len() <= MOST_SEARCHED).then_some(())?;
        self.equate(variable, value);
        let problem = self.problem(&self.part(&neighbours), None, |_| String::new());
        self.undo(start);
        problem.variables.first()?;
        let options = Options {
            limits: self.limits.clone(),
            ..Options::default()
        }
        .max_boxes(MOST_BOXES);
        let (mut solver, mut verdict) = (Solver::new(problem, &options).ok()?, Some(false));
        loop {
            match solver.step().ok()? {
                Next::Answer(answer) if answer.status == Status::Possible => verdict = None,
                Next::Answer(_) => return Some(true),
                Next::Done => return verdict,
                Next::Stopped { .. } => return None,
            }
        }
    }

    /// The bounds of a variable that no double equals, and that `end` may not satisfy.
    fn bounds_beyond(&self, variable: VarId, end: f64) -> Vec<Constraint> {
        self.live_watchers(variable)
            .map(|index| &self.posted[index as usize])
            .filter(|posted| posted.is_bound)
            .map(|posted| posted.constraint)
            .filter(|&bound| self.holds_at(bound, end) != Some(true))
            .collect()
    }

    fn meet_bound(&mut self, bound: Constraint) -> bool {
        match linear(&self.dag, bound) {
            Some(linear) => self.equate(linear.variable, linear.limit),
            None => self.post(
                Constraint {
                    relation: Relation::Equal,
                    ..bound
                },
                VarId(self.size() as u32),
            ),
        }
    }
}
