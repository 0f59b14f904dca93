//! The passes that a minimisation goes through, in their order.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::contract::{Feature, Nlp};
use crate::interval::{Interval, boxes};
use crate::ir::{Constraint, NodeId, Problem, Relation, VarId};
use crate::passes::algebra::complete_squares;
use crate::passes::periodic::keep_one_period;
use crate::passes::separate::{Part, separate};
use crate::passes::simplify::{Simplified, simplify};
use crate::passes::substitute::{Substitution, substitute};
use crate::passes::symmetry::{Group, Ordering};
use crate::search::{Options, SearchError};

fn symmetries(problem: &Problem, detect: bool) -> Result<Group, SearchError> {
    Group::of(problem, detect).map_err(|message| SearchError { message })
}

/// A problem as it is searched: rewritten, and split into parts.
pub struct Prepared {
    /// The problem after its substitutions, if there are any.
    pub rewritten: Option<(Problem, Vec<Substitution>)>,
    pub start: Vec<Interval>,
    pub nlps: Vec<Arc<Nlp>>,
    /// For each program, the variables that it has.
    pub places: Vec<Vec<VarId>>,
    /// Whether some program keeps only one minimiser of each orbit.
    pub breaks_symmetry: bool,
}

impl Prepared {
    pub fn new(
        problem: &Problem,
        options: &Options,
        substitutes: bool,
        detects_symmetry: bool,
    ) -> Result<Prepared, SearchError> {
        // A false claim of symmetry is an error, also where a rewrite would drop it.
        symmetries(problem, false)?;
        let mut problem = problem.clone();
        let substitutions = if substitutes {
            substitute(&mut problem)
        } else {
            Vec::new()
        };
        let is_periodic = detects_symmetry && keep_one_period(&mut problem);
        let mut prepared = Prepared {
            rewritten: (!substitutions.is_empty()).then(|| (problem.clone(), substitutions)),
            start: problem.start(),
            nlps: Vec::new(),
            places: Vec::new(),
            breaks_symmetry: is_periodic,
        };
        for Part { problem, variables } in separate(problem) {
            let group = if detects_symmetry && variables.len() > 1 {
                symmetries(&problem, true)?
            } else {
                Group::default()
            };
            prepared.breaks_symmetry |= !group.is_trivial();
            prepared.nlps.push(simplified(problem, &group, options));
            prepared.places.push(variables);
        }
        Ok(prepared)
    }
}

/// A problem as the search takes it, which keeps to the part of the space that stands for all under
/// `symmetry`. Exact simplifying would change what a relaxed equation allows.
pub fn simplified(mut problem: Problem, symmetry: &Group, options: &Options) -> Arc<Nlp> {
    if options.features.has(Feature::Algebra) && !boxes::is_bounded(&problem.start()) {
        let squares = problem
            .objective
            .and_then(|objective| complete_squares(&mut problem.dag, objective));
        problem.objective = squares.or(problem.objective);
    }
    if options.relax == 0.0 {
        join_opposites(&mut problem);
        match simplify(&problem) {
            Simplified::Unchanged => {}
            Simplified::Changed(simpler) => problem = *simpler,
            Simplified::Refuted => {
                let (expression, relation) = (problem.dag.integer(1), Relation::Equal);
                problem.constraints = vec![Constraint {
                    expression,
                    relation,
                }];
            }
        }
    }
    nlp(problem, symmetry.ordering().clone(), options)
}

pub fn nlp(problem: Problem, ordering: Ordering, options: &Options) -> Arc<Nlp> {
    let jit = options.features.has(Feature::Jit);
    Arc::new(Nlp::new(problem, ordering, |_| options.relax, jit))
}

/// Turns `h =< 0` with `-h =< 0` into `h == 0`, which can be proved although no box satisfies it.
pub fn join_opposites(problem: &mut Problem) {
    let at_most = problem
        .constraints
        .iter()
        .filter(|c| c.relation == Relation::AtMost);
    let bounded: FxHashSet<NodeId> = at_most.map(|c| c.expression).collect();
    problem.constraints.retain_mut(
        |Constraint {
             expression,
             relation,
         }| {
            if *relation != Relation::AtMost {
                return true;
            }
            let opposite = problem.dag.negate(*expression);
            if bounded.contains(&opposite) {
                *relation = Relation::Equal;
            }
            *relation != Relation::Equal || *expression <= opposite
        },
    );
}
