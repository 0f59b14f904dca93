//! Global optimisation by branch and bound.
//!
//! A problem is simplified by substitution and split into independent parts, each an [`Nlp`] with
//! its own [`Frontier`] of open boxes. Throughout, every point that is better than the frontier's
//! floor lies in an open or doubtful box, or else a better point does.

mod aim;
mod bound;
mod branch;
mod choices;
mod clusters;
mod descent;
mod dive;
mod exchange;
mod explain;
mod frontier;
mod integers;
mod interior;
mod local;
mod minimisers;
mod points;
mod prepare;
mod projected_gradient;
mod rounds;
mod saved;
#[cfg(test)]
mod tests;
mod worker;

pub use explain::explain;
pub use frontier::is_bottomless;
pub use rounds::serve;

use std::sync::Arc;

use super::checkpoint::Entry;
use super::{Answer, Feature, Limits, Options, SearchError, Stats, Status};
use crate::contract::Nlp;
use crate::interval::Interval;
use crate::interval::boxes::hull;
use crate::ir::Problem;
use crate::passes::relax;
use crate::passes::substitute::restore;
use frontier::{Frontier, Gap};
use points::Finder;
use prepare::Prepared;
use saved::Saved;

pub struct Optimum {
    /// Encloses the least value of the objective; empty when there is proved to be no feasible point.
    pub value: Interval,
    /// The best point, or every minimiser if asked; none when there is no feasible point.
    pub answers: Vec<Answer>,
    /// The number of unexplored boxes, if a limit stopped the search.
    pub pending: Option<u64>,
    pub stats: Stats,
}

impl Optimum {
    /// Whether the bounds are further apart than the options ask.
    pub fn is_gap_open(&self, options: &Options) -> bool {
        Gap::asked_by(options).is_open(self.value)
    }

    fn refute(&mut self) {
        (self.value, self.pending) = (Interval::EMPTY, None);
        self.answers.clear();
    }
}

/// Minimises the problem's objective.
pub fn optimise(mut problem: Problem, options: &Options) -> Result<Optimum, SearchError> {
    if options.relax > 0.0 {
        relax::prepare(&mut problem);
    }
    let (mut optimum, is_narrowed) = match exchange::minimise(&problem, options)? {
        Some(optimum) => (optimum, false),
        None => one_minimiser(&problem, options)?,
    };
    let is_unproved = match optimum.answers.first() {
        Some(answer) => answer.status == Status::Possible,
        None => return Ok(optimum),
    };
    if is_unproved && is_narrowed {
        optimum.answers[0].sides = problem.start();
    }
    let enclose_minimisers = || {
        if options.all_minimisers && optimum.pending.is_none() {
            minimisers::list(problem, &mut optimum, options);
        } else if is_unproved && is_narrowed {
            minimisers::enclose(problem, &mut optimum, options);
        }
    };
    if options.limits.run(enclose_minimisers).is_none() {
        optimum.pending.get_or_insert(1);
    }
    Ok(optimum)
}

/// The optimum, and whether its box may leave out minimisers: by a symmetry, by a substitution, or
/// by keeping only the best point of a part.
fn one_minimiser(problem: &Problem, options: &Options) -> Result<(Optimum, bool), SearchError> {
    let entry = Entry::claim(problem, options);
    let loaded = entry
        .as_ref()
        .map(Entry::load::<Saved>)
        .transpose()?
        .flatten();
    // Another release may substitute or break symmetries in another way.
    let loaded = loaded.filter(|(saved, same_release)| *same_release || !saved.substituted);
    // The first release lost the whole values between such doubles.
    let is_first = entry.as_ref().is_some_and(Entry::is_from_first_release);
    let loaded = loaded.filter(|(saved, _)| !(is_first && saved.has_vast_floor()));
    let same_release = loaded.as_ref().is_none_or(|loaded| loaded.1);
    let substitutes = loaded
        .as_ref()
        .map_or(options.features.has(Feature::Substitution), |loaded| {
            loaded.0.substituted
        });
    let detects_symmetry = options.features.has(Feature::Symmetry) && same_release;
    let prepare = || Prepared::new(problem, options, substitutes, detects_symmetry);
    let mut optimum = Optimum {
        value: Interval::ENTIRE,
        answers: Vec::new(),
        pending: Some(1),
        stats: Stats::default(),
    };
    let Some(Prepared {
        rewritten,
        start: mut sides,
        nlps,
        places,
        breaks_symmetry,
    }) = options.limits.run(prepare).transpose()?
    else {
        return Ok((optimum, false));
    };

    let mut frontiers = match (loaded.map(|loaded| loaded.0.resume(&places)), &entry) {
        (Some(Some(frontiers)), _) => frontiers,
        (Some(None), Some(entry)) if same_release => return Err(entry.damaged()),
        _ => nlps.iter().map(|nlp| Frontier::start(nlp)).collect(),
    };
    let save = |frontiers: &[Frontier], last: bool| match &entry {
        Some(entry) if last || entry.is_due() => {
            entry.store(&Saved::new(rewritten.is_some(), &places, frontiers))
        }
        _ => Ok(()),
    };
    rounds::search(&nlps, &mut frontiers, options, |frontiers| {
        save(frontiers, false)
    })?;
    save(&frontiers, true)?;
    optimum.stats.boxes = frontiers.iter().map(|f| f.boxes).sum();
    if rounds::total(&frontiers).is_empty() {
        optimum.refute();
        return Ok((optimum, false));
    }
    // The boxes of another release may have been narrowed by its symmetries.
    let is_narrowed = breaks_symmetry
        || !same_release
        || rewritten.is_some()
        || frontiers.iter().any(|frontier| frontier.best.is_some());
    let mut status = Status::Exists;
    for ((nlp, frontier), places) in nlps.iter().zip(&mut frontiers).zip(places) {
        status = if frontier.best.is_some() {
            status
        } else {
            Status::Possible
        };
        for (place, side) in places.iter().zip(best_box(nlp, frontier, &options.limits)) {
            sides[place.index()] = side;
        }
    }
    if let Some((rewritten, substitutions)) = rewritten {
        restore(&rewritten, &substitutions, &mut sides);
    }
    optimum.value = rounds::total(&frontiers);
    optimum.pending =
        Some(frontiers.iter().map(|f| f.open.len() as u64).sum()).filter(|&open| open > 0);
    optimum.answers.push(Answer::new(status, sides));
    Ok((optimum, is_narrowed))
}

/// The box of the best point, or failing one, the hull of where a feasible point may still be.
fn best_box(nlp: &Arc<Nlp>, frontier: &mut Frontier, limits: &Limits) -> Vec<Interval> {
    if let Some(best) = &mut frontier.best {
        if !limits.is_out_of_time() {
            limits.run(|| Finder::new(nlp, limits).simplify(best));
        }
        return best.sides.clone();
    }
    let cells = || frontier.open.iter().chain(&frontier.doubt);
    hull(nlp.size(), cells().map(|cell| &cell.sides))
}
