//! The theory of floating-point numbers.

use super::terms::{LOGIC, Lowered, Terms, format, name, numeral};
use super::values::{Formula, MODES, Value};
use crate::formats::sexp::Tree;
use crate::interval::{Format, Grid, Integer, Mode, Rational};
use crate::ir::float::{Class, FloatValue, Operation, Rounding};

/// The value with this encoding.
fn decode(bits: &Integer, grid: Grid) -> Option<f64> {
    let (bits, width) = (
        u64::try_from(bits).ok()?,
        grid.exponent_bits() + grid.precision - 1,
    );
    let rank = (bits & ((1 << width) - 1)) as i64;
    let size = if rank > grid.rank(f64::INFINITY) {
        f64::NAN
    } else {
        grid.at_rank(rank)
    };
    Some(if bits >> width == 1 && !size.is_nan() {
        -size
    } else {
        size
    })
}

impl Terms {
    pub fn mode(&mut self, place: usize) -> FloatValue {
        self.builder.value(place as f64, Grid::SINGLE)
    }

    pub fn select(&mut self, test: FloatValue, a: FloatValue, b: FloatValue) -> FloatValue {
        match self.builder.constant(test) {
            Some(0.0) => b,
            Some(_) => a,
            None => self.builder.operation(
                Operation::Select,
                [test, a, b],
                Rounding {
                    grid: self.builder.grid(a),
                    ..LOGIC
                },
            ),
        }
    }

    pub fn compare_floats(&mut self, relation: Operation, a: FloatValue, b: FloatValue) -> Formula {
        Formula {
            over_floats: Some(self.builder.operation(relation, [a, b, b], LOGIC)),
            over_reals: None,
        }
    }

    fn float(&mut self, x: f64, format: Format) -> Value {
        Value::Float(self.builder.value(x, format.grid()), format)
    }

    /// What `build` gives in the mode, which may be unknown.
    fn in_mode(
        &mut self,
        mode: FloatValue,
        format: Format,
        build: impl Fn(&mut Terms, Rounding) -> FloatValue,
    ) -> Value {
        let at =
            |terms: &mut Terms, place: usize| build(terms, Rounding::new(format, MODES[place].2));
        let value = match self.builder.constant(mode) {
            Some(place) => at(self, place as usize),
            None => (1..MODES.len()).fold(at(self, 0), |others, place| {
                let (this, value) = (self.mode(place), at(self, place));
                let is_this = self
                    .builder
                    .operation(Operation::Same, [mode, this, this], LOGIC);
                self.select(is_this, value, others)
            }),
        };
        Value::Float(value, format)
    }

    /// `(_ +oo 8 24)` and its like.
    pub fn indexed_constant(&mut self, tree: &Tree, parts: &[Tree]) -> Lowered {
        let value = match (
            parts.first().map(name).transpose()?.unwrap_or_default(),
            parts,
        ) {
            (own, [_, width])
                if let Some(value) = own
                    .strip_prefix("bv")
                    .and_then(|digits| digits.parse::<u128>().ok()) =>
            {
                let width = numeral(width)?;
                return match u32::try_from(width).is_ok_and(|width| {
                    (1..=128).contains(&width) && value.checked_shr(width).unwrap_or(0) == 0
                }) {
                    true => Ok(Value::Bits(value.into(), width)),
                    false => Err(tree.unsupported(
                        "a literal of more than 128 bits, or of more than its width,",
                    )),
                };
            }
            ("+oo", [_, _, _]) => f64::INFINITY,
            ("-oo", [_, _, _]) => f64::NEG_INFINITY,
            ("+zero", [_, _, _]) => 0.0,
            ("-zero", [_, _, _]) => -0.0,
            ("NaN", [_, _, _]) => f64::NAN,
            _ => return Err(tree.unsupported("this constant")),
        };
        Ok(self.float(
            value,
            format(tree, numeral(&parts[1])?, numeral(&parts[2])?)?,
        ))
    }

    /// `None` if the operands are of the wrong sorts, here and below.
    pub fn conversion(
        &mut self,
        head: &Tree,
        kind: &str,
        indices: &[Tree],
        values: &[Value],
    ) -> Lowered<Option<Value>> {
        let ("to_fp" | "to_fp_unsigned", [exponent, precision]) = (kind, indices) else {
            return Err(head.unsupported(&format!("the operation `{kind}`")));
        };
        let target = format(head, numeral(exponent)?, numeral(precision)?)?;
        let (grid, is_signed) = (target.grid(), kind == "to_fp");
        let (mode, number) = match values {
            [Value::Bits(bits, width)]
                if is_signed && *width == (grid.exponent_bits() + grid.precision) as usize =>
            {
                return Ok(decode(bits, grid).map(|x| self.float(x, target)));
            }
            &[Value::Mode(mode), Value::Float(x, _)] if is_signed => {
                return Ok(Some(self.in_mode(mode, target, |terms, rounding| {
                    terms.builder.convert(x, rounding)
                })));
            }
            &[Value::Mode(mode), Value::Real(real)] if is_signed => (
                mode,
                self.dag
                    .as_constant(real)
                    .cloned()
                    .ok_or_else(|| head.unsupported("converting a real that is no constant"))?,
            ),
            [Value::Mode(mode), Value::Bits(bits, width)] => {
                let is_negative = is_signed && bits.clone() >> (width - 1) == Integer::ONE;
                (
                    *mode,
                    Rational::from(if is_negative {
                        bits - (Integer::ONE << *width)
                    } else {
                        bits.clone()
                    }),
                )
            }
            _ => return Ok(None),
        };
        Ok(Some(self.in_mode(mode, target, |terms, rounding| {
            terms
                .builder
                .value(grid.round_rational(&number, rounding.mode), grid)
        })))
    }

    pub fn float_operation(
        &mut self,
        head: &Tree,
        name: &str,
        values: &[Value],
    ) -> Lowered<Option<Value>> {
        let (operation, rounds) = match name {
            "fp" => return self.assemble(head, values),
            "fp.abs" => (Operation::Abs, false),
            "fp.neg" => (Operation::Negate, false),
            "fp.rem" => (Operation::Remainder, false),
            "fp.min" => (Operation::Min, false),
            "fp.max" => (Operation::Max, false),
            "fp.add" => (Operation::Add, true),
            "fp.sub" => (Operation::Subtract, true),
            "fp.mul" => (Operation::Multiply, true),
            "fp.div" => (Operation::Divide, true),
            "fp.fma" => (Operation::Fma, true),
            "fp.sqrt" => (Operation::Sqrt, true),
            "fp.roundToIntegral" => (Operation::Whole(Mode::Nearest), true),
            "fp.lt" | "fp.gt" | "fp.leq" | "fp.geq" | "fp.eq" => {
                return Ok(self.comparison(name, values));
            }
            _ => return self.classification(head, name, values),
        };
        let (mode, values) = match (rounds, values) {
            (true, [Value::Mode(mode), rest @ ..]) => (*mode, rest),
            (true, _) => return Ok(None),
            (false, _) => (self.mode(0), values),
        };
        let Some(&Value::Float(_, format)) =
            values.first().filter(|_| values.len() == operation.arity())
        else {
            return Ok(None);
        };
        let operand = |place: usize| match values[place.min(values.len() - 1)] {
            Value::Float(value, own) if own == format => Some(value),
            _ => None,
        };
        let [Some(a), Some(b), Some(c)] = [0, 1, 2].map(operand) else {
            return Ok(None);
        };
        Ok(Some(self.in_mode(
            mode,
            format,
            |terms, rounding| match operation {
                Operation::Min | Operation::Max => terms.extreme(operation, format, a, b),
                Operation::Multiply if a == b => {
                    terms.builder.operation(Operation::Square, [a; 3], rounding)
                }
                Operation::Whole(_) => terms.builder.operation(
                    Operation::Whole(rounding.mode),
                    [a; 3],
                    rounding,
                ),
                _ => terms.builder.operation(operation, [a, b, c], rounding),
            },
        )))
    }

    /// Of two unlike zeros it is either, but always the same one for each order of the two.
    fn extreme(
        &mut self,
        operation: Operation,
        format: Format,
        a: FloatValue,
        b: FloatValue,
    ) -> FloatValue {
        let mut value =
            self.builder
                .operation(operation, [a, b, b], Rounding::new(format, Mode::Nearest));
        if [a, b]
            .into_iter()
            .any(|operand| self.builder.constant(operand).is_some_and(|x| x != 0.0))
        {
            return value;
        }
        for first in [0.0, -0.0_f64] {
            let key = (operation, format, first.is_sign_negative());
            let choice = self
                .zero_choices
                .get(&key)
                .copied()
                .unwrap_or_else(|| self.free_truth());
            self.zero_choices.insert(key, choice);
            let [left, right] = [(a, first), (b, -first)].map(|(operand, zero)| {
                let zero = self.builder.value(zero, format.grid());
                self.builder
                    .operation(Operation::Same, [operand, zero, zero], LOGIC)
            });
            let (are_these, either) = (
                self.builder
                    .operation(Operation::Min, [left, right, right], LOGIC),
                self.select(choice, a, b),
            );
            value = self.select(are_these, either, value);
        }
        value
    }

    fn assemble(&mut self, head: &Tree, values: &[Value]) -> Lowered<Option<Value>> {
        let [
            Value::Bits(sign, 1),
            Value::Bits(exponent, exponent_bits),
            Value::Bits(fraction, fraction_bits),
        ] = values
        else {
            return Ok(None);
        };
        let format = format(head, *exponent_bits, fraction_bits + 1)?;
        let bits = (((sign.clone() << *exponent_bits) + exponent) << *fraction_bits) + fraction;
        Ok(decode(&bits, format.grid()).map(|x| self.float(x, format)))
    }

    fn comparison(&mut self, name: &str, values: &[Value]) -> Option<Value> {
        self.chain(values, |terms, a, b| match (a, b) {
            (&Value::Float(a, left), &Value::Float(b, right)) if left == right => {
                Some(match name {
                    "fp.lt" => terms.compare_floats(Operation::Less, a, b),
                    "fp.gt" => terms.compare_floats(Operation::Less, b, a),
                    "fp.leq" => terms.compare_floats(Operation::AtMost, a, b),
                    "fp.geq" => terms.compare_floats(Operation::AtMost, b, a),
                    _ => terms.compare_floats(Operation::Equal, a, b),
                })
            }
            _ => None,
        })
    }

    fn classification(
        &mut self,
        head: &Tree,
        name: &str,
        values: &[Value],
    ) -> Lowered<Option<Value>> {
        let class = match name {
            "fp.isNormal" => Class::Normal,
            "fp.isSubnormal" => Class::Subnormal,
            "fp.isZero" => Class::Zero,
            "fp.isInfinite" => Class::Infinite,
            "fp.isNaN" => Class::Nan,
            "fp.isNegative" => Class::Negative,
            "fp.isPositive" => Class::Positive,
            _ => return Err(head.error(format!("`{name}` is not declared, or is not supported"))),
        };
        let &[Value::Float(value, format)] = values else {
            return Ok(None);
        };
        // A widened value is still held on its old grid, where other numbers are normal.
        let value = self.builder.widen(value, format.grid());
        Ok(Some(Value::Bool(Formula {
            over_floats: Some(self.builder.classify(value, class, LOGIC)),
            over_reals: None,
        })))
    }
}
