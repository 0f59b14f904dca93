//! The constraint store: variables with domains, constraints over them, and what is proved.
//!
//! A variable's `domain` is what was declared, and is part of the problem. Its range is what
//! propagation has left of that, and is implied by the constraints. Every change goes on a trail,
//! whose length is the store's position.

mod end;
mod extract;
mod post;
mod proof;
mod propagate;

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

pub use extract::Part;
pub use post::Bound;

use self::proof::{Assumption, Proof};
use crate::engine::program::Site;
use crate::interval::{Format, Interval, Rational};
use crate::ir::{Constraint, Dag, Kind, VarId};
use crate::kernel::{Reviser, Scratch};
use crate::runtime::Limits;
use crate::search::{Reason, Verdict};

/// What each part of the store costs, roughly, for the memory limit.
const NODE_BYTES: usize = 300;
const CONSTRAINT_BYTES: usize = 600;

struct Unknown {
    kind: Kind,
    domain: Interval,
    /// The constraints that it occurs in.
    watchers: Vec<u32>,
    value: Option<Box<Rational>>,
    /// It was unified with another variable, which took over its constraints.
    merged: bool,
    proof: Option<u32>,
    /// The store's position when it was made.
    born: u32,
    /// The goal that made it as a copy of an unsolved variable.
    copied_by: Option<Site>,
}

struct Posted {
    constraint: Constraint,
    reviser: Reviser,
    /// It is a bound that no double equals, by which the domain already prunes.
    is_bound: bool,
    /// It holds exactly, or another constraint has taken its place.
    dropped: bool,
    queued: bool,
    /// How many of its variables have no value.
    unknowns: u32,
    proof: Option<u32>,
}

/// What the last search said of its answer besides the box.
#[derive(Clone, Copy, Debug, Default)]
pub struct Finding {
    pub optimum: Option<Interval>,
    pub is_gap_open: bool,
    pub relaxed: bool,
    pub orbit: Option<u64>,
    /// Why the last search that left an undecided answer did so.
    pub reason: Option<Reason>,
    pub verdict: Option<Verdict>,
}

enum Undo {
    Variable,
    Ground,
    Range(VarId, Interval),
    Declaration(VarId, Kind, Interval),
    Value(VarId),
    Merge(VarId),
    VariableProof(VarId, Option<u32>),
    Constraint,
    Drop(u32),
    ConstraintProof(u32, Option<u32>),
    Proof,
    Void(u32),
    Assumption,
    Claim,
    Finding(Box<Finding>),
    Nodes(usize),
}

#[derive(Default)]
pub struct Store {
    pub dag: Dag,
    unknowns: Vec<Unknown>,
    ranges: Vec<Interval>,
    posted: Vec<Posted>,
    proofs: Vec<Proof>,
    assumptions: Vec<Assumption>,
    /// What was assumed before this position is known to have a solution, though the proof may be gone.
    witnessed: u32,
    /// Where equations may be relaxed: the constraints whose variables all have values, as they got them.
    ground: Vec<u32>,
    /// The positions at which a variable was given an end of its range that no solution is known to have.
    unproved_ends: Vec<u32>,
    /// Whether backtracking has undone such an end, in all the query so far.
    has_lost_end: bool,
    /// Claims of symmetry: each shifts some lists of variables together.
    claims: Vec<Vec<Vec<VarId>>>,
    finding: Finding,
    trail: Vec<Undo>,
    /// The constraints to revise.
    queue: VecDeque<u32>,
    /// The constraints to look at in exact arithmetic.
    nearly_ground: Vec<u32>,
    /// How much propagation has cost, and how much it has been allowed; see [`Store::allow`].
    debt: usize,
    allowance: usize,
    scratch: RefCell<Scratch>,
    /// The most by which a search may relax the equations. Unless it is 0, they are only kept for
    /// that search, and propagation does not use them.
    pub relax: f64,
    /// Whether an equation has failed on this account, in all the query so far.
    pub has_missed: Cell<bool>,
    /// The work done, in visits to a variable, that the machine has yet to count.
    pub work: Cell<usize>,
    /// Propagation gives up once these are out of time.
    pub limits: Limits,
    /// The variables that have got a value, of which Prolog has yet to hear.
    pub fixed: Vec<VarId>,
    /// A number that a floating-point variable was just found unable to equal.
    pub misfit: Option<(Format, Rational)>,
}

impl Store {
    #[inline]
    pub fn position(&self) -> u32 {
        self.trail.len() as u32
    }

    /// The number of variables.
    pub fn size(&self) -> usize {
        self.unknowns.len()
    }

    pub fn range(&self, variable: VarId) -> Interval {
        self.ranges[variable.index()]
    }

    pub fn kind(&self, variable: VarId) -> Kind {
        self.unknowns[variable.index()].kind
    }

    pub fn value(&self, variable: VarId) -> Option<&Rational> {
        self.unknowns[variable.index()].value.as_deref()
    }

    pub fn finding(&self) -> Finding {
        self.finding
    }

    pub fn set_finding(&mut self, finding: Finding) {
        self.trail.push(Undo::Finding(Box::new(std::mem::replace(
            &mut self.finding,
            finding,
        ))));
    }

    pub fn bytes(&self) -> usize {
        self.dag.size() * NODE_BYTES
            + self.posted.len() * CONSTRAINT_BYTES
            + size_of_val(&self.unknowns[..])
            + size_of_val(&self.trail[..])
    }

    /// A new variable that may be any real number.
    pub fn add_variable(&mut self) -> VarId {
        let born = self.position();
        self.unknowns.push(Unknown {
            kind: Kind::Real,
            domain: Interval::ENTIRE,
            watchers: Vec::new(),
            value: None,
            merged: false,
            proof: None,
            born,
            copied_by: None,
        });
        self.ranges.push(Interval::ENTIRE);
        self.trail.push(Undo::Variable);
        VarId(self.unknowns.len() as u32 - 1)
    }

    /// Makes backtracking free the nodes that are added from now on.
    pub fn mark_nodes(&mut self) {
        self.trail.push(Undo::Nodes(self.dag.size()));
    }

    pub fn claim_symmetry(&mut self, cycles: Vec<Vec<VarId>>) {
        self.claims.push(cycles);
        self.trail.push(Undo::Claim);
    }

    pub fn undo(&mut self, position: u32) {
        self.abandon_work();
        self.witnessed = self.witnessed.min(position);
        while self.unproved_ends.pop_if(|at| *at >= position).is_some() {
            self.has_lost_end = true;
        }
        while self.position() > position {
            let Some(entry) = self.trail.pop() else { break };
            match entry {
                Undo::Variable => {
                    self.unknowns.pop();
                    self.ranges.pop();
                }
                Undo::Range(variable, range) => self.ranges[variable.index()] = range,
                Undo::Declaration(variable, kind, domain) => {
                    let unknown = &mut self.unknowns[variable.index()];
                    (unknown.kind, unknown.domain) = (kind, domain);
                }
                Undo::Value(variable) => {
                    let unknown = &mut self.unknowns[variable.index()];
                    unknown.value = None;
                    unknown
                        .watchers
                        .iter()
                        .for_each(|&watcher| self.posted[watcher as usize].unknowns += 1);
                }
                Undo::Merge(variable) => self.unknowns[variable.index()].merged = false,
                Undo::VariableProof(variable, proof) => {
                    self.unknowns[variable.index()].proof = proof
                }
                Undo::Constraint => {
                    for variable in self
                        .posted
                        .pop()
                        .iter()
                        .flat_map(|posted| posted.reviser.variables())
                    {
                        self.unknowns[variable.index()].watchers.pop();
                    }
                }
                Undo::Drop(index) => self.posted[index as usize].dropped = false,
                Undo::ConstraintProof(index, proof) => self.posted[index as usize].proof = proof,
                Undo::Proof => drop(self.proofs.pop()),
                Undo::Void(index) => self.proofs[index as usize].valid = true,
                Undo::Assumption => self.assumptions.truncate(self.assumptions.len() - 1),
                Undo::Ground => drop(self.ground.pop()),
                Undo::Claim => drop(self.claims.pop()),
                Undo::Finding(finding) => self.finding = *finding,
                Undo::Nodes(size) => self.dag.truncate(size),
            }
        }
    }

    fn drop_constraint(&mut self, index: u32) {
        if !std::mem::replace(&mut self.posted[index as usize].dropped, true) {
            self.trail.push(Undo::Drop(index));
        }
    }

    /// The constraints that a variable still occurs in.
    fn live_watchers(&self, variable: VarId) -> impl Iterator<Item = u32> {
        self.unknowns[variable.index()]
            .watchers
            .iter()
            .copied()
            .filter(|&watcher| !self.posted[watcher as usize].dropped)
    }

    /// Whether a constraint on one variable holds at a point, if interval arithmetic can tell.
    fn holds_at(&self, constraint: Constraint, point: f64) -> Option<bool> {
        let expression = constraint.expression;
        self.dag.images([expression], |_| Interval::point(point))[&expression]
            .decide(constraint.relation)
    }

    /// Whether a constraint holds on all the ranges, or nowhere on them, or neither is known.
    fn decide(&self, posted: &Posted) -> Option<bool> {
        self.work
            .update(|work| work + posted.reviser.variables().len());
        posted
            .reviser
            .decide(&self.ranges, &mut self.scratch.borrow_mut())
    }
}
