//! `is/2` and the comparisons, with the numbers of SWI-Prolog.

mod functions;
mod number;
mod quick;

pub use number::{LONG_BITS, Number};
pub use quick::quick;

use self::functions::Fault;
use super::machine::{CELLS_PER_STEP, Machine, Signal, cpu_time};
use super::term::{Cell, Functor, View};
use crate::interval::exact;
use crate::syntax::boxlog::Atom;
use crate::syntax::closest;

enum Task {
    Evaluate(Cell),
    Apply(Functor),
}

/// What to say of an unknown function or constant, given the known ones.
pub fn suggest_function<'a>(
    name: &str,
    arity: usize,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Option<String> {
    if known.clone().any(|other| other == name) {
        return Some(format!("`{name}` takes another number of arguments"));
    }
    let mut letters = name.chars();
    let near = match (name, letters.next()) {
        ("π", _) => "pi",
        ("ln", _) => "log",
        ("ceil", _) => "ceiling",
        ("pow", _) => "**",
        ("[|]" | "[]", _) => {
            return Some(
                "a list is no number: use `sum`, `product` or `dot`, or one goal for each item"
                    .to_owned(),
            );
        }
        (_, Some(first)) if arity == 0 && first.is_lowercase() => {
            return Some(format!(
                "a variable starts with a capital letter: did you mean `{}{}`?",
                first.to_uppercase(),
                letters.as_str()
            ));
        }
        _ => closest(&name.replacen("arc", "a", 1), known)?,
    };
    Some(format!("did you mean `{near}`?"))
}

impl Machine {
    pub fn evaluate(&mut self, expression: Cell) -> Result<Number, Signal> {
        let (mut tasks, mut values) = (vec![Task::Evaluate(expression)], Vec::new());
        while let Some(task) = tasks.pop() {
            match task {
                Task::Evaluate(term) => {
                    self.expand(self.heap.resolve(term), &mut tasks, &mut values)?
                }
                Task::Apply(functor) => {
                    let first = values.len() - functor.arity;
                    let value = self.apply(functor, &values[first..])?;
                    values.truncate(first);
                    values.push(value);
                }
            }
            if tasks.len() > 2 * self.heap.cells.len() + 2 {
                return Err(self.cyclic_term());
            }
            self.pace(CELLS_PER_STEP + values.last().map_or(0, Number::words))?;
        }
        Ok(values.pop().unwrap_or(Number::Small(0)))
    }

    fn apply(&mut self, function: Functor, arguments: &[Number]) -> Result<Number, Signal> {
        let name = self.atoms.name(function.name);
        let result = if functions::may_take_long(name, arguments) {
            let (name, arguments) = (name.to_owned(), arguments.to_vec());
            self.wait_for(move || functions::apply(&name, &arguments))?
        } else {
            functions::apply(name, arguments)
        };
        result.map_err(|fault| self.arithmetic_error(fault, function))
    }

    fn expand(
        &mut self,
        term: Cell,
        tasks: &mut Vec<Task>,
        values: &mut Vec<Number>,
    ) -> Result<(), Signal> {
        if let Some(constant) = self.heap.as_constant(term) {
            values.push(Number::of(&constant).ok_or_else(|| self.type_error("number", term))?);
            return Ok(());
        }
        let Some((name, arguments)) = self.heap.callable(term) else {
            return Err(self.instantiation_error(Some(match term.view() {
                View::Unknown(_) => "this variable has a domain, not a value: put the goal in braces, or read the domain with range/2 or midpoint/2",
                _ => "to state a constraint on an unknown, put the goal in braces, as in `{ X > 0 }`",
            })));
        };
        let functor = Functor::new(name, arguments.len());
        match (self.atoms.name(name), arguments) {
            (_, &[only, rest])
                if name == Atom::CONS
                    && self.heap.resolve(rest) == Cell::NIL
                    && self.heap.is_number(only) =>
            {
                tasks.push(Task::Evaluate(only))
            }
            ("random_float", []) => {
                values.push(Number::Float(self.random.f64().max(f64::MIN_POSITIVE)))
            }
            ("random", &[limit]) => {
                // A variable or a number, so that evaluating never recurses.
                let count = self.expect_integer(limit)?;
                if count <= 0 {
                    return Err(self.domain_error("positive_integer", limit));
                }
                values.push(Number::Small(self.random.i64(0..count)));
            }
            (name @ ("midpoint" | "delta"), &[variable]) => {
                let is_midpoint = name == "midpoint";
                let range = self.range_of(variable)?;
                values.push(Number::Float(if is_midpoint {
                    range.mid()
                } else {
                    range.width()
                }));
            }
            ("cputime", []) => values.push(Number::Float(cpu_time().as_secs_f64())),
            (name, _) if functions::is_known(name, functor.arity) => {
                tasks.push(Task::Apply(functor));
                tasks.extend(
                    arguments
                        .iter()
                        .rev()
                        .map(|&argument| Task::Evaluate(argument)),
                );
            }
            _ => return Err(self.arithmetic_error(Fault::Unknown, functor)),
        }
        Ok(())
    }

    fn arithmetic_error(&mut self, fault: Fault, function: Functor) -> Signal {
        match fault {
            Fault::Unknown => {
                let help = suggest_function(
                    self.atoms.name(function.name),
                    function.arity,
                    functions::names(),
                );
                let culprit = self.indicator(function);
                self.error("type_error", &["evaluable"], Some(culprit), help)
            }
            Fault::Type(expected, found) => {
                let found = self.heap.add_constant(found.into());
                self.type_error(expected, found)
            }
            Fault::Evaluation(what) => self.error("evaluation_error", &[what], None, None),
            Fault::TooLarge => self.resource_error(
                "number_size",
                &format!(
                    "an integer may have {} bits, and a fraction {}",
                    number::MAX_INTEGER_BITS,
                    exact::MAX_BITS
                ),
            ),
        }
    }
}
