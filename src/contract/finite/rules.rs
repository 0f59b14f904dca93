//! The constraints on integers that can make holes in a domain, or pass them on.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::values::{CAPACITY, Values};
use crate::interval::{Function, Interval, Rational};
use crate::ir::{Constraint, Kind, Node, Problem, Relation};
use crate::kernel::{Reviser, Scratch};
use crate::runtime::poll;

/// With these limits, no sum overflows.
const MOST_TERMS: usize = 64;
const LARGEST_COEFFICIENT: u64 = 1 << 24;
const LARGEST_CONSTANT: u64 = 1 << 60;

/// How many pairs of values may be tried to make tables.
const MOST_TRIALS: u32 = 1 << 20;

/// `constant + Σ coefficient * variable`
pub struct Linear {
    pub constant: i64,
    pub terms: Box<[(usize, i64)]>,
}

pub enum Rule {
    Nonzero(Linear),
    Zero(Linear),
    /// Any other, which is tried on each value of its last open variable.
    Tested(Reviser),
    Pairs(Box<Pairs>),
    AllDifferent(Vec<usize>),
}

/// The pairs of values that all the tested constraints on two variables allow.
pub struct Pairs {
    pub variables: [usize; 2],
    /// The first variable's least value, and for that and each later one, the values of the second.
    pub least: i64,
    pub supports: Vec<Values>,
}

fn linear(problem: &Problem, constraint: Constraint) -> Option<Linear> {
    let integer = |id| {
        (problem.dag.as_variable(id).map(|at| at.index()))
            .filter(|&at| problem.variables[at].kind == Kind::Integer)
    };
    let Node::Sum { constant, terms } = problem.dag.node(constraint.expression) else {
        return Some(Linear {
            constant: 0,
            terms: [(integer(constraint.expression)?, 1)].into(),
        });
    };
    let whole = |value: &Rational, largest: u64| {
        i64::try_from(value.numerator())
            .ok()
            .filter(|whole| value.is_int() && whole.unsigned_abs() <= largest)
    };
    (terms.len() <= MOST_TERMS).then_some(())?;
    let terms = terms.iter().map(|term| {
        Some((
            integer(term.node)?,
            whole(&term.coefficient, LARGEST_COEFFICIENT).filter(|&own| own != 0)?,
        ))
    });
    Some(Linear {
        constant: whole(constant, LARGEST_CONSTANT)?,
        terms: terms.collect::<Option<_>>()?,
    })
}

/// Whether the rules do all that can be done with a constraint, on every box of the problem.
pub fn is_covered(problem: &Problem, constraint: Constraint) -> bool {
    let is_small = |&(at, _): &(usize, i64)| {
        Values::of(
            problem.variables[at]
                .range
                .meet(problem.variables[at].domain),
        )
        .is_some()
    };
    constraint.relation == Relation::Unequal
        && linear(problem, constraint).is_some_and(|linear| linear.terms.iter().all(is_small))
}

impl Rule {
    pub fn variables(&self) -> Vec<usize> {
        match self {
            Rule::Nonzero(linear) | Rule::Zero(linear) => {
                linear.terms.iter().map(|term| term.0).collect()
            }
            Rule::Tested(reviser) => reviser.variables().iter().map(|at| at.index()).collect(),
            Rule::AllDifferent(variables) => variables.clone(),
            Rule::Pairs(pairs) => pairs.variables.to_vec(),
        }
    }

    fn of(problem: &Problem, constraint: Constraint) -> Option<Rule> {
        match (linear(problem, constraint), constraint.relation) {
            (Some(linear), Relation::Unequal) => return Some(Rule::Nonzero(linear)),
            (Some(linear), Relation::Equal) => return Some(Rule::Zero(linear)),
            (Some(_), _) => return None,
            (None, _) => {}
        }
        let (mut has_gaps, mut has_room) = (constraint.relation == Relation::Unequal, false);
        for id in problem.dag.reachable([constraint.expression]) {
            match *problem.dag.node(id) {
                Node::Variable(at) if problem.variables[at.index()].kind != Kind::Integer => {
                    return None;
                }
                Node::Variable(at) => has_room |= problem.variables[at.index()].range.width() > 1.0,
                Node::Forall(..) | Node::Float(..) => return None,
                Node::Truth(_)
                | Node::Apply(Function::Floor | Function::Ceiling | Function::Abs, _) => {
                    has_gaps = true
                }
                _ => {}
            }
        }
        (has_gaps && has_room)
            .then(|| Rule::Tested(Reviser::new(&problem.dag, constraint, &|_| true, false)))
    }

    /// None, unless some constraint can make a hole.
    pub fn all(problem: &Problem) -> Vec<Rule> {
        if problem
            .variables
            .iter()
            .all(|variable| variable.kind != Kind::Integer)
        {
            return Vec::new();
        }
        let mut rules: Vec<Rule> = problem
            .constraints
            .iter()
            .filter_map(|&c| Rule::of(problem, c))
            .collect();
        if rules.iter().all(|rule| matches!(rule, Rule::Zero(_))) {
            return Vec::new();
        }
        tabulate(problem, &mut rules);
        let cliques = cliques(&rules, problem.variables.len());
        rules.extend(cliques.into_iter().map(Rule::AllDifferent));
        rules
    }
}

/// Puts tables in place of the tested constraints on two small variables, as far as that is quick.
fn tabulate(problem: &Problem, rules: &mut Vec<Rule>) {
    let (start, mut scratch) = (problem.start(), Scratch::default());
    let (mut sides, mut tables, mut room) = (start.clone(), BTreeMap::new(), MOST_TRIALS);
    rules.retain(|rule| {
        let (Rule::Tested(reviser), &[a, b]) = (rule, &rule.variables()[..]) else {
            return true;
        };
        let variables @ [a, b] = [a.min(b), a.max(b)];
        let (Some(first), Some(second)) = (Values::of(start[a]), Values::of(start[b])) else {
            return true;
        };
        let Some(left) = room.checked_sub(first.count * second.count) else {
            return true;
        };
        room = left;
        let all = || Pairs {
            variables,
            least: first.least(),
            supports: vec![second; first.count as usize],
        };
        for (x, supports) in first
            .iter()
            .zip(&mut tables.entry(variables).or_insert_with(all).supports)
        {
            poll(supports.count as usize * reviser.cost() as usize);
            (sides[a], sides[b]) = (Interval::point(x as f64), start[b]);
            if reviser.decide(&sides, &mut scratch) != Some(true) {
                for y in supports.iter() {
                    sides[b] = Interval::point(y as f64);
                    if reviser.decide(&sides, &mut scratch) == Some(false) {
                        supports.remove(y);
                    }
                }
            }
        }
        false
    });
    rules.extend(
        tables
            .into_values()
            .map(|pairs| Rule::Pairs(Box::new(pairs))),
    );
}

/// Groups of three or more variables that differ in pairs, grown greedily from each pair that none has yet.
fn cliques(rules: &[Rule], count: usize) -> Vec<Vec<usize>> {
    let mut neighbours = vec![BTreeSet::new(); count];
    for rule in rules {
        if let Rule::Nonzero(Linear { constant: 0, terms }) = rule
            && let [(a, first), (b, second)] = terms[..]
            && first == -second
        {
            neighbours[a].insert(b);
            neighbours[b].insert(a);
        }
    }
    let (mut covered, mut cliques) = (FxHashSet::default(), Vec::new());
    for (a, others) in neighbours.iter().enumerate() {
        for &b in others.range(a..) {
            if covered.contains(&(a, b)) {
                continue;
            }
            let mut clique = vec![a, b];
            for &next in others.intersection(&neighbours[b]) {
                poll(50 * clique.len());
                if clique.len() < CAPACITY
                    && clique
                        .iter()
                        .all(|member| neighbours[next].contains(member))
                {
                    clique.push(next);
                }
            }
            covered.extend(
                clique
                    .iter()
                    .flat_map(|&a| clique.iter().map(move |&b| (a, b))),
            );
            cliques.extend((clique.len() > 2).then_some(clique));
        }
    }
    cliques
}
