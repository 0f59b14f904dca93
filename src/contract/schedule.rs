//! Which costly contractors to call. Each is called while what it prunes repays its work, and is
//! tried again ever less often while it does not. Work is counted, not timed, so that runs repeat.

use serde::{Deserialize, Serialize};

use super::stages::{Goal, STAGES, Stage};

/// Emptying a box counts as this many bits of volume, and nothing counts as more.
const REFUTATION_BITS: f64 = 6.0;
/// Most minimisations end within a few boxes, so their contractors start with only this many bits.
const MINIMISING_CREDIT: f32 = 2.0;
const YOUNG_BOXES: u8 = 24;
/// The weight of the latest call in the running averages.
const RECENCY: f32 = 0.125;
/// The most boxes that go by before a contractor is tried again.
const LONGEST_REST: u8 = 32;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Record {
    bits: f32,
    work: f32,
    /// The boxes of its last rest, and those left of it.
    rest: u8,
    resting: u8,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Schedule {
    records: [Record; STAGES.len()],
    box_work: f32,
    /// How many boxes it has seen, as far as a byte counts.
    boxes: u8,
}

fn blend(average: &mut f32, sample: f32) {
    *average += RECENCY * (sample - *average);
}

impl Schedule {
    pub fn is_due(&self, stage: usize) -> bool {
        self.records[stage].resting == 0
    }

    /// Whether the search has only just begun, and may well end soon.
    pub fn is_young(&self) -> bool {
        self.boxes < YOUNG_BOXES
    }

    pub fn record(&mut self, stage: usize, bits: f64, work: u64) {
        let Stage {
            goal,
            boxes_per_bit,
            ..
        } = STAGES[stage];
        let record = &mut self.records[stage];
        if record.work == 0.0 {
            // A contractor starts with credit, since the first boxes are too wide to judge it by.
            let credit = if goal == Goal::Minimum {
                MINIMISING_CREDIT
            } else {
                REFUTATION_BITS as f32
            };
            (record.bits, record.work) = (credit, work as f32 + 1.0);
        }
        blend(&mut record.bits, bits.min(REFUTATION_BITS) as f32);
        blend(&mut record.work, work as f32 + 1.0);
        let repays = |bits: f32, work: f32| bits * boxes_per_bit * self.box_work.max(work) >= work;
        // One good call ends a rest, or boxes would be cut blindly while the average recovers.
        let pays = repays(record.bits, record.work) || repays(bits as f32, work as f32 + 1.0);
        record.rest = if pays {
            0
        } else {
            (2 * record.rest + 1).min(LONGEST_REST)
        };
        record.resting = if pays { 0 } else { record.rest + 1 };
    }

    pub fn finish_box(&mut self, work: u64) {
        self.boxes = self.boxes.saturating_add(1);
        blend(&mut self.box_work, work as f32);
        for record in &mut self.records {
            record.resting = record.resting.saturating_sub(1);
        }
    }
}
