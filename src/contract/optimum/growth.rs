//! Bounds on free variables from how fast a polynomial grows.
//!
//! Far out, `X**4 - X**2` is infinity minus infinity to interval arithmetic. Here an expression is
//! bounded below by a sum of polynomials in the magnitude of one variable each, whose leading
//! terms then say how far a point below a given level can be.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use crate::contract::expansion::expand;
use crate::contract::{Context, Contractor};
use crate::interval::{Empty, Interval, boxes};
use crate::ir::{NodeId, Problem};

pub fn make(problem: &Problem, context: &mut Context) -> Option<Box<dyn Contractor>> {
    let size = context.optimality.as_ref()?.nlp.size();
    (!boxes::is_bounded(&problem.start()[..size])).then(|| Box::new(Growths::default()) as _)
}

/// For the objective and each side of each constraint, the greatest value allowed if it is fixed.
/// Propagation bounds most boxes, so they are made on first use.
#[derive(Clone, Default)]
struct Growths(Arc<OnceLock<Vec<Limited>>>);

type Limited = (Growth, Option<f64>);

impl Contractor for Growths {
    fn contract(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        let Some(nlp) = context
            .optimality
            .as_ref()
            .map(|optimality| &optimality.nlp)
        else {
            return Ok(());
        };
        if boxes::is_bounded(&sides[..nlp.size()]) {
            return Ok(());
        }
        let all = self.0.get_or_init(|| {
            let mut all = vec![(Growth::new(&nlp.problem, nlp.root(), 1.0), None)];
            for (constraint, condition) in nlp.problem.constraints.iter().zip(&nlp.constraints) {
                let ends = [(1.0, condition.target.hi()), (-1.0, -condition.target.lo())];
                for (sign, most) in ends.into_iter().filter(|end| end.1.is_finite()) {
                    all.push((
                        Growth::new(&nlp.problem, constraint.expression, sign),
                        Some(most),
                    ));
                }
            }
            all.retain(|(growth, _)| growth.is_nonlinear());
            all
        });
        for (growth, most) in all {
            growth.narrow(sides, most.unwrap_or(sides[nlp.size()].hi()));
        }
        Empty::unless(!boxes::is_empty(&sides[..nlp.size()]))
    }
}

/// An expression is at least `constant + Σ coefficient * |variable|^power`.
struct Growth {
    constant: Interval,
    /// For each variable that has terms, its coefficients by power.
    series: BTreeMap<usize, Vec<Interval>>,
}

impl Growth {
    /// The bound on `sign` times an expression.
    fn new(problem: &Problem, root: NodeId, sign: f64) -> Growth {
        let mut growth = Growth {
            constant: Interval::ZERO,
            series: BTreeMap::new(),
        };
        let domain = |index: usize| problem.variables[index].domain;
        let images = problem
            .dag
            .images([root], |variable| domain(variable.index()));
        let is_far = |index| !domain(index).is_bounded();
        for (monomial, coefficient) in expand(&problem.dag, root, is_far, |id| images[&id].range) {
            let mut coefficient = coefficient.scale(sign);
            for run in monomial
                .chunk_by(|a, b| a == b)
                .filter(|run| run.len() % 2 == 1)
            {
                let domain = problem.variables[run[0]].domain;
                coefficient *= match (domain.lo() >= 0.0, domain.hi() <= 0.0) {
                    (true, _) => Interval::ONE,
                    (_, true) => -Interval::ONE,
                    _ => Interval::new(-1.0, 1.0),
                };
            }
            let degree = monomial.len();
            if degree == 0 {
                growth.constant += coefficient;
            } else if coefficient.lo() < 0.0 || monomial[0] == monomial[degree - 1] {
                // A geometric mean is at most the arithmetic one.
                let share = coefficient / Interval::point(degree as f64);
                for variable in monomial {
                    let series = growth.series.entry(variable).or_default();
                    series.resize(series.len().max(degree + 1), Interval::ZERO);
                    series[degree] += share;
                }
            }
        }
        growth
    }

    fn is_nonlinear(&self) -> bool {
        self.series.values().any(|series| series.len() > 2)
    }

    /// Narrows a box to where the expression may be at most `level`.
    fn narrow(&self, sides: &mut [Interval], level: f64) {
        let mut spare = Interval::point(level) - self.constant;
        for (&variable, series) in &self.series {
            let reach = radius(series, 0.0).min(sides[variable].mag());
            let powers = (0..).map(|power| Interval::new(0.0, reach).powi(power));
            spare = series
                .iter()
                .zip(powers)
                .fold(spare, |spare, (&a, power)| spare - a * power);
        }
        if spare.hi() < f64::INFINITY {
            for (&variable, series) in &self.series {
                let reach = radius(series, spare.hi().max(0.0));
                sides[variable] = sides[variable].meet(Interval::new(-reach, reach));
            }
        }
    }
}

/// A magnitude beyond which a series is certainly above `level`, which is not negative.
fn radius(series: &[Interval], level: f64) -> f64 {
    let Some(degree) = series.iter().rposition(|a| a.lo() > 0.0) else {
        return f64::INFINITY;
    };
    if series[degree..].iter().any(|a| a.lo() < 0.0) {
        return f64::INFINITY;
    }
    // Divided by the leading power, the negative terms only shrink as the magnitude grows.
    let clears = |&reach: &f64| {
        let shrink =
            |power: usize| (Interval::ONE / Interval::point(reach)).powi((degree - power) as u32);
        let lower = (0..degree).map(|power| series[power].min(Interval::ZERO) * shrink(power));
        lower
            .fold(series[degree] - shrink(0).scale(level), |sum, term| {
                sum + term
            })
            .lo()
            > 0.0
    };
    (0..f64::MAX_EXP)
        .map(|power| 2f64.powi(power))
        .find(clears)
        .unwrap_or(f64::INFINITY)
}

#[cfg(test)]
mod tests {
    use super::Growth;
    use crate::interval::{Interval, Rational};
    use crate::ir::random::{Operators, expression, holds_point, image_at};
    use crate::ir::{Kind, Problem};

    #[test]
    fn keeps_every_point_at_or_below_the_level() {
        let mut bounded = 0;
        for seed in 0..1000 {
            let (rng, mut problem) = (&mut fastrand::Rng::with_seed(seed), Problem::new());
            let operators = [Operators::Polynomial, Operators::All][rng.usize(..2)];
            let mut terms = vec![(
                Rational::from(50),
                expression(&mut problem.dag, rng, 2, 2, operators),
            )];
            let mut point = Vec::new();
            for name in ["X", "Y"] {
                let domain = [
                    Interval::ENTIRE,
                    Interval::NONNEGATIVE,
                    Interval::NONPOSITIVE,
                ][rng.usize(..3)];
                let variable = problem.add_variable(name, Kind::Real, domain);
                let variable = problem.dag.variable(variable);
                terms.push((Rational::ONE, problem.dag.powi(variable, rng.i32(2..7))));
                point.push((rng.f64() * 40.0 - 20.0).clamp(domain.lo(), domain.hi()));
            }
            let objective = problem.dag.sum(terms);
            let (image, mut sides) = (image_at(&problem.dag, objective, &point), problem.start());
            if image.defined && image.range.is_bounded() {
                Growth::new(&problem, objective, 1.0).narrow(&mut sides, image.range.hi());
                assert!(holds_point(&sides, &point), "seed {seed}");
                bounded += usize::from(sides[0].is_bounded());
            }
        }
        assert!(bounded > 150, "only {bounded} boxes were bounded");
    }
}
