//! The operations that both back ends leave to Rust: elementary functions, logic and floats.

use std::sync::Arc;

use super::interpret::{self, Boxless};
use super::polynomial::Polynomial;
use super::tape::{Literal, Op, Slot, Tape};
use crate::interval::{Function, Interval, reverse};
use crate::ir::{FloatProgram, Forall, Image, Relation, truth_range};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Apply(Function),
    OddPower(u32),
    Polynomial(Arc<Polynomial>),
    Power,
    Atan2,
    Min,
    Max,
    Truth(Arc<Test>),
    Float(Arc<FloatProgram>),
    Forall(Arc<Forall>),
}

/// A constraint inside an expression. Its tape's variables are the inputs of the call.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Test {
    pub tape: Tape,
    pub constants: Box<[Literal]>,
    pub relation: Relation,
    /// Whether the expression takes only whole values.
    pub whole: bool,
}

/// What a call gives of its operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Yield {
    Value,
    /// The slope in the input at this place, or the empty set at a discontinuity.
    Slope(u8),
    /// The second derivative in two inputs, the earlier first. The value comes as one more input.
    Curvature(u8, u8),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub operation: Operation,
    pub yields: Yield,
    pub inputs: Box<[Slot]>,
    /// The first of its spare slots: the allowed results, the narrowed inputs, then a test's slots.
    pub spare: u32,
}

impl Tape {
    pub fn push_call(&mut self, operation: Operation, yields: Yield, inputs: Box<[Slot]>) -> Slot {
        let nested = match &operation {
            Operation::Truth(test) => test.tape.slots(),
            _ => 0,
        };
        let spare = self.reserve(1 + inputs.len() + nested);
        self.push(Op::Call(Box::new(Call {
            operation,
            yields,
            inputs,
            spare,
        })))
    }

    /// After a forward sweep, whether every operation is defined on all of its operands.
    pub fn is_defined(&self, slots: &mut [Interval]) -> bool {
        let (values, spares) = slots.split_at_mut(self.first_spare() as usize);
        self.ops.iter().all(|op| match op {
            Op::Divide(_, below) => !values[*below as usize].contains(0.0),
            Op::Call(call) => call.operation.is_defined_on(call.gather(values, spares).0),
            _ => true,
        })
    }
}

impl Call {
    /// Copies the inputs side by side; gives them, and the slots after them.
    #[inline]
    fn gather<'a>(
        &self,
        values: &[Interval],
        spares: &'a mut [Interval],
    ) -> (&'a mut [Interval], &'a mut [Interval]) {
        let (inputs, rest) = spares[self.spare as usize + 1..].split_at_mut(self.inputs.len());
        for (input, &slot) in inputs.iter_mut().zip(&self.inputs) {
            *input = values[slot as usize];
        }
        (inputs, rest)
    }

    pub fn forward(&self, values: &[Interval], spares: &mut [Interval]) -> Interval {
        let (inputs, rest) = self.gather(values, spares);
        match self.yields {
            Yield::Value => self.operation.image(inputs, rest),
            Yield::Slope(place) => self.operation.slope(place.into(), inputs, rest),
            Yield::Curvature(a, b) => self.operation.curvature([a, b], inputs).or_entire(),
        }
    }

    /// Projects the allowed results onto the inputs, all in this call's spare slots.
    pub fn backward(&self, result: Interval, values: &[Interval], spares: &mut [Interval]) -> bool {
        let allowed = spares[self.spare as usize];
        let (inputs, rest) = self.gather(values, spares);
        allowed == result && self.operation.is_defined_on(inputs)
            || self.operation.project(allowed, inputs, rest) && !inputs.iter().any(|x| x.is_empty())
    }
}

impl Operation {
    /// About how many nanoseconds one evaluation takes.
    pub fn cost(&self) -> u32 {
        match self {
            Operation::Float(program) => 60 * program.steps().len() as u32,
            Operation::Truth(test) => 20 + 3 * test.tape.cost(),
            Operation::Forall(forall) => 500 * forall.dag.size().min(1 << 12) as u32,
            _ => 50,
        }
    }

    pub fn is_total(&self) -> bool {
        match self {
            Operation::Apply(function) => function.is_total(),
            Operation::Power | Operation::Atan2 | Operation::Float(_) => false,
            Operation::OddPower(_)
            | Operation::Polynomial(_)
            | Operation::Min
            | Operation::Max
            | Operation::Truth(_)
            | Operation::Forall(_) => true,
        }
    }

    /// Whether it is continuous only where it is constant.
    pub fn is_flat(&self) -> bool {
        matches!(
            self,
            Operation::Truth(_) | Operation::Float(_) | Operation::Forall(_)
        )
    }

    fn is_defined_on(&self, x: &[Interval]) -> bool {
        match self {
            Operation::Apply(function) => function.is_defined_on(x[0]),
            Operation::Power => Interval::pow_is_defined(x[0], x[1]),
            Operation::Atan2 => !(x[0].contains(0.0) && x[1].contains(0.0)),
            Operation::Float(program) => program.is_defined_on(x),
            Operation::OddPower(_)
            | Operation::Polynomial(_)
            | Operation::Min
            | Operation::Max
            | Operation::Truth(_)
            | Operation::Forall(_) => true,
        }
    }

    pub fn image(&self, x: &[Interval], rest: &mut [Interval]) -> Interval {
        match self {
            Operation::Apply(function) => function.image(x[0]),
            Operation::OddPower(exponent) => x[0].powi(*exponent),
            Operation::Polynomial(polynomial) => polynomial.image(x[0]),
            Operation::Power => x[0].pow(x[1]),
            Operation::Atan2 => x[0].atan2(x[1]),
            Operation::Min => x[0].min(x[1]),
            Operation::Max => x[0].max(x[1]),
            Operation::Truth(test) => truth_range(test.image(x, rest).decide(test.relation)),
            Operation::Float(program) => program.image(x),
            Operation::Forall(forall) => forall.image(x),
        }
    }

    pub fn project(&self, z: Interval, x: &mut [Interval], rest: &mut [Interval]) -> bool {
        match self {
            Operation::Apply(function) => x[0] = function.preimage(z, x[0]),
            Operation::OddPower(exponent) => x[0] = reverse::powi(z, *exponent, x[0]),
            Operation::Polynomial(polynomial) => x[0] = polynomial.preimage(z, x[0]),
            Operation::Power => (x[0], x[1]) = reverse::pow(z, x[0], x[1]),
            Operation::Atan2 => (x[0], x[1]) = reverse::atan2(z, x[0], x[1]),
            Operation::Min => (x[0], x[1]) = reverse::min(z, x[0], x[1]),
            Operation::Max => (x[0], x[1]) = reverse::max(z, x[0], x[1]),
            Operation::Truth(test) => return test.project(z, x, rest),
            Operation::Float(program) => return program.project(z, x),
            // Its instances, which are constraints of their own, narrow its inputs.
            Operation::Forall(_) => {}
        }
        true
    }

    fn slope(&self, place: usize, x: &[Interval], rest: &mut [Interval]) -> Interval {
        let unless = |continuous: bool, slope: Interval| {
            if continuous {
                slope.or_entire()
            } else {
                Interval::EMPTY
            }
        };
        let share = |always: bool, never: bool| truth_range((always || never).then_some(always));
        match self {
            Operation::Apply(function) => {
                unless(function.is_continuous_on(x[0]), function.slope(x[0]))
            }
            Operation::OddPower(exponent) => x[0].powi(exponent - 1).scale(f64::from(*exponent)),
            // Only revisers gather powers.
            Operation::Polynomial(_) => Interval::ENTIRE,
            Operation::Power => {
                let (base, exponent) = (x[0], x[1]);
                let continuous = base.lo() > 0.0 || exponent.lo() > 0.0 || exponent.is_point();
                let slope = match place {
                    0 => exponent * base.pow(exponent - Interval::ONE),
                    _ if base.lo() > 0.0 => base.pow(exponent) * Function::Log.image(base),
                    _ => Interval::ENTIRE,
                };
                unless(continuous && self.is_defined_on(x), slope)
            }
            Operation::Atan2 => {
                let above = if place == 0 { x[1] } else { -x[0] };
                unless(
                    Interval::atan2_is_continuous(x[0], x[1]),
                    above / (x[0].sqr() + x[1].sqr()),
                )
            }
            // At a tie both operands must get a share, so the comparisons are strict.
            Operation::Min => share(
                x[place].hi() < x[1 - place].lo(),
                x[place].lo() > x[1 - place].hi(),
            ),
            Operation::Max => share(
                x[place].lo() > x[1 - place].hi(),
                x[place].hi() < x[1 - place].lo(),
            ),
            Operation::Truth(_) | Operation::Float(_) | Operation::Forall(_) => unless(
                self.image(x, rest).is_point() && self.is_defined_on(x),
                Interval::ZERO,
            ),
        }
    }

    /// Holds where the operation is continuous, and is unbounded across a kink.
    fn curvature(&self, places: [u8; 2], x: &[Interval]) -> Interval {
        let (one, value) = (Interval::ONE, x[x.len() - 1]);
        match (self, places) {
            (Operation::Apply(function), _) => function.curvature(x[0], value),
            (Operation::Power, [0, 0]) => x[1] * (x[1] - one) * x[0].pow(x[1] - one - one),
            (Operation::Power, [0, 1]) if x[0].lo() > 0.0 => {
                value / x[0] * (one + x[1] * Function::Log.image(x[0]))
            }
            (Operation::Power, _) if x[0].lo() > 0.0 => value * Function::Log.image(x[0]).sqr(),
            (Operation::Atan2, _) => {
                let above = match places {
                    [0, 0] => (x[0] * x[1]).scale(-2.0),
                    [0, 1] => x[0].sqr() - x[1].sqr(),
                    _ => (x[0] * x[1]).scale(2.0),
                };
                above / (x[0].sqr() + x[1].sqr()).sqr()
            }
            (Operation::Min | Operation::Max, _) if x[0].meet(x[1]).is_empty() => Interval::ZERO,
            _ => Interval::ENTIRE,
        }
    }
}

impl Test {
    fn image(&self, inputs: &[Interval], slots: &mut [Interval]) -> Image {
        slots[..inputs.len()].copy_from_slice(inputs);
        if !interpret::forward(&self.tape, &self.constants, slots) {
            return Image::smooth(Interval::EMPTY);
        }
        let range = slots[self.tape.root as usize];
        Image {
            range,
            defined: self.tape.is_defined(slots),
            continuous: false,
        }
    }

    fn project(&self, truth: Interval, inputs: &mut [Interval], slots: &mut [Interval]) -> bool {
        let (may_fail, may_hold) = (truth.contains(0.0), truth.contains(1.0));
        if may_fail == may_hold {
            return may_hold;
        }
        let image = self.image(inputs, slots);
        let target = match image.decide(self.relation) {
            Some(holds) => return holds == may_hold,
            None if may_hold => target(self.relation, self.whole, image.range),
            // It is also false where it is undefined, so nothing follows about its value.
            None if !image.defined => return true,
            None => match self.relation {
                Relation::Equal => target(Relation::Unequal, self.whole, image.range),
                Relation::Unequal => Interval::ZERO,
                Relation::AtMost => -target(Relation::Below, self.whole, -image.range),
                Relation::Below => Interval::NONNEGATIVE,
            },
        };
        interpret::backward(
            &self.tape,
            &self.constants,
            slots,
            target,
            &mut Boxless(inputs),
        )
    }
}

/// Encloses the values in `range` that satisfy the relation. Only whole values can step past 0.
pub fn target(relation: Relation, whole: bool, range: Interval) -> Interval {
    let positive = Interval::new(1.0, f64::INFINITY);
    match relation {
        Relation::Below if whole => -positive,
        Relation::Unequal if whole => range.meet(positive).hull(range.meet(-positive)),
        _ => relation.target(),
    }
}
