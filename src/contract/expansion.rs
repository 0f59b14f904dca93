//! Expressions multiplied out, as polynomials with intervals for coefficients.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::interval::Interval;
use crate::ir::{Dag, Node, NodeId};

/// A subexpression that would expand past these is replaced by its range.
const MOST_TERMS: usize = 2000;
const MOST_DEGREE: u32 = 32;

/// Each monomial is its variables in order, with repeats. A coefficient may vary with the point.
pub type Polynomial = BTreeMap<Vec<usize>, Interval>;

/// A polynomial in the variables that are far. All else becomes coefficients, by its range.
pub fn expand(
    dag: &Dag,
    root: NodeId,
    is_far: impl Fn(usize) -> bool,
    range: impl Fn(NodeId) -> Interval,
) -> Polynomial {
    let mut expansions: FxHashMap<NodeId, Polynomial> = FxHashMap::default();
    for id in dag.reachable([root]) {
        let mut is_constant = true;
        dag.node(id)
            .for_each_child(|child| is_constant &= expansions[&child].keys().all(Vec::is_empty));
        let expansion = match dag.node(id) {
            Node::Variable(variable) if is_far(variable.index()) => {
                Some(Polynomial::from([(vec![variable.index()], Interval::ONE)]))
            }
            _ if is_constant => None,
            Node::Sum { constant, terms } => {
                let mut sum = Polynomial::from([(Vec::new(), Interval::from_rational(constant))]);
                for term in terms {
                    let factor = Interval::from_rational(&term.coefficient);
                    for (monomial, &coefficient) in &expansions[&term.node] {
                        *sum.entry(monomial.clone()).or_insert(Interval::ZERO) +=
                            factor * coefficient;
                    }
                }
                Some(sum).filter(|sum| id == root || sum.len() <= MOST_TERMS)
            }
            Node::Product(factors) if factors.iter().all(|f| f.power <= MOST_DEGREE) => (factors
                .iter())
            .flat_map(|factor| (0..factor.power).map(|_| &expansions[&factor.node]))
            .try_fold(Polynomial::from([(Vec::new(), Interval::ONE)]), |a, b| {
                multiply(&a, b)
            }),
            _ => None,
        };
        expansions.insert(
            id,
            expansion.unwrap_or_else(|| Polynomial::from([(Vec::new(), range(id))])),
        );
    }
    expansions.remove(&root).unwrap_or_default()
}

fn multiply(left: &Polynomial, right: &Polynomial) -> Option<Polynomial> {
    if left.len() * right.len() > MOST_TERMS {
        return None;
    }
    let mut product = Polynomial::new();
    for ((a, &p), (b, &q)) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
        let mut monomial = [&a[..], b].concat();
        if monomial.len() > MOST_DEGREE as usize {
            return None;
        }
        monomial.sort_unstable();
        *product.entry(monomial).or_insert(Interval::ZERO) += p * q;
    }
    Some(product)
}
