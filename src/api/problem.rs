//! A problem that is built from expressions, and its lowering to the DAG.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};

use super::direct::Direct;
use super::expression::{Declaration, Node, Operator};
use super::loader::checked;
use super::{Answers, Constraint, Error, Expr, Options};
use crate::formats::{Posed, ReadError};
use crate::interval::{Interval, Rational};
use crate::ir::{self, Dag, NodeId, Relation, Sense, Shape, Task, VarId};
use crate::runtime::poll;
use crate::syntax::Sources;

/// About how many nanoseconds it takes to visit one expression.
const VISIT_WORK: usize = 50;

/// Constraints on the variables that occur in them. Answers bind each of those by its name.
///
/// ```
/// use boxlog::{Expr, Options, Problem, Status};
///
/// let (x, y) = (Expr::real("x", -10, 10), Expr::real("y", -10, 10));
/// let circle = Problem::default().subject_to((x.pow(2) + y.pow(2)).equals(1));
///
/// let meeting = circle.clone().subject_to(y.equals(x.pow(2)));
/// let roots = meeting.solve(&Options::default())?.collect::<Result<Vec<_>, _>>()?;
/// assert!(roots.len() == 2 && roots[0].status == Status::Unique);
///
/// let best = circle.maximize(3 * &x + 4 * &y, &Options::default())?.next().unwrap()?;
/// let (lo, hi) = best.optimum.unwrap();
/// assert!(lo <= 5.0 && 5.0 <= hi && hi - lo < 1e-5);
/// # Ok::<(), boxlog::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Problem {
    constraints: Vec<Constraint>,
    start: Vec<(Expr, f64)>,
}

type Ask = fn(Arc<ir::Problem>, Vec<Shape>) -> Task;

impl Problem {
    /// The problem with one more constraint.
    pub fn subject_to(mut self, constraint: Constraint) -> Self {
        self.constraints.push(constraint);
        self
    }

    /// Finds every solution. The search advances as answers are taken.
    pub fn solve(&self, options: &Options) -> Result<Answers<'static>, Error> {
        self.start(None, options, Task::Solve)
    }

    /// Gives one box that holds every solution, without branching, or none if there is proved to be none.
    pub fn narrow(&self, options: &Options) -> Result<Answers<'static>, Error> {
        self.start(None, options, Task::Narrow)
    }

    /// Encloses the global minimum, and gives a point that comes as close to it.
    pub fn minimize(
        &self,
        objective: impl Into<Expr>,
        options: &Options,
    ) -> Result<Answers<'static>, Error> {
        self.start(Some(objective.into()), options, |problem, shapes| {
            Task::Optimise(problem, shapes, Sense::Minimum)
        })
    }

    /// Encloses the global maximum, and gives a point that comes as close to it.
    pub fn maximize(
        &self,
        objective: impl Into<Expr>,
        options: &Options,
    ) -> Result<Answers<'static>, Error> {
        self.start(Some(-objective.into()), options, |problem, shapes| {
            Task::Optimise(problem, shapes, Sense::Maximum)
        })
    }

    /// Gives a variable its value at the point from which an optimisation looks first. A good point saves
    /// time, and none changes what is proved.
    pub fn start_at(&mut self, variable: &Expr, value: f64) -> &mut Self {
        self.start.push((variable.clone(), value));
        self
    }

    /// Judges whether a claim holds wherever the constraints do. The one answer has the verdict.
    pub fn prove(&self, claim: Constraint, options: &Options) -> Result<Answers<'static>, Error> {
        self.start(Some(claim.0), options, Task::Prove)
    }

    fn start(
        &self,
        objective: Option<Expr>,
        options: &Options,
        ask: Ask,
    ) -> Result<Answers<'static>, Error> {
        let (started, mut options) = (Instant::now(), checked(options.clone())?);
        options.start_clock();
        let (names, task) = match options
            .limits
            .run(|| {
                self.pose(
                    objective.as_ref(),
                    ask,
                    objective.is_some() && options.relax > 0.0,
                )
            })
            .transpose()?
        {
            Some((names, task)) => (names, Ok(task)),
            None => (Vec::new(), Err(ReadError::Stopped)),
        };
        Ok(Answers::of_task(
            Direct::new(task, options, started),
            names,
            Sources::NONE,
        ))
    }

    fn pose(&self, objective: Option<&Expr>, ask: Ask, may_relax: bool) -> Result<Posed, Error> {
        let conjuncts = self.conjuncts();
        let roots: Vec<&Expr> = conjuncts.iter().copied().chain(objective).collect();
        let (mut problem, lowered) = lower_all(&roots)?;
        check_names(&problem)?;
        problem.objective = objective.map(|objective| lowered.of(objective));
        for (variable, value) in &self.start {
            let Operator::Variable(Declaration { name, .. }) = &variable.0.operator else {
                return Err(Error::saying(format!(
                    "only a variable has a starting value, not {variable}"
                )));
            };
            if !value.is_finite() {
                return Err(Error::saying(format!(
                    "the starting value of {name} must be finite, not {value}"
                )));
            }
            if let Some(place) = lowered
                .0
                .get(&key(&variable.0))
                .and_then(|&id| problem.dag.as_variable(id))
            {
                problem.variables[place.index()].start = Some(*value);
            }
        }
        for conjunct in conjuncts {
            let (dag, truth) = (&mut problem.dag, lowered.of(conjunct));
            problem
                .constraints
                .push(match (&conjunct.0.operator, &conjunct.0.operands[..]) {
                    _ if !(may_relax && dag.is_ground(truth)) => dag.require(truth),
                    // An equation that is false may hold once it is relaxed, and nothing else may.
                    (Operator::Compare(Relation::Equal), [a, b]) => {
                        dag.compare(lowered.of(a), Relation::Equal, lowered.of(b))
                    }
                    _ if matches!(dag.node(truth), ir::Node::Truth(_)) => dag.require(truth),
                    _ => ir::Constraint {
                        relation: Relation::AtMost,
                        ..dag.require(truth)
                    },
                });
        }
        let binding = |(variable, place): (&ir::Variable, u32)| {
            (variable.name.clone(), Shape::Scalar(VarId(place)))
        };
        let (names, shapes) = problem.variables.iter().zip(0..).map(binding).unzip();
        Ok((names, ask(Arc::new(problem), shapes)))
    }

    /// The constraints, with each conjunction taken apart so that its equations can be proved.
    fn conjuncts(&self) -> Vec<&Expr> {
        let mut pending: Vec<&Expr> = self
            .constraints
            .iter()
            .rev()
            .map(|constraint| &constraint.0)
            .collect();
        let (mut conjuncts, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(truth) = pending.pop() {
            poll(VISIT_WORK);
            match truth.0.operator {
                _ if !seen.insert(key(&truth.0)) => {}
                Operator::Min => pending.extend(truth.0.operands.iter().rev()),
                _ => conjuncts.push(truth),
            }
        }
        conjuncts
    }
}

impl Extend<Constraint> for Problem {
    fn extend<I: IntoIterator<Item = Constraint>>(&mut self, constraints: I) {
        self.constraints.extend(constraints);
    }
}

impl FromIterator<Constraint> for Problem {
    fn from_iter<I: IntoIterator<Item = Constraint>>(constraints: I) -> Problem {
        Problem {
            constraints: constraints.into_iter().collect(),
            start: Vec::new(),
        }
    }
}

/// The node of each expression in a problem's DAG.
pub(super) struct Lowered(FxHashMap<*const Node, NodeId>);

impl Lowered {
    pub fn of(&self, expression: &Expr) -> NodeId {
        self.0[&key(&expression.0)]
    }
}

/// A problem that declares the variables of some expressions, and has their nodes.
pub(super) fn lower_all(roots: &[&Expr]) -> Result<(ir::Problem, Lowered), Error> {
    let steps = in_order(roots.iter().copied());
    let mut problem = ir::Problem::new();
    let (mut lowered, places) = (FxHashMap::default(), declare(&steps, &mut problem)?);
    for (node, operands) in steps {
        let operands: Vec<(bool, NodeId)> = operands
            .iter()
            .map(|&(is_negated, operand)| (is_negated, lowered[&key(operand)]))
            .collect();
        if let Operator::Variable(declared) = &node.operator {
            let mut bounds = operands.iter().map(|operand| operand.1);
            if !bounds
                .clone()
                .all(|id| problem.dag.is_ground(id) && problem.dag.image(id).defined)
            {
                return Err(Error::saying(format!(
                    "a bound of {} is undefined, or holds a variable",
                    declared.name
                )));
            }
            let [lower, upper] = declared
                .is_bounded
                .map(|has| has.then(|| bounds.next()).flatten());
            if let Some((lo, hi)) = lower.zip(upper) {
                let order = problem.dag.compare(lo, Relation::AtMost, hi);
                if problem.dag.decide(order) == Some(false) {
                    let (name, [lo, hi]) = (&declared.name, [lo, hi].map(|end| problem.show(end)));
                    return Err(Error::saying(format!(
                        "the variable {name} has no value from {lo} to {hi}"
                    )));
                }
            }
            problem.bound(places[&declared.serial], lower, upper);
        }
        lowered.insert(
            key(node),
            lower(&mut problem.dag, &node.operator, operands, &places)?,
        );
    }
    Ok((problem, Lowered(lowered)))
}

fn check_names(problem: &ir::Problem) -> Result<(), Error> {
    let mut names = FxHashSet::default();
    match problem
        .variables
        .iter()
        .find(|variable| !names.insert(&variable.name))
    {
        Some(twin) => Err(Error::saying(format!(
            "two variables are named {}",
            twin.name
        ))),
        None if names.is_empty() => Err(Error::saying("the problem has no variable")),
        None => Ok(()),
    }
}

fn key(node: &Node) -> *const Node {
    node
}

/// Each operand, and whether it is subtracted.
type Operands<'a> = Vec<(bool, &'a Node)>;

/// Every node once, after its operands.
fn in_order<'a>(roots: impl DoubleEndedIterator<Item = &'a Expr>) -> Vec<(&'a Node, Operands<'a>)> {
    let mut pending: Vec<(&Node, Option<Operands>)> =
        roots.rev().map(|root| (&*root.0, None)).collect();
    let (mut steps, mut seen) = (Vec::new(), FxHashSet::default());
    while let Some((node, known)) = pending.pop() {
        match known {
            Some(operands) => steps.push((node, operands)),
            None if seen.insert(key(node)) => {
                let operands = operands(node);
                pending.push((node, Some(operands.clone())));
                pending.extend(
                    operands
                        .into_iter()
                        .rev()
                        .map(|(_, operand)| (operand, None)),
                );
            }
            None => {}
        }
    }
    steps
}

/// A sum takes over the operands of the sums that only it holds, and likewise a product. Lowered link by
/// link, a long chain would take quadratic time.
fn operands(root: &Node) -> Operands<'_> {
    let (mut chain, mut operands) = (vec![(false, root)], Vec::new());
    while let Some((is_negated, node)) = chain.pop() {
        for (place, Expr(operand)) in node.operands.iter().enumerate() {
            poll(VISIT_WORK);
            let negates = place == 0
                && matches!(
                    node.operator,
                    Operator::Sum {
                        negates_first: true
                    }
                );
            let is_alike = matches!(
                (&root.operator, &operand.operator),
                (Operator::Sum { .. }, Operator::Sum { .. })
                    | (Operator::Product, Operator::Product)
            );
            let list = if is_alike && Arc::strong_count(operand) == 1 {
                &mut chain
            } else {
                &mut operands
            };
            list.push((is_negated != negates, operand));
        }
    }
    operands
}

/// Adds the variables in the order in which they were made, and gives the place of each serial number.
fn declare(
    steps: &[(&Node, Operands)],
    problem: &mut ir::Problem,
) -> Result<FxHashMap<u64, VarId>, Error> {
    let mut declared: Vec<&Declaration> = Vec::new();
    for (node, _) in steps {
        match &node.operator {
            Operator::Variable(declaration) => declared.push(declaration),
            Operator::Fault(message) => return Err(Error::saying(message)),
            _ => {}
        }
    }
    declared.sort_unstable_by_key(|declaration| declaration.serial);
    let place = |declared: &Declaration| {
        (
            declared.serial,
            problem.add_variable(&declared.name, declared.kind, Interval::ENTIRE),
        )
    };
    Ok(declared.into_iter().map(place).collect())
}

fn lower(
    dag: &mut Dag,
    operator: &Operator,
    operands: Vec<(bool, NodeId)>,
    places: &FxHashMap<u64, VarId>,
) -> Result<NodeId, Error> {
    let at = |place: usize| operands[place].1;
    let sign = |is_negated: bool| {
        if is_negated {
            Rational::NEG_ONE
        } else {
            Rational::ONE
        }
    };
    Ok(match *operator {
        Operator::Variable(ref declared) => dag.variable(places[&declared.serial]),
        Operator::Number(ref value) => dag.constant(value.clone()),
        Operator::Pi => dag.pi(),
        Operator::Fault(ref message) => return Err(Error::saying(message)),
        Operator::Sum { .. } => dag.sum(
            operands
                .iter()
                .map(|&(is_negated, id)| (sign(is_negated), id)),
        ),
        Operator::Product => dag.product(operands.iter().map(|operand| operand.1)),
        Operator::Quotient => dag.divide(at(0), at(1)),
        Operator::Power => dag.power(at(0), at(1)),
        Operator::Apply(function) => dag.apply(function, at(0)),
        Operator::Atan2 => dag.atan2(at(0), at(1)),
        Operator::Min => dag.min(at(0), at(1)),
        Operator::Max => dag.max(at(0), at(1)),
        Operator::Compare(relation) => {
            let constraint = dag.compare(at(0), relation, at(1));
            dag.truth(constraint)
        }
        Operator::Not => dag.not(at(0)),
    })
}
