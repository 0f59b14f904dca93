//! Sets of floating-point values, and their images under each operation.

use super::Routine;
use super::{Operation, Rounding};
use crate::interval::{Grid, Interval, Mode};

const INFINITY: f64 = f64::INFINITY;

/// The values between two ends, and perhaps NaN. Infinities are members, and -0 comes before +0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// The ends, as integers that sort in that order.
    first: i64,
    last: i64,
    pub has_nan: bool,
}

/// Maps the bits of a double to an integer in the same order, and back.
#[inline(always)]
const fn flip(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

impl Span {
    pub const EMPTY: Self = Self::new(INFINITY, -INFINITY);
    pub const NAN: Self = Self {
        has_nan: true,
        ..Self::EMPTY
    };
    pub const ALL: Self = Self {
        has_nan: true,
        ..Self::new(-INFINITY, INFINITY)
    };
    const ZEROS: Self = Self::new(-0.0, 0.0);
    const PLUS: Self = Self::new(0.0, INFINITY);
    const MINUS: Self = Self::new(-INFINITY, -0.0);

    /// Neither end may be NaN.
    #[inline(always)]
    pub const fn new(lo: f64, hi: f64) -> Self {
        Self {
            first: flip(lo.to_bits() as i64),
            last: flip(hi.to_bits() as i64),
            has_nan: false,
        }
    }

    #[inline]
    pub fn of(value: f64) -> Self {
        if value.is_nan() {
            Self::NAN
        } else {
            Self::new(value, value)
        }
    }

    /// The finite numbers of a grid that lie in `x`.
    pub fn within(x: Interval, grid: Grid) -> Self {
        Self::enclosing(grid.snap(x))
    }

    /// Holds the reals in `x`, with both zeros if it has one. An infinite end stays a member.
    #[inline]
    pub fn enclosing(x: Interval) -> Self {
        if x.is_empty() {
            return Self::EMPTY;
        }
        Self::new(-(0.0 - x.lo()), x.hi() + 0.0)
    }

    /// What the reals in `x` round to. Zero is +0.
    #[inline]
    pub fn nearest(x: Interval, grid: Grid) -> Self {
        if x.is_empty() {
            return Self::EMPTY;
        }
        Self::new(
            grid.round(x.lo(), Mode::Nearest),
            grid.round(x.hi(), Mode::Nearest),
        )
    }

    #[inline(always)]
    pub fn lo(self) -> f64 {
        f64::from_bits(flip(self.first) as u64)
    }

    #[inline(always)]
    pub fn hi(self) -> f64 {
        f64::from_bits(flip(self.last) as u64)
    }

    /// Whether some member is not NaN.
    #[inline(always)]
    pub fn has_numbers(self) -> bool {
        self.first <= self.last
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        !self.has_numbers() && !self.has_nan
    }

    /// Whether it has exactly one number.
    pub fn is_point(self) -> bool {
        self.first == self.last
    }

    /// Its ends, of which there may be two, one or none.
    pub fn ends(self) -> impl Iterator<Item = f64> + Clone {
        [self.lo(), self.hi()]
            .into_iter()
            .take(usize::from(self.has_numbers()) + usize::from(self.first < self.last))
    }

    /// Its numbers with a minus sign, and those without.
    pub fn by_sign(self) -> [Span; 2] {
        [self.meet(Self::MINUS), self.meet(Self::PLUS)]
    }

    /// The truth value 1, or 0.
    pub fn truth(holds: bool) -> Self {
        Self::of(holds.into())
    }

    /// Whether there are members, and all are finite.
    #[inline]
    pub fn is_finite(self) -> bool {
        !self.has_nan && self.lo() > -INFINITY && self.hi() < INFINITY && self.has_numbers()
    }

    /// The truth values, 0 and 1, that "this is an infinity or NaN" has among the members.
    pub fn nonfinite(self) -> Interval {
        Interval::new(
            f64::from(self.finite().is_empty()),
            f64::from(!self.is_finite()),
        )
    }

    /// Encloses the finite members.
    #[inline]
    pub fn finite(self) -> Interval {
        if self.has_numbers() {
            Interval::new(self.lo(), self.hi())
        } else {
            Interval::EMPTY
        }
    }

    #[inline(always)]
    pub fn numbers(self) -> Self {
        Self {
            has_nan: false,
            ..self
        }
    }

    #[inline(always)]
    pub fn meet(self, other: Self) -> Self {
        let (first, last) = (self.first.max(other.first), self.last.min(other.last));
        let ends = if first <= last {
            Self {
                first,
                last,
                ..self
            }
        } else {
            Self::EMPTY
        };
        Self {
            has_nan: self.has_nan & other.has_nan,
            ..ends
        }
    }

    #[inline(always)]
    pub fn hull(self, other: Self) -> Self {
        let (first, last) = (self.first.min(other.first), self.last.max(other.last));
        Self {
            first,
            last,
            has_nan: self.has_nan | other.has_nan,
        }
    }

    /// Whether some member counts as true, and whether some counts as false.
    pub fn truths(self) -> (bool, bool) {
        (
            self.meet(Self::ZEROS) != self,
            self.meet(Self::ZEROS).has_numbers(),
        )
    }

    #[inline(always)]
    fn negated(self) -> Self {
        Self {
            first: !self.last,
            last: !self.first,
            ..self
        }
    }

    #[inline(always)]
    pub(super) fn magnitudes(self) -> Self {
        self.meet(Self::PLUS).hull(self.meet(Self::MINUS).negated())
    }
}

/// Gathers the parts of an image that lie in a target, so that the gaps between them count.
struct Gatherer {
    target: Span,
    found: Span,
}

impl Gatherer {
    #[inline(always)]
    fn add(&mut self, part: Span) {
        self.found = self.found.hull(part.meet(self.target));
    }

    #[inline(always)]
    fn add_if(&mut self, is_reached: bool, value: f64) {
        if is_reached {
            self.add(Span::of(value));
        }
    }
}

/// The results of `fma` on numbers, which are monotone in each operand unless infinities make NaN.
fn fused_image(operands @ [a, b, c]: [Span; 3], rounding: Rounding) -> Span {
    let mut hull = Span::EMPTY;
    for (x, y) in a.ends().flat_map(|x| b.ends().map(move |y| (x, y))) {
        hull = c.ends().fold(hull, |hull, z| {
            hull.hull(Span::of(Operation::Fma.at([x, y, z], rounding)))
        });
    }
    let may_be_nan = |zero: Span, other: Span| {
        zero.meet(Span::ZEROS).has_numbers() && !other.numbers().is_finite()
    };
    match operands.iter().all(|operand| operand.is_point()) {
        _ if hull.is_empty() => hull,
        true => hull,
        false if hull.has_nan || may_be_nan(a, b) || may_be_nan(b, a) => Span::ALL,
        false if hull.meet(Span::ZEROS).has_numbers() => hull.hull(Span::ZEROS),
        false => hull,
    }
}

/// A corner's value. Where that is NaN, the operands beside the corner give only `beside`.
#[inline(always)]
fn or(corner: f64, beside: f64) -> f64 {
    if corner.is_nan() { beside } else { corner }
}

impl Operation {
    /// Encloses the results that lie in `target`. Rounding is monotone, so corners give the ends.
    pub fn image(self, [a, b, c]: [Span; 3], rounding: Rounding, target: Span) -> Span {
        let mut parts = Gatherer {
            target,
            found: Span::EMPTY,
        };
        if a.is_empty() || b.is_empty() || c.is_empty() {
            return Span::EMPTY;
        }
        let has_nan = a.has_nan | b.has_nan;
        match self {
            Self::Select => {
                let (may_hold, may_fail) = a.truths();
                parts.add(if may_hold { b } else { Span::EMPTY });
                parts.add(if may_fail { c } else { Span::EMPTY });
                return parts.found;
            }
            Self::Min | Self::Max => {
                parts.add(if a.has_nan { b } else { Span::EMPTY });
                parts.add(if b.has_nan { a } else { Span::EMPTY });
            }
            Self::Less | Self::AtMost | Self::Equal => parts.add_if(has_nan, 0.0),
            Self::Same => {
                parts.add_if(!a.meet(b).is_empty(), 1.0);
                parts.add_if(
                    a != b || a.has_numbers() && (a.has_nan || !a.is_point()),
                    0.0,
                );
                return parts.found;
            }
            Self::CopySign => {
                let [minus, plus] = b.by_sign();
                parts.add_if(a.has_nan, f64::NAN);
                parts.add(if minus.has_numbers() {
                    a.magnitudes().negated().meet(Span::MINUS)
                } else {
                    Span::EMPTY
                });
                parts.add(if plus.has_numbers() || b.has_nan {
                    a.magnitudes()
                } else {
                    Span::EMPTY
                });
                return parts.found;
            }
            Self::Fma => {
                parts.add_if(has_nan || c.has_nan, f64::NAN);
                parts.add(fused_image([a, b, c], rounding));
                return parts.found;
            }
            // These have a value for some NaN.
            Self::Call(Routine::Power | Routine::Hypot, _) if has_nan => {
                parts.add(Span::NAN);
                let [one, zero] = [1.0, 0.0].map(|x| Span::enclosing(Interval::point(x)));
                match self {
                    Self::Call(Routine::Power, _) => parts.add_if(
                        a.has_nan && b.meet(zero).has_numbers()
                            || b.has_nan && a.meet(one).has_numbers(),
                        1.0,
                    ),
                    _ => parts.add_if(
                        [a, b].iter().any(|x| x.magnitudes().hi() == INFINITY),
                        INFINITY,
                    ),
                }
            }
            _ => parts.add_if(has_nan, f64::NAN),
        }
        if a.has_numbers() && b.has_numbers() {
            self.gather(a.numbers(), b.numbers(), rounding, &mut parts);
        }
        parts.found
    }

    #[inline(always)]
    fn gather(self, a: Span, b: Span, rounding: Rounding, parts: &mut Gatherer) {
        let rising = |operation: Self, a: Span, b: Span| {
            let at = |a, b| operation.at([a, b, b], rounding);
            Span::new(
                or(at(a.lo(), b.lo()), INFINITY),
                or(at(a.hi(), b.hi()), -INFINITY),
            )
        };
        match self {
            Self::Negate => parts.add(a.negated()),
            Self::Abs => parts.add(a.magnitudes()),
            Self::Square => parts.add(rising(Self::Square, a.magnitudes(), a.magnitudes())),
            Self::Sqrt => {
                parts.add_if(a.lo() < 0.0, f64::NAN);
                let a = a.meet(Span::new(-0.0, INFINITY));
                parts.add(if a.has_numbers() {
                    rising(Self::Sqrt, a, a)
                } else {
                    a
                });
            }
            Self::Add | Self::Subtract => {
                let b = if self == Self::Add { b } else { b.negated() };
                parts.add_if(
                    (a.lo() + b.hi()).is_nan() || (a.hi() + b.lo()).is_nan(),
                    f64::NAN,
                );
                parts.add(rising(Self::Add, a, b));
            }
            Self::Multiply | Self::Divide => {
                for a in [a.meet(Span::MINUS), a.meet(Span::PLUS)] {
                    for b in [b.meet(Span::MINUS), b.meet(Span::PLUS)] {
                        if a.has_numbers() && b.has_numbers() {
                            self.gather_product(a, b, rounding, parts);
                        }
                    }
                }
            }
            Self::Less | Self::AtMost => {
                let holds = |a, b| self.at([a, b, b], rounding) == 1.0;
                parts.add_if(holds(a.lo(), b.hi()), 1.0);
                parts.add_if(!holds(a.hi(), b.lo()), 0.0);
            }
            Self::Equal => {
                parts.add_if(a.lo() <= b.hi() && b.lo() <= a.hi(), 1.0);
                parts.add_if(a.lo() != b.hi() || b.lo() != a.hi(), 0.0);
            }
            Self::Convert | Self::Min | Self::Max | Self::Whole(_) => parts.add(rising(self, a, b)),
            Self::Select | Self::Same | Self::CopySign | Self::Fma => {
                unreachable!("their images are made whole")
            }
            Self::Remainder | Self::Modulo if a.is_point() && b.is_point() => {
                parts.add(Span::of(self.at([a.lo(), b.lo(), b.lo()], rounding)))
            }
            Self::Remainder | Self::Modulo => {
                let (dividends, divisors) = (a.magnitudes(), b.magnitudes());
                let size = dividends
                    .hi()
                    .min(divisors.hi())
                    .min(rounding.grid.largest());
                parts.add_if(dividends.hi() == INFINITY || divisors.lo() == 0.0, f64::NAN);
                let is_either = self == Self::Remainder;
                parts.add(Span::new(
                    if is_either || a.first < 0 { -size } else { 0.0 },
                    if is_either || a.last >= 0 { size } else { -0.0 },
                ));
            }
            Self::Call(routine, ulps) => routine.gather(a, b, rounding, |part| {
                parts.add(part);
                if ulps > 0 && part.has_numbers() {
                    // The two zeros are one place.
                    let moved = |end: f64, by: i64| {
                        rounding.grid.moved(
                            end,
                            if rounding.grid.moved(end, by).is_sign_negative()
                                == end.is_sign_negative()
                            {
                                by
                            } else {
                                by + by.signum()
                            },
                        )
                    };
                    parts.add(Span::new(
                        moved(part.lo(), -i64::from(ulps)),
                        moved(part.hi(), ulps.into()),
                    ));
                }
            }),
        }
    }

    /// The products or quotients of operands that each have one sign.
    #[inline(always)]
    fn gather_product(self, a: Span, b: Span, rounding: Rounding, parts: &mut Gatherer) {
        let ends = |x: Span| {
            if x.first < 0 {
                (x.hi(), x.lo())
            } else {
                (x.lo(), x.hi())
            }
        };
        let ((a_near, a_far), (b_near, b_far)) = (ends(a), ends(b));
        let (near, far, makes_nan) = if self == Self::Multiply {
            let at = |a, b| Self::Multiply.at([a, b, b], rounding);
            (
                at(a_near, b_near),
                at(a_far, b_far),
                (a_near * b_far).is_nan() | (a_far * b_near).is_nan(),
            )
        } else {
            let at = |a, b| Self::Divide.at([a, b, b], rounding);
            let both_infinite = a_far.is_infinite() & b_far.is_infinite();
            (
                at(a_near, b_far),
                at(a_far, b_near),
                (a_near == 0.0) & (b_near == 0.0) | both_infinite,
            )
        };
        parts.add_if(makes_nan, f64::NAN);
        let sizes = Span::new(or(near, INFINITY).abs(), or(far, 0.0).abs());
        parts.add(if (a.first < 0) == (b.first < 0) {
            sizes
        } else {
            sizes.negated()
        });
    }
}
