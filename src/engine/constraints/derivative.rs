//! `derivative/3`, which turns a term into nodes and their derivative back into a term.

use rustc_hash::FxHashMap;

use super::lower::{Locals, Lowering};
use crate::engine::machine::{Machine, Success};
use crate::engine::term::Cell;
use crate::interval::Rational;
use crate::ir::{Dag, Node, NodeId, Relation, Term, VarId};
use crate::syntax::boxlog::{Atom, Constant};

pub fn derivative(machine: &mut Machine) -> Success {
    let (expression, variable) = (machine.argument(0), machine.argument(1));
    if !variable.is_variable() {
        let help = machine.heap.is_number(variable).then(|| {
            "if constraints have bound the variable, take the derivative before posting them"
                .to_owned()
        });
        return Err(machine.error("uninstantiation_error", &[], Some(variable), help));
    }
    let mut dag = Dag::new();
    let mut lowering = Lowering::new(machine, &mut dag, Some(Locals::from_iter([variable])));
    let root = match lowering.lower(expression, false) {
        Ok(root) => root,
        Err(signal) => return machine.expand_argument_or(signal, "derivative"),
    };
    let (locals, lowered) = (lowering.locals.unwrap_or_default(), lowering.nodes);
    let mut room = machine.memory_limit().saturating_sub(machine.heap.bytes()) / size_of::<Cell>();
    let slope = machine.within_limits(|_| dag.derivative_within(root, VarId(0), &mut room))?;
    if room == 0 {
        return Err(machine.out_of_memory());
    }
    let slope =
        slope.ok_or_else(|| machine.domain_error("differentiable_expression", expression))?;
    // A floating-point computation has no other way back than the term that it came from.
    let floats = lowered
        .into_iter()
        .filter_map(|(term, node)| Some((node?, term)))
        .filter(|&(node, _)| matches!(dag.node(node), Node::Float(..)));
    let mut terms: FxHashMap<NodeId, Cell> = floats.collect();
    for id in dag.reachable([slope]) {
        let before = machine.heap.cells.len();
        let term = raise(machine, dag.node(id), &terms, &|at| locals[at.index()])
            .or(terms.get(&id).copied());
        machine.reserve_cells(0)?;
        machine.pace(machine.heap.cells.len() - before)?;
        terms.insert(
            id,
            term.ok_or_else(|| machine.domain_error("differentiable_expression", expression))?,
        );
    }
    machine.give(2, terms[&slope])
}

/// The term of a node, given those of its children.
pub(super) fn raise(
    machine: &mut Machine,
    node: &Node,
    terms: &FxHashMap<NodeId, Cell>,
    variables: &dyn Fn(VarId) -> Cell,
) -> Option<Cell> {
    let (name, a, b) = match node {
        Node::Constant(value) => return Some(number(machine, value.clone())),
        Node::Pi => return Some(machine.atom("pi")),
        Node::Variable(variable) => return Some(variables(*variable)),
        Node::Sum {
            constant,
            terms: parts,
        } => return sum(machine, constant, parts, terms),
        Node::Apply(function, a) => return Some(machine.compound(function.name(), &[terms[a]])),
        Node::Product(factors) => {
            let powers: Vec<Cell> = factors
                .iter()
                .map(|factor| match factor.power {
                    1 => terms[&factor.node],
                    power => machine.heap.compound(
                        Atom::POWER,
                        &[terms[&factor.node], Cell::count(power as usize)],
                    ),
                })
                .collect();
            return powers
                .into_iter()
                .reduce(|a, b| machine.heap.compound(Atom::TIMES, &[a, b]));
        }
        Node::Truth(constraint) => {
            let name = match constraint.relation {
                Relation::Equal => "==",
                Relation::Unequal => "=\\=",
                Relation::AtMost => "=<",
                Relation::Below => "<",
            };
            return Some(machine.compound(name, &[terms[&constraint.expression], Cell::count(0)]));
        }
        Node::Quotient(a, b) => ("/", a, b),
        Node::Power(a, b) => ("**", a, b),
        Node::Atan2(a, b) => ("atan2", a, b),
        Node::Min(a, b) => ("min", a, b),
        Node::Max(a, b) => ("max", a, b),
        _ => return None,
    };
    Some(machine.compound(name, &[terms[a], terms[b]]))
}

fn number(machine: &mut Machine, value: Rational) -> Cell {
    machine.heap.add_constant(Constant::rational(value))
}

fn sum(
    machine: &mut Machine,
    constant: &Rational,
    parts: &[Term],
    terms: &FxHashMap<NodeId, Cell>,
) -> Option<Cell> {
    let parts = parts
        .iter()
        .map(|part| (&part.coefficient, Some(terms[&part.node])));
    let mut total = None;
    for (coefficient, term) in parts.chain((!constant.is_zero()).then_some((constant, None))) {
        let subtracted = total.is_some() && *coefficient < Rational::ZERO;
        let size = if subtracted {
            -coefficient
        } else {
            coefficient.clone()
        };
        let part = match term {
            Some(term) if size.is_one() => term,
            Some(term) if size == Rational::NEG_ONE => machine.heap.compound(Atom::MINUS, &[term]),
            Some(term) => {
                let size = number(machine, size);
                machine.heap.compound(Atom::TIMES, &[size, term])
            }
            None => number(machine, size),
        };
        total = Some(total.map_or(part, |total| {
            machine.heap.compound(
                if subtracted { Atom::MINUS } else { Atom::PLUS },
                &[total, part],
            )
        }));
    }
    total
}
