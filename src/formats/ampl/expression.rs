//! Expressions, which come with each operator before its operands. Nothing here recurses.

use super::branches;
use super::operators::{self, Operator};
use super::words::{Parsed, Words};
use crate::formats::unrolled::{MAX_COUNT, MAX_NESTING, MAX_SIZE};
use crate::interval::Rational;
use crate::ir::{Dag, NodeId, Relation};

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
    /// Which operand may make it undefined.
    partial: Option<usize>,
    /// The truth of reaching it, if it lies in a branch.
    path: Option<NodeId>,
}

impl Open {
    /// The truth of reaching its next operand.
    fn path_inside(&self, dag: &mut Dag, operands: &Terms) -> Option<NodeId> {
        let is_taken = match (self.operator, self.missing) {
            (Operator::Conditional, 2) => operands[self.first].1,
            (Operator::Conditional, 1) => dag.not(operands[self.first].1),
            _ => return self.path,
        };
        Some(self.path.map_or(is_taken, |path| dag.min(path, is_taken)))
    }
}

#[derive(Default)]
pub struct Expressions {
    /// The node of each variable, and then of each defined one that has been read.
    pub variables: Vec<Option<NodeId>>,
    /// How deep each node of the DAG is.
    depths: Vec<u32>,
    size: usize,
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
            let path = open.last().and_then(|top| top.path_inside(dag, &operands));
            let leaf = match words.letter("an expression")? {
                'v' => {
                    let variable = self.variable(words)?;
                    path.map_or(variable, |path| branches::guard_whole(dag, path, variable))
                }
                'o' => {
                    open.push(operator(words, operands.len(), is_negated, path)?);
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
                    let node = self.build(words, dag, done, own)?;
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
        let mut x: Vec<NodeId> = operands.iter().map(|operand| operand.1).collect();
        if let Some((path, place)) = open.path.zip(open.partial) {
            x[place] = match open.operator {
                Operator::Apply(function) => branches::argument(dag, path, function, x[0]),
                // A power, which is defined for every base if its exponent is a natural number.
                _ if place == 0
                    && dag
                        .as_constant(x[1])
                        .is_some_and(|n| n.is_int() && *n >= Rational::ZERO) =>
                {
                    x[0]
                }
                _ if place == 1 && dag.image(x[1]).range.mig() > 0.0 => x[1],
                _ => branches::positive(dag, path, x[place]),
            };
        }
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
            Operator::Conditional => dag.blend(x[0], x[1], x[2]),
            Operator::Other(build) => build(dag, &x),
        })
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
fn operator(
    words: &mut Words,
    first: usize,
    is_negated: bool,
    path: Option<NodeId>,
) -> Parsed<Open> {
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
        partial: if let Operator::Apply(_) = operator {
            Some(0)
        } else {
            operators::partial_operand(code)
        },
        path,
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
