//! Damaged models and stored files, given to the binary. It must answer or refuse, and never crash.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use fastrand::Rng;

use crate::{Case, Checked, Verdict, campaign};

const PIECES: [&str; 52] = [
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ",",
    ";",
    ".",
    "|",
    "\"",
    "'",
    "\\",
    "/*",
    "%",
    "\r",
    "\0",
    "-",
    "^",
    "**",
    "/",
    "=",
    ":-",
    "::",
    "_",
    "0",
    "-1",
    "0.0",
    "1e999",
    "1e-999",
    "9^(9^9)",
    "4294967296",
    "99999999999999999999",
    "0x",
    "0'",
    "1r0",
    "oo",
    "inf",
    "end",
    "let",
    "while",
    "sinc",
    "atanhccc",
    "cross",
    "trace",
    " in ",
    "'(1)",
    "NAN",
    "INFINITY",
    "é",
    "−",
    "²",
];
const LIMITS: [&str; 6] = ["--timeout", "0.2", "--max-boxes", "20", "--threads", "1"];
const MINIBEX: &str = "Constants\n n = 3; c in [0.1, 0.2]; d[2] = <1, 0.5>; m[2][2] = ((1, 2); (3, 4));\nfunction f(a, b[2])\n t = a*b(1);\n return t + b[1]^2;\nend\n\
    Variables\n x[3] in [-1, 2]; y[2] in [0, oo];\nConstraints\n for i=1:n; x(i)^2 + sum(j=1:i, x(j)) = f(c, y); end;\n m*y = (1; 2); y'*y <= 9; atan2(x(1), 2) in [0, 1];\n\
    cross(x, x')'(2) <= sinc(x(1))^y(1); k = (y*m)*trace(m); k <= diff(atanhc(y(2)), y(2));\nend\n";
const FPCORE: &str = "(FPCore f (x (! :precision binary32 y)) :name \"f\" :pre (let ([h 1/2]) (and (<= h x 2) (or (< 1 y PI) (== y 4))))\n\
    (let* ([s (+ x y)]) (while* (< i 2) ([i 0 (+ i 1)] [t s (if (!= t 1) (fmin (sqrt t) 0x1.8p1) (digits 1 2 3))])\n\
    (for ([k 2]) ([u t (! :round toZero (/ u -.5))]) (cast (+ u k))))))";
const LIBRARY: &str = ":- module(shapes, [meet/2, name/1]).\nname(\"circle\").\nmeet(X, Y) :- [X, Y] :: real(-9, 9), { X**2 + Y**2 == 1, Y == 0.5*X**2 }, ( X = 1r3 -> fail ; true ).\n";
const SEARCHES: &str = "?- [X, Y] :: real(-20, 20), { sin(X*Y) == 0.5, X + cos(Y) == 1 }, solve([X, Y]).\n\
    ?- [X, Y] :: real(-20, 20), minimize(sin(X*Y) + cos(X + Y) + X*X/9, _).\n";

/// Makes a few small changes.
fn mutate(rng: &mut Rng, original: &[u8], is_text: bool) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..=bytes.len());
        let end = (start + (rng.usize(..40) >> rng.u32(..6))).min(bytes.len());
        let from = rng.usize(..original.len());
        let put: Vec<u8> = match rng.u8(..12) {
            0 => Vec::new(),
            1 | 2 => original[from..original.len().min(from + rng.usize(..30))].into(),
            3 => bytes[start..end].repeat([2, 2, 40, 3_000][rng.usize(..4)]),
            4 => vec![rng.u8(..)],
            _ if is_text => PIECES[rng.usize(..PIECES.len())].into(),
            _ => {
                let byte = [0, 1, 0x7f, 0xff, rng.u8(..8), rng.u8(..)][rng.usize(..6)];
                bytes[start..end]
                    .iter_mut()
                    .take(rng.usize(1..10))
                    .for_each(|old| *old = byte);
                continue;
            }
        };
        bytes.splice(start..end, put);
    }
    bytes
}

/// Runs the binary in a folder, and fails unless it ends with one of its own statuses.
fn survive(folder: &Path, arguments: &[&str]) -> Checked {
    let mut command = Command::new(env!("CARGO_BIN_EXE_boxlog"));
    let output = command
        .current_dir(folder)
        .args(arguments)
        .stdin(Stdio::null())
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    if matches!(output.status.code(), Some(0..=3))
        && !errors.contains("panicked")
        && !errors.contains("internal error")
    {
        return Ok(Verdict::Checked);
    }
    Err(format!(
        "`{}` ends with {}: {errors:.600}",
        arguments.join(" "),
        output.status
    ))
}

/// A case that writes the files and runs the command. The first file is the damaged one.
fn trial(files: Vec<(&'static str, Vec<u8>)>, arguments: Vec<&'static str>) -> Option<Case> {
    let input = format!("{:.6000}", files[0].1.escape_ascii().to_string());
    let check = move || {
        let folder = tempfile::tempdir().unwrap();
        files
            .iter()
            .for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
        survive(folder.path(), &arguments)
    };
    Some(Case {
        input,
        check: Box::new(check),
    })
}

fn fuzz_text(file: &'static str, originals: Vec<Vec<u8>>, other_command: &'static str) {
    campaign(file, 150, move |rng| {
        let original = &originals[rng.usize(..originals.len())];
        let command = if rng.u8(..4) == 0 {
            vec![other_command, file]
        } else {
            [&["run", file][..], &LIMITS].concat()
        };
        trial(vec![(file, mutate(rng, original, true))], command)
    });
}

#[test]
fn damaged_boxlog_is_survived() {
    let examples = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")).unwrap();
    let mut paths: Vec<_> = examples
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "bxl"))
        .collect();
    paths.sort();
    fuzz_text(
        "model.bxl",
        paths.iter().map(|path| fs::read(path).unwrap()).collect(),
        "check",
    );
}

#[test]
fn damaged_minibex_is_survived() {
    fuzz_text("model.bch", vec![MINIBEX.into()], "convert");
}

#[test]
fn damaged_ampl_is_survived() {
    fuzz_text(
        "model.nl",
        vec![include_bytes!("../fixtures/mixed.nl").into()],
        "convert",
    );
}

#[test]
fn damaged_smtlib_is_survived() {
    const SCRIPT: &str = "(set-info :a |b\nc|) (define-sort F () (_ FloatingPoint 8 24)) (declare-fun x () F) (declare-const r RoundingMode)\n\
        (define-fun f ((y F)) F (let ((z (fp.fma r y y y))) (ite (fp.isNormal z) (fp.min z x) (fp.rem z (fp #b0 #x7f (_ bv1 23))))))\n\
        (push 1) (assert (! (fp.lt (f x) ((_ to_fp 8 24) RTZ (/ 1 3))) :named a)) (check-sat) (get-model) (get-value (a (f x))) (pop 1)\n\
        (declare-const t Real) (assert (or (distinct (/ 1 t) 2.5 t) (> (* t t) 2))) (check-sat) (get-value (t)) (echo \"\"\"\")";
    fuzz_text("script.smt2", vec![SCRIPT.into()], "check");
}

#[test]
fn damaged_fpcore_is_survived() {
    fuzz_text("model.fpcore", vec![FPCORE.into()], "convert");
}

/// What a command leaves in the file `stored`, given a source.
fn stored(source: &str, arguments: &[&str], stored: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("model.bxl"), source).unwrap();
    assert!(survive(folder.path(), arguments).is_ok());
    fs::read(folder.path().join(stored)).unwrap()
}

/// Mostly the length and the checksum are put right after the damage, so that the reader goes on.
fn damage_library(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
    const MAGIC_AND_VERSION: usize = 12;
    if rng.u8(..8) == 0 {
        return mutate(rng, original, false);
    }
    let payload = mutate(
        rng,
        &original[MAGIC_AND_VERSION + 8..original.len() - 4],
        false,
    );
    let mut bytes = [
        &original[..MAGIC_AND_VERSION],
        &(payload.len() as u64).to_le_bytes(),
        &payload,
    ]
    .concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

fn damage_checkpoint(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
    const MAGIC_AND_VERSION: usize = 22;
    if rng.u8(..8) == 0 {
        return mutate(rng, original, false);
    }
    let (head, data) = (
        &original[..MAGIC_AND_VERSION],
        &original[MAGIC_AND_VERSION + 4..],
    );
    assert_eq!(
        original[head.len()..][..4],
        crc32fast::hash(data).to_le_bytes()
    );
    let data = mutate(rng, data, false);
    [head, &crc32fast::hash(&data).to_le_bytes(), &data].concat()
}

#[test]
fn damaged_libraries_are_survived() {
    let original = stored(
        LIBRARY,
        &["compile", "model.bxl", "-o", "shapes.bxc"],
        "shapes.bxc",
    );
    let command = [
        &[
            "run",
            "shapes.bxc",
            "-g",
            "name(N), meet(X, Y), solve([X, Y])",
        ][..],
        &LIMITS,
    ]
    .concat();
    campaign("libraries", 150, move |rng| {
        trial(
            vec![("shapes.bxc", damage_library(rng, &original))],
            command.clone(),
        )
    });
}

#[test]
fn damaged_checkpoints_are_survived() {
    let command = [&["run", "model.bxl", "--checkpoint", "saved"][..], &LIMITS].concat();
    let original = stored(SEARCHES, &command, "saved");
    campaign("checkpoints", 150, move |rng| {
        trial(
            vec![
                ("saved", damage_checkpoint(rng, &original)),
                ("model.bxl", SEARCHES.into()),
            ],
            command.clone(),
        )
    });
}
