//! Propagation: interval revision within a budget, and exact reasoning where values are known.

use dashu_base::BitTest;

use super::{Store, Undo};
use crate::interval::{Interval, Rational, exact};
use crate::ir::{Constraint, Dag, Kind, Node, Relation, VarId};

/// A real range must lose this share of its width to wake its constraints.
const SMALLEST_GAIN: f64 = 1e-3;

/// Work is counted in visits to a constraint, and a revision costs this many, plus its variables.
const REVISION_COST: usize = 2;

/// Each change earns this much work, divided by the number of constraints, within the bounds below:
/// small models propagate to the end, and large ones take linear time.
const EARNINGS: usize = 2_000_000;
const LEAST_EARNINGS: usize = 100;
const MOST_EARNINGS: usize = 5_000;

/// How much work may be owed: a fixed part, and enough to run through every constraint a few times.
const CREDIT: usize = 50_000;
const CREDIT_PER_CONSTRAINT: usize = 40;

/// Constraints looked at between checks of the time limit.
const STEPS_PER_CHECK: usize = 1 << 10;

/// A fraction with more bits than this stays an interval, or an iterated map would double its size
/// at each step. It is well past the 1075 bits of the least double.
const MAX_FRACTION_BITS: usize = 1 << 12;

/// A constraint on one variable that is linear in it: `variable relation limit`, or the mirror image.
pub(super) struct Linear {
    pub variable: VarId,
    pub limit: Rational,
    pub is_upper: bool,
}

pub(super) fn linear(dag: &Dag, constraint: Constraint) -> Option<Linear> {
    match dag.node(constraint.expression) {
        &Node::Variable(variable) => Some(Linear {
            variable,
            limit: Rational::ZERO,
            is_upper: true,
        }),
        Node::Sum { constant, terms } if terms.len() == 1 && !terms[0].coefficient.is_zero() => {
            let (variable, coefficient) = (dag.as_variable(terms[0].node)?, &terms[0].coefficient);
            Some(Linear {
                variable,
                limit: -constant / coefficient,
                is_upper: *coefficient > Rational::ZERO,
            })
        }
        _ => None,
    }
}

/// Whether a variable may be bound to this number.
pub(super) fn is_manageable(value: &Rational) -> bool {
    let most = if value.is_int() {
        exact::MAX_BITS
    } else {
        2 * MAX_FRACTION_BITS
    };
    value.denominator().bit_len() <= MAX_FRACTION_BITS && value.numerator().bit_len() <= most
}

fn is_worth_waking(kind: Kind, old: Interval, new: Interval) -> bool {
    if old.width().is_finite() {
        return new.width() < old.width() * (1.0 - SMALLEST_GAIN)
            || kind == Kind::Integer && new != old;
    }
    let moved = |old: f64, new: f64| {
        old != new && (old.is_infinite() || (new - old).abs() > SMALLEST_GAIN * old.abs())
    };
    moved(old.lo(), new.lo()) || moved(old.hi(), new.hi())
}

impl Store {
    /// Sets the work that the next change may cause: its earnings, and half the credit left.
    pub(super) fn allow(&mut self) {
        let earnings = (EARNINGS / self.posted.len().max(1)).clamp(LEAST_EARNINGS, MOST_EARNINGS);
        self.debt = self.debt.saturating_sub(earnings);
        self.allowance = earnings
            + (CREDIT + CREDIT_PER_CONSTRAINT * self.posted.len()).saturating_sub(self.debt) / 2;
    }

    fn charge(&mut self, cost: usize) -> bool {
        let affordable = cost <= self.allowance;
        if affordable {
            self.allowance -= cost;
            self.debt += cost;
            *self.work.get_mut() += cost;
        }
        affordable
    }

    fn wake(&mut self, variable: VarId) {
        for place in (0..self.unknowns[variable.index()].watchers.len()).rev() {
            let index = self.unknowns[variable.index()].watchers[place];
            let posted = &self.posted[index as usize];
            let (is_idle, size) = (
                !posted.dropped && !posted.queued && !posted.is_bound,
                posted.reviser.variables().len(),
            );
            if !self.charge(1) {
                return;
            }
            if is_idle && self.charge(REVISION_COST + size) {
                self.enqueue(index);
            }
        }
    }

    pub(super) fn enqueue(&mut self, index: u32) {
        self.posted[index as usize].queued = true;
        self.queue.push_back(index);
    }

    pub(super) fn abandon_work(&mut self) {
        self.clear_queues();
        self.fixed.clear();
    }

    fn clear_queues(&mut self) {
        self.queue
            .drain(..)
            .for_each(|index| self.posted[index as usize].queued = false);
        self.nearly_ground.clear();
    }

    pub(super) fn set_range(&mut self, variable: VarId, range: Interval) {
        let old = std::mem::replace(&mut self.ranges[variable.index()], range);
        if old != range {
            self.trail.push(Undo::Range(variable, old));
        }
    }

    /// Intersects a variable's range with a side; false if nothing is left.
    pub(super) fn restrict(&mut self, variable: VarId, side: Interval) -> bool {
        let old = self.range(variable);
        let new = self.kind(variable).snap(old.meet(side));
        if !new.is_empty() && new != old {
            self.set_range(variable, new);
            self.wake(variable);
            self.notice_point(variable);
        }
        !new.is_empty()
    }

    /// Gives a variable its value if its range is one point.
    pub(super) fn notice_point(&mut self, variable: VarId) {
        let range = self.range(variable);
        if range.is_point()
            && self.value(variable).is_none()
            && let Some(value) = exact::from_f64(range.lo())
        {
            self.set_value(variable, value);
        }
    }

    pub(super) fn set_value(&mut self, variable: VarId, value: Rational) {
        let unknown = &mut self.unknowns[variable.index()];
        unknown.value = Some(Box::new(value));
        for &index in &unknown.watchers {
            let posted = &mut self.posted[index as usize];
            posted.unknowns -= 1;
            if posted.unknowns <= 1 && !posted.dropped {
                self.nearly_ground.push(index);
            }
            if posted.unknowns == 0 && self.relax > 0.0 {
                self.ground.push(index);
                self.trail.push(Undo::Ground);
            }
        }
        self.trail.push(Undo::Value(variable));
        self.fixed.push(variable);
    }

    /// Gives a variable an exact value; false if it cannot take it.
    pub(super) fn fix(&mut self, variable: VarId, value: Rational) -> bool {
        if let Some(known) = self.value(variable) {
            return *known == value;
        }
        let enclosure = Interval::from_rational(&value);
        let fits = match self.kind(variable) {
            Kind::Real => true,
            Kind::Integer => value.is_int(),
            Kind::Float(format) => {
                let fits = enclosure.is_point() && !format.snap(enclosure).is_empty();
                self.misfit = (!fits).then(|| (format, value.clone()));
                fits
            }
        };
        if !fits || !enclosure.is_subset(self.range(variable)) {
            return false;
        }
        self.set_range(variable, enclosure);
        self.set_value(variable, value);
        self.wake(variable);
        true
    }

    /// Runs until nothing is left to do or the allowance or time is spent; false if a constraint is
    /// refuted.
    pub(super) fn settle(&mut self) -> bool {
        for step in 1usize.. {
            if step.is_multiple_of(STEPS_PER_CHECK) && self.limits.is_out_of_time() {
                // The constraints stay, and this much work makes the machine look at the clock.
                *self.work.get_mut() += CREDIT;
                self.clear_queues();
                break;
            }
            let holds = if let Some(index) = self.nearly_ground.pop() {
                let posted = &self.posted[index as usize];
                posted.dropped
                    || posted.unknowns > 0 && self.is_deferred(posted.constraint)
                    || self.reason_exactly(index)
            } else if let Some(index) = self.queue.pop_front() {
                self.posted[index as usize].queued = false;
                let posted = &self.posted[index as usize];
                posted.dropped || self.is_deferred(posted.constraint) || self.revise(index)
            } else {
                break;
            };
            if !holds {
                self.abandon_work();
                return false;
            }
        }
        true
    }

    fn revise(&mut self, index: u32) -> bool {
        let scratch = self.scratch.get_mut();
        let holds = self.posted[index as usize]
            .reviser
            .revise(&mut self.ranges, scratch);
        let changes = std::mem::take(&mut scratch.changes);
        self.trail.extend(
            changes
                .iter()
                .map(|change| Undo::Range(change.variable, change.old)),
        );
        let holds = holds
            && changes
                .iter()
                .all(|change| self.after_change(change.variable, change.old));
        self.scratch.get_mut().changes = changes;
        holds
    }

    fn after_change(&mut self, variable: VarId, old: Interval) -> bool {
        let kind = self.kind(variable);
        let new = kind.snap(self.range(variable));
        self.ranges[variable.index()] = new;
        // Narrowing the enclosure of a known value leaves only one of its ends, which is not the value.
        if new.is_empty()
            || self
                .value(variable)
                .is_some_and(|value| !Interval::from_rational(value).is_subset(new))
        {
            return false;
        }
        if is_worth_waking(kind, old, new) {
            self.wake(variable);
        }
        self.notice_point(variable);
        true
    }

    /// Puts the known values into a constraint with at most one other variable. That may decide it,
    /// or fix that variable.
    fn reason_exactly(&mut self, index: u32) -> bool {
        let Constraint {
            expression,
            relation,
        } = self.posted[index as usize].constraint;
        let mut dag = Dag::new();
        let copies = dag.import(&self.dag, &[expression], |dag, variable| {
            match self.value(variable) {
                Some(value) => dag.constant(value.clone()),
                None => dag.variable(variable),
            }
        });
        let constraint = Constraint {
            expression: copies[0],
            relation,
        };
        let is_deferred = self.is_deferred(self.posted[index as usize].constraint);
        let holds = match (
            self.verdict(&dag, constraint, is_deferred),
            linear(&dag, constraint),
        ) {
            (Some(holds), _) => holds,
            (
                None,
                Some(Linear {
                    variable, limit, ..
                }),
            ) if relation == Relation::Equal && is_manageable(&limit) => self.fix(variable, limit),
            _ => return true,
        };
        self.drop_constraint(index);
        holds
    }
}
