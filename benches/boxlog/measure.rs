//! Runs whole processes and measures them.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;
use wait4::Wait4;

pub type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A short run is repeated for this long, or this often, and its best time counts.
const REPEAT_SECONDS: f64 = 1.0;
const MOST_REPEATS: usize = 20;

pub struct Measurement {
    /// From the start of the process to its end.
    pub seconds: f64,
    /// User and system time, of all threads.
    pub cpu_seconds: f64,
    /// On Linux this is at least the peak that the harness itself has reached.
    pub peak_bytes: u64,
    pub code: Option<i32>,
    pub output: String,
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// `boxlog run MODEL --json --threads N`.
pub fn boxlog(model: &Path, threads: usize) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_boxlog"));
    command
        .arg("run")
        .arg(model)
        .args(["--json", "--threads", &threads.to_string()]);
    command
}

/// The output goes to a file, so that no reader competes with the run. It is left there, unread.
pub fn into_file(command: &mut Command) -> Outcome<(Measurement, File)> {
    let mut file = tempfile::tempfile()?;
    command
        .stdin(Stdio::null())
        .stdout(file.try_clone()?)
        .stderr(Stdio::null());
    let started = Instant::now();
    let ended = command.spawn()?.wait4()?;
    let measurement = Measurement {
        seconds: started.elapsed().as_secs_f64(),
        cpu_seconds: (ended.rusage.utime + ended.rusage.stime).as_secs_f64(),
        peak_bytes: ended.rusage.maxrss,
        code: ended.status.code(),
        output: String::new(),
    };
    file.rewind()?;
    Ok((measurement, file))
}

pub fn once(command: &mut Command) -> Outcome<Measurement> {
    let (mut measurement, mut file) = into_file(command)?;
    let mut output = Vec::new();
    file.read_to_end(&mut output)?;
    measurement.output = String::from_utf8_lossy(&output).into_owned();
    Ok(measurement)
}

/// The fastest of as many runs as fit in about a second.
pub fn best(command: &mut Command) -> Outcome<Measurement> {
    let started = Instant::now();
    let mut best = once(command)?;
    for _ in (1..MOST_REPEATS).take_while(|_| started.elapsed().as_secs_f64() < REPEAT_SECONDS) {
        let again = once(command)?;
        if again.seconds < best.seconds {
            best = again;
        }
    }
    Ok(best)
}

impl Measurement {
    /// The JSON object of each query.
    pub fn queries(&self) -> Outcome<Vec<Value>> {
        Ok(self
            .output
            .lines()
            .map(serde_json::from_str)
            .collect::<Result<_, _>>()?)
    }

    /// The numbers of answers and of boxes, over all queries. A run that did not end is an error.
    pub fn counts(&self) -> Outcome<(usize, u64)> {
        let mut counts = (0, 0);
        for query in self.queries()? {
            if query["outcome"] == "stopped" || query["outcome"] == "error" {
                return Err(format!("the outcome is {}", query["outcome"]).into());
            }
            counts.0 += query["answers"].as_array().map_or(0, Vec::len);
            counts.1 += query["stats"]["boxes"].as_u64().unwrap_or(0);
        }
        match self.code {
            Some(0 | 1) => Ok(counts),
            code => Err(format!("the exit status is {code:?}").into()),
        }
    }
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}
