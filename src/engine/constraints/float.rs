//! Turns `fl32(E)` and `fl64(E)` into floating-point programs.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::Operation;
use super::lower::{CELLS_PER_PART, Lowering};
use crate::engine::machine::Machine;
use crate::engine::machine::Signal;
use crate::engine::term::{Cell, View};
use crate::interval::{Format, Mode, Rational, exact};
use crate::ir::float::{FloatBuilder, FloatValue, Output, Rounding};
use crate::ir::{Kind, NodeId};

const MODES: [(&str, Mode); 5] = [
    ("nearest", Mode::Nearest),
    ("up", Mode::Up),
    ("down", Mode::Down),
    ("zero", Mode::Zero),
    ("away", Mode::Away),
];

/// A constant to enough digits that it rounds as the number itself does.
fn irrational(name: &str) -> Option<Rational> {
    exact::parse_decimal(match name {
        "pi" => "3.1415926535897932384626433832795028841972",
        "e" => "2.7182818284590452353602874713526624977572",
        _ => return None,
    })
}

/// A resolved term, how the operations in it round, and by how many places its maths library may be off.
type FloatTerm = (Cell, Rounding, u8);

#[derive(Default)]
struct Computation {
    builder: FloatBuilder,
    inputs: IndexSet<NodeId>,
    /// The value of each part; `None` while it is under way.
    values: FxHashMap<FloatTerm, Option<FloatValue>>,
}

impl Lowering<'_> {
    /// The node of `flNN(E)`, `flNN(E, Mode)` or `nonfinite` or `round_off` of one.
    pub(super) fn float(&mut self, term: Cell, operation: Operation) -> Result<NodeId, Signal> {
        self.machine.record.over_floats = true;
        // Parts are known by their cells, so the variables must have their final ones.
        for variable in self.machine.heap.variables(term) {
            self.variable(variable);
        }
        let (term, output) = match operation {
            Operation::Nonfinite => (
                self.machine.heap.resolve(self.arguments(term)[0]),
                Output::Nonfinite,
            ),
            Operation::RoundOff => (
                self.machine.heap.resolve(self.arguments(term)[0]),
                Output::RoundOff,
            ),
            _ => (term, Output::Value),
        };
        let Some(root) = self.rounded(term)? else {
            return Err(self.machine.not_one_of(
                "floating_point_computation",
                term,
                &["fl32(E)", "fl64(E)"],
            ));
        };
        let mut computation = Computation::default();
        let mut pending = vec![(root, false)];
        while let Some((part, leaving)) = pending.pop() {
            self.machine.pace(CELLS_PER_PART)?;
            match computation.values.get(&part) {
                Some(Some(_)) => {}
                Some(None) if !leaving => return Err(self.machine.cyclic_term()),
                _ if leaving => {
                    let value = self.compute(part, &mut computation)?;
                    computation.values.insert(part, Some(value));
                }
                _ => {
                    computation.values.insert(part, None);
                    pending.push((part, true));
                    pending.extend(
                        self.operands(part)?
                            .into_iter()
                            .rev()
                            .map(|operand| (operand, false)),
                    );
                }
            }
        }
        let result = computation.values[&root].expect("every part has been computed");
        Ok(self.dag.float(
            Arc::new(computation.builder.finish(result, output)),
            computation.inputs.into_iter().collect(),
        ))
    }

    /// The expression and the rounding of a term, if it is `flNN(E)` or `flNN(E, Mode)`.
    fn rounded(&mut self, term: Cell) -> Result<Option<FloatTerm>, Signal> {
        let (format, expression, mode) = match self.machine.parts(term) {
            Some((name @ ("fl32" | "fl64"), &[expression, ref mode @ ..])) if mode.len() < 2 => (
                if name == "fl32" {
                    Format::Single
                } else {
                    Format::Double
                },
                expression,
                mode.first().copied(),
            ),
            _ => return Ok(None),
        };
        let mut ulps = 0;
        let mode = match mode {
            None => Mode::Nearest,
            Some(mode) if let Some(("ulps", &[count])) = self.machine.parts(mode) => {
                let too_many =
                    |machine: &mut Machine| machine.domain_error("ulps_up_to_255", count);
                ulps = u8::try_from(self.machine.expect_count(count)?)
                    .map_err(|_| too_many(self.machine))?;
                Mode::Nearest
            }
            Some(mode) => match MODES
                .iter()
                .find(|(name, _)| self.machine.parts(mode) == Some((name, &[])))
            {
                Some(&(_, mode)) => mode,
                None => {
                    return Err(self.machine.not_one_of(
                        "rounding_mode",
                        mode,
                        &MODES.map(|(name, _)| name),
                    ));
                }
            },
        };
        Ok(Some((
            self.machine.heap.resolve(expression),
            Rounding::new(format, mode),
            ulps,
        )))
    }

    fn operands(&mut self, (term, rounding, ulps): FloatTerm) -> Result<Vec<FloatTerm>, Signal> {
        if let Some(inner) = self.rounded(term)? {
            return Ok(vec![inner]);
        }
        match self.machine.parts(term) {
            Some((name, arguments))
                if !arguments.is_empty() && !FloatBuilder::knows(name, arguments.len()) =>
            {
                let help = "fl32 and fl64 take + - * / ** fma sqrt abs min max floor ceiling, the elementary functions, and if/3 with comparisons".to_owned();
                Err(self.machine.error(
                    "domain_error",
                    &["floating_point_operation"],
                    Some(term),
                    Some(help),
                ))
            }
            _ => Ok(self
                .arguments(term)
                .iter()
                .map(|&argument| (self.machine.heap.resolve(argument), rounding, ulps))
                .collect()),
        }
    }

    /// The value of a part whose operands have theirs.
    fn compute(
        &mut self,
        part: FloatTerm,
        computation: &mut Computation,
    ) -> Result<FloatValue, Signal> {
        let (term, rounding, ulps) = part;
        let operands: Vec<FloatValue> = self
            .operands(part)?
            .iter()
            .filter_map(|operand| computation.values[operand])
            .collect();
        let builder = &mut computation.builder;
        Ok(match term.view() {
            View::Integer(_) | View::Constant(_) => {
                let literal = builder.literal(&self.number(term)?, rounding.grid);
                let is_negative_zero = self
                    .machine
                    .heap
                    .as_constant(term)
                    .and_then(|number| number.as_float())
                    .is_some_and(|value| value == 0.0 && value.is_sign_negative());
                is_negative_zero
                    .then(|| builder.apply("-", &[literal], rounding))
                    .flatten()
                    .unwrap_or(literal)
            }
            View::Compound(_) => {
                let name = self.machine.parts(term).map_or("", |(name, _)| name);
                let applied = builder.apply_loosely(name, &operands, rounding, ulps);
                applied.unwrap_or_else(|| {
                    builder.convert(
                        operands[0],
                        Rounding {
                            mode: Mode::Nearest,
                            ..rounding
                        },
                    )
                })
            }
            View::Atom(name) if let Some(value) = irrational(self.machine.atoms.name(name)) => {
                builder.literal(&value, rounding.grid)
            }
            _ => {
                let declared = match term.view() {
                    View::Unknown(variable)
                        if let Kind::Float(format) = self.machine.store.kind(variable) =>
                    {
                        Some(format.grid())
                    }
                    _ => None,
                };
                let (index, _) = computation.inputs.insert_full(self.lower(term, false)?);
                builder.input(index, declared, rounding.grid)
            }
        })
    }
}
