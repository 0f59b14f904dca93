//! Polynomials near infinity or near zero, in a chart where those are ordinary places.
//!
//! A point is a direction on the unit cube's surface, times its size. Dividing by the power of the size
//! that dominates leaves a bounded problem, which a short search can refute.

use super::expansion::{self, Polynomial};
use super::{Effort, Feature, Features, Pipeline, Schedule};
use crate::interval::{Empty, Interval};
use crate::ir::{Constraint, Factor, Kind, Node, Problem, Relation, VarId};
use crate::relax::NodeRanges;
use crate::runtime::poll;

/// The exponents of the powers of two that are tried as bounds: the first, and then either the last
/// one or, for as long as they hold, those between.
const RADII: [i32; 5] = [30, 14, 7, 3, 120];
/// The nanoseconds that all searches of one cone may take.
const MOST_WORK: u64 = 30_000_000;
/// A box of directions this narrow is taken to hold a solution.
const NARROWEST: f64 = 1e-5;
const MOST_VARIABLES: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Apex {
    Zero,
    Infinity,
}

pub struct Cone {
    pipeline: Pipeline,
    /// The values of each variable over the size of a point.
    directions: Vec<Interval>,
}

impl Cone {
    /// Each polynomial is compared with zero, and has only the given variables, which keep to their sides' signs.
    pub fn new(rows: &[(Polynomial, Relation)], sides: &[(usize, Interval)], apex: Apex) -> Cone {
        let mut problem = Problem::new();
        let unit = |side: &Interval| {
            Interval::new(-f64::from(side.lo() < 0.0), f64::from(side.hi() > 0.0))
        };
        let directions: Vec<Interval> = sides.iter().map(|(_, side)| unit(side)).collect();
        for &direction in directions.iter().chain(&[Interval::new(0.0, 1.0)]) {
            problem.add_variable("", Kind::Real, direction);
        }
        let dag = &mut problem.dag;
        let nodes: Vec<_> = (0..=sides.len() as u32)
            .map(|index| dag.variable(VarId(index)))
            .collect();
        let node = |variable: &usize| {
            sides
                .iter()
                .position(|side| side.0 == *variable)
                .map(|place| nodes[place])
        };
        for (polynomial, relation) in rows {
            let terms = || {
                polynomial
                    .iter()
                    .filter(|(_, value)| **value != Interval::ZERO)
            };
            let degrees = terms().map(|(monomial, _)| monomial.len());
            let leading = if apex == Apex::Zero {
                degrees.min()
            } else {
                degrees.max()
            };
            let term = |(monomial, &value): (&Vec<usize>, &Interval)| {
                let power = monomial.len().abs_diff(leading.unwrap_or(0)) as u32;
                let factors = monomial
                    .iter()
                    .filter_map(node)
                    .chain([dag.enclosure(value)]);
                let size = Factor {
                    node: nodes[sides.len()],
                    power,
                };
                let factors = factors
                    .map(|node| Factor { node, power: 1 })
                    .chain((power > 0).then_some(size));
                (1.into(), dag.monomial(factors))
            };
            let terms: Vec<_> = terms().map(term).collect();
            problem.constraints.push(Constraint {
                expression: dag.sum(terms),
                relation: *relation,
            });
        }
        let features = Features::default()
            .without(Feature::Jit)
            .without(Feature::Magnitudes);
        Cone {
            pipeline: Pipeline::new(&problem, features, Effort::Economical),
            directions,
        }
    }

    /// Whether no solution but the apex is this near it. The distance from infinity is one over the size.
    pub fn is_empty_within(&mut self, distance: f64) -> bool {
        let (count, mut open) = (self.directions.len(), Vec::new());
        for (index, direction) in self.directions.iter().enumerate() {
            for end in [direction.lo(), direction.hi()]
                .into_iter()
                .filter(|&end| end != 0.0)
            {
                let mut face = [&self.directions[..], &[Interval::new(0.0, distance)]].concat();
                face[index] = Interval::point(end);
                open.push(face);
            }
        }
        let (pipeline, mut schedule, mut sides) =
            (&mut self.pipeline, Schedule::default(), Vec::new());
        let is_wide = |index: usize, side: Interval| {
            side.width() > NARROWEST * if index < count { 1.0 } else { 1e3 * distance }
        };
        while let Some(own) = open.pop() {
            pipeline.extend(&own, &mut sides);
            if pipeline
                .contract(&mut sides, &mut schedule, &mut |_: &[Interval]| false)
                .is_err()
            {
                continue;
            }
            pipeline.context.measure_smear(&sides);
            let ranking = pipeline
                .context
                .smear
                .ranking()
                .iter()
                .map(|variable| variable.index());
            let widest = ranking
                .into_iter()
                .find(|&index| is_wide(index, sides[index]));
            let Some(index) = widest.filter(|_| pipeline.work() < MOST_WORK) else {
                return false;
            };
            let side = sides[index];
            for half in [
                Interval::new(side.mid(), side.hi()),
                Interval::new(side.lo(), side.mid()),
            ] {
                sides[index] = half;
                open.push(sides[..=count].to_vec());
            }
        }
        true
    }
}

/// Bounds the unbounded ones of a box's first `count` sides, if the leading terms of the polynomials in the
/// constraints cannot all vanish together.
pub fn bound_by_leading_terms(
    problem: &Problem,
    sides: &mut [Interval],
    count: usize,
) -> Result<(), Empty> {
    let is_far = |index: usize| index < count && !sides[index].is_bounded();
    if !(1..=MOST_VARIABLES).contains(&(0..count).filter(|&index| is_far(index)).count()) {
        return Ok(());
    }
    let (dag, mut ranges) = (&problem.dag, NodeRanges::new(problem));
    ranges.evaluate(sides)?;
    ranges.project()?;
    // The greatest polynomials: constraints, and operands of what is no polynomial.
    let mut tops: Vec<_> = problem.constraints.iter().map(|c| c.expression).collect();
    for &id in ranges.required.iter() {
        if matches!(
            dag.node(id),
            Node::Apply(..) | Node::Power(..) | Node::Quotient(..) | Node::Min(..) | Node::Max(..)
        ) {
            dag.node(id).for_each_child(|child| tops.push(child));
        }
    }
    tops.sort_unstable();
    tops.dedup();
    let mut rows = Vec::new();
    for top in tops {
        let mut polynomial = expansion::expand(dag, top, is_far, |id| ranges.of(dag, id));
        let rest = polynomial.remove(&Vec::new()).unwrap_or(Interval::ZERO) - ranges.of(dag, top);
        if polynomial.is_empty() || !polynomial.values().all(|value| value.is_bounded()) {
            continue;
        }
        let (sign, rest, relation) = match (rest.lo().is_finite(), rest.hi().is_finite()) {
            (true, true) => (1.0, rest, Relation::Equal),
            (true, false) => (1.0, Interval::point(rest.lo()), Relation::AtMost),
            (false, true) => (-1.0, Interval::point(rest.hi()), Relation::AtMost),
            (false, false) => continue,
        };
        polynomial.insert(Vec::new(), rest);
        polynomial
            .values_mut()
            .for_each(|value| *value = value.scale(sign));
        rows.push((polynomial, relation));
    }
    // An equation that only defines a variable lets it grow faster than the others, and says nothing of them.
    let mut occurrences = vec![0_isize; count];
    let tally = |occurrences: &mut [isize], polynomial: &Polynomial, step: isize| {
        let powers = polynomial
            .keys()
            .flat_map(|monomial| monomial.chunk_by(PartialEq::eq));
        powers.for_each(|power| occurrences[power[0]] += step);
    };
    rows.iter()
        .for_each(|row| tally(&mut occurrences, &row.0, 1));
    while let Some(place) = rows.iter().position(|(polynomial, relation)| {
        poll(polynomial.len());
        *relation == Relation::Equal
            && (polynomial.keys())
                .any(|monomial| monomial.len() == 1 && occurrences[monomial[0]] == 1)
    }) {
        tally(&mut occurrences, &rows.remove(place).0, -1);
    }
    let far: Vec<(usize, Interval)> = (0..count)
        .filter(|&index| occurrences[index] > 0)
        .map(|index| (index, sides[index]))
        .collect();
    if far.is_empty() {
        return Ok(());
    }
    let mut cone = Cone::new(&rows, &far, Apex::Infinity);
    let mut holds = |exponent: &i32| cone.is_empty_within(2.0_f64.powi(-exponent));
    let [ladder @ .., last] = RADII;
    let Some(exponent) = ladder
        .into_iter()
        .take_while(&mut holds)
        .last()
        .or_else(|| Some(last).filter(holds))
    else {
        return Ok(());
    };
    let reach = 2.0_f64.powi(exponent);
    far.iter()
        .try_for_each(|&(index, _)| sides[index].narrow(Interval::new(-reach, reach)))
}
