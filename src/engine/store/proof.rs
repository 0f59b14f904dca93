//! What is proved of the store, and what is only assumed.
//!
//! An answer of a search covers its constraints with a proof. Any later change to its variables that
//! is not entailed voids the proof, and is an assumption: control that commits to one is reported.

use rustc_hash::FxHashMap;

use super::{Part, Store, Undo};
use crate::engine::program::Site;
use crate::engine::term::Snapshot;
use crate::interval::Interval;
use crate::ir::{Kind, VarId};
use crate::search::{Answer, Options, Status};

/// The relative width up to which a defined variable counts as solved: that of a search's answers.
const SOLVED_WIDTH: f64 = Options::PRECISION;

pub(super) struct Proof {
    status: Status,
    /// Whether its box holds no second solution.
    at_most_one: bool,
    pub valid: bool,
    /// Its constraints are not in the store, so nothing can prove it again.
    detached: bool,
    /// The proofs that it extends. A change to its variables reaches theirs, and voids them too.
    premises: Vec<u32>,
}

pub(super) struct Assumption {
    position: u32,
    subject: Subject,
}

enum Subject {
    /// The oldest variable that a change touched, and whether the change was a posted constraint.
    Variable(VarId, bool),
    /// A constraint without variables that could not be decided.
    Constraint(u32),
    /// Unproved constraints have been taken for true, and are gone from the store.
    Doubt,
}

impl Store {
    fn add_proof(&mut self, status: Status, detached: bool, premises: Vec<u32>) -> Option<u32> {
        self.proofs.push(Proof {
            status,
            at_most_one: matches!(status, Status::Exact | Status::Unique),
            valid: true,
            detached,
            premises,
        });
        self.trail.push(Undo::Proof);
        Some(self.proofs.len() as u32 - 1)
    }

    fn cover_variable(&mut self, variable: VarId, proof: Option<u32>) {
        let old = std::mem::replace(&mut self.unknowns[variable.index()].proof, proof);
        self.trail.push(Undo::VariableProof(variable, old));
    }

    fn cover_constraint(&mut self, index: u32, proof: Option<u32>) {
        let old = std::mem::replace(&mut self.posted[index as usize].proof, proof);
        self.trail.push(Undo::ConstraintProof(index, old));
    }

    fn proved(&self, proof: Option<u32>) -> Option<Status> {
        proof
            .map(|index| &self.proofs[index as usize])
            .filter(|proof| proof.valid)
            .map(|proof| proof.status)
    }

    fn void_proofs(&mut self, variables: &[VarId]) {
        let mut pending: Vec<u32> = variables
            .iter()
            .filter_map(|variable| self.unknowns[variable.index()].proof)
            .collect();
        while let Some(index) = pending.pop() {
            let proof = &mut self.proofs[index as usize];
            if std::mem::replace(&mut proof.valid, false) {
                pending.extend(&proof.premises);
                self.trail.push(Undo::Void(index));
                if proof.detached {
                    self.doubt();
                }
            }
        }
    }

    fn add_assumption(&mut self, subject: Subject) {
        self.assumptions.push(Assumption {
            position: self.position(),
            subject,
        });
        self.trail.push(Undo::Assumption);
    }

    /// Notes a change to these variables that the store did not entail.
    pub(super) fn assume(&mut self, variables: &[VarId], is_posted: bool) {
        self.void_proofs(variables);
        let newest = || Subject::Constraint(self.posted.len() as u32 - 1);
        self.add_assumption(
            variables
                .iter()
                .min()
                .map_or_else(newest, |&oldest| Subject::Variable(oldest, is_posted)),
        );
    }

    /// From here on, nothing is more than possible.
    pub fn doubt(&mut self) {
        self.add_assumption(Subject::Doubt);
    }

    /// An equation has defined a new variable from others. If each of those is proved and it is narrow,
    /// it is solved too.
    pub(super) fn extend_proofs(&mut self, index: u32, defined: VarId, variables: &[VarId]) {
        let premises = variables
            .iter()
            .filter(|&&variable| variable != defined)
            .map(|variable| self.unknowns[variable.index()].proof);
        let premises: Option<Vec<u32>> = premises
            .map(|proof| {
                proof
                    .filter(|_| matches!(self.proved(proof), Some(Status::Unique | Status::Exists)))
            })
            .collect();
        let range = self.range(defined);
        match premises {
            Some(premises)
                if range.is_bounded()
                    && (premises.is_empty()
                        || range.width() <= SOLVED_WIDTH * range.mag().max(1.0)) =>
            {
                let status = premises
                    .iter()
                    .map(|&premise| self.proofs[premise as usize].status)
                    .fold(Status::Unique, Status::and);
                let proof = self.add_proof(status, false, premises);
                self.cover_variable(defined, proof);
                self.cover_constraint(index, proof);
            }
            _ => self.void_proofs(variables),
        }
    }

    /// Takes an answer of a search over a part. If `relaxed`, it does not claim the constraints as they are.
    pub fn accept(&mut self, part: &Part, answer: &Answer, relaxed: bool) {
        self.void_proofs(&part.variables);
        let proof = self.add_proof(answer.status, relaxed, Vec::new());
        if let (Some(newest), Some(doubt)) = (self.proofs.last_mut(), answer.doubt) {
            newest.at_most_one = doubt.at_most_one;
        }
        for &index in &part.constraints {
            if relaxed || answer.status == Status::Exact {
                self.drop_constraint(index);
            } else {
                self.cover_constraint(index, proof);
            }
        }
        for (place, &variable) in part.variables.iter().enumerate() {
            self.confine(variable, self.kind(variable), answer.sides[place]);
            self.cover_variable(variable, proof);
            match &answer.exact {
                Some(values) => self.set_value(variable, values[place].clone()),
                None => self.notice_point(variable),
            }
        }
        // The search has already reasoned exactly about its answer.
        self.nearly_ground.clear();
        match part.variables.iter().min() {
            _ if answer.status != Status::Possible => {}
            Some(&oldest) if !relaxed => self.add_assumption(Subject::Variable(oldest, true)),
            _ => self.doubt(),
        }
    }

    /// Whether a search over a part could only find again the answer that an earlier one proved.
    pub fn is_solved(&self, part: &Part) -> bool {
        part.variables
            .iter()
            .all(|&variable| self.is_one_number(variable))
            && part
                .constraints
                .iter()
                .all(|&index| self.status_of(index).is_some())
    }

    /// Whether a variable's range is proved to hold exactly one value of it.
    pub(super) fn is_one_number(&self, variable: VarId) -> bool {
        self.proved(self.unknowns[variable.index()].proof) == Some(Status::Unique)
    }

    /// What is known of a constraint, or `None` if it is open. `Exact` adds nothing to a status.
    fn status_of(&self, index: u32) -> Option<Status> {
        let posted = &self.posted[index as usize];
        if posted.dropped {
            return Some(Status::Exact);
        }
        self.proved(posted.proof)
            .or_else(|| match posted.reviser.variables() {
                _ if self.decide(posted) == Some(true) => Some(Status::Exact),
                &[variable]
                    if posted.is_bound
                        && self.kind(variable) == Kind::Real
                        && self.value(variable).is_none() =>
                {
                    let verdict = self.holds_at(posted.constraint, self.range(variable).mid());
                    (verdict == Some(true)).then_some(Status::Exists)
                }
                _ => None,
            })
    }

    /// The status of the whole store, given the variables that an answer shows, and whether any
    /// constraint is open.
    pub fn status(&self, shown: &[VarId]) -> (Status, bool) {
        let mut status = Status::Exact;
        for index in 0..self.posted.len() as u32 {
            match self.status_of(index) {
                Some(own) => status = status.and(own),
                None => return (Status::Possible, true),
            }
        }
        if self
            .assumptions
            .iter()
            .any(|assumption| matches!(assumption.subject, Subject::Doubt))
        {
            return (Status::Possible, false);
        }
        let own = |variable: &VarId| {
            self.proved(self.unknowns[variable.index()].proof)
                .unwrap_or(Status::Inner)
        };
        (shown.iter().map(own).fold(status, Status::and), false)
    }

    /// Whether these variables have at most one value together.
    pub fn is_at_most_one(&self, shown: &[VarId]) -> bool {
        !shown.is_empty()
            && shown.iter().all(|variable| {
                let proof = self.unknowns[variable.index()]
                    .proof
                    .map(|index| &self.proofs[index as usize]);
                proof.is_some_and(|proof| proof.valid && proof.at_most_one)
            })
    }

    fn assumptions_since(&self, position: u32) -> impl Iterator<Item = &Subject> {
        self.assumptions
            .iter()
            .rev()
            .take_while(move |assumption| assumption.position >= position)
            .map(|assumption| &assumption.subject)
    }

    pub(super) fn is_unproved(&self, index: u32) -> bool {
        self.status_of(index)
            .is_none_or(|status| status == Status::Possible)
    }

    /// Whether what was assumed since a position may have no solution.
    pub fn is_unproved_since(&self, position: u32) -> bool {
        let is_unproved = |index| self.is_unproved(index);
        let mut touched = Vec::new();
        for subject in self.assumptions_since(position) {
            self.work.update(|work| work + 1);
            match *subject {
                // While a model is being built, the newest assumption settles it.
                Subject::Variable(variable, _)
                    if touched.is_empty() && self.live_watchers(variable).any(is_unproved) =>
                {
                    return true;
                }
                Subject::Variable(variable, _) => touched.push(variable),
                Subject::Constraint(index) if !is_unproved(index) => {}
                Subject::Constraint(_) | Subject::Doubt => return true,
            }
        }
        !touched.is_empty() && self.any_connected(&touched, is_unproved)
    }

    /// Whether what was assumed since a position has ruled out values that another choice might allow.
    pub fn is_restricted_since(&self, position: u32) -> bool {
        self.assumptions_since(position)
            .any(|subject| match *subject {
                Subject::Variable(variable, is_posted) => {
                    let unknown = &self.unknowns[variable.index()];
                    unknown.born < position
                        || is_posted
                            && unknown.value.is_none()
                            && self.proved(unknown.proof).is_none()
                }
                Subject::Constraint(_) | Subject::Doubt => false,
            })
    }

    /// Whether all that was assumed since a position is that something doubtful is true.
    pub fn is_only_doubted_since(&self, position: u32) -> bool {
        self.assumptions_since(position)
            .all(|subject| matches!(subject, Subject::Doubt))
    }

    /// Whether anything has been assumed since the store was last known to have a solution.
    pub fn has_assumptions(&self) -> bool {
        self.assumptions_since(self.witnessed).next().is_some()
    }

    /// Whether the store is proved to have a solution. Each state on the way to it then has one
    /// too, which backtracking does not forget.
    pub fn witness(&mut self) -> bool {
        let is_proved = !self.has_assumptions() || !self.is_unproved_since(0);
        if is_proved && !self.finding.relaxed {
            self.witnessed = self.position();
            self.confirm_ends();
        }
        is_proved
    }

    /// Whether a search, or a definition from what one found, accounts for a variable's range.
    pub fn is_searched(&self, variable: VarId) -> bool {
        self.proved(self.unknowns[variable.index()].proof).is_some()
    }

    /// The variables made before `born` that have been constrained since `position`.
    pub fn constrained_since(&self, position: u32, born: u32) -> impl Iterator<Item = VarId> {
        self.assumptions_since(position)
            .filter_map(move |subject| match *subject {
                Subject::Variable(variable, _) if self.unknowns[variable.index()].born < born => {
                    Some(variable)
                }
                _ => None,
            })
    }

    /// Whether a variable is a copy that has left unsolved constraints behind.
    pub fn has_lost_constraints(&self, variable: VarId) -> bool {
        self.unknowns[variable.index()].proof.is_some_and(|index| {
            let proof = &self.proofs[index as usize];
            proof.detached && proof.status == Status::Possible
        })
    }

    /// The goal that made a variable as a copy of an unsolved one.
    pub fn copied_by(&self, variable: VarId) -> Option<Site> {
        self.unknowns[variable.index()].copied_by
    }

    /// The enclosure of a variable that stands for one number whose constraints are gone, such as an
    /// optimum or the copy of a root. It is a constant to later constraints: no search may choose it.
    pub fn parameter(&self, variable: VarId) -> Option<Interval> {
        let proof = &self.proofs[self.unknowns[variable.index()].proof? as usize];
        (proof.valid && proof.detached && proof.status == Status::Unique)
            .then(|| self.range(variable))
    }

    /// Makes a variable the [parameter](Self::parameter) with this enclosure, if its domain and its
    /// constraints allow all of that.
    pub fn make_parameter(&mut self, variable: VarId, value: Interval) -> bool {
        let side = |other| {
            if other == variable {
                value
            } else {
                self.range(other)
            }
        };
        let holds = |&index: &u32| {
            let constraint = self.posted[index as usize].constraint;
            let images = self.dag.images([constraint.expression], side);
            images[&constraint.expression].decide(constraint.relation) == Some(true)
        };
        let watchers: Vec<u32> = self.live_watchers(variable).collect();
        let fits = self.kind(variable) == Kind::Real
            && value.is_subset(self.range(variable))
            && watchers.iter().all(holds);
        if fits {
            self.assume(&[variable], false);
            watchers
                .into_iter()
                .for_each(|index| self.drop_constraint(index));
            self.confine(variable, Kind::Real, value);
            let proof = self.add_proof(Status::Unique, true, Vec::new());
            self.cover_variable(variable, proof);
        }
        fits
    }

    /// What the goal at `site` keeps of each variable that it copies. The variables made before
    /// position `outer` live on beside their copies.
    pub fn snapshots(&self, site: Site, outer: u32) -> impl FnMut(VarId) -> Snapshot {
        // The variables of a long constraint would each decide it again.
        let mut statuses = FxHashMap::default();
        move |variable| {
            let snapshot = self.snapshot(variable, |index| {
                *statuses
                    .entry(index)
                    .or_insert_with(|| self.status_of(index))
            });
            let is_cut_off = !self.is_searched(variable)
                && (self.unknowns[variable.index()].born < outer
                    || snapshot.status == Some(Status::Possible));
            Snapshot {
                copied_by: self.copied_by(variable).or(is_cut_off.then_some(site)),
                ..snapshot
            }
        }
    }

    fn snapshot(
        &self,
        variable: VarId,
        mut status_of: impl FnMut(u32) -> Option<Status>,
    ) -> Snapshot {
        let proof = self.unknowns[variable.index()].proof;
        let lost = proof.is_some_and(|index| {
            self.proofs[index as usize].detached && !self.proofs[index as usize].valid
        });
        let own = if lost {
            Status::Possible
        } else {
            self.proved(proof).unwrap_or(Status::Exact)
        };
        let status = self
            .live_watchers(variable)
            .try_fold(own, |status, index| Some(status.and(status_of(index)?)))
            .unwrap_or(Status::Possible);
        Snapshot {
            status: Some(status).filter(|status| !matches!(status, Status::Exact | Status::Inner)),
            ..self.bare_snapshot(variable)
        }
    }

    /// A variable's domain, without a word on its constraints.
    pub fn bare_snapshot(&self, variable: VarId) -> Snapshot {
        Snapshot {
            kind: self.kind(variable),
            range: self.range(variable),
            status: None,
            copied_by: None,
        }
    }

    /// A new variable from a copy.
    pub fn restore(&mut self, snapshot: Snapshot) -> VarId {
        let variable = self.add_variable();
        self.confine(variable, snapshot.kind, snapshot.range);
        self.unknowns[variable.index()].copied_by = snapshot.copied_by;
        if let Some(status) = snapshot.status {
            let proof = self.add_proof(status, true, Vec::new());
            self.cover_variable(variable, proof);
        }
        variable
    }
}
