//! S-expressions, as FPCore and SMT-LIB have them. Their grammar is only brackets, so a stack parses them.

use super::reading::STEP_WORK;
use crate::runtime::poll;
use crate::syntax::{Diagnostic, Span, unexpected_character};

pub enum Token {
    Open,
    Close,
    Text(String),
    Word,
}

pub struct Tree<'a> {
    pub form: Form<'a>,
    pub span: Span,
}

pub enum Form<'a> {
    /// A symbol or a number.
    Word(&'a str),
    Text(String),
    List(Vec<Tree<'a>>),
}

/// The trees that the tokens of a text make. A character that begins no token comes as `None`.
pub fn parse(
    text: &str,
    tokens: impl Iterator<Item = (Option<Token>, Span)>,
    most_depth: usize,
) -> Result<Vec<Tree<'_>>, Diagnostic> {
    let mut items = Vec::new();
    let mut open: Vec<(Span, Vec<Tree>)> = Vec::new();
    for (token, mut span) in tokens {
        poll(STEP_WORK);
        let (range, rest) = (span.range(), &text[span.range().start..]);
        let error = |message: &str| Diagnostic::error(message).at(span);
        let form = match token {
            Some(Token::Open) if open.len() == most_depth => {
                return Err(error(&format!("brackets nest more than {most_depth} deep")));
            }
            Some(Token::Open) => {
                open.push((span, std::mem::take(&mut items)));
                continue;
            }
            Some(Token::Close) => {
                let (start, outer) = open
                    .pop()
                    .ok_or_else(|| error("this bracket closes nothing"))?;
                if text[start.range()].starts_with('(') != rest.starts_with(')') {
                    return Err(error("this bracket is of the wrong kind")
                        .with_related(start, "it closes this one"));
                }
                span = start.to(span);
                Form::List(std::mem::replace(&mut items, outer))
            }
            Some(Token::Text(contents)) => Form::Text(contents),
            Some(Token::Word) => Form::Word(&text[range]),
            None if rest.starts_with('"') => return Err(error("this string is never closed")),
            None => {
                return Err(unexpected_character(
                    rest.chars().next().unwrap_or_default(),
                    span,
                ));
            }
        };
        items.push(Tree { form, span });
    }
    match open.pop() {
        Some((span, _)) => Err(Diagnostic::error("this bracket is never closed").at(span)),
        None => Ok(items),
    }
}

impl<'a> Tree<'a> {
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.span)
    }

    pub fn unsupported(&self, what: &str) -> Diagnostic {
        self.error(format!("{what} is not supported"))
    }

    pub fn list(&self) -> Result<&[Tree<'a>], Diagnostic> {
        match &self.form {
            Form::List(items) => Ok(items),
            _ => Err(self.error("expected a list in brackets")),
        }
    }

    /// The name that heads a list, and the rest of the list.
    pub fn call(&self) -> Option<(&'a str, &[Tree<'a>])> {
        let Form::List(items) = &self.form else {
            return None;
        };
        let (head, rest) = items.split_first()?;
        Some((head.symbol()?, rest))
    }

    pub fn symbol(&self) -> Option<&'a str> {
        let Form::Word(word) = self.form else {
            return None;
        };
        let unsigned = word.strip_prefix(['+', '-']).unwrap_or(word);
        let digits = unsigned.strip_prefix('.').unwrap_or(unsigned);
        (!digits.starts_with(|first: char| first.is_ascii_digit())).then_some(word)
    }

    pub fn name(&self) -> Result<&'a str, Diagnostic> {
        self.symbol().ok_or_else(|| self.error("expected a name"))
    }
}
