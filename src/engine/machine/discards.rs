//! Goals that take back the constraints which a model may have meant to keep.

use super::{Bag, Machine};
use crate::engine::Partial;
use crate::engine::program::{GoalHint, Site};
use crate::engine::term::Cell;
use crate::ir::VarId;
use crate::syntax::Diagnostic;
use crate::syntax::boxlog::Atom;

pub fn dropped_constraints(message: impl Into<String>) -> Diagnostic {
    Diagnostic::warning(message.into())
        .with_help("to keep constraints, use foreach/2, as in `foreach(member(Y, Ys), { X >= Y })`")
}

impl Machine {
    /// The unsolved variables older than the choice `outer` that were constrained since the choice
    /// `inner`. Each comes with whether it was plain before.
    fn constrained_since(&self, outer: usize, inner: usize) -> impl Iterator<Item = (bool, VarId)> {
        let (outer, inner) = (&self.control.choices[outer], &self.control.choices[inner]);
        let declared = self.store.constrained_since(inner.store, outer.store);
        let plain = self.heap.constrained_since(inner.heap, outer.heap);
        declared
            .map(|variable| (false, variable))
            .chain(plain.map(|variable| (true, variable)))
            .filter(|&(_, variable)| !self.store.is_searched(variable))
    }

    /// What has happened since the choice `inner` is about to be undone. Only the variables older
    /// than the choice `outer` can be missed afterwards.
    #[cold]
    pub(super) fn check_discard(&mut self, outer: usize, inner: usize, site: Site) {
        if self.constrained_since(outer, inner).next().is_none() {
            return;
        }
        if self
            .store
            .is_restricted_since(self.control.choices[inner].store)
        {
            self.record.partial.get_or_insert(Partial::Discarded);
        }
        let is_negation = self
            .program
            .site(site)
            .is_some_and(|(_, goal)| goal.name == Atom::NOT);
        let message =
            |name| format!("{name} only tests its goal, and drops the constraints that it posts");
        self.warn_at(
            site.or(self.control.current.link.site),
            || match is_negation {
                true => Diagnostic::warning(message("`\\+ \\+`"))
                    .with_help("to keep them, call the goal without `\\+ \\+`"),
                false => dropped_constraints(message("forall/2")),
            },
        );
    }

    /// A `findall` has a solution, of which it keeps only this term.
    pub(super) fn check_collection(&mut self, bag: &Bag, term: Cell) {
        // Libraries probe in this way on purpose, and so does a goal that uses what it collects.
        let (Some(GoalHint::Unread { is_self_contained }), Some((_, goal))) =
            (self.program.hint(bag.site), self.program.site(bag.site))
        else {
            return;
        };
        let is_lost = self
            .constrained_since(bag.choice, bag.choice)
            .filter(|&(was_plain, _)| !(was_plain && is_self_contained))
            .map(|(_, variable)| self.heap.resolve(Cell::unknown(variable)))
            .find(|variable| variable.is_variable())
            .is_some_and(|variable| !self.heap.variables(term).contains(&variable));
        if is_lost {
            let name = self.functor_text(goal);
            self.warn_at(bag.site, || {
                dropped_constraints(format!("{name} drops the constraints that its goal posts"))
            });
        }
    }
}
