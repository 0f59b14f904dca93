//! A polynomial in one operand as a single operation. Between its turning points it is monotonic,
//! so its image and preimage come from values at points, and do not suffer from the operand
//! occurring in every term.

use super::tape::Literal;
use crate::interval::Interval;

/// Turning points are enclosed this finely, relative to their size.
const TURN_WIDTH: f64 = 1e-12;
/// Where the derivative has a multiple root its sign stays unknown, so the enclosing is cut off.
const MOST_STEPS: usize = 4000;
/// A preimage's bound is sought until it is known to this share of the distance that it moves.
const CLOSE_ENOUGH: f64 = 0.01;
const MOST_ITERATIONS: usize = 40;

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Polynomial {
    /// The polynomial, and its mirror image `p(-x)`, through which upper bounds are found as lower ones.
    views: [View; 2],
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct View {
    /// Highest power first.
    coefficients: Box<[Literal]>,
    /// In order, the stretches where the derivative may vanish, each with the values on it.
    turns: Box<[(Literal, Literal)]>,
}

#[inline]
fn horner(coefficients: &[Literal], x: Interval) -> Interval {
    coefficients[1..]
        .iter()
        .fold(coefficients[0].0, |sum, coefficient| {
            sum * x + coefficient.0
        })
}

fn derivative(coefficients: &[Literal]) -> Vec<Literal> {
    let degree = coefficients.len() - 1;
    (0..degree)
        .map(|place| Literal(coefficients[place].0.scale((degree - place) as f64)))
        .collect()
}

/// Horner's form, met with the mean-value form.
fn enclose(coefficients: &[Literal], slopes: &[Literal], x: Interval) -> Interval {
    let centre = Interval::point(x.mid());
    horner(coefficients, x).meet(horner(coefficients, centre) + horner(slopes, x) * (x - centre))
}

/// The middle, by order of magnitude if the ends are far apart.
fn halfway(lo: f64, hi: f64) -> f64 {
    let (near, far) = (Interval::new(lo, hi).mig().max(1.0), hi.max(-lo));
    match far > 16.0 * near {
        true => (near * far).sqrt().copysign(lo + hi),
        false => lo.midpoint(hi),
    }
}

impl Polynomial {
    /// From coefficients by falling powers, of degree two or more. `None` if the turning points
    /// cannot be told apart.
    pub fn new(coefficients: &[Interval]) -> Option<Polynomial> {
        let plain: Vec<Literal> = coefficients.iter().copied().map(Literal).collect();
        let slopes = derivative(&plain);
        let curvatures = derivative(&slopes);
        // Cauchy's bound holds all roots of the derivative.
        let largest = slopes[1..]
            .iter()
            .map(|slope| (slope.0 / slopes[0].0).mag())
            .fold(0.0, f64::max);
        let reach = (Interval::ONE + Interval::point(largest)).hi();
        if slopes[0].0.contains(0.0) || reach.is_nan() || reach >= 1e30 {
            return None;
        }
        let (mut open, mut turns, mut steps) = (
            vec![Interval::new(-reach, reach)],
            Vec::<Interval>::new(),
            0,
        );
        while let Some(x) = open.pop() {
            steps += 1;
            if steps > MOST_STEPS {
                return None;
            }
            let centre = Interval::point(x.mid());
            let newton = centre
                + crate::interval::reverse::mul(
                    -horner(&slopes, centre),
                    horner(&curvatures, x),
                    x - centre,
                );
            let left = x.meet(newton);
            if left.is_empty() || !horner(&slopes, x).contains(0.0) {
                continue;
            }
            if left.width() <= TURN_WIDTH * left.mig().max(1.0) {
                let joined = turns
                    .pop_if(|last| last.hi() >= left.lo())
                    .map_or(left, |last| last.hull(left));
                turns.push(joined);
            } else if left.width() < 0.5 * x.width() {
                open.push(left);
            } else {
                open.extend([
                    Interval::new(left.mid(), left.hi()),
                    Interval::new(left.lo(), left.mid()),
                ]);
            }
        }
        let turns: Box<[_]> = turns
            .into_iter()
            .map(|x| (Literal(x), Literal(enclose(&plain, &slopes, x))))
            .collect();
        let odd = |place: usize| (plain.len() - 1 - place) % 2 == 1;
        let mirror = View {
            coefficients: (0..plain.len())
                .map(|place| {
                    Literal(if odd(place) {
                        -plain[place].0
                    } else {
                        plain[place].0
                    })
                })
                .collect(),
            turns: turns
                .iter()
                .rev()
                .map(|&(x, value)| (Literal(-x.0), value))
                .collect(),
        };
        Some(Polynomial {
            views: [
                View {
                    coefficients: plain.into(),
                    turns,
                },
                mirror,
            ],
        })
    }

    pub fn image(&self, x: Interval) -> Interval {
        let view = &self.views[0];
        let inside = view
            .turns
            .iter()
            .filter(|(turn, _)| turn.0.lo() <= x.hi() && x.lo() <= turn.0.hi());
        inside.fold(
            view.at(x.lo()).hull(view.at(x.hi())),
            |image, (_, value)| image.hull(value.0),
        )
    }

    pub fn preimage(&self, z: Interval, x: Interval) -> Interval {
        let x = self.views[0].raise(z, x);
        if x.is_empty() {
            x
        } else {
            -self.views[1].raise(z, -x)
        }
    }
}

impl View {
    /// The value at a point; at an infinite one, the values beyond all doubles.
    #[inline]
    fn at(&self, x: f64) -> Interval {
        if x.is_finite() {
            let (first, rest) = (self.coefficients[0].0, &self.coefficients[1..]);
            return rest
                .iter()
                .fold(first, |sum, coefficient| sum.scale(x) + coefficient.0);
        }
        horner(
            &self.coefficients,
            Interval::new(f64::MAX, f64::INFINITY).scale(x.signum()),
        )
    }

    /// `x` with its lower bound raised to about the first point whose value may lie in `z`.
    fn raise(&self, z: Interval, x: Interval) -> Interval {
        let (mut lo, mut value) = (x.lo(), self.at(x.lo()));
        let mut turns = self
            .turns
            .iter()
            .filter(|(turn, _)| turn.0.hi() >= x.lo() && turn.0.lo() <= x.hi());
        while value.meet(z).is_empty() {
            let turn = turns.next();
            let end = turn.map_or(x.hi(), |(turn, _)| turn.0.lo().max(lo));
            let end_value = turn.map_or_else(|| self.at(end), |(_, value)| value.0);
            if !value.hull(end_value).meet(z).is_empty() {
                lo = self.cross(lo, end, value, end_value, z);
                break;
            }
            let Some((turn, _)) = turn.filter(|(turn, _)| turn.0.hi() < x.hi()) else {
                return Interval::EMPTY;
            };
            (lo, value) = (turn.0.hi(), end_value);
        }
        x.meet(Interval::new(lo, f64::INFINITY))
    }

    /// On a monotonic stretch whose first value is outside `z`, a late point that is still outside.
    fn cross(&self, start: f64, end: f64, first: Interval, last: Interval, z: Interval) -> f64 {
        // With this sign the distance to `z` is positive at the start.
        let (sign, level) = if first.lo() > z.hi() {
            (1.0, z.hi())
        } else {
            (-1.0, z.lo())
        };
        let is_outside = |x: f64| {
            start < x && x <= end && (self.at(x) - Interval::point(level)).scale(sign).lo() > 0.0
        };
        let (mut outside, mut inside) = (start.max(-1e30), end.clamp(-1e30, 1e30));
        let (above, below) = (first.mid() - level, last.mid() - level);
        let (mut trial, mut last_step) = (
            outside + above / (above - below) * (inside - outside),
            f64::INFINITY,
        );
        for _ in 0..MOST_ITERATIONS {
            if !(outside < trial && trial < inside) {
                trial = halfway(outside, inside);
            }
            let step = |(value, slope): (f64, f64), coefficient: &Literal| {
                (value * trial + coefficient.0.hi(), slope * trial + value)
            };
            let (value, slope) = self.coefficients.iter().fold((0.0, 0.0), step);
            match sign * (value - level) > 0.0 {
                true => outside = trial,
                false => inside = trial,
            }
            let step = (value - level) / slope;
            trial -= step;
            let margin = CLOSE_ENOUGH * (trial - start).min(end - trial).min(1.0 + trial.abs());
            // Newton's next step would be far shorter than this one.
            let short = trial - 0.5 * step.abs() - 4.0 * f64::EPSILON * trial.abs();
            if step.abs() <= margin && is_outside(short) {
                return short;
            }
            if inside - outside <= margin.max(4.0 * f64::EPSILON * outside.abs()) {
                break;
            }
            // Far from the root of a high power, Newton crawls.
            if 2.0 * step.abs() > std::mem::replace(&mut last_step, step.abs()) {
                trial = f64::NAN;
            }
        }
        let short = outside - CLOSE_ENOUGH * (outside - start);
        [outside, short]
            .into_iter()
            .find(|&x| is_outside(x))
            .unwrap_or(start)
    }
}

#[cfg(test)]
mod tests {
    use super::Polynomial;
    use crate::interval::Interval;

    #[test]
    fn images_and_preimages_keep_every_point() {
        let mut rng = fastrand::Rng::with_seed(9);
        for _ in 0..500 {
            let coefficients: Vec<Interval> = (0..rng.usize(3..8))
                .map(|_| Interval::point(f64::from(rng.i32(-4..=4))))
                .collect();
            let Some(polynomial) = Polynomial::new(&coefficients) else {
                continue;
            };
            for _ in 0..100 {
                let t = if rng.bool() {
                    f64::from(rng.i32(-2..=2))
                } else {
                    rng.f64() * 6.0 - 3.0
                };
                let value = coefficients
                    .iter()
                    .fold(Interval::ZERO, |sum, &c| sum * Interval::point(t) + c);
                let mut reach = || [0.0, 1e-9, 0.3, 3.0, 1e40, f64::INFINITY][rng.usize(..6)];
                let (x, z) = (
                    Interval::new(t - reach(), t + reach()),
                    value + Interval::new(-reach(), reach()),
                );
                assert!(
                    !polynomial.image(x).meet(value).is_empty(),
                    "{coefficients:?} {x:?}"
                );
                assert!(
                    polynomial.preimage(z, x).contains(t),
                    "{coefficients:?} {z:?} {x:?}"
                );
            }
        }
    }

    #[test]
    fn the_image_does_not_overestimate() {
        let cubic = Polynomial::new(&[1.0, 0.0, -3.0, 0.0].map(Interval::point)).unwrap();
        assert!(
            cubic
                .image(Interval::new(-2.0, 2.0))
                .is_subset(Interval::new(-2.000001, 2.000001))
        );
        assert!(
            cubic
                .preimage(Interval::point(18.0), Interval::new(-100.0, 100.0))
                .is_subset(Interval::new(2.9, 3.1))
        );
    }
}
