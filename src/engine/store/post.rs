//! What a model tells the store: declarations, constraints and unifications. Each gives false if
//! it is refuted.

use super::propagate::{Linear, is_manageable, linear};
use super::{Posted, Store, Undo};
use crate::interval::{Format, Function, Integer, Interval, Rational};
use crate::ir::{Constraint, Dag, Kind, Node, NodeId, Relation, VarId};
use crate::kernel::Reviser;

/// A bound that has no variables.
#[derive(Clone, Copy)]
pub struct Bound {
    pub limit: NodeId,
    pub is_upper: bool,
}

impl Store {
    /// Intersects a variable's domain with a declaration. A variable that `is_new` assumes nothing.
    pub fn declare(&mut self, variable: VarId, kind: Kind, bounds: &[Bound], is_new: bool) -> bool {
        self.allow();
        let before = self.outline(variable);
        let holds = self.meet_kind(variable, kind)
            && bounds.iter().all(|&bound| self.bound(variable, bound));
        if !is_new && self.has_changed(variable, before) {
            self.assume(&[variable], false);
        }
        holds && self.settle()
    }

    fn outline(&self, variable: VarId) -> (Kind, Interval, usize) {
        (self.kind(variable), self.range(variable), self.posted.len())
    }

    /// Whether a variable has lost values since its outline was taken.
    fn has_changed(&self, variable: VarId, (kind, range, posted): (Kind, Interval, usize)) -> bool {
        (kind, range) != (self.kind(variable), self.range(variable))
            || self.posted[posted..]
                .iter()
                .any(|posted| self.decide(posted) != Some(true))
    }

    fn redeclare(&mut self, variable: VarId, kind: Kind, side: Interval) -> bool {
        let unknown = &mut self.unknowns[variable.index()];
        let domain = kind.snap(unknown.domain.meet(side));
        if (kind, domain) != (unknown.kind, unknown.domain) {
            self.trail
                .push(Undo::Declaration(variable, unknown.kind, unknown.domain));
            (unknown.kind, unknown.domain) = (kind, domain);
        }
        match self.value(variable) {
            Some(value) => {
                let enclosure = Interval::from_rational(value);
                enclosure.is_subset(domain)
                    && (kind == Kind::Real
                        || kind == Kind::Integer && value.is_int()
                        || enclosure.is_point() && !kind.snap(enclosure).is_empty())
            }
            None => self.restrict(variable, domain),
        }
    }

    fn meet_kind(&mut self, variable: VarId, other: Kind) -> bool {
        let (kind, whole_float) = match (self.kind(variable), other) {
            (Kind::Real, kind) | (kind, Kind::Real) => (kind, false),
            (Kind::Integer, Kind::Integer) => (Kind::Integer, false),
            (Kind::Float(format), Kind::Integer) | (Kind::Integer, Kind::Float(format)) => {
                (Kind::Float(format), true)
            }
            (Kind::Float(a), Kind::Float(b)) => {
                (Kind::Float(if a == b { a } else { Format::Single }), false)
            }
        };
        if whole_float {
            let node = self.dag.variable(variable);
            let floor = self.dag.apply(Function::Floor, node);
            let constraint = self.dag.compare(floor, Relation::Equal, node);
            self.attach(constraint, false);
        }
        self.redeclare(variable, kind, Interval::ENTIRE)
    }

    fn bound(
        &mut self,
        variable: VarId,
        Bound {
            mut limit,
            is_upper,
        }: Bound,
    ) -> bool {
        let kind = self.kind(variable);
        let exact = self.dag.as_constant(limit).cloned();
        if let (Kind::Integer, Some(value)) = (kind, &exact) {
            limit = self.dag.constant(
                if is_upper {
                    value.floor()
                } else {
                    value.ceil()
                }
                .into(),
            );
        }
        let enclosure = self.dag.image(limit).range;
        // The numbers that may satisfy the bound, and those that surely do.
        let (outer, inner) = match is_upper {
            true => (
                enclosure + Interval::NONPOSITIVE,
                Interval::new(f64::NEG_INFINITY, enclosure.lo()),
            ),
            false => (
                enclosure + Interval::NONNEGATIVE,
                Interval::new(enclosure.hi(), f64::INFINITY),
            ),
        };
        // No double lies strictly inside the enclosure of a rational.
        let only_doubles = matches!(kind, Kind::Float(_)) && exact.is_some();
        if !self.redeclare(variable, kind, if only_doubles { inner } else { outer }) {
            return false;
        }
        if !self.unknowns[variable.index()].domain.is_subset(inner) {
            let node = self.dag.variable(variable);
            let (low, high) = if is_upper {
                (node, limit)
            } else {
                (limit, node)
            };
            let constraint = self.dag.compare(low, Relation::AtMost, high);
            self.attach(constraint, true);
        }
        self.compare_exact_bounds(variable)
    }

    /// Where bounds are closer than doubles can tell, finds whether they cross or meet.
    fn compare_exact_bounds(&mut self, variable: VarId) -> bool {
        let range = self.range(variable);
        if range.lo().next_up() < range.hi() || self.value(variable).is_some() {
            return true;
        }
        let bounds = self
            .live_watchers(variable)
            .map(|index| &self.posted[index as usize])
            .filter(|posted| posted.is_bound);
        let (upper, lower): (Vec<_>, Vec<_>) = bounds
            .filter_map(|posted| linear(&self.dag, posted.constraint))
            .partition(|bound| bound.is_upper);
        match (
            lower.into_iter().map(|bound| bound.limit).max(),
            upper.into_iter().map(|bound| bound.limit).min(),
        ) {
            (Some(low), Some(high)) if low == high => self.fix(variable, low),
            (Some(low), Some(high)) => low < high,
            _ => true,
        }
    }

    /// Posts a constraint. The variables from `first_new` on were made for it.
    pub fn post(&mut self, constraint: Constraint, first_new: VarId) -> bool {
        let is_deferred = self.is_deferred(constraint);
        if let Some(holds) = self.verdict(&self.dag, constraint, is_deferred) {
            return holds;
        }
        self.allow();
        if let Some(linear) = linear(&self.dag, constraint).filter(|_| !is_deferred)
            && let Some(holds) = self.absorb(linear, constraint.relation)
        {
            return holds && self.settle();
        }
        let index = self.attach(constraint, false);
        let posted = &self.posted[index as usize];
        let (verdict, variables) = (self.decide(posted), posted.reviser.variables().to_vec());
        let defined = self
            .defined_variable(constraint, first_new)
            .filter(|_| !is_deferred);
        if defined.is_none() && verdict != Some(true) {
            self.assume(&variables, true);
        }
        let holds = (is_deferred || verdict != Some(false)) && self.settle();
        if let Some(defined) = defined.filter(|_| holds) {
            self.extend_proofs(index, defined, &variables);
        }
        holds
    }

    /// The same. A claim about all values narrows nothing itself, so some of its instances go with it.
    pub fn post_with_instances(&mut self, constraint: Constraint, first_new: VarId) -> bool {
        let (claim, mut instances) = (self.dag.as_universal(constraint), Vec::new());
        for point in claim.iter().flat_map(|claim| claim.landmarks()) {
            instances.extend(
                claim
                    .iter()
                    .flat_map(|claim| claim.instance(&mut self.dag, &point)),
            );
        }
        let none_new = VarId(self.size() as u32);
        self.post(constraint, first_new)
            && instances
                .into_iter()
                .all(|instance| self.post(instance, none_new))
    }

    /// Whether a constraint is an equation that is only kept for a search; see [`Store::relax`].
    pub(super) fn is_deferred(&self, constraint: Constraint) -> bool {
        let is_integer = |variable| self.kind(variable) == Kind::Integer;
        self.relax > 0.0 && self.dag.is_equation(constraint, is_integer)
    }

    /// A constraint's truth, if no variable matters to it. A deferred equation that is false, but
    /// would hold once relaxed, has none yet.
    pub(super) fn verdict(
        &self,
        dag: &Dag,
        constraint: Constraint,
        is_deferred: bool,
    ) -> Option<bool> {
        let tolerated = Interval::new(-self.relax, self.relax);
        let is_near = !dag
            .image(constraint.expression)
            .range
            .meet(tolerated)
            .is_empty();
        if is_deferred && !is_near {
            self.has_missed.set(true);
        }
        dag.decide(constraint)
            .filter(|&holds| holds || !(is_deferred && is_near))
    }

    /// Turns a linear constraint on one variable into its value or a bound, where that is exact.
    fn absorb(
        &mut self,
        Linear {
            variable,
            mut limit,
            is_upper,
        }: Linear,
        relation: Relation,
    ) -> Option<bool> {
        let before = self.outline(variable);
        match (relation, self.kind(variable)) {
            (Relation::Equal, _) if is_manageable(&limit) => {
                return Some(self.equate_with(variable, limit));
            }
            (Relation::AtMost, _) => {}
            (Relation::Below, Kind::Integer) => {
                limit = if is_upper {
                    limit.ceil() - Integer::ONE
                } else {
                    limit.floor() + Integer::ONE
                }
                .into()
            }
            _ => return None,
        }
        let limit = self.dag.constant(limit);
        let holds = self.bound(variable, Bound { limit, is_upper });
        if self.has_changed(variable, before) {
            self.assume(&[variable], true);
        }
        Some(holds)
    }

    fn equate_with(&mut self, variable: VarId, value: Rational) -> bool {
        self.assume(&[variable], false);
        self.fix(variable, value)
    }

    /// Adds a constraint to the network, and gives its index.
    fn attach(&mut self, constraint: Constraint, is_bound: bool) -> u32 {
        let index = self.posted.len() as u32;
        let reviser = Reviser::new(
            &self.dag,
            constraint,
            &|variable| self.kind(variable) == Kind::Integer,
            false,
        );
        let mut unknowns = 0;
        for variable in reviser.variables() {
            let unknown = &mut self.unknowns[variable.index()];
            unknown.watchers.push(index);
            unknowns += u32::from(unknown.value.is_none());
        }
        if (unknowns as usize) < reviser.variables().len() && unknowns <= 1 {
            self.nearly_ground.push(index);
        }
        self.posted.push(Posted {
            constraint,
            reviser,
            is_bound,
            dropped: false,
            queued: false,
            unknowns,
            proof: None,
        });
        self.trail.push(Undo::Constraint);
        if unknowns == 0 && self.relax > 0.0 {
            self.ground.push(index);
            self.trail.push(Undo::Ground);
        }
        self.enqueue(index);
        index
    }

    /// The new variable that an equation defines, if it has a solution whatever the others are.
    fn defined_variable(&self, constraint: Constraint, first_new: VarId) -> Option<VarId> {
        let (Relation::Equal, Node::Sum { terms, .. }) =
            (constraint.relation, self.dag.node(constraint.expression))
        else {
            return None;
        };
        let is_free = |variable: &VarId| {
            let unknown = &self.unknowns[variable.index()];
            *variable >= first_new
                && unknown.kind == Kind::Real
                && unknown.watchers.len() == 1
                && unknown.domain == Interval::ENTIRE
                && unknown.value.is_none()
        };
        let mut candidates = terms.iter().filter(|term| !term.coefficient.is_zero());
        let (node, variable) = candidates
            .find_map(|term| Some((term.node, self.dag.as_variable(term.node).filter(is_free)?)))?;
        let images = self
            .dag
            .images([constraint.expression], |variable| self.range(variable));
        let mut uses = 0;
        images.keys().for_each(|&parent| {
            self.dag
                .node(parent)
                .for_each_child(|child| uses += usize::from(child == node))
        });
        (uses == 1 && images[&constraint.expression].defined).then_some(variable)
    }

    /// A variable was unified with a number.
    pub fn equate(&mut self, variable: VarId, value: Rational) -> bool {
        self.allow();
        self.equate_with(variable, value) && self.settle()
    }

    /// A variable was unified with another, which takes over its domain and its constraints.
    pub fn merge(&mut self, variable: VarId, into: VarId) -> bool {
        for (known, other) in [(variable, into), (into, variable)] {
            if let Some(value) = self.value(known) {
                return self.equate(other, value.clone());
            }
        }
        self.allow();
        self.mark_nodes();
        self.assume(&[variable, into], false);
        self.unknowns[variable.index()].merged = true;
        self.trail.push(Undo::Merge(variable));
        let (old, new) = (self.dag.variable(variable), self.dag.variable(into));
        for index in self.live_watchers(variable).collect::<Vec<_>>() {
            self.drop_constraint(index);
            *self.work.get_mut() += self.posted[index as usize].reviser.variables().len();
            let Posted {
                constraint,
                is_bound,
                ..
            } = self.posted[index as usize];
            let expression = self.dag.substitute(&[constraint.expression], |_, node| {
                (node == old).then_some(new)
            })[0];
            let is_deferred = self.is_deferred(constraint);
            let constraint = match constraint.relation {
                // Logic may have lost the relations by which it is told from an equation.
                Relation::Equal if self.relax > 0.0 && !is_deferred => {
                    self.dag.exactly_zero(expression)
                }
                relation => Constraint {
                    expression,
                    relation,
                },
            };
            match self.verdict(&self.dag, constraint, is_deferred) {
                Some(true) => {}
                Some(false) => return false,
                None => {
                    let index = self.attach(constraint, is_bound);
                    if self.posted[index as usize].unknowns <= 1 {
                        self.nearly_ground.push(index);
                    }
                }
            }
        }
        let (domain, range) = (self.unknowns[variable.index()].domain, self.range(variable));
        self.meet_kind(into, self.kind(variable))
            && self.redeclare(into, self.kind(into), domain)
            && self.restrict(into, range)
            && self.settle()
    }

    /// Takes a box that is known to hold every solution.
    pub fn narrow(&mut self, variables: &[VarId], sides: &[Interval]) -> bool {
        self.allow();
        variables
            .iter()
            .zip(sides)
            .all(|(&variable, &side)| self.restrict(variable, side))
            && self.settle()
    }

    /// Makes a side the variable's declared domain, with no propagation.
    pub(super) fn confine(&mut self, variable: VarId, kind: Kind, side: Interval) {
        let unknown = &mut self.unknowns[variable.index()];
        self.trail
            .push(Undo::Declaration(variable, unknown.kind, unknown.domain));
        (unknown.kind, unknown.domain) = (kind, side);
        self.set_range(variable, side);
    }
}
