//! A program's ideal as an expression, and the rewrite of `fl(E) - E` into a single node.
//!
//! Interval arithmetic bounds that difference by the range of `E`. As one node it is bounded by
//! error analysis instead.

use std::sync::Arc;

use super::Routine;
use super::{FloatProgram, Operation, Output, Source};
use crate::interval::Mode;
use crate::interval::{Function, Rational};
use crate::ir::{Dag, Node, NodeId, Term};
use rustc_hash::FxHashMap;

/// Building an ideal can take quadratic time, so longer programs are left as they are.
const LONGEST_IDEAL: usize = 2_000;
const LONGEST_CHAIN: usize = 64;

impl FloatProgram {
    /// The same steps over the reals, unless one of them has no such counterpart.
    fn ideal(&self, dag: &mut Dag, inputs: &[NodeId]) -> Option<NodeId> {
        let mut factors = FxHashMap::<usize, Vec<NodeId>>::default();
        let mut nodes: Vec<NodeId> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            nodes.push(match &step.source {
                Source::Input { index, .. } => inputs[*index],
                Source::Free(_) => return None,
                Source::Literal { exact, .. } => dag.constant(exact.clone()?),
                Source::Apply(operation, places) => {
                    let [a, b, c] = places.map(|place| nodes[place]);
                    match operation {
                        Operation::Convert => a,
                        Operation::Negate => dag.negate(a),
                        Operation::Abs => dag.apply(Function::Abs, a),
                        Operation::Sqrt => dag.apply(Function::Sqrt, a),
                        Operation::Add => dag.add(a, b),
                        Operation::Subtract => dag.subtract(a, b),
                        Operation::Multiply | Operation::Square => {
                            // A model multiplies a whole chain at once, and then no constant goes into a sum.
                            let of = |place: usize| {
                                factors
                                    .get(&place)
                                    .cloned()
                                    .unwrap_or_else(|| vec![nodes[place]])
                            };
                            let chain = [of(places[0]), of(places[1])].concat();
                            let product = dag.product(chain.iter().copied());
                            factors.extend(
                                (chain.len() <= LONGEST_CHAIN).then_some((nodes.len(), chain)),
                            );
                            product
                        }

                        Operation::Divide => dag.divide(a, b),
                        Operation::Min => dag.min(a, b),
                        Operation::Max => dag.max(a, b),
                        Operation::Fma => {
                            let product = dag.multiply(a, b);
                            dag.add(product, c)
                        }
                        Operation::Whole(Mode::Down) => dag.apply(Function::Floor, a),
                        Operation::Whole(Mode::Up) => dag.apply(Function::Ceiling, a),
                        Operation::Call(Routine::Function(function), _) => dag.apply(*function, a),
                        Operation::Call(Routine::Power, _) if dag.as_constant(b).is_some() => {
                            dag.power(a, b)
                        }
                        _ => return None,
                    }
                }
            });
        }
        nodes.pop()
    }

    pub(super) fn ideal_value(&self, inputs: &[Rational]) -> Option<Rational> {
        let mut dag = Dag::new();
        let inputs: Vec<NodeId> = inputs
            .iter()
            .map(|input| dag.constant(input.clone()))
            .collect();
        let ideal = self.ideal(&mut dag, &inputs)?;
        dag.as_constant(ideal).cloned()
    }
}

impl Dag {
    /// Replaces each computation among the sorted terms of a sum whose whole ideal is subtracted
    /// there too, and that ideal, by the computation's round-off.
    pub(in crate::ir) fn isolate_round_off(
        &mut self,
        constant: &mut Rational,
        terms: &mut Vec<Term>,
    ) {
        let is_computation = |term: &&Term| {
            matches!(self.node(term.node), Node::Float(program, _)
                if program.output == Output::Value && program.steps.len() <= LONGEST_IDEAL)
        };
        let computations: Vec<Term> = terms.iter().filter(is_computation).cloned().collect();
        for computation in computations {
            let Node::Float(program, inputs) = self.node(computation.node).clone() else {
                continue;
            };
            let holds = |wanted: &Term| {
                terms
                    .binary_search_by_key(&wanted.node, |term| term.node)
                    .is_ok_and(|place| terms[place] == *wanted)
            };
            if terms.len() < 2 || !holds(&computation) {
                continue;
            }
            let Some(ideal) = program.ideal(self, &inputs) else {
                continue;
            };
            let opposite = self.scale(-computation.coefficient.clone(), ideal);
            let (offset, parts) = match self.node(opposite) {
                Node::Constant(_) => continue,
                Node::Sum { constant, terms } => (constant.clone(), terms.to_vec()),
                _ => (
                    Rational::ZERO,
                    vec![Term {
                        coefficient: Rational::ONE,
                        node: opposite,
                    }],
                ),
            };
            if !parts.iter().all(holds) {
                continue;
            }
            terms.retain(|term| *term != computation && !parts.contains(term));
            *constant -= offset;
            let node = self.float(Arc::new(program.with_output(Output::RoundOff)), inputs);
            match terms.binary_search_by_key(&node, |term| term.node) {
                Ok(place) => terms[place].coefficient += computation.coefficient,
                Err(place) => match self.as_constant(node) {
                    Some(value) => *constant += computation.coefficient * value,
                    None => terms.insert(
                        place,
                        Term {
                            node,
                            ..computation
                        },
                    ),
                },
            }
        }
    }
}
