//! Where Prolog meets the store: braces, declarations, and the goals that search.

mod claim;
pub mod comprehension;
mod derivative;
mod domain;
mod float;
mod forall;
mod lower;
mod operation;
mod optimum;
mod options;
mod relation;
mod residual;
mod search;

pub use comprehension::is_comprehension;
pub use operation::Operation;
pub use relation::{LazyRelation, Relation, Statement, lazy_relation};

use self::lower::Lowering;
use super::builtins::Table;
use super::machine::{Machine, Signal, Success};
use super::term::{Cell, Snapshot, View};
use crate::engine::store::Part;
use crate::interval::{Format, Interval, Rational, exact};
use crate::ir::{Dag, Kind, VarId};
use crate::syntax::Diagnostic;
use crate::syntax::boxlog::{Atom, Constant};

pub const BUILTINS: Table = &[
    ("{}", 1, post),
    ("::", 2, domain::declare),
    ("range", 2, domain::range),
    ("midpoint", 2, |machine| {
        domain::measure(machine, Interval::mid)
    }),
    ("delta", 2, |machine| {
        domain::measure(machine, Interval::width)
    }),
    ("domain", 2, domain::domain),
    ("$at_end", 2, domain::at_end),
    ("$unknowns", 1, |machine| {
        machine.give(0, Cell::count(machine.store.size()))
    }),
    ("$residuals", 2, residual::residuals),
    ("interval", 1, |machine| {
        Ok(matches!(machine.argument(0).view(), View::Unknown(_)))
    }),
    ("derivative", 3, derivative::derivative),
    ("symmetric", 1, search::symmetric),
    ("solve", 1, search::solve),
    ("solve", 2, search::solve),
    ("prove", 2, claim::prove),
    ("prove", 3, claim::prove),
    ("narrow", 1, search::narrow),
    ("narrow", 2, search::narrow),
    ("minimize", 2, |machine| optimum::optimise(machine, false)),
    ("minimize", 3, |machine| optimum::optimise(machine, false)),
    ("maximize", 2, |machine| optimum::optimise(machine, true)),
    ("maximize", 3, |machine| optimum::optimise(machine, true)),
];

/// Posting a constraint costs about as much as making this many cells.
const POST_CELLS: usize = 256;

/// `{ Constraints }`.
fn post(machine: &mut Machine) -> Success {
    let conjuncts = machine.conjuncts(machine.argument(0))?;
    for (place, &term) in conjuncts.iter().enumerate() {
        if place > 0 {
            machine.reserve_cells(machine.store.bytes() / size_of::<Cell>())?;
        }
        let first_new = VarId(machine.store.size() as u32);
        let constraint = match machine.lower(|lowering| lowering.constraint(term)) {
            Ok(Some(constraint)) => constraint,
            Ok(None) => return Ok(false),
            Err(signal) => {
                let later = machine.heap.list(&conjuncts[place + 1..]);
                return machine.expand_or(signal, term, |machine, first| {
                    let all = machine.heap.list_onto(&[first], later);
                    machine.compound("{}", &[all])
                });
            }
        };
        let holds = machine.store.post_with_instances(constraint, first_new);
        machine.count_store_work();
        machine.pace(POST_CELLS)?;
        if !machine.adopt(holds) {
            return Ok(false);
        }
    }
    Ok(true)
}

impl Machine {
    /// A new real variable.
    fn new_unknown(&mut self) -> VarId {
        let variable = self.store.add_variable();
        self.heap.unknowns.push(Cell::unknown(variable));
        variable
    }

    /// The store's variable for a resolved variable, made if need be.
    fn unknown_for(&mut self, variable: Cell) -> VarId {
        self.check_use(variable);
        if let View::Unknown(known) = variable.view() {
            return known;
        }
        let unknown = self.new_unknown();
        self.heap.unify(variable, Cell::unknown(unknown));
        unknown
    }

    pub fn restore_unknown(&mut self, snapshot: Snapshot) -> Cell {
        let cell = Cell::unknown(self.store.restore(snapshot));
        self.heap.unknowns.push(cell);
        cell
    }

    /// Lends the store's DAG to work that also needs the machine.
    fn with_dag<T>(&mut self, work: impl FnOnce(&mut Self, &mut Dag) -> T) -> T {
        let mut dag = std::mem::take(&mut self.store.dag);
        let result = work(self, &mut dag);
        self.store.dag = dag;
        result
    }

    /// The constraints that stand side by side in braces.
    fn conjuncts(&mut self, inside: Cell) -> Result<Vec<Cell>, Signal> {
        let (mut conjuncts, mut pending) = (Vec::new(), vec![inside]);
        while let Some(term) = pending.pop() {
            match self.parts(term) {
                Some(("," | "and" | "[|]", &[left, right])) => pending.extend([right, left]),
                Some(("[]", [])) => {}
                _ => conjuncts.push(term),
            }
            // Only a term that is shared or cyclic can unfold to more than the heap holds.
            if pending.len() + conjuncts.len() == self.heap.cells.len() + 1 {
                self.expect_tree(inside, 1)?;
            }
        }
        Ok(conjuncts)
    }

    /// Adds a term to the store's DAG. `None` if it is refuted that its truth values are 0 or 1.
    fn lower<T>(
        &mut self,
        work: impl FnOnce(&mut Lowering) -> Result<T, Signal>,
    ) -> Result<Option<T>, Signal> {
        let first_new = self.store.size();
        self.store.mark_nodes();
        let (node, booleans) = self.with_dag(|machine, dag| {
            let mut lowering = Lowering::new(machine, dag, None);
            (work(&mut lowering), lowering.booleans)
        });
        let node = node?;
        let holds = booleans.into_iter().all(|variable| {
            let bounds = domain::boolean_bounds(&mut self.store.dag);
            self.store.declare(
                variable,
                Kind::Integer,
                &bounds,
                variable.index() >= first_new,
            )
        });
        Ok(self.adopt(holds).then_some(node))
    }

    /// The number that a variable with this value is bound to.
    fn number(&mut self, value: Rational) -> Cell {
        let enclosure = Interval::from_rational(&value);
        self.heap
            .add_constant(if enclosure.is_point() && !value.is_int() {
                Constant::Float(enclosure.lo())
            } else {
                Constant::rational(value)
            })
    }

    /// After a change to the store that `holds`, binds the variables that it has fixed.
    fn adopt(&mut self, holds: bool) -> bool {
        if let Some((format, value)) = self.store.misfit.take() {
            let (literal, bits) = (
                exact::literal(&value),
                if format == Format::Single { 32 } else { 64 },
            );
            let warning =
                Diagnostic::warning(format!("no float{bits} equals {literal}, so this fails"));
            self.warn(warning.with_help(format!("`fl{bits}({literal})` is the nearest one")));
        }
        while let Some(variable) = self.store.fixed.pop() {
            if let Some(value) = self.store.value(variable).filter(|_| {
                holds && self.heap.unknowns[variable.index()] == Cell::unknown(variable)
            }) {
                let number = self.number(value.clone());
                self.heap.bind_unknown(variable, number);
            }
        }
        holds
    }

    /// A list of a part's variables.
    fn unknowns_of(&mut self, part: &Part) -> Cell {
        self.heap.list(
            &part
                .variables
                .iter()
                .copied()
                .map(Cell::unknown)
                .collect::<Vec<_>>(),
        )
    }

    /// For a search that keeps one point, which a waiting goal could then reject.
    fn overlook_waiting_in(&mut self, part: &Part) {
        if self.heap.has_suspensions() {
            let unknowns = self.unknowns_of(part);
            self.overlook_waiting(unknowns);
        }
    }

    /// Tells the store of the constrained variables that unification has bound.
    #[cold]
    pub fn wake(&mut self) -> Success {
        while let Some(variable) = self.heap.next_woken_unknown() {
            let target = self.heap.resolve(Cell::unknown(variable));
            let holds = match target.view() {
                View::Unknown(other) => self.store.merge(variable, other),
                _ => self
                    .heap
                    .as_constant(target)
                    .and_then(|number| number.exact())
                    .is_some_and(|value| self.store.equate(variable, value)),
            };
            self.count_store_work();
            self.pace(POST_CELLS)?;
            if !self.adopt(holds) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The resolved variables and numbers in a term that is one, or a nested list of them.
    fn leaves(&mut self, term: Cell) -> Result<Vec<Cell>, Signal> {
        self.expect_tree(term, 1)?;
        let (mut leaves, mut pending) = (Vec::new(), vec![self.heap.resolve(term)]);
        while let Some(cell) = pending.pop() {
            if cell.is_variable() || self.heap.is_number(cell) {
                leaves.push(cell);
            } else if cell == Cell::NIL || self.heap.pair(cell, Atom::CONS).is_some() {
                pending.extend(self.expect_list(cell)?.into_iter().rev());
            } else {
                let help = matches!(cell.view(), View::Atom(_))
                    .then(|| "a variable starts with a capital letter".to_owned());
                return Err(self.error("type_error", &["variable_or_list"], Some(cell), help));
            }
        }
        Ok(leaves)
    }
}
