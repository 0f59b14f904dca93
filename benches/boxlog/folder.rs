//! Times each model of a folder on one thread, as a whole process, and a peer on the Minibex ones.
//!
//! The peer takes the flags of IBEX's `ibexsolve` or `ibexopt`. Other flags go to Boxlog.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::measure::{self, Outcome};

const DEFAULT_TIMEOUT: &str = "60";

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| {
        extensions
            .iter()
            .any(|wanted| found.eq_ignore_ascii_case(wanted))
    })
}

pub fn run(arguments: &[String]) -> Outcome<()> {
    let (mut folder, mut peer, mut timeout) =
        (measure::repository("examples"), None, DEFAULT_TIMEOUT);
    let mut flags = Vec::new();
    let mut rest = arguments.iter().enumerate();
    while let Some((index, argument)) = rest.next() {
        match argument.as_str() {
            "--peer" => peer = Some(rest.next().ok_or("--peer needs a binary")?.1),
            "--timeout" => timeout = rest.next().ok_or("--timeout needs seconds")?.1,
            path if index == 0 && !path.starts_with('-') => folder = path.into(),
            flag => flags.push(flag),
        }
    }
    let entries = folder
        .read_dir()
        .map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut models: Vec<PathBuf> = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<Outcome<_>>()?;
    models.retain(|path| has_extension(path, &["bxl", "bch", "mbx", "fpcore", "nl"]));
    models.sort();

    let peer_columns = if peer.is_some() {
        "     peer, s    ratio"
    } else {
        ""
    };
    println!(
        "{:32} {:>8} {:>10} {:>10}{peer_columns}",
        "model", "answers", "boxes", "seconds"
    );
    let mut ratios = Vec::new();
    for model in &models {
        let own = measure::best(
            measure::boxlog(model, 1)
                .args(["--timeout", timeout])
                .args(&flags),
        )?;
        print!("{:32} ", model.file_name().unwrap_or_default().display());
        let Ok((answers, boxes)) = own.counts().inspect_err(|cause| println!("{cause}")) else {
            continue;
        };
        print!("{answers:>8} {boxes:>10} {:>10.4}", own.seconds);
        if let Some(peer) = peer.filter(|_| has_extension(model, &["bch", "mbx"])) {
            let optimising = own
                .queries()?
                .iter()
                .any(|query| query["answers"][0].get("optimum").is_some());
            let seconds = time_peer(peer, model, timeout, optimising)?;
            ratios.push(seconds / own.seconds);
            print!(" {seconds:>11.4} {:>8.2}", seconds / own.seconds);
        }
        println!();
    }
    if !ratios.is_empty() {
        let (mean, count) = (measure::geometric_mean(&ratios), ratios.len());
        println!(
            "Geometric mean over the {count} that Boxlog finished: {mean:.2} times the peer's speed"
        );
    }
    Ok(())
}

fn time_peer(peer: &str, model: &Path, timeout: &str, optimising: bool) -> Outcome<f64> {
    let scratch = tempfile::tempdir()?;
    let mut command = Command::new(peer);
    command
        .arg(model)
        .args(["-t", timeout, "-o"])
        .arg(scratch.path().join("out.cov"));
    if !optimising {
        command.args(["-e", "1e-8"]);
    }
    let run = measure::best(&mut command).map_err(|error| format!("{peer}: {error}"))?;
    match run.code {
        Some(0) => Ok(run.seconds),
        code => Err(format!("{peer} ended with status {code:?} on {}", model.display()).into()),
    }
}
