//! Answers as plain values: from the heap, and to text.

use rustc_hash::FxHashMap;

use super::machine::{Machine, Signal};
use super::term::{Cell, Form, Functor, Style, Terms, View, constant_text, float_text};
use super::{Answer, MAX_VALUE_DEPTH, Value};
use crate::engine::program::Site;
use crate::interval::{Integer, Interval};
use crate::ir::VarId;
use crate::search::{Doubt, Reason, Status};
use crate::syntax::Diagnostic;
use crate::syntax::boxlog::{Atom, Constant};

/// The priority of the right side of `=`.
const BINDING_PRIORITY: u16 = 699;

/// Variables that are no query's get the names `_A` to `_Z`, and then numbers.
const LETTERS: usize = 26;

impl Machine {
    /// The answer that the query has reached.
    pub fn answer(&mut self) -> Result<Answer, Signal> {
        let shown: Vec<(usize, Cell)> = self
            .query_variables()
            .iter()
            .copied()
            .enumerate()
            .filter(|&(index, _)| !self.record.names[index].starts_with('_'))
            .collect();
        for &(_, term) in &shown {
            self.expect_tree(term, size_of::<Value>() / size_of::<Cell>() / 2)?;
        }
        let is_waiting = self.heap.is_waiting_since(0);
        if is_waiting {
            self.warn_at(Site::NONE, || Diagnostic::warning("a goal of dif/2, freeze/2 or when/2 still waits for a variable, so the answer is only possible"));
        }
        let mut reader = Reading {
            machine: self,
            names: FxHashMap::default(),
            anonymous: 0,
            unknowns: Vec::new(),
        };
        for &(index, term) in &shown {
            if let View::Reference(address) = self.heap.view(term) {
                reader
                    .names
                    .entry(address)
                    .or_insert_with(|| self.record.names[index].clone());
            }
        }
        let values = shown
            .iter()
            .map(|&(_, term)| reader.value(term, 0))
            .collect();
        let ((status, open), finding) = (self.store.status(&reader.unknowns), self.store.finding());
        let status = match status {
            _ if self.record.is_distrusted || is_waiting => Status::Possible,
            // The optimum is one number, but other points may reach it.
            Status::Unique if finding.optimum.is_some() => Status::Exists,
            status => status,
        };
        let doubt = (status == Status::Possible).then(|| Doubt {
            reason: if open {
                Reason::Unsolved
            } else {
                finding.reason.unwrap_or(Reason::Assumed)
            },
            at_most_one: finding.reason.is_some()
                && finding.optimum.is_none()
                && self.store.is_at_most_one(&reader.unknowns),
        });
        Ok(Answer {
            values,
            status,
            doubt,
            verdict: finding.verdict,
            open,
            optimum: finding.optimum,
            is_gap_open: finding.is_gap_open,
            relaxed: finding.relaxed,
            orbit: finding.orbit,
            over_floats: self.record.over_floats,
        })
    }

    /// A clause as source, with a goal on each line, and letters for its variables.
    pub fn portray(&mut self, clause: Cell) -> Result<String, Signal> {
        const GOAL_PRIORITY: u16 = 999;
        self.expect_tree(clause, size_of::<Value>() / size_of::<Cell>())?;
        let letter = |place: usize| {
            format!(
                "{}{}",
                char::from(b'A' + (place % LETTERS) as u8),
                if place < LETTERS {
                    String::new()
                } else {
                    (place / LETTERS).to_string()
                }
            )
        };
        let addresses =
            self.heap
                .variables(clause)
                .into_iter()
                .filter_map(|variable| match variable.view() {
                    View::Reference(address) => Some(address),
                    _ => None,
                });
        let names = addresses.zip((0..).map(letter)).collect();
        let mut reader = Reading {
            machine: self,
            names,
            anonymous: 0,
            unknowns: Vec::new(),
        };
        let mut write = |term: Cell| {
            self.writer(Style::READABLE, usize::MAX).write(
                &Values(&self.show_interval),
                &reader.value(term, 0),
                GOAL_PRIORITY,
            )
        };
        let (head, mut body) = self
            .heap
            .pair(clause, Atom::NECK)
            .unwrap_or((clause, Cell::atom(Atom::TRUE)));
        let (mut text, mut before) = (write(head), " :-");
        while let Some((goal, rest)) = self.heap.pair(body, Atom::COMMA) {
            text += &format!("{before}\n    {}", write(goal));
            (body, before) = (rest, ",");
        }
        if before == "," || self.heap.resolve(body) != Cell::atom(Atom::TRUE) {
            text += &format!("{before}\n    {}", write(body));
        }
        Ok(text + ".\n")
    }

    pub fn show(&self, value: &Value, interval: &dyn Fn(Interval) -> String) -> String {
        self.writer(Style::READABLE, usize::MAX)
            .write(&Values(interval), value, BINDING_PRIORITY)
    }
}

struct Reading<'a> {
    machine: &'a Machine,
    names: FxHashMap<usize, String>,
    anonymous: usize,
    /// The constrained variables that the values show.
    unknowns: Vec<VarId>,
}

impl Reading<'_> {
    fn value(&mut self, term: Cell, depth: usize) -> Value {
        let (machine, heap) = (self.machine, &self.machine.heap);
        match heap.view(term) {
            View::Reference(address) => Value::Unbound(self.name(address)),
            View::Unknown(variable) => {
                self.unknowns.push(variable);
                Value::Interval(machine.store.range(variable))
            }
            View::Atom(Atom::NIL) => Value::List(Vec::new()),
            View::Atom(name) => Value::Atom(machine.atoms.name(name).to_owned()),
            View::Compound(_) if depth >= MAX_VALUE_DEPTH => {
                self.unknowns.extend(machine.unknowns_in(term));
                Value::Text(
                    machine
                        .writer(Style::READABLE, machine.memory_limit())
                        .write(machine, term, BINDING_PRIORITY),
                )
            }
            View::Compound(address)
                if heap.functor(address) == Functor::CONS
                    && heap.for_each_item(term, |_| ()) == Cell::NIL =>
            {
                Value::List(
                    heap.items(term)
                        .0
                        .into_iter()
                        .map(|item| self.value(item, depth + 1))
                        .collect(),
                )
            }
            View::Compound(address) => Value::Compound(
                machine.atoms.name(heap.functor(address).name).to_owned(),
                heap.arguments(address)
                    .iter()
                    .map(|&argument| self.value(argument, depth + 1))
                    .collect(),
            ),
            _ => match heap
                .as_constant(term)
                .expect("what is left is a number or a string")
            {
                Constant::Small(value) => Value::Integer(Integer::from(value)),
                Constant::Big(value) => Value::Integer((*value).clone()),
                Constant::Rational(value) => Value::Rational((*value).clone()),
                Constant::Float(value) => Value::Float(value),
                Constant::Decimal(decimal) => Value::Decimal(decimal.0.clone(), decimal.1),
                Constant::Text(text) => Value::String(text.to_string()),
            },
        }
    }

    fn name(&mut self, address: usize) -> String {
        let fresh = || {
            self.anonymous += 1;
            match self.anonymous - 1 {
                place @ 0..LETTERS => format!("_{}", char::from(b'A' + place as u8)),
                place => format!("_G{place}"),
            }
        };
        self.names.entry(address).or_insert_with(fresh).clone()
    }
}

struct Values<'a>(&'a dyn Fn(Interval) -> String);

impl<'a> Terms for Values<'a> {
    type Term = &'a Value;

    fn form(&self, value: &'a Value) -> Form<'_, &'a Value> {
        match value {
            Value::Unbound(text) | Value::Text(text) => Form::Token(text.clone()),
            Value::Integer(value) => Form::Token(value.to_string()),
            Value::Rational(value) => {
                Form::Token(constant_text(&Constant::rational(value.clone())))
            }
            Value::Float(value) | Value::Decimal(_, value) => Form::Token(float_text(*value)),
            Value::Interval(range) => Form::Token(self.0(*range)),
            Value::Atom(name) => Form::Atom(name),
            Value::String(text) => Form::String(text),
            Value::List(items) => Form::List(items.iter().collect(), None),
            Value::Compound(name, arguments) => {
                let (mut items, mut rest) = (Vec::new(), value);
                while let Value::Compound(name, arguments) = rest
                    && let ("[|]", [item, tail]) = (name.as_str(), &arguments[..])
                {
                    items.push(item);
                    rest = tail;
                }
                if items.is_empty() {
                    Form::Compound(name, arguments.iter().collect())
                } else {
                    Form::List(items, Some(rest))
                }
            }
        }
    }
}

impl Machine {
    /// A term for data from outside. Whatever is no number, atom, list or compound becomes a variable.
    pub(super) fn term_of(&mut self, value: &Value) -> Cell {
        let mut all = |values: &[Value]| {
            values
                .iter()
                .map(|value| self.term_of(value))
                .collect::<Vec<_>>()
        };
        match value {
            Value::Float(x) => self.heap.float(*x),
            Value::Rational(exact) => self.heap.add_constant(Constant::rational(exact.clone())),
            Value::Atom(name) => self.atom(name),
            Value::List(items) => {
                let items = all(items);
                self.heap.list(&items)
            }
            Value::Compound(name, arguments) => {
                let arguments = all(arguments);
                self.compound(name, &arguments)
            }
            _ => self.heap.variable(),
        }
    }
}
