//! Goals that treat an unknown as a mere term, as far as a clause's source shows them. The machine
//! finds the others as they run, helped by the hints made here.

use rustc_hash::{FxHashMap, FxHashSet};

use super::lint::{Goal, local_copy};
use crate::engine::constraints::Operation;
use crate::engine::machine::{Compared, dropped_constraints};
use crate::engine::program::GoalHint;
use crate::engine::term::{Stored, View};
use crate::syntax::boxlog::{Atom, Atoms, Constant, Tree};
use crate::syntax::{Diagnostic, Span};

pub fn missing_braces(compared: Compared, is_negated: bool) -> Diagnostic {
    let relation = match compared.wants_equal() != is_negated {
        true => "==",
        false => "=\\=",
    };
    let warning = Diagnostic::warning(match compared {
        Compared::NotUnified => "outside braces, this only tests whether two terms unify",
        _ => "outside braces, this compares how two terms are written, not their values",
    });
    let instead = if is_negated { ", without `\\+`" } else { "" };
    warning.with_help(format!(
        "to state a constraint, write `{{ A {relation} B }}`{instead}"
    ))
}

/// A clause, a directive or a query that was read with its spans.
pub struct Source<'a> {
    pub atoms: &'a Atoms,
    pub tree: &'a Tree,
    pub term: &'a Stored,
    pub goals: &'a [Goal],
    pub is_clause: bool,
}

/// What a clause does to its variables.
#[derive(Default)]
struct Roles {
    /// Declared, constrained or optimised over, anywhere in it.
    modelled: FxHashSet<usize>,
    /// Taken from a list or a pair, and not modelled.
    keys: FxHashSet<usize>,
    /// Declared by the goals so far.
    declared: FxHashSet<usize>,
    /// Of those, the ones that no goal since can have solved.
    unsolved: FxHashSet<usize>,
}

impl Source<'_> {
    /// Adds the hints on its goals, and gives the warnings.
    pub fn read(&self, hints: &mut FxHashMap<Span, GoalHint>) -> Vec<Diagnostic> {
        if self.goals.is_empty() {
            return Vec::new();
        }
        let (mut warnings, mut roles, mut outermost) = (Vec::new(), self.roles(), None);
        let (negated, undone) = (self.negated_goals(), self.undone_goals());
        for (index, goal) in self.goals.iter().enumerate() {
            if goal.is_control {
                outermost = self.term.span(goal.place);
            }
            let mut note = |place, hint| {
                hints.extend(self.term.span(place).zip(Some(hint)));
                // A goal that is passed to a built-in runs under that one's place.
                if let Some(span) = outermost
                    && matches!(hint, GoalHint::Arithmetic { .. } | GoalHint::Warned)
                {
                    hints.entry(span).or_insert(hint);
                }
            };
            if let Some(warning) = local_copy(self.atoms, self.tree, self.term, goal.place) {
                warnings.push(warning);
                note(self.goals[index.saturating_sub(1)].place, GoalHint::Warned);
            }
            if goal.extra > 0 {
                continue;
            }
            let ((name, arguments), span) = (self.parts(goal.place), self.term.span(goal.place));
            let first = arguments.start;
            match (name, arguments.len()) {
                ("::", 2) | ("{}", 1) => {
                    if name == "::" {
                        roles.declared.extend(self.variables(first));
                        roles.unsolved.extend(self.variables(first));
                    }
                    if undone.contains(&goal.place) {
                        let warning =
                            dropped_constraints("the `fail` that follows drops this constraint");
                        warnings.push(Diagnostic { span, ..warning });
                    }
                    continue;
                }
                (_, 2) if let Some(compared) = Compared::named(name) => {
                    let (sides, is_negated) = ([first, first + 1], negated.contains(&goal.place));
                    if self.is_plain_slip(sides, compared, &roles) {
                        let warning = missing_braces(compared, is_negated);
                        warnings.push(Diagnostic { span, ..warning });
                        note(goal.place, GoalHint::Warned);
                    } else if let Some(hint) = self.hint(sides, compared, is_negated, &roles) {
                        note(goal.place, hint);
                    }
                }
                ("findall" | "aggregate_all", 3 | 4)
                    if self.is_private(
                        arguments.end - 1 - usize::from(name == "findall" && arguments.len() == 4),
                        1,
                    ) =>
                {
                    // A query makes all its variables at its start, so at run time none looks local.
                    let is_self_contained =
                        !self.is_clause && !self.shares_unknown(goal.place, &roles);
                    note(goal.place, GoalHint::Unread { is_self_contained })
                }
                ("nb_getval", 2) if let Some(write) = self.counter(&self.goals[index..]) => {
                    note(goal.place, GoalHint::Counter);
                    note(write, GoalHint::Counter);
                }
                _ => {}
            }
            roles.unsolved.clear();
        }
        warnings
    }

    fn parts(&self, place: usize) -> (&str, std::ops::Range<usize>) {
        self.term
            .callable(place)
            .map_or(("", 0..0), |(name, arguments)| {
                (self.atoms.name(name), arguments)
            })
    }

    fn variables(&self, place: usize) -> impl Iterator<Item = usize> {
        self.term
            .subterms(place)
            .filter_map(|place| self.term.slot(place))
    }

    /// The variables that first occur in a term.
    fn new_variables(&self, place: usize) -> impl Iterator<Item = usize> {
        self.term.subterms(place).filter_map(|place| {
            let is_first =
                |&slot: &usize| self.term.span(place) == Some(self.tree.variables[slot].span);
            self.term.slot(place).filter(is_first)
        })
    }

    fn roles(&self) -> Roles {
        let mut roles = Roles::default();
        for goal in self.goals {
            let (name, mut arguments) = self.parts(goal.place);
            match name {
                "{}" | "::" | "minimize" | "maximize" => {
                    let operand = arguments.next().into_iter();
                    roles
                        .modelled
                        .extend(operand.flat_map(|place| self.variables(place)))
                }
                "member" | "select" | "nth0" | "nth1" => roles
                    .keys
                    .extend(arguments.filter_map(|place| self.term.slot(place))),
                _ => {}
            }
        }
        let keys = self.term.subterms(0).filter_map(|place| {
            let open_list = self.term.pair(place, Atom::CONS);
            let open_list = open_list.filter(|&(_, rest)| self.term.slot(rest).is_some());
            self.term
                .slot(self.term.pair(place, Atom::MINUS).or(open_list)?.0)
        });
        roles.keys.extend(keys);
        roles.keys.retain(|key| !roles.modelled.contains(key));
        roles
    }

    /// The places of the goals that stand right after `\+`.
    fn negated_goals(&self) -> FxHashSet<usize> {
        let mut negated = FxHashSet::default();
        for place in self.term.subterms(0) {
            if let ("\\+" | "not", inner) = self.parts(place)
                && !negated.contains(&place)
            {
                negated.extend(inner);
            }
        }
        negated
    }

    /// The places of the goals that stand right before `fail`.
    fn undone_goals(&self) -> FxHashSet<usize> {
        let conjunctions = self.term.subterms(0);
        conjunctions
            .filter_map(|place| self.term.pair(place, Atom::COMMA))
            .filter(|&(_, next)| matches!(self.parts(next).0, "fail" | "false"))
            .map(|(goal, _)| goal)
            .collect()
    }

    /// Whether a goal has a modelled variable that also occurs outside it.
    fn shares_unknown(&self, goal: usize, roles: &Roles) -> bool {
        let mut inside: Vec<usize> = self.variables(goal).collect();
        inside.sort_unstable();
        inside.chunk_by(|a, b| a == b).any(|run| {
            roles.modelled.contains(&run[0]) && run.len() < self.tree.variables[run[0]].occurrences
        })
    }

    /// Whether a term is a variable that occurs only so often, and that no answer shows.
    fn is_private(&self, place: usize, uses: usize) -> bool {
        self.term.slot(place).is_some_and(|slot| {
            let variable = &self.tree.variables[slot];
            variable.occurrences == uses && (self.is_clause || variable.name.starts_with('_'))
        })
    }

    fn is_number(&self, place: usize) -> bool {
        match self.term.cells[place].view() {
            View::Integer(_) => true,
            View::Constant(index) => !matches!(self.term.constants[index], Constant::Text(_)),
            _ => false,
        }
    }

    /// Whether a term is written as an operation on numbers and variables.
    fn is_operation(&self, place: usize) -> bool {
        let is_arithmetic = |inner| match self.parts(inner) {
            ("", _) => true,
            ("[|]" | "[]", _) => inner != place,
            (name, arguments) => Operation::is_arithmetic(name, arguments.len()),
        };
        self.term.callable(place).is_some() && self.term.subterms(place).all(is_arithmetic)
    }

    /// Whether a comparison of terms can only have been meant as a constraint.
    fn is_plain_slip(&self, [left, right]: [usize; 2], compared: Compared, roles: &Roles) -> bool {
        let is_modelled = |variable| roles.modelled.contains(&variable);
        let is_among_constraints = self
            .variables(left)
            .chain(self.variables(right))
            .any(is_modelled);
        let has_new = |side| self.new_variables(side).next().is_some();
        [[left, right], [right, left]].into_iter().any(|[a, b]| {
            if !self.is_operation(a) {
                return false;
            }
            // No term is identical to one that has a variable of its own.
            let is_never_identical = !compared.unifies() && (has_new(a) || has_new(b));
            match self.term.slot(b) {
                Some(variable) => {
                    roles.declared.contains(&variable) || is_never_identical && is_among_constraints
                }
                None if self.is_number(b) => self.variables(a).next().is_some(),
                None if !self.is_operation(b) || !is_among_constraints => false,
                None if self.term.functor(a) != self.term.functor(b) => true,
                // Like terms may be pairs, patterns, or fractions of numbers that were solved for.
                None => {
                    compared == Compared::Unified
                        && self.parts(a).0 != "-"
                        && self.new_variables(b).all(is_modelled)
                        && (self.variables(a).any(|slot| roles.unsolved.contains(&slot))
                            || has_new(b) && self.new_variables(a).any(is_modelled))
                }
            }
        })
    }

    /// What the source says of a comparison of terms that is no plain slip.
    fn hint(
        &self,
        sides: [usize; 2],
        compared: Compared,
        is_negated: bool,
        roles: &Roles,
    ) -> Option<GoalHint> {
        let mut formulas = sides
            .into_iter()
            .filter(|&side| self.is_operation(side) && !self.parts(side).1.is_empty())
            .peekable();
        if formulas.peek().is_some() {
            let mut new = formulas.flat_map(|side| self.new_variables(side));
            let is_pattern = compared.unifies() && new.any(|slot| !roles.modelled.contains(&slot));
            return Some(match is_pattern {
                true => GoalHint::Meant,
                false => GoalHint::Arithmetic { is_negated },
            });
        }
        match sides.map(|side| self.term.slot(side)) {
            [Some(a), Some(b)]
                if !compared.unifies() && (roles.keys.contains(&a) || roles.keys.contains(&b)) =>
            {
                Some(GoalHint::Meant)
            }
            _ if roles.modelled.is_empty() => None,
            [Some(_), Some(_)] => Some(GoalHint::Variables),
            _ => Some(GoalHint::AmongConstraints),
        }
    }

    /// The last goal of `nb_getval(Key, Old), New is f(Old), nb_setval(Key, New)`, if nothing else
    /// sees either value.
    fn counter(&self, goals: &[Goal]) -> Option<usize> {
        let [read, step, write] = goals.first_chunk()?.map(|goal| self.parts(goal.place));
        if [(step.0, step.1.len()), (write.0, write.1.len())] != [("is", 2), ("nb_setval", 2)] {
            return None;
        }
        let [read, step, write] = [read, step, write].map(|(_, arguments)| arguments.start);
        let (old, new) = (self.term.slot(read + 1)?, self.term.slot(step)?);
        let uses = self.variables(step + 1).filter(|&slot| slot == old).count();
        let is_counter = self.term.functor(read)? == self.term.functor(write)?
            && self.term.slot(write + 1)? == new
            && self.is_private(read + 1, 1 + uses)
            && self.is_private(step, 2);
        is_counter.then_some(goals[2].place)
    }
}
