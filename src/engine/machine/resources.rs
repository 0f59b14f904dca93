//! Limits on time and memory, and when to collect garbage.

use super::choice::Choice;
use super::{Frame, Machine, Signal};
use crate::engine::term::{Cell, Collector};
use crate::search::Limits;

/// Steps between checks of the limits: a fraction of a millisecond.
pub const FUEL: i64 = 1 << 12;

/// Garbage is first collected at this size of heap, which most queries never reach.
pub const FIRST_COLLECTION: usize = 8 << 20;

/// Making or walking this many cells costs about as much as one call.
const CELLS_PER_STEP: usize = 4;

/// Addresses have 32 bits, which bounds the memory that a query can use.
const MAX_MEMORY: usize = (u32::MAX as usize / 8 * 7).saturating_mul(size_of::<Cell>());

/// After a search was stopped with a result, the steps that the query gets to report it.
const GRACE: i64 = 1 << 18;

impl Machine {
    /// Compiling a term takes about this many times its own size.
    pub const COMPILED_CELLS_PER_CELL: usize = 12;

    /// Counts a step. Only call it where every live term is in the registers or on the stacks.
    #[inline(always)]
    pub(super) fn tick(&mut self) -> Result<(), Signal> {
        self.control.fuel -= 1;
        if self.control.fuel < 0 {
            self.poll()
        } else {
            Ok(())
        }
    }

    /// Counts work on this many cells, so that the limits are checked sooner.
    #[inline]
    pub fn spend(&mut self, cells: usize) {
        self.control.fuel -= (cells / CELLS_PER_STEP) as i64;
    }

    /// Notes that a search was stopped, and lets the query run on briefly to give its answer.
    pub fn stop_soon(&mut self, pending: u64) {
        *self.record.stopped.get_or_insert(0) += pending;
        self.control.fuel = GRACE;
    }

    /// Stops the query if its time is up or it was interrupted.
    pub fn check_clock(&mut self) -> Result<(), Signal> {
        let limits = Limits {
            max_boxes: None,
            ..self.settings.search.limits.clone()
        };
        if limits.reached(0)
            || self.record.stopped.is_some()
            || self
                .record
                .max_inferences
                .is_some_and(|most| self.record.inferences > most)
        {
            self.record.stopped.get_or_insert(0);
            return Err(Signal::Stop);
        }
        Ok(())
    }

    /// The steps taken so far: calls, and the work of built-ins in the same unit.
    pub fn inferences(&self) -> u64 {
        self.record.inferences + (FUEL - self.control.fuel).max(0) as u64
    }

    #[cold]
    fn poll(&mut self) -> Result<(), Signal> {
        self.record.inferences = self.inferences();
        self.control.fuel = FUEL;
        self.check_clock()?;
        let limit = self.memory_limit();
        if self.heap.bytes() > self.control.next_collection || self.memory_in_use() > limit {
            self.collect_garbage();
            // Without some headroom every check from here on would collect again.
            if self.memory_in_use() > limit - limit / 8 {
                return Err(self.out_of_memory());
            }
        }
        Ok(())
    }

    pub fn memory_limit(&self) -> usize {
        self.settings.memory_limit.min(MAX_MEMORY)
    }

    fn live_slots(&self) -> usize {
        self.control.current.top.max(self.control.protected.1) as usize
    }

    fn stack_bytes(&self) -> usize {
        let control = &self.control;
        let frames = control.protected.0.max(control.current.parent + 1) as usize;
        frames * size_of::<Frame>()
            + (self.live_slots() + control.saved.len()) * size_of::<Cell>()
            + control.choices.len() * size_of::<Choice>()
    }

    pub fn memory_in_use(&self) -> usize {
        let bags: usize = self
            .control
            .bags
            .iter()
            .map(|bag| size_of_val(bag) + bag.bytes)
            .sum();
        self.heap.bytes()
            + self.stack_bytes()
            + bags
            + self.store.bytes()
            + self.program.bytes
            + self.atoms.bytes()
    }

    /// Checks that there is room for this many more cells.
    pub fn reserve_cells(&mut self, cells: usize) -> Result<(), Signal> {
        let needed = cells
            .saturating_mul(size_of::<Cell>())
            .saturating_add(self.heap.bytes());
        if needed > self.memory_limit() {
            Err(self.out_of_memory())
        } else {
            Ok(())
        }
    }

    pub fn out_of_memory(&mut self) -> Signal {
        let limit = self.memory_limit() >> 20;
        self.resource_error("memory", &format!("the limit is {limit} MiB: look for a recursion without an end, or raise it with --memory-limit"))
    }

    fn collect_garbage(&mut self) {
        let live = self.live_slots();
        let control = &mut self.control;
        let mut roots = [
            &mut control.slots[..live],
            &mut control.arguments[..],
            &mut control.saved[..],
        ];
        Collector::collect(
            &mut self.heap,
            &mut roots,
            control.choices.iter_mut().map(|choice| &mut choice.heap),
        );
        self.control.next_collection =
            FIRST_COLLECTION + 3 * self.heap.bytes() + self.stack_bytes();
    }
}
