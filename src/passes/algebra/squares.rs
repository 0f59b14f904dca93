//! Quadratic forms as sums of squares.

use super::field::{Budget, Fractions};
use super::monomial::Monomial;
use super::polynomial::Polynomial;
use super::reader::{Atom, Reader};
use crate::interval::Rational;
use crate::ir::{Dag, NodeId};
use crate::linalg::exact_squares;

const MOST_WORK: usize = 2_000_000;

/// A convex quadratic polynomial that is flat along some line, as a constant plus a sum of squares.
/// No enclosure of its curvature can tell it from one that falls without end.
pub fn complete_squares(dag: &mut Dag, expression: NodeId) -> Option<NodeId> {
    let (mut reader, field) = (Reader::new(), &mut Fractions(Budget(MOST_WORK)));
    dag.is_total(expression).then_some(())?;
    let [polynomial, below] = reader.read(dag, expression, field)?;
    let is_plain =
        |atom: &Atom| matches!(*atom, Atom::Node(node) if dag.as_variable(node).is_some());
    let size = reader.atoms.len();
    (polynomial.degree() == 2
        && below == Polynomial::one(field)?
        && reader.atoms.iter().all(is_plain))
    .then_some(())?;
    // The constant is the last unknown, and is left out until the end.
    let mut matrix = vec![vec![Rational::ZERO; size + 1]; size + 1];
    for (monomial, value) in &polynomial.0 {
        let mut places = monomial
            .factors()
            .flat_map(|(index, power)| std::iter::repeat_n(index, power));
        let (i, j) = (places.next().unwrap_or(size), places.next().unwrap_or(size));
        matrix[i][j] += value / Rational::from(2);
        matrix[j][i] += value / Rational::from(2);
    }
    let squares = exact_squares(&mut matrix, size)?;
    let has_cross_term = |term: &(Monomial, Rational)| term.0.factors().count() == 2;
    (squares.len() < size && polynomial.0.iter().any(has_cross_term)).then_some(())?;
    let mut nodes: Vec<NodeId> = reader.atoms.iter().map(|atom| atom.node(dag)).collect();
    nodes.push(dag.integer(1));
    let mut terms = vec![(matrix[size][size].clone(), nodes[size])];
    for (weight, form) in squares {
        let form = dag.sum(form.into_iter().zip(nodes.iter().copied()));
        terms.push((weight, dag.powi(form, 2)));
    }
    Some(dag.sum(terms))
}
