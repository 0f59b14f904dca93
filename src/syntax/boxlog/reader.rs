//! Reads a source clause by clause, so that a directive can change the operators for what follows.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::grammar::{self, Item, Piece};
use super::literal::unquote;
use super::priority::Folder;
use super::token::{Token, Tokens, is_variable_name};
use super::tree::Variable;
use super::{Atom, Atoms, Constant, Fixity, Operators, Syntax, TermId, Tree, parse_number, slips};
use crate::syntax::{Diagnostic, SourceId, Span, unexpected_character};

/// The most tokens in one clause. It bounds the reader's memory, and so nesting too.
const MAX_CLAUSE_TOKENS: usize = 4_000_000;

pub struct Reader<'a> {
    text: &'a str,
    source: SourceId,
    tokens: Tokens<'a>,
    /// Whether the end of the text may stand for a full stop.
    lenient: bool,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, source: SourceId) -> Self {
        let mut tokens = Tokens::new(text);
        if text.starts_with("#!") {
            tokens.skip_line();
        }
        Self {
            text,
            source,
            tokens,
            lenient: false,
        }
    }

    /// A reader for a goal given on its own, whose full stop is optional.
    pub fn lenient(text: &'a str, source: SourceId) -> Self {
        Self {
            lenient: true,
            ..Self::new(text, source)
        }
    }

    /// The next clause without a syntax error. Errors and warnings go to `diagnostics`; a clause
    /// with an error gives `Some(None)`, and reading goes on after its full stop.
    pub fn read(
        &mut self,
        atoms: &mut Atoms,
        operators: &Operators,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Option<Tree>> {
        let mut clause = Clause {
            text: self.text,
            atoms,
            operators,
            warnings: diagnostics,
            tree: Tree::default(),
            names: FxHashMap::default(),
            items: Vec::new(),
            groups: Vec::new(),
        };
        let mut tokens = self
            .tokens
            .by_ref()
            .filter(|(token, _)| *token != Token::Comment)
            .enumerate();
        let mut last = None;
        let result = loop {
            let Some((count, (token, range))) = tokens.next() else {
                let last: Span = last?;
                let end = Span {
                    start: last.end,
                    ..last
                };
                let missing =
                    || Diagnostic::error("syntax error: this clause lacks its full stop").at(last);
                break clause
                    .finish(end)
                    .and_then(|()| if self.lenient { Ok(()) } else { Err(missing()) });
            };
            let span = Span::new(self.source, range);
            let step = match token {
                Token::End => break clause.finish(span),
                _ if count < MAX_CLAUSE_TOKENS => clause.take(token, span, last),
                _ => Err(Diagnostic::error(format!(
                    "this clause is longer than the limit of {MAX_CLAUSE_TOKENS} tokens"
                ))
                .at(span)),
            };
            if step.is_err() {
                // An unclosed quote has taken the rest of its line, and with it any full stop.
                let ended =
                    token == Token::Quoted && self.text[span.range()].trim_end().ends_with('.');
                if !ended {
                    tokens.find(|(_, (token, _))| *token == Token::End);
                }
                break step;
            }
            last = Some(span);
        };
        let tree = clause.tree;
        Some(
            result
                .map(|()| tree)
                .map_err(|error| diagnostics.push(error))
                .ok(),
        )
    }
}

/// An open bracket.
struct Group {
    bracket: Span,
    /// The name of the compound whose arguments these are.
    functor: Option<(Atom, Span)>,
    first_item: usize,
}

/// The state of reading one clause.
struct Clause<'a> {
    text: &'a str,
    atoms: &'a mut Atoms,
    operators: &'a Operators,
    warnings: &'a mut Vec<Diagnostic>,
    tree: Tree,
    names: FxHashMap<&'a str, u32>,
    items: Vec<Item>,
    groups: Vec<Group>,
}

fn syntax_error(cause: impl std::fmt::Display, span: Span) -> Diagnostic {
    Diagnostic::error(format!("syntax error: {cause}")).at(span)
}

impl<'a> Clause<'a> {
    fn take(&mut self, token: Token, span: Span, last: Option<Span>) -> Result<(), Diagnostic> {
        let text = &self.text[span.range()];
        let piece = match token {
            Token::Word if is_variable_name(text) => self.variable(text, span),
            Token::Word | Token::Symbols | Token::Solo => self.name(text, span),
            Token::Number => {
                let number = parse_number(text).map_err(|cause| {
                    let error = syntax_error(&cause, span);
                    if cause.ends_with("not a number") {
                        error.with_help("a product needs its `*`, as in `2*X`")
                    } else {
                        error
                    }
                })?;
                Piece::Term(self.tree.add(Syntax::Constant(number), span))
            }
            Token::Quoted => self.quoted(text, span)?,
            Token::Comma => Piece::Comma,
            Token::Bar => Piece::Bar,
            Token::Open => {
                let functor = last
                    .filter(|last| text == "(" && last.end == span.start)
                    .and_then(|name| self.functor(name));
                self.groups.push(Group {
                    bracket: span,
                    functor,
                    first_item: self.items.len(),
                });
                return Ok(());
            }
            Token::Close => return self.close(span),
            Token::OpenComment => {
                return Err(syntax_error(
                    "this comment is never closed",
                    Span {
                        end: span.start + 2,
                        ..span
                    },
                ));
            }
            Token::Stray | Token::Comment | Token::End => {
                return Err(unexpected_character(
                    text.chars().next().unwrap_or_default(),
                    span,
                ));
            }
        };
        self.items.push(Item(piece, span));
        Ok(())
    }

    fn variable(&mut self, name: &'a str, span: Span) -> Piece {
        let fresh = self.tree.variables.len() as u32;
        let index = if name == "_" {
            fresh
        } else {
            *self.names.entry(name).or_insert(fresh)
        };
        if index == fresh {
            self.tree.variables.push(Variable {
                name: name.to_owned(),
                span,
                occurrences: 0,
            });
        }
        self.tree.variables[index as usize].occurrences += 1;
        Piece::Term(self.tree.add(Syntax::Variable(index), span))
    }

    fn name(&mut self, name: &str, span: Span) -> Piece {
        let atom = self.atoms.intern(name);
        match self.operators.meanings(atom) {
            [None, None, None] => Piece::Term(self.tree.add(Syntax::Atom(atom), span)),
            meanings => Piece::Operator(atom, meanings),
        }
    }

    fn quoted(&mut self, token: &str, span: Span) -> Result<Piece, Diagnostic> {
        let text = unquote(token).map_err(|cause| syntax_error(cause, span))?;
        Ok(Piece::Term(match token.as_bytes()[0] {
            b'\'' if text != "," => return Ok(self.name(&text, span)),
            b'\'' => self.tree.add(Syntax::Atom(Atom::COMMA), span),
            b'"' => self
                .tree
                .add(Syntax::Constant(Constant::Text(Rc::new(text))), span),
            _ => {
                let code = |character: char| {
                    Syntax::Constant(Constant::Small(i64::from(character as u32)))
                };
                let codes: Vec<TermId> = text
                    .chars()
                    .map(|character| self.tree.add(code(character), span))
                    .collect();
                self.tree.list(&codes, None, span)
            }
        }))
    }

    /// Takes back the name just before a parenthesis, unless it is an infix operator, as in `2*(X)`.
    fn functor(&mut self, span: Span) -> Option<(Atom, Span)> {
        let first_item = self.groups.last().map_or(0, |group| group.first_item);
        let name = match self.items[first_item..] {
            [
                ..,
                Item(Piece::Term(_), _),
                Item(Piece::Operator(_, meanings), _),
            ] if meanings[Fixity::Infix as usize].is_some() => return None,
            [.., Item(Piece::Operator(name, _), _)] => name,
            [.., Item(Piece::Term(term), extent)] if extent == span => match self.tree.syntax(term)
            {
                Syntax::Atom(name) => *name,
                _ => return None,
            },
            _ => return None,
        };
        self.items.pop();
        Some((name, span))
    }

    fn close(&mut self, close: Span) -> Result<(), Diagnostic> {
        let bracket = &self.text[close.range()];
        let group = self
            .groups
            .pop()
            .ok_or_else(|| syntax_error(format!("this `{bracket}` closes nothing"), close))?;
        let open = &self.text[group.bracket.range()];
        let span = group
            .functor
            .map_or(group.bracket, |(_, name)| name)
            .to(close);
        let empty = self.items.len() == group.first_item;
        let term = match (open, bracket, group.functor) {
            ("(", ")", Some((name, _))) => {
                let (arguments, _) = self.sequence(group.first_item, false, close)?;
                self.tree.compound(name, &arguments, span)
            }
            ("(", ")", None) => self.term(group.first_item, close)?,
            ("[", "]", _) if empty => self.tree.add(Syntax::Atom(Atom::NIL), span),
            ("[", "]", _) => {
                let (items, tail) = self.sequence(group.first_item, true, close)?;
                self.tree.list(&items, tail, span)
            }
            ("{", "}", _) if empty => self.tree.add(Syntax::Atom(Atom::BRACES), span),
            ("{", "}", _) => {
                let inside = self.term(group.first_item, close)?;
                self.tree.compound(Atom::BRACES, &[inside], span)
            }
            _ => {
                return Err(syntax_error(
                    format!("this `{bracket}` does not match the open `{open}`"),
                    close,
                )
                .with_related(group.bracket, "opened"));
            }
        };
        self.items.truncate(group.first_item);
        self.items.push(Item(Piece::Term(term), span));
        Ok(())
    }

    fn folder(&mut self) -> Folder<'_> {
        Folder {
            text: self.text,
            tree: &mut self.tree,
            warnings: self.warnings,
        }
    }

    fn term(&mut self, first_item: usize, close: Span) -> Result<TermId, Diagnostic> {
        let items = &self.items[first_item..];
        let phrase = grammar::term(items)
            .map_err(|index| slips::unexpected(self.text, items, index, close))?;
        self.folder().fold(phrase)
    }

    fn sequence(
        &mut self,
        first_item: usize,
        is_list: bool,
        close: Span,
    ) -> Result<(Vec<TermId>, Option<TermId>), Diagnostic> {
        let items = &self.items[first_item..];
        let (phrases, tail) = grammar::sequence(items, is_list)
            .map_err(|index| slips::unexpected(self.text, items, index, close))?;
        let mut folder = self.folder();
        let terms = phrases
            .into_iter()
            .map(|phrase| folder.fold(phrase))
            .collect::<Result<_, _>>()?;
        Ok((terms, tail.map(|phrase| folder.fold(phrase)).transpose()?))
    }

    fn finish(&mut self, end: Span) -> Result<(), Diagnostic> {
        if let Some(group) = self.groups.last() {
            let bracket = &self.text[group.bracket.range()];
            let error = syntax_error(format!("this `{bracket}` is not closed"), group.bracket);
            let digit_before =
                self.text[..end.start as usize].ends_with(|last: char| last.is_ascii_digit());
            let error = if digit_before
                && !self.text[end.end as usize..].starts_with('\n')
                && end.end > end.start
            {
                error.with_help("a number needs a digit after its point, as in `1.0`")
            } else {
                error
            };
            return Err(error.with_related(end, "the clause ends"));
        }
        self.term(0, end).map(|_| ())
    }
}
