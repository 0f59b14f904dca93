//! From the DAG to the steps of a factorable form.

use rustc_hash::FxHashMap;

use super::{Curve, Root, Slot, Step, Summand};
use crate::interval::{Function, Interval};
use crate::ir::{Dag, Factor, Image, Node, NodeId, Problem};

/// A product is taken apart into logarithms only if that takes no more steps than this.
const MOST_VISITS: usize = 200;

/// The steps, some of which fusing may have left unused, and the root of each constraint.
pub fn lower(problem: &Problem) -> (Vec<Step>, Vec<Root>) {
    let variables = problem.variables.len();
    let expressions = problem.constraints.iter().map(|c| c.expression);
    let mut builder = Builder {
        dag: &problem.dag,
        images: problem.dag.images(expressions.clone(), |variable| {
            problem.variables[variable.index()].domain
        }),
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
            target: constraint.relation.target(),
        })
        .collect();
    (builder.steps, roots)
}

/// The steps that no node of the DAG stands for, so that products can share them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Power(Slot, u32),
    Product(Slot, Slot),
    Entropy(Slot),
    Reciprocal(Slot),
    Log(Slot),
}

struct Builder<'a> {
    dag: &'a Dag,
    /// Over the declared domains.
    images: FxHashMap<NodeId, Image>,
    steps: Vec<Step>,
    slots: FxHashMap<NodeId, Slot>,
    shared: FxHashMap<Part, Slot>,
}

impl Builder<'_> {
    fn push(&mut self, step: Step) -> Slot {
        // The square must come first, in case the curve is later enclosed in terms of it.
        if let Step::Curve(curve, operand) = step
            && curve.has_parabola()
        {
            self.part(Part::Power(operand, 2));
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

    fn part(&mut self, part: Part) -> Slot {
        if let Some(&slot) = self.shared.get(&part) {
            return slot;
        }
        let slot = self.push(match part {
            Part::Power(base, power) => Step::Curve(Curve::Whole(power), base),
            Part::Product(a, b) => Step::Product(a, b),
            Part::Entropy(a) => Step::Curve(Curve::Entropy, a),
            Part::Log(a) => Step::Curve(Curve::Function(Function::Log), a),
            Part::Reciprocal(a) => Step::Curve(Curve::Reciprocal, a),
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
        if let Some(slot) = self.signomial(id) {
            return slot;
        }
        let step = match *dag.node(id) {
            Node::Apply(Function::Log, a) => {
                let argument = self.slot(a);
                return self.part(Part::Log(argument));
            }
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
                    let reciprocal = self.part(Part::Reciprocal(divisor));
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

    /// Lowers a positive product with fractional powers or several exponentials as the exponential
    /// of a sum of logarithms: one convex step, where a chain of products would lose at each link.
    fn signomial(&mut self, id: NodeId) -> Option<Slot> {
        let dag = self.dag;
        let positive = |id: NodeId| self.images[&id].defined && self.images[&id].range.lo() > 0.0;
        let (mut pending, mut terms) = (vec![(id, Interval::ONE)], Vec::new());
        let mut transcendental = 0;
        for visits in 0.. {
            let Some((id, power)) = pending.pop() else {
                break;
            };
            match *dag.node(id) {
                Node::Apply(Function::Exp, a) => {
                    transcendental += 1;
                    terms.push((a, power, false));
                }
                _ if !positive(id) || visits > MOST_VISITS => return None,
                Node::Product(ref factors) => {
                    pending.extend(
                        factors
                            .iter()
                            .map(|f| (f.node, power.scale(f64::from(f.power)))),
                    );
                }
                Node::Quotient(a, b) => pending.extend([(a, power), (b, -power)]),
                Node::Apply(Function::Sqrt, a) if positive(a) => {
                    pending.push((a, power.scale(0.5)))
                }
                Node::Power(a, b) if positive(a) && dag.fixed(b).is_some() => {
                    transcendental += 1;
                    pending.push((a, power * dag.fixed(b)?));
                }
                _ => terms.push((id, power, true)),
            }
        }
        let varying = terms.iter().filter(|term| !dag.is_ground(term.0)).count();
        let fractional = terms
            .iter()
            .filter(|term| !term.2 || term.1.whole().is_empty())
            .count();
        if transcendental == 0 || varying < 2 || fractional < 2 {
            return None;
        }
        let mut summands = Vec::new();
        for (id, power, logarithm) in terms {
            let slot = self.slot(id);
            summands.push(summand(
                power,
                if logarithm {
                    self.part(Part::Log(slot))
                } else {
                    slot
                },
            ));
        }
        let sum = self.push(Step::Sum(Interval::ZERO, summands.into()));
        Some(self.push(Step::Curve(Curve::Function(Function::Exp), sum)))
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
            if let (&Step::Curve(Curve::Function(Function::Log), argument), 1) =
                (&self.steps[slot], power)
                && let Some(place) = operands.iter().position(|&operand| operand == argument)
            {
                operands[place] = self.part(Part::Entropy(argument));
            } else if power == 1 {
                operands.push(slot);
            } else {
                operands.push(self.part(Part::Power(slot, power)));
            }
        }
        let product = operands
            .into_iter()
            .reduce(|a, b| self.part(Part::Product(a, b)));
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
