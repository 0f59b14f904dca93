//! FPCore's words, numbers, bindings and properties.

use logos::Logos;

use crate::formats::sexp::{self, Token};
pub use crate::formats::sexp::{Form, Tree};
use crate::interval::{Rational, exact};
use crate::runtime::poll;
use crate::syntax::{Diagnostic, Span};

/// Lowering recurses over the tree, and this depth fits the smallest usual stack.
pub const MAX_DEPTH: usize = 500;

#[derive(Logos, Clone, Copy)]
#[logos(skip r"[\s\u{feff}]+")]
#[logos(skip(r";[^\n\r]*", allow_greedy = true))]
enum Lexeme {
    #[regex(r"[(\[]")]
    Open,
    #[regex(r"[)\]]")]
    Close,
    #[regex(r#""([^"\\]|\\(.|\n))*""#)]
    Text,
    #[regex(r"[a-zA-Z0-9~!@$%^&*_\-+=<>.?/:#'À-ÖØ-öø-ɏΑ-ϵ]+")]
    Word,
}

/// The trees in a part of a text.
pub fn parse(part: Span, text: &str) -> Result<Vec<Tree<'_>>, Diagnostic> {
    let mut lexer = Lexeme::lexer(&text[..part.range().end]);
    lexer.bump(part.range().start);
    let token = |(lexeme, range): (Result<Lexeme, ()>, std::ops::Range<usize>)| {
        let token = lexeme.ok().map(|lexeme| match lexeme {
            Lexeme::Open => Token::Open,
            Lexeme::Close => Token::Close,
            Lexeme::Text => Token::Text(unescape(&text[range.start + 1..range.end - 1])),
            Lexeme::Word => Token::Word,
        });
        (token, Span::new(part.source, range))
    };
    sexp::parse(text, lexer.spanned().map(token), MAX_DEPTH)
}

fn unescape(text: &str) -> String {
    text.split("\\\\")
        .map(|part| part.replace("\\\"", "\""))
        .collect::<Vec<_>>()
        .join("\\")
}

impl<'a> Tree<'a> {
    /// The entries of a list such as `([name value] ...)`, each with `N` parts after the name.
    pub fn bindings<const N: usize>(&self) -> Result<Vec<(&'a str, &[Tree<'a>; N])>, Diagnostic> {
        let expected = if N == 1 {
            "expected `[name value]`"
        } else {
            "expected `[name start update]`"
        };
        let entries = self.list()?.iter().map(|entry| {
            let parts = entry
                .call()
                .and_then(|(name, parts)| Some((name, parts.try_into().ok()?)));
            parts.ok_or_else(|| entry.error(expected))
        });
        entries.collect()
    }

    /// The value of a decimal, a hexadecimal, a fraction or `(digits m e b)`.
    pub fn number(&self) -> Result<Rational, Diagnostic> {
        let whole = |tree: &Tree| match tree.form {
            Form::Word(word) => exact::parse_decimal(word).filter(Rational::is_int),
            _ => None,
        };
        let value = || match (&self.form, self.call()) {
            (Form::Word(word), _) => {
                let (top, bottom) = word.split_once('/').unwrap_or((word, "1"));
                let bottom = exact::parse_decimal(bottom).filter(|bottom| !bottom.is_zero())?;
                Some(exact::parse_decimal(top)? / bottom)
            }
            (_, Some(("digits", [mantissa, exponent, base]))) => {
                Some(whole(mantissa)? * exact::power(&whole(base)?, &whole(exponent)?.trunc())?)
            }
            _ => None,
        };
        let value = value().ok_or_else(|| {
            self.error("expected an expression, or a number of a size that can be held")
        })?;
        // A short numeral, such as `1e70000`, can be a long number.
        poll(4 * exact::bits(&value));
        Ok(value)
    }
}

type Properties<'t, 'a> = Vec<(&'a str, &'t Tree<'a>)>;

/// Splits `:key value ... last` into its pairs and its last item.
pub fn properties<'t, 'a>(
    whole: &Tree,
    items: &'t [Tree<'a>],
) -> Result<(Properties<'t, 'a>, &'t Tree<'a>), Diagnostic> {
    let (pairs, last) = items.as_chunks::<2>();
    let pair = |[key, value]: &'t [Tree<'a>; 2]| match key.symbol() {
        Some(name) if name.starts_with(':') => Ok((name, value)),
        _ => Err(key.error(
            "expected a property such as `:name`, since only one expression may follow them",
        )),
    };
    let pairs = pairs.iter().map(pair).collect::<Result<_, _>>()?;
    Ok((
        pairs,
        last.first()
            .ok_or_else(|| whole.error("an expression must follow the properties"))?,
    ))
}
