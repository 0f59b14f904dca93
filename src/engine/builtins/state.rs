//! What outlasts a query besides clauses: global variables, flags, and the random numbers.

use std::rc::Rc;

use super::Table;
use crate::engine::machine::{Machine, State, Success};
use crate::engine::term::Cell;
use crate::syntax::Diagnostic;
use crate::syntax::boxlog::Quotes;

pub const BUILTINS: Table = &[
    ("nb_setval", 2, set_global),
    ("nb_getval", 2, get_global),
    ("nb_delete", 1, delete_global),
    ("$globals", 1, |machine| {
        let mut names: Vec<_> = machine.globals.keys().copied().collect();
        names.sort_by_key(|&name| machine.atoms.name(name));
        let list = machine
            .heap
            .list(&names.into_iter().map(Cell::atom).collect::<Vec<_>>());
        machine.give(0, list)
    }),
    ("$double_quotes", 1, double_quotes),
    ("$warn", 1, |machine| {
        let message = machine.text(machine.argument(0))?;
        machine.warn(Diagnostic::warning(message));
        Ok(true)
    }),
    ("$seed", 1, |machine| {
        let seed = machine.expect_integer(machine.argument(0))?;
        machine.random.seed(seed as u64);
        Ok(true)
    }),
];

/// Reads how the calling module takes double quotes, or sets that.
fn double_quotes(machine: &mut Machine) -> Success {
    let (module, value) = (machine.control.link.module, machine.argument(0));
    if value.is_variable() {
        let known = Quotes::NAMES
            .iter()
            .find(|named| named.1 == machine.program.module(module).quotes);
        let name = machine.atom(known.map_or("string", |named| named.0));
        return machine.give(0, name);
    }
    machine.program.module_mut(module).quotes =
        machine.choose("flag_value", value, &Quotes::NAMES)?;
    Ok(true)
}

fn delete_global(machine: &mut Machine) -> Success {
    let name = machine.expect_atom(machine.argument(0))?;
    machine.note_change(State::Global(name));
    let old = machine.globals.remove(&name);
    machine.program.bytes =
        (machine.program.bytes).saturating_sub(old.map_or(0, |old| old.bytes()));
    Ok(true)
}

fn set_global(machine: &mut Machine) -> Success {
    let (name, value) = (
        machine.expect_atom(machine.argument(0))?,
        machine.save(machine.argument(1)),
    );
    if !machine.is_counting() {
        machine.program.doubtful.remove(&State::Global(name));
    }
    machine.note_change(State::Global(name));
    machine.program.bytes += value.bytes();
    let old = machine.globals.insert(name, Rc::new(value));
    machine.program.bytes = machine
        .program
        .bytes
        .saturating_sub(old.map_or(0, |old| old.bytes()));
    Ok(true)
}

fn get_global(machine: &mut Machine) -> Success {
    let name = machine.expect_atom(machine.argument(0))?;
    if machine.program.doubtful.contains(&State::Global(name)) && !machine.is_counting() {
        machine.distrust();
    }
    let Some(stored) = machine.globals.get(&name).cloned() else {
        return Err(machine.error(
            "existence_error",
            &["variable"],
            Some(Cell::atom(name)),
            Some("set it first with nb_setval/2".to_owned()),
        ));
    };
    let value = machine.recall(&stored);
    machine.give(1, value)
}
