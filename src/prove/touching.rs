//! Boxes beside a simple point at which the constraints just hold, just fail, or have no value.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::guess::{Guess, Simple};
use super::pinned::pinned_within;
use super::roots::{Finding, proved_leaf};
use super::{Conditions, Leaf, Status, reduce};
use crate::interval::boxes::{are_apart, is_inside};
use crate::interval::{Interval, Rational};
use crate::ir::{Constraint, Problem, Variable};
use crate::passes::algebra::{Budget, is_zero};

/// The directions from a point are searched, so problems with more variables go without.
const MOST_VARIABLES: usize = 6;
/// How far from a box points are sought: then also within a few of its widths.
const REACHES: [f64; 2] = [0.25, 0.02];
/// The distances from a point within which it is tried to be alone.
const RADII: [f64; 5] = [0.5, 0.125, 1.0 / 64.0, 1e-3, 1e-6];
/// So many points, and so many poles, are looked at in one visit.
const MOST_POINTS: usize = 6;
const MOST_POLES: usize = 12;
const IDENTITY_WORK: usize = 2_000_000;

/// A box with no solution but perhaps the point, and the point's leaf if it may be one.
type Neighbourhood = (Vec<Interval>, Option<Leaf>);

#[derive(Clone, Default)]
pub struct Touching {
    /// It only saves work, so results do not depend on what came before.
    known: FxHashMap<Vec<Simple>, Option<Arc<Neighbourhood>>>,
    points: Vec<Vec<Simple>>,
    poles: usize,
}

impl Touching {
    pub fn begin_visit(&mut self) {
        self.points.clear();
        self.poles = 0;
    }

    /// Decides a narrow box by a simple point near it.
    pub fn examine(&mut self, conditions: &mut Conditions, sides: &[Interval]) -> Finding {
        if sides.iter().filter(|side| !side.is_point()).count() > MOST_VARIABLES {
            return Finding::Unknown;
        }
        let widest = sides.iter().map(|side| side.width()).fold(0.0, f64::max);
        for reach in REACHES.into_iter().chain([4.0 * widest]) {
            let near = |(&side, variable): (&Interval, &Variable)| match variable.is_free_real() {
                true => Simple::near(side, reach),
                false => Simple::near(side, 0.0).filter(|simple| simple.side() == side),
            };
            let Some(point) = sides
                .iter()
                .zip(&conditions.problem.variables)
                .map(near)
                .collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            if !self.points.contains(&point) {
                if self.points.len() == MOST_POINTS || !is_on_edge(conditions, &point) {
                    continue;
                }
                self.points.push(point.clone());
            }
            let known = self
                .known
                .entry(point)
                .or_insert_with_key(|point| neighbourhood(&conditions.problem, point));
            if let Some((_, leaf)) = known.as_deref().filter(|known| is_inside(sides, &known.0)) {
                let leaf = leaf.clone().filter(|leaf| !are_apart(&leaf.sides, sides));
                return leaf.map_or(Finding::Nothing, Finding::Isolated);
            }
        }
        Finding::Unknown
    }

    /// Whether every solution in a narrow box would give one variable a simple value that no solution has.
    pub fn refutes_pole(&mut self, problem: &Problem, sides: &[Interval]) -> bool {
        (0..sides.len())
            .filter(|&index| problem.variables[index].is_free_real())
            .any(|index| {
                let Some(value) =
                    Simple::near(sides[index], 0.0).filter(|_| self.poles < MOST_POLES)
                else {
                    return false;
                };
                let (mut values, mut region) = (vec![None; sides.len()], sides.to_vec());
                (values[index], region[index]) =
                    (Some(value.guess()), sides[index].hull(value.side()));
                let fixed = reduce::fix(problem, &values);
                let is_undefined =
                    |condition: Constraint| fixed.dag.image(condition.expression).range.is_empty();
                self.poles += 1;
                fixed
                    .conditions()
                    .any(|c| is_undefined(c) || fixed.dag.decide(c) == Some(false))
                    && pinned_within(problem, &values, std::iter::once(region)).is_some()
            })
    }
}

/// Whether a narrow box holds no solution, because it lies by a simple point at which the constraints have no value.
pub fn refutes_near_pole(problem: Problem, sides: &[Interval]) -> bool {
    let (mut touching, mut conditions) = (Touching::default(), Conditions::new(Arc::new(problem)));
    matches!(touching.examine(&mut conditions, sides), Finding::Nothing)
        || touching.refutes_pole(&conditions.problem, sides)
}

/// Whether each constraint holds at a point, or is zero or has no value there, and some is of the latter.
fn is_on_edge(conditions: &mut Conditions, point: &[Simple]) -> bool {
    let around = |simple: &Simple| {
        simple.side() + Interval::new(-1e-14, 1e-14).scale(simple.side().mag().max(1.0))
    };
    let variables = point.iter().zip(&conditions.problem.variables);
    let sides: Vec<Interval> = variables
        .map(|(simple, own)| {
            if own.is_free_real() {
                around(simple)
            } else {
                simple.side()
            }
        })
        .collect();
    let mut is_open = false;
    for place in 0..conditions.count() {
        match conditions.decide(place, &sides) {
            Some(true) => {}
            None => is_open = true,
            // Beside zero over zero, the verdict of so small a box is as good as any.
            Some(false) => return false,
        }
    }
    is_open
}

fn neighbourhood(problem: &Problem, point: &[Simple]) -> Option<Arc<Neighbourhood>> {
    let values: Vec<Option<Guess>> = point.iter().map(|simple| Some(simple.guess())).collect();
    let sides: Vec<Interval> = point.iter().map(Simple::side).collect();
    let domains: Vec<Interval> = problem
        .variables
        .iter()
        .map(|variable| variable.domain)
        .collect();
    (!are_apart(&sides, &domains)).then_some(())?;
    let region = |radius: f64| {
        let around = |(&side, variable): (&Interval, &Variable)| match variable.is_free_real() {
            true => (side + Interval::new(-radius, radius))
                .meet(variable.domain)
                .hull(side),
            false => side,
        };
        sides.iter().zip(&problem.variables).map(around).collect()
    };
    let region = pinned_within(problem, &values, RADII.into_iter().map(region))?;
    let (mut fixed, mut is_proved) = (reduce::fix(problem, &values), is_inside(&sides, &domains));
    for condition in fixed.conditions().collect::<Vec<_>>() {
        let dag = &mut fixed.dag;
        let verdict = dag.decide(condition).or_else(|| {
            let vanishes = is_zero(dag, condition.expression, &mut Budget(IDENTITY_WORK));
            let holds = vanishes.then(|| condition.relation.holds(&Rational::ZERO));
            holds.filter(|holds| !holds || dag.is_total(condition.expression))
        });
        match verdict {
            Some(false) => return Some(Arc::new((region, None))),
            verdict => is_proved &= verdict.is_some(),
        }
    }
    let leaf = match is_proved {
        true => proved_leaf(&sides, values),
        false => Leaf::new(Status::Possible, &sides),
    };
    Some(Arc::new((
        region.clone(),
        Some(Leaf {
            region: Some(region),
            ..leaf
        }),
    )))
}
