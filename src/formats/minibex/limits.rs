//! Keeps unrolling within the limits on time, depth, work, size and exact numbers.

use super::lower::Lowering;
use super::tree::Place;
use super::{Fault, MAX_COUNT, MAX_SIZE, MAX_STEPS};
use crate::formats::STEP_WORK;
use crate::interval::Rational;
use crate::interval::exact::{MAX_BITS, longest_part};
use crate::ir::{Node, NodeId};
use crate::runtime::poll;

/// Each bracket can hold a sum of a negated product of a power of a call.
const LEVELS_PER_BRACKET: usize = 5;

/// What unrolling has used so far.
pub struct Usage {
    /// How many more levels of nesting the stack has room for.
    room: usize,
    steps: usize,
    /// The product of the numbers of passes of the loops that are running.
    pub passes: usize,
    pub size: usize,
    /// How many of the DAG's nodes `size` accounts for.
    counted: usize,
}

/// How far the model had grown at some moment.
#[derive(Clone, Copy)]
pub struct Mark {
    nodes: usize,
    intervals: usize,
    size: usize,
    counted: usize,
}

impl Usage {
    pub fn new(nesting: usize) -> Usage {
        Usage {
            room: nesting * LEVELS_PER_BRACKET,
            steps: 0,
            passes: 1,
            size: 0,
            counted: 0,
        }
    }
}

impl Lowering<'_> {
    pub fn nested<T>(
        &mut self,
        place: &Place,
        work: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.usage.room =
            (self.usage.room.checked_sub(1)).ok_or_else(|| Fault::TooDeep(place.clone()))?;
        let result = work(self);
        self.usage.room += 1;
        result
    }

    /// The node of `value`, in place of the nodes that were made on the way to it since `mark`.
    pub fn fold(&mut self, mark: Mark, value: Rational) -> NodeId {
        let dag = &mut self.model.problem.dag;
        // The table of interval constants refers to nodes.
        if self.intervals.len() == mark.intervals {
            dag.truncate(mark.nodes);
            (self.usage.size, self.usage.counted) = (mark.size, mark.counted);
        }
        dag.constant(value)
    }

    pub fn mark(&self) -> Mark {
        Mark {
            nodes: self.model.problem.dag.size(),
            intervals: self.intervals.len(),
            size: self.usage.size,
            counted: self.usage.counted,
        }
    }

    /// Counts `steps` of work, and the nodes made since the last call, against the limits.
    pub fn spend(&mut self, steps: usize, place: &Place) -> Result<(), Fault> {
        let dag = &self.model.problem.dag;
        let (mut widest, size) = (0, self.usage.size);
        let mut words = |value: &Rational| {
            widest = widest.max(longest_part(value));
            1 + longest_part(value) / 128
        };
        for index in self.usage.counted..dag.size() {
            self.usage.size += match dag.node(NodeId(index as u32)) {
                Node::Constant(value) => words(value),
                Node::Sum { constant, terms } => {
                    let terms: usize = terms.iter().map(|term| words(&term.coefficient)).sum();
                    terms + words(constant)
                }
                Node::Product(factors) => 1 + factors.len() / 4,
                _ => 1,
            };
        }
        self.usage.counted = dag.size();
        self.usage.steps = self.usage.steps.saturating_add(steps);
        check_bits(widest, place)?;
        let message = if self.usage.size > MAX_SIZE {
            format!("the unrolled model is larger than the limit of {MAX_SIZE} terms")
        } else if self.usage.steps > MAX_STEPS {
            format!("unrolling the model takes more than the limit of {MAX_STEPS} operations")
        } else {
            poll(STEP_WORK * (steps + self.usage.size - size));
            return Ok(());
        };
        Err(Fault::new(place.clone(), message))
    }
}

/// Refuses more than [`MAX_COUNT`] of something.
pub fn count(number: usize, things: &str, place: &Place) -> Result<(), Fault> {
    if number > MAX_COUNT {
        let message = format!("there are more {things} than the limit of {MAX_COUNT}");
        return Err(Fault::new(place.clone(), message));
    }
    Ok(())
}

pub fn check_bits(bits: usize, place: &Place) -> Result<(), Fault> {
    if bits > MAX_BITS {
        let message = format!("this exact number is larger than the limit of {MAX_BITS} bits");
        return Err(Fault::new(place.clone(), message));
    }
    Ok(())
}
