//! Arguments that a case has no solution, for claims that touch equality along a whole curve, which no
//! search can settle: a certificate, a split at a kink, or monotonicity away from the curve.

use std::sync::Arc;

use super::Judgement;
use super::cases::failures;
use crate::interval::{Function, Interval, exact};
use crate::ir::{Constraint, Kind, Node, NodeId, Problem, Relation, VarId};
use crate::passes::algebra::{self, Budget, Identities};
use crate::search::{Feature, Options, SearchError, Status};

/// The boxes of the search that each step begins with.
pub const FIRST_BOXES: u64 = 300;
/// The most steps of one argument, in all and one after another.
const MOST_STEPS: usize = 150;
const DEEPEST: usize = 8;
/// The nanoseconds for the first certificate, and for each later one and each identity.
const CERTIFICATE_WORK: usize = 1_000_000_000;
const STEP_WORK: usize = 5_000_000;

pub struct Argument<'a> {
    judgement: &'a mut Judgement,
    options: &'a Options,
    steps: usize,
}

type Shown = Result<bool, SearchError>;

/// Whether a case that a short search has left open is shown to have no solution. Its last constraint is
/// the one to contradict.
pub fn refutes(judgement: &mut Judgement, problem: &Problem, options: &Options) -> Shown {
    let mut argument = Argument {
        judgement,
        options,
        steps: 0,
    };
    options
        .limits
        .run(|| argument.beyond_search(problem, 0))
        .unwrap_or(Ok(false))
}

impl Argument<'_> {
    /// Whether a short search finds that there is no solution, or that there is one.
    fn search(&mut self, problem: &Problem) -> Result<Option<bool>, SearchError> {
        self.steps += 1;
        if self.steps > MOST_STEPS {
            return Ok(Some(false));
        }
        let (answer, _) = (self.judgement).first_proved(
            &Arc::new(problem.clone()),
            self.options,
            Some(FIRST_BOXES),
        )?;
        Ok(answer.map_or(Some(true), |answer| {
            (answer.status != Status::Possible).then_some(false)
        }))
    }

    fn refutes(&mut self, problem: &Problem, depth: usize) -> Shown {
        match self.search(problem)? {
            Some(is_refuted) => Ok(is_refuted),
            None => Ok(depth < DEEPEST && self.beyond_search(problem, depth + 1)?),
        }
    }

    fn beyond_search(&mut self, problem: &Problem, depth: usize) -> Shown {
        let work = if depth == 0 {
            CERTIFICATE_WORK
        } else {
            STEP_WORK
        };
        if let Some([first, second]) = split_at_kink(problem) {
            return Ok(self.refutes(&first, depth)? && self.refutes(&second, depth)?);
        }
        if self.options.features.has(Feature::Algebra) && algebra::is_refuted(problem, Budget(work))
        {
            return Ok(true);
        }
        let mut problem = problem.clone();
        for (variable, anchor) in anchors(&mut problem) {
            if self.rises_from(&problem, variable, anchor, 1, depth)?
                && self.rises_from(&problem, variable, anchor, -1, depth)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the last expression, which is zero where the variable is at its anchor, cannot be negative on
    /// one side of that: no solution lies there, or the expression never falls on the way out.
    fn rises_from(
        &mut self,
        problem: &Problem,
        variable: VarId,
        anchor: NodeId,
        side: i64,
        depth: usize,
    ) -> Shown {
        let mut beside = problem.clone();
        let (Some(goal), dag) = (beside.constraints.pop(), &mut beside.dag) else {
            return Ok(false);
        };
        let own = dag.variable(variable);
        let inward = dag.sum([((-side).into(), own), (side.into(), anchor)]);
        let Some(slope) = dag.derivative(goal.expression, variable) else {
            return Ok(false);
        };
        let falls = dag.scale((-side).into(), slope);
        let mut strictly = beside.clone();
        strictly.constraints.push(Constraint {
            expression: inward,
            relation: Relation::Below,
        });
        if self.search(&strictly)? == Some(true) {
            return Ok(true);
        }
        keep_to_the_way(&mut beside, variable, anchor);
        beside.constraints.push(Constraint {
            expression: inward,
            relation: Relation::AtMost,
        });
        let (start, rises) = (
            beside.start(),
            Constraint {
                expression: falls,
                relation: Relation::AtMost,
            },
        );
        for failure in failures(&mut beside.dag, rises, &start) {
            beside.constraints.push(failure);
            if !self.refutes(&beside, depth)? {
                return Ok(false);
            }
            beside.constraints.pop();
        }
        Ok(true)
    }
}

/// Two problems without the innermost `abs`, `min` or `max` of the last constraint, which have all solutions
/// between them.
fn split_at_kink(problem: &Problem) -> Option<[Problem; 2]> {
    let mut problem = problem.clone();
    let (dag, goal) = (&mut problem.dag, problem.constraints.last()?.expression);
    let nodes = dag.reachable([goal]);
    // Under a truth value, the operands need not be defined at a solution.
    (!nodes
        .iter()
        .any(|&id| matches!(dag.node(id), Node::Truth(_))))
    .then_some(())?;
    let (kink, [a, b], is_greater) = nodes.into_iter().find_map(|id| match *dag.node(id) {
        Node::Apply(Function::Abs, a) => Some((id, [a, dag.negate(a)], true)),
        Node::Max(a, b) => Some((id, [a, b], true)),
        Node::Min(a, b) => Some((id, [a, b], false)),
        _ => None,
    })?;
    Some([(a, b), (b, a)].map(|(taken, other)| {
        let mut half = problem.clone();
        let roots: Vec<NodeId> = half.constraints.iter().map(|c| c.expression).collect();
        let roots = half
            .dag
            .substitute(&roots, |_, id| (id == kink).then_some(taken));
        (half.constraints.iter_mut().zip(roots)).for_each(|(own, root)| own.expression = root);
        let (low, high) = if is_greater {
            (other, taken)
        } else {
            (taken, other)
        };
        let order = half.dag.compare(low, Relation::AtMost, high);
        half.constraints.insert(0, order);
        half
    }))
}

/// The variables of a smooth expression that the last constraint makes negative, each with a value in its
/// domain at which that is zero whatever the others are.
fn anchors(problem: &mut Problem) -> Vec<(VarId, NodeId)> {
    let (start, dag) = (problem.start(), &mut problem.dag);
    let Some(&Constraint {
        expression,
        relation: Relation::Below,
    }) = problem.constraints.last()
    else {
        return Vec::new();
    };
    let may_jump = |id: NodeId| match *dag.node(id) {
        Node::Apply(function, _) => function.jumps(),
        Node::Power(base, exponent) => {
            !dag.is_ground(exponent) && dag.fixed(base).is_none_or(|base| base.contains(0.0))
        }
        Node::Atan2(..) | Node::Truth(_) | Node::Float(..) | Node::Forall(..) => true,
        _ => false,
    };
    if dag.reachable([expression]).into_iter().any(may_jump) {
        return Vec::new();
    }
    let (variables, mut anchors) = (dag.variables(expression), Vec::new());
    for &variable in &variables {
        let domain = problem.variables[variable.index()].domain;
        let mut values: Vec<(NodeId, Interval)> =
            (variables.iter().filter(|&&other| other != variable))
                .map(|&other| (dag.variable(other), start[other.index()]))
                .collect();
        for number in [0.0, 1.0, domain.lo(), domain.hi()] {
            values.extend(
                exact::from_f64(number).map(|value| (dag.constant(value), Interval::point(number))),
            );
        }
        for (anchor, range) in values {
            let there = dag.substitute(&[expression], |dag, id| {
                (dag.as_variable(id) == Some(variable)).then_some(anchor)
            })[0];
            let there =
                algebra::expand(dag, &[there], Identities::All, |own| start[own.index()])[0];
            if range.is_subset(domain)
                && !anchors.contains(&(variable, anchor))
                && algebra::is_zero(dag, there, &mut Budget(STEP_WORK))
            {
                anchors.push((variable, anchor));
            }
        }
    }
    anchors
}

/// Keeps what holds all the way from a solution to where the variable is at its anchor: the conditions
/// without it, and its bounds that hold there too.
fn keep_to_the_way(problem: &mut Problem, variable: VarId, anchor: NodeId) {
    for (own, other) in problem.variables.iter_mut().zip((0..).map(VarId)) {
        match other == variable {
            true => (own.kind, own.range) = (Kind::Real, own.domain),
            // What is left may no longer imply its range.
            false => own.domain = own.domain.meet(own.range),
        }
    }
    let (known, dag): (Vec<Constraint>, _) = (problem.conditions().collect(), &mut problem.dag);
    let own = dag.variable(variable);
    let mut is_kept = |condition: &Constraint| {
        let has_it = |id: NodeId| dag.variables(id).contains(&variable);
        let is_linear = match dag.node(condition.expression) {
            Node::Sum { terms, .. } => terms
                .iter()
                .all(|term| term.node == own || !has_it(term.node)),
            _ => condition.expression == own,
        };
        if !has_it(condition.expression) {
            return true;
        }
        let expression = dag.substitute(&[condition.expression], |_, id| {
            (id == own).then_some(anchor)
        })[0];
        let there = Constraint {
            expression,
            ..*condition
        };
        is_linear
            && condition.relation != Relation::Unequal
            && (dag.decide(there) == Some(true) || known.contains(&there))
    };
    problem.constraints.retain(&mut is_kept);
    problem.exact_bounds.retain(is_kept);
}
