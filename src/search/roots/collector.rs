//! From leaves to answers: a root that several leaves found is given once, and undecided boxes
//! that lie together are given as one.

use std::collections::VecDeque;

use super::given::{Given, Novelty};
use crate::interval::Interval;
use crate::interval::boxes::widen;
use crate::ir::{Kind, Problem};
use crate::prove::{CLUSTER_WIDTH, Leaf, Precision, Status};
use crate::search::bisect::HORIZON;
use crate::search::{Answer, Options};

/// A cluster waits for neighbours while there are fewer than this, and for at most so many boxes.
/// The bounds keep answers coming in an endless search.
const MOST_CLUSTERS: usize = 1024;
const LONGEST_WAIT: u64 = 1_000_000;
/// Contraction opens gaps between undecided boxes. Those up to this relative size, or as large as
/// the boxes themselves, do not part them.
const GAP: f64 = 1e-7;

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
    given: Given,
    clusters: VecDeque<Cluster>,
    ready: VecDeque<Answer>,
    boxes: u64,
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
            given: Given::default(),
            clusters: VecDeque::new(),
            ready: VecDeque::new(),
            boxes: 0,
        }
    }

    /// Takes the next leaf of the search tree.
    pub fn add(&mut self, leaf: Leaf) {
        if leaf.region.is_some() {
            self.add_root(leaf);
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

    /// Takes all solutions, found in another way, in place of the leaves that wait or were to come.
    pub fn conclude(&mut self, leaves: Vec<Leaf>) {
        self.clusters.clear();
        for leaf in leaves {
            self.unless_given(leaf)
                .into_iter()
                .for_each(|leaf| self.give(leaf));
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
            exact: leaf.exact,
            ..Answer::new(leaf.status, leaf.sides)
        });
    }

    /// The leaf, unless an earlier answer covers it. One whose root may have been given loses its
    /// proof, so that the root does not count twice.
    fn unless_given(&self, mut leaf: Leaf) -> Option<Leaf> {
        match self.given.novelty(&leaf) {
            Novelty::Covered => return None,
            Novelty::Doubtful => (leaf.status, leaf.exact) = (Status::Possible, None),
            Novelty::New => {}
        }
        Some(leaf)
    }

    fn add_root(&mut self, leaf: Leaf) {
        let Some(mut leaf) = self.unless_given(leaf) else {
            return;
        };
        if leaf.status == Status::Possible {
            leaf.region = None;
            return self.add_to_cluster(leaf);
        }
        self.given.insert(&leaf);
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
                (a.lo() - b.hi()).max(b.lo() - a.hi())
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
                widen(&mut joined.hull, &cluster.hull);
                cluster.members.append(&mut joined.members);
                joined.members = cluster.members;
            }
        }
        joined.members.push(leaf);
        if self.keeps_precision
            && !joined.hull.iter().any(|side| side.mig() >= HORIZON)
            && !Precision::new(CLUSTER_WIDTH).admits_all(&joined.hull)
        {
            for member in joined.members {
                if let Some(member) = self.unless_given(member) {
                    self.given.insert(&member);
                    self.give(member);
                }
            }
            return;
        }
        self.clusters.push_back(joined);
        if self.clusters.len() > MOST_CLUSTERS
            && let Some(oldest) = self.clusters.pop_front()
        {
            self.release(oldest);
        }
    }

    fn release(&mut self, Cluster { hull, members, .. }: Cluster) {
        let mut members: Vec<Leaf> = members
            .into_iter()
            .filter_map(|member| self.unless_given(member))
            .collect();
        members.dedup();
        members.iter().for_each(|member| self.given.insert(member));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interval::Rational;

    /// The statuses given for two leaves, of which the first is released before the second comes.
    fn after_a_long_wait(first: Leaf, second: Leaf) -> Vec<Status> {
        let mut problem = Problem::new();
        problem.add_variable("X", Kind::Real, Interval::ENTIRE);
        let mut collector = Collector::new(&problem, &Options::default());
        collector.add(first);
        collector.advance(LONGEST_WAIT + 1);
        collector.add(second);
        collector.finish();
        let answers = std::iter::from_fn(|| collector.take());
        answers.map(|answer| answer.status).collect()
    }

    fn leaf(status: Status, lo: f64, hi: f64) -> Leaf {
        Leaf::new(status, &[Interval::new(lo, hi)])
    }

    #[test]
    fn a_released_root_is_not_proved_again() {
        use Status::{Exact, Exists, Possible, Unique};
        let (point, step) = (|| leaf(Exact, 9.0, 9.0), 1e-12);
        assert_eq!(after_a_long_wait(point(), point()), [Exact]);
        let isolated = Leaf {
            region: Some(vec![Interval::new(8.0, 10.0)]),
            ..leaf(Unique, 9.0 - step, 9.0 + step)
        };
        assert_eq!(after_a_long_wait(point(), isolated), [Exact]);
        for status in [Unique, Exists] {
            let (below, above) = (leaf(status, 9.0 - step, 9.0), leaf(status, 9.0, 9.0 + step));
            assert_eq!(after_a_long_wait(below, above), [status, Possible]);
        }
    }

    #[test]
    fn fractions_between_the_same_doubles_are_two_roots() {
        let fraction = |above: u128| Leaf {
            exact: Some(vec![
                Rational::from(above) / Rational::from(3 * 10_u128.pow(30)),
            ]),
            ..leaf(Status::Exact, 1.0 / 3.0, (1.0_f64 / 3.0).next_up())
        };
        let (third, beside) = (|| fraction(10_u128.pow(30)), fraction(10_u128.pow(30) + 1));
        assert_eq!(after_a_long_wait(third(), third()), [Status::Exact]);
        assert_eq!(after_a_long_wait(third(), beside), [Status::Exact; 2]);
    }
}
