//! Counts answers by status, and says in a sentence what the list of them promises.

use std::collections::BTreeSet;
use std::fmt;

use super::counted;
use crate::engine::{Answer, Outcome, Partial};
use crate::search::{Reason, Status, Verdict};

/// Strongest first.
pub const STATUSES: [Status; 5] = [
    Status::Exact,
    Status::Unique,
    Status::Inner,
    Status::Exists,
    Status::Possible,
];

/// How many boxes have each status.
#[derive(Clone, Copy, Default)]
pub struct Counts([u64; STATUSES.len()]);

impl Counts {
    pub fn add(&mut self, status: Status) {
        self.0[status as usize] += 1;
    }

    pub fn of(&self, status: Status) -> u64 {
        self.0[status as usize]
    }

    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let present = STATUSES.into_iter().filter(|&status| self.of(status) > 0);
        let parts: Vec<String> = present
            .map(|status| format!("{} {}", self.of(status), status.name()))
            .collect();
        out.write_str(&parts.join(", "))
    }
}

/// What the answers of one query have been so far.
#[derive(Default)]
pub struct Tally {
    counts: Counts,
    open: u64,
    optima: u64,
    /// The optima whose bounds are further apart than was asked.
    open_gaps: u64,
    /// Solutions that are images of listed ones under a symmetry.
    images: u64,
    relaxed: bool,
    reasons: BTreeSet<Reason>,
    verdicts: Vec<Verdict>,
}

impl Tally {
    pub fn add(&mut self, answer: &Answer) {
        self.counts.add(answer.status);
        self.open += u64::from(answer.open);
        self.optima += u64::from(answer.optimum.is_some());
        self.open_gaps += u64::from(answer.is_gap_open);
        self.images += answer.orbit.map_or(0, |orbit| orbit.saturating_sub(1));
        self.relaxed |= answer.relaxed;
        // The advice is on solving, which is not what a claim asks for.
        let doubt = answer.doubt.filter(|_| answer.verdict.is_none());
        self.reasons.extend(doubt.map(|doubt| doubt.reason));
        if let Some(verdict) = answer
            .verdict
            .filter(|verdict| !self.verdicts.contains(verdict))
        {
            self.verdicts.push(verdict);
        }
    }

    /// A sentence on each reason for a possible answer of which the closing one does not speak.
    pub fn advice(&self) -> impl Iterator<Item = String> {
        let is_told = |reason: &&Reason| matches!(reason, Reason::Unsolved | Reason::Assumed);
        (self.reasons.iter().filter(move |reason| !is_told(reason)))
            .map(|reason| format!("Only possible: {}. {}", reason.cause(), reason.advice()))
    }

    pub fn total(&self) -> u64 {
        self.counts.total()
    }

    /// The closing sentence. An error has none: its diagnostic speaks.
    pub fn closing(&self, outcome: &Outcome) -> Option<String> {
        let found = counted(self.total(), "answer");
        let sentence = match outcome {
            Outcome::Error(_) => return None,
            Outcome::Complete => self.promise(),
            Outcome::Stopped { pending: 0 } => {
                format!("Stopped after {found}: the search is incomplete.")
            }
            Outcome::Stopped { pending } => {
                let pending = counted(*pending, "box");
                format!(
                    "Stopped after {found}, with {pending} unexplored: the search is incomplete."
                )
            }
            Outcome::Partial(cause) => {
                let cause = match cause {
                    Partial::DroppedBoxes => "a cut or once/1 dropped boxes that were not searched",
                    Partial::Committed => {
                        "a cut, -> or \\+ acted on constraints that were not proved"
                    }
                    Partial::Doubtful => "it used results from a branch that was not proved",
                    Partial::Copied => "a copy stood in for an unknown",
                    Partial::Discarded => "forall/2 or \\+ \\+ dropped the constraints of its goal",
                    Partial::GuessedEnd => "lower_bound/1 or upper_bound/1 kept an unproved end",
                    Partial::Undecided => "prove left a claim undecided",
                    Partial::Abandoned => "no more were asked for",
                };
                format!("{found}, and there may be others (partial): {cause}.")
            }
        };
        let relaxed = if self.relaxed {
            " The equations were relaxed."
        } else {
            ""
        };
        Some(sentence + relaxed)
    }

    fn promise_of_optimum(&self) -> &'static str {
        let has_point = self.counts.of(Status::Possible) < self.total();
        match (self.open_gaps > 0, has_point) {
            (false, true) => "The bounds on the global optimum are proved.",
            (false, false) => {
                "These bounds hold for the constraints that were searched, but the answer is only possible."
            }
            (true, true) => {
                "The gap is open: the optimum lies within these bounds, and far better points may exist. \
                 The objective may be unbounded, or hard to bound near a singular point or at infinity."
            }
            (true, false) => {
                "The gap is open: no point is known to be feasible. If one is, the optimum lies within these bounds."
            }
        }
    }

    pub fn has_open_gap(&self) -> bool {
        self.open_gaps > 0
    }

    fn promise(&self) -> String {
        let (total, counts) = (self.total(), self.counts);
        let found = counted(total, "answer");
        let isolated = counts.of(Status::Exact) + counts.of(Status::Unique) == total;
        let symmetry = match self.images {
            0 => String::new(),
            images => format!(" ({} with the symmetric images)", total + images),
        };
        if total == 0 {
            "There are no solutions.".into()
        } else if let ([verdict], 1) = (&self.verdicts[..], total) {
            match verdict {
                Verdict::Proved => "The claim is proved for all values that the constraints allow.",
                Verdict::Refuted if counts.of(Status::Possible) > 0 => {
                    "The claim is false here, but the other constraints are not proved to have a solution."
                }
                Verdict::Refuted => "The claim is false: this is a counterexample.",
                Verdict::Undecided => {
                    "The claim is undecided: any counterexample lies in these domains."
                }
            }
            .into()
        } else if !self.verdicts.is_empty() {
            format!("{found}, each with its verdict.")
        } else if self.optima == total {
            self.promise_of_optimum().into()
        } else if self.open > 0 {
            "The constraints are not yet solved: any solution lies in these domains. Add solve/1 to search them.".into()
        } else if isolated {
            format!(
                "{}{symmetry}, and there are no others.",
                counted(total, "solution")
            )
        } else {
            match total {
                1 => format!("{found}{symmetry}, and there is no solution outside it."),
                _ => format!("{found}{symmetry}: {counts}. There is no solution outside them."),
            }
        }
    }
}
