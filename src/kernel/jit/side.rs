//! A side of the box in compiled code, and the log of its changes.

use std::mem::offset_of;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};

use super::lanes::{INTERVAL_BYTES, Lanes};
use crate::kernel::Change;

#[derive(Clone, Copy)]
pub struct Side {
    variable: Value,
    address: Value,
    pub old: Value,
}

impl Side {
    pub fn load(lanes: &mut Lanes, sides: Value, variable: Value) -> Side {
        let offset = (lanes.builder.ins()).ishl_imm_u(variable, i64::from(INTERVAL_BYTES.ilog2()));
        let address = lanes.builder.ins().iadd(sides, offset);
        Side {
            variable,
            address,
            old: lanes.load(address, 0),
        }
    }

    /// Meets it with `allowed`, without a branch.
    pub fn narrow(self, lanes: &mut Lanes, allowed: Value, log: Value) {
        let mask = lanes.less(allowed, self.old);
        let (new, any) = (
            lanes.select(mask, allowed, self.old),
            lanes.builder.ins().vany_true(mask),
        );
        let count = lanes.builder.ins().uextend(I64, any);
        self.change(lanes, new, count, log);
    }

    /// Stores the new side and writes the old one to the log, whose end moves on by `count`.
    /// `log` is the address of that end.
    pub fn change(self, lanes: &mut Lanes, new: Value, count: Value, log: Value) {
        lanes.store(new, self.address, 0);
        let (builder, flags) = (&mut lanes.builder, MemFlagsData::trusted());
        let end = builder.ins().load(I64, flags, log, 0);
        builder
            .ins()
            .store(flags, self.old, end, offset_of!(Change, old) as i32);
        builder.ins().istore32(
            flags,
            self.variable,
            end,
            offset_of!(Change, variable) as i32,
        );
        const { assert!(size_of::<Change>().is_power_of_two()) };
        let bytes = builder
            .ins()
            .ishl_imm_u(count, i64::from(size_of::<Change>().ilog2()));
        let end = builder.ins().iadd(end, bytes);
        builder.ins().store(flags, end, log, 0);
    }
}
