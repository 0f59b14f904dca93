//! Pure Prolog beside SWI-Prolog, and a compiled library's loading beside its source's.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::measure::{self, Measurement, Outcome};

const RELATIONS: usize = 2000;

fn ask(file: &Path, goal: &str) -> Outcome<Measurement> {
    let measurement = measure::best(measure::boxlog(file, 1).args(["-g", goal]))?;
    match measurement.counts()? {
        (0, _) => Err(format!("{} gave no answer", file.display()).into()),
        _ => Ok(measurement),
    }
}

/// Runs `main` of each program in `benches/prolog`. The argument names SWI-Prolog's binary.
pub fn programs(arguments: &[String]) -> Outcome<()> {
    let peer = arguments.first().map_or("swipl", String::as_str);
    let mut files: Vec<_> = fs::read_dir(measure::repository("benches/prolog"))?
        .map(|entry| Ok(entry?.path()))
        .collect::<Outcome<_>>()?;
    files.sort();
    println!(
        "{:<14} {:>12} {:>12} {:>7}",
        "program", "CPU seconds", "SWI-Prolog", "ratio"
    );
    for file in files {
        let own = ask(&file, "once(main)")?.cpu_seconds;
        let other = measure::best(
            Command::new(peer)
                .args(["-q", "-g", "main", "-t", "halt"])
                .arg(&file),
        );
        let name = file.file_stem().unwrap_or_default().display().to_string();
        match other.ok().filter(|other| other.code == Some(0)) {
            Some(other) => println!(
                "{name:<14} {own:>12.3} {:>12.3} {:>7.2}",
                other.cpu_seconds,
                own / other.cpu_seconds
            ),
            None => println!("{name:<14} {own:>12.3} {:>12}", "not run"),
        }
    }
    Ok(())
}

/// A module of planar two-link arms, each with its own lengths.
fn generated_library() -> Outcome<String> {
    let exports: Vec<String> = (0..RELATIONS)
        .map(|index| format!("arm{index}/4"))
        .collect();
    let mut text = format!(":- module(arms, [{}]).\n", exports.join(", "));
    for index in 0..RELATIONS {
        let (upper, lower) = (format!("1.{index:04}"), format!("0.9{index:04}"));
        writeln!(
            text,
            "\n%! arm{index}(A, B, X, Y)\n%  The tip of an arm with these joint angles."
        )?;
        writeln!(
            text,
            "arm{index}(A, B, X, Y) :-\n    [A, B] :: real(-pi, pi),"
        )?;
        writeln!(
            text,
            "    {{ X == {upper}*cos(A) + {lower}*cos(A + B), Y == {upper}*sin(A) + {lower}*sin(A + B) }}."
        )?;
    }
    Ok(text)
}

/// Times whole processes that import the library and call one relation.
pub fn loading(_: &[String]) -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let [source, compiled, model, empty] =
        ["arms.bxl", "arms.bxc", "model.bxl", "empty.bxl"].map(|name| folder.path().join(name));
    fs::write(&source, generated_library()?)?;
    fs::write(&model, ":- use_module(arms).\n")?;
    fs::write(&empty, "")?;
    let goal = "arm7(0, 0, X, Y)";
    let from_source = ask(&model, goal)?.cpu_seconds;
    let status = Command::new(env!("CARGO_BIN_EXE_boxlog"))
        .arg("compile")
        .arg(&source)
        .arg("-o")
        .arg(&compiled)
        .output()?
        .status;
    if !status.success() {
        return Err("the library did not compile".into());
    }
    fs::remove_file(&source)?;
    let (from_compiled, start) = (
        ask(&model, goal)?.cpu_seconds,
        ask(&empty, "true")?.cpu_seconds,
    );
    println!("{RELATIONS} relations, CPU milliseconds of the whole process");
    for (name, seconds) in [
        ("no library", start),
        ("source", from_source),
        ("compiled", from_compiled),
    ] {
        println!("{name:<12} {:>8.2}", seconds * 1e3);
    }
    println!(
        "compiled is {:.1} times as fast, or {:.1} times without the start",
        from_source / from_compiled,
        (from_source - start) / (from_compiled - start)
    );
    Ok(())
}
