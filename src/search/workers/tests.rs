use std::sync::atomic::Ordering::Relaxed;

use super::{Batch, Event, Frontier, Part, Tree};
use crate::search::Options;

/// Splits a range of numbers unevenly. Two in three numbers are leaves.
#[derive(Clone)]
struct Ranges;

impl Tree for Ranges {
    type Cell = (u32, u32);
    type Leaf = u32;

    fn visit(&mut self, (from, to): (u32, u32), _: u64, open: &mut Vec<(u32, u32)>) -> Batch<u32> {
        let mut leaves = Vec::new();
        if to - from > 1 {
            let cut = fastrand::Rng::with_seed(u64::from(from ^ to)).u32(from + 1..to);
            open.extend([(cut, to), (from, cut)]);
        } else if from % 3 > 0 {
            leaves.push((0, from));
        }
        Batch { leaves, boxes: 1 }
    }

    fn share((from, to): &(u32, u32)) -> f64 {
        f64::from(to - from) / f64::from(COUNT)
    }
}

const COUNT: u32 = 200_000;

fn expected() -> Batch<u32> {
    let (mut whole, mut open) = (Batch::default(), vec![(0, COUNT)]);
    while let Some(cell) = open.pop() {
        whole.append(Ranges.visit(cell, 1, &mut open));
    }
    whole
}

fn root() -> Vec<Part<(u32, u32), u32>> {
    vec![Part::Open((0, COUNT))]
}

fn frontier(
    parts: Vec<Part<(u32, u32), u32>>,
    capacity: usize,
    options: &Options,
) -> Frontier<Ranges> {
    Frontier::new(Ranges, Box::new(|| None), parts, capacity, options)
}

#[test]
fn leaves_come_in_order_for_any_threads_and_any_buffer() {
    for (threads, capacity) in [(1, 1000), (2, usize::MAX), (2, 1), (5, 1000)] {
        let options = Options {
            threads,
            ..Options::default()
        };
        let mut frontier = frontier(root(), capacity, &options);
        let (mut found, mut most_buffered) = (Batch::default(), 0);
        loop {
            most_buffered = most_buffered.max(frontier.pool.buffered.load(Relaxed));
            match frontier.step() {
                Event::Leaves(leaves) => found.append(leaves),
                Event::Tick => {}
                Event::End { pending } => break assert_eq!(pending, 0),
            }
        }
        assert!(found == expected());
        assert_eq!(frontier.boxes(), 2 * u64::from(COUNT) - 1);
        assert!((options.progress.snapshot().share - 1.0).abs() < 1e-9);
        assert!(capacity == usize::MAX || most_buffered < found.leaves.len() * 2 / 3);
    }
}

#[test]
fn one_thread_explores_nothing_past_the_leaf_that_is_asked_for() {
    let mut frontier = frontier(root(), 1000, &Options::default());
    while !matches!(frontier.step(), Event::Leaves(batch) if !batch.leaves.is_empty()) {}
    assert!(frontier.boxes() < 100);
}

#[test]
fn a_stopped_search_resumes_from_its_parts() {
    let mut options = Options {
        threads: 3,
        ..Options::default()
    };
    options.limits.max_boxes = Some(90_000);
    let (mut parts, mut found) = (root(), Batch::default());
    while !parts.is_empty() {
        let mut frontier = frontier(parts, 1000, &options);
        while !frontier.is_stopped() && !frontier.is_exhausted() {
            if let Event::Leaves(leaves) = frontier.step() {
                found.append(leaves);
            }
        }
        parts = frontier.parts();
    }
    assert!(found == expected());
}
