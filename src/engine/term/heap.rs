//! The heap of terms, and the trail that undoes its bindings.

use std::rc::Rc;

use super::suspend::Suspensions;
use super::{Cell, Functor, View};
use crate::engine::program::Site;
use crate::ir::VarId;
use crate::syntax::boxlog::{Atom, Constant};

#[derive(Default)]
pub struct Heap {
    pub cells: Vec<Cell>,
    pub(super) constants: Vec<Constant>,
    pub(super) constant_bytes: usize,
    /// The variables to unbind on backtracking.
    pub(super) trail: Vec<Cell>,
    /// Cells from here on are younger than every choice, so their bindings need no trail.
    pub(super) boundary: usize,
    /// What each variable of the constraint store is bound to, or the variable itself.
    pub unknowns: Vec<Cell>,
    /// The constrained variables that unification has bound, of which the store has yet to hear, and the
    /// suspended goals that are due.
    pub woken: Vec<Cell>,
    pub(super) suspensions: Suspensions,
    /// In the order of their addresses.
    pub(super) copies: Vec<Copied>,
    pub(super) pairs: Vec<(Cell, Cell)>,
    pub fuel: Fuel,
}

/// A place in a copied term, which holds a variable that a model may take for its original.
#[derive(Clone, Copy)]
pub struct Copied {
    pub(super) address: usize,
    pub(super) variable: Cell,
    pub site: Site,
    pub suspicion: Suspicion,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Suspicion {
    /// An operand that was copied from an unknown of the model.
    Sure,
    /// An operand that may be meant as a new unknown.
    Likely,
    /// An operand in a lambda.
    Renamed,
    /// A variable that a lambda has from its clause.
    Captured,
}

/// The steps until the limits are next checked. It lives here because a walk over a term burns it too.
pub struct Fuel(std::cell::Cell<i64>);

impl Fuel {
    /// Steps between checks of the limits: a fraction of a millisecond.
    pub const FULL: i64 = 1 << 12;

    #[inline(always)]
    pub fn burn(&self, steps: usize) {
        self.0.update(|left| left - steps as i64);
    }

    #[inline(always)]
    pub fn left(&self) -> i64 {
        self.0.get()
    }

    pub fn fill(&self, steps: i64) {
        self.0.set(steps);
    }
}

impl Default for Fuel {
    fn default() -> Self {
        Self(Self::FULL.into())
    }
}

/// A state of the heap to go back to.
#[derive(Clone, Copy, Debug)]
pub struct HeapMark {
    pub cells: u32,
    pub(super) constants: u32,
    pub(super) trail: u32,
}

impl Heap {
    /// Follows bindings to a term, or to an unbound variable.
    #[inline(always)]
    pub fn resolve(&self, mut cell: Cell) -> Cell {
        loop {
            let next = match cell.view() {
                View::Reference(address) => self.cells[address],
                View::Unknown(variable) => self.unknowns[variable.index()],
                _ => return cell,
            };
            if next == cell {
                return cell;
            }
            cell = next;
        }
    }

    #[inline(always)]
    pub fn view(&self, cell: Cell) -> View {
        self.resolve(cell).view()
    }

    #[inline(always)]
    pub fn bind(&mut self, address: usize, value: Cell) {
        self.cells[address] = value;
        if address < self.boundary {
            self.trail.push(Cell::reference(address));
            self.notice(Cell::reference(address));
        }
    }

    /// Binds a constrained variable without waking the store.
    pub fn bind_unknown(&mut self, variable: VarId, value: Cell) {
        self.unknowns[variable.index()] = value;
        self.trail.push(Cell::unknown(variable));
        self.notice(Cell::unknown(variable));
    }

    #[inline]
    pub fn mark(&self) -> HeapMark {
        HeapMark {
            cells: self.cells.len() as u32,
            constants: self.constants.len() as u32,
            trail: self.trail.len() as u32,
        }
    }

    #[inline]
    pub fn undo(&mut self, mark: HeapMark) {
        for &variable in &self.trail[mark.trail as usize..] {
            match variable.view() {
                View::Reference(address) => self.cells[address] = variable,
                View::Unknown(unknown) => self.unknowns[unknown.index()] = variable,
                _ => {}
            }
        }
        self.trail.truncate(mark.trail as usize);
        self.cells.truncate(mark.cells as usize);
        self.woken.clear();
        if self.has_suspensions() {
            self.suspensions.forget_from(mark.cells as usize);
        }
        while self
            .copies
            .pop_if(|last| last.address >= mark.cells as usize)
            .is_some()
        {}
        if self.constants.len() > mark.constants as usize {
            let freed: usize = self
                .constants
                .drain(mark.constants as usize..)
                .map(|constant| constant.bytes())
                .sum();
            self.constant_bytes -= freed;
        }
    }

    /// What the plain variables older than `age` have been turned into since `mark`, if constrained.
    pub fn constrained_since(&self, mark: HeapMark, age: HeapMark) -> impl Iterator<Item = VarId> {
        let bound = self.trail[mark.trail as usize..].iter();
        bound.filter_map(move |variable| match variable.view() {
            View::Reference(address) if address < age.cells as usize => {
                match self.cells[address].view() {
                    View::Unknown(unknown) => Some(unknown),
                    _ => None,
                }
            }
            _ => None,
        })
    }

    /// Notes places in the newest term, which starts at `base`.
    pub fn note_copies(&mut self, base: usize, mut places: Vec<(usize, Site, Suspicion)>) {
        places.sort_unstable_by_key(|&(place, ..)| place);
        for (place, site, suspicion) in places {
            self.copies.push(Copied {
                address: base + place,
                variable: self.cells[base + place],
                site,
                suspicion,
            });
        }
    }

    pub fn has_copies(&self) -> bool {
        !self.copies.is_empty()
    }

    /// The copy that was noted at an address, unless it has since been bound or declared.
    pub fn copy_at(&self, address: usize) -> Option<Copied> {
        let found = self
            .copies
            .binary_search_by_key(&address, |copy| copy.address);
        Some(self.copies[found.ok()?]).filter(|copy| self.resolve(copy.variable) == copy.variable)
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        (self.cells.len() + self.trail.len()) * size_of::<Cell>() + self.constant_bytes
    }

    #[inline(always)]
    pub fn variable(&mut self) -> Cell {
        let cell = Cell::reference(self.cells.len());
        self.cells.push(cell);
        cell
    }

    pub fn constant(&self, index: usize) -> &Constant {
        &self.constants[index]
    }

    #[inline]
    pub fn add_constant(&mut self, constant: Constant) -> Cell {
        if let Constant::Small(value) = constant
            && let Some(cell) = Cell::integer(value)
        {
            return cell;
        }
        self.constant_bytes += constant.bytes();
        self.constants.push(constant);
        Cell::constant(self.constants.len() - 1)
    }

    pub fn integer(&mut self, value: i64) -> Cell {
        self.add_constant(Constant::Small(value))
    }

    pub fn float(&mut self, value: f64) -> Cell {
        self.add_constant(Constant::Float(value))
    }

    pub fn string(&mut self, text: String) -> Cell {
        self.add_constant(Constant::Text(Rc::new(text)))
    }

    /// The number or string that a term is.
    pub fn as_constant(&self, cell: Cell) -> Option<Constant> {
        match self.view(cell) {
            View::Integer(value) => Some(Constant::Small(value)),
            View::Constant(index) => Some(self.constants[index].clone()),
            _ => None,
        }
    }

    pub fn is_number(&self, cell: Cell) -> bool {
        self.as_constant(cell)
            .is_some_and(|constant| !matches!(constant, Constant::Text(_)))
    }

    /// A compound, or an atom if there are no arguments.
    pub fn compound(&mut self, name: Atom, arguments: &[Cell]) -> Cell {
        if arguments.is_empty() {
            return Cell::atom(name);
        }
        let address = self.cells.len();
        self.cells
            .push(Cell::functor(Functor::new(name, arguments.len())));
        self.cells.extend_from_slice(arguments);
        Cell::compound(address)
    }

    pub fn list(&mut self, items: &[Cell]) -> Cell {
        self.list_onto(items, Cell::NIL)
    }

    pub fn list_onto(&mut self, items: &[Cell], tail: Cell) -> Cell {
        items
            .iter()
            .rfold(tail, |tail, &item| self.compound(Atom::CONS, &[item, tail]))
    }

    #[inline(always)]
    pub fn functor(&self, address: usize) -> Functor {
        self.cells[address].as_functor()
    }

    #[inline]
    pub fn arguments(&self, address: usize) -> &[Cell] {
        &self.cells[address + 1..][..self.functor(address).arity]
    }

    /// The name and arguments of an atom or a compound.
    #[inline]
    pub fn callable(&self, cell: Cell) -> Option<(Atom, &[Cell])> {
        match self.view(cell) {
            View::Atom(name) => Some((name, &[])),
            View::Compound(address) => Some((self.functor(address).name, self.arguments(address))),
            _ => None,
        }
    }

    /// The arguments of a term, if it is `name/2`.
    #[inline]
    pub fn pair(&self, cell: Cell, name: Atom) -> Option<(Cell, Cell)> {
        match self.callable(cell)? {
            (found, &[left, right]) if found == name => Some((left, right)),
            _ => None,
        }
    }

    /// Visits the items of a list, and gives its resolved tail: `[]` for a proper list, and a list
    /// cell for a cyclic one.
    pub fn for_each_item(&self, mut list: Cell, mut visit: impl FnMut(Cell)) -> Cell {
        for _ in 0..self.cells.len() {
            let Some((item, rest)) = self.pair(list, Atom::CONS) else {
                break;
            };
            self.fuel.burn(1);
            visit(item);
            list = rest;
        }
        self.resolve(list)
    }

    /// The resolved items of a list, and its tail.
    pub fn items(&self, list: Cell) -> (Vec<Cell>, Cell) {
        let mut items = Vec::new();
        let tail = self.for_each_item(list, |item| items.push(self.resolve(item)));
        (items, tail)
    }
}
