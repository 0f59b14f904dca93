//! A claim about all values of some bound variables, which the DAG holds as an opaque node.
//!
//! Over a box of its inputs it is judged by bisecting the bound variables. Each relation in it is enclosed
//! by its values at the ends where it is monotone, and by the mean-value form where it is not.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex, OnceLock};

use serde::{Deserialize, Serialize};

use super::{Constraint, Relation};
use super::{Dag, Image, Kind, Node, NodeId, VarId, truth_range};
use crate::interval::Interval;
use crate::runtime::{fenced, poll};
use rustc_hash::FxHashSet;

/// One judgement evaluates at most so many nodes, of which an inner claim counts as the next number.
const MOST_WORK: usize = 2_000_000;
const INNER_CLAIM_WORK: usize = 4_000;
/// Once a point shows that the claim cannot be proved, so many more may be tried to refute it.
const MOST_OPEN_POINTS: usize = 12;
/// The parts that the derivatives of its relations may have.
const DERIVATIVE_ROOM: usize = 200_000;

/// A variable that takes every value of its kind between two bounds without variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Binder {
    pub kind: Kind,
    /// They are defined and in order, and whole for an integer.
    pub bounds: [NodeId; 2],
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Forall {
    /// Its variables are the bound ones, and then the inputs.
    pub dag: Dag,
    pub binders: Vec<Binder>,
    /// A truth value.
    pub body: NodeId,
    #[serde(skip)]
    plan: OnceLock<Plan>,
    /// The last inputs and their image. Propagation, slopes and proofs each ask about one box.
    #[serde(skip)]
    latest: Mutex<Option<(Vec<Interval>, Interval)>>,
}

/// The nodes to evaluate, children first.
#[derive(Debug)]
struct Plan {
    /// What the claim requires not to be zero, if its domain is connected.
    nonzero: Vec<NodeId>,
    dag: Dag,
    values: Vec<NodeId>,
    slopes: Vec<NodeId>,
    /// The expression of each relation that has derivatives in the bound variables, and those.
    relations: Vec<(NodeId, Vec<NodeId>)>,
    work: usize,
}

/// What is known of a claim over a box of its inputs.
#[derive(Clone, Debug, PartialEq)]
pub enum Judgement {
    Holds,
    /// It fails, for all inputs, at each point of this box. One of those is in the domains.
    Fails(Vec<Interval>),
    Unknown,
}

impl PartialEq for Forall {
    fn eq(&self, other: &Forall) -> bool {
        (&self.binders, self.body) == (&other.binders, other.body)
            && self.dag.nodes().eq(other.dag.nodes())
    }
}

impl Eq for Forall {}

impl Hash for Forall {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (
            &self.binders,
            self.body,
            self.dag.size(),
            self.dag.node(self.body),
        )
            .hash(state);
    }
}

impl Forall {
    /// How deep such claims may lie within each other. The work multiplies at each level.
    pub const DEEPEST: usize = 2;

    pub fn new(dag: Dag, binders: Vec<Binder>, body: NodeId) -> Forall {
        Forall {
            dag,
            binders,
            body,
            plan: OnceLock::new(),
            latest: Mutex::default(),
        }
    }

    pub fn depth(&self) -> usize {
        let inner = |node: &Node| {
            if let Node::Forall(inner, _) = node {
                inner.depth()
            } else {
                0
            }
        };
        1 + self.dag.nodes().map(inner).max().unwrap_or(0)
    }

    /// The enclosures of the two bounds of a bound variable.
    pub fn ends(&self, place: usize) -> [Interval; 2] {
        self.binders[place]
            .bounds
            .map(|bound| self.dag.image(bound).range)
    }

    /// 1 where it holds and 0 where it does not.
    pub fn image(&self, inputs: &[Interval]) -> Interval {
        if let Ok(Some((known, image))) = self.latest.try_lock().as_deref()
            && known == inputs
        {
            return *image;
        }
        // Compiled code calls this.
        let Some(judgement) = fenced(|| self.judge(inputs)) else {
            return truth_range(None);
        };
        let image = truth_range(match judgement {
            Judgement::Holds => Some(true),
            Judgement::Fails(_) => Some(false),
            Judgement::Unknown => None,
        });
        if let Ok(mut latest) = self.latest.try_lock() {
            *latest = Some((inputs.to_vec(), image));
        }
        image
    }

    pub fn judge(&self, inputs: &[Interval]) -> Judgement {
        let plan = self.plan.get_or_init(|| Plan::new(self));
        let ends: Vec<[Interval; 2]> = (0..self.binders.len())
            .map(|place| self.ends(place))
            .collect();
        let images: Vec<Image> = (0..plan.dag.size() as u32)
            .map(|id| plan.dag.image(NodeId(id)))
            .collect();
        let whole: Vec<Interval> = ends.iter().map(|[low, high]| low.hull(*high)).collect();
        let mut judge = Judge {
            forall: self,
            plan,
            inputs,
            ends,
            at_point: images.clone(),
            images,
            open_points: 0,
            work: 0,
            signs: Vec::new(),
        };
        if !plan.nonzero.is_empty() {
            plan.evaluate(&plan.values, [&whole, inputs], &mut judge.images);
            let continuous = plan
                .nonzero
                .iter()
                .filter(|id| judge.images[id.index()].continuous);
            judge.signs = continuous.map(|&id| (id, [false; 2])).collect();
        }
        let (mut open, mut is_proved) = (VecDeque::from([whole.clone()]), true);
        while let Some(mut sides) = open.pop_front() {
            match judge.on_box(&sides) {
                Judgement::Holds => continue,
                Judgement::Unknown
                    if judge.open_points <= MOST_OPEN_POINTS && judge.work < MOST_WORK => {}
                last => return last,
            }
            let share = |place: usize| sides[place].width() / whole[place].width();
            let cuttable =
                (0..sides.len()).filter(|&place| self.halves(place, sides[place]).is_some());
            let Some(place) = cuttable.max_by(|&a, &b| share(a).total_cmp(&share(b))) else {
                is_proved = false;
                continue;
            };
            for half in self.halves(place, sides[place]).into_iter().flatten() {
                sides[place] = half;
                open.push_back(sides.clone());
            }
        }
        if is_proved {
            Judgement::Holds
        } else {
            Judgement::Unknown
        }
    }

    fn halves(&self, place: usize, side: Interval) -> Option<[Interval; 2]> {
        let (middle, kind) = (side.mid(), self.binders[place].kind);
        let resume = if kind == Kind::Real {
            middle
        } else {
            middle.next_up()
        };
        let halves = [
            Interval::new(side.lo(), middle),
            Interval::new(resume, side.hi()),
        ]
        .map(|half| kind.snap(half));
        halves
            .iter()
            .all(|&half| half != side && !half.is_empty())
            .then_some(halves)
    }
}

impl Plan {
    fn new(forall: &Forall) -> Plan {
        let (mut dag, mut room) = (forall.dag.clone(), DERIVATIVE_ROOM);
        let mut values = dag.reachable([forall.body]);
        values.retain(|&id| !dag.is_ground(id));
        let mut relations = Vec::new();
        for &id in &values {
            if let Node::Truth(constraint) = *dag.node(id) {
                let slope =
                    |place| dag.derivative_within(constraint.expression, VarId(place), &mut room);
                let slopes: Option<Vec<NodeId>> =
                    (0..forall.binders.len() as u32).map(slope).collect();
                relations.extend(slopes.map(|slopes| (constraint.expression, slopes)));
            }
        }
        let mut slopes = dag.reachable(
            relations
                .iter()
                .flat_map(|relation| relation.1.iter().copied()),
        );
        slopes.retain(|id| !dag.is_ground(*id) && values.binary_search(id).is_err());
        let work = |&id: &NodeId| match dag.node(id) {
            Node::Forall(..) => INNER_CLAIM_WORK,
            node => 1 + node.arity(),
        };
        let (mut required, mut nonzero) = (FxHashSet::from_iter([forall.body]), Vec::new());
        if forall
            .binders
            .iter()
            .all(|binder| binder.kind == Kind::Real)
        {
            for id in values.iter().rev() {
                match *dag.node(*id) {
                    _ if !required.contains(id) => {}
                    Node::Min(a, b) => required.extend([a, b]),
                    Node::Truth(Constraint {
                        expression,
                        relation: Relation::Unequal,
                    }) => nonzero.push(expression),
                    _ => {}
                }
            }
        }
        Plan {
            nonzero,
            work: values.iter().map(work).sum(),
            dag,
            values,
            slopes,
            relations,
        }
    }

    fn evaluate(&self, nodes: &[NodeId], [bound, inputs]: [&[Interval]; 2], images: &mut [Image]) {
        let side = |at: VarId| {
            *bound
                .get(at.index())
                .unwrap_or_else(|| &inputs[at.index() - bound.len()])
        };
        for &id in nodes {
            images[id.index()] = self.dag.node(id).image(|child| images[child.index()], side);
        }
    }
}

struct Judge<'a> {
    forall: &'a Forall,
    plan: &'a Plan,
    inputs: &'a [Interval],
    ends: Vec<[Interval; 2]>,
    /// Those of the nodes over the present box, and at the last point of it.
    images: Vec<Image>,
    at_point: Vec<Image>,
    /// How many points have left the claim undecided.
    open_points: usize,
    /// For each continuous expression that must not be zero, whether it has been negative and positive.
    signs: Vec<(NodeId, [bool; 2])>,
    work: usize,
}

impl Judge<'_> {
    fn charge(&mut self) {
        poll(30 * self.plan.work);
        self.work += self.plan.work;
    }

    /// Evaluates at a point, and fails with it if the claim does. At an end that no double equals, the
    /// point is widened to hold that end.
    fn try_point(&mut self, point: &[f64]) -> Result<(), Judgement> {
        let widened = |(&value, [low, high]): (&f64, &[Interval; 2])| match Interval::point(value) {
            side if value < low.hi() => side.hull(*low),
            side if value > high.lo() => side.hull(*high),
            side => side,
        };
        let sides: Vec<Interval> = point.iter().zip(&self.ends).map(widened).collect();
        self.charge();
        self.plan
            .evaluate(&self.plan.values, [&sides, self.inputs], &mut self.at_point);
        for (id, [negative, positive]) in &mut self.signs {
            let range = self.at_point[id.index()].range;
            *negative |= range.hi() < 0.0;
            *positive |= range.lo() > 0.0;
            if *negative && *positive {
                return Err(Judgement::Fails(sides));
            }
        }
        match self.at_point[self.forall.body.index()].range {
            truth if truth == Interval::ZERO => return Err(Judgement::Fails(sides)),
            truth => self.open_points += usize::from(truth != Interval::ONE),
        }
        Ok(())
    }

    fn on_box(&mut self, sides: &[Interval]) -> Judgement {
        self.charge();
        self.plan
            .evaluate(&self.plan.values, [sides, self.inputs], &mut self.images);
        if !self.holds()
            && let Err(failure) = self.sharpen(sides)
        {
            return failure;
        }
        if self.holds() {
            Judgement::Holds
        } else {
            Judgement::Unknown
        }
    }

    fn holds(&self) -> bool {
        self.images[self.forall.body.index()].range == Interval::ONE
    }

    /// Tries the middle and the worst corners, and narrows the relations and the logic above them.
    fn sharpen(&mut self, sides: &[Interval]) -> Result<(), Judgement> {
        let (plan, binders) = (self.plan, &self.forall.binders);
        let middle = |(side, binder): (&Interval, &Binder)| {
            binder.kind.snap(Interval::new(side.mid(), side.hi())).lo()
        };
        let centre: Vec<f64> = sides.iter().zip(binders).map(middle).collect();
        self.try_point(&centre)?;
        let mut tried = centre.clone();
        plan.evaluate(&plan.slopes, [sides, self.inputs], &mut self.images);
        for (expression, slopes) in &plan.relations {
            let is_smooth = self.images[expression.index()].continuous
                && slopes.iter().all(|id| self.images[id.index()].defined);
            if !is_smooth || !self.images[expression.index()].range.contains(0.0) {
                continue;
            }
            for (sign, beyond) in [(1.0, Interval::NONPOSITIVE), (-1.0, Interval::NONNEGATIVE)] {
                let (mut corner, mut rest) = (centre.clone(), Interval::ZERO);
                for (place, slope) in slopes.iter().enumerate() {
                    match self.images[slope.index()].range.scale(sign) {
                        slope if slope.lo() >= 0.0 => corner[place] = sides[place].hi(),
                        slope if slope.hi() <= 0.0 => corner[place] = sides[place].lo(),
                        slope => {
                            rest +=
                                slope.scale(sign) * (sides[place] - Interval::point(centre[place]))
                        }
                    }
                }
                if corner != tried {
                    self.try_point(&corner)?;
                    tried = corner;
                }
                let range = &mut self.images[expression.index()].range;
                *range = range
                    .meet((self.at_point[expression.index()].range + rest + beyond).or_entire());
            }
        }
        for &id in &plan.values {
            if let node @ (Node::Truth(_) | Node::Min(..) | Node::Max(..) | Node::Sum { .. }) =
                plan.dag.node(id)
            {
                let again = node.image(|child| self.images[child.index()], |_| Interval::ENTIRE);
                self.images[id.index()].range = self.images[id.index()].range.meet(again.range);
            }
        }
        Ok(())
    }
}

impl Dag {
    /// 1 where the claim holds. Its inputs are defined everywhere.
    pub fn forall(&mut self, forall: Arc<Forall>, inputs: Box<[NodeId]>) -> NodeId {
        let id = self.intern(Node::Forall(forall, inputs));
        match self.image(id).range {
            truth if truth.is_point() => self.integer(truth.lo() as i64),
            _ => id,
        }
    }
}
