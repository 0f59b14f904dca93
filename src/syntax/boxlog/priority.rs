//! Folds a flat phrase into a term by the priorities of its operators.

use super::grammar::{Item, Phrase, Piece, Unit, Use};
use super::{Atom, Fixity, Syntax, TermId, Tree};
use crate::syntax::{Diagnostic, Span};

#[derive(Clone, Copy)]
struct Operand {
    term: TermId,
    span: Span,
    priority: u16,
}

pub struct Folder<'a> {
    pub text: &'a str,
    pub tree: &'a mut Tree,
    pub warnings: &'a mut Vec<Diagnostic>,
}

/// Operators whose right argument is under way, with their left argument if they have one.
type Pending = Vec<(Option<Operand>, Use)>;

impl Folder<'_> {
    pub fn fold(&mut self, (first, rest): Phrase) -> Result<TermId, Diagnostic> {
        let mut pending = Pending::new();
        let mut current = self.unit(&mut pending, first)?;
        for (infix, unit) in rest {
            let left = self.left_argument(&mut pending, current, infix)?;
            pending.push((Some(left), infix));
            current = self.unit(&mut pending, unit)?;
        }
        Ok(pending
            .into_iter()
            .rfold(current, |right, (left, used)| {
                self.apply(left, used, Some(right))
            })
            .term)
    }

    fn unit(
        &mut self,
        pending: &mut Pending,
        Unit {
            mut prefixes,
            operand,
            postfixes,
        }: Unit,
    ) -> Result<Operand, Diagnostic> {
        let mut current = self.operand(operand);
        if let Some(negative) = prefixes
            .last()
            .and_then(|&sign| self.negative_numeral(sign, current))
        {
            prefixes.pop();
            current = negative;
        }
        for mut prefix in prefixes {
            // As in SWI-Prolog, a prefix operator binds as tightly as its place demands: `X ** -Y`.
            let room = pending
                .last()
                .map_or(u16::MAX, |(_, outer)| outer.operator.right());
            prefix.operator.priority = prefix.operator.priority.min(room.max(1));
            pending.push((None, prefix));
        }
        for postfix in postfixes {
            let left = self.left_argument(pending, current, postfix)?;
            current = self.apply(Some(left), postfix, None);
        }
        Ok(current)
    }

    fn operand(&mut self, Item(piece, span): Item) -> Operand {
        let term = match piece {
            Piece::Term(term) => term,
            Piece::Operator(name, _) => self.tree.add(Syntax::Atom(name), span),
            Piece::Comma | Piece::Bar => {
                unreachable!("the grammar takes no punctuation as an operand")
            }
        };
        Operand {
            term,
            span,
            priority: 0,
        }
    }

    fn negative_numeral(&mut self, sign: Use, operand: Operand) -> Option<Operand> {
        let adjacent =
            sign.name == Atom::MINUS && sign.span.end == self.tree.span(operand.term).start;
        let Syntax::Constant(number) = self.tree.syntax(operand.term) else {
            return None;
        };
        let negative = adjacent.then(|| number.negated())??;
        let span = sign.span.to(operand.span);
        Some(Operand {
            term: self.tree.add(Syntax::Constant(negative), span),
            span,
            priority: 0,
        })
    }

    /// Completes the pending operators that bind tighter than `next`, to give its left argument.
    fn left_argument(
        &mut self,
        pending: &mut Pending,
        mut current: Operand,
        next: Use,
    ) -> Result<Operand, Diagnostic> {
        while let Some((left, used)) =
            pending.pop_if(|(_, used)| used.operator.right() < next.operator.priority)
        {
            current = self.apply(left, used, Some(current));
        }
        if current.priority > next.operator.left() {
            let name = &self.text[next.span.range()];
            let help = match next.operator.priority {
                700 => "comparisons do not chain: write `A < X, X < B`, or add parentheses",
                1200 => "is a full stop missing before this clause?",
                _ => "add parentheses",
            };
            let message = format!(
                "syntax error: `{name}` clashes with an operator of the same priority before it"
            );
            return Err(Diagnostic::error(message).at(next.span).with_help(help));
        }
        if matches!(next.name, Atom::POWER | Atom::CARET)
            && next.operator.shape.fixity() == Fixity::Infix
        {
            self.check_base(current, next);
        }
        Ok(current)
    }

    /// Prolog reads `-2**2` and `-(X + 1)**2` with the minus inside the base; mathematics does not.
    fn check_base(&mut self, base: Operand, power: Use) {
        let text = &self.text[base.span.range()];
        if base.priority == 0 && text.len() > 1 && text.starts_with('-') {
            let power = &self.text[power.span.range()];
            let warning = Diagnostic::warning(format!(
                "the minus sign is part of the base: this reads as `({text}){power}...`"
            ));
            let help = format!(
                "put a space after the minus to negate the power, or write `({text}){power}...` to say so"
            );
            self.warnings.push(warning.at(base.span).with_help(help));
        }
    }

    fn apply(&mut self, left: Option<Operand>, used: Use, right: Option<Operand>) -> Operand {
        let span = left
            .iter()
            .chain(&right)
            .fold(used.span, |span, operand| span.to(operand.span));
        let term = match (left, right) {
            (Some(left), Some(right)) => {
                self.tree
                    .compound(used.name, &[left.term, right.term], span)
            }
            (Some(only), None) | (None, Some(only)) => {
                self.tree.compound(used.name, &[only.term], span)
            }
            (None, None) => self.tree.add(Syntax::Atom(used.name), span),
        };
        Operand {
            term,
            span,
            priority: used.operator.priority,
        }
    }
}
