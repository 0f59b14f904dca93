//! The benchmarks: `cargo bench -- NAME [ARGUMENT...]`, or `cargo bench` for all with their defaults.

mod floats;
mod folder;
mod kernels;
mod long_runs;
mod measure;
mod prolog;
mod substitution;
mod symmetry;
mod unbounded;

use std::process::ExitCode;

/// A benchmark takes the arguments after its name, and prints a table.
type Benchmark = fn(&[String]) -> measure::Outcome<()>;

const BENCHMARKS: &[(&str, &str, Benchmark)] = &[
    // First, while the harness is small, since a child's peak starts from its parent's.
    ("memory", "", long_runs::memory),
    (
        "folder",
        "[FOLDER] [--peer BINARY] [--timeout SECONDS] [FLAG...]",
        folder::run,
    ),
    ("kernels", "", kernels::run),
    ("floats", "[Z3]", floats::run),
    ("prolog", "[SWIPL]", prolog::programs),
    ("loading", "", prolog::loading),
    ("substitution", "", substitution::run),
    ("symmetry", "[PROBLEM...]", symmetry::run),
    ("threads", "[THREADS]", long_runs::threads),
    ("unbounded", "", unbounded::run),
];

fn main() -> ExitCode {
    let mut arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, but without the flag.
    let Some(flag) = arguments.iter().position(|argument| argument == "--bench") else {
        return ExitCode::SUCCESS;
    };
    arguments.remove(flag);
    let wanted = (!arguments.is_empty()).then(|| arguments.remove(0));
    let chosen = BENCHMARKS
        .iter()
        .filter(|(name, ..)| wanted.as_ref().is_none_or(|wanted| wanted == name));
    if chosen.clone().count() == 0 {
        eprintln!("The benchmarks are:");
        BENCHMARKS
            .iter()
            .for_each(|(name, usage, _)| eprintln!("  {name} {usage}"));
        return ExitCode::FAILURE;
    }
    let mut exit = ExitCode::SUCCESS;
    for (name, _, run) in chosen {
        println!("\n== {name}");
        if let Err(error) = run(&arguments) {
            eprintln!("{name} failed: {error}");
            exit = ExitCode::FAILURE;
        }
    }
    exit
}
