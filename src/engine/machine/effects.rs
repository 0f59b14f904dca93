//! Effects that backtracking does not undo, made on a path whose constraints may have no solution.
//!
//! While those constraints are in the store, each answer's status speaks for them. If they are taken
//! back unproved, the effects become doubtful: whatever reads one, in any query, proves nothing.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::Machine;
use crate::engine::Partial;
use crate::engine::program::{Clause, GoalHint, PredicateId};
use crate::engine::term::Cell;
use crate::syntax::Diagnostic;
use crate::syntax::boxlog::Atom;

/// Something whose old value an effect destroys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum State {
    /// Which clauses a predicate has lost.
    Retracted(PredicateId),
    Global(Atom),
}

/// The effects that were made at one position of the store.
#[derive(Default)]
pub(super) struct Effects {
    pub position: u32,
    asserted: Vec<(PredicateId, Rc<Clause>)>,
    changed: FxHashSet<State>,
}

impl Effects {
    fn add_clause(&mut self, asserted: (PredicateId, Rc<Clause>)) {
        if self.asserted.len() == self.asserted.capacity() {
            self.asserted.retain(|(_, clause)| !clause.is_erased());
            self.asserted.reserve(self.asserted.len());
        }
        self.asserted.push(asserted);
    }
}

impl Machine {
    /// The effects of the present path, unless it rests on nothing.
    fn present_effects(&mut self) -> Option<&mut Effects> {
        if !self.store.has_assumptions() && !self.record.is_distrusted {
            return None;
        }
        let (position, effects) = (self.store.position(), &mut self.control.effects);
        if effects.last().is_none_or(|last| last.position != position) {
            effects.push(Effects {
                position,
                ..Effects::default()
            });
        }
        effects.last_mut()
    }

    pub fn note_assertion(&mut self, id: PredicateId, clause: Rc<Clause>) {
        if let Some(effects) = self.present_effects() {
            effects.add_clause((id, clause));
        }
        self.doubt_if_distrusted();
    }

    pub fn note_change(&mut self, state: State) {
        if let Some(effects) = self.present_effects() {
            effects.changed.insert(state);
        }
        self.doubt_if_distrusted();
    }

    /// No proof can redeem the effects of a query that has gone astray.
    fn doubt_if_distrusted(&mut self) {
        if self.record.is_distrusted
            && let Some(effects) = self.control.effects.pop()
        {
            self.doubt_effects(effects);
        }
    }

    fn doubt_effects(&mut self, effects: Effects) {
        for (id, clause) in effects.asserted {
            clause.is_doubtful.set(true);
            self.program.forget_shortcuts(id);
        }
        for state in effects.changed {
            if let State::Retracted(id) = state {
                self.program.forget_shortcuts(id);
            }
            self.program.doubtful.insert(state);
        }
    }

    /// The store is about to go back to `position`, so the effects made since lose their cover.
    #[cold]
    pub(super) fn uncover_effects(&mut self, position: u32) {
        let mut is_proved = false;
        let mut kept = Vec::new();
        while let Some(effects) = self.control.effects.pop_if(|last| last.position > position) {
            // A path that has a solution also proves each of its beginnings.
            if !is_proved {
                self.store.undo(effects.position);
                is_proved = !self.store.is_unproved_since(position);
                if is_proved && self.confirm_path() {
                    break;
                }
            }
            if is_proved {
                kept.push(effects);
            } else {
                self.doubt_effects(effects);
            }
        }
        self.store.undo(position);
        // What is left of the path may yet be taken back unproved.
        for effects in kept {
            if let Some(present) = self.present_effects() {
                present.changed.extend(effects.changed);
                for asserted in effects.asserted {
                    present.add_clause(asserted);
                }
            }
        }
        self.count_store_work();
    }

    /// Clears the effects so far of all doubt, if the present path is proved.
    pub(super) fn confirm_path(&mut self) -> bool {
        let is_proved = self.store.witness();
        if is_proved {
            self.control.effects.clear();
        }
        is_proved
    }

    /// The same, where it is worth the work only if an effect waits for it.
    pub(super) fn confirm_effects(&mut self) {
        if !self.control.effects.is_empty() {
            self.confirm_path();
        }
    }

    /// Control has followed something that may be wrong, and may so have missed a cut. Nothing more
    /// is proved in this query.
    pub fn distrust(&mut self) {
        self.record.is_distrusted = true;
        self.record.partial.get_or_insert(Partial::Doubtful);
    }

    /// Call it where a copy or a search cannot heed the goals that wait for a term's variables.
    #[inline]
    pub fn overlook_waiting(&mut self, term: Cell) {
        if self.heap.has_suspensions() && !self.heap.waiting_on(term).is_empty() {
            self.distrust();
            self.warn_of_waiting();
        }
    }

    pub(super) fn warn_of_waiting(&mut self) {
        self.warn(
        Diagnostic::warning("a copy, a search, a cut or a negation passes over a goal of dif/2, freeze/2 or when/2 that still waits")
            .with_help("bind its variables first, state a condition on numbers in braces, or share a variable with a lambda by `X/[Y]>>Goal`"),
    );
    }

    /// Notes a look at the clauses of a predicate, some of which may be doubtfully retracted.
    pub fn read_clauses(&mut self, id: PredicateId) {
        if self.program.doubtful.contains(&State::Retracted(id)) {
            self.distrust();
        }
    }

    /// Whether the goal being run only passes a global variable's value on to its next one.
    pub fn is_counting(&self) -> bool {
        self.program.hint(self.control.link.site) == Some(GoalHint::Counter)
    }
}
