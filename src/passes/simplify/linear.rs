//! Linear contradictions that no box can show: strict inequalities that meet only where they are
//! equal, and equations whose whole terms cannot add up. Each nonlinear term counts as an unknown.

use std::collections::BTreeMap;

use dashu_base::Abs;

use crate::interval::{Rational, exact};
use crate::ir::{Constraint, Kind, Node, NodeId, Problem, Relation};
use crate::linalg::{Affine, Echelon};
use crate::runtime::poll;

/// Fourier-Motzkin elimination can square the number of rows at each step, so it gives up at this many.
const MOST_ROWS: usize = 200;
/// It also gives up after making this many terms in all.
const MOST_TERMS: usize = 4_000;
/// Exact Gaussian elimination is kept to systems of this size.
const MOST_EQUATIONS: usize = 32;

/// The form is at most zero, or below it.
#[derive(Clone)]
struct Inequality {
    form: Affine<NodeId>,
    strict: bool,
}

pub fn is_contradictory(problem: &Problem) -> bool {
    let mut equations = problem
        .constraints
        .iter()
        .filter(|constraint| constraint.relation == Relation::Equal);
    let has_integers = problem
        .variables
        .iter()
        .any(|variable| variable.kind == Kind::Integer);
    if has_integers && equations.any(|&equation| lacks_whole_solution(problem, equation)) {
        return true;
    }
    // Closed constraints on a bounded box are left to the linear relaxation.
    let strict = problem
        .constraints
        .iter()
        .any(|constraint| constraint.relation == Relation::Below);
    let unbounded = problem
        .variables
        .iter()
        .any(|variable| !variable.range.is_bounded());
    (strict || unbounded)
        && problem.constraints.len() + problem.variables.len() <= MOST_ROWS
        && eliminate(rows(problem))
}

/// The value of `expression` wherever the `equations` hold, if it is a linear combination of them.
pub fn value_given(problem: &Problem, equations: &[usize], expression: NodeId) -> Option<Rational> {
    if equations.len() > MOST_EQUATIONS || has_idle_term(problem, expression) {
        return None;
    }
    let mut echelon = Echelon::new();
    for &equation in equations {
        echelon.insert(affine(problem, problem.constraints[equation].expression));
    }
    echelon.insert(affine(problem, expression))
}

/// For each constraint, whether it is an equation that is exactly a linear combination of earlier
/// ones, as one of the balances of a transport problem is.
pub fn implied_equations(problem: &Problem) -> Vec<bool> {
    let mut echelon = Echelon::new();
    let is_implied = |&Constraint {
                          expression,
                          relation,
                      }: &Constraint| {
        relation == Relation::Equal
            && echelon.insert(affine(problem, expression)) == Some(Rational::ZERO)
            && !has_idle_term(problem, expression)
    };
    problem.constraints.iter().map(is_implied).collect()
}

/// Whether a sum keeps a term only for its domain, which no combination of other sums vouches for.
fn has_idle_term(problem: &Problem, expression: NodeId) -> bool {
    matches!(problem.dag.node(expression), Node::Sum { terms, .. } if terms.iter().any(|term| term.coefficient.is_zero()))
}

fn affine(problem: &Problem, expression: NodeId) -> Affine<NodeId> {
    let (constant, terms) = match problem.dag.node(expression) {
        Node::Constant(value) => (value.clone(), BTreeMap::new()),
        Node::Sum { constant, terms } => {
            let terms = terms.iter().filter(|term| !term.coefficient.is_zero());
            let terms = terms.map(|term| (term.node, term.coefficient.clone()));
            (constant.clone(), terms.collect())
        }
        _ => (
            Rational::ZERO,
            BTreeMap::from([(expression, Rational::ONE)]),
        ),
    };
    Affine { constant, terms }
}

/// Whole multiples of some fractions add up only to multiples of their greatest common divisor.
fn lacks_whole_solution(problem: &Problem, equation: Constraint) -> bool {
    let Affine { constant, terms } = affine(problem, equation.expression);
    let is_whole = |node: NodeId| {
        problem
            .dag
            .as_variable(node)
            .is_some_and(|variable| problem.variables[variable.index()].kind == Kind::Integer)
    };
    if !terms.keys().all(|&node| {
        problem
            .dag
            .factors(node)
            .iter()
            .all(|factor| is_whole(factor.node))
    }) {
        return false;
    }
    let common = terms.into_values().reduce(|a, b| {
        poll(100 + exact::bits(&a));
        exact::common_measure(&a, &b)
    });
    common.is_some_and(|common| !(constant / common).is_int())
}

fn rows(problem: &Problem) -> Vec<Inequality> {
    let mut rows = Vec::new();
    for constraint in problem
        .conditions()
        .filter(|constraint| constraint.relation != Relation::Unequal)
    {
        let form = affine(problem, constraint.expression);
        let strict = constraint.relation == Relation::Below;
        if constraint.relation == Relation::Equal {
            let form = form.times(&Rational::NEG_ONE);
            rows.push(Inequality { form, strict });
        }
        rows.push(Inequality { form, strict });
    }
    let unknowns: BTreeMap<NodeId, ()> = rows
        .iter()
        .flat_map(|row| row.form.terms.keys())
        .map(|&node| (node, ()))
        .collect();
    for node in unknowns.into_keys() {
        let range = problem
            .dag
            .as_variable(node)
            .map_or(problem.dag.image(node).range, |variable| {
                problem.variables[variable.index()].domain
            });
        for (sign, bound) in [
            (Rational::ONE, -range.hi()),
            (Rational::NEG_ONE, range.lo()),
        ] {
            rows.extend(exact::from_f64(bound).map(|constant| Inequality {
                form: Affine {
                    constant,
                    terms: BTreeMap::from([(node, sign)]),
                },
                strict: false,
            }));
        }
    }
    rows
}

/// Whether eliminating the unknowns one by one leaves a false row.
fn eliminate(mut rows: Vec<Inequality>) -> bool {
    let mut made = 0;
    loop {
        if rows.iter().any(|row| {
            row.form.terms.is_empty()
                && (row.form.constant > Rational::ZERO || row.strict && row.form.constant.is_zero())
        }) {
            return true;
        }
        rows.retain(|row| !row.form.terms.is_empty());
        let mut signs: BTreeMap<NodeId, [usize; 2]> = BTreeMap::new();
        for (&node, weight) in rows.iter().flat_map(|row| &row.form.terms) {
            signs.entry(node).or_default()[usize::from(*weight > Rational::ZERO)] += 1;
            made += 1;
        }
        let cheapest = signs
            .into_iter()
            .map(|(node, [below, above])| (below * above, node))
            .min();
        let Some((_, node)) =
            cheapest.filter(|&(pairs, _)| pairs <= MOST_ROWS && made <= MOST_TERMS)
        else {
            return false;
        };
        let unit = |row: Inequality| Inequality {
            form: row
                .form
                .times(&(Rational::ONE / row.form.terms[&node].clone().abs())),
            ..row
        };
        let sum = |a: &Inequality, b: &Inequality| Inequality {
            form: a.form.clone().plus(&b.form),
            strict: a.strict || b.strict,
        };
        let (above, below): (Vec<Inequality>, Vec<Inequality>) = rows
            .extract_if(.., |row| row.form.terms.contains_key(&node))
            .map(unit)
            .partition(|row| row.form.terms[&node].is_one());
        rows.extend(
            above
                .iter()
                .flat_map(|above| below.iter().map(|below| sum(above, below))),
        );
    }
}
