//! Finding a point where some equations hold, and checking everything else there.

use std::sync::Arc;

use super::isolate::{Isolated, approach, descend, isolate};
use super::{Conditions, pivots};
use crate::contract::{Newton, Rows};
use crate::interval::Interval;
use crate::ir::{Problem, Relation};
use crate::passes::simplify::value_given;

/// A pivot this much smaller than its row's largest entry counts as zero.
const RANK_TOLERANCE: f64 = 1e-9;

/// A narrow box with a point in it that satisfies some of the equations.
pub struct Witness {
    pub root: Vec<Interval>,
    /// If no variable was left free: a box around the examined one where no other point satisfies
    /// those equations.
    pub region: Option<Vec<Interval>>,
    /// For each constraint, whether it is proved to hold at the point.
    pub holds: Vec<bool>,
    /// The constraints that define the point.
    pub equations: Vec<usize>,
    /// Whether the point is a solution, if that is known.
    pub verdict: Option<bool>,
}

#[derive(Clone)]
pub struct Checker {
    pub conditions: Conditions,
    pub rows: Rows,
    square: Option<Newton>,
}

impl Checker {
    /// `rows` are those of the problem's constraints.
    pub fn new(problem: Arc<Problem>, rows: Rows) -> Checker {
        Checker {
            square: Newton::of_square(&problem),
            conditions: Conditions::new(problem),
            rows,
        }
    }

    /// Whether no constraint is false on the box, and some is not known to be true.
    pub fn is_undecided(&mut self, sides: &[Interval]) -> bool {
        let mut open = false;
        (0..self.rows.count()).all(|constraint| {
            let verdict = self.conditions.decide(constraint, sides);
            open |= verdict.is_none();
            verdict != Some(false)
        }) && open
    }

    /// A witness near the box, by the problem's own square system.
    pub fn square_witness(&mut self, sides: &[Interval]) -> Option<Witness> {
        let Isolated { root, region } = isolate(&mut self.rows, self.square.as_mut()?, sides)?;
        let equations = (0..self.rows.count())
            .filter(|&row| self.rows.relation(row) == Relation::Equal)
            .collect();
        Some(self.check(root, Some(region), equations))
    }

    pub fn is_square(&self) -> bool {
        self.square.is_some()
    }

    /// A witness near the box, by as many equations as are independent there. Only `movable`
    /// variables may change. Those that the equations leave free are fixed inside the box.
    pub fn witness(&mut self, sides: &[Interval], movable: &[bool]) -> Option<Witness> {
        self.rows.expand(sides);
        let scales: Vec<f64> = movable.iter().map(|&movable| f64::from(movable)).collect();
        let (equations, mut newton) =
            pivots::choose(&self.rows, |_| true, &scales, RANK_TOLERANCE)?;
        if equations.len() == movable.iter().filter(|movable| **movable).count() {
            if equations.is_empty() {
                return Some(self.check(sides.to_vec(), Some(sides.to_vec()), equations));
            }
            if let Some(Isolated { root, region }) = isolate(&mut self.rows, &mut newton, sides) {
                return Some(self.check(root, Some(region), equations));
            }
        }
        self.rows.set_centre(sides);
        let mut point: Vec<Interval> = (0..sides.len())
            .map(|index| {
                if movable[index] {
                    self.rows.centre[index]
                } else {
                    sides[index]
                }
            })
            .collect();
        if !equations.is_empty() {
            descend(&mut self.rows, &equations, sides, &mut point);
            approach(&mut self.rows, &mut newton, &mut point)?;
            point = isolate(&mut self.rows, &mut newton, &point)?.root;
        }
        Some(self.check(point, None, equations))
    }

    fn check(
        &mut self,
        root: Vec<Interval>,
        region: Option<Vec<Interval>>,
        equations: Vec<usize>,
    ) -> Witness {
        let mut verdicts = vec![None; self.conditions.count()];
        equations
            .iter()
            .for_each(|&equation| verdicts[equation] = Some(true));
        for (condition, verdict) in verdicts.iter_mut().enumerate() {
            *verdict = verdict
                .or_else(|| self.conditions.decide(condition, &root))
                .or_else(|| {
                    let constraint = self.conditions.get(condition);
                    Some(constraint.relation.holds(&value_given(
                        &self.conditions.problem,
                        &equations,
                        constraint.expression,
                    )?))
                });
        }
        verdicts.extend(root.iter().zip(&self.conditions.problem.variables).map(
            |(side, variable)| {
                let outside = side.meet(variable.domain).is_empty();
                (outside || side.is_subset(variable.domain)).then_some(!outside)
            },
        ));
        let verdict = if verdicts.contains(&Some(false)) {
            Some(false)
        } else {
            (!verdicts.contains(&None)).then_some(true)
        };
        let holds = verdicts[..self.rows.count()]
            .iter()
            .map(|verdict| *verdict == Some(true))
            .collect();
        Witness {
            root,
            region,
            holds,
            equations,
            verdict,
        }
    }
}
