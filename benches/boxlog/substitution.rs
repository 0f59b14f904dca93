//! Boxes and time with and without substitution, on the problems of Csendes and Antal.

use crate::measure::{self, Outcome};

/// A search without substitution may never end on the whole space.
const TIMEOUT: &str = "2";

fn sum(terms: impl Iterator<Item = String>) -> String {
    terms.collect::<Vec<_>>().join(" + ")
}

fn levy(size: usize) -> String {
    let y = |i: usize| format!("(1 + (X{i} - 1)/4)");
    let link = |i: usize| format!("({} - 1)**2*(1 + 10*sin(pi*{})**2)", y(i), y(i + 1));
    format!(
        "sin(pi*{})**2 + {} + ({} - 1)**2",
        y(1),
        sum((1..size).map(link)),
        y(size)
    )
}

fn rosenbrock(size: usize) -> String {
    sum((1..size).map(|i| format!("100*(X{} - X{i}**2)**2 + (1 - X{i})**2", i + 1)))
}

/// A name, the number of variables, the usual bounds, and the objective.
fn problems() -> Vec<(String, usize, &'static str, String)> {
    let branin = "(X2 - 5.1*X1**2/(4*pi**2) + 5*X1/pi - 6)**2 + 10*(1 - 1/(8*pi))*cos(X1) + 10";
    let mut problems = vec![("Branin".to_owned(), 2, "-5, 15", branin.to_owned())];
    for (number, size) in [(8, 3), (9, 4), (10, 5), (11, 8)] {
        problems.push((format!("Levy {number}"), size, "-10, 10", levy(size)));
    }
    for size in [2, 5] {
        problems.push((
            format!("Rosenbrock {size}"),
            size,
            "-30, 30",
            rosenbrock(size),
        ));
    }
    let schwefel = "(X1 - X2**2)**2 + (1 - X2)**2";
    problems.push((
        "Schwefel 3.2".to_owned(),
        2,
        "-1.89, 1.89",
        schwefel.to_owned(),
    ));
    let redundant = "(X1*X2 + X3)**2 - cos(X1*X2 + X3 - 2)";
    problems.push(("Redundant".to_owned(), 3, "-10, 10", redundant.to_owned()));
    problems
}

pub fn run(_: &[String]) -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let model = folder.path().join("model.bxl");
    println!("problem        domain      boxes    without  search, ms     without");
    for (name, size, bounds, objective) in problems() {
        let variables: Vec<String> = (1..=size).map(|i| format!("X{i}")).collect();
        for (label, domain) in [
            ("free", "real".to_owned()),
            ("bounded", format!("real({bounds})")),
        ] {
            let variables = variables.join(", ");
            std::fs::write(
                &model,
                format!("?- [{variables}] :: {domain}, minimize({objective}, _)."),
            )?;
            let mut cells = Vec::new();
            for flags in [&[][..], &["--without", "substitution"]] {
                let mut command = measure::boxlog(&model, 1);
                let queries =
                    measure::best(command.args(["--timeout", TIMEOUT]).args(flags))?.queries()?;
                let query = queries.first().ok_or("the run printed nothing")?;
                let stopped = if query["outcome"] == "complete" {
                    ""
                } else {
                    ">"
                };
                let milliseconds = 1e3 * query["stats"]["seconds"].as_f64().unwrap_or(f64::NAN);
                cells.push((
                    format!("{stopped}{}", query["stats"]["boxes"]),
                    format!("{stopped}{milliseconds:.2}"),
                ));
            }
            let (with, without) = (&cells[0], &cells[1]);
            println!(
                "{name:14} {label:8} {:>8} {:>10} {:>11} {:>11}",
                with.0, without.0, with.1, without.1
            );
        }
    }
    Ok(())
}
