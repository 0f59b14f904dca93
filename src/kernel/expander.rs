//! First-order expansions of one expression: its values, and its slopes or interval gradient.

use std::sync::Arc;

use super::interpret;
use super::lower::{Lowered, lower};
use super::scratch::Scratch;
use super::shape::Shape;
use super::slopes::Outputs;
use super::tape::Literal;
use crate::interval::Interval;
use crate::ir::{Dag, NodeId, VarId};

#[derive(Clone)]
pub struct Expander {
    pub(super) shape: Arc<Shape>,
    outputs: Arc<Outputs>,
    pub(super) variables: Box<[VarId]>,
    pub(super) constants: Box<[Literal]>,
    /// How many sides a box needs to hold all the variables.
    pub(super) reach: usize,
    repeats: bool,
    jit: bool,
}

/// For all `x` in the box and `c` in the centre, `f(x) - f(c)` is in the sum of
/// `slope * (x - c)` over the expander's variables.
pub struct Expansion<'a> {
    /// The values over the centre.
    pub centre: Interval,
    slots: &'a [Interval],
    outputs: &'a Outputs,
}

impl Expansion<'_> {
    /// The slopes, in the order of the expander's variables.
    #[inline]
    pub fn slopes(&self) -> impl Iterator<Item = Interval> {
        self.outputs
            .slopes
            .iter()
            .map(|&slot| self.slots[slot as usize])
    }
}

impl Expander {
    pub fn new(dag: &Dag, expression: NodeId, jit: bool) -> Expander {
        let Lowered {
            tape,
            variables,
            constants,
        } = lower(dag, expression, &|_| false, false);
        let plain = Shape::of(tape);
        let (shape, outputs) = plain.slopes().clone();
        let reach = variables
            .iter()
            .map(|variable| variable.index() + 1)
            .max()
            .unwrap_or(0);
        Expander {
            shape,
            outputs,
            variables: variables.into(),
            constants: constants.into(),
            reach,
            repeats: plain.repeats,
            jit,
        }
    }

    pub fn variables(&self) -> &[VarId] {
        &self.variables
    }

    pub fn repeats_a_variable(&self) -> bool {
        self.repeats
    }

    /// About how many nanoseconds one compiled expansion takes.
    pub fn cost(&self) -> u32 {
        self.shape.cost
    }

    /// Expands over `sides` about `centre`, which must lie inside. With `sides` as the centre, the
    /// slopes are the interval gradient. There is an expansion only where the expression is proved
    /// to be defined and continuous on the whole box.
    #[inline]
    pub fn expand<'a>(
        &'a self,
        sides: &[Interval],
        centre: &[Interval],
        scratch: &'a mut Scratch,
    ) -> Option<Expansion<'a>> {
        let code = if self.jit {
            self.shape.hot_code()
        } else {
            None
        };
        let continuous = match code {
            Some(code) => code.expand(self, sides, centre, scratch),
            None => self.interpret(sides, centre, scratch),
        };
        let (slots, outputs) = (&scratch.slots[..], &*self.outputs);
        let regular = continuous
            && !outputs
                .divisors
                .iter()
                .any(|&slot| slots[slot as usize].contains(0.0));
        regular.then(|| Expansion {
            centre: slots[outputs.centre as usize],
            slots,
            outputs,
        })
    }

    fn interpret(&self, sides: &[Interval], centre: &[Interval], scratch: &mut Scratch) -> bool {
        scratch.reserve(self.shape.slots);
        for (place, variable) in self.variables.iter().enumerate() {
            scratch.slots[place] = sides[variable.index()];
            scratch.slots[place + self.variables.len()] = centre[variable.index()];
        }
        interpret::forward(&self.shape.tape, &self.constants, &mut scratch.slots)
    }
}
