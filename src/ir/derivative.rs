//! Symbolic derivatives.

use rustc_hash::FxHashMap;

use super::{Dag, Factor, Node, NodeId, Relation, VarId};
use crate::interval::{Cardinal, Formula, Function, Rational};
use crate::runtime::poll;

/// About how many nanoseconds each part of a derivative takes to make.
const PART_COST: usize = 20;

impl Dag {
    /// The derivative of `root`, undefined wherever `root` is. At a kink or a jump it is that of
    /// one side. A floating-point computation that depends on the variable has none.
    pub fn derivative(&mut self, root: NodeId, variable: VarId) -> Option<NodeId> {
        self.derivative_within(root, variable, &mut { usize::MAX })
    }

    /// As [`Dag::derivative`], whose size may be quadratic. It takes the parts that it makes off
    /// `room`, and gives none once that is 0.
    pub fn derivative_within(
        &mut self,
        root: NodeId,
        variable: VarId,
        room: &mut usize,
    ) -> Option<NodeId> {
        let mut derivatives: FxHashMap<NodeId, NodeId> = FxHashMap::default();
        for id in self.reachable([root]) {
            let node = self.node(id).clone();
            if node == Node::Variable(variable) {
                derivatives.insert(id, self.integer(1));
                continue;
            }
            let mut terms = Vec::new();
            let mut children = Vec::new();
            node.for_each_child(|child| children.push(child));
            for (place, child) in children.into_iter().enumerate() {
                if let Some(&inner) = derivatives.get(&child) {
                    let outer = self.partial(id, &node, place)?;
                    let term = self.multiply(outer, inner);
                    let mut parts = 2;
                    for made in [outer, term] {
                        self.node(made).for_each_child(|_| parts += 1);
                    }
                    poll(parts * PART_COST);
                    *room = room.saturating_sub(parts);
                    if *room == 0 {
                        return None;
                    }
                    terms.push((Rational::ONE, term));
                }
            }
            if !terms.is_empty() {
                derivatives.insert(id, self.sum(terms));
            }
        }
        let derivative = derivatives
            .get(&root)
            .map(|&derivative| (Rational::ONE, derivative));
        Some(self.sum(derivative.into_iter().chain([(Rational::ZERO, root)])))
    }

    /// The derivative of node `id` with respect to its child at `place`.
    fn partial(&mut self, id: NodeId, node: &Node, place: usize) -> Option<NodeId> {
        let one = self.integer(1);
        Some(match *node {
            Node::Sum { ref terms, .. } => self.constant(terms[place].coefficient.clone()),
            Node::Product(ref factors) => {
                let lowered = factors.iter().enumerate().map(|(at, factor)| Factor {
                    power: factor.power - u32::from(at == place),
                    ..*factor
                });
                let rest = self.monomial(lowered.filter(|factor| factor.power > 0));
                self.scale(Rational::from(factors[place].power), rest)
            }
            Node::Quotient(_, b) if place == 0 => self.divide(one, b),
            Node::Quotient(a, b) => {
                let (above, below) = (self.negate(a), self.powi(b, 2));
                self.divide(above, below)
            }
            Node::Power(base, exponent) if place == 0 => {
                let less = self.subtract(exponent, one);
                let lowered = self.power(base, less);
                self.multiply(exponent, lowered)
            }
            Node::Power(base, _) => {
                let log = self.apply(Function::Log, base);
                self.multiply(id, log)
            }
            Node::Apply(function, argument) => {
                self.formula(&function.derivative(), argument, id)?
            }
            Node::Atan2(y, x) => {
                let squares = (self.powi(y, 2), self.powi(x, 2));
                let below = self.add(squares.0, squares.1);
                let above = if place == 0 { x } else { self.negate(y) };
                self.divide(above, below)
            }
            Node::Min(low, high) | Node::Max(high, low) => {
                let ordered = self.compare(low, Relation::AtMost, high);
                let first = self.truth(ordered);
                if place == 0 { first } else { self.not(first) }
            }
            Node::Float(..) => return None,
            _ => self.integer(0),
        })
    }

    /// A function's derivative at `x`, where the function is `value`.
    fn formula(&mut self, formula: &Formula, x: NodeId, value: NodeId) -> Option<NodeId> {
        let mut both = |a: &Formula, b: &Formula, join: fn(&mut Dag, NodeId, NodeId) -> NodeId| {
            let (a, b) = (self.formula(a, x, value)?, self.formula(b, x, value)?);
            Some(join(self, a, b))
        };
        Some(match *formula {
            Formula::Plus(a, b) => both(a, b, Dag::add)?,
            Formula::Minus(a, b) => both(a, b, Dag::subtract)?,
            Formula::Times(a, b) => both(a, b, Dag::multiply)?,
            Formula::Over(a, b) => both(a, b, Dag::divide)?,
            Formula::Pi => self.pi(),
            Formula::Unknown => return None,
            Formula::Argument => x,
            Formula::Value => value,
            Formula::Whole(whole) => self.integer(whole),
            Formula::Square(base) => {
                let base = self.formula(base, x, value)?;
                self.powi(base, 2)
            }
            Formula::Apply(function, argument) => {
                let argument = self.formula(argument, x, value)?;
                self.apply(function, argument)
            }
            Formula::Filled(cardinal) => self.cardinal_derivative(cardinal, x, value),
        })
    }

    /// The quotient rule fails at zero, so there the series stands in. It is cut short by a
    /// remainder that makes the derivatives past its reach undefined, not wrong.
    fn cardinal_derivative(&mut self, cardinal: Cardinal, x: NodeId, value: NodeId) -> NodeId {
        const TERMS: u32 = 4;
        let (zero, one) = (self.integer(0), self.integer(1));
        let source = if cardinal == Cardinal::Sinc {
            self.apply(Function::Cos, x)
        } else {
            let square = self.powi(x, 2);
            let gap = self.subtract(one, square);
            self.divide(one, gap)
        };
        let above = self.sum([
            (Rational::ONE, source),
            (-Rational::from(cardinal.degree()), value),
        ]);
        let is_zero = self.compare(x, Relation::Equal, zero);
        let is_zero = self.truth(is_zero);
        let (is_nonzero, below) = (self.not(is_zero), self.add(x, is_zero));
        let quotient = self.divide(above, below);

        let reach = self.constant(Rational::from(4 * TERMS + 1) / Rational::from(2));
        let size = self.apply(Function::Abs, x);
        let mut terms = vec![(Rational::ONE, self.power(size, reach))];
        for k in 1..=TERMS {
            let coefficient = cardinal.coefficient(k) * Rational::from(2 * k);
            terms.push((coefficient, self.powi(x, 2 * k as i32 - 1)));
        }
        let series = self.sum(terms);
        let (away, at_zero) = (
            self.multiply(is_nonzero, quotient),
            self.multiply(is_zero, series),
        );
        self.add(away, at_zero)
    }
}
