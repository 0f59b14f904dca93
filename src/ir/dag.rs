//! The deduplicating arena of nodes, and walks over it. No walk recurses, so depth is no limit.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Constraint, Factor, Image, Node, NodeId, VarId};
use crate::interval::{Interval, Rational};
use crate::runtime::poll;

/// About how many nanoseconds a pass spends on each node and each child that it makes or visits.
const PART_WORK: usize = 100;

#[derive(Clone, Debug, Default)]
pub struct Dag {
    nodes: IndexSet<Node, FxBuildHasher>,
    facts: Vec<Facts>,
}

/// What holds of a node whatever its variables are.
#[derive(Clone, Copy, Debug)]
struct Facts {
    image: Image,
    ground: bool,
}

impl Dag {
    pub fn new() -> Dag {
        Dag::default()
    }

    /// The number of nodes, which bounds every id.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.nodes.iter()
    }

    /// Forgets the nodes made since the DAG had this size.
    pub fn truncate(&mut self, size: usize) {
        self.nodes.truncate(size);
        self.facts.truncate(size);
    }

    pub(super) fn intern(&mut self, node: Node) -> NodeId {
        poll(PART_WORK * (1 + node.arity()));
        let (index, new) = self.nodes.insert_full(node);
        if new {
            let node = &self.nodes[index];
            let mut ground = !matches!(node, Node::Variable(_));
            node.for_each_child(|child| ground &= self.facts[child.index()].ground);
            let image = node.image(
                |child| self.facts[child.index()].image,
                |_| Interval::ENTIRE,
            );
            self.facts.push(Facts { image, ground });
        }
        NodeId(index as u32)
    }

    /// The node's image over all real values of its variables.
    pub fn image(&self, id: NodeId) -> Image {
        self.facts[id.index()].image
    }

    /// Whether the node is defined for all values of its variables.
    pub fn is_total(&self, id: NodeId) -> bool {
        self.image(id).defined
    }

    /// Whether no variable occurs in the node.
    pub fn is_ground(&self, id: NodeId) -> bool {
        self.facts[id.index()].ground
    }

    /// The enclosure of a node that has no variable and is proved to be defined.
    pub fn fixed(&self, id: NodeId) -> Option<Interval> {
        let Facts { image, ground } = self.facts[id.index()];
        (ground && image.defined).then_some(image.range)
    }

    pub fn as_constant(&self, id: NodeId) -> Option<&Rational> {
        match self.node(id) {
            Node::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// The node as a constant and terms, of which there may be one.
    pub fn as_sum(&self, id: NodeId) -> (Rational, Vec<(Rational, NodeId)>) {
        match self.node(id) {
            Node::Sum { constant, terms } => (
                constant.clone(),
                terms
                    .iter()
                    .map(|term| (term.coefficient.clone(), term.node))
                    .collect(),
            ),
            _ => (Rational::ZERO, vec![(Rational::ONE, id)]),
        }
    }

    /// The node as a product, which may have one factor.
    pub fn factors(&self, node: NodeId) -> Vec<Factor> {
        match self.node(node) {
            Node::Product(factors) => factors.to_vec(),
            _ => vec![Factor { node, power: 1 }],
        }
    }

    pub fn as_variable(&self, id: NodeId) -> Option<VarId> {
        match self.node(id) {
            Node::Variable(variable) => Some(*variable),
            _ => None,
        }
    }

    /// The constraint's truth, if it is the same for all values of its variables and can be told.
    /// Import a constraint with numbers for its variables and ask this, to evaluate it exactly.
    pub fn decide(&self, constraint: Constraint) -> Option<bool> {
        match self.as_constant(constraint.expression) {
            Some(value) => Some(constraint.relation.holds(value)),
            None => self
                .image(constraint.expression)
                .decide(constraint.relation),
        }
    }

    /// The roots and all nodes below them, children first.
    pub fn reachable(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        let mut seen = FxHashSet::default();
        let mut found: Vec<NodeId> = roots
            .into_iter()
            .filter(|&root| seen.insert(root))
            .collect();
        let mut next = 0;
        while let Some(&id) = found.get(next) {
            next += 1;
            poll(PART_WORK * (1 + self.node(id).arity()));
            self.node(id).for_each_child(|child| {
                if seen.insert(child) {
                    found.push(child);
                }
            });
        }
        found.sort_unstable();
        found
    }

    /// The variables that occur in `root`, in increasing order.
    pub fn variables(&self, root: NodeId) -> Vec<VarId> {
        let nodes = self.reachable([root]);
        let mut variables: Vec<VarId> = nodes
            .iter()
            .filter_map(|&id| self.as_variable(id))
            .collect();
        variables.sort_unstable();
        variables
    }

    /// The images over a box of the roots and of all nodes below them. Hot loops use a kernel.
    pub fn images(
        &self,
        roots: impl IntoIterator<Item = NodeId>,
        side: impl Fn(VarId) -> Interval,
    ) -> FxHashMap<NodeId, Image> {
        let mut images = FxHashMap::default();
        for id in self.reachable(roots) {
            let image = self.node(id).image(|child| images[&child], &side);
            images.insert(id, image);
        }
        images
    }

    /// Copies `roots` from another DAG, putting an expression of this one for each variable.
    pub fn import(
        &mut self,
        source: &Dag,
        roots: &[NodeId],
        mut replace: impl FnMut(&mut Dag, VarId) -> NodeId,
    ) -> Vec<NodeId> {
        let mut copies = FxHashMap::default();
        for id in source.reachable(roots.iter().copied()) {
            let copy = match source.node(id) {
                Node::Variable(variable) => replace(self, *variable),
                node => self.rebuild(node, |child| copies[&child]),
            };
            copies.insert(id, copy);
        }
        roots.iter().map(|root| copies[root]).collect()
    }

    /// Rebuilds `roots` with every node for which `replace` gives another put in its place.
    pub fn substitute(
        &mut self,
        roots: &[NodeId],
        mut replace: impl FnMut(&mut Dag, NodeId) -> Option<NodeId>,
    ) -> Vec<NodeId> {
        let mut copies = FxHashMap::default();
        for id in self.reachable(roots.iter().copied()) {
            let copy = replace(self, id).unwrap_or_else(|| {
                let mut changed = false;
                self.node(id)
                    .for_each_child(|child| changed |= copies[&child] != child);
                if changed {
                    self.rebuild(&self.node(id).clone(), |child| copies[&child])
                } else {
                    id
                }
            });
            copies.insert(id, copy);
        }
        roots.iter().map(|root| copies[root]).collect()
    }

    /// Rebuilds `roots` from the leaves up. `replace` is shown each node, and its copy over the
    /// children's replacements.
    pub fn rewrite(
        &mut self,
        roots: &[NodeId],
        mut replace: impl FnMut(&mut Dag, NodeId, NodeId) -> Option<NodeId>,
    ) -> Vec<NodeId> {
        let mut replaced: FxHashMap<NodeId, NodeId> = FxHashMap::default();
        for id in self.reachable(roots.iter().copied()) {
            let mut has_changed = false;
            (self.node(id)).for_each_child(|child| has_changed |= replaced.contains_key(&child));
            let copy = match has_changed {
                true => self.rebuild(&self.node(id).clone(), |child| {
                    *replaced.get(&child).unwrap_or(&child)
                }),
                false => id,
            };
            let copy = replace(self, id, copy).unwrap_or(copy);
            replaced.extend((copy != id).then_some((id, copy)));
        }
        roots
            .iter()
            .map(|root| *replaced.get(root).unwrap_or(root))
            .collect()
    }
}
