//! An answer as plain Python data.

use boxlog::{Answer, Answers, Reason, Value, Verdict};
use pyo3::prelude::*;

/// The tuple from which `boxlog.Answer` is made.
#[derive(IntoPyObject)]
pub struct Found(
    &'static str,
    /// Each variable's value, its text, and its exact value if it is a number.
    Vec<(Plain, String, Option<String>)>,
    Option<(f64, f64)>,
    /// Whether the gap is open, whether the problem is relaxed, and whether there is at most one solution.
    (bool, bool, bool),
    Option<u64>,
    Option<&'static str>,
    Option<&'static str>,
);

/// A number is a pair of bounds and perhaps its digits, and a compound term is a pair that starts with its name.
#[derive(IntoPyObject)]
enum Plain {
    Unbound(Option<bool>),
    Number(f64, f64, Option<String>),
    Text(String),
    List(Vec<Plain>),
    Compound(String, Vec<Plain>),
}

impl Plain {
    fn new(value: Value) -> Plain {
        let all = |values: Vec<Value>| values.into_iter().map(Plain::new).collect();
        match (value.bounds(), value) {
            (Some((lo, hi)), Value::Integer(whole)) => {
                Plain::Number(lo, hi, Some(whole.to_string()))
            }
            (Some((lo, hi)), Value::BigInteger(digits)) => Plain::Number(lo, hi, Some(digits)),
            (Some((lo, hi)), _) => Plain::Number(lo, hi, None),
            (_, Value::Text(text)) => Plain::Text(text),
            (_, Value::List(items)) => Plain::List(all(items)),
            (_, Value::Compound(name, arguments)) => Plain::Compound(name, all(arguments)),
            _ => Plain::Unbound(None),
        }
    }
}

impl Found {
    pub fn new(answer: Answer, answers: &Answers<'_>) -> Found {
        let values = answers
            .readings(&answer)
            .map(|reading| (Plain::new(reading.value), reading.text, reading.fraction));
        Found(
            answer.status.name(),
            values.collect(),
            answer.optimum,
            (
                answer.is_gap_open,
                answer.is_relaxed,
                answer.has_at_most_one,
            ),
            answer.orbit,
            answer.reason.map(Reason::name),
            answer.verdict.map(Verdict::name),
        )
    }
}
