//! Why an answer is only possible.

/// Why an answer is only `possible`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Reason {
    /// There are more equations than unknowns.
    Overdetermined,
    /// The Jacobian may be singular there, as at a multiple root.
    Singular,
    /// Some expression may be undefined there, or jump.
    Pole,
    /// It lies so far out that doubles overflow or skip whole numbers.
    Overflow,
    /// It lies on a bound or on the edge of an inequality.
    Edge,
    /// It is as narrow as the precision asks, and too wide to decide.
    Coarse,
    /// The optimiser has proved no point feasible.
    NoPoint,
    /// No search has worked on some constraint.
    Unsolved,
    /// It rests on something that was taken for true without proof.
    Assumed,
}

impl Reason {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        self.words()[0]
    }

    /// What it is, in a few words.
    pub fn cause(self) -> &'static str {
        self.words()[1]
    }

    /// What could be done about it, as a sentence.
    pub fn advice(self) -> &'static str {
        self.words()[2]
    }

    fn words(self) -> [&'static str; 3] {
        match self {
            Reason::Overdetermined => [
                "overdetermined",
                "more equations than unknowns",
                "Drop the equations that the others imply, or give them a tolerance with =<.",
            ],
            Reason::Singular => [
                "singular",
                "a singular Jacobian",
                "For a multiple root, solve for where the derivative vanishes instead.",
            ],
            Reason::Pole => [
                "pole",
                "a pole or a jump",
                "Keep the variables a little away from it, or multiply out the divisor.",
            ],
            Reason::Overflow => ["overflow", "overflow", "Give the variables bounds."],
            Reason::Edge => [
                "edge",
                "on a bound or an inequality",
                "Loosen that bound or inequality a little, or state it as an equation.",
            ],
            Reason::Coarse => [
                "coarse",
                "too wide to decide",
                "A finer precision decides more.",
            ],
            Reason::NoPoint => [
                "no_point",
                "no point is proved feasible",
                "Allow more time, or give the equations a tolerance with relax.",
            ],
            Reason::Unsolved => [
                "unsolved",
                "not yet solved",
                "Add solve/1 to search the constraints.",
            ],
            Reason::Assumed => [
                "assumed",
                "rests on an unproved step",
                "Solve the constraints before a cut, a test or a copy acts on them.",
            ],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Doubt {
    pub reason: Reason,
    /// Whether the box is proved to hold no second solution.
    pub at_most_one: bool,
}

impl From<Reason> for Doubt {
    fn from(reason: Reason) -> Doubt {
        Doubt {
            reason,
            at_most_one: false,
        }
    }
}
