//! HC4: revising constraints until no side shrinks by much.

use std::sync::Arc;

use super::{Effort, Feature, Features};
use crate::interval::{Empty, Interval};
use crate::ir::{Kind, Problem, VarId};
use crate::kernel::{Reviser, Scratch};
use crate::passes::{combine, cse, factor, horner};
use crate::runtime::poll;

/// A side wakes its constraints when it is left with less than this share of its width.
const WAKING_SHARE: f64 = 0.99;
const THOROUGH_WAKING_SHARE: f64 = 0.999;
/// Slow convergence is cut off after this many revises for each constraint, plus the next number.
const REVISES_EACH: usize = 40;
const REVISES_EXTRA: usize = 400;
/// On a smaller box, listing the changed sides costs more than looking at all of them.
const TRACKED_FROM: usize = 96;
/// Nanoseconds of bookkeeping around one revise.
const REVISE_OVERHEAD: u32 = 12;
/// Work is polled for in lots of this size, which keeps that out of the inner loop.
pub(super) const POLLED_WORK: u64 = 100_000;

/// The part that threads share.
pub(super) struct Network {
    pub revisers: Vec<Reviser>,
    /// For each variable, its constraints as words of a bit set: `watchers[starts[v]..starts[v + 1]]`.
    watchers: Vec<(u32, u64)>,
    starts: Vec<u32>,
    /// The first of those words for each variable, which is all of them in a small network.
    pub first_words: Vec<u64>,
    kinds: Vec<Kind>,
    pub all_real: bool,
}

/// Works on a box of the problem's variables followed by auxiliary ones.
#[derive(Clone)]
pub struct Propagator {
    network: Arc<Network>,
    agenda: Vec<u64>,
    scratch: Scratch,
    /// On a large box, the variables that the last call changed.
    touched: Option<Vec<VarId>>,
    work: u64,
    /// How much of the work has been polled for.
    polled: u64,
    pub share: f64,
}

impl Propagator {
    pub fn new(problem: &Problem, features: Features, effort: Effort) -> Propagator {
        let mut form = problem.clone();
        let nested = if features.has(Feature::Horner) {
            horner::horner_forms(&mut form)
        } else {
            Vec::new()
        };
        form.constraints.extend(nested);
        if features.has(Feature::Cse) {
            let differences = combine::differences(&mut form);
            form.constraints.extend(differences);
            factor::factor_sums(&mut form);
            form = cse::share(&form).problem;
        }
        let kinds: Vec<Kind> = form
            .variables
            .iter()
            .map(|variable| variable.kind)
            .collect();
        let is_whole = |variable: VarId| kinds[variable.index()] == Kind::Integer;
        let revisers: Vec<Reviser> = (form.constraints.iter())
            .map(|&constraint| {
                Reviser::thorough(&form.dag, constraint, &is_whole, features.has(Feature::Jit))
            })
            .collect();
        let mut words: Vec<Vec<(u32, u64)>> = vec![Vec::new(); kinds.len()];
        for (reviser, index) in revisers.iter().zip(0_u32..) {
            for variable in reviser.variables() {
                let words = &mut words[variable.index()];
                match words.last_mut() {
                    Some((word, bits)) if *word == index / 64 => *bits |= 1 << (index % 64),
                    _ => words.push((index / 64, 1 << (index % 64))),
                }
            }
        }
        let mut starts = vec![0];
        words
            .iter()
            .for_each(|words| starts.push(starts[starts.len() - 1] + words.len() as u32));
        let agenda = vec![0; revisers.len().div_ceil(64).max(1)];
        let all_real = kinds.iter().all(|&kind| kind == Kind::Real);
        let network = Network {
            revisers,
            watchers: words.concat(),
            first_words: words
                .iter()
                .map(|words| words.first().map_or(0, |&(_, bits)| bits))
                .collect(),
            starts,
            kinds,
            all_real,
        };
        Propagator {
            touched: (network.kinds.len() >= TRACKED_FROM).then(Vec::new),
            network: Arc::new(network),
            agenda,
            scratch: Scratch::default(),
            work: 0,
            polled: 0,
            share: match effort {
                Effort::Economical => WAKING_SHARE,
                Effort::Thorough => THOROUGH_WAKING_SHARE,
            },
        }
    }

    /// The number of sides in a box, the auxiliary ones included.
    pub fn dimension(&self) -> usize {
        self.network.kinds.len()
    }

    pub fn kind(&self, variable: VarId) -> Kind {
        self.network.kinds[variable.index()]
    }

    pub(super) fn network(&self) -> &Arc<Network> {
        &self.network
    }

    pub fn revisers(&self) -> &[Reviser] {
        &self.network.revisers
    }

    /// About how many nanoseconds all calls so far took, counted and not timed.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Makes `sides` a full box from the problem's own sides, with the auxiliary ones unbounded.
    pub fn extend(&self, own: &[Interval], sides: &mut Vec<Interval>) {
        sides.clear();
        sides.extend_from_slice(own);
        sides.resize(self.dimension(), Interval::ENTIRE);
    }

    /// Revises every constraint, and on from there.
    pub fn propagate(&mut self, sides: &mut [Interval]) -> Result<(), Empty> {
        let count = self.network.revisers.len();
        for (word, first) in self.agenda.iter_mut().zip((0..count).step_by(64)) {
            *word = u64::MAX >> (64 - (count - first).min(64));
        }
        self.run(sides)
    }

    /// Propagates a change to one side.
    #[inline]
    pub fn propagate_from(&mut self, sides: &mut [Interval], variable: VarId) -> Result<(), Empty> {
        self.network.wake(variable, &mut self.agenda);
        let consistent = self.run(sides);
        self.touched
            .iter_mut()
            .for_each(|touched| touched.push(variable));
        consistent
    }

    /// After `propagate_from`, every variable that it changed, perhaps repeated, if the box is large.
    pub fn touched(&self) -> Option<&[VarId]> {
        self.touched.as_deref()
    }

    /// Propagates the changes by which `sides` differ from the start of them that `before` holds.
    pub fn propagate_since(
        &mut self,
        sides: &mut [Interval],
        before: &[Interval],
    ) -> Result<(), Empty> {
        for ((side, old), variable) in sides.iter_mut().zip(before).zip((0..).map(VarId)) {
            if side != old {
                *side = self.network.kinds[variable.index()].snap(*side);
                if side.is_empty() {
                    self.agenda.fill(0);
                    return Err(Empty);
                }
                self.network.wake(variable, &mut self.agenda);
            }
        }
        self.run(sides)
    }

    /// Takes the constraints of the agenda in turn, round and round.
    fn run(&mut self, sides: &mut [Interval]) -> Result<(), Empty> {
        let (network, agenda) = (&*self.network, &mut self.agenda[..]);
        self.touched.iter_mut().for_each(Vec::clear);
        let share = self.share;
        let mut budget = REVISES_EACH * network.revisers.len() + REVISES_EXTRA;
        let mut turns = Turns::default();
        let consistent = loop {
            let Some(index) = turns.next(agenda) else {
                return Ok(());
            };
            let reviser = &network.revisers[index];
            self.work += u64::from(reviser.cost() + REVISE_OVERHEAD);
            if self.work > self.polled + POLLED_WORK {
                poll((self.work - std::mem::replace(&mut self.polled, self.work)) as usize);
            }
            let consistent = reviser.revise_then(sides, &mut self.scratch, |change, side| {
                let discrete =
                    !network.all_real && network.kinds[change.variable.index()] != Kind::Real;
                if discrete {
                    *side = network.kinds[change.variable.index()].snap(*side);
                }
                let worthwhile = discrete | shrank(change.old, *side, share);
                match agenda {
                    // Whether a side shrank enough is a coin toss, so with one word this does not branch.
                    [only] => {
                        *only |= network.first_words[change.variable.index()]
                            & u64::from(worthwhile).wrapping_neg()
                    }
                    _ if worthwhile => network.wake(change.variable, agenda),
                    _ => {}
                }
            });
            if let Some(touched) = &mut self.touched {
                touched.extend(self.scratch.changes.iter().map(|change| change.variable));
            }
            if !consistent {
                break false;
            }
            if network.all_real && reviser.is_idempotent() {
                agenda[index / 64] &= !(1 << (index % 64));
            }
            budget -= 1;
            if budget == 0 {
                break true;
            }
        };
        agenda.fill(0);
        Empty::unless(consistent)
    }
}

/// Goes round and round a bit set of constraints.
#[derive(Default)]
pub(super) struct Turns {
    word: usize,
    /// The bits of that word which have had their turn.
    passed: u64,
}

impl Turns {
    /// Takes the next constraint off the agenda.
    #[inline(always)]
    pub fn next(&mut self, agenda: &mut [u64]) -> Option<usize> {
        for _ in 0..=agenda.len() {
            let waiting = agenda[self.word] & !self.passed;
            if waiting != 0 {
                let bit = waiting.trailing_zeros();
                self.passed = !(!1 << bit);
                agenda[self.word] &= !(1 << bit);
                return Some(64 * self.word + bit as usize);
            }
            self.passed = 0;
            self.word = if self.word + 1 == agenda.len() {
                0
            } else {
                self.word + 1
            };
        }
        None
    }
}

impl Network {
    #[inline]
    pub fn wake(&self, variable: VarId, agenda: &mut [u64]) {
        let span =
            self.starts[variable.index()] as usize..self.starts[variable.index() + 1] as usize;
        for &(word, bits) in &self.watchers[span] {
            agenda[word as usize] |= bits;
        }
    }
}

/// Whether a change is worth passing on. An unbounded side counts when a bound becomes finite or
/// passes zero, but not when one merely runs off toward infinity.
#[inline]
fn shrank(old: Interval, new: Interval, share: f64) -> bool {
    let width = new.hi() - new.lo();
    if width < f64::INFINITY {
        return width < share * (old.hi() - old.lo());
    }
    let facts = |side: Interval| {
        (
            side.lo().is_finite(),
            side.hi().is_finite(),
            side.contains(0.0),
            side.lo() < 0.0,
            side.hi() > 0.0,
        )
    };
    facts(old) != facts(new)
}
