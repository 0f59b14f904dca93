//! Turns an expression of the tree into nodes of the DAG.

use super::Fault;
use super::arrays::{Value, describe};
use super::lexer::Token;
use super::limits::{check_bits, count};
use super::lower::Lowering;
use super::tree::{Expression, Form, Place, Raising};
use crate::interval::exact::longest_part;
use crate::interval::{Interval, Rational, exact};
use crate::ir::{Node, NodeId};
use crate::syntax::closest;

/// The constant of a longer sum is watched as it grows, since each term may lengthen it.
const LONG_SUM: usize = 1000;
/// Each level of an expression tries `small` anew, so it must not look far down.
const SMALL_DEPTH: u32 = 3;

impl<'a> Lowering<'a> {
    pub fn evaluate(&mut self, expression: &'a Expression) -> Result<Value, Fault> {
        self.nested(&expression.place, |this| this.build(expression))
    }

    fn build(&mut self, expression: &'a Expression) -> Result<Value, Fault> {
        let place = &expression.place;
        let mut steps = 0;
        if let Some(whole) = self.small(expression, SMALL_DEPTH, &mut steps) {
            let node = self.model.problem.dag.integer(whole);
            self.spend(steps, place)?;
            return Ok(Value::Scalar(node));
        }
        let value = match &expression.form {
            Form::Number => Value::Scalar(self.number(place)?),
            Form::Name => self.named(place)?,
            Form::Negation(operand) => {
                let operand = self.evaluate(operand)?;
                self.combine(&[(Token::Minus, operand)], place)?
            }
            Form::Sum(first, others) => {
                let mut terms = Vec::with_capacity(others.len() + 1);
                terms.push((Token::Plus, self.evaluate(first)?));
                for (sign, term) in others {
                    terms.push((*sign, self.evaluate(term)?));
                }
                self.combine(&terms, place)?
            }
            Form::Series(counter, term) => {
                let mut terms = Vec::new();
                self.repeat(counter, |this| {
                    terms.push((Token::Plus, this.evaluate(term)?));
                    Ok(())
                })?;
                self.combine(&terms, place)?
            }
            Form::Product(first, others) => self.product(first, others)?,
            Form::Raised(base, raisings) => self.raised(base, raisings)?,
            Form::Indexed(base, all) => {
                let (mut value, rest) = match self.call(base, &all[0])? {
                    Some(result) => (result, &all[1..]),
                    None => (self.evaluate(base)?, &all[..]),
                };
                for subscripts in rest {
                    value = self.index(&value, subscripts)?;
                }
                value
            }
            Form::Column(parts) => Value::stack(&self.each(parts)?, place)?,
            Form::Row(parts) => {
                let parts: Vec<Value> = self.each(parts)?.iter().map(Value::transpose).collect();
                Value::stack(&parts, place)?.transpose()
            }
            Form::Interval(ends) => {
                let (lower, upper) = (self.scalar(&ends[0])?, self.scalar(&ends[1])?);
                Value::Scalar(self.interval(lower, upper, place)?)
            }
            Form::Ball(parts) => self.ball(&parts[0], &parts[1], place)?,
            Form::Relation(..) => {
                return Err(Fault::new(
                    place.clone(),
                    "a constraint cannot be used as a number",
                ));
            }
        };
        // A name only shares its array.
        let steps = if let Form::Name = expression.form {
            1
        } else {
            value.items().len()
        };
        self.spend(steps, place)?;
        Ok(value)
    }

    /// Most of unrolling is arithmetic on counters, which this does without fractions or nodes.
    /// `None` for anything but a shallow polynomial in small whole numbers.
    fn small(&self, expression: &Expression, depth: u32, steps: &mut usize) -> Option<i64> {
        *steps += 1;
        match &expression.form {
            Form::Number => self.word(&expression.place).parse().ok(),
            Form::Name => {
                let local = self.locals.get(self.word(&expression.place))?;
                let Value::Scalar(node) = local.value else {
                    return None;
                };
                local.used.set(true);
                let value = self.model.problem.dag.as_constant(node)?;
                value.is_int().then(|| value.numerator().try_into().ok())?
            }
            Form::Sum(first, others) | Form::Product(first, others) => {
                let depth = depth.checked_sub(1)?;
                let first = self.small(first, depth, steps)?;
                others.iter().try_fold(first, |left, (sign, operand)| {
                    let right = self.small(operand, depth, steps)?;
                    match sign {
                        Token::Plus => left.checked_add(right),
                        Token::Minus => left.checked_sub(right),
                        Token::Times => left.checked_mul(right),
                        _ => None,
                    }
                })
            }
            _ => None,
        }
    }

    pub fn each(
        &mut self,
        parts: impl IntoIterator<Item = &'a Expression>,
    ) -> Result<Vec<Value>, Fault> {
        parts.into_iter().map(|part| self.evaluate(part)).collect()
    }

    pub fn scalar(&mut self, expression: &'a Expression) -> Result<NodeId, Fault> {
        match self.evaluate(expression)? {
            Value::Scalar(node) => Ok(node),
            array => Err(array.misfit((1, 1), &expression.place)),
        }
    }

    /// The value of an index, a size or a loop's bound.
    pub fn whole(&mut self, expression: &'a Expression) -> Result<i64, Fault> {
        let mut steps = 0;
        if let Some(whole) = self.small(expression, SMALL_DEPTH, &mut steps) {
            self.spend(steps - 1, &expression.place)?;
            return Ok(whole);
        }
        let node = self.scalar(expression)?;
        let message = match self
            .model
            .problem
            .dag
            .as_constant(node)
            .filter(|value| value.is_int())
        {
            Some(value) => match i64::try_from(value.numerator()) {
                Ok(whole) => return Ok(whole),
                Err(_) => "this number is past the limit for an index, a size or a loop",
            },
            None => "this must be a constant whole number",
        };
        Err(Fault::new(expression.place.clone(), message))
    }

    fn number(&mut self, place: &Place) -> Result<NodeId, Fault> {
        let digits = self.word(place);
        let value = if let Some(bits) = digits.strip_prefix('#') {
            let value = u64::from_str_radix(bits, 16).ok().map(f64::from_bits);
            value
                .and_then(exact::from_f64)
                .ok_or("these are not the bits of a finite double")
        } else if let Ok(whole) = digits.parse::<i64>() {
            Ok(Rational::from(whole))
        } else {
            exact::parse_decimal(digits).ok_or("this number is past the limit on exact numbers")
        };
        let value = value.map_err(|message| Fault::new(place.clone(), message))?;
        Ok(self.model.problem.dag.constant(value))
    }

    pub fn lookup(&mut self, name: &'a str) -> Option<Value> {
        if let Some(local) = self.locals.get(name) {
            local.used.set(true);
            return Some(local.value.clone());
        }
        if let Some(value) = self.globals.get(name) {
            return Some(value.clone());
        }
        let dag = &mut self.model.problem.dag;
        Some(Value::Scalar(match name {
            "pi" | "π" => dag.pi(),
            "oo" | "∞" => dag.enclosure(Interval::new(f64::MAX, f64::INFINITY)),
            _ => return None,
        }))
    }

    fn named(&mut self, place: &Place) -> Result<Value, Fault> {
        let name = self.word(place);
        self.lookup(name).ok_or_else(|| {
            let fault = Fault::new(place.clone(), format!("`{name}` is not declared"));
            let declared =
                (self.globals.keys().chain(self.locals.keys())).chain(self.functions.keys());
            let known = declared
                .copied()
                .chain(super::calls::names())
                .chain(["pi", "oo"]);
            let meant = match name {
                "log" => Some("ln"),
                "inf" | "Inf" | "infinity" => Some("oo"),
                _ => closest(name, known),
            };
            match meant {
                Some(meant) if meant == name => {
                    fault.with_help(format!("call it as `{name}(...)`"))
                }
                Some(meant) => fault.with_help(format!("did you mean `{meant}`?")),
                None => fault,
            }
        })
    }

    /// The sum of signed values of the same dimensions.
    fn combine(&mut self, terms: &[(Token, Value)], place: &Place) -> Result<Value, Fault> {
        let dimensions = terms
            .first()
            .map_or((1, 1), |(_, first)| first.dimensions());
        if let Some((_, odd)) = terms
            .iter()
            .find(|(_, term)| term.dimensions() != dimensions)
        {
            return Err(odd.misfit(dimensions, place));
        }
        let sum = |this: &mut Self, index: usize| {
            let terms = terms.iter().map(|(sign, term)| {
                let coefficient = if *sign == Token::Minus {
                    Rational::NEG_ONE
                } else {
                    Rational::ONE
                };
                (coefficient, term.items()[index])
            });
            this.sum(terms, place)
        };
        match dimensions {
            (1, 1) => Ok(Value::Scalar(sum(self, 0)?)),
            (rows, columns) => {
                let items = (0..rows * columns).map(|index| sum(self, index));
                Ok(Value::new(columns, items.collect::<Result<_, _>>()?))
            }
        }
    }

    /// Flattening copies the terms of inner sums, so they count as work before it starts.
    fn sum(
        &mut self,
        terms: impl Iterator<Item = (Rational, NodeId)> + Clone,
        place: &Place,
    ) -> Result<NodeId, Fault> {
        let width = |(_, node)| match self.model.problem.dag.node(node) {
            Node::Sum { terms, .. } => terms.len(),
            _ => 1,
        };
        let width: usize = terms.clone().map(width).sum();
        count(width, "terms in this sum", place)?;
        self.spend(width, place)?;
        let dag = &mut self.model.problem.dag;
        if width > LONG_SUM {
            let mut constant = Rational::ZERO;
            for value in terms
                .clone()
                .filter_map(|(sign, node)| Some(sign * dag.as_constant(node)?))
            {
                constant += value;
                check_bits(longest_part(&constant), place)?;
            }
        }
        Ok(dag.sum(terms))
    }

    fn product(
        &mut self,
        first: &'a Expression,
        others: &'a [(Token, Expression)],
    ) -> Result<Value, Fault> {
        // The product so far is that of `scalars` times `array`.
        let mut scalars = Vec::with_capacity(others.len() + 1);
        let mut array: Option<Value> = None;
        let mut coefficient_bits = 0;
        let others = others.iter().map(|(sign, factor)| (*sign, factor));
        for (sign, factor) in std::iter::once((Token::Times, first)).chain(others) {
            if sign == Token::Divide {
                self.check_reach(factor);
                let below = self.scalar(factor)?;
                let dag = &mut self.model.problem.dag;
                let above = dag.product(scalars.drain(..));
                scalars.push(dag.divide(above, below));
                continue;
            }
            let value = match (self.evaluate(factor)?, &array) {
                (right @ Value::Array { .. }, Some(left)) => {
                    let product = self.matrix_product(left, &right, &factor.place)?;
                    array = None;
                    product
                }
                (value, _) => value,
            };
            match value {
                Value::Scalar(node) => {
                    let constant = self.model.problem.dag.as_constant(node);
                    coefficient_bits +=
                        constant.map_or(0, |value| longest_part(value).saturating_sub(1));
                    check_bits(coefficient_bits, &factor.place)?;
                    scalars.push(node);
                }
                value => array = Some(value),
            }
        }
        let dag = &mut self.model.problem.dag;
        let scalar = dag.product(scalars);
        Ok(array.map_or(Value::Scalar(scalar), |array| {
            array.map(|item| dag.multiply(scalar, item))
        }))
    }

    /// A column is turned where only that fits, so two columns multiply as a dot product.
    fn matrix_product(
        &mut self,
        left: &Value,
        right: &Value,
        place: &Place,
    ) -> Result<Value, Fault> {
        let (rows, inner, columns) = match (left.dimensions(), right.dimensions()) {
            ((rows, inner), (same, columns)) if inner == same => (rows, inner, columns),
            ((inner, 1), (same, columns)) if inner == same => (1, inner, columns),
            (left, right) => {
                let message = format!("cannot multiply {} by {}", describe(left), describe(right));
                return Err(Fault::new(place.clone(), message));
            }
        };
        count(rows * columns, "elements in this array", place)?;
        self.spend(rows * columns * inner, place)?;
        let mut items = Vec::new();
        for index in 0..rows * columns {
            let (row, column) = (index / columns, index % columns);
            let term = |k| {
                let (a, b) = (
                    left.items()[row * inner + k],
                    right.items()[k * columns + column],
                );
                (Rational::ONE, self.model.problem.dag.multiply(a, b))
            };
            let terms: Vec<_> = (0..inner).map(term).collect();
            items.push(self.sum(terms.iter().cloned(), place)?);
        }
        Ok(Value::new(columns, items))
    }

    /// Warns where a sign after `/` or `^` takes more than a reader would expect.
    fn check_reach(&mut self, operand: &Expression) {
        let before = self.word(&(0..operand.place.start)).trim_end();
        if let Form::Negation(inner) = &operand.form
            && matches!(inner.form, Form::Product(..))
            && !before.ends_with('(')
            && inner.place.end == operand.place.end
            && !self
                .word(&(operand.place.start..inner.place.start))
                .contains('(')
        {
            let message = "as in IBEX, this minus sign takes the whole product after it".to_owned();
            self.warn(
                &operand.place,
                message,
                "add brackets to say which is meant",
            );
        }
    }

    fn raised(&mut self, base: &'a Expression, raisings: &'a [Raising]) -> Result<Value, Fault> {
        let mut value = self.evaluate(base)?;
        for raising in raisings {
            value = match (raising, value) {
                (Raising::Transpose(indices), value) => indices
                    .iter()
                    .try_fold(value.transpose(), |value, subscripts| {
                        self.index(&value, subscripts)
                    })?,
                (Raising::Power(exponent), Value::Scalar(node)) => {
                    self.check_reach(exponent);
                    let power = self.scalar(exponent)?;
                    Value::Scalar(self.power(node, power, &exponent.place)?)
                }
                (Raising::Power(_), array) => return Err(array.misfit((1, 1), &base.place)),
            };
            self.spend(value.items().len(), &base.place)?;
        }
        Ok(value)
    }
}
