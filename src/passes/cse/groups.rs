//! Common parts of n-ary sums, or of n-ary products, and the ways to cover each with them.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::interval::{Rational, exact};
use crate::ir::Factor;
use crate::runtime::poll;

/// A group meets at most this many earlier ones, which keeps the pass near linear.
const PARTNERS: usize = 8;
/// At most this many parts that start with the same operand are tried inside a group.
const CANDIDATES: usize = 64;
/// A common part has at least one in this many of the operands that two groups share. In long,
/// dense sums, many shorter ones match by chance, and none of those prunes.
const MOST_PARTS: usize = 16;
/// Each further cover is a redundant equation, and a few bring nearly all the gain.
const MOST_COVERS: usize = 3;
/// Repeating a longer group costs more revising than it saves.
const LONGEST_REPEATED: usize = 8;
/// Ratios of coefficients are first compared without their last bits, then exactly.
const RATIO_NOISE_BITS: u32 = 12;
/// About how many nanoseconds one step takes for each operand.
const OPERAND_WORK: usize = 100;

/// Operands with their coefficients, sorted by operand. In a product every coefficient is 1.
pub type Group = Vec<(Factor, Rational)>;

/// A group written as multiples of common parts, and what is left.
pub struct Cover {
    pub parts: Vec<(usize, Rational)>,
    pub rest: Group,
}

/// Divides by the first coefficient, which it returns.
pub fn normalise(group: &mut Group) -> Rational {
    let first = group[0].1.clone();
    if !first.is_one() {
        group
            .iter_mut()
            .for_each(|(_, coefficient)| *coefficient /= &first);
    }
    first
}

/// Distinct normalised groups: first the given ones, then their maximal common parts.
#[derive(Default)]
pub struct Family {
    pub groups: IndexSet<Group, FxBuildHasher>,
    weights: Vec<Vec<f64>>,
    /// The common parts, by their first operand.
    parts: FxHashMap<Factor, Vec<usize>>,
}

impl Family {
    pub fn insert(&mut self, group: Group) -> usize {
        poll(OPERAND_WORK * group.len());
        let (index, new) = self.groups.insert_full(group);
        if new {
            self.weights.push(
                self.groups[index]
                    .iter()
                    .map(|(_, weight)| exact::to_f64(weight))
                    .collect(),
            );
        }
        index
    }

    /// Adds the maximal common parts of pairs of groups, found through an index of operands.
    pub fn intersect(&mut self) {
        let mut users: FxHashMap<Factor, Vec<usize>> = FxHashMap::default();
        let mut meetings: FxHashMap<usize, usize> = FxHashMap::default();
        for index in 0..self.groups.len() {
            poll(OPERAND_WORK * self.groups[index].len());
            meetings.clear();
            for (operand, _) in &self.groups[index] {
                let users = users.entry(*operand).or_default();
                users
                    .iter()
                    .rev()
                    .take(PARTNERS)
                    .for_each(|&other| *meetings.entry(other).or_default() += 1);
                users.push(index);
            }
            let mut partners: Vec<(usize, usize)> = meetings
                .iter()
                .filter(|(_, count)| **count > 1)
                .map(|(&other, &count)| (count, other))
                .collect();
            partners.sort_unstable();
            for &(_, other) in partners.iter().rev().take(PARTNERS) {
                self.add_common_parts(index, other);
            }
        }
    }

    /// Forgets the common parts whose operands are all variables, if they outnumber the `given` groups.
    pub fn drop_dense(&mut self, given: usize, is_variable: impl Fn(&Factor) -> bool) {
        let is_plain = |part: &usize| self.groups[*part].iter().all(|entry| is_variable(&entry.0));
        if self
            .parts
            .values()
            .flatten()
            .filter(|part| is_plain(part))
            .count()
            > given
        {
            (self.parts.values_mut()).for_each(|parts| parts.retain(|part| !is_plain(part)));
        }
    }

    /// The places in `a` and `b` of the operands that both have.
    fn common(&self, a: usize, b: usize) -> Vec<(usize, usize)> {
        let (first, second) = (&self.groups[a], &self.groups[b]);
        poll(OPERAND_WORK * first.len());
        let place = |operand: &Factor| second.binary_search_by_key(operand, |entry| entry.0).ok();
        first
            .iter()
            .enumerate()
            .filter_map(|(i, entry)| Some((i, place(&entry.0)?)))
            .collect()
    }

    fn add_common_parts(&mut self, a: usize, b: usize) {
        let ratio = |(i, j): (usize, usize)| {
            let bits = (self.weights[a][i] / self.weights[b][j]).to_bits();
            (
                bits.wrapping_add(1 << (RATIO_NOISE_BITS - 1)) >> RATIO_NOISE_BITS,
                i,
            )
        };
        let mut ratios: Vec<(u64, usize)> = self.common(a, b).into_iter().map(ratio).collect();
        ratios.sort_unstable();
        for run in ratios
            .chunk_by(|x, y| x.0 == y.0)
            .filter(|run| run.len() > 1 && run.len() * MOST_PARTS >= ratios.len())
        {
            let mut part: Group = run
                .iter()
                .map(|&(_, i)| self.groups[a][i].clone())
                .collect();
            normalise(&mut part);
            let first = part[0].0;
            let index = self.insert(part);
            let known = self.parts.entry(first).or_default();
            if known.len() < CANDIDATES && !known.contains(&index) {
                known.push(index);
            }
        }
    }

    /// The places in `whole` of what seems to be a multiple of `part`.
    fn locate(&self, part: usize, whole: usize) -> Option<Vec<usize>> {
        let mut places = Vec::new();
        for ((operand, _), weight) in self.groups[part].iter().zip(&self.weights[part]) {
            let place = self.groups[whole]
                .binary_search_by_key(operand, |entry| entry.0)
                .ok()?;
            places.push(place);
            let found = self.weights[whole][place];
            if (weight * self.weights[whole][places[0]] - found).abs() > 1e-9 * found.abs() {
                return None;
            }
        }
        Some(places)
    }

    /// The factor, if `places` of `whole` are exactly a multiple of `part`.
    fn multiple(&self, part: usize, whole: usize, places: &[usize]) -> Option<Rational> {
        let (large, factor) = (&self.groups[whole], &self.groups[whole][places[0]].1);
        let mut pairs = self.groups[part].iter().zip(places);
        pairs
            .all(|((_, weight), &place)| factor * weight == large[place].1)
            .then(|| factor.clone())
    }

    /// Covers of a group by smaller common parts, largest first. Parts that overlap one already
    /// chosen go to a further cover. There is always at least one.
    pub fn covers(&self, index: usize) -> Vec<Cover> {
        let group = &self.groups[index];
        poll(OPERAND_WORK * group.len());
        let candidates = group
            .iter()
            .filter_map(|(operand, _)| self.parts.get(operand))
            .flatten();
        let mut inside: Vec<(usize, Vec<usize>)> = candidates
            .filter(|&&part| self.groups[part].len() < group.len())
            .inspect(|_| poll(OPERAND_WORK))
            .filter_map(|&part| Some((part, self.locate(part, index)?)))
            .collect();
        inside.sort_by_key(|(_, places)| std::cmp::Reverse(places.len()));
        let mut reached = vec![false; inside.len()];
        let most = if group.len() <= LONGEST_REPEATED {
            MOST_COVERS
        } else {
            1
        };
        let mut covers = Vec::new();
        while covers.is_empty() || covers.len() < most && reached.contains(&false) {
            let (mut taken, mut parts) = (vec![false; group.len()], Vec::new());
            let mut order: Vec<usize> = (0..inside.len()).collect();
            order.sort_by_key(|&choice| reached[choice]);
            for choice in order {
                let (part, places) = &inside[choice];
                if places.iter().any(|&place| taken[place]) {
                    continue;
                }
                let Some(factor) = self.multiple(*part, index, places) else {
                    continue;
                };
                places.iter().for_each(|&place| taken[place] = true);
                parts.push((*part, factor));
                if most == 1 {
                    continue;
                }
                // A part within the chosen one is reached through that one's own cover.
                for (done, (_, others)) in reached.iter_mut().zip(&inside) {
                    *done = *done
                        || others
                            .iter()
                            .all(|place| places.binary_search(place).is_ok());
                }
            }
            let rest = group
                .iter()
                .zip(&taken)
                .filter(|(_, taken)| !**taken)
                .map(|(entry, _)| entry.clone());
            covers.push(Cover {
                parts,
                rest: rest.collect(),
            });
        }
        covers
    }
}
