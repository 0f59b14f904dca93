//! Products of powers of a few unknowns, each packed into one number.

use std::cmp::Ordering;

pub const MOST_UNKNOWNS: usize = 15;
/// The top bit of every byte, which no power reaches.
const GUARDS: u128 = u128::from_ne_bytes([0x80; 16]);
const POWERS: u128 = u128::MAX >> u8::BITS;

/// A byte for each unknown, and the degree on top. The order is graded reverse lexicographic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Monomial(u128);

impl Monomial {
    pub const ONE: Monomial = Monomial(0);

    pub fn unknown(index: usize) -> Monomial {
        Monomial(1 << (8 * index) | 1 << (8 * MOST_UNKNOWNS))
    }

    pub fn degree(self) -> usize {
        self.power(MOST_UNKNOWNS)
    }

    pub fn power(self, index: usize) -> usize {
        self.0.to_le_bytes()[index].into()
    }

    /// The unknowns that occur, with their powers.
    pub fn factors(self) -> impl Iterator<Item = (usize, usize)> {
        let all = (0..MOST_UNKNOWNS).map(move |index| (index, self.power(index)));
        all.filter(|&(_, power)| power > 0)
    }

    #[inline]
    pub fn divides(self, other: Monomial) -> bool {
        ((other.0 | GUARDS) - self.0) & GUARDS == GUARDS
    }

    /// `None` if the degree is too high to hold, here and below.
    #[inline]
    pub fn times(self, other: Monomial) -> Option<Monomial> {
        Monomial(self.0 + other.0).into_held()
    }

    pub fn lcm(self, other: Monomial) -> Option<Monomial> {
        let (own, others) = (self.0.to_le_bytes(), other.0.to_le_bytes());
        let mut bytes: [u8; 16] = std::array::from_fn(|index| own[index].max(others[index]));
        bytes[MOST_UNKNOWNS] = bytes[..MOST_UNKNOWNS].iter().sum();
        Monomial(u128::from_le_bytes(bytes)).into_held()
    }

    fn into_held(self) -> Option<Monomial> {
        (self.0 & GUARDS == 0).then_some(self)
    }

    pub fn over(self, divisor: Monomial) -> Monomial {
        debug_assert!(divisor.divides(self));
        Monomial(self.0 - divisor.0)
    }

    /// All monomials in so many unknowns that pass a test, which their divisors must pass too.
    /// `None` if there are more than `most`.
    pub fn all(
        unknowns: usize,
        most: usize,
        test: impl Fn(Monomial) -> bool,
    ) -> Option<Vec<Monomial>> {
        let mut found = Vec::from_iter(Some(Monomial::ONE).filter(|&one| test(one)));
        let mut next = 0;
        while let Some(&monomial) = found.get(next) {
            next += 1;
            let last = monomial.factors().last().map_or(0, |(index, _)| index);
            for index in last..unknowns {
                found.extend(Some(monomial.times(Monomial::unknown(index))?).filter(|&m| test(m)));
            }
            (found.len() <= most).then_some(())?;
        }
        Some(found)
    }
}

impl Ord for Monomial {
    #[inline]
    fn cmp(&self, other: &Monomial) -> Ordering {
        (self.0 ^ POWERS).cmp(&(other.0 ^ POWERS))
    }
}

impl PartialOrd for Monomial {
    #[inline]
    fn partial_cmp(&self, other: &Monomial) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
