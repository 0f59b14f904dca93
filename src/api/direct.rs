//! Tasks that go straight to a search, with no Prolog.

use std::sync::Arc;
use std::time::Instant;

use crate::engine::{Answer, Outcome, Partial, Summary, Value};
use crate::formats::ReadError;
use crate::interval::{Interval, Rational, exact};
use crate::ir::{Computation, Sense, Shape, Task};
use crate::report::decimal;
use crate::search::{
    self, Filter, FloatRange, Next, Options, Reason, SearchError, Solver, Stats, Status,
};
use crate::syntax::Diagnostic;

/// A task under way. It does its work as answers are asked for.
pub struct Direct {
    state: State,
    options: Options,
    stats: Stats,
    started: Instant,
}

enum State {
    Posed(Task),
    Solving(Solver, Vec<Shape>),
    /// The answers that are left, and how the task ended.
    Known(std::vec::IntoIter<Answer>, Outcome),
}

impl State {
    fn ended(outcome: Outcome) -> State {
        State::Known(Default::default(), outcome)
    }

    fn known(answers: Vec<Answer>, pending: Option<u64>) -> State {
        State::Known(
            answers.into_iter(),
            pending.map_or(Outcome::Complete, |pending| Outcome::Stopped { pending }),
        )
    }

    fn failed(error: SearchError) -> State {
        State::ended(Outcome::Error(Diagnostic::error(error.message)))
    }
}

impl Direct {
    pub fn new(task: Result<Task, ReadError>, options: Options, started: Instant) -> Direct {
        let state = match task {
            Ok(task) => State::Posed(task),
            Err(ReadError::Invalid(error)) => State::ended(Outcome::Error(error)),
            Err(ReadError::Stopped) => State::ended(Outcome::Stopped { pending: 1 }),
        };
        Direct {
            state,
            options,
            stats: Stats::default(),
            started,
        }
    }

    pub fn next(&mut self) -> Option<Answer> {
        loop {
            self.state = match &mut self.state {
                State::Known(answers, _) => return answers.next(),
                State::Solving(solver, shapes) => {
                    let next = solver.step();
                    self.stats = solver.stats();
                    match next {
                        Ok(Next::Answer(found)) => return Some(bind(&found, shapes)),
                        Ok(Next::Done) => State::ended(Outcome::Complete),
                        Ok(Next::Stopped { pending }) => State::ended(Outcome::Stopped { pending }),
                        Err(error) => State::failed(error),
                    }
                }
                State::Posed(task) => {
                    begin(task, &mut self.options, &mut self.stats).unwrap_or_else(State::failed)
                }
            };
        }
    }

    pub fn finish(&mut self) -> Summary {
        let abandoned = Outcome::Partial(Partial::Abandoned);
        Summary {
            outcome: match std::mem::replace(&mut self.state, State::ended(abandoned.clone())) {
                State::Known(answers, outcome) if answers.len() == 0 => outcome,
                _ => abandoned,
            },
            stats: self.stats,
            inferences: 0,
            seconds: self.started.elapsed().as_secs_f64(),
            warnings: Vec::new(),
            explanations: Vec::new(),
            halted: false,
        }
    }
}

fn begin(task: &mut Task, options: &mut Options, stats: &mut Stats) -> Result<State, SearchError> {
    Ok(match task {
        Task::Solve(problem, shapes) => State::Solving(
            Solver::new(Arc::clone(problem), options)?,
            std::mem::take(shapes),
        ),
        Task::Optimise(problem, shapes, sense) => {
            options.progress.is_maximum = *sense == Sense::Maximum;
            let optimum = search::optimise(Arc::unwrap_or_clone(std::mem::take(problem)), options)?;
            let answer = |found| Answer {
                optimum: Some(if *sense == Sense::Maximum {
                    -optimum.value
                } else {
                    optimum.value
                }),
                is_gap_open: optimum.is_gap_open(options),
                relaxed: options.relax > 0.0,
                ..bind(found, shapes)
            };
            *stats = optimum.stats;
            State::known(
                optimum.answers.iter().map(answer).collect(),
                optimum.pending,
            )
        }
        Task::Narrow(problem, shapes) => {
            let found = |sides| search::Answer {
                doubt: Some(Reason::Unsolved.into()),
                ..search::Answer::new(Status::Possible, sides)
            };
            let answer = |sides| Answer {
                open: true,
                ..bind(&found(sides), shapes)
            };
            let sides = search::narrow(problem, Filter::Strongest, options);
            let is_stopped = sides.is_ok() && options.limits.is_out_of_time();
            State::known(
                sides.into_iter().map(answer).collect(),
                is_stopped.then_some(0),
            )
        }
        Task::Prove(problem, shapes) => {
            let mut problem = Arc::unwrap_or_clone(std::mem::take(problem));
            let (claim, start) = (problem.objective.take(), problem.start());
            let claim = claim.unwrap_or_else(|| problem.dag.integer(1));
            let judgement = search::judge(problem, claim, options)?;
            *stats = judgement.stats;
            // A proved claim says nothing of whether the constraints have a solution.
            let whole = || search::Answer {
                doubt: Some(Reason::Unsolved.into()),
                ..search::Answer::new(Status::Possible, start)
            };
            let answer = Answer {
                verdict: Some(judgement.verdict),
                ..bind(&judgement.answer.unwrap_or_else(whole), shapes)
            };
            State::known(vec![answer], judgement.pending)
        }
        Task::Range(computation) => {
            let range = search::float_range(computation, options);
            stats.boxes = range.boxes;
            State::known(
                Vec::from_iter(range.is_feasible.then(|| range_answer(&range))),
                range.pending,
            )
        }
    })
}

/// What the compiler makes of a task.
pub fn explain(task: &Task, options: &Options, ir: bool) -> Result<String, ReadError> {
    match task {
        Task::Solve(problem, _)
        | Task::Optimise(problem, ..)
        | Task::Narrow(problem, _)
        | Task::Prove(problem, _) => (options.limits)
            .run(|| search::explain(problem, options, ir))
            .ok_or(ReadError::Stopped)?
            .map_err(|error| ReadError::Invalid(Diagnostic::error(error.message))),
        Task::Range(computation) => {
            let Computation {
                problem, program, ..
            } = &**computation;
            let variables = problem.variables.iter();
            let names: Vec<String> = variables
                .clone()
                .map(|variable| variable.name.clone())
                .collect();
            let domains = variables.map(|variable| {
                format!(
                    "{} in {}",
                    variable.name,
                    decimal::condensed(variable.domain)
                )
            });
            let conditions =
                (problem.constraints.iter()).map(|&constraint| problem.show_constraint(constraint));
            let given: Vec<String> = domains.chain(conditions).collect();
            Ok(format!(
                "Given\n  {}\nProgram\n  {}",
                given.join("\n  "),
                program.show(&names)
            ))
        }
    }
}

fn range_answer(range: &FloatRange) -> Answer {
    let enclosure = |interval: Interval| match interval.is_empty() {
        true => Value::Atom("none".into()),
        false => Value::Interval(interval),
    };
    let finite = range
        .finite
        .map_or("unknown".into(), |finite| finite.to_string());
    let status = if range.attained.is_empty() {
        Status::Possible
    } else {
        Status::Exists
    };
    answer(
        [
            enclosure(range.result),
            Value::Atom(finite),
            enclosure(range.error),
        ]
        .into_iter()
        .chain(range.specification_error.map(enclosure))
        .collect(),
        status,
    )
}

fn answer(values: Vec<Value>, status: Status) -> Answer {
    Answer {
        over_floats: false,
        values,
        status,
        doubt: (status == Status::Possible).then_some(Reason::NoPoint.into()),
        verdict: None,
        open: false,
        optimum: None,
        is_gap_open: false,
        relaxed: false,
        orbit: None,
    }
}

fn bind(found: &search::Answer, shapes: &[Shape]) -> Answer {
    fn value(found: &search::Answer, shape: &Shape) -> Value {
        match (shape, &found.exact) {
            (Shape::List(shapes), _) => {
                Value::List(shapes.iter().map(|shape| value(found, shape)).collect())
            }
            (Shape::Scalar(variable), Some(exact)) => number(exact[variable.index()].clone()),
            (Shape::Scalar(variable), None) => side(found.sides[variable.index()]),
        }
    }
    let values = shapes.iter().map(|shape| value(found, shape)).collect();
    let plain = answer(values, found.status);
    Answer {
        orbit: found.orbit,
        doubt: found.doubt.or(plain.doubt),
        ..plain
    }
}

/// A side with one value is that number, as it is in a model.
fn side(side: Interval) -> Value {
    let point = side
        .is_point()
        .then(|| exact::from_f64(side.lo()))
        .flatten();
    point.map_or(Value::Interval(side), number)
}

fn number(exact: Rational) -> Value {
    let enclosure = Interval::from_rational(&exact);
    if exact.is_int() {
        Value::Integer(exact.trunc())
    } else if enclosure.is_point() {
        Value::Float(enclosure.lo())
    } else {
        Value::Rational(exact)
    }
}
