//! The parts of the solver that can be switched off.

use serde::{Deserialize, Serialize};

/// A part of the solver. Switching one off changes speed, and never what is true of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// Compiling kernels to machine code.
    Jit,
    /// Sharing common subexpressions.
    Cse,
    /// Horner forms for unbounded variables.
    Horner,
    /// Taylor forms of the constraints and of the objective.
    MeanValue,
    /// Interval Newton as a contractor. Proofs use it all the same.
    Newton,
    /// The linear relaxation of real constraints.
    Relaxation,
    /// Pruning where a constraint or the objective is monotone.
    Monotonicity,
    /// 3BCID shaving.
    Shave,
    /// The linear relaxation of floating-point constraints.
    Fplp,
    /// Searching one part of a symmetric problem.
    Symmetry,
    /// Substitutions that simplify an objective, and the inlining of named products.
    Substitution,
    /// Exact elimination on polynomial and rational equations.
    Algebra,
    /// Reasoning about infinity and about poles, by leading terms and orders of magnitude.
    Magnitudes,
}

/// A name that `without` takes, and the features that it stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Switch {
    pub name: &'static str,
    pub features: &'static [Feature],
}

impl Switch {
    pub const ALL: [Switch; 15] = [
        Switch::new("jit", &[Feature::Jit]),
        Switch::new("cse", &[Feature::Cse]),
        Switch::new("horner", &[Feature::Horner]),
        Switch::new("mean_value", &[Feature::MeanValue]),
        Switch::new("newton", &[Feature::Newton]),
        Switch::new("relaxation", &[Feature::Relaxation]),
        Switch::new("monotonicity", &[Feature::Monotonicity]),
        Switch::new("shave", &[Feature::Shave]),
        Switch::new("fplp", &[Feature::Fplp]),
        Switch::new("symmetry", &[Feature::Symmetry]),
        Switch::new("substitution", &[Feature::Substitution]),
        Switch::new("algebra", &[Feature::Algebra]),
        Switch::new("magnitudes", &[Feature::Magnitudes]),
        Switch::new(
            "taylor",
            &[Feature::MeanValue, Feature::Monotonicity, Feature::Horner],
        ),
        Switch::new("linear", &[Feature::Relaxation, Feature::Fplp]),
    ];

    const fn new(name: &'static str, features: &'static [Feature]) -> Switch {
        Switch { name, features }
    }

    pub fn named(name: &str) -> Option<Switch> {
        Switch::ALL.into_iter().find(|switch| switch.name == name)
    }
}

/// The features in use: all of them by default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Features {
    off: u16,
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

    #[must_use]
    pub fn switch_off(self, switch: Switch) -> Features {
        switch
            .features
            .iter()
            .copied()
            .fold(self, Features::without)
    }
}
