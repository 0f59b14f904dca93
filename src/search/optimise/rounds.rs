//! The outer loop: shares the gap among the parts of a problem, and the boxes among threads.
//!
//! A long search goes in rounds. Each takes a fixed number of the best boxes, explores each on its
//! own for a fixed budget, and joins the results in order. Which thread explored a box makes no
//! difference, so the result is the same for any number of threads.

use std::sync::Mutex;
use std::thread;

use super::frontier::{Cell, Frontier, Gap};
use super::model::Model;
use super::worker::Worker;
use crate::interval::Interval;
use crate::search::{Options, SearchError};

/// A part's first boxes are taken one after another, in turns of growing length up to this.
const LONGEST_TURN: u64 = 512;
/// The boxes that a round forks, and the budget of each fork.
const FORKS: usize = 64;
const FORK_BUDGET: u64 = 48;

/// The enclosure of the whole optimum.
pub fn total(frontiers: &[Frontier]) -> Interval {
    frontiers
        .iter()
        .fold(Interval::ZERO, |total, frontier| total + frontier.value())
}

/// Searches every part until the total is within the gap, or a limit is reached.
pub fn search(models: &[Model], options: &Options) -> Result<Vec<Frontier>, SearchError> {
    let start = |model: &Model| {
        Frontier::new(Cell {
            sides: model.levelled.start(),
            depth: 0,
        })
    };
    let mut frontiers: Vec<Frontier> = models.iter().map(start).collect();
    let mut boxes: u64 = frontiers.iter().map(|frontier| frontier.boxes).sum();
    let mut workers: Vec<Vec<Worker>> = models.iter().map(|_| Vec::new()).collect();
    loop {
        let (value, before) = (total(&frontiers), boxes);
        let gap = share_of_gap(&frontiers, value, options);
        frontiers
            .iter_mut()
            .for_each(|frontier| frontier.close_if_done(gap));
        let open = frontiers.iter().any(|frontier| !frontier.open.is_empty());
        if !open || value.is_empty() || options.limits.reached(boxes) {
            return Ok(frontiers);
        }
        for ((model, frontier), workers) in models.iter().zip(&mut frontiers).zip(&mut workers) {
            let left = options
                .limits
                .max_boxes
                .map_or(u64::MAX, |most| most.saturating_sub(boxes));
            boxes -= frontier.boxes;
            take_turn(model, frontier, workers, options, gap, left);
            boxes += frontier.boxes;
        }
        options.progress.update(|snapshot| {
            snapshot.boxes += boxes - before;
            snapshot.optimum = Some((value.lo(), value.hi()));
        });
    }
}

/// The gap for each part. With several, the relative gap is taken of the least magnitude that the
/// total may have, so that it only ever widens.
fn share_of_gap(frontiers: &[Frontier], total: Interval, options: &Options) -> Gap {
    let whole = Gap {
        absolute: options.abs_gap,
        relative: options.rel_gap,
    };
    if frontiers.len() == 1 {
        return whole;
    }
    Gap {
        absolute: whole.at(total.mig()) / frontiers.len() as f64,
        relative: 0.0,
    }
}

/// Explores at most `left` boxes of one part.
fn take_turn<'a>(
    model: &'a Model,
    frontier: &mut Frontier,
    workers: &mut Vec<Worker<'a>>,
    options: &'a Options,
    gap: Gap,
    left: u64,
) {
    if frontier.open.is_empty() || left == 0 {
        return;
    }
    let forked = frontier.boxes >= LONGEST_TURN
        && frontier.open.len() >= FORKS / 4
        && left >= FORKS as u64 * FORK_BUDGET;
    let threads = if forked {
        options.threads.clamp(1, FORKS)
    } else {
        1
    };
    while workers.len() < threads {
        workers.push(Worker::new(model, options));
    }
    if forked {
        let cells: Vec<Cell> = (0..FORKS).map_while(|_| frontier.open.pop()).collect();
        let mut forks: Vec<Frontier> = cells.into_iter().map(|cell| frontier.fork(cell)).collect();
        explore_all(&mut workers[..threads], &mut forks, gap);
        forks.into_iter().for_each(|fork| frontier.join(fork));
    } else {
        let budget = frontier.boxes.clamp(1, LONGEST_TURN).min(left);
        workers[0].explore(frontier, gap, budget);
    }
    if frontier.open.is_empty() {
        workers.clear();
    }
}

fn explore_all(workers: &mut [Worker], forks: &mut [Frontier], gap: Gap) {
    let queue = Mutex::new(forks.iter_mut());
    let take = || queue.lock().ok()?.next();
    let drain = |worker: &mut Worker| {
        while let Some(fork) = take() {
            worker.explore(fork, gap, FORK_BUDGET);
        }
    };
    thread::scope(|scope| {
        let Some((own, others)) = workers.split_first_mut() else {
            return;
        };
        for worker in others {
            // If the system refuses a thread, the others take its share.
            drop(thread::Builder::new().spawn_scoped(scope, || drain(worker)));
        }
        drain(own);
    });
}
