//! Independent parts of a problem are solved one by one, so that the search of the whole only has
//! to combine their answers.

use std::sync::Arc;

use super::explorer::Visit;
use super::plan::Plan;
use crate::contract::Table;
use crate::ir::{Constraint, Problem, VarId};
use crate::passes::periodic::keep_one_period;
use crate::passes::separate::connect;
use crate::search::Options;

/// A part that needs more boxes or has more answers is left to the main search, which can be
/// spread over threads and saved.
const MOST_BOXES: u64 = 200_000;
const MOST_ANSWERS: usize = 2_000;
/// The boxes for a search of one period.
const PERIOD_BOXES: u64 = 5_000;

/// A table for each part that could be solved, if the problem has several parts.
pub fn solve_apart(problem: &Problem, options: &Options, boxes: &mut u64) -> Vec<Table> {
    let parts = partition(problem);
    let mut tables = Vec::new();
    if parts.len() < 2 {
        return tables;
    }
    for (variables, constraints) in parts {
        let part = Arc::new(extract(problem, &variables, &constraints));
        let Some(table) = solve(&part, options, boxes, variables) else {
            continue;
        };
        if table.boxes.is_empty() {
            return vec![table];
        }
        tables.push(table);
    }
    tables
}

/// Whether a problem that repeats itself is proved to have no solution in one period.
pub fn lacks_periodic_solution(problem: &Problem, options: &Options, boxes: &mut u64) -> bool {
    const LONG: f64 = 100.0;
    if problem
        .variables
        .iter()
        .all(|variable| variable.domain.width() < LONG)
    {
        return false;
    }
    let mut period = problem.clone();
    if !keep_one_period(&mut period) {
        return false;
    }
    let Plan {
        mut explorer, root, ..
    } = Plan::new(&Arc::new(period), options);
    let (mut open, limit) = (Vec::from_iter(root), *boxes + PERIOD_BOXES);
    let limit = options
        .limits
        .max_boxes
        .map_or(limit, |most| limit.min(most / 2));
    while let Some(cell) = open.pop() {
        let visit = explorer.visit(&cell, limit.saturating_sub(*boxes));
        *boxes += visit.boxes;
        if visit.cut_short || !visit.leaves.is_empty() {
            return false;
        }
        open.extend(visit.rest.into_iter().rev());
    }
    true
}

/// The variables and constraints of each connected part that has both.
fn partition(problem: &Problem) -> Vec<(Vec<VarId>, Vec<Constraint>)> {
    let roots = problem.constraints.iter().map(|c| c.expression);
    let (part_of, some_variable) = connect(problem, roots);
    let mut parts = vec![(Vec::new(), Vec::new()); part_of.len()];
    for (variable, &part) in (0..).map(VarId).zip(&part_of) {
        parts[part].0.push(variable);
    }
    for &constraint in &problem.constraints {
        if let Some(&variable) = some_variable.get(&constraint.expression) {
            parts[part_of[variable]].1.push(constraint);
        }
    }
    parts.retain(|(_, constraints)| !constraints.is_empty());
    parts
}

fn extract(problem: &Problem, variables: &[VarId], constraints: &[Constraint]) -> Problem {
    let mut part = Problem::new();
    part.variables = variables
        .iter()
        .map(|variable| problem.variables[variable.index()].clone())
        .collect();
    let roots: Vec<_> = constraints
        .iter()
        .map(|constraint| constraint.expression)
        .collect();
    let place =
        |variable: VarId| VarId(variables.partition_point(|&other| other < variable) as u32);
    let copies = part.dag.import(&problem.dag, &roots, |dag, variable| {
        dag.variable(place(variable))
    });
    part.constraints = constraints
        .iter()
        .zip(copies)
        .map(|(constraint, expression)| Constraint {
            expression,
            ..*constraint
        })
        .collect();
    part
}

fn solve(
    part: &Arc<Problem>,
    options: &Options,
    boxes: &mut u64,
    variables: Vec<VarId>,
) -> Option<Table> {
    if options.limits.reached(*boxes) {
        return None;
    }
    let Plan {
        mut explorer, root, ..
    } = Plan::new(part, options);
    let (mut open, mut table) = (
        Vec::from_iter(root),
        Table {
            variables,
            boxes: Vec::new(),
        },
    );
    let limit = (*boxes + MOST_BOXES).min(options.limits.max_boxes.unwrap_or(u64::MAX));
    while let Some(cell) = open.pop() {
        let Visit {
            leaves,
            rest,
            boxes: spent,
            ..
        } = explorer.visit(&cell, limit - *boxes);
        *boxes += spent;
        let paved = leaves.iter().any(|leaf| leaf.paving);
        table
            .boxes
            .extend(leaves.into_iter().map(|leaf| leaf.sides));
        open.extend(rest.into_iter().rev());
        if paved
            || table.boxes.len() > MOST_ANSWERS
            || *boxes >= limit
            || options.limits.reached(*boxes)
        {
            return None;
        }
    }
    Some(table)
}
