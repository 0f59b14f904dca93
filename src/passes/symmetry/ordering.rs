//! Inequalities that break a group's symmetry.
//!
//! The lexicographically least point of an orbit has `x[i] =< y` for each literal `y` to which `x[i]`
//! is sent by a symmetry that fixes all earlier variables. These inequalities leave one part in the
//! group's order of the space, and those that the others do not imply form a forest.

use serde::{Deserialize, Serialize};

use super::group::{Literal, Partition, Symmetry};
use crate::interval::{Interval, Rational};
use crate::ir::{Constraint, Dag, Problem, Relation, VarId};

/// Pairs of a variable and a literal that is at least as large, by increasing variable.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ordering(Vec<(usize, Literal)>);

impl Ordering {
    /// Also gives the product of the sizes of the orbits. `generators` come by their first moved
    /// variable.
    pub(super) fn of(generators: &[Symmetry]) -> (Ordering, f64) {
        let variables = generators.first().map_or(0, |first| first.images().len());
        let mut orbits = Partition::new(variables);
        let mut bounded = vec![false; 2 * variables];
        let (mut pairs, mut order) = (Vec::new(), 1.0);
        for level in generators
            .chunk_by(|a, b| a.first_moved() == b.first_moved())
            .rev()
        {
            level.iter().for_each(|generator| orbits.join(generator));
            let Some(base) = level[0].first_moved() else {
                continue;
            };
            let least = Literal::new(base, false);
            let mut size = 1.0;
            for other in (base..variables)
                .flat_map(|other| [false, true].map(|sign| Literal::new(other, sign)))
            {
                if other != least && orbits.together(least, other) {
                    size += 1.0;
                    if !std::mem::replace(&mut bounded[other.index()], true) {
                        pairs.push((base, other));
                    }
                }
            }
            order *= size;
        }
        pairs.sort_unstable();
        (Ordering(pairs), order)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Shrinks a box to the inequalities. False if no point of it satisfies them.
    pub fn prune(&self, sides: &mut [Interval]) -> bool {
        // Upper bounds flow to the roots of the forest, and then lower bounds flow back.
        self.0
            .iter()
            .rev()
            .chain(&self.0)
            .all(|&(lesser, greater)| {
                if greater.variable() == lesser {
                    sides[lesser] = sides[lesser].meet(Interval::NONPOSITIVE);
                    return !sides[lesser].is_empty();
                }
                let (low, high) = (sides[lesser], greater.signed(sides[greater.variable()]));
                if low.hi() > high.hi() || low.lo() > high.lo() {
                    sides[lesser] = Interval::new(low.lo(), low.hi().min(high.hi()));
                    let high = Interval::new(high.lo().max(low.lo()), high.hi());
                    sides[greater.variable()] = greater.signed(high);
                }
                !sides[lesser].is_empty()
            })
    }

    /// The inequalities as constraints.
    pub fn constraints(&self, dag: &mut Dag) -> Vec<Constraint> {
        let constraint = |&(lesser, greater): &(usize, Literal)| {
            let [low, high] =
                [lesser, greater.variable()].map(|index| dag.variable(VarId(index as u32)));
            let sign = if greater.is_negative() {
                Rational::NEG_ONE
            } else {
                Rational::ONE
            };
            let high = dag.scale(sign, high);
            dag.compare(low, Relation::AtMost, high)
        };
        self.0.iter().map(constraint).collect()
    }

    pub(super) fn show(&self, problem: &Problem) -> Vec<String> {
        let line = |&(lesser, greater): &(usize, Literal)| {
            let bound = if greater.variable() == lesser {
                "0".to_owned()
            } else {
                greater.show(problem)
            };
            format!("{} =< {bound}", problem.variables[lesser].name)
        };
        self.0.iter().map(line).collect()
    }
}
