//! The garbage collector: it marks, then slides live cells down in their order, so that the age of
//! a variable and the marks of choice points keep their meaning.
//!
//! A root may be stale, as the slot of a variable that its clause has not reached yet. Every cell is
//! tagged, so following one at worst keeps some garbage.

use super::{Cell, Heap, HeapMark, View};

/// A set of indices that can count its members below any index.
struct Live {
    words: Vec<u64>,
    ranks: Vec<u32>,
}

impl Live {
    fn new(size: usize) -> Self {
        Self {
            words: vec![0; size / 64 + 1],
            ranks: Vec::new(),
        }
    }

    fn contains(&self, index: usize) -> bool {
        self.words[index / 64] >> (index % 64) & 1 == 1
    }

    fn insert(&mut self, index: usize) -> bool {
        let new = !self.contains(index);
        self.words[index / 64] |= 1 << (index % 64);
        new
    }

    fn count(&mut self) {
        let mut total = 0;
        for word in &self.words {
            self.ranks.push(total);
            total += word.count_ones();
        }
    }

    fn rank(&self, index: usize) -> usize {
        let below = self.words[index / 64] & ((1 << (index % 64)) - 1);
        (self.ranks[index / 64] + below.count_ones()) as usize
    }

    fn relocate(cells: &Live, constants: &Live, cell: Cell) -> Cell {
        match cell.view() {
            View::Reference(address) => Cell::reference(cells.rank(address)),
            View::Compound(address) => Cell::compound(cells.rank(address)),
            View::Constant(index) => Cell::constant(constants.rank(index)),
            _ => cell,
        }
    }
}

pub struct Collector<'a> {
    heap: &'a mut Heap,
    cells: Live,
    constants: Live,
}

impl Collector<'_> {
    /// Frees all that the roots do not reach, and updates them and the marks, which come oldest first.
    pub fn collect<'m>(
        heap: &mut Heap,
        roots: &mut [&mut [Cell]],
        marks: impl Iterator<Item = &'m mut HeapMark>,
    ) {
        // The heap's own roots go together.
        let mut unknowns = std::mem::take(&mut heap.unknowns);
        let count = unknowns.len();
        unknowns.extend(heap.suspensions.take());
        let mut collector = Collector {
            cells: Live::new(heap.cells.len()),
            constants: Live::new(heap.constants.len()),
            heap,
        };
        let mut pending = Vec::new();
        for root in roots
            .iter_mut()
            .flat_map(|roots| roots.iter_mut())
            .chain(&mut unknowns)
        {
            if !collector.is_valid(*root) {
                *root = Cell::NIL;
            }
            collector.mark(*root, &mut pending);
        }
        collector.cells.count();
        collector.constants.count();
        for root in roots
            .iter_mut()
            .flat_map(|roots| roots.iter_mut())
            .chain(&mut unknowns)
        {
            *root = Live::relocate(&collector.cells, &collector.constants, *root);
        }
        collector.sweep_trail(marks);
        collector.slide();
        heap.suspensions.put_back(&unknowns.split_off(count));
        heap.unknowns = unknowns;
        heap.set_boundary(heap.boundary);
    }

    fn is_valid(&self, root: Cell) -> bool {
        let is_functor = |address: usize| {
            self.heap
                .cells
                .get(address)
                .map(|cell| matches!(cell.view(), View::Functor(_)))
        };
        match root.view() {
            View::Reference(address) => is_functor(address) == Some(false),
            View::Compound(address) => is_functor(address) == Some(true),
            View::Constant(index) => index < self.heap.constants.len(),
            _ => true,
        }
    }

    fn mark(&mut self, root: Cell, pending: &mut Vec<Cell>) {
        pending.push(root);
        while let Some(cell) = pending.pop() {
            let addresses = match cell.view() {
                View::Reference(address) => address..address + 1,
                View::Compound(address) if self.cells.insert(address) => {
                    address + 1..address + 1 + self.heap.functor(address).arity
                }
                View::Constant(index) => {
                    self.constants.insert(index);
                    continue;
                }
                _ => continue,
            };
            pending.extend(
                addresses
                    .rev()
                    .filter(|&address| self.cells.insert(address))
                    .map(|address| self.heap.cells[address]),
            );
        }
    }

    /// Keeps the entries that some choice needs: those of live cells older than the choice before them.
    fn sweep_trail<'m>(&mut self, marks: impl Iterator<Item = &'m mut HeapMark>) {
        let old = std::mem::take(&mut self.heap.trail);
        let mut end = self.heap.mark();
        end.trail = old.len() as u32;
        let (mut start, mut boundary) = (0, 0);
        let mut sweep = |mark: &mut HeapMark| {
            for &entry in &old[start..mark.trail as usize] {
                match entry.view() {
                    View::Reference(address)
                        if address >= boundary || !self.cells.contains(address) => {}
                    _ => self
                        .heap
                        .trail
                        .push(Live::relocate(&self.cells, &self.constants, entry)),
                }
            }
            (start, boundary) = (mark.trail as usize, mark.cells as usize);
            *mark = HeapMark {
                cells: self.cells.rank(boundary) as u32,
                constants: self.constants.rank(mark.constants as usize) as u32,
                trail: self.heap.trail.len() as u32,
            };
        };
        marks.for_each(&mut sweep);
        sweep(&mut end);
    }

    fn slide(self) {
        let Self {
            heap,
            cells,
            constants,
        } = self;
        let mut addresses = 0..;
        heap.cells.retain_mut(|cell| {
            let live = addresses
                .next()
                .is_some_and(|address| cells.contains(address));
            if live {
                *cell = Live::relocate(&cells, &constants, *cell);
            }
            live
        });
        heap.copies.retain_mut(|copy| {
            let live = cells.contains(copy.address);
            copy.address = cells.rank(copy.address);
            copy.variable = Live::relocate(&cells, &constants, copy.variable);
            live
        });
        let mut indices = 0..;
        heap.constants.retain(|_| {
            indices
                .next()
                .is_some_and(|index| constants.contains(index))
        });
        heap.constant_bytes = heap.constants.iter().map(|constant| constant.bytes()).sum();
        heap.boundary = cells.rank(heap.boundary);
    }
}
