//! The order in which an expression's nodes go on its tape. It depends on their shapes and not on
//! their variables, so that like expressions share a tape.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::interval::Rational;
use crate::ir::{Dag, Node, NodeId, Term};

pub struct Order<'a> {
    dag: &'a Dag,
    root: NodeId,
    is_input: fn(&Node) -> bool,
    /// A hash of each node that ignores which variables it has.
    shapes: FxHashMap<NodeId, u64>,
}

/// The inputs of a relation's tape. Relations inside it are left to the outer tape, which holds each
/// once, however many others use it.
pub fn is_test_input(node: &Node) -> bool {
    matches!(node, Node::Variable(_) | Node::Truth(_))
}

/// The inputs that lie below `root`, with none between.
fn inputs_below(dag: &Dag, root: NodeId, is_input: fn(&Node) -> bool) -> Vec<NodeId> {
    let (mut inputs, mut stack, mut seen) = (Vec::new(), vec![root], FxHashSet::default());
    while let Some(id) = stack.pop() {
        match dag.node(id) {
            _ if !seen.insert(id) => {}
            node if is_input(node) => inputs.push(id),
            node => node.for_each_child(|child| stack.push(child)),
        }
    }
    inputs
}

impl<'a> Order<'a> {
    pub fn new(dag: &'a Dag, root: NodeId, is_input: fn(&Node) -> bool) -> Order<'a> {
        let mut shapes = FxHashMap::default();
        for id in dag.reachable([root]) {
            let node = dag.node(id);
            let mut children = 0_u64;
            node.for_each_child(|child| children = children.wrapping_add(shapes[&child]));
            let detail = match node {
                Node::Apply(function, _) => *function as u64,
                Node::Product(factors) => factors
                    .iter()
                    .map(|factor| u64::from(factor.power).pow(2))
                    .sum(),
                _ => 0,
            };
            shapes.insert(
                id,
                FxBuildHasher.hash_one((std::mem::discriminant(node), detail, children)),
            );
        }
        Order {
            dag,
            root,
            is_input,
            shapes,
        }
    }

    pub fn sorted<'t>(&self, terms: &'t [Term]) -> Vec<&'t Term> {
        let mut sorted: Vec<&Term> = terms.iter().collect();
        sorted.sort_by_cached_key(|Term { coefficient, node }| {
            let unit = coefficient.is_one() || *coefficient == Rational::NEG_ONE;
            (self.shapes[node], unit, *coefficient < Rational::ZERO)
        });
        sorted
    }

    /// The nodes that need a slot, children first.
    pub fn nodes(&self) -> Vec<NodeId> {
        let (mut order, mut seen) = (Vec::new(), FxHashSet::default());
        let mut stack = vec![(self.root, false)];
        while let Some((id, expanded)) = stack.pop() {
            if expanded {
                order.push(id);
            } else if seen.insert(id) {
                stack.push((id, true));
                stack.extend(
                    self.operands(id)
                        .into_iter()
                        .rev()
                        .map(|operand| (operand, false)),
                );
            }
        }
        order
    }

    fn operands(&self, id: NodeId) -> Vec<NodeId> {
        let mut operands = Vec::new();
        match self.dag.node(id) {
            node if (self.is_input)(node) || self.dag.fixed(id).is_some() => {}
            Node::Truth(constraint) => {
                return inputs_below(self.dag, constraint.expression, is_test_input);
            }
            Node::Sum { terms, .. } => {
                let nodes = self.sorted(terms).into_iter().map(|term| term.node);
                operands.extend(nodes.filter(|&node| self.dag.fixed(node).is_none()));
            }
            node => node.for_each_child(|child| operands.push(child)),
        }
        operands
    }
}
