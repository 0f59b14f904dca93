//! The value, the gradient and the Hessian of one expression over a box.

use std::ops::{AddAssign, Mul};

use rustc_hash::FxHashMap;

use super::expander::Expansion;
use super::hessian::Product;
use super::slopes::Derived;
use super::tape::Operand;
use super::{Expander, Scratch};
use crate::interval::Interval;
use crate::ir::{Dag, Image, Node, NodeId, VarId};
use crate::runtime::poll;

/// Nanoseconds of bookkeeping around one run of a kernel.
const RUN_OVERHEAD: u64 = 15;
/// A sum is not taken apart if its terms share so much that they would be this many times its size.
const MOST_REPETITION: usize = 3;

/// The terms of a sum with more nodes stand alone, so that a few short kernels serve them all.
const LONG_SUM: usize = 1000;

/// An entry of a Hessian: enclosed, or approximate.
pub trait Entry: Copy + PartialEq + AddAssign + Mul<Output = Self> {
    const ZERO: Self;
    fn from_range(range: Interval) -> Self;
    fn square(self) -> Self;
}

impl Entry for Interval {
    const ZERO: Self = Interval::ZERO;

    fn from_range(range: Interval) -> Self {
        range
    }

    fn square(self) -> Self {
        self.sqr()
    }
}

impl Entry for f64 {
    const ZERO: Self = 0.0;

    fn from_range(range: Interval) -> Self {
        if range.is_bounded() { range.mid() } else { 0.0 }
    }

    fn square(self) -> Self {
        self * self
    }
}

/// Which matrices a Hessian stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Curvature {
    /// The second derivatives.
    True,
    /// Those, less a positive semidefinite part that would only widen the enclosure.
    Least,
}

#[derive(Clone)]
pub struct Differentiator {
    /// They add up to the expression. A term that may jump or be undefined stands alone, so that it
    /// hides the slopes in its own variables only.
    terms: Box<[Expander]>,
    variables: Box<[VarId]>,
}

impl Differentiator {
    /// `images` are those over the declared domains.
    pub fn new(
        dag: &mut Dag,
        root: NodeId,
        images: &FxHashMap<NodeId, Image>,
        jit: bool,
    ) -> Differentiator {
        let terms = split(dag, root, images).unwrap_or_else(|| vec![root]);
        let terms: Box<[Expander]> = terms
            .into_iter()
            .map(|term| Expander::new(dag, term, jit))
            .collect();
        let mut variables: Vec<VarId> = terms
            .iter()
            .flat_map(Expander::variables)
            .copied()
            .collect();
        variables.sort_unstable();
        variables.dedup();
        Differentiator {
            terms,
            variables: variables.into(),
        }
    }

    pub fn variables(&self) -> &[VarId] {
        &self.variables
    }

    /// Encloses the values where the expression is defined.
    pub fn value(&self, sides: &[Interval], scratch: &mut Scratch) -> Interval {
        (self.terms.iter()).fold(Interval::ZERO, |sum, term| sum + term.value(sides, scratch))
    }

    /// Sets the entries of `gradient` for the expression's variables, and gives its values. The slope
    /// in a variable is unbounded if the expression may jump or become undefined along it.
    pub fn gradient(
        &self,
        sides: &[Interval],
        scratch: &mut Scratch,
        gradient: &mut [Interval],
    ) -> Interval {
        for variable in &self.variables {
            gradient[variable.index()] = Interval::ZERO;
        }
        let mut value = Interval::ZERO;
        for term in &self.terms {
            if let Some(expansion) = term.evaluate(Derived::Gradient, sides, scratch) {
                for (variable, slope) in term.variables().iter().zip(expansion.slopes()) {
                    gradient[variable.index()] += slope;
                }
                value += expansion.centre;
            } else {
                for variable in term.variables() {
                    gradient[variable.index()] = Interval::ENTIRE;
                }
                value += term.value(sides, scratch);
            }
        }
        value
    }

    /// Adds `weight` times the Hessian to a square matrix with a row for each side. Tells whether the
    /// expression is continuous on the box; if not, the rows of the variables at fault are unbounded.
    pub fn add_hessian<T: Entry>(
        &self,
        sides: &[Interval],
        scratch: &mut Scratch,
        weight: f64,
        curvature: Curvature,
        matrix: &mut [T],
    ) -> bool {
        let size = sides.len();
        self.visit_hessian(
            sides,
            scratch,
            weight,
            curvature,
            usize::MAX,
            |row, column, entry| matrix[row * size + column] += entry,
        )
    }

    /// The same for a matrix in any form. A term whose gradient has more than `most_operands` entries counts as
    /// not continuous.
    pub fn visit_hessian<T: Entry>(
        &self,
        sides: &[Interval],
        scratch: &mut Scratch,
        weight: f64,
        curvature: Curvature,
        most_operands: usize,
        mut add: impl FnMut(usize, usize, T),
    ) -> bool {
        let mut is_continuous = true;
        for term in self.terms.iter().filter(|term| !term.shape.is_linear) {
            let expansion = term.evaluate(Derived::Hessian, sides, scratch);
            let work = expansion.and_then(|expansion| {
                multiply_out(
                    &expansion,
                    term.variables(),
                    weight,
                    curvature,
                    most_operands,
                    &mut add,
                )
            });
            scratch.work += work.unwrap_or(0);
            if work.is_none() {
                is_continuous = false;
                for variable in term.variables() {
                    add(
                        variable.index(),
                        variable.index(),
                        T::from_range(Interval::ENTIRE),
                    );
                }
            }
        }
        is_continuous
    }
}

impl Expander {
    fn evaluate<'a>(
        &'a self,
        derived: Derived,
        sides: &[Interval],
        scratch: &'a mut Scratch,
    ) -> Option<Expansion<'a>> {
        let derived = self.shape.derived(derived);
        poll(derived.0.cost as usize);
        scratch.work += u64::from(derived.0.cost) + RUN_OVERHEAD;
        self.run(derived, sides, sides, scratch)
    }

    fn value(&self, sides: &[Interval], scratch: &mut Scratch) -> Interval {
        let expansion = self.evaluate(Derived::Value, sides, scratch);
        expansion.map_or(Interval::EMPTY, |expansion| expansion.centre)
    }
}

/// The terms of a sum that stand alone, and the sum of the others.
fn split(dag: &mut Dag, root: NodeId, images: &FxHashMap<NodeId, Image>) -> Option<Vec<NodeId>> {
    let Node::Sum { constant, terms } = dag.node(root).clone() else {
        return None;
    };
    let size = |id: NodeId| dag.reachable([id]).len();
    let whole = size(root);
    let stands_alone = |node: NodeId| {
        !images[&node].continuous || whole > LONG_SUM && dag.as_variable(node).is_none()
    };
    let (apart, together): (Vec<_>, Vec<_>) = (terms.into_iter())
        .map(|term| (term.coefficient, term.node))
        .partition(|&(_, node)| stands_alone(node));
    apart.first()?;
    (apart.iter()).try_fold(MOST_REPETITION * whole, |left, term| {
        left.checked_sub(size(term.1))
    })?;
    let one = dag.integer(1);
    let rest = dag.sum(together.into_iter().chain([(constant, one)]));
    Some(
        apart
            .into_iter()
            .map(|term| dag.sum([term]))
            .chain([rest])
            .collect(),
    )
}

/// Adds a kernel's outer products to the matrix, and gives the work of that.
fn multiply_out<T: Entry>(
    expansion: &Expansion,
    variables: &[VarId],
    scale: f64,
    curvature: Curvature,
    most_operands: usize,
    add: &mut impl FnMut(usize, usize, T),
) -> Option<u64> {
    let products = expansion.outputs.hessian.as_ref()?;
    let range = |operand: Operand| match expansion.slots[operand.slot as usize] {
        value if operand.negated => -value,
        value => value,
    };
    let tangent = |&(place, slope): &(u32, Operand)| {
        (
            variables[place as usize].index(),
            T::from_range(range(slope)),
        )
    };
    let tangents: Vec<(usize, T)> = products.tangents.iter().map(tangent).collect();
    let mut work = tangents.len();
    for Product {
        weight,
        left,
        right,
    } in &products.terms
    {
        let mut weight = range(*weight).scale(scale);
        if curvature == Curvature::Least && right.is_none() {
            weight = least_weight(
                weight,
                products.tangents[left.clone()]
                    .iter()
                    .map(|entry| range(entry.1)),
            );
        }
        let (weight, left) = (T::from_range(weight), &tangents[left.clone()]);
        if weight == T::ZERO {
            continue;
        }
        let count = left.len() * right.as_ref().map_or(left.len(), |right| 2 * right.len());
        (count <= most_operands.saturating_mul(most_operands)).then_some(())?;
        poll(2 * count);
        work += count;
        for (place, &(row, slope)) in left.iter().enumerate() {
            let others = match right {
                Some(right) => &tangents[right.clone()],
                None => {
                    add(row, row, weight * slope.square());
                    &left[..place]
                }
            };
            let scaled = weight * slope;
            for &(column, other) in others {
                let product = scaled * other;
                add(row, column, product);
                add(column, row, product);
            }
        }
    }
    Some(2 * work as u64)
}

/// A weight that is no greater, for the square of a gradient with these slopes.
fn least_weight(weight: Interval, slopes: impl Iterator<Item = Interval>) -> Interval {
    /// A convex term whose slopes vary by more than this share brings more width than curvature.
    const STEADY: f64 = 0.1;
    let (widest, steepest) = slopes.fold((0.0, 0.0), |(width, mig), slope| {
        (slope.width().max(width), slope.mig().max(mig))
    });
    match weight.lo() {
        f64::NEG_INFINITY => weight,
        lo if lo > 0.0 && widest > STEADY * steepest => Interval::ZERO,
        lo => Interval::point(lo),
    }
}
