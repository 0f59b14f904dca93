//! The operations of FPCore that take a fixed number of operands.

use super::Context;
use crate::interval::{Mode, Rational};
use crate::ir::float::{Class, FloatBuilder, FloatValue, Operation};

/// Its name in a model, if it has another.
fn renamed(head: &str) -> &str {
    match head {
        "fabs" => "abs",
        "fmin" => "min",
        "fmax" => "max",
        "ceil" => "ceiling",
        "pow" => "**",
        "<=" => "=<",
        "!=" => "=\\=",
        "not" => "~",
        // These are Boxlog's names alone.
        "abs" | "min" | "max" | "ceiling" | "**" | "^" | "=<" | "~" => "",
        _ => head,
    }
}

pub fn is_arithmetic(head: &str) -> bool {
    const OWN: [&str; 9] = [
        "cast",
        "trunc",
        "round",
        "nearbyint",
        "fmod",
        "remainder",
        "copysign",
        "fdim",
        "exp2",
    ];
    OWN.contains(&head) || (1..=3).any(|arity| FloatBuilder::knows(renamed(head), arity))
}

pub fn class(head: &str) -> Option<Class> {
    let classes = [
        ("isfinite", Class::Finite),
        ("isinf", Class::Infinite),
        ("isnan", Class::Nan),
        ("isnormal", Class::Normal),
        ("signbit", Class::Negative),
    ];
    Some(classes.into_iter().find(|class| class.0 == head)?.1)
}

/// `None` if it cannot have that many operands.
pub fn apply(
    builder: &mut FloatBuilder,
    head: &str,
    operands: &[FloatValue],
    context: Context,
) -> Option<FloatValue> {
    let rounding = context.rounding();
    let (operation, operands) = match (head, operands) {
        ("cast", &[a]) => return Some(builder.convert(a, rounding)),
        (_, &[a]) if let Some(class) = class(head) => {
            return Some(builder.classify(a, class, rounding));
        }
        ("trunc", &[a]) => (Operation::Whole(Mode::Zero), [a; 3]),
        ("round", &[a]) => (Operation::Whole(Mode::Away), [a; 3]),
        ("nearbyint", &[a]) => (Operation::Whole(rounding.mode), [a; 3]),
        ("fmod", &[a, b]) => (Operation::Modulo, [a, b, b]),
        ("remainder", &[a, b]) => (Operation::Remainder, [a, b, b]),
        ("copysign", &[a, b]) => (Operation::CopySign, [a, b, b]),
        ("fdim", &[a, b]) => {
            let [is_less, difference] = [Operation::AtMost, Operation::Subtract]
                .map(|operation| builder.operation(operation, [a, b, b], rounding));
            (
                Operation::Select,
                [
                    is_less,
                    builder.literal(&Rational::ZERO, rounding.grid),
                    difference,
                ],
            )
        }
        ("exp2", &[a]) => {
            let two = builder.value(2.0, rounding.grid);
            return builder.apply_loosely("**", &[two, a], rounding, context.ulps);
        }
        _ => return builder.apply_loosely(renamed(head), operands, rounding, context.ulps),
    };
    Some(builder.operation(operation, operands, rounding))
}
