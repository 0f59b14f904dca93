//! The proved solutions that a search has given, indexed by place, so that none is given twice.

use std::collections::BTreeMap;

use crate::interval::Interval;
use crate::interval::boxes::{are_apart, is_inside};
use crate::prove::{CLUSTER_WIDTH, Leaf, Precision, Status};

/// How a leaf stands to the solutions given so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Novelty {
    /// It holds no solution that an answer does not.
    Covered,
    /// It may hold a solution that was given, and may hold another.
    Doubtful,
    New,
}

#[derive(Default)]
pub struct Given {
    /// Leaves by about the length of their reaches' shadows, so that a long one slows no look-up among short ones.
    shelves: BTreeMap<u64, Shelf>,
}

#[derive(Default)]
struct Shelf {
    /// By the lower end of those shadows.
    leaves: BTreeMap<i64, Vec<Leaf>>,
    longest_shadow: f64,
}

impl Given {
    /// Remembers a leaf if it is proved to hold a solution. A wide one without a region says little
    /// of where that is, and would slow every later look-up.
    pub fn insert(&mut self, leaf: &Leaf) {
        let is_placed =
            leaf.region.is_some() || Precision::new(CLUSTER_WIDTH).admits_all(&leaf.sides);
        if leaf.status == Status::Possible || !is_placed {
            return;
        }
        let shadow = shadow(reach(leaf));
        let shelf = self
            .shelves
            .entry(shadow.width().to_bits() >> 54)
            .or_default();
        shelf.longest_shadow = shelf.longest_shadow.max(shadow.width());
        let neighbours = shelf.leaves.entry(ordinal(shadow.lo())).or_default();
        // Few leaves share a key, so spare capacity would be most of the memory.
        neighbours.reserve_exact(1);
        neighbours.push(leaf.clone());
    }

    pub fn novelty(&self, leaf: &Leaf) -> Novelty {
        let shadow = shadow(reach(leaf));
        let neighbours = self.shelves.values().flat_map(|shelf| {
            let near = shadow - Interval::new(0.0, shelf.longest_shadow);
            shelf.leaves.range(ordinal(near.lo())..=ordinal(near.hi()))
        });
        let mut novelty = Novelty::New;
        for given in neighbours.flat_map(|(_, leaves)| leaves) {
            match compare(given, leaf) {
                Novelty::Covered => return Novelty::Covered,
                Novelty::Doubtful => novelty = Novelty::Doubtful,
                Novelty::New => {}
            }
        }
        novelty
    }
}

fn compare(given: &Leaf, leaf: &Leaf) -> Novelty {
    if let (Some(given), Some(values)) = (&given.exact, &leaf.exact) {
        return if given == values {
            Novelty::Covered
        } else {
            Novelty::New
        };
    }
    // An answer of fractions stands for them alone, not for all between the doubles around them.
    let covers_its_reach = given.region.is_some() || given.exact.is_none();
    let is_alone_in_its_reach = leaf.region.is_some() || leaf.status == Status::Unique;
    if covers_its_reach && is_inside(&leaf.sides, reach(given))
        || is_alone_in_its_reach && is_inside(&given.sides, reach(leaf))
    {
        Novelty::Covered
    } else if are_apart(&given.sides, &leaf.sides) {
        Novelty::New
    } else {
        Novelty::Doubtful
    }
}

/// The greatest box that is known to hold no solution outside the leaf.
fn reach(leaf: &Leaf) -> &[Interval] {
    leaf.region.as_ref().unwrap_or(&leaf.sides)
}

/// The box's shadow on a line in a direction that no lattice of solutions follows.
fn shadow(sides: &[Interval]) -> Interval {
    let weight = |place: usize| 1.0 / (std::f64::consts::PI + place as f64).sqrt();
    sides
        .iter()
        .enumerate()
        .fold(Interval::ZERO, |sum, (place, side)| {
            sum + side.scale(weight(place))
        })
}

/// An integer that orders as `x` does.
fn ordinal(x: f64) -> i64 {
    let bits = x.to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}
