//! Numbers of many digits with a bound on their error, for where doubles cancel to nothing.

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;

use super::function::around;
use super::{Function, Interval, Rational};

/// A binary float whose operations and functions round correctly.
pub type Long = FBig<HalfEven>;

const BITS: usize = 320;
/// Bounds the relative error of a few roundings to so many bits.
const ROUNDING: f64 = 1e-94;
/// Functions of larger arguments take too long, or overflow the exponent.
const LARGEST_ARGUMENT: f64 = 1e6;

/// The numbers in `middle + error`.
#[derive(Clone, Debug)]
pub struct Ball {
    middle: Long,
    /// Encloses the middle.
    near: Interval,
    error: Interval,
}

impl Ball {
    /// From a middle that has just been rounded. `None` past the range of doubles, here and below.
    fn rounded(middle: Long, error: Interval) -> Option<Ball> {
        let near = around(middle.to_f64().value(), middle == Long::ZERO);
        let error = error + near * Interval::new(-ROUNDING, ROUNDING);
        (near.is_bounded() && error.is_bounded()).then_some(Ball {
            middle,
            near,
            error,
        })
    }

    pub fn from_rational(value: &Rational) -> Option<Ball> {
        Ball::rounded(value.to_float(BITS).value(), Interval::ZERO)
    }

    pub fn from_interval(range: Interval) -> Option<Ball> {
        let near = Interval::point(range.is_bounded().then(|| range.mid())?);
        Some(Ball {
            middle: Long::try_from(near.lo()).ok()?.with_precision(BITS).value(),
            near,
            error: range - near,
        })
    }

    pub fn pi() -> Option<Ball> {
        Ball::rounded(Long::pi(BITS), Interval::ZERO)
    }

    pub fn range(&self) -> Interval {
        self.near + self.error
    }

    pub fn add(&self, other: &Ball) -> Option<Ball> {
        Ball::rounded(&self.middle + &other.middle, self.error + other.error)
    }

    pub fn multiply(&self, other: &Ball) -> Option<Ball> {
        let error = self.error * other.range() + self.near * other.error;
        Ball::rounded(&self.middle * &other.middle, error)
    }

    pub fn divide(&self, other: &Ball) -> Option<Ball> {
        (!other.reach().contains(0.0)).then_some(())?;
        let error = (self.error - self.near / other.near * other.error) / other.range();
        Ball::rounded(&self.middle / &other.middle, error)
    }

    pub fn powi(&self, exponent: u32) -> Option<Ball> {
        let bits = (0..exponent.checked_ilog2()?).rev();
        bits.into_iter().try_fold(self.clone(), |power, bit| {
            let square = power.multiply(&power)?;
            if exponent >> bit & 1 == 1 {
                square.multiply(self)
            } else {
                Some(square)
            }
        })
    }

    /// `None` also unless the function is continuous around it.
    pub fn apply(&self, function: Function) -> Option<Ball> {
        let reach = self.reach();
        let image = function.image(reach);
        (function.is_continuous_on(reach) && image.is_bounded()).then_some(())?;
        let is_quick =
            reach.mag() <= LARGEST_ARGUMENT || matches!(function, Function::Sqrt | Function::Log);
        let argument = self.middle.clone().with_precision(BITS).value();
        match (is_quick && !image.is_point())
            .then(|| function.long(&argument))
            .flatten()
        {
            Some(value) => Ball::rounded(value, function.slope(reach) * self.error),
            None => Ball::from_interval(image),
        }
    }

    /// Encloses its numbers and its middle.
    fn reach(&self) -> Interval {
        self.range().hull(self.near)
    }
}
