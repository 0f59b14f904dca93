//! The interpreter. The compiler in `jit` mirrors it operation by operation.

use super::odd_power;
use super::scratch::Change;
use super::tape::{Literal, Op, Role, Slot, Tape};
use crate::interval::{Interval, reverse};
use crate::ir::VarId;

/// Where a backward sweep narrows variables.
pub trait Sides {
    /// Intersects the tape's variable `slot` with `allowed`; false if nothing is left.
    fn narrow(&mut self, slot: Slot, allowed: Interval) -> bool;
}

/// The tape's own variables, side by side.
pub struct Boxless<'a>(pub &'a mut [Interval]);

impl Sides for Boxless<'_> {
    fn narrow(&mut self, slot: Slot, allowed: Interval) -> bool {
        let side = &mut self.0[slot as usize];
        *side = side.meet(allowed);
        !side.is_empty()
    }
}

/// A whole box, with a record of its changes.
pub struct Logged<'a> {
    pub sides: &'a mut [Interval],
    pub variables: &'a [VarId],
    pub changes: &'a mut Vec<Change>,
}

impl Sides for Logged<'_> {
    #[inline(always)]
    fn narrow(&mut self, slot: Slot, allowed: Interval) -> bool {
        let variable = self.variables[slot as usize];
        let side = &mut self.sides[variable.index()];
        if side.is_subset(allowed) {
            return true;
        }
        self.changes.push(Change {
            old: *side,
            variable,
        });
        *side = side.meet(allowed);
        !side.is_empty()
    }
}

/// Fills the slots from the inputs; false if some operation is defined nowhere.
pub fn forward(tape: &Tape, constants: &[Literal], slots: &mut [Interval]) -> bool {
    let (values, spares) = slots.split_at_mut(tape.first_spare() as usize);
    for (op, out) in tape.ops.iter().zip(tape.inputs() as usize..) {
        let value = |slot: &Slot| values[*slot as usize];
        values[out] = match op {
            Op::Constant(constant) => constants[*constant as usize].0,
            Op::Literal(literal) => literal.0,
            Op::Sum {
                constant,
                terms,
                prefixes,
            } => {
                let mut sum = constants[*constant as usize].0;
                for (term, prefix) in terms.iter().zip(&mut spares[*prefixes as usize..]) {
                    *prefix = sum;
                    sum += signed(value(&term.slot), term.negated);
                }
                sum
            }
            Op::Scale {
                operand,
                constant,
                exact: true,
            } => value(operand).scale(constants[*constant as usize].0.hi()),
            Op::Scale {
                operand, constant, ..
            } => value(operand) * constants[*constant as usize].0,
            Op::Multiply(a, b) => value(a) * value(b),
            Op::Square(a) => value(a).sqr(),
            Op::OddPower(a, exponent) => odd_power::image(value(a), *exponent),
            Op::Divide(a, b) => match value(a) / value(b) {
                quotient if quotient.is_empty() => return false,
                quotient => quotient,
            },
            Op::Call(call) => match call.forward(values, spares) {
                result if result.is_empty() => return false,
                result => result,
            },
        };
    }
    true
}

#[inline(always)]
fn signed(value: Interval, negated: bool) -> Interval {
    std::hint::select_unpredictable(negated, -value, value)
}

/// After a forward sweep, narrows `sides` to where the root may lie in `target`.
pub fn backward(
    tape: &Tape,
    constants: &[Literal],
    slots: &mut [Interval],
    target: Interval,
    sides: &mut impl Sides,
) -> bool {
    let (values, spares) = slots.split_at_mut(tape.first_spare() as usize);
    for &(slot, spare) in &tape.junctions {
        spares[spare as usize] = values[slot as usize];
    }
    let mut sweep = Sweep {
        tape,
        constants,
        values,
        spares,
        sides,
    };
    sweep.allow(tape.root, target)
        && tape.junctions.iter().all(|&(slot, spare)| {
            let allowed = sweep.spares[spare as usize];
            let settled =
                allowed == sweep.values[slot as usize] && !matches!(tape.op(slot), Op::Call(_));
            settled || !allowed.is_empty() && sweep.project(slot, allowed)
        })
}

struct Sweep<'a, S> {
    tape: &'a Tape,
    constants: &'a [Literal],
    values: &'a [Interval],
    spares: &'a mut [Interval],
    sides: &'a mut S,
}

impl<S: Sides> Sweep<'_, S> {
    #[inline(always)]
    fn allow(&mut self, slot: Slot, allowed: Interval) -> bool {
        let value = self.values[slot as usize];
        if value.is_subset(allowed) {
            return true;
        }
        match self.tape.roles[slot as usize] {
            Role::Variable => self.sides.narrow(slot, allowed),
            Role::Constant => true,
            Role::Inner => {
                let narrowed = value.meet(allowed);
                !narrowed.is_empty() && self.project(slot, narrowed)
            }
            Role::Junction(spare) => {
                self.spares[spare as usize] = self.spares[spare as usize].meet(allowed);
                true
            }
        }
    }

    /// Passes the results `z` of the operation in `slot` on to its operands.
    fn project(&mut self, slot: Slot, z: Interval) -> bool {
        let values = self.values;
        let value = |slot: Slot| values[slot as usize];
        match *self.tape.op(slot) {
            Op::Constant(_) | Op::Literal(_) => true,
            Op::Sum {
                ref terms,
                prefixes,
                ..
            } => {
                let mut rest = z;
                for (place, term) in terms.iter().enumerate().rev() {
                    let allowed = rest - self.spares[prefixes as usize + place];
                    if !self.allow(term.slot, signed(allowed, term.negated)) {
                        return false;
                    }
                    rest -= signed(value(term.slot), term.negated);
                }
                true
            }
            Op::Scale {
                operand,
                constant,
                exact: true,
            } => self.allow(operand, z / self.constants[constant as usize].0),
            Op::Scale {
                operand,
                constant,
                exact: false,
            } => self.allow(operand, z * self.constants[constant as usize + 1].0),
            Op::Multiply(a, b) => {
                self.allow(a, reverse::mul(z, value(b), value(a)))
                    && self.allow(b, reverse::mul(z, value(a), value(b)))
            }
            Op::Divide(a, b) => {
                self.allow(a, z * value(b)) && self.allow(b, reverse::mul(value(a), z, value(b)))
            }
            Op::Square(a) => {
                let size = z.sqrt();
                self.allow(a, value(a).meet(size).hull(value(a).meet(-size)))
            }
            Op::OddPower(a, exponent) => self.allow(a, odd_power::preimage(z, exponent, value(a))),
            Op::Call(ref call) => {
                self.spares[call.spare as usize] = z;
                call.backward(value(slot), values, self.spares)
                    && (call.inputs.iter().zip(call.spare as usize + 1..))
                        .all(|(&input, narrowed)| self.allow(input, self.spares[narrowed]))
            }
        }
    }
}
