//! McCormick's planes, which enclose a product over the ranges of its factors.

use crate::interval::Interval;

/// `a*b - q*a - p*b` lies in `target`, because `(a - p) * (b - q)` has one sign.
#[derive(Clone, Copy, Debug)]
pub struct Plane {
    pub p: f64,
    pub q: f64,
    is_above: bool,
}

impl Plane {
    /// The planes through the finite corners of two ranges.
    #[inline]
    pub fn all(a: Interval, b: Interval) -> impl Iterator<Item = Plane> {
        (0..4).filter_map(move |corner| Plane::at(corner, a, b))
    }

    /// The plane through one of the four corners, if that is finite.
    #[inline]
    pub fn at(corner: u8, a: Interval, b: Interval) -> Option<Plane> {
        let (p, q) = [
            (a.lo(), b.lo()),
            (a.hi(), b.hi()),
            (a.lo(), b.hi()),
            (a.hi(), b.lo()),
        ][usize::from(corner)];
        (p * q).is_finite().then_some(Plane {
            p,
            q,
            is_above: corner < 2,
        })
    }

    pub fn target(self) -> Interval {
        let side = if self.is_above {
            Interval::NONNEGATIVE
        } else {
            Interval::NONPOSITIVE
        };
        side - Interval::point(self.p).scale(self.q)
    }

    /// About how far these values are on the wrong side.
    #[inline]
    pub fn violation(self, product: f64, a: f64, b: f64) -> f64 {
        let value = product - self.q * a - self.p * b + self.p * self.q;
        if self.is_above { -value } else { value }
    }
}
