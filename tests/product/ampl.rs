//! AMPL's files, and its protocol for solvers.

use crate::support::{Folder, Run, bounds, commands_terminal, holds, run_model, run_piped};

const MIXED: &str = include_str!("../fixtures/mixed.nl");

/// `x**2` within `range` for a free `x`, and `x` as the objective if there is a `sense`.
fn square(range: &str, sense: Option<u8>) -> String {
    let (count, objective) =
        sense.map_or((0, String::new()), |sense| (1, format!("O0 {sense}\nv0\n")));
    let header = format!(
        "g3 1 1 0\n 1 1 {count}\n 1 0\n 0 0\n 1 0 0\n 0 0\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n"
    );
    format!("{header}C0\no5\nv0\nn2\n{objective}r\n{range}\nb\n3\n")
}

fn solution(text: &str, options: &[&str]) -> String {
    let folder = Folder::new();
    let run = folder
        .write("p.1.nl", text)
        .run(&[&["p.1", "-AMPL"], options].concat());
    let solution =
        std::fs::read_to_string(folder.path("p.1.sol")).unwrap_or_else(|_| panic!("{run:?}"));
    assert!(
        run.code == 0 && solution.starts_with(&run.stdout),
        "{run:?}"
    );
    solution
}

#[test]
fn a_file_is_optimised_under_its_own_names_and_converts_to_the_same() {
    let folder = Folder::new();
    folder
        .write("p.nl", MIXED)
        .write("p.col", "x['a b']\r\nx[a_b]\r\n\x1b[2J\r\n\u{e9}\r\n")
        .write("p.row", "ring\nif\nnot three\nprofit\n");
    let answer = folder.run(&["run", "p.nl", "--json"]).answers().remove(0);
    assert!(
        holds(&answer["optimum"], 4.0) && answer["bindings"]["x[a_b]"] == 2,
        "{answer}"
    );
    for command in ["run", "check", "explain", "convert"] {
        let run = folder.run(&[command, "p.nl"]);
        assert!(
            run.code == 0 && run.stderr.is_empty() && !commands_terminal(&run.stdout),
            "{run:?}"
        );
    }
    let converted = folder.run(&["convert", "p.nl"]).stdout;
    assert!(
        converted.contains("% not three") && converted.contains("start("),
        "{converted}"
    );
    assert!(holds(
        &run_model(&converted, &[]).answers()[0]["optimum"],
        4.0
    ));
    let stale = folder.write("p.col", "x\ny\n").run(&["run", "p.nl"]);
    assert!(
        stale
            .stderr
            .contains("it has 2 lines, and the problem needs 4")
            && stale.stdout.contains("v1 = 2"),
        "{stale:?}"
    );
}

#[test]
fn a_system_has_every_root_and_the_protocol_takes_one() {
    let text = square("4 9", None);
    assert_eq!(
        Folder::new()
            .write("p.nl", &text)
            .run(&["run", "p.nl", "--json"])
            .answers()
            .len(),
        2
    );
    assert!(solution(&text, &[]).ends_with("3.0\nobjno 0 0\n"));
}

#[test]
fn the_solution_has_the_code_of_each_ending() {
    let solved = solution(
        &square("1 4", Some(1)),
        &["rel_gap=0", "abs_gap", "0.5", "wantsol=1"],
    );
    assert!(
        solved.contains("optimal solution\nThe optimum is proved to lie in [2"),
        "{solved}"
    );
    assert!(
        solved.ends_with("\n\nOptions\n3\n1\n1\n0\n1\n0\n1\n1\n2.0\nobjno 0 0\n"),
        "{solved}"
    );
    for (range, options, code) in [
        ("1 -1", &[][..], 200),
        ("2 4", &[], 300),
        ("1 4", &["max_boxes=0"], 470),
    ] {
        let solution = solution(&square(range, Some(0)), options);
        assert!(
            solution.ends_with(&format!("objno 0 {code}\n")),
            "{solution}"
        );
    }
}

#[test]
fn a_bad_option_or_file_leaves_no_solution() {
    let folder = Folder::new();
    folder.write("p.nl", MIXED).write("cut.nl", &MIXED[..400]);
    for (stub, inherited, message) in [
        ("p", "speed=9", "there is no option `speed`"),
        ("p", "timelim=soon", "`timelim` cannot be `soon`"),
        ("p", "relax", "needs a value"),
        ("p", "all_minimisers=1", "there is no option"),
        ("cut", "", "cut short"),
        ("none", "", "cannot read none.nl"),
    ] {
        let run = Run::of(
            folder
                .command(&[stub, "-AMPL"])
                .env("boxlog_options", inherited),
            "",
        );
        assert!(run.code == 2 && run.stderr.contains(message), "{run:?}");
        assert!(!folder.path(&format!("{stub}.sol")).exists());
    }
    assert_eq!(
        folder.run(&["-v"]).stdout,
        format!("boxlog {}\n", env!("CARGO_PKG_VERSION"))
    );
}

#[test]
fn a_starting_point_is_the_first_to_be_tried() {
    let undeclared = run_model("?- minimize((X**2 - 1)**2, _, [start([X = 1])]).", &[]);
    assert!(holds(&undeclared.answers()[0]["bindings"]["X"], 1.0));
    // No local search finds this needle from anywhere else.
    let goal = "[X, Y] :: real(-900, 900), minimize(floor(min(1, abs(sin(X*Y) - sin(21))*1e6 + abs(sin(X) - sin(7))*1e6)), _, [max_boxes(1)";
    let upper = |options: &str| {
        run_model(&format!("?- {goal}{options}])."), &[]).query()["answers"][0]["optimum"].clone()
    };
    assert_eq!(
        crate::support::bounds(&upper(", start([X = 7, Y = 3])")).1,
        0.0
    );
    assert_eq!(crate::support::bounds(&upper("")).1, 1.0);
    assert!(
        run_model(&format!("?- {goal}, start([X])])."), &[])
            .error()
            .contains("Variable = Value")
    );
}

/// Minimises an expression, written on one line, in `v0`. `v1` is the log of `v0` up to 5, and else 1.
fn minimising(range: &str, objective: &str) -> String {
    let lines = |expression: &str| expression.replace(' ', "\n");
    let header = "g3 1 1 0\n 1 0 1\n 0 1\n 0 0\n 0 1 0\n 0 0\n 0 0 0 0 0\n 0 0\n 0 0\n 1 0 0 0 0\n";
    format!(
        "{header}V1 0 0\n{}\nO0 0\n{}\nb\n0 {range}\n",
        lines("o35 o23 v0 n5 o43 v0 n1"),
        lines(objective)
    )
}

#[test]
fn a_branch_that_is_not_taken_has_no_say() {
    for (range, objective, least) in [
        ("-2 10", "o35 o28 v0 n1 v1 v0", -2.0),
        (
            "0.25 3",
            "o35 o22 o43 v0 n0 o35 o28 v0 n0.5 o39 o1 n1 v0 n0 o16 v0",
            -3.0,
        ),
        (
            "-2 10",
            "o35 o28 v0 n1 o5 v0 n0.5 o35 o29 v0 n0 o3 n1 v0 v0",
            -2.0,
        ),
        ("0 100", "o35 o28 v0 n1 o5 o0 v0 n-50.25 n2 o44 v0", 0.0),
    ] {
        let answer = run_piped("nl", &minimising(range, objective), &[])
            .answers()
            .remove(0);
        let (lo, hi) = bounds(&answer["optimum"]);
        assert!(
            lo <= least && least <= hi && hi < least + 1e-5,
            "{objective}: {answer}"
        );
    }
}

#[test]
fn a_minimum_above_every_double_is_not_unbounded() {
    assert!(!solution(&minimising("720 800", "o44 v0"), &["max_boxes=100"]).contains("unbounded"));
}
