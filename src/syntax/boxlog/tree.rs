//! A clause as it was read.

use std::ops::Range;

use super::Atoms;
use super::{Atom, Constant};
use crate::syntax::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TermId(u32);

#[derive(Clone, Debug)]
pub enum Syntax {
    /// An index into [`Tree::variables`].
    Variable(u32),
    Atom(Atom),
    Constant(Constant),
    Compound(Atom, Range<u32>),
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    /// Of the first occurrence.
    pub span: Span,
    pub occurrences: usize,
}

/// What a text in double quotes is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quotes {
    String,
    Codes,
    Chars,
    Atom,
}

impl Quotes {
    pub const NAMES: [(&str, Quotes); 4] = [
        ("string", Quotes::String),
        ("codes", Quotes::Codes),
        ("chars", Quotes::Chars),
        ("atom", Quotes::Atom),
    ];
}

/// The terms of one clause, in one arena, with the root last.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    terms: Vec<(Syntax, Span)>,
    arguments: Vec<TermId>,
    /// In order of appearance; each `_` is one.
    pub variables: Vec<Variable>,
}

impl Tree {
    pub fn root(&self) -> TermId {
        TermId(self.terms.len() as u32 - 1)
    }

    pub fn syntax(&self, id: TermId) -> &Syntax {
        &self.terms[id.0 as usize].0
    }

    pub fn span(&self, id: TermId) -> Span {
        self.terms[id.0 as usize].1
    }

    /// The name and arguments of an atom or a compound.
    pub fn callable(&self, id: TermId) -> Option<(Atom, &[TermId])> {
        match self.syntax(id) {
            Syntax::Atom(name) => Some((*name, &[])),
            Syntax::Compound(name, range) => Some((
                *name,
                &self.arguments[range.start as usize..range.end as usize],
            )),
            Syntax::Variable(_) | Syntax::Constant(_) => None,
        }
    }

    /// Turns the strings into what the flag `double_quotes` makes of them.
    pub fn spell_strings(&mut self, quotes: Quotes, atoms: &mut Atoms) {
        if quotes == Quotes::String {
            return;
        }
        let root = self.root();
        for place in 0..self.terms.len() {
            let (Syntax::Constant(Constant::Text(text)), span) = self.terms[place].clone() else {
                continue;
            };
            let item = |character: char| match quotes {
                Quotes::Codes => Syntax::Constant(Constant::Small(character as i64)),
                _ => Syntax::Atom(atoms.intern(character.encode_utf8(&mut [0; 4]))),
            };
            let items: Vec<TermId> = text
                .chars()
                .map(item)
                .map(|item| self.add(item, span))
                .collect();
            let list = self.list(&items, None, span);
            self.terms[place].0 = match quotes {
                Quotes::Atom => Syntax::Atom(atoms.intern(&text)),
                _ => self.syntax(list).clone(),
            };
        }
        self.terms.push(self.terms[root.0 as usize].clone());
    }

    pub(super) fn add(&mut self, syntax: Syntax, span: Span) -> TermId {
        self.terms.push((syntax, span));
        self.root()
    }

    pub(super) fn compound(&mut self, name: Atom, arguments: &[TermId], span: Span) -> TermId {
        let start = self.arguments.len() as u32;
        self.arguments.extend_from_slice(arguments);
        self.add(
            Syntax::Compound(name, start..self.arguments.len() as u32),
            span,
        )
    }

    pub(super) fn list(&mut self, items: &[TermId], tail: Option<TermId>, span: Span) -> TermId {
        let tail = tail.unwrap_or_else(|| self.add(Syntax::Atom(Atom::NIL), span));
        items.iter().rfold(tail, |tail, &item| {
            self.compound(Atom::CONS, &[item, tail], span)
        })
    }
}
