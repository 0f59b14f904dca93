//! Which costly contractors to call. Each is called while what it prunes repays its work, and is
//! tried again ever less often while it does not. Work is counted, not timed, so that runs repeat.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool {
    Newton,
    Linear,
    Monotone,
    Shave,
    Fplp,
}

impl Tool {
    /// Cheapest first, which is the order of use.
    pub const ALL: [Tool; 5] = [
        Tool::Newton,
        Tool::Linear,
        Tool::Monotone,
        Tool::Shave,
        Tool::Fplp,
    ];
}

/// Emptying a box counts as this many bits of volume, and nothing counts as more.
pub const REFUTATION_BITS: f64 = 6.0;
/// A bit of volume is worth this share of the work of an average box.
const BOXES_PER_BIT: f32 = 0.35;
/// The weight of the latest call in the running averages.
const RECENCY: f32 = 0.125;
/// The most boxes that go by before a tool is tried again.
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
    records: [Record; Tool::ALL.len()],
    box_work: f32,
}

fn blend(average: &mut f32, sample: f32) {
    *average += RECENCY * (sample - *average);
}

impl Schedule {
    pub fn is_due(&self, tool: Tool) -> bool {
        self.records[tool as usize].resting == 0
    }

    pub fn record(&mut self, tool: Tool, bits: f64, work: u64) {
        let record = &mut self.records[tool as usize];
        if record.work == 0.0 {
            // A tool starts with credit, since the first boxes are too wide to judge it by.
            (record.bits, record.work) = (REFUTATION_BITS as f32, work as f32 + 1.0);
        }
        blend(&mut record.bits, bits.min(REFUTATION_BITS) as f32);
        blend(&mut record.work, work as f32 + 1.0);
        let pays = record.bits * BOXES_PER_BIT * self.box_work.max(record.work) >= record.work;
        record.rest = if pays {
            0
        } else {
            (2 * record.rest + 1).min(LONGEST_REST)
        };
        record.resting = if pays { 0 } else { record.rest + 1 };
    }

    pub fn finish_box(&mut self, work: u64) {
        blend(&mut self.box_work, work as f32);
        for record in &mut self.records {
            record.resting = record.resting.saturating_sub(1);
        }
    }
}
