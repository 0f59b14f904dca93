//! From an expression of the DAG to a tape and its tables.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::call::{Operation, Test, Yield};
use super::odd_power;
use super::order::{Order, is_test_input};
use super::polynomial::Polynomial;
use super::tape::{Literal, Op, Operand, Role, Slot, Tape, ZERO};
use crate::interval::{Interval, Rational};
use crate::ir::{Constraint, Dag, Node, NodeId, Term, VarId};

/// The backward sweep recurses through inner slots, so a junction is put in at this depth.
const DEEPEST_PROJECTION: u32 = 24;
/// Finding the turning points of a higher polynomial is slow and ill-conditioned.
const HIGHEST_DEGREE: u32 = 12;
/// Completing a square about a vertex farther off would cancel too many digits.
const FARTHEST_VERTEX: f64 = 1e3;

pub struct Lowered {
    pub tape: Tape,
    pub variables: Vec<VarId>,
    pub constants: Vec<Literal>,
}

pub type IsWhole<'a> = &'a dyn Fn(VarId) -> bool;

struct Lowering<'a> {
    dag: &'a Dag,
    is_whole: IsWhole<'a>,
    gather: bool,
    tape: Tape,
    constants: Vec<Literal>,
    slots: FxHashMap<NodeId, Slot>,
    powers: FxHashMap<(Slot, u32), Slot>,
    order: Order<'a>,
}

/// The tape of `root`, with the roles that a backward sweep needs. With `gather`, the powers of one
/// operand in a sum become one operation, which prunes better but rounds more.
pub fn lower(dag: &Dag, root: NodeId, is_whole: IsWhole, gather: bool) -> Lowered {
    let (tape, inputs, constants) = lower_above(dag, root, is_whole, gather, |node| {
        matches!(node, Node::Variable(_))
    });
    let variables = inputs
        .into_iter()
        .filter_map(|input| dag.as_variable(input))
        .collect();
    Lowered {
        tape,
        variables,
        constants,
    }
}

/// The tape of `root` down to the nodes that count as inputs, those nodes, and the constants.
fn lower_above(
    dag: &Dag,
    root: NodeId,
    is_whole: IsWhole,
    gather: bool,
    is_input: fn(&Node) -> bool,
) -> (Tape, Vec<NodeId>, Vec<Literal>) {
    let order = Order::new(dag, root, is_input);
    let (inputs, inner): (Vec<NodeId>, Vec<NodeId>) = order
        .nodes()
        .into_iter()
        .partition(|&id| is_input(dag.node(id)));
    let mut lowering = Lowering {
        dag,
        is_whole,
        gather,
        order,
        tape: Tape::new(inputs.len() as u32, false),
        constants: vec![Literal(Interval::ENTIRE), Literal(Interval::ZERO)],
        slots: inputs.iter().copied().zip(0..).collect(),
        powers: FxHashMap::default(),
    };
    for id in inner {
        let slot = lowering.emit(id);
        lowering.slots.insert(id, slot);
    }
    let Lowering {
        mut tape,
        constants,
        slots,
        ..
    } = lowering;
    tape.root = slots[&root];
    tape.drop_unused();
    assign_roles(&mut tape);
    (tape, inputs, constants)
}

impl Lowering<'_> {
    fn constant(&mut self, value: Interval) -> u32 {
        self.constants.push(Literal(value));
        self.constants.len() as u32 - 1
    }

    fn constant_slot(&mut self, value: Interval) -> Slot {
        let constant = self.constant(value);
        self.tape.push(Op::Constant(constant))
    }

    fn emit(&mut self, id: NodeId) -> Slot {
        if let Some(value) = self.dag.fixed(id) {
            return self.constant_slot(value);
        }
        let (operation, inputs) = match self.dag.node(id) {
            Node::Constant(_) | Node::Pi | Node::Enclosure { .. } => {
                return self.constant_slot(Interval::ENTIRE);
            }
            Node::Variable(_) => return self.slots[&id],
            Node::Sum { constant, terms } => return self.sum(constant, terms),
            Node::Product(factors) => {
                let powers = factors
                    .iter()
                    .map(|factor| self.power(self.slots[&factor.node], factor.power));
                let powers: Vec<Slot> = powers.collect();
                return powers[1..]
                    .iter()
                    .fold(powers[0], |a, &b| self.tape.push(Op::Multiply(a, b)));
            }
            Node::Quotient(a, b) => {
                return self.tape.push(Op::Divide(self.slots[a], self.slots[b]));
            }
            Node::Truth(constraint) => return self.truth(*constraint),
            Node::Power(a, b) => (Operation::Power, vec![*a, *b]),
            Node::Apply(function, a) => (Operation::Apply(*function), vec![*a]),
            Node::Atan2(y, x) => (Operation::Atan2, vec![*y, *x]),
            Node::Min(a, b) => (Operation::Min, vec![*a, *b]),
            Node::Max(a, b) => (Operation::Max, vec![*a, *b]),
            Node::Forall(forall, inputs) => {
                (Operation::Forall(Arc::clone(forall)), inputs.to_vec())
            }
            Node::Float(program, inputs) => {
                (Operation::Float(Arc::clone(program)), inputs.to_vec())
            }
        };
        let inputs = inputs.iter().map(|input| self.slots[input]).collect();
        self.tape.push_call(operation, Yield::Value, inputs)
    }

    fn truth(
        &mut self,
        Constraint {
            expression,
            relation,
        }: Constraint,
    ) -> Slot {
        let (tape, inputs, constants) =
            lower_above(self.dag, expression, self.is_whole, false, is_test_input);
        let whole = self.dag.is_whole(expression, self.is_whole);
        let test = Test {
            tape,
            constants: constants.into(),
            relation,
            whole,
        };
        let inputs = inputs.iter().map(|input| self.slots[input]).collect();
        self.tape
            .push_call(Operation::Truth(Arc::new(test)), Yield::Value, inputs)
    }

    fn sum(&mut self, constant: &Rational, terms: &[Term]) -> Slot {
        let mut offset = Interval::from_rational(constant);
        let mut operands = Vec::with_capacity(terms.len());
        let mut terms = self.order.sorted(terms);
        if self.gather {
            self.gather_powers(&mut terms, &mut operands, &mut offset);
        }
        for term in terms {
            let coefficient = Interval::from_rational(&term.coefficient);
            match self.dag.fixed(term.node) {
                Some(value) => offset += coefficient * value,
                None => {
                    let slot = self.scale(self.slots[&term.node], coefficient.abs());
                    operands.push(Operand {
                        slot,
                        negated: coefficient.lo() < 0.0,
                    });
                }
            }
        }
        let constant = if offset == Interval::ZERO {
            ZERO
        } else {
            self.constant(offset)
        };
        self.tape.push_sum(constant, operands)
    }

    /// Moves the terms that are powers of one operand to `operands`, as a single operation.
    fn gather_powers(
        &mut self,
        terms: &mut Vec<&Term>,
        operands: &mut Vec<Operand>,
        offset: &mut Interval,
    ) {
        let dag = self.dag;
        let as_power = |term: &Term| match dag.factors(term.node)[..] {
            [factor]
                if factor.power <= HIGHEST_DEGREE
                    && !dag.is_ground(factor.node)
                    && !term.coefficient.is_zero() =>
            {
                Some(factor)
            }
            _ => None,
        };
        let mut by_base: BTreeMap<Slot, Vec<(usize, &Rational)>> = BTreeMap::new();
        for (term, factor) in terms
            .iter()
            .filter_map(|&term| Some((term, as_power(term)?)))
        {
            by_base
                .entry(self.slots[&factor.node])
                .or_default()
                .push((factor.power as usize, &term.coefficient));
        }
        by_base.retain(|&base, powers| {
            let operand = (powers.len() > 1)
                .then(|| self.polynomial(base, powers, offset))
                .flatten();
            operands.extend(operand);
            operand.is_some()
        });
        terms.retain(|term| {
            as_power(term).is_none_or(|factor| !by_base.contains_key(&self.slots[&factor.node]))
        });
    }

    fn polynomial(
        &mut self,
        base: Slot,
        powers: &[(usize, &Rational)],
        offset: &mut Interval,
    ) -> Option<Operand> {
        let degree = powers.iter().map(|(power, _)| *power).max()?;
        let mut coefficients = vec![Interval::ZERO; degree + 1];
        powers.iter().for_each(|(power, value)| {
            coefficients[degree - power] = Interval::from_rational(value)
        });
        if degree > 2 {
            let operation = Operation::Polynomial(Arc::new(Polynomial::new(&coefficients)?));
            return Some(Operand {
                slot: self.tape.push_call(operation, Yield::Value, [base].into()),
                negated: false,
            });
        }
        // Completing the square leaves one occurrence, with no call.
        let (leading, shift) = (
            coefficients[0],
            coefficients[1].scale(0.5) / coefficients[0],
        );
        if leading.contains(0.0) || shift.is_empty() || shift.mag() > FARTHEST_VERTEX {
            return None;
        }
        let constant = self.constant(shift);
        let shifted = self.tape.push_sum(
            constant,
            vec![Operand {
                slot: base,
                negated: false,
            }],
        );
        let square = self.tape.push(Op::Square(shifted));
        *offset -= leading * shift.sqr();
        Some(Operand {
            slot: self.scale(square, leading.abs()),
            negated: leading.lo() < 0.0,
        })
    }

    fn scale(&mut self, operand: Slot, size: Interval) -> Slot {
        if size == Interval::ONE {
            return operand;
        }
        let (reciprocal, exact) = (Interval::ONE / size, size.is_point());
        if !size.is_bounded() || !reciprocal.is_bounded() {
            let factor = self.constant_slot(size);
            return self.tape.push(Op::Multiply(factor, operand));
        }
        let constant = self.constant(size);
        if !exact {
            self.constant(reciprocal);
        }
        self.tape.push(Op::Scale {
            operand,
            constant,
            exact,
        })
    }

    fn power(&mut self, base: Slot, exponent: u32) -> Slot {
        if let Some(&slot) = self.powers.get(&(base, exponent)) {
            return slot;
        }
        let slot = match exponent {
            1 => return base,

            _ if exponent.is_multiple_of(2) => {
                let half = self.power(base, exponent / 2);
                self.tape.push(Op::Square(half))
            }
            ..=odd_power::HIGHEST_INLINE => self.tape.push(Op::OddPower(base, exponent)),
            _ => self
                .tape
                .push_call(Operation::OddPower(exponent), Yield::Value, [base].into()),
        };
        self.powers.insert((base, exponent), slot);
        slot
    }
}

fn assign_roles(tape: &mut Tape) {
    let mut parents = vec![0_u32; tape.first_spare() as usize];
    tape.ops
        .iter()
        .for_each(|op| op.for_each_operand(|slot| parents[slot as usize] += 1));
    let mut depths = vec![0_u32; parents.len()];
    tape.roles = vec![Role::Variable; parents.len()];
    for slot in (tape.inputs()..tape.first_spare()).rev() {
        let (op, mut depth) = (tape.op(slot), depths[slot as usize]);
        let constant = matches!(op, Op::Constant(_) | Op::Literal(_));
        // A partial operation narrows its operands even when its result is not narrowed.
        let partial = matches!(op, Op::Call(call) if !call.operation.is_total());
        let junction = partial || parents[slot as usize] > 1 || depth >= DEEPEST_PROJECTION;
        depth = if junction { 0 } else { depth + 1 };
        op.for_each_operand(|operand| depths[operand as usize] = depth);
        tape.roles[slot as usize] = if constant {
            Role::Constant
        } else if junction {
            let spare = tape.reserve(1);
            tape.junctions.push((slot, spare));
            Role::Junction(spare)
        } else {
            Role::Inner
        };
    }
}
