//! Programs in source notation.

use super::{FloatProgram, Operation, Output, Rounding, Source};
use super::{Routine, Step};
use crate::interval::{Grid, Mode, Rational, exact};

/// A shared step is written out at each use, so `show` elides any that has grown past this.
const LONGEST_SHOWN: usize = 400;
/// `define` names a step whose text has grown past this, to keep lines readable.
const LONGEST_UNNAMED: usize = 48;

/// How tightly a text binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Comparison,
    Sum,
    Product,
    Atom,
}

type Text = (String, Level);

impl FloatProgram {
    /// The computation in source notation, given that of its inputs.
    pub fn show(&self, inputs: &[String]) -> String {
        let ideal = self.write(inputs, |text, _| {
            (text.len() > LONGEST_SHOWN).then(|| "...".into())
        });
        let value = rounded(&ideal, self.steps[self.steps.len() - 1].rounding);
        match self.output {
            Output::Value => value,
            Output::Nonfinite => format!("nonfinite({value})"),
            Output::RoundOff => format!("({value} - ({ideal}))"),
        }
    }

    /// The value in source notation, after `name` has been given each shared or long part to name.
    pub fn define(&self, inputs: &[String], mut name: impl FnMut(&str) -> String) -> String {
        let text = self.write(inputs, |text, is_shared| {
            (is_shared || text.len() > LONGEST_UNNAMED).then(|| name(text))
        });
        rounded(&text, self.steps[self.steps.len() - 1].rounding)
    }

    /// Whether source notation can say it: there, a wider operand is rounded before it is used.
    pub fn is_writable(&self) -> bool {
        let is_named = |step: &Step| matches!(step.rounding.grid, Grid::SINGLE | Grid::DOUBLE);
        self.steps.iter().all(|step| {
            is_named(step)
                && match step.source {
                    Source::Apply(
                        Operation::Remainder
                        | Operation::Modulo
                        | Operation::CopySign
                        | Operation::Same
                        | Operation::Whole(Mode::Nearest | Mode::Zero | Mode::Away)
                        | Operation::Call(_, 1..),
                        _,
                    ) => false,
                    Source::Apply(operation, places) if operation != Operation::Convert => places
                        .iter()
                        .all(|&place| self.steps[place].rounding.grid.fits_in(step.rounding.grid)),
                    _ => step.rounding.mode == Mode::Nearest,
                }
        })
    }

    fn write(
        &self,
        inputs: &[String],
        mut shorten: impl FnMut(&str, bool) -> Option<String>,
    ) -> String {
        let mut uses = vec![0; self.steps.len()];
        for step in &self.steps {
            if let Source::Apply(operation, places) = step.source {
                let count = if operation == Operation::Square {
                    2
                } else {
                    operation.arity()
                };
                places[..count].iter().for_each(|&place| uses[place] += 1);
            }
        }
        let mut texts: Vec<Text> = Vec::with_capacity(self.steps.len());
        for (step, uses) in self.steps.iter().zip(uses) {
            texts.push(match &step.source {
                Source::Input { index, .. } | Source::Free(index) => {
                    (inputs[*index].clone(), Level::Atom)
                }
                Source::Literal { bits, exact, .. } => {
                    literal(f64::from_bits(*bits), exact.as_ref())
                }
                Source::Apply(operation, places) => {
                    let operands =
                        places.map(|place| self.operand(place, &texts[place], step.rounding));
                    let text = match (written(*operation, operands), operation.ulps()) {
                        (text, 0) => text,
                        ((text, _), ulps) => (
                            format!("{}({text}, ulps({ulps}))", name_of(step.rounding.grid)),
                            Level::Atom,
                        ),
                    };
                    let short = if uses > 0 {
                        shorten(&text.0, uses > 1)
                    } else {
                        None
                    };
                    short.map_or(text, |name| (name, Level::Atom))
                }
            });
        }
        texts.pop().map(|(text, _)| text).unwrap_or_default()
    }

    /// The text of a step as the operand of one that may round otherwise.
    fn operand(&self, place: usize, text: &Text, outer: Rounding) -> Text {
        let step = &self.steps[place];
        let is_alike = match step.source {
            Source::Input { is_exact: true, .. } => true,
            Source::Apply(..) => step.rounding == outer,
            _ => step.rounding.grid == outer.grid,
        };
        if is_alike {
            text.clone()
        } else {
            (rounded(&text.0, step.rounding), Level::Atom)
        }
    }
}

/// `fl` and the number of bits.
fn name_of(grid: Grid) -> String {
    format!("fl{}", grid.precision + grid.exponent_bits())
}

fn rounded(text: &str, rounding: Rounding) -> String {
    let mode = match rounding.mode {
        Mode::Nearest => "",
        Mode::Up => ", up",
        Mode::Down => ", down",
        Mode::Zero => ", zero",
        Mode::Away => ", away",
    };
    format!("{}({text}{mode})", name_of(rounding.grid))
}

fn written(operation: Operation, [a, b, c]: [Text; 3]) -> Text {
    let at_least = |(text, level): &Text, needed| {
        if *level < needed {
            format!("({text})")
        } else {
            text.clone()
        }
    };
    let infix = |symbol: &str, level, left, right| {
        (
            format!("{}{symbol}{}", at_least(&a, left), at_least(&b, right)),
            level,
        )
    };
    let sum = |symbol| infix(symbol, Level::Sum, Level::Sum, Level::Product);
    let product = |symbol| infix(symbol, Level::Product, Level::Product, Level::Atom);
    let comparison = |symbol| infix(symbol, Level::Comparison, Level::Sum, Level::Sum);
    let call = |name: &str| {
        let operands = [a.0.as_str(), &b.0, &c.0];
        (
            format!("{name}({})", operands[..operation.arity()].join(", ")),
            Level::Atom,
        )
    };
    match operation {
        Operation::Convert => a.clone(),
        Operation::Negate if a.0.starts_with(|first: char| first.is_ascii_digit()) => {
            (format!("-({})", a.0), Level::Sum)
        }
        Operation::Negate => (format!("-{}", at_least(&a, Level::Atom)), Level::Sum),
        Operation::Abs => call("abs"),
        Operation::Sqrt => call("sqrt"),
        Operation::Add => sum(" + "),
        Operation::Subtract => sum(" - "),
        Operation::Multiply | Operation::Square => product("*"),
        Operation::Divide => product("/"),
        Operation::Min => call("min"),
        Operation::Max => call("max"),
        Operation::Less => comparison(" < "),
        Operation::AtMost => comparison(" =< "),
        Operation::Equal => comparison(" == "),
        Operation::Select => call("if"),
        Operation::Fma => call("fma"),
        Operation::Whole(mode) => call(match mode {
            Mode::Down => "floor",
            Mode::Up => "ceiling",
            Mode::Zero => "truncate",
            Mode::Away => "round",
            Mode::Nearest => "round_to_even",
        }),
        Operation::Remainder => call("remainder"),
        Operation::Modulo => call("fmod"),
        Operation::CopySign => call("copysign"),
        Operation::Same => call("same"),
        Operation::Call(Routine::Function(function), _) => call(function.name()),
        Operation::Call(Routine::Power, _) => infix("**", Level::Product, Level::Atom, Level::Atom),
        Operation::Call(Routine::Atan2, _) => call("atan2"),
        Operation::Call(Routine::Hypot, _) => call("hypot"),
    }
}

fn literal(value: f64, exact: Option<&Rational>) -> Text {
    let text = match exact {
        Some(exact) => exact::literal(exact),
        None if value.is_nan() => "(0/0)".into(),
        None => format!("({}/0)", value.signum()),
    };
    let level = if text.starts_with('-') {
        Level::Sum
    } else {
        Level::Atom
    };
    (text, level)
}
