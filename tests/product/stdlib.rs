//! The standard library beyond its doc examples: harder cases with known answers, and wrong arguments.

use std::f64::consts::{FRAC_PI_4, LN_2, PI};

use serde_json::Value;

use crate::support::{Run, bounds, holds, run_model};

fn ask(module: &str, goal: &str) -> Run {
    run_model(
        &format!(":- use_module(library({module})).\n?- {goal}."),
        &["--timeout", "60"],
    )
}

/// `X` takes exactly these values, each proved.
fn assert_values(module: &str, goal: &str, values: &[f64]) {
    let answers = ask(module, goal).answers();
    let proves = |answer: &Value, x: f64| {
        holds(&answer["bindings"]["X"], x) && answer["status"] != "possible"
    };
    assert_eq!(answers.len(), values.len(), "{goal}: {answers:?}");
    assert!(
        values
            .iter()
            .all(|&x| answers.iter().any(|answer| proves(answer, x))),
        "{goal}: {answers:?}"
    );
}

#[test]
fn determinants_by_both_methods_match_vandermondes() {
    for (size, determinant) in [
        (4, 12.0),
        (6, 34560.0),
        (7, 24883200.0),
        (8, 125411328000.0),
    ] {
        let rows: Vec<Vec<i64>> = (1..=size)
            .map(|x| (0..size).map(|power| i64::from(x).pow(power)).collect())
            .collect();
        assert_values(
            "linear_algebra",
            &format!("determinant({rows:?}, X)"),
            &[determinant],
        );
    }
}

#[test]
fn eigenvectors_with_zero_entries_are_kept_once() {
    let goal = "eigenpair([[5, 0, 0], [0, 2, 1], [0, 1, 2]], X, _V), solve([X])";
    assert_values("linear_algebra", goal, &[1.0, 3.0, 5.0]);
}

#[test]
fn polynomials_keep_every_root() {
    assert_values(
        "polynomials",
        "real_root([0, 1, -1000001, 1000000], X), solve([X])",
        &[1.0, 1e6],
    );
    assert_eq!(
        ask(
            "polynomials",
            "complex_root([1, 0, 0, 0, 0, -1], c(X, Y)), solve([X, Y])"
        )
        .answers()
        .len(),
        5
    );
}

#[test]
fn a_stationary_point_lies_where_its_function_is_defined() {
    assert_values(
        "calculus",
        "stationary(log(X) - X**2/2, [X]), solve([X])",
        &[1.0],
    );
}

#[test]
fn integrals_are_enclosed_or_refused() {
    for (integral, value, width) in [
        ("sin(X), X, 0, pi", 2.0, 1e-8),
        ("1/X, X, 2, 1", -LN_2, 1e-8),
        ("4/(1 + X**2), X, 0, 1", PI, 1e-8),
        ("abs(X - 0.3), X, 0, 1", 0.29, 1e-8),
        ("sign(X), X, -1, 2", 1.0, 1e-8),
        ("sqrt(1 - X**2), X, 0, 1, 1e-5", FRAC_PI_4, 1e-4),
    ] {
        let answers = ask("calculus", &format!("integral({integral}, [Lo, Hi])")).answers();
        let [lo, hi] = ["Lo", "Hi"].map(|end| bounds(&answers[0]["bindings"][end]).0);
        assert!(
            lo <= value && value <= hi && hi - lo < width,
            "{integral}: {lo} {hi}"
        );
    }
    for integrand in ["1/X", "sqrt(X)", "X/X", "X*_"] {
        assert_eq!(
            ask(
                "calculus",
                &format!("integral({integrand}, X, -1, 1, 0.1, _)")
            )
            .code,
            2,
            "{integrand}"
        );
    }
}

#[test]
fn a_wrong_shape_is_an_error_and_not_a_refutation() {
    for (module, goal) in [
        ("linear_algebra", "dot_product([1, 2], [1, 2, 3], _)"),
        ("linear_algebra", "determinant([[1, 2]], _)"),
        ("linear_algebra", "matrix_product([[1, 2]], [[1, 2]], _)"),
        ("linear_algebra", "transpose(oops, _)"),
        ("geometry", "distance([1], [1, 2], _)"),
        ("kinematics", "dh_point([link(1)], [0, 0, 0], _)"),
        ("discrete", "table([_, _], [[1]])"),
        ("polynomials", "real_root(oops, _)"),
    ] {
        assert_eq!(ask(module, goal).code, 2, "{goal}");
    }
}

#[test]
fn clpbnr_programs_may_leave_a_bound_out() {
    assert_values(
        "clpBNR",
        "[X, _Y] :: real(0, _), { X**2 == 4, _Y == 1e20 }, solve(X)",
        &[2.0],
    );
    assert_eq!(ask("clpBNR", "Y :: real(1, 2), _ :: real(Y, _)").code, 2);
}

#[test]
fn clpbnr_programs_keep_their_operator_priorities() {
    let goal = "[X, _B] :: boolean, { X == _B nand 1, 1 == ~_B and 1 }, enumerate([X, _B])";
    assert_values("clpBNR", goal, &[1.0]);
    let goal = "X :: real(-3, 3), global_minimum(X**4 - 2*X**2, _Z), X = -1";
    assert_eq!(ask("clpBNR", goal).answers().len(), 1);
}
