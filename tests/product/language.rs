//! The language's own documents: their examples run, and its diagnostics are snapshots.

use std::fs;

use crate::support::{Folder, Run, boxlog, repository, run_model};
use crate::transcript::assert_same;

fn read(name: &str) -> String {
    fs::read_to_string(repository("lang").join(name)).unwrap()
}

#[test]
fn the_reference_gives_what_it_shows() {
    let page = read("reference.md");
    let examples: Vec<&str> = page.split("```prolog\n").skip(1).collect();
    assert!(examples.len() > 10);
    for example in examples {
        let (model, rest) = example.split_once("```\n```text\n").unwrap();
        let run = Run::of(boxlog().args(["run", "-"]), model);
        assert_same(rest.split_once("```").unwrap().0, &run.stdout, model);
        assert_eq!(run.stderr, "", "{model}");
    }
}

#[test]
fn the_help_gives_what_it_shows() {
    let help = read("builtins.bxl") + &read("functions.bxl") + &read("prelude.bxl");
    for example in help.split("%  ?- ").skip(1) {
        let (goal, rest) = example.split_once('\n').unwrap();
        let expected: Vec<&str> = rest
            .lines()
            .map_while(|line| line.strip_prefix("%  "))
            .collect();
        let run = Run::of(boxlog().args(["run", "-g", goal]), "");
        assert!(run.code == 0 && run.stderr.is_empty(), "{goal}: {run:?}");
        // The help leaves out the closing line, and all the output of an example that prints a time.
        if !expected.is_empty() {
            assert_same(
                &expected.join("\n"),
                run.stdout.trim_end().rsplit_once('\n').unwrap().0,
                goal,
            );
        }
    }
}

#[test]
fn the_editor_grammar_includes_only_rules_that_it_has() {
    let text = read("boxlog.tmLanguage.json");
    let grammar: serde_json::Value = serde_json::from_str(&text).unwrap();
    for include in text.split("\"#").skip(1) {
        assert!(grammar["repository"][include.split('"').next().unwrap()].is_object());
    }
}

/// Each faulty program in `tests/fixtures/diagnostics` has a snapshot beside it of what the user sees.
#[test]
fn diagnostics() {
    let folder = repository("tests/fixtures/diagnostics");
    let files = fs::read_dir(&folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for path in files.filter(|path| path.extension().unwrap() == "bxl") {
        let run = Run::of(
            boxlog()
                .current_dir(&folder)
                .arg("run")
                .arg(path.file_name().unwrap()),
            "",
        );
        let mut settings = insta::Settings::new();
        settings.set_snapshot_path(&folder);
        settings.set_prepend_module_to_snapshot(false);
        settings.set_omit_expression(true);
        settings.bind(|| {
            insta::assert_snapshot!(
                path.file_stem().unwrap().to_str().unwrap(),
                format!("exit status {}\n{}", run.code, run.stderr)
            )
        });
    }
}

#[test]
fn check_finds_faults_in_clauses_that_no_query_calls() {
    let model = "a :- lenght(_, 2).\nb(X) :- { tann(X) == 1 }.\nc :- assertz(seen(1)), seen(_).\n?- between(1, inf, _), fail.\n";
    let run = Folder::new().write("m.bxl", model).run(&["check", "m.bxl"]);
    assert_eq!(run.code, 2);
    assert!(
        run.stderr.contains("length/2")
            && run.stderr.contains("`tan`")
            && !run.stderr.contains("seen/1"),
        "{run:?}"
    );
    assert_eq!(
        Folder::new()
            .write("m.bxl", "?- repeat, fail.")
            .run(&["check", "m.bxl"])
            .code,
        0
    );
}

#[test]
fn check_finds_forgotten_braces_once() {
    let model = "a(X) :- X :: real, X = 1/3.\n?- X :: real(-9, 9), X**2 == 2, solve([X]).\n";
    let run = Folder::new().write("m.bxl", model).run(&["check", "m.bxl"]);
    assert_eq!(
        (run.code, run.stderr.matches("outside braces").count()),
        (0, 2),
        "{run:?}"
    );
}

#[test]
fn taking_expressions_apart_and_collecting_roots_get_no_warning() {
    let model = r"
        simple(E, 0) :- E == 0, !.
        simple(E, S) :- E = A + B, simple(A, P), simple(B, Q), !, ( P == 0 -> S = Q ; S = P + Q ).
        simple(E, E).
        ?- X :: real(-1, 1), simple(0 + 2*X, S), exclude(==(0), [X, S], [_, _]).
        ?- _X :: real(-9, 9), findall(_X, ({ _X**2 == 2 }, solve([_X])), [_, R]), { Y == 2*R }.
        ?- forall(member(N, [2, 3]), ({ X**2 == N, X > 0 }, solve([X]), { X < 2 })).
        ?- [_X, _Y] :: boolean, member(A, [_X, _Y]), A \== _X, A = 1.";
    let run = run_model(model, &[]);
    assert_eq!((run.code, run.stderr.as_str()), (0, ""));
    assert_eq!(run.queries()[1]["answers"][0]["status"], "unique");
}

#[test]
fn time_keeps_every_solution_and_adds_no_choice() {
    let output = |goal| Run::of(boxlog().args(["run", "-g", goal]), "").stdout;
    let all = output("findall(_Y, time(member(_Y, [1, 2, 3])), Ys)");
    assert!(all.contains("Ys = [1, 2, 3]"), "{all}");
    assert_eq!(all.matches("inferences").count(), 3);
    assert!(
        output("time(({ X**2 == 4 }, solve([X])))")
            .contains("2 solutions, and there are no others")
    );
    assert_eq!(output("time(fail)").matches("inferences").count(), 1);
}

#[cfg(unix)]
#[test]
fn cputime_counts_work_and_not_waiting() {
    use std::io::Write;
    use std::process::Stdio;

    let mut command = boxlog();
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_secs(1));
    let goal = "statistics(cputime, _Idle), _Idle < 0.5, \
        once((between(1, 100000000, _), cputime > _Idle + 0.05)).";
    writeln!(child.stdin.take().unwrap(), "{goal}").unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.stdout.starts_with(b"true"), "{output:?}");
}

/// Each of these would run for many minutes.
#[test]
fn the_time_limit_stops_a_long_built_in() {
    let program = "nest(0, T, T) :- !.\nnest(N, T, R) :- M is N - 1, nest(M, sin(T), R).";
    for goal in [
        "nest(100000, X, _T), derivative(_T, X, _)",
        "findall(X/_D, (between(1, 30000, _N), _D is 10**40 + _N), _Ts), term_variables(_Ts, _Xs), \
         maplist(=(X), _Xs), X :: real, { sum(_Ts) == 1 }, repeat, fail",
        "_X is (1 << 16000000) // 3, _Y is 3**10000000, _ is gcd(_X, _Y), repeat, fail",
        "numlist(1, 300000, _L), numlist(1, 300000, _M), repeat, _L = _M, _L == _M, fail",
        "numlist(1, 99999, _L), findall(_L, between(1, 2, _), [_A, _B]), length(_Ps, 99999), \
         maplist(=([_A, _B]), _Ps), append(_Ps, _All), msort(_All, _)",
    ] {
        let run = run_model(&format!("{program}\n?- {goal}."), &["--timeout", "0.2"]);
        assert_eq!(run.query()["outcome"], "stopped", "{goal}");
    }
}

#[test]
fn the_time_limit_stops_the_loading_of_a_long_file() {
    let run = run_model(
        &"fact(a, b, c).\n".repeat(20_000),
        &["--timeout", "0.000001"],
    );
    assert_eq!(run.query()["outcome"], "stopped");
}

#[test]
fn a_long_sum_and_deep_brackets_are_read_and_posted() {
    let size = 20_000;
    let model = format!(
        "?- {{ X{} == {size}, Y == {}X{} }}.",
        " + X".repeat(size - 1),
        "abs((".repeat(size),
        "))".repeat(size)
    );
    let answers = run_model(&model, &[]).answers();
    assert_eq!(answers[0]["bindings"], serde_json::json!({"X": 1, "Y": 1}));
}

#[test]
fn past_a_limit_the_refusal_names_it() {
    for model in [
        format!("?- {}true.", "\\+ ".repeat(1000)),
        "?- X = 1e999999999.".to_owned(),
        "?- { X == 9^(9^9) }.".to_owned(),
    ] {
        assert!(run_model(&model, &[]).error().contains("limit"));
    }
}
