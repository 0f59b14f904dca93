//! Puts a random problem to Boxlog, and checks its answers against what is known of it.

use std::cell::RefCell;
use std::time::Duration;

use boxlog::{Model, Outcome, Status, Value};
use fastrand::Rng;

use crate::expression::{Expression, literal, number};
use crate::{Case, Checked, Verdict};

const FEATURES: [&str; 13] = [
    "jit",
    "cse",
    "horner",
    "mean_value",
    "newton",
    "relaxation",
    "monotonicity",
    "shave",
    "fplp",
    "symmetry",
    "substitution",
    "algebra",
    "magnitudes",
];
/// Enough for most cases to end, and few enough that the others cost milliseconds.
const MAX_BOXES: u32 = 400;
/// How many answers' claims are put to the reference, which is slow.
const SAMPLED_ANSWERS: usize = 6;

thread_local! {
    static MODEL: RefCell<Option<Model>> = const { RefCell::new(None) };
}

pub type Side = (f64, f64);

pub struct Found {
    pub status: Status,
    pub sides: Vec<Side>,
    pub optimum: Option<Side>,
    pub is_gap_open: bool,
    /// The value of `Verdict`.
    pub verdict: Option<String>,
}

impl Found {
    pub fn holds(&self, point: &[f64]) -> bool {
        self.sides
            .iter()
            .zip(point)
            .all(|(&(lo, hi), x)| (lo..=hi).contains(x))
    }

    /// Two corners and the middle of a bounded box.
    pub fn samples(&self) -> Vec<Vec<f64>> {
        let at = |share: f64| {
            self.sides
                .iter()
                .map(|&(lo, hi)| (lo * (1.0 - share) + hi * share).max(lo).min(hi))
                .collect()
        };
        [0.0, 0.5, 1.0]
            .into_iter()
            .map(at)
            .filter(|point: &Vec<f64>| point.iter().all(|x| x.is_finite()))
            .collect()
    }
}

pub struct Question {
    pub domains: Vec<(&'static str, Side)>,
    pub constraints: Vec<Expression>,
}

impl Question {
    /// Domains around a point: often with the point on a bound, and sometimes huge or unbounded.
    pub fn around(rng: &mut Rng, point: &[f64]) -> Question {
        let is_wild = rng.u8(..5) == 0;
        let domain = |&x: &f64| {
            let kind = if x.fract() == 0.0 && rng.u8(..8) == 0 {
                "integer"
            } else {
                "real"
            };
            let mut reach = || match rng.u8(if is_wild { 0..12 } else { 3..12 }) {
                0 => f64::INFINITY,
                1 => 1e300,
                2 => number(rng).abs(),
                3 | 4 => 0.0,
                5 => x.abs(),
                _ => f64::from(rng.u8(1..32)) / 8.0,
            };
            (kind, (x - reach(), x + reach()))
        };
        Question {
            domains: point.iter().map(domain).collect(),
            constraints: Vec::new(),
        }
    }

    pub fn variables(&self) -> String {
        let names: Vec<String> = (0..self.domains.len())
            .map(|index| format!("X{index}"))
            .collect();
        format!("[{}]", names.join(", "))
    }

    /// The goals that state the problem, and then `last`.
    pub fn goal(&self, last: &str) -> String {
        let declare = |(index, (kind, (lo, hi))): (usize, &(&str, Side))| {
            format!("X{index} :: {kind}({}, {})", literal(*lo), literal(*hi))
        };
        let declarations = self.domains.iter().enumerate().map(declare);
        let posts = self
            .constraints
            .iter()
            .map(|constraint| format!("{{ {constraint} }}"));
        declarations
            .chain(posts)
            .chain([last.to_owned()])
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// Whether the reference knows that a point of the domains is no solution.
    pub fn rejects(&self, point: &[f64]) -> bool {
        let is_outside = |((_, (lo, hi)), x): (&(&str, Side), &f64)| x < lo || x > hi;
        self.domains.iter().zip(point).any(is_outside)
            || self
                .constraints
                .iter()
                .any(|constraint| constraint.holds(point) == Some(false))
    }

    /// The points of an answer that it claims to be solutions.
    pub fn claimed(&self, found: &Found) -> Vec<Vec<f64>> {
        let is_point = found.sides.iter().all(|(lo, hi)| lo == hi);
        let is_whole = |point: &Vec<f64>| {
            self.domains
                .iter()
                .zip(point)
                .all(|((kind, _), x)| *kind != "integer" || x.fract() == 0.0)
        };
        match found.status {
            Status::Possible => Vec::new(),
            _ if is_point => vec![found.sides.iter().map(|side| side.0).collect()],
            Status::Inner => found.samples().into_iter().filter(is_whole).collect(),
            _ => Vec::new(),
        }
    }

    /// Every solution must be in some answer, and no answer may claim a point that is none.
    pub fn check(&self, answers: &[Found], is_complete: bool, solutions: &[Vec<f64>]) -> Checked {
        let stride = answers.len().div_ceil(SAMPLED_ANSWERS).max(1);
        for found in answers.iter().step_by(stride) {
            if let Some(point) = self.claimed(found).iter().find(|point| self.rejects(point)) {
                return Err(format!(
                    "FALSE PROOF: {point:?} is no solution, but is in {:?} {:?}",
                    found.status, found.sides
                ));
            }
        }
        match solutions
            .iter()
            .find(|point| !answers.iter().any(|found| found.holds(point)))
        {
            Some(point) if is_complete => Err(format!("LOST {point:?}")),
            Some(_) => Ok(Verdict::Inconclusive),
            None => Ok(Verdict::Checked),
        }
    }
}

/// A list of options: all features, or all but one, or only one, or any of them.
pub fn options(rng: &mut Rng, more: &str) -> String {
    let (style, chosen) = (rng.u8(..5), FEATURES[rng.usize(..FEATURES.len())]);
    let is_off = |feature: &&str| match style {
        0 | 1 => false,
        2 => *feature == chosen,
        3 => *feature != chosen,
        _ => rng.bool(),
    };
    let off: Vec<&str> = FEATURES.into_iter().filter(is_off).collect();
    format!(
        "[max_boxes({MAX_BOXES}), without([{}]){more}]",
        off.join(", ")
    )
}

/// The answers to a goal about `X0`, `X1` and so on, and whether they are all.
pub fn ask(goal: &str) -> Result<(Vec<Found>, bool), String> {
    reply(goal, None).map(|reply| (reply.answers, reply.is_complete))
}

#[derive(Default)]
pub struct Reply {
    pub answers: Vec<Found>,
    pub is_complete: bool,
    pub warnings: Vec<String>,
}

/// All that comes of a goal. The goals of one thread share a model.
pub fn reply(goal: &str, timeout: Option<Duration>) -> Result<Reply, String> {
    // Taken, so that a panic leaves no damaged model for the next case.
    let mut model = MODEL
        .take()
        .unwrap_or_else(|| Model::from_source("").unwrap());
    model.set_timeout(timeout);
    let mut answers = model.query(goal).map_err(|error| error.to_string())?;
    let mut found = Vec::new();
    for answer in &mut answers {
        let answer = match answer.map_err(|error| error.to_string()) {
            // Refusing a constant past the stated limit claims nothing.
            Err(message) if message.contains("number size limit") => {
                return Ok(Reply::default());
            }
            answer => answer?,
        };
        let values = (0..).map_while(|index| answer.get(&format!("X{index}")));
        let sides: Vec<Side> = values
            .map(Value::bounds)
            .collect::<Option<_>>()
            .ok_or("a variable has no bounds")?;
        let mut all = answer.optimum.iter().chain(&sides);
        if all.any(|(lo, hi)| lo.is_nan() || hi.is_nan() || lo > hi) {
            return Err(format!("an answer is empty: {answer:?}"));
        }
        found.push(Found {
            status: answer.status,
            sides,
            optimum: answer.optimum,
            is_gap_open: answer.is_gap_open,
            verdict: match answer.get("Verdict") {
                Some(Value::Text(verdict)) => Some(verdict.clone()),
                _ => None,
            },
        });
    }
    let reply = Reply {
        answers: found,
        is_complete: answers.outcome() == Some(Outcome::Complete),
        warnings: answers.warnings().iter().map(ToString::to_string).collect(),
    };
    drop(answers);
    MODEL.set(Some(model));
    Ok(reply)
}

/// A case whose input is a goal.
pub fn case(goal: String, check: impl FnOnce(&str) -> Checked + 'static) -> Option<Case> {
    Some(Case {
        input: format!("?- {goal}."),
        check: Box::new(move || check(&goal)),
    })
}
