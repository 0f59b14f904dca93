//! Which fractional integer to branch on: reliability branching, after Achterberg, Koch and Martin.
//!
//! A pseudocost is how far the bound has risen, on average, for each unit that a variable was pushed. Until
//! it rests on enough branches, both children are tried in the relaxation, which also proves bounds for them.

use serde::{Deserialize, Serialize};

use crate::interval::{Empty, Interval, boxes};
use crate::relax::lp::is_fractional;
use crate::relax::lp::{Program, Side};

/// So many branches in each direction make a pseudocost reliable.
const RELIABLE: f32 = 1.0;
/// Trying ends after so many candidates in a row that were no better.
const LOOKAHEAD: usize = 6;
const MOST_PIVOTS: usize = 40;
/// A gain counts as at least this share of the average, so that the other child's gain decides.
const LEAST_GAIN: f64 = 1e-4;

/// The whole numbers below a fraction, and those above it.
pub fn whole_halves(x: f64) -> [Interval; 2] {
    [
        Interval::new(f64::NEG_INFINITY, x.floor()),
        Interval::new(x.ceil(), f64::INFINITY),
    ]
}

/// The branch that made a box.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Origin {
    variable: u32,
    is_up: bool,
    distance: f32,
    /// The bound before it.
    level: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Average {
    sum: f32,
    count: f32,
}

impl Average {
    fn add(&mut self, other: Average) {
        self.sum += other.sum;
        self.count += other.count;
    }

    fn value(self) -> Option<f64> {
        (self.count > 0.0).then(|| f64::from(self.sum / self.count))
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Pseudocosts {
    /// Down and then up, for each variable.
    known: Vec<Average>,
    all: Average,
    /// What a fork has learnt, by place in `known`.
    news: Option<Vec<(usize, Average)>>,
}

/// Where to split, and for the lower and the upper child its origin and a bound on its level.
pub struct Branch {
    pub variable: usize,
    pub at: f64,
    pub children: [(Origin, f64); 2],
}

impl Pseudocosts {
    pub fn fork(&self) -> Pseudocosts {
        Pseudocosts {
            known: self.known.clone(),
            all: self.all,
            news: Some(Vec::new()),
        }
    }

    pub fn join(&mut self, fork: &Pseudocosts) {
        fork.news
            .iter()
            .flatten()
            .for_each(|&(place, sample)| self.add(place, sample));
    }

    fn add(&mut self, place: usize, sample: Average) {
        self.known
            .resize(self.known.len().max(place + 1), Average::default());
        self.known[place].add(sample);
        self.all.add(sample);
        self.news
            .iter_mut()
            .for_each(|news| news.push((place, sample)));
    }

    /// Learns that a branch has brought the bound to `level`.
    pub fn record(&mut self, origin: Origin, level: f64) {
        let sum = (level - origin.level).max(0.0) as f32 / origin.distance;
        if sum.is_finite() {
            self.add(
                2 * origin.variable as usize + usize::from(origin.is_up),
                Average { sum, count: 1.0 },
            );
        }
    }

    fn of(&self, origin: Origin) -> Average {
        let place = 2 * origin.variable as usize + usize::from(origin.is_up);
        self.known.get(place).copied().unwrap_or_default()
    }

    fn estimate(&self, origin: Origin) -> f64 {
        self.of(origin).value().or(self.all.value()).unwrap_or(1.0) * f64::from(origin.distance)
    }

    fn score(&self, gains: [f64; 2]) -> f64 {
        let least = LEAST_GAIN * self.all.value().filter(|&value| value > 0.0).unwrap_or(1.0);
        gains[0].max(least) * gains[1].max(least)
    }

    /// The best branch on one of `integers`, if any is fractional at the optimum of a box's program. What the
    /// trials prove narrows the box, whose last side is the level, and adds to `work`.
    pub fn choose(
        &mut self,
        program: &Program,
        integers: &[usize],
        sides: &mut [Interval],
        work: &mut u64,
    ) -> Result<Option<Branch>, Empty> {
        let level = program.value(sides.len() - 1);
        let branch = |&variable: &usize| {
            let (x, side) = (program.value(variable), sides[variable]);
            let origin = |is_up: bool, whole: f64| {
                (
                    Origin {
                        variable: variable as u32,
                        is_up,
                        distance: (x - whole).abs() as f32,
                        level,
                    },
                    f64::NEG_INFINITY,
                )
            };
            (is_fractional(x) && side.contains(x)).then(|| Branch {
                variable,
                at: x,
                children: [origin(false, x.floor()), origin(true, x.ceil())],
            })
        };
        let scored = |branch: Branch| {
            (
                self.score(branch.children.map(|child| self.estimate(child.0))),
                branch,
            )
        };
        let mut candidates: Vec<(f64, Branch)> =
            integers.iter().filter_map(branch).map(scored).collect();
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut best, mut idle, is_alone) = (None::<(f64, Branch)>, 0, candidates.len() == 1);
        for (mut score, mut branch) in candidates {
            let is_reliable = branch
                .children
                .iter()
                .all(|child| self.of(child.0).count >= RELIABLE);
            if !is_reliable && !is_alone {
                if idle >= LOOKAHEAD {
                    continue;
                }
                self.try_children(program, &mut branch, sides, work)?;
                if branch.children.iter().any(|child| child.1 == f64::INFINITY) {
                    return Ok(Some(branch));
                }
                score = self.score(branch.children.map(|child| child.1 - level));
                idle += 1;
            }
            if best.as_ref().is_none_or(|best| score > best.0) {
                (best, idle) = (Some((score, branch)), 0);
            }
        }
        Ok(best.map(|best| best.1))
    }

    fn try_children(
        &mut self,
        program: &Program,
        branch: &mut Branch,
        sides: &mut [Interval],
        work: &mut u64,
    ) -> Result<(), Empty> {
        let (level, mut hull) = (sides.len() - 1, vec![Interval::EMPTY; sides.len()]);
        let halves = whole_halves(branch.at);
        for ((origin, bound), half) in branch.children.iter_mut().zip(halves) {
            let (mut trial, half) = (
                program.clone(),
                program.bounds()[branch.variable].meet(half),
            );
            let result = Empty::unless(!half.is_empty()).and_then(|()| {
                trial.set_bounds(branch.variable, half);
                trial.optimise_within(level, Side::Lower, MOST_PIVOTS)
            });
            *work += trial.work() - program.work();
            *bound = result.map_or(f64::INFINITY, |()| trial.bounds()[level].lo());
            self.record(*origin, bound.min(sides[level].hi()));
            if result.is_ok() {
                boxes::widen(&mut hull, trial.bounds());
            }
        }
        boxes::narrow(sides, &hull)
    }
}
