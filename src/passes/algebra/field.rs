//! The numbers that polynomials are over. Each field counts the work that is done in it.

use dashu_base::RemEuclid;

use super::identity;
use crate::interval::{Integer, Rational, exact};
use crate::ir::{Dag, NodeId};
use crate::runtime::poll;

/// The work that is left, in about nanoseconds. Whatever spends it gives `None` once it is gone.
#[derive(Clone, Copy)]
pub struct Budget(pub usize);

impl Budget {
    #[inline]
    pub fn spend(&mut self, work: usize) -> Option<()> {
        poll(work);
        let left = self.0.checked_sub(work);
        self.0 = left.unwrap_or(0);
        left.map(drop)
    }

    /// Pays for an operation on fractions of so many bits, whose divisors take quadratic time.
    pub fn spend_on_fractions(&mut self, bits: usize) -> Option<()> {
        self.spend(100 + bits.saturating_mul(2 + bits / 2048))
    }
}

pub trait Field {
    type Number: Clone + PartialEq;

    fn budget(&mut self) -> &mut Budget;

    fn number(&mut self, value: &Rational) -> Option<Self::Number>;

    /// An expression without variables, if the field holds such numbers.
    fn ground(&mut self, _: NodeId) -> Option<Self::Number> {
        None
    }

    /// `sum + a*b`, where no sum is zero.
    fn add_product(
        &mut self,
        sum: Option<&Self::Number>,
        a: &Self::Number,
        b: &Self::Number,
    ) -> Option<Self::Number>;

    fn is_zero(&mut self, number: &Self::Number) -> Option<bool>;

    /// The number must not be zero.
    fn inverse(&mut self, number: &Self::Number) -> Option<Self::Number>;

    fn negate(&mut self, number: &Self::Number) -> Option<Self::Number> {
        let factor = self.number(&Rational::NEG_ONE)?;
        self.add_product(None, &factor, number)
    }
}

pub struct Fractions(pub Budget);

impl Field for Fractions {
    type Number = Rational;

    fn budget(&mut self) -> &mut Budget {
        &mut self.0
    }

    fn number(&mut self, value: &Rational) -> Option<Rational> {
        Some(value.clone())
    }

    fn add_product(
        &mut self,
        sum: Option<&Rational>,
        a: &Rational,
        b: &Rational,
    ) -> Option<Rational> {
        let bits = exact::bits(a) + exact::bits(b) + sum.map_or(0, exact::bits);
        self.0.spend_on_fractions(bits)?;
        Some(sum.map_or_else(|| a * b, |sum| sum + a * b))
    }

    fn is_zero(&mut self, number: &Rational) -> Option<bool> {
        Some(number.is_zero())
    }

    fn inverse(&mut self, number: &Rational) -> Option<Rational> {
        Some(Rational::ONE / number)
    }
}

/// Whole numbers modulo a prime. They are quick, but show only what is likely to hold for fractions.
pub struct Residues(pub Budget);

impl Residues {
    /// The greatest below 2^32, so that a product and a residue fit in a word.
    pub const PRIME: u64 = 4_294_967_291;
}

impl Field for Residues {
    type Number = u64;

    fn budget(&mut self) -> &mut Budget {
        &mut self.0
    }

    fn number(&mut self, value: &Rational) -> Option<u64> {
        let above =
            u64::try_from(value.numerator().rem_euclid(&Integer::from(Self::PRIME))).ok()?;
        match value.denominator() % Self::PRIME {
            0 => None,
            1 => Some(above),
            below => Some(above * self.inverse(&below)? % Self::PRIME),
        }
    }

    #[inline]
    fn add_product(&mut self, sum: Option<&u64>, a: &u64, b: &u64) -> Option<u64> {
        Some((sum.unwrap_or(&0) + a * b) % Self::PRIME)
    }

    fn is_zero(&mut self, number: &u64) -> Option<bool> {
        Some(*number == 0)
    }

    /// By Fermat's little theorem.
    fn inverse(&mut self, number: &u64) -> Option<u64> {
        Some((0..u32::BITS).rev().fold(1, |power, bit| {
            let square = power * power % Self::PRIME;
            match (Self::PRIME - 2) >> bit & 1 {
                1 => square * number % Self::PRIME,
                _ => square,
            }
        }))
    }

    fn negate(&mut self, number: &u64) -> Option<u64> {
        Some((Self::PRIME - number) % Self::PRIME)
    }
}

/// Expressions without variables, such as `cos(pi/7)`. One is zero by an identity, and is not if its
/// enclosure says so. Work ends at one of which neither can be told.
pub struct Constants {
    pub dag: Dag,
    pub budget: Budget,
}

impl Field for Constants {
    type Number = NodeId;

    fn budget(&mut self) -> &mut Budget {
        &mut self.budget
    }

    fn number(&mut self, value: &Rational) -> Option<NodeId> {
        Some(self.dag.constant(value.clone()))
    }

    fn ground(&mut self, node: NodeId) -> Option<NodeId> {
        self.dag.fixed(node).map(|_| node)
    }

    fn add_product(&mut self, sum: Option<&NodeId>, a: &NodeId, b: &NodeId) -> Option<NodeId> {
        let product = self.dag.multiply(*a, *b);
        let result = sum.map_or(product, |sum| self.dag.add(*sum, product));
        let parts = 2 + self.dag.node(product).arity() + self.dag.node(result).arity();
        self.budget.spend(500 * parts).map(|()| result)
    }

    fn is_zero(&mut self, &number: &NodeId) -> Option<bool> {
        if let Some(value) = self.dag.as_constant(number) {
            return Some(value.is_zero());
        }
        if !self.dag.fixed(number)?.contains(0.0) {
            return Some(false);
        }
        identity::is_zero(&mut self.dag, number, &mut self.budget).then_some(true)
    }

    fn inverse(&mut self, &number: &NodeId) -> Option<NodeId> {
        let one = self.dag.integer(1);
        Some(self.dag.divide(one, number))
    }
}
