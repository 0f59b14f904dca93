//! Global optimisation by branch and bound.
//!
//! A problem is simplified by substitution and split into independent parts, each a [`Model`] with
//! its own [`Frontier`] of open boxes. Throughout, every point that is better than the frontier's
//! floor lies in an open or doubtful box, or else a better point does.

mod asymptotic;
mod bound;
mod branch;
mod choices;
mod convex;
mod derivatives;
mod explain;
mod frontier;
mod growth;
mod habits;
mod local;
mod minimisers;
mod model;
mod points;
mod quadratic;
mod rounds;
mod saved;
mod sides;
mod slide;
mod stationary;
#[cfg(test)]
mod tests;
mod verify;
mod worker;

pub use explain::explain;
pub use rounds::serve;

use super::checkpoint::Entry;
use super::{Answer, Feature, Limits, Options, SearchError, Stats, Status};
use crate::interval::Interval;
use crate::ir::Problem;
use crate::passes::separate::{Part, separate};
use crate::passes::substitute::{restore, substitute};
use crate::passes::symmetry::Group;
use frontier::Frontier;
use model::Model;
use points::Finder;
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

/// Minimises the problem's objective.
pub fn optimise(mut problem: Problem, options: &Options) -> Result<Optimum, SearchError> {
    if options.relax > 0.0 {
        // The ranges hold the solutions of the exact equations only.
        problem
            .variables
            .iter_mut()
            .for_each(|variable| variable.range = variable.domain);
    }
    // A false claim of symmetry is an error, also where a rewrite would drop it.
    symmetries(&problem, false)?;
    let whole = options.all_minimisers.then(|| problem.clone());
    let optimum = one_minimiser(problem, options)?;
    Ok(match whole {
        Some(whole) => minimisers::all(
            &Model::new(whole, options.relax, &Group::default()),
            optimum,
            options,
        ),
        None => optimum,
    })
}

fn symmetries(problem: &Problem, detect: bool) -> Result<Group, SearchError> {
    Group::of(problem, detect).map_err(|message| SearchError { message })
}

fn one_minimiser(mut problem: Problem, options: &Options) -> Result<Optimum, SearchError> {
    let entry = Entry::claim(&problem, options);
    let loaded = entry
        .as_ref()
        .map(Entry::load::<Saved>)
        .transpose()?
        .flatten();
    // Another release may substitute or break symmetries in another way.
    let loaded = loaded.filter(|(saved, same_release)| *same_release || !saved.substituted);
    let same_release = loaded.as_ref().is_none_or(|loaded| loaded.1);
    let rewrite = loaded
        .as_ref()
        .map_or(options.features.has(Feature::Substitution), |loaded| {
            loaded.0.substituted
        });

    let substitutions = if rewrite {
        substitute(&mut problem)
    } else {
        Vec::new()
    };
    let rewritten = (!substitutions.is_empty()).then(|| problem.clone());
    let mut sides = problem.start();
    let (mut models, mut places) = (Vec::new(), Vec::new());
    for Part { problem, variables } in separate(problem) {
        let detect = options.features.has(Feature::Symmetry) && same_release && variables.len() > 1;
        let group = if detect {
            symmetries(&problem, true)?
        } else {
            Group::default()
        };
        models.push(Model::new(problem, options.relax, &group));
        places.push(variables);
    }

    let mut frontiers = match (loaded.map(|loaded| loaded.0.resume(&places)), &entry) {
        (Some(Some(frontiers)), _) => frontiers,
        (Some(None), Some(entry)) if same_release => return Err(entry.damaged()),
        _ => models.iter().map(Model::start).collect(),
    };
    let save = |frontiers: &[Frontier], last: bool| match &entry {
        Some(entry) if last || entry.is_due() => {
            entry.store(&Saved::new(rewritten.is_some(), &places, frontiers))
        }
        _ => Ok(()),
    };
    rounds::search(&models, &mut frontiers, options, |frontiers| {
        save(frontiers, false)
    })?;
    save(&frontiers, true)?;

    let mut optimum = Optimum {
        value: rounds::total(&frontiers),
        answers: Vec::new(),
        pending: None,
        stats: Stats {
            boxes: frontiers.iter().map(|f| f.boxes).sum(),
            ..Stats::default()
        },
    };
    if optimum.value.is_empty() {
        return Ok(optimum);
    }
    let mut status = Status::Exists;
    for ((model, frontier), places) in models.iter().zip(&mut frontiers).zip(places) {
        status = if frontier.best.is_some() {
            status
        } else {
            Status::Possible
        };
        for (place, side) in places.iter().zip(best_box(model, frontier)) {
            sides[place.index()] = side;
        }
    }
    if let Some(rewritten) = rewritten {
        restore(&rewritten, &substitutions, &mut sides);
    }
    optimum.value = rounds::total(&frontiers);
    optimum.pending =
        Some(frontiers.iter().map(|f| f.open.len() as u64).sum()).filter(|&open| open > 0);
    optimum.answers.push(Answer {
        status,
        sides,
        exact: None,
        orbit: None,
    });
    Ok(optimum)
}

/// The box of the best point, or failing one, the hull of where a feasible point may still be.
fn best_box(model: &Model, frontier: &mut Frontier) -> Vec<Interval> {
    if let Some(best) = &mut frontier.best {
        Finder::new(model, &Limits::default()).simplify(model, best);
        return best.sides.clone();
    }
    let cells = || frontier.open.iter().chain(&frontier.doubt);
    let hull =
        |side: usize| cells().fold(Interval::EMPTY, |hull, cell| hull.hull(cell.sides[side]));
    (0..model.size()).map(hull).collect()
}
