//! Flags, exit statuses, files as people save them, and what goes wrong around a run.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::{Folder, Run, bounds, boxlog, holds, run_file, run_model};

const ROOTS: &str = "% café\n?- X :: real(-9, 9),\n\t{ X**2 == 2 }, solve([X]).";

#[test]
fn exit_statuses_rank_error_stop_and_no_answer() {
    let (none, stop, error) = (
        "?- fail.\n",
        "?- between(1, inf, _), fail.\n",
        "?- throw(oops).\n",
    );
    let code = |queries: &[&str]| run_model(&queries.concat(), &["--timeout", "0.2"]).code;
    assert_eq!(run_model("?- true.", &[]).code, 0);
    assert_eq!(code(&[none, "?- true."]), 1);
    assert_eq!(code(&[stop, none]), 3);
    assert_eq!(code(&[&stop.replace('?', ":")]), 3);
    assert_eq!(code(&[error, stop, none]), 2);
}

#[test]
fn a_goal_replaces_the_queries_and_input_may_be_piped() {
    let run = Run::of(
        boxlog().args(["run", "-", "--json", "-g", "p(X)"]),
        "p(7). ?- fail.",
    );
    assert_eq!(
        (run.queries().len(), &run.query()["query"]),
        (1, &json!("p(X)"))
    );
    assert_eq!(run.answers()[0]["bindings"], json!({"X": 7}));
    let minibex = "variables x in [0, 9]; constraints x^2 = 4; end";
    let run = Run::of(
        boxlog().args(["run", "-", "--json", "--format", "minibex"]),
        minibex,
    );
    assert!(holds(&run.answers()[0]["bindings"]["x"], 2.0));
    assert!(
        run_file("a.bch", minibex, &["-g", "true"])
            .error()
            .contains("convert")
    );
}

#[test]
fn a_bad_flag_is_an_error_that_names_it() {
    for (flag, value) in [
        ("--precision", "0"),
        ("--precision", "nan"),
        ("--timeout", "-1"),
        ("--threads", "0"),
        ("--max-boxes", "-3"),
        ("--rel-gap", "inf"),
        ("--without", "jit,nweton"),
        ("--memory-limit", "4X"),
        ("--plot", "model.bxl"),
    ] {
        let run = run_model("?- true.", &[flag, value]);
        assert!(run.code == 2 && run.stderr.contains(flag), "{run:?}");
    }
    assert_eq!(
        run_model("?- true.", &["--timeout", "1e300", "--precision", "auto"]).code,
        0
    );
}

#[test]
fn a_box_limit_stops_with_boxes_pending() {
    let run = run_model(
        "?- X :: real(0, 1000), { sin(X) == 0.5 }, solve([X]).",
        &["--max-boxes", "9"],
    );
    assert_eq!((run.code, &run.query()["outcome"]), (3, &json!("stopped")));
    assert!(run.query()["pending"].as_u64().unwrap() > 0);
}

#[test]
fn signals_stop_a_query_with_its_report() {
    for signal in ["-INT", "-TERM"] {
        let goal = "( X = 1 ; write(ready), nl, between(1, inf, _), fail )";
        let mut command = boxlog();
        command.args(["run", "--json", "--timeout", "60", "-g", goal]);
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        BufReader::new(child.stderr.take().unwrap())
            .read_line(&mut String::new())
            .unwrap();
        Command::new("sh")
            .args(["-c", &format!("kill {signal} {}", child.id())])
            .status()
            .unwrap();
        let output = child.wait_with_output().unwrap();
        let query: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(
            (output.status.code(), &query["outcome"]),
            (Some(3), &json!("stopped"))
        );
        assert_eq!(query["answers"][0]["bindings"]["X"], 1);
    }
}

#[test]
fn files_as_people_save_them_give_the_same_answers() {
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{ROOTS}")
            .encode_utf16()
            .flat_map(unit)
            .collect()
    };
    let files: [(&str, Vec<u8>); 7] = [
        ("MODEL.BXL", format!("\u{feff}{ROOTS}").into()),
        ("mes modèles/à résoudre.pl", ROOTS.into()),
        ("little.bxl", utf16(u16::to_le_bytes)),
        ("big.bxl", utf16(u16::to_be_bytes)),
        (
            "latin.bxl",
            ROOTS.chars().map(|character| character as u8).collect(),
        ),
        ("windows.bxl", ROOTS.replace('\n', "\r\n").into()),
        ("mac.bxl", ROOTS.replace('\n', "\r").into()),
    ];
    let expected = run_model(ROOTS, &[]).answers();
    assert_eq!(expected.len(), 2);
    for (name, bytes) in files {
        assert_eq!(
            Folder::new()
                .write(name, bytes)
                .run(&["run", name, "--json"])
                .answers(),
            expected,
            "{name}"
        );
    }
    let greek = run_model(&ROOTS.replace('X', "Θ"), &[]).answers();
    assert_eq!(
        bounds(&greek[0]["bindings"]["Θ"]),
        bounds(&expected[0]["bindings"]["X"])
    );
    let shouted = run_file(
        "A.BCH",
        "\u{feff}Variables\r\nx in [0, 9];\r\nConstraints\r\nx = 2;\r\nend",
        &[],
    );
    assert!(holds(&shouted.answers()[0]["bindings"]["x"], 2.0));
}

#[test]
fn what_cannot_be_read_gets_a_plain_message() {
    let folder = Folder::new();
    folder
        .write("folder.bxl/inside", "")
        .write("binary.bxl", b"\x7fELF\x02\0\0\0");
    std::fs::File::create(folder.path("huge.bch"))
        .unwrap()
        .set_len(65 << 20)
        .unwrap();
    for (name, cause) in [
        ("gone.bxl", "no such file"),
        ("folder.bxl", "folder"),
        ("binary.bxl", "text"),
        ("huge.bch", "limit"),
    ] {
        let run = folder.run(&["run", name, "--json"]);
        assert!(
            run.error().contains(name) && run.error().contains(cause),
            "{run:?}"
        );
        assert!(run.query()["query"].is_null());
        for command in ["check", "explain", "compile", "convert", "doc"] {
            let run = folder.run(&[command, name]);
            assert!(
                run.code == 2 && run.stderr.contains(name),
                "{command}: {run:?}"
            );
        }
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let endless = "between(1, inf, X)";
    let printing = "between(1, inf, X), write(X), nl, fail";
    for arguments in [
        &["-g", endless][..],
        &["-g", endless, "--json"],
        &["-g", printing],
    ] {
        let mut command = boxlog();
        command.args(["run", "--timeout", "60"]).args(arguments);
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdout
            .take()
            .unwrap()
            .read_exact(&mut [0; 8])
            .unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            (output.status.code(), &output.stderr[..]),
            (Some(141), &b""[..])
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    for arguments in [
        &["run", "-g", "true"][..],
        &["run", "-g", "true", "--json"],
        &["run", "-g", "true", "--csv"],
        &["doc"],
    ] {
        let full = std::fs::File::create("/dev/full").unwrap();
        let output = boxlog().args(arguments).stdout(full).output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains("no space left"));
    }
}

#[test]
fn check_draws_every_error_and_solves_nothing() {
    let folder = Folder::new();
    folder.write("bad.bxl", "a(X) :- { X + * 2 == 3 }.\nb(1).\nc(1 2).\n");
    let run = folder.run(&["check", "bad.bxl"]);
    assert_eq!(run.code, 2);
    assert!(
        run.stderr.contains("bad.bxl:1:") && run.stderr.contains("3 │ c(1 2)."),
        "{run:?}"
    );
    let run = folder
        .write("slow.bxl", "p(Lone).\n?- between(1, inf, _), fail.")
        .run(&["check", "slow.bxl"]);
    assert!(
        run.code == 0 && run.stderr.starts_with("Warning") && run.stderr.contains("Lone"),
        "{run:?}"
    );
}

#[test]
fn explain_shows_shared_sums_and_on_request_the_kernels() {
    let goal = "{ X + Y + Z == 1, X + Y + Z**2 == 3, X*Y == Z }, solve([X, Y, Z])";
    let explain =
        |flags: &[&str]| Run::of(boxlog().args(["explain", "-g", goal]).args(flags), "").stdout;
    assert!(
        explain(&[]).contains("= X + Y") && !explain(&[]).contains("block0"),
        "{}",
        explain(&[])
    );
    assert!(explain(&["--ir"]).contains("block0"));
}

#[test]
fn libraries_are_found_by_flag_and_by_environment() {
    let folder = Folder::new();
    folder.write("libs/mine.bxl", ":- module(mine, [p/1]). p(5).");
    folder.write("model.bxl", ":- use_module(library(mine)). ?- p(5).");
    assert_eq!(
        folder
            .run(&["compile", "libs/mine.bxl", "-o", "libs/mine.bxl"])
            .code,
        2
    );
    assert_eq!(folder.run(&["compile", "libs/mine.bxl"]).code, 0);
    std::fs::remove_file(folder.path("libs/mine.bxl")).unwrap();
    assert_eq!(folder.run(&["run", "model.bxl"]).code, 2);
    assert_eq!(
        folder
            .run(&["run", "model.bxl", "--library-path", "libs"])
            .code,
        0
    );
    assert_eq!(
        Run::of(
            folder
                .command(&["run", "model.bxl"])
                .env("BOXLOG_PATH", "none:libs"),
            ""
        )
        .code,
        0
    );
}

#[test]
fn help_has_examples_and_completions_have_the_flags() {
    assert!(
        Run::of(boxlog().arg("--help"), "")
            .stdout
            .contains("boxlog run model.bxl")
    );
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            Run::of(boxlog().args(["completions", shell]), "")
                .stdout
                .contains("max-boxes")
        );
    }
}
