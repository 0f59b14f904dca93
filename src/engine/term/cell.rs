//! The word that terms are made of.

use crate::ir::VarId;
use crate::syntax::boxlog::Atom;

/// A tag in the low three bits, and what [`View`] says in the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Functor {
    pub name: Atom,
    pub arity: usize,
}

impl Functor {
    /// The arity has to share a cell with the name.
    pub const MAX_ARITY: usize = (1 << 24) - 1;
    pub const CONS: Functor = Functor::new(Atom::CONS, 2);

    pub const fn new(name: Atom, arity: usize) -> Self {
        Self { name, arity }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// A variable, by its address. It is unbound if the cell there refers to itself.
    Reference(usize),
    /// The address of a functor, which the arguments follow.
    Compound(usize),
    Atom(Atom),
    Integer(i64),
    /// Any other number or a string, by its index in a table beside the cells.
    Constant(usize),
    Functor(Functor),
    /// A variable of the constraint store.
    Unknown(VarId),
    /// A variable of a stored term or a clause. In compiled code, `first` marks where it is made.
    Slot {
        index: usize,
        first: bool,
    },
}

const TAG_BITS: u32 = 3;
const REFERENCE: u64 = 0;
const COMPOUND: u64 = 1;
const ATOM: u64 = 2;
const INTEGER: u64 = 3;
const CONSTANT: u64 = 4;
const FUNCTOR: u64 = 5;
const UNKNOWN: u64 = 6;
const SLOT: u64 = 7;

impl Cell {
    pub const NIL: Cell = Cell::atom(Atom::NIL);

    const fn tagged(tag: u64, payload: u64) -> Self {
        Self(payload << TAG_BITS | tag)
    }

    pub const fn reference(address: usize) -> Self {
        Self::tagged(REFERENCE, address as u64)
    }

    pub const fn compound(address: usize) -> Self {
        Self::tagged(COMPOUND, address as u64)
    }

    pub const fn atom(atom: Atom) -> Self {
        Self::tagged(ATOM, atom.0 as u64)
    }

    /// The cell of an integer that fits one.
    #[inline]
    pub fn integer(value: i64) -> Option<Self> {
        (value << TAG_BITS >> TAG_BITS == value).then_some(Self::tagged(INTEGER, value as u64))
    }

    /// The cell of a length or an index.
    pub const fn count(value: usize) -> Self {
        Self::tagged(INTEGER, value as u64)
    }

    pub const fn constant(index: usize) -> Self {
        Self::tagged(CONSTANT, index as u64)
    }

    pub const fn functor(functor: Functor) -> Self {
        Self::tagged(
            FUNCTOR,
            (functor.arity as u64) << u32::BITS | functor.name.0 as u64,
        )
    }

    pub const fn unknown(variable: VarId) -> Self {
        Self::tagged(UNKNOWN, variable.0 as u64)
    }

    pub const fn slot(index: usize, first: bool) -> Self {
        Self::tagged(SLOT, (index as u64) << 1 | first as u64)
    }

    #[inline(always)]
    pub fn view(self) -> View {
        let payload = self.0 >> TAG_BITS;
        match self.0 & ((1 << TAG_BITS) - 1) {
            REFERENCE => View::Reference(payload as usize),
            COMPOUND => View::Compound(payload as usize),
            ATOM => View::Atom(Atom(payload as u32)),
            INTEGER => View::Integer(self.0 as i64 >> TAG_BITS),
            CONSTANT => View::Constant(payload as usize),
            FUNCTOR => View::Functor(self.as_functor()),
            UNKNOWN => View::Unknown(VarId(payload as u32)),
            _ => View::Slot {
                index: (payload >> 1) as usize,
                first: payload & 1 == 1,
            },
        }
    }

    /// The index of a slot, and whether this is where it is made. The hottest code asks this and
    /// [`Cell::as_compound`] in turn, since a match on the view becomes an indirect jump.
    #[inline(always)]
    pub fn as_slot(self) -> Option<(usize, bool)> {
        (self.0 & SLOT == SLOT).then_some((
            (self.0 >> (TAG_BITS + 1)) as usize,
            self.0 >> TAG_BITS & 1 == 1,
        ))
    }

    #[inline(always)]
    pub fn as_compound(self) -> Option<usize> {
        let untagged = self.0.wrapping_sub(COMPOUND);
        (untagged.trailing_zeros() >= TAG_BITS).then_some((untagged >> TAG_BITS) as usize)
    }

    /// The functor in a cell that a compound points to.
    #[inline(always)]
    pub fn as_functor(self) -> Functor {
        let payload = self.0 >> TAG_BITS;
        Functor::new(Atom(payload as u32), (payload >> u32::BITS) as usize)
    }

    /// Whether a resolved cell is a variable, constrained or not.
    pub fn is_variable(self) -> bool {
        matches!(self.view(), View::Reference(_) | View::Unknown(_))
    }
}
