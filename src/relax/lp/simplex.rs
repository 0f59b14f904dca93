//! The simplex of a program: on a dense tableau while that is small, and else on sparse factors.

use serde::{Deserialize, Serialize};

use super::revised::Revised;
use super::tableau::{Place, Tableau};
use crate::linalg::lanes;

/// A basic variable may leave its bounds by this much; variables are scaled to about `[-1, 1]`.
pub const FEASIBILITY: f64 = 1e-10;
/// Entries below this are taken for rounding noise and never pivoted on.
pub const SMALLEST_PIVOT: f64 = 1e-11;

/// Where a column, or the value of a row, stands in a basis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Standing {
    Basic,
    Lower,
    Upper,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Optimal,
    /// `sign` times this basic variable cannot come down to its bound.
    Infeasible {
        variable: usize,
        sign: f64,
    },
    Stalled,
}

#[derive(Clone, Debug)]
#[expect(
    clippy::large_enum_variant,
    reason = "a dense solve is too short to follow a pointer"
)]
pub enum Simplex {
    Dense(Tableau),
    Sparse(Box<Revised>),
}

impl Default for Simplex {
    fn default() -> Simplex {
        Simplex::Dense(Tableau::default())
    }
}

impl Simplex {
    /// Starts again with no rows. Only the sparse one heeds the standings, here and for rows.
    #[inline]
    pub fn reset(&mut self, columns: impl ExactSizeIterator<Item = ((f64, f64), Standing)>) {
        match self {
            Simplex::Dense(tableau) => tableau.reset(columns.map(|column| column.0)),
            Simplex::Sparse(revised) => revised.reset(columns),
        }
    }

    #[inline]
    pub fn add_row(
        &mut self,
        terms: impl Iterator<Item = (usize, f64)>,
        bounds: (f64, f64),
        standing: Standing,
    ) {
        match self {
            Simplex::Dense(tableau) => tableau.add_row(terms, bounds.0, bounds.1),
            Simplex::Sparse(revised) => revised.add_row(terms, bounds, standing),
        }
    }

    pub fn set_bounds(&mut self, variable: usize, (lower, upper): (f64, f64)) {
        match self {
            Simplex::Dense(tableau) => tableau.set_bounds(variable, lower, upper),
            Simplex::Sparse(revised) => revised.set_bounds(variable, lower, upper),
        }
    }

    /// Makes a combination of variables the objective, and works out its reduced costs.
    #[inline]
    pub fn set_objective(&mut self, terms: &[(usize, f64)]) {
        match self {
            Simplex::Dense(tableau) => tableau.set_objective(terms),
            Simplex::Sparse(revised) => revised.set_objective(terms),
        }
    }

    #[inline]
    pub fn solve(&mut self, most_pivots: usize) -> Verdict {
        match self {
            Simplex::Dense(tableau) => tableau.solve(most_pivots),
            Simplex::Sparse(revised) => revised.solve(most_pivots),
        }
    }

    #[inline]
    pub fn standing(&self, variable: usize) -> Standing {
        match self {
            Simplex::Dense(tableau) => tableau.standing(variable),
            Simplex::Sparse(revised) => revised.standing(variable),
        }
    }

    #[inline]
    pub fn value(&self, variable: usize) -> f64 {
        match self {
            Simplex::Dense(tableau) => tableau.value(variable),
            Simplex::Sparse(revised) => revised.value(variable),
        }
    }

    #[inline]
    pub fn reduced_cost(&self, variable: usize) -> f64 {
        match self {
            Simplex::Dense(tableau) => match tableau.place(variable) {
                Place::Nonbasic(position) => lanes::get(tableau.costs(), position as usize),
                Place::Basic(_) => 0.0,
            },
            Simplex::Sparse(revised) => revised.reduced_cost(variable),
        }
    }

    pub fn work(&self) -> u64 {
        match self {
            Simplex::Dense(tableau) => tableau.work,
            Simplex::Sparse(revised) => revised.work(),
        }
    }
}
