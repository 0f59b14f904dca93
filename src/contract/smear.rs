//! Which sides matter most: each constraint shares one vote among its variables, in proportion to
//! slope times width, which is known as the relative smear sum.

use super::Rows;
use crate::interval::Interval;
use crate::ir::{Problem, VarId};
use crate::passes::inline::outputs;

/// A side has this much of a vote by width alone, so that one with no slope is cut in the end.
const WIDTH_VOTE: f64 = 1e-3;
/// Stands in for an infinite width or slope.
const VAST: f64 = 1e100;

#[derive(Clone)]
pub struct Smear {
    start_widths: Vec<f64>,
    /// The constraints that only define an output, which have no vote.
    pub outputs: Vec<Option<VarId>>,
    votes: Vec<f64>,
    /// By how much more than others each side narrowed the present box when it was sliced, if any was.
    pub boosts: Vec<f64>,
    ranking: Vec<VarId>,
}

fn width(side: Interval) -> f64 {
    (side.hi() - side.lo()).min(VAST)
}

impl Smear {
    pub fn new(problem: &Problem) -> Smear {
        let mut smear = Smear {
            start_widths: Vec::new(),
            outputs: outputs(problem),
            votes: Vec::new(),
            boosts: Vec::new(),
            ranking: Vec::new(),
        };
        smear.start_from(&problem.start());
        smear
    }

    /// Sets the box that widths are compared with where there are no slopes.
    pub fn start_from(&mut self, sides: &[Interval]) {
        self.start_widths = sides
            .iter()
            .map(|&side| width(side).max(f64::MIN_POSITIVE))
            .collect();
    }

    pub fn measure(&mut self, rows: &Rows, sides: &[Interval]) {
        let left = |index: usize| (width(sides[index]) / self.start_widths[index]).max(1.0 / VAST);
        self.votes.clear();
        self.votes
            .extend((0..sides.len()).map(|index| WIDTH_VOTE * left(index)));
        for index in rows.wanted().filter(|&index| self.outputs[index].is_none()) {
            let variables = rows.variables(index);
            match rows.row(index) {
                Some(row) => vote(&mut self.votes, variables, |place, variable| {
                    row.slopes[place].mag().min(VAST) * width(sides[variable])
                }),
                None => vote(&mut self.votes, variables, |_, variable| left(variable)),
            }
        }
    }

    /// How good a side is to cut.
    pub fn merit(&self, index: usize) -> f64 {
        self.votes[index] * self.boosts.get(index).unwrap_or(&1.0)
    }

    /// The variables by their last votes, most first.
    pub fn ranking(&mut self) -> &[VarId] {
        let votes = &self.votes;
        self.ranking.clear();
        self.ranking.extend((0..votes.len() as u32).map(VarId));
        self.ranking
            .sort_unstable_by(|a, b| votes[b.index()].total_cmp(&votes[a.index()]).then(a.cmp(b)));
        &self.ranking
    }
}

#[inline]
fn vote(votes: &mut [f64], variables: &[VarId], weight: impl Fn(usize, usize) -> f64) {
    let weights = || {
        variables
            .iter()
            .enumerate()
            .map(|(place, variable)| (variable.index(), weight(place, variable.index())))
    };
    let scale = 1.0 / weights().map(|(_, weight)| weight).sum::<f64>();
    if scale.is_finite() {
        weights().for_each(|(variable, weight)| votes[variable] += weight * scale);
    }
}
