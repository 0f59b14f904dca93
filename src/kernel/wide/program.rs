//! A tape with its variables and constants put in, and its scalings folded into its sums.

use super::arithmetic::TINY;
use super::functions::Elementary;
use crate::interval::Interval;
use crate::kernel::Reviser;
use crate::kernel::call::Operation;
use crate::kernel::tape::{Op, Operand, Slot, TARGET};

/// A coefficient is taken for a double if it is known to this relative error.
const SHARP: f64 = 4.0 * f64::EPSILON;

#[derive(Clone, Copy)]
pub struct Term {
    pub place: u32,
    pub negated: bool,
    /// Both are positive.
    pub factor: f64,
    pub reciprocal: f64,
}

/// Operands are places in a sheaf: its sides, and then the results of the steps in turn.
pub enum Step {
    Constant([f64; 2]),
    Sum {
        constant: [f64; 2],
        terms: Box<[Term]>,
        /// Its relative error, with room for that of projecting.
        error: f64,
    },
    Multiply(u32, u32),
    Divide(u32, u32),
    Square(u32),
    OddPower(u32, u32),
    Apply(Elementary, u32),
    /// It is made lane by lane. One of a single operand names that twice.
    Call(Box<Operation>, [u32; 2]),
}

pub struct WideReviser {
    /// The last is the root.
    pub(super) steps: Box<[Step]>,
    pub(super) target: [f64; 2],
    /// About how many nanoseconds one revise takes, but for its calls.
    pub cost: u32,
}

pub fn halves(x: Interval) -> [f64; 2] {
    [-x.lo(), x.hi()]
}

struct Translation<'a> {
    reviser: &'a Reviser,
    dimension: usize,
    places: Vec<u32>,
    steps: Vec<Step>,
}

impl WideReviser {
    /// For sheaves of so many sides. `None` if the constraint has logic or floats.
    pub fn new(reviser: &Reviser, dimension: usize) -> Option<WideReviser> {
        let tape = &reviser.shape.tape;
        let mut translation = Translation {
            reviser,
            dimension,
            places: reviser
                .variables
                .iter()
                .map(|variable| variable.0)
                .collect(),
            steps: Vec::new(),
        };
        let mut is_needed = vec![false; tape.first_spare() as usize];
        is_needed[tape.root as usize] = true;
        for op in tape.ops.iter().filter(|op| !matches!(op, Op::Sum { .. })) {
            op.for_each_operand(|slot| is_needed[slot as usize] = true);
        }
        for slot in tape.inputs()..tape.first_spare() {
            let place = match translation.folded(slot) {
                Some(_) if !is_needed[slot as usize] => u32::MAX,
                _ => translation.translate(slot)?,
            };
            translation.places.push(place);
        }
        if tape.root < tape.inputs() {
            translation.sum(
                Interval::ZERO,
                &[Operand {
                    slot: tape.root,
                    negated: false,
                }],
            );
        }
        let cost = |step: &Step| match step {
            Step::Constant(_) | Step::Call(..) => 2,
            Step::Sum { terms, .. } => 6 + 2 * terms.len() as u32,
            Step::Multiply(..) | Step::Square(_) => 8,
            Step::Divide(..) | Step::OddPower(..) => 16,
            Step::Apply(..) => 40,
        };
        Some(WideReviser {
            cost: translation.steps.iter().map(cost).sum::<u32>() + tape.variables,
            steps: translation.steps.into(),
            target: halves(reviser.constants[TARGET as usize].0),
        })
    }

    /// How many places it needs after the sides.
    pub fn room(&self) -> usize {
        self.steps.len()
    }
}

impl Translation<'_> {
    fn constant(&self, index: u32) -> Interval {
        self.reviser.constants[index as usize].0
    }

    fn push(&mut self, step: Step) -> u32 {
        self.steps.push(step);
        (self.dimension + self.steps.len() - 1) as u32
    }

    /// The operand and the factor of a scaling that a sum can do.
    fn folded(&self, slot: Slot) -> Option<(Slot, f64)> {
        let tape = &self.reviser.shape.tape;
        let &Op::Scale {
            operand, constant, ..
        } = (slot >= tape.inputs()).then(|| tape.op(slot))?
        else {
            return None;
        };
        let factor = self.constant(constant);
        ((TINY..1.0 / TINY).contains(&factor.hi()) && factor.width() <= SHARP * factor.hi())
            .then_some((operand, factor.hi()))
    }

    fn sum(&mut self, constant: Interval, terms: &[Operand]) -> u32 {
        let term = |&Operand { slot, negated }: &Operand| {
            let (slot, factor) = self.folded(slot).unwrap_or((slot, 1.0));
            Term {
                place: self.places[slot as usize],
                negated,
                factor,
                reciprocal: 1.0 / factor,
            }
        };
        self.push(Step::Sum {
            constant: halves(constant),
            terms: terms.iter().map(term).collect(),
            error: (terms.len() + 16) as f64 * f64::EPSILON,
        })
    }

    fn translate(&mut self, slot: Slot) -> Option<u32> {
        let place = |slot: Slot| self.places[slot as usize];
        let step = match *self.reviser.shape.tape.op(slot) {
            Op::Constant(index) => Step::Constant(halves(self.constant(index))),
            Op::Literal(literal) => Step::Constant(halves(literal.0)),
            Op::Sum {
                constant,
                ref terms,
                ..
            } => return Some(self.sum(self.constant(constant), terms)),
            Op::Scale { .. } if self.folded(slot).is_some() => {
                return Some(self.sum(
                    Interval::ZERO,
                    &[Operand {
                        slot,
                        negated: false,
                    }],
                ));
            }
            Op::Scale {
                operand, constant, ..
            } => {
                let (operand, factor) = (place(operand), halves(self.constant(constant)));
                Step::Multiply(operand, self.push(Step::Constant(factor)))
            }
            Op::Multiply(a, b) => Step::Multiply(place(a), place(b)),
            Op::Divide(a, b) => Step::Divide(place(a), place(b)),
            Op::Square(a) => Step::Square(place(a)),
            Op::OddPower(a, exponent) => Step::OddPower(place(a), exponent),
            Op::Call(ref call) if call.operation.is_flat() => return None,
            Op::Call(ref call)
                if let Operation::Apply(function) = call.operation
                    && let Some(function) = Elementary::of(function) =>
            {
                Step::Apply(function, place(call.inputs[0]))
            }
            Op::Call(ref call) => {
                let inputs = [call.inputs[0], *call.inputs.last()?];
                Step::Call(Box::new(call.operation.clone()), inputs.map(place))
            }
        };
        Some(self.push(step))
    }
}
