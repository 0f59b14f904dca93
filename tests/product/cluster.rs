//! Three MPI ranks on this machine. It needs the `mpi` feature and Open MPI's `mpirun`.

use std::process::Command;

use crate::long_runs::{OPTIMUM, PAVING, ROOTS, assert_same_optimum};
use crate::support::{Folder, Run};

/// Loopback and shared memory only, on however few cores, also as a container's root.
const LAUNCH: &str = "--oversubscribe --allow-run-as-root --bind-to none --mca btl self,vader \
    --mca oob_tcp_if_include lo -x BOXLOG_MPI_TRAFFIC=1";

fn alone(folder: &Folder, flags: &[&str]) -> Run {
    folder.run(&[&["run", "m.bch", "--json"], flags].concat())
}

fn on_ranks(folder: &Folder, ranks: &str, flags: &[&str]) -> Run {
    let mut command = Command::new("mpirun");
    command
        .current_dir(folder.path(""))
        .args(LAUNCH.split_whitespace())
        .args(["-n", ranks]);
    command.args([
        env!("CARGO_BIN_EXE_boxlog"),
        "run",
        "m.bch",
        "--json",
        "--threads",
        "1",
    ]);
    Run::of(command.args(flags), "")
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
