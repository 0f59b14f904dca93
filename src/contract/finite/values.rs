//! Sets of small numbers, and the domains with holes that are made of them.

use crate::interval::Interval;

const WORDS: usize = 4;
pub const CAPACITY: usize = 64 * WORDS;
/// Sums of such values with modest coefficients fit in 64 bits.
pub const LARGEST: f64 = (1_u64 << 31) as f64;

/// A set of the numbers below [`CAPACITY`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Bits([u64; WORDS]);

impl Bits {
    fn below(count: usize) -> Bits {
        Bits(std::array::from_fn(|word| {
            u64::MAX.unbounded_shr(64 - count.saturating_sub(64 * word).min(64) as u32)
        }))
    }

    #[inline]
    pub fn has(&self, member: usize) -> bool {
        self.0[member / 64] >> (member % 64) & 1 == 1
    }

    #[inline]
    pub fn insert(&mut self, member: usize) {
        self.0[member / 64] |= 1 << (member % 64);
    }

    pub fn join(&mut self, other: Bits) {
        self.0 = std::array::from_fn(|word| self.0[word] | other.0[word]);
    }

    pub fn meets(&self, other: Bits) -> bool {
        self.0
            .iter()
            .zip(other.0)
            .any(|(own, other)| own & other != 0)
    }

    #[inline]
    fn members(mut self) -> impl Iterator<Item = usize> {
        let mut word = 0;
        std::iter::from_fn(move || {
            while *self.0.get(word)? == 0 {
                word += 1;
            }
            let bit = self.0[word].trailing_zeros() as usize;
            self.0[word] &= self.0[word] - 1;
            Some(64 * word + bit)
        })
    }
}

/// The values that an integer may still take.
#[derive(Clone, Copy)]
pub struct Values {
    base: i64,
    bits: Bits,
    pub count: u32,
}

impl Values {
    /// All the whole numbers of a side, if they are few enough.
    pub fn of(side: Interval) -> Option<Values> {
        let side = side.whole();
        let count = side.hi() - side.lo() + 1.0;
        (count <= CAPACITY as f64 && side.mag() < LARGEST).then(|| Values {
            base: side.lo() as i64,
            bits: Bits::below(count as usize),
            count: count as u32,
        })
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = i64> + use<> {
        let base = self.base;
        self.bits.members().map(move |member| base + member as i64)
    }

    /// There must be one.
    #[inline]
    pub fn least(&self) -> i64 {
        self.iter().next().unwrap_or(self.base)
    }

    pub fn hull(&self) -> Interval {
        let word = self.bits.0.iter().rposition(|&word| word != 0).unwrap_or(0);
        let last = 64 * word as i64 + 63 - i64::from(self.bits.0[word].leading_zeros());
        Interval::new(self.least() as f64, (self.base + last) as f64)
    }

    #[inline]
    pub fn has(&self, value: i64) -> bool {
        usize::try_from(value - self.base)
            .is_ok_and(|member| member < CAPACITY && self.bits.has(member))
    }

    /// The values that a set with the other's base can hold, in such a set.
    pub fn aligned_with(&self, other: &Values) -> Values {
        let mut aligned = Values {
            bits: Bits::default(),
            count: 0,
            ..*other
        };
        for member in self.iter().filter_map(|value| {
            usize::try_from(value - other.base)
                .ok()
                .filter(|&member| member < CAPACITY)
        }) {
            aligned.bits.insert(member);
            aligned.count += 1;
        }
        aligned
    }

    pub fn clear(&mut self) {
        (self.bits, self.count) = (Bits::default(), 0);
    }

    /// The other has the same base, here and in [`Values::meets`].
    pub fn join(&mut self, other: &Values) {
        self.bits.join(other.bits);
        self.count = self.bits.0.iter().map(|word| word.count_ones()).sum();
    }

    pub fn meets(&self, other: &Values) -> bool {
        self.bits.meets(other.bits)
    }

    /// Tells whether it had the value.
    #[inline]
    pub fn remove(&mut self, value: i64) -> bool {
        let had = self.has(value);
        if had {
            let member = (value - self.base) as usize;
            self.bits.0[member / 64] &= !(1 << (member % 64));
            self.count -= 1;
        }
        had
    }
}
