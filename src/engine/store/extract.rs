//! The part of the store that is connected to some variables, as a problem for a search.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Store;
use crate::ir::{Constraint, NodeId, Permutation, Problem, VarId};

/// Variables without values, and all the constraints on them.
pub struct Part {
    pub variables: Vec<VarId>,
    pub(super) constraints: Vec<u32>,
}

impl Store {
    fn is_open(&self, variable: VarId) -> bool {
        let unknown = &self.unknowns[variable.index()];
        unknown.value.is_none() && !unknown.merged
    }

    /// Visits the constraints connected to some variables until `found` is true of one, and gives
    /// the variables reached. Variables with values connect nothing, unless they are seeds.
    fn explore(
        &self,
        seeds: &[VarId],
        mut found: impl FnMut(u32) -> bool,
    ) -> Option<IndexSet<VarId, FxBuildHasher>> {
        let mut variables: IndexSet<VarId, FxBuildHasher> = seeds.iter().copied().collect();
        let (mut seen, mut next) = (FxHashSet::default(), 0);
        while let Some(&variable) = variables.get_index(next) {
            next += 1;
            for index in self
                .live_watchers(variable)
                .filter(|&index| seen.insert(index))
            {
                if found(index) {
                    return None;
                }
                variables.extend(
                    self.posted[index as usize]
                        .reviser
                        .variables()
                        .iter()
                        .filter(|&&other| self.is_open(other)),
                );
            }
        }
        Some(variables)
    }

    /// Whether a test is true of a constraint that is connected to some variables.
    pub(super) fn any_connected(&self, seeds: &[VarId], test: impl Fn(u32) -> bool) -> bool {
        self.explore(seeds, test).is_none()
    }

    /// The claims of symmetry that still speak of distinct variables without values.
    fn open_claims(&self) -> impl Iterator<Item = &Vec<Vec<VarId>>> {
        self.claims.iter().filter(|cycles| {
            cycles
                .iter()
                .flatten()
                .all(|&variable| self.is_open(variable))
        })
    }

    /// The part connected to some variables, which come first in it.
    pub fn part(&self, listed: &[VarId]) -> Part {
        let mut seeds: Vec<VarId> = listed
            .iter()
            .copied()
            .filter(|&variable| self.parameter(variable).is_none())
            .collect();
        let listed = seeds.iter().collect::<FxHashSet<_>>().len();
        loop {
            let mut constraints = Vec::new();
            let collect = |index| {
                constraints.push(index);
                false
            };
            let reached = self.explore(&seeds, collect).unwrap_or_default();
            let is_reached = |variable: &VarId| reached.contains(variable);
            let cut_off = self.open_claims().find(|cycles| {
                cycles.iter().flatten().any(is_reached) && !cycles.iter().flatten().all(is_reached)
            });
            if let Some(cycles) = cut_off {
                seeds.extend(cycles.iter().flatten());
                continue;
            }
            let mut variables: Vec<VarId> = reached.into_iter().collect();
            variables[listed..].sort_unstable();
            variables.retain(|&variable| self.is_open(variable));
            constraints.extend(self.near_misses(0));
            constraints.sort_unstable();
            constraints.dedup();
            return Part {
                variables,
                constraints,
            };
        }
    }

    /// How many constraints have got values for all their variables, where equations may be relaxed.
    #[inline]
    pub fn ground_count(&self) -> u32 {
        self.ground.len() as u32
    }

    /// The deferred equations whose variables have all got values since that count. They belong to
    /// every part, since it is for the next search to relax them or to fail.
    fn near_misses(&self, since: u32) -> impl Iterator<Item = u32> {
        let newer = self.ground.iter().skip(since as usize);
        newer.copied().filter(|&index| {
            let posted = &self.posted[index as usize];
            !posted.dropped && self.is_deferred(posted.constraint)
        })
    }

    /// Whether one of those is false, and was kept for a search that has not relaxed it.
    #[cold]
    pub fn has_false_equation(&self, since: u32) -> bool {
        self.near_misses(since)
            .any(|index| self.decide(&self.posted[index as usize]) == Some(false))
    }

    pub fn has_claims(&self) -> bool {
        !self.claims.is_empty()
    }

    /// A part as a problem. An objective may have no other variables than the part's.
    pub fn problem(
        &self,
        part: &Part,
        objective: Option<NodeId>,
        name: impl Fn(VarId) -> String,
    ) -> Problem {
        let mut problem = Problem::new();
        let mut places = FxHashMap::default();
        for &variable in &part.variables {
            let unknown = &self.unknowns[variable.index()];
            let place = problem.add_variable(name(variable), unknown.kind, unknown.domain);
            problem.variables[place.index()].range = self.range(variable);
            problem.dag.variable(place);
            places.insert(variable, place);
        }
        let posted = part
            .constraints
            .iter()
            .map(|&index| &self.posted[index as usize]);
        let roots: Vec<NodeId> = posted
            .clone()
            .map(|posted| posted.constraint.expression)
            .chain(objective)
            .collect();
        let copies = problem.dag.import(&self.dag, &roots, |dag, variable| {
            match self.value(variable) {
                Some(value) => dag.constant(value.clone()),
                None => dag.variable(places[&variable]),
            }
        });
        let mut seen = FxHashSet::default();
        for (posted, &expression) in posted.zip(&copies) {
            let constraint = Constraint {
                expression,
                ..posted.constraint
            };
            if problem.dag.decide(constraint) != Some(true) && seen.insert(constraint) {
                let list = if posted.is_bound {
                    &mut problem.exact_bounds
                } else {
                    &mut problem.constraints
                };
                list.push(constraint);
            }
        }
        problem.objective = objective.and(copies.last().copied());
        let claims = self.open_claims().filter(|cycles| {
            cycles
                .iter()
                .flatten()
                .all(|variable| places.contains_key(variable))
        });
        problem.symmetries = claims.map(|cycles| shift(cycles, &places)).collect();
        problem
    }
}

fn shift(cycles: &[Vec<VarId>], places: &FxHashMap<VarId, VarId>) -> Permutation {
    let mut images: Permutation = (0..places.len() as u32).map(VarId).collect();
    for cycle in cycles {
        for (from, to) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            images[places[from].index()] = places[to];
        }
    }
    images
}
