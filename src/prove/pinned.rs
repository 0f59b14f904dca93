//! Proofs that no solution lies beside an exact point, where Newton fails: at a multiple root, where an
//! inequality touches equality, and at zero over zero.
//!
//! Each constraint is cleared of its denominators and expanded about the point. The terms that vanish
//! there do so exactly, and the first that are left decide each direction.

use super::guess::Guess;
use crate::contract::{Apex, Cone, Polynomial};
use crate::interval::Interval;
use crate::ir::{Constraint, Dag, NodeId, Problem, Relation, Series, VarId};
use crate::passes::algebra::{Budget, clear_denominators, is_zero};

/// A constraint whose terms vanish beyond this order is left out, or whose derivatives have more parts.
const HIGHEST_ORDER: usize = 12;
const ROOM: usize = 6000;
/// The series goes this far past its first term.
const SPARE_ORDERS: usize = 2;
/// The nanoseconds for identities.
const MOST_WORK: usize = 5_000_000;

/// A constraint about the point, with its lower coefficients there.
struct Local {
    relation: Relation,
    series: Series,
    at_point: Vec<NodeId>,
}

/// The first of some nested boxes in which every solution has these values. Each box holds them.
pub fn pinned_within(
    problem: &Problem,
    values: &[Option<Guess>],
    regions: impl Iterator<Item = Vec<Interval>> + Clone,
) -> Option<Vec<Interval>> {
    let (mut dag, mut budget) = (Dag::new(), Budget(MOST_WORK));
    let smallest = regions.clone().last()?;
    let moving = |index: &usize| values[*index].is_some() && !smallest[*index].is_point();
    let moving: Vec<VarId> = (0..values.len())
        .filter(moving)
        .map(|index| VarId(index as u32))
        .collect();
    let roots: Vec<NodeId> = problem.conditions().map(|c| c.expression).collect();
    let roots = dag.import(&problem.dag, &roots, Dag::variable);
    let mut locals = Vec::new();
    for (Constraint { relation, .. }, root) in problem.conditions().zip(roots) {
        let is_smooth = dag.images([root], |variable| smallest[variable.index()])[&root].continuous;
        let root = match relation {
            Relation::Unequal => None,
            _ if is_smooth => Some(root),
            _ => clear_denominators(&mut dag, root, relation, &mut budget),
        };
        let series = root.map(|root| Series::new(root, moving.clone()));
        locals.extend(
            series.and_then(|series| Local::new(&mut dag, series, relation, values, &mut budget)),
        );
    }
    regions.into_iter().find(|region| {
        let rows: Vec<_> = locals
            .iter()
            .filter_map(|local| Some((local.over(&dag, region)?, local.relation)))
            .collect();
        let offset = |variable: &VarId| {
            let at = variable.index();
            (
                at,
                region[at] - values[at].as_ref().map_or(Interval::ZERO, Guess::side),
            )
        };
        let offsets: Vec<(usize, Interval)> = moving.iter().map(offset).collect();
        let distance = offsets
            .iter()
            .map(|(_, offset)| offset.mag())
            .fold(0.0, f64::max);
        !rows.is_empty()
            && distance <= 1.0
            && Cone::new(&rows, &offsets, Apex::Zero).is_empty_within(distance)
    })
}

impl Local {
    fn new(
        dag: &mut Dag,
        mut series: Series,
        relation: Relation,
        values: &[Option<Guess>],
        budget: &mut Budget,
    ) -> Option<Local> {
        let (mut room, mut at_point, mut first) = (ROOM, Vec::new(), None);
        loop {
            let top: Vec<NodeId> = series.coefficients().skip(at_point.len()).collect();
            let value =
                |dag: &mut Dag, id| Some(values[dag.as_variable(id)?.index()].as_ref()?.node(dag));
            for node in dag.substitute(&top, value) {
                let vanishes = dag.image(node).range.contains(0.0) && is_zero(dag, node, budget);
                first = first.or((!vanishes).then_some(series.order));
                at_point.push(if vanishes { dag.integer(0) } else { node });
            }
            let is_enough =
                series.order >= first.map_or(HIGHEST_ORDER, |first| first + SPARE_ORDERS);
            if is_enough || series.is_whole() || series.deepen(dag, &mut room).is_none() {
                return first.map(|_| Local {
                    relation,
                    series,
                    at_point,
                });
            }
        }
    }

    /// A polynomial in the offsets from the point that encloses it on a box, if it is smooth there.
    fn over(&self, dag: &Dag, region: &[Interval]) -> Option<Polynomial> {
        let nodes = self
            .series
            .coefficients()
            .chain(self.at_point.iter().copied());
        let images = dag.images(nodes, |variable| region[variable.index()]);
        let term = |((monomial, node), at_point): (&(Vec<VarId>, NodeId), &NodeId)| {
            let value = images[if monomial.len() == self.series.order {
                node
            } else {
                at_point
            }];
            (images[node].continuous && value.defined && value.range.is_bounded()).then(|| {
                (
                    monomial.iter().map(|variable| variable.index()).collect(),
                    value.range,
                )
            })
        };
        self.series
            .terms
            .iter()
            .zip(&self.at_point)
            .map(term)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interval::exact;
    use crate::ir::random::{self, Operators};

    /// Each equation has two factors, which vanish at two points that may be very close.
    #[test]
    fn a_second_solution_nearby_is_never_pinned_away() {
        let (mut rng, mut pinned) = (fastrand::Rng::with_seed(9), 0);
        for round in 0..300 {
            let (count, operators) = (
                rng.u32(1..3),
                [Operators::All, Operators::Polynomial][round % 2],
            );
            let (mut problem, point) = random::planted(&mut rng, count, count, operators);
            let values: Vec<_> =
                (point.iter().map(|&x| Guess::known(Interval::point(x)))).collect();
            let step = 0.5f64.powi(rng.i32(8..45));
            let region: Vec<Interval> = point
                .iter()
                .map(|x| Interval::new(x - 2.0 * step, x + 2.0 * step))
                .collect();
            let is_pinned = |problem: &Problem| {
                pinned_within(problem, &values, std::iter::once(region.clone())).is_some()
            };
            problem.constraints.truncate(count as usize);
            pinned += usize::from(is_pinned(&problem));
            let dag = &mut problem.dag;
            let other = dag.constant(exact::from_f64(point[0] + step).unwrap());
            let first = dag.variable(VarId(0));
            let factor = dag.subtract(first, other);
            let beside = [&[point[0] + step], &point[1..]].concat();
            let mut is_solution = true;
            for constraint in &mut problem.constraints {
                is_solution &= random::image_at(dag, constraint.expression, &beside).defined;
                let factor = dag.powi(factor, rng.i32(1..4));
                constraint.expression = dag.multiply(constraint.expression, factor);
            }
            assert!(!is_solution || !is_pinned(&problem), "round {round}");
        }
        assert!(pinned > 80, "{pinned}");
    }
}
