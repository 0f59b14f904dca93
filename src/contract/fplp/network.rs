//! A problem's real nodes and floating-point steps, with the range of each, and FP2B over them.
//!
//! All computations are merged into one program, so that constraints share their common steps.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::interval::{Interval, reverse};
use crate::ir::float::{FloatBuilder, FloatProgram, Output, Span};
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
    /// The step whose value a required computation is.
    pub step: Option<usize>,
    /// The step that a required `nonfinite` asks about.
    tested: Option<usize>,
    /// What the constraints on the node allow.
    target: Interval,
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
    /// Each entry's values at the solutions where it is defined.
    pub ranges: Vec<Interval>,
    pub spans: Vec<Span>,
    is_defined: Vec<bool>,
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
            }
        };
        let mut entries: Vec<Entry> = ids.iter().map(entry).collect();
        for constraint in &problem.constraints {
            let entry = &mut entries[places[&constraint.expression]];
            entry.is_required = true;
            entry.target = entry.target.meet(constraint.relation.target());
        }
        let (mut builder, mut inputs) = (FloatBuilder::default(), IndexSet::new());
        for (place, &id) in ids.iter().enumerate().rev() {
            let node = dag.node(id);
            if !entries[place].is_required || matches!(node, Node::Truth(_)) {
                continue;
            }
            node.for_each_child(|child| entries[places[&child]].is_required = true);
            if let Node::Float(program, children) = node
                && program.output() != Output::RoundOff
            {
                let last = builder.append(program, |index| {
                    inputs.insert_full(places[&children[index]]).0
                });
                let entry = &mut entries[place];
                let is_value = program.output() == Output::Value;
                *(if is_value {
                    &mut entry.step
                } else {
                    &mut entry.tested
                }) = Some(last);
            }
        }
        Some(Network {
            entries,
            places,
            program: builder.merged()?,
            inputs: inputs.into_iter().collect(),
            kinds: problem
                .variables
                .iter()
                .map(|variable| variable.kind)
                .collect(),
            ranges: Vec::new(),
            spans: Vec::new(),
            is_defined: vec![false; ids.len()],
        })
    }

    pub fn size(&self) -> usize {
        self.entries.len() + self.program.steps().len()
    }

    pub fn place(&self, id: NodeId) -> usize {
        self.places[&id]
    }

    /// Forgets all but this box.
    pub fn start(&mut self, sides: &[Interval]) {
        self.spans.clear();
        self.ranges.clear();
        self.ranges
            .extend(self.entries.iter().map(|entry| match entry.node {
                Node::Variable(variable) => sides[variable.index()].meet(entry.target),
                _ => entry.target,
            }));
    }

    /// Gives the variables' ranges to the box.
    pub fn finish(&self, sides: &mut [Interval]) {
        for (entry, range) in self.entries.iter().zip(&self.ranges) {
            if let Node::Variable(variable) = entry.node {
                sides[variable.index()] = *range;
            }
        }
    }

    /// FP2B. False proves that there is no solution.
    pub fn sweep(&mut self) -> bool {
        (0..SWEEPS).all(|_| self.forward() && self.project_sums() && self.sweep_program())
            && self.forward()
    }

    fn forward(&mut self) -> bool {
        for (place, entry) in self.entries.iter().enumerate() {
            let known = self.ranges[place];
            let (range, is_defined) = match (&entry.node, &entry.linear) {
                (Node::Variable(variable), _) => (self.kinds[variable.index()].snap(known), true),
                (_, Some((constant, terms))) if entry.is_required => (
                    terms.iter().fold(*constant, |sum, &(factor, term)| {
                        sum + factor * self.ranges[term]
                    }),
                    true,
                ),
                _ if entry.step.is_some() && !self.spans.is_empty() => (known, true),
                (node, _) => {
                    let child = |id| {
                        let place = self.places[&id];
                        Image {
                            range: self.ranges[place],
                            defined: self.is_defined[place],
                            continuous: false,
                        }
                    };
                    let image = node.image(child, |_| Interval::ENTIRE);
                    (image.range, image.defined)
                }
            };
            self.ranges[place] = known.meet(range);
            self.is_defined[place] = is_defined || entry.is_required;
            if entry.is_required && self.ranges[place].is_empty() {
                return false;
            }
        }
        true
    }

    /// Carries the constraints' targets down through sums, which is how they reach computations.
    fn project_sums(&mut self) -> bool {
        let mut rests = Vec::new();
        for (place, entry) in self.entries.iter().enumerate().rev() {
            let Some((constant, terms)) = entry.linear.as_ref().filter(|_| entry.is_required)
            else {
                continue;
            };
            let mut rest = self.ranges[place] - *constant;
            for &(factor, term) in terms {
                rests.push(rest);
                rest -= factor * self.ranges[term];
            }
            let mut later = Interval::ZERO;
            for (&(factor, term), rest) in terms.iter().zip(rests.drain(..)).rev() {
                self.ranges[term] = reverse::mul(rest - later, factor, self.ranges[term]);
                later += factor * self.ranges[term];
            }
            if later.is_empty() {
                return false;
            }
        }
        true
    }

    fn sweep_program(&mut self) -> bool {
        let mut inputs: Vec<Interval> = self
            .inputs
            .iter()
            .map(|&place| self.ranges[place])
            .collect();
        self.program.forward(&inputs, &mut self.spans);
        let results = || {
            self.entries
                .iter()
                .enumerate()
                .filter_map(|(place, entry)| Some((place, entry.step?)))
        };
        for (place, step) in results() {
            let grid = self.program.steps()[step].rounding.grid;
            self.spans[step] = self.spans[step].meet(Span::within(self.ranges[place], grid));
        }
        let mut narrowed = vec![true; self.spans.len()];
        if !self
            .program
            .backward(&mut inputs, &mut self.spans, &mut narrowed)
        {
            return false;
        }
        for (&place, input) in self.inputs.iter().zip(inputs) {
            self.ranges[place] = input;
        }
        for (place, step) in results() {
            self.ranges[place] = self.ranges[place].meet(self.spans[step].finite());
        }
        for (range, entry) in self.ranges.iter_mut().zip(&self.entries) {
            *range = entry
                .tested
                .map_or(*range, |step| range.meet(self.spans[step].nonfinite()));
        }
        true
    }
}
