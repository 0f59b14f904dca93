//! Copying terms, and noticing when a model takes the copy of an unknown for the unknown.
//!
//! A copy that the program can name, as in `Job-Start`, is meant as a new variable. One that occurs
//! only inside arithmetic is noted, and reported if that very arithmetic gets into the store.

use rustc_hash::FxHashSet;

use super::{Bag, Machine};
use crate::engine::Partial;
use crate::engine::constraints::Operation;
use crate::engine::program::Site;
use crate::engine::term::{Cell, Stored, Suspicion, View};
use crate::search::Status;
use crate::syntax::Diagnostic;
use crate::syntax::boxlog::Atom;

/// How easily a program gets at a part of a term.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exposure {
    Operand,
    /// A whole side of a relation.
    Side,
    /// Beside a `-` or a `/` that may make a pair.
    Paired,
    Bare,
}

/// A variable's most exposed occurrence, and the place of that.
type Occurrence = (Exposure, usize);

impl Machine {
    /// The occurrence of each variable from the slot `first` on, in the last term of `stored`.
    fn occurrences(&self, stored: &Stored, root: usize, first: usize) -> Vec<Occurrence> {
        let mut found = vec![(Exposure::Operand, root); stored.variables - first];
        if found.is_empty() {
            return found;
        }
        // A compound's arguments come after it.
        let mut exposures = vec![Exposure::Bare; stored.cells.len() - root];
        for place in root..stored.cells.len() {
            let exposure = exposures[place - root];
            if let Some(slot) = stored.slot(place) {
                let best = &mut found[slot - first];
                if best.1 == root || exposure > best.0 {
                    *best = (exposure, place);
                }
            } else if let Some((name, arguments)) = stored.callable(place)
                && !arguments.is_empty()
            {
                let inner = match (name, arguments.len()) {
                    (Atom::CONS, _) if exposure == Exposure::Operand => exposure,
                    (Atom::CONS | Atom::COMMA | Atom::BRACES, _) => Exposure::Bare,
                    (Atom::MINUS | Atom::SLASH, 2) if exposure >= Exposure::Paired => {
                        Exposure::Paired
                    }
                    (_, arity) => match Operation::named(self.atoms.name(name), arity) {
                        Some(Operation::Compare(..)) => Exposure::Side,
                        Some(operation) if !operation.gives_truth() => Exposure::Operand,
                        _ => Exposure::Bare,
                    },
                };
                exposures[arguments.start - root..arguments.end - root].fill(inner);
            }
        }
        found
    }

    /// Whether a variable is one of the query's that no answer shows. Those are made first.
    fn is_hidden(&self, address: usize) -> bool {
        let name = self.record.names.get(address);
        name.is_some_and(|name| name.starts_with('_'))
    }

    /// Adds a solution to a bag, and gives the place of its root.
    pub(super) fn copy_to_bag(&mut self, bag: &mut Bag, term: Cell) -> usize {
        let start = &self.control.choices[bag.choice];
        let (first, known) = (bag.terms.variables, bag.terms.snapshots.len());
        let (snapshots, mut plain) = (self.store.snapshots(bag.site, start.store), Vec::new());
        let root = bag
            .terms
            .append(&mut self.heap, term, snapshots, |slot, address| {
                plain.push((slot, address))
            });
        let plain = plain.into_iter().map(|(slot, address)| {
            match address < start.heap.cells as usize && !self.is_hidden(address) {
                true => (slot, bag.site, Suspicion::Sure),
                false => (slot, bag.site, Suspicion::Likely),
            }
        });
        let declared = bag.terms.snapshots[known..]
            .iter()
            .filter_map(|&(slot, snapshot)| Some((slot, snapshot.copied_by?, Suspicion::Sure)));
        let occurrences = self.occurrences(&bag.terms, root, first);
        for (slot, site, suspicion) in plain.chain(declared) {
            let (exposure, place) = occurrences[slot - first];
            bag.copies
                .extend((exposure < Exposure::Bare).then_some((place, site, suspicion)));
        }
        root
    }

    /// `copy_term`, which is asked for new variables: a domain alone is a template for them.
    pub fn copy_term(&mut self, term: Cell) -> Cell {
        let (mut stored, site) = (self.save(term), self.control.link.site);
        let mut occurrences = self.occurrences(&stored, 0, 0);
        for (slot, snapshot) in &mut stored.snapshots {
            if snapshot.copied_by.is_none() {
                occurrences[*slot].0 = Exposure::Bare;
            } else if snapshot.status != Some(Status::Possible) {
                snapshot.copied_by = None;
            }
        }
        let (base, copy) = (self.heap.cells.len(), self.recall(&stored));
        let places = occurrences
            .into_iter()
            .filter(|&(exposure, _)| exposure < Exposure::Bare)
            .map(|(_, place)| (place, site, Suspicion::Likely));
        self.heap.note_copies(base, places.collect());
        copy
    }

    /// Like `copy_term`, but constrained variables stay themselves.
    pub fn rename(&mut self, term: Cell) -> Cell {
        Cell::reference(self.rename_with(term, |_, _| ()).1)
    }

    /// Also gives the stored term, beside the address of the copy.
    fn rename_with(&mut self, term: Cell, renamed: impl FnMut(usize, usize)) -> (Stored, usize) {
        let (mut stored, mut unknowns) = (Stored::default(), Vec::new());
        let snapshot = |variable| {
            unknowns.push(Cell::unknown(variable));
            self.store.bare_snapshot(variable)
        };
        stored.append(&mut self.heap, term, snapshot, renamed);
        let slots = stored.snapshots.iter().map(|&(slot, _)| slot);
        let known: Vec<_> = slots.zip(unknowns).collect();
        let base = stored.instantiate(&mut self.heap, &known);
        (stored, base)
    }

    /// The copy of `Parameters-Goal` for one call of a lambda.
    pub fn rename_lambda(&mut self, parameters: Cell, goal: Cell) -> Cell {
        let (site, mut plain) = (self.control.link.site, Vec::new());
        let term = self.heap.compound(Atom::MINUS, &[parameters, goal]);
        let (stored, base) = self.rename_with(term, |slot, address| plain.push((slot, address)));
        // A variable that is only in the lambda was made with it, unless that is in a query.
        let made = [parameters, goal]
            .into_iter()
            .filter_map(Cell::as_compound)
            .min();
        let made = made.filter(|_| !self.is_in_query(site)).unwrap_or(0);
        let (occurrences, mut own) = (self.occurrences(&stored, 0, 0), None);
        let places = plain.into_iter().filter_map(|(slot, address)| {
            let (exposure, place) = occurrences[slot];
            if address < made
                && !own
                    .get_or_insert_with(|| self.heap.variables(parameters))
                    .contains(&Cell::reference(address))
                && let View::Reference(copy) = self.heap.cells[base + place].view()
            {
                return Some((copy - base, site, Suspicion::Captured));
            }
            matches!(exposure, Exposure::Operand | Exposure::Paired).then_some((
                place,
                site,
                Suspicion::Renamed,
            ))
        });
        let places = places.collect();
        self.heap.note_copies(base, places);
        Cell::reference(base)
    }

    fn is_in_query(&self, site: Site) -> bool {
        let spans = self.program.site(site).zip(self.record.goal);
        spans.is_none_or(|((span, _), goal)| span.source == goal.source && goal.to(span) == goal)
    }

    /// Makes a new copy its original again, if the goal that it was copied from left that as it was.
    pub fn rejoin(&mut self, copy: Cell, original: Cell) {
        let outline = |variable| (self.store.kind(variable), self.store.range(variable));
        if let (View::Unknown(new), View::Unknown(old)) = (copy.view(), original.view())
            && self.heap.resolve(copy) == copy
            && self.store.copied_by(new).is_some()
            && outline(new) == outline(old)
        {
            self.heap.bind_unknown(new, original);
        }
    }

    /// A resolved variable is about to be constrained or optimised.
    pub fn check_use(&mut self, variable: Cell) {
        match variable.view() {
            View::Unknown(variable) if let Some(site) = self.store.copied_by(variable) => {
                match self.store.has_lost_constraints(variable) {
                    true => self.report_copy(site, Suspicion::Sure),
                    false => self.report_copy(site, Suspicion::Likely),
                }
            }
            View::Reference(address)
                if let Some(copy) = self.heap.copy_at(address)
                    && copy.suspicion == Suspicion::Captured =>
            {
                self.report_copy(copy.site, copy.suspicion)
            }
            _ => {}
        }
    }

    /// A term is about to go into the store.
    pub fn check_operands(&mut self, term: Cell) {
        if !self.heap.has_copies() {
            return;
        }
        let (mut pending, mut seen) = (vec![term], FxHashSet::default());
        while let Some(term) = pending.pop() {
            if let View::Compound(address) = self.heap.view(term)
                && seen.insert(address)
            {
                for operand in address + 1..=address + self.heap.functor(address).arity {
                    pending.push(self.heap.cells[operand]);
                    if let Some(copy) = self.heap.copy_at(operand) {
                        self.report_copy(copy.site, copy.suspicion);
                    }
                }
            }
        }
    }

    fn report_copy(&mut self, copied: Site, suspicion: Suspicion) {
        if suspicion == Suspicion::Sure {
            self.store.doubt();
            self.record.partial = Some(Partial::Copied);
        }
        if matches!(suspicion, Suspicion::Renamed | Suspicion::Captured) {
            if !self.was_warned(copied) {
                self.warn_at(copied, || {
                    Diagnostic::warning("each call of a lambda here copies an undeclared variable, and gets a new unknown")
                        .with_help("to share `K`, write `K/[...]>>...` or declare it first")
                });
            }
            return;
        }
        let (goal, used) = (
            self.program.site(copied),
            self.program.site(self.control.link.site),
        );
        let name = goal.map_or("a goal".to_owned(), |(_, goal)| self.functor_text(goal));
        self.warn_at(copied, || {
            let warning = Diagnostic::warning(format!(
                "{name} copies an unknown, and each copy is a new one"
            ))
            .with_help(
                "write `sum((X - Y)**2, member(Y, Ys))` in the expression, or use foreach/2 or maplist",
            );
            match used {
                Some((span, _)) => warning.with_related(span, "the copy is used"),
                None => warning,
            }
        });
    }
}
