//! Constructors. Each normalises its node and folds constants exactly, keeping the domain.

use std::sync::Arc;

use super::special::rational_power;
use super::{Constraint, Dag, Factor, FloatProgram, Node, NodeId, Relation, Term, VarId};
use crate::interval::{Function, Integer, Interval, Rational, exact};
use crate::runtime::poll;

/// Whole exponents up to this size become factors of a product; larger ones stay powers.
const LARGEST_POWER: u32 = 1 << 20;
/// Two constants longer than this are not multiplied out, since a recurrence would double them at each step.
const LARGEST_FOLDED_BITS: usize = 1 << 13;

impl Dag {
    pub fn constant(&mut self, value: Rational) -> NodeId {
        self.intern(Node::Constant(value))
    }

    pub fn integer(&mut self, value: i64) -> NodeId {
        self.constant(Rational::from(value))
    }

    pub fn pi(&mut self) -> NodeId {
        self.intern(Node::Pi)
    }

    /// A number known only to lie in `range`, distinct from every other such number.
    pub fn enclosure(&mut self, range: Interval) -> NodeId {
        if let Some(value) = exact::from_f64(range.lo()).filter(|_| range.is_point()) {
            return self.constant(value);
        }
        let (lo, hi) = (range.lo().to_bits(), range.hi().to_bits());
        self.intern(Node::Enclosure {
            tag: self.size() as u32,
            lo,
            hi,
        })
    }

    pub fn variable(&mut self, variable: VarId) -> NodeId {
        self.intern(Node::Variable(variable))
    }

    /// A linear combination. Pass all terms at once: adding them one by one takes quadratic time.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = (Rational, NodeId)>) -> NodeId {
        let mut constant = Rational::ZERO;
        let mut flat: Vec<Term> = Vec::new();
        for (coefficient, node) in terms {
            poll(exact::bits(&constant));
            match self.node(node) {
                Node::Constant(value) => constant += coefficient * value,
                Node::Sum {
                    constant: offset,
                    terms,
                } => {
                    if !offset.is_zero() {
                        constant += &coefficient * offset;
                    }
                    flat.extend(terms.iter().map(|term| Term {
                        coefficient: &coefficient * &term.coefficient,
                        node: term.node,
                    }));
                }
                _ => flat.push(Term { coefficient, node }),
            }
        }
        flat.sort_by_key(|term| term.node);
        flat.dedup_by(|later, kept| {
            let same = later.node == kept.node;
            if same {
                poll(exact::bits(&kept.coefficient));
                kept.coefficient += &later.coefficient;
            }
            same
        });
        flat.retain(|term| !term.coefficient.is_zero() || !self.is_total(term.node));
        self.isolate_round_off(&mut constant, &mut flat);
        match flat.as_slice() {
            [] => self.constant(constant),
            [term] if constant.is_zero() && term.coefficient.is_one() => term.node,
            _ => self.intern(Node::Sum {
                constant,
                terms: flat.into(),
            }),
        }
    }

    pub fn add(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.sum([(Rational::ONE, a), (Rational::ONE, b)])
    }

    pub fn subtract(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.sum([(Rational::ONE, a), (Rational::NEG_ONE, b)])
    }

    pub fn negate(&mut self, a: NodeId) -> NodeId {
        self.scale(Rational::NEG_ONE, a)
    }

    pub fn scale(&mut self, coefficient: Rational, a: NodeId) -> NodeId {
        if coefficient.is_one() {
            a
        } else {
            self.sum([(coefficient, a)])
        }
    }

    /// A node as a constant times another node, which is absent for a constant.
    fn split_coefficient(&self, id: NodeId) -> (Rational, Option<NodeId>) {
        match self.node(id) {
            Node::Constant(value) => (value.clone(), None),
            Node::Sum { constant, terms } if constant.is_zero() && terms.len() == 1 => {
                (terms[0].coefficient.clone(), Some(terms[0].node))
            }
            _ => (Rational::ONE, Some(id)),
        }
    }

    pub fn product(&mut self, factors: impl IntoIterator<Item = NodeId>) -> NodeId {
        self.monomial(factors.into_iter().map(|node| Factor { node, power: 1 }))
    }

    pub fn multiply(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.product([a, b])
    }

    /// A product of positive whole powers.
    pub fn monomial(&mut self, factors: impl IntoIterator<Item = Factor>) -> NodeId {
        let mut coefficient = Rational::ONE;
        let mut flat: Vec<Factor> = Vec::new();
        for factor in factors {
            poll(exact::bits(&coefficient));
            let (scale, rest) = self.split_coefficient(factor.node);
            if !scale.is_one() {
                let scale = exact::power(&scale, &Integer::from(factor.power));
                let affordable = |scale: &Rational| {
                    exact::bits(scale).min(exact::bits(&coefficient)) <= LARGEST_FOLDED_BITS
                };
                let Some(scale) = scale.filter(affordable) else {
                    flat.push(factor);
                    continue;
                };
                coefficient *= scale;
            }
            let Some(node) = rest else { continue };
            let fits = |inner: &Factor| inner.power.saturating_mul(factor.power) <= LARGEST_POWER;
            match self.node(node) {
                // Powers that were too high to merge would double the list at each squaring.
                Node::Product(inner)
                    if inner.iter().all(fits) && inner.is_sorted_by(|a, b| a.node < b.node) =>
                {
                    flat.extend(inner.iter().map(|inner| Factor {
                        power: inner.power * factor.power,
                        ..*inner
                    }))
                }
                _ => flat.push(Factor { node, ..factor }),
            }
        }
        flat.sort_unstable();
        flat.dedup_by(|later, kept| {
            let merge = later.node == kept.node && later.power + kept.power <= LARGEST_POWER;
            if merge {
                kept.power += later.power;
            }
            merge
        });
        let node = match flat.as_slice() {
            [] => return self.constant(coefficient),
            [Factor { node, power: 1 }] => *node,
            _ => self.intern(Node::Product(flat.into())),
        };
        self.scale(coefficient, node)
    }

    pub fn divide(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let (below, denominator) = self.split_coefficient(b);
        if below.is_zero() {
            return self.intern(Node::Quotient(a, b));
        }
        let Some(denominator) = denominator else {
            return self.scale(Rational::ONE / below, a);
        };
        let (above, numerator) = self.split_coefficient(a);
        let numerator = numerator.unwrap_or_else(|| self.integer(1));
        let quotient = self.intern(Node::Quotient(numerator, denominator));
        self.scale(above / below, quotient)
    }

    /// `base**exponent`, as the language defines it.
    pub fn power(&mut self, base: NodeId, exponent: NodeId) -> NodeId {
        let Some(value) = self.as_constant(exponent).cloned() else {
            return self.intern(Node::Power(base, exponent));
        };
        if value.is_int() {
            let folded = self
                .as_constant(base)
                .and_then(|base| exact::power(base, value.numerator()));
            if let Some(folded) = folded {
                return self.constant(folded);
            }
            match i32::try_from(value.numerator()) {
                Ok(whole) if whole.unsigned_abs() <= LARGEST_POWER => {
                    return self.powi(base, whole);
                }
                _ => {}
            }
        } else if let Some(folded) = self
            .as_constant(base)
            .and_then(|base| rational_power(base, &value))
        {
            return self.constant(folded);
        } else if (&value + &value).is_one() {
            return self.apply(Function::Sqrt, base);
        } else if let Some(known) = self.as_constant(base)
            && (known.is_one() || known.is_zero() && value > Rational::ZERO)
        {
            return base;
        }
        self.intern(Node::Power(base, exponent))
    }

    pub fn powi(&mut self, base: NodeId, exponent: i32) -> NodeId {
        let one = self.integer(1);
        if exponent == 0 {
            return self.sum([(Rational::ONE, one), (Rational::ZERO, base)]);
        }
        let positive = self.monomial([Factor {
            node: base,
            power: exponent.unsigned_abs(),
        }]);
        if exponent > 0 {
            positive
        } else {
            self.divide(one, positive)
        }
    }

    pub fn apply(&mut self, function: Function, argument: NodeId) -> NodeId {
        match self
            .as_constant(argument)
            .and_then(|value| function.exact(value))
        {
            Some(value) => self.constant(value),
            None => self
                .special_value(function, argument)
                .unwrap_or_else(|| self.intern(Node::Apply(function, argument))),
        }
    }

    pub fn atan2(&mut self, y: NodeId, x: NodeId) -> NodeId {
        self.intern(Node::Atan2(y, x))
    }

    /// The lesser of two numbers, and so the conjunction of two truth values.
    pub fn min(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(x), Some(y)) => {
                if x <= y {
                    a
                } else {
                    b
                }
            }
            _ if a == b => a,
            _ => self.intern(Node::Min(a.min(b), a.max(b))),
        }
    }

    /// The greater of two numbers, and so the disjunction of two truth values.
    pub fn max(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(x), Some(y)) => {
                if x >= y {
                    a
                } else {
                    b
                }
            }
            _ if a == b => a,
            _ => self.intern(Node::Max(a.min(b), a.max(b))),
        }
    }

    /// `a relation b`.
    pub fn compare(&mut self, a: NodeId, relation: Relation, b: NodeId) -> Constraint {
        Constraint {
            expression: self.subtract(a, b),
            relation,
        }
    }

    /// A constraint as a number, 0 or 1.
    pub fn truth(&mut self, constraint: Constraint) -> NodeId {
        match self.decide(constraint) {
            Some(holds) => self.integer(holds.into()),
            None => self.intern(Node::Truth(constraint)),
        }
    }

    /// The negation of a truth value.
    pub fn not(&mut self, truth: NodeId) -> NodeId {
        let one = self.integer(1);
        self.subtract(one, truth)
    }

    /// `a` where a truth value is 1, and `b` where it is 0. Both must be defined either way.
    pub fn blend(&mut self, truth: NodeId, a: NodeId, b: NodeId) -> NodeId {
        // As two products, a vast value that is not taken leaves no trace.
        let otherwise = self.not(truth);
        let (a, b) = (self.multiply(truth, a), self.multiply(otherwise, b));
        self.add(a, b)
    }

    /// The exclusive disjunction of two truth values.
    pub fn xor(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let difference = self.subtract(a, b);
        self.apply(Function::Abs, difference)
    }

    /// The constraint that a truth value is 1.
    pub fn require(&mut self, truth: NodeId) -> Constraint {
        if let Node::Truth(constraint) = self.node(truth) {
            return *constraint;
        }
        Constraint {
            expression: self.not(truth),
            relation: Relation::Equal,
        }
    }

    pub fn float(&mut self, program: Arc<FloatProgram>, inputs: Box<[NodeId]>) -> NodeId {
        let known: Option<Vec<Rational>> = inputs
            .iter()
            .map(|&input| self.as_constant(input).cloned())
            .collect();
        match known.and_then(|values| program.exact(&values)) {
            Some(value) => self.constant(value),
            None => self.intern(Node::Float(program, inputs)),
        }
    }

    /// A node like `node`, perhaps from another DAG, over the children that `child` gives.
    pub fn rebuild(&mut self, node: &Node, child: impl Fn(NodeId) -> NodeId) -> NodeId {
        match node {
            Node::Constant(_) | Node::Pi | Node::Enclosure { .. } | Node::Variable(_) => {
                self.intern(node.clone())
            }
            Node::Sum { constant, terms } => {
                let offset = (constant.clone(), self.integer(1));
                let terms = terms
                    .iter()
                    .map(|term| (term.coefficient.clone(), child(term.node)));
                self.sum(terms.chain([offset]))
            }
            Node::Product(factors) => self.monomial(factors.iter().map(|factor| Factor {
                node: child(factor.node),
                ..*factor
            })),
            Node::Quotient(a, b) => self.divide(child(*a), child(*b)),
            Node::Power(a, b) => self.power(child(*a), child(*b)),
            Node::Apply(function, a) => self.apply(*function, child(*a)),
            Node::Atan2(y, x) => self.atan2(child(*y), child(*x)),
            Node::Min(a, b) => self.min(child(*a), child(*b)),
            Node::Max(a, b) => self.max(child(*a), child(*b)),
            Node::Truth(inner) => self.truth(Constraint {
                expression: child(inner.expression),
                ..*inner
            }),
            Node::Forall(forall, inputs) => self.forall(
                Arc::clone(forall),
                inputs.iter().map(|&input| child(input)).collect(),
            ),
            Node::Float(program, inputs) => self.float(
                Arc::clone(program),
                inputs.iter().map(|&input| child(input)).collect(),
            ),
        }
    }
}
