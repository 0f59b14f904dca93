//! Symmetry as a model sees it: claims, `--orbits`, `explain` and the examples.

use crate::support::{Folder, Run, bounds, boxlog, repository, run_model};

const RING: &str = "[X, Y, Z] :: real(-5, 5), { X**2 + Y == 3, Y**2 + Z == 3, Z**2 + X == 3 }";

fn example(name: &str, flags: &[&str]) -> Run {
    Run::of(
        boxlog()
            .arg("run")
            .arg(repository(name))
            .arg("--json")
            .args(flags),
        "",
    )
}

#[test]
fn orbits_lists_one_root_of_each_with_its_size() {
    let answers = run_model(&format!("?- {RING}, solve([X, Y, Z])."), &["--orbits"]).answers();
    let mut sizes: Vec<_> = answers
        .iter()
        .map(|answer| answer["orbit"].as_u64().unwrap())
        .collect();
    sizes.sort_unstable();
    assert_eq!(sizes, [1, 1, 3, 3]);
}

#[test]
fn a_false_claim_shows_the_constraint_also_without_symmetry() {
    let model = format!("?- {RING}, symmetric(cycle([X, Y])), solve([X, Y, Z]).");
    for flags in [&[][..], &["--without", "symmetry"]] {
        let message = run_model(&model, flags).error();
        assert!(
            message.contains("false symmetry") && message.contains("X**2"),
            "{message}"
        );
    }
}

#[test]
fn a_claim_that_the_domains_break_loses_and_adds_nothing() {
    let model =
        format!("?- X :: real(0, 5), {RING}, symmetric(cycle([X, Y, Z])), solve([X, Y, Z]).");
    assert_eq!(run_model(&model, &[]).answers().len(), 4);
}

#[test]
fn two_cycles_shift_together() {
    let model =
        "?- [A, B, C, D] :: real(-9, 9), { A**2 + D == 3, B**2 + C == 3, C == A + 1, D == B + 1 },
        symmetric(cycles([[A, B], [C, D]])), solve([A, B, C, D]).";
    assert_eq!(run_model(model, &[]).answers().len(), 4);
    assert_eq!(run_model(model, &["--orbits"]).answers().len(), 3);
}

#[test]
fn explain_shows_the_group() {
    let run = Folder::new()
        .write("m.bxl", format!("?- {RING}, solve([X, Y, Z])."))
        .run(&["explain", "m.bxl"]);
    assert!(
        run.stdout.contains("order 3") && run.stdout.contains("(X Y Z)"),
        "{run:?}"
    );
}

#[test]
fn cyclic_roots_take_a_fraction_of_the_boxes() {
    let [with, without] = [&[][..], &["--without", "symmetry"]]
        .map(|flags| example("examples/cyclic_roots.bxl", flags));
    assert_eq!([with.answers().len(), without.answers().len()], [10, 10]);
    let boxes = |run: &Run| run.query()["stats"]["boxes"].as_u64().unwrap();
    assert!(4 * boxes(&with) <= boxes(&without));
}

/// A chair and a boat, found apart from Boxlog by moving seven points in space until their bonds
/// and angles were right to 1e-13.
const CONFORMATIONS: [[f64; 7]; 2] = [
    [
        10.735_840_233,
        7.940_088_418,
        10.361_782_024,
        11.565_260_029,
        9.648_385_144,
        9.512_642_843,
        11.396_685_432,
    ],
    [
        10.710_554_639,
        8.001_747_928,
        10.293_504_421,
        8.873_604_285,
        9.263_561_022,
        9.898_823_441,
        8.266_911_650,
    ],
];

#[test]
fn cycloheptane_keeps_every_image_of_a_chair_and_a_boat() {
    let answers = example("examples/cycloheptane.bxl", &[]).answers();
    let is_kept = |point: &[f64; 7]| {
        answers.iter().any(|answer| {
            let sides = answer["bindings"]["Ds"]
                .as_array()
                .unwrap()
                .iter()
                .map(bounds);
            sides
                .zip(point)
                .all(|((lo, hi), x)| (lo - 1e-8..hi + 1e-8).contains(x))
        })
    };
    for mut point in CONFORMATIONS {
        for _ in 0..2 {
            for _ in 0..7 {
                assert!(is_kept(&point), "{point:?}");
                point.rotate_left(1);
            }
            point.reverse();
        }
    }
    assert!(!is_kept(&[10.0; 7]));
}
