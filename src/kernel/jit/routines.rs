//! The longer projections, compiled once and called by every kernel. Inline they would triple the
//! time to compile, for code that runs only below a node that shrank.

use cranelift_codegen::ir::types::{F64X2, I8, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};

use super::code::Code;
use super::lanes::{Lanes, signature};
use super::runtime;
use super::side::Side;

#[derive(Clone, Copy)]
pub enum Routine {
    /// `z / y`.
    Divide,
    /// Bounds on the members of `x` whose product with `y` meets `z`.
    Factor,
    /// Bounds on the members of `x` whose square lies in `z`.
    SquareRoot,
    /// Bounds on the members of `x` whose power lies in `z`; the upper bound of `y` is the exponent.
    OddRoot,
    /// Narrows two variables by their product `z`, and tells whether that has a member. It also takes the
    /// box, the log and the variables' numbers. So common a step would otherwise flood the instruction cache.
    NarrowFactors,
}

impl Routine {
    /// Each calls only earlier ones.
    pub const ALL: [Routine; 5] = [
        Routine::Divide,
        Routine::Factor,
        Routine::SquareRoot,
        Routine::OddRoot,
        Routine::NarrowFactors,
    ];

    /// Those of its parameters and of its result. Every routine first takes the mailbox, `z`, `y` and `x`.
    pub fn types(self) -> (&'static [Type], Type) {
        match self {
            Routine::NarrowFactors => (&[I64, F64X2, F64X2, F64X2, I64, I64, I64, I64], I8),
            _ => (&[I64, F64X2, F64X2, F64X2], F64X2),
        }
    }

    pub fn call(self, lanes: &mut Lanes, routines: &[Code], arguments: &[Value]) -> Value {
        let (address, (parameters, result)) =
            (lanes.word(routines[self as usize].address), self.types());
        let builder = &mut lanes.builder;
        let signature = signature(builder.func.signature.call_conv, parameters, result);
        let signature = builder.import_signature(signature);
        let call = builder.ins().call_indirect(signature, address, arguments);
        builder.inst_results(call)[0]
    }

    pub fn emit(self, lanes: &mut Lanes, parameters: &[Value], routines: &[Code]) {
        let (mailbox, z, y, x) = (parameters[0], parameters[1], parameters[2], parameters[3]);
        let result = match self {
            Routine::NarrowFactors => return narrow_factors(lanes, parameters, routines),
            Routine::SquareRoot => lanes.square_root(z, x),
            Routine::OddRoot => lanes.fall_back(runtime::odd_root, mailbox, &[z, y, x]),
            Routine::Divide => {
                return_quotient_unless_zero(lanes, z, y);
                lanes.fall_back(runtime::divide, mailbox, &[z, y])
            }
            Routine::Factor => {
                return_quotient_unless_zero(lanes, z, y);
                let (gap, free) = (lanes.builder.create_block(), lanes.builder.create_block());
                let nonzero = lanes.is_negative(z);
                lanes.branch(nonzero, gap, free);
                lanes.builder.switch_to_block(free);
                lanes.builder.ins().return_(&[x]);
                lanes.builder.switch_to_block(gap);
                lanes.fall_back(runtime::factor, mailbox, &[z, y, x])
            }
        };
        lanes.builder.ins().return_(&[result]);
    }
}

fn return_quotient_unless_zero(lanes: &mut Lanes, z: Value, y: Value) {
    let (plain, zero) = (lanes.builder.create_block(), lanes.builder.create_block());
    let nonzero = lanes.is_negative(y);
    lanes.branch(nonzero, plain, zero);
    lanes.builder.switch_to_block(plain);
    let quotient = lanes.divide(z, y);
    lanes.builder.ins().return_(&[quotient]);
    lanes.builder.switch_to_block(zero);
}

fn narrow_factors(lanes: &mut Lanes, parameters: &[Value], routines: &[Code]) {
    let [mailbox, z, y, x, sides, log, a, b] = std::array::from_fn(|place| parameters[place]);
    let [failure, with_zero] = [(); 2].map(|()| lanes.builder.create_block());
    let finish = |lanes: &mut Lanes, result: i64| {
        let result = lanes.builder.ins().iconst(I8, result);
        lanes.builder.ins().return_(&[result]);
    };
    let narrow = |lanes: &mut Lanes, factor: &dyn Fn(&mut Lanes, Value, Value) -> Value| {
        for (variable, own, other) in [(a, x, y), (b, y, x)] {
            let allowed = factor(lanes, own, other);
            Side::load(lanes, sides, variable).narrow(lanes, allowed, log);
        }
        finish(lanes, 1);
    };
    lanes.leave_if_empty(z, failure);
    for factor in [x, y] {
        let (nonzero, onward) = (lanes.is_negative(factor), lanes.builder.create_block());
        lanes.branch(nonzero, onward, with_zero);
        lanes.builder.switch_to_block(onward);
    }
    narrow(lanes, &|lanes, _, other| lanes.divide(z, other));
    lanes.builder.switch_to_block(with_zero);
    narrow(lanes, &|lanes, own, other| {
        Routine::Factor.call(lanes, routines, &[mailbox, z, other, own])
    });
    lanes.builder.switch_to_block(failure);
    finish(lanes, 0);
}
