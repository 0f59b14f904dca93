//! What a problem's constraints say of each of its subexpressions, over a box.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Form, Ranges, Slot};
use crate::interval::{Empty, Interval};
use crate::ir::{Dag, Node, NodeId, Problem};

#[derive(Clone)]
pub struct NodeRanges {
    form: Arc<Form>,
    slots: Arc<FxHashMap<NodeId, Slot>>,
    /// The nodes that are defined at every solution, children first.
    pub required: Arc<[NodeId]>,
    ranges: Ranges,
}

impl NodeRanges {
    pub fn new(problem: &Problem) -> NodeRanges {
        let (form, slots) = Form::unfused(problem);
        let roots = problem.constraints.iter().map(|c| c.expression);
        let (nodes, mut required) = (problem.dag.reachable(roots.clone()), Vec::new());
        let mut is_required: rustc_hash::FxHashSet<NodeId> = roots.collect();
        for id in nodes.into_iter().rev().filter(|id| slots.contains_key(id)) {
            let node = problem.dag.node(id);
            if is_required.contains(&id) {
                required.push(id);
                if !matches!(node, Node::Truth(_) | Node::Float(..)) {
                    node.for_each_child(|child| _ = is_required.insert(child));
                }
            }
        }
        required.reverse();
        NodeRanges {
            form: Arc::new(form),
            slots: Arc::new(slots),
            required: required.into(),
            ranges: Ranges::default(),
        }
    }

    /// About how many nanoseconds each of the next two takes.
    pub fn cost(&self) -> u64 {
        self.form.cost
    }

    /// Takes each node's values over the box.
    pub fn evaluate(&mut self, sides: &[Interval]) -> Result<(), Empty> {
        self.ranges
            .evaluate(&self.form, &sides[..self.form.variables])
    }

    /// Narrows those to its values at solutions.
    pub fn project(&mut self) -> Result<(), Empty> {
        self.ranges.project_all(&self.form)
    }

    pub fn of(&self, dag: &Dag, id: NodeId) -> Interval {
        (self.slots.get(&id)).map_or_else(|| dag.image(id).range, |&slot| self.ranges.of[slot])
    }
}
