//! What is left of a problem once some variables have values, presolved in exact arithmetic.
//!
//! Big-M rows then pinch variables and expressions to one value, which leaves no interior for a local search
//! or for a proof in intervals. Every feasible point of the rest is feasible in the whole, with the same objective.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::interval::{Interval, Rational, exact};
use crate::ir::{Constraint, Dag, Kind, NodeId, Problem, Relation, VarId};

/// The longest chain of consequences that is followed.
const MOST_ROUNDS: usize = 16;

/// A lower and an upper end, each absent where it is infinite.
#[derive(Clone, Default)]
struct Ends([Option<Rational>; 2]);

impl Ends {
    /// Requires `factor * x + constant =< 0`.
    fn require(&mut self, factor: &Rational, constant: &Rational) {
        let (end, is_upper) = (-constant / factor, *factor > Rational::ZERO);
        let own = &mut self.0[usize::from(is_upper)];
        if own.as_ref().is_none_or(|own| (end < *own) == is_upper) {
            *own = Some(end);
        }
    }

    /// The one value that is left, or one of two that cross.
    fn pinched(&self) -> Option<&Rational> {
        let (lower, upper) = self.0[0].as_ref().zip(self.0[1].as_ref())?;
        (lower >= upper).then_some(lower)
    }

    fn holds(&self, x: &Rational) -> bool {
        self.0[0].as_ref().is_none_or(|lower| lower <= x)
            && self.0[1].as_ref().is_none_or(|upper| x <= upper)
    }
}

/// A constraint, and by how much it may miss if it is an equation.
type Row = (Constraint, f64);

pub struct Restriction {
    /// Over the variables that are still free.
    pub problem: Problem,
    /// For each of its constraints, by how much it may miss if it is an equation.
    pub slacks: Vec<f64>,
    /// For each variable of the whole, its value unless it is free.
    values: Vec<Option<Rational>>,
}

impl Restriction {
    /// Fixes the variables that are not real as they are in `point`. `None` if that seems to leave no solution.
    pub fn new(
        whole: &Problem,
        slack: impl Fn(usize) -> f64,
        point: &[f64],
    ) -> Option<Restriction> {
        let mut ends: Vec<Ends> = (whole.variables.iter())
            .map(|variable| Ends([variable.domain.lo(), variable.domain.hi()].map(exact::from_f64)))
            .collect();
        let mut values = Vec::new();
        for (variable, &x) in whole.variables.iter().zip(point) {
            let value = || {
                exact::from_f64(
                    variable
                        .kind
                        .snap(Interval::point(x))
                        .meet(variable.domain)
                        .lo(),
                )
            };
            values.push(if variable.is_free_real() {
                None
            } else {
                Some(value()?)
            });
        }
        let slack = |place: usize| {
            if place < whole.constraints.len() {
                slack(place)
            } else {
                0.0
            }
        };
        let mut rows: Vec<Row> = whole
            .conditions()
            .enumerate()
            .map(|(place, c)| (c, slack(place)))
            .collect();
        let mut objective = whole.objective?;
        let mut dag = put_in(&whole.dag, &mut rows, &mut objective, &values, |variable| {
            variable
        });
        for _ in 0..MOST_ROUNDS {
            if !presolve(&dag, &mut rows, &mut ends, &mut values)? {
                break;
            }
            dag = put_in(&dag, &mut rows, &mut objective, &values, |variable| {
                variable
            });
        }
        let mut problem = Problem::new();
        let mut places = Vec::new();
        for ((variable, value), ends) in whole.variables.iter().zip(&values).zip(&ends) {
            places.push(VarId(problem.variables.len() as u32));
            match value {
                Some(value) => ends.holds(value).then_some(())?,
                None => _ = problem.add_variable(&variable.name, Kind::Real, Interval::ENTIRE),
            }
        }
        problem.dag = put_in(&dag, &mut rows, &mut objective, &values, |variable| {
            places[variable.index()]
        });
        for ((ends, place), _) in ends
            .into_iter()
            .zip(places)
            .zip(&values)
            .filter(|entry| entry.1.is_none())
        {
            let [lower, upper] = ends.0.map(|end| Some(problem.dag.constant(end?)));
            problem.bound(place, lower, upper);
        }
        let (constraints, slacks) = merge_parallel(&mut problem.dag, rows).into_iter().unzip();
        (problem.constraints, problem.objective) = (constraints, Some(objective));
        Some(Restriction {
            problem,
            slacks,
            values,
        })
    }

    /// What belongs to the free variables, of a list for all.
    pub fn free<T: Copy>(&self, all: &[T]) -> Vec<T> {
        let free = all
            .iter()
            .zip(&self.values)
            .filter(|entry| entry.1.is_none());
        free.map(|entry| *entry.0).collect()
    }

    /// A box of the whole problem, from one of the rest.
    pub fn restore(&self, sides: &[Interval]) -> Vec<Interval> {
        let mut sides = sides.iter().copied();
        let side = |value: &Option<Rational>| {
            value
                .as_ref()
                .map(Interval::from_rational)
                .or_else(|| sides.next())
        };
        self.values.iter().filter_map(side).collect()
    }
}

/// Moves the rows and the objective to a new DAG, with the values in place of their variables.
fn put_in(
    source: &Dag,
    rows: &mut [Row],
    objective: &mut NodeId,
    values: &[Option<Rational>],
    place: impl Fn(VarId) -> VarId,
) -> Dag {
    let mut roots: Vec<&mut NodeId> = rows
        .iter_mut()
        .map(|row| &mut row.0.expression)
        .chain([objective])
        .collect();
    let (originals, mut dag): (Vec<NodeId>, _) =
        (roots.iter().map(|root| **root).collect(), Dag::new());
    let copies = dag.import(source, &originals, |dag, variable| {
        match &values[variable.index()] {
            Some(value) => dag.constant(value.clone()),
            None => dag.variable(place(variable)),
        }
    });
    roots
        .iter_mut()
        .zip(copies)
        .for_each(|(root, copy)| **root = copy);
    dag
}

/// Drops the rows that hold or are only bounds, and gives values to the variables that have no choice. Tells
/// whether there were any. A row that forces values stays, to be checked once they are in.
fn presolve(
    dag: &Dag,
    rows: &mut Vec<Row>,
    ends: &mut [Ends],
    values: &mut [Option<Rational>],
) -> Option<bool> {
    let mut kept = Vec::new();
    for &(constraint, slack) in &*rows {
        let is_near = dag
            .fixed(constraint.expression)
            .is_some_and(|value| value.mag() <= slack);
        match dag.decide(constraint) {
            _ if is_near && constraint.relation == Relation::Equal => continue,
            Some(true) => continue,
            Some(false) => {
                return None;
            }
            None => {}
        }
        let (constant, terms) = dag.as_sum(constraint.expression);
        match (constraint.relation, &terms[..]) {
            (Relation::AtMost, [(factor, node)]) if let Some(variable) = dag.as_variable(*node) => {
                ends[variable.index()].require(factor, &constant)
            }
            _ => kept.push((constraint, slack)),
        }
    }
    *rows = kept;
    let free = |values: &[Option<Rational>]| values.iter().filter(|value| value.is_none()).count();
    let before = free(values);
    for (value, ends) in values
        .iter_mut()
        .zip(&*ends)
        .filter(|entry| entry.0.is_none())
    {
        *value = ends.pinched().cloned();
    }
    for (constraint, _) in &*rows {
        for (variable, value) in forced(dag, *constraint, ends).unwrap_or_default() {
            values[variable.index()].get_or_insert(value);
        }
    }
    Some(free(values) < before)
}

/// The values of a linear row's variables, if it comes nearest to holding at only one point.
fn forced(dag: &Dag, constraint: Constraint, ends: &[Ends]) -> Option<Vec<(VarId, Rational)>> {
    let (constant, terms) = dag.as_sum(constraint.expression);
    let terms: Vec<(Rational, VarId)> = (terms.into_iter())
        .map(|(factor, node)| Some((factor, dag.as_variable(node)?)))
        .collect::<Option<_>>()?;
    // With `is_least`, the corner where the row is least, if it is not negative there.
    let corner = |is_least: bool| {
        let end = |(factor, variable): &(Rational, VarId)| {
            Some((
                *variable,
                ends[variable.index()].0[usize::from((*factor < Rational::ZERO) == is_least)]
                    .clone()?,
            ))
        };
        let corner: Vec<(VarId, Rational)> = terms.iter().map(end).collect::<Option<_>>()?;
        let value = terms
            .iter()
            .zip(&corner)
            .fold(constant.clone(), |sum, (term, end)| sum + &term.0 * &end.1);
        (value.is_zero() || (value > Rational::ZERO) == is_least).then_some(corner)
    };
    match (constraint.relation, &terms[..]) {
        (Relation::AtMost, _) => corner(true),
        (Relation::Equal, [(factor, variable)]) => (corner(true).or_else(|| corner(false)))
            .or(Some(vec![(*variable, -&constant / factor)])),
        (Relation::Equal, _) => corner(true).or_else(|| corner(false)),
        _ => None,
    }
}

/// Joins the rows that bound one expression. Where they leave it one value, they become an exact equation.
fn merge_parallel(dag: &mut Dag, rows: Vec<Row>) -> Vec<Row> {
    let mut groups = IndexMap::<NodeId, (Ends, Vec<Row>), FxBuildHasher>::default();
    let mut merged = Vec::new();
    for row @ (constraint, _) in rows {
        let (constant, terms) = dag.as_sum(constraint.expression);
        let scale = terms[0].0.clone();
        if scale.is_zero() || !matches!(constraint.relation, Relation::AtMost | Relation::Equal) {
            merged.push(row);
            continue;
        }
        let key = dag.sum(
            terms
                .into_iter()
                .map(|(factor, node)| (factor / &scale, node)),
        );
        let (ends, members) = groups.entry(key).or_default();
        ends.require(&scale, &constant);
        if constraint.relation == Relation::Equal {
            ends.require(&-scale, &-constant);
        }
        members.push(row);
    }
    for (key, (ends, members)) in groups {
        match ends
            .pinched()
            .filter(|value| members.len() > 1 && ends.holds(value))
        {
            Some(value) => {
                let value = dag.constant(value.clone());
                merged.push((dag.compare(key, Relation::Equal, value), 0.0));
            }
            None => merged.extend(members),
        }
    }
    merged
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::random::{holds_point, image_at, planted_mixed};

    fn may_hold(problem: &Problem, point: &[f64]) -> bool {
        let holds = |c: Constraint| {
            image_at(&problem.dag, c.expression, point).decide(c.relation) != Some(false)
        };
        problem.conditions().all(holds) && holds_point(&problem.start(), point)
    }

    #[test]
    fn the_rest_keeps_a_planted_solution_and_adds_none() {
        let (mut fixed, mut feasible) = (0, 0);
        for seed in 0..1000 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let (whole, point) = planted_mixed(rng, 8, 4, 10);
            let rest = Restriction::new(&whole, |_| 0.0, &point).unwrap();
            let mut free = rest.free(&point);
            assert!(may_hold(&rest.problem, &free), "seed {seed}");
            fixed += 4 - free.len();
            free.iter_mut()
                .for_each(|x| *x += f64::from(rng.i8(-1..2)) * rng.f64());
            if !free.is_empty() && may_hold(&rest.problem, &free) {
                let sides =
                    rest.restore(&free.into_iter().map(Interval::point).collect::<Vec<_>>());
                assert!(
                    may_hold(
                        &whole,
                        &sides.iter().map(|side| side.mid()).collect::<Vec<_>>()
                    ),
                    "seed {seed}"
                );
                feasible += 1;
            }
        }
        assert!(fixed > 100 && feasible > 50, "{fixed} {feasible}");
    }
}
