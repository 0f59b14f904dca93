//! Expressions as quotients of polynomials. The unknowns are atoms: variables, and whatever else is no
//! sum, product or quotient.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::field::{Budget, Field, Fractions};
use super::identity::{Identities, expand};
use super::monomial::{MOST_UNKNOWNS, Monomial};
use super::polynomial::Polynomial;
use crate::interval::{Function, Interval, Rational};
use crate::ir::{Dag, Factor, Node, NodeId, Relation};

/// Higher powers and roots are not worth multiplying out.
const HIGHEST_POWER: usize = 64;

/// A numerator, and a denominator that is not zero where the expression is defined.
pub type Fraction<N> = [Polynomial<N>; 2];

/// What an unknown stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Atom {
    Node(NodeId),
    /// The root of this degree that is not negative.
    Root(NodeId, usize),
    Sine(NodeId),
    Cosine(NodeId),
}

/// All that it lists holds wherever the expressions that it has read are defined.
pub struct Reader<N> {
    pub atoms: IndexSet<Atom>,
    /// Polynomials that are zero by the meaning of the atoms.
    pub relations: Vec<Polynomial<N>>,
    pub divisors: Vec<Polynomial<N>>,
    /// The unknowns that are the root of a relation that is not negative.
    pub nonnegative: Vec<usize>,
    known: FxHashMap<NodeId, Fraction<N>>,
    /// Whether a product with too high a power is an atom, where otherwise reading fails.
    keeps_high_powers: bool,
}

/// The base and the exponent of a root or a fractional power that can be read.
pub fn radical(dag: &Dag, node: &Node) -> Option<(NodeId, isize, usize)> {
    match *node {
        Node::Apply(Function::Sqrt, base) => Some((base, 1, 2)),
        Node::Power(base, exponent) => {
            let exponent = dag.as_constant(exponent).filter(|value| !value.is_int())?;
            let above = isize::try_from(exponent.numerator()).ok()?;
            let below = usize::try_from(exponent.denominator()).ok()?;
            (above.unsigned_abs().max(below) <= HIGHEST_POWER).then_some((base, above, below))
        }
        _ => None,
    }
}

impl<N: Clone + PartialEq> Reader<N> {
    pub fn new() -> Self {
        Reader {
            atoms: IndexSet::new(),
            relations: Vec::new(),
            divisors: Vec::new(),
            nonnegative: Vec::new(),
            known: FxHashMap::default(),
            keeps_high_powers: false,
        }
    }

    pub fn read(
        &mut self,
        dag: &Dag,
        root: NodeId,
        field: &mut impl Field<Number = N>,
    ) -> Option<Fraction<N>> {
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            let (node, before) = (dag.node(id), pending.len());
            let ground = field.ground(id);
            let is_opened = radical(dag, node).is_some()
                || matches!(
                    node,
                    Node::Sum { .. }
                        | Node::Product(_)
                        | Node::Quotient(..)
                        | Node::Apply(Function::Abs, _)
                );
            if is_opened && ground.is_none() {
                node.for_each_child(|child| {
                    pending.extend((!self.known.contains_key(&child)).then_some(child))
                });
            }
            if pending.len() == before {
                pending.pop();
                if !self.known.contains_key(&id) {
                    let fraction = match ground {
                        Some(value) => {
                            [Polynomial::constant(value, field)?, Polynomial::one(field)?]
                        }
                        None => self.fraction(dag, id, field)?,
                    };
                    self.known.insert(id, fraction);
                }
            }
        }
        self.known.get(&root).cloned()
    }

    /// The unknown of an atom, and whether it is new. One unknown is always left for saturating.
    fn unknown(
        &mut self,
        atom: Atom,
        field: &mut impl Field<Number = N>,
    ) -> Option<(Polynomial<N>, bool)> {
        let (index, is_new) = self.atoms.insert_full(atom);
        (index < MOST_UNKNOWNS - 1).then_some(())?;
        Some((Polynomial::unknown(index, field)?, is_new))
    }

    /// The unknown `w`, not negative, with `w**degree` equal to this power of the base.
    fn root(
        &mut self,
        atom: Atom,
        (base, power): (NodeId, usize),
        degree: usize,
        field: &mut impl Field<Number = N>,
    ) -> Option<Polynomial<N>> {
        let (unknown, is_new) = self.unknown(atom, field)?;
        if is_new {
            let [above, below] = &self.known[&base];
            let left = unknown
                .raised(degree, field)?
                .times(&below.raised(power, field)?, field)?;
            self.relations
                .push(left.minus(&above.raised(power, field)?, field)?);
            self.nonnegative.push(self.atoms.len() - 1);
        }
        Some(unknown)
    }

    fn divide_by(&mut self, divisor: &Polynomial<N>) {
        if (divisor.degree() > 0 || divisor.is_zero()) && !self.divisors.contains(divisor) {
            self.divisors.push(divisor.clone());
        }
    }

    /// The fraction of a node whose operands have been read.
    fn fraction(
        &mut self,
        dag: &Dag,
        id: NodeId,
        field: &mut impl Field<Number = N>,
    ) -> Option<Fraction<N>> {
        let (node, one) = (dag.node(id), Polynomial::one(field)?);
        let constant = |value: &Rational, field: &mut _| {
            Polynomial::constant(Field::number(field, value)?, field)
        };
        if let Some((base, power, degree)) = radical(dag, node) {
            let root = self.root(Atom::Root(base, degree), (base, 1), degree, field)?;
            let raised = root.raised(power.unsigned_abs(), field)?;
            if power > 0 {
                return Some([raised, one]);
            }
            self.divide_by(&root);
            return Some([one, raised]);
        }
        Some(match *node {
            Node::Constant(ref value) => [constant(value, field)?, one],
            Node::Sum {
                constant: ref first,
                ref terms,
            } => {
                // Terms over one denominator are added first, so that it enters the product once.
                let mut groups = vec![[constant(first, field)?, one]];
                for term in terms {
                    let ([above, below], factor) =
                        (&self.known[&term.node], field.number(&term.coefficient)?);
                    match groups.iter_mut().find(|group| group[1] == *below) {
                        Some(group) => group[0] = group[0].plus(&factor, above, field)?,
                        None => groups.push([above.scaled(&factor, field)?, below.clone()]),
                    }
                }
                let (first, one) = (groups.remove(0), field.number(&Rational::ONE)?);
                groups.iter().try_fold(first, |[a, b], [c, d]| {
                    let above = a.times(d, field)?.plus(&one, &c.times(&b, field)?, field)?;
                    Some([above, b.times(d, field)?])
                })?
            }
            Node::Product(ref factors)
                if !self.keeps_high_powers
                    || factors.iter().all(|f| f.power as usize <= HIGHEST_POWER) =>
            {
                let mut product = [one.clone(), one];
                for factor in factors {
                    let power =
                        Some(factor.power as usize).filter(|&power| power <= HIGHEST_POWER)?;
                    for (part, own) in product.iter_mut().zip(&self.known[&factor.node]) {
                        *part = part.times(&own.raised(power, field)?, field)?;
                    }
                }
                product
            }
            Node::Quotient(above, below) => {
                let ([a, b], [c, d]) = (self.known[&above].clone(), self.known[&below].clone());
                self.divide_by(&c);
                [a.times(&d, field)?, b.times(&c, field)?]
            }
            Node::Apply(Function::Abs, base) => {
                [self.root(Atom::Node(id), (base, 2), 2, field)?, one]
            }
            Node::Apply(function @ (Function::Sin | Function::Cos), angle) => {
                let (sine, is_new) = self.unknown(Atom::Sine(angle), field)?;
                let (cosine, _) = self.unknown(Atom::Cosine(angle), field)?;
                if is_new {
                    let rest = one.minus(&cosine.raised(2, field)?, field)?;
                    self.relations
                        .push(sine.raised(2, field)?.minus(&rest, field)?);
                }
                [
                    if function == Function::Sin {
                        sine
                    } else {
                        cosine
                    },
                    one,
                ]
            }
            _ => [self.unknown(Atom::Node(id), field)?.0, one],
        })
    }
}

impl Atom {
    pub fn node(self, dag: &mut Dag) -> NodeId {
        match self {
            Atom::Node(node) => node,
            Atom::Root(base, degree) => {
                let exponent = dag.constant(Rational::ONE / Rational::from(degree));
                dag.power(base, exponent)
            }
            Atom::Sine(angle) => dag.apply(Function::Sin, angle),
            Atom::Cosine(angle) => dag.apply(Function::Cos, angle),
        }
    }
}

/// An expression without quotients that stands in the same relation to zero wherever this one is defined.
pub fn clear_denominators(
    dag: &mut Dag,
    expression: NodeId,
    relation: Relation,
    budget: &mut Budget,
) -> Option<NodeId> {
    let expanded = expand(dag, &[expression], Identities::All, |_| Interval::ENTIRE)[0];
    let (mut reader, mut field) = (Reader::new(), Fractions(*budget));
    reader.keeps_high_powers = true;
    let fraction = reader.read(dag, expanded, &mut field);
    *budget = field.0;
    let atoms: Vec<NodeId> = reader.atoms.iter().map(|atom| atom.node(dag)).collect();
    let [above, below] = fraction?.map(|polynomial| {
        let term = |(monomial, coefficient): (Monomial, Rational)| {
            let factors = monomial.factors().map(|(index, power)| Factor {
                node: atoms[index],
                power: power as u32,
            });
            (coefficient, dag.monomial(factors))
        };
        let terms: Vec<_> = polynomial.0.into_iter().map(term).collect();
        dag.sum(terms)
    });
    Some(match relation {
        Relation::Equal | Relation::Unequal => above,
        Relation::AtMost | Relation::Below => dag.multiply(above, below),
    })
}
