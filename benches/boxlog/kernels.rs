//! Nanoseconds for each operation of an HC4-revise, for one box, in each back end.

use crate::measure::Outcome;

pub fn run(_: &[String]) -> Outcome<()> {
    println!(
        "{:12} {:>16} {:>16}",
        "back end", "nothing shrinks", "all shrinks"
    );
    type Measure = fn(bool) -> f64;
    let back_ends: [(&str, Measure); 3] = [
        ("interpreter", |narrowing| {
            boxlog::nanoseconds_per_operation(false, narrowing)
        }),
        ("Cranelift", |narrowing| {
            boxlog::nanoseconds_per_operation(true, narrowing)
        }),
        (
            "eight boxes",
            boxlog::nanoseconds_per_operation_side_by_side,
        ),
    ];
    for (name, measure) in back_ends {
        let best = |narrowing: bool| {
            (0..5)
                .map(|_| measure(narrowing))
                .fold(f64::INFINITY, f64::min)
        };
        println!("{name:12} {:>13.2} ns {:>13.2} ns", best(false), best(true));
    }
    Ok(())
}
