//! A problem made ready to search.

use std::sync::Arc;

use super::cell::Cell;
use super::exact::RESCUE;
use super::explorer::Explorer;
use super::parts;
use super::resolution::Resolution;
use crate::contract::{
    Contractor, Effort, Feature, Pipeline, Schedule, Tables, bound_by_leading_terms,
};
use crate::interval::{Empty, Interval, boxes};
use crate::ir::Problem;
use crate::passes::algebra;
use crate::passes::inline::inline_products;
use crate::passes::simplify::{Simplified, simplify};
use crate::prove::Prover;
use crate::search::Options;

/// A box of a long search takes at least about this many revises of each constraint.
const REVISES_PER_BOX: u64 = 25;

pub struct Plan {
    /// Clone it for each thread; the compiled parts are shared.
    pub explorer: Explorer,
    /// The root of the search tree, unless the problem is already refuted.
    pub root: Option<Cell>,
    /// The boxes spent on solving independent parts beforehand.
    pub boxes: u64,
    /// About how many nanoseconds a box takes, at least.
    pub box_work: u64,
}

impl Plan {
    pub fn new(problem: &Arc<Problem>, options: &Options) -> Plan {
        let inlined =
            (options.features.has(Feature::Substitution)).then(|| inline_products(problem));
        let inlined = inlined.flatten().map(Arc::new);
        let (problem, refuted) = &simplified(inlined.as_ref().unwrap_or(problem));
        let mut start = problem.start();
        let mut pipeline = Pipeline::new(problem, options.features, Effort::Economical);
        let Pipeline {
            context, tables, ..
        } = &mut pipeline;
        let mut consistent = !refuted && !start.iter().any(|side| side.is_empty());
        let mut boxes = 0;
        consistent = consistent && !parts::lacks_periodic_solution(problem, options, &mut boxes);
        if consistent {
            let solved = parts::solve_apart(problem, options, &mut boxes);
            *tables = (!solved.is_empty()).then(|| Tables::new(solved));
            consistent = tables
                .as_mut()
                .is_none_or(|tables| tables.contract(context, &mut start).is_ok());
        }
        // Widths are judged against the propagated box, since declared domains are often vast.
        let mut propagated = Vec::new();
        context.propagator.extend(&start, &mut propagated);
        consistent = consistent && context.propagator.propagate(&mut propagated).is_ok();
        let was_bounded: Vec<bool> = propagated.iter().map(|side| side.is_bounded()).collect();
        consistent = consistent && bound(problem, &mut pipeline, &mut propagated, options).is_ok();
        for (index, side) in start.iter_mut().enumerate() {
            if consistent && !was_bounded[index] && propagated[index].is_bounded() {
                *side = propagated[index];
            }
        }
        let context = &mut pipeline.context;
        let revisers = context.propagator.revisers().iter();
        let box_work = REVISES_PER_BOX
            * revisers
                .map(|reviser| u64::from(reviser.cost()))
                .sum::<u64>();
        let propagated = if consistent {
            &propagated[..start.len()]
        } else {
            &start[..]
        };
        context.smear.start_from(propagated);
        let resolution = Resolution::new(problem, propagated, options.precision);
        let prover = Prover::new(Arc::clone(problem), context.rows.clone());
        let explorer = Explorer::new(pipeline, prover, resolution, options.limits.clone());
        Plan {
            explorer,
            root: consistent.then(|| Cell::new(start)),
            boxes,
            box_work,
        }
    }
}

/// The problem after exact simplifying, and whether that refuted it.
fn simplified(problem: &Arc<Problem>) -> (Arc<Problem>, bool) {
    match simplify(problem) {
        Simplified::Unchanged => (Arc::clone(problem), false),
        Simplified::Changed(simpler) => (Arc::from(simpler), false),
        Simplified::Refuted => (Arc::clone(problem), true),
    }
}

/// Bounds what propagation has left unbounded, by the cheapest method that does.
fn bound(
    problem: &Problem,
    pipeline: &mut Pipeline,
    sides: &mut [Interval],
    options: &Options,
) -> Result<(), Empty> {
    let (own, features) = (problem.variables.len(), options.features);
    // One-sided bounds from contractors may be far out, which would only hinder the search.
    let mut trial = sides.to_vec();
    let has_bounds = |sides: &[Interval]| boxes::is_bounded(&sides[..own]);
    if !has_bounds(&trial) {
        pipeline.contract(
            &mut trial,
            &mut Schedule::default(),
            &mut |own: &[Interval]| boxes::is_bounded(own),
        )?;
    }
    if features.has(Feature::Magnitudes) && !has_bounds(&trial) {
        bound_by_leading_terms(problem, &mut trial, own)?;
        pipeline.context.propagator.propagate(&mut trial)?;
    }
    if features.has(Feature::Algebra) && !has_bounds(&trial) {
        algebra::bound(problem, &mut trial, RESCUE)?;
        pipeline.context.propagator.propagate(&mut trial)?;
    }
    for (side, found) in sides.iter_mut().zip(&trial).take(own) {
        if !side.is_bounded() && found.is_bounded() {
            *side = *found;
        }
    }
    Ok(())
}
