//! Turns a term into nodes of a DAG, in time linear in its size on the heap, sharing included.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Operation;
use crate::engine::arithmetic::Number;
use crate::engine::machine::{Machine, Signal};
use crate::engine::term::{Cell, Functor, View};
use crate::interval::{Rational, exact};
use crate::ir::{Constraint, Dag, Kind, Node, NodeId, Relation, VarId};
use crate::syntax::boxlog::Constant;

/// A shared sum or product is merged into those around it this many times. After that it gets a node
/// of its own, which keeps a term that doubles at each level from taking exponential time.
const MOST_MERGES: u8 = 8;

/// What each part of a node costs, in cells.
pub(super) const CELLS_PER_PART: usize = 10;

enum Task {
    /// Lowers a term, as a truth value if the flag is set.
    Visit(Cell, bool),
    /// Builds a term from the last `count` results.
    Build {
        term: Cell,
        operation: Operation,
        count: usize,
    },
    /// Builds a sum from the last results, of which those with a true sign are subtracted.
    Sum { term: Cell, signs: Vec<bool> },
}

/// The variables of a DAG that is not the store's.
pub type Locals = IndexSet<Cell, FxBuildHasher>;

pub struct Lowering<'a> {
    pub machine: &'a mut Machine,
    pub dag: &'a mut Dag,
    /// If present, variables are numbered here and the store is left alone.
    pub locals: Option<Locals>,
    /// The variables that were used as truth values.
    pub booleans: Vec<VarId>,
    /// The node of each compound; `None` while it is under way.
    pub nodes: FxHashMap<Cell, Option<NodeId>>,
    merges: FxHashMap<Cell, u8>,
    /// How many `forall` the term lies in.
    pub depth: usize,
    /// How many parts the nodes made so far have.
    parts: usize,
}

/// The sign of a term that is an infinity.
pub fn infinity(machine: &Machine, term: Cell) -> Option<f64> {
    let (sign, inner) = match machine.parts(term) {
        Some(("-", &[inner])) => (-1.0, inner),
        Some(("+", &[inner])) => (1.0, inner),
        _ => (1.0, term),
    };
    match (machine.parts(inner), machine.heap.as_constant(inner)) {
        (Some(("inf" | "infinite", [])), _) => Some(sign),
        (_, Some(Constant::Float(value))) if value.is_infinite() => Some(sign * value.signum()),
        _ => None,
    }
}

impl<'a> Lowering<'a> {
    pub fn new(machine: &'a mut Machine, dag: &'a mut Dag, locals: Option<Locals>) -> Self {
        Self {
            machine,
            dag,
            locals,
            booleans: Vec::new(),
            nodes: FxHashMap::default(),
            merges: FxHashMap::default(),
            parts: 0,
            depth: 0,
        }
    }

    pub fn lower(&mut self, term: Cell, as_truth: bool) -> Result<NodeId, Signal> {
        if self.locals.is_none() {
            self.machine.check_operands(term);
        }
        let limits = self.machine.settings.search.limits.clone();
        limits
            .run(|| self.run_tasks(term, as_truth))
            .unwrap_or_else(|| Err(self.machine.stop()))
    }

    fn run_tasks(&mut self, term: Cell, as_truth: bool) -> Result<NodeId, Signal> {
        let (mut tasks, mut results) = (vec![Task::Visit(term, as_truth)], Vec::new());
        loop {
            self.machine.pace(CELLS_PER_PART)?;
            let (term, node) = match tasks.pop() {
                None => break,
                Some(Task::Visit(term, as_truth)) => {
                    results.extend(self.visit(
                        self.machine.heap.resolve(term),
                        as_truth,
                        &mut tasks,
                    )?);
                    continue;
                }
                Some(Task::Sum { term, signs }) => {
                    let operands = results.split_off(results.len() - signs.len());
                    let signs = signs.into_iter().map(|negative| match negative {
                        true => Rational::NEG_ONE,
                        false => Rational::ONE,
                    });
                    (term, self.dag.sum(signs.zip(operands)))
                }
                Some(Task::Build {
                    term,
                    operation,
                    count,
                }) => {
                    let first = results.len() - count;
                    let node = self.build(term, operation, &results[first..])?;
                    results.truncate(first);
                    (term, node)
                }
            };
            self.nodes.insert(term, Some(node));
            results.push(node);
            self.account(node)?;
        }
        Ok(results[0])
    }

    /// Lowers a term that must hold. Where a search may relax equations, one is kept though it is
    /// false, and logic is given a form that cannot pass for one.
    pub fn constraint(&mut self, term: Cell) -> Result<Constraint, Signal> {
        let may_relax = self.machine.store.relax > 0.0;
        if may_relax && let Some([left, right]) = self.sides_of_equation(term) {
            let (left, right) = (self.lower(left, false)?, self.lower(right, false)?);
            let equation = self.dag.compare(left, Relation::Equal, right);
            let gives_truth = |&part: &Cell| {
                let (name, arguments) = self.machine.parts(part).unwrap_or_default();
                Operation::named(name, arguments.len()).is_some_and(Operation::gives_truth)
            };
            let is_integer = |variable| self.machine.store.kind(variable) == Kind::Integer;
            let is_logic = self.nodes.keys().any(gives_truth)
                && self.dag.is_whole(equation.expression, is_integer);
            return Ok(if is_logic {
                self.dag.exactly_zero(equation.expression)
            } else {
                equation
            });
        }
        let truth = self.lower(term, true)?;
        let mut constraint = self.dag.require(truth);
        // Logic is told by the relations in it, which these may lack.
        let is_bare = !self.booleans.is_empty() || self.dag.is_ground(truth);
        if may_relax && is_bare && !matches!(self.dag.node(truth), Node::Truth(_)) {
            constraint.relation = Relation::AtMost;
        }
        Ok(constraint)
    }

    /// The sides of an equation between finite numbers.
    fn sides_of_equation(&self, term: Cell) -> Option<[Cell; 2]> {
        let (name, &[left, right]) = self.machine.parts(term)? else {
            return None;
        };
        let is_finite = |side| infinity(self.machine, side).is_none();
        (Operation::named(name, 2) == Some(Operation::Compare(Relation::Equal, false))
            && is_finite(left)
            && is_finite(right))
        .then_some([left, right])
    }

    /// Keeps a huge term within the limits on memory, time and exact numbers.
    fn account(&mut self, node: NodeId) -> Result<(), Signal> {
        let before = self.parts;
        self.dag.node(node).for_each_child(|_| self.parts += 1);
        self.machine.reserve_cells(self.parts * CELLS_PER_PART)?;
        let bits = self
            .coefficient(node)
            .map_or(0, |value| Number::from(value.clone()).bits());
        if bits > 2 * exact::MAX_BITS && self.dag.as_constant(node).is_some() {
            return Err(self.too_large());
        }
        self.machine
            .pace((self.parts - before) * CELLS_PER_PART + bits / u8::BITS as usize)
    }

    /// The value of a constant, or the first coefficient of a sum.
    fn coefficient(&self, node: NodeId) -> Option<&Rational> {
        match self.dag.node(node) {
            Node::Constant(value) => Some(value),
            Node::Sum { terms, .. } => terms.first().map(|term| &term.coefficient),
            _ => None,
        }
    }

    fn too_large(&mut self) -> Signal {
        self.machine.resource_error(
            "number_size",
            &format!(
                "an exact number in a constraint may have {} bits",
                exact::MAX_BITS
            ),
        )
    }

    pub fn variable(&mut self, cell: Cell) -> VarId {
        match &mut self.locals {
            Some(locals) => VarId(locals.insert_full(cell).0 as u32),
            None => self.machine.unknown_for(cell),
        }
    }

    pub fn number(&mut self, term: Cell) -> Result<Rational, Signal> {
        match self.machine.heap.as_constant(term) {
            Some(Constant::Text(_)) | None => Err(self.machine.type_error("number", term)),
            Some(number) => number.exact().ok_or_else(|| self.not_finite(term)),
        }
    }

    fn not_finite(&mut self, term: Cell) -> Signal {
        let help = "an infinity may only be a bound, or a whole side of a relation".to_owned();
        self.machine
            .error("domain_error", &["finite_number"], Some(term), Some(help))
    }

    pub fn operation(&mut self, term: Cell) -> Result<Operation, Signal> {
        let (name, arguments) = self.machine.parts(term).unwrap_or_default();
        Operation::named(name, arguments.len()).ok_or_else(|| {
            let (name, arguments) = self.machine.parts(term).unwrap_or_default();
            let (name, arity) = (name.to_owned(), arguments.len());
            let functor = Functor::new(self.machine.atoms.intern(&name), arity);
            let culprit = self.machine.indicator(functor);
            self.machine.error(
                "type_error",
                &["evaluable"],
                Some(culprit),
                Operation::suggest(&name, arity),
            )
        })
    }

    pub fn arguments(&self, term: Cell) -> &[Cell] {
        self.machine
            .heap
            .callable(term)
            .map_or(&[], |(_, arguments)| arguments)
    }

    fn not_a_relation(&mut self, term: Cell) -> Signal {
        let help = "a constraint compares two sides, as in `X == 0`; beside `xor`, put each relation in parentheses".to_owned();
        self.machine
            .error("type_error", &["relation"], Some(term), Some(help))
    }

    /// Gives the node of a term if it is at hand, and otherwise plans the work.
    fn visit(
        &mut self,
        term: Cell,
        as_truth: bool,
        tasks: &mut Vec<Task>,
    ) -> Result<Option<NodeId>, Signal> {
        match term.view() {
            View::Unknown(variable)
                if let Some(range) = self
                    .machine
                    .store
                    .parameter(variable)
                    .filter(|_| self.locals.is_none() && !as_truth) =>
            {
                return Ok(*self
                    .nodes
                    .entry(term)
                    .or_insert_with(|| Some(self.dag.enclosure(range))));
            }
            View::Reference(_) | View::Unknown(_) => {
                let variable = self.variable(term);
                self.booleans.extend(as_truth.then_some(variable));
                return Ok(Some(self.dag.variable(variable)));
            }
            View::Integer(_) | View::Constant(_) => {
                let value = self.number(term)?;
                if as_truth && !value.is_zero() && !value.is_one() {
                    return Err(self.not_a_relation(term));
                }
                return Ok(Some(self.dag.constant(value)));
            }
            _ => {}
        }
        let operation = self.operation(term)?;
        if operation == Operation::Same && as_truth && self.nodes.insert(term, None) != Some(None) {
            tasks.extend([
                Task::Build {
                    term,
                    operation,
                    count: 1,
                },
                Task::Visit(self.arguments(term)[0], true),
            ]);
            return Ok(None);
        }
        if as_truth && !operation.gives_truth() {
            return Err(self.not_a_relation(term));
        }
        match self.nodes.get(&term) {
            Some(None) => return Err(self.machine.cyclic_term()),
            Some(&known) => return Ok(known),
            None => self.nodes.insert(term, None),
        };
        let mut operands = match operation {
            Operation::Infinity => return Err(self.not_finite(term)),
            Operation::Add | Operation::Subtract | Operation::Negate | Operation::Sum => {
                let (operands, signs): (Vec<Cell>, _) =
                    self.flatten(term, true)?.into_iter().unzip();
                tasks.push(Task::Sum { term, signs });
                tasks.extend(
                    operands
                        .into_iter()
                        .rev()
                        .map(|operand| Task::Visit(operand, false)),
                );
                return Ok(None);
            }
            Operation::Multiply | Operation::Product => self
                .flatten(term, false)?
                .into_iter()
                .map(|(operand, _)| operand)
                .collect(),
            Operation::Dot => self.vectors(term)?,
            Operation::Round(_)
            | Operation::Nonfinite
            | Operation::RoundOff
            | Operation::Forall => Vec::new(),
            _ => self.arguments(term).to_vec(),
        };
        if let Operation::Compare(..) = operation {
            operands.retain(|&side| infinity(self.machine, side).is_none());
        }
        tasks.push(Task::Build {
            term,
            operation,
            count: operands.len(),
        });
        tasks.extend(
            operands
                .into_iter()
                .rev()
                .map(|operand| Task::Visit(operand, operation.is_connective())),
        );
        Ok(None)
    }

    /// The operands of nested sums, with whether each is subtracted; or those of nested products.
    fn flatten(&mut self, root: Cell, is_sum: bool) -> Result<Vec<(Cell, bool)>, Signal> {
        let (mut operands, mut pending) = (Vec::new(), vec![(root, false)]);
        let mut is_root = true;
        while let Some((term, negative)) = pending.pop() {
            self.machine.pace(CELLS_PER_PART)?;
            let term = self.machine.heap.resolve(term);
            let parts = match (self.machine.parts(term), is_sum) {
                (Some(("+", &[a, b])), true) | (Some(("*", &[a, b])), false) => {
                    vec![(b, negative), (a, negative)]
                }
                (Some(("-", &[a, b])), true) => vec![(b, !negative), (a, negative)],
                (Some(("-", &[a])), true) => vec![(a, !negative)],
                (Some(("sum", &[list])), true) | (Some(("product", &[list])), false) => self
                    .machine
                    .expect_list(list)?
                    .into_iter()
                    .rev()
                    .map(|item| (item, negative))
                    .collect(),
                _ => {
                    operands.push((term, negative));
                    continue;
                }
            };
            if std::mem::take(&mut is_root) || self.may_merge(term) {
                pending.extend(parts);
            } else {
                operands.push((term, negative));
            }
        }
        Ok(operands)
    }

    fn may_merge(&mut self, term: Cell) -> bool {
        let merges = self.merges.entry(term).or_default();
        *merges = merges.saturating_add(1);
        *merges <= MOST_MERGES && !self.nodes.contains_key(&term)
    }

    /// The items of both lists of a `dot`.
    fn vectors(&mut self, term: Cell) -> Result<Vec<Cell>, Signal> {
        let (left, right) = (self.arguments(term)[0], self.arguments(term)[1]);
        let (left, right) = (
            self.machine.expect_list(left)?,
            self.machine.expect_list(right)?,
        );
        if left.len() != right.len() {
            let help = format!("one has {} items and the other {}", left.len(), right.len());
            return Err(self.machine.error(
                "domain_error",
                &["lists_of_the_same_length"],
                Some(term),
                Some(help),
            ));
        }
        Ok([left, right].concat())
    }

    fn build(
        &mut self,
        term: Cell,
        operation: Operation,
        operands: &[NodeId],
    ) -> Result<NodeId, Signal> {
        let node = match operation {
            Operation::Round(_) | Operation::Nonfinite | Operation::RoundOff => {
                self.float(term, operation)?
            }
            Operation::Forall => self.forall(term)?,
            Operation::Compare(relation, swapped) if operands.len() < 2 => {
                self.compare_with_infinity(term, relation, swapped, operands)
            }
            Operation::Multiply | Operation::Product => self.dag.product(operands.iter().copied()),
            _ => operation.build(self.dag, operands),
        };
        let is_power_of_constants = operation == Operation::Power
            && operands
                .iter()
                .all(|&operand| self.dag.as_constant(operand).is_some());
        let is_folded = matches!(self.dag.node(node), Node::Constant(_));
        if is_power_of_constants
            && self
                .dag
                .as_constant(operands[1])
                .is_some_and(Rational::is_int)
            && !is_folded
            && self
                .dag
                .fixed(node)
                .is_some_and(|range| !range.is_bounded())
        {
            return Err(self.too_large());
        }
        Ok(node)
    }

    /// Every real number compares with an infinity as 0 does, wherever it is defined.
    fn compare_with_infinity(
        &mut self,
        term: Cell,
        relation: Relation,
        swapped: bool,
        finite: &[NodeId],
    ) -> NodeId {
        let sides = [0, 1].map(
            |place| match infinity(self.machine, self.arguments(term)[place]) {
                Some(sign) => self.dag.integer(sign as i64),
                None => self.dag.scale(Rational::ZERO, finite[0]),
            },
        );
        Operation::Compare(relation, swapped).build(self.dag, &sides)
    }
}
