//! Steps that are convex or concave in several operands jointly, which their factors do not show: relative
//! entropies, as in a Gibbs energy, weighted geometric means, norms, squares over a line, and perspectives.

use super::{Curve, Ranges, Slot, Step, Summand};
use crate::interval::{Function, Interval};

/// A mean of more operands than this is not recognised, nor a perspective of more steps than the next.
const MOST_OPERANDS: usize = 50;
const MOST_STEPS: usize = 100;

/// A combination of steps.
pub type Seeds = Vec<(Slot, f64)>;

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
    /// The root of a constant plus weighted squares, none of them negative.
    Norm {
        constant: Interval,
        squares: Box<[(Interval, Slot)]>,
    },
    /// `x**2 / y`.
    SquareOver { x: Slot, y: Slot },
    /// `y` times a function of quotients by `y`, as the hull of a disjunction has it.
    Perspective {
        y: Slot,
        /// The steps of that function, operands first.
        cone: Box<[Slot]>,
    },
}

fn logarithm_of(steps: &[Step], slot: Slot) -> Option<Slot> {
    match steps[slot] {
        Step::Curve(Curve::Function(Function::Log), operand) => Some(operand),
        _ => None,
    }
}

fn squared(steps: &[Step], slot: Slot) -> Option<Slot> {
    match steps[slot] {
        Step::Curve(Curve::Whole(2), operand) => Some(operand),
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
                let either = |of: fn(&[Step], Slot, Slot) -> Option<Joint>| {
                    of(steps, a, b).or_else(|| of(steps, b, a))
                };
                either(Joint::entropy).or_else(|| either(Joint::perspective))
            }
            Step::Quotient(above, y) => Some(Joint::SquareOver {
                x: squared(steps, above)?,
                y,
            }),
            Step::Curve(Curve::Function(Function::Sqrt), sum) => {
                let (constant, terms) = as_sum(steps, sum);
                let square = |&(weight, slot): &(Interval, Slot)| {
                    Some((weight, squared(steps, slot)?)).filter(|_| weight.lo() > 0.0)
                };
                let squares = terms.iter().map(square).collect::<Option<_>>()?;
                (constant.lo() >= 0.0).then_some(Joint::Norm { constant, squares })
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

    fn perspective(steps: &[Step], y: Slot, function: Slot) -> Option<Joint> {
        let (mut cone, mut next) = (vec![function], 0);
        while let Some(&slot) = cone.get(next) {
            next += 1;
            match steps[slot] {
                Step::Quotient(_, below) if below == y => {}
                Step::Sum(..) | Step::Curve(..) if cone.len() < MOST_STEPS => steps[slot]
                    .for_each_operand(|operand| {
                        cone.extend((!cone.contains(&operand)).then_some(operand))
                    }),
                _ => return None,
            }
        }
        cone.sort_unstable();
        Some(Joint::Perspective {
            y,
            cone: cone.into(),
        })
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
    pub fn tangent(
        &self,
        steps: &[Step],
        slot: Slot,
        ranges: &Ranges,
        point: &[f64],
        seeds: &mut Seeds,
    ) -> Option<Interval> {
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
        seeds.clear();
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
                seeds.extend([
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
                seeds.push((slot, 1.0));
                for &(power, base, _) in powers {
                    seeds.push((
                        base,
                        -(height * weight(power) / Interval::point(near(base)?)).hi(),
                    ));
                }
                (spare.lo() >= 0.0).then(|| height * spare + Interval::NONPOSITIVE)?
            }
            // By Cauchy and Schwarz, it is at least any linear form that the dual norm takes to at most 1.
            Joint::Norm {
                constant,
                ref squares,
            } => {
                let norm = squares
                    .iter()
                    .fold(constant.mid(), |sum, &(weight, x)| {
                        sum + weight.mid() * point[x] * point[x]
                    })
                    .sqrt();
                let mut spare = Interval::ONE;
                seeds.push((slot, 1.0));
                for &(weight, x) in squares {
                    let slope = Some((1.0 - 1e-13) * weight.mid() * point[x] / norm)
                        .filter(|slope| slope.is_finite())?;
                    seeds.push((x, -slope));
                    spare -= Interval::point(slope).sqr() / weight;
                }
                (spare.lo() >= 0.0).then(|| (spare * constant).sqrt() + Interval::NONNEGATIVE)?
            }
            // `(x - t*y)**2 / y` is not negative.
            Joint::SquareOver { x, y } => {
                let ratio = Some(point[x] / near(y)?).filter(|ratio| ratio.is_finite())?;
                seeds.extend([
                    (slot, 1.0),
                    (x, -2.0 * ratio),
                    (y, Interval::point(ratio).sqr().hi()),
                ]);
                Interval::NONNEGATIVE
            }
            Joint::Perspective { y, ref cone } => {
                perspective_plane(steps, [slot, y], cone, ranges, (point, near(y)?), seeds)?
            }
        };
        (seeds.iter().all(|seed| seed.1.is_finite()) && !target.is_empty()).then_some(target)
    }
}

/// Encloses the function by its tangent plane in the quotients, and multiplies that by `y`, which is not negative.
fn perspective_plane(
    steps: &[Step],
    [slot, y]: [Slot; 2],
    cone: &[Slot],
    ranges: &Ranges,
    (point, height): (&[f64], f64),
    seeds: &mut Seeds,
) -> Option<Interval> {
    let place = |slot: Slot| cone.partition_point(|&other| other < slot);
    let mut values: Vec<f64> = Vec::new();
    for &own in cone {
        let value = match steps[own] {
            Step::Quotient(x, _) => point[x] / height,
            Step::Sum(constant, ref summands) => summands.iter().fold(constant.mid(), |sum, s| {
                sum + s.factor * values[place(s.slot)]
            }),
            Step::Curve(curve, a) => curve.image(Interval::point(values[place(a)])).mid(),
            _ => return None,
        };
        values.push(
            Some(value)
                .filter(|value| value.is_finite())?
                .max(ranges.of[own].lo())
                .min(ranges.of[own].hi()),
        );
    }
    let side = if point[slot] < height * values[cone.len() - 1] {
        1.0
    } else {
        -1.0
    };
    let (mut weights, mut constant, mut target) = (
        vec![Interval::ZERO; cone.len()],
        Interval::ZERO,
        Interval::NONNEGATIVE,
    );
    weights[cone.len() - 1] = Interval::point(side);
    seeds.push((slot, side));
    for (at, &own) in cone.iter().enumerate().rev() {
        let weight = weights[at];
        match steps[own] {
            Step::Quotient(x, _) => {
                seeds.push((x, -weight.mid()));
                target += (weight - Interval::point(weight.mid())) * ranges.of[x];
            }
            Step::Sum(offset, ref summands) => {
                constant += weight * offset;
                summands
                    .iter()
                    .for_each(|s| weights[place(s.slot)] += weight * s.coefficient);
            }
            Step::Curve(curve, a)
                if ranges.of[a].is_bounded() && curve.is_continuous_on(ranges.of[a]) =>
            {
                let slope = Some(curve.first(Interval::point(values[place(a)])))
                    .filter(|slope| slope.is_bounded())?
                    .mid();
                constant += weight * curve.offset(slope, ranges.of[a]);
                weights[place(a)] += weight.scale(slope);
            }
            _ => return None,
        }
    }
    seeds.push((y, -constant.lo()));
    Some(target)
}
