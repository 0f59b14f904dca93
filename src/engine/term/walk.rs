//! Unification, ordering and other walks over terms on the heap.

use std::cmp::Ordering;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cell, Heap, View};
use crate::engine::arithmetic::Number;
use crate::syntax::boxlog::{Atoms, Constant};

/// Keeps a walk from going round a cycle, or through a shared term again and again. It starts to
/// remember only once the walk is longer than the heap, so that trees cost nothing.
struct Visited {
    free_steps: usize,
    seen: FxHashSet<(usize, usize)>,
}

impl Visited {
    fn new(heap: &Heap) -> Self {
        Self {
            free_steps: heap.cells.len(),
            seen: FxHashSet::default(),
        }
    }

    #[inline]
    fn is_new(&mut self, heap: &Heap, a: usize, b: usize) -> bool {
        heap.fuel.burn(1);
        if self.free_steps == 0 {
            return self.seen.insert((a, b));
        }
        self.free_steps -= 1;
        true
    }
}

fn same_constant(a: &Constant, b: &Constant) -> bool {
    match (a, b) {
        (Constant::Small(a), Constant::Small(b)) => a == b,
        (Constant::Big(a), Constant::Big(b)) => a == b,
        (Constant::Rational(a), Constant::Rational(b)) => a == b,
        (Constant::Text(a), Constant::Text(b)) => a == b,
        _ => a
            .as_float()
            .zip(b.as_float())
            .is_some_and(|(a, b)| a.to_bits() == b.to_bits()),
    }
}

impl Heap {
    /// On failure some bindings may remain, which backtracking undoes.
    #[inline]
    pub fn unify(&mut self, a: Cell, b: Cell) -> bool {
        let (a, b) = (self.resolve(a), self.resolve(b));
        match (a.view(), b.view()) {
            (View::Compound(_), View::Compound(_)) => self.unify_compounds(a, b),
            _ => self.unify_leaves(a, b),
        }
    }

    #[inline(always)]
    fn unify_leaves(&mut self, a: Cell, b: Cell) -> bool {
        match (a.view(), b.view()) {
            _ if a == b => {}
            (View::Reference(x), View::Reference(y)) => {
                self.bind(x.max(y), Cell::reference(x.min(y)))
            }
            (View::Reference(address), _) => self.bind(address, b),
            (_, View::Reference(address)) => self.bind(address, a),
            (View::Unknown(_), _) | (_, View::Unknown(_)) => return self.unify_unknown(a, b),
            (View::Constant(x), View::Constant(y)) => {
                return same_constant(self.constant(x), self.constant(y));
            }
            _ => return false,
        }
        true
    }

    #[cold]
    fn unify_unknown(&mut self, a: Cell, b: Cell) -> bool {
        let (variable, value) = match (a.view(), b.view()) {
            (View::Unknown(x), View::Unknown(y)) => (x.max(y), Cell::unknown(x.min(y))),
            (View::Unknown(variable), _) if self.is_number(b) => (variable, b),
            (_, View::Unknown(variable)) if self.is_number(a) => (variable, a),
            _ => return false,
        };
        self.bind_unknown(variable, value);
        self.woken.push(Cell::unknown(variable));
        true
    }

    fn unify_compounds(&mut self, a: Cell, b: Cell) -> bool {
        let mut visited = Visited::new(self);
        self.pairs.clear();
        self.pairs.push((a, b));
        while let Some((a, b)) = self.pairs.pop() {
            let (a, b) = (self.resolve(a), self.resolve(b));
            let (View::Compound(x), View::Compound(y)) = (a.view(), b.view()) else {
                if self.unify_leaves(a, b) {
                    continue;
                }
                return false;
            };
            if self.cells[x] != self.cells[y] {
                return false;
            }
            if x != y && visited.is_new(self, x, y) {
                for place in (1..=self.functor(x).arity).rev() {
                    self.pairs
                        .push((self.cells[x + place], self.cells[y + place]));
                }
            }
        }
        true
    }

    /// The standard order: variables, numbers, atoms, strings, compounds.
    pub fn compare(&self, atoms: &Atoms, a: Cell, b: Cell) -> Ordering {
        let mut visited = Visited::new(self);
        let mut pending = Vec::new();
        let mut next = Some((a, b));
        while let Some((a, b)) = next {
            let (a, b) = (self.resolve(a), self.resolve(b));
            let order = match (a.view(), b.view()) {
                _ if a == b => Ordering::Equal,
                (View::Integer(x), View::Integer(y)) => x.cmp(&y),
                (View::Reference(x), View::Reference(y)) => x.cmp(&y),
                (View::Unknown(x), View::Unknown(y)) => x.cmp(&y),
                (View::Atom(x), View::Atom(y)) => atoms.name(x).cmp(atoms.name(y)),
                (View::Compound(x), View::Compound(y)) if self.cells[x] == self.cells[y] => {
                    if visited.is_new(self, x, y) {
                        pending.extend(
                            self.arguments(x)
                                .iter()
                                .copied()
                                .zip(self.arguments(y).iter().copied())
                                .rev(),
                        );
                    }
                    Ordering::Equal
                }
                (View::Compound(x), View::Compound(y)) => {
                    let key = |address| {
                        (
                            self.functor(address).arity,
                            atoms.name(self.functor(address).name),
                        )
                    };
                    key(x).cmp(&key(y))
                }
                _ => self
                    .rank(a)
                    .cmp(&self.rank(b))
                    .then_with(|| self.compare_constants(a, b)),
            };
            if order.is_ne() {
                return order;
            }
            next = pending.pop();
        }
        Ordering::Equal
    }

    fn rank(&self, cell: Cell) -> u8 {
        match cell.view() {
            View::Reference(_) => 0,
            View::Unknown(_) => 1,
            _ if self.is_number(cell) => 2,
            View::Atom(_) => 3,
            View::Constant(_) => 4,
            _ => 5,
        }
    }

    fn compare_constants(&self, a: Cell, b: Cell) -> Ordering {
        let (Some(a), Some(b)) = (self.as_constant(a), self.as_constant(b)) else {
            return Ordering::Equal;
        };
        if let (Constant::Text(a), Constant::Text(b)) = (&a, &b) {
            return a.cmp(b);
        }
        let by_value = Number::of(&a)
            .zip(Number::of(&b))
            .and_then(|(a, b)| a.compare(&b));
        match (a.as_float(), b.as_float()) {
            (Some(a), Some(b)) => b.is_nan().cmp(&a.is_nan()).then(a.total_cmp(&b)),
            // A float comes before an equal integer, and NaN before every number.
            (a, b) => by_value
                .unwrap_or(Ordering::Equal)
                .then(b.is_some().cmp(&a.is_some())),
        }
    }

    /// The variables of a term, depth first and without repeats.
    pub fn variables(&self, term: Cell) -> Vec<Cell> {
        let mut visited = Visited::new(self);
        let (mut seen, mut found, mut pending) = (FxHashSet::default(), Vec::new(), vec![term]);
        while let Some(cell) = pending.pop() {
            let cell = self.resolve(cell);
            match cell.view() {
                View::Compound(address) if visited.is_new(self, address, 0) => {
                    pending.extend(self.arguments(address).iter().rev())
                }
                _ if cell.is_variable() && seen.insert(cell) => found.push(cell),
                _ => {}
            }
        }
        found
    }

    /// How many cells a term has when written out as a tree, or `None` if it is cyclic.
    pub fn tree_size(&self, term: Cell) -> Option<usize> {
        let (mut size, mut pending) = (0, vec![term]);
        while let Some(cell) = pending.pop() {
            size += 1;
            if let View::Compound(address) = self.view(cell) {
                self.fuel.burn(1);
                pending.extend(self.arguments(address).iter().rev());
            }
            if size + pending.len() > self.cells.len() + 1 {
                return self.shared_size(term);
            }
        }
        Some(size)
    }

    fn shared_size(&self, term: Cell) -> Option<usize> {
        // A compound's size is `None` while its arguments are being measured.
        let mut sizes: FxHashMap<usize, Option<usize>> = FxHashMap::default();
        let size = |sizes: &FxHashMap<usize, Option<usize>>, cell: Cell| match self.view(cell) {
            View::Compound(address) => sizes[&address],
            _ => Some(1),
        };
        let mut pending = vec![(term, false)];
        while let Some((cell, leaving)) = pending.pop() {
            let View::Compound(address) = self.view(cell) else {
                continue;
            };
            let arguments = self.arguments(address);
            if leaving {
                let total = arguments.iter().try_fold(1usize, |total, &argument| {
                    Some(total.saturating_add(size(&sizes, argument)?))
                })?;
                sizes.insert(address, Some(total));
            } else if let std::collections::hash_map::Entry::Vacant(entry) = sizes.entry(address) {
                entry.insert(None);
                pending.push((cell, true));
                pending.extend(arguments.iter().map(|&argument| (argument, false)));
            }
        }
        size(&sizes, term)
    }
}
