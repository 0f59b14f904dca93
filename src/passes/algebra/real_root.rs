//! The real roots of a polynomial with simple roots, and the exact signs of other polynomials there.

use dashu_base::{BitTest, Gcd, UnsignedAbs};

use super::field::{Budget, Fractions};
use super::univariate::common_divisor;
use crate::interval::{Integer, Rational};

/// A sign is first sought with this many more bits than the coefficients have, before a test for zero.
const SPARE_BITS: usize = 128;

/// A polynomial as whole coefficients, by rising powers, over one denominator.
#[derive(Clone)]
struct Whole {
    coefficients: Vec<Integer>,
    denominator: Integer,
}

impl Whole {
    fn new(polynomial: &[Rational], budget: &mut Budget) -> Option<Whole> {
        let mut common = dashu_int::UBig::ONE;
        for value in polynomial {
            budget.spend_on_fractions(common.bit_len() + value.denominator().bit_len())?;
            common = value.denominator() / (&common).gcd(value.denominator()) * common;
        }
        let scaled = |value: &Rational| value.numerator() * (&common / value.denominator());
        Some(Whole {
            coefficients: polynomial.iter().map(scaled).collect(),
            denominator: common.into(),
        })
    }

    fn degree(&self) -> usize {
        self.coefficients.len().saturating_sub(1)
    }

    /// The numerator's value at `x / 2^bits`, times `2^(bits * degree)`.
    fn at(&self, x: &Integer, bits: usize, budget: &mut Budget) -> Option<Integer> {
        let mut sum = Integer::ZERO;
        for (step, coefficient) in self.coefficients.iter().rev().enumerate() {
            budget.spend(40 + (1 + sum.bit_len() / 64) * (1 + x.bit_len() / 64))?;
            sum = sum * x + (coefficient << (bits * step));
        }
        Some(sum)
    }
}

/// It is the only root of its polynomial in `[low, low + 1] / 2^bits`, and is the lower end if exact.
pub struct RealRoot {
    polynomial: Whole,
    low: Integer,
    bits: usize,
    is_exact: bool,
    /// How many bits the next step of refinement tries to gain.
    stride: usize,
}

/// Replaces `p(x)` by `p(x + 1)`.
fn shift(coefficients: &mut [Integer], budget: &mut Budget) -> Option<()> {
    for first in 0..coefficients.len() {
        for place in (first + 1..coefficients.len()).rev() {
            let (lower, upper) = coefficients.split_at_mut(place);
            budget.spend(20 + upper[0].bit_len() / 64)?;
            lower[place - 1] += &upper[0];
        }
    }
    Some(())
}

/// Bounds the number of roots strictly between 0 and 1 by Descartes' rule, exactly if it is 0 or 1.
fn sign_changes(coefficients: &[Integer], budget: &mut Budget) -> Option<usize> {
    let mut mapped: Vec<Integer> = coefficients.iter().rev().cloned().collect();
    shift(&mut mapped, budget)?;
    mapped.retain(|value| !value.is_zero());
    Some(
        mapped
            .windows(2)
            .filter(|pair| pair[0].sign() != pair[1].sign())
            .count(),
    )
}

/// The exponent of a power of two above the size of every root, by Fujiwara's bound, given those of
/// powers of two above the lower coefficients of a monic polynomial.
pub fn root_bits(exponents: &[usize]) -> usize {
    let share = |(power, bits): (usize, &usize)| bits.div_ceil(exponents.len() - power);
    exponents.iter().enumerate().map(share).max().unwrap_or(0) + 1
}

/// The exponent of a power of two above a number's size.
pub fn size_bits(value: &Rational) -> usize {
    (value.numerator().unsigned_abs().bit_len() + 1).saturating_sub(value.denominator().bit_len())
}

pub fn isolate(square_free: &[Rational], budget: &mut Budget) -> Option<Vec<RealRoot>> {
    let (leading, lower) = square_free.split_last()?;
    let sizes: Vec<usize> = lower
        .iter()
        .map(|value| size_bits(&(value / leading)))
        .collect();
    let (reach, polynomial) = (root_bits(&sizes), Whole::new(square_free, budget)?);
    let (degree, mut roots) = (polynomial.degree(), Vec::new());
    let scaled = |coefficients: &[Integer], bits: &dyn Fn(usize) -> usize| -> Vec<Integer> {
        (coefficients.iter().enumerate())
            .map(|(power, value)| value << bits(power))
            .collect()
    };
    // Each piece is `[index, index + 1] * 2^(reach - depth)`, with the polynomial that maps it to [0, 1].
    let positive = scaled(&polynomial.coefficients, &|power| reach * power);
    let mut negative = positive.clone();
    let mirror = |coefficients: &mut [Integer]| {
        (coefficients.iter_mut().skip(1).step_by(2)).for_each(|value| *value = -&*value)
    };
    mirror(&mut negative);
    shift(&mut negative, budget)?;
    mirror(&mut negative);
    let mut pieces = vec![
        (Integer::ZERO, 0, positive),
        (Integer::NEG_ONE, 0, negative),
    ];
    while let Some((index, depth, piece)) = pieces.pop() {
        let inside = sign_changes(&piece, budget)?;
        let is_at_start = piece[0].is_zero();
        let is_at_end = piece.iter().sum::<Integer>().is_zero();
        // A root at the start has its piece to itself, and one inside has none at either end.
        let is_clear = depth >= reach && (inside == 0 || inside == 1 && !is_at_start && !is_at_end);
        if inside == 0 && !is_at_start {
            continue;
        }
        if is_clear {
            roots.push(RealRoot {
                polynomial: polynomial.clone(),
                low: index,
                bits: depth - reach,
                is_exact: is_at_start,
                stride: 1,
            });
            continue;
        }
        let left = scaled(&piece, &|power| degree - power);
        let mut right = left.clone();
        shift(&mut right, budget)?;
        pieces.extend([
            (2 * &index + 1, depth + 1, right),
            (2 * index, depth + 1, left),
        ]);
    }
    Some(roots)
}

impl RealRoot {
    /// Narrows it by the secant, which doubles the gain while it guesses right, and else by halving.
    fn refine(&mut self, budget: &mut Budget) -> Option<()> {
        let (stride, bits) = (self.stride, self.bits + self.stride);
        let (low, steps) = (&self.low << stride, Integer::ONE << stride);
        let mut at = |offset: &Integer| self.polynomial.at(&(&low + offset), bits, budget);
        let (first, last) = (at(&Integer::ZERO)?, at(&steps)?);
        let guess = match stride {
            1 => Integer::ONE,
            _ => ((&first << (stride + 1)) / (&first - last) + 1_u8) >> 1_usize,
        };
        let value = at(&guess)?;
        let is_beyond = value.sign() == first.sign();
        let neighbour: Integer = &guess + if is_beyond { 1 } else { -1 };
        let other = at(&neighbour)?;
        self.is_exact = value.is_zero() || other.is_zero();
        let offset = match () {
            () if value.is_zero() => guess,
            () if other.is_zero() => neighbour,
            () if other.sign() != value.sign() => guess.min(neighbour),
            () => {
                self.stride /= 2;
                return Some(());
            }
        };
        (self.low, self.bits, self.stride) = (low + offset, bits, 2 * stride);
        Some(())
    }

    /// The ends of an enclosure of a polynomial's value, at most `2^-bits` from its middle.
    pub fn enclose(
        &mut self,
        other: &[Rational],
        bits: usize,
        budget: &mut Budget,
    ) -> Option<[Rational; 2]> {
        let other = Whole::new(other, budget)?;
        let size = (&self.low)
            .unsigned_abs()
            .bit_len()
            .saturating_sub(self.bits)
            + 1;
        let term =
            |(power, value): (usize, &Integer)| value.unsigned_abs().bit_len() + size * power;
        let greatest = other
            .coefficients
            .iter()
            .enumerate()
            .map(term)
            .max()
            .unwrap_or(0);
        // The slope is at most the degree squared times the greatest term.
        let slope = (greatest + 2 * other.degree().bit_len() + 1)
            .saturating_sub(other.denominator.bit_len());
        let is_constant = other.degree() == 0;
        while !self.is_exact && !is_constant && self.bits < bits + 1 + slope {
            self.stride = self.stride.min(bits + 1 + slope - self.bits);
            self.refine(budget)?;
        }
        let above = other.at(&self.low, self.bits, budget)?;
        let below = other.denominator.clone() << (self.bits * other.degree());
        if self.is_exact || is_constant {
            budget.spend_on_fractions(below.bit_len())?;
            let value = Rational::from(above) / Rational::from(below);
            return Some([value.clone(), value]);
        }
        let (middle, unit) = (
            (above << (bits + 1)) / below,
            Rational::from(Integer::ONE << (bits + 1)),
        );
        Some([&middle - 2, &middle + 2].map(|end: Integer| Rational::from(end) / &unit))
    }

    /// The sign of a polynomial's value: -1, 0 or 1.
    pub fn sign(&mut self, other: &[Rational], field: &mut Fractions) -> Option<i8> {
        let mut bits = SPARE_BITS;
        loop {
            let [low, high] = self.enclose(other, bits, &mut field.0)?;
            if low == high || low > Rational::ZERO || high < Rational::ZERO {
                return Some(low.cmp(&Rational::ZERO) as i8);
            }
            if bits == SPARE_BITS && self.is_root_of(other, field)? {
                return Some(0);
            }
            bits *= 2;
        }
    }

    /// A common divisor has no root at either end, and at most this one between them.
    fn is_root_of(&self, other: &[Rational], field: &mut Fractions) -> Option<bool> {
        let own = self
            .polynomial
            .coefficients
            .iter()
            .cloned()
            .map(Rational::from);
        let common = common_divisor([&own.collect::<Vec<_>>(), other], field)?;
        let (common, budget) = (Whole::new(&common, &mut field.0)?, &mut field.0);
        let first = common.at(&self.low, self.bits, budget)?;
        Some(first.sign() != common.at(&(&self.low + 1), self.bits, budget)?.sign())
    }
}
