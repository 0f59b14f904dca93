//! What each operator's number means.

use crate::interval::{Function, Interval, Rational};
use crate::ir::{Constraint, Dag, NodeId, Relation};

/// It builds a node from the operands.
pub type Build = fn(&mut Dag, &[NodeId]) -> NodeId;

#[derive(Clone, Copy)]
pub enum Operator {
    /// Its operands are added up, and the last is negated if it says so.
    Sum {
        negates_last: bool,
    },
    Apply(Function),
    /// The truth of `a relation b`, or with `is_swapped` of `b relation a`.
    Compare {
        relation: Relation,
        is_swapped: bool,
    },
    /// Every pair of its operands differs, or with `is_negated` some pair does not.
    Different {
        is_negated: bool,
    },
    /// Breakpoints and slopes come before its operand.
    Piecewise,
    /// A test, and the two branches.
    Conditional,
    Other(Build),
}

/// The operator with how many operands it has, unless the file says; or why there is none.
pub fn lookup(code: i64) -> Result<(Operator, Option<usize>), String> {
    let unsupported = |name: &str| Err(format!("the operator {name} is not supported"));
    use Function::*;
    use Relation::*;
    let apply = |function| (Operator::Apply(function), Some(1));
    let compare = |relation, is_swapped| {
        (
            Operator::Compare {
                relation,
                is_swapped,
            },
            Some(2),
        )
    };
    let fixed = |count: usize, build: Build| (Operator::Other(build), Some(count));
    let list = |build: Build| (Operator::Other(build), None);
    Ok(match code {
        0 => (
            Operator::Sum {
                negates_last: false,
            },
            Some(2),
        ),
        1 => (Operator::Sum { negates_last: true }, Some(2)),
        16 => (Operator::Sum { negates_last: true }, Some(1)),
        59 => list(|dag, x| dag.sum(x.iter().map(|&x| (Rational::ONE, x)))),
        54 => (
            Operator::Sum {
                negates_last: false,
            },
            None,
        ),
        2 => fixed(2, |dag, x| dag.multiply(x[0], x[1])),
        3 => fixed(2, |dag, x| dag.divide(x[0], x[1])),
        4 => fixed(2, remainder),
        5 | 76 | 78 => fixed(2, |dag, x| dag.power(x[0], x[1])),
        77 => fixed(1, |dag, x| dag.powi(x[0], 2)),
        6 => fixed(2, |dag, x| {
            let excess = dag.subtract(x[0], x[1]);
            positive_part(dag, excess)
        }),
        11 | 70 => list(|dag, x| fold(dag, x, Dag::min)),
        12 | 71 => list(|dag, x| fold(dag, x, Dag::max)),
        20 => fixed(2, |dag, x| dag.max(x[0], x[1])),
        21 => fixed(2, |dag, x| dag.min(x[0], x[1])),
        22 | 68 => compare(Below, false),
        23 | 62 => compare(AtMost, false),
        24 | 66 | 73 => compare(Equal, false),
        28 | 63 => compare(AtMost, true),
        29 | 67 => compare(Below, true),
        30 | 69 => compare(Unequal, false),
        34 => fixed(1, |dag, x| dag.not(x[0])),
        35 | 72 => (Operator::Conditional, Some(3)),
        48 => fixed(2, |dag, x| dag.atan2(x[0], x[1])),
        55 => fixed(2, whole_quotient),
        57 => fixed(2, |dag, x| {
            to_decimals(dag, x, Rational::ONE / Rational::from(2))
        }),
        58 => fixed(2, |dag, x| to_decimals(dag, x, Rational::ZERO)),
        60 => list(occurrences),
        64 => (Operator::Piecewise, None),
        74 => (Operator::Different { is_negated: false }, None),
        75 => (Operator::Different { is_negated: true }, None),
        13 => apply(Floor),
        14 => apply(Ceiling),
        15 => apply(Abs),
        37 => apply(Tanh),
        38 => apply(Tan),
        39 => apply(Sqrt),
        40 => apply(Sinh),
        41 => apply(Sin),
        42 => apply(Log10),
        43 => apply(Log),
        44 => apply(Exp),
        45 => apply(Cosh),
        46 => apply(Cos),
        47 => apply(Atanh),
        49 => apply(Atan),
        50 => apply(Asinh),
        51 => apply(Asin),
        52 => apply(Acosh),
        53 => apply(Acos),
        56 => return unsupported("`precision`"),
        61 => return unsupported("`numberof` on strings"),
        65 => return unsupported("`if` on strings"),
        _ => return Err(format!("there is no operator {code}")),
    })
}

/// Joins at least one operand in a balanced tree, which keeps a long list shallow.
pub fn fold(
    dag: &mut Dag,
    operands: &[NodeId],
    join: fn(&mut Dag, NodeId, NodeId) -> NodeId,
) -> NodeId {
    if let [only] = operands {
        return *only;
    }
    let (left, right) = operands.split_at(operands.len() / 2);
    let (left, right) = (fold(dag, left, join), fold(dag, right, join));
    join(dag, left, right)
}

pub fn truth(dag: &mut Dag, a: NodeId, relation: Relation, b: NodeId) -> NodeId {
    let constraint = dag.compare(a, relation, b);
    dag.truth(constraint)
}

fn positive_part(dag: &mut Dag, x: NodeId) -> NodeId {
    let zero = dag.integer(0);
    dag.max(x, zero)
}

/// The whole number nearest to zero, once `bias` has been added to the magnitude.
fn truncated(dag: &mut Dag, x: NodeId, bias: Rational) -> NodeId {
    let (sign, size, bias) = (
        dag.apply(Function::Sign, x),
        dag.apply(Function::Abs, x),
        dag.constant(bias),
    );
    let biased = dag.add(size, bias);
    let whole = dag.apply(Function::Floor, biased);
    dag.multiply(sign, whole)
}

fn whole_quotient(dag: &mut Dag, x: &[NodeId]) -> NodeId {
    let quotient = dag.divide(x[0], x[1]);
    truncated(dag, quotient, Rational::ZERO)
}

fn remainder(dag: &mut Dag, x: &[NodeId]) -> NodeId {
    let quotient = whole_quotient(dag, x);
    let multiple = dag.multiply(quotient, x[1]);
    dag.subtract(x[0], multiple)
}

/// The first operand, cut to as many decimal places as the second says.
fn to_decimals(dag: &mut Dag, x: &[NodeId], bias: Rational) -> NodeId {
    let ten = dag.integer(10);
    let scale = dag.power(ten, x[1]);
    let scaled = dag.multiply(x[0], scale);
    let whole = truncated(dag, scaled, bias);
    dag.divide(whole, scale)
}

/// How many of the other operands equal the first.
fn occurrences(dag: &mut Dag, x: &[NodeId]) -> NodeId {
    let equal = |&other: &NodeId| (Rational::ONE, truth(dag, other, Relation::Equal, x[0]));
    let terms: Vec<_> = x[1..].iter().map(equal).collect();
    dag.sum(terms)
}

/// The function that is 0 at 0, with these slopes between these breakpoints: `slope, point, slope, ...`.
pub fn piecewise(dag: &mut Dag, pieces: &[Rational], x: NodeId) -> NodeId {
    let (one, mut terms) = (dag.integer(1), vec![(pieces[0].clone(), x)]);
    for corner in pieces.windows(3).step_by(2) {
        let (bend, point) = (&corner[2] - &corner[0], &corner[1]);
        let past = dag.sum([(Rational::ONE, x), (-point, one)]);
        terms.push((&bend * point.min(&Rational::ZERO), one));
        terms.push((bend, positive_part(dag, past)));
    }
    dag.sum(terms)
}

/// An operand of logic: a truth value as it is, and of any other number whether it is not 0.
pub fn as_truth(dag: &mut Dag, x: NodeId) -> NodeId {
    let image = dag.image(x);
    if image.defined && image.range.is_subset(Interval::new(0.0, 1.0)) && dag.is_whole(x, |_| false)
    {
        return x;
    }
    dag.truth(Constraint {
        expression: x,
        relation: Relation::Unequal,
    })
}

/// How many of an operator's first operands are truth values.
pub fn logical_operands(code: i64) -> usize {
    match code {
        20 | 21 | 34 | 59 | 70..=73 => usize::MAX,
        35 => 1,
        _ => 0,
    }
}

/// The divisor or the base, if an operator has one.
pub fn partial_operand(code: i64) -> Option<usize> {
    match code {
        5 | 76 | 78 => Some(0),
        3 | 4 | 48 | 55 => Some(1),
        _ => None,
    }
}
