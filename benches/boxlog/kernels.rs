//! Nanoseconds for each operation of an HC4-revise, in both back ends.

use crate::measure::Outcome;

pub fn run(_: &[String]) -> Outcome<()> {
    println!(
        "{:12} {:>16} {:>16}",
        "back end", "nothing shrinks", "all shrinks"
    );
    for (name, jit) in [("interpreter", false), ("Cranelift", true)] {
        let best = |narrowing: bool| {
            (0..5)
                .map(|_| boxlog::nanoseconds_per_operation(jit, narrowing))
                .fold(f64::INFINITY, f64::min)
        };
        println!("{name:12} {:>13.2} ns {:>13.2} ns", best(false), best(true));
    }
    Ok(())
}
