//! The commands, and the stack of assertions that they work on.

use std::sync::atomic::Ordering;

use super::reals::Finding;
use super::script::quoted;
use super::stream;
use super::terms::{Lowered, Symbol, Terms, name, numeral};
use super::values::{Formula, MODES, Sort, Value, float_literal, real_literal};
use crate::formats::sexp::{Form, Tree};
use crate::formats::unrolled::MAX_COUNT;
use crate::interval::Rational;
use crate::ir::float::{FloatValue, Output};
use crate::search::{Options, Satisfiability, satisfy};
use crate::syntax::{Diagnostic, SourceId};

/// As names, these need bars.
const RESERVED: &str = "BINARY DECIMAL HEXADECIMAL NUMERAL STRING as assert check-sat check-sat-assuming declare-const declare-datatype \
declare-datatypes declare-fun declare-sort define-fun define-fun-rec define-funs-rec define-sort echo exists exit forall get-assertions \
get-assignment get-info get-model get-option get-proof get-unsat-assumptions get-unsat-core get-value let match par pop push reset \
reset-assertions set-info set-logic set-option";

pub enum Reply {
    Done,
    /// A limit or Ctrl-C cut it short.
    Stopped,
    Exit,
}

/// What `pop` goes back to.
#[derive(Clone, Copy, Default)]
struct Level {
    assertions: usize,
    symbols: usize,
    sorts: usize,
    is_incomplete: bool,
}

enum Model {
    Floats(Vec<f64>),
    Reals(Vec<Rational>),
    /// It is proved to exist.
    Irrational,
}

#[derive(Default)]
pub struct State {
    options: Options,
    solves: bool,
    terms: Terms,
    assertions: Vec<Formula>,
    /// Whether an assertion could not be read, so that a model of the others proves nothing.
    is_incomplete: bool,
    /// Whether what may have been a `push` or a `pop` failed, so that nobody knows what is asserted.
    is_lost: bool,
    levels: Vec<Level>,
    model: Option<Model>,
    reason: &'static str,
    prints_success: bool,
    keeps_declarations: bool,
    boxes: u64,
}

impl State {
    pub fn new(options: Options, solves: bool) -> State {
        State {
            options,
            solves,
            reason: "incomplete",
            ..State::default()
        }
    }

    pub fn is_interrupted(&self) -> bool {
        self.options.limits.interrupt.load(Ordering::Relaxed)
    }

    /// Executes the command in `text`, if there is one. Each has the whole time limit.
    pub fn execute(&mut self, source: SourceId, text: &str, reply: &mut String) -> Lowered<Reply> {
        self.options.start_clock();
        self.terms.begin();
        let (limits, mut head) = (self.options.limits.clone(), None);
        let result = limits.run(|| {
            let trees = stream::parse(source, text)?;
            let Some(tree) = trees.first() else {
                return Ok(Reply::Done);
            };
            let (own, operands) = tree
                .call()
                .ok_or_else(|| tree.error("expected a command in brackets"))?;
            head = Some(own);
            let done = self.command(tree, own, operands, text, reply)?;
            if reply.is_empty() && self.prints_success {
                *reply = "success".into();
            }
            Ok(done)
        });
        let is_query = head.is_some_and(|head| {
            ["get-", "check-", "set-", "echo"]
                .iter()
                .any(|start| head.starts_with(start))
        });
        if !is_query && !matches!(result, Some(Ok(_))) {
            (self.is_incomplete, self.model) = (true, None);
            self.is_lost |= matches!(head, None | Some("push" | "pop"));
        }
        result.unwrap_or_else(|| {
            if head.is_some_and(|head| head.starts_with("check-sat")) {
                (*reply, self.reason) = ("unknown".into(), "timeout");
                return Ok(Reply::Stopped);
            }
            Err(Diagnostic::error(
                "the time limit or Ctrl-C cut this command short",
            ))
        })
    }

    fn command(
        &mut self,
        tree: &Tree,
        head: &str,
        operands: &[Tree],
        text: &str,
        reply: &mut String,
    ) -> Lowered<Reply> {
        if [
            "assert", "declare-", "define-", "push", "pop", "reset", "check-",
        ]
        .iter()
        .any(|start| head.starts_with(start))
        {
            self.model = None;
        }
        match (head, operands) {
            ("set-logic", [_]) | ("set-info", [_, ..]) => {}
            ("set-option", [key, value]) => {
                self.set_option(key.name()?, value.symbol() == Some("true"), reply)
            }
            ("declare-const", [own, sort]) => self.declare(own, sort)?,
            ("declare-fun", [own, parameters, sort]) => match parameters.list()? {
                [] => self.declare(own, sort)?,
                _ => return Err(parameters.unsupported("a declared function with arguments")),
            },
            ("define-const", [own, sort, body]) => self.define(own, &[], sort, body, text)?,
            ("define-fun", [own, parameters, sort, body]) => {
                self.define(own, parameters.list()?, sort, body, text)?
            }
            ("define-sort", [own, parameters, sort]) => match parameters.list()? {
                [] if self.terms.sort(own).is_ok() => {
                    return Err(own.error("this sort is already defined"));
                }
                [] => {
                    _ = self
                        .terms
                        .sorts
                        .insert(name(own)?.to_owned(), self.terms.sort(sort)?)
                }
                _ => return Err(parameters.unsupported("a sort with parameters")),
            },
            ("assert", [term]) => {
                let formula = self.formula(term)?;
                self.assertions.push(formula);
            }
            ("push" | "pop", [] | [_]) => self.shift(
                tree,
                head == "push",
                operands.first().map_or(Ok(1), numeral)?,
            )?,
            ("reset", []) => {
                *reply = if self.prints_success {
                    "success".into()
                } else {
                    String::new()
                };
                *self = State::new(self.options.clone(), self.solves);
            }
            ("reset-assertions", []) => {
                self.levels.clear();
                self.restore(Level::default());
                self.is_lost = false;
            }
            ("check-sat", []) => return Ok(self.check(Vec::new(), reply)),
            ("check-sat-assuming", [terms]) => {
                let assumed = terms
                    .list()?
                    .iter()
                    .map(|term| self.formula(term))
                    .collect::<Lowered<_>>()?;
                return Ok(self.check(assumed, reply));
            }
            ("get-model", []) | ("get-value", [_]) if !self.solves => {}
            ("get-model", []) => *reply = self.whole_model(tree)?,
            ("get-value", [terms]) => {
                let mut pairs = Vec::new();
                for term in terms.list()? {
                    let value = self.terms.lower(term)?;
                    pairs.push(format!(
                        "({} {})",
                        &text[term.span.range()],
                        self.value(term, &value)?
                    ));
                }
                *reply = format!("({})", pairs.join("\n "));
            }
            ("get-info", [key]) => *reply = self.information(key.name()?),
            (
                "echo",
                [
                    Tree {
                        form: Form::Text(message),
                        ..
                    },
                ],
            ) => *reply = quoted(message),
            ("exit", []) => return Ok(Reply::Exit),
            (
                "get-assertions"
                | "get-assignment"
                | "get-option"
                | "get-proof"
                | "get-unsat-assumptions"
                | "get-unsat-core",
                _,
            ) => *reply = "unsupported".into(),
            _ => return Err(tree.unsupported(&format!("the command `{head}` with these parts"))),
        }
        Ok(Reply::Done)
    }

    fn set_option(&mut self, key: &str, is_on: bool, reply: &mut String) {
        match key {
            ":print-success" => self.prints_success = is_on,
            ":global-declarations" => self.keeps_declarations = is_on,
            ":produce-models"
            | ":incremental"
            | ":random-seed"
            | ":verbosity"
            | ":diagnostic-output-channel" => {}
            _ => *reply = "unsupported".into(),
        }
    }

    fn information(&self, key: &str) -> String {
        let value = match key {
            ":name" => quoted("Boxlog"),
            ":version" => quoted(env!("CARGO_PKG_VERSION")),
            ":error-behavior" => "continued-execution".into(),
            ":reason-unknown" => self.reason.into(),
            ":assertion-stack-levels" => self.levels.len().to_string(),
            ":all-statistics" => return format!("(:boxes {})", self.boxes),
            _ => return "unsupported".into(),
        };
        format!("({key} {value})")
    }

    fn declare(&mut self, own: &Tree, sort: &Tree) -> Lowered<()> {
        let variable = self.terms.variable(self.terms.sort(sort)?);
        self.terms.define(own, Symbol::Declared(variable))
    }

    fn define(
        &mut self,
        own: &Tree,
        parameters: &[Tree],
        sort: &Tree,
        body: &Tree,
        text: &str,
    ) -> Lowered<()> {
        let parameter = |entry: &Tree| match entry.list()? {
            [own, sort] => Ok((name(own)?.to_owned(), self.terms.sort(sort)?)),
            _ => Err(entry.error("expected `(name sort)`")),
        };
        let (parameters, sort) = (
            parameters
                .iter()
                .map(parameter)
                .collect::<Lowered<Vec<_>>>()?,
            self.terms.sort(sort)?,
        );
        self.terms.is_in_function = !parameters.is_empty();
        // Constants stand in for the parameters, to check the sorts.
        let bindings = parameters
            .iter()
            .map(|(name, sort)| (&name[..], self.terms.example(*sort)))
            .collect();
        let value = self
            .terms
            .within(bindings, |terms| terms.lower_as(body, sort))?;
        self.terms.define(
            own,
            match parameters.is_empty() {
                true => Symbol::Defined(value),
                false => Symbol::Function(parameters.into(), text[body.span.range()].into()),
            },
        )
    }

    fn formula(&mut self, term: &Tree) -> Lowered<Formula> {
        match self.terms.lower_as(term, Sort::Bool)? {
            Value::Bool(formula) => Ok(formula),
            _ => unreachable!("its sort was checked"),
        }
    }

    fn shift(&mut self, tree: &Tree, is_push: bool, count: usize) -> Lowered<()> {
        let now = Level {
            assertions: self.assertions.len(),
            symbols: self.terms.symbols.len(),
            sorts: self.terms.sorts.len(),
            is_incomplete: self.is_incomplete,
        };
        if is_push && self.levels.len() + count > MAX_COUNT {
            return Err(tree.error(format!("there may be at most {MAX_COUNT} levels")));
        } else if is_push {
            self.levels.resize(self.levels.len() + count, now);
            return Ok(());
        }
        let left = self.levels.len().checked_sub(count).ok_or_else(|| {
            tree.error(format!(
                "only {} levels have been pushed",
                self.levels.len()
            ))
        })?;
        let level = self.levels.drain(left..).next();
        self.restore(level.unwrap_or(now));
        Ok(())
    }

    fn restore(
        &mut self,
        Level {
            assertions,
            symbols,
            sorts,
            is_incomplete,
        }: Level,
    ) {
        self.assertions.truncate(assertions);
        self.is_incomplete = is_incomplete;
        if !self.keeps_declarations {
            self.terms.symbols.truncate(symbols);
            self.terms.sorts.truncate(sorts);
        }
    }

    fn check(&mut self, mut formulas: Vec<Formula>, reply: &mut String) -> Reply {
        if !self.solves {
            return Reply::Done;
        }
        formulas.extend(&self.assertions);
        self.terms.by_zero.clear();
        let boxes_before = self.boxes;
        let (all, mut is_refuted) = (self.terms.join(&formulas, true), false);
        match all.over_floats {
            _ if self.is_incomplete || self.is_lost => {}
            Some(truth) => {
                let (outcome, boxes) = satisfy(
                    &self.terms.builder.finish(truth, Output::Value),
                    self.terms.inputs,
                    &self.options,
                );
                (is_refuted, self.boxes) = (outcome == Satisfiability::Refuted, self.boxes + boxes);
                if let Satisfiability::Model(point) = outcome {
                    self.model = Some(Model::Floats(point));
                }
            }
            None => match self
                .terms
                .decide_over_reals(all, &self.options, &mut self.boxes)
            {
                Finding::Satisfiable(values) => {
                    self.model = Some(values.map_or(Model::Irrational, Model::Reals))
                }
                finding => is_refuted = matches!(finding, Finding::Unsatisfiable),
            },
        }
        *reply = if self.model.is_some() {
            "sat"
        } else if is_refuted {
            "unsat"
        } else {
            "unknown"
        }
        .into();
        let is_stopped =
            *reply == "unknown" && self.options.limits.reached(self.boxes - boxes_before);
        self.reason = if is_stopped { "timeout" } else { "incomplete" };
        if is_stopped {
            Reply::Stopped
        } else {
            Reply::Done
        }
    }

    fn whole_model(&self, tree: &Tree) -> Lowered<String> {
        let mut lines = vec!["(".to_owned()];
        self.model.as_ref().ok_or_else(|| no_model(tree))?;
        for (name, symbol) in &self.terms.symbols {
            if let Symbol::Declared(value) = symbol {
                let is_simple = name.starts_with(|first: char| first.is_ascii_alphabetic())
                    && name
                        .chars()
                        .all(|c| c.is_ascii_alphanumeric() || "_.!@$-".contains(c));
                let bar = if is_simple && !RESERVED.split_whitespace().any(|word| word == name) {
                    ""
                } else {
                    "|"
                };
                lines.push(format!(
                    "  (define-fun {bar}{name}{bar} () {} {})",
                    value.sort(),
                    self.value(tree, value)?
                ));
            }
        }
        Ok(lines.join("\n") + "\n)")
    }

    /// The variables that the formula does not have are 0.
    fn value(&self, tree: &Tree, value: &Value) -> Lowered<String> {
        let (mut floats, mut reals) = (
            vec![0.0; self.terms.inputs],
            vec![Rational::ZERO; self.terms.kinds.len()],
        );
        match self.model.as_ref().ok_or_else(|| no_model(tree))? {
            Model::Floats(point) => floats[..point.len()].copy_from_slice(point),
            Model::Reals(values) => reals[..values.len()].clone_from_slice(values),
            Model::Irrational => {
                return Err(
                    tree.error("a model is proved to exist, but none was found in fractions")
                );
            }
        }
        // A Boolean variable got its value in one of its two forms.
        for &(input, variable) in &self.terms.truths {
            let holds = floats[input] > 0.0 || reals[variable] > Rational::ZERO;
            (floats[input], reals[variable]) = (holds.into(), u8::from(holds).into());
        }
        let reals = self.terms.completed(reals);
        let run = |value: FloatValue| {
            let mut trace = Vec::new();
            self.terms
                .builder
                .finish(value, Output::Value)
                .trace(&floats, &mut trace);
            trace[trace.len() - 1]
        };
        let is_real = matches!(self.model, Some(Model::Reals(_)));
        let text = match *value {
            Value::Bool(Formula {
                over_floats: Some(truth),
                over_reals,
            }) if !is_real || over_reals.is_none() => Some((run(truth) == 1.0).to_string()),
            Value::Bool(formula) => formula
                .over_reals
                .and_then(|forms| self.terms.real_value(forms[1], &reals))
                .map(|truth| truth.is_one().to_string()),
            Value::Real(node) => self
                .terms
                .real_value(node, &reals)
                .map(|value| real_literal(&value)),
            Value::Mode(mode) => Some(MODES[run(mode) as usize].1.into()),
            Value::Float(x, format) => Some(float_literal(run(x), format.grid())),
            Value::Bits(ref bits, width) => Some(format!("#b{bits:0width$b}")),
        };
        text.ok_or_else(|| tree.unsupported("the value of a term that mixes reals and floats"))
    }
}

fn no_model(tree: &Tree) -> Diagnostic {
    tree.error("there is no model: the last command must be a `check-sat` that gave `sat`")
}
