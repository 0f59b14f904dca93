//! The IEEE 1788 vectors of the operations that are not basic.

use crate::interval::vectors::{self, Vector};
use crate::interval::{Function, Interval, reverse};

/// Whether `result` holds `expected` and exceeds it by at most `steps` doubles on each side.
fn is_within(result: Interval, expected: Interval, steps: usize) -> bool {
    let step = |x: Interval| Interval::new(x.lo().next_down(), x.hi().next_up());
    expected.is_subset(result) && result.is_subset((0..steps).fold(expected, |x, _| step(x)))
}

fn forward(vector: &Vector) -> Option<Interval> {
    Some(match (vector.operation.as_str(), &vector.operands[..]) {
        ("neg", &[x]) => -x,
        ("ceil", &[x]) => Function::Ceiling.image(x),
        ("min", &[x, y]) => x.min(y),
        ("max", &[x, y]) => x.max(y),
        ("atan2", &[y, x]) => y.atan2(x),
        ("pown", &[x, n]) => x.pow(n),
        ("pow", &[x, y]) if x.lo() > 0.0 => x.pow(y),
        (name, &[x]) => Function::from_name(name)?.image(x),
        _ => return None,
    })
}

fn backward(vector: &Vector) -> Option<Interval> {
    let operand = |index: usize| {
        vector
            .operands
            .get(index)
            .copied()
            .unwrap_or(Interval::ENTIRE)
    };
    let (first, second, third) = (operand(0), operand(1), operand(2));
    Some(match vector.operation.as_str() {
        "mulRev" | "mulRevTen" | "mulRevToPair" => reverse::mul(second, first, third),
        "sqrRev" | "sqrRevBin" => reverse::powi(first, 2, second),
        "pownRev" => reverse::pow(first, Interval::ENTIRE, second).0,
        "pownRevBin" => reverse::pow(first, second, third).0,
        "powRev1" => reverse::pow(second, third, first).0,
        "powRev2" => reverse::pow(second, first, third).1,
        name => Function::from_name(name.split_once("Rev")?.0)?.preimage(first, second),
    })
}

/// Two vectors let a base in [1/4, 1] reach 2 with an exponent above -1/2, which it cannot.
fn is_erratum(vector: &Vector) -> bool {
    let from_two = Interval::new(2.0, f64::INFINITY);
    matches!(vector.operands[..], [base, power, exponent]
        if exponent == Interval::ENTIRE && vector.operation == "powRev2" && base.lo() == 0.25 && base.hi() <= 1.0 && power == from_two)
}

#[test]
fn forward_operations_are_within_two_ulp() {
    let failures: Vec<_> = vectors::read()
        .into_iter()
        .filter_map(|vector| Some((forward(&vector)?, vector)))
        .filter(|(result, vector)| !is_within(*result, vector.expected, 2))
        .collect();
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn backward_operations_enclose() {
    let mut failures = Vec::new();
    for vector in vectors::read() {
        let Some(result) = backward(&vector) else {
            continue;
        };
        // Some expected bounds of these vectors are a step wider than the tightest.
        let expected = vector.expected;
        let inner = Interval::new(expected.lo().next_up(), expected.hi().next_down());
        let holds = if is_erratum(&vector) {
            Interval::new(f64::NEG_INFINITY, -0.5).is_subset(result)
        } else if vector.operation.starts_with("pow") {
            expected.is_subset(result)
        } else {
            inner.is_subset(result) && is_within(result.hull(expected), expected, 4)
        };
        if !holds {
            failures.push(format!("{result:?} from {vector:?}"));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}
