//! Version 1 of a lowered relation. As in `payload`, the order of fields and variants is the format.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::fraction::Fraction;
use super::payload::to_bytes;
use crate::engine::{Bound, Relation, Statement};
use crate::interval::{Format, Function};
use crate::ir::{self, Constraint, Dag, Factor, Kind, Node, NodeId, Term, VarId};

/// Kinds and relations are stored as their places here.
const KINDS: [Kind; 4] = [
    Kind::Real,
    Kind::Integer,
    Kind::Float(Format::Single),
    Kind::Float(Format::Double),
];
const RELATIONS: [ir::Relation; 4] = [
    ir::Relation::Equal,
    ir::Relation::Unequal,
    ir::Relation::AtMost,
    ir::Relation::Below,
];

/// The highest power of a factor that a DAG makes.
const MAX_POWER: u32 = 1 << 20;

#[derive(Serialize, Deserialize)]
struct Packed {
    /// Each names its children by their places, which come before its own.
    nodes: Vec<PackedNode>,
    statements: Vec<PackedStatement>,
}

#[derive(Serialize, Deserialize)]
enum PackedNode {
    Constant(Fraction),
    Pi,
    Variable(u32),
    Sum(Fraction, Vec<(Fraction, u32)>),
    Product(Vec<(u32, u32)>),
    Quotient(u32, u32),
    Power(u32, u32),
    Apply(String, u32),
    Atan2(u32, u32),
    Min(u32, u32),
    Max(u32, u32),
    Truth(u32, usize),
}

#[derive(Serialize, Deserialize)]
enum PackedStatement {
    /// Variables, their kind, and each bound with whether it is an upper one.
    Declare(Vec<u32>, usize, Vec<(u32, bool)>),
    Post(Vec<u32>, u32, usize),
    Symmetric(Vec<Vec<u32>>),
}

fn place_in<T: PartialEq>(table: &[T], item: T) -> Option<usize> {
    table.iter().position(|other| *other == item)
}

/// `None` for a relation with a node that the format lacks: its clause alone then stands for it.
pub fn encode(relation: &Relation) -> Option<Vec<u8>> {
    let roots = relation
        .statements
        .iter()
        .flat_map(|statement| match statement {
            Statement::Declare(_, _, bounds) => bounds.iter().map(|bound| bound.limit).collect(),
            Statement::Post(_, constraint) => vec![constraint.expression],
            Statement::Symmetric(_) => Vec::new(),
        });
    let ids = relation.dag.reachable(roots);
    let places: FxHashMap<NodeId, u32> = ids.iter().copied().zip(0..).collect();
    let numbers = |variables: &Vec<VarId>| variables.iter().map(|variable| variable.0).collect();
    let statements = relation.statements.iter().map(|statement| {
        Some(match statement {
            Statement::Declare(variables, kind, bounds) => PackedStatement::Declare(
                numbers(variables),
                place_in(&KINDS, *kind)?,
                bounds
                    .iter()
                    .map(|bound| (places[&bound.limit], bound.is_upper))
                    .collect(),
            ),
            Statement::Post(variables, constraint) => PackedStatement::Post(
                numbers(variables),
                places[&constraint.expression],
                place_in(&RELATIONS, constraint.relation)?,
            ),
            Statement::Symmetric(cycles) => {
                PackedStatement::Symmetric(cycles.iter().map(numbers).collect())
            }
        })
    });
    let nodes = ids
        .iter()
        .map(|&id| pack(relation.dag.node(id), &places))
        .collect::<Option<_>>()?;
    Some(to_bytes(&Packed {
        nodes,
        statements: statements.collect::<Option<_>>()?,
    }))
}

fn pack(node: &Node, places: &FxHashMap<NodeId, u32>) -> Option<PackedNode> {
    Some(match node {
        Node::Constant(value) => PackedNode::Constant(Fraction(value.clone())),
        Node::Pi => PackedNode::Pi,
        Node::Variable(variable) => PackedNode::Variable(variable.0),
        Node::Sum { constant, terms } => PackedNode::Sum(
            Fraction(constant.clone()),
            terms
                .iter()
                .map(|term| (Fraction(term.coefficient.clone()), places[&term.node]))
                .collect(),
        ),
        Node::Product(factors) => PackedNode::Product(
            factors
                .iter()
                .map(|factor| (places[&factor.node], factor.power))
                .collect(),
        ),
        Node::Quotient(a, b) => PackedNode::Quotient(places[a], places[b]),
        Node::Power(a, b) => PackedNode::Power(places[a], places[b]),
        Node::Apply(function, a) => PackedNode::Apply(function.name().to_owned(), places[a]),
        Node::Atan2(a, b) => PackedNode::Atan2(places[a], places[b]),
        Node::Min(a, b) => PackedNode::Min(places[a], places[b]),
        Node::Max(a, b) => PackedNode::Max(places[a], places[b]),
        Node::Truth(constraint) => PackedNode::Truth(
            places[&constraint.expression],
            place_in(&RELATIONS, constraint.relation)?,
        ),
        _ => return None,
    })
}

/// `None` if the bytes are no valid relation.
pub fn decode(bytes: &[u8]) -> Option<Relation> {
    let packed: Packed = postcard::from_bytes(bytes).ok()?;
    let (mut dag, mut ids) = (Dag::new(), Vec::new());
    for node in packed.nodes {
        let node = unpack(node, &ids)?;
        ids.push(dag.rebuild(&node, |child| child));
    }
    let node = |place: u32| ids.get(place as usize).copied();
    let mut used = 0;
    let mut variables = |numbers: Vec<u32>| {
        used = numbers
            .iter()
            .fold(used, |used, &number| used.max(number as usize + 1));
        numbers.into_iter().map(VarId).collect::<Vec<_>>()
    };
    let statements = packed.statements.into_iter().map(|statement| {
        Some(match statement {
            PackedStatement::Declare(numbers, kind, bounds) => {
                let bound = |(place, is_upper)| {
                    Some(Bound {
                        limit: node(place).filter(|&limit| dag.fixed(limit).is_some())?,
                        is_upper,
                    })
                };
                Statement::Declare(
                    variables(numbers),
                    *KINDS.get(kind)?,
                    bounds.into_iter().map(bound).collect::<Option<_>>()?,
                )
            }
            PackedStatement::Post(numbers, place, relation) => {
                let (named, expression) = (variables(numbers), node(place)?);
                let mut sorted = named.clone();
                sorted.sort_unstable();
                dag.variables(expression)
                    .iter()
                    .all(|variable| sorted.binary_search(variable).is_ok())
                    .then_some(())?;
                Statement::Post(
                    named,
                    Constraint {
                        expression,
                        relation: *RELATIONS.get(relation)?,
                    },
                )
            }
            PackedStatement::Symmetric(cycles) => {
                Statement::Symmetric(cycles.into_iter().map(&mut variables).collect())
            }
        })
    });
    let statements = statements.collect::<Option<_>>()?;
    (used <= Relation::MAX_VARIABLES).then_some(Relation {
        dag,
        variables: used,
        statements,
    })
}

fn unpack(node: PackedNode, ids: &[NodeId]) -> Option<Node> {
    let id = |place: u32| ids.get(place as usize).copied();
    Some(match node {
        PackedNode::Constant(value) => Node::Constant(value.0),
        PackedNode::Pi => Node::Pi,
        PackedNode::Variable(number) => Node::Variable(VarId(number)),
        PackedNode::Sum(constant, terms) => Node::Sum {
            constant: constant.0,
            terms: terms
                .into_iter()
                .map(|(coefficient, place)| {
                    Some(Term {
                        coefficient: coefficient.0,
                        node: id(place)?,
                    })
                })
                .collect::<Option<_>>()?,
        },
        PackedNode::Product(factors) => Node::Product(
            factors
                .into_iter()
                .map(|(place, power)| {
                    Some(Factor {
                        node: id(place)?,
                        power,
                    })
                    .filter(|_| (1..=MAX_POWER).contains(&power))
                })
                .collect::<Option<_>>()?,
        ),
        PackedNode::Quotient(a, b) => Node::Quotient(id(a)?, id(b)?),
        PackedNode::Power(a, b) => Node::Power(id(a)?, id(b)?),
        PackedNode::Apply(name, a) => Node::Apply(Function::from_name(&name)?, id(a)?),
        PackedNode::Atan2(a, b) => Node::Atan2(id(a)?, id(b)?),
        PackedNode::Min(a, b) => Node::Min(id(a)?, id(b)?),
        PackedNode::Max(a, b) => Node::Max(id(a)?, id(b)?),
        PackedNode::Truth(place, relation) => Node::Truth(Constraint {
            expression: id(place)?,
            relation: *RELATIONS.get(relation)?,
        }),
    })
}
