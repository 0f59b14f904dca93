//! Interval arithmetic as vector instructions.
//!
//! An interval is `[-lo, hi]` in one `f64x2`, and every instruction rounds upward. No lane of a
//! nonempty interval is minus infinity, so sums never give a NaN.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2, I8, I8X16, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, ConstantData, Endianness, InstBuilder, MemFlagsData, SigRef, Signature, Type,
    Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;

use super::rounding::{Address, call_nearest};
use super::runtime::Fallback;

pub const INTERVAL_BYTES: i32 = 16;

pub fn signature(convention: CallConv, parameters: &[Type], result: Type) -> Signature {
    let mut signature = Signature::new(convention);
    signature
        .params
        .extend(parameters.iter().map(|&parameter| AbiParam::new(parameter)));
    signature.returns.push(AbiParam::new(result));
    signature
}

pub struct Lanes<'a> {
    pub builder: FunctionBuilder<'a>,
    rust_signature: SigRef,
}

impl<'a> Lanes<'a> {
    /// Opens the function's first block, and gives its parameters.
    pub fn begin(mut builder: FunctionBuilder<'a>) -> (Lanes<'a>, Vec<Value>) {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let parameters = builder.block_params(entry).to_vec();
        let convention = builder.func.signature.call_conv;
        let rust_signature = builder.import_signature(signature(convention, &[I64; 5], I8));
        (
            Lanes {
                builder,
                rust_signature,
            },
            parameters,
        )
    }

    pub fn word(&mut self, value: usize) -> Value {
        self.builder.ins().iconst(I64, value as i64)
    }

    pub fn load(&mut self, base: Value, index: u32) -> Value {
        self.builder.ins().load(
            F64X2,
            MemFlagsData::trusted(),
            base,
            index as i32 * INTERVAL_BYTES,
        )
    }

    /// One lane of an interval in memory, in both lanes.
    pub fn load_lane(&mut self, base: Value, index: u32, lane: i32) -> Value {
        let offset = index as i32 * INTERVAL_BYTES + 8 * lane;
        let scalar = self
            .builder
            .ins()
            .load(F64, MemFlagsData::trusted(), base, offset);
        self.builder.ins().splat(F64X2, scalar)
    }

    pub fn store(&mut self, value: Value, base: Value, index: u32) {
        self.builder.ins().store(
            MemFlagsData::trusted(),
            value,
            base,
            index as i32 * INTERVAL_BYTES,
        );
    }

    pub fn constant(&mut self, lanes: [f64; 2]) -> Value {
        let bytes: ConstantData = lanes.iter().flat_map(|lane| lane.to_le_bytes()).collect();
        let handle = self.builder.func.dfg.constants.insert(bytes);
        self.builder.ins().vconst(F64X2, handle)
    }

    fn cast(&mut self, to: Type, value: Value) -> Value {
        self.builder.ins().bitcast(
            to,
            MemFlagsData::new().with_endianness(Endianness::Little),
            value,
        )
    }

    /// The given lanes of `a` (0 and 1) and `b` (2 and 3).
    pub fn pick(&mut self, a: Value, b: Value, lanes: [u8; 2]) -> Value {
        let bytes: ConstantData = lanes
            .iter()
            .flat_map(|lane| 8 * lane..8 * lane + 8)
            .collect();
        let mask = self.builder.func.dfg.immediates.push(bytes);
        let first = self.cast(I8X16, a);
        let second = if a == b { first } else { self.cast(I8X16, b) };
        let picked = self.builder.ins().shuffle(first, second, mask);
        self.cast(F64X2, picked)
    }

    pub fn negate(&mut self, x: Value) -> Value {
        self.pick(x, x, [1, 0])
    }

    /// Cranelift's `fneg` and `fabs` build their mask anew each time, in two more instructions.
    fn flip_signs(&mut self, x: Value) -> Value {
        let signs = self.constant([-0.0; 2]);
        self.builder.ins().bxor(x, signs)
    }

    fn sizes(&mut self, x: Value) -> Value {
        let rest = self.constant([f64::from_bits(u64::MAX >> 1); 2]);
        self.builder.ins().band(x, rest)
    }

    pub fn less(&mut self, a: Value, b: Value) -> Value {
        self.builder.ins().fcmp(FloatCC::LessThan, a, b)
    }

    pub fn is_negative(&mut self, x: Value) -> Value {
        let zero = self.constant([0.0; 2]);
        self.less(x, zero)
    }

    pub fn select(&mut self, mask: Value, yes: Value, no: Value) -> Value {
        let mask = self.cast(F64X2, mask);
        self.builder.ins().bitselect(mask, yes, no)
    }

    /// The lesser of each lane, and `kept` where `other` is NaN.
    pub fn lesser(&mut self, kept: Value, other: Value) -> Value {
        let mask = self.less(other, kept);
        self.select(mask, other, kept)
    }

    /// The greater of each lane, and `kept` where `other` is NaN.
    pub fn greater(&mut self, kept: Value, other: Value) -> Value {
        let mask = self.less(kept, other);
        self.select(mask, other, kept)
    }

    /// Goes to `yes` if the mask has a lane set, and to `no` if not.
    pub fn branch(&mut self, mask: Value, yes: Block, no: Block) {
        let any = self.builder.ins().vany_true(mask);
        self.builder.ins().brif(any, yes, &[], no, &[]);
    }

    /// Goes to `away` if the bounds of `x` have crossed.
    pub fn leave_if_empty(&mut self, x: Value, away: Block) {
        let (swapped, negative) = (self.negate(x), self.flip_signs(x));
        let (crossed, onward) = (self.less(swapped, negative), self.builder.create_block());
        self.branch(crossed, away, onward);
        self.builder.switch_to_block(onward);
    }

    /// The greatest of the four products of bounds. Zero times infinity counts as 0 in the first,
    /// and is passed over in the others, where another product always stands in for it.
    pub fn multiply(&mut self, x: Value, y: Value) -> Value {
        let swapped = self.negate(x);
        let (low, high) = (self.pick(y, y, [0, 0]), self.pick(y, y, [1, 1]));
        let first = self.builder.ins().fmul(x, high);
        let ordered = self.builder.ins().fcmp(FloatCC::Ordered, first, first);
        let ordered = self.cast(F64X2, ordered);
        let mut product = self.builder.ins().band(first, ordered);
        let (minus_low, minus_high) = (self.flip_signs(low), self.flip_signs(high));
        for (a, b) in [(swapped, low), (x, minus_low), (swapped, minus_high)] {
            let candidate = self.builder.ins().fmul(a, b);
            product = self.greater(product, candidate);
        }
        product
    }

    /// The product with the positive, finite interval at `index` of `table`.
    pub fn scale(&mut self, x: Value, table: Value, index: u32) -> Value {
        let (minus_low, high) = (
            self.load_lane(table, index, 0),
            self.load_lane(table, index, 1),
        );
        let low = self.flip_signs(minus_low);
        let (a, b) = (
            self.builder.ins().fmul(x, low),
            self.builder.ins().fmul(x, high),
        );
        self.greater(a, b)
    }

    pub fn square(&mut self, x: Value) -> Value {
        let (swapped, zero) = (self.negate(x), self.constant([0.0; 2]));
        let (least, most) = (self.lesser(x, swapped), self.greater(x, swapped));
        let least = self.lesser(least, zero);
        let absolute = self.pick(least, most, [0, 2]);
        let sizes = self.sizes(absolute);
        self.builder.ins().fmul(absolute, sizes)
    }

    pub fn odd_power(&mut self, x: Value, exponent: u32) -> Value {
        let sizes = self.sizes(x);
        (1..exponent).fold(x, |power, _| self.builder.ins().fmul(power, sizes))
    }

    /// The quotient by a `y` that has no zero: the signs choose one divisor for each bound.
    pub fn divide(&mut self, z: Value, y: Value) -> Value {
        let minus_low = self.pick(y, y, [0, 0]);
        let positive = self.is_negative(minus_low);
        let swapped = self.negate(z);
        let above = self.select(positive, z, swapped);
        let (sizes, negative) = (self.sizes(y), self.is_negative(above));
        let others = self.negate(sizes);
        let (least, most) = (self.lesser(sizes, others), self.greater(sizes, others));
        let below = self.select(negative, most, least);
        self.builder.ins().fdiv(above, below)
    }

    /// Bounds on the members of `x` whose square lies in `z`. They cross if there is none.
    pub fn square_root(&mut self, z: Value, x: Value) -> Value {
        let squares = self.sizes(z);
        let roots = self.builder.ins().sqrt(squares);
        let again = self.builder.ins().fmul(roots, roots);
        let inexact = self.less(squares, again);
        // Adding far less than an ulp, rounded upward, steps to the next double.
        let (minus, little) = (
            self.flip_signs(roots),
            self.constant([f64::EPSILON / 256.0; 2]),
        );
        let nudge = self.builder.ins().fmul(roots, little);
        let stepped = self.builder.ins().fadd(minus, nudge);
        let minus_down = self.select(inexact, stepped, minus);
        let (minus_inner, outer) = (
            self.pick(minus_down, minus_down, [0, 0]),
            self.pick(roots, roots, [1, 1]),
        );
        let inner = self.flip_signs(minus_inner);
        let misses_that_side = self.less(x, inner);
        self.select(misses_that_side, minus_inner, outer)
    }

    /// Calls a Rust function of up to four words, in Rust's rounding mode.
    pub fn call_rust(&mut self, function: Address, arguments: [Value; 4]) -> Value {
        let (shim, function) = (
            self.word(call_nearest as *const () as usize),
            self.word(function),
        );
        let [a, b, c, d] = arguments;
        let call =
            self.builder
                .ins()
                .call_indirect(self.rust_signature, shim, &[a, b, c, d, function]);
        self.builder.inst_results(call)[0]
    }

    /// The result of a fallback, with crossed bounds in place of the empty set.
    pub fn fall_back(&mut self, fallback: Fallback, mailbox: Value, operands: &[Value]) -> Value {
        for (&operand, place) in operands.iter().zip(0..) {
            self.store(operand, mailbox, place);
        }
        let found = self.call_rust(fallback as *const () as usize, [mailbox; 4]);
        let (result, crossed) = (self.load(mailbox, 0), self.constant([f64::NEG_INFINITY; 2]));
        self.builder.ins().select(found, result, crossed)
    }
}
