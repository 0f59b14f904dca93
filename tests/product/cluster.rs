//! Three MPI ranks on this machine. It needs the `mpi` feature and Open MPI's `mpirun` and `mpicc`.

use std::process::Command;

use crate::long_runs::{OPTIMUM, PAVING, ROOTS, assert_same_optimum};
use crate::support::{Folder, Run, repository};

/// Loopback and shared memory only, on however few cores, also as a container's root. A job that
/// hangs is ended, with a status that no test expects.
const LAUNCH: &str = "--timeout 300 --oversubscribe --allow-run-as-root --bind-to none --mca btl self,vader \
    --mca oob_tcp_if_include lo -x BOXLOG_MPI_TRAFFIC=1";

fn alone(folder: &Folder, flags: &[&str]) -> Run {
    folder.run(&[&["run", "m.bch", "--json"], flags].concat())
}

const BOXLOG: [&str; 6] = [
    env!("CARGO_BIN_EXE_boxlog"),
    "run",
    "m.bch",
    "--json",
    "--threads",
    "1",
];
const GREETING: &str = concat!("boxlog ", env!("CARGO_PKG_VERSION"));
const PANICKED: i32 = 101;

fn launch(folder: &Folder, job: &[&[&str]]) -> Run {
    let mut command = Command::new("mpirun");
    command
        .current_dir(folder.path(""))
        .args(LAUNCH.split_whitespace());
    Run::of(command.args(job.concat()), "")
}

fn on_ranks(folder: &Folder, ranks: &str, flags: &[&str]) -> Run {
    launch(folder, &[&["-n", ranks], &BOXLOG, flags])
}

/// A folder with the model, and with `./mock`, a rank that follows the steps in its arguments.
fn with_mock(model: &str) -> Folder {
    let folder = Folder::new();
    let mut compiler = Command::new("mpicc");
    compiler
        .arg(repository("tests/fixtures/mock_rank.c"))
        .arg("-o")
        .arg(folder.path("mock"));
    assert!(compiler.status().unwrap().success());
    folder.write("m.bch", model);
    folder
}

fn led_by_mock(folder: &Folder, steps: &[&str]) -> Run {
    launch(
        folder,
        &[&["-n", "1", "./mock"], steps, &[":", "-n", "1"], &BOXLOG],
    )
}

fn leading_mock(folder: &Folder, flags: &[&str], steps: &[&str]) -> Run {
    launch(
        folder,
        &[
            &["-n", "1"],
            &BOXLOG,
            flags,
            &[":", "-n", "1", "./mock"],
            steps,
        ],
    )
}

fn messages(run: &Run) -> u64 {
    let before = run.stderr.split(" messages").next().unwrap();
    before
        .rsplit(' ')
        .next()
        .unwrap()
        .parse()
        .unwrap_or_else(|_| panic!("{}", run.stderr))
}

#[test]
fn three_ranks_give_the_same_answers() {
    for (model, flags) in [(ROOTS, &[][..]), (PAVING, &["--precision", "1e-3"])] {
        let folder = Folder::new();
        let spread = on_ranks(folder.write("m.bch", model), "3", flags);
        assert!(spread.answers() == alone(&folder, flags).answers());
        // Two messages load the problem, and the rest are tasks and replies.
        assert!(messages(&spread) > 2);
    }
}

#[test]
fn three_ranks_find_the_same_optimum() {
    let folder = Folder::new();
    let spread = on_ranks(folder.write("m.bch", OPTIMUM), "3", &[]);
    assert_same_optimum(&spread.answers(), &alone(&folder, &[]).answers());
    assert!(messages(&spread) > 2);
}

#[test]
fn a_checkpoint_resumes_on_any_number_of_ranks() {
    let folder = Folder::new();
    let unbroken = alone(folder.write("m.bch", ROOTS), &[]);
    let saving = ["--checkpoint", "run.ckpt"];
    let third = (unbroken.query()["stats"]["seconds"].as_f64().unwrap() / 3.0).to_string();
    let stopped = on_ranks(
        &folder,
        "3",
        &[&saving[..], &["--timeout", &third]].concat(),
    );
    assert!(matches!(stopped.code, 0 | 3), "{}", stopped.stderr);
    assert!(on_ranks(&folder, "2", &saving).answers() == unbroken.answers());
    assert!(alone(&folder, &saving).answers() == unbroken.answers());
}

#[test]
fn an_error_is_reported_once_and_ends_every_rank() {
    let run = on_ranks(Folder::new().write("m.bch", "Variables x in"), "3", &[]);
    assert!(run.error().contains("syntax error") && run.queries().len() == 1);
}

#[test]
fn a_panic_on_another_rank_ends_the_job() {
    let run = led_by_mock(&with_mock(ROOTS), &[GREETING, "?", "nonsense"]);
    assert_eq!(run.code, PANICKED, "{run:?}");
}

#[test]
fn a_panic_on_the_first_rank_ends_the_job_and_keeps_the_checkpoint() {
    for model in [ROOTS, OPTIMUM] {
        let folder = with_mock(model);
        // With its relaxation, the optimiser would finish before it hands out a task.
        let saving = [
            "--without",
            "relaxation",
            "--checkpoint",
            "run.ckpt",
            "--checkpoint-every",
            "0",
        ];
        assert_eq!(
            alone(&folder, &[&saving[..], &["--max-boxes", "300"]].concat()).code,
            3
        );
        // The mock takes the problem and a task, and its reply is empty.
        let run = leading_mock(&folder, &saving, &["?", GREETING, "?", "?", ""]);
        assert_eq!(run.code, PANICKED, "{run:?}");
        let (resumed, unbroken) = (alone(&folder, &saving[..4]), alone(&folder, &saving[..2]));
        let boxes = |run: &Run| run.query()["stats"]["boxes"].as_u64();
        if model == ROOTS {
            assert!(resumed.answers() == unbroken.answers() && boxes(&resumed) < boxes(&unbroken));
        } else {
            assert_same_optimum(&resumed.answers(), &unbroken.answers());
        }
    }
}

#[test]
fn ranks_of_other_releases_are_refused() {
    let folder = with_mock(ROOTS);
    for (run, fault) in [
        (
            leading_mock(&folder, &[], &["?", "boxlog 99.0.0"]),
            "rank 1 runs Boxlog 99.0.0",
        ),
        // Release 0.1.0 answers no greeting, and as rank 0 starts with an order, such as that to quit.
        (leading_mock(&folder, &[], &["?"]), "rank 1 does not answer"),
        (led_by_mock(&folder, &["\x02"]), "rank 0 runs Boxlog 0.1.0"),
    ] {
        assert!(run.code == 2 && run.stderr.contains(fault), "{run:?}");
    }
}
