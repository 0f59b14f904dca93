//! Random problems with planted answers, and damaged inputs.
//!
//! `BOXLOG_SCALE` multiplies the number of cases in every family, `BOXLOG_CASES` sets it, and
//! `BOXLOG_SEED` is the first seed. A failure prints its seed and its input, as does a single case.

mod algebra;
mod batch;
mod claims;
mod effects;
mod ends;
mod expression;
mod floats;
mod fpcore;
mod fuzz;
mod lattice;
mod minibex;
mod minimisers;
mod planted;
mod proofs;
mod question;
mod reference;
mod resume;
mod singular;
mod slips;
mod stops;
#[expect(dead_code, reason = "the product tests use the rest")]
#[path = "../product/support.rs"]
mod support;
mod text;

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use fastrand::Rng;

/// A case that is bounded by boxes and takes this long is taken to hang.
const HANG: Duration = Duration::from_secs(120);
const MOST_FAILURES: usize = 8;

/// How a case went, if it did not fail.
#[derive(Clone)]
enum Verdict {
    Checked,
    /// A limit was hit, or the reference could not tell.
    Inconclusive,
}

type Checked = Result<Verdict, String>;

/// A random input, and the check of what Boxlog makes of it.
struct Case {
    input: String,
    check: Box<dyn FnOnce() -> Checked>,
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name)
        .ok()
        .map(|value| value.parse().expect(name))
}

/// Runs seeded cases. A generator may give up on a draw, and is then asked again.
fn campaign(name: &str, cases: u64, generate: impl Fn(&mut Rng) -> Option<Case> + Send + 'static) {
    let (first, cases) = (
        setting("BOXLOG_SEED").unwrap_or(0),
        setting("BOXLOG_CASES").unwrap_or(cases * setting("BOXLOG_SCALE").unwrap_or(1)),
    );
    let (inputs, started) = mpsc::channel();
    let (verdicts, ended) = mpsc::sync_channel(0);
    let worker = move || {
        for seed in first..first + cases {
            let mut rng = Rng::with_seed(seed);
            let Case { input, check } = std::iter::repeat_with(|| generate(&mut rng))
                .flatten()
                .next()?;
            inputs.send((seed, input)).ok()?;
            let verdict = std::panic::catch_unwind(std::panic::AssertUnwindSafe(check));
            verdicts
                .send(verdict.unwrap_or_else(|_| Err("it panicked".into())))
                .ok()?;
        }
        Some(())
    };
    std::thread::spawn(worker);
    let (mut checked, mut inconclusive, mut failures) = (0, 0, 0);
    for (seed, input) in started {
        if cases == 1 {
            eprintln!("{input}");
        }
        match ended.recv_timeout(HANG) {
            Ok(Ok(Verdict::Checked)) => checked += 1,
            Ok(Ok(Verdict::Inconclusive)) => inconclusive += 1,
            Ok(Err(fault)) => {
                eprintln!("{name}, seed {seed}: {fault}\n{input}\n");
                failures += 1;
            }
            Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => {
                panic!("{name}, seed {seed} hangs:\n{input}")
            }
        }
        if failures == MOST_FAILURES {
            break;
        }
    }
    eprintln!("{name}: {checked} checked, {inconclusive} inconclusive, {failures} failed");
    assert_eq!((failures, checked + inconclusive), (0, cases));
    assert!(
        cases < 100 || checked > inconclusive,
        "most cases show nothing"
    );
}
