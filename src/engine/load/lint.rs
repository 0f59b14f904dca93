//! What can be told of a clause by reading it.

use crate::engine::constraints::Operation;
use crate::engine::constraints::is_comprehension;
use crate::engine::program::Comparison;
use crate::engine::term::{Stored, View};
use crate::syntax::Diagnostic;
use crate::syntax::boxlog::{Atom, Atoms, Tree, quote_atom};

/// A term that a clause calls.
#[derive(Clone, Copy)]
pub struct Goal {
    pub place: usize,
    /// How many arguments are added to it.
    pub extra: usize,
    /// Only control constructs stand between it and the body, so it is compiled with the clause.
    pub is_control: bool,
    /// It is under a `catch`, which may expect it to be undefined.
    pub is_guarded: bool,
}

/// The goals of a body, and those that it passes to built-ins.
pub fn goals(atoms: &Atoms, term: &Stored, body: usize) -> Vec<Goal> {
    let (mut found, mut pending) = (
        Vec::new(),
        vec![Goal {
            place: body,
            extra: 0,
            is_control: true,
            is_guarded: false,
        }],
    );
    while let Some(goal) = pending.pop() {
        let (name, arguments) = term
            .callable(goal.place)
            .map_or(("", 0..0), |(name, arguments)| {
                (atoms.name(name), arguments)
            });
        let inner = |index: usize, extra| Goal {
            place: arguments.start + index,
            extra,
            is_control: false,
            ..goal
        };
        match (name, arguments.len(), goal.extra) {
            ("," | ";" | "->" | "*->", 2, 0) | ("\\+", 1, 0) => {
                pending.extend(arguments.rev().map(|place| Goal { place, ..goal }));
                continue;
            }
            (">>", 2, extra) if takes_all(term, arguments.start, extra) => {
                pending.push(inner(1, 0))
            }
            ("once" | "ignore" | "not" | "time" | "initialization", 1, 0) => {
                pending.push(inner(0, 0))
            }
            ("forall", 2, 0) => pending.extend([inner(1, 0), inner(0, 0)]),
            ("findall" | "aggregate_all", 3, 0) => pending.push(inner(1, 0)),
            ("catch", 3, 0) => pending.extend([
                inner(2, 0),
                Goal {
                    is_guarded: true,
                    ..inner(0, 0)
                },
            ]),
            ("call" | "maplist" | "foldl", arity @ 1.., 0) => pending.push(inner(0, arity - 1)),
            ("include" | "exclude", 3, 0) => pending.push(inner(0, 1)),
            _ => {}
        }
        found.push(goal);
    }
    found
}

/// Whether the parameters of a lambda take all the arguments that it is called with.
fn takes_all(term: &Stored, parameters: usize, arguments: usize) -> bool {
    let list = term
        .pair(parameters, Atom::SLASH)
        .map_or(parameters, |(_, list)| list);
    std::iter::successors(term.pair(list, Atom::CONS), |&(_, rest)| {
        term.pair(rest, Atom::CONS)
    })
    .count()
        == arguments
}

/// What the braces of a goal hold, if it is one.
fn constraint(term: &Stored, goal: &Goal) -> Option<usize> {
    term.callable(goal.place)
        .filter(|(name, arguments)| {
            *name == Atom::BRACES && arguments.len() == 1 && goal.extra == 0
        })
        .map(|(_, arguments)| arguments.start)
}

/// An error for each name in braces that is no function.
pub fn unknown_functions(atoms: &Atoms, term: &Stored, goals: &[Goal]) -> Vec<Diagnostic> {
    let (mut errors, mut pending): (_, Vec<usize>) = (
        Vec::new(),
        goals
            .iter()
            .filter(|goal| !goal.is_guarded)
            .filter_map(|goal| constraint(term, goal))
            .rev()
            .collect(),
    );
    while let Some(place) = pending.pop() {
        let Some((name, arguments)) = term.callable(place) else {
            continue;
        };
        let text = atoms.name(name);
        match Operation::named(text, arguments.len()) {
            Some(Operation::Round(_)) => {}
            Some(Operation::Forall) => pending.push(arguments.start + 1),
            None if is_comprehension(text, arguments.len()) => pending.push(arguments.start),
            None if !matches!(name, Atom::CONS | Atom::NIL) => {
                let error = Diagnostic::error(format!(
                    "type error: unknown function {}/{}",
                    quote_atom(text),
                    arguments.len()
                ));
                errors.push(Diagnostic {
                    span: term.span(place),
                    help: Operation::suggest(text, arguments.len()),
                    ..error
                });
            }
            _ => pending.extend(arguments.rev()),
        }
    }
    errors
}

/// Warnings about a clause, a directive or a query that was read with its spans.
pub fn warnings(
    atoms: &Atoms,
    tree: &Tree,
    term: &Stored,
    goals: &[Goal],
    is_clause: bool,
) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for goal in goals {
        warnings.extend(constraint(term, goal).and_then(|inside| loose_implication(term, inside)));
        warnings.extend(unbound_arithmetic(tree, term, goal.place));
    }
    let singletons = tree.variables.iter().filter(|variable| {
        is_clause && variable.occurrences == 1 && !variable.name.starts_with('_')
    });
    for variable in singletons.take(super::MAX_DIAGNOSTICS) {
        let name = &variable.name;
        let is_lower_case =
            |atom: Atom| atoms.name(atom) != name && atoms.name(atom).eq_ignore_ascii_case(name);
        let slip = term.cells.iter().find_map(|cell| match cell.view() {
            View::Atom(atom) if is_lower_case(atom) => Some(atoms.name(atom)),
            _ => None,
        });
        let help = slip.map_or_else(
            || format!("check its spelling, or write `_{name}` if it is meant"),
            |slip| format!("`{slip}` starts in lower case, so it is not this variable"),
        );
        warnings.push(
            Diagnostic::warning(format!("singleton variable `{name}`: it occurs only once"))
                .at(variable.span)
                .with_help(help),
        );
    }
    warnings
}

/// `{ A, B -> C }`, unless parentheses show that `(A, B) -> C` is meant.
fn loose_implication(term: &Stored, inside: usize) -> Option<Diagnostic> {
    let (condition, consequence) = term.pair(inside, Atom::ARROW)?;
    let whole = term.span(inside)?;
    let loose = |side| term.pair(side, Atom::COMMA).and(term.span(side));
    let (span, reading) = match (loose(condition), loose(consequence)) {
        (Some(span), _) if span.start == whole.start => (span, "`(A, B) -> C`"),
        (_, Some(span)) if span.end == whole.end => (span, "`A -> (B, C)`"),
        _ => return None,
    };
    let warning = Diagnostic::warning(format!(
        "`->` binds looser than a comma, so this reads as {reading}"
    ));
    Some(
        warning
            .at(span)
            .with_help("put the implication in parentheses"),
    )
}

/// Arithmetic on a variable that first occurs in it.
fn unbound_arithmetic(tree: &Tree, term: &Stored, goal: usize) -> Option<Diagnostic> {
    let (name, arguments) = term
        .callable(goal)
        .filter(|(_, arguments)| arguments.len() == 2)?;
    let evaluated = if name == Atom::IS {
        arguments.start + 1
    } else {
        Comparison::named(name).map(|_| goal)?
    };
    let mut variables = term
        .subterms(evaluated)
        .filter_map(|place| Some((&tree.variables[term.slot(place)?], term.span(place)?)));
    let (variable, span) = variables.find(|(variable, span)| variable.span == *span)?;
    let warning = Diagnostic::warning(format!(
        "`{}` is unbound here, so this raises an error",
        variable.name
    ));
    Some(
        warning
            .at(span)
            .with_help("to state a constraint, put the goal in braces"),
    )
}

/// A variable that first occurs in the body of a lambda and is used after it.
pub fn local_copy(atoms: &Atoms, tree: &Tree, term: &Stored, goal: usize) -> Option<Diagnostic> {
    let (_, arguments) = term
        .callable(goal)
        .filter(|(name, arguments)| atoms.name(*name) == ">>" && arguments.len() == 2)?;
    let body = term.span(arguments.start + 1)?;
    let mut inside: Vec<usize> = term
        .subterms(goal)
        .filter_map(|place| term.slot(place))
        .collect();
    inside.sort_unstable();
    let (variable, _) = inside
        .chunk_by(|a, b| a == b)
        .map(|run| (&tree.variables[run[0]], run.len()))
        .find(|(variable, count)| {
            body.range().contains(&(variable.span.start as usize))
                && variable.occurrences > *count
                && !variable.name.starts_with('_')
        })?;
    let warning = Diagnostic::warning(format!(
        "each call of this lambda gets its own `{}`, which the rest of the clause does not see",
        variable.name
    ));
    Some(warning.at(variable.span).with_help(format!(
        "to share it, write `{}/[...]>>...` or declare it first",
        variable.name
    )))
}
