//! IEEE 754 binary formats and rounding modes. A number of any format is held in a double.

use std::cmp::Ordering;

use dashu_base::{BitTest, DivRem, UnsignedAbs};
use serde::{Deserialize, Serialize};

use super::{Interval, Rational};

/// The formats that a model can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Format {
    Single,
    Double,
    /// One that only a file of another tool names.
    Other(Grid),
}

/// Where an inexact result goes. A tie of `Nearest` goes to the even neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Mode {
    Nearest,
    Up,
    Down,
    Zero,
    /// To nearest, with a tie away from zero.
    Away,
}

impl Mode {
    /// The whole number that `x` rounds to.
    #[inline]
    pub fn whole(self, x: f64) -> f64 {
        match self {
            Mode::Nearest => x.round_ties_even(),
            Mode::Up => x.ceil(),
            Mode::Down => x.floor(),
            Mode::Zero => x.trunc(),
            Mode::Away => x.round(),
        }
    }

    pub fn is_to_nearest(self) -> bool {
        matches!(self, Mode::Nearest | Mode::Away)
    }
}

impl Format {
    /// The format with so many bits of exponent, and of significand with the hidden one. Rounding to it goes
    /// through a double, which must be that format or have two bits to spare.
    pub fn new(exponent_bits: i64, precision: i64) -> Option<Format> {
        match (exponent_bits, precision) {
            (8, 24) => Some(Self::Single),
            (11, 53) => Some(Self::Double),
            (2..=11, 2..=51) => Some(Self::Other(Grid {
                precision: precision as i32,
                max_exponent: (1 << (exponent_bits - 1)) - 1,
            })),
            _ => None,
        }
    }

    pub fn grid(self) -> Grid {
        match self {
            Self::Single => Grid::SINGLE,
            Self::Double => Grid::DOUBLE,
            Self::Other(grid) => grid,
        }
    }

    /// The hull of the format's finite numbers in `x`.
    pub fn snap(self, x: Interval) -> Interval {
        self.grid().snap(x)
    }
}

/// The numbers of a binary format that is no wider than a double.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Grid {
    /// The bits of a significand, the hidden one included.
    pub precision: i32,
    /// The exponent of the largest finite number.
    pub max_exponent: i32,
}

impl Grid {
    pub const SINGLE: Self = Self {
        precision: 24,
        max_exponent: 127,
    };
    pub const DOUBLE: Self = Self {
        precision: 53,
        max_exponent: 1023,
    };

    /// For steps that are truth values. It is small, and no format has it.
    pub const TRUTH: Self = Self {
        precision: 2,
        max_exponent: 2,
    };

    pub fn exponent_bits(self) -> i32 {
        (self.max_exponent + 1).ilog2() as i32 + 1
    }

    /// Whether all its numbers are the other's too.
    pub fn fits_in(self, other: Grid) -> bool {
        self.precision <= other.precision && self.max_exponent <= other.max_exponent
    }

    /// The least grid that holds both.
    pub fn join(self, other: Grid) -> Grid {
        Grid {
            precision: self.precision.max(other.precision),
            max_exponent: self.max_exponent.max(other.max_exponent),
        }
    }

    /// The value so many places above a number of the grid, as far as the infinities.
    pub fn moved(self, x: f64, places: i64) -> f64 {
        let last = self.rank(f64::INFINITY);
        self.at_rank(self.rank(x).saturating_add(places).clamp(!last, last))
    }

    /// The largest finite number.
    #[inline]
    pub fn largest(self) -> f64 {
        (2.0 - two_to(1 - self.precision)) * two_to(self.max_exponent)
    }

    /// The least positive number with a full significand.
    #[inline]
    pub fn least_normal(self) -> f64 {
        two_to(1 - self.max_exponent)
    }

    /// The place of a value among all of the grid's, infinities included: 0 for +0 and -1 for -0.
    /// A double between two of them counts as the one nearer to zero.
    #[inline]
    pub fn rank(self, x: f64) -> i64 {
        let size = x.abs();
        let rank = if size > self.largest() {
            i64::from(2 * self.max_exponent + 1) << (self.precision - 1)
        } else if size < self.least_normal() {
            (size / self.spacing(0.0)) as i64
        } else {
            (size.to_bits() as i64 - (i64::from(1023 - self.max_exponent) << 52))
                >> (53 - self.precision)
        };
        if x.is_sign_negative() { !rank } else { rank }
    }

    /// The value with this [`rank`](Self::rank).
    #[inline]
    pub fn at_rank(self, rank: i64) -> f64 {
        let steps = if rank < 0 { !rank } else { rank };
        let size = match (steps >> (self.precision - 1)) as i32 {
            0 => steps as f64 * self.spacing(0.0),
            exponent if exponent > 2 * self.max_exponent => f64::INFINITY,
            _ => f64::from_bits(
                ((steps << (53 - self.precision)) + (i64::from(1023 - self.max_exponent) << 52))
                    as u64,
            ),
        };
        if rank < 0 { -size } else { size }
    }

    /// Encloses the reals whose nearest number lies in `x`, whose finite bounds are on the grid.
    #[inline]
    pub fn cell(self, x: Interval) -> Interval {
        let beyond = |end: f64| {
            let gap = self.spacing(if end < 0.0 { end.next_up() } else { end });
            (Interval::point(end) + Interval::point(gap).scale(0.5)).hi()
        };
        let side = |end: f64| if end.is_finite() { beyond(end) } else { end };
        Interval::new(-side(-x.lo()), side(x.hi()))
    }

    /// The gap from the greatest number that is at most `|x|` to the next.
    #[inline]
    pub fn spacing(self, x: f64) -> f64 {
        let exponent = (x.to_bits() >> 52 & 0x7ff) as i32 - 1023;
        two_to(exponent.clamp(1 - self.max_exponent, self.max_exponent) + 1 - self.precision)
    }

    /// Rounds a double to the grid. Infinities, NaN and the sign of a zero stay.
    #[inline]
    pub fn round(self, x: f64, mode: Mode) -> f64 {
        if self == Self::DOUBLE || !x.is_finite() {
            return x;
        }
        let spacing = self.spacing(x);
        let steps = x / spacing;
        let rounded = spacing * mode.whole(steps);
        if rounded.abs() > self.largest() {
            self.overflow(x < 0.0, mode)
        } else {
            rounded
        }
    }

    /// Rounds an exact number to the grid, once.
    pub fn round_rational(self, value: &Rational, mode: Mode) -> f64 {
        let is_negative = *value < Rational::ZERO;
        let (numerator, denominator) = (value.numerator().unsigned_abs(), value.denominator());
        let scaled = |exponent: isize| match usize::try_from(exponent) {
            Ok(shift) => (numerator.clone(), denominator << shift),
            Err(_) => (&numerator << exponent.unsigned_abs(), denominator.clone()),
        };
        let estimate = numerator.bit_len() as isize - denominator.bit_len() as isize;
        let (top, bottom) = scaled(estimate);
        let exponent = estimate - isize::from(top < bottom);
        if exponent > self.max_exponent as isize {
            return self.overflow(is_negative, mode);
        }
        let quantum = exponent.max(1 - self.max_exponent as isize) + 1 - self.precision as isize;
        let (top, bottom) = scaled(quantum);
        let (steps, rest) = top.div_rem(&bottom);
        let goes_outward = !rest.is_zero()
            && match mode {
                Mode::Nearest => match (rest << 1).cmp(&bottom) {
                    Ordering::Equal => steps.bit(0),
                    order => order.is_gt(),
                },
                Mode::Away => rest << 1 >= bottom,
                Mode::Up => !is_negative,
                Mode::Down => is_negative,
                Mode::Zero => false,
            };
        let steps = steps.to_f64().value() + f64::from(u8::from(goes_outward));
        match steps * two_to(quantum as i32) {
            size if size > self.largest() => self.overflow(is_negative, mode),
            size if is_negative => -size,
            size => size,
        }
    }

    /// What a finite result past the largest number becomes.
    fn overflow(self, is_negative: bool, mode: Mode) -> f64 {
        let outward = if is_negative { Mode::Down } else { Mode::Up };
        let size = if mode.is_to_nearest() || mode == outward {
            f64::INFINITY
        } else {
            self.largest()
        };
        if is_negative { -size } else { size }
    }

    /// The hull of the finite numbers in `x`.
    #[inline]
    pub fn snap(self, x: Interval) -> Interval {
        let x = x.meet(Interval::new(-self.largest(), self.largest()));
        Interval::new(self.round(x.lo(), Mode::Up), self.round(x.hi(), Mode::Down))
    }
}

/// A power of two that a double can hold, subnormal or not.
#[inline]
fn two_to(exponent: i32) -> f64 {
    f64::from_bits(if exponent >= -1022 {
        ((exponent + 1023) as u64) << 52
    } else {
        1 << (exponent + 1074)
    })
}
