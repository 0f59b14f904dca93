//! Finding the faults of a loaded program without solving anything.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::Query;
use super::load::{goals, unknown_functions};
use super::machine::Machine;
use super::program::{Clause, Definition, ModuleId};
use super::term::{Functor, Stored};
use crate::syntax::Diagnostic;
use crate::syntax::boxlog::Atom;

impl Machine {
    /// The calls of undefined predicates and the unknown functions in the user's clauses and queries.
    pub fn undefined_names(&self, queries: &[Query]) -> Vec<Diagnostic> {
        let definitions = self
            .program
            .predicates
            .iter()
            .map(|predicate| &predicate.definition);
        let clauses: Vec<Rc<Clause>> = definitions
            .flat_map(|definition| {
                if let Definition::Clauses(clauses) = definition {
                    clauses.live()
                } else {
                    Vec::new()
                }
            })
            .collect();
        let bodies = clauses.iter().filter_map(|clause| {
            Some((&*clause.term, Clause::parts(&clause.term).1?, clause.module))
        });
        let bodies: Vec<(&Stored, usize, ModuleId)> = bodies
            .chain(queries.iter().map(|query| (&*query.term, 0, query.module)))
            .filter(|(term, ..)| !term.spans.is_empty())
            .collect();
        let asserted: FxHashSet<Functor> = bodies
            .iter()
            .flat_map(|&(term, body, _)| {
                term.subterms(body)
                    .filter_map(move |place| self.asserted(term, place))
            })
            .collect();
        let mut errors = Vec::new();
        for (term, body, module) in bodies {
            let goals = goals(&self.atoms, term, body);
            for goal in goals.iter().filter(|goal| !goal.is_guarded) {
                let Some(Functor { name, arity }) = term
                    .functor(goal.place)
                    .filter(|functor| functor.name != Atom::COLON)
                else {
                    continue;
                };
                let functor = Functor::new(name, arity + goal.extra);
                if self.program.visible(module, functor).is_none() && !asserted.contains(&functor) {
                    let error = Diagnostic::error(format!(
                        "unknown predicate {}",
                        self.functor_text(functor)
                    ));
                    errors.push(Diagnostic {
                        span: term.span(goal.place),
                        help: self.suggest_predicate(module, functor),
                        ..error
                    });
                }
            }
            if self
                .program
                .is_built_in(module, Functor::new(Atom::BRACES, 1))
            {
                errors.extend(unknown_functions(&self.atoms, term, &goals));
            }
        }
        errors.sort_by_key(|error| error.span);
        errors
    }

    /// The predicate that a goal makes dynamic by changing it.
    fn asserted(&self, term: &Stored, goal: usize) -> Option<Functor> {
        let (name, arguments) = term.callable(goal)?;
        let changes = arguments.len() == 1
            && matches!(
                self.atoms.name(name),
                "assert" | "asserta" | "assertz" | "retractall"
            );
        let clause = changes.then_some(arguments.start)?;
        term.functor(
            term.pair(clause, Atom::NECK)
                .map_or(clause, |(head, _)| head),
        )
    }
}
