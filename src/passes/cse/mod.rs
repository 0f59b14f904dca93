//! I-CSE (Araya, Neveu and Trombettoni): common subexpressions become auxiliary variables, so that
//! what one constraint learns about them reaches the others.
//!
//! The expressions are first regrouped around the common parts of their sums and products, where a
//! group may have several forms. Then each piece that is used twice and can prune, or that has
//! several forms, gets a variable. Nothing inside a relation used as a number is lifted out.

mod groups;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use self::groups::{Cover, Family, Group, normalise};
use crate::interval::{Function, Interval, Rational};
use crate::ir::{Constraint, Dag, Factor, Kind, Node, NodeId, Problem, Relation, VarId};

/// An equivalent problem, whose variables are the original ones and then the auxiliary ones.
pub struct Shared {
    pub problem: Problem,
    /// What each auxiliary variable stands for, in earlier variables, and its redundant forms.
    pub definitions: Vec<(NodeId, Vec<NodeId>)>,
}

/// A node of the source, or a normalised sum or product of a family.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Piece {
    Node(NodeId),
    Sum(usize),
    Product(usize),
}

struct Rewriter<'a> {
    source: &'a Dag,
    sums: Family,
    products: Family,
    /// The group that a source node is a multiple of, up to an added constant.
    groups: FxHashMap<NodeId, (Piece, Rational)>,
    covers: FxHashMap<Piece, Vec<Cover>>,
    uses: FxHashMap<Piece, u32>,
    built: FxHashMap<Piece, NodeId>,
    shared: Shared,
}

pub fn share(problem: &Problem) -> Shared {
    let target = Problem {
        variables: problem.variables.clone(),
        ..Problem::new()
    };
    let mut rewriter = Rewriter {
        source: &problem.dag,
        sums: Family::default(),
        products: Family::default(),
        groups: FxHashMap::default(),
        covers: FxHashMap::default(),
        uses: FxHashMap::default(),
        built: FxHashMap::default(),
        shared: Shared {
            problem: target,
            definitions: Vec::new(),
        },
    };
    let roots = || {
        problem
            .constraints
            .iter()
            .map(|constraint| constraint.expression)
    };
    for id in problem.dag.reachable(roots()) {
        rewriter.register(id);
    }
    let sums = rewriter.sums.groups.len();
    rewriter.sums.intersect();
    // So many linear parts are a dense matrix, which Newton and the relaxation do better on.
    (rewriter.sums).drop_dense(sums, |operand| {
        problem.dag.as_variable(operand.node).is_some()
    });
    rewriter.products.intersect();
    for piece in rewriter.count_uses(roots().map(Piece::Node).collect()) {
        let node = rewriter.build(piece);
        rewriter.built.insert(piece, node);
    }
    for constraint in &problem.constraints {
        let expression = rewriter.built[&Piece::Node(constraint.expression)];
        rewriter.shared.problem.constraints.push(Constraint {
            expression,
            ..*constraint
        });
    }
    rewriter.shared
}

impl Rewriter<'_> {
    fn register(&mut self, id: NodeId) {
        let entry = match self.source.node(id) {
            _ if self.source.is_ground(id) => return,
            Node::Sum { terms, .. } => {
                let varying = terms
                    .iter()
                    .filter(|term| self.varies(term.node, &term.coefficient));
                let mut group: Group = varying
                    .map(|term| {
                        (
                            Factor {
                                node: term.node,
                                power: 1,
                            },
                            term.coefficient.clone(),
                        )
                    })
                    .collect();
                if group.len() < 2 {
                    return;
                }
                let factor = normalise(&mut group);
                (Piece::Sum(self.sums.insert(group)), factor)
            }
            Node::Product(factors) if factors.len() > 1 && factors.is_sorted_by(|a, b| a < b) => {
                let group = factors
                    .iter()
                    .map(|&factor| (factor, Rational::ONE))
                    .collect();
                (Piece::Product(self.products.insert(group)), Rational::ONE)
            }
            _ => return,
        };
        self.groups.insert(id, entry);
    }

    fn varies(&self, node: NodeId, coefficient: &Rational) -> bool {
        !coefficient.is_zero() && !self.source.is_ground(node)
    }

    fn children(&mut self, piece: Piece) -> Vec<Piece> {
        let mut children = Vec::new();
        let (family, index, part): (&Family, usize, fn(usize) -> Piece) = match piece {
            Piece::Sum(index) => (&self.sums, index, Piece::Sum),
            Piece::Product(index) => (&self.products, index, Piece::Product),
            Piece::Node(id) => {
                match (self.source.node(id), self.groups.get(&id)) {
                    (Node::Truth(_), _) => {}
                    (Node::Sum { terms, .. }, Some((group, _))) => {
                        let fixed = terms
                            .iter()
                            .filter(|term| !self.varies(term.node, &term.coefficient));
                        children.extend(fixed.map(|term| Piece::Node(term.node)).chain([*group]));
                    }
                    (_, Some((group, _))) => children.push(*group),
                    (node, None) => node.for_each_child(|child| children.push(Piece::Node(child))),
                }
                return children;
            }
        };
        let covers = family.covers(index);
        for cover in &covers {
            children.extend(cover.parts.iter().map(|(index, _)| part(*index)));
            children.extend(
                cover
                    .rest
                    .iter()
                    .map(|(operand, _)| Piece::Node(operand.node)),
            );
        }
        self.covers.insert(piece, covers);
        children
    }

    /// Counts the parents of each piece, and gives the pieces children first.
    fn count_uses(&mut self, roots: Vec<Piece>) -> Vec<Piece> {
        let mut order = Vec::new();
        let mut stack: Vec<(Piece, bool)> =
            roots.into_iter().rev().map(|root| (root, false)).collect();
        while let Some((piece, expanded)) = stack.pop() {
            if expanded {
                order.push(piece);
                continue;
            }
            let uses = self.uses.entry(piece).or_default();
            *uses += 1;
            if *uses == 1 {
                stack.push((piece, true));
                stack.extend(
                    self.children(piece)
                        .into_iter()
                        .rev()
                        .map(|child| (child, false)),
                );
            }
        }
        order
    }

    fn build(&mut self, piece: Piece) -> NodeId {
        let mut forms: Vec<NodeId> = match piece {
            Piece::Node(id) => vec![self.build_node(id)],
            Piece::Sum(_) | Piece::Product(_) => {
                let covers = self.covers.remove(&piece).unwrap_or_default();
                covers
                    .iter()
                    .map(|cover| self.build_cover(piece, cover))
                    .collect()
            }
        };
        forms.dedup();
        let problem = &mut self.shared.problem;
        if forms.len() == 1 && (self.uses[&piece] < 2 || !can_prune(&problem.dag, forms[0])) {
            return forms[0];
        }
        let name = format!("_S{}", self.shared.definitions.len() + 1);
        let variable: VarId = problem.add_variable(name, Kind::Real, Interval::ENTIRE);
        let variable = problem.dag.variable(variable);
        self.shared
            .definitions
            .push((forms[0], forms[1..].to_vec()));
        for form in forms {
            let definition = problem.dag.compare(form, Relation::Equal, variable);
            problem.constraints.push(definition);
        }
        variable
    }

    fn build_node(&mut self, id: NodeId) -> NodeId {
        let built = |child: NodeId| self.built[&Piece::Node(child)];
        match (self.source.node(id), self.groups.get(&id)) {
            (Node::Truth(_), _) => {
                self.shared
                    .problem
                    .dag
                    .import(self.source, &[id], Dag::variable)[0]
            }
            (Node::Sum { constant, terms }, Some((group, factor))) => {
                let fixed = terms
                    .iter()
                    .filter(|term| !self.varies(term.node, &term.coefficient));
                let mut all: Vec<_> = fixed
                    .map(|term| (term.coefficient.clone(), built(term.node)))
                    .collect();
                let dag = &mut self.shared.problem.dag;
                all.extend([
                    (factor.clone(), self.built[group]),
                    (constant.clone(), dag.integer(1)),
                ]);
                dag.sum(all)
            }
            (_, Some((group, _))) => self.built[group],
            (node, None) => self.shared.problem.dag.rebuild(node, built),
        }
    }

    fn build_cover(&mut self, piece: Piece, cover: &Cover) -> NodeId {
        let (dag, built) = (&mut self.shared.problem.dag, &self.built);
        let operand = |factor: &Factor| built[&Piece::Node(factor.node)];
        if matches!(piece, Piece::Sum(_)) {
            let parts = cover
                .parts
                .iter()
                .map(|(part, factor)| (factor.clone(), built[&Piece::Sum(*part)]));
            dag.sum(
                parts.chain(
                    cover
                        .rest
                        .iter()
                        .map(|(factor, weight)| (weight.clone(), operand(factor))),
                ),
            )
        } else {
            let parts = cover.parts.iter().map(|(part, _)| Factor {
                node: built[&Piece::Product(*part)],
                power: 1,
            });
            dag.monomial(parts.chain(cover.rest.iter().map(|(factor, _)| Factor {
                node: operand(factor),
                ..*factor
            })))
        }
    }
}

/// Whether a variable for this node can hold something that the node's operands cannot. That is not
/// so for a continuous, monotonic function of one operand.
fn can_prune(dag: &Dag, id: NodeId) -> bool {
    !dag.is_ground(id)
        && match dag.node(id) {
            Node::Variable(_) => false,
            Node::Sum { terms, .. } => {
                terms
                    .iter()
                    .filter(|term| !dag.is_ground(term.node))
                    .count()
                    > 1
            }
            Node::Product(factors) => factors.len() > 1 || factors[0].power.is_multiple_of(2),
            Node::Apply(function, _) => {
                matches!(
                    function,
                    Function::Sin | Function::Cos | Function::Tan | Function::Cosh | Function::Abs
                )
            }
            _ => true,
        }
}
