//! Expressions, and the problems that are made of them.

use boxlog::{Constraint, Domain, Expr, Problem};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::job::{Job, Settings};

/// An expression, and what it says if it is a constraint.
#[pyclass(frozen, module = "boxlog._native")]
pub struct Node {
    value: Expr,
    truth: Option<Constraint>,
}

impl From<Expr> for Node {
    fn from(value: Expr) -> Node {
        Node { value, truth: None }
    }
}

impl From<Constraint> for Node {
    fn from(truth: Constraint) -> Node {
        Node {
            value: truth.clone().into(),
            truth: Some(truth),
        }
    }
}

fn unknown(name: &str) -> PyErr {
    PyValueError::new_err(format!("there is no {name:?} here"))
}

impl Node {
    /// A boolean variable holds where it is 1, which is not put as an equation that could be relaxed.
    fn constraint(&self) -> Constraint {
        self.truth.clone().unwrap_or_else(|| self.value.at_least(1))
    }
}

#[pymethods]
impl Node {
    #[staticmethod]
    fn variable(name: &str, domain: &str, lo: Option<&Node>, hi: Option<&Node>) -> PyResult<Node> {
        let domain = match domain {
            "real" => Domain::Real,
            "integer" => Domain::Integer,
            "float32" => Domain::Float32,
            "float64" => Domain::Float64,
            _ => return Err(unknown(domain)),
        };
        let [lo, hi] = [lo, hi].map(|bound| Some(bound?.value.clone()));
        Ok(Expr::variable(name, domain, lo, hi).into())
    }

    #[staticmethod]
    fn double(x: f64) -> Node {
        Expr::from(x).into()
    }

    #[staticmethod]
    fn decimal(numeral: &str) -> Node {
        Expr::decimal(numeral).into()
    }

    #[staticmethod]
    fn pi() -> Node {
        Expr::pi().into()
    }

    fn unary(&self, name: &str) -> Node {
        match name {
            "-" => (-&self.value).into(),
            "~" => (!self.constraint()).into(),
            _ => self.value.apply(name).into(),
        }
    }

    fn binary(&self, name: &str, other: &Node) -> PyResult<Node> {
        let (a, b) = (&self.value, &other.value);
        Ok(match name {
            "+" => (a + b).into(),
            "-" => (a - b).into(),
            "*" => (a * b).into(),
            "/" => (a / b).into(),
            "**" => a.pow(b).into(),
            "min" => a.min(b).into(),
            "max" => a.max(b).into(),
            "atan2" => a.atan2(b).into(),
            "==" => a.equals(b).into(),
            "!=" => a.differs_from(b).into(),
            "<=" => a.at_most(b).into(),
            ">=" => a.at_least(b).into(),
            "<" => a.below(b).into(),
            ">" => a.above(b).into(),
            "&" => (self.constraint() & other.constraint()).into(),
            "|" => (self.constraint() | other.constraint()).into(),
            _ => return Err(unknown(name)),
        })
    }

    fn __str__(&self) -> String {
        self.value.to_string()
    }
}

/// Starts a task, whose subject is its objective or its claim.
#[pyfunction]
pub fn start(
    task: String,
    constraints: Vec<PyRef<'_, Node>>,
    subject: Option<&Node>,
    start: Vec<(PyRef<'_, Node>, f64)>,
    settings: Settings,
) -> PyResult<Job> {
    let mut problem: Problem = constraints.iter().map(|node| node.constraint()).collect();
    for (variable, value) in start {
        problem.start_at(&variable.value, value);
    }
    let subject = subject.map(|node| (node.value.clone(), node.constraint()));
    Job::start(settings, move |options, reporter| {
        reporter.answers(match (&task[..], subject) {
            ("minimize", Some((objective, _))) => problem.minimize(objective, &options),
            ("maximize", Some((objective, _))) => problem.maximize(objective, &options),
            ("prove", Some((_, claim))) => problem.prove(claim, &options),
            ("narrow", _) => problem.narrow(&options),
            _ => problem.solve(&options),
        }?)
    })
}
