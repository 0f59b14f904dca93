//! Expressions, which come with each operator before its operands. Nothing here recurses.

use super::operators::{self, Operator};
use super::words::{Parsed, Words};
use crate::formats::unrolled::{MAX_COUNT, MAX_NESTING, MAX_SIZE};
use crate::interval::{Function, Rational};
use crate::ir::{Dag, Node, NodeId, Relation};
use rustc_hash::FxHashSet;

/// A linear combination. It becomes a node only when it must, since a sum built link by link takes
/// quadratic time.
pub type Terms = Vec<(Rational, NodeId)>;

/// An operator that waits for operands.
struct Open {
    operator: Operator,
    missing: usize,
    /// Where its operands start on their stack.
    first: usize,
    /// Whether its value is subtracted from the sum that holds it.
    is_negated: bool,
    pieces: Vec<Rational>,
    /// How many of its first operands are truth values.
    logical: usize,
}

#[derive(Default)]
pub struct Expressions {
    /// The node of each variable, and then of each defined one that has been read.
    pub variables: Vec<Option<NodeId>>,
    /// How deep each node of the DAG is.
    depths: Vec<u32>,
    size: usize,
    /// The partial operations that are already harmless outside their branch.
    guarded: FxHashSet<NodeId>,
}

impl Expressions {
    pub fn variable(&self, words: &mut Words) -> Parsed<NodeId> {
        let place = words.index("a variable's number", self.variables.len())?;
        self.variables[place].ok_or_else(|| {
            words.fault(format!("the variable {place} is used before it is defined"))
        })
    }

    pub fn read(&mut self, words: &mut Words, dag: &mut Dag) -> Parsed<Terms> {
        let (mut open, mut operands): (Vec<Open>, Terms) = Default::default();
        loop {
            // A sum leaves its terms on the stack, each with the sign that it has in the outermost sum.
            let is_negated = open.last().is_some_and(|top| match top.operator {
                Operator::Sum { negates_last } => {
                    top.is_negated != (negates_last && top.missing == 1)
                }
                _ => false,
            });
            let leaf = match words.letter("an expression")? {
                'v' => self.variable(words)?,
                'o' => {
                    open.push(operator(words, operands.len(), is_negated)?);
                    self.grow(words, 1)?;
                    continue;
                }
                'f' | 'h' => {
                    return Err(words.fault("imported functions and strings are not supported"));
                }
                letter => dag.constant(constant(words, letter, "an expression")?),
            };
            operands.push((sign(is_negated), leaf));
            while let Some(top) = open.last_mut() {
                top.missing -= 1;
                if operands.len() - top.first <= top.logical
                    && let Some((_, operand)) = operands.last_mut()
                {
                    *operand = operators::as_truth(dag, *operand);
                }
                let Some(done) = open.pop_if(|top| top.missing == 0) else {
                    break;
                };
                let is_sum = |open: &Open| matches!(open.operator, Operator::Sum { .. });
                if !(is_sum(&done) && open.last().is_none_or(is_sum)) {
                    let (own, is_negated) = (operands.split_off(done.first), done.is_negated);
                    let node = match done.operator {
                        Operator::Conditional => {
                            let path = path_to(dag, &open, &operands);
                            self.conditional(dag, path, [0, 1, 2].map(|place| own[place].1))
                        }
                        _ => self.build(words, dag, done, own)?,
                    };
                    operands.push((sign(is_negated), node));
                    self.measure(words, dag)?;
                }
            }
            self.grow(words, 1)?;
            words.end_line()?;
            if open.is_empty() {
                return Ok(operands);
            }
        }
    }

    fn build(
        &mut self,
        words: &Words,
        dag: &mut Dag,
        open: Open,
        operands: Terms,
    ) -> Parsed<NodeId> {
        let x: Vec<NodeId> = operands.iter().map(|operand| operand.1).collect();
        Ok(match open.operator {
            Operator::Sum { .. } => dag.sum(operands),
            Operator::Apply(function) => dag.apply(function, x[0]),
            Operator::Compare {
                relation,
                is_swapped,
            } => operators::truth(
                dag,
                x[usize::from(is_swapped)],
                relation,
                x[usize::from(!is_swapped)],
            ),
            Operator::Different { is_negated } => {
                self.grow(words, x.len().saturating_mul(x.len()))?;
                let mut pairs = vec![dag.integer(1)];
                for (place, &a) in x.iter().enumerate() {
                    pairs.extend(
                        x[..place]
                            .iter()
                            .map(|&b| operators::truth(dag, b, Relation::Unequal, a)),
                    );
                }
                let all = operators::fold(dag, &pairs[usize::from(x.len() > 1)..], Dag::min);
                if is_negated { dag.not(all) } else { all }
            }
            Operator::Piecewise => operators::piecewise(dag, &open.pieces, x[0]),
            Operator::Conditional => unreachable!("it needs the operators around it"),
            Operator::Other(build) => build(dag, &x),
        })
    }

    /// `path` is the truth of reaching it.
    fn conditional(
        &mut self,
        dag: &mut Dag,
        path: Option<NodeId>,
        [test, a, b]: [NodeId; 3],
    ) -> NodeId {
        let [a, b] = [(test, a), (dag.not(test), b)].map(|(is_taken, branch)| {
            let is_taken = path.map_or(is_taken, |path| dag.min(path, is_taken));
            self.guard(dag, is_taken, branch)
        });
        dag.blend(test, a, b)
    }

    /// A branch that is the same where it is taken, and defined wherever it is not.
    fn guard(&mut self, dag: &mut Dag, is_taken: NodeId, branch: NodeId) -> NodeId {
        if dag.is_total(branch) {
            return branch;
        }
        let guard = |dag: &mut Dag, original: NodeId, id: NodeId| {
            let node = dag.node(id).clone();
            let (operand, harmless) = match node {
                _ if dag.is_total(id) || self.guarded.contains(&original) => return None,
                Node::Apply(function, a) if function.is_defined_on(dag.image(a).range) => {
                    return None;
                }
                Node::Apply(Function::Acosh, a) => (a, Rational::from(2)),
                Node::Quotient(_, a)
                | Node::Power(a, _)
                | Node::Atan2(_, a)
                | Node::Apply(_, a) => (a, Rational::ONE / Rational::from(2)),
                _ => return None,
            };
            let harmless = dag.constant(harmless);
            let safe = dag.blend(is_taken, operand, harmless);
            let guarded = dag.rebuild(&node, |child| if child == operand { safe } else { child });
            self.guarded.insert(guarded);
            Some(guarded)
        };
        dag.rewrite(&[branch], guard)[0]
    }

    /// Holds the nodes that are new in the DAG to the limits.
    pub fn measure(&mut self, words: &Words, dag: &Dag) -> Parsed<()> {
        for id in self.depths.len()..dag.size() {
            let (node, mut depth) = (dag.node(NodeId(id as u32)), 0);
            node.for_each_child(|child| depth = depth.max(self.depths[child.index()] + 1));
            if depth as usize > MAX_NESTING {
                return Err(words.fault(format!(
                    "expressions nest deeper than the limit of {MAX_NESTING}"
                )));
            }
            self.depths.push(depth);
            self.grow(words, node.arity())?;
        }
        Ok(())
    }

    pub fn grow(&mut self, words: &Words, by: usize) -> Parsed<()> {
        self.size = self.size.saturating_add(by);
        match self.size > MAX_SIZE {
            true => Err(words.fault(format!(
                "the problem has more than the limit of {MAX_SIZE} operators and operands"
            ))),
            false => Ok(()),
        }
    }
}

/// The truth of being in all the branches that are being read, if there are any.
fn path_to(dag: &mut Dag, open: &[Open], operands: &Terms) -> Option<NodeId> {
    let mut path = None;
    for outer in open
        .iter()
        .filter(|outer| matches!(outer.operator, Operator::Conditional) && outer.missing < 3)
    {
        let test = operands[outer.first].1;
        let is_taken = if outer.missing == 2 {
            test
        } else {
            dag.not(test)
        };
        path = Some(path.map_or(is_taken, |path| dag.min(path, is_taken)));
    }
    path
}

fn constant(words: &mut Words, letter: char, wanted: &str) -> Parsed<Rational> {
    match letter {
        'n' => words.finite(),
        'l' => Ok(words.integer("a whole number")?.into()),
        's' => Ok(words.short("a whole number")?.into()),
        _ => Err(words.fault(format!("expected {wanted}, not {letter:?}"))),
    }
}

fn sign(is_negated: bool) -> Rational {
    if is_negated {
        Rational::NEG_ONE
    } else {
        Rational::ONE
    }
}

/// Reads all that comes before an operator's operands.
fn operator(words: &mut Words, first: usize, is_negated: bool) -> Parsed<Open> {
    let code = words.integer("an operator's number")?;
    let (operator, count) = operators::lookup(code).map_err(|cause| words.fault(cause))?;
    words.end_line()?;
    let mut open = Open {
        operator,
        missing: count.unwrap_or(0),
        first,
        is_negated,
        pieces: Vec::new(),
        logical: operators::logical_operands(code),
    };
    if count.is_none() {
        open.missing = words.index("a number of operands", MAX_COUNT + 1)?;
        if open.missing == 0 {
            return Err(words.fault("this operator needs an operand"));
        }
        words.end_line()?;
    }
    if let Operator::Piecewise = operator {
        for _ in 1..2 * std::mem::replace(&mut open.missing, 1) {
            const WANTED: &str = "a slope or a breakpoint";
            let letter = words.letter(WANTED)?;
            open.pieces.push(constant(words, letter, WANTED)?);
            words.end_line()?;
        }
        if !open.pieces.iter().skip(1).step_by(2).is_sorted() {
            return Err(
                words.fault("the breakpoints of this piecewise-linear term are out of order")
            );
        }
    }
    Ok(open)
}
