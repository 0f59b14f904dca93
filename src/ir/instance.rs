//! Instances of a claim about all values: what it says at one point.

use std::sync::Arc;

use super::{Binder, Constraint, Dag, Forall, Kind, Node, NodeId, Problem, Relation};
use crate::interval::{Function, Interval, Rational, exact};

/// With more bound variables than this, only two opposite corners are taken.
const MOST_CORNER_VARIABLES: usize = 4;
const MOST_CONJUNCTS: usize = 256;

/// A claim in a DAG, with its inputs there.
#[derive(Clone)]
pub struct Universal {
    pub forall: Arc<Forall>,
    pub inputs: Box<[NodeId]>,
}

impl Dag {
    /// The truth value of a claim, as a relation like any other.
    pub fn universal(&mut self, Universal { forall, inputs }: Universal) -> NodeId {
        let holds = self.forall(forall, inputs);
        let expression = self.not(holds);
        self.truth(Constraint {
            expression,
            relation: Relation::AtMost,
        })
    }

    /// The claim that a constraint requires, if it is that.
    pub fn as_universal(&self, constraint: Constraint) -> Option<Universal> {
        let (Relation::AtMost, Node::Forall(forall, inputs)) = (
            constraint.relation,
            self.node(self.negated(constraint.expression)?),
        ) else {
            return None;
        };
        Some(Universal {
            forall: Arc::clone(forall),
            inputs: inputs.clone(),
        })
    }

    /// The `a` of `1 - a`.
    pub fn negated(&self, id: NodeId) -> Option<NodeId> {
        let Node::Sum { constant, terms } = self.node(id) else {
            return None;
        };
        (constant.is_one() && terms.len() == 1 && terms[0].coefficient == Rational::NEG_ONE)
            .then(|| terms[0].node)
    }

    /// Constraints that together say that a truth value is 1, without the kinks that they can spare.
    pub fn conjuncts(&mut self, truth: NodeId) -> Vec<Constraint> {
        let (mut truths, mut pending, mut found) = (vec![truth], Vec::new(), Vec::new());
        while let Some(truth) = truths.pop() {
            match *self.node(truth) {
                Node::Min(a, b) if truths.len() + pending.len() < MOST_CONJUNCTS => {
                    truths.extend([a, b])
                }
                // An implication whose guard holds at an instance.
                Node::Max(a, b) if let Some(other) = self.beside_false(a, b) => truths.push(other),
                _ => pending.push(self.require(truth)),
            }
        }
        while let Some(constraint) = pending.pop() {
            match self
                .without_kink(constraint)
                .filter(|_| found.len() + pending.len() < MOST_CONJUNCTS)
            {
                Some(halves) => pending.extend(halves),
                None if self.decide(constraint) == Some(true) => {}
                None => found.push(constraint),
            }
        }
        found
    }

    fn beside_false(&self, a: NodeId, b: NodeId) -> Option<NodeId> {
        let is_false = |id| self.as_constant(id).is_some_and(Rational::is_zero);
        if is_false(a) {
            Some(b)
        } else {
            is_false(b).then_some(a)
        }
    }

    /// An upper bound on a sum with one size or maximum in it, as two bounds.
    fn without_kink(
        &mut self,
        Constraint {
            expression,
            relation,
        }: Constraint,
    ) -> Option<[Constraint; 2]> {
        let (Relation::AtMost | Relation::Below, Node::Sum { terms, .. }) =
            (relation, self.node(expression))
        else {
            return None;
        };
        let is_kink = |id| matches!(self.node(id), Node::Apply(Function::Abs, _) | Node::Max(..));
        let mut kinks = terms
            .iter()
            .filter(|term| term.coefficient > Rational::ZERO && is_kink(term.node));
        let (kink, None) = (kinks.next()?.clone(), kinks.next()) else {
            return None;
        };
        let sides = match *self.node(kink.node) {
            Node::Max(a, b) => [a, b],
            Node::Apply(_, a) => [a, self.negate(a)],
            _ => return None,
        };
        let weight = &kink.coefficient;
        Some(sides.map(|side| Constraint {
            expression: self.sum([
                (Rational::ONE, expression),
                (-weight, kink.node),
                (weight.clone(), side),
            ]),
            relation,
        }))
    }
}

impl Universal {
    /// A node of the claim's own DAG in the outer one, with these values for the bound variables.
    pub fn with_values(&self, dag: &mut Dag, root: NodeId, values: &[NodeId]) -> NodeId {
        let all = [values, &self.inputs].concat();
        dag.import(&self.forall.dag, &[root], |_, at| all[at.index()])[0]
    }

    /// Makes the bound variables new ones of a problem, and gives the truth of the body there.
    pub fn open(&self, problem: &mut Problem) -> NodeId {
        let declare = |binder: &Binder| {
            let variable = problem.add_variable("_", binder.kind, Interval::ENTIRE);
            let [low, high] = binder
                .bounds
                .map(|bound| Some(self.with_values(&mut problem.dag, bound, &[])));
            problem.bound(variable, low, high);
            problem.dag.variable(variable)
        };
        let values: Vec<NodeId> = self.forall.binders.iter().map(declare).collect();
        self.with_values(&mut problem.dag, self.forall.body, &values)
    }

    /// The values of the domains that are nearest to a point.
    pub fn values_near(&self, dag: &mut Dag, point: &[f64]) -> Vec<NodeId> {
        let value = |(place, &x): (usize, &f64)| {
            let (binder, [low, high]) = (self.forall.binders[place], self.forall.ends(place));
            let x = if binder.kind == Kind::Real {
                x
            } else {
                x.round()
            };
            match exact::from_f64(x).filter(|_| low.hi() < x && x < high.lo()) {
                Some(value) => dag.constant(value),
                None => self.with_values(dag, binder.bounds[usize::from(x > low.hi())], &[]),
            }
        };
        point.iter().enumerate().map(value).collect()
    }

    /// What the claim implies at the values nearest to a point.
    pub fn instance(&self, dag: &mut Dag, point: &[f64]) -> Vec<Constraint> {
        let values = self.values_near(dag, point);
        let truth = self.with_values(dag, self.forall.body, &values);
        dag.conjuncts(truth)
    }

    /// The corners of the domains, where a claim most often fails, and their middle.
    pub fn landmarks(&self) -> Vec<Vec<f64>> {
        let count = self.forall.binders.len();
        let point = |share: &dyn Fn(usize) -> f64| {
            let at = |place: usize| match (share(place), self.forall.ends(place)) {
                (0.0, [low, _]) => low.lo(),
                (1.0, [_, high]) => high.hi(),
                (_, [low, high]) => low.hull(high).mid(),
            };
            (0..count).map(at).collect()
        };
        let mut points: Vec<Vec<f64>> = match count {
            ..=MOST_CORNER_VARIABLES => (0..1_u32 << count)
                .map(|bits| point(&|place| f64::from(bits >> place & 1)))
                .collect(),
            _ => vec![point(&|_| 0.0), point(&|_| 1.0)],
        };
        points.push(point(&|_| 0.5));
        points
    }
}
