//! A slice: a short stretch of depth-first search below one cell.

use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// A search tree. What a visit gives must depend on the cell alone, so that it does not matter who
/// visits it, or when.
pub trait Tree: 'static {
    type Cell: Clone + Send + Serialize + DeserializeOwned;
    type Leaf: Clone + Send + Serialize + DeserializeOwned;

    /// Appends the cell's leaves, and then its children, each in order.
    fn visit(
        &mut self,
        cell: Self::Cell,
        leaves: &mut Vec<Self::Leaf>,
        children: &mut Vec<Self::Cell>,
    );
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Task<Cell> {
    pub cell: Cell,
    /// The cell's share of the whole tree.
    pub share: f64,
}

/// When a slice ends, if its subtree does not end first.
#[derive(Clone, Copy)]
pub struct Budget {
    pub time: Duration,
    pub leaves: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Slice<Cell, Leaf> {
    pub leaves: Vec<Leaf>,
    /// What is left of the subtree, which comes after the leaves. The next task is last.
    pub open: Vec<Task<Cell>>,
    pub boxes: u64,
    /// The share of the whole tree that the slice has finished.
    pub share: f64,
}

/// Asks `may_visit` before each cell.
pub fn walk<T: Tree>(
    tree: &mut T,
    task: Task<T::Cell>,
    budget: Budget,
    may_visit: impl Fn() -> bool,
) -> Slice<T::Cell, T::Leaf> {
    let started = Instant::now();
    let mut slice = Slice {
        leaves: Vec::new(),
        open: vec![task],
        boxes: 0,
        share: 0.0,
    };
    let mut children = Vec::new();
    while let Some(Task { cell, share }) = slice.open.pop_if(|_| may_visit()) {
        tree.visit(cell, &mut slice.leaves, &mut children);
        slice.boxes += 1;
        if children.is_empty() {
            slice.share += share;
        }
        let share = share / children.len().max(1) as f64;
        slice
            .open
            .extend(children.drain(..).rev().map(|cell| Task { cell, share }));
        if slice.leaves.len() >= budget.leaves || started.elapsed() >= budget.time {
            break;
        }
    }
    slice
}
