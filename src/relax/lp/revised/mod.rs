//! A bounded simplex on sparse factors, which can start from any guess at a basis.
//!
//! It numbers and bounds its variables as the dense one does. Nothing here is trusted.

mod dual;
mod primal;

use super::simplex::Standing;
use crate::linalg::{Compressed, Lu};
use dual::Candidate;

/// A reduced cost may have the wrong sign by this share of the largest.
const OPTIMALITY: f64 = 1e-11;
const MOST_UPDATES: usize = 35;
/// The pivot as its row and its column give it may differ by this share.
const DRIFT: f64 = 1e-7;

#[derive(Clone, Copy, Debug)]
struct Variable {
    lower: f64,
    upper: f64,
    value: f64,
    /// In the objective, perhaps perturbed.
    cost: f64,
    reduced_cost: f64,
    /// About the squared norm of its row of the inverse, while it is basic.
    weight: f64,
    standing: Standing,
}

impl Variable {
    fn new(lower: f64, upper: f64, standing: Standing) -> Variable {
        Variable {
            lower,
            upper,
            value: 0.0,
            cost: 0.0,
            reduced_cost: 0.0,
            weight: 1.0,
            standing,
        }
    }

    /// Which way it can move from its bound.
    fn direction(&self) -> f64 {
        if self.standing == Standing::Upper {
            -1.0
        } else {
            1.0
        }
    }

    fn rest_on(&mut self, standing: Standing) {
        self.standing = standing;
        self.value = if standing == Standing::Upper {
            self.upper
        } else {
            self.lower
        };
    }

    fn flip(&mut self) {
        self.rest_on(if self.standing == Standing::Upper {
            Standing::Lower
        } else {
            Standing::Upper
        });
    }

    fn excess(&self) -> f64 {
        let (above, below) = (self.value - self.upper, self.lower - self.value);
        if above > below { above } else { below }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Revised {
    columns: usize,
    /// Negated, so that each row's value plus its terms is zero.
    by_row: Compressed,
    by_column: Compressed,
    variables: Vec<Variable>,
    objective: Vec<(usize, f64)>,
    /// The basic variable of each row.
    heading: Vec<u32>,
    lu: Lu,
    updates: usize,
    /// Whether rows or columns have come since the last factors.
    is_stale: bool,
    /// Whether the values are those of the basis, and within their bounds.
    is_feasible: bool,
    /// The largest reduced cost.
    cost_scale: f64,
    /// A row of the basis's inverse, and two of its products with columns.
    inverse_row: Vec<f64>,
    column: Vec<f64>,
    shift: Vec<f64>,
    /// A row of the tableau: how a basic variable follows the others.
    row: Vec<f64>,
    touched: Vec<u32>,
    candidates: Vec<Candidate>,
    /// For the primal simplex: about the squared norm of each column, and the rows that one moves.
    norms: Vec<f64>,
    blockers: Vec<usize>,
    work: u64,
}

impl Revised {
    pub fn reset(&mut self, bounds: impl Iterator<Item = ((f64, f64), Standing)>) {
        self.variables.clear();
        self.variables
            .extend(bounds.map(|((lower, upper), standing)| Variable::new(lower, upper, standing)));
        self.columns = self.variables.len();
        self.by_row.clear();
        self.is_stale = true;
        self.is_feasible = false;
    }

    pub fn add_row(
        &mut self,
        terms: impl Iterator<Item = (usize, f64)>,
        (lower, upper): (f64, f64),
        standing: Standing,
    ) {
        let terms = terms.filter(|term| term.1 != 0.0);
        self.by_row
            .push(terms.map(|(column, factor)| (column as u32, -factor)));
        self.variables.push(Variable::new(lower, upper, standing));
        self.is_stale = true;
        self.is_feasible = false;
    }

    pub fn set_bounds(&mut self, variable: usize, lower: f64, upper: f64) {
        let variable = &mut self.variables[variable];
        self.is_feasible &= (variable.lower, variable.upper) == (lower, upper);
        (variable.lower, variable.upper) = (lower, upper);
    }

    /// Widens a basic variable's bounds to hold its value, with as much again to spare.
    pub fn excuse(&mut self, variable: usize) {
        let Variable {
            lower,
            upper,
            value,
            ..
        } = &mut self.variables[variable];
        (*lower, *upper) = (
            lower.min(2.0 * *value - *lower),
            upper.max(2.0 * *value - *upper),
        );
    }

    pub fn standing(&self, variable: usize) -> Standing {
        self.variables[variable].standing
    }

    pub fn value(&self, variable: usize) -> f64 {
        self.variables[variable].value
    }

    pub fn reduced_cost(&self, variable: usize) -> f64 {
        self.variables[variable].reduced_cost
    }

    pub fn work(&self) -> u64 {
        self.work + self.lu.work
    }

    pub fn set_objective(&mut self, terms: &[(usize, f64)]) {
        terms.clone_into(&mut self.objective);
        if self.is_stale {
            self.factorise();
        }
        self.restore_costs();
    }

    fn restore_costs(&mut self) {
        self.variables
            .iter_mut()
            .for_each(|variable| variable.cost = 0.0);
        for &(variable, cost) in &self.objective {
            self.variables[variable].cost += cost;
        }
        self.price();
    }

    /// Makes a basis of the variables that stand in it, as far as they form one.
    fn factorise(&mut self) {
        let (columns, rows) = (self.columns, self.by_row.lines());
        if std::mem::take(&mut self.is_stale) {
            self.by_column.transpose(&self.by_row, columns);
            self.work += 4 * self.by_row.nonzeros() as u64;
        }
        let (variables, heading) = (&mut self.variables, &mut self.heading);
        let is_basic = |variable: usize| variables[variable].standing == Standing::Basic;
        self.touched.clear();
        self.touched
            .extend((0..columns as u32).filter(|&column| is_basic(column as usize)));
        heading.clear();
        heading.extend(columns as u32..(columns + rows) as u32);
        let (matrix, is_open) = ([&self.by_row, &self.by_column], |row| {
            !is_basic(columns + row)
        });
        self.lu
            .factorise(matrix, is_open, &self.touched, |row, column| {
                heading[row] = column as u32
            });
        for column in self.touched.drain(..) {
            variables[column as usize].standing = Standing::Lower;
        }
        for &basic in &*heading {
            variables[basic as usize].standing = Standing::Basic;
        }
        for vector in [&mut self.inverse_row, &mut self.column, &mut self.shift] {
            vector.resize(rows, 0.0);
        }
        self.row.clear();
        self.row.resize(columns + rows, 0.0);
        self.updates = 0;
    }

    /// Works out the reduced costs afresh.
    fn price(&mut self) {
        for (multiplier, &basic) in self.inverse_row.iter_mut().zip(&self.heading) {
            *multiplier = self.variables[basic as usize].cost;
        }
        self.expand_row();
        for (variable, entry) in self.variables.iter_mut().zip(&self.row) {
            variable.reduced_cost = if variable.standing == Standing::Basic {
                0.0
            } else {
                variable.cost + entry
            };
        }
        self.measure_costs();
    }

    fn measure_costs(&mut self) {
        let costs = self
            .variables
            .iter()
            .map(|variable| variable.reduced_cost.abs());
        self.cost_scale = costs.fold(f64::MIN_POSITIVE, |a, b| if b > a { b } else { a });
        self.work += 3 * self.variables.len() as u64;
    }

    /// Turns the weights of some basic variables, in `inverse_row`, into their combined row of the tableau.
    fn expand_row(&mut self) {
        self.touched
            .drain(..)
            .for_each(|variable| self.row[variable as usize] = 0.0);

        self.lu.solve_transposed(&mut self.inverse_row);
        for (index, &multiplier) in self
            .inverse_row
            .iter()
            .enumerate()
            .filter(|entry| *entry.1 != 0.0)
        {
            self.row[self.columns + index] = -multiplier;
            self.touched.push((self.columns + index) as u32);
            self.work += 2 * self.by_row.line(index).len() as u64 + 8;
            for &(column, factor) in self.by_row.line(index) {
                let entry = &mut self.row[column as usize];
                if *entry == 0.0 {
                    self.touched.push(column);
                }
                // An entry that cancels stays in the list just once.
                let sum = *entry - multiplier * factor;
                *entry = if sum == 0.0 { f64::MIN_POSITIVE } else { sum };
            }
        }
    }

    /// Adds a multiple of a variable's column to a vector.
    fn scatter(by_column: &Compressed, variable: usize, factor: f64, vector: &mut [f64]) {
        match variable.checked_sub(by_column.lines()) {
            Some(row) => vector[row] += factor,
            None => (by_column.line(variable).iter())
                .for_each(|&(row, entry)| vector[row as usize] += factor * entry),
        }
    }

    /// Puts each nonbasic variable on its cheaper bound, and works out the basic ones afresh.
    fn settle(&mut self) {
        let tolerance = 2.0 * OPTIMALITY * self.cost_scale;
        for variable in self
            .variables
            .iter_mut()
            .filter(|variable| variable.standing != Standing::Basic)
        {
            let (lower, upper) = (variable.lower.abs(), variable.upper.abs());
            variable.rest_on(match variable.reduced_cost {
                cost if cost > tolerance => Standing::Lower,
                cost if cost < -tolerance => Standing::Upper,
                // A bound far out stands for none.
                _ if lower > 2.0 && upper < lower => Standing::Upper,
                _ if upper > 2.0 && lower < upper => Standing::Lower,
                _ => variable.standing,
            });
        }
        self.place_basics();
    }

    fn place_basics(&mut self) {
        self.shift.fill(0.0);
        for (index, variable) in self
            .variables
            .iter_mut()
            .enumerate()
            .filter(|entry| entry.1.standing != Standing::Basic)
        {
            variable.rest_on(variable.standing);
            if variable.value != 0.0 {
                Self::scatter(&self.by_column, index, -variable.value, &mut self.shift);
            }
        }
        self.lu.solve(&mut self.shift);
        for (&basic, &value) in self.heading.iter().zip(&self.shift) {
            self.variables[basic as usize].value = value;
        }
        self.work += (self.by_row.nonzeros() + 4 * self.variables.len()) as u64;
    }

    fn refresh(&mut self) {
        self.factorise();
        self.price();
        self.settle();
    }

    fn expand_unit_row(&mut self, row: usize) {
        self.inverse_row.fill(0.0);
        self.inverse_row[row] = 1.0;
        self.expand_row();
    }

    /// Updates the reduced costs and the factors, given the pivot's row and column and the entering variable's cost.
    fn exchange(&mut self, leaving: usize, entering: usize, cost: f64) {
        let rate = cost / self.row[entering];
        for variable in self.touched.iter().map(|&variable| variable as usize) {
            if self.variables[variable].standing != Standing::Basic {
                self.variables[variable].reduced_cost -= rate * self.row[variable];
            }
        }
        self.variables[self.heading[leaving] as usize].reduced_cost = rate;
        let new = &mut self.variables[entering];
        (new.standing, new.reduced_cost) = (Standing::Basic, 0.0);
        self.heading[leaving] = entering as u32;
        self.lu.update(leaving, &self.column);
        self.updates += 1;
        if self.objective.iter().any(|term| term.0 == entering) {
            self.measure_costs();
        }
    }
}
