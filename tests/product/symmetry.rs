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

#[test]
fn cycloheptane_has_the_same_curves_with_and_without() {
    let goal = ["-g", "cycloheptane(Ds), solve(Ds, [precision(0.05)])"];
    let sides = |flags: &[&str]| -> Vec<Vec<(f64, f64)>> {
        let answers = example("examples/cycloheptane.bxl", &[&goal, flags].concat()).answers();
        let sides = |answer: &serde_json::Value| {
            answer["bindings"]["Ds"]
                .as_array()
                .unwrap()
                .iter()
                .map(bounds)
                .collect()
        };
        answers.iter().map(sides).collect()
    };
    let (with, without) = (sides(&[]), sides(&["--without", "symmetry"]));
    assert!(with.len() > 28);
    for (these, those) in [(&with, &without), (&without, &with)] {
        for this in these {
            // Either search may keep an empty box beside the curve.
            let is_near = |that: &Vec<(f64, f64)>| {
                this.iter()
                    .zip(that)
                    .all(|(a, b)| a.0 <= b.1 + 0.4 && b.0 <= a.1 + 0.4)
            };
            assert!(those.iter().any(is_near), "{this:?}");
        }
    }
}
