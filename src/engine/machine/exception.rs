//! `catch` and `throw`, and how a run ends.

use std::rc::Rc;

use super::choice::Alternative;
use super::{Machine, Signal, Success};
use crate::engine::program::{Argument, Code, Link, ModuleId, Op, Program, Site};
use crate::engine::term::{Cell, Functor};
use crate::syntax::Diagnostic;
use crate::syntax::boxlog::Atom;

/// The most calls that an error message lists.
const TRACE_LENGTH: usize = 6;

const CATCHER_SLOT: u32 = 1;
/// Where the code of `catch` goes on after its goal, and where its recovery starts.
const AFTER_GOAL: u32 = 2;
const RECOVERY: u32 = 4;

/// The clause of `catch(Goal, Catcher, Recovery)`.
pub(super) fn catch_code(program: &mut Program) -> Code {
    let predicate = program.entry(ModuleId::SYSTEM, Functor::new(Atom::CALL, 1));
    let call = |terms| Op::Call {
        predicate,
        terms,
        arity: 1,
        link: Link {
            module: ModuleId::SYSTEM,
            site: Site::NONE,
        },
        last: true,
    };
    let arguments = [0, 2]
        .map(|slot| Argument {
            cell: Cell::slot(slot, false),
            end: 0,
        })
        .to_vec();
    Code {
        ops: vec![
            call(0),
            Op::Proceed,
            Op::LeaveCatch,
            Op::Proceed,
            call(1),
            Op::Proceed,
        ],
        arguments,
        slots: 3,
        ..Code::default()
    }
}

/// Why a run has no more answers, if not by failure.
pub enum Ending {
    Error(Box<Diagnostic>),
    Stop,
    Halt,
}

impl Machine {
    /// Finds the first answer, or with `again` the next.
    pub fn run(&mut self, again: bool) -> Result<bool, Ending> {
        let mut result = self.execute(!again);
        loop {
            match result {
                Ok(false) => return Ok(false),
                Ok(true) => {
                    self.confirm_effects();
                    return Ok(true);
                }
                Err(signal) => self.handle(signal)?,
            }
            result = self.execute(true);
        }
    }

    /// The built-in `catch/3`. Its goal runs above a frame of its own, and the catch is active for as
    /// long as that frame is among the goal's ancestors.
    pub fn catch(&mut self) -> Success {
        let (parent, link) = (self.control.save_frame(), self.control.link);
        self.control.enter(
            Rc::clone(&self.catch_code),
            parent,
            self.control.choices.len(),
            self.store.ground_count(),
            link,
        );
        let own = self.control.save_frame();
        self.control.frames[own as usize].next = AFTER_GOAL;
        self.control.current.parent = own;
        self.push_choice(
            own,
            link,
            Alternative::Catch {
                bags: self.control.bags.len(),
            },
        );
        Ok(true)
    }

    /// Drops the mark of a catch whose goal left no choices.
    pub(super) fn leave_catch(&mut self) {
        self.drop_if_newest(self.control.current.barrier as usize + 1);
    }

    /// Unwinds to the catch that takes a signal, and starts its recovery.
    pub fn handle(&mut self, signal: Signal) -> Result<(), Ending> {
        let ball = match signal {
            Signal::Throw(ball) => self.save(ball),
            Signal::Stop => {
                self.abandon_searches(0..self.control.choices.len());
                return Err(Ending::Stop);
            }
            Signal::Halt => return Err(Ending::Halt),
        };
        let (site, trace) = (self.control.link.site, self.trace());
        let (mut ancestor, mut unproved) = (self.control.current.parent, false);
        for index in (0..self.control.choices.len()).rev() {
            let choice = &self.control.choices[index];
            let (&Alternative::Catch { bags }, own) = (&choice.alternative, choice.parent) else {
                continue;
            };
            while ancestor > own {
                ancestor = self.control.frames[ancestor as usize].parent;
            }
            if ancestor != own {
                continue;
            }
            // The ball may have been thrown on a path that has no solution.
            unproved |= self.store.is_unproved_since(choice.store);
            self.control.bags.truncate(bags);
            self.note_commitment(index..self.control.choices.len());
            self.undo_to(index);
            self.keep_choices(index);
            self.control.resume(own);
            let (thrown, catcher) = (
                self.recall(&ball),
                self.control.slots[(self.control.current.base + CATCHER_SLOT) as usize],
            );
            if self.unifiable(catcher, thrown).map_err(|_| Ending::Stop)? {
                self.control.current.next = RECOVERY;
                self.heap.unify(catcher, thrown);
                if unproved {
                    self.store.doubt();
                }
                return Ok(());
            }
        }
        let ball = self.recall(&ball);
        Err(Ending::Error(Box::new(
            self.describe_ball(ball, site, &trace),
        )))
    }

    /// Whether two terms unify, constraints included. Nothing is left bound.
    pub fn unifiable(&mut self, a: Cell, b: Cell) -> Success {
        self.try_unify(a, b, true)
    }

    /// The same, for a caller that takes success for a fact, or only for a chance.
    pub fn try_unify(&mut self, a: Cell, b: Cell, is_fact: bool) -> Success {
        let index = self.control.choices.len();
        self.push_choice(
            self.control.current.parent,
            self.control.link,
            Alternative::Branch { doubts: None },
        );
        let unifies = self.heap.unify(a, b) && self.wake()?;
        if unifies && is_fact && self.store.position() > 0 {
            // The caller acts on this test as `\+` would.
            self.note_commitment(index..index + 1);
        }
        self.undo_to(index);
        self.keep_choices(index);
        Ok(unifies)
    }

    /// The running goal and all that led to it, innermost first.
    pub fn callers(&self) -> impl Iterator<Item = Site> {
        std::iter::once(self.control.link.site)
            .chain(self.control.ancestors().map(|frame| frame.link.site))
    }

    /// The goals that led to the one being run, innermost first.
    fn trace(&self) -> Vec<Site> {
        let control = &self.control;
        let mut sites = Vec::new();
        for site in self.callers() {
            if site != Site::NONE
                && site != control.link.site
                && !sites.contains(&site)
                && sites.len() < TRACE_LENGTH
            {
                sites.push(site);
            }
        }
        sites
    }
}
