//! Clauses whose constraints have one shape whatever their arguments are, lowered once and for all.
//!
//! A compiled library stores such a relation beside its clause. A call whose arguments are variables
//! and numbers copies its nodes into the store; any other call runs the clause.

use std::cell::LazyCell;
use std::rc::Rc;

use super::POST_CELLS;
use super::lower::{Locals, Lowering};
use crate::engine::machine::{Machine, Success};
use crate::engine::program::{Clause, Definition, ModuleId};
use crate::engine::store::Bound;
use crate::engine::term::{Cell, Functor, Stored, View};
use crate::ir::{Constraint, Dag, Kind, NodeId, VarId};
use crate::syntax::boxlog::Atom;

/// A clause that unfolds to more goals than this stays a clause. It also ends recursion.
const MAX_GOALS: usize = 10_000;

/// Its variables are the clause's head variables in order of appearance, and then its local ones.
#[derive(Default)]
pub struct Relation {
    pub dag: Dag,
    pub variables: usize,
    pub statements: Vec<Statement>,
}

impl Relation {
    /// A clause with more variables stays a clause.
    pub const MAX_VARIABLES: usize = 1 << 20;
}

pub enum Statement {
    Declare(Vec<VarId>, Kind, Vec<Bound>),
    /// A constraint, with all the variables that its source names.
    Post(Vec<VarId>, Constraint),
    /// Cycles that shift together.
    Symmetric(Vec<Vec<VarId>>),
}

/// A relation that is read from its library when it is first called.
pub type LazyRelation = Rc<LazyCell<Option<Relation>, Box<dyn FnOnce() -> Option<Relation>>>>;

pub fn lazy_relation(make: impl FnOnce() -> Option<Relation> + 'static) -> LazyRelation {
    Rc::new(LazyCell::new(Box::new(make)))
}

struct Unfolding<'a> {
    machine: &'a mut Machine,
    relation: Relation,
    locals: Locals,
    pending: Vec<(Cell, ModuleId)>,
}

impl Unfolding<'_> {
    fn numbered(&mut self, cells: Vec<Cell>) -> Option<Vec<VarId>> {
        cells
            .into_iter()
            .map(|cell| {
                cell.is_variable()
                    .then(|| VarId(self.locals.insert_full(cell).0 as u32))
            })
            .collect()
    }

    fn goal(&mut self, goal: Cell, module: ModuleId) -> Option<()> {
        let (name, arguments) = self.machine.heap.callable(goal)?;
        let id = self
            .machine
            .program
            .visible(module, Functor::new(name, arguments.len()))?;
        let predicate = self.machine.program.predicate(id);
        if predicate.module != ModuleId::SYSTEM {
            let Definition::Clauses(clauses) = &predicate.definition else {
                return None;
            };
            let [clause] = <[_; 1]>::try_from(clauses.live())
                .ok()
                .filter(|_| !predicate.dynamic && predicate.goal_arguments == 0)?;
            let (head, body) = self.machine.split_clause(&clause.term);
            self.pending.extend(body.map(|body| (body, clause.module)));
            return self.machine.heap.unify(head, goal).then_some(());
        }
        let statement = match self.machine.parts(goal)? {
            ("true", []) => return Some(()),
            (",", &[first, second]) => {
                self.pending.extend([(second, module), (first, module)]);
                return Some(());
            }
            ("=", &[left, right]) => return self.machine.heap.unify(left, right).then_some(()),
            ("{}", &[inside]) => {
                return self
                    .machine
                    .conjuncts(inside)
                    .ok()?
                    .into_iter()
                    .try_for_each(|constraint| self.constraint(constraint));
            }
            ("::", &[variables, domain]) => {
                let (kind, bounds) = self
                    .machine
                    .read_domain(domain, &mut self.relation.dag)
                    .ok()??;
                let leaves = self.machine.leaves(variables).ok()?;
                Statement::Declare(self.numbered(leaves)?, kind, bounds)
            }
            ("symmetric", &[claim]) => {
                let cycles = self.machine.cycles(claim).ok()?;
                Statement::Symmetric(
                    cycles
                        .into_iter()
                        .map(|cycle| self.numbered(cycle))
                        .collect::<Option<_>>()?,
                )
            }
            _ => return None,
        };
        self.relation.statements.push(statement);
        Some(())
    }

    fn constraint(&mut self, term: Cell) -> Option<()> {
        let variables = self.numbered(self.machine.heap.variables(term))?;
        let mut lowering = Lowering::new(
            self.machine,
            &mut self.relation.dag,
            Some(std::mem::take(&mut self.locals)),
        );
        let truth = lowering.lower(term, true).ok()?;
        // What a truth value or a floating-point computation lowers to depends on what is passed in.
        self.locals = lowering
            .locals
            .filter(|_| lowering.booleans.is_empty() && !lowering.machine.record.over_floats)?;
        let constraint = self.relation.dag.require(truth);
        // The format has no node for it.
        self.relation
            .dag
            .as_universal(constraint)
            .is_none()
            .then_some(())?;
        self.relation
            .statements
            .push(Statement::Post(variables, constraint));
        Some(())
    }
}

impl Machine {
    fn split_clause(&mut self, clause: &Stored) -> (Cell, Option<Cell>) {
        let term = self.recall(clause);
        self.heap
            .pair(term, Atom::NECK)
            .map_or((term, None), |(head, body)| (head, Some(body)))
    }

    /// The relation that a clause is, if it is one.
    pub fn derive_relation(&mut self, clause: &Stored, module: ModuleId) -> Option<Relation> {
        Clause::parts(clause).1?;
        self.aside(|machine| {
            let (head, body) = machine.split_clause(clause);
            let locals = machine.heap.variables(head).into_iter().collect();
            let mut unfolding = Unfolding {
                machine,
                relation: Relation::default(),
                locals,
                pending: vec![(body?, module)],
            };
            for _ in 0..MAX_GOALS {
                let Some((goal, module)) = unfolding.pending.pop() else {
                    break;
                };
                unfolding.goal(goal, module)?;
            }
            let Unfolding {
                machine,
                relation,
                locals,
                pending,
            } = unfolding;
            // A variable that was bound on the way is one that the shape depends on.
            let is_whole = pending.is_empty()
                && locals
                    .iter()
                    .all(|&variable| machine.heap.resolve(variable) == variable);
            (is_whole && !relation.statements.is_empty()).then_some(Relation {
                variables: locals.len(),
                ..relation
            })
        })
    }

    /// Posts a relation on the values of its clause's head variables, unless it does not fit them.
    pub fn instantiate(&mut self, relation: &Relation, mut values: Vec<Cell>) -> Option<Success> {
        let fits = |&value: &Cell| match self.heap.view(value) {
            View::Reference(_) => true,
            View::Unknown(variable) => self.store.parameter(variable).is_none(),
            _ => self
                .heap
                .as_constant(value)
                .is_some_and(|number| number.exact().is_some()),
        };
        // Lowering keeps logic apart from equations that may be relaxed.
        if !values.iter().all(fits) || self.store.relax > 0.0 {
            return None;
        }
        values.resize_with(relation.variables.max(values.len()), || {
            self.heap.variable()
        });
        let mut outcomes = relation
            .statements
            .iter()
            .map(|statement| self.state(statement, &relation.dag, &values));
        Some(
            outcomes
                .find(|outcome| !matches!(outcome, Ok(true)))
                .unwrap_or(Ok(true)),
        )
    }

    fn state(&mut self, statement: &Statement, dag: &Dag, values: &[Cell]) -> Success {
        let cells = |machine: &Self, variables: &[VarId]| {
            variables
                .iter()
                .map(|variable| machine.heap.resolve(values[variable.index()]))
                .collect::<Vec<_>>()
        };
        self.pace(POST_CELLS)?;
        self.store.mark_nodes();
        match statement {
            Statement::Declare(variables, kind, bounds) => {
                let bounds: Vec<Bound> = bounds
                    .iter()
                    .map(|&bound| Bound {
                        limit: self.copy_node(dag, bound.limit, values),
                        ..bound
                    })
                    .collect();
                self.declare_all(cells(self, variables), *kind, &bounds)
            }
            Statement::Symmetric(cycles) => {
                self.claim_symmetry(cycles.iter().map(|cycle| cells(self, cycle)).collect())
            }
            Statement::Post(variables, constraint) => {
                let first_new = VarId(self.store.size() as u32);
                for cell in cells(self, variables)
                    .into_iter()
                    .filter(|cell| cell.is_variable())
                {
                    self.unknown_for(self.heap.resolve(cell));
                }
                let expression = self.copy_node(dag, constraint.expression, values);
                let holds = self.store.post(
                    Constraint {
                        expression,
                        ..*constraint
                    },
                    first_new,
                );
                Ok(self.adopt(holds))
            }
        }
    }

    /// Copies a node into the store. Each of its variables has a value that is constrained or a number.
    fn copy_node(&mut self, source: &Dag, root: NodeId, values: &[Cell]) -> NodeId {
        let heap = &self.heap;
        self.store.dag.import(source, &[root], |dag, variable| {
            match heap.view(values[variable.index()]) {
                View::Unknown(unknown) => dag.variable(unknown),
                _ => dag.constant(
                    heap.as_constant(values[variable.index()])
                        .and_then(|number| number.exact())
                        .unwrap_or_default(),
                ),
            }
        })[0]
    }
}
