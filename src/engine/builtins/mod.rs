//! The built-in predicates that are written in Rust. The others are in `lang/prelude.bxl`.

mod control;
mod csv;
mod database;
mod format;
mod lists;
mod output;
mod state;
mod terms;
mod text;

pub use database::is_protected;

use super::machine::Machine;
use super::program::{Definition, ModuleId, Native};
use super::term::Functor;
use super::{constraints, load};

/// Names, arities and implementations.
pub type Table = &'static [(&'static str, usize, Native)];

/// `call/N` goes up to this arity.
const MAX_CALL_ARITY: usize = 12;

pub fn install(machine: &mut Machine) {
    let tables = [
        control::BUILTINS,
        terms::BUILTINS,
        lists::BUILTINS,
        text::BUILTINS,
        database::BUILTINS,
        output::BUILTINS,
        constraints::BUILTINS,
        constraints::comprehension::BUILTINS,
        csv::BUILTINS,
        state::BUILTINS,
        load::BUILTINS,
    ];
    let natives = tables
        .into_iter()
        .flatten()
        .map(|&(name, arity, native)| (name, arity, Definition::Native(native)));
    for (name, arity, definition) in
        natives.chain((1..=MAX_CALL_ARITY).map(|arity| ("call", arity, Definition::Call)))
    {
        let id = machine.program.entry(
            ModuleId::SYSTEM,
            Functor::new(machine.atoms.intern(name), arity),
        );
        machine.program.predicate_mut(id).definition = definition;
    }
}
