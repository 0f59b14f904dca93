//! Steps that are convex or concave in several operands jointly, which their factors do not show: relative
//! entropies, as in a Gibbs energy, and weighted geometric means.

use super::{Curve, Ranges, Slot, Step, Summand};
use crate::interval::{Function, Interval};

/// A cut names the step and at most so many operands.
pub const MOST_OPERANDS: usize = 5;

/// A combination of steps.
pub type Seeds = [(Slot, f64); 1 + MOST_OPERANDS];

#[derive(Clone, Debug)]
pub enum Joint {
    /// `x * (weight * log(x / y) + constant + rest)`.
    RelativeEntropy {
        x: Slot,
        y: Slot,
        weight: Interval,
        constant: Interval,
        rest: Box<[(Interval, Slot)]>,
    },
    /// `exp(constant)` times a product of positive powers, whose sum is at most about 1.
    Mean {
        constant: Interval,
        /// Each with its base, and the logarithm of that.
        powers: Box<[(Interval, Slot, Slot)]>,
    },
}

fn logarithm_of(steps: &[Step], slot: Slot) -> Option<Slot> {
    match steps[slot] {
        Step::Curve(Curve::Function(Function::Log), operand) => Some(operand),
        _ => None,
    }
}

/// A step as a constant and terms.
fn as_sum(steps: &[Step], slot: Slot) -> (Interval, Vec<(Interval, Slot)>) {
    let term = |summand: &Summand| (summand.coefficient, summand.slot);
    match &steps[slot] {
        Step::Sum(constant, summands) => (*constant, summands.iter().map(term).collect()),
        _ => (Interval::ZERO, vec![(Interval::ONE, slot)]),
    }
}

impl Joint {
    pub fn of(steps: &[Step], step: &Step) -> Option<Joint> {
        match *step {
            Step::Product(a, b) => {
                Joint::entropy(steps, a, b).or_else(|| Joint::entropy(steps, b, a))
            }
            Step::Curve(Curve::Function(Function::Exp), exponent) => {
                let (constant, terms) = as_sum(steps, exponent);
                let power = |&(power, slot): &(Interval, Slot)| {
                    Some((power, logarithm_of(steps, slot)?, slot)).filter(|_| power.lo() > 0.0)
                };
                let powers: Box<[_]> = terms.iter().map(power).collect::<Option<_>>()?;
                let degree: f64 = powers.iter().map(|power| power.0.mid()).sum();
                ((2..=MOST_OPERANDS).contains(&powers.len()) && degree < 1.01)
                    .then_some(Joint::Mean { constant, powers })
            }
            _ => None,
        }
    }

    fn entropy(steps: &[Step], x: Slot, other: Slot) -> Option<Joint> {
        /// A longer sum is not searched for a pair of logarithms.
        const MOST_TERMS: usize = 8;
        let (constant, mut rest) = as_sum(steps, other);
        (rest.len() <= MOST_TERMS).then_some(())?;
        let (place, y, weight) =
            rest.clone()
                .into_iter()
                .enumerate()
                .find_map(|(place, (weight, slot))| {
                    let operand = logarithm_of(steps, slot)?;
                    match steps[operand] {
                        Step::Quotient(above, y) if above == x => Some((place, y, weight)),
                        Step::Quotient(y, below) if below == x => Some((place, y, -weight)),
                        _ if operand == x => rest.iter_mut().find_map(|term| {
                            let y = logarithm_of(steps, term.1)
                                .filter(|_| (term.0 * weight).hi() < 0.0)?;
                            term.0 += weight;
                            Some((place, y, weight))
                        }),
                        _ => None,
                    }
                })?;
        rest.remove(place);
        (!weight.contains(0.0)).then(|| Joint::RelativeEntropy {
            x,
            y,
            weight,
            constant,
            rest: rest.into(),
        })
    }

    /// A combination of steps and where it lies at every solution: the tangent plane near a point, which
    /// gives each step a value.
    pub fn tangent(&self, slot: Slot, ranges: &Ranges, point: &[f64]) -> Option<(Seeds, Interval)> {
        /// Keeps a tangent off zero, where it is vertical.
        const MARGIN: f64 = 1e-6;
        let near = |operand: Slot| {
            let range = ranges.of[operand];
            let at = point[operand]
                .max(range.lo())
                .min(range.hi())
                .max(MARGIN * range.hi().min(1.0));
            (range.lo() >= 0.0 && at > 0.0 && at.is_finite()).then_some(at)
        };
        let mut seeds = [(slot, 0.0); 1 + MOST_OPERANDS];
        let target = match *self {
            // For any positive t, x*log(x/y) is at least x*(1 + log(t)) - t*y.
            Joint::RelativeEntropy {
                x,
                y,
                weight,
                constant,
                ref rest,
            } => {
                let (ratio, sign) = (Interval::point(near(x)? / near(y)?), weight.hi().signum());
                let rest = rest.iter().fold(constant, |sum, &(factor, slot)| {
                    sum + factor * ranges.of[slot]
                });
                let rate = rest + weight * (Interval::ONE + Function::Log.image(ratio));
                seeds[..3].copy_from_slice(&[
                    (slot, sign),
                    (x, -rate.scale(sign).lo()),
                    (y, (weight.abs() * ratio).hi()),
                ]);
                Interval::NONNEGATIVE
            }
            // A geometric mean is at most the arithmetic one, with weights that fall just short of the powers.
            Joint::Mean {
                constant,
                ref powers,
            } => {
                let degree: f64 = powers.iter().map(|power| power.0.hi()).sum();
                let weight =
                    |power: Interval| Interval::point(power.lo() * (1.0 - 1e-14) / degree.max(1.0));
                let (mut exponent, mut spare) = (constant, Interval::ONE);
                for &(power, base, logarithm) in powers {
                    let there = Function::Log.image(Interval::point(near(base)?));
                    exponent +=
                        weight(power) * there + (power - weight(power)) * ranges.of[logarithm];
                    spare -= weight(power);
                }
                let height = Interval::point(Function::Exp.image(exponent).hi());
                seeds[0].1 = 1.0;
                for (seed, &(power, base, _)) in seeds[1..].iter_mut().zip(powers) {
                    *seed = (
                        base,
                        -(height * weight(power) / Interval::point(near(base)?)).hi(),
                    );
                }
                (spare.lo() >= 0.0).then(|| height * spare + Interval::NONPOSITIVE)?
            }
        };
        (seeds.iter().all(|seed| seed.1.is_finite()) && !target.is_empty())
            .then_some((seeds, target))
    }
}
