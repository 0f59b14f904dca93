//! The parts of the solver that can be switched off.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    Jit,
    Cse,
    Shave,
    Newton,
    Taylor,
    Linear,
    Symmetry,
    Substitution,
}

impl Feature {
    pub const ALL: [Feature; 8] = [
        Feature::Jit,
        Feature::Cse,
        Feature::Shave,
        Feature::Newton,
        Feature::Taylor,
        Feature::Linear,
        Feature::Symmetry,
        Feature::Substitution,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Feature::Jit => "jit",
            Feature::Cse => "cse",
            Feature::Shave => "shave",
            Feature::Newton => "newton",
            Feature::Taylor => "taylor",
            Feature::Linear => "linear",
            Feature::Symmetry => "symmetry",
            Feature::Substitution => "substitution",
        }
    }

    pub fn from_name(name: &str) -> Option<Feature> {
        Feature::ALL
            .into_iter()
            .find(|feature| feature.name() == name)
    }
}

/// The features in use: all of them by default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Features {
    off: u8,
}

impl Features {
    pub fn has(self, feature: Feature) -> bool {
        self.off & (1 << feature as u8) == 0
    }

    #[must_use]
    pub fn without(self, feature: Feature) -> Features {
        Features {
            off: self.off | 1 << feature as u8,
        }
    }
}
