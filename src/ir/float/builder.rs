//! Builds a program step by step. Equal steps are shared; nothing is reordered, and only what changes no bit is simplified.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{FloatProgram, Operation, Output, Rounding, Source, Step};
use super::{Routine, Span};
use crate::interval::{Grid, Interval, Mode, Rational, exact};

/// The value of a step of the builder that gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FloatValue(usize);

/// What a value can be asked. NaN has no sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Nan,
    Infinite,
    Finite,
    Normal,
    Subnormal,
    Zero,
    Negative,
    Positive,
}

/// What takes the place of an input of an appended program.
pub enum Feed {
    Input(usize),
    Step(usize),
}

#[derive(Debug, Default)]
pub struct FloatBuilder {
    steps: IndexSet<Step, FxBuildHasher>,
    /// The value of each step that depends on no input.
    constants: Vec<Option<f64>>,
    /// The spans of the first steps, as far as they have been asked for.
    spans: Vec<Span>,
}

impl FloatBuilder {
    /// The value of a step that depends on no input.
    pub fn constant(&self, value: FloatValue) -> Option<f64> {
        self.constants[value.0]
    }

    /// Input `index`, rounded to nearest. `declared` is the grid that it is known to lie on, if any.
    pub fn input(&mut self, index: usize, declared: Option<Grid>, grid: Grid) -> FloatValue {
        let is_exact = declared.is_some_and(|declared| declared.fits_in(grid));
        let grid = declared.filter(|_| is_exact).unwrap_or(grid);
        self.push(
            Source::Input {
                index,
                is_exact,
                is_signed: false,
            },
            nearest(grid),
        )
    }

    /// Input `index`, which is any finite number of the grid, -0 included.
    pub fn argument(&mut self, index: usize, grid: Grid) -> FloatValue {
        self.push(
            Source::Input {
                index,
                is_exact: true,
                is_signed: true,
            },
            nearest(grid),
        )
    }

    /// Input `index`, which is any value of the grid, NaN and the infinities included.
    pub fn free(&mut self, index: usize, grid: Grid) -> FloatValue {
        self.push(Source::Free(index), nearest(grid))
    }

    /// Encloses a value over a box of inputs, which must be the same in every call.
    pub fn span(&mut self, value: FloatValue, inputs: &[Interval]) -> Span {
        for place in self.spans.len()..=value.0 {
            self.spans
                .push(self.steps[place].image(inputs, &self.spans, |place| &self.steps[place]));
        }
        self.spans[value.0]
    }

    /// A number, rounded to nearest.
    pub fn literal(&mut self, value: &Rational, grid: Grid) -> FloatValue {
        self.rounded_literal(value, nearest(grid))
    }

    /// A number, rounded in any mode.
    pub fn rounded_literal(&mut self, value: &Rational, rounding: Rounding) -> FloatValue {
        let rounded = rounding.grid.round_rational(value, rounding.mode);
        let error = exact::from_f64(rounded).map_or(Interval::ENTIRE, |rounded| {
            Interval::from_rational(&(rounded - value))
        });
        let rounding = if error == Interval::ZERO {
            nearest(rounding.grid)
        } else {
            rounding
        };
        let error = [error.lo(), error.hi()].map(f64::to_bits);
        self.push(
            Source::Literal {
                bits: rounded.to_bits(),
                exact: Some(value.clone()),
                error,
            },
            rounding,
        )
    }

    /// A value of the grid as it is, be it -0, an infinity or NaN.
    pub fn value(&mut self, value: f64, grid: Grid) -> FloatValue {
        self.push(
            Source::Literal {
                bits: value.to_bits(),
                exact: exact::from_f64(value),
                error: [0; 2],
            },
            nearest(grid),
        )
    }

    /// The value in another format. A wider format changes nothing.
    pub fn convert(&mut self, value: FloatValue, rounding: Rounding) -> FloatValue {
        if self.grid(value).fits_in(rounding.grid) {
            return value;
        }
        self.push(Source::Apply(Operation::Convert, [value.0; 3]), rounding)
    }

    /// The value as a step of a grid that holds its own.
    pub fn widen(&mut self, value: FloatValue, grid: Grid) -> FloatValue {
        if self.grid(value) == grid {
            value
        } else {
            self.push(
                Source::Apply(Operation::Convert, [value.0; 3]),
                nearest(grid),
            )
        }
    }

    /// Whether [`apply`](Self::apply) knows this name with this many operands.
    pub fn knows(name: &str, arity: usize) -> bool {
        let mut builder = Self::default();
        let operand = builder.input(0, None, Grid::DOUBLE);
        builder
            .apply(name, &vec![operand; arity], nearest(Grid::DOUBLE))
            .is_some()
    }

    /// An operation, by its name in a model: arithmetic, a comparison, a connective or `if`.
    pub fn apply(
        &mut self,
        name: &str,
        operands: &[FloatValue],
        rounding: Rounding,
    ) -> Option<FloatValue> {
        self.apply_loosely(name, operands, rounding, 0)
    }

    /// The same with a maths library that may be off by so many places.
    pub fn apply_loosely(
        &mut self,
        name: &str,
        operands: &[FloatValue],
        rounding: Rounding,
        ulps: u8,
    ) -> Option<FloatValue> {
        let (operation, operands) = match (name, operands) {
            ("**" | "^", &[a, b]) if ulps == 0 && self.is_literal(b, 2.0) => {
                (Operation::Square, [a; 3])
            }
            ("fma", &[a, b, c]) => (Operation::Fma, [a, b, c]),
            ("floor", &[a]) => (Operation::Whole(Mode::Down), [a; 3]),
            ("ceiling", &[a]) => (Operation::Whole(Mode::Up), [a; 3]),
            (_, &[a, b] | &[a @ b]) if let Some(routine) = Routine::named(name, operands.len()) => {
                (Operation::Call(routine, ulps), [a, b, b])
            }
            ("+", &[a]) => return Some(a),
            ("-", &[a]) => (Operation::Negate, [a; 3]),
            ("abs", &[a]) => (Operation::Abs, [a; 3]),
            ("sqrt", &[a]) => (Operation::Sqrt, [a; 3]),
            ("+", &[a, b]) => (Operation::Add, [a, b, b]),
            ("-", &[a, b]) => (Operation::Subtract, [a, b, b]),
            ("*", &[a, b]) if a == b => (Operation::Square, [a; 3]),
            ("*", &[a, b]) => (Operation::Multiply, [a, b, b]),
            ("/", &[a, b]) => (Operation::Divide, [a, b, b]),
            ("min", &[a, b]) => (Operation::Min, [a, b, b]),
            ("max", &[a, b]) => (Operation::Max, [a, b, b]),
            ("<", &[a, b]) | (">", &[b, a]) => (Operation::Less, [a, b, b]),
            ("=<", &[a, b]) | (">=", &[b, a]) => (Operation::AtMost, [a, b, b]),
            ("==", &[a, b]) => (Operation::Equal, [a, b, b]),
            ("=\\=", &[a, b]) => {
                let equal = self.operation(Operation::Equal, [a, b, b], rounding);
                return Some(self.not(equal, rounding));
            }
            ("~", &[a]) => return Some(self.not(a, rounding)),
            ("and" | "or", &[a, b]) => {
                let (a, b) = (self.truth(a, rounding), self.truth(b, rounding));
                (
                    if name == "and" {
                        Operation::Min
                    } else {
                        Operation::Max
                    },
                    [a, b, b],
                )
            }
            ("if", &[test, a, b]) => (Operation::Select, [test, a, b]),
            _ => return None,
        };
        Some(self.operation(operation, operands, rounding))
    }

    /// 1 if a value is of a class, and else 0.
    pub fn classify(&mut self, value: FloatValue, class: Class, rounding: Rounding) -> FloatValue {
        let grid = self.grid(value);
        let size = self.operation(Operation::Abs, [value; 3], nearest(grid));
        let [zero, least, normal, infinity] =
            [0.0, grid.spacing(0.0), grid.least_normal(), f64::INFINITY]
                .map(|x| self.value(x, grid));
        let (x, lo, hi) = match class {
            Class::Nan => {
                let nan = self.value(f64::NAN, grid);
                return self.operation(Operation::Same, [value, nan, nan], rounding);
            }
            Class::Infinite => (size, infinity, infinity),
            Class::Finite => (size, zero, infinity),
            Class::Normal => (size, normal, infinity),
            Class::Subnormal => (
                size,
                least,
                self.value(grid.moved(grid.least_normal(), -1), grid),
            ),
            Class::Zero => (size, zero, zero),
            Class::Negative | Class::Positive => {
                let signed = if class == Class::Positive {
                    size
                } else {
                    self.operation(Operation::Negate, [size; 3], nearest(grid))
                };
                let [has_sign, is_number] = [(Operation::Same, signed), (Operation::AtMost, value)]
                    .map(|(test, other)| self.operation(test, [value, other, other], rounding));
                return self.operation(Operation::Min, [has_sign, is_number, is_number], rounding);
            }
        };
        // In exact arithmetic a number above the format's largest is finite too.
        let upper = if matches!(class, Class::Finite | Class::Normal) {
            Operation::Less
        } else {
            Operation::AtMost
        };
        let above = self.operation(Operation::AtMost, [lo, x, x], rounding);
        let below = self.operation(upper, [x, hi, hi], rounding);
        self.operation(Operation::Min, [above, below, below], rounding)
    }

    /// Adds a program's steps, with its inputs fed anew, and gives the place of its result.
    pub fn append(&mut self, program: &FloatProgram, mut feed: impl FnMut(usize) -> Feed) -> usize {
        let mut places: Vec<usize> = Vec::with_capacity(program.steps.len());
        for step in &program.steps {
            let source = match step.source {
                Source::Input {
                    index,
                    is_exact,
                    is_signed,
                } => match feed(index) {
                    Feed::Input(index) => Source::Input {
                        index,
                        is_exact,
                        is_signed,
                    },
                    // Adding +0 rounds to nearest and drops the sign of a zero, as an input does.
                    Feed::Step(place) => {
                        let zero = self.literal(&Rational::ZERO, step.rounding.grid).0;
                        Source::Apply(Operation::Add, [place, zero, zero])
                    }
                },
                Source::Apply(operation, operands) => {
                    Source::Apply(operation, operands.map(|operand| places[operand]))
                }
                Source::Literal { .. } | Source::Free(_) => step.source.clone(),
            };
            places.push(self.push(source, step.rounding).0);
        }
        places[places.len() - 1]
    }

    /// The program of all the steps, in their places, if there are any.
    pub fn merged(self) -> Option<FloatProgram> {
        let steps: Vec<Step> = self.steps.into_iter().collect();
        (!steps.is_empty()).then_some(FloatProgram {
            steps,
            output: Output::Value,
        })
    }

    /// The program of the steps that `result` depends on.
    pub fn finish(&self, result: FloatValue, output: Output) -> FloatProgram {
        let mut is_used = vec![false; result.0 + 1];
        is_used[result.0] = true;
        for place in (0..=result.0).rev() {
            if let (true, Source::Apply(_, operands)) = (is_used[place], &self.steps[place].source)
            {
                operands.iter().for_each(|&operand| is_used[operand] = true);
            }
        }
        let (mut steps, mut places) = (Vec::new(), Vec::new());
        for (step, is_used) in self.steps.iter().zip(is_used) {
            places.push(steps.len());
            if is_used {
                let mut step = step.clone();
                if let Source::Apply(_, operands) = &mut step.source {
                    *operands = operands.map(|operand| places[operand]);
                }
                steps.push(step);
            }
        }
        FloatProgram { steps, output }
    }

    /// Whether a value is the literal `x`, bit for bit and in exact arithmetic too.
    fn is_literal(&self, value: FloatValue, x: f64) -> bool {
        matches!(self.steps[value.0].source, Source::Literal { bits, error, .. } if bits == x.to_bits() && error.map(f64::from_bits) == [0.0; 2])
    }

    fn may_be_minus_zero(&self, value: FloatValue) -> bool {
        !matches!(
            self.steps[value.0].source,
            Source::Input {
                is_exact: true,
                is_signed: false,
                ..
            } | Source::Apply(Operation::Abs | Operation::Square, _)
        )
    }

    /// The operand that an operation leaves as it is.
    fn unchanged(
        &self,
        operation: Operation,
        [a, b, _]: [FloatValue; 3],
        rounding: Rounding,
    ) -> Option<FloatValue> {
        let is_neutral = |own: FloatValue, other: FloatValue| match operation {
            Operation::Multiply | Operation::Divide => self.is_literal(other, 1.0),
            _ if rounding.mode == Mode::Down => false,
            Operation::Add => {
                self.is_literal(other, -0.0)
                    || self.is_literal(other, 0.0) && !self.may_be_minus_zero(own)
            }
            Operation::Subtract => self.is_literal(other, 0.0),
            _ => false,
        };
        let mut pairs = [(a, b), (b, a)]
            .into_iter()
            .take(1 + usize::from(operation.commutes()));
        pairs
            .find(|&(own, other)| self.grid(own) == rounding.grid && is_neutral(own, other))
            .map(|(own, _)| own)
    }

    /// Operands past the arity repeat the last.
    pub fn operation(
        &mut self,
        operation: Operation,
        operands: [FloatValue; 3],
        rounding: Rounding,
    ) -> FloatValue {
        if let Some(operand) = self.unchanged(operation, operands, rounding) {
            return operand;
        } else if operation == Operation::Add && operands[0] == operands[1] {
            let two = self.value(2.0, rounding.grid);
            return self.operation(
                Operation::Multiply,
                [two, operands[0], operands[0]],
                rounding,
            );
        }
        let source = Source::Apply(operation, operands.map(|operand| operand.0));
        if operation.rounds() || operation.is_comparison() {
            return self.push(source, rounding);
        }
        // The result is one of the operands but for its sign, so it needs their widest grid.
        let passed_on = &operands[usize::from(operation == Operation::Select)..];
        let grids = passed_on.iter().map(|&operand| self.grid(operand));
        let grid = grids.fold(rounding.grid, Grid::join);
        let value = self.push(source, Rounding { grid, ..rounding });
        if operation == Operation::Select {
            value
        } else {
            self.convert(value, rounding)
        }
    }

    pub fn not(&mut self, value: FloatValue, rounding: Rounding) -> FloatValue {
        let zero = self.literal(&Rational::ZERO, rounding.grid);
        self.operation(Operation::Equal, [value, zero, zero], rounding)
    }

    /// 0 or 1.
    fn truth(&mut self, value: FloatValue, rounding: Rounding) -> FloatValue {
        if matches!(self.steps[value.0].source, Source::Apply(operation, _) if operation.is_comparison())
        {
            return value;
        }
        let opposite = self.not(value, rounding);
        self.not(opposite, rounding)
    }

    pub fn grid(&self, value: FloatValue) -> Grid {
        self.steps[value.0].rounding.grid
    }

    fn push(&mut self, source: Source, rounding: Rounding) -> FloatValue {
        let constant = match source {
            Source::Input { .. } | Source::Free(_) => None,
            Source::Apply(operation, _) if operation.ulps() > 0 => None,
            Source::Literal { bits, .. } => Some(f64::from_bits(bits)),
            Source::Apply(operation, places) => match places.map(|place| self.constants[place]) {
                [Some(a), Some(b), Some(c)] => Some(operation.at([a, b, c], rounding)),
                _ => None,
            },
        };
        if let Source::Apply(operation, [a, b, c]) = source
            && operation.commutes()
        {
            let source = Source::Apply(
                operation,
                [b, a, if operation.arity() == 3 { c } else { a }],
            );
            if let Some(twin) = self.steps.get_index_of(&Step { source, rounding }) {
                return FloatValue(twin);
            }
        }
        let (place, is_new) = self.steps.insert_full(Step { source, rounding });
        if is_new {
            self.constants.push(constant);
        }
        FloatValue(place)
    }
}

fn nearest(grid: Grid) -> Rounding {
    Rounding {
        grid,
        mode: Mode::Nearest,
    }
}
