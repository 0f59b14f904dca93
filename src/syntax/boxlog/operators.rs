//! The table of operators.

use rustc_hash::FxHashMap;

use super::{Atom, Atoms};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fixity {
    Prefix,
    Infix,
    Postfix,
}

/// Where an operator stands (`f`), and whether an argument may have its priority (`y`) or not (`x`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Xfx,
    Xfy,
    Yfx,
    Fy,
    Fx,
    Xf,
    Yf,
}

impl Shape {
    const ALL: [Shape; 7] = [
        Self::Xfx,
        Self::Xfy,
        Self::Yfx,
        Self::Fy,
        Self::Fx,
        Self::Xf,
        Self::Yf,
    ];

    pub fn name(self) -> &'static str {
        ["xfx", "xfy", "yfx", "fy", "fx", "xf", "yf"][self as usize]
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|shape| shape.name() == name)
    }

    pub fn fixity(self) -> Fixity {
        match self {
            Self::Xfx | Self::Xfy | Self::Yfx => Fixity::Infix,
            Self::Fy | Self::Fx => Fixity::Prefix,
            Self::Xf | Self::Yf => Fixity::Postfix,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operator {
    /// From 1, which binds tightest, to 1200. Declaring 0 removes the operator.
    pub priority: u16,
    pub shape: Shape,
}

impl Operator {
    /// The highest priority of the left argument.
    pub fn left(self) -> u16 {
        self.priority - u16::from(!matches!(self.shape, Shape::Yfx | Shape::Yf))
    }

    /// The highest priority of the right argument.
    pub fn right(self) -> u16 {
        self.priority - u16::from(!matches!(self.shape, Shape::Xfy | Shape::Fy))
    }
}

const STANDARD: &[(u16, Shape, &str)] = &[
    (1200, Shape::Xfx, ":- -->"),
    (1200, Shape::Fx, ":- ?-"),
    (
        1150,
        Shape::Fx,
        "dynamic discontiguous initialization meta_predicate",
    ),
    (1100, Shape::Xfy, ";"),
    (1050, Shape::Xfy, "-> *->"),
    (1000, Shape::Xfy, ","),
    (900, Shape::Fy, "\\+"),
    (740, Shape::Yfx, "or"),
    (720, Shape::Yfx, "and"),
    (710, Shape::Fy, "~"),
    (
        700,
        Shape::Xfx,
        "= \\= == \\== @< @> @=< @>= =.. is as =:= =\\= < > =< >= =@= \\=@= :: <>",
    ),
    (500, Shape::Yfx, "+ - /\\ \\/ xor"),
    (400, Shape::Yfx, "* / // mod rem div rdiv << >>"),
    (200, Shape::Xfx, "**"),
    (200, Shape::Xfy, "^ :"),
    (200, Shape::Fy, "- + \\"),
];

#[derive(Clone, Debug)]
pub struct Operators {
    table: FxHashMap<Atom, [Option<Operator>; 3]>,
}

impl Operators {
    pub fn standard(atoms: &mut Atoms) -> Self {
        let mut operators = Self {
            table: FxHashMap::default(),
        };
        for &(priority, shape, names) in STANDARD {
            for name in names.split(' ') {
                operators.declare(atoms.intern(name), Operator { priority, shape });
            }
        }
        operators
    }

    pub fn declare(&mut self, name: Atom, operator: Operator) {
        self.table.entry(name).or_default()[operator.shape.fixity() as usize] =
            (operator.priority > 0).then_some(operator);
    }

    /// A name's meanings, indexed by [`Fixity`].
    pub fn meanings(&self, name: Atom) -> [Option<Operator>; 3] {
        self.table.get(&name).copied().unwrap_or_default()
    }

    pub fn get(&self, name: Atom, fixity: Fixity) -> Option<Operator> {
        self.meanings(name)[fixity as usize]
    }

    /// Every operator, in the order in which the names were first seen.
    pub fn all(&self) -> Vec<(Atom, Operator)> {
        let mut all: Vec<_> = self
            .table
            .iter()
            .flat_map(|(&name, meanings)| {
                meanings
                    .iter()
                    .flatten()
                    .map(move |&operator| (name, operator))
            })
            .collect();
        all.sort_by_key(|(name, _)| name.0);
        all
    }
}
