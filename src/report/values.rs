//! An answer seen as a box: its numbers in order, in a frame of lists and terms.

use super::decimal;
use crate::engine::Value;
use crate::interval::exact;
use crate::interval::{Interval, Rational};
use dashu_base::BitTest;

/// Past this, nobody sees the size of a fraction at a glance.
const LARGEST_LEGIBLE_DENOMINATOR: u32 = 1_000_000;

/// A whole number past this is written shorter, if that can be done exactly.
const LONGEST_LEGIBLE_BITS: usize = 210;
/// Stands before a number that was rounded.
pub const ABOUT: char = '≈';

/// The interval that holds a numeric value.
pub fn enclosure(value: &Value) -> Option<Interval> {
    match value {
        Value::Interval(interval) => Some(*interval),
        Value::Float(x) if x.is_finite() => Some(Interval::point(*x)),
        Value::Integer(n) => Some(Interval::from_rational(&Rational::from(n.clone()))),
        Value::Rational(exact) | Value::Decimal(exact, _) => Some(Interval::from_rational(exact)),
        _ => None,
    }
}

fn is_number(value: &Value) -> bool {
    match value {
        Value::Float(x) => x.is_finite(),
        Value::Interval(_) | Value::Integer(_) | Value::Rational(_) | Value::Decimal(..) => true,
        _ => false,
    }
}

/// Appends the enclosure of every number in the values.
pub fn push_sides(values: &[Value], sides: &mut Vec<Interval>) {
    for value in values {
        match value {
            Value::List(items) | Value::Compound(_, items) => push_sides(items, sides),
            _ => sides.extend(enclosure(value)),
        }
    }
}

/// The values with each number replaced by the next side.
pub fn with_sides(values: &[Value], sides: &mut dyn Iterator<Item = Interval>) -> Vec<Value> {
    let replace = |value: &Value| match value {
        Value::List(items) => Value::List(with_sides(items, sides)),
        Value::Compound(name, items) => Value::Compound(name.clone(), with_sides(items, sides)),
        _ if is_number(value) => Value::Interval(sides.next().unwrap_or(Interval::ENTIRE)),
        _ => value.clone(),
    };
    values.iter().map(replace).collect()
}

/// Whether the values differ in their numbers alone.
pub fn same_frame(these: &[Value], those: &[Value]) -> bool {
    let same = |pair: (&Value, &Value)| match pair {
        (Value::List(a), Value::List(b)) => same_frame(a, b),
        (Value::Compound(f, a), Value::Compound(g, b)) => f == g && same_frame(a, b),
        (a, b) => is_number(a) && is_number(b) || a == b,
    };
    these.len() == those.len() && these.iter().zip(those).all(same)
}

/// A name for each of the sides that [`push_sides`] gives: `X`, `Xs[2]`, `M[1][3]`.
pub fn side_names(names: &[String], values: &[Value]) -> Vec<String> {
    fn collect(name: String, value: &Value, names: &mut Vec<String>) {
        match value {
            Value::List(items) | Value::Compound(_, items) => {
                for (index, item) in items.iter().enumerate() {
                    collect(format!("{name}[{}]", index + 1), item, names);
                }
            }
            _ if is_number(value) => names.push(name),
            _ => {}
        }
    }
    let mut all = Vec::new();
    for (name, value) in names.iter().zip(values) {
        collect(name.clone(), value, &mut all);
    }
    all
}

/// The value as people read it best. A fraction comes as a short decimal, or if it is long as its enclosure.
/// With `hexadecimal`, a float whose decimal is not exact has that form beside it, as a huge whole double has.
/// With `digits`, a longer number is rounded, and marked with [`ABOUT`].
pub fn legible(value: &Value, hexadecimal: bool, digits: Option<u8>) -> Value {
    let all = |items: &[Value]| {
        items
            .iter()
            .map(|item| legible(item, hexadecimal, digits))
            .collect()
    };
    let short =
        |exact: &Rational| decimal::exactly(exact, digits.unwrap_or(decimal::MOST_DIGITS as u8));
    let rounded = || {
        Some(format!(
            "{ABOUT}{}",
            decimal::approximately(enclosure(value)?, digits?)?
        ))
    };
    let with_bits =
        |x: f64| decimal::hexadecimal_if_inexact(x).map(|bits| format!("{x:?} ({bits})"));
    let text = match value {
        Value::List(items) => return Value::List(all(items)),
        Value::Compound(name, arguments) => return Value::Compound(name.clone(), all(arguments)),
        Value::Interval(_) => rounded(),
        Value::Rational(exact) => short(exact).or_else(rounded),
        Value::Decimal(exact, _) if short(exact).is_none() => rounded(),
        Value::Float(x) if exact::from_f64(*x).is_some_and(|exact| short(&exact).is_none()) => {
            rounded().or_else(|| with_bits(*x).filter(|_| hexadecimal))
        }
        Value::Integer(whole)
            if whole.bit_len()
                > if hexadecimal {
                    64
                } else {
                    LONGEST_LEGIBLE_BITS
                } =>
        {
            let double = enclosure(value).filter(|side| side.is_point());
            (short(&whole.clone().into()).or_else(rounded)).or_else(|| with_bits(double?.lo()))
        }
        _ => None,
    };
    match (text, value) {
        (Some(text), _) => Value::Text(text),
        (None, Value::Rational(exact))
            if *exact.denominator() > LARGEST_LEGIBLE_DENOMINATOR.into() =>
        {
            Value::Interval(Interval::from_rational(exact))
        }
        (None, _) => value.clone(),
    }
}

/// Whether a value is or holds a constrained variable.
pub fn has_interval(value: &Value) -> bool {
    match value {
        Value::List(items) | Value::Compound(_, items) => items.iter().any(has_interval),
        _ => matches!(value, Value::Interval(_)),
    }
}

/// Writes the values that Minibex and FPCore queries give, which need no operators.
pub fn show_numbers(value: &Value) -> String {
    match value {
        Value::List(items) => {
            let items: Vec<String> = items.iter().map(show_numbers).collect();
            format!("[{}]", items.join(", "))
        }
        Value::Atom(name) | Value::Text(name) => name.clone(),
        Value::Integer(n) => n.to_string(),
        Value::Float(x) => format!("{x:?}"),
        Value::Rational(exact) => format!("{}r{}", exact.numerator(), exact.denominator()),
        _ => enclosure(value).map_or_else(|| "_".into(), decimal::in_term),
    }
}
