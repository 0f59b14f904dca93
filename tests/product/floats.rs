//! Floating-point constraints and FPCore, through the binary.

use serde_json::Value;

use crate::support::{Folder, bounds, run_file, run_model};

fn binding(model: &str, name: &str) -> (f64, f64) {
    bounds(&run_model(model, &[]).answers()[0]["bindings"][name])
}

/// The values of `X` in all answers, each of which must be exact.
fn solutions(model: &str) -> Vec<f64> {
    let value = |answer: &Value| {
        assert_eq!(answer["status"], "exact", "{answer}");
        // The JSON reader may be a double off.
        f64::from(answer["bindings"]["X"].as_f64().unwrap() as f32)
    };
    let mut values: Vec<f64> = run_model(model, &[]).answers().iter().map(value).collect();
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn fplp_sees_a_variable_cancel() {
    let model = |filter| {
        format!(
            "?- [X, Y] :: float32(0, 10), {{ Z == fl32(X + Y - X) }}, narrow([Z], [with({filter})])."
        )
    };
    assert_eq!(binding(&model("hc4"), "Z"), (-10.0, 20.0));
    let (lo, hi) = binding(&model("fplp"), "Z");
    assert!((-2e-6..=0.0).contains(&lo) && (f64::from(10f32.next_up())..10.000_002).contains(&hi));
}

#[test]
fn solve_lists_the_floats_that_the_processor_finds() {
    let floats = (1.49f32.to_bits()..1.51f32.to_bits()).map(f32::from_bits);
    let expected: Vec<f64> = floats
        .filter(|x| (x * x + 100.0) - 100.0 == 2.25)
        .map(f64::from)
        .collect();
    assert_eq!(
        solutions("?- X :: float32(0, 1e30), { fl32(X*X + 100 - 100) == 2.25 }, solve([X])."),
        expected
    );
    assert_eq!(
        solutions("?- X :: float64, { fl64(X*X) == 2 }, solve([X])."),
        [0.0; 0]
    );
}

#[test]
fn nonfinite_finds_the_first_overflow_and_the_only_nan() {
    let overflow = binding(
        "?- X :: float32(0, 1e30), { nonfinite(fl32(X*X)) }, narrow([X]).",
        "X",
    );
    assert_eq!(overflow.0, 2f64.powi(64));
    assert_eq!(
        solutions("?- X :: float64(1, 5), { nonfinite(fl64((X - 3)/(X - 3))) }, solve([X])."),
        [3.0]
    );
}

#[test]
fn round_off_is_bounded_to_its_own_order() {
    let (lo, hi) = binding(
        "?- [X, Y] :: float64(1, 2), E = X*X*Y + sqrt(X)/Y, { D == fl64(E) - E }.",
        "D",
    );
    assert!(
        (-4e-15..-4e-16).contains(&lo) && (4e-16..4e-15).contains(&hi),
        "{lo} {hi}"
    );
}

#[test]
fn a_branch_follows_the_rounded_test() {
    let model = "?- X :: float32(0, 1), { fl32(if(X + 1 > 1, 5, X)) < 1 }, narrow([X]).";
    let (lo, hi) = binding(model, "X");
    assert_eq!((lo, hi as f32), (0.0, 2f32.powi(-24)));
}

const CORES: &str = "(FPCore (x) :name \"wave\" (sin x))\n\
    (FPCore (x) :name \"steps\" :precision binary32 :pre (== x 3)\n\
      (while* (< i 40) ([i 0 (+ i 1)] [y x (if (< y 2) (* y y) (/ (+ y (- y 0.1)) 3))]) y))";

fn steps() -> f64 {
    (0..40)
        .fold(3f32, |y, _| {
            if y < 2.0 {
                y * y
            } else {
                (y + (y - 0.1)) / 3.0
            }
        })
        .into()
}

#[test]
fn an_unsupported_core_leaves_the_others_to_run() {
    let run = run_file("cores.fpcore", CORES, &[]);
    assert!(run.error().contains("`sin` is not supported"), "{run:?}");
    let bindings = &run.answers()[0]["bindings"];
    assert_eq!(bounds(&bindings["Result"]), (steps(), steps()));
    assert_eq!(bindings["Finite"], "true");
}

#[test]
fn a_converted_core_computes_the_same() {
    let model = Folder::new()
        .write("cores.fpcore", CORES)
        .run(&["convert", "cores.fpcore"])
        .stdout;
    assert_eq!(binding(&model, "Result"), (steps(), steps()));
}

#[test]
fn an_input_that_shows_a_common_effect_is_found_in_few_boxes() {
    let model = "?- [X, Y, Z] :: float64(0, 1), { fl64(X + Y + Z) =\\= fl64(X + (Y + Z)) }, once(solve([X, Y, Z])).";
    let query = run_model(model, &["--max-boxes", "5000"]).query();
    let [x, y, z] = ["X", "Y", "Z"].map(|name| bounds(&query["answers"][0]["bindings"][name]).0);
    assert_ne!(x + y + z, x + (y + z));
}
