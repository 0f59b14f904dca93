//! The primal simplex, which takes fewer pivots than the dual one after a change of objective.

use super::{DRIFT, MOST_UPDATES, OPTIMALITY, Revised};
use crate::relax::lp::simplex::{FEASIBILITY, SMALLEST_PIVOT, Standing};
use crate::runtime::poll;

/// After so many pivots in a row that go nowhere, the dual simplex takes over.
const MOST_STALLED: usize = 30;

impl Revised {
    /// Goes from a feasible basis to an optimal one. False if it does not get there.
    pub(super) fn descend(&mut self, most_pivots: usize) -> bool {
        let mut stalled = 0;
        // Devex's reference weights.
        self.norms.clear();
        self.norms.resize(self.variables.len(), 1.0);
        for has_pivoted in (0..most_pivots).map(|pivots| pivots > 0) {
            poll(4 * (self.lu.size() + self.variables.len()));
            let Some(entering) = self.choose_column() else {
                if has_pivoted {
                    self.price();
                }
                return true;
            };
            self.column.fill(0.0);
            Self::scatter(&self.by_column, entering, 1.0, &mut self.column);
            self.lu.solve(&mut self.column);
            let (direction, state) = (
                self.variables[entering].direction(),
                self.variables[entering],
            );
            // How far the entering variable may go before a basic one is `slack` past its bound.
            let reach = |row: usize, slack: f64| {
                let (basic, rate) = (
                    &self.variables[self.heading[row] as usize],
                    -direction * self.column[row],
                );
                ((if rate > 0.0 {
                    basic.upper - basic.value
                } else {
                    basic.value - basic.lower
                }) + slack)
                    .max(0.0)
                    / rate.abs()
            };
            self.blockers.clear();
            self.blockers.extend(
                (0..self.column.len()).filter(|&row| self.column[row].abs() > SMALLEST_PIVOT),
            );
            self.work += (self.column.len() + 12 * self.blockers.len()) as u64;
            let limit = self.blockers.iter().fold(f64::INFINITY, |limit, &row| {
                limit.min(reach(row, 0.5 * FEASIBILITY))
            });
            let near = self
                .blockers
                .iter()
                .copied()
                .filter(|&row| reach(row, 0.0) <= limit);
            let leaving =
                near.max_by(|&a, &b| self.column[a].abs().total_cmp(&self.column[b].abs()));
            let leaving = leaving.filter(|&row| reach(row, 0.0) < state.upper - state.lower);
            let step = leaving.map_or(state.upper - state.lower, |row| reach(row, 0.0));
            for &row in &self.blockers {
                self.variables[self.heading[row] as usize].value -=
                    direction * step * self.column[row];
            }
            let Some(leaving) = leaving else {
                self.variables[entering].flip();
                continue;
            };
            self.variables[entering].value += direction * step;
            let pivot = self.column[leaving];
            self.expand_unit_row(leaving);
            stalled = if step > FEASIBILITY { 0 } else { stalled + 1 };
            if (pivot + self.row[entering]).abs() > DRIFT * pivot.abs() || stalled > MOST_STALLED {
                self.refresh();
                return false;
            }
            let (old, norm) = (
                self.heading[leaving] as usize,
                self.norms[entering] / (pivot * pivot),
            );
            for variable in self.touched.iter().map(|&variable| variable as usize) {
                self.norms[variable] =
                    self.norms[variable].max(self.row[variable] * self.row[variable] * norm);
            }
            self.norms[old] = norm.max(1.0);
            self.variables[old].rest_on(if direction * pivot < 0.0 {
                Standing::Upper
            } else {
                Standing::Lower
            });
            self.exchange(leaving, entering, state.reduced_cost);
            if self.updates >= MOST_UPDATES {
                self.factorise();
                self.price();
                self.place_basics();
                if self.choose_row().is_some() {
                    return false;
                }
            }
        }
        false
    }

    fn choose_column(&mut self) -> Option<usize> {
        self.work += 2 * self.variables.len() as u64 + 100;
        let (tolerance, mut best, mut most) = (2.0 * OPTIMALITY * self.cost_scale, None, 0.0);
        for (index, (variable, norm)) in self.variables.iter().zip(&self.norms).enumerate() {
            let gain = -variable.reduced_cost * variable.direction();
            if gain > tolerance && gain * gain > most * norm && variable.lower < variable.upper {
                (best, most) = (Some(index), gain * gain / norm);
            }
        }
        best
    }
}
