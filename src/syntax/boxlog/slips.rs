//! Says why the grammar gave up, and knows the usual slips.

use super::grammar::{Item, Piece};
use super::{is_symbol_character, is_word_character};
use crate::syntax::{Diagnostic, Span};

/// Operators of other languages, and what they are here.
const FOREIGN: [(&str, &str); 9] = [
    ("<=", "=<"),
    ("=>", ">="),
    ("/=", "=\\="),
    ("=/=", "=\\="),
    ("&&", "and"),
    ("&", "and"),
    ("===", "=="),
    ("=:", "=:="),
    ("in", "::"),
];

/// The most characters of the source that a message quotes.
const QUOTED_LENGTH: usize = 24;

fn excerpt(text: &str) -> String {
    let short: String = text
        .chars()
        .take_while(|&character| character != '\n')
        .take(QUOTED_LENGTH)
        .collect();
    if short.len() < text.len() {
        short + "..."
    } else {
        short
    }
}

/// The error for the item at `index`, or for the bracket or full stop at `close` after the last.
pub fn unexpected(text: &str, items: &[Item], index: usize, close: Span) -> Diagnostic {
    let index = index.min(items.len());
    let is_infix_only = |item: &Item| matches!(item.0, Piece::Operator(_, [None, Some(_), None]));
    let is_operand = |item: &Item| matches!(item.0, Piece::Term(_));
    // In `X + * 2` the grammar takes `*` for an atom and stumbles on the 2, but `*` is the fault.
    let misplaced = index > 0
        && is_infix_only(&items[index - 1])
        && (index == 1 || !is_operand(&items[index - 2]));
    let index = index - usize::from(misplaced);
    let span = items.get(index).map_or(close, |item| item.1);
    let found = &text[span.range()];
    let previous = index
        .checked_sub(1)
        .map(|before| items[before])
        .filter(is_operand);
    let Some(Item(_, before)) = previous.filter(|_| index < items.len()) else {
        let found = if found.is_empty() {
            "the end".to_owned()
        } else {
            format!("`{}`", excerpt(found))
        };
        return Diagnostic::error(format!("syntax error: expected a term, found {found}")).at(span);
    };
    let error = Diagnostic::error(format!(
        "syntax error: expected an operator, found `{}`",
        excerpt(found)
    ))
    .at(span);
    let gap = &text[before.end as usize..span.start as usize];
    match advice(
        &text[before.range()],
        gap,
        found,
        &text[span.end as usize..],
    ) {
        Some(help) => error.with_help(help),
        None => error,
    }
}

fn advice(before: &str, gap: &str, found: &str, after: &str) -> Option<String> {
    if let Some((_, native)) = FOREIGN.iter().find(|(foreign, _)| *foreign == found) {
        return Some(format!("write `{native}` for `{found}`"));
    }
    let is_name = before.starts_with(char::is_lowercase) && before.chars().all(is_word_character);
    Some(match found {
        "!" if after.starts_with('=') => "write `=\\=` for `!=`".to_owned(),
        "." => "a full stop needs a space or a line end after it".to_owned(),
        "|" => "a bar belongs in a list, or between parentheses".to_owned(),
        _ if found.len() > 1
            && found.ends_with(['-', '+'])
            && found.chars().all(is_symbol_character) =>
        {
            let (operator, sign) = found.split_at(found.len() - 1);
            format!("put a space between `{operator}` and `{sign}`")
        }
        _ if gap.ends_with('\n') => {
            "is a full stop or a comma missing at the end of the line before?".to_owned()
        }
        _ if gap.contains('\n') => "is a comma missing at the end of the line before?".to_owned(),
        _ if found.starts_with('(') && is_name => {
            format!("remove the space between `{before}` and its arguments")
        }
        _ if before == "." => "a number needs a digit before its point, as in `0.5`".to_owned(),
        _ if found.starts_with(|first: char| first == '(' || first.is_alphanumeric()) => {
            "is a `*` or a comma missing?".to_owned()
        }
        _ => return None,
    })
}
