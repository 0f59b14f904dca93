//! Functions of one argument, and the lines that enclose them.

use crate::interval::{Function, Interval, reverse};

/// Where curvature varies by more than this factor, a tangent is worth its two evaluations.
const UNEVEN_CURVATURE: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub enum Curve {
    Function(Function),
    /// A whole power of at least 2.
    Whole(u32),
    /// A fixed power that is not whole.
    Fractional(Interval),
    Reciprocal,
}

impl Curve {
    #[inline]
    pub fn image(self, x: Interval) -> Interval {
        match self {
            Curve::Function(function) => function.image(x),
            Curve::Whole(2) => x.sqr(),
            Curve::Whole(power) => x.powi(power),
            Curve::Fractional(exponent) => x.pow(exponent),
            Curve::Reciprocal => Interval::ONE / x,
        }
    }

    /// The hull of the points of `x` that may map into `y`.
    pub fn preimage(self, y: Interval, x: Interval) -> Interval {
        match self {
            Curve::Function(function) => function.preimage(y, x),
            Curve::Whole(power) => reverse::powi(y, power, x),
            Curve::Fractional(exponent) => reverse::pow(y, x, exponent).0,
            Curve::Reciprocal => reverse::mul(Interval::ONE, y, x),
        }
    }

    pub fn is_defined_on(self, x: Interval) -> bool {
        match self {
            Curve::Function(function) => function.is_defined_on(x),
            Curve::Whole(_) => true,
            Curve::Fractional(exponent) => x.lo() > 0.0 || x.lo() == 0.0 && exponent.lo() > 0.0,
            Curve::Reciprocal => !x.contains(0.0),
        }
    }

    pub fn is_continuous_on(self, x: Interval) -> bool {
        match self {
            Curve::Function(function) => function.is_continuous_on(x),
            _ => self.is_defined_on(x),
        }
    }

    /// Encloses the derivative, and every slope at a kink, on an `x` where the curve is continuous.
    pub fn first(self, x: Interval) -> Interval {
        let slope = match self {
            Curve::Function(function) if x.is_point() => function.slope(around(x.lo())),
            Curve::Function(function) => function.slope(x),
            Curve::Whole(power) => x.powi(power - 1).scale(f64::from(power)),
            Curve::Fractional(exponent) => exponent * x.pow(exponent - Interval::ONE),
            Curve::Reciprocal => -(Interval::ONE / x.sqr()),
        };
        Interval::or_entire(slope)
    }

    /// Encloses the second derivative on an `x` where the curve is continuous and `y` holds its
    /// values.
    pub fn second(self, x: Interval, y: Interval) -> Interval {
        let one = Interval::ONE;
        Interval::or_entire(match self {
            Curve::Whole(2) => Interval::point(2.0),
            Curve::Whole(power) => {
                (x.powi(power - 2)).scale(f64::from(power) * f64::from(power - 1))
            }
            Curve::Fractional(exponent) => {
                exponent * (exponent - one) * x.pow(exponent - Interval::point(2.0))
            }
            Curve::Reciprocal => y.powi(3).scale(2.0),
            Curve::Function(function) => function.curvature(x, y),
        })
    }

    /// The secant's slope and an enclosure of `curve(t) - slope * t` for `t` in `x`, given the
    /// curve's whole image `y` there. The result may be unbounded.
    pub fn secant(self, x: Interval, y: Interval) -> Option<(f64, Interval)> {
        if !x.is_bounded() || x.is_point() || !self.is_continuous_on(x) {
            return None;
        }
        let (lo, hi) = (Interval::point(x.lo()), Interval::point(x.hi()));
        let (left, right) = (self.image(lo), self.image(hi));
        let slope = (right.mid() - left.mid()) / (x.hi() - x.lo());
        if !slope.is_finite() {
            return None;
        }
        let ends = (left - lo.scale(slope)).hull(right - hi.scale(slope));
        // A curve leaves its chord by `-second / 2 * (t - lo) * (hi - t)`.
        let second = self.second(x, y);
        let sag = (second * Interval::point(x.rad()).sqr()).scale(-0.5);
        let mut offset = ends + sag.hull(Interval::ZERO);
        if second.mag() > UNEVEN_CURVATURE * second.mig() && !self.is_wave_on(x) {
            offset = offset.meet(self.offset(slope, x));
        }
        Some((slope, offset))
    }

    /// The slope from the whole number `left` to the next, and an enclosure of `curve(t) - slope * t` for the
    /// whole numbers of `x`. No point lies between the two, so the chord bounds a convex curve from below.
    pub fn chord(self, left: f64, x: Interval) -> Option<(f64, Interval)> {
        let right = left + 1.0;
        if !(x.is_bounded()
            && x.contains(left)
            && x.contains(right)
            && left.abs() < 1e15
            && self.is_continuous_on(x))
        {
            return None;
        }
        let slope =
            self.image(Interval::point(right)).mid() - self.image(Interval::point(left)).mid();
        let [below, above] = [Interval::new(x.lo(), left), Interval::new(right, x.hi())];
        slope.is_finite().then(|| {
            (
                slope,
                self.offset(slope, below).hull(self.offset(slope, above)),
            )
        })
    }

    /// Whether [`Self::parabola`] can enclose this curve.
    pub fn has_parabola(self) -> bool {
        use Function::{Cos, Entropy, Exp, Log, Sin};
        matches!(
            self,
            Curve::Whole(3..)
                | Curve::Reciprocal
                | Curve::Function(Sin | Cos | Exp | Log | Entropy)
        )
    }

    /// The coefficients of `t` and `t²` in the parabola through the curve at the ends and the
    /// middle of `x`, and an enclosure of what the curve has beyond those two terms.
    pub fn parabola(self, x: Interval) -> Option<([f64; 2], Interval)> {
        /// Below this relative radius the middle is too inexact, and a line is as good.
        const THIN: f64 = 1e-6;
        /// Just above the greatest of `|(t + 1) t (t - 1)| / 6`, and the Lebesgue constant.
        const SPREADS: (f64, f64) = (0.0642, 1.26);
        let (middle, radius) = (x.mid(), x.rad());
        if !(radius > THIN * middle.abs() && radius.is_normal() && self.is_continuous_on(x)) {
            return None;
        }
        let third = match self {
            Curve::Whole(power @ 3..) => {
                let order = Interval::point(f64::from(power));
                x.powi(power - 3) * (order.powi(3) - order.sqr().scale(3.0) + order.scale(2.0))
            }
            Curve::Reciprocal => Interval::point(6.0) / x.powi(4),
            Curve::Function(Function::Entropy) => Interval::ONE / x.sqr(),
            Curve::Function(Function::Sin | Function::Cos) => Interval::ONE,
            Curve::Function(Function::Exp) => self.image(Interval::point(x.hi())),
            Curve::Function(Function::Log) => Interval::point(2.0) / x.powi(3),
            _ => return None,
        };
        let nodes = [x.lo(), middle, x.hi()].map(Interval::point);
        let values = nodes.map(|node| self.image(node));
        let [left, centre, right] = values.map(Interval::mid);
        let curvature = (left - 2.0 * centre + right) / (2.0 * radius * radius);
        let slope = (right - left) / (2.0 * radius) - 2.0 * curvature * middle;
        if !(curvature + slope).is_finite() {
            return None;
        }
        let rest = |k: usize| values[k] - nodes[k].scale(slope) - nodes[k].sqr().scale(curvature);
        let rests = rest(0).hull(rest(1)).hull(rest(2));
        let error = (third.abs() * Interval::point(radius).powi(3)).scale(SPREADS.0)
            + Interval::point(rests.rad()).scale(SPREADS.1);
        let offset = Interval::point(rests.mid()) + error.hull(-error);
        offset.is_bounded().then_some(([slope, curvature], offset))
    }

    /// Whether curvature alone is the better bound, as for a sine through an inflection.
    fn is_wave_on(self, x: Interval) -> bool {
        matches!(self, Curve::Function(Function::Sin | Function::Cos)) && x.width() < 1.0
    }

    /// Encloses `curve(t) - slope * t` on an `x` where the curve is continuous. It is sharp where
    /// the curve is convex or concave on each side of zero.
    pub fn offset(self, slope: f64, x: Interval) -> Interval {
        if x.lo() < 0.0 && x.hi() > 0.0 && !matches!(self, Curve::Function(Function::Exp)) {
            let left = self.piece_offset(slope, x.meet(Interval::NONPOSITIVE));
            left.hull(self.piece_offset(slope, x.meet(Interval::NONNEGATIVE)))
        } else {
            self.piece_offset(slope, x)
        }
    }

    fn piece_offset(self, slope: f64, x: Interval) -> Interval {
        let y = self.image(x);
        let plain = y - x.scale(slope);
        let second = self.second(x, y);
        let (convex, concave) = (second.lo() >= 0.0, second.hi() <= 0.0);
        if !(convex || concave) {
            return plain;
        }
        let at = |t: f64| self.image(Interval::point(t)) - Interval::point(t).scale(slope);
        let ends = if x.is_bounded() {
            at(x.lo()).hull(at(x.hi()))
        } else {
            Interval::ENTIRE
        };
        if convex && concave {
            return plain.meet(ends);
        }
        let touch = self.touch(slope, x);
        let tilt = self.first(Interval::point(touch)) - Interval::point(slope);
        let tangent = Interval::or_entire(at(touch) + tilt * (x - Interval::point(touch)));
        plain.meet(if convex {
            Interval::new(tangent.lo(), ends.hi())
        } else {
            Interval::new(ends.lo(), tangent.hi())
        })
    }

    /// About where in `x` the derivative is `slope`. Any point of `x` would be sound.
    fn touch(self, slope: f64, x: Interval) -> f64 {
        let side = if x.hi() <= 0.0 { -1.0 } else { 1.0 };
        let root = |power: f64| side * (slope / power).abs().powf(1.0 / (power - 1.0));
        let guess = match self {
            Curve::Whole(2) => slope / 2.0,
            Curve::Whole(power) => root(f64::from(power)),
            Curve::Fractional(exponent) => root(exponent.mid()),
            Curve::Reciprocal => side / slope.abs().sqrt(),
            Curve::Function(Function::Entropy) => (slope - 1.0).exp(),
            Curve::Function(Function::Exp) => slope.ln(),
            Curve::Function(Function::Log) => 1.0 / slope,
            Curve::Function(Function::Sqrt) => root(0.5),
            Curve::Function(_) => (0..3).fold(x.mid(), |t, _| {
                let point = Interval::point(t);
                let curvature = self.second(point, self.image(point)).mid();
                let next = t - (self.first(point).mid() - slope) / curvature;
                if next.is_finite() {
                    next.clamp(x.lo(), x.hi())
                } else {
                    t
                }
            }),
        };
        if guess.is_finite() {
            guess.clamp(x.lo(), x.hi())
        } else {
            x.mid()
        }
    }
}

fn around(t: f64) -> Interval {
    Interval::new(t.next_down(), t.next_up())
}
