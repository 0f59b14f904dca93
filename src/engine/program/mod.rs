//! The program: modules, their predicates, and the code of their clauses.

mod clauses;
mod code;
mod compile;
mod layout;

use std::path::PathBuf;
use std::rc::Rc;
use std::time::SystemTime;

use rustc_hash::{FxHashMap, FxHashSet};

pub use clauses::{Clause, Clauses, Cursor, Key, Source};
pub use code::{Argument, Code, Comparison, Equation, Link, Op, Site};
pub use compile::{Miscompile, Shape, compile};

use super::machine::{Machine, Signal, State};
use super::term::{Functor, Stored, View};
use crate::interval::Interval;
use crate::syntax::Diagnostic;
use crate::syntax::Span;
use crate::syntax::boxlog::Quotes;
use crate::syntax::boxlog::{Atom, Atoms, Operator, Operators};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ModuleId(u32);

impl ModuleId {
    pub const SYSTEM: ModuleId = ModuleId(0);
    pub const USER: ModuleId = ModuleId(1);

    /// The module in which a goal's own goals are looked up: built-ins work for their caller.
    #[inline]
    pub fn or(self, caller: ModuleId) -> ModuleId {
        if self == Self::SYSTEM { caller } else { self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PredicateId(u32);

/// An index into [`Program::files`].
pub type FileId = usize;

pub type Native = fn(&mut Machine) -> Result<bool, Signal>;

#[derive(Clone)]
pub enum Definition {
    Undefined,
    Clauses(Clauses),
    Native(Native),
    /// `call/N`.
    Call,
    /// An imported or built-in predicate, which the module may still shadow.
    Alias(PredicateId),
}

#[derive(Clone)]
pub struct Predicate {
    pub module: ModuleId,
    pub functor: Functor,
    pub definition: Definition,
    pub dynamic: bool,
    pub discontiguous: bool,
    /// A bit for each argument that is a goal, and so takes its caller's module along.
    pub goal_arguments: u32,
    pub file: Option<FileId>,
}

#[derive(Clone)]
pub struct Module {
    pub name: Atom,
    pub predicates: FxHashMap<Functor, PredicateId>,
    pub operators: Operators,
    pub quotes: Quotes,
    pub exports: Vec<Functor>,
    pub exported_operators: Vec<(Atom, Operator)>,
}

/// A source that has been loaded.
#[derive(Clone)]
pub struct File {
    /// The canonical path, or `library(Name)` for an embedded library.
    pub path: PathBuf,
    pub name: String,
    /// The module that it declares.
    pub module: Option<ModuleId>,
    /// When it had last changed; `None` for an embedded library.
    pub modified: Option<SystemTime>,
    /// An import must read it again.
    pub stale: bool,
    /// A checksum of its source, by which two copies of a module are known to be the same.
    pub digest: u32,
    pub docs: Rc<str>,
}

/// Which of the terms that make up a relaxed optimisation have been seen.
#[derive(Clone, Copy, Default)]
pub struct Mentions {
    pub optimum: bool,
    /// The greatest `Eps` of any `relax(Eps)`.
    pub relax: f64,
    pub computes_relax: bool,
}

/// Stands for an `Eps` that is not written out. Any more, and braces that test one number against
/// another would pass for too many.
const COMPUTED_RELAX: f64 = 1e-3;

/// The warning that an `Eps` may be more than braces allowed for.
pub fn computed_relax() -> Diagnostic {
    Diagnostic::warning(format!(
        "relax is computed, so an equation whose variables all have values fails if it misses by more than {COMPUTED_RELAX}"
    ))
    .with_help("write the number out, as in `relax(0.5)`, or pass --relax")
}

impl Mentions {
    pub fn with(mut self, atoms: &Atoms, term: &Stored) -> Self {
        for (place, cell) in term.cells.iter().enumerate() {
            if let View::Functor(Functor { name, arity }) = cell.view() {
                self.optimum |=
                    matches!((atoms.name(name), arity), ("minimize" | "maximize", 2 | 3));
                // The optimisers of `library(clpBNR)`, whose own clauses are not looked at.
                self.optimum |= atoms.name(name).starts_with("global_m");
                if (atoms.name(name), arity) == ("relax", 1) {
                    let written = match term.cells[place + 1].view() {
                        View::Integer(value) => Some(value as f64),
                        View::Constant(index) => term.constants[index]
                            .exact()
                            .map(|value| Interval::from_rational(&value).hi()),
                        _ => None,
                    };
                    self.relax = self.relax.max(written.unwrap_or(COMPUTED_RELAX));
                    self.computes_relax |= written.is_none();
                }
            }
        }
        self
    }
}

/// What the source around a goal says of its purpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GoalHint {
    /// It compares terms, of which one is written as arithmetic.
    Arithmetic { is_negated: bool },
    /// It compares terms, in a clause that also declares or constrains.
    AmongConstraints,
    /// The same, where both are written as variables.
    Variables,
    /// It takes a term apart, or looks for a key.
    Meant,
    /// It collects a result that nothing reads. A self-contained one shares no unknown with its query.
    Unread { is_self_contained: bool },
    /// It reads or writes a global variable, whose value flows only into its next one.
    Counter,
    /// It got a warning when it was loaded, and needs no second one.
    Warned,
}

#[derive(Clone)]
pub struct Program {
    pub mentions: Mentions,
    pub modules: Vec<Module>,
    pub predicates: Vec<Predicate>,
    pub files: Vec<File>,
    /// The goals of source clauses, which [`Site`]s name.
    sites: IndexSet<(Span, Functor), FxBuildHasher>,
    /// What loading made of some goals, by their place.
    pub hints: FxHashMap<Span, GoalHint>,
    /// What was changed on a path that was never proved.
    pub doubtful: FxHashSet<State>,
    /// Counts erasures, so that a call keeps seeing the clauses that it started with.
    pub generation: u64,
    /// About how much memory the clauses take.
    pub bytes: usize,
}

impl Program {
    pub fn new(atoms: &mut Atoms) -> Self {
        let mut program = Self {
            mentions: Mentions::default(),
            modules: Vec::new(),
            predicates: Vec::new(),
            files: Vec::new(),
            sites: IndexSet::default(),
            hints: FxHashMap::default(),
            doubtful: FxHashSet::default(),
            generation: 0,
            bytes: 0,
        };
        for name in [Atom::SYSTEM, Atom::USER] {
            program.module_named(name, atoms);
        }
        program
    }

    pub fn find_module(&self, name: Atom) -> Option<ModuleId> {
        self.modules
            .iter()
            .position(|module| module.name == name)
            .map(|index| ModuleId(index as u32))
    }

    /// The module of this name, made if need be.
    pub fn module_named(&mut self, name: Atom, atoms: &mut Atoms) -> ModuleId {
        self.find_module(name).unwrap_or_else(|| {
            let operators = Operators::standard(atoms);
            self.modules.push(Module {
                name,
                predicates: FxHashMap::default(),
                operators,
                quotes: Quotes::String,
                exports: Vec::new(),
                exported_operators: Vec::new(),
            });
            ModuleId(self.modules.len() as u32 - 1)
        })
    }

    pub fn module(&self, id: ModuleId) -> &Module {
        &self.modules[id.0 as usize]
    }

    pub fn module_mut(&mut self, id: ModuleId) -> &mut Module {
        &mut self.modules[id.0 as usize]
    }

    #[inline]
    pub fn predicate(&self, id: PredicateId) -> &Predicate {
        &self.predicates[id.0 as usize]
    }

    #[inline]
    pub fn predicate_mut(&mut self, id: PredicateId) -> &mut Predicate {
        &mut self.predicates[id.0 as usize]
    }

    pub fn ids(&self) -> impl Iterator<Item = PredicateId> + use<> {
        (0..self.predicates.len() as u32).map(PredicateId)
    }

    pub fn find(&self, module: ModuleId, functor: Functor) -> Option<PredicateId> {
        self.module(module).predicates.get(&functor).copied()
    }

    /// The module's entry for a name, made if need be. Code links to entries, so that a later
    /// definition or import reaches code that is already compiled.
    pub fn entry(&mut self, module: ModuleId, functor: Functor) -> PredicateId {
        self.find(module, functor).unwrap_or_else(|| {
            let id = PredicateId(self.predicates.len() as u32);
            let definition = self.inherited(module, functor);
            self.predicates.push(Predicate {
                module,
                functor,
                definition,
                dynamic: false,
                discontiguous: false,
                goal_arguments: 0,
                file: None,
            });
            self.module_mut(module).predicates.insert(functor, id);
            id
        })
    }

    fn inherited(&self, module: ModuleId, functor: Functor) -> Definition {
        let built_in = self
            .find(ModuleId::SYSTEM, functor)
            .filter(|&id| module != ModuleId::SYSTEM && self.is_defined(id));
        built_in.map_or(Definition::Undefined, Definition::Alias)
    }

    /// Follows aliases to the predicate that a call runs.
    pub fn target(&self, mut id: PredicateId) -> PredicateId {
        while let Definition::Alias(next) = self.predicate(id).definition {
            id = next;
        }
        id
    }

    pub fn is_defined(&self, id: PredicateId) -> bool {
        !matches!(
            self.predicate(self.target(id)).definition,
            Definition::Undefined
        )
    }

    /// What a name means in a module: its own or an import, a built-in, or else the model's.
    pub fn visible(&self, module: ModuleId, functor: Functor) -> Option<PredicateId> {
        let defined = |module| self.find(module, functor).filter(|&id| self.is_defined(id));
        [module, ModuleId::SYSTEM, ModuleId::USER]
            .into_iter()
            .find_map(defined)
            .map(|id| self.target(id))
    }

    /// Whether a name still means the built-in in a module.
    pub fn is_built_in(&self, module: ModuleId, functor: Functor) -> bool {
        self.visible(module, functor)
            .is_some_and(|id| self.predicate(id).module == ModuleId::SYSTEM)
    }

    /// The names that a module can call, other than the internal ones, which start with `$`.
    pub fn callable_names<'a>(&self, module: ModuleId, atoms: &'a Atoms) -> Vec<(&'a str, usize)> {
        let entries = [module, ModuleId::SYSTEM]
            .into_iter()
            .flat_map(|module| &self.module(module).predicates);
        let defined = entries.filter(|&(_, &id)| self.is_defined(id));
        let mut names: Vec<_> = defined
            .map(|(functor, _)| (atoms.name(functor.name), functor.arity))
            .filter(|(name, _)| !name.starts_with('$'))
            .collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The clauses of a predicate, which from now on is its module's own.
    pub fn own_clauses(&mut self, id: PredicateId) -> &mut Clauses {
        let definition = &mut self.predicate_mut(id).definition;
        if !matches!(definition, Definition::Clauses(_)) {
            *definition = Definition::Clauses(Clauses::default());
        }
        match definition {
            Definition::Clauses(clauses) => clauses,
            _ => unreachable!("it was just given clauses"),
        }
    }

    pub fn add_clause(&mut self, id: PredicateId, clause: Rc<Clause>, at_front: bool) {
        self.bytes += clause.bytes();
        self.own_clauses(id).add(clause, at_front);
    }

    /// Makes the next call of a predicate look at its clauses.
    pub fn forget_shortcuts(&mut self, id: PredicateId) {
        if let Definition::Clauses(clauses) = &mut self.predicate_mut(id).definition {
            clauses.forget_shortcuts();
        }
    }

    pub fn erase(&mut self, id: PredicateId, clause: &Clause) {
        self.generation += 1;
        self.bytes = self.bytes.saturating_sub(clause.bytes());
        let generation = self.generation;
        self.own_clauses(id).erase(clause, generation);
    }

    /// Forgets a predicate's definition.
    pub fn wipe(&mut self, id: PredicateId) {
        let Predicate {
            module,
            functor,
            ref definition,
            ..
        } = *self.predicate(id);
        if let Definition::Clauses(clauses) = definition {
            self.bytes = self
                .bytes
                .saturating_sub(clauses.live().iter().map(|clause| clause.bytes()).sum());
        }
        self.doubtful.remove(&State::Retracted(id));
        let definition = self.inherited(module, functor);
        *self.predicate_mut(id) = Predicate {
            module,
            functor,
            definition,
            dynamic: false,
            discontiguous: false,
            goal_arguments: 0,
            file: None,
        };
    }

    /// Goes back to a clone made earlier. Entries and sites made since stay, as code may name them.
    pub fn restore(&mut self, earlier: Program) {
        for id in self.ids().skip(earlier.predicates.len()) {
            self.wipe(id);
        }
        for (now, before) in self.predicates.iter_mut().zip(earlier.predicates) {
            *now = before;
            if let Definition::Clauses(clauses) = &now.definition {
                clauses.revive();
            }
        }
        for (now, before) in self.modules.iter_mut().zip(earlier.modules) {
            *now = Module {
                predicates: std::mem::take(&mut now.predicates),
                ..before
            };
        }
        (self.files, self.bytes, self.mentions) = (earlier.files, earlier.bytes, earlier.mentions);
        self.doubtful = earlier.doubtful;
    }

    pub fn add_site(&mut self, span: Span, goal: Functor) -> Site {
        Site(self.sites.insert_full((span, goal)).0 as u32 + 1)
    }

    pub fn hint(&self, site: Site) -> Option<GoalHint> {
        self.hints.get(&self.site(site)?.0).copied()
    }

    pub fn site(&self, site: Site) -> Option<(Span, Functor)> {
        site.0
            .checked_sub(1)
            .map(|index| self.sites[index as usize])
    }
}
