//! What interval arithmetic knows of a node over a box.

use super::{Node, NodeId, Relation, VarId};
use crate::interval::Interval;

/// An enclosure of an expression's values, with what is proved of it on the whole box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Image {
    /// Empty when the expression is defined nowhere.
    pub range: Interval,
    pub defined: bool,
    /// Implies `defined`.
    pub continuous: bool,
}

impl Image {
    pub fn smooth(range: Interval) -> Image {
        let defined = !range.is_empty();
        Image {
            range,
            defined,
            continuous: defined,
        }
    }

    /// Whether `relation` holds on the whole box, or nowhere on it, or neither is known.
    pub fn decide(self, relation: Relation) -> Option<bool> {
        relation
            .decide(self.range)
            .filter(|&holds| self.defined || !holds)
    }
}

/// The values of a relation used as a number.
pub fn truth_range(verdict: Option<bool>) -> Interval {
    match verdict {
        Some(true) => Interval::ONE,
        Some(false) => Interval::ZERO,
        None => Interval::new(0.0, 1.0),
    }
}

impl Node {
    /// This node's image, from those of its children.
    pub fn image(
        &self,
        child: impl Fn(NodeId) -> Image,
        side: impl Fn(VarId) -> Interval,
    ) -> Image {
        let range = |id: &NodeId| child(*id).range;
        let total = |range: Interval| (range, true, true);
        let (values, mut defined, mut continuous) = match self {
            Node::Constant(value) => total(Interval::from_rational(value)),
            Node::Pi => total(Interval::PI),
            Node::Enclosure { lo, hi, .. } => {
                total(Interval::new(f64::from_bits(*lo), f64::from_bits(*hi)))
            }
            Node::Variable(variable) => total(side(*variable)),
            Node::Sum { constant, terms } => total(
                terms
                    .iter()
                    .fold(Interval::from_rational(constant), |sum, term| {
                        sum + Interval::from_rational(&term.coefficient) * range(&term.node)
                    }),
            ),
            Node::Product(factors) => {
                total(factors.iter().fold(Interval::ONE, |product, factor| {
                    product * range(&factor.node).powi(factor.power)
                }))
            }
            Node::Quotient(a, b) => {
                let defined = !range(b).contains(0.0);
                (range(a) / range(b), defined, defined)
            }
            Node::Power(a, b) => {
                let (base, exponent) = (range(a), range(b));
                // The power jumps at 0**0, and a negative base needs a fixed exponent.
                let continuous = base.lo() > 0.0 || exponent.lo() > 0.0 || exponent.is_point();
                (
                    base.pow(exponent),
                    Interval::pow_is_defined(base, exponent),
                    continuous,
                )
            }
            Node::Apply(function, a) => (
                function.image(range(a)),
                function.is_defined_on(range(a)),
                function.is_continuous_on(range(a)),
            ),
            Node::Atan2(y, x) => (
                range(y).atan2(range(x)),
                !(range(y).contains(0.0) && range(x).contains(0.0)),
                Interval::atan2_is_continuous(range(y), range(x)),
            ),
            Node::Min(a, b) => total(range(a).min(range(b))),
            Node::Max(a, b) => total(range(a).max(range(b))),
            Node::Truth(constraint) => {
                let verdict = child(constraint.expression).decide(constraint.relation);
                return Image {
                    range: truth_range(verdict),
                    defined: true,
                    continuous: verdict.is_some(),
                };
            }
            Node::Forall(forall, inputs) => {
                let truth = forall.image(&inputs.iter().map(range).collect::<Vec<_>>());
                (truth, true, truth.is_point())
            }
            Node::Float(program, inputs) => {
                let inputs: Vec<Interval> = inputs.iter().map(range).collect();
                let values = program.image(&inputs);
                (values, program.is_defined_on(&inputs), values.is_point())
            }
        };
        let mut nowhere = values.is_empty();
        self.for_each_child(|id| {
            let image = child(id);
            nowhere |= image.range.is_empty();
            defined &= image.defined;
            continuous &= image.continuous;
        });
        if nowhere {
            return Image::smooth(Interval::EMPTY);
        }
        Image {
            range: values,
            defined,
            continuous: continuous && defined,
        }
    }
}
