//! Builds a program step by step. Equal steps are shared; nothing is reordered or simplified.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{FloatProgram, Operation, Output, Rounding, Source, Step};
use crate::interval::{Grid, Interval, Mode, Rational, exact};

/// The value of a step of the builder that gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FloatValue(usize);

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
}

impl FloatBuilder {
    /// The value of a step that depends on no input.
    pub fn constant(&self, value: FloatValue) -> Option<f64> {
        self.constants[value.0]
    }

    /// Input `index`, rounded to nearest. `declared` is the grid that it is known to lie on, if any.
    pub fn input(&mut self, index: usize, declared: Option<Grid>, grid: Grid) -> FloatValue {
        let is_exact = declared.is_some_and(|declared| declared.precision <= grid.precision);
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

    /// An infinity or NaN.
    pub fn nonfinite(&mut self, value: f64, grid: Grid) -> FloatValue {
        self.push(
            Source::Literal {
                bits: value.to_bits(),
                exact: None,
                error: [0; 2],
            },
            nearest(grid),
        )
    }

    /// The value in another format. A wider format changes nothing.
    pub fn convert(&mut self, value: FloatValue, rounding: Rounding) -> FloatValue {
        if self.grid(value).precision <= rounding.grid.precision {
            return value;
        }
        self.push(Source::Apply(Operation::Convert, [value.0; 3]), rounding)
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
        let (operation, operands) = match (name, operands) {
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
                Source::Literal { .. } => step.source.clone(),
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

    fn operation(
        &mut self,
        operation: Operation,
        operands: [FloatValue; 3],
        rounding: Rounding,
    ) -> FloatValue {
        let source = Source::Apply(operation, operands.map(|operand| operand.0));
        if operation.rounds() || operation.is_comparison() {
            return self.push(source, rounding);
        }
        // The result is one of the operands but for its sign, so it needs their widest grid.
        let passed_on = &operands[usize::from(operation == Operation::Select)..];
        let grids = passed_on.iter().map(|&operand| self.grid(operand));
        let grid = grids.fold(
            rounding.grid,
            |a, b| if b.precision > a.precision { b } else { a },
        );
        let value = self.push(source, Rounding { grid, ..rounding });
        if operation == Operation::Select {
            value
        } else {
            self.convert(value, rounding)
        }
    }

    fn not(&mut self, value: FloatValue, rounding: Rounding) -> FloatValue {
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

    fn grid(&self, value: FloatValue) -> Grid {
        self.steps[value.0].rounding.grid
    }

    fn push(&mut self, source: Source, rounding: Rounding) -> FloatValue {
        let constant = match source {
            Source::Input { .. } => None,
            Source::Literal { bits, .. } => Some(f64::from_bits(bits)),
            Source::Apply(operation, places) => match places.map(|place| self.constants[place]) {
                [Some(a), Some(b), Some(c)] => Some(operation.at([a, b, c], rounding)),
                _ => None,
            },
        };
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
