//! A problem as a labelled graph that says how signs pass through each operation, so that
//! `(x - y)**2` is the same as `(y - x)**2`, and `f == 0` as `-f == 0`.

use dashu_base::{Abs, Sign};
use rustc_hash::FxHashMap;

use super::Symmetry;
use crate::interval::{Function, Interval, Rational};
use crate::ir::{Constraint, Dag, FloatProgram, Kind, Node, NodeId, Problem, Relation};

/// What negating an operand does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parity {
    /// The operand is a term: negating all of them negates the result.
    Term,
    /// It negates the result.
    Odd,
    /// Nothing.
    Even,
    /// Something else.
    Rigid,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub child: u32,
    /// Operands with the same label may change places.
    pub label: u32,
    pub negated: bool,
    pub parity: Parity,
}

pub struct Vertex {
    pub label: u32,
    pub edges: Vec<Edge>,
}

/// What a root of the graph stands for.
#[derive(Clone, Copy)]
pub enum Role {
    Constraint(usize),
    Objective(NodeId),
    Bound,
}

/// The variables are the first vertices, and children come before their parents.
pub struct Graph {
    pub vertices: Vec<Vertex>,
    pub domains: Vec<(Kind, Interval)>,
    /// The constraints, then the objective, then the exact bounds.
    pub roots: Vec<(usize, Role)>,
    /// The number of vertices and edges.
    pub size: usize,
}

#[derive(PartialEq, Eq, Hash)]
enum Label<'a> {
    Magnitude(Rational),
    Leaf(NodeId),
    Operation(std::mem::Discriminant<Node>),
    Function(Function),
    Float(&'a FloatProgram),
    Forall(&'a crate::ir::Forall),
    Relation(Relation),
    Sum,
    Objective,
    Bound,
}

/// A vertex, and whether it is negated.
type Signed = (u32, bool);

struct Builder<'a> {
    dag: &'a Dag,
    vertices: Vec<Vertex>,
    labels: FxHashMap<Label<'a>, u32>,
    placed: Vec<Signed>,
    uses: Vec<u32>,
    one: Signed,
}

impl Graph {
    pub fn new(problem: &Problem) -> Graph {
        let dag = &problem.dag;
        let variables = problem.variables.len();
        let leaf = |_| Vertex {
            label: 0,
            edges: Vec::new(),
        };
        let mut builder = Builder {
            dag,
            vertices: (0..=variables).map(leaf).collect(),
            labels: FxHashMap::default(),
            placed: vec![(0, false); dag.size()],
            uses: vec![0; dag.size()],
            one: (variables as u32, false),
        };
        let expressions = problem.conditions().map(|condition| condition.expression);
        expressions
            .chain(problem.objective)
            .for_each(|root| builder.uses[root.index()] += 1);
        let ids = || (0..dag.size() as u32).map(NodeId);
        for id in ids().rev() {
            if builder.uses[id.index()] > 0 {
                dag.node(id)
                    .for_each_child(|child| builder.uses[child.index()] += 1);
            }
        }
        for id in ids() {
            if builder.uses[id.index()] > 0 {
                builder.placed[id.index()] = builder.place(id);
            }
        }
        // Dividing is too slow for every run, but a true claim must not fail for a mere factor.
        let rescale = !problem.symmetries.is_empty();
        let mut roots = Vec::new();
        for (index, &constraint) in problem.constraints.iter().enumerate() {
            roots.push((
                builder.constraint(constraint, rescale).0 as usize,
                Role::Constraint(index),
            ));
        }
        if let Some(objective) = problem.objective {
            let edge = builder.edge(objective, 0, Parity::Rigid);
            roots.push((
                builder.add(Label::Objective, vec![edge]).0 as usize,
                Role::Objective(objective),
            ));
        }
        for bound in &problem.exact_bounds {
            let edge = builder.edge(bound.expression, bound.relation as u32, Parity::Rigid);
            roots.push((
                builder.add(Label::Bound, vec![edge]).0 as usize,
                Role::Bound,
            ));
        }
        let vertices = builder.vertices;
        Graph {
            size: vertices.iter().map(|vertex| 1 + vertex.edges.len()).sum(),
            vertices,
            domains: problem
                .variables
                .iter()
                .map(|variable| (variable.kind, variable.domain))
                .collect(),
            roots,
        }
    }

    pub fn keeps_domains(&self, symmetry: &Symmetry) -> bool {
        let mut pairs = self.domains.iter().zip(symmetry.images());
        pairs.all(|(&(kind, domain), image)| {
            self.domains[image.variable()] == (kind, image.signed(domain))
        })
    }
}

impl<'a> Builder<'a> {
    fn label(&mut self, label: Label<'a>) -> u32 {
        let fresh = self.labels.len() as u32 + 1;
        *self.labels.entry(label).or_insert(fresh)
    }

    fn add(&mut self, label: Label<'a>, edges: Vec<Edge>) -> Signed {
        let label = self.label(label);
        self.vertices.push(Vertex { label, edges });
        (self.vertices.len() as u32 - 1, false)
    }

    fn edge(&self, child: NodeId, label: u32, parity: Parity) -> Edge {
        let (child, negated) = self.placed[child.index()];
        Edge {
            child,
            label,
            negated,
            parity,
        }
    }

    fn sum(&mut self, terms: impl Iterator<Item = (Rational, Signed)>) -> Signed {
        let term = |(coefficient, (child, negated)): (Rational, Signed)| Edge {
            child,
            negated: negated != (coefficient.sign() == Sign::Negative),
            // A term that is kept only for its domain has no sign.
            parity: if coefficient.is_zero() {
                Parity::Even
            } else {
                Parity::Term
            },
            label: match coefficient.abs() {
                size if size.is_one() => 0,
                size => self.label(Label::Magnitude(size)),
            },
        };
        let edges: Vec<Edge> = terms.map(term).collect();
        match edges[..] {
            [
                Edge {
                    child,
                    label: 0,
                    negated,
                    ..
                },
            ] => (child, negated),
            _ => self.add(Label::Sum, edges),
        }
    }

    fn terms(&self, id: NodeId) -> Vec<(Rational, Signed)> {
        match self.dag.node(id) {
            Node::Constant(value) => vec![(value.clone(), self.one)],
            Node::Sum { constant, terms } => {
                let terms = terms
                    .iter()
                    .map(|term| (term.coefficient.clone(), self.placed[term.node.index()]));
                terms
                    .chain((!constant.is_zero()).then(|| (constant.clone(), self.one)))
                    .collect()
            }
            _ => vec![(Rational::ONE, self.placed[id.index()])],
        }
    }

    fn constraint(&mut self, constraint: Constraint, rescale: bool) -> Signed {
        let Constraint {
            expression,
            relation,
        } = constraint;
        let parity = match relation {
            Relation::Equal | Relation::Unequal => Parity::Even,
            Relation::AtMost | Relation::Below => Parity::Rigid,
        };
        let mut edge = self.edge(expression, 0, parity);
        if rescale {
            let terms = self.terms(expression);
            let largest = terms
                .iter()
                .map(|(coefficient, _)| coefficient.clone().abs())
                .max();
            if let Some(largest) = largest.filter(|largest| !largest.is_zero() && !largest.is_one())
            {
                let scaled = terms
                    .into_iter()
                    .map(|(coefficient, term)| (coefficient / &largest, term));
                (edge.child, edge.negated) = self.sum(scaled);
            }
        }
        self.add(Label::Relation(relation), vec![edge])
    }

    fn place(&mut self, id: NodeId) -> Signed {
        let node = self.dag.node(id);
        let operation = Label::Operation(std::mem::discriminant(node));
        let in_order = |this: &Self, operands: &[NodeId], parity| {
            let edges = (0..)
                .zip(operands)
                .map(|(place, &operand)| this.edge(operand, place, parity));
            edges.collect()
        };
        let (label, edges) = match node {
            Node::Variable(variable) => return (variable.0, false),
            Node::Constant(_) | Node::Sum { .. } => return self.sum(self.terms(id).into_iter()),
            Node::Truth(constraint) => return self.constraint(*constraint, false),
            Node::Pi | Node::Enclosure { .. } => (Label::Leaf(id), Vec::new()),
            Node::Product(factors) => {
                let parity = |power: u32| {
                    if power % 2 == 1 {
                        Parity::Odd
                    } else {
                        Parity::Even
                    }
                };
                let edges = factors
                    .iter()
                    .map(|factor| self.edge(factor.node, factor.power, parity(factor.power)));
                (operation, edges.collect())
            }
            Node::Quotient(a, b) => (operation, in_order(self, &[*a, *b], Parity::Odd)),
            Node::Power(a, b) | Node::Atan2(a, b) => {
                (operation, in_order(self, &[*a, *b], Parity::Rigid))
            }
            Node::Apply(function, a) => (
                Label::Function(*function),
                in_order(self, &[*a], parity(*function)),
            ),
            Node::Forall(forall, inputs) => {
                (Label::Forall(forall), in_order(self, inputs, Parity::Rigid))
            }
            Node::Float(program, inputs) => {
                (Label::Float(program), in_order(self, inputs, Parity::Rigid))
            }
            Node::Min(a, b) | Node::Max(a, b) => {
                let (mut long, mut short) = (self.operands(node, *a), self.operands(node, *b));
                if long.len() < short.len() {
                    std::mem::swap(&mut long, &mut short);
                }
                long.append(&mut short);
                (operation, long)
            }
        };
        self.add(label, edges)
    }

    /// A minimum takes over the operands of a minimum that nothing else uses, and likewise a maximum.
    fn operands(&mut self, parent: &Node, child: NodeId) -> Vec<Edge> {
        let edge = self.edge(child, 0, Parity::Rigid);
        let alike = std::mem::discriminant(parent) == std::mem::discriminant(self.dag.node(child));
        if alike && self.uses[child.index()] == 1 {
            return std::mem::take(&mut self.vertices[edge.child as usize].edges);
        }
        vec![edge]
    }
}

fn parity(function: Function) -> Parity {
    match function.parity() {
        crate::interval::Parity::Odd => Parity::Odd,
        crate::interval::Parity::Even => Parity::Even,
        crate::interval::Parity::Neither => Parity::Rigid,
    }
}
