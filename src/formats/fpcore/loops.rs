//! Unrolls loops, as far as any arguments that the precondition allows may take them.

use super::Context;
use super::body::{Lowering, MAX_EXPRESSIONS};
use super::tree::Tree;
use crate::formats::reading::STEP_WORK;
use crate::interval::{Grid, Interval};
use crate::ir::float::{FloatValue, Operation};
use crate::runtime::poll;
use crate::search::{Filter, Options, narrow};
use crate::syntax::Diagnostic;

/// A loop whose trip count depends on the arguments must be seen to end within this many rounds.
const MAX_OPEN_ROUNDS: usize = 1_000;

impl<'a> Lowering<'a, '_> {
    /// The arguments that the precondition allows.
    fn sides(&mut self) -> Vec<Interval> {
        let narrowed = || {
            narrow(self.problem, Filter::Hc4, &Options::default())
                .unwrap_or_else(|_| self.problem.start())
        };
        self.sides.get_or_insert_with(narrowed).clone()
    }

    /// Whether a test that depends on the arguments may hold. If not, that is a decision.
    fn may_hold(
        &mut self,
        tree: &Tree,
        test: FloatValue,
        context: Context,
    ) -> Result<bool, Diagnostic> {
        let sides = self.sides();
        let (may_hold, _) = self.builder.span(test, &sides).truths();
        if !may_hold {
            let decision = self.apply(tree, "not", &[test], context)?;
            self.decisions.push(decision);
        }
        Ok(may_hold)
    }

    /// Takes each variable of a loop back to its value before a round, unless `test` holds.
    fn keep_unless(
        &mut self,
        test: FloatValue,
        first: usize,
        before: Vec<(&'a str, FloatValue)>,
        context: Context,
    ) {
        for ((_, now), (_, old)) in self.scope[first..].iter_mut().zip(before) {
            *now = self
                .builder
                .operation(Operation::Select, [test, *now, old], context.rounding());
        }
    }

    /// One round of a loop whose variables start at `first` in the scope.
    fn update(
        &mut self,
        first: usize,
        bindings: &[(&'a str, &[Tree<'a>; 2])],
        in_turn: bool,
        context: Context,
    ) -> Result<(), Diagnostic> {
        let end = self.scope.len();
        self.bind(
            bindings.iter().map(|(name, [_, update])| (*name, update)),
            in_turn,
            context,
        )?;
        self.scope.copy_within(end.., first);
        self.scope.truncate(end);
        Ok(())
    }

    pub fn unroll_while(
        &mut self,
        test: &Tree<'a>,
        bindings: &Tree<'a>,
        in_turn: bool,
        context: Context,
    ) -> Result<(), Diagnostic> {
        let (bindings, first) = (bindings.bindings::<2>()?, self.scope.len());
        self.bind(
            bindings.iter().map(|(name, [start, _])| (*name, start)),
            in_turn,
            context,
        )?;
        // The rounds go on as if none had been the last, and the results are chosen at the end.
        let mut exits = Vec::new();
        loop {
            let holds = self.value(test, context)?;
            match self.settle(test, holds, context)? {
                Some(true) => {}
                None if self.may_hold(test, holds, context)? => {
                    exits.push((holds, self.scope[first..].to_vec()))
                }
                _ => break,
            }
            if exits.len() > MAX_OPEN_ROUNDS {
                return Err(open_loop(test));
            }
            self.update(first, &bindings, in_turn, context)?;
        }
        for (holds, before) in exits.into_iter().rev() {
            self.keep_unless(holds, first, before, context);
        }
        Ok(())
    }

    pub fn unroll_for(
        &mut self,
        counters: &Tree<'a>,
        bindings: &Tree<'a>,
        in_turn: bool,
        context: Context,
    ) -> Result<(), Diagnostic> {
        let mut ranges = Vec::new();
        for (name, [limit]) in counters.bindings::<1>()? {
            let value = self.value(limit, context)?;
            let is_open = self.builder.constant(value).is_none();
            let sides = if is_open { self.sides() } else { Vec::new() };
            let most = self
                .builder
                .constant(value)
                .unwrap_or_else(|| self.builder.span(value, &sides).hi());
            let count = most.ceil() as usize;
            if is_open && count > MAX_OPEN_ROUNDS {
                return Err(open_loop(limit));
            }
            // The last index and the one after it decide the count, so exact arithmetic must agree on both.
            for index in count.saturating_sub(1)..=count {
                let index = self.builder.literal(&index.into(), Grid::DOUBLE);
                let goes_on = self.apply(limit, "<", &[index, value], context)?;
                if self.settle(limit, goes_on, context)?.is_none() {
                    self.may_hold(limit, goes_on, context)?;
                }
            }
            ranges.push((name, count, is_open.then_some(value)));
        }
        let rounds = ranges.iter().fold(1usize, |rounds, (_, count, _)| {
            rounds.saturating_mul(*count)
        });
        self.expressions = self.expressions.saturating_add(rounds).min(MAX_EXPRESSIONS);
        let (bindings, first) = (bindings.bindings::<2>()?, self.scope.len());
        self.bind(
            bindings.iter().map(|(name, [start, _])| (*name, start)),
            in_turn,
            context,
        )?;
        let end = self.scope.len();
        for mut round in 0..rounds.min(MAX_EXPRESSIONS) {
            poll(STEP_WORK);
            let (before, mut tests) = (self.scope[first..].to_vec(), Vec::new());
            for &(name, count, limit) in ranges.iter().rev() {
                let [index, unrounded] = [context.format.grid(), Grid::DOUBLE]
                    .map(|grid| self.builder.literal(&(round % count).into(), grid));
                self.scope.push((name, index));
                round /= count;
                if let Some(limit) = limit {
                    tests.push(self.apply(counters, "<", &[unrounded, limit], context)?);
                }
            }
            self.update(first, &bindings, in_turn, context)?;
            self.scope.truncate(end);
            if !tests.is_empty() {
                let is_reached = self.join(counters, "and", tests, context)?;
                self.keep_unless(is_reached, first, before, context);
            }
        }
        // The standard defines `for` by a `while`, whose result sees the index that ended it.
        for (name, count, limit) in ranges {
            let mut index = self.builder.literal(
                &if limit.is_some() { 0 } else { count }.into(),
                context.format.grid(),
            );
            if let Some(limit) = limit {
                let (is_entered, last) = (
                    self.apply(counters, "<", &[index, limit], context)?,
                    self.apply(counters, "ceil", &[limit], context)?,
                );
                index = self.apply(counters, "if", &[is_entered, last, index], context)?;
            }
            self.scope.push((name, index));
        }
        Ok(())
    }
}

fn open_loop(test: &Tree) -> Diagnostic {
    test.error(format!(
        "`:pre` does not show that this loop ends within {MAX_OPEN_ROUNDS} rounds"
    ))
}
