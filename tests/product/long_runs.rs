//! Threads and checkpoints: however a search is run, its answers are the same, in the same order.

use std::fs;
use std::process::{Child, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::support::{Folder, Run, bounds, holds, repository};

/// Over a thousand roots, and a cyclic symmetry.
pub const ROOTS: &str = "Variables x[7] in [-3, 3.5]; Constraints
    for i=0:6; sin(3*x[i] + x[i + 1 - 7*floor(i/6)]) = x[i] - x[i + 2 - 7*floor(i/5)]/3 + 0.1; end end";
/// A solid with no symmetry.
pub const PAVING: &str =
    "Variables x in [-2, 2]; y in [-2, 2]; Constraints x^2 + x*y + 2*y^2 + x <= 1; end";
pub const OPTIMUM: &str =
    "Variables x[8] in [-2, 2]; minimize x'*x/5 + x(2)*x(4)*x(6)*x(8)/9 + sin(3*x(7)*x(8) + x(1))
    + sum(i=1:3, sin(3*x(2*i - 1)*x(2*i) + x(2*i + 1)));";

const SAVING: [&str; 2] = ["--checkpoint", "run.ckpt"];

fn folder(model: &str) -> Folder {
    let folder = Folder::new();
    folder.write("m.bch", model);
    folder
}

fn arguments<'a>(flags: &[&[&'a str]]) -> Vec<&'a str> {
    [&["run", "m.bch", "--json"], &flags.concat()[..]].concat()
}

fn boxes(run: &Run) -> u64 {
    run.query()["stats"]["boxes"].as_u64().unwrap()
}

pub fn assert_same_optimum(a: &[Value], b: &[Value]) {
    let (a, b) = (bounds(&a[0]["optimum"]), bounds(&b[0]["optimum"]));
    assert!(
        a.0 <= b.1 && b.0 <= a.1 && a.1 - a.0 < 1e-5,
        "{a:?} and {b:?}"
    );
}

#[test]
fn answers_do_not_depend_on_the_threads() {
    for (model, flags) in [(ROOTS, &[][..]), (PAVING, &["--precision", "1e-3"])] {
        let folder = folder(model);
        let run = |threads| folder.run(&arguments(&[flags, &["--threads", threads]]));
        let alone = run("1");
        assert!(alone.answers().len() > 100);
        for threads in ["2", "5"] {
            let together = run(threads);
            assert!(together.answers() == alone.answers());
            assert_eq!(boxes(&together), boxes(&alone));
        }
    }
}

/// Starts a run that saves as often as it can, and returns once it has saved or ended.
fn start_saving(folder: &Folder, threads: &str) -> Child {
    let saved = || fs::read(folder.path("run.ckpt")).unwrap_or_default();
    let before = saved();
    let flags = [
        &SAVING[..],
        &["--checkpoint-every", "0", "--threads", threads],
    ];
    let mut child = folder
        .command(&arguments(&flags))
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    // A checkpoint with no search in it yet is shorter than this.
    let has_progressed = |now: Vec<u8>| now.len() > 100 && now != before;
    while !has_progressed(saved()) && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_micros(200));
    }
    child
}

/// The last run, after as many kills as fit.
fn killed_and_resumed(folder: &Folder) -> Run {
    let mut random = fastrand::Rng::with_seed(9);
    for round in 0..10 {
        let mut child = start_saving(folder, ["1", "2"][round % 2]);
        std::thread::sleep(Duration::from_micros(random.u64(..3000)));
        child.kill().unwrap();
        let status = child.wait().unwrap();
        assert!(status.success() || status.code().is_none(), "{status}");
    }
    folder.run(&arguments(&[&SAVING]))
}

#[test]
fn a_killed_search_resumes_to_the_same_answers() {
    let folder = folder(ROOTS);
    let (unbroken, resumed) = (folder.run(&arguments(&[])), killed_and_resumed(&folder));
    assert!(resumed.answers() == unbroken.answers());
    assert!(boxes(&resumed) < boxes(&unbroken));
    let finished = folder.run(&arguments(&[&SAVING]));
    assert!(finished.answers() == unbroken.answers());
    assert_eq!(boxes(&finished), 0);
}

#[test]
fn a_killed_optimisation_resumes_to_the_same_optimum() {
    let folder = folder(OPTIMUM);
    assert_same_optimum(
        &killed_and_resumed(&folder).answers(),
        &folder.run(&arguments(&[])).answers(),
    );
}

#[cfg(unix)]
#[test]
fn termination_saves_the_search() {
    let folder = folder(ROOTS);
    let mut child = start_saving(&folder, "2");
    let signal = format!("kill -TERM {}", child.id());
    std::process::Command::new("sh")
        .args(["-c", &signal])
        .status()
        .unwrap();
    assert!(matches!(child.wait().unwrap().code(), Some(0 | 3)));
    assert!(folder.run(&arguments(&[&SAVING])).answers() == folder.run(&arguments(&[])).answers());
}

#[test]
fn the_same_limited_command_reaches_the_end() {
    let folder = folder(ROOTS);
    let unbroken = folder.run(&arguments(&[]));
    let limit = (boxes(&unbroken) / 4).to_string();
    let run = || folder.run(&arguments(&[&SAVING, &["--max-boxes", &limit]]));
    let stopped = std::iter::repeat_with(run)
        .take(6)
        .take_while(|run| run.code == 3)
        .count();
    assert!((2..6).contains(&stopped), "{stopped} stops");
    assert!(run().answers() == unbroken.answers());
}

#[test]
fn prolog_is_replayed_round_its_searches() {
    let model = "wave(K, X) :- X :: real(0, 200), { sin(K*X) == X/500 + 0.01 }, solve([X]).
        ?- member(K, [3, 4]), once(wave(K, X)), wave(5, Y), range(Y, [Lo, _]), Lo > 198.
        ?- wave(6, X).";
    let folder = Folder::new();
    folder.write("m.bxl", model);
    let run = |flags: &[&str]| folder.run(&[&["run", "m.bxl", "--json"], flags].concat());
    let answers = |run: &Run| {
        run.queries()
            .iter()
            .map(|query| query["answers"].clone())
            .collect::<Vec<_>>()
    };
    let limited = || run(&[&SAVING[..], &["--max-boxes", "300"]].concat());
    assert_eq!(limited().code, 3);
    let last = std::iter::repeat_with(limited)
        .take(50)
        .find(|run| run.code != 3)
        .unwrap();
    assert!(answers(&last) == answers(&run(&[])));
}

#[test]
fn a_checkpoint_that_does_not_fit_is_refused_and_kept() {
    let folder = folder(ROOTS);
    assert_eq!(
        folder
            .run(&arguments(&[&SAVING, &["--max-boxes", "50"]]))
            .code,
        3
    );
    let refused = |flags: &[&str], cause: &str| {
        let before = fs::read(folder.path("run.ckpt")).unwrap();
        let message = folder.run(&arguments(&[&SAVING, flags])).error();
        assert!(message.contains(cause), "{message}");
        assert_eq!(fs::read(folder.path("run.ckpt")).unwrap(), before);
    };
    refused(&["--precision", "0.1"], "other tolerances");
    folder.write("m.bch", PAVING);
    refused(&[], "another model");
    let bytes = fs::read(folder.path("run.ckpt")).unwrap();
    folder
        .write("m.bch", ROOTS)
        .write("run.ckpt", &bytes[..bytes.len() - 1]);
    refused(&[], "damaged");
    folder.write("run.ckpt", "my thesis");
    refused(&[], "not a Boxlog checkpoint");
    let nowhere = folder.run(&arguments(&[&["--checkpoint", "missing/run.ckpt"]]));
    assert!(nowhere.error().contains("cannot write the checkpoint"));
}

#[test]
fn processes_that_mpi_does_not_connect_say_so() {
    let folder = folder("Variables x in [0, 2]; Constraints x^2 = 2; end");
    let warns = |environment: &[(&str, &str)]| {
        let run = Run::of(
            folder.command(&arguments(&[])).envs(environment.to_vec()),
            "",
        );
        assert_eq!(run.answers().len(), 1);
        run.stderr.contains("does the whole search alone")
    };
    assert!(warns(&[("SLURM_STEP_NUM_TASKS", "4")]));
    assert!(!warns(&[("SLURM_STEP_NUM_TASKS", "1")]) && !warns(&[("SLURM_NTASKS", "4")]));
    if !cfg!(feature = "mpi") {
        assert!(warns(&[
            ("OMPI_COMM_WORLD_RANK", "1"),
            ("OMPI_COMM_WORLD_SIZE", "2")
        ]));
        assert!(warns(&[("PMI_RANK", "0"), ("PMI_SIZE", "2")]) && warns(&[("PMIX_RANK", "0")]));
        assert!(!warns(&[("PMI_RANK", "0"), ("PMI_SIZE", "1")]));
    }
}

/// The fixture was stopped in both of its queries, and is marked as another release's. It must stay
/// readable for good.
#[test]
fn a_version_1_checkpoint_resumes() {
    let folder = Folder::new();
    for name in ["checkpoint-v1.bxl", "checkpoint-v1.ckpt"] {
        folder.write(
            name,
            fs::read(repository("tests/fixtures").join(name)).unwrap(),
        );
    }
    let run =
        |flags: &[&str]| folder.run(&[&["run", "checkpoint-v1.bxl", "--json"], flags].concat());
    let (resumed, fresh) = (run(&["--checkpoint", "checkpoint-v1.ckpt"]), run(&[]));
    assert_eq!(resumed.code, 0, "{resumed:?}");
    let roots = |run: &Run| run.queries()[0]["answers"].as_array().unwrap().clone();
    assert_eq!(roots(&resumed).len(), roots(&fresh).len());
    for root in roots(&fresh) {
        let middle = |name: &str| bounds(&root["bindings"][name]);
        let is_same = |other: &Value| {
            ["X", "Y", "Z"].iter().all(|name| {
                let (side, wanted) = (&other["bindings"][name], middle(name));
                holds(side, bounds(side).0.clamp(wanted.0, wanted.1))
                    && other["status"] == root["status"]
            })
        };
        assert!(roots(&resumed).iter().any(is_same), "{root}");
    }
    assert_same_optimum(&resumed.answers(), &fresh.answers());
}

/// The fixtures hold wrong results: an optimum of 2^60, an optimum of 0, and no solution.
#[test]
fn what_the_first_release_misread_is_searched_again() {
    let resume = |model: &str, checkpoint: &str| {
        let folder = Folder::new();
        for name in [model, checkpoint] {
            folder.write(
                name,
                fs::read(repository("tests/fixtures").join(name)).unwrap(),
            );
        }
        folder.run(&["run", model, "--json", "--checkpoint", checkpoint])
    };
    let queries = resume("misread.bxl", "misread-bxl.ckpt").queries();
    let optimum = |query: usize| bounds(&queries[query]["answers"][0]["optimum"]);
    assert!(
        optimum(0).0 < 2_f64.powi(60) && optimum(1).0 > 0.9999 && optimum(1).1 == 1.0,
        "{queries:?}"
    );
    assert!(
        !resume("misread.mbx", "misread-mbx.ckpt")
            .answers()
            .is_empty()
    );
}

/// Some boxes here are shaved side by side, and others, which hold a pole, slice by slice.
#[test]
fn what_shaving_learns_of_one_box_does_not_steer_another() {
    let text = "?- [A, B, C, D] :: real(-9, 9), _Q = atan(B/(C - A + 0.3)),
        { cos(C + 2*B) + sin(C*A) + A + _Q == 0.1, A*C + 4*cos(D + 2*A) + B + sin(atan(B/(C - A + 0.3) + 1)) == 0.1,
          2*cos(D + 3*B) + D*B + C == 2.1, 4*cos(C + B) + cos(A + 2*B) + D == -2.1 }, solve([A, B, C, D]).";
    let [one, two] =
        ["1", "2"].map(|threads| crate::support::run_model(text, &["--threads", threads]).query());
    assert_eq!(one["answers"], two["answers"]);
    assert_eq!(one["stats"]["boxes"], two["stats"]["boxes"]);
}
