//! The operations, bit for bit, in any format and rounding mode.

use super::Routine;
use crate::interval::round::{
    add_down, add_up, div_down, div_up, mul_down, mul_up, sqrt_down, sqrt_up, sub_down, sub_up,
};
use crate::interval::{Format, Grid, Mode};
use crate::interval::{Rational, exact};
use std::cmp::Ordering;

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
            _ if self.grid == Grid::DOUBLE || nearest.to_bits() & 1 == 1 => nearest,
            _ => match (down(), up()) {
                (down, _) if down < nearest => down,
                (_, up) if up > nearest => up,
                _ => nearest,
            },
        };
        self.grid.round(double, self.mode)
    }

    /// Rounds a finite real once, given the double nearest to it and how it compares with any fraction. That is
    /// slow, and is asked only where the double does not decide.
    pub(super) fn settle(self, nearest: f64, compare: impl Fn(&Rational) -> Ordering) -> f64 {
        let [below, above] =
            [nearest.next_down(), nearest.next_up()].map(|x| self.grid.round(x, self.mode));
        if self == Rounding::new(Format::Double, Mode::Nearest) {
            return nearest;
        } else if below.to_bits() == above.to_bits() {
            return below;
        }
        let side =
            exact::from_f64(nearest).map_or(0f64.total_cmp(&nearest), |nearest| compare(&nearest));
        let other = match side {
            Ordering::Less => nearest.next_down(),
            Ordering::Equal => nearest,
            Ordering::Greater => nearest.next_up(),
        };
        let is_tie = || {
            exact::from_f64(nearest)
                .zip(exact::from_f64(other))
                .is_some_and(|(a, b)| compare(&((a + b) / Rational::from(2))).is_eq())
        };
        if self == Rounding::new(Format::Double, Mode::Away)
            && other.abs() > nearest.abs()
            && is_tie()
        {
            return other;
        }
        self.apply(nearest, || nearest.min(other), || nearest.max(other))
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
    /// The first operand times the second, plus the third, rounded once.
    Fma,
    /// The whole number that the operand rounds to in this mode.
    Whole(Mode),
    /// IEEE 754's, whose quotient is rounded to nearest.
    Remainder,
    /// C's `fmod`, whose quotient is truncated.
    Modulo,
    /// The first operand with the sign of the second. That of NaN is positive.
    CopySign,
    /// Whether the operands are one value: NaN is itself, and -0 is not +0.
    Same,
    /// A function of the maths library: correctly rounded, or anywhere within so many places of that.
    Call(Routine, u8),
}

impl Operation {
    pub fn arity(self) -> usize {
        match self {
            Self::Convert | Self::Negate | Self::Abs | Self::Sqrt | Self::Square => 1,
            Self::Select | Self::Fma => 3,
            Self::Whole(_) | Self::Call(Routine::Function(_), _) => 1,
            _ => 2,
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::AtMost | Self::Equal | Self::Same)
    }

    /// Whether the exact result can fall between the numbers of the operands' format.
    pub fn rounds(self) -> bool {
        !self.is_comparison()
            && !matches!(
                self,
                Self::Negate
                    | Self::Abs
                    | Self::Min
                    | Self::Max
                    | Self::Select
                    | Self::Whole(_)
                    | Self::Remainder
                    | Self::Modulo
                    | Self::CopySign
            )
    }

    /// Whether its first two operands may change places.
    pub fn commutes(self) -> bool {
        matches!(
            self,
            Self::Add
                | Self::Multiply
                | Self::Min
                | Self::Max
                | Self::Equal
                | Self::Same
                | Self::Fma
        )
    }

    /// How many places its result may be from the correct one.
    pub fn ulps(self) -> u8 {
        if let Self::Call(_, ulps) = self {
            ulps
        } else {
            0
        }
    }

    /// The operations that hardware does not round for us.
    #[cold]
    fn by_fractions(self, [a, b, c]: [f64; 3], rounding: Rounding) -> f64 {
        let nearest = match self {
            Self::Fma => a.mul_add(b, c),
            _ => self.at([a, b, c], Rounding::new(Format::Double, Mode::Nearest)),
        };
        let value = || {
            let [a, b, c] = [a, b, c].map(exact::from_f64);
            Some(match self {
                Self::Add => a? + b?,
                Self::Subtract => a? - b?,
                Self::Divide => a? / b.filter(|b| !b.is_zero())?,
                Self::Fma => a? * b? + c?,
                _ => a? * b?,
            })
        };
        if !(a.is_finite() && b.is_finite() && c.is_finite()) || self == Self::Divide && b == 0.0 {
            return nearest;
        } else if nearest == 0.0 && value().is_some_and(|value| value.is_zero()) {
            // A sum that cancels is -0 when rounding down.
            return if self == Self::Fma && rounding.mode == Mode::Down {
                -(-a).mul_add(b, -c)
            } else {
                nearest
            };
        }
        rounding.settle(nearest, |other| {
            value().map_or(Ordering::Equal, |value| value.cmp(other))
        })
    }

    /// The correctly rounded result. Operands past the arity repeat the last.
    #[inline(always)]
    pub fn at(self, [a, b, c]: [f64; 3], rounding: Rounding) -> f64 {
        match self {
            Self::Add | Self::Subtract | Self::Multiply | Self::Square | Self::Divide
                if rounding.mode == Mode::Away && rounding.grid == Grid::DOUBLE =>
            {
                self.by_fractions([a, b, c], rounding)
            }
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
            Self::Fma => self.by_fractions([a, b, c], rounding),
            Self::Whole(mode) => rounding.grid.round(mode.whole(a), Mode::Nearest),
            Self::Remainder => remainder(a, b),
            Self::Modulo => a % b,
            Self::CopySign => a.copysign(if b.is_nan() { 1.0 } else { b }),
            Self::Same => f64::from(a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan()),
            Self::Call(routine, _) => routine.at(a, b, rounding),
        }
    }
}

fn remainder(a: f64, b: f64) -> f64 {
    // What is left of an even multiple tells which way a tie goes.
    let (mut rest, step) = (a.abs() % (2.0 * b.abs()), b.abs());
    if 2.0 * rest > step {
        rest -= step;
        if 2.0 * rest >= step {
            rest -= step;
        }
    }
    rest * a.signum()
}
