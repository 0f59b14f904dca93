//! The forward and backward sweeps of a tape as Cranelift IR, mirroring the interpreter.

use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};

use super::code::Code;
use super::lanes::{INTERVAL_BYTES, Lanes};
use super::routines::Routine;
use super::runtime;
use super::side::Side;
use crate::kernel::tape::{Op, Operand, Role, Slot, TARGET, Tape};

struct Sweeps<'a, 'b> {
    lanes: &'a mut Lanes<'b>,
    tape: &'a Tape,
    routines: &'a [Code],
    sides: Value,
    variables: Value,
    constants: Value,
    slots: Value,
    /// The centre, or the address of the end of the log.
    last: Value,
    failure: Block,
    /// How many tests of narrowing the current block lies under.
    depth: u32,
    /// The slot stored last and its value, which the next operation often needs.
    latest: Option<(Slot, Value)>,
}

pub fn emit(lanes: &mut Lanes, parameters: &[Value], tape: &Tape, routines: &[Code]) {
    let mut sweeps = Sweeps {
        failure: lanes.builder.create_block(),
        lanes,
        tape,
        routines,
        sides: parameters[0],
        variables: parameters[1],
        constants: parameters[2],
        slots: parameters[3],
        last: parameters[4],
        depth: 0,
        latest: None,
    };
    sweeps.forward();
    if tape.revises() {
        sweeps.backward();
    }
    sweeps.finish(1);
    sweeps.lanes.builder.switch_to_block(sweeps.failure);
    sweeps.finish(0);
}

impl Sweeps<'_, '_> {
    fn finish(&mut self, result: i64) {
        let result = self.lanes.builder.ins().iconst(I8, result);
        self.lanes.builder.ins().return_(&[result]);
    }

    fn value(&mut self, slot: Slot) -> Value {
        match self.latest {
            Some((latest, value)) if latest == slot => value,
            _ => self.lanes.load(self.slots, slot),
        }
    }

    fn spare(&mut self, spare: u32) -> Value {
        self.lanes.load(self.slots, self.tape.first_spare() + spare)
    }

    fn set_spare(&mut self, spare: u32, value: Value) {
        self.lanes
            .store(value, self.slots, self.tape.first_spare() + spare);
    }

    /// The number that the tape's variable `slot` has in the box.
    fn variable(&mut self, slot: Slot) -> Value {
        (self.lanes.builder.ins()).uload32(MemFlagsData::trusted(), self.variables, 4 * slot as i32)
    }

    fn mailbox(&mut self) -> Value {
        let offset = i64::from(self.tape.first_spare()) * i64::from(INTERVAL_BYTES);
        self.lanes.builder.ins().iadd_imm_s(self.slots, offset)
    }

    fn routine(&mut self, routine: Routine, [z, y, x]: [Value; 3]) -> Value {
        let mailbox = self.mailbox();
        routine.call(self.lanes, self.routines, &[mailbox, z, y, x])
    }

    fn call(&mut self, slot: Slot, backward: bool) {
        let [tape, slot, backward] = [
            std::ptr::from_ref(self.tape) as usize,
            slot as usize,
            backward.into(),
        ]
        .map(|word| self.lanes.word(word));
        let done = self.lanes.call_rust(
            runtime::run_call as *const () as usize,
            [tape, self.slots, slot, backward],
        );
        self.leave_unless(done);
    }

    fn leave_unless(&mut self, truth: Value) {
        let onward = self.lanes.builder.create_block();
        (self.lanes.builder.ins()).brif(truth, onward, &[], self.failure, &[]);
        self.lanes.builder.switch_to_block(onward);
    }

    fn forward(&mut self) {
        let tape = self.tape;
        for slot in 0..tape.inputs() {
            let sides = if slot < tape.variables {
                self.sides
            } else {
                self.last
            };
            let variable = self.variable(slot % tape.variables);
            let side = Side::load(self.lanes, sides, variable).old;
            self.lanes.store(side, self.slots, slot);
        }
        for (op, slot) in tape.ops.iter().zip(tape.inputs()..) {
            self.latest = self.evaluate(op, slot).map(|value| (slot, value));
            if let Some((_, value)) = self.latest {
                self.lanes.store(value, self.slots, slot);
            }
        }
    }

    /// The operation's result, unless it has stored that itself.
    fn evaluate(&mut self, op: &Op, slot: Slot) -> Option<Value> {
        Some(match *op {
            Op::Constant(constant) => self.lanes.load(self.constants, constant),
            Op::Literal(literal) => self.lanes.constant([-literal.0.lo(), literal.0.hi()]),
            Op::Sum {
                constant,
                ref terms,
                prefixes,
            } => {
                let mut sum = self.lanes.load(self.constants, constant);
                for (term, prefix) in terms.iter().zip(prefixes..) {
                    if self.tape.revises() {
                        self.set_spare(prefix, sum);
                    }
                    let value = self.value(term.slot);
                    let value = if term.negated {
                        self.lanes.negate(value)
                    } else {
                        value
                    };
                    sum = self.lanes.builder.ins().fadd(sum, value);
                }
                sum
            }
            Op::Scale {
                operand,
                constant,
                exact: true,
            } => {
                let (value, factor) = (
                    self.value(operand),
                    self.lanes.load_lane(self.constants, constant, 1),
                );
                self.lanes.builder.ins().fmul(value, factor)
            }
            Op::Scale {
                operand,
                constant,
                exact: false,
            } => {
                let value = self.value(operand);
                self.lanes.scale(value, self.constants, constant)
            }
            Op::Multiply(a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                self.lanes.multiply(a, b)
            }
            Op::Divide(a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                let quotient = self.routine(Routine::Divide, [a, b, b]);
                self.lanes.leave_if_empty(quotient, self.failure);
                quotient
            }
            Op::Square(a) => {
                let a = self.value(a);
                self.lanes.square(a)
            }
            Op::OddPower(a, exponent) => {
                let a = self.value(a);
                self.lanes.odd_power(a, exponent)
            }
            Op::Call(_) => {
                self.call(slot, false);
                return None;
            }
        })
    }

    fn backward(&mut self) {
        let tape = self.tape;
        for &(slot, spare) in &tape.junctions {
            let value = self.value(slot);
            self.set_spare(spare, value);
        }
        let target = self.lanes.load(self.constants, TARGET);
        self.allow(tape.root, target);
        for &(slot, spare) in &tape.junctions {
            let allowed = self.spare(spare);
            if matches!(tape.op(slot), Op::Call(_)) {
                self.lanes.leave_if_empty(allowed, self.failure);
                self.project(slot, allowed);
            } else {
                self.project_if_narrower(slot, allowed);
            }
        }
    }

    /// Emits `then` with the intersection, to run only if that is narrower than `value`.
    fn if_narrower(&mut self, value: Value, allowed: Value, then: impl FnOnce(&mut Self, Value)) {
        let (narrower, after) = (
            self.lanes.builder.create_block(),
            self.lanes.builder.create_block(),
        );
        let mask = self.lanes.less(allowed, value);
        self.lanes.branch(mask, narrower, after);
        self.lanes.builder.switch_to_block(narrower);
        let narrowed = self.lanes.select(mask, allowed, value);
        self.depth += 1;
        then(self, narrowed);
        self.depth -= 1;
        self.lanes.builder.ins().jump(after, &[]);
        self.lanes.builder.switch_to_block(after);
    }

    fn project_if_narrower(&mut self, slot: Slot, allowed: Value) {
        let (value, tape) = (self.value(slot), self.tape);
        self.latest = None;
        self.if_narrower(value, allowed, |sweeps, z| match *tape.op(slot) {
            Op::Multiply(a, b) if a.max(b) < tape.variables => {
                let (x, y, mailbox) = (sweeps.value(a), sweeps.value(b), sweeps.mailbox());
                let (a, b) = (sweeps.variable(a), sweeps.variable(b));
                let arguments = [mailbox, z, y, x, sweeps.sides, sweeps.last, a, b];
                let is_left =
                    Routine::NarrowFactors.call(sweeps.lanes, sweeps.routines, &arguments);
                sweeps.leave_unless(is_left);
            }
            _ => {
                sweeps.lanes.leave_if_empty(z, sweeps.failure);
                sweeps.project(slot, z);
            }
        });
    }

    fn allow(&mut self, slot: Slot, allowed: Value) {
        match self.tape.roles[slot as usize] {
            Role::Constant => {}
            Role::Inner => self.project_if_narrower(slot, allowed),
            Role::Junction(spare) => {
                let gathered = self.spare(spare);
                let gathered = self.lanes.lesser(gathered, allowed);
                self.set_spare(spare, gathered);
            }
            Role::Variable => {
                let (variable, log) = (self.variable(slot), self.last);
                let side = Side::load(self.lanes, self.sides, variable);
                // Below an operation that shrank, a branch on the variable could not be predicted.
                if self.depth > 1 {
                    return side.narrow(self.lanes, allowed, log);
                }
                self.if_narrower(side.old, allowed, |sweeps, new| {
                    let count = sweeps.lanes.word(1);
                    side.change(sweeps.lanes, new, count, log);
                });
            }
        }
    }

    /// Allows `slot` what a routine gives for `z`, the sibling `other` and the slot's own value.
    fn allow_by(&mut self, routine: Routine, slot: Slot, z: Value, other: Option<Value>) {
        if self.tape.roles[slot as usize] != Role::Constant {
            let own = self.value(slot);
            let allowed = self.routine(routine, [z, other.unwrap_or(own), own]);
            self.allow(slot, allowed);
        }
    }

    /// All the arithmetic comes before the first branch, so that the running sum stays in a register.
    fn project_sum(&mut self, terms: &[Operand], prefixes: u32, z: Value) {
        /// From so many terms on, one test for them all comes first.
        const LONG: usize = 4;
        // Holding the rest negated turns both subtractions into additions.
        let (mut minus_rest, mut narrower) = (self.lanes.negate(z), None);
        let places = || {
            terms
                .iter()
                .zip(prefixes..prefixes + terms.len() as u32)
                .rev()
        };
        for (term, place) in places() {
            let (prefix, value) = (self.spare(place), self.value(term.slot));
            let minus_allowed = self.lanes.builder.ins().fadd(minus_rest, prefix);
            let (allowed, signed) = match term.negated {
                true => (minus_allowed, self.lanes.negate(value)),
                false => (self.lanes.negate(minus_allowed), value),
            };
            minus_rest = self.lanes.builder.ins().fadd(minus_rest, signed);
            self.set_spare(place, allowed);
            if terms.len() >= LONG {
                let own = self.lanes.less(allowed, value);
                narrower = Some(narrower.map_or(own, |any| self.lanes.builder.ins().bor(any, own)));
            }
        }
        let after = narrower.map(|mask| {
            let [some, after] = [(); 2].map(|()| self.lanes.builder.create_block());
            self.lanes.branch(mask, some, after);
            self.lanes.builder.switch_to_block(some);
            after
        });
        for (term, place) in places() {
            let allowed = self.spare(place);
            self.allow(term.slot, allowed);
        }
        if let Some(after) = after {
            self.lanes.builder.ins().jump(after, &[]);
            self.lanes.builder.switch_to_block(after);
        }
    }

    fn project(&mut self, slot: Slot, z: Value) {
        match *self.tape.op(slot) {
            Op::Constant(_) | Op::Literal(_) => {}
            Op::Sum {
                ref terms,
                prefixes,
                ..
            } => self.project_sum(terms, prefixes, z),
            Op::Scale {
                operand,
                constant,
                exact: true,
            } => {
                let factor = self.lanes.load_lane(self.constants, constant, 1);
                let allowed = self.lanes.builder.ins().fdiv(z, factor);
                self.allow(operand, allowed);
            }
            Op::Scale {
                operand,
                constant,
                exact: false,
            } => {
                let allowed = self.lanes.scale(z, self.constants, constant + 1);
                self.allow(operand, allowed);
            }
            Op::Multiply(a, b) => {
                for (own, other) in [(a, b), (b, a)] {
                    let other = self.value(other);
                    self.allow_by(Routine::Factor, own, z, Some(other));
                }
            }
            Op::Divide(a, b) => {
                let below = self.value(b);
                let allowed = self.lanes.multiply(z, below);
                self.allow(a, allowed);
                let above = self.value(a);
                self.allow_by(Routine::Factor, b, above, Some(z));
            }
            Op::Square(a) => self.allow_by(Routine::SquareRoot, a, z, None),
            Op::OddPower(a, exponent) => {
                let exponent = self.lanes.constant([exponent.into(); 2]);
                self.allow_by(Routine::OddRoot, a, z, Some(exponent));
            }
            Op::Call(ref call) => {
                self.set_spare(call.spare, z);
                self.call(slot, true);
                for (&input, narrowed) in call.inputs.iter().zip(call.spare + 1..) {
                    let allowed = self.spare(narrowed);
                    self.allow(input, allowed);
                }
            }
        }
    }
}
