//! The gain of symmetry on one thread, beside what Ruiz de Angulo and Torras expect of one cycle.

use crate::measure::{self, Outcome};

/// A name, a model, a goal, and `2**n` over the number of classes.
const PROBLEMS: [(&str, &str, &str, f64); 4] = [
    (
        "cyclic6",
        "examples/cyclic_roots.bxl",
        "cyclic(6, Xs), solve(Xs)",
        64.0 / 14.0,
    ),
    (
        "cyclic7",
        "examples/cyclic_roots.bxl",
        "cyclic(7, Xs), solve(Xs)",
        128.0 / 20.0,
    ),
    (
        "cycloheptane",
        "examples/cycloheptane.bxl",
        "cycloheptane(Ds), solve(Ds, [precision(0.01)])",
        128.0 / 20.0,
    ),
    (
        "cycloheptane-fine",
        "examples/cycloheptane.bxl",
        "cycloheptane(Ds), solve(Ds, [precision(0.0001)])",
        128.0 / 20.0,
    ),
];

pub fn run(chosen: &[String]) -> Outcome<()> {
    println!(
        "problem              answers  without      boxes    without    CPU, s   without   gain  expected"
    );
    for (name, model, goal, expected) in PROBLEMS {
        if !chosen.is_empty() && !chosen.iter().any(|wanted| wanted == name) {
            continue;
        }
        let mut command = measure::boxlog(&measure::repository(model), 1);
        let with = measure::best(command.args(["-g", goal]))?;
        let without = measure::best(command.args(["--without", "symmetry"]))?;
        let ((answers, boxes), (plain_answers, plain_boxes)) = (with.counts()?, without.counts()?);
        let (time, plain_time) = (with.cpu_seconds, without.cpu_seconds);
        print!("{name:18} {answers:>9} {plain_answers:>8} {boxes:>10} {plain_boxes:>10} ");
        println!(
            "{time:>9.3} {plain_time:>9.3} {:>6.1} {expected:>9.1}",
            plain_time / time
        );
    }
    Ok(())
}
