//! Eight intervals side by side. Each bound is rounded to nearest and then moved outward by more than
//! its error, so no rounding mode is needed, and every width of vector gives the same bits.

use fearless_simd::{f64x8, prelude::*};

use crate::linalg::lanes::{Lanes, greater, lesser};

/// Far above what underflow can lose, and so far above the subnormals that its square is fast.
pub const TINY: f64 = 1e-100;
/// The relative error of a few operations. Even the reciprocal of the largest double has 50 bits.
pub const FEW_ROUNDINGS: f64 = 16.0 * f64::EPSILON;

/// Upper bounds of `-x` and of `x`. A lane whose two add up to less than zero is empty, and what is
/// computed from it means nothing. In a result, NaN is no bound; an operand has none.
#[derive(Clone, Copy)]
pub struct Wide<S: Simd> {
    pub minus: f64x8<S>,
    pub plus: f64x8<S>,
}

/// A number above the true one, given a result with a few roundings.
#[inline(always)]
pub fn up<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    x + (x.abs() * FEW_ROUNDINGS + TINY)
}

/// The same below a positive number.
#[inline(always)]
fn down<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    x * (1.0 - FEW_ROUNDINGS) - TINY
}

#[inline(always)]
pub fn splat<S: Simd>(like: f64x8<S>, value: f64) -> f64x8<S> {
    f64x8::splat(like.simd, value)
}

#[inline(always)]
fn times_size<S: Simd>(mut product: f64x8<S>, x: f64x8<S>, count: u32) -> f64x8<S> {
    for _ in 0..count {
        product *= x.abs();
    }
    product
}

/// A number above the real root of an odd degree, by the method of `odd_power::root_above`.
#[inline(always)]
fn root_above<S: Simd>(value: f64x8<S>, degree: u32) -> f64x8<S> {
    const ROUNDING: f64 = 1.0 + 1e-13;
    let is_negative = value.simd_lt(-TINY);
    let size = is_negative.select(
        lesser(splat(value, 1.0 / TINY), -value),
        greater(splat(value, TINY), value),
    );
    let (one, share) = (1.0_f64.to_bits(), 1.0 / f64::from(degree));
    let (mut guess, factor) = (size.to_array(), u64::from(u32::MAX / degree));
    for lane in &mut guess {
        *lane = f64::from_bits((lane.to_bits() >> 32) * factor + (one - (one >> 32) * factor));
    }
    let mut root = f64x8::load_array(value.simd, guess) * 0.975;
    for _ in 0..2 {
        root = root * (1.0 - share) + size * share / times_size(root, root, degree - 2);
    }
    root *= ROUNDING;
    is_negative.select(
        -size / (times_size(root, root, degree - 2) * ROUNDING),
        root,
    )
}

impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub fn load(simd: S, [minus, plus]: &[Lanes; 2]) -> Self {
        Wide {
            minus: minus.load(simd),
            plus: plus.load(simd),
        }
    }

    #[inline(always)]
    pub fn store(self, [minus, plus]: &mut [Lanes; 2]) {
        minus.store(self.minus);
        plus.store(self.plus);
    }

    #[inline(always)]
    pub fn splat(simd: S, [minus, plus]: [f64; 2]) -> Self {
        Wide {
            minus: f64x8::splat(simd, minus),
            plus: f64x8::splat(simd, plus),
        }
    }

    #[inline(always)]
    pub fn entire(simd: S) -> Self {
        Wide::splat(simd, [f64::INFINITY; 2])
    }

    #[inline(always)]
    pub fn width(self) -> f64x8<S> {
        self.minus + self.plus
    }

    /// The other may be a result; this one is an operand, and so is what comes out.
    #[inline(always)]
    pub fn meet(self, other: Self) -> Self {
        Wide {
            minus: lesser(self.minus, other.minus),
            plus: lesser(self.plus, other.plus),
        }
    }

    /// Zero times infinity is passed over, since another product stands in for it, unless it comes first.
    #[inline(always)]
    pub fn multiply(self, y: Self) -> Self {
        let (lows, highs) = (self.minus * y.minus, self.plus * y.plus);
        let (left, right) = (self.minus * y.plus, self.plus * y.minus);
        Wide {
            minus: up(greater(greater(greater(left, right), -lows), -highs)),
            plus: up(greater(greater(greater(lows, highs), -left), -right)),
        }
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        let zero = splat(self.plus, 0.0);
        let (least, most) = (
            lesser(zero, lesser(self.minus, self.plus)),
            greater(self.minus, self.plus),
        );
        Wide {
            minus: lesser(zero, up(-(least * least))),
            plus: up(most * most),
        }
    }

    /// The exponent is at most 9.
    #[inline(always)]
    pub fn odd_power(self, exponent: u32) -> Self {
        Wide {
            minus: up(times_size(self.minus, self.minus, exponent - 1)),
            plus: up(times_size(self.plus, self.plus, exponent - 1)),
        }
    }

    #[inline(always)]
    pub fn odd_root(self, degree: u32) -> Self {
        Wide {
            minus: root_above(self.minus, degree),
            plus: root_above(self.plus, degree),
        }
    }

    /// Bounds on the members that do not lie strictly between `-left` and `right`.
    #[inline(always)]
    fn outside(self, left: f64x8<S>, right: f64x8<S>) -> Self {
        Wide {
            minus: self.minus.simd_lt(left).select(-right, self.minus),
            plus: self.plus.simd_lt(right).select(-left, self.plus),
        }
    }

    /// The members whose square may lie in `z`.
    #[inline(always)]
    pub fn square_root(self, z: Self) -> Self {
        let (inner, outer) = (down((-z.minus).sqrt()), up(z.plus.sqrt()));
        self.meet(self.outside(inner, inner)).meet(Wide {
            minus: outer,
            plus: outer,
        })
    }

    /// The members whose product with `y` may lie in `z`.
    #[inline(always)]
    pub fn factor(self, z: Self, y: Self) -> Self {
        // This keeps the reciprocals finite, unless a bound is on the wrong side of zero.
        let (minus, plus, one) = (y.minus + TINY, y.plus + TINY, splat(y.plus, 1.0));
        let (by_low, by_high) = (one / minus.abs(), one / plus.abs());
        let is_negative = plus.simd_lt(0.0);
        let (below, above) = (
            is_negative.select(z.plus, z.minus),
            is_negative.select(z.minus, z.plus),
        );
        // Across zero, the factor only keeps clear of zero, as far as the product does.
        let least = lesser(splat(one, 1.0 / TINY), -lesser(z.minus, z.plus));
        let is_below = z.plus.simd_lt(0.0);
        let (left, right) = (
            is_below.select(by_high, by_low),
            is_below.select(by_low, by_high),
        );
        let apart = self.outside(down(least * left), down(least * right));
        let (has_sign, is_apart) = (is_negative | minus.simd_lt(0.0), least.simd_gt(TINY));
        self.meet(Wide {
            minus: has_sign.select(
                up(greater(below * by_low, below * by_high)),
                is_apart.select(apart.minus, self.minus),
            ),
            plus: has_sign.select(
                up(greater(above * by_low, above * by_high)),
                is_apart.select(apart.plus, self.plus),
            ),
        })
    }
}
