//! Guessing the exact value in a narrow side. A guess proves nothing until it has been put in.

use dashu_base::BitTest;

use crate::interval::{Interval, Rational, exact};
use crate::ir::{Dag, NodeId};

/// A fraction of pi with a larger denominator has no rational sine, cosine or tangent.
const ANGLE_BITS: usize = 4;

#[derive(Clone, Debug, PartialEq)]
pub enum Guess {
    Fraction(Rational),
    TimesPi(Rational),
}

impl Guess {
    /// The value of a side that has only one.
    pub fn known(side: Interval) -> Option<Guess> {
        exact::from_f64(side.lo())
            .filter(|_| side.is_point())
            .map(Guess::Fraction)
    }

    /// A fraction with a denominator of at most so many bits.
    pub fn fraction(side: Interval, bits: usize) -> Option<Guess> {
        Guess::known(side).or_else(|| {
            let value = simplest(side, bits)?;
            Interval::from_rational(&value)
                .is_subset(side)
                .then_some(Guess::Fraction(value))
        })
    }

    /// A fraction, or else a fraction of pi, whose enclosure may reach a little past the side.
    pub fn any(side: Interval, bits: usize) -> Option<Guess> {
        Guess::fraction(side, bits)
            .or_else(|| simplest(side / Interval::PI, ANGLE_BITS).map(Guess::TimesPi))
    }

    pub fn side(&self) -> Interval {
        match self {
            Guess::Fraction(value) => Interval::from_rational(value),
            Guess::TimesPi(share) => Interval::from_rational(share) * Interval::PI,
        }
    }

    pub fn node(&self, dag: &mut Dag) -> NodeId {
        match self {
            Guess::Fraction(value) => dag.constant(value.clone()),
            Guess::TimesPi(share) => {
                let pi = dag.pi();
                dag.scale(share.clone(), pi)
            }
        }
    }
}

/// The simplest fraction in a side, if it is far simpler than one would find there by chance.
fn simplest(side: Interval, bits: usize) -> Option<Rational> {
    if side.contains(0.0) {
        return Some(Rational::ZERO);
    }
    let (lo, hi) = (
        exact::from_f64(side.lo().next_down())?,
        exact::from_f64(side.hi().next_up())?,
    );
    // Among many whole numbers, the likely one is the shortest decimal.
    if side.width() >= 1.0 {
        return exact::parse_decimal(&format!("{:.12e}", side.mid().abs()))
            .map(|size| if side.hi() < 0.0 { -size } else { size });
    }
    let value = Rational::simplest_in(lo, hi);
    let used = value.denominator().bit_len();
    (value.is_int() || used <= bits && side.width() * 4.0_f64.powi(used as i32) <= 0.01)
        .then_some(value)
}

/// A simple fraction, perhaps of pi, in machine words, since one is sought beside many boxes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Simple {
    above: i64,
    below: i64,
    has_pi: bool,
}

impl Simple {
    /// The simplest one within `reach` of a side.
    pub fn near(side: Interval, reach: f64) -> Option<Simple> {
        const MOST_BELOW: i64 = 100_000;
        const MOST_BELOW_PI: i64 = 12;
        let (lo, hi) = (side.lo() - reach, side.hi() + reach);
        let within = |unit: f64, most: i64| {
            let (mut low, mut high) = ((lo / unit).next_down(), (hi / unit).next_up());
            let (mut older, mut old) = ((0_i64, 1_i64), (1_i64, 0_i64));
            // The continued fractions of the two ends agree up to the term that lies between them.
            while low.abs().max(high.abs()) < 1e9 || old.1 > 0 && low < 1e9 {
                let is_last = low.ceil() <= high;
                let term = if is_last {
                    0.0_f64.clamp(low.ceil(), high.floor())
                } else {
                    low.floor()
                };
                let next =
                    |old: i64, older: i64| (term as i64).checked_mul(old)?.checked_add(older);
                (older, old) = (
                    old,
                    (
                        next(old.0, older.0)?,
                        next(old.1, older.1).filter(|&below| below <= most)?,
                    ),
                );
                if is_last {
                    return Some(Simple {
                        above: old.0,
                        below: old.1,
                        has_pi: unit != 1.0,
                    });
                }
                (low, high) = (1.0 / (high - term), 1.0 / (low - term));
            }
            None
        };
        // A fraction of pi counts as a little less simple.
        let both = [
            within(1.0, MOST_BELOW),
            within(std::f64::consts::PI, MOST_BELOW_PI),
        ];
        both.into_iter()
            .flatten()
            .min_by_key(|simple| simple.below * if simple.has_pi { 3 } else { 1 })
    }

    pub fn side(&self) -> Interval {
        let share = Interval::point(self.above as f64) / Interval::point(self.below as f64);
        if self.has_pi {
            share * Interval::PI
        } else {
            share
        }
    }

    pub fn guess(self) -> Guess {
        let share = Rational::from(self.above) / Rational::from(self.below);
        if self.has_pi {
            Guess::TimesPi(share)
        } else {
            Guess::Fraction(share)
        }
    }
}
