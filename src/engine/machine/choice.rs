//! Choices: making them, going back to them, and cutting them away.

use super::{Machine, Success};
use crate::engine::Partial;
use crate::engine::program::{Cursor, Link, Op};
use crate::engine::term::Cell;
use crate::engine::term::HeapMark;
use crate::syntax::Diagnostic;

/// A built-in with several solutions. Its arguments are in the registers at each step.
pub trait Generator {
    /// Tries the next solution. It is called at least once.
    fn next(&mut self, machine: &mut Machine) -> Success;

    fn is_exhausted(&self) -> bool;

    /// Whether dropping it drops boxes that may hold solutions.
    fn is_search(&self) -> bool {
        false
    }

    /// It is being dropped. If a limit had stopped it, gives how many boxes it leaves.
    fn abandon(&mut self) -> Option<u64> {
        None
    }
}

pub(super) enum Alternative {
    Clauses(Cursor),
    /// Goes on with the parent frame. A branch that takes failure for a fact has the count of doubts.
    Branch {
        doubts: Option<u32>,
    },
    Generator(Box<dyn Generator>),
    /// Marks where a `catch` started, with the number of open bags.
    Catch {
        bags: usize,
    },
    Spent,
}

pub(super) struct Choice {
    pub alternative: Alternative,
    pub parent: u32,
    link: Link,
    pub heap: HeapMark,
    pub store: u32,
    /// Where its arguments start in the saved ones.
    saved: u32,
    /// What the choice before it protects.
    outer: (u32, u32),
}

impl Machine {
    #[inline(always)]
    pub(super) fn push_choice(&mut self, parent: u32, link: Link, alternative: Alternative) {
        let control = &mut self.control;
        let (saved, outer) = (control.saved.len() as u32, control.protected);
        if matches!(
            alternative,
            Alternative::Clauses(_) | Alternative::Generator(_)
        ) {
            control
                .arguments
                .iter()
                .for_each(|&argument| control.saved.push(argument));
        }
        control.choices.push(Choice {
            alternative,
            parent,
            link,
            heap: self.heap.mark(),
            store: self.store.position(),
            saved,
            outer,
        });
        control.protected = (
            outer.0.max(parent + 1),
            outer.1.max(control.frames[parent as usize].top),
        );
        self.heap.set_boundary(self.heap.cells.len());
    }

    /// Keeps only the oldest `count` choices, of which there must be more.
    #[inline(always)]
    pub(super) fn keep_choices(&mut self, count: usize) {
        let control = &mut self.control;
        let oldest = &control.choices[count];
        control.protected = oldest.outer;
        control.saved.truncate(oldest.saved as usize);
        control.choices.truncate(count);
        self.heap.set_boundary(
            control
                .choices
                .last()
                .map_or(0, |choice| choice.heap.cells as usize),
        );
    }

    /// Takes terms and constraints back to how they were at a choice.
    #[inline(always)]
    pub(super) fn undo_to(&mut self, index: usize) {
        let choice = &self.control.choices[index];
        self.heap.undo(choice.heap);
        if self.store.position() != choice.store {
            let (position, newest) = (choice.store, self.control.effects.last());
            if newest.is_some_and(|effects| effects.position > position) {
                self.uncover_effects(position);
            }
            self.store.undo(position);
            self.heap.unknowns.truncate(self.store.size());
        }
    }

    /// Makes a generator the rest of the built-in being run, which returns what this does.
    pub fn generate(&mut self, generator: impl Generator + 'static) -> Success {
        let parent = self.control.save_frame();
        self.push_choice(
            parent,
            self.control.link,
            Alternative::Generator(Box::new(generator)),
        );
        Ok(false)
    }

    /// Goes back to the newest choice, and starts its next alternative.
    pub(super) fn retry(&mut self) -> Success {
        let index = self.control.choices.len() - 1;
        self.undo_to(index);
        let control = &mut self.control;
        let Choice {
            ref mut alternative,
            parent,
            link,
            saved,
            ..
        } = control.choices[index];
        control.arguments.clear();
        control.saved[saved as usize..]
            .iter()
            .for_each(|&argument| control.arguments.push(argument));
        control.link = link;
        match alternative {
            Alternative::Clauses(cursor) => {
                let clause = cursor.advance();
                if cursor.is_exhausted() {
                    self.keep_choices(index);
                }
                let code = self.code_of(&clause)?;
                self.control
                    .enter(code, parent, index, self.store.ground_count(), link);
                if clause.is_doubtful.get() {
                    self.store.doubt();
                }
                Ok(true)
            }
            &mut Alternative::Branch { doubts } => {
                self.keep_choices(index);
                self.control.resume(parent);
                if doubts.is_some_and(|doubts| doubts != self.record.doubts) {
                    self.store.doubt();
                }
                Ok(true)
            }
            _ => match std::mem::replace(alternative, Alternative::Spent) {
                Alternative::Generator(generator) => self.step(index, generator),
                _ => {
                    self.keep_choices(index);
                    Ok(false)
                }
            },
        }
    }

    fn step(&mut self, index: usize, mut generator: Box<dyn Generator>) -> Success {
        self.control.resume(self.control.choices[index].parent);
        // A search checks the limits itself, and then knows how many boxes it leaves.
        let ticked = if generator.is_search() {
            Ok(())
        } else {
            self.tick()
        };
        let result = ticked.and_then(|()| generator.next(self));
        if generator.is_search() && matches!(result, Ok(true)) {
            self.confirm_effects();
        }
        if generator.is_exhausted() {
            self.keep_choices(index);
        } else {
            self.control.choices[index].alternative = Alternative::Generator(generator);
        }
        result
    }

    pub fn choice_count(&self) -> usize {
        self.control.choices.len()
    }

    /// Drops the last of `count` choices if none has followed it. It must have no solutions to lose.
    pub fn drop_if_newest(&mut self, count: usize) {
        if count > 0 && self.control.choices.len() == count {
            self.keep_choices(count - 1);
        }
    }

    /// Drops all but the oldest `count` choices.
    #[inline]
    pub(super) fn cut(&mut self, count: usize) {
        if self.control.choices.len() > count {
            if self.heap.has_suspensions() {
                (count..self.control.choices.len())
                    .rev()
                    .for_each(|index| self.heap.notice(Cell::count(index)));
            }
            if self.store.position() > 0 || self.heap.has_suspensions() {
                self.note_commitment(count..self.control.choices.len());
            }
            self.keep_choices(count);
        }
    }

    /// Control must not act on an equation that is false, and only kept in case a search relaxes it.
    /// Fails if there is one since the store had this count of ground constraints, and keeps a warning.
    #[inline]
    pub(super) fn refuse_near_miss(&mut self, ground: u32) -> bool {
        let is_false = self.store.ground_count() > ground && self.store.has_false_equation(ground);
        if is_false {
            self.record.suspect.get_or_insert_with(|| {
                Diagnostic::warning("an equation that holds only if it is relaxed fails in a test, in findall and before a cut")
                    .with_help("post it outside those")
            });
        }
        !is_false
    }

    pub(super) fn soft_cut(&mut self, index: usize) {
        self.note_commitment(index..index + 1);
        self.control.choices[index].alternative = Alternative::Spent;
    }

    /// Records the boxes of the searches among these choices that a limit has stopped.
    pub(super) fn abandon_searches(&mut self, dropped: std::ops::Range<usize>) {
        for choice in &mut self.control.choices[dropped] {
            if let Alternative::Generator(generator) = &mut choice.alternative
                && let Some(pending) = generator.abandon()
            {
                *self.record.stopped.get_or_insert(0) += pending;
            }
        }
    }

    /// Records what dropping these choices does to the query's promise of completeness.
    #[cold]
    pub(super) fn note_commitment(&mut self, dropped: std::ops::Range<usize>) {
        self.abandon_searches(dropped.clone());
        let kept = dropped.start;
        let dropped = &self.control.choices[dropped];
        if dropped.iter().any(|choice| matches!(&choice.alternative, Alternative::Generator(generator) if generator.is_search())) {
            self.record.partial.get_or_insert(Partial::DroppedBoxes);
        }
        let is_real = |choice: &&Choice| {
            !matches!(
                choice.alternative,
                Alternative::Catch { .. } | Alternative::Spent
            )
        };
        let Some(&Choice {
            store: position,
            heap,
            ..
        }) = dropped.iter().find(is_real)
        else {
            return;
        };
        let is_waiting = self.heap.is_waiting_since(heap.cells as usize);
        if is_waiting {
            self.warn_of_waiting();
        }
        let unproved = is_waiting || self.store.is_unproved_since(position);
        self.record.doubts += u32::from(unproved);
        if self.record.partial.is_none() && (unproved || self.store.is_restricted_since(position)) {
            self.record.partial = Some(match self.store.is_only_doubted_since(position) {
                true => Partial::Doubtful,
                false => Partial::Committed,
            });
        }
        if unproved && self.fails_before_cut(kept) {
            self.distrust();
        }
        self.count_store_work();
    }

    /// Whether a negation is about to fail, where success would have led to a cut of some of the
    /// oldest `kept` choices.
    fn fails_before_cut(&self, kept: usize) -> bool {
        let current = &self.control.current;
        matches!(current.rest().first(), Some(Op::Fail))
            && self
                .control
                .ancestors()
                .any(|frame| (frame.barrier as usize) < kept && frame.has_cut_ahead())
    }
}
