//! The operations, bit for bit, in any format and rounding mode.

use crate::interval::round::{
    add_down, add_up, div_down, div_up, mul_down, mul_up, sqrt_down, sqrt_up, sub_down, sub_up,
};
use crate::interval::{Format, Grid, Mode};

/// The format of a result and the way that it is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Rounding {
    pub grid: Grid,
    pub mode: Mode,
}

impl Rounding {
    pub fn new(format: Format, mode: Mode) -> Self {
        Self {
            grid: format.grid(),
            mode,
        }
    }

    /// Rounds an exact result once, given the doubles nearest to it, below it and above it.
    #[inline(always)]
    fn apply(self, nearest: f64, down: impl Fn() -> f64, up: impl Fn() -> f64) -> f64 {
        let double = match self.mode {
            Mode::Up => up(),
            Mode::Down => down(),
            Mode::Zero if nearest > 0.0 => down(),
            Mode::Zero if nearest < 0.0 => up(),
            Mode::Zero => nearest,
            // Rounding twice to nearest goes wrong only if the first lands on a tie of the second.
            // Such a double ends in a run of zeros, which the odd neighbour does not.
            Mode::Nearest if self.grid == Grid::DOUBLE || nearest.to_bits() & 1 == 1 => nearest,
            Mode::Nearest => match (down(), up()) {
                (down, _) if down < nearest => down,
                (_, up) if up > nearest => up,
                _ => nearest,
            },
        };
        self.grid.round(double, self.mode)
    }
}

/// A comparison gives 0 or 1, and any value but zero counts as true, as in C.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Operation {
    /// Rounds to the step's grid.
    Convert,
    Negate,
    Abs,
    Sqrt,
    /// A product of one value with itself.
    Square,
    Add,
    Subtract,
    Multiply,
    Divide,
    /// As C's `fmin`: a NaN gives way to the other operand.
    Min,
    Max,
    Less,
    AtMost,
    Equal,
    /// The second operand if the first is true, and otherwise the third.
    Select,
}

impl Operation {
    pub fn arity(self) -> usize {
        match self {
            Self::Convert | Self::Negate | Self::Abs | Self::Sqrt | Self::Square => 1,
            Self::Select => 3,
            _ => 2,
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::AtMost | Self::Equal)
    }

    /// Whether the exact result can fall between the numbers of the operands' format.
    pub fn rounds(self) -> bool {
        !self.is_comparison()
            && !matches!(
                self,
                Self::Negate | Self::Abs | Self::Min | Self::Max | Self::Select
            )
    }

    /// The result. Operands past the arity repeat the last.
    #[inline(always)]
    pub fn at(self, [a, b, c]: [f64; 3], rounding: Rounding) -> f64 {
        match self {
            Self::Convert => rounding.grid.round(a, rounding.mode),
            Self::Negate => -a,
            Self::Abs => a.abs(),
            Self::Sqrt => rounding.apply(a.sqrt(), || sqrt_down(a), || sqrt_up(a)),
            Self::Add => rounding.apply(a + b, || add_down(a, b), || add_up(a, b)),
            Self::Subtract => rounding.apply(a - b, || sub_down(a, b), || sub_up(a, b)),
            Self::Multiply | Self::Square => {
                rounding.apply(a * b, || mul_down(a, b), || mul_up(a, b))
            }
            Self::Divide => rounding.apply(a / b, || div_down(a, b), || div_up(a, b)),
            Self::Min if b.is_nan() || (!a.is_nan() && a.total_cmp(&b).is_le()) => a,
            Self::Max if b.is_nan() || (!a.is_nan() && a.total_cmp(&b).is_ge()) => a,
            Self::Min | Self::Max => b,
            Self::Less => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::Select if a == 0.0 => c,
            Self::Select => b,
        }
    }
}
