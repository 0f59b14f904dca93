//! The outer loop: shares the gap among the parts of a problem, and the boxes among threads.
//!
//! A long search goes in rounds. Each takes some of the best boxes, explores each on its own for a
//! fixed budget, and joins the results in order. Which thread or rank explored a box makes no
//! difference, so the result is the same for any number of them.

use std::sync::Arc;
use std::time::Duration;

use super::bound::Bounder;
use super::frontier::{Frontier, Gap};
use super::prepare::nlp;
use super::worker::explore;
use crate::contract::Nlp;
use crate::interval::Interval;
use crate::ir::Problem;
use crate::passes::symmetry::Ordering;
use crate::runtime::cluster::Handler;
use crate::runtime::workers::{self, Batch, Setup, Stretch, Tree, Walker};
use crate::runtime::{Limits, Progress};
use crate::search::service::{self, Service};
use crate::search::{Options, SearchError};

/// A part's first boxes are taken one after another, in turns of growing length up to this.
const LONGEST_TURN: u64 = 512;
/// A round forks an eighth of the open boxes, within these limits, and gives each this budget.
const FORKS: (usize, usize) = (48, 1024);
const FORK_BUDGET: u64 = 64;

/// The enclosure of the whole optimum.
pub fn total(frontiers: &[Frontier]) -> Interval {
    frontiers
        .iter()
        .fold(Interval::ZERO, |total, frontier| total + frontier.value())
}

/// Searches every part until the total is within the gap or a limit is reached, and calls `pause`
/// between turns.
pub fn search(
    nlps: &[Arc<Nlp>],
    frontiers: &mut [Frontier],
    options: &Options,
    mut pause: impl FnMut(&[Frontier]) -> Result<(), SearchError>,
) -> Result<(), SearchError> {
    let (mut walker, mut boxes) = (walker(nlps, options), 0);
    let mut widest: f64 = 0.0;
    loop {
        let (value, before) = (total(frontiers), boxes);
        let gap = share_of_gap(frontiers.len(), value, options);
        frontiers
            .iter_mut()
            .for_each(|frontier| frontier.close_if_done(gap));
        show(total(frontiers), &mut widest, options);
        let open = frontiers.iter().any(|frontier| !frontier.open.is_empty());
        if !open || value.is_empty() || options.limits.reached(boxes) {
            return Ok(());
        }
        for (part, frontier) in frontiers.iter_mut().enumerate() {
            let left = options
                .limits
                .max_boxes
                .map_or(u64::MAX, |most| most.saturating_sub(boxes));
            boxes -= frontier.boxes;
            take_turn(&mut walker, part, frontier, gap, left);
            boxes += frontier.boxes;
        }
        options
            .progress
            .update(|snapshot| snapshot.boxes += boxes - before);
        pause(frontiers)?;
    }
}

/// Shows the bounds, and how much of the `widest` gap so far has closed, in orders of magnitude.
fn show(value: Interval, widest: &mut f64, options: &Options) {
    let (width, goal) = (
        value.width(),
        options.abs_gap.max(options.rel_gap * value.mag()),
    );
    if width.is_finite() {
        *widest = widest.max(width);
    }
    let share = if value.is_bounded() && width <= goal {
        1.0
    } else {
        (*widest / width).ln() / (*widest / goal).ln()
    };
    options.progress.update(|snapshot| {
        let shown = if options.progress.is_maximum {
            -value
        } else {
            value
        };
        snapshot.optimum = (!shown.is_empty()).then(|| (shown.lo(), shown.hi()));
        snapshot.share = if share > 0.0 { share.min(1.0) } else { 0.0 };
    });
}

/// The gap for each part. With several, the relative gap is taken of the least magnitude that the
/// total may have, so that it only ever widens.
fn share_of_gap(parts: usize, total: Interval, options: &Options) -> Gap {
    let whole = Gap::asked_by(options);
    if parts == 1 {
        return whole;
    }
    Gap {
        absolute: whole.at(total.mig()) / parts as f64,
        relative: 0.0,
    }
}

/// Explores at most `left` boxes of one part.
fn take_turn(
    walker: &mut Walker<Forks>,
    part: usize,
    frontier: &mut Frontier,
    gap: Gap,
    left: u64,
) {
    if frontier.open.is_empty() || left == 0 || walker.tree.options.limits.reached(0) {
        return;
    }
    let count = (frontier.open.len() / 8).clamp(FORKS.0, FORKS.1);
    if frontier.boxes >= LONGEST_TURN
        && frontier.open.len() >= FORKS.0 / 4
        && left >= count as u64 * FORK_BUDGET
    {
        let forks = frontier
            .fork(count)
            .into_iter()
            .map(|fork| (part, gap, fork));
        for stretch in walker.walk_all(forks.collect()) {
            match stretch {
                Stretch::Leaves(batch) => batch
                    .leaves
                    .into_iter()
                    .for_each(|(_, fork)| frontier.join(fork)),
                Stretch::Open((_, _, fork)) => frontier.join(fork),
            }
        }
    } else {
        let budget = frontier.boxes.clamp(1, LONGEST_TURN).min(left);
        walker.tree.explore(part, frontier, gap, budget);
    }
    if frontier.open.is_empty() {
        walker.tree.bounders[part] = None;
    }
}

fn walker(nlps: &[Arc<Nlp>], options: &Options) -> Walker<Forks> {
    let parts = nlps.to_vec();
    let service = move || {
        Service::Optimum(
            parts
                .iter()
                .map(|nlp| (nlp.problem.clone(), nlp.ordering.clone()))
                .collect(),
        )
    };
    // Boxes are counted and shown here, a round at a time.
    let setup = Setup {
        threads: options.threads.min(FORKS.1),
        limits: Limits {
            max_boxes: None,
            ..options.limits.clone()
        },
        progress: Progress::default(),
        capacity: usize::MAX,
        patience: Duration::MAX,
    };
    Walker::new(
        Forks::new(nlps.into(), options),
        service::claim(service, options),
        Vec::new(),
        setup,
    )
}

/// Answers the tasks of a search on another rank.
pub fn serve(parts: Vec<(Problem, Ordering)>, options: &Options) -> Handler {
    let nlps = parts
        .into_iter()
        .map(|(problem, ordering)| nlp(problem, ordering, options));
    workers::serve(Forks::new(nlps.collect(), options))
}

/// Forks as the workers see them: each is a cell whose one leaf is what became of it.
struct Forks {
    nlps: Arc<[Arc<Nlp>]>,
    options: Options,
    /// This thread's, for each part that it has worked on.
    bounders: Vec<Option<Box<Bounder>>>,
}

impl Forks {
    fn new(nlps: Arc<[Arc<Nlp>]>, options: &Options) -> Forks {
        Forks {
            bounders: nlps.iter().map(|_| None).collect(),
            nlps,
            options: options.clone(),
        }
    }

    fn explore(&mut self, part: usize, frontier: &mut Frontier, gap: Gap, budget: u64) {
        let (options, bounder) = (&self.options, &mut self.bounders[part]);
        if bounder.is_none() {
            *bounder = options
                .limits
                .run(|| Box::new(Bounder::new(&self.nlps[part], options)));
        }
        if let Some(bounder) = bounder {
            explore(bounder, options, frontier, gap, budget);
        }
    }
}

impl Clone for Forks {
    fn clone(&self) -> Forks {
        Forks::new(Arc::clone(&self.nlps), &self.options)
    }
}

impl Tree for Forks {
    /// Which part a fork belongs to, its gap, and the fork.
    type Cell = (usize, Gap, Frontier);
    type Leaf = Frontier;

    fn visit(
        &mut self,
        (part, gap, mut fork): Self::Cell,
        _: u64,
        _: &mut Vec<Self::Cell>,
    ) -> Batch<Frontier> {
        self.explore(part, &mut fork, gap, FORK_BUDGET);
        Batch {
            leaves: vec![(0, fork)],
            boxes: 0,
        }
    }

    fn share(_: &Self::Cell) -> f64 {
        0.0
    }
}
