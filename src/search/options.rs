//! What a search is asked to do, and when it must stop.
//!
//! An option is a field, its setter, and a line in [`NAMED_OPTIONS`] if goals take it too.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::checkpoint::Checkpoint;
use crate::contract::{Feature, Features, Switch};
use crate::runtime::{CancelToken, Limits, Progress};

/// The options of every search of a query. A goal's own options take their place.
///
/// ```
/// use std::time::Duration;
/// use boxlog::{Feature, Options};
///
/// let options = Options::default()
///     .timeout(Duration::from_secs(10))
///     .precision(1e-12)
///     .without(Feature::Symmetry);
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[must_use]
pub struct Options {
    pub(crate) precision: Option<f64>,
    pub(crate) rel_gap: f64,
    pub(crate) abs_gap: f64,
    pub(crate) relax: f64,
    pub(crate) features: Features,
    pub(crate) threads: usize,
    pub(crate) orbits: bool,
    pub(crate) all_minimisers: bool,
    pub(crate) timeout: Option<Duration>,
    #[serde(skip)]
    pub(crate) limits: Limits,
    #[serde(skip)]
    pub(crate) checkpoint: Option<Arc<Checkpoint>>,
    #[serde(skip)]
    pub(crate) progress: Progress,
}

/// How a goal's option is read and set.
#[derive(Clone, Copy)]
pub enum Setter {
    /// A positive number, or `auto`.
    Width(fn(Options, Option<f64>) -> Options),
    /// A number that is not negative.
    Amount(fn(Options, f64) -> Options),
    Count(fn(Options, u64) -> Options),
    Boolean(fn(Options, bool) -> Options),
    /// The name of a switch, or a list of those.
    Switches,
}

/// The options that goals take, as the manual writes them. A goal can only tighten the query's limits.
pub const NAMED_OPTIONS: [(&str, Setter); 9] = [
    ("precision(P)", Setter::Width(Options::precision)),
    ("timeout(Seconds)", Setter::Amount(Options::at_most_seconds)),
    ("max_boxes(N)", Setter::Count(Options::at_most_boxes)),
    ("rel_gap(R)", Setter::Amount(Options::rel_gap)),
    ("abs_gap(A)", Setter::Amount(Options::abs_gap)),
    ("relax(Eps)", Setter::Amount(Options::relax)),
    ("without(Features)", Setter::Switches),
    ("orbits(Boolean)", Setter::Boolean(Options::orbits)),
    (
        "all_minimisers(Boolean)",
        Setter::Boolean(Options::all_minimisers),
    ),
];

impl Options {
    /// The usual precision, where none is given.
    pub const PRECISION: f64 = 1e-8;
    /// The default of [`Options::rel_gap`].
    pub const REL_GAP: f64 = 1e-6;
    /// The default of [`Options::abs_gap`].
    pub const ABS_GAP: f64 = 1e-9;
    /// More threads than any machine has cores are a slip, and would exhaust memory.
    pub const MOST_THREADS: usize = 4096;

    /// Stops splitting a real side at this width times the greater of 1 and its magnitude. With `None`,
    /// the default, that is [`Options::PRECISION`], finer where it separates or proves roots, and
    /// coarser for a continuum.
    pub fn precision(mut self, precision: impl Into<Option<f64>>) -> Self {
        self.precision = precision.into();
        self
    }

    /// Stops each load and each query after this long. By default there is no limit.
    pub fn timeout(mut self, timeout: impl Into<Option<Duration>>) -> Self {
        self.timeout = timeout.into();
        self
    }

    /// Stops each query after this many boxes. By default there is no limit.
    pub fn max_boxes(mut self, most: impl Into<Option<u64>>) -> Self {
        self.limits.max_boxes = most.into();
        self
    }

    /// Lets a long search use this many threads. By default it uses one. Answers do not depend on it.
    pub fn threads(mut self, threads: NonZeroUsize) -> Self {
        self.threads = threads.get().min(Options::MOST_THREADS);
        self
    }

    /// An optimum is done when its bounds are this close, relative to its size.
    pub fn rel_gap(self, rel_gap: f64) -> Self {
        Options { rel_gap, ..self }
    }

    /// An optimum is also done when its bounds are this close.
    pub fn abs_gap(self, abs_gap: f64) -> Self {
        Options { abs_gap, ..self }
    }

    /// In optimisation, reads `h == 0` as `abs(h) =< relax`. By default equations are exact.
    pub fn relax(self, relax: f64) -> Self {
        Options { relax, ..self }
    }

    /// In optimisation, lists every global minimiser.
    pub fn all_minimisers(self, all_minimisers: bool) -> Self {
        Options {
            all_minimisers,
            ..self
        }
    }

    /// Gives one answer for each orbit of the problem's symmetries.
    pub fn orbits(self, orbits: bool) -> Self {
        Options { orbits, ..self }
    }

    /// Switches off a part of the solver.
    pub fn without(mut self, feature: Feature) -> Self {
        self.features = self.features.without(feature);
        self
    }

    /// The same by a name that `--without` takes. The error lists those.
    pub fn without_named(mut self, name: &str) -> Result<Self, String> {
        let names = || Switch::ALL.map(|switch| switch.name).join(", ");
        let switch = Switch::named(name)
            .ok_or_else(|| format!("there is no feature {name:?}; there are {}", names()))?;
        self.features = self.features.switch_off(switch);
        Ok(self)
    }

    /// Lets whoever holds a clone of the token stop the work.
    pub fn cancel_token(mut self, token: &CancelToken) -> Self {
        self.limits.interrupt = Arc::clone(&token.0);
        self
    }

    /// Lets whoever holds a clone of `progress` watch the searches.
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.progress = progress.clone();
        self
    }

    /// Why these options cannot be used.
    pub(crate) fn fault(&self) -> Option<String> {
        if let Some(width) = self
            .precision
            .filter(|width| !(width.is_finite() && *width > 0.0))
        {
            return Some(format!(
                "the precision must be a positive number, not {width}"
            ));
        }
        let amounts = [
            ("rel_gap", self.rel_gap),
            ("abs_gap", self.abs_gap),
            ("relax", self.relax),
        ];
        let (name, amount) = amounts
            .into_iter()
            .find(|(_, amount)| !(amount.is_finite() && *amount >= 0.0))?;
        Some(format!(
            "{name} must be a number that is not negative, not {amount}"
        ))
    }

    /// Counts the time limit from now.
    pub(crate) fn start_clock(&mut self) {
        self.limits.deadline = self
            .timeout
            .and_then(|time| Instant::now().checked_add(time));
    }

    fn at_most_seconds(mut self, seconds: f64) -> Self {
        let time = Duration::try_from_secs_f64(seconds).ok();
        let deadline = time.and_then(|time| Instant::now().checked_add(time));
        self.limits.deadline = self.limits.deadline.into_iter().chain(deadline).min();
        self
    }

    fn at_most_boxes(self, most: u64) -> Self {
        let most = self.limits.max_boxes.map_or(most, |known| known.min(most));
        self.max_boxes(most)
    }
}

impl Default for Options {
    fn default() -> Options {
        Options {
            precision: None,
            rel_gap: Options::REL_GAP,
            abs_gap: Options::ABS_GAP,
            relax: 0.0,
            features: Features::default(),
            threads: 1,
            orbits: false,
            all_minimisers: false,
            timeout: None,
            limits: Limits::default(),
            checkpoint: None,
            progress: Progress::default(),
        }
    }
}
