use super::{Core, load, to_boxlog};
use crate::formats::ReadError;
use crate::interval::Interval;
use crate::ir::Computation;
use crate::runtime::Limits;
use crate::search::{FloatRange, Options, float_range};
use crate::syntax::Sources;

fn cores(text: &str) -> Result<Vec<Core>, String> {
    let mut sources = Sources::default();
    let cores = load(
        sources.add("test.fpcore", text),
        text,
        0,
        &Limits::default(),
    );
    cores.map_err(|error| match error {
        ReadError::Invalid(error) => error.describe(&sources),
        ReadError::Stopped => unreachable!("there is no limit"),
    })
}

fn computation(text: &str) -> Result<Computation, String> {
    let computation = cores(text)?[0].computation(&Limits::default());
    computation.map_err(|error| match error {
        ReadError::Invalid(error) => error.message,
        ReadError::Stopped => unreachable!("there is no limit"),
    })
}

fn run(text: &str, arguments: &[f64]) -> f64 {
    computation(text).unwrap().program.run(arguments)
}

fn range(text: &str) -> FloatRange {
    float_range(&computation(text).unwrap(), &Options::default())
}

#[test]
fn bindings_are_parallel_unless_starred() {
    assert_eq!(run("(FPCore (x) (let ([x 1] [y x]) (- y x)))", &[5.0]), 4.0);
    assert_eq!(
        run("(FPCore (x) (let* ([x 1] [y x]) (- y x)))", &[5.0]),
        0.0
    );
    let swap = |form| format!("(FPCore () ({form} (< i 3) ([i 0 (+ i 1)] [s 0 (+ s i)]) s))");
    assert_eq!(
        (run(&swap("while"), &[]), run(&swap("while*"), &[])),
        (3.0, 6.0)
    );
    assert_eq!(
        run(
            "(FPCore (x) (for ([i 2] [j 3]) ([s x (+ (* s 2) (+ i j))]) s))",
            &[0.0]
        ),
        43.0
    );
}

#[test]
fn precision_and_rounding_follow_the_annotations() {
    assert_eq!(
        run("(FPCore () :precision binary32 (/ 1 3))", &[]),
        f64::from(1f32 / 3.0)
    );
    assert_eq!(
        run("(FPCore () :round toPositive 1/3)", &[]),
        (1f64 / 3.0).next_up()
    );
    let mixed = "(FPCore (t) :precision binary32 (cast (! :precision binary64 (/ t (! :precision binary32 (+ t 0.1))))))";
    assert_eq!(
        run(mixed, &[3.0]),
        f64::from((3.0 / f64::from(3f32 + 0.1)) as f32)
    );
    assert_eq!(
        run("(FPCore () (/ (digits 3 -1 2) -0.0))", &[]),
        f64::NEG_INFINITY
    );
}

#[test]
fn comparisons_chain() {
    let test = |condition: &str| run(&format!("(FPCore (x) (if {condition} 1 0))"), &[2.0]);
    assert_eq!(
        ["(< 1 x 3)", "(< 1 x 2)", "(!= 1 x 1)", "(not (< x NAN))"].map(test),
        [1.0, 0.0, 0.0, 1.0]
    );
}

#[test]
fn what_is_unsupported_is_named_core_by_core() {
    let read =
        cores("(FPCore (x) :name \"a\" (tgamma x)) (FPCore b (x) x) (FPCore (x) x)").unwrap();
    let summary: Vec<_> = read
        .iter()
        .map(|core| {
            (
                core.name.as_str(),
                core.computation(&Limits::default()).is_ok(),
            )
        })
        .collect();
    assert_eq!(summary, [("a", false), ("b", true), ("core 3", true)]);
    for (text, cause) in [
        ("(FPCore (x) (tgamma x))", "`tgamma` is not supported"),
        ("(FPCore (x) :precision binary80 x)", "binary80"),
        (
            "(FPCore (x) (while (< x 1) ([x x (+ x 1)]) x))",
            "does not show that this loop ends",
        ),
        ("(FPCore (x) (while TRUE ([y 0 y]) y))", "more than"),
        ("(FPCore (x) (for ([i 1e30]) () x))", "more than"),
        ("(FPCore (x) (+ x y))", "`y`"),
        ("(FPCore (x) x x)", "property"),
        ("(FPCore (x) 1e999999999)", "number"),
        ("(FPCore (x) (+ x 1]", "test.fpcore:1:19"),
        (&"(".repeat(100_000), "nest"),
    ] {
        let error = computation(text).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn the_range_is_within_a_hundredth_of_what_is_attained() {
    let found = range("(FPCore (x y) :pre (and (<= 0 x 1) (<= 0 y x)) (* x (- y x)))");
    assert!(
        Interval::new(-1.0, 0.0).is_subset(found.result),
        "{found:?}"
    );
    assert!(
        found.result.is_subset(Interval::new(-1.01, 0.01)),
        "{found:?}"
    );
    assert!(
        found.finite == Some(true) && found.error.mag() < 4e-16,
        "{found:?}"
    );
}

#[test]
fn nonfinite_results_and_empty_preconditions_are_told_apart() {
    assert_eq!(
        range("(FPCore (x) :pre (<= -1 x 1) (sqrt x))").finite,
        Some(false)
    );
    let guarded = "(FPCore (x y) :pre (and (<= 1 x 9) (<= 1 y (- x 1e-9))) (sqrt (- x y)))";
    assert_eq!(range(guarded).finite, Some(true));
    let never_finite = range("(FPCore (x) :pre (<= -2 x -1) (sqrt x))");
    assert!(never_finite.is_feasible && never_finite.result.is_empty());
    assert!(!range("(FPCore (x) :pre (== x 0.1) x)").is_feasible);
}

#[test]
fn the_error_covers_a_branch_or_a_trip_count_that_rounding_changes() {
    let branch = range("(FPCore (x) :pre (<= 0 x 1) (if (> (+ x 1) 1) 100 0))");
    assert!(branch.error.contains(-100.0), "{branch:?}");
    let count = range("(FPCore () (while (< t 1) ([t 0 (+ t 0.1)] [n 0 (+ n 1)]) n))");
    assert!(
        count.result == Interval::point(11.0) && count.error.contains(1.0),
        "{count:?}"
    );
    let count = range("(FPCore () (for ([i (* 10 (+ 0.1 0.2))]) ([s 0 (+ s 1)]) s))");
    assert!(
        count.result == Interval::point(4.0) && count.error.contains(1.0),
        "{count:?}"
    );
}

#[test]
fn an_argument_may_be_minus_zero() {
    let found = range("(FPCore (x) :pre (<= 0 x 1) (if (< (/ 1 x) 0) -5 1))");
    assert_eq!(found.result, Interval::new(-5.0, 1.0));
}

#[test]
fn a_precondition_may_name_infinity_and_choose() {
    let found = range("(FPCore (x) :pre (and (<= 1 x INFINITY) (if (< x 3) (<= x 2) FALSE)) x)");
    assert!(
        found.result.lo() == 1.0 && (2.0..2.02).contains(&found.result.hi()),
        "{found:?}"
    );
}

#[test]
fn converting_names_shared_parts_and_keeps_the_order() {
    let text =
        "(FPCore (x x*) :name \"a b\" :pre (<= x 0.1) (let ([s (+ x x*)]) (- (* s s) (- x -1/3))))";
    let expected = "% a b\ncore_a_b(X, X_2, Result) :-\n    [X, X_2] :: float64,\n    { X =< 0.1 },\n    T1 = X + X_2,\n    \
        { Result == fl64(T1*T1 - (X - (-1r3))) }.\n\n?- core_a_b(X, X_2, Result), narrow([Result]).\n";
    assert_eq!(
        to_boxlog(&cores(text).unwrap(), &Limits::default()).unwrap(),
        expected
    );
}

#[test]
fn loops_may_depend_on_the_arguments_if_they_are_bounded() {
    let (halving, counting) = (
        "(FPCore (x) :pre (<= 1 x 100) (while (> y 1) ([y x (/ y 2)] [n 0 (+ n 1)]) n))",
        "(FPCore (x) :pre (<= 0 x 9) (for ([i x]) ([s 0 (+ s i)]) (+ s (* 100 i))))",
    );
    assert_eq!(
        [1.0, 5.0, 100.0].map(|x| run(halving, &[x])),
        [0.0, 3.0, 7.0]
    );
    assert_eq!(
        [0.0, 2.5, 9.0].map(|x| run(counting, &[x])),
        [0.0, 303.0, 936.0]
    );
}

#[test]
fn calls_formats_predicates_and_specifications_follow_the_standard() {
    assert_eq!(
        run(
            "(FPCore (x) (twice (twice x))) (FPCore twice (y) (* 2 y))",
            &[3.0]
        ),
        12.0
    );
    assert_eq!(run("(FPCore () :precision (float 4 8) PI)", &[]), 3.25);
    assert_eq!(
        run(
            "(FPCore (x) (if (and (isnan (log x)) (signbit x)) LN2 0))",
            &[-1.0]
        ),
        std::f64::consts::LN_2
    );
    assert!(
        computation("(FPCore (x) (+ x (< x 1)))")
            .is_err_and(|error| error.contains("not a truth value"))
    );
    let error = range("(FPCore (x) :pre (<= 0 x 0.1) :spec (sin x) x)")
        .specification_error
        .unwrap();
    assert!(
        error.contains(0.1 - 0.1_f64.sin() - 1e-12) && error.mag() < 2e-4,
        "{error:?}"
    );
}

#[test]
fn exact_arithmetic_does_not_overflow_and_an_index_counts_past_its_format() {
    let overflowing =
        "(FPCore (x) :precision binary32 :pre (<= 1e30 x 1e31) (if (isfinite (* x x)) 1 0))";
    assert!(range(overflowing).error.contains(-1.0));
    let counting = "(FPCore (n) :precision (float 4 8) :pre (== n 20) (for ([i n]) ([s 0 (! :precision binary64 (+ s 1))]) s))";
    assert_eq!(run(counting, &[20.0]), 20.0);
    assert!(
        computation("(FPCore () (f 1)) (FPCore f (x) x) (FPCore f (x) 2)")
            .is_err_and(|error| error.contains("several"))
    );
}
