//! The public Rust interface.

use std::time::Duration;

use boxlog::{Model, Outcome, Status, Value};

use crate::support::repository;

#[test]
fn answers_are_typed_and_lazy() {
    let mut model = Model::from_file(repository("examples/circle.bxl")).unwrap();
    let mut answers = model
        .query("meet(X, _), solve([X]), T = f([a, 1], _), N is 2**64 + 1")
        .unwrap();
    let answer = answers.next().unwrap().unwrap();
    let (lo, hi) = answer.get("X").and_then(Value::bounds).unwrap();
    assert!(
        (lo.abs() - 0.7861513777574233).abs() < 1e-9 && lo < hi && answer.status == Status::Unique
    );
    let list = Value::List(vec![Value::Text("a".into()), Value::Integer(1)]);
    assert_eq!(
        answer.get("T"),
        Some(&Value::Compound("f".into(), vec![list, Value::Unbound]))
    );
    assert_eq!(
        answer.get("N").and_then(Value::bounds),
        Some((2f64.powi(64), 2f64.powi(64).next_up()))
    );
    assert_eq!(answers.outcome(), None);
    assert_eq!(
        (answers.by_ref().count(), answers.outcome()),
        (1, Some(Outcome::Complete))
    );
}

#[test]
fn errors_and_limits_are_not_taken_for_no_solution() {
    assert!(Model::from_source("p(1).\np(.").is_err_and(|error| error.to_string().contains(":2:")));
    let mut model = Model::from_source("circle(1).").unwrap();
    let error = model
        .query("cirlce(X)")
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .unwrap_err();
    assert!(error.to_string().contains("circle/1"));
    model.set_timeout(Some(Duration::from_millis(20)));
    let mut answers = model.query("between(1, inf, _), fail").unwrap();
    assert_eq!(
        (answers.next(), answers.outcome()),
        (None, Some(Outcome::Stopped))
    );
}
