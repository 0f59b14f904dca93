//! The loop over instructions.

use std::cmp::Ordering;

use super::choice::Alternative;
use super::{Bag, Machine, Signal, Success};
use crate::engine::Partial;
use crate::engine::arithmetic::{Number, quick};
use crate::engine::program::{Argument, Code, Link, Op, Site};
use crate::engine::term::{Cell, Functor, Heap, View};
use crate::syntax::boxlog::Atom;

/// Makes a cell of code that is no compound. `fresh` makes a variable, if the cell needs one.
#[inline(always)]
fn leaf(
    heap: &mut Heap,
    code: &Code,
    slots: &mut [Cell],
    cell: Cell,
    fresh: impl FnOnce(&mut Heap) -> Cell,
) -> Cell {
    let Some((index, first)) = cell.as_slot() else {
        return atomic(heap, code, cell);
    };
    if first {
        slots[index] = fresh(heap);
    }
    slots[index]
}

#[inline(never)]
fn atomic(heap: &mut Heap, code: &Code, cell: Cell) -> Cell {
    match cell.view() {
        View::Constant(index) => heap.add_constant(code.constants[index].clone()),
        _ => cell,
    }
}

/// Copies a run of the code's cells, of which the first is a functor, to the heap.
#[inline(always)]
fn copy(heap: &mut Heap, code: &Code, slots: &mut [Cell], start: usize, end: usize) -> Cell {
    let base = heap.cells.len();
    heap.cells.push(code.cells[start]);
    for &cell in &code.cells[start + 1..end] {
        let cell = match cell.as_compound() {
            Some(address) => Cell::compound(base + address - start),
            None => leaf(heap, code, slots, cell, |heap| {
                Cell::reference(heap.cells.len())
            }),
        };
        heap.cells.push(cell);
    }
    Cell::compound(base)
}

#[inline(always)]
fn build(heap: &mut Heap, code: &Code, slots: &mut [Cell], argument: Argument) -> Cell {
    match argument.cell.as_compound() {
        Some(start) => copy(heap, code, slots, start, argument.end as usize),
        None => leaf(heap, code, slots, argument.cell, Heap::variable),
    }
}

#[inline(always)]
fn match_compound(
    heap: &mut Heap,
    code: &Code,
    slots: &mut [Cell],
    slot: usize,
    at: usize,
) -> bool {
    let functor = code.cells[at];
    let end = at + 1 + functor.as_functor().arity;
    match heap.view(slots[slot]) {
        View::Compound(address) if heap.cells[address] == functor => code.cells[at + 1..end]
            .iter()
            .zip(address + 1..)
            .all(|(&cell, address)| {
                let actual = heap.cells[address];
                if let Some((index, true)) = cell.as_slot() {
                    slots[index] = actual;
                    return true;
                }
                let wanted = leaf(heap, code, slots, cell, Heap::variable);
                heap.unify(wanted, actual)
            }),
        View::Reference(address) => {
            let built = copy(heap, code, slots, at, end);
            heap.bind(address, built);
            true
        }
        _ => false,
    }
}

/// Runs unifications from an instruction on, and gives the first other one, or the one that fails.
#[inline(always)]
fn unify_head(
    heap: &mut Heap,
    code: &Code,
    slots: &mut [Cell],
    mut next: usize,
) -> Result<usize, usize> {
    loop {
        let unifies = match code.ops[next] {
            Op::Match { slot, at } => match_compound(heap, code, slots, slot as usize, at as usize),
            Op::Get { slot, term } => {
                let term = leaf(heap, code, slots, term, Heap::variable);
                heap.unify(slots[slot as usize], term)
            }
            _ => return Ok(next),
        };
        next = unifies.then_some(next + 1).ok_or(next)?;
    }
}

impl Machine {
    /// Builds one of the running clause's terms.
    pub(super) fn build(&mut self, index: u32) -> Cell {
        let frame = &self.control.current;
        build(
            &mut self.heap,
            &frame.code,
            &mut self.control.slots[frame.base as usize..],
            frame.code.arguments[index as usize],
        )
    }

    #[inline(always)]
    fn slot(&mut self, slot: u32) -> &mut Cell {
        &mut self.control.slots[(self.control.current.base + slot) as usize]
    }

    /// The counts of choices and of ground constraints that a `Mark` kept in one number.
    fn marked(&mut self, slot: u32) -> (usize, u32) {
        match self.slot(slot).view() {
            View::Integer(counts) => (counts as u32 as usize, (counts >> u32::BITS) as u32),
            _ => unreachable!("a cut comes after its mark"),
        }
    }

    /// Runs to the next answer, going forward if `succeeded` and otherwise back to the last choice.
    pub(super) fn execute(&mut self, mut succeeded: bool) -> Success {
        loop {
            while !succeeded || !self.heap.woken.is_empty() {
                succeeded = match succeeded {
                    true => self.wake_all()?,
                    false if self.has_choices() => self.retry()?,
                    false => return Ok(false),
                };
            }
            let (heap, control) = (&mut self.heap, &mut self.control);
            let (code, slots) = (
                &*control.current.code,
                &mut control.slots[control.current.base as usize..],
            );
            let next = match unify_head(heap, code, slots, control.current.next as usize) {
                Ok(next) => next,
                Err(failed) => {
                    if !heap.unknowns.is_empty() || !code.equations.is_empty() {
                        self.check_unification(failed);
                    }
                    succeeded = false;
                    continue;
                }
            };
            control.current.next = next as u32;
            if !heap.woken.is_empty() {
                continue;
            }
            control.current.next += 1;
            succeeded = match code.ops[next] {
                Op::Call {
                    predicate,
                    terms,
                    arity,
                    link,
                    last,
                } => {
                    control.arguments.clear();
                    for &argument in &code.arguments[terms as usize..][..arity as usize] {
                        control.arguments.push(build(heap, code, slots, argument));
                    }
                    let caller = control.current.link;
                    self.call(
                        predicate,
                        Link {
                            module: link.module.or(caller.module),
                            site: link.site.or(caller.site),
                        },
                        last,
                    )?
                }
                Op::Proceed => {
                    control.resume(control.current.parent);
                    true
                }
                Op::Is { terms, site } => {
                    let value =
                        match quick(heap, code, slots, terms).and_then(|value| value.store(heap)) {
                            Some(value) => value,
                            None => self.slow_is(terms, site)?,
                        };
                    self.assign(terms + 1, value)
                }
                Op::Compare {
                    comparison,
                    terms,
                    site,
                    otherwise,
                } => {
                    let order = match quick(heap, code, slots, terms)
                        .and_then(|left| left.compare(quick(heap, code, slots, terms + 1)?))
                    {
                        Some(order) => Some(order),
                        None => self.slow_compare(terms, site)?,
                    };
                    comparison.holds(order)
                        || otherwise.map(|to| self.control.current.next = to).is_some()
                }
                Op::Cut => {
                    let (barrier, ground) =
                        (self.control.current.barrier, self.control.current.ground);
                    self.refuse_near_miss(ground)
                        .then(|| self.cut(barrier as usize))
                        .is_some()
                }
                Op::Instantiate { terms, count } => self.run_relation(terms..terms + count)?,
                Op::Fail => false,
                Op::Answer => return Ok(true),
                _ => self.execute_rare(next),
            };
        }
    }

    /// Unifies one of the running clause's terms with a value. A new variable needs no heap cell.
    #[inline(always)]
    fn assign(&mut self, index: u32, value: Cell) -> bool {
        if let View::Slot { index, first: true } = self.control.current.code.arguments
            [index as usize]
            .cell
            .view()
        {
            *self.slot(index as u32) = value;
            return true;
        }
        let target = self.build(index);
        self.heap.unify(target, value)
    }

    /// The instructions that are kept out of the loop, so that it stays small.
    #[inline(never)]
    fn execute_rare(&mut self, index: usize) -> bool {
        match self.control.current.code.ops[index] {
            Op::Put { slot, terms } => *self.slot(slot) = self.build(terms),
            Op::Restore { slot, snapshot } => {
                *self.slot(slot) =
                    self.restore_unknown(self.control.current.code.snapshots[snapshot as usize])
            }
            Op::Try { otherwise, negates } => {
                let parent = self.control.save_frame();
                self.control.frames[parent as usize].next = otherwise;
                self.push_choice(
                    parent,
                    self.control.current.link,
                    Alternative::Branch {
                        doubts: negates.then_some(self.record.doubts),
                    },
                );
            }
            Op::Mark { slot } => {
                let ground = i64::from(self.store.ground_count()) << u32::BITS;
                *self.slot(slot) =
                    Cell::count((ground | self.control.choices.len() as i64) as usize);
            }
            Op::CutTo { slot } => {
                let (count, ground) = self.marked(slot);
                return self
                    .refuse_near_miss(ground)
                    .then(|| self.cut(count))
                    .is_some();
            }
            Op::SoftCut { slot } => {
                let (index, ground) = self.marked(slot);
                return self
                    .refuse_near_miss(ground)
                    .then(|| self.soft_cut(index))
                    .is_some();
            }
            Op::Jump { to } => self.control.current.next = to,
            Op::Discard { outer, inner, site } => {
                if !self.heap.unknowns.is_empty() {
                    let (outer, inner) = (self.marked(outer).0, self.marked(inner).0);
                    self.check_discard(outer, inner, site);
                    if self.store.position() > self.control.choices[outer].store {
                        self.confirm_path();
                    }
                }
            }
            Op::OpenBag { site } => self.control.bags.push(Bag {
                choice: self.control.choices.len(),
                ground: self.store.ground_count(),
                site: site.or(self.control.current.link.site),
                ..Bag::default()
            }),
            Op::AddToBag { terms } => {
                let (term, ground) = (
                    self.build(terms),
                    self.control.bags.last().map_or(0, |bag| bag.ground),
                );
                if self.refuse_near_miss(ground) {
                    self.add_to_bag(term);
                }
            }
            Op::CloseBag { terms } => {
                let list = self.close_bag();
                return self.assign(terms, list);
            }
            Op::LeaveCatch => self.leave_catch(),
            op => unreachable!("the main loop runs {op:?}"),
        }
        true
    }

    fn run_relation(&mut self, terms: std::ops::Range<u32>) -> Success {
        let (values, lazy) = (
            terms.map(|index| self.build(index)).collect(),
            self.control.current.code.relation.clone(),
        );
        let Some(outcome) = lazy
            .as_ref()
            .and_then(|lazy| self.instantiate(lazy.as_ref().as_ref()?, values))
        else {
            return Ok(true);
        };
        self.control.resume(self.control.current.parent);
        outcome
    }

    fn add_to_bag(&mut self, term: Cell) {
        let Some(mut bag) = self.control.bags.pop() else {
            return;
        };
        let (constants, position) = (
            bag.terms.constants.len(),
            self.control.choices[bag.choice].store,
        );
        let root = self.copy_to_bag(&mut bag, term);
        bag.roots.push(root as u32);
        let cells = bag.terms.cells.len() - root;
        // Closing the bag takes as much again, and a list cell for each solution.
        bag.bytes += (2 * cells + 4) * size_of::<Cell>()
            + bag.terms.constants[constants..]
                .iter()
                .map(|constant| constant.bytes())
                .sum::<usize>();
        if self.store.position() > position {
            self.check_collection(&bag, term);
            if self.store.is_unproved_since(position) {
                self.record.doubts += 1;
                self.record.partial.get_or_insert(Partial::Doubtful);
            } else {
                self.confirm_path();
            }
        }
        self.overlook_waiting(term);
        if self
            .heap
            .is_waiting_since(self.control.choices[bag.choice].heap.cells as usize)
        {
            self.distrust();
        }
        self.control.bags.push(bag);
        self.count_store_work();
        self.spend(cells);
    }

    fn close_bag(&mut self) -> Cell {
        let bag = self.control.bags.pop().unwrap_or_default();
        let base = self.heap.cells.len();
        self.recall(&bag.terms);
        self.heap.note_copies(base, bag.copies);
        let items: Vec<Cell> = bag
            .roots
            .iter()
            .map(|&root| self.heap.cells[base + root as usize])
            .collect();
        self.heap.list(&items)
    }

    /// Evaluates one of the running clause's terms the long way.
    #[cold]
    fn slow_value(&mut self, index: u32, site: Site) -> Result<Number, Signal> {
        self.control.link.site = site.or(self.control.current.link.site);
        self.control.callee = Functor::new(Atom::IS, 2);
        let expression = self.build(index);
        self.evaluate(expression)
    }

    fn slow_is(&mut self, terms: u32, site: Site) -> Result<Cell, Signal> {
        let value = self.slow_value(terms, site)?;
        Ok(self.heap.add_constant(value.into()))
    }

    fn slow_compare(&mut self, terms: u32, site: Site) -> Result<Option<Ordering>, Signal> {
        Ok(self
            .slow_value(terms, site)?
            .compare(&self.slow_value(terms + 1, site)?))
    }
}
