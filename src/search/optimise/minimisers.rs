//! Enclosing every global minimiser, once the optimum is known.

use std::collections::VecDeque;

use super::Optimum;
use super::bound::Bounder;
use super::branch::{anchor, can_split};
use super::frontier::{Cell, Gap};
use super::model::Model;
use super::points::admissible;
use super::sides::Aim;
use super::verify::{Witness, is_refuted};
use super::worker::split;
use crate::interval::Interval;
use crate::ir::Kind;
use crate::search::{Answer, Options, Status};

/// Without a precision, boxes that are all within the gap are split no further once this many
/// wait: the minimisers then form a continuum, or a very flat valley.
const CONTINUUM: usize = 2000;

/// A group of boxes wider than this, relatively, is given as its halves, up to this many times.
const WIDE: f64 = 0.01;
const HALVINGS: u32 = 6;

/// Replaces an optimum's answer by boxes that together hold every global minimiser.
pub fn all(model: &Model, mut optimum: Optimum, options: &Options) -> Optimum {
    let Some(first) = optimum
        .answers
        .first()
        .filter(|_| optimum.pending.is_none())
    else {
        return optimum;
    };
    if !optimum.value.is_bounded() {
        return optimum;
    }
    let mut frontier = model.start();
    frontier.offer(Witness {
        sides: first.sides.clone(),
        value: Interval::point(optimum.value.hi()),
    });
    let gap = Gap {
        absolute: options.abs_gap,
        relative: options.rel_gap,
    };
    let precision = Some(options.precision.unwrap_or(Options::PRECISION));
    let mut bounder = Bounder::new(model, options);
    let mut waiting: VecDeque<Cell> = frontier.open.drain().collect();
    let mut kept = Vec::new();
    while !options.limits.reached(optimum.stats.boxes)
        && let Some(mut cell) = waiting.pop_front()
    {
        optimum.stats.boxes += 1;
        if !bounder.contract(model, &mut frontier, Aim::Minimisers, &mut cell.sides) {
            continue;
        }
        let crowded = options.precision.is_none() && waiting.len() + kept.len() >= CONTINUUM;
        let coarse = crowded && cell.lower() >= frontier.cutoff(gap);
        let mut sides = cell.sides[..model.size()].iter().enumerate();
        let whole = sides.any(|(at, &side)| {
            model.kind(at) != Kind::Real && can_split(model.kind(at), side, None)
        });
        match bounder
            .choose_split(model, &cell.sides, precision)
            .filter(|_| whole || !coarse)
        {
            Some((variable, at)) => waiting.extend(split(model, cell, variable, at)),
            None if is_refuted(model, &cell.sides) => {}
            None => kept.push(cell),
        }
    }
    optimum.pending = (!waiting.is_empty()).then_some(waiting.len() as u64);
    optimum.value = optimum
        .value
        .meet(Interval::new(f64::NEG_INFINITY, frontier.upper()));
    kept.extend(waiting);
    kept.retain(|cell| cell.lower() <= frontier.upper());
    let lowest = kept
        .iter()
        .map(Cell::lower)
        .fold(frontier.upper(), f64::min);
    optimum.value = optimum.value.meet(Interval::new(lowest, f64::INFINITY));

    let good = optimum.value.lo() + gap.at(optimum.value.lo()).max(optimum.value.width());
    let answer = |mut sides: Vec<Interval>| {
        let middle: Vec<f64> = sides.iter().map(|&side| anchor(side)).collect();
        let (mut point, mut near) = (admissible(model, &sides, &middle), sides.clone());
        for side in &mut near {
            *side += Interval::new(-1.0, 1.0).scale(Options::PRECISION * side.mig().max(1.0));
        }
        let found = bounder
            .finder
            .search(model, &near, &mut point, f64::INFINITY);
        let holds = |witness: &&Witness| {
            witness
                .sides
                .iter()
                .zip(&near)
                .all(|(side, &near)| !side.meet(near).is_empty())
        };
        let mut witnesses = found.iter().chain(&frontier.best).filter(holds);
        let witness = witnesses.find(|witness| witness.value.hi() <= good + gap.at(good));
        for (side, proved) in sides.iter_mut().zip(witness.iter().flat_map(|w| &w.sides)) {
            *side = side.hull(*proved);
        }
        let status = if witness.is_some() {
            Status::Exists
        } else {
            Status::Possible
        };
        Answer {
            status,
            sides,
            exact: None,
            orbit: None,
        }
    };
    let answers: Vec<Answer> = clusters(kept, model.size())
        .into_iter()
        .map(answer)
        .collect();
    // With an infimum that is not attained there may be no minimiser; the best point then stands.
    if !answers.is_empty() {
        optimum.answers = answers;
    }
    optimum
}

/// Boxes that cover the cells, in lexicographic order: one for each group that touch or nearly do,
/// unless the group stretches along a continuum.
fn clusters(cells: Vec<Cell>, size: usize) -> Vec<Vec<Interval>> {
    /// Boxes this near, relatively, belong to one minimiser.
    const NEAR: f64 = 1e-6;
    let near = |(a, b): (&Interval, &Interval)| {
        let apart = (a.lo() - b.hi()).max(b.lo() - a.hi());
        apart <= (NEAR * a.mig().max(1.0)).min(0.5)
    };
    let mut groups: Vec<(Vec<Interval>, Vec<Vec<Interval>>)> = Vec::new();
    for Cell { mut sides, .. } in cells {
        sides.truncate(size);
        let mut members = vec![sides.clone()];
        while let Some(place) = groups
            .iter()
            .rposition(|group| group.0.iter().zip(&sides).all(near))
        {
            let (other, mut others) = groups.swap_remove(place);
            sides = hull(&[sides, other]);
            others.append(&mut members);
            members = others;
        }
        groups.push((sides, members));
    }
    let mut boxes = Vec::new();
    for (_, mut members) in groups {
        cover(&mut members, HALVINGS, &mut boxes);
    }
    boxes.sort_by(|a, b| {
        let mut orders = a.iter().zip(b).map(|(a, b)| a.lo().total_cmp(&b.lo()));
        orders
            .find(|order| order.is_ne())
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    boxes
}

/// Adds the members' hull to `boxes`, or if that is wide, the hulls of their halves.
fn cover(members: &mut [Vec<Interval>], halvings: u32, boxes: &mut Vec<Vec<Interval>>) {
    let sides = hull(members);
    let width = |&at: &usize| sides[at].width() / sides[at].mig().max(1.0);
    let widest = (0..sides.len()).max_by(|a, b| width(a).total_cmp(&width(b)));
    match widest.filter(|at| width(at) > WIDE && halvings > 0 && members.len() > 1) {
        Some(at) => {
            members.sort_by(|a, b| a[at].mid().total_cmp(&b[at].mid()));
            let (low, high) = members.split_at_mut(members.len() / 2);
            cover(low, halvings - 1, boxes);
            cover(high, halvings - 1, boxes);
        }
        None => boxes.push(sides),
    }
}

fn hull(members: &[Vec<Interval>]) -> Vec<Interval> {
    let side = |at: usize| {
        members
            .iter()
            .fold(Interval::EMPTY, |hull, sides| hull.hull(sides[at]))
    };
    (0..members[0].len()).map(side).collect()
}
