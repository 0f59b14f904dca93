//! A problem: variables, constraints, an objective and symmetries.

use super::Node;
use super::float::Output;
use super::{Constraint, Dag, NodeId, Relation, VarId};
use crate::interval::{Format, Interval};

/// Which numbers a variable takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Kind {
    Real,
    /// Also booleans.
    Integer,
    Float(Format),
}

impl Kind {
    /// Doubles hold every whole number up to here.
    pub const LAST_EXACT_WHOLE: f64 = 9_007_199_254_740_992.0;

    /// The hull of this kind's numbers in `side`.
    #[inline]
    pub fn snap(self, side: Interval) -> Interval {
        match self {
            Kind::Real => side,
            Kind::Integer => side.whole(),
            Kind::Float(format) => format.snap(side),
        }
    }
}

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Variable {
    pub name: String,
    pub kind: Kind,
    /// The declared bounds, rounded outward. They are part of the problem, so proofs check them.
    pub domain: Interval,
    /// Where to search: a part of the domain that is known to hold every solution.
    pub range: Interval,
    /// Its value at a point from which a minimisation should look first.
    pub start: Option<f64>,
}

impl Variable {
    /// Whether it is real and not fixed by its domain, so that equations have to determine it.
    pub fn is_free_real(&self) -> bool {
        self.kind == Kind::Real && !self.domain.is_point()
    }
}

/// Maps a solution `x` to the solution `y` with `y[images[i]] = x[i]`.
pub type Permutation = Vec<VarId>;

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Problem {
    pub dag: Dag,
    pub variables: Vec<Variable>,
    pub constraints: Vec<Constraint>,
    /// Declared bounds that no double equals. The domains already prune by them; proofs check them.
    pub exact_bounds: Vec<Constraint>,
    /// What to minimise. It must be defined at a feasible point.
    pub objective: Option<NodeId>,
    /// Generators of the declared symmetry group.
    pub symmetries: Vec<Permutation>,
}

impl Problem {
    pub fn new() -> Problem {
        Problem::default()
    }

    pub fn add_variable(&mut self, name: impl Into<String>, kind: Kind, domain: Interval) -> VarId {
        let domain = kind.snap(domain);
        self.variables.push(Variable {
            name: name.into(),
            kind,
            domain,
            range: domain,
            start: None,
        });
        VarId(self.variables.len() as u32 - 1)
    }

    /// Declares bounds given as expressions without variables, such as `0.1` or `2*pi`.
    pub fn bound(&mut self, variable: VarId, lower: Option<NodeId>, upper: Option<NodeId>) {
        let node = self.dag.variable(variable);
        for (bound, is_lower) in [(lower, true), (upper, false)] {
            let Some(bound) = bound else { continue };
            let image = self.dag.image(bound);
            let (allowed, low, high) = if is_lower {
                (image.range + Interval::NONNEGATIVE, bound, node)
            } else {
                (image.range + Interval::NONPOSITIVE, node, bound)
            };
            let entry = &mut self.variables[variable.index()];
            entry.domain = entry.kind.snap(entry.domain.meet(allowed));
            entry.range = entry.range.meet(entry.domain);
            if !(image.defined && image.range.is_point()) {
                let constraint = self.dag.compare(low, Relation::AtMost, high);
                self.exact_bounds.push(constraint);
            }
        }
    }

    /// The box to search.
    pub fn start(&self) -> Vec<Interval> {
        let side = |variable: &Variable| variable.kind.snap(variable.range.meet(variable.domain));
        self.variables.iter().map(side).collect()
    }

    /// All that a point of the domains must satisfy to be a solution.
    pub fn conditions(&self) -> impl Iterator<Item = Constraint> {
        self.constraints.iter().chain(&self.exact_bounds).copied()
    }

    /// How small the round-off in the objective is beside that of binary32, or 1 if it has none.
    pub fn round_off_scale(&self) -> f64 {
        let scale = |id: NodeId| match self.dag.node(id) {
            Node::Float(program, _) if program.output() == Output::RoundOff => {
                Some(program.steps().last()?.rounding.grid.spacing(1.0) / f64::from(f32::EPSILON))
            }
            _ => None,
        };
        self.dag
            .reachable(self.objective)
            .into_iter()
            .filter_map(scale)
            .fold(1.0, f64::min)
    }

    /// An expression in source notation.
    pub fn show(&self, id: NodeId) -> String {
        self.dag.show(id, &|variable| {
            self.variables[variable.index()].name.clone()
        })
    }

    pub fn show_constraint(&self, constraint: Constraint) -> String {
        self.dag.show_constraint(constraint, &|variable| {
            self.variables[variable.index()].name.clone()
        })
    }
}
