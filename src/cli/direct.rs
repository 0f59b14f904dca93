//! Minibex and FPCore queries, which go straight to the search with no Prolog.

use std::io;
use std::time::Instant;

use super::printer::Printer;
use super::screen;
use crate::engine::{Answer, Outcome, Summary, Value};
use crate::interval::{Interval, Rational, exact};
use crate::ir::Problem;
use crate::report::show_numbers;
use crate::search::{self, Options, SearchError, Solver, Stats, Step};
use crate::syntax::minibex::{self, Shape};
use crate::syntax::{Diagnostic, SourceId, Sources};

pub struct Query {
    pub text: String,
    job: Job,
}

enum Job {
    Minibex(Problem, Vec<(String, Shape)>),
}

type Read<T> = Result<T, Vec<Diagnostic>>;

fn load_minibex(sources: &Sources, source: SourceId) -> Read<minibex::Model> {
    let model = minibex::load(source, sources.text(source)).map_err(|error| vec![error])?;
    screen::diagnose(&model.warnings, sources);
    Ok(model)
}

pub fn read_minibex(sources: &Sources, source: SourceId) -> Read<Vec<Query>> {
    let model = load_minibex(sources, source)?;
    let names: Vec<&str> = model
        .bindings
        .iter()
        .map(|(name, _)| name.as_str())
        .collect();
    let goal = if model.problem.objective.is_some() {
        "minimize"
    } else {
        "solve"
    };
    let text = format!("{goal}([{}])", names.join(", "));
    Ok(vec![Query {
        text,
        job: Job::Minibex(model.problem, model.bindings),
    }])
}

pub fn convert_minibex(sources: &Sources, source: SourceId) -> Read<String> {
    Ok(load_minibex(sources, source)?.to_boxlog())
}

pub fn read_fpcore(_: &Sources, _: SourceId) -> Read<Vec<Query>> {
    Err(vec![Diagnostic::error("FPCore cannot be read yet")])
}

pub fn convert_fpcore(_: &Sources, _: SourceId) -> Read<String> {
    Err(vec![Diagnostic::error("FPCore cannot be read yet")])
}

impl Query {
    /// Why this query cannot run, though its file loads.
    pub fn fault(&self) -> Option<Diagnostic> {
        None
    }

    pub fn explain(&self, options: &Options, ir: bool) -> Result<String, Diagnostic> {
        let Job::Minibex(problem, _) = &self.job;
        let explanation = search::explain(problem, options, ir)
            .map_err(|error| Diagnostic::error(error.message))?;
        Ok(format!("?- {}.\n\n{}\n", self.text, explanation.trim_end()))
    }

    pub fn run(
        self,
        options: &Options,
        sources: &Sources,
        printer: &mut Printer,
    ) -> io::Result<()> {
        let started = Instant::now();
        let _bar = printer.watch(options);
        let (outcome, stats) = match self.job {
            Job::Minibex(problem, bindings) => {
                let (names, shapes): (Vec<_>, Vec<_>) = bindings.into_iter().unzip();
                printer.begin(&self.text, &names)?;
                match problem.objective {
                    Some(_) => minimise(problem, &shapes, options, printer)?,
                    None => solve(problem, &shapes, options, printer)?,
                }
            }
        };
        let summary = Summary {
            outcome,
            stats,
            inferences: 0,
            seconds: started.elapsed().as_secs_f64(),
            warnings: Vec::new(),
            explanations: Vec::new(),
            halted: false,
        };
        printer.end(&summary, sources, &show_numbers)
    }
}

fn failure(error: SearchError) -> Outcome {
    Outcome::Error(Diagnostic::error(error.message))
}

fn ending(pending: Option<u64>) -> Outcome {
    pending.map_or(Outcome::Complete, |pending| Outcome::Stopped { pending })
}

fn solve(
    problem: Problem,
    shapes: &[Shape],
    options: &Options,
    printer: &mut Printer,
) -> io::Result<(Outcome, Stats)> {
    let mut solver = match Solver::new(problem, options) {
        Ok(solver) => solver,
        Err(error) => return Ok((failure(error), Stats::default())),
    };
    let outcome = loop {
        match solver.step() {
            Ok(Step::Answer(found)) => printer.answer(&bind(&found, shapes), &show_numbers)?,
            Ok(Step::Done) => break Outcome::Complete,
            Ok(Step::Stopped { pending }) => break Outcome::Stopped { pending },
            Err(error) => break failure(error),
        }
    };
    Ok((outcome, solver.stats()))
}

fn minimise(
    problem: Problem,
    shapes: &[Shape],
    options: &Options,
    printer: &mut Printer,
) -> io::Result<(Outcome, Stats)> {
    let optimum = match search::optimise(problem, options) {
        Ok(optimum) => optimum,
        Err(error) => return Ok((failure(error), Stats::default())),
    };
    for found in &optimum.answers {
        let answer = Answer {
            optimum: Some(optimum.value),
            relaxed: options.relax > 0.0,
            ..bind(found, shapes)
        };
        printer.answer(&answer, &show_numbers)?;
    }
    Ok((ending(optimum.pending), optimum.stats))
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
    Answer {
        values: shapes.iter().map(|shape| value(found, shape)).collect(),
        status: found.status,
        open: false,
        optimum: None,
        relaxed: false,
        orbit: found.orbit,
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
