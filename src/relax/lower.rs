//! From the DAG to the steps of a factorable form.

use rustc_hash::FxHashMap;

use super::{Curve, Root, Slot, Step, Summand};
use crate::interval::{Function, Interval};
use crate::ir::{Dag, Factor, Node, NodeId, Problem};

/// The steps, some of which may be unused, the root of each constraint, and the slot of each node that
/// is no constant.
pub fn lower(problem: &Problem) -> (Vec<Step>, Vec<Root>, FxHashMap<NodeId, Slot>) {
    let variables = problem.variables.len();
    let expressions = problem.constraints.iter().map(|c| c.expression);
    let mut builder = Builder {
        dag: &problem.dag,
        steps: vec![Step::Variable; variables],
        slots: FxHashMap::default(),
        shared: FxHashMap::default(),
    };

    for id in problem.dag.reachable(expressions) {
        if problem.dag.fixed(id).is_none() {
            let slot = builder.lower(id);
            builder.slots.insert(id, slot);
        }
    }
    let roots = (problem.constraints.iter())
        .map(|constraint| Root {
            slot: builder.slot(constraint.expression),
            relation: constraint.relation,
        })
        .collect();
    (builder.steps, roots, builder.slots)
}

/// The steps that no node of the DAG stands for, so that products can share them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shared {
    Power(Slot, u32),
    Product(Slot, Slot),
    Reciprocal(Slot),
}

struct Builder<'a> {
    dag: &'a Dag,
    steps: Vec<Step>,
    slots: FxHashMap<NodeId, Slot>,
    shared: FxHashMap<Shared, Slot>,
}

impl Builder<'_> {
    fn push(&mut self, step: Step) -> Slot {
        // The square must come first, in case the curve is later enclosed in terms of it.
        if let Step::Curve(curve, operand) = step
            && curve.has_parabola()
        {
            self.share(Shared::Power(operand, 2));
        }
        self.steps.push(step);
        self.steps.len() - 1
    }

    fn slot(&mut self, id: NodeId) -> Slot {
        match self.dag.fixed(id) {
            Some(value) => self.push(Step::Sum(value, Box::default())),
            None => self.slots[&id],
        }
    }

    fn share(&mut self, part: Shared) -> Slot {
        if let Some(&slot) = self.shared.get(&part) {
            return slot;
        }
        let slot = self.push(match part {
            Shared::Power(base, power) => Step::Curve(Curve::Whole(power), base),
            Shared::Product(a, b) => Step::Product(a, b),
            Shared::Reciprocal(a) => Step::Curve(Curve::Reciprocal, a),
        });
        self.shared.insert(part, slot);
        slot
    }

    fn scaled(&mut self, coefficient: Interval, slot: Slot) -> Slot {
        if coefficient == Interval::ONE {
            return slot;
        }
        self.push(Step::Sum(
            Interval::ZERO,
            Box::new([summand(coefficient, slot)]),
        ))
    }

    fn lower(&mut self, id: NodeId) -> Slot {
        let dag = self.dag;
        let step = match *dag.node(id) {
            Node::Variable(variable) => return variable.index(),
            Node::Product(ref factors) => return self.product(factors),
            Node::Sum {
                ref constant,
                ref terms,
            } => {
                let (mut constant, mut summands) = (Interval::from_rational(constant), Vec::new());
                for term in terms {
                    let coefficient = Interval::from_rational(&term.coefficient);
                    match dag.fixed(term.node) {
                        Some(value) => constant += coefficient * value,
                        None => summands.push(summand(coefficient, self.slots[&term.node])),
                    }
                }
                Step::Sum(constant, summands.into())
            }
            Node::Quotient(a, b) => match (dag.fixed(a), dag.fixed(b)) {
                (_, Some(divisor)) if !divisor.contains(0.0) => {
                    let dividend = self.slot(a);
                    return self.scaled(Interval::ONE / divisor, dividend);
                }
                (Some(dividend), _) => {
                    let divisor = self.slot(b);
                    let reciprocal = self.share(Shared::Reciprocal(divisor));
                    return self.scaled(dividend, reciprocal);
                }
                _ => Step::Quotient(self.slot(a), self.slot(b)),
            },
            Node::Power(a, b) => match (dag.fixed(a), dag.fixed(b)) {
                (_, Some(exponent)) if exponent.whole().is_empty() => {
                    Step::Curve(Curve::Fractional(exponent), self.slot(a))
                }
                (Some(base), _) if base.lo() > 0.0 => {
                    let exponent = self.slot(b);
                    let argument = self.scaled(Function::Log.image(base), exponent);
                    Step::Curve(Curve::Function(Function::Exp), argument)
                }
                _ => self.other(id),
            },
            Node::Apply(function, a) => Step::Curve(Curve::Function(function), self.slot(a)),
            Node::Min(a, b) => Step::Min(self.slot(a), self.slot(b)),
            Node::Max(a, b) => Step::Max(self.slot(a), self.slot(b)),
            _ => self.other(id),
        };
        self.push(step)
    }

    fn other(&mut self, id: NodeId) -> Step {
        let (node, mut children) = (self.dag.node(id), Vec::new());
        node.for_each_child(|child| children.push((child, self.slot(child))));
        Step::Other(node.clone(), children.into())
    }

    fn product(&mut self, factors: &[Factor]) -> Slot {
        let mut coefficient = Interval::ONE;
        let mut operands: Vec<Slot> = Vec::new();
        for &Factor { node, power } in factors {
            if let Some(value) = self.dag.fixed(node) {
                coefficient *= value.powi(power);
                continue;
            }
            let slot = self.slots[&node];
            if power == 1 {
                operands.push(slot);
            } else {
                operands.push(self.share(Shared::Power(slot, power)));
            }
        }
        let product = operands
            .into_iter()
            .reduce(|a, b| self.share(Shared::Product(a, b)));
        match product {
            Some(product) => self.scaled(coefficient, product),
            None => self.push(Step::Sum(coefficient, Box::default())),
        }
    }
}

fn summand(coefficient: Interval, slot: Slot) -> Summand {
    Summand {
        slot,
        coefficient,
        factor: coefficient.mid(),
    }
}
