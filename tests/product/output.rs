//! Text, JSON, CSV and plots.

use std::f64::consts::PI;

use serde_json::json;

use crate::support::{Folder, Run, boxlog, run_model};
use crate::transcript::assert_same;

fn ask(goal: &str, flags: &[&str]) -> Run {
    Run::of(boxlog().args(["run", "-g", goal]).args(flags), "")
}

const TWO_DISCS: &str =
    "[X, Y] :: real(-4, 4), { (abs(X) - 2)**2 + Y**2 =< 1 }, solve([X, Y], [precision(0.02)])";

#[test]
fn json_gives_each_kind_of_value() {
    let goal = r#"Z is 2**70, F = 0.5, R = 1r3, L = [a, "b\"c"], T = f(_, 1), P :: real(0, inf), _H = 1, write(hi)"#;
    let run = ask(goal, &["--json"]);
    assert!(
        run.stdout
            .contains(r#""bindings":{"Z":1180591620717411303424,"F":0.5,"#),
        "{run:?}"
    );
    let bindings = &run.answers()[0]["bindings"];
    assert_eq!(
        bindings["R"],
        json!({"exact": "1/3", "lo": 1.0 / 3.0, "hi": (1f64 / 3.0).next_up()})
    );
    assert_eq!(bindings["L"], json!(["a", "b\"c"]));
    assert_eq!(bindings["T"], json!({"functor": "f", "args": [null, 1]}));
    assert_eq!(bindings["P"], json!({"lo": 0.0, "hi": "inf"}));
    assert!(bindings.get("_H").is_none() && run.stderr == "hi");
    assert!(run.query()["stats"]["seconds"].is_f64() && run.query()["stats"]["boxes"].is_u64());
}

#[test]
fn an_error_keeps_earlier_answers_and_later_queries() {
    let queries = run_model("?- member(X, [1, a]), Y is X + 1.\n?- true.", &[]).queries();
    assert_eq!(
        queries[0]["answers"][0]["bindings"],
        json!({"X": 1, "Y": 2})
    );
    assert!(
        queries[0]["message"]
            .as_str()
            .unwrap()
            .contains("model.bxl:1:")
    );
    assert_eq!(
        [&queries[0]["outcome"], &queries[1]["outcome"]],
        ["error", "complete"]
    );
}

#[test]
fn the_closing_line_promises_only_what_is_proved() {
    let roots = "X = -1.41421356237309[5,6] unique\nX = 1.41421356237309[5,6] unique\n2 solutions, and there are no others.";
    assert_same(
        roots,
        &ask("{ X**2 == 2 }, solve([X])", &[]).stdout,
        "roots",
    );
    for (goal, flags, words) in [
        (
            "{ X**2 == -2 }, solve([X])",
            &[][..],
            "There are no solutions.",
        ),
        ("{ X**2 == 2 }", &[], "not yet solved"),
        (
            "{ X**2 == 2 }, once(solve([X]))",
            &[],
            "there may be others",
        ),
        (
            "X :: real(0, 999), { sin(X) == 0.5 }, solve([X])",
            &["--max-boxes", "5"],
            "incomplete",
        ),
        (
            "X :: real(0, 10), { cosh(X**2 - 2) == 1 }, solve([X])",
            &[],
            "no solution outside it",
        ),
    ] {
        let text = ask(goal, flags).stdout;
        assert!(
            text.contains(words) && !text.contains("no others"),
            "{goal}: {text}"
        );
    }
}

#[test]
fn a_paving_is_summed_up_by_component_with_true_areas() {
    let text = ask(TWO_DISCS, &[]).stdout;
    assert!(
        text.contains("in 2 connected components") && text.lines().count() < 9,
        "{text}"
    );
    let areas = text.lines().filter_map(|line| line.split_once("area in "));
    let areas: Vec<[f64; 2]> = areas
        .map(|(_, area)| serde_json::from_str(area).unwrap())
        .collect();
    assert_eq!(areas.len(), 2);
    assert!(
        areas
            .iter()
            .all(|&[lo, hi]| (2.8..PI).contains(&lo) && (PI..3.5).contains(&hi)),
        "{text}"
    );
    assert_eq!(
        ask(TWO_DISCS, &["--all"]).stdout.lines().count(),
        ask(TWO_DISCS, &["--json"]).answers().len() + 1
    );
}

#[test]
fn no_area_is_claimed_where_boxes_overlap_or_a_variable_repeats() {
    for goal in [
        format!("( true ; true ), {TWO_DISCS}"),
        format!("{TWO_DISCS}, Z = X"),
        TWO_DISCS.replace('Y', "_Y"),
    ] {
        let text = ask(&goal, &[]).stdout;
        assert!(text.contains("components"), "{text}");
        assert!(
            !["length", "area", "volume"]
                .iter()
                .any(|measure| text.contains(measure)),
            "{text}"
        );
    }
}

#[test]
fn a_float_whose_decimal_is_inexact_is_also_given_in_hexadecimal() {
    let text = ask("[X, Y] :: float32, { X == fl32(0.1), Y == 1.5 }", &[]).stdout;
    assert!(
        text.starts_with("X = 0.10000000149011612 (0x1.99999ap-4), Y = 1.5 "),
        "{text}"
    );
}

#[test]
fn an_answer_starts_on_a_fresh_line_and_a_long_fraction_is_enclosed() {
    let text = ask("write(hi), X is 1r3, Y is 1r3000000007", &[]).stdout;
    assert!(text.starts_with("hi\nX = 1r3, Y = 3.33333332555"), "{text}");
}

#[test]
fn csv_is_one_table_in_which_text_stays_text() {
    let folder = Folder::new();
    folder.write(
        "m.bxl",
        "?- member(T, ['=1+1', 'a,\"b']), N = -3.\n?- Xs = [_], Xs :: real(0, 0.5), write(hi).",
    );
    let run = folder.run(&["run", "m.bxl", "--csv"]);
    let mut table = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(run.stdout.as_bytes());
    let rows: Vec<Vec<String>> = table.deserialize().map(Result::unwrap).collect();
    assert_eq!(
        rows[0],
        [
            "query", "status", "T", "N.lo", "N.hi", "Xs[1].lo", "Xs[1].hi"
        ]
    );
    assert_eq!(rows[1][1..], ["exact", "'=1+1", "-3", "-3", "", ""]);
    assert_eq!(rows[2][2], "a,\"b");
    assert_eq!(rows[3][2..], ["", "", "", "0.0", "0.5"]);
}

#[test]
fn a_models_text_cannot_command_the_terminal() {
    let folder = Folder::new();
    folder.write("m.bxl", "?- X = '\\e[2J'.\n?- throw('\\e[2J'). % \x1b[2J\n");
    let run = folder.run(&["run", "m.bxl"]);
    assert!(run.code == 2 && !(run.stdout + &run.stderr).contains('\x1b'));
}

#[test]
fn a_plot_has_axes_a_legend_and_a_colour_per_status() {
    let folder = Folder::new();
    let plot = |goal: &str, flags: &[&str]| {
        let run = folder.run(&[&["run", "-g", goal, "--plot", "out.svg"], flags].concat());
        assert!(run.code <= 1, "{run:?}");
        std::fs::read_to_string(folder.path("out.svg")).unwrap()
    };
    let svg = plot(TWO_DISCS, &["--axes", "Y,X"]);
    for part in [">X<", ">Y<", "inner (", "#56B4E9", "#009E73"] {
        assert!(svg.contains(part), "{part}");
    }
    assert_eq!(
        plot("{ X**2 == 2 }, solve([X])", &[])
            .matches("<circle")
            .count(),
        2
    );
    assert!(
        !plot("{ X**3 == X }, solve([X])", &[]).contains("e-1"),
        "the tick at 0 says 0"
    );
    for goal in [
        "fail",
        "X :: real(1e308, inf), Y :: real",
        "X = 0, Y = 5.0e-324",
        "X = -1.0e308 ; X = 1.0e308",
    ] {
        assert!(!plot(goal, &[]).contains("NaN"), "{goal}");
    }
    let run = folder.run(&[
        "run",
        "-g",
        "Xs = [1, 2]",
        "--plot",
        "out.svg",
        "--axes",
        "X,Y",
    ]);
    assert!(
        run.code == 2 && run.stderr.contains("Xs[1], Xs[2]"),
        "{run:?}"
    );
    assert_eq!(
        folder
            .run(&["run", "-g", "X = 1", "--plot", "gone/out.svg"])
            .code,
        2
    );
}
