//! Forward error analysis: how far each step is from its ideal, the same step in exact arithmetic.
//!
//! Where an ideal is no real number it is an infinity or NaN, which later steps treat as IEEE 754
//! does: a comparison with the root of a negative number is false. A division by zero may give any
//! of the three, since an exact zero has no sign.

use super::Routine;
use super::{FloatProgram, Operation, Rounding, Source, Span, Step};
use crate::interval::{Function, Grid, Interval, Mode};

/// A fused remainder of numbers above this cannot underflow to zero.
const CLEAR_OF_UNDERFLOW: f64 = 1e-280;

/// What is known of one step over a box of inputs.
#[derive(Clone, Copy, Debug)]
struct Fact {
    /// The ideal, where it is real.
    ideal: Interval,
    /// Holds every ideal, real or not.
    extended: Span,
    /// The value less the ideal, where the first is finite and the second real.
    error: Interval,
    /// On the whole box the ideal is a truth value, or a real that only reals went into.
    is_defined: bool,
    /// For a sum of squares, bounds the error of its exact root. Near zero the error itself says too little of that.
    root_error: f64,
}

impl Fact {
    fn defined(ideal: Interval, error: Interval) -> Fact {
        Fact {
            ideal,
            extended: Span::enclosing(ideal),
            error,
            is_defined: true,
            root_error: f64::INFINITY,
        }
    }

    fn is_real(self) -> bool {
        self.is_defined || self.extended.is_finite()
    }

    fn may_be_infinite(self) -> bool {
        let numbers = self.extended.numbers();
        !self.is_defined && numbers.has_numbers() && !numbers.is_finite()
    }

    /// Whether the value, which lies in `span`, and the ideal are the same infinity, or both NaN.
    fn is_same_nonfinite(self, span: Span) -> bool {
        let nonfinite = [f64::NEG_INFINITY, f64::INFINITY, f64::NAN].map(Span::of);
        self.extended == span && nonfinite.contains(&span)
    }
}

#[derive(Clone, Debug)]
pub struct Analysis {
    facts: Vec<Fact>,
}

impl Analysis {
    /// Analyses a box, given spans that hold the steps' values at the inputs that matter.
    pub fn new(program: &FloatProgram, inputs: &[Interval], spans: &[Span]) -> Self {
        let mut facts: Vec<Fact> = Vec::with_capacity(spans.len());
        for (step, span) in program.steps.iter().zip(spans) {
            let value = span.finite();
            let fact = match &step.source {
                &Source::Input {
                    index, is_exact, ..
                } => {
                    let error = if is_exact {
                        Interval::ZERO
                    } else {
                        half_gap(inputs[index], step.rounding)
                    };
                    Fact::defined(inputs[index], error)
                }
                Source::Literal {
                    exact: Some(literal),
                    error,
                    ..
                } => {
                    let error = Interval::from(error.map(f64::from_bits));
                    let ideal = if value.is_empty() {
                        Interval::from_rational(literal)
                    } else {
                        value - error
                    };
                    Fact::defined(ideal, error)
                }
                Source::Free(_) => Fact {
                    ideal: value,
                    extended: *span,
                    error: Interval::ZERO,
                    is_defined: span.is_finite(),
                    root_error: f64::INFINITY,
                },
                &Source::Literal { bits, .. } => Fact {
                    ideal: Interval::EMPTY,
                    extended: Span::of(f64::from_bits(bits)),
                    error: Interval::ENTIRE,
                    is_defined: false,
                    root_error: f64::INFINITY,
                },
                &Source::Apply(operation, places) => {
                    let (operands, spans) = (
                        places.map(|place| facts[place]),
                        places.map(|place| spans[place]),
                    );
                    let (values, [a, b, _]) = (spans.map(Span::finite), operands);
                    let error = match operation {
                        Operation::Select => branch_error(operands, spans),
                        _ if needs_finite_operands(operation, spans)
                            && needs_real_operands(operation, operands) =>
                        {
                            carried_error(operation, operands, values)
                                + rounding_error(program, step, values, value)
                        }
                        Operation::Min | Operation::Max if a.is_same_nonfinite(spans[0]) => b.error,
                        Operation::Min | Operation::Max if b.is_same_nonfinite(spans[1]) => a.error,
                        _ => Interval::ENTIRE,
                    };
                    Fact {
                        root_error: root_error(operation, operands, spans, value, step.rounding),
                        ..apply(operation, operands, error)
                    }
                }
            };
            let error = fact.error.meet(value - fact.ideal);
            facts.push(Fact { error, ..fact });
        }
        Self { facts }
    }

    fn last(&self) -> Fact {
        self.facts[self.facts.len() - 1]
    }

    /// Encloses the result in exact arithmetic.
    pub fn ideal(&self) -> Interval {
        self.last().ideal
    }

    /// Encloses the result less its ideal, where the first is finite and the second defined.
    pub fn round_off(&self) -> Interval {
        self.last().error
    }

    /// Whether the ideal is defined on the whole box.
    pub fn is_defined(&self) -> bool {
        self.last().is_defined
    }

    /// Encloses the slopes of the ideal along each input, unless it may jump or be undefined.
    pub fn gradient(&self, program: &FloatProgram, inputs: usize) -> Option<Vec<Interval>> {
        if !self.is_defined() {
            return None;
        }
        let mut gradient = vec![Interval::ZERO; inputs];
        let mut weights = vec![Interval::ZERO; self.facts.len()];
        weights[self.facts.len() - 1] = Interval::ONE;
        for (place, step) in program.steps.iter().enumerate().rev() {
            let weight = weights[place];
            match step.source {
                Source::Input { index, .. } => gradient[index] += weight,
                Source::Apply(operation, places) if weight != Interval::ZERO => {
                    let operands = places.map(|place| self.facts[place].ideal);
                    let slopes = slopes(operation, operands, self.facts[place].ideal)?;
                    for (operand, slope) in places.into_iter().zip(slopes).take(operation.arity()) {
                        weights[operand] += weight * slope;
                    }
                }
                _ => {}
            }
        }
        Some(gradient)
    }
}

/// Whether a finite result can only have come from finite operands.
fn needs_finite_operands(operation: Operation, [a, b, _]: [Span; 3]) -> bool {
    match operation {
        Operation::Call(..) => a.is_finite() && b.is_finite(),
        Operation::Divide => b.numbers().is_finite(),
        Operation::Negate | Operation::Abs => true,
        Operation::Select => false,
        _ => operation.rounds() || (a.is_finite() && b.is_finite()),
    }
}

/// Whether a real ideal can only have come from real ones; for a choice, from a real test.
fn needs_real_operands(operation: Operation, [a, b, _]: [Fact; 3]) -> bool {
    match operation {
        Operation::Call(routine @ (Routine::Power | Routine::Atan2), _)
            if !routine.is_smooth_on(a.ideal, b.ideal) =>
        {
            false
        }
        Operation::Call(..) => a.is_real() && b.is_real(),
        Operation::Remainder | Operation::Modulo if b.ideal.contains(0.0) => false,
        Operation::Divide => !b.may_be_infinite(),
        Operation::Negate | Operation::Abs => true,
        Operation::Select => a.is_real(),
        _ => operation.rounds() || (a.is_real() && b.is_real()),
    }
}

/// What is known of a step with this error, from what is known of its operands.
fn apply(operation: Operation, operands: [Fact; 3], error: Interval) -> Fact {
    let real = ideal(operation, operands.map(|fact| fact.ideal));
    if is_defined(operation, operands) {
        return Fact::defined(real, error);
    }
    let rounded = |mode| {
        let grid = Grid::DOUBLE;
        let operands = operands.map(|fact| fact.extended);
        let correct = if let Operation::Call(routine, _) = operation {
            Operation::Call(routine, 0)
        } else {
            operation
        };
        correct.image(operands, Rounding { grid, mode }, Span::ALL)
    };
    let extended = if operation == Operation::Divide && operands[1].ideal.contains(0.0) {
        Span::ALL
    } else {
        rounded(Mode::Down).hull(rounded(Mode::Up))
    };
    let ideal = if needs_real_operands(operation, operands) {
        real
    } else {
        extended.finite()
    };
    Fact {
        ideal,
        extended,
        error,
        is_defined: operation.is_comparison(),
        root_error: f64::INFINITY,
    }
}

/// The operation over the reals.
fn ideal(operation: Operation, [a, b, c]: [Interval; 3]) -> Interval {
    let truth =
        |may_fail: bool, may_hold: bool| Interval::new(f64::from(!may_fail), f64::from(may_hold));
    match operation {
        Operation::Convert => a,
        Operation::Negate => -a,
        Operation::Abs => a.abs(),
        Operation::Sqrt => a.sqrt(),
        Operation::Square => a.sqr(),
        Operation::Add => a + b,
        Operation::Subtract => a - b,
        Operation::Multiply => a * b,
        Operation::Divide => a / b,
        Operation::Min => a.min(b),
        Operation::Max => a.max(b),
        Operation::Less => truth(a.hi() >= b.lo(), a.lo() < b.hi()),
        Operation::AtMost => truth(a.hi() > b.lo(), a.lo() <= b.hi()),
        Operation::Equal => truth(a - b != Interval::ZERO, (a - b).contains(0.0)),
        Operation::Select if a == Interval::ZERO => c,
        Operation::Select if a.contains(0.0) => b.hull(c),
        Operation::Select => b,
        Operation::Same => truth(true, (a - b).contains(0.0)),
        Operation::Fma => a * b + c,
        Operation::Whole(mode) => Interval::new(mode.whole(a.lo()), mode.whole(a.hi())),
        Operation::Remainder | Operation::Modulo => Interval::new(-1.0, 1.0) * a.abs().min(b.abs()),
        Operation::CopySign if b.mig() > 0.0 => a.abs().scale(b.lo().signum()),
        Operation::CopySign => a.hull(-a),
        Operation::Call(routine, _) => routine.image(a, b),
    }
}

fn is_defined(operation: Operation, [a, b, c]: [Fact; 3]) -> bool {
    a.is_defined
        && match operation {
            Operation::Sqrt => a.ideal.lo() >= 0.0,
            Operation::Divide | Operation::Remainder | Operation::Modulo => {
                b.is_defined && b.ideal.mig() > 0.0
            }
            Operation::Fma => b.is_defined && c.is_defined,
            Operation::Call(routine, _) => b.is_defined && routine.is_smooth_on(a.ideal, b.ideal),
            Operation::Select => {
                (b.is_defined || a.ideal == Interval::ZERO) && (c.is_defined || a.ideal.mig() > 0.0)
            }
            _ => b.is_defined,
        }
}

fn slopes(
    operation: Operation,
    [a, b, _]: [Interval; 3],
    result: Interval,
) -> Option<[Interval; 3]> {
    let (zero, one) = (Interval::ZERO, Interval::ONE);
    // How much of the first operand a minimum takes.
    let share = |a: Interval, b: Interval| {
        Interval::new(f64::from(a.hi() < b.lo()), f64::from(a.lo() <= b.hi()))
    };
    let [first, second] = match operation {
        Operation::Convert | Operation::Add => [one, one],
        Operation::Negate => [-one, zero],
        Operation::Abs => [Function::Abs.slope(a), zero],
        Operation::Sqrt => [Function::Sqrt.slope(a), zero],
        Operation::Square => [a.scale(2.0), zero],
        Operation::Subtract => [one, -one],
        Operation::Multiply => [b, a],
        Operation::Divide => [one / b, -result / b],
        Operation::Min => [share(a, b), share(b, a)],
        Operation::Max => [share(b, a), share(a, b)],
        Operation::Select if a == zero => return Some([zero, zero, one]),
        Operation::Select if a.mig() > 0.0 => [zero, one],
        Operation::Select | Operation::Remainder | Operation::Modulo | Operation::CopySign => {
            return None;
        }
        Operation::Fma => return Some([b, a, one]),
        Operation::Call(routine, _) => routine.slopes(a, b),
        _ => return result.is_point().then_some([zero; 3]),
    };
    Some([first, second, zero])
}

/// The error that finite operands pass on, before the step's own rounding.
fn carried_error(operation: Operation, [a, b, c]: [Fact; 3], [x, y, _]: [Interval; 3]) -> Interval {
    let either_way = |error: Interval| error.hull(-error);
    match operation {
        // An exact zero has no sign, and a float's has.
        Operation::CopySign | Operation::Same if y.hull(b.ideal).contains(0.0) => Interval::ENTIRE,
        _ if [a, b, c].iter().all(|fact| fact.error == Interval::ZERO) => Interval::ZERO,
        Operation::Fma => x * b.error + b.ideal * a.error + c.error,
        Operation::Whole(_) => a.error + Interval::new(-1.0, 1.0),
        Operation::CopySign => either_way(a.error),
        Operation::Call(routine, _) => {
            let slopes = routine.slopes(x.hull(a.ideal), y.hull(b.ideal));
            slopes[0] * a.error + slopes[1] * b.error
        }
        Operation::Convert => a.error,
        Operation::Negate => -a.error,
        Operation::Abs if x.hull(a.ideal).lo() >= 0.0 => a.error,
        Operation::Abs if x.hull(a.ideal).hi() <= 0.0 => -a.error,
        Operation::Abs => either_way(a.error),
        Operation::Sqrt => {
            let (roots, steepest) = (
                x.sqrt() + a.ideal.sqrt(),
                either_way(a.error.abs().sqrt()).meet(Interval::new(-a.root_error, a.root_error)),
            );
            if roots.lo() > 0.0 {
                steepest.meet(a.error / roots)
            } else {
                steepest
            }
        }
        Operation::Square => a.error * (x + a.ideal),
        Operation::Add => a.error + b.error,
        Operation::Subtract => a.error - b.error,
        Operation::Multiply => x * b.error + b.ideal * a.error,
        Operation::Divide => (a.error - a.ideal / b.ideal * b.error) / y,
        Operation::Min | Operation::Max => a.error.hull(b.error),
        _ => Interval::ENTIRE,
    }
}

/// By the triangle inequality, a norm is off by no more than the norm of its parts' errors.
fn root_error(
    operation: Operation,
    [a, b, _]: [Fact; 3],
    [x, _, _]: [Span; 3],
    value: Interval,
    Rounding { grid, mode }: Rounding,
) -> f64 {
    let carried = match operation {
        Operation::Square if a.is_real() && x.has_numbers() => a.error.abs(),
        Operation::Add => {
            (Interval::new(0.0, a.root_error).sqr() + Interval::new(0.0, b.root_error).sqr()).sqrt()
        }
        _ => return f64::INFINITY,
    };
    let own = value.sqrt().scale(grid.spacing(1.0)) + Interval::point(grid.spacing(0.0)).sqrt();
    let may_saturate = !mode.is_to_nearest() && value.mag() >= grid.largest();
    if may_saturate || (carried + own).is_empty() {
        f64::INFINITY
    } else {
        (carried + own).hi()
    }
}

/// The error of a choice, which rounding may have sent down the other branch.
fn branch_error([test, a, b]: [Fact; 3], [test_span, x, y]: [Span; 3]) -> Interval {
    let (may_hold, may_fail) = test_span.truths();
    let (should_hold, should_fail) = test.extended.truths();
    let may_differ = test.error != Interval::ZERO || !test_span.is_finite() || !test.is_real();
    let cases = [
        (may_hold && should_hold, a.error),
        (may_fail && should_fail, b.error),
        (may_hold && should_fail && may_differ, x.finite() - b.ideal),
        (may_fail && should_hold && may_differ, y.finite() - a.ideal),
    ];
    let possible = cases.into_iter().filter(|(is_possible, _)| *is_possible);
    possible.fold(Interval::EMPTY, |hull, (_, error)| hull.hull(error))
}

/// Encloses what rounding adds in a step with finite operands and a finite result in these ranges.
pub fn rounding_error(
    program: &FloatProgram,
    step: &Step,
    operands: [Interval; 3],
    result: Interval,
) -> Interval {
    let Source::Apply(operation, places) = step.source else {
        return half_gap(result, step.rounding);
    };
    let ([a, b, _], grid) = (operands, step.rounding.grid);
    if !operation.rounds() {
        return Interval::ZERO;
    }
    let exact = match operation {
        Operation::Call(routine, _) if !routine.is_smooth_on(a, b) => Interval::ENTIRE,
        _ => ideal(operation, operands),
    };
    if let ulps @ 1.. = operation.ulps() {
        let farthest = grid.moved(result.mag().min(grid.largest()), i64::from(ulps) + 1);
        let gap = if farthest.is_finite() {
            grid.spacing(farthest)
        } else {
            f64::INFINITY
        };
        return (half_gap(Interval::new(-farthest, farthest), step.rounding)
            + Interval::new(-gap, gap).scale(ulps.into()))
        .meet(result - exact);
    }
    // Only a directed mode gives a finite result however far past the largest number it falls.
    if !step.rounding.mode.is_to_nearest() && result.mag() >= grid.largest() {
        return result - exact;
    }
    let are_on_grid = places
        .iter()
        .all(|&place| program.steps[place].rounding.grid.fits_in(grid));
    let is_power_of_two =
        |x: Interval| x.is_point() && x.hi().is_normal() && x.hi().to_bits() << 12 == 0;
    let is_normal = exact.mig() >= grid.least_normal();
    // Sterbenz's lemma.
    let are_close = |a: Interval, b: Interval| {
        [(a, b), (-a, -b)]
            .into_iter()
            .any(|(a, b)| a.lo() >= 0.0 && a.hi() <= 2.0 * b.lo() && b.hi() <= 2.0 * a.lo())
    };
    let is_fraction = matches!(program.steps[places[1]].source, Source::Apply(Operation::Whole(Mode::Down), [x, ..]) if x == places[0])
        && a.lo() >= 0.0;
    let is_exact = match operation {
        Operation::Subtract if are_close(a, b) || is_fraction => true,
        Operation::Add if are_close(a, -b) => true,
        // A sum is a multiple of the finer spacing of its operands, and fits if it is small enough.
        Operation::Add | Operation::Subtract => {
            a == Interval::ZERO
                || b == Interval::ZERO
                || grid.spacing(result.mag()) <= grid.spacing(a.mig().min(b.mig()))
        }
        Operation::Multiply => [a, b]
            .into_iter()
            .any(|x| is_power_of_two(x) && (is_normal || x.mag() >= 1.0)),
        Operation::Divide => is_power_of_two(b) && (is_normal || b.mag() <= 1.0),
        _ => false,
    };
    if is_exact && are_on_grid {
        return Interval::ZERO;
    }
    let bound = half_gap(result, step.rounding)
        .meet(half_gap(exact, step.rounding))
        .meet(result - exact);
    if a.is_point() && b.is_point() && result.is_point() {
        bound.meet(point_error(operation, a, b, result))
    } else {
        bound
    }
}

/// The error of one known operation, to far better than an ulp of its result.
fn point_error(operation: Operation, a: Interval, b: Interval, result: Interval) -> Interval {
    let remainder =
        |x: Interval, y: Interval, product: Interval| match x.hi().mul_add(y.hi(), -product.hi()) {
            0.0 if product.mag() > CLEAR_OF_UNDERFLOW => Interval::ZERO,
            rest => Interval::new(rest.next_down(), rest.next_up()),
        };
    match operation {
        Operation::Add => (result - a - b).meet(result - b - a),
        Operation::Subtract => (result - a + b).meet(result + b - a),
        Operation::Multiply | Operation::Square => -remainder(a, b, result),
        Operation::Divide => remainder(result, b, a) / b,
        Operation::Sqrt if a.lo() > 0.0 => remainder(result, result, a) / (result + a.sqrt()),
        _ => Interval::ENTIRE,
    }
}

/// Encloses the error of rounding a number, given the range of either it or its rounded value.
fn half_gap(range: Interval, Rounding { grid, mode }: Rounding) -> Interval {
    let gap = grid.spacing(range.mag());
    match mode {
        Mode::Nearest | Mode::Away => Interval::new(-gap, gap).scale(0.5),
        Mode::Up => Interval::new(0.0, gap),
        Mode::Down => Interval::new(-gap, 0.0),
        Mode::Zero if range.lo() > 0.0 => Interval::new(-gap, 0.0),
        Mode::Zero if range.hi() < 0.0 => Interval::new(0.0, gap),
        Mode::Zero => Interval::new(-gap, gap),
    }
}
