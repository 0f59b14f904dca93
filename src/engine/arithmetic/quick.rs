//! Arithmetic on machine words, straight from a clause's code. Whatever it cannot do, errors
//! included, it leaves to the general evaluator.

use std::cmp::Ordering;

use crate::engine::program::Code;
use crate::engine::term::{Cell, Functor, Heap, View};
use crate::syntax::boxlog::{Atom, Constant};

/// The largest expression, in cells. It bounds the recursion.
const MAX_CELLS: usize = 120;

#[derive(Clone, Copy)]
pub enum Quick {
    Integer(i64),
    Float(f64),
}

impl Quick {
    #[inline(always)]
    pub fn store(self, heap: &mut Heap) -> Option<Cell> {
        match self {
            Self::Integer(value) => Cell::integer(value),
            Self::Float(value) => Some(heap.float(value)),
        }
    }

    #[inline(always)]
    pub fn compare(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => Some(a.cmp(&b)),
            _ => self.to_float()?.partial_cmp(&other.to_float()?),
        }
    }

    /// The float that equals it, for certain.
    #[inline(always)]
    fn to_float(self) -> Option<f64> {
        match self {
            Self::Integer(value) => {
                (value.unsigned_abs() >> f64::MANTISSA_DIGITS == 0).then_some(value as f64)
            }
            Self::Float(value) => Some(value),
        }
    }
}

/// The value of one of the code's terms.
#[inline(always)]
pub fn quick(heap: &Heap, code: &Code, slots: &[Cell], index: u32) -> Option<Quick> {
    let argument = code.arguments[index as usize];
    match argument.cell.view() {
        View::Compound(start) if argument.end as usize - start > MAX_CELLS => None,
        _ => operand(heap, code, slots, argument.cell),
    }
}

#[inline(always)]
fn operand(heap: &Heap, code: &Code, slots: &[Cell], cell: Cell) -> Option<Quick> {
    let float = |constant: &Constant| constant.as_float().map(Quick::Float);
    match cell.view() {
        View::Slot {
            index,
            first: false,
        } => match heap.view(slots[index]) {
            View::Integer(value) => Some(Quick::Integer(value)),
            View::Constant(index) => float(heap.constant(index)),
            _ => None,
        },
        View::Integer(value) => Some(Quick::Integer(value)),
        View::Compound(address) => operation(heap, code, slots, address),
        View::Constant(index) => float(&code.constants[index]),
        _ => None,
    }
}

fn operation(heap: &Heap, code: &Code, slots: &[Cell], address: usize) -> Option<Quick> {
    let Functor { name, arity } = code.cells[address].as_functor();
    let a = operand(heap, code, slots, code.cells[address + 1])?;
    if arity != 2 {
        return match (name, arity, a) {
            (Atom::MINUS, 1, Quick::Integer(a)) => a.checked_neg().map(Quick::Integer),
            (Atom::MINUS, 1, Quick::Float(a)) => Some(Quick::Float(-a)),
            (Atom::ABS, 1, Quick::Integer(a)) => a.checked_abs().map(Quick::Integer),
            (Atom::ABS, 1, Quick::Float(a)) => Some(Quick::Float(a.abs())),
            _ => None,
        };
    }
    let b = operand(heap, code, slots, code.cells[address + 2])?;
    if let (Quick::Integer(a), Quick::Integer(b)) = (a, b) {
        return match name {
            Atom::PLUS => a.checked_add(b),
            Atom::MINUS => a.checked_sub(b),
            Atom::TIMES => a.checked_mul(b),
            Atom::QUOTIENT => a.checked_div(b),
            Atom::MOD if b > 0 => Some(a.rem_euclid(b)),
            _ => None,
        }
        .map(Quick::Integer);
    }
    let (a, b) = (a.to_float()?, b.to_float()?);
    let value = match name {
        Atom::PLUS => a + b,
        Atom::MINUS => a - b,
        Atom::TIMES => a * b,
        Atom::SLASH => a / b,
        _ => return None,
    };
    value.is_finite().then_some(Quick::Float(value))
}
