//! The square-free part of a polynomial in one operand, which has the same roots, all simple.

use crate::interval::Rational;
use crate::ir::{Dag, Factor, Node, NodeId};

/// Euclid's algorithm over fractions grows quickly beyond this degree.
const HIGHEST_DEGREE: u32 = 24;

/// Coefficients by rising powers; the last is not zero.
type Polynomial = Vec<Rational>;

/// The square-free part, if `expression` is a polynomial in one operand with a repeated factor.
pub fn part(dag: &mut Dag, expression: NodeId) -> Option<NodeId> {
    let (base, polynomial) = read(dag, expression)?;
    let mut divisor = polynomial.clone();
    let mut rest: Polynomial = polynomial
        .iter()
        .zip(0_u32..)
        .skip(1)
        .map(|(value, power)| value * Rational::from(power))
        .collect();
    while !rest.is_empty() {
        (rest, divisor) = (divide(divisor, &rest).1, rest);
    }
    (divisor.len() > 1).then_some(())?;
    let simple = divide(polynomial, &divisor).0;
    let leading = simple.last()?.clone();
    let terms: Vec<_> = simple
        .into_iter()
        .zip(0..)
        .map(|(value, power)| (value / &leading, dag.powi(base, power)))
        .collect();
    Some(dag.sum(terms))
}

fn read(dag: &Dag, expression: NodeId) -> Option<(NodeId, Polynomial)> {
    let Node::Sum { constant, terms } = dag.node(expression) else {
        return None;
    };
    let (mut base, mut polynomial) = (None, vec![constant.clone()]);
    for term in terms {
        let [Factor { node, power }] = dag.factors(term.node)[..] else {
            return None;
        };
        (*base.get_or_insert(node) == node
            && power <= HIGHEST_DEGREE
            && !term.coefficient.is_zero())
        .then_some(())?;
        polynomial.resize(polynomial.len().max(power as usize + 1), Rational::ZERO);
        polynomial[power as usize] = term.coefficient.clone();
    }
    Some((base?, polynomial))
}

/// The quotient and the remainder.
fn divide(mut rest: Polynomial, divisor: &[Rational]) -> (Polynomial, Polynomial) {
    let mut quotient = vec![Rational::ZERO; (rest.len() + 1).saturating_sub(divisor.len())];
    for shift in (0..quotient.len()).rev() {
        quotient[shift] = &rest[shift + divisor.len() - 1] / &divisor[divisor.len() - 1];
        rest[shift..]
            .iter_mut()
            .zip(divisor)
            .for_each(|(value, below)| *value -= below * &quotient[shift]);
    }
    while rest.pop_if(|leading| leading.is_zero()).is_some() {}
    (quotient, rest)
}
