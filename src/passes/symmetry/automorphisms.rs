//! Finds the permutations that are symmetries, by individualisation and refinement.
//!
//! Singling out the first variable that shares its colour, again and again, gives a chain of
//! colourings. From the end of the chain backward, each variable that could have been singled out
//! instead yields a generator, or none. Those of a level fix all variables before the level's own.

use rustc_hash::FxHashMap;

use super::colours::{Refiner, mix};
use super::graph::Graph;
use super::group::Partition;
use super::verify::Verifier;
use super::{Literal, Symmetry};

/// How many vertices and edges to visit in all: some tens of milliseconds.
const BUDGET: usize = 3_000_000;

struct Level {
    /// The colours before `base` is singled out.
    colours: Vec<u64>,
    /// The first variable that shares its colour. The last level has none.
    base: Option<usize>,
}

struct Search<'a, 'g> {
    graph: &'g Graph,
    refiner: Refiner<'g>,
    verifier: &'a mut Verifier<'g>,
    budget: usize,
    generators: Vec<Symmetry>,
}

/// Verified generators, and whether the search ended within its budget.
pub fn find<'g>(graph: &'g Graph, verifier: &mut Verifier<'g>) -> (Vec<Symmetry>, bool) {
    let refiner = Refiner::new(graph);
    let mut search = Search {
        graph,
        refiner,
        verifier,
        budget: BUDGET,
        generators: Vec::new(),
    };
    let complete = search.run().is_some();
    (search.generators, complete)
}

fn first_shared(colours: &[u64]) -> Option<usize> {
    let mut counts: FxHashMap<u64, usize> = FxHashMap::default();
    colours
        .iter()
        .for_each(|&colour| *counts.entry(colour).or_default() += 1);
    colours.iter().position(|colour| counts[colour] > 1)
}

/// A permutation that sends each colour of `from` to the same colour of `to`, and moves as few
/// variables as it can. Nothing, if the colours differ.
fn matching(from: &[u64], to: &[u64]) -> Option<Symmetry> {
    let changed = |colours: &[u64]| {
        let changed = (0..from.len()).filter(|&variable| from[variable] != to[variable]);
        let mut changed: Vec<_> = changed
            .map(|variable| (colours[variable], variable))
            .collect();
        changed.sort_unstable();
        changed
    };
    let mut images: Vec<usize> = (0..from.len()).collect();
    for ((colour, source), (same, target)) in changed(from).into_iter().zip(changed(to)) {
        images[source] = (colour == same).then_some(target)?;
    }
    Some(
        images
            .into_iter()
            .map(|image| Literal::new(image, false))
            .collect(),
    )
}

/// Each method gives nothing once the budget is spent.
impl Search<'_, '_> {
    fn run(&mut self) -> Option<()> {
        let mut chain = Vec::new();
        let mut colours = self
            .refiner
            .refine(self.refiner.by_domain(), &mut self.budget)?;
        while let Some(base) = first_shared(&colours) {
            let next = self.single_out(&colours, base)?;
            chain.push(Level {
                colours: std::mem::replace(&mut colours, next),
                base: Some(base),
            });
        }
        let mut orbits = Partition::new(colours.len());
        chain.push(Level {
            colours,
            base: None,
        });
        for (depth, Level { colours, base }) in chain.iter().enumerate().rev() {
            let Some(base) = *base else { continue };
            for other in (base + 1..colours.len()).filter(|&other| colours[other] == colours[base])
            {
                if orbits.together(Literal::new(base, false), Literal::new(other, false)) {
                    continue;
                }
                let instead = self.single_out(colours, other)?;
                if self.extend(&chain[depth + 1..], instead)? {
                    orbits.join(self.generators.last()?);
                }
            }
        }
        Some(())
    }

    fn single_out(&mut self, colours: &[u64], variable: usize) -> Option<Vec<u64>> {
        self.budget = self.budget.checked_sub(colours.len())?;
        let mut colours = colours.to_vec();
        colours[variable] = mix(colours[variable], 1);
        self.refiner.refine(colours, &mut self.budget)
    }

    /// Looks for a symmetry that turns the first colours of `chain` into `colours`, and keeps it.
    fn extend(&mut self, chain: &[Level], colours: Vec<u64>) -> Option<bool> {
        // Each entry is a colouring that matches its level's, and the next variable to single out.
        let mut path: Vec<(Vec<u64>, usize)> = Vec::new();
        let mut untried = Some(colours);
        loop {
            if let Some(colours) = untried.take()
                && let Some(guess) = matching(&chain[path.len()].colours, &colours)
            {
                self.budget = self.budget.checked_sub(self.graph.size)?;
                if self.verifier.holds(&guess) {
                    self.generators.push(guess);
                    return Some(true);
                }
                path.push((colours, 0));
            }
            let depth = path.len();
            let Some((colours, next)) = path.last_mut() else {
                return Some(false);
            };
            let level = &chain[depth - 1];
            let wanted = level.base.map(|base| level.colours[base]);
            match (*next..colours.len()).find(|&variable| Some(colours[variable]) == wanted) {
                Some(variable) => {
                    *next = variable + 1;
                    untried = Some(self.single_out(colours, variable)?);
                }
                None => drop(path.pop()),
            }
        }
    }
}
