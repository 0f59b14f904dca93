//! The longer projections, compiled once and called by every kernel. Inline they would triple the
//! time to compile, for code that runs only below a node that shrank.

use cranelift_codegen::ir::types::{F64X2, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};

use super::lanes::Lanes;
use super::runtime;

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
}

impl Routine {
    pub const ALL: [Routine; 4] = [
        Routine::Divide,
        Routine::Factor,
        Routine::SquareRoot,
        Routine::OddRoot,
    ];
    /// Every routine takes the mailbox, `z`, `y` and `x`.
    pub const PARAMETERS: [Type; 4] = [I64, F64X2, F64X2, F64X2];

    pub fn emit(self, lanes: &mut Lanes, parameters: &[Value]) {
        let (mailbox, z, y, x) = (parameters[0], parameters[1], parameters[2], parameters[3]);
        let result = match self {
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
