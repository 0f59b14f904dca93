//! Checks that numbers and truth values are not mixed up.

use super::tree::{Tree, properties};
use crate::formats::reading::STEP_WORK;
use crate::runtime::poll;
use crate::syntax::Diagnostic;

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Number,
    Truth,
    /// That of a call to a core, and of whatever lowering will refuse.
    Unknown,
}

type Scope<'a> = Vec<(&'a str, Type)>;

/// Checks an expression in the arguments `names`.
pub fn check<'a>(tree: &Tree<'a>, names: &[&'a str], wanted: Type) -> Result<(), Diagnostic> {
    expect(
        tree,
        &mut names.iter().map(|&name| (name, Type::Number)).collect(),
        wanted,
    )
    .map(drop)
}

fn expect<'a>(tree: &Tree<'a>, scope: &mut Scope<'a>, wanted: Type) -> Result<Type, Diagnostic> {
    poll(STEP_WORK);
    let outer = scope.len();
    let found = infer(tree, scope)?;
    scope.truncate(outer);
    match (wanted, found) {
        (Type::Number, Type::Truth) => Err(tree.error("expected a number, not a truth value")),
        (Type::Truth, Type::Number) => Err(tree.error("expected a truth value, not a number")),
        (_, Type::Unknown) => Ok(wanted),
        _ => Ok(found),
    }
}

fn bind<'a, const N: usize>(
    bindings: &[(&'a str, &[Tree<'a>; N])],
    in_turn: bool,
    scope: &mut Scope<'a>,
) -> Result<Vec<Type>, Diagnostic> {
    let mut types = Vec::new();
    for (name, parts) in bindings {
        types.push(expect(&parts[0], scope, Type::Unknown)?);
        scope.extend(in_turn.then(|| (*name, types[types.len() - 1])));
    }
    scope.extend(
        bindings
            .iter()
            .map(|binding| binding.0)
            .zip(types.iter().copied()),
    );
    Ok(types)
}

fn infer<'a>(tree: &Tree<'a>, scope: &mut Scope<'a>) -> Result<Type, Diagnostic> {
    if let Some(name) = tree.symbol() {
        let constant = if matches!(name, "TRUE" | "FALSE") {
            Type::Truth
        } else {
            Type::Number
        };
        return Ok(scope
            .iter()
            .rfind(|known| known.0 == name)
            .map_or(constant, |known| known.1));
    }
    let (operands, wanted, result) = match tree.call() {
        None | Some(("digits", _)) => return Ok(Type::Number),
        Some(("!", rest)) => return expect(properties(tree, rest)?.1, scope, Type::Unknown),
        Some((head @ ("let" | "let*"), [bindings, body])) => {
            bind(&bindings.bindings::<1>()?, head == "let*", scope)?;
            return expect(body, scope, Type::Unknown);
        }
        Some((head @ ("while" | "while*" | "for" | "for*"), [control, bindings, body])) => {
            let bindings = bindings.bindings::<2>()?;
            let types = bind(&bindings, head.ends_with('*'), scope)?;
            match head.starts_with("for") {
                true => scope.extend(
                    control
                        .bindings::<1>()?
                        .into_iter()
                        .map(|counter| (counter.0, Type::Number)),
                ),
                false => _ = expect(control, scope, Type::Truth)?,
            }
            for ((_, [_, update]), own) in bindings.into_iter().zip(types) {
                expect(update, scope, own)?;
            }
            return expect(body, scope, Type::Unknown);
        }
        Some(("if", [test, yes, no])) => {
            expect(test, scope, Type::Truth)?;
            let first = expect(yes, scope, Type::Unknown)?;
            return expect(no, scope, first);
        }
        Some(("and" | "or" | "not", operands)) => (operands, Type::Truth, Type::Truth),
        Some((
            "<" | ">" | "<=" | ">=" | "==" | "!=" | "isfinite" | "isinf" | "isnan" | "isnormal"
            | "signbit",
            operands,
        )) => (operands, Type::Number, Type::Truth),
        Some((head, operands)) if super::operations::is_arithmetic(head) => {
            (operands, Type::Number, Type::Number)
        }
        Some((_, operands)) => (operands, Type::Unknown, Type::Unknown),
    };
    operands
        .iter()
        .try_for_each(|operand| expect(operand, scope, wanted).map(drop))?;
    Ok(result)
}
