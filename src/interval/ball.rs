//! Numbers of many digits with a bound on their error, for where doubles cancel to nothing.

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;

use super::function::around;
use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::{Function, Integer, Interval, Rational};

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

/// A function's value. One costs as much as hundreds of boxes, and constants and centres recur.
fn remembered(function: Function, argument: &Long) -> Option<Long> {
    const MOST_VALUES: usize = 1024;
    type Key = (Function, Integer, isize);
    thread_local! {
        static VALUES: RefCell<FxHashMap<Key, Option<Long>>> = RefCell::default();
    }
    let key = (
        function,
        argument.repr().significand().clone(),
        argument.repr().exponent(),
    );
    VALUES.with_borrow_mut(|values| {
        if values.len() >= MOST_VALUES {
            values.clear();
        }
        let value = || function.long(&argument.clone().with_precision(BITS).value());
        values.entry(key).or_insert_with(value).clone()
    })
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
        match (is_quick && !image.is_point())
            .then(|| remembered(function, &self.middle))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interval::sample::{around, number};

    #[test]
    fn a_ball_holds_the_image_of_each_of_its_points() {
        let (mut rng, mut checked) = (fastrand::Rng::with_seed(4), 0);
        for function in Function::ALL {
            for _ in 0..150 {
                let (x, y) = (number(&mut rng), number(&mut rng));
                let blur = |x: f64| Interval::new(x, x + x.abs() * 1e-9);
                let sides = [
                    [Interval::point(x), blur(x), around(&mut rng, x)][rng.usize(..3)],
                    blur(y),
                ];
                let [Some(a), Some(b)] = sides.map(Ball::from_interval) else {
                    continue;
                };
                let (x, y) = (Interval::point(x), Interval::point(y));
                for (ball, value) in [
                    (a.apply(function), function.image(x)),
                    (a.add(&b), x + y),
                    (a.multiply(&b), x * y),
                    (a.divide(&b), x / y),
                    (a.powi(5), x.powi(5)),
                ] {
                    let is_kept = |ball: &Ball| !ball.range().meet(value).is_empty();
                    assert!(
                        ball.iter().all(is_kept),
                        "{function:?} {x:?} {y:?} in {sides:?}"
                    );
                    checked += usize::from(ball.is_some());
                }
            }
        }
        assert!(checked > 5000, "{checked}");
    }

    #[test]
    fn identities_hold_to_eighty_digits() {
        use Function::*;
        let x = Ball::from_rational(&(Rational::from(3) / Rational::from(7))).unwrap();
        let minus = Ball::from_rational(&(Rational::from(-3) / Rational::from(7))).unwrap();
        for (there, back) in [
            (Exp, Log),
            (Sin, Asin),
            (Cos, Acos),
            (Tan, Atan),
            (Sinh, Asinh),
            (Cosh, Acosh),
            (Tanh, Atanh),
        ] {
            let again = x.apply(there).unwrap().apply(back).unwrap();
            let difference = again.add(&minus).unwrap().range();
            assert!(
                difference.contains(0.0) && difference.width() < 1e-80,
                "{there:?}"
            );
        }
    }
}
