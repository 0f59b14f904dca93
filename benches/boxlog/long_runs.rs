//! How searches scale over threads, and how much memory a large paving takes.

use std::io::{BufRead, BufReader};
use std::process::Command;

use crate::measure::{self, Outcome};

/// An ellipse, whose paving has over a million boxes.
const PAVING: &str =
    "[X, Y] :: real(-2, 2), { X**2 + X*Y + 2*Y**2 + X =< 1 }, solve([X, Y], [precision(2.5e-5)])";

/// Searches that take over a second on one thread.
const SEARCHES: [(&str, &str); 2] = [
    ("roots", "cyclic(7, Xs), solve(Xs, [without([symmetry])])"),
    (
        "optimum",
        "Xs = [A, B, C, D, E, F, G, H, I, J], Xs :: real(-2, 2), \
         minimize(sin(3*A*B + C) + sin(3*C*D + E) + sin(3*E*F + G) + sin(3*G*H + I) + sin(3*I*J + A) \
         + dot(Xs, Xs) / 5 + B*D*F*H*J / 9, _)",
    ),
];

fn search(goal: &str, threads: usize) -> Command {
    let mut command = measure::boxlog(&measure::repository("examples/cyclic_roots.bxl"), threads);
    command.args(["-g", goal]);
    command
}

/// One run on N threads, against N runs at once on one thread each, which is all the machine can do.
pub fn threads(arguments: &[String]) -> Outcome<()> {
    let threads: usize = arguments.first().map_or(Ok(2), |count| count.parse())?;
    println!(
        "search    {threads} runs at once, s   one on {threads} threads, s   share of their throughput"
    );
    for (name, goal) in SEARCHES {
        let separate: Vec<f64> = std::thread::scope(|scope| {
            let start = |_| scope.spawn(|| Ok(measure::once(&mut search(goal, 1))?.seconds));
            let runs: Vec<_> = (0..threads).map(start).collect();
            runs.into_iter()
                .map(|run| run.join().map_err(|_| "a run panicked")?)
                .collect::<Outcome<_>>()
        })?;
        let together = measure::once(&mut search(goal, threads))?;
        together.counts()?;
        let throughput: f64 = separate.iter().map(|seconds| 1.0 / seconds).sum();
        let (mean, share) = (
            threads as f64 / throughput,
            100.0 / together.seconds / throughput,
        );
        println!(
            "{name:9} {mean:>17.2} {:>21.2} {share:>26.0}%",
            together.seconds
        );
    }
    Ok(())
}

pub fn memory(_: &[String]) -> Outcome<()> {
    println!("threads    answers   peak, MB    seconds");
    for threads in [1, 2] {
        let (run, output) = measure::into_file(&mut search(PAVING, threads))?;
        if run.code != Some(0) {
            return Err(format!("the exit status is {:?}", run.code).into());
        }
        let mut answers = 0;
        for object in BufReader::new(output).split(b'{') {
            answers += usize::from(object?.windows(8).any(|word| word == b"\"status\""));
        }
        let megabytes = run.peak_bytes as f64 / 1e6;
        println!(
            "{threads:>7} {answers:>10} {megabytes:>10.1} {:>10.2}",
            run.seconds
        );
    }
    Ok(())
}
