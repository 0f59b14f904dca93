//! The operators and the algebraic operations.

use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use super::{Interval, backend, greater, lesser};

impl Neg for Interval {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::raw(self.hi, self.negated_lo)
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        backend::add(self, other)
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        backend::add(self, -other)
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        backend::mul(self, other)
    }
}

/// The hull of the quotients by the divisor's nonzero members.
impl Div for Interval {
    type Output = Self;

    #[inline]
    fn div(self, other: Self) -> Self {
        backend::div(self, other)
    }
}

impl AddAssign for Interval {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Interval {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl MulAssign for Interval {
    #[inline]
    fn mul_assign(&mut self, other: Self) {
        *self = *self * other;
    }
}

impl Interval {
    /// The product with a finite number.
    #[inline(always)]
    pub fn scale(self, factor: f64) -> Self {
        if factor == 0.0 {
            return if self.is_empty() { self } else { Self::ZERO };
        }
        let x = std::hint::select_unpredictable(factor < 0.0, -self, self);
        backend::stretch(x, factor.abs())
    }

    #[inline]
    pub fn sqr(self) -> Self {
        backend::sqr(self)
    }

    #[inline]
    pub fn sqrt(self) -> Self {
        backend::sqrt(self)
    }

    #[inline]
    pub fn abs(self) -> Self {
        Self::raw(-self.mig(), self.mag())
    }

    #[inline]
    pub fn min(self, other: Self) -> Self {
        if self.is_empty() {
            return self;
        }
        Self::raw(
            greater(self.negated_lo, other.negated_lo),
            lesser(self.hi, other.hi),
        )
    }

    #[inline]
    pub fn max(self, other: Self) -> Self {
        -(-self).min(-other)
    }
}
