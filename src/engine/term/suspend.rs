//! Goals that wait for a variable to be bound, as those of `freeze/2` do, or for a choice to be cut.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cell, Heap, View};
use crate::ir::VarId;
use crate::syntax::boxlog::Atom;

/// The trigger is a variable, or the number of a choice. The goal is `waiting(Done, Goal)`, made when
/// it was suspended, and `Done` is bound when it is woken.
type Suspension = [Cell; 2];

#[derive(Default)]
pub(super) struct Suspensions {
    /// Oldest first.
    all: Vec<Suspension>,
    goals: FxHashMap<Cell, Vec<Cell>>,
    /// Bindings below this address are trailed whatever the choices are, and so are noticed.
    pub reach: usize,
}

impl Suspensions {
    fn add(&mut self, [trigger, goal]: Suspension) {
        self.all.push([trigger, goal]);
        self.goals.entry(trigger).or_default().push(goal);
        if let View::Reference(address) = trigger.view() {
            self.reach = self.reach.max(address + 1);
        }
    }

    /// Drops those that were made since the heap had this size.
    #[cold]
    pub fn forget_from(&mut self, size: usize) {
        while let Some([trigger, _]) = self
            .all
            .pop_if(|[_, goal]| goal.as_compound() >= Some(size))
        {
            if self
                .goals
                .get_mut(&trigger)
                .is_some_and(|goals| goals.pop().is_some() && goals.is_empty())
            {
                self.goals.remove(&trigger);
            }
        }
        self.reach = self.reach.min(size);
    }

    /// Gives them up to the collector, as roots.
    pub fn take(&mut self) -> Vec<Cell> {
        std::mem::take(self).all.into_flattened()
    }

    pub fn put_back(&mut self, roots: &[Cell]) {
        roots
            .as_chunks()
            .0
            .iter()
            .for_each(|&suspension| self.add(suspension));
    }
}

impl Heap {
    #[inline(always)]
    pub fn has_suspensions(&self) -> bool {
        !self.suspensions.all.is_empty()
    }

    /// Sets where the cells that are younger than every choice begin.
    #[inline(always)]
    pub fn set_boundary(&mut self, address: usize) {
        self.boundary = address.max(self.suspensions.reach);
    }

    /// `goal` is the newest term.
    pub fn suspend(&mut self, trigger: Cell, goal: Cell) {
        self.suspensions.add([trigger, goal]);
        self.set_boundary(self.boundary);
    }

    /// Wakes the goals that wait for this.
    #[inline(always)]
    pub fn notice(&mut self, trigger: Cell) {
        #[cold]
        fn look_up(heap: &mut Heap, trigger: Cell) {
            let goals = heap
                .suspensions
                .goals
                .get(&trigger)
                .map_or(&[][..], Vec::as_slice);
            // Only the newest goal under a choice's number is that choice's.
            let stale = if trigger.is_variable() {
                0
            } else {
                goals.len().saturating_sub(1)
            };
            heap.woken.extend(&goals[stale..]);
        }
        if self.has_suspensions() {
            look_up(self, trigger);
        }
    }

    pub fn next_woken_unknown(&mut self) -> Option<VarId> {
        let unknown = |(place, cell): (usize, &Cell)| match cell.view() {
            View::Unknown(variable) => Some((place, variable)),
            _ => None,
        };
        let (place, variable) = self.woken.iter().enumerate().rev().find_map(unknown)?;
        self.woken.remove(place);
        Some(variable)
    }

    /// Its `Done` and its `Goal`, if it has not run.
    fn unless_done(&self, waiting: Cell) -> Option<(Cell, Cell)> {
        let (_, &[done, goal]) = self.callable(waiting)? else {
            return None;
        };
        self.resolve(done)
            .is_variable()
            .then(|| (self.resolve(done), goal))
    }

    /// The woken goals that have not run, each once. They count as done from now, or a cut on the way to
    /// one that waits for a cut would wake it again.
    pub fn take_woken_goals(&mut self) -> Vec<Cell> {
        let mut goals = Vec::new();
        for waiting in std::mem::take(&mut self.woken) {
            if let Some((done, goal)) = self.unless_done(waiting) {
                self.unify(done, Cell::atom(Atom::TRUE));
                goals.push(goal);
            }
        }
        goals
    }

    /// The goals that still wait for the variables of a term.
    pub fn waiting_on(&self, term: Cell) -> Vec<Cell> {
        let (variables, mut seen) = (self.variables(term), FxHashSet::default());
        let all = variables
            .iter()
            .filter_map(|variable| self.suspensions.goals.get(variable))
            .flatten();
        all.filter_map(|&waiting| self.unless_done(waiting))
            .filter(|&(done, _)| seen.insert(done))
            .map(|(_, goal)| goal)
            .collect()
    }

    /// Whether a goal that was suspended since the heap had this size still waits for a variable.
    pub fn is_waiting_since(&self, size: usize) -> bool {
        (self.suspensions.all.iter().rev())
            .take_while(|[_, goal]| goal.as_compound() >= Some(size))
            .any(|&[trigger, goal]| trigger.is_variable() && self.unless_done(goal).is_some())
    }
}
