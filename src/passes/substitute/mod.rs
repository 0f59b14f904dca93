//! Changes of variables that simplify an objective (Csendes and Antal).
//!
//! A subexpression becomes a new variable when it covers every occurrence of an old one, is smooth
//! and strictly monotone in it, and ranges over a set that is known exactly. Each substitution
//! maps feasible points onto feasible points with the same objective, and records the way back.

use rustc_hash::FxHashMap;

use crate::interval::{Function, Interval, Rational};
use crate::ir::{Dag, Factor, Image, Kind, Node, NodeId, Problem, Term, VarId};

mod bounded;
#[cfg(test)]
mod tests;

/// Each substitution takes a pass over the DAG; the search for more ends after this many nodes.
const MOST_WORK: usize = 200_000;

#[derive(Clone, Debug)]
pub struct Substitution {
    pub variable: VarId,
    /// What the new variable stands for.
    pub definition: NodeId,
    /// The variables that it replaces, each with its value in terms of those that are left.
    pub inverses: Vec<(VarId, NodeId)>,
    /// The variables that the objective no longer has, beyond the one whose place the new one takes.
    pub redundant: Vec<VarId>,
}

/// Rewrites a problem, adding a variable for each substitution. Replaced variables stay declared
/// but occur nowhere.
pub fn substitute(problem: &mut Problem) -> Vec<Substitution> {
    let (mut done, mut work) = (Vec::new(), 0);
    let mut survey = Survey::of(problem);
    while work < MOST_WORK {
        let Some(mut substitution) = next(problem, &survey) else {
            break;
        };
        let before = std::mem::replace(&mut survey, Survey::of(problem));
        let vanished = |id: &NodeId| !survey.images.contains_key(id);
        let gone = (before.variables.iter())
            .filter(|(variable, id)| vanished(id) && *variable != substitution.inverses[0].0)
            .map(|entry| entry.0);
        substitution.redundant = substitution.redundant.iter().copied().chain(gone).collect();
        work += before.images.len();
        let start = |variable: VarId| problem.variables[variable.index()].start;
        let there = problem.dag.images([substitution.definition], |variable| {
            start(variable).map_or(Interval::ENTIRE, Interval::point)
        });
        let there = there[&substitution.definition].range;
        problem.variables[substitution.variable.index()].start =
            (there.is_bounded() && !there.is_empty()).then(|| there.mid());
        done.push(substitution);
    }
    if !done.is_empty() {
        problem.symmetries.clear();
    }
    done
}

/// Turns a box of the rewritten problem into one that holds the original of each of its points.
pub fn restore(problem: &Problem, substitutions: &[Substitution], sides: &mut Vec<Interval>) {
    for substitution in substitutions.iter().rev() {
        let roots = substitution.inverses.iter().map(|inverse| inverse.1);
        let images = problem
            .dag
            .images(roots, |variable| sides[variable.index()]);
        for (variable, inverse) in &substitution.inverses {
            let domain = problem.variables[variable.index()].domain;
            sides[variable.index()] = images[inverse].range.meet(domain);
        }
    }
    sides.truncate(problem.variables.len() - substitutions.len());
}

/// Who uses each node, and each node's image over the declared domains.
struct Survey {
    /// `None` stands for the problem itself, which uses its objective and constraints.
    users: FxHashMap<NodeId, Vec<Option<NodeId>>>,
    images: FxHashMap<NodeId, Image>,
    variables: Vec<(VarId, NodeId)>,
}

fn roots(problem: &Problem) -> Vec<NodeId> {
    problem
        .constraints
        .iter()
        .map(|c| c.expression)
        .chain(problem.objective)
        .collect()
}

impl Survey {
    fn of(problem: &Problem) -> Survey {
        let (dag, roots) = (&problem.dag, roots(problem));
        let mut users: FxHashMap<NodeId, Vec<Option<NodeId>>> = FxHashMap::default();
        let mut variables = Vec::new();
        roots
            .iter()
            .for_each(|&root| users.entry(root).or_default().push(None));
        for id in dag.reachable(roots.iter().copied()) {
            dag.node(id)
                .for_each_child(|child| users.entry(child).or_default().push(Some(id)));
            variables.extend(dag.as_variable(id).map(|variable| (variable, id)));
        }
        variables.sort_unstable();
        let images = dag.images(roots, |variable| problem.variables[variable.index()].domain);
        Survey {
            users,
            images,
            variables,
        }
    }

    /// The terms, scaled to give `atom` the coefficient 1, that come with it in the same
    /// proportion wherever it occurs. Empty unless it occurs in sums alone.
    fn companions(&self, dag: &Dag, atom: NodeId) -> Vec<Term> {
        let terms = |user: &Option<NodeId>| match dag.node((*user)?) {
            Node::Sum { terms, .. } => Some(&terms[..]),
            _ => None,
        };
        let sums: Option<Vec<&[Term]>> = self.users[&atom].iter().map(terms).collect();
        let sums = sums.unwrap_or_default();
        let ratio = |sum: &[Term], node: NodeId| {
            let find = |node: NodeId| {
                let place = sum.binary_search_by_key(&node, |term| term.node).ok()?;
                Some(&sum[place].coefficient).filter(|coefficient| !coefficient.is_zero())
            };
            Some(find(node)? / find(atom)?)
        };
        let Some(shortest) = sums.iter().min_by_key(|sum| sum.len()) else {
            return Vec::new();
        };
        let common = |&Term { node, .. }: &Term| {
            let coefficient = ratio(shortest, node).filter(|_| node != atom)?;
            let same = sums
                .iter()
                .all(|sum| ratio(sum, node).as_ref() == Some(&coefficient));
            same.then_some(Term { coefficient, node })
        };
        shortest.iter().filter_map(common).collect()
    }

    /// Whether a node is the objective or a constraint.
    fn is_root(&self, id: NodeId) -> bool {
        self.users[&id].contains(&None)
    }

    /// Whether every use of a node is by a sum that is a root: a new variable would simplify
    /// nothing nonlinear there.
    fn is_only_linear(&self, id: NodeId) -> bool {
        self.users[&id]
            .iter()
            .all(|user| user.is_none_or(|user| self.is_root(user)))
    }
}

/// Makes the first substitution that applies.
fn next(problem: &mut Problem, survey: &Survey) -> Option<Substitution> {
    let mut reals = survey.variables.clone();
    reals.retain(|(variable, _)| problem.variables[variable.index()].kind == Kind::Real);
    [replace_free, bounded::merge, bounded::constrain]
        .into_iter()
        .find_map(|rule| {
            reals
                .iter()
                .find_map(|&(variable, id)| rule(problem, survey, variable, id))
        })
}

/// A step from an operand to its only user that is strictly monotone and onto all reals.
enum Link {
    OddPower(u32),
    Inverse(Function),
    /// Multiplication by these factors, which are never zero.
    Times(Vec<Factor>),
}

fn links(
    problem: &Problem,
    survey: &Survey,
    operand: NodeId,
    user: NodeId,
    domain: Interval,
) -> Option<Vec<Link>> {
    let free = domain == Interval::ENTIRE;
    match problem.dag.node(user) {
        Node::Apply(Function::Log, _) if domain.lo() <= 0.0 && domain.hi() == f64::INFINITY => {
            Some(vec![Link::Inverse(Function::Exp)])
        }
        Node::Apply(Function::Sinh, _) if free => Some(vec![Link::Inverse(Function::Asinh)]),
        Node::Apply(Function::Asinh, _) if free => Some(vec![Link::Inverse(Function::Sinh)]),
        Node::Product(factors) if free => {
            let (own, others): (Vec<Factor>, Vec<Factor>) =
                factors.iter().partition(|f| f.node == operand);
            let nonzero = |factor: &Factor| {
                let image = survey.images[&factor.node];
                let positive =
                    matches!(problem.dag.node(factor.node), Node::Apply(Function::Exp, _));
                image.continuous && (positive || !image.range.contains(0.0))
            };
            let power = own[0].power;
            let steps = [
                (power > 1).then_some(Link::OddPower(power)),
                (!others.is_empty()).then(|| Link::Times(others.clone())),
            ];
            (power % 2 == 1 && others.iter().all(nonzero))
                .then(|| steps.into_iter().flatten().collect())
        }
        _ => None,
    }
}

/// Replaces a variable by a subexpression that takes every real value exactly once as the variable
/// runs through its domain. It is kept only if it takes other variables with it: a mere rescaling
/// would gain nothing.
fn replace_free(
    problem: &mut Problem,
    survey: &Survey,
    variable: VarId,
    id: NodeId,
) -> Option<Substitution> {
    let mut domain = problem.variables[variable.index()].domain;
    if domain.is_bounded() || exact_bounds(problem, id).next().is_some() {
        return None;
    }
    let (mut atom, mut chain) = (id, Vec::new());
    while let [Some(user)] = survey.users[&atom][..]
        && let Some(steps) = links(problem, survey, atom, user, domain)
    {
        chain.extend(steps);
        (atom, domain) = (user, Interval::ENTIRE);
    }
    let mut rest = if survey.is_only_linear(atom) {
        Vec::new()
    } else {
        survey.companions(&problem.dag, atom)
    };
    rest.retain(|term| survey.images[&term.node].continuous && !problem.dag.is_ground(term.node));
    let varies = |link: &Link| matches!(link, Link::Times(by) if by.iter().any(|f| !problem.dag.is_ground(f.node)));
    if domain != Interval::ENTIRE || rest.is_empty() && !chain.iter().any(varies) {
        return None;
    }
    let (new, replacement, definition) = introduce(problem, atom, &rest);
    let dag = &mut problem.dag;
    let inverse = chain
        .iter()
        .rev()
        .fold(replacement, |value, link| match link {
            Link::Inverse(function) => dag.apply(*function, value),
            Link::Times(factors) => {
                let divisor = dag.monomial(factors.iter().copied());
                dag.divide(value, divisor)
            }
            Link::OddPower(power) => {
                let exponent = dag.constant(Rational::ONE / Rational::from(*power));
                let (size, sign) = (
                    dag.apply(Function::Abs, value),
                    dag.apply(Function::Sign, value),
                );
                let root = dag.power(size, exponent);
                dag.multiply(sign, root)
            }
        });
    Some(Substitution {
        variable: new,
        definition,
        inverses: vec![(variable, inverse)],
        redundant: Vec::new(),
    })
}

/// Makes `atom + rest` a new free variable everywhere. Gives it, what was put for the atom, and
/// the sum.
fn introduce(problem: &mut Problem, atom: NodeId, rest: &[Term]) -> (VarId, NodeId, NodeId) {
    let taken = |name: &String| {
        problem
            .variables
            .iter()
            .any(|variable| variable.name == *name)
    };
    let name = (1..)
        .map(|number| format!("U{number}"))
        .find(|name| !taken(name));
    let new = problem.add_variable(name.unwrap_or_default(), Kind::Real, Interval::ENTIRE);
    let old_roots = roots(problem);
    let dag = &mut problem.dag;
    let (node, rest) = (
        dag.variable(new),
        dag.sum(rest.iter().map(|t| (t.coefficient.clone(), t.node))),
    );
    let (replacement, definition) = (dag.subtract(node, rest), dag.add(atom, rest));
    let new_roots = dag.substitute(&old_roots, |_, id| (id == atom).then_some(replacement));
    let places = problem
        .constraints
        .iter_mut()
        .map(|c| &mut c.expression)
        .chain(&mut problem.objective);
    places
        .zip(new_roots)
        .for_each(|(place, root)| *place = root);
    (new, replacement, definition)
}

/// The expressions of the declared bounds on a variable that no double equals.
fn exact_bounds(problem: &Problem, variable: NodeId) -> impl Iterator<Item = NodeId> {
    problem.exact_bounds.iter().map(|bound| bound.expression).filter(move |&expression| {
        matches!(problem.dag.node(expression), Node::Sum { terms, .. } if terms.iter().any(|t| t.node == variable))
    })
}
