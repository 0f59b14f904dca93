//! A clause as it was read.

use std::ops::Range;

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

/// The terms of one clause, in one arena: arguments come before their compound, and the root last.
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
