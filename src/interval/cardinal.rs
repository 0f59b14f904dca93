//! `sinc`, `atanhc` and `atanhccc`: even quotients whose gap at zero is filled by their limit.
//!
//! Near zero the quotient cancels, so there the power series takes over.

use super::{Function, Interval, Rational, reverse};

const NEAR_ZERO: Interval = Interval::new(0.0, 0.25);
const TERMS: u32 = 18;
/// Bounds the rest of a series, or of its first two derivatives, over its first power. No
/// coefficient exceeds 1, and near zero each term's bound is less than half the one before.
const TAIL: f64 = (2 * (2 * TERMS) * (2 * TERMS)) as f64;
/// `sinc` falls from zero to beyond here.
const FIRST_LOBE: f64 = 4.0;
const SINC_RANGE: Interval = Interval::new(-0.2173, 1.0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cardinal {
    /// `sin(x)/x`
    Sinc,
    /// `atanh(x)/x`
    Atanhc,
    /// `(atanh(x) - x)/x³`
    Atanhccc,
}

impl Cardinal {
    /// The power of `x` that divides.
    pub fn degree(self) -> u32 {
        if self == Self::Atanhccc { 3 } else { 1 }
    }

    /// The coefficient of `x^(2k)` in the series.
    pub fn coefficient(self, k: u32) -> Rational {
        let below = match self {
            Self::Sinc => (1..=k).fold(Rational::ONE, |all, j| {
                -all * Rational::from(2 * j * (2 * j + 1))
            }),
            _ => Rational::from(2 * k + self.degree()),
        };
        Rational::ONE / below
    }

    /// Encloses the derivative of order 0, 1 or 2 at the members of `x` that lie in the domain.
    pub fn derivative(self, order: u32, x: Interval) -> Interval {
        if order != 1 {
            return self.on_magnitudes(order, x.abs());
        }
        let right = |x: Interval| self.on_magnitudes(1, x.meet(Interval::NONNEGATIVE));
        right(x).hull(-right(-x))
    }

    /// Encloses the members of `x` whose value lies in `y`.
    pub fn preimage(self, y: Interval, x: Interval) -> Interval {
        let reach = match self {
            Self::Sinc if y.mig() > 0.0 => (Interval::ONE / Interval::point(y.mig())).hi(),
            Self::Sinc => f64::INFINITY,
            _ => 1.0,
        };
        let sizes = x.abs().meet(Interval::new(0.0, reach));
        let misses = |part: Interval| self.on_magnitudes(0, part).meet(y).is_empty();
        reverse::either_sign(reverse::by_bisection(sizes, misses), x)
    }

    fn on_magnitudes(self, order: u32, x: Interval) -> Interval {
        if x.is_empty() {
            return x;
        }
        let (lo, hi) = (x.lo(), x.hi());
        if self != Self::Sinc {
            // No coefficient is negative, so every derivative rises from 0 to the pole at 1.
            return match (lo < 1.0, hi < 1.0) {
                (true, true) => self.between_ends(order, x),
                (true, false) => self.at(order, lo) + Interval::NONNEGATIVE,
                _ => Interval::EMPTY,
            };
        }
        let beyond = |start: f64| x.meet(Interval::new(start, f64::INFINITY));
        if order > 0 {
            let near = self.series(order, x.meet(NEAR_ZERO));
            return near.hull(self.wave(order, beyond(NEAR_ZERO.hi())));
        }
        let lobe = self.between_ends(0, x.meet(Interval::new(0.0, FIRST_LOBE)));
        let rest = beyond(FIRST_LOBE);
        let rest = if rest.is_bounded() && self.wave(1, rest).mig() > 0.0 {
            self.between_ends(0, rest)
        } else {
            self.wave(0, rest)
        };
        lobe.hull(rest).meet(SINC_RANGE)
    }

    /// The image of a bounded interval on which the derivative is monotone.
    fn between_ends(self, order: u32, x: Interval) -> Interval {
        if x.is_empty() {
            x
        } else if x.is_point() {
            self.at(order, x.lo())
        } else {
            self.at(order, x.lo()).hull(self.at(order, x.hi()))
        }
    }

    /// `sinc` away from zero. It is the mean of `cos(t x)` for `t` from 0 to 1, so its derivative
    /// of order `n` never exceeds `1/(n + 1)`.
    fn wave(self, order: u32, x: Interval) -> Interval {
        if x.is_empty() {
            return x;
        }
        let bound = |order: u32| Interval::new(-1.0, 1.0) / Interval::point(f64::from(order + 1));
        let plain = self.quotient(order, x).meet(bound(order));
        if x.is_point() || !x.is_bounded() {
            return plain;
        }
        let centre = Interval::point(x.mid());
        plain.meet(self.quotient(order, centre) + bound(order + 1) * (x - centre))
    }

    fn at(self, order: u32, x: f64) -> Interval {
        if NEAR_ZERO.contains(x) {
            self.series(order, Interval::point(x))
        } else {
            self.quotient(order, Interval::point(x))
        }
    }

    fn series(self, order: u32, x: Interval) -> Interval {
        if x.is_empty() {
            return x;
        }
        let whole = |n: u32| Interval::point(f64::from(n));
        let square = x.sqr();
        let horner = |rest: Interval, k: u32| {
            let falling = whole((0..order).map(|j| 2 * k - j).product());
            match self {
                // The factorial grows one step at a time, so the sum is over that of term `k`.
                Self::Sinc => falling - rest * square / whole((2 * k + 2) * (2 * k + 3)),
                _ => falling / whole(2 * k + self.degree()) + rest * square,
            }
        };
        let sum = (order.min(1)..TERMS)
            .rev()
            .fold(Interval::new(-TAIL, TAIL), horner);
        let sum = if self == Self::Sinc && order > 0 {
            sum / -whole(6)
        } else {
            sum
        };
        if order == 1 { sum * x } else { sum }
    }

    /// The closed form, for positive `x` in the domain.
    fn quotient(self, order: u32, x: Interval) -> Interval {
        let (one, degree) = (Interval::ONE, f64::from(self.degree()));
        let value = match self {
            Self::Sinc => Function::Sin.image(x) / x,
            Self::Atanhc => Function::Atanh.image(x) / x,
            Self::Atanhccc => (Function::Atanh.image(x) - x) / x.powi(3),
        };
        if order == 0 {
            return value;
        }
        // Each function solves `x f' + degree f = source`.
        let source = match self {
            Self::Sinc => Function::Cos.image(x),
            _ => one / ((one - x) * (one + x)),
        };
        let slope = (source - value.scale(degree)) / x;
        if order == 1 {
            return slope;
        }
        let source_slope = match self {
            Self::Sinc => -Function::Sin.image(x),
            _ => x.scale(2.0) * source.sqr(),
        };
        (source_slope - slope.scale(degree + 1.0)) / x
    }
}
