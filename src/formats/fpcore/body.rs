//! Lowers the body of a core to a floating-point program, with its loops unrolled.

use super::constants::constant;
use super::tree::{self, Form, Tree, properties};
use super::types::{self, Type};
use super::{Context, Cores, Definition, operations};
use crate::formats::reading::STEP_WORK;
use crate::interval::{Grid, Interval, Rational};
use crate::ir::float::{Analysis, FloatBuilder, FloatValue, Operation, Output};
use crate::ir::{Computation, Kind, Problem};
use crate::runtime::poll;
use crate::syntax::{Diagnostic, Span};

/// The most expressions evaluated in unrolling one core. An endless loop gets here in a moment.
pub const MAX_EXPRESSIONS: usize = 1_000_000;

type Lowered = Result<FloatValue, Diagnostic>;

pub struct Lowering<'a, 'p> {
    file: &'a Cores,
    pub problem: &'p Problem,
    /// The box of the arguments, once a loop has asked for it.
    pub sides: Option<Vec<Interval>>,
    /// How deep expressions and calls are nested now.
    depth: usize,
    pub builder: FloatBuilder,
    pub scope: Vec<(&'a str, FloatValue)>,
    /// The tests that were settled while lowering, each turned so that it holds.
    pub decisions: Vec<FloatValue>,
    pub expressions: usize,
}

/// The core's body as a program, with its decisions checked, and that less its specification.
pub fn lower<'a>(
    file: &'a Cores,
    problem: &Problem,
    names: &[&'a str],
    body: &Tree<'a>,
    specification: Option<&Tree<'a>>,
    context: Context,
) -> Result<Computation, Diagnostic> {
    let mut lowering = Lowering {
        file,
        problem,
        sides: None,
        builder: FloatBuilder::default(),
        scope: Vec::new(),
        decisions: Vec::new(),
        expressions: 0,
        depth: 0,
    };
    for (index, (name, argument)) in names.iter().zip(&problem.variables).enumerate() {
        let grid = if let Kind::Float(format) = argument.kind {
            format.grid()
        } else {
            Grid::DOUBLE
        };
        lowering
            .scope
            .push((name, lowering.builder.argument(index, grid)));
    }
    let result = lowering.value(body, context)?;
    let has_exact_control = lowering.are_decisions_exact(body, context)?;
    let mut deviation = None;
    // Only its ideal matters, so one that cannot be lowered just leaves the bound infinite.
    if let Some(specification) = specification {
        let lower = |lowering: &mut Lowering<'a, '_>| {
            types::check(specification, names, Type::Number).ok()?;
            let wanted = lowering.value(specification, context).ok()?;
            lowering
                .are_decisions_exact(body, context)
                .ok()?
                .then_some(())?;
            let difference = lowering.builder.operation(
                Operation::Subtract,
                [result, wanted, wanted],
                context.rounding(),
            );
            Some(lowering.builder.finish(difference, Output::Value))
        };
        deviation = Some(lower(&mut lowering));
    }
    Ok(Computation {
        problem: problem.clone(),
        program: lowering.builder.finish(result, Output::Value),
        has_exact_control,
        deviation,
    })
}

impl<'a> Lowering<'a, '_> {
    pub fn value(&mut self, tree: &Tree<'a>, context: Context) -> Lowered {
        poll(STEP_WORK);
        self.expressions += 1;
        if self.expressions > MAX_EXPRESSIONS {
            return Err(tree.error(format!(
                "unrolled, this core has more than {MAX_EXPRESSIONS} expressions"
            )));
        }
        if let Some(name) = tree.symbol() {
            return self.named(tree, name, context);
        }
        if self.depth >= tree::MAX_DEPTH {
            return Err(tree.error(format!(
                "expressions and calls nest more than {} deep",
                tree::MAX_DEPTH
            )));
        }
        self.depth += 1;
        let outer = self.scope.len();
        let value = match tree.call() {
            None | Some(("digits", _)) => self.number(tree, context),
            Some(("!", rest)) => {
                let (given, inner) = properties(tree, rest)?;
                self.value(inner, context.with(&given)?)
            }
            Some((head @ ("let" | "let*"), [bindings, body])) => {
                let bindings = bindings.bindings::<1>()?;
                self.bind(
                    bindings.iter().map(|(name, [value])| (*name, value)),
                    head == "let*",
                    context,
                )?;
                self.value(body, context)
            }
            Some((head @ ("while" | "while*"), [test, bindings, body])) => {
                self.unroll_while(test, bindings, head == "while*", context)?;
                self.value(body, context)
            }
            Some((head @ ("for" | "for*"), [counters, bindings, body])) => {
                self.unroll_for(counters, bindings, head == "for*", context)?;
                self.value(body, context)
            }
            Some(("if", [test, yes, no])) => self.choice(tree, [test, yes, no], context),
            Some((head, operands)) => self.operation(tree, head, operands, context),
        };
        self.scope.truncate(outer);
        self.depth -= 1;
        value
    }

    fn number(&mut self, tree: &Tree, context: Context) -> Lowered {
        let number = tree.number()?;
        let value = self.builder.rounded_literal(&number, context.rounding());
        match tree.form {
            Form::Word(word) if number.is_zero() && word.starts_with('-') => {
                self.apply(tree, "-", &[value], context)
            }
            _ => Ok(value),
        }
    }

    fn named(&mut self, tree: &Tree, name: &str, context: Context) -> Lowered {
        if let Some((_, value)) = self.scope.iter().rfind(|(known, _)| *known == name) {
            return Ok(*value);
        }
        let value = match name {
            "INFINITY" => return Ok(self.builder.value(f64::INFINITY, context.format.grid())),
            "NAN" => return Ok(self.builder.value(f64::NAN, context.format.grid())),
            "TRUE" => Some(Rational::ONE),
            "FALSE" => Some(Rational::ZERO),
            _ => constant(name),
        };
        let value = value
            .ok_or_else(|| tree.error(format!("`{name}` is no variable or supported constant")))?;
        Ok(self.builder.rounded_literal(&value, context.rounding()))
    }

    /// The body of another core, which rounds as its caller does unless it says otherwise.
    fn call(
        &mut self,
        tree: &Tree,
        callee: Span,
        values: Vec<FloatValue>,
        context: Context,
    ) -> Lowered {
        let whole = tree::parse(callee, &self.file.text)?.remove(0);
        let definition = Definition::of(&whole, context)?;
        if definition.names.len() != values.len() {
            return Err(tree.error(format!(
                "this core takes {} arguments, not {}",
                definition.names.len(),
                values.len()
            )));
        }
        let outer = std::mem::replace(
            &mut self.scope,
            definition.names.iter().copied().zip(values).collect(),
        );
        let value = self.value(definition.body, definition.context);
        self.scope = outer;
        value
    }

    /// Whether exact arithmetic surely makes the choices that were settled so far.
    fn are_decisions_exact(&mut self, tree: &Tree, context: Context) -> Result<bool, Diagnostic> {
        let decisions = std::mem::take(&mut self.decisions);
        let all = self.join(tree, "and", decisions, context)?;
        let (control, mut spans) = (self.builder.finish(all, Output::Value), Vec::new());
        let sides = self.sides.clone().unwrap_or_else(|| self.problem.start());
        control.forward(&sides, &mut spans);
        Ok(Analysis::new(&control, &sides, &spans).ideal() == Interval::ONE)
    }

    /// Adds names to the scope: each before the next is evaluated, or all at the end.
    pub fn bind<'t>(
        &mut self,
        bindings: impl Iterator<Item = (&'a str, &'t Tree<'a>)>,
        in_turn: bool,
        context: Context,
    ) -> Result<(), Diagnostic>
    where
        'a: 't,
    {
        let mut waiting = Vec::new();
        for (name, tree) in bindings {
            let entry = (name, self.value(tree, context)?);
            if in_turn {
                self.scope.push(entry)
            } else {
                waiting.push(entry)
            }
        }
        self.scope.extend(waiting);
        Ok(())
    }

    fn choice(
        &mut self,
        tree: &Tree,
        [test, yes, no]: [&Tree<'a>; 3],
        context: Context,
    ) -> Lowered {
        let holds = self.value(test, context)?;
        if let Some(is_yes) = self.settle(test, holds, context)? {
            return self.value(if is_yes { yes } else { no }, context);
        }
        let operands = [holds, self.value(yes, context)?, self.value(no, context)?];
        self.apply(tree, "if", &operands, context)
    }

    /// The truth of a test that depends on no argument.
    pub fn settle(
        &mut self,
        tree: &Tree,
        test: FloatValue,
        context: Context,
    ) -> Result<Option<bool>, Diagnostic> {
        let Some(value) = self.builder.constant(test) else {
            return Ok(None);
        };
        let decision = if value == 0.0 {
            self.apply(tree, "not", &[test], context)?
        } else {
            test
        };
        self.decisions.push(decision);
        Ok(Some(value != 0.0))
    }

    fn operation(
        &mut self,
        tree: &Tree,
        head: &str,
        operands: &[Tree<'a>],
        context: Context,
    ) -> Lowered {
        let is_known = operations::is_arithmetic(head) || operations::class(head).is_some();
        let callee = self.file.named.get(head).filter(|_| !is_known);
        if matches!(
            head,
            "if" | "let" | "let*" | "while" | "while*" | "for" | "for*"
        ) {
            return Err(tree.error(format!("this `{head}` has the wrong number of parts")));
        } else if !is_known && callee.is_none() {
            return Err(tree.unsupported(&format!("the operation `{head}`")));
        }
        let mut values = Vec::new();
        for operand in operands {
            values.push(self.value(operand, context)?);
        }
        match (head, &values[..]) {
            _ if let Some(callee) = callee => match callee {
                Some(callee) => self.call(tree, *callee, values, context),
                None => Err(tree.error(format!("several cores are called `{head}`"))),
            },
            ("and" | "or", _) => self.join(tree, head, values, context),
            ("<" | ">" | "<=" | ">=" | "==" | "!=", [_, _, _, ..]) => {
                let pairs = super::precondition::compared(tree, head, &values)?;
                let tests = pairs
                    .iter()
                    .map(|pair| self.apply(tree, head, pair, context));
                let tests = tests.collect::<Result<_, _>>()?;
                self.join(tree, "and", tests, context)
            }
            _ => self.apply(tree, head, &values, context),
        }
    }

    pub fn join(
        &mut self,
        tree: &Tree,
        connective: &str,
        tests: Vec<FloatValue>,
        context: Context,
    ) -> Lowered {
        let mut tests = tests.into_iter();
        let neutral = Rational::from(u8::from(connective == "and"));
        let first = tests
            .next()
            .unwrap_or_else(|| self.builder.literal(&neutral, context.format.grid()));
        tests.try_fold(first, |all, test| {
            self.apply(tree, connective, &[all, test], context)
        })
    }

    pub fn apply(
        &mut self,
        tree: &Tree,
        name: &str,
        operands: &[FloatValue],
        context: Context,
    ) -> Lowered {
        poll(STEP_WORK);
        let value = operations::apply(&mut self.builder, name, operands, context);
        value.ok_or_else(|| {
            tree.error(format!(
                "this operation cannot have {} operands",
                operands.len()
            ))
        })
    }
}
