//! From leaves to answers: a root that several leaves found is given once, and undecided boxes
//! that lie together are given as one.

use std::collections::{BTreeMap, VecDeque};

use super::boxes::{are_apart, is_inside};
use super::cell::Leaf;
use super::resolution::{CLUSTER_WIDTH, HORIZON, Precision};
use super::{Answer, Options, Status};
use crate::interval::Interval;
use crate::ir::{Kind, Problem};

/// A cluster waits for neighbours while there are fewer than this, and for at most so many boxes.
/// The bounds keep answers coming in an endless search.
const MOST_CLUSTERS: usize = 1024;
const LONGEST_WAIT: u64 = 1_000_000;
/// Contraction opens gaps between undecided boxes. Those up to this relative size, or as large as
/// the boxes themselves, do not part them.
const GAP: f64 = 1e-7;

struct Root {
    sides: Vec<Interval>,
    region: Vec<Interval>,
}

struct Cluster {
    hull: Vec<Interval>,
    members: Vec<Leaf>,
    /// The search's count of boxes when it last grew.
    since: u64,
}

pub struct Collector {
    kinds: Vec<Kind>,
    /// Whether the user gave a precision, so that a cluster may not grow wide.
    keeps_precision: bool,
    /// The proved roots, by the lower end of their regions' shadows on one line.
    roots: BTreeMap<i64, Vec<Root>>,
    longest_shadow: f64,
    clusters: VecDeque<Cluster>,
    ready: VecDeque<Answer>,
    boxes: u64,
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

impl Collector {
    pub fn new(problem: &Problem, options: &Options) -> Collector {
        Collector {
            keeps_precision: options.precision.is_some(),
            kinds: problem
                .variables
                .iter()
                .map(|variable| variable.kind)
                .collect(),
            roots: BTreeMap::new(),
            longest_shadow: 0.0,
            clusters: VecDeque::new(),
            ready: VecDeque::new(),
            boxes: 0,
        }
    }

    /// Takes the next leaf of the search tree.
    pub fn add(&mut self, mut leaf: Leaf) {
        if let Some(region) = leaf.region.take() {
            self.add_root(leaf, region);
        } else if leaf.paving {
            self.give(leaf);
        } else {
            self.add_to_cluster(leaf);
        }
    }

    /// Tells how many more boxes have been searched, in the order of the tree.
    pub fn advance(&mut self, boxes: u64) {
        self.boxes += boxes;
        while let Some(cluster) = self
            .clusters
            .pop_front_if(|oldest| self.boxes - oldest.since > LONGEST_WAIT)
        {
            self.release(cluster);
        }
    }

    /// Releases all that waits for neighbours, once no more leaves will come.
    pub fn finish(&mut self) {
        while let Some(cluster) = self.clusters.pop_front() {
            self.release(cluster);
        }
    }

    pub fn take(&mut self) -> Option<Answer> {
        self.ready.pop_front()
    }

    /// Whether it holds no answer, ready or waiting.
    pub fn is_drained(&self) -> bool {
        self.ready.is_empty() && self.clusters.is_empty()
    }

    fn give(&mut self, leaf: Leaf) {
        self.ready.push_back(Answer {
            status: leaf.status,
            sides: leaf.sides,
            exact: leaf.exact,
            orbit: None,
        });
    }

    /// At least the roots whose regions meet the box.
    fn roots_near(&self, sides: &[Interval]) -> impl Iterator<Item = &Root> {
        let reach = shadow(sides) - Interval::new(0.0, self.longest_shadow);
        self.roots
            .range(ordinal(reach.lo())..=ordinal(reach.hi()))
            .flat_map(|(_, roots)| roots)
    }

    fn add_root(&mut self, mut leaf: Leaf, region: Vec<Interval>) {
        let mut doubtful = false;
        for root in self.roots_near(&region) {
            if is_inside(&leaf.sides, &root.region) || is_inside(&root.sides, &region) {
                return;
            }
            doubtful |= !are_apart(&root.sides, &leaf.sides);
        }
        // A root that may be one already given must not count as another.
        if doubtful || leaf.status == Status::Possible {
            (leaf.status, leaf.exact) = (Status::Possible, None);
            return self.add_to_cluster(leaf);
        }
        let shadow = shadow(&region);
        self.longest_shadow = self.longest_shadow.max(shadow.width());
        self.roots
            .entry(ordinal(shadow.lo()))
            .or_default()
            .push(Root {
                sides: leaf.sides.clone(),
                region,
            });
        self.give(leaf);
    }

    fn lie_together(&self, cluster: &Cluster, leaf: &Leaf) -> bool {
        let scale = |side: &Interval| side.mig().max(1.0);
        let is_proved = |leaf: &Leaf| matches!(leaf.status, Status::Exact | Status::Unique);
        let size = |sides: &[Interval]| {
            sides
                .iter()
                .map(|side| side.width() / scale(side))
                .fold(0.0, f64::max)
        };
        let within = |gap: f64| {
            (cluster.hull.iter().zip(&leaf.sides).zip(&self.kinds)).all(|((a, b), kind)| {
                (*a - *b).mig()
                    <= if *kind == Kind::Real {
                        gap * scale(a)
                    } else {
                        0.0
                    }
            })
        };
        within(CLUSTER_WIDTH)
            && within(
                if is_proved(leaf) && cluster.members.iter().all(is_proved) {
                    0.0
                } else {
                    GAP + size(&cluster.hull) + size(&leaf.sides)
                },
            )
    }

    fn add_to_cluster(&mut self, leaf: Leaf) {
        let mut joined = Cluster {
            hull: leaf.sides.clone(),
            members: Vec::new(),
            since: self.boxes,
        };
        for place in (0..self.clusters.len()).rev() {
            if self.lie_together(&self.clusters[place], &leaf)
                && let Some(mut cluster) = self.clusters.remove(place)
            {
                joined
                    .hull
                    .iter_mut()
                    .zip(&cluster.hull)
                    .for_each(|(hull, side)| *hull = hull.hull(*side));
                cluster.members.append(&mut joined.members);
                joined.members = cluster.members;
            }
        }
        joined.members.push(leaf);
        if self.keeps_precision
            && !joined.hull.iter().any(|side| side.mig() >= HORIZON)
            && !Precision::new(CLUSTER_WIDTH).admits_all(&joined.hull)
        {
            return joined
                .members
                .into_iter()
                .for_each(|member| self.give(member));
        }
        self.clusters.push_back(joined);
        if self.clusters.len() > MOST_CLUSTERS
            && let Some(oldest) = self.clusters.pop_front()
        {
            self.release(oldest);
        }
    }

    fn release(
        &mut self,
        Cluster {
            hull, mut members, ..
        }: Cluster,
    ) {
        members.retain(|member| {
            !self
                .roots_near(&member.sides)
                .any(|root| is_inside(&member.sides, &root.region))
        });
        members.dedup();
        let proved = members
            .iter()
            .any(|member| member.status != Status::Possible);
        let Some(last) = members.pop() else { return };
        if members.is_empty() {
            return self.give(last);
        }
        let status = if proved {
            Status::Exists
        } else {
            Status::Possible
        };
        self.give(Leaf::new(status, &hull));
    }
}
