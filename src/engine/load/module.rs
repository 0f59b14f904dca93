//! Declaring a module, and passing its exports on.

use super::{Loading, located};
use crate::engine::machine::{Machine, Success};
use crate::engine::program::{Definition, ModuleId};
use crate::engine::term::Functor;
use crate::syntax::Diagnostic;
use crate::syntax::boxlog::Atom;

/// `:- module(Name, Exports)`.
pub fn module(machine: &mut Machine) -> Success {
    let name = machine.expect_atom(machine.argument(0))?;
    let Some(loading) = machine
        .loader
        .stack
        .last()
        .filter(|loading| !loading.has_clauses)
    else {
        return Err(machine.model_error(
            "a module is declared at the start of its file, before any clause".to_owned(),
        ));
    };
    let (file, id) = (
        loading.file,
        machine.program.module_named(name, &mut machine.atoms),
    );
    let files = &machine.program.files;
    let holder =
        (0..files.len()).find(|&other| Some(other) != file && files[other].module == Some(id));
    if matches!(name, Atom::SYSTEM | Atom::USER) || holder.is_some() {
        let holder = holder.map_or("Boxlog itself", |holder| &files[holder].name);
        return Err(machine.model_error(format!(
            "the module name `{}` is already taken by {holder}",
            machine.atoms.name(name)
        )));
    }
    let (mut exports, mut operators) = (Vec::new(), Vec::new());
    for export in machine.expect_list(machine.argument(1))? {
        match machine.parts(export) {
            Some(("op", &[priority, shape, names])) => {
                operators.extend(machine.declare_operators([priority, shape, names], id)?)
            }
            _ => exports.push(machine.expect_indicator(export)?),
        }
    }
    let module = machine.program.module_mut(id);
    (module.exports, module.exported_operators) = (exports, operators);
    let declaration = machine.loader.directive;
    let loading = machine.loader.current();
    (loading.module, loading.has_clauses, loading.declaration) = (id, true, Some(declaration));
    if let Some(file) = file {
        machine.program.files[file].module = Some(id);
    }
    Ok(true)
}

impl Machine {
    /// Makes a module's exports, or `only` some of them, visible in another.
    pub(super) fn import(
        &mut self,
        from: ModuleId,
        into: ModuleId,
        only: Option<&[Functor]>,
        reexports: bool,
    ) {
        let module = self.program.module(from);
        let (name, operators) = (module.name, module.exported_operators.clone());
        let functors = only.map_or_else(|| module.exports.clone(), <[Functor]>::to_vec);
        for &functor in &functors {
            let (source, entry) = (
                self.program.entry(from, functor),
                self.program.entry(into, functor),
            );
            let (wanted, present) = (self.program.target(source), self.program.target(entry));
            let holder = self.program.predicate(present).module;
            let diagnostic = match self.program.predicate(entry).definition {
                _ if only.is_some() && !self.program.module(from).exports.contains(&functor) => {
                    Diagnostic::error(format!(
                        "{} does not export {}",
                        self.atoms.name(name),
                        self.functor_text(functor)
                    ))
                }
                Definition::Alias(_)
                    if present != wanted
                        && holder != ModuleId::SYSTEM
                        && self.program.is_defined(present) =>
                {
                    let earlier = self.atoms.name(self.program.module(holder).name);
                    let warning = Diagnostic::warning(format!(
                        "{} is already imported from {earlier}, and that one stays",
                        self.functor_text(functor)
                    ));
                    warning.with_help(format!(
                        "call this one as {}:{}(...)",
                        self.atoms.name(name),
                        self.atoms.name(functor.name)
                    ))
                }
                Definition::Undefined | Definition::Alias(_) if wanted != entry => {
                    self.program.predicate_mut(entry).definition = Definition::Alias(wanted);
                    continue;
                }
                _ => continue,
            };
            self.loader
                .report(located(diagnostic, self.loader.directive));
        }
        let module = self.program.module_mut(into);
        operators
            .iter()
            .for_each(|&(name, operator)| module.operators.declare(name, operator));
        if reexports {
            module.exports.extend(functors);
            module.exported_operators.extend(operators);
        }
    }

    /// Reports what the module just loaded exports and does not define.
    pub(super) fn check_exports(&mut self) {
        let Loading {
            module,
            declaration: Some(span),
            ..
        } = *self.loader.current()
        else {
            return;
        };
        if self.loader.errors > 0 || self.loader.has_ended() {
            return;
        }
        for functor in self.program.module(module).exports.clone() {
            let id = self.program.entry(module, functor);
            if !self.program.is_defined(id) {
                let error = Diagnostic::error(format!(
                    "{} is exported but not defined",
                    self.functor_text(functor)
                ));
                self.loader.report(Diagnostic {
                    span,
                    help: self.suggest_predicate(module, functor),
                    ..error
                });
            }
        }
    }
}
