use super::Script;
use crate::search::Options;

fn answers(script: &str) -> String {
    let mut output = Vec::new();
    Script::new(Options::default().max_boxes(100_000), true)
        .run(&mut script.as_bytes(), &mut output)
        .unwrap();
    String::from_utf8(output)
        .unwrap()
        .trim_end()
        .replace('\n', " ")
}

/// What is said of each formula, with these declarations.
fn verdicts(declarations: &str, cases: &[(&str, &str)]) {
    for (formula, verdict) in cases {
        assert_eq!(
            answers(&format!("{declarations} (assert {formula}) (check-sat)")),
            *verdict,
            "{formula}"
        );
    }
}

#[test]
fn variables_may_be_nan_infinite_or_minus_zero() {
    verdicts(
        "(declare-const x Float32) (declare-const y Float32) (declare-const z Float32) (declare-const r RoundingMode)",
        &[
            ("(not (fp.eq x x))", "sat"),
            ("(not (= x x))", "unsat"),
            ("(and (fp.eq x y) (distinct x y))", "sat"),
            (
                "(and (fp.eq x y) (distinct x y) (not (fp.isZero x)))",
                "unsat",
            ),
            (
                "(and (fp.isNaN (fp.sub RNE x x)) (not (fp.isNaN x)))",
                "sat",
            ),
            (
                "(and (fp.isNegative (fp.sub r x x)) (distinct r RTN))",
                "unsat",
            ),
            (
                "(and (fp.isNaN x) (or (fp.isNegative x) (fp.isPositive x)))",
                "unsat",
            ),
            ("(distinct (fp.add RTZ x y) (fp.add RTZ y x))", "unsat"),
            (
                "(and (fp.leq x y) (fp.gt (fp.add RNE x z) (fp.add RNE y z)))",
                "unsat",
            ),
            (
                "(fp.lt (fp.add RNE (fp.add RNE x y) z) (fp.add RNE x (fp.add RNE y z)))",
                "sat",
            ),
            (
                "(fp.isPositive (fp.min (_ +zero 8 24) (_ -zero 8 24)))",
                "sat",
            ),
            (
                "(fp.isNegative (fp.min (_ +zero 8 24) (_ -zero 8 24)))",
                "sat",
            ),
            (
                "(and (fp.isSubnormal x) (fp.isSubnormal ((_ to_fp 11 53) RNE x)))",
                "unsat",
            ),
            (
                "(= ((_ to_fp 8 24) RNA 16777217.0) ((_ to_fp 8 24) RTZ #x01000002) ((_ to_fp 8 24) #x4b800001))",
                "sat",
            ),
            (
                "(= ((_ to_fp 5 11) RNE #xff) (fp.neg ((_ to_fp_unsigned 5 11) RNE (_ bv1 8))))",
                "sat",
            ),
        ],
    );
}

#[test]
fn a_division_by_zero_is_some_function_of_the_dividend() {
    verdicts(
        "(declare-const x Real) (declare-const y Real) (declare-const p Bool)",
        &[
            ("(= (/ 1 0) 7)", "sat"),
            ("(and (= y 0) (= x 1) (distinct (/ x y) (/ 1 0)))", "unsat"),
            ("(and (> x 0) (>= y 0) (< (/ x y) 0))", "sat"),
            ("(and (> x 0) (> y 0) (< (/ x y) 0))", "unsat"),
            ("(= (* x x) 2)", "sat"),
            ("(xor p (< (ite p (* x x) (- 1)) 0) true)", "unsat"),
        ],
    );
}

#[test]
fn levels_definitions_and_models_follow_the_standard() {
    let script = "(set-option :print-success true) (declare-const |a b| Float32) (set-option :print-success false)
        (define-fun twice ((x Float32)) Float32 (let ((y x)) (fp.add RNE y y)))
        (assert (= (twice |a b|) ((_ to_fp 8 24) RNE 3))) (push 2) (declare-const t Real) (assert false) (check-sat) (pop 1)
        (check-sat) (get-model) (get-value ((fp.isNormal |a b|) RTZ)) (reset)
        (declare-const t Real) (assert (= (* 3 t) (- 1))) (check-sat) (get-value (t)) (echo \"a \"\"b\"\"\") (exit) (check-sat)";
    let model = "(   (define-fun |a b| () (_ FloatingPoint 8 24) (fp #b0 #b01111111 #b10000000000000000000000)) )";
    let values = "(((fp.isNormal |a b|) true)  (RTZ roundTowardZero))";
    assert_eq!(
        answers(script),
        format!(
            "success success unsat sat {model} {values} sat ((t (- (/ 1.0 3.0)))) \"a \"\"b\"\"\""
        )
    );
}

#[test]
fn what_cannot_be_read_leaves_no_verdict_until_it_is_popped() {
    let script = "(declare-const x Float64)\n(push) (assert (fp.lt x 1.0)) (check-sat) (pop) (check-sat)\n(assert (= (fp.to_real x) 1)) (check-sat) (get-model) (assert";
    let found = answers(script);
    let start = "(error \"line 2 column 17: this does not take operands of the sorts ((_ FloatingPoint 11 53) Real)\") unknown sat (error \"line 3 column 13: `fp.to_real`";
    assert!(
        found.starts_with(start)
            && found.contains("unknown (error")
            && found.ends_with("never closed\")"),
        "{found}"
    );
}

#[test]
fn every_term_takes_its_value_from_the_same_model() {
    for (script, values) in [
        (
            "(assert p) (check-sat) (get-value ((ite p 1.0 2.0)))",
            "(((ite p 1.0 2.0) 1.0))",
        ),
        (
            "(assert (and p (> x 0))) (check-sat) (get-value ((ite p RTZ RNE)))",
            "(((ite p RTZ RNE) roundTowardZero))",
        ),
        (
            "(assert (= (/ x 0) 7)) (assert (= x 1)) (check-sat) (get-value ((/ 1 0)))",
            "(((/ 1 0) 7.0))",
        ),
    ] {
        assert_eq!(
            answers(&format!(
                "(declare-const p Bool) (declare-const x Real) {script}"
            )),
            format!("sat {values}")
        );
    }
}

#[test]
fn slips_are_errors_and_leave_no_verdict() {
    let squares = format!(
        "(assert (let ((a 3)) {}(> a 0){}))",
        "(let ((a (* a a))) ".repeat(40),
        ")".repeat(40)
    );
    for (script, cause) in [
        (
            "(push 1) (assert false) (push 1) x (pop 1) (pop 1)",
            "expected a command",
        ),
        ("(declare-const true Bool)", "already declared"),
        (
            "(define-fun f ((x Real)) Bool (! (> x 0) :named n))",
            "cannot be named",
        ),
        (&squares, "larger than the limit"),
    ] {
        let found = answers(&format!("{script} (check-sat)"));
        assert!(
            found.contains(cause) && found.ends_with("unknown"),
            "{found}"
        );
    }
}
