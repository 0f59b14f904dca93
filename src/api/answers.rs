//! The answers of a query, and how it ended.

use super::direct::Direct;
use super::{Diagnostics, Error, Value};
use crate::engine::{self, Run, Session, Summary};
use crate::interval::exact;
use crate::report::Tally;
use crate::syntax::{self, Sources};
use crate::{report, search};

/// The answers of a query, found one by one. An error is the last item.
pub struct Answers<'a> {
    state: State<'a>,
    names: Vec<String>,
    summary: Option<Summary>,
    tally: Tally,
    /// Those of the goal itself, until the query ends.
    early_warnings: Vec<syntax::Diagnostic>,
    warnings: Diagnostics,
}

enum State<'a> {
    Prolog(Run<'a>),
    Ended(&'a Session),
    Direct(Box<Direct>, &'a Sources),
    /// Only while it changes.
    Vacant,
}

impl<'a> Answers<'a> {
    pub(super) fn of_run(
        run: Run<'a>,
        names: Vec<String>,
        warnings: Vec<syntax::Diagnostic>,
    ) -> Self {
        Answers {
            warnings: Diagnostics::new(warnings.clone(), run.session().sources()),
            early_warnings: warnings,
            state: State::Prolog(run),
            names,
            summary: None,
            tally: Tally::default(),
        }
    }

    pub(super) fn of_task(direct: Direct, names: Vec<String>, sources: &'a Sources) -> Self {
        Answers {
            state: State::Direct(Box::new(direct), sources),
            names,
            summary: None,
            tally: Tally::default(),
            early_warnings: Vec::new(),
            warnings: Diagnostics::default(),
        }
    }

    /// The variables that each answer binds.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// False if it is already known that no answer follows.
    pub fn may_have_more(&self) -> bool {
        match &self.state {
            State::Prolog(run) => run.has_choices(),
            _ => self.summary.is_none(),
        }
    }

    /// How the query ended. `None` until it has ended, and after an error.
    pub fn outcome(&self) -> Option<Outcome> {
        match self.summary.as_ref()?.outcome {
            engine::Outcome::Complete => Some(Outcome::Complete),
            engine::Outcome::Partial(_) => Some(Outcome::Partial),
            engine::Outcome::Stopped { .. } => Some(Outcome::Stopped),
            engine::Outcome::Error(_) => None,
        }
    }

    /// The sentence with which the command line sums up these answers. `None` when the outcome is.
    pub fn closing(&self) -> Option<String> {
        self.tally.closing(&self.summary.as_ref()?.outcome)
    }

    /// What the query took. `None` until it has ended.
    pub fn stats(&self) -> Option<Stats> {
        self.summary.as_ref().map(|summary| Stats {
            boxes: summary.stats.boxes,
            pending: match summary.outcome {
                engine::Outcome::Stopped { pending } => pending,
                _ => 0,
            },
            inferences: summary.inferences,
            seconds: summary.seconds,
        })
    }

    /// The likely slips in the goal. Those that show only as it runs are added once it has ended.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// Whether the query has ended by calling `halt`.
    pub fn has_halted(&self) -> bool {
        self.summary.as_ref().is_some_and(|summary| summary.halted)
    }

    /// The value of a variable in one of these answers, as the command line prints it.
    pub fn text(&self, answer: &Answer, name: &str) -> Option<String> {
        answer.in_full(name).map(|value| self.show(value))
    }

    /// All that an answer says of each variable, in the order of [`Answers::names`].
    pub fn readings(&self, answer: &Answer) -> impl Iterator<Item = Reading> {
        answer.in_full.iter().map(|value| Reading {
            value: Value::enclosing(value),
            text: self.show(value),
            fraction: fraction(value),
        })
    }

    /// The next answer with its exact numbers, as reports print it.
    pub(crate) fn next_in_full(&mut self) -> Option<engine::Answer> {
        match &mut self.state {
            State::Prolog(run) => run.next(),
            State::Direct(direct, _) => direct.next(),
            State::Ended(_) | State::Vacant => None,
        }
    }

    /// Ends the query, if it has not ended, so that its outcome, stats and warnings are known.
    pub fn end(&mut self) {
        let (state, summary) = match std::mem::replace(&mut self.state, State::Vacant) {
            State::Prolog(run) => {
                let (summary, session) = run.finish_with_session();
                (State::Ended(session), summary)
            }
            State::Direct(mut direct, sources) if self.summary.is_none() => {
                let summary = direct.finish();
                (State::Direct(direct, sources), summary)
            }
            state => return self.state = state,
        };
        self.state = state;
        if !summary.warnings.is_empty() {
            self.early_warnings.extend_from_slice(&summary.warnings);
            self.warnings = Diagnostics::new(self.early_warnings.clone(), self.sources());
        }
        self.summary = Some(summary);
    }

    pub(crate) fn summary(&self) -> Option<&Summary> {
        self.summary.as_ref()
    }

    fn session(&self) -> Option<&Session> {
        match &self.state {
            State::Prolog(run) => Some(run.session()),
            State::Ended(session) => Some(session),
            State::Direct(..) | State::Vacant => None,
        }
    }

    /// What the summary's diagnostics point into.
    pub(crate) fn sources(&self) -> &Sources {
        match &self.state {
            State::Direct(_, sources) => sources,
            _ => self.session().map_or(Sources::NONE, Session::sources),
        }
    }

    /// A value in source notation, with the model's operators.
    pub(crate) fn show(&self, value: &engine::Value) -> String {
        match self.session() {
            Some(session) => session.show(value, &report::decimal::in_term),
            None => report::show_numbers(value),
        }
    }
}

impl Iterator for Answers<'_> {
    type Item = Result<Answer, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.summary.is_some() {
            return None;
        }
        if let Some(answer) = self.next_in_full() {
            self.tally.add(&answer);
            let values = answer.values.iter().map(Value::new);
            return Some(Ok(Answer {
                status: Status::new(answer.status),
                bindings: self.names.iter().cloned().zip(values).collect(),
                in_full: answer.values,
                optimum: answer.optimum.map(|optimum| (optimum.lo(), optimum.hi())),
                is_gap_open: answer.is_gap_open,
                is_relaxed: answer.relaxed,
                orbit: answer.orbit,
                verdict: answer.verdict,
                reason: answer.doubt.map(|doubt| doubt.reason),
                has_at_most_one: answer.doubt.is_some_and(|doubt| doubt.at_most_one),
            }));
        }
        self.end();
        match &self.summary.as_ref()?.outcome {
            engine::Outcome::Error(error) => {
                Some(Err(Error::new(vec![error.clone()], self.sources())))
            }
            _ => None,
        }
    }
}

/// The value of a variable in three forms.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// As in [`Answer::bindings`], but a decimal that no double equals is an interval around it.
    pub value: Value,
    /// As [`Answers::text`] gives it.
    pub text: String,
    /// As [`Answer::fraction`] gives it.
    pub fraction: Option<String>,
}

fn fraction(value: &engine::Value) -> Option<String> {
    match value {
        engine::Value::Integer(whole) => Some(whole.to_string()),
        engine::Value::Rational(value) | engine::Value::Decimal(value, _) => {
            Some(value.to_string())
        }
        engine::Value::Float(x) => exact::from_f64(*x).map(|value| value.to_string()),
        _ => None,
    }
}

/// What a query took.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The boxes that its searches explored.
    pub boxes: u64,
    /// The boxes that a limit left unexplored.
    pub pending: u64,
    /// The calls that Prolog made.
    pub inferences: u64,
    /// The time from its start to its end.
    pub seconds: f64,
}

/// What the list of a query's answers promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// Every solution lies in some answer.
    Complete,
    /// The model's own cuts or negations may have lost solutions.
    Partial,
    /// A limit was hit.
    Stopped,
}

/// One answer: a box, and what is proved of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// What is proved.
    pub status: Status,
    /// The query's variables in order of appearance, but for those that start with `_`.
    pub bindings: Vec<(String, Value)>,
    /// The bounds on the optimum, after `minimize` or `maximize`.
    pub optimum: Option<(f64, f64)>,
    /// Whether those bounds are further apart than was asked, so that the point may be far from optimal.
    pub is_gap_open: bool,
    /// Whether the optimum and the status speak of the problem with relaxed equations.
    pub is_relaxed: bool,
    /// How many solutions this one stands for, where one is given for each orbit.
    pub orbit: Option<u64>,
    /// What has come of the claim, after `prove`.
    pub verdict: Option<search::Verdict>,
    /// Why a `Possible` answer is no more than that.
    pub reason: Option<search::Reason>,
    /// Whether a `Possible` answer is proved to hold no second solution.
    pub has_at_most_one: bool,
    in_full: Vec<engine::Value>,
}

impl Answer {
    /// The exact value of a variable that is a number, as a whole number or as `numerator/denominator`.
    pub fn fraction(&self, name: &str) -> Option<String> {
        fraction(self.in_full(name)?)
    }

    fn in_full(&self, name: &str) -> Option<&engine::Value> {
        self.in_full
            .get(self.bindings.iter().position(|(own, _)| own == name)?)
    }

    /// The value of one of the query's variables.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.bindings
            .iter()
            .find(|(own, _)| own == name)
            .map(|(_, value)| value)
    }
}

/// What is proved of an answer's box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// No constraint is left open.
    Exact,
    /// It holds exactly one solution.
    Unique,
    /// It holds at least one solution.
    Exists,
    /// It holds nothing but solutions.
    Inner,
    /// It could not be refuted.
    Possible,
}

impl Status {
    /// The word that reports use for it.
    pub fn name(self) -> &'static str {
        let own = match self {
            Self::Exact => search::Status::Exact,
            Self::Unique => search::Status::Unique,
            Self::Exists => search::Status::Exists,
            Self::Inner => search::Status::Inner,
            Self::Possible => search::Status::Possible,
        };
        own.name()
    }

    /// Every status with its colour, in the order in which plots draw them.
    pub fn palette() -> impl Iterator<Item = (Status, &'static str)> {
        (report::LAYERS.into_iter()).map(|own| (Status::new(own), report::colour(own)))
    }

    fn new(status: search::Status) -> Self {
        match status {
            search::Status::Exact => Self::Exact,
            search::Status::Unique => Self::Unique,
            search::Status::Exists => Self::Exists,
            search::Status::Inner => Self::Inner,
            search::Status::Possible => Self::Possible,
        }
    }
}
