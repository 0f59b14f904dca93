//! Régin's filter for `all_different`: a value stays if some matching of all the variables to values uses it.

use super::values::{Bits, CAPACITY, Values};
use crate::interval::Empty;

const FREE: usize = usize::MAX;

#[derive(Clone, Default)]
pub struct Matching {
    /// At most [`CAPACITY`] domains.
    pub domains: Vec<Values>,
    least: i64,
    /// For each value from the least on, the variable that is matched to it.
    owners: Vec<usize>,
    /// For each variable, those that it can push off their values, and so on.
    reach: Vec<Bits>,
}

impl Matching {
    fn owner(&self, value: i64) -> usize {
        self.owners[(value - self.least) as usize]
    }

    fn augment(&mut self, variable: usize, seen: &mut Bits) -> bool {
        seen.insert(variable);
        let values = self.domains[variable];
        let free = values.iter().find(|&value| self.owner(value) == FREE);
        let found = free.or_else(|| {
            values.iter().find(|&value| {
                !seen.has(self.owner(value)) && self.augment(self.owner(value), seen)
            })
        });
        found
            .map(|value| self.owners[(value - self.least) as usize] = variable)
            .is_some()
    }

    /// Removes the values that no solution has, unless they lie too far apart to list.
    pub fn filter(&mut self) -> Result<(), Empty> {
        let count = self.domains.len();
        let hull = (self.domains.iter().map(Values::hull)).reduce(|a, b| a.hull(b));
        let Some(hull) = hull.filter(|hull| hull.width() < (16 * CAPACITY) as f64) else {
            return Ok(());
        };
        self.least = hull.lo() as i64;
        self.owners.clear();
        self.owners.resize(hull.width() as usize + 1, FREE);
        (0..count)
            .try_for_each(|variable| Empty::unless(self.augment(variable, &mut Bits::default())))?;
        let mut has_spare = Bits::default();
        self.reach.clear();
        for (variable, values) in self.domains.iter().enumerate() {
            let mut reach = Bits::default();
            for value in values.iter() {
                match self.owner(value) {
                    FREE => has_spare.insert(variable),
                    owner => reach.insert(owner),
                }
            }
            self.reach.push(reach);
        }
        for middle in 0..count {
            let onward = self.reach[middle];
            self.reach
                .iter_mut()
                .filter(|reach| reach.has(middle))
                .for_each(|reach| reach.join(onward));
        }
        // A variable may take another's value if that one can move to a free value, or round to its own.
        for variable in 0..count {
            for value in self.domains[variable].iter() {
                if self
                    .reach
                    .get(self.owner(value))
                    .is_some_and(|reach| !reach.has(variable) && !reach.meets(has_spare))
                {
                    self.domains[variable].remove(value);
                }
            }
        }
        Ok(())
    }
}
