//! What a checkpoint keeps of an optimisation. These types are part of its format.

use serde::{Deserialize, Serialize};

use super::frontier::{Cell, Frontier};
use crate::interval::Interval;
use crate::ir::{Kind, VarId};
use crate::prove::Feasible;

#[derive(Serialize, Deserialize)]
pub struct Saved {
    /// Whether some variables were replaced. If none were, all boxes are in the user's variables.
    pub substituted: bool,
    parts: Vec<SavedPart>,
}

#[derive(Serialize, Deserialize)]
struct SavedPart {
    variables: Vec<VarId>,
    open: Vec<SavedCell>,
    best: Option<Feasible>,
    floor: f64,
    doubt: Option<SavedCell>,
}

/// Its sides, and its depth.
type SavedCell = (Vec<Interval>, u32);

impl Saved {
    pub fn new(substituted: bool, places: &[Vec<VarId>], frontiers: &[Frontier]) -> Saved {
        let cell = |cell: &Cell| (cell.sides.clone(), cell.depth);
        let part = |(variables, frontier): (&Vec<VarId>, &Frontier)| SavedPart {
            variables: variables.clone(),
            open: frontier.open.iter().map(cell).collect(),
            best: frontier.best.clone(),
            floor: frontier.floor,
            doubt: frontier.doubt.as_ref().map(cell),
        };
        Saved {
            substituted,
            parts: places.iter().zip(frontiers).map(part).collect(),
        }
    }

    /// Whether levels were dropped where the doubles skip whole numbers.
    pub fn has_vast_floor(&self) -> bool {
        let is_vast = |floor: f64| floor.is_finite() && floor.abs() >= Kind::LAST_EXACT_WHOLE;
        self.parts.iter().any(|part| is_vast(part.floor))
    }

    /// The frontiers, if they are those of parts with these variables.
    pub fn resume(self, places: &[Vec<VarId>]) -> Option<Vec<Frontier>> {
        if !self.parts.iter().map(|part| &part.variables).eq(places) {
            return None;
        }
        let frontier = |SavedPart {
                            variables,
                            open,
                            best,
                            floor,
                            doubt,
                        }| {
            let boxes = open.iter().chain(&doubt).map(|cell| (&cell.0, 1));
            let mut boxes = boxes.chain(best.iter().map(|best| (&best.sides, 0)));
            let sound = boxes.all(|(sides, level)| {
                sides.len() == variables.len() + level && sides.iter().all(|side| !side.is_empty())
            });
            let sound = sound && !floor.is_nan() && best.iter().all(|best| !best.value.is_empty());
            let cell = |(sides, depth)| Cell::new(sides, depth);
            sound.then(|| Frontier {
                best,
                floor,
                doubt: doubt.map(cell),
                ..Frontier::new(open.into_iter().map(cell))
            })
        };
        self.parts.into_iter().map(frontier).collect()
    }
}
