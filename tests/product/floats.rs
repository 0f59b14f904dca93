//! Floating-point constraints and FPCore, through the binary.

use serde_json::Value;

use crate::support::{Folder, Run, bounds, boxlog, run_file, run_model, run_piped};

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

const CORES: &str = "(FPCore (x) :name \"wave\" (tgamma x))\n\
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
    assert!(run.error().contains("`tgamma` is not supported"), "{run:?}");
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

fn core_binding(core: &str, name: &str) -> (f64, f64) {
    let query = run_piped("fpcore", core, &[]).answers();
    bounds(&query[0]["bindings"][name])
}

#[test]
fn a_test_on_an_undefined_number_is_false() {
    let tests = [
        "(and (>= x 0) (< (sqrt x) 1))",
        "(not (or (< x 0) (>= (sqrt x) 1)))",
        "(<= 0 (sqrt x) 1)",
        "(let ([small (< (sqrt x) 1)]) (if (< x 0) small TRUE))",
        "(< (fmin (sqrt x) 2) 1)",
        "(> x INFINITY)",
    ];
    for test in tests {
        let core = format!("(FPCore (x) :pre (<= -1000 x -1) (if {test} 5 (* x 0.1)))");
        let (lo, hi) = core_binding(&core, "Error");
        // Some product near -100 is off by 1.2e-14.
        assert!(
            (-2e-14..-1.2e-14).contains(&lo) && (0.0..2e-14).contains(&hi),
            "{test}: {lo} {hi}"
        );
    }
}

#[test]
fn a_guarded_root_keeps_the_error_of_the_other_branch() {
    let core =
        "(FPCore (x) :pre (<= -1000 x 0.5) (if (and (>= x 0) (< (sqrt x) 1)) (sqrt x) (* x 0.1)))";
    let (lo, hi) = core_binding(core, "Error");
    assert!((-2e-14..-1.2e-14).contains(&lo) && hi >= 0.0, "{lo} {hi}");
}

#[test]
fn a_minimum_may_start_from_infinity() {
    let core = "(FPCore (x) :pre (<= 1 x 2) (for ([i 2]) ([m INFINITY (fmin m (* x 3))]) m))";
    assert_eq!(core_binding(core, "Error").1, 2f64.powi(-51));
}

#[test]
fn a_precondition_may_hold_where_a_side_is_undefined() {
    for condition in [
        "(!= (sqrt x) 1)",
        "(not (< (- INFINITY) (sqrt x) INFINITY))",
    ] {
        let core = format!("(FPCore (x) :pre (and (<= -4 x -1) {condition}) x)");
        assert_eq!(core_binding(&core, "Result"), (-4.0, -1.0));
    }
}

#[test]
fn the_result_of_a_for_sees_the_index_that_ended_it() {
    for form in ["for", "for*"] {
        let core = format!("(FPCore () (let ([i 100]) ({form} ([i 4]) ([s i (+ s i)]) (+ s i))))");
        assert_eq!(core_binding(&core, "Result"), (110.0, 110.0));
    }
}

#[test]
fn the_time_limit_stops_each_stage_of_a_core() {
    let unread = format!("(FPCore (x) (and {}", "x ".repeat(90_000));
    let cores = [
        &unread,
        "(FPCore (x) (while TRUE ([y x (+ y 1)]) y))",
        "(FPCore () 1)",
    ];
    for core in cores {
        let run = run_piped("fpcore", core, &["--timeout", "0"]);
        assert!(
            run.code == 3 && run.query()["outcome"] == "stopped",
            "{run:?}"
        );
    }
    let bindings =
        &run_piped("fpcore", cores[2], &["--timeout", "0"]).query()["answers"][0]["bindings"];
    assert_eq!(bindings["Finite"], "unknown");
    assert_eq!(
        bounds(&bindings["Result"]),
        (f64::NEG_INFINITY, f64::INFINITY)
    );
}

#[test]
fn a_real_that_a_computation_fixes_is_exact() {
    let model = "?- X :: float64(1, 1.0000000000000005), { U == fl64(X*3), fl64(U - 3) == 0x1p-50 }, solve([X, U]).";
    assert_eq!(run_model(model, &[]).answers()[0]["status"], "exact");
}

#[test]
fn a_loose_library_widens_the_result_and_its_round_off() {
    let (lo, hi) = binding("?- { Y == fl64(exp(1), ulps(2)) }.", "Y");
    let e = std::f64::consts::E;
    assert!(
        lo < e.next_down() && hi > e.next_up() && hi - lo < 4e-15,
        "{lo} {hi}"
    );
    let error = |ulps: &str| {
        let run = run_piped(
            "fpcore",
            "(FPCore (x) :pre (<= 0.1 x 0.6) (exp x))",
            &["--ulps", ulps],
        );
        bounds(&run.answers()[0]["bindings"]["Error"]).1 / f64::EPSILON
    };
    assert!(error("0") < 0.51 && (3.5..3.6).contains(&error("3")));
}

#[test]
fn round_off_covers_a_branch_and_any_spelling() {
    for (expression, most) in [
        ("2*(_X + 1)*_Y", 4e-15),
        ("if(_X < 1.5, _X*_Y, _X + _Y)", 5e-16),
    ] {
        let (lo, hi) = binding(
            &format!("?- [_X, _Y] :: float64(1, 2), {{ E == round_off(fl64({expression})) }}."),
            "E",
        );
        assert!(
            -most < lo && lo < -2e-16 && 2e-16 < hi && hi < most,
            "{expression}: {lo} {hi}"
        );
    }
}

#[test]
fn a_script_on_standard_input_needs_no_flag() {
    let script = "(declare-const x Float32) (assert (fp.eq (fp.mul RNE x x) ((_ to_fp 8 24) RNE 3.0))) (assert (fp.isPositive x)) (check-sat) (get-value (x))";
    let run = Run::of(boxlog().args(["run", "-"]), script);
    assert_eq!(
        (run.code, &run.stdout[..]),
        (
            0,
            "sat\n((x (fp #b0 #b01111111 #b10111011011001111010111)))\n"
        )
    );
}
