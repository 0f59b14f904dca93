//! A problem's real nodes and floating-point steps, with the range of each, and FP2B over them.
//!
//! All computations are merged into one program, so that constraints share their common steps.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::interval::Rational;
use crate::interval::{Empty, Interval, reverse};
use crate::ir::float::{Feed, FloatBuilder, FloatProgram, Output, Span};
use crate::ir::float::{Order, Source};
use crate::ir::{Image, Kind, Node, NodeId, Problem};

/// Sweeps in one round of FP2B. Constraints that feed each other need more than one.
const SWEEPS: usize = 2;

#[derive(Clone, Debug)]
pub struct Entry {
    pub node: Node,
    /// The node is defined at every solution, which one that only a truth value uses need not be.
    pub is_required: bool,
    /// A sum's constant, and its terms as coefficients and places.
    pub linear: Option<(Interval, Vec<(Interval, usize)>)>,
    /// The step whose value this is: that of a required computation, or of a variable equal to one.
    pub step: Option<usize>,
    /// The step that a required `nonfinite` asks about.
    tested: Option<usize>,
    /// What the constraints on the node allow.
    target: Interval,
    /// Whether one of them is strict, or an inequation.
    excludes_zero: bool,
}

#[derive(Clone, Debug)]
pub struct Network {
    /// Children come first.
    pub entries: Vec<Entry>,
    places: FxHashMap<NodeId, usize>,
    pub program: FloatProgram,
    /// The entry that each input of the program reads.
    pub inputs: Vec<usize>,
    kinds: Vec<Kind>,
    pub ranges: Enclosures,
    is_defined: Vec<bool>,
}

#[derive(Clone, Debug, Default)]
pub struct Enclosures {
    /// Each entry's values at the solutions where it is defined.
    pub entries: Vec<Interval>,
    pub spans: Vec<Span>,
}

impl Enclosures {
    pub fn hull(mut self, other: Enclosures) -> Enclosures {
        self.entries
            .iter_mut()
            .zip(other.entries)
            .for_each(|(own, other)| *own = own.hull(other));
        self.spans
            .iter_mut()
            .zip(other.spans)
            .for_each(|(own, other)| *own = own.hull(other));
        self
    }
}

impl Network {
    /// `None` if no constraint needs a computation.
    pub fn new(problem: &Problem) -> Option<Network> {
        let dag = &problem.dag;
        let ids = dag.reachable(
            problem
                .constraints
                .iter()
                .map(|constraint| constraint.expression),
        );
        if !ids
            .iter()
            .any(|&id| matches!(dag.node(id), Node::Float(..)))
        {
            return None;
        }
        let places: FxHashMap<NodeId, usize> = ids.iter().copied().zip(0..).collect();
        let entry = |&id: &NodeId| {
            let node = dag.node(id).clone();
            let linear = match &node {
                Node::Sum { constant, terms } => Some((
                    Interval::from_rational(constant),
                    terms
                        .iter()
                        .map(|term| {
                            (
                                Interval::from_rational(&term.coefficient),
                                places[&term.node],
                            )
                        })
                        .collect(),
                )),
                _ => None,
            };
            Entry {
                node,
                is_required: false,
                linear,
                step: None,
                tested: None,
                target: Interval::ENTIRE,
                excludes_zero: false,
            }
        };
        let mut entries: Vec<Entry> = ids.iter().map(entry).collect();
        for constraint in &problem.constraints {
            let entry = &mut entries[places[&constraint.expression]];
            entry.is_required = true;
            entry.target = entry.target.meet(constraint.relation.target());
            entry.excludes_zero |= !constraint.relation.holds(&Rational::ZERO);
        }
        for (place, &id) in ids.iter().enumerate().rev() {
            if entries[place].is_required && !matches!(dag.node(id), Node::Truth(_)) {
                dag.node(id)
                    .for_each_child(|child| entries[places[&child]].is_required = true);
            }
        }
        let (program, inputs) = merge(&mut entries, &places)?;
        Some(Network {
            entries,
            places,
            program,
            inputs,
            kinds: problem
                .variables
                .iter()
                .map(|variable| variable.kind)
                .collect(),
            ranges: Enclosures::default(),
            is_defined: vec![false; ids.len()],
        })
    }

    /// A program alone, whose inputs are all free.
    pub fn of_program(program: FloatProgram) -> Network {
        Network {
            entries: Vec::new(),
            places: FxHashMap::default(),
            program,
            inputs: Vec::new(),
            kinds: Vec::new(),
            ranges: Enclosures::default(),
            is_defined: Vec::new(),
        }
    }

    /// Narrows by the order of the steps, after a sweep. Constraints that compare two of them give it, and get it.
    pub fn apply_order(&mut self) -> Result<(), Empty> {
        let mut steps: Vec<Option<usize>> = self.entries.iter().map(|entry| entry.step).collect();
        for (place, step) in self.program.steps().iter().enumerate() {
            if let Source::Input {
                index,
                is_exact: true,
                ..
            } = step.source
            {
                steps[self.inputs[index]].get_or_insert(place);
            }
        }
        let difference = |(place, entry): (usize, &Entry)| {
            let [a, b] = as_difference(&entry.node)
                .filter(|_| entry.is_required)?
                .map(|id| steps[self.places[&id]]);
            Some((place, a?, b?))
        };
        let differences: Vec<_> = self
            .entries
            .iter()
            .enumerate()
            .filter_map(difference)
            .collect();
        let mut given = Vec::new();
        for &(place, a, b) in &differences {
            given.extend((self.ranges.entries[place].hi() <= 0.0).then_some((a, b)));
            given.extend((self.ranges.entries[place].lo() >= 0.0).then_some((b, a)));
        }
        let mut order = Order::new(&self.program, &self.ranges.spans, &given);
        for (place, a, b) in differences {
            let range = &mut self.ranges.entries[place];
            range.narrow(order.difference(a, b))?;
            Empty::unless(!(self.entries[place].excludes_zero && *range == Interval::ZERO))?;
        }
        self.ranges.spans = order.narrowed()?;
        Ok(())
    }

    pub fn size(&self) -> usize {
        self.entries.len() + self.program.steps().len()
    }

    pub fn place(&self, id: NodeId) -> usize {
        self.places[&id]
    }

    /// Forgets all but this box.
    pub fn start(&mut self, sides: &[Interval]) {
        self.ranges.spans.clear();
        self.ranges.entries.clear();
        self.ranges
            .entries
            .extend(self.entries.iter().map(|entry| match entry.node {
                Node::Variable(variable) => sides[variable.index()].meet(entry.target),
                _ => entry.target,
            }));
    }

    /// Gives the variables' ranges to the box.
    pub fn finish(&self, sides: &mut [Interval]) {
        for (entry, range) in self.entries.iter().zip(&self.ranges.entries) {
            if let Node::Variable(variable) = entry.node {
                sides[variable.index()] = *range;
            }
        }
    }

    /// FP2B.
    pub fn sweep(&mut self) -> Result<(), Empty> {
        (0..SWEEPS).try_for_each(|_| self.sweep_once())?;
        self.forward()
    }

    pub fn sweep_once(&mut self) -> Result<(), Empty> {
        self.forward()?;
        self.project_sums()?;
        self.sweep_program()
    }

    /// The entries of all variables, and of those that the program reads and does not compute.
    pub fn variables(&self) -> (Vec<usize>, Vec<usize>) {
        let is_variable = |&place: &usize| matches!(self.entries[place].node, Node::Variable(_));
        let is_free = |place: &usize| is_variable(place) && self.entries[*place].step.is_none();
        (
            (0..self.entries.len()).filter(is_variable).collect(),
            self.inputs.iter().copied().filter(is_free).collect(),
        )
    }

    fn forward(&mut self) -> Result<(), Empty> {
        for (place, entry) in self.entries.iter().enumerate() {
            let known = self.ranges.entries[place];
            let (range, is_defined) = match (&entry.node, &entry.linear) {
                (Node::Variable(variable), _) => (self.kinds[variable.index()].snap(known), true),
                (_, Some((constant, terms))) if entry.is_required => (
                    terms.iter().fold(*constant, |sum, &(factor, term)| {
                        sum + factor * self.ranges.entries[term]
                    }),
                    true,
                ),
                _ if entry.step.is_some() && !self.ranges.spans.is_empty() => (known, true),
                (node, _) => {
                    let child = |id| {
                        let place = self.places[&id];
                        Image {
                            range: self.ranges.entries[place],
                            defined: self.is_defined[place],
                            continuous: false,
                        }
                    };
                    let image = node.image(child, |_| Interval::ENTIRE);
                    (image.range, image.defined)
                }
            };
            self.ranges.entries[place] = known.meet(range);
            self.is_defined[place] = is_defined || entry.is_required;
            if entry.is_required && self.ranges.entries[place].is_empty() {
                return Err(Empty);
            }
        }
        Ok(())
    }

    /// Carries the constraints' targets down through sums, which is how they reach computations.
    fn project_sums(&mut self) -> Result<(), Empty> {
        let mut rests = Vec::new();
        for (place, entry) in self.entries.iter().enumerate().rev() {
            let Some((constant, terms)) = entry.linear.as_ref().filter(|_| entry.is_required)
            else {
                continue;
            };
            let mut rest = self.ranges.entries[place] - *constant;
            for &(factor, term) in terms {
                rests.push(rest);
                rest -= factor * self.ranges.entries[term];
            }
            let mut later = Interval::ZERO;
            for (&(factor, term), rest) in terms.iter().zip(rests.drain(..)).rev() {
                self.ranges.entries[term] =
                    reverse::mul(rest - later, factor, self.ranges.entries[term]);
                later += factor * self.ranges.entries[term];
            }
            if later.is_empty() {
                return Err(Empty);
            }
        }
        Ok(())
    }

    fn sweep_program(&mut self) -> Result<(), Empty> {
        let mut inputs: Vec<Interval> = self
            .inputs
            .iter()
            .map(|&place| self.ranges.entries[place])
            .collect();
        self.ranges
            .spans
            .resize(self.program.steps().len(), Span::ALL);
        let results = || {
            self.entries
                .iter()
                .enumerate()
                .filter_map(|(place, entry)| Some((place, entry.step?)))
        };
        for (place, step) in results() {
            let grid = self.program.steps()[step].rounding.grid;
            self.ranges.spans[step] =
                self.ranges.spans[step].meet(Span::within(self.ranges.entries[place], grid));
        }
        let mut narrowed = self.program.forward_within(&inputs, &mut self.ranges.spans);
        if !self
            .program
            .backward(&mut inputs, &mut self.ranges.spans, &mut narrowed)
        {
            return Err(Empty);
        }
        for (&place, input) in self.inputs.iter().zip(inputs) {
            self.ranges.entries[place] = input;
        }
        for (place, step) in results() {
            self.ranges.entries[place] =
                self.ranges.entries[place].meet(self.ranges.spans[step].finite());
        }
        for (range, entry) in self.ranges.entries.iter_mut().zip(&self.entries) {
            *range = entry.tested.map_or(*range, |step| {
                range.meet(self.ranges.spans[step].nonfinite())
            });
        }
        Ok(())
    }
}

/// The two nodes of a positive multiple of their difference.
fn as_difference(node: &Node) -> Option<[NodeId; 2]> {
    let Node::Sum { constant, terms } = node else {
        return None;
    };
    let [a, b] = &terms[..] else { return None };
    let is_difference =
        constant.is_zero() && !a.coefficient.is_zero() && a.coefficient == -&b.coefficient;
    is_difference.then(|| {
        if a.coefficient > Rational::ZERO {
            [a.node, b.node]
        } else {
            [b.node, a.node]
        }
    })
}

/// The program of all required computations, and the entries that its inputs read. Where a variable
/// names an earlier result, its readers take that step, so that one sweep runs along a whole chain.
fn merge(
    entries: &mut [Entry],
    places: &FxHashMap<NodeId, usize>,
) -> Option<(FloatProgram, Vec<usize>)> {
    let mut names = FxHashMap::default();
    for entry in entries
        .iter()
        .filter(|entry| entry.target == Interval::ZERO)
    {
        if let Some([a, b]) = as_difference(&entry.node) {
            let (a, b) = (places[&a], places[&b]);
            names.extend(
                [(a, b), (b, a)]
                    .into_iter()
                    .filter(|&(_, name)| matches!(entries[name].node, Node::Variable(_))),
            );
        }
    }
    let (mut builder, mut inputs) = (FloatBuilder::default(), IndexSet::new());
    for place in 0..entries.len() {
        let Node::Float(program, children) = &entries[place].node else {
            continue;
        };
        if !entries[place].is_required || program.output() == Output::RoundOff {
            continue;
        }
        let last = builder.append(program, |index| {
            let child = places[&children[index]];
            entries[child]
                .step
                .map_or_else(|| Feed::Input(inputs.insert_full(child).0), Feed::Step)
        });
        if program.output() == Output::Nonfinite {
            entries[place].tested = Some(last);
            continue;
        }
        for place in [place].into_iter().chain(names.get(&place).copied()) {
            entries[place].step.get_or_insert(last);
        }
    }
    Some((builder.merged()?, inputs.into_iter().collect()))
}
