//! The dual simplex. Rows leave by steepest edge, and the ratio test takes long steps with Harris's tolerance.

use super::{DRIFT, MOST_UPDATES, OPTIMALITY, Revised};
use crate::relax::lp::simplex::{FEASIBILITY, SMALLEST_PIVOT, Standing, Verdict};
use crate::runtime::poll;

/// After so many pivots in a row that gain nothing, costs are shifted by about this share of the largest.
const STALLED_PIVOTS: usize = 10;
const PERTURBATION: f64 = 1e-7;
/// A longer step is not worth a pivot that is smaller than this share of one on the way.
const STABILITY: f64 = 1e-5;
const LEAST_WEIGHT: f64 = 1e-4;

/// A variable that could enter, with the size of its pivot and how far its reduced cost is from zero.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    variable: usize,
    pivot: f64,
    slack: f64,
}

impl Revised {
    /// Minimises the objective from the present basis.
    pub fn solve(&mut self, most_pivots: usize) -> Verdict {
        if std::mem::take(&mut self.is_feasible) && self.descend(most_pivots) {
            self.is_feasible = true;
            return Verdict::Optimal;
        }
        self.settle();
        let (mut stalled, mut perturbation, mut is_perturbed) = (0, PERTURBATION, false);
        for has_pivoted in (0..most_pivots).map(|pivots| pivots > 0) {
            poll(4 * (self.lu.size() + self.variables.len()));
            let Some(leaving) = self.choose_row() else {
                if !std::mem::take(&mut is_perturbed) {
                    if has_pivoted {
                        self.price();
                    }
                    self.is_feasible = true;
                    return Verdict::Optimal;
                }
                perturbation *= 0.01;
                self.restore_costs();
                self.settle();
                continue;
            };
            let variable = self.heading[leaving] as usize;
            let basic = self.variables[variable];
            let sign = (basic.value - basic.upper).signum();
            self.expand_unit_row(leaving);
            let Some((entering, flips)) = self.ratio_test(sign, basic.excess()) else {
                return Verdict::Infeasible { variable, sign };
            };
            let is_idle =
                self.variables[entering].reduced_cost.abs() <= OPTIMALITY * self.cost_scale;
            stalled = if is_idle { stalled + 1 } else { 0 };
            if !self.pivot(leaving, entering, sign, flips) || self.updates >= MOST_UPDATES {
                self.refresh();
            }
            if stalled >= STALLED_PIVOTS && perturbation > OPTIMALITY {
                self.perturb(perturbation);
                (stalled, is_perturbed) = (0, true);
            }
        }
        if is_perturbed {
            self.restore_costs();
        }
        Verdict::Stalled
    }

    /// Breaks the ties among the reduced costs, each in the direction that keeps it feasible.
    fn perturb(&mut self, share: f64) {
        let mut random = fastrand::Rng::with_seed(self.variables.len() as u64);
        for variable in self
            .variables
            .iter_mut()
            .filter(|variable| variable.standing != Standing::Basic)
        {
            let shift = share * self.cost_scale * (1.0 + random.f64()) * variable.direction();
            variable.cost += shift;
            variable.reduced_cost += shift;
        }
    }

    pub(super) fn choose_row(&mut self) -> Option<usize> {
        self.work += 8 * self.heading.len() as u64 + 100;
        let (mut best, mut most) = (None, 0.0);
        for (row, &basic) in self.heading.iter().enumerate() {
            let variable = &self.variables[basic as usize];
            let excess = variable.excess();
            if excess > FEASIBILITY {
                // An objective past its worst bound only gets worse.
                if self.objective.first().is_some_and(|&(own, cost)| {
                    own == basic as usize
                        && cost * (variable.value - variable.lower.midpoint(variable.upper)) > 0.0
                }) {
                    return Some(row);
                }
                if excess * excess > most * variable.weight {
                    (best, most) = (Some(row), excess * excess / variable.weight);
                }
            }
        }
        best
    }

    /// The variable to enter, and how many of the first candidates flip because their whole range does not
    /// cure the excess.
    fn ratio_test(&mut self, sign: f64, mut excess: f64) -> Option<(usize, usize)> {
        self.candidates.clear();
        for variable in self.touched.iter().map(|&variable| variable as usize) {
            let state = &self.variables[variable];
            let pivot = -sign * self.row[variable] * state.direction();
            if pivot > SMALLEST_PIVOT
                && state.standing != Standing::Basic
                && state.lower < state.upper
            {
                let slack = (state.reduced_cost * state.direction()).max(0.0);
                self.candidates.push(Candidate {
                    variable,
                    pivot,
                    slack,
                });
            }
        }
        self.work += 10 * self.touched.len() as u64;
        let (tolerance, mut flips, mut fallback) =
            (OPTIMALITY * self.cost_scale, 0, None::<(Candidate, usize)>);
        while flips < self.candidates.len() {
            let rest = &mut self.candidates[flips..];
            poll(4 * rest.len());
            self.work += 4 * rest.len() as u64;
            let reach = rest.iter().fold(f64::INFINITY, |reach, c| {
                reach.min((c.slack + tolerance) / c.pivot)
            });
            let (mut group, mut best) = (0, None::<Candidate>);
            for place in 0..rest.len() {
                let candidate = rest[place];
                if candidate.slack / candidate.pivot <= reach {
                    let state = &self.variables[candidate.variable];
                    excess -= candidate.pivot * (state.upper - state.lower);
                    best = best
                        .filter(|best| best.pivot >= candidate.pivot)
                        .or(Some(candidate));
                    rest.swap(group, place);
                    group += 1;
                }
            }
            let best = best?;
            if fallback.is_none_or(|(earlier, _)| best.pivot >= STABILITY * earlier.pivot) {
                fallback = Some((best, flips));
            }
            if excess <= FEASIBILITY {
                return fallback.map(|(candidate, flips)| (candidate.variable, flips));
            }
            flips += group;
        }
        None
    }

    /// False if the factors have drifted too far for this pivot.
    fn pivot(&mut self, leaving: usize, entering: usize, sign: f64, flips: usize) -> bool {
        self.column.fill(0.0);
        Self::scatter(&self.by_column, entering, 1.0, &mut self.column);
        self.lu.solve(&mut self.column);
        let pivot = self.column[leaving];
        let is_accurate = (pivot + self.row[entering]).abs() <= DRIFT * pivot.abs();
        if !is_accurate && (self.updates > 0 || !pivot.is_normal()) {
            return false;
        }
        if flips > 0 {
            self.shift.fill(0.0);
            for candidate in &self.candidates[..flips] {
                let variable = &mut self.variables[candidate.variable];
                let before = variable.value;
                variable.flip();
                Self::scatter(
                    &self.by_column,
                    candidate.variable,
                    before - variable.value,
                    &mut self.shift,
                );
            }
            self.lu.solve(&mut self.shift);
            for (&basic, shift) in self.heading.iter().zip(&self.shift) {
                self.variables[basic as usize].value += shift;
            }
        }
        let old = self.heading[leaving] as usize;
        let before = self.variables[old].value;
        self.variables[old].rest_on(if sign > 0.0 {
            Standing::Upper
        } else {
            Standing::Lower
        });
        let step = (before - self.variables[old].value) / pivot;
        let norm: f64 = self.inverse_row.iter().map(|entry| entry * entry).sum();
        self.lu.solve(&mut self.inverse_row);
        for (row, &entry) in self
            .column
            .iter()
            .enumerate()
            .filter(|&(row, &entry)| entry != 0.0 && row != leaving)
        {
            let (basic, ratio) = (
                &mut self.variables[self.heading[row] as usize],
                entry / pivot,
            );
            basic.value -= step * entry;
            basic.weight = (basic.weight + ratio * (ratio * norm - 2.0 * self.inverse_row[row]))
                .max(LEAST_WEIGHT);
        }
        let new = &mut self.variables[entering];
        new.weight = (norm / (pivot * pivot)).max(LEAST_WEIGHT);
        new.value += step;
        // A cost of the wrong sign counts as none, or the objective would fall.
        let cost = (new.reduced_cost * new.direction()).max(0.0) * new.direction();
        self.exchange(leaving, entering, cost);
        true
    }
}
