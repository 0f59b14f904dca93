//! The grammar of what stands between two brackets, where inner brackets are already terms.

use chumsky::error::Cheap;
use chumsky::{IterParser, Parser, extra, select};

use super::{Atom, Fixity, Operator, Shape, TermId};
use crate::syntax::Span;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Piece {
    Term(TermId),
    /// A name that is an operator, with its meanings by [`Fixity`].
    Operator(Atom, [Option<Operator>; 3]),
    Comma,
    Bar,
}

/// A piece, and its extent with any parentheses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Item(pub Piece, pub Span);

/// A name used as an operator.
#[derive(Clone, Copy, Debug)]
pub struct Use {
    pub name: Atom,
    pub operator: Operator,
    pub span: Span,
}

/// An operand with its prefix and postfix operators.
pub struct Unit {
    pub prefixes: Vec<Use>,
    pub operand: Item,
    pub postfixes: Vec<Use>,
}

/// Units between infix operators, whose priorities are yet to be applied.
pub type Phrase = (Unit, Vec<(Use, Unit)>);

type Extra = extra::Err<Cheap>;

fn used_as<'a>(fixity: Fixity) -> impl Parser<'a, &'a [Item], Use, Extra> + Clone {
    chumsky::primitive::select(move |Item(piece, span), _| match piece {
        Piece::Operator(name, meanings) => meanings[fixity as usize].map(|operator| Use {
            name,
            operator,
            span,
        }),
        _ => None,
    })
}

fn unit<'a>() -> impl Parser<'a, &'a [Item], Unit, Extra> + Clone {
    let operand = select! { item @ Item(Piece::Term(_) | Piece::Operator(..), _) => item };
    // In `- = X` the minus is an atom: what follows it cannot start its operand.
    let start = select! {
        Item(Piece::Term(_), _) => (),
        Item(Piece::Operator(_, [prefix, infix, _]), _) if prefix.is_some() || infix.is_none() => (),
    };
    let prefix = used_as(Fixity::Prefix).then_ignore(start.rewind());
    let postfix = used_as(Fixity::Postfix).and_is(used_as(Fixity::Infix).then(start).not());
    prefix
        .repeated()
        .collect()
        .then(operand)
        .then(postfix.repeated().collect())
        .map(|((prefixes, operand), postfixes)| Unit {
            prefixes,
            operand,
            postfixes,
        })
}

/// Commas and bars are operators in a whole term, and separators among arguments.
fn phrase<'a>(whole: bool) -> impl Parser<'a, &'a [Item], Phrase, Extra> + Clone {
    let joint = |name, priority, span| Use {
        name,
        operator: Operator {
            priority,
            shape: Shape::Xfy,
        },
        span,
    };
    let punctuation = select! {
        Item(Piece::Comma, span) if whole => joint(Atom::COMMA, 1000, span),
        Item(Piece::Bar, span) if whole => joint(Atom::SEMICOLON, 1100, span),
    };
    unit().then(
        used_as(Fixity::Infix)
            .or(punctuation)
            .then(unit())
            .repeated()
            .collect(),
    )
}

/// The index of the item at which parsing gave up.
fn failure(errors: Vec<Cheap>) -> usize {
    errors.first().map_or(0, |error| error.span().start)
}

/// Parses a clause, or what is in parentheses or braces.
pub fn term(items: &[Item]) -> Result<Phrase, usize> {
    phrase(true).parse(items).into_result().map_err(failure)
}

/// Parses arguments, or the items of a list and its tail.
pub fn sequence(items: &[Item], is_list: bool) -> Result<(Vec<Phrase>, Option<Phrase>), usize> {
    let comma = select! { Item(Piece::Comma, _) => () };
    let bar = select! { Item(Piece::Bar, _) if is_list => () };
    let phrases = phrase(false).separated_by(comma).at_least(1).collect();
    phrases
        .then(bar.ignore_then(phrase(false)).or_not())
        .parse(items)
        .into_result()
        .map_err(failure)
}
