//! Orders of magnitude, for boxes that reach infinity or a pole, where intervals give everything.
//!
//! Products and powers are linear in the logarithms of sizes. In a sum, each term is at most a multiple
//! of some term of the other sign, and an exponential outgrows every power as a power does a logarithm.
//! The box is refuted if no choice of those terms leaves the linear inequalities a solution.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Context, Contractor};
use crate::interval::{Empty, Function, Interval, Rational};
use crate::ir::{Dag, Node, NodeId, Problem, Relation};
use crate::linalg::Polyhedron;
use crate::passes::algebra::{Identities, expand};
use crate::passes::simplify::{Direction, direction};
use crate::relax::NodeRanges;
use crate::runtime::poll;

/// Larger problems go without.
const MOST_NODES: usize = 400;
const LONGEST_SUM: usize = 40;
/// The most choices that are tried for one box.
const MOST_CHOICES: usize = 400;
/// Powers are counted in these parts of one, and logarithms in these.
const PARTS: i64 = 60;
const LOG_PARTS: f64 = 256.0;
const HIGHEST_POWER: i64 = 1 << 20;
/// A size that is known to within this factor is taken as a constant.
const NEARLY_CONSTANT: f64 = 4.0;

pub fn make(problem: &Problem, _: &mut Context) -> Option<Box<dyn Contractor>> {
    let (start, roots) = (
        problem.start(),
        problem.constraints.iter().map(|c| c.expression),
    );
    let roots: Vec<NodeId> = roots.collect();
    let images = problem
        .dag
        .images(roots.iter().copied(), |variable| start[variable.index()]);
    let is_regular = images.values().all(|image| image.range.is_bounded());
    (images.len() <= MOST_NODES && !(is_regular && kept_from_zero(problem).is_empty()))
        .then_some(())?;
    let mut problem = problem.clone();
    let roots = expand(&mut problem.dag, &roots, Identities::Exponential, |_| {
        Interval::ENTIRE
    });
    (problem.constraints.iter_mut().zip(roots)).for_each(|(own, root)| own.expression = root);
    Some(Box::new(Magnitudes {
        ranges: NodeRanges::new(&problem),
        nonzero: kept_from_zero(&problem).into(),
        dag: Arc::new(problem.dag),
        work: 0,
    }))
}

/// The expressions that `=\=` keeps from zero, and the products that `<` does.
fn kept_from_zero(problem: &Problem) -> Vec<NodeId> {
    let (dag, mut kept) = (&problem.dag, Vec::new());
    for constraint in &problem.constraints {
        let is_product = match dag.node(constraint.expression) {
            Node::Sum { constant, terms } => constant.is_zero() && terms.len() == 1,
            _ => true,
        };
        let is_strict = constraint.relation == Relation::Below && is_product;
        kept.extend(
            (is_strict || constraint.relation == Relation::Unequal)
                .then_some(constraint.expression),
        );
    }
    kept
}

#[derive(Clone)]
struct Magnitudes {
    dag: Arc<Dag>,
    ranges: NodeRanges,
    nonzero: Arc<[NodeId]>,
    work: u64,
}

impl Contractor for Magnitudes {
    fn contract(&mut self, _: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        self.work += 2 * self.ranges.cost();
        self.ranges.evaluate(sides)?;
        let range = |&id: &NodeId| self.ranges.of(&self.dag, id);
        let is_regular = self
            .ranges
            .required
            .iter()
            .map(range)
            .all(Interval::is_bounded);
        if is_regular && !self.nonzero.iter().any(|id| range(id).contains(0.0)) {
            return Ok(());
        }
        self.ranges.project()?;
        let mut rules = Rules::default();
        self.work += 800 * self.ranges.required.len() as u64;
        let range = |id: NodeId| self.ranges.of(&self.dag, id);
        for &id in self.ranges.required.iter() {
            if rules.read(&self.dag, id, range).is_none() {
                return Ok(());
            }
        }
        for id in self.nonzero.iter() {
            rules.nonzero |= rules.sizes.get(id).map_or(0, Size::bases);
        }
        let (space, mut choices) = (Polyhedron::new(rules.bases.len()), MOST_CHOICES);
        Empty::unless(!rules.refute(&space, rules.nonzero, &mut choices, &mut self.work))
    }

    fn work(&self) -> u64 {
        self.work
    }
}

/// An absolute value, as a positive factor times powers of those of some nodes, the bases.
#[derive(Clone)]
struct Size {
    factor: Interval,
    powers: Vec<(usize, i64)>,
}

impl Size {
    fn constant(value: Interval) -> Size {
        Size {
            factor: value.abs(),
            powers: Vec::new(),
        }
    }

    /// The set of bases that must not be zero for it not to be. Its divisors never are.
    fn bases(&self) -> u64 {
        self.powers.iter().fold(0, |bases, &(base, power)| {
            bases | u64::from(power > 0) << base
        })
    }

    fn scaled(&self, factor: Interval) -> Size {
        self.times(&Size::constant(factor))
    }

    fn times(&self, other: &Size) -> Size {
        let mut powers = [&self.powers[..], &other.powers].concat();
        powers.sort_unstable();
        powers.dedup_by(|later, kept| (later.0 == kept.0).then(|| kept.1 += later.1).is_some());
        powers.retain(|&(_, power)| power != 0);
        Size {
            factor: self.factor * other.factor,
            powers,
        }
    }

    /// To the power `above / below`, if that can be counted.
    fn raised(&self, above: i64, below: i64) -> Option<Size> {
        let raise = |&(base, power): &(usize, i64)| {
            let product = power
                .checked_mul(above)
                .filter(|product| product.abs() < HIGHEST_POWER)?;
            (product % below == 0).then_some((base, product / below))
        };
        let exponent = Interval::from_rational(&(Rational::from(above) / Rational::from(below)));
        Some(Size {
            factor: self.factor.pow(exponent),
            powers: self.powers.iter().map(raise).collect::<Option<_>>()?,
        })
    }
}

/// Unless one of its bases is zero, a size is at most one of several others.
struct Rule {
    bases: u64,
    choices: Vec<Choice>,
}

/// None of its bases is zero, and `constant + Σ power * logarithm >= 0`.
struct Choice {
    bases: u64,
    powers: Vec<(usize, i64)>,
    constant: i64,
}

#[derive(Default)]
struct Rules {
    sizes: FxHashMap<NodeId, Size>,
    bases: IndexSet<Direction>,
    /// Those that are zero at no solution.
    nonzero: u64,
    rules: Vec<Rule>,
}

impl Rules {
    fn at_most(&mut self, size: &Size, bounds: &[Size]) -> Option<()> {
        let inverse = size.raised(-1, 1)?;
        let choice = |bound: &Size| {
            let Size { factor, powers } = bound.times(&inverse);
            let constant = Function::Log.image(factor).scale(LOG_PARTS).hi().ceil();
            (constant.is_finite() && size.factor.lo() > 0.0).then(|| Choice {
                bases: bound.bases(),
                powers,
                constant: constant as i64,
            })
        };
        let choices = bounds.iter().map(choice).collect::<Option<_>>()?;
        self.rules.push(Rule {
            bases: size.bases(),
            choices,
        });
        Some(())
    }

    /// Adds a node's size, and its rules. `None` if there are too many bases.
    fn read(
        &mut self,
        dag: &Dag,
        id: NodeId,
        range: impl Fn(NodeId) -> Interval + Copy,
    ) -> Option<()> {
        let (node, own) = (dag.node(id), range(id));
        let mut is_known = true;
        node.for_each_child(|child| {
            // A constant has no size if it may be zero.
            let value = dag.fixed(child).filter(|value| !value.contains(0.0));
            self.sizes
                .extend(value.map(|value| (child, Size::constant(value))));
            is_known &= self.sizes.contains_key(&child);
        });
        let size = match is_known.then(|| self.product(dag, node, range)).flatten() {
            Some(size) => size,
            None if own.is_bounded() && own.mag() < NEARLY_CONSTANT * own.mig() => {
                Size::constant(own)
            }
            None => self.base(dag, id)?,
        };
        match own.mag() {
            0.0 => self.at_most(&size, &[]),
            f64::INFINITY => None,
            most => self.at_most(&size, &[Size::constant(Interval::point(most))]),
        };
        if own.mig() > 0.0 {
            self.at_most(
                &Size::constant(Interval::point(own.mig())),
                std::slice::from_ref(&size),
            );
        }
        if is_known {
            self.compare(node, (&size, own), range);
        }
        self.sizes.insert(id, size);
        Some(())
    }

    /// The size of a node that is no product. Sums that are multiples of each other share their base.
    fn base(&mut self, dag: &Dag, id: NodeId) -> Option<Size> {
        let (scale, direction) = direction(dag, id);
        let (base, _) = self.bases.insert_full(direction);
        (base < u64::BITS as usize).then(|| Size {
            factor: Interval::from_rational(&scale).abs(),
            powers: vec![(base, PARTS)],
        })
    }

    /// A node's size as a product of its operands'. Notes the operands that cannot be zero.
    fn product(
        &mut self,
        dag: &Dag,
        node: &Node,
        range: impl Fn(NodeId) -> Interval,
    ) -> Option<Size> {
        let sizes = &self.sizes;
        match *node {
            Node::Sum {
                ref constant,
                ref terms,
            } if constant.is_zero() && terms.len() == 1 => {
                let coefficient = Interval::from_rational(&terms[0].coefficient);
                (!coefficient.contains(0.0)).then(|| sizes[&terms[0].node].scaled(coefficient))
            }
            Node::Product(ref factors) => {
                factors
                    .iter()
                    .try_fold(Size::constant(Interval::ONE), |product, factor| {
                        Some(product.times(&sizes[&factor.node].raised(factor.power.into(), 1)?))
                    })
            }
            Node::Quotient(a, b) => {
                self.nonzero |= sizes[&b].bases();
                Some(sizes[&a].times(&sizes[&b].raised(-1, 1)?))
            }
            Node::Power(base, exponent) => {
                let exponent = dag.as_constant(exponent).filter(|value| !value.is_zero())?;
                let above = i64::try_from(exponent.numerator()).ok()?;
                self.nonzero |= if above < 0 { sizes[&base].bases() } else { 0 };
                sizes[&base].raised(above, i64::try_from(exponent.denominator()).ok()?)
            }
            Node::Apply(Function::Sqrt, a) => sizes[&a].raised(1, 2),
            Node::Apply(Function::Abs, a) => Some(sizes[&a].clone()),
            Node::Apply(Function::Log, a) => {
                self.nonzero |= sizes[&a].bases();
                None
            }
            Node::Apply(function, a) => {
                let slope = slope_from_origin(function, range(a))?;
                (slope.mag() < NEARLY_CONSTANT * slope.mig()).then(|| sizes[&a].scaled(slope))
            }
            _ => None,
        }
    }

    /// Adds the rules between a node's size and its operands'. One that cannot be stated is left out.
    fn compare(
        &mut self,
        node: &Node,
        (size, own): (&Size, Interval),
        range: impl Fn(NodeId) -> Interval,
    ) -> Option<()> {
        let euler = Function::Exp.image(Interval::ONE);
        match *node {
            Node::Sum {
                ref constant,
                ref terms,
            } if terms.len() <= LONGEST_SUM => {
                let constant = Interval::from_rational(constant);
                let mut all = vec![(size.clone(), -own), (Size::constant(constant), constant)];
                for term in terms {
                    let coefficient = Interval::from_rational(&term.coefficient);
                    all.push((
                        self.sizes[&term.node].scaled(coefficient),
                        coefficient * range(term.node),
                    ));
                }
                all.retain(|(_, values)| *values != Interval::ZERO);
                for (place, (size, values)) in all.iter().enumerate() {
                    let may_cancel = |other: Interval| {
                        values.hi() > 0.0 && other.lo() < 0.0
                            || values.lo() < 0.0 && other.hi() > 0.0
                    };
                    let others =
                        (0..all.len()).filter(|&other| other != place && may_cancel(all[other].1));
                    let count = Interval::point(others.clone().count() as f64);
                    self.at_most(
                        size,
                        &others
                            .map(|other| all[other].0.scaled(count))
                            .collect::<Vec<_>>(),
                    );
                }
            }
            Node::Apply(function @ (Function::Exp | Function::Sinh | Function::Cosh), a) => {
                let (argument, values) = (self.sizes[&a].clone(), range(a));
                self.nonzero |= if function == Function::Sinh {
                    0
                } else {
                    size.bases()
                };
                // For every positive x and k, exp(x) is at least (e*x/k)**k.
                for k in [4, 16, 100] {
                    let power = argument
                        .scaled(euler / Interval::point(k as f64))
                        .raised(k, 1)?;
                    match function {
                        Function::Exp if values.lo() >= 0.0 => {
                            self.at_most(&power, std::slice::from_ref(size))
                        }
                        Function::Exp if values.hi() <= 0.0 => {
                            self.at_most(&power.times(size), &[Size::constant(Interval::ONE)])
                        }
                        Function::Sinh | Function::Cosh if values.mig() >= 1.0 => {
                            self.at_most(&power, &[size.scaled(Interval::point(4.0))])
                        }
                        _ => None,
                    };
                }
            }
            // The same, for x the logarithm.
            Node::Apply(Function::Log, a) => {
                let (argument, values) = (self.sizes[&a].clone(), range(a));
                for k in [4, PARTS] {
                    let signs = [(1, values.hi() > 1.0), (-1, values.lo() < 1.0)]
                        .into_iter()
                        .filter(|sign| sign.1);
                    let bound = |(sign, _)| {
                        Some(
                            argument
                                .raised(sign, k)?
                                .scaled(Interval::point(k as f64) / euler),
                        )
                    };
                    self.at_most(size, &signs.map(bound).collect::<Option<Vec<_>>>()?);
                }
            }
            Node::Apply(function, a) => {
                let slope = slope_from_origin(function, range(a))?;
                self.at_most(size, &[self.sizes[&a].scaled(Interval::point(slope.mag()))]);
            }
            // Any positive exponent lies between two that can be counted.
            Node::Power(base, exponent) => {
                let (parts, values) = (range(exponent).scale(PARTS as f64), range(base));
                (parts.lo() >= 1.0 && (values.mig() >= 1.0 || values.mag() <= 1.0)).then_some(())?;
                let [mut least, mut most] = [parts.lo().floor(), parts.hi().ceil()]
                    .map(|parts| self.sizes[&base].raised(parts as i64, PARTS));
                if values.mig() < 1.0 {
                    std::mem::swap(&mut least, &mut most);
                }
                parts.is_bounded().then_some(())?;
                self.at_most(&least?, std::slice::from_ref(size));
                self.at_most(size, &[most?]);
            }
            Node::Min(a, b) | Node::Max(a, b) => {
                self.at_most(size, &[self.sizes[&a].clone(), self.sizes[&b].clone()]);
            }
            _ => {}
        }
        Some(())
    }

    /// Whether no point of the space meets the rules, where these bases are not zero.
    fn refute(
        &self,
        space: &Polyhedron,
        nonzero: u64,
        choices: &mut usize,
        work: &mut u64,
    ) -> bool {
        let holds = |choice: &Choice| {
            let terms = choice
                .powers
                .iter()
                .map(|&(base, power)| power as f64 * space.coordinate(base));
            choice.bases & !nonzero == 0 && terms.sum::<f64>() + choice.constant as f64 > -1e-3
        };
        let cost = 500 + 20 * self.rules.len();
        poll(cost);
        *work += cost as u64;
        let is_broken =
            |rule: &&Rule| rule.bases & !nonzero == 0 && !rule.choices.iter().any(holds);
        let Some(rule) = self
            .rules
            .iter()
            .filter(is_broken)
            .min_by_key(|rule| rule.choices.len())
        else {
            return false;
        };
        rule.choices.iter().all(|choice| {
            let (mut part, Some(left)) = (space.clone(), choices.checked_sub(1)) else {
                return false;
            };
            *choices = left;
            (part.restrict(&choice.powers, choice.constant, work)).is_some_and(|has_point| {
                !has_point || self.refute(&part, nonzero | choice.bases, choices, work)
            })
        })
    }
}

/// Encloses `function(x) / x` over a range, for a function that is zero at zero, if that is bounded.
fn slope_from_origin(function: Function, range: Interval) -> Option<Interval> {
    let slope = function.slope(range.hull(Interval::ZERO));
    (function.image(Interval::ZERO) == Interval::ZERO && slope.is_bounded() && slope.mag() > 0.0)
        .then_some(slope)
}
