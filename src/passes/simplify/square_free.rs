//! The square-free part of a polynomial in one operand, which has the same roots, all simple.

use crate::interval::Rational;
use crate::ir::{Dag, Factor, Node, NodeId};
use crate::passes::algebra::{Budget, Fractions, square_free};

/// Euclid's algorithm over fractions grows quickly beyond this degree.
const HIGHEST_DEGREE: u32 = 24;

/// Coefficients by rising powers; the last is not zero.
type Polynomial = Vec<Rational>;

/// The square-free part, if `expression` is a polynomial in one operand with a repeated factor.
pub fn part(dag: &mut Dag, expression: NodeId) -> Option<NodeId> {
    let (base, polynomial) = read(dag, expression)?;
    let simple = square_free(&polynomial, &mut Fractions(Budget(usize::MAX)))?;
    (simple.len() < polynomial.len()).then_some(())?;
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
