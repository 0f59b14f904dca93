//! The basic identities. Functions of sums and multiples are written in terms of fewer functions, so
//! that what is left is algebra.

use dashu_base::Abs;
use rustc_hash::FxHashMap;

use super::field::{Budget, Fractions};
use super::groebner::Basis;
use super::reader::Reader;
use crate::interval::{Function, Interval, Rational, exact};
use crate::ir::{Dag, Factor, Node, NodeId, VarId};

/// An exponential or an angle that is a greater multiple of the least one stays as it is.
const MOST_MULTIPLE: u32 = 32;
/// So does one of a longer sum.
const MOST_TERMS: usize = 6;

/// Whether an expression is zero wherever it is defined. False if that cannot be told.
pub fn is_zero(dag: &mut Dag, expression: NodeId, budget: &mut Budget) -> bool {
    let expanded = expand(dag, &[expression], Identities::All, |_| Interval::ENTIRE)[0];
    let (mut reader, mut field) = (Reader::new(), Fractions(*budget));
    let rest = reader
        .read(dag, expanded, &mut field)
        .and_then(|[above, _]| {
            Basis::new(&reader.relations, &mut field)?.reduce(above, &mut field)
        });
    *budget = field.0;
    rest.is_some_and(|rest| rest.is_zero())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Identities {
    /// Only that an exponential of a sum is a product.
    Exponential,
    All,
}

/// Expressions that equal `roots` wherever those are defined in a box.
pub fn expand(
    dag: &mut Dag,
    roots: &[NodeId],
    identities: Identities,
    side: impl Fn(VarId) -> Interval,
) -> Vec<NodeId> {
    let is_nonnegative = |dag: &Dag, id| dag.images([id], &side)[&id].range.lo() >= 0.0;
    let roots = dag.rewrite(roots, |dag, old, id| match *dag.node(id) {
        _ if is_opaque(dag, old) => Some(old),
        Node::Power(base, exponent) if !dag.is_ground(exponent) && dag.fixed(base)?.lo() > 0.0 => {
            let rate = logarithm(dag, base, is_nonnegative);
            let argument = dag.multiply(rate, exponent);
            Some(dag.apply(Function::Exp, argument))
        }
        Node::Apply(function, argument) if identities == Identities::All => {
            in_fewer_functions(dag, function, argument, is_nonnegative)
        }
        _ => None,
    });
    // For each summand of an argument, the greatest coefficient of which all its others are multiples.
    let mut units: FxHashMap<(bool, Option<NodeId>), Rational> = FxHashMap::default();
    let splits = |dag: &Dag, id| match *dag.node(id) {
        Node::Apply(Function::Exp, argument) => Some((false, argument)),
        Node::Apply(Function::Sin | Function::Cos, argument) if identities == Identities::All => {
            Some((true, argument))
        }
        _ => None,
    };
    for id in dag.reachable(roots.iter().copied()) {
        if let Some((is_angle, argument)) = splits(dag, id) {
            for (coefficient, node) in summands(dag, argument) {
                let unit = units.entry((is_angle, node)).or_default();
                *unit = exact::common_measure(unit, &coefficient);
            }
        }
    }
    dag.rewrite(&roots, |dag, old, id| {
        if is_opaque(dag, old) {
            return Some(old);
        }
        let (is_angle, argument) = splits(dag, id)?;
        let mut parts = Vec::new();
        for (coefficient, node) in summands(dag, argument) {
            let times = |unit: &Rational| i32::try_from(&coefficient / unit).ok();
            let unit = (units.get(&(is_angle, node)).cloned())
                .filter(|unit| {
                    times(unit).is_some_and(|times| times.unsigned_abs() <= MOST_MULTIPLE)
                })
                // Fractions of pi have values of their own.
                .filter(|_| !node.is_some_and(|node| is_angle && *dag.node(node) == Node::Pi))
                .unwrap_or_else(|| coefficient.clone().abs());
            let node = node.unwrap_or_else(|| dag.integer(1));
            parts.push((times(&unit)?, dag.scale(unit, node)));
        }
        (parts.len() <= MOST_TERMS).then_some(())?;
        Some(match *dag.node(id) {
            Node::Apply(Function::Sin, _) => sine_and_cosine(dag, &parts)[0],
            Node::Apply(Function::Cos, _) => sine_and_cosine(dag, &parts)[1],
            _ => {
                let power = |(times, part)| {
                    let factor = dag.apply(Function::Exp, part);
                    dag.powi(factor, times)
                };
                let factors: Vec<NodeId> = parts.into_iter().map(power).collect();
                dag.product(factors)
            }
        })
    })
}

/// Whether a node has a value even where its operands have none, so that widening their domain changes it.
fn is_opaque(dag: &Dag, id: NodeId) -> bool {
    matches!(
        dag.node(id),
        Node::Truth(_) | Node::Float(..) | Node::Forall(..)
    )
}

/// The coefficients, none of them zero, and their nodes. The constant has none.
fn summands(dag: &Dag, id: NodeId) -> Vec<(Rational, Option<NodeId>)> {
    let mut summands = match dag.node(id) {
        Node::Constant(value) => vec![(value.clone(), None)],
        Node::Sum { constant, terms } => {
            let terms = terms
                .iter()
                .map(|term| (term.coefficient.clone(), Some(term.node)));
            terms.chain([(constant.clone(), None)]).collect()
        }
        _ => vec![(Rational::ONE, Some(id))],
    };
    summands.retain(|(coefficient, _)| !coefficient.is_zero());
    summands
}

/// A sine or a cosine, as a square root if the angle is a multiple of pi/4 or of pi/6.
fn by_roots(dag: &mut Dag, function: Function, angle: NodeId) -> NodeId {
    let (value, double) = (
        dag.apply(function, angle),
        dag.scale(Rational::from(2), angle),
    );
    let cosine = dag.apply(Function::Cos, double);
    let (Some(cosine), Some(range)) = (
        dag.as_constant(cosine),
        dag.fixed(value).filter(|range| !range.contains(0.0)),
    ) else {
        return value;
    };
    // By the formula for half an angle, twice the value is the root of a whole number.
    let square =
        Rational::from(2) + cosine * Rational::from(if function == Function::Sin { -2 } else { 2 });
    let square = dag.constant(square);
    let root = dag.apply(Function::Sqrt, square);
    dag.scale(
        Rational::ONE / Rational::from(if range.lo() > 0.0 { 2 } else { -2 }),
        root,
    )
}

/// Those of a sum of multiples of angles, by the addition formulas.
fn sine_and_cosine(dag: &mut Dag, angles: &[(i32, NodeId)]) -> [NodeId; 2] {
    let (mut sine, mut cosine) = (dag.integer(0), dag.integer(1));
    for &(times, angle) in angles {
        let [rise, run] =
            [Function::Sin, Function::Cos].map(|function| by_roots(dag, function, angle));
        let rise = dag.scale(Rational::from(times.signum()), rise);
        for _ in 0..times.unsigned_abs() {
            let [a, b, c, d] = [(sine, run), (cosine, rise), (cosine, run), (sine, rise)]
                .map(|(a, b)| dag.multiply(a, b));
            (sine, cosine) = (dag.add(a, b), dag.subtract(c, d));
        }
    }
    [sine, cosine]
}

/// A function by `exp`, `log`, `sin`, `cos` and `sqrt`, with inverses cancelled.
fn in_fewer_functions(
    dag: &mut Dag,
    function: Function,
    argument: NodeId,
    is_nonnegative: impl Fn(&Dag, NodeId) -> bool + Copy,
) -> Option<NodeId> {
    use Function::{Abs, Acos, Asin, Atan, Cos, Cosh, Exp, Log, Sin, Sinh, Sqrt, Tan, Tanh};
    let (half, one) = (Rational::ONE / Rational::from(2), dag.integer(1));
    Some(match (function, dag.node(argument).clone()) {
        (Exp, Node::Apply(Log, x))
        | (Sin, Node::Apply(Asin, x))
        | (Cos, Node::Apply(Acos, x))
        | (Tan, Node::Apply(Atan, x)) => x,
        (Sin, Node::Apply(Acos, x)) | (Cos, Node::Apply(Asin, x)) => {
            let square = dag.powi(x, 2);
            let rest = dag.subtract(one, square);
            dag.apply(Sqrt, rest)
        }
        (Sin | Cos, Node::Apply(Atan, x)) => {
            let square = dag.powi(x, 2);
            let sum = dag.add(one, square);
            let length = dag.apply(Sqrt, sum);
            dag.divide(if function == Sin { x } else { one }, length)
        }
        (Abs, _) if is_nonnegative(dag, argument) => argument,
        (Sqrt, Node::Product(factors)) if factors.iter().all(|f| is_nonnegative(dag, f.node)) => {
            let root = |factor: &Factor| {
                let root = dag.apply(Sqrt, factor.node);
                dag.powi(root, factor.power as i32)
            };
            let roots: Vec<NodeId> = factors.iter().map(root).collect();
            dag.product(roots)
        }
        (Log, _) => logarithm(dag, argument, is_nonnegative),
        (Tan, _) => {
            let (sine, cosine) = (dag.apply(Sin, argument), dag.apply(Cos, argument));
            dag.divide(sine, cosine)
        }
        (Sinh | Cosh | Tanh, _) => {
            let rising = dag.apply(Exp, argument);
            let falling = dag.divide(one, rising);
            let sinh = dag.sum([(half.clone(), rising), (-&half, falling)]);
            let cosh = dag.sum([(half.clone(), rising), (half, falling)]);
            match function {
                Sinh => sinh,
                Cosh => cosh,
                _ => dag.divide(sinh, cosh),
            }
        }
        _ => return None,
    })
}

/// The logarithm of a positive number, as a sum over its factors if none of those is negative.
fn logarithm(dag: &mut Dag, id: NodeId, is_nonnegative: impl Fn(&Dag, NodeId) -> bool) -> NodeId {
    /// Shared factors would otherwise be visited exponentially often.
    const MOST_VISITS: usize = 100;
    let (mut pending, mut terms) = (vec![(Rational::ONE, id)], Vec::new());
    let mut visits = 0;
    while let Some((weight, id)) = pending.pop() {
        visits += 1;
        let factors: Vec<(Rational, NodeId)> = match dag.node(id).clone() {
            Node::Apply(Function::Exp, argument) => {
                terms.push((weight, argument));
                continue;
            }
            Node::Apply(Function::Sqrt, base) => vec![(Rational::ONE / Rational::from(2), base)],
            Node::Power(base, exponent) => {
                Vec::from_iter(dag.as_constant(exponent).map(|power| (power.clone(), base)))
            }
            Node::Product(factors) => factors.iter().map(|f| (f.power.into(), f.node)).collect(),
            Node::Quotient(a, b) => vec![(Rational::ONE, a), (Rational::NEG_ONE, b)],
            Node::Sum { constant, terms } if constant.is_zero() && terms.len() == 1 => {
                let factors = [dag.constant(terms[0].coefficient.clone()), terms[0].node];
                factors.map(|factor| (Rational::ONE, factor)).into()
            }
            _ => Vec::new(),
        };
        let splits =
            visits < MOST_VISITS && factors.iter().all(|&(_, node)| is_nonnegative(dag, node));
        if splits && !factors.is_empty() {
            pending.extend(
                factors
                    .into_iter()
                    .map(|(power, node)| (power * &weight, node)),
            );
        } else {
            terms.push((weight, dag.apply(Function::Log, id)));
        }
    }
    dag.sum(terms)
}
