//! Testing, comparing, taking apart and copying terms.

use std::cmp::Ordering;

use super::Table;
use crate::engine::machine::{Compared, Generator, Machine, Success};
use crate::engine::term::{Cell, Functor, View};
use crate::syntax::boxlog::{Atom, Constant};

pub const BUILTINS: Table = &[
    ("var", 1, |machine| Ok(machine.argument(0).is_variable())),
    ("nonvar", 1, |machine| {
        Ok(!machine.argument(0).is_variable())
    }),
    ("atom", 1, |machine| {
        Ok(matches!(machine.argument(0).view(), View::Atom(_)))
    }),
    ("compound", 1, |machine| {
        Ok(matches!(machine.argument(0).view(), View::Compound(_)))
    }),
    ("callable", 1, |machine| {
        Ok(machine.heap.callable(machine.argument(0)).is_some())
    }),
    ("atomic", 1, |machine| {
        Ok(matches!(
            machine.argument(0).view(),
            View::Atom(_) | View::Integer(_) | View::Constant(_)
        ))
    }),
    ("number", 1, |machine| {
        Ok(machine.heap.is_number(machine.argument(0)))
    }),
    ("integer", 1, |machine| {
        Ok(matches!(
            constant(machine),
            Some(Constant::Small(_) | Constant::Big(_))
        ))
    }),
    ("rational", 1, |machine| {
        Ok(matches!(
            constant(machine),
            Some(Constant::Small(_) | Constant::Big(_) | Constant::Rational(_))
        ))
    }),
    ("float", 1, |machine| {
        Ok(matches!(
            constant(machine),
            Some(Constant::Float(_) | Constant::Decimal(_))
        ))
    }),
    ("string", 1, |machine| {
        Ok(matches!(constant(machine), Some(Constant::Text(_))))
    }),
    ("is_list", 1, |machine| {
        Ok(machine.heap.for_each_item(machine.argument(0), |_| ()) == Cell::NIL)
    }),
    ("ground", 1, |machine| {
        Ok(machine.heap.variables(machine.argument(0)).is_empty())
    }),
    ("acyclic_term", 1, |machine| {
        Ok(machine.heap.tree_size(machine.argument(0)).is_some())
    }),
    ("\\=", 2, |machine| {
        machine.check_comparison(Compared::NotUnified);
        if machine.heap.has_suspensions() {
            return machine.call_instead("$differ", &[machine.argument(0), machine.argument(1)]);
        }
        Ok(!machine.unifiable(machine.argument(0), machine.argument(1))?)
    }),
    ("==", 2, |machine| {
        Ok(is_identical(machine, Compared::Equal))
    }),
    ("\\==", 2, |machine| {
        Ok(!is_identical(machine, Compared::Apart))
    }),
    ("@<", 2, |machine| Ok(order(machine, 0).is_lt())),
    ("@>", 2, |machine| Ok(order(machine, 0).is_gt())),
    ("@=<", 2, |machine| Ok(order(machine, 0).is_le())),
    ("@>=", 2, |machine| Ok(order(machine, 0).is_ge())),
    ("compare", 3, compare),
    ("functor", 3, functor),
    ("arg", 3, arg),
    ("=..", 2, univ),
    ("copy_term", 2, copy_term),
    ("$rename", 2, |machine| {
        let copy = machine.rename(machine.argument(0));
        machine.give(1, copy)
    }),
    ("$rename", 3, |machine| {
        if machine.heap.has_suspensions() {
            let shared = machine
                .heap
                .pair(machine.argument(0), Atom::SLASH)
                .map_or(Vec::new(), |(free, _)| machine.heap.variables(free));
            for variable in machine.heap.variables(machine.argument(1)) {
                if matches!(variable.view(), View::Reference(_)) && !shared.contains(&variable) {
                    machine.overlook_waiting(variable);
                }
            }
        }
        let copy = machine.rename_lambda(machine.argument(0), machine.argument(1));
        machine.give(2, copy)
    }),
    ("$rejoin", 2, rejoin),
    ("$may_unify", 2, |machine| {
        machine.try_unify(machine.argument(0), machine.argument(1), false)
    }),
    ("$plain_copy", 2, |machine| {
        let mut stored = machine.save_bare(machine.argument(0));
        stored.snapshots.clear();
        let copy = machine.recall(&stored);
        machine.give(1, copy)
    }),
    ("term_variables", 2, term_variables),
];

fn constant(machine: &Machine) -> Option<Constant> {
    machine.heap.as_constant(machine.argument(0))
}

/// The order of the arguments at `first` and after it.
fn order(machine: &Machine, first: usize) -> Ordering {
    machine.heap.compare(
        &machine.atoms,
        machine.argument(first),
        machine.argument(first + 1),
    )
}

fn is_identical(machine: &mut Machine, wanted: Compared) -> bool {
    let is_identical = order(machine, 0).is_eq();
    if !is_identical {
        machine.check_comparison(wanted);
    }
    is_identical
}

fn compare(machine: &mut Machine) -> Success {
    let sign = match order(machine, 1) {
        Ordering::Less => machine.atom("<"),
        Ordering::Equal => machine.atom("="),
        Ordering::Greater => machine.atom(">"),
    };
    machine.give(0, sign)
}

/// Unifies the first argument with the term of this name and these arguments.
fn assemble(machine: &mut Machine, name: Cell, arguments: &[Cell]) -> Success {
    let term = match name.view() {
        View::Atom(_) if arguments.len() > Functor::MAX_ARITY => {
            return Err(machine.error("representation_error", &["max_arity"], None, None));
        }
        View::Atom(name) => machine.heap.compound(name, arguments),
        View::Integer(_) | View::Constant(_) if arguments.is_empty() => name,
        View::Integer(_) | View::Constant(_) => return Err(machine.type_error("atom", name)),
        _ => return Err(machine.type_error("atomic", name)),
    };
    machine.give(0, term)
}

fn functor(machine: &mut Machine) -> Success {
    let term = machine.argument(0);
    if term.is_variable() {
        let arity = machine.expect_count(machine.argument(2))?;
        machine.reserve_cells(arity.saturating_mul(3))?;
        let arguments: Vec<Cell> = (0..arity).map(|_| machine.heap.variable()).collect();
        return assemble(machine, machine.argument(1), &arguments);
    }
    let (name, arity) = machine
        .heap
        .callable(term)
        .map_or((term, 0), |(name, arguments)| {
            (Cell::atom(name), arguments.len())
        });
    Ok(machine.give(1, name)? && machine.give(2, Cell::count(arity))?)
}

fn arg(machine: &mut Machine) -> Success {
    let View::Compound(address) = machine.argument(1).view() else {
        return Err(machine.type_error("compound", machine.argument(1)));
    };
    if machine.argument(0).is_variable() {
        return machine.generate(Arguments(0..machine.heap.functor(address).arity));
    }
    let place = machine.expect_count(machine.argument(0))?.checked_sub(1);
    match place.and_then(|place| machine.heap.arguments(address).get(place)) {
        Some(&argument) => machine.give(2, argument),
        None => Ok(false),
    }
}

struct Arguments(std::ops::Range<usize>);

impl Generator for Arguments {
    fn next(&mut self, machine: &mut Machine) -> Success {
        let (Some(place), Some((_, arguments))) =
            (self.0.next(), machine.heap.callable(machine.argument(1)))
        else {
            return Ok(false);
        };
        let argument = arguments[place];
        Ok(machine.give(0, Cell::count(place + 1))? && machine.give(2, argument)?)
    }

    fn is_exhausted(&self) -> bool {
        self.0.is_empty()
    }
}

fn univ(machine: &mut Machine) -> Success {
    let term = machine.argument(0);
    if term.is_variable() {
        return match machine.expect_list(machine.argument(1))?.split_first() {
            Some((&name, arguments)) => assemble(machine, name, arguments),
            None => Err(machine.domain_error("non_empty_list", Cell::NIL)),
        };
    }
    let items = machine
        .heap
        .callable(term)
        .map_or(vec![term], |(name, arguments)| {
            [&[Cell::atom(name)], arguments].concat()
        });
    let list = machine.heap.list(&items);
    machine.give(1, list)
}

fn copy_term(machine: &mut Machine) -> Success {
    let copy = machine.copy_term(machine.argument(0));
    machine.give(1, copy)
}

/// `'$rejoin'(Free, Pairs)` puts the free variables of a `bagof` back into what it has collected.
fn rejoin(machine: &mut Machine) -> Success {
    let free = machine.heap.items(machine.argument(0)).0;
    if free
        .iter()
        .any(|cell| matches!(cell.view(), View::Unknown(_)))
    {
        for pair in machine.heap.items(machine.argument(1)).0 {
            if let Some((key, _)) = machine.heap.pair(pair, Atom::MINUS) {
                for (copy, &original) in machine.heap.items(key).0.into_iter().zip(&free) {
                    machine.rejoin(copy, original);
                }
            }
        }
    }
    Ok(true)
}

fn term_variables(machine: &mut Machine) -> Success {
    let variables = machine.heap.variables(machine.argument(0));
    let list = machine.heap.list(&variables);
    machine.give(1, list)
}
