//! What the search has learnt about which of its tools pay. Only counts are used, never the clock.

use serde::{Deserialize, Serialize};

/// The most chances that a failing tool sits out between tries.
const LONGEST_REST: u32 = 24;

/// Backs off from a tool while it fails, and comes back at once when it works.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Habit {
    failures: u32,
    rest: u32,
}

impl Habit {
    pub fn is_due(&mut self) -> bool {
        let due = self.rest == 0;
        self.rest = self.rest.saturating_sub(1);
        due
    }

    pub fn record(&mut self, paid: bool) {
        self.failures = if paid {
            self.failures / 4
        } else {
            self.failures.saturating_add(1)
        };
        self.rest = if paid {
            0
        } else {
            (self.failures / 3).min(LONGEST_REST)
        };
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Habits {
    pub monotonicity: Habit,
    pub newton: Habit,
    pub convexity: Habit,
    pub relaxation: Habit,
    pub tightening: Habit,
    pub shaving: Habit,
    /// The work of bounding that must pass before the next local search.
    pub local_debt: u64,
    /// Local searches since the last one that found a better point.
    pub local_failures: u64,
}

impl Default for Habits {
    fn default() -> Habits {
        Habits {
            monotonicity: Habit::default(),
            newton: Habit::default(),
            convexity: Habit::default(),
            relaxation: Habit::default(),
            tightening: Habit::default(),
            // Shaving needs the compiled contractors, which a short search never repays.
            shaving: Habit {
                failures: 0,
                rest: LONGEST_REST,
            },
            local_debt: 0,
            local_failures: 0,
        }
    }
}
