//! A problem in factorable form: sums, and nonlinear steps of one or two operands.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Curve;
use super::joint::Joint;
use super::lower::lower;
use crate::interval::Interval;
use crate::ir::Kind;
use crate::ir::{Node, NodeId, Problem, Relation};
use crate::passes::fuse;
use crate::runtime::poll;

/// A step's place in a form. The variables come first, and operands come before their uses.
pub type Slot = usize;

#[derive(Clone, Copy, Debug)]
pub struct Summand {
    pub slot: Slot,
    pub coefficient: Interval,
    /// A double near the coefficient.
    pub factor: f64,
}

#[derive(Clone, Debug)]
pub enum Step {
    Variable,
    Sum(Interval, Box<[Summand]>),
    Curve(Curve, Slot),
    Product(Slot, Slot),
    Quotient(Slot, Slot),
    Min(Slot, Slot),
    Max(Slot, Slot),
    /// Any other node, with the slot of each of its children.
    Other(Node, Box<[(NodeId, Slot)]>),
}

impl Step {
    pub fn for_each_operand(&self, mut visit: impl FnMut(Slot)) {
        match self {
            Step::Variable => {}
            Step::Sum(_, summands) => summands.iter().for_each(|summand| visit(summand.slot)),
            Step::Curve(_, a) => visit(*a),
            Step::Product(a, b) | Step::Quotient(a, b) | Step::Min(a, b) | Step::Max(a, b) => {
                visit(*a);
                visit(*b);
            }
            Step::Other(_, children) => children.iter().for_each(|child| visit(child.1)),
        }
    }

    fn cost(&self) -> u64 {
        match self {
            Step::Variable => 1,
            Step::Sum(_, summands) => 2 + 3 * summands.len() as u64,
            Step::Curve(Curve::Function(_) | Curve::Fractional(_), _) => 50,
            Step::Other(..) => 100,
            _ => 6,
        }
    }

    pub fn is_linear(&self) -> bool {
        matches!(self, Step::Variable | Step::Sum(..))
    }
}

/// A constraint on a slot.
#[derive(Clone, Copy, Debug)]
pub struct Root {
    pub slot: Slot,
    pub relation: Relation,
}

#[derive(Clone, Debug)]
pub struct Form {
    pub variables: usize,
    pub steps: Vec<Step>,
    /// One for each of the problem's constraints, in order.
    pub roots: Vec<Root>,
    /// Whether each step is defined at every solution; one that only a truth value uses need not be.
    pub required: Vec<bool>,
    /// Whether each step is known to take only whole values.
    pub is_whole: Vec<bool>,
    /// Whether some step is a [`Step::Other`], and so needs to know where its operands are defined.
    pub has_other: bool,
    /// Whether some step divides by an expression in the variables.
    pub divides: bool,
    /// For a curve whose operand has other curves, the slot of that operand's square.
    pub squares: Vec<Option<Slot>>,
    /// For a step that is convex or concave in several operands, how.
    pub joints: Vec<Option<Box<Joint>>>,
    /// About how many nanoseconds it takes to evaluate every step.
    pub cost: u64,
}

impl Form {
    pub fn new(problem: &Problem) -> Form {
        let mut fused = problem.clone();
        fuse::entropies_and_signomials(&mut fused);
        Form::unfused(&fused).0
    }

    /// With a step for each node that is no constant, and their slots.
    pub(super) fn unfused(problem: &Problem) -> (Form, FxHashMap<NodeId, Slot>) {
        let (steps, roots, slots) = lower(problem);
        (Form::pruned(problem, steps, roots), slots)
    }

    /// Drops the steps that nothing uses, and finds those that must be defined.
    fn pruned(problem: &Problem, mut steps: Vec<Step>, roots: Vec<Root>) -> Form {
        let variables = problem.variables.len();
        let mut used = vec![false; steps.len()];
        roots.iter().for_each(|root| used[root.slot] = true);
        let mut required = used.clone();
        for slot in (variables..steps.len()).rev() {
            let guards = matches!(steps[slot], Step::Other(Node::Truth(_), _));
            steps[slot].for_each_operand(|operand| {
                used[operand] |= used[slot];
                required[operand] |= required[slot] && !guards;
            });
        }
        let squares = shared_squares(&steps, &required);
        for &square in squares.iter().flatten() {
            (used[square], required[square]) = (true, true);
        }
        for slot in (variables..steps.len()).filter(|&slot| !used[slot]) {
            steps[slot] = Step::Sum(Interval::ZERO, Box::default());
        }
        let mut is_whole: Vec<bool> = problem
            .variables
            .iter()
            .map(|variable| variable.kind == Kind::Integer)
            .collect();
        for step in &steps[variables..] {
            let is_integer = |number: Interval| number.is_point() && number.whole() == number;
            is_whole.push(matches!(step, Step::Sum(constant, summands) if is_integer(*constant) && summands.iter().all(|s| is_whole[s.slot] && is_integer(s.coefficient))));
        }
        let has_other = steps.iter().any(|step| matches!(step, Step::Other(..)));
        Form {
            joints: (steps
                .iter()
                .map(|step| Joint::of(&steps, step).map(Box::new)))
            .collect(),
            cost: steps.iter().map(Step::cost).sum(),
            divides: (steps.iter())
                .any(|step| matches!(step, Step::Quotient(..) | Step::Curve(Curve::Reciprocal, _))),
            variables,
            steps,
            roots,
            required,
            squares,
            is_whole,
            has_other,
        }
    }

    pub fn is_whole_variable(&self, slot: Slot) -> bool {
        slot < self.variables && self.is_whole[slot]
    }

    /// For each variable, whether it occurs in a nonlinear step.
    pub fn nonlinear_variables(&self) -> Vec<bool> {
        let mut nonlinear = vec![false; self.steps.len()];
        for (slot, step) in self.steps.iter().enumerate().rev() {
            if nonlinear[slot] || !step.is_linear() {
                step.for_each_operand(|operand| nonlinear[operand] = true);
            }
        }
        nonlinear.truncate(self.variables);
        nonlinear
    }

    /// The steps other than variables that `root` depends on, itself included, users first, and
    /// then its variables.
    pub fn cone(&self, root: Slot) -> Vec<Slot> {
        let mut seen = FxHashSet::from_iter([root]);
        let (mut cone, mut next) = (vec![root], 0);
        while let Some(&slot) = cone.get(next) {
            poll(50);
            next += 1;
            self.steps[slot]
                .for_each_operand(|operand| cone.extend(seen.insert(operand).then_some(operand)));
            cone.extend(self.squares[slot].filter(|&square| seen.insert(square)));
        }
        cone.sort_unstable_by(|a, b| b.cmp(a));
        cone
    }
}

/// Pairs each curve that shares its operand with another with that operand's square. Enclosed by
/// parabolas, such curves have one curvature in common, which then cancels where they are added.
fn shared_squares(steps: &[Step], required: &[bool]) -> Vec<Option<Slot>> {
    let (mut square_of, mut curves) = (vec![None; steps.len()], vec![0; steps.len()]);
    for (slot, step) in steps.iter().enumerate() {
        if let Step::Curve(curve, operand) = *step {
            let square = matches!(curve, Curve::Whole(2));
            square_of[operand] = square_of[operand].or(square.then_some(slot));
            curves[operand] += usize::from(required[slot] && (square || curve.has_parabola()));
        }
    }
    let square = |(step, &required): (&Step, &bool)| match *step {
        Step::Curve(curve, operand) if required && curve.has_parabola() && curves[operand] > 1 => {
            square_of[operand]
        }
        _ => None,
    };
    steps.iter().zip(required).map(square).collect()
}
