//! Lowers terms: names, binders and the core theory.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::stream::{self, MAX_DEPTH};
use super::values::{Formula, MODES, Sort, Value};
use crate::formats::reading::STEP_WORK;
use crate::formats::sexp::{Form, Tree};
use crate::formats::unrolled::MAX_SIZE;
use crate::interval::Rational;
use crate::interval::{Format, Grid, Integer, Mode, exact};
use crate::ir::Node;
use crate::ir::float::{FloatBuilder, FloatValue, Operation, Rounding};
use crate::ir::{Dag, Kind, NodeId};
use crate::runtime::poll;
use crate::syntax::{Diagnostic, SourceId};

pub type Lowered<T = Value> = Result<T, Diagnostic>;

pub const LOGIC: Rounding = Rounding {
    grid: Grid::TRUTH,
    mode: Mode::Nearest,
};

#[derive(Clone)]
pub enum Symbol {
    Declared(Value),
    Defined(Value),
    /// Its parameters, and the text of its body.
    Function(Rc<[(String, Sort)]>, Rc<str>),
}

/// What has been declared, and all that has been built of it. Only names are forgotten by `pop`.
#[derive(Default)]
pub struct Terms {
    pub symbols: IndexMap<String, Symbol, FxBuildHasher>,
    pub sorts: IndexMap<String, Sort, FxBuildHasher>,
    /// For each name that a binder has, its values, the innermost last.
    locals: FxHashMap<String, Vec<Value>>,
    pub builder: FloatBuilder,
    /// The number of the program's inputs.
    pub inputs: usize,
    /// What `fp.min` and `fp.max` make of two unlike zeros, which the theory leaves open.
    pub(super) zero_choices: FxHashMap<(Operation, Format, bool), FloatValue>,
    /// The input and the variable of the DAG that stand for each Boolean variable.
    pub truths: Vec<(usize, usize)>,
    /// The dividends that the last model divides by zero, each with what that gives.
    pub by_zero: Vec<[Rational; 2]>,
    /// Whether a function's body is being checked, with constants for its parameters.
    pub is_in_function: bool,
    pub dag: Dag,
    /// The kind of each variable of the DAG.
    pub kinds: Vec<Kind>,
    /// The variable that stands for each quotient whose divisor may be zero, by its dividend and divisor.
    pub quotients: IndexMap<[NodeId; 2], NodeId, FxBuildHasher>,
    depth: usize,
    size: usize,
}

/// A name without the bars that may quote it.
pub fn name<'a>(tree: &Tree<'a>) -> Lowered<&'a str> {
    match tree.form {
        Form::Word(word)
            if !word.starts_with(|first: char| first.is_ascii_digit() || "#:".contains(first)) =>
        {
            Ok(word.trim_matches('|'))
        }
        _ => Err(tree.error("expected a name")),
    }
}

pub fn numeral(tree: &Tree) -> Lowered<usize> {
    let number = match tree.form {
        Form::Word(word) => word.parse::<u32>().ok(),
        _ => None,
    };
    number
        .map(|number| number as usize)
        .ok_or_else(|| tree.error("expected a numeral of at most 32 bits"))
}

pub fn format(tree: &Tree, exponent: usize, precision: usize) -> Lowered<Format> {
    Format::new(exponent as i64, precision as i64).ok_or_else(|| {
        tree.unsupported(&format!(
            "the format with {exponent} bits of exponent and {precision} of significand"
        ))
    })
}

impl Terms {
    pub fn sort(&self, tree: &Tree) -> Lowered<Sort> {
        if let Some(("_", [kind, exponent, precision])) = tree.call()
            && kind.symbol() == Some("FloatingPoint")
        {
            return format(tree, numeral(exponent)?, numeral(precision)?).map(Sort::Float);
        }
        match name(tree).map_err(|_| tree.unsupported("this sort"))? {
            own if let Some(&sort) = self.sorts.get(own) => Ok(sort),
            "Bool" => Ok(Sort::Bool),
            "Real" => Ok(Sort::Real),
            "RoundingMode" => Ok(Sort::Mode),
            "Float16" => format(tree, 5, 11).map(Sort::Float),
            "Float32" => Ok(Sort::Float(Format::Single)),
            "Float64" => Ok(Sort::Float(Format::Double)),
            other => Err(tree.unsupported(&format!("the sort `{other}`"))),
        }
    }

    /// A new input that is 0 or 1.
    pub(super) fn free_truth(&mut self) -> FloatValue {
        const SIGNS: Grid = Grid {
            precision: 2,
            max_exponent: 1,
        };
        let (free, zero) = (self.free(SIGNS), self.builder.value(0.0, SIGNS));
        self.builder
            .operation(Operation::Less, [zero, free, free], LOGIC)
    }

    fn free(&mut self, grid: Grid) -> FloatValue {
        self.inputs += 1;
        self.builder.free(self.inputs - 1, grid)
    }

    pub fn variable(&mut self, sort: Sort) -> Value {
        match sort {
            Sort::Bool => {
                self.truths.push((self.inputs, self.kinds.len()));
                Value::Bool(Formula {
                    over_floats: Some(self.free_truth()),
                    over_reals: Some(self.real_truth()),
                })
            }
            Sort::Real => Value::Real(self.real_variable(Kind::Real)),
            Sort::Mode => Value::Mode((1..MODES.len()).fold(self.mode(0), |others, place| {
                let (is_this, this) = (self.free_truth(), self.mode(place));
                self.select(is_this, this, others)
            })),
            Sort::Float(format) => Value::Float(self.free(format.grid()), format),
            Sort::Bits(_) => unreachable!("only a literal has this sort"),
        }
    }

    /// Some constant of a sort.
    pub fn example(&mut self, sort: Sort) -> Value {
        match sort {
            Sort::Bool => Value::Bool(self.constant(true)),
            Sort::Real => Value::Real(self.dag.integer(1)),
            Sort::Mode => Value::Mode(self.mode(0)),
            Sort::Float(format) => Value::Float(self.builder.value(1.0, format.grid()), format),
            Sort::Bits(width) => Value::Bits(Integer::ZERO, width),
        }
    }

    /// Begins a command, after one that may have been cut short.
    pub fn begin(&mut self) {
        self.locals.clear();
        self.is_in_function = false;
        (self.depth, self.size) = (0, 0);
    }

    pub fn lower(&mut self, tree: &Tree) -> Lowered {
        poll(5 * STEP_WORK);
        (self.depth, self.size) = (self.depth + 1, self.size + 1);
        if self.depth > MAX_DEPTH {
            return Err(tree.error(format!(
                "terms and definitions nest more than {MAX_DEPTH} deep"
            )));
        } else if self.size > MAX_SIZE {
            return Err(tree.error(format!(
                "with its definitions expanded, this command has more than {MAX_SIZE} terms"
            )));
        }
        let value = match &tree.form {
            Form::Word(word) => self.word(tree, word),
            Form::Text(_) => Err(tree.unsupported("a string")),
            Form::List(items) => self.list(tree, items),
        };
        self.depth -= 1;
        value
    }

    pub fn lower_as(&mut self, tree: &Tree, sort: Sort) -> Lowered {
        let value = self.lower(tree)?;
        match value.sort() {
            found if found == sort => Ok(value),
            found => Err(tree.error(format!("expected the sort {sort}, not {found}"))),
        }
    }

    fn word(&mut self, tree: &Tree, word: &str) -> Lowered {
        let bits = |digits: &str, radix: u32| {
            poll(digits.len() * digits.len() / 100);
            let value = Integer::from_str_radix(digits, radix)
                .ok()
                .filter(|_| digits.chars().all(|digit| digit.is_digit(radix)))?;
            Some(Value::Bits(value, digits.len() * radix.ilog2() as usize))
        };
        let literal = match word.split_at_checked(2) {
            Some(("#b", digits)) => bits(digits, 2),
            Some(("#x", digits)) => bits(digits, 16),
            _ if word.starts_with(|first: char| first.is_ascii_digit()) => {
                let is_decimal = word
                    .chars()
                    .all(|digit| digit.is_ascii_digit() || digit == '.');
                exact::parse_decimal(word)
                    .filter(|_| is_decimal)
                    .map(|value| Value::Real(self.dag.constant(value)))
            }
            _ => return self.named(tree, name(tree)?),
        };
        literal.ok_or_else(|| tree.error("this is no number, or one too long to hold"))
    }

    fn named(&mut self, tree: &Tree, name: &str) -> Lowered {
        if let Some(value) = self.locals.get(name).and_then(|values| values.last()) {
            return Ok(value.clone());
        }
        match (self.symbols.get(name), name) {
            (Some(Symbol::Declared(value) | Symbol::Defined(value)), _) => Ok(value.clone()),
            (Some(Symbol::Function(..)), _) => Err(tree.error(format!("`{name}` needs arguments"))),
            (_, "true" | "false") => Ok(Value::Bool(self.constant(name == "true"))),
            _ => match MODES
                .iter()
                .position(|mode| mode.0 == name || mode.1 == name)
            {
                Some(place) => Ok(Value::Mode(self.mode(place))),
                None => Err(tree.error(format!("`{name}` is not declared"))),
            },
        }
    }

    /// Lowers a term with more names in scope.
    pub fn within(
        &mut self,
        bindings: Vec<(&str, Value)>,
        body: impl FnOnce(&mut Terms) -> Lowered,
    ) -> Lowered {
        let names: Vec<&str> = bindings.iter().map(|binding| binding.0).collect();
        bindings
            .into_iter()
            .for_each(|(name, value)| self.locals.entry(name.to_owned()).or_default().push(value));
        let value = body(self);
        names
            .into_iter()
            .for_each(|name| _ = self.locals.get_mut(name).and_then(Vec::pop));
        value
    }

    fn list(&mut self, tree: &Tree, items: &[Tree]) -> Lowered {
        let [head, operands @ ..] = items else {
            return Err(tree.error("expected a term, not `()`"));
        };
        match (head.symbol(), operands) {
            (Some("let"), [bindings, body]) => {
                let binding = |entry: &'_ Tree| match entry.list()? {
                    [own, value] => Ok((name(own)?.to_owned(), self.lower(value)?)),
                    _ => Err(entry.error("expected `(name term)`")),
                };
                let (names, values): (Vec<String>, Vec<Value>) = bindings
                    .list()?
                    .iter()
                    .map(binding)
                    .collect::<Lowered<_>>()?;
                self.within(
                    names.iter().map(String::as_str).zip(values).collect(),
                    |terms| terms.lower(body),
                )
            }
            (Some("!"), [term, attributes @ ..]) => {
                let value = self.lower(term)?;
                for [_, own] in attributes
                    .array_windows()
                    .filter(|[key, _]| key.symbol() == Some(":named"))
                {
                    if self.is_in_function {
                        return Err(
                            own.error("a term in a function with parameters cannot be named")
                        );
                    }
                    self.define(own, Symbol::Defined(value.clone()))?;
                }
                Ok(value)
            }
            (Some("as"), [term, sort]) => self.lower_as(term, self.sort(sort)?),
            (Some("_"), _) => self.indexed_constant(tree, operands),
            (Some(binder @ ("forall" | "exists" | "match")), _) => {
                Err(head.unsupported(&format!("`{binder}`")))
            }
            _ => {
                let values = operands
                    .iter()
                    .map(|operand| self.lower(operand))
                    .collect::<Lowered<Vec<_>>>()?;
                self.apply(tree, head, values)
            }
        }
    }

    pub fn define(&mut self, tree: &Tree, symbol: Symbol) -> Lowered<()> {
        let name = name(tree)?;
        if self.symbols.contains_key(name)
            || matches!(name, "true" | "false")
            || MODES.iter().any(|mode| mode.0 == name || mode.1 == name)
        {
            return Err(tree.error(format!("`{name}` is already declared")));
        }
        self.symbols.insert(name.to_owned(), symbol);
        Ok(())
    }

    fn apply(&mut self, tree: &Tree, head: &Tree, values: Vec<Value>) -> Lowered {
        let value = match head.call() {
            Some(("_", [kind, indices @ ..])) => {
                self.conversion(head, name(kind)?, indices, &values)?
            }
            _ if let Some(Symbol::Function(parameters, body)) =
                self.symbols.get(name(head)?).cloned() =>
            {
                let fits = parameters
                    .iter()
                    .map(|parameter| parameter.1)
                    .eq(values.iter().map(Value::sort));
                fits.then(|| self.expand(tree.span.source, &parameters, &body, values.clone()))
                    .transpose()
                    .map_err(|fault| fault.at(tree.span))?
            }
            _ => match name(head)? {
                own @ ("not" | "and" | "or" | "xor" | "=>" | "=" | "distinct" | "ite") => {
                    self.core(own, &values)
                }
                own @ ("+" | "-" | "*" | "/" | "<" | "<=" | ">" | ">=") => {
                    self.arithmetic(own, &values)
                }
                own => self.float_operation(head, own, &values)?,
            },
        };
        if let Some(Value::Real(node)) = value {
            let number = match self.dag.node(node) {
                Node::Constant(value) => Some(value),
                Node::Sum { terms, .. } => terms.first().map(|term| &term.coefficient),
                _ => None,
            };
            if number.is_some_and(|number| exact::longest_part(number) > exact::MAX_BITS) {
                return Err(tree.error(format!(
                    "this exact number is larger than the limit of {} bits",
                    exact::MAX_BITS
                )));
            }
        }
        value.ok_or_else(|| {
            if matches!(&values[..], [Value::Bool(_), a, b] if a.sort() == b.sort())
                && head.symbol() == Some("ite")
            {
                return head
                    .unsupported("an `ite` on bit-vectors, or one that mixes reals and floats,");
            }
            let sorts: Vec<String> = values
                .iter()
                .take(5)
                .map(|value| value.sort().to_string())
                .collect();
            head.error(format!(
                "this does not take operands of the sorts ({})",
                sorts.join(" ")
            ))
        })
    }

    /// The body of a function, which sees none of its caller's binders.
    fn expand(
        &mut self,
        source: SourceId,
        parameters: &[(String, Sort)],
        body: &str,
        values: Vec<Value>,
    ) -> Lowered {
        let (outer, trees) = (
            std::mem::take(&mut self.locals),
            stream::parse(source, body)?,
        );
        let value = self.within(
            parameters
                .iter()
                .map(|parameter| &parameter.0[..])
                .zip(values)
                .collect(),
            |terms| terms.lower(&trees[0]),
        );
        self.locals = outer;
        value
    }

    pub fn constant(&mut self, holds: bool) -> Formula {
        Formula {
            over_floats: Some(self.builder.value(holds.into(), Grid::TRUTH)),
            over_reals: Some([!holds, holds].map(|value| self.dag.integer(value.into()))),
        }
    }

    pub fn not(&mut self, formula: Formula) -> Formula {
        Formula {
            over_floats: formula
                .over_floats
                .map(|truth| self.builder.not(truth, LOGIC)),
            over_reals: formula.over_reals.map(|[fails, holds]| [holds, fails]),
        }
    }

    pub fn and(&mut self, a: Formula, b: Formula) -> Formula {
        Formula {
            over_floats: a
                .over_floats
                .zip(b.over_floats)
                .map(|(a, b)| self.builder.operation(Operation::Min, [a, b, b], LOGIC)),
            over_reals: a
                .over_reals
                .zip(b.over_reals)
                .map(|(a, b)| [self.dag.max(a[0], b[0]), self.dag.min(a[1], b[1])]),
        }
    }

    pub fn or(&mut self, a: Formula, b: Formula) -> Formula {
        Formula {
            over_floats: a
                .over_floats
                .zip(b.over_floats)
                .map(|(a, b)| self.builder.operation(Operation::Max, [a, b, b], LOGIC)),
            over_reals: a
                .over_reals
                .zip(b.over_reals)
                .map(|(a, b)| [self.dag.min(a[0], b[0]), self.dag.max(a[1], b[1])]),
        }
    }

    /// Joins formulas in a balanced tree, which keeps a long list shallow.
    pub fn join(&mut self, formulas: &[Formula], is_conjunction: bool) -> Formula {
        poll(STEP_WORK);
        match formulas {
            [] => self.constant(is_conjunction),
            [only] => *only,
            _ => {
                let (left, right) = formulas.split_at(formulas.len() / 2);
                let (a, b) = (
                    self.join(left, is_conjunction),
                    self.join(right, is_conjunction),
                );
                if is_conjunction {
                    self.and(a, b)
                } else {
                    self.or(a, b)
                }
            }
        }
    }

    /// The conjunction of a relation over neighbours, of which there must be two.
    pub(super) fn chain(
        &mut self,
        values: &[Value],
        mut relate: impl FnMut(&mut Terms, &Value, &Value) -> Option<Formula>,
    ) -> Option<Value> {
        let links: Vec<Formula> = values
            .array_windows()
            .map(|[a, b]| relate(self, a, b))
            .collect::<Option<_>>()?;
        (!links.is_empty()).then(|| Value::Bool(self.join(&links, true)))
    }

    fn choose(&mut self, test: Formula, a: Formula, b: Formula) -> Formula {
        let otherwise = self.not(test);
        let (a, b) = (self.and(test, a), self.and(otherwise, b));
        self.or(a, b)
    }

    fn equal(&mut self, a: &Value, b: &Value) -> Option<Formula> {
        (a.sort() == b.sort()).then_some(())?;
        Some(match (a, b) {
            (&Value::Bool(a), &Value::Bool(b)) => {
                let opposite = self.not(b);
                self.choose(a, b, opposite)
            }
            (&Value::Real(a), &Value::Real(b)) => self.compare_reals("=", a, b),
            (&(Value::Float(a, _) | Value::Mode(a)), &(Value::Float(b, _) | Value::Mode(b))) => {
                self.compare_floats(Operation::Same, a, b)
            }
            (Value::Bits(a, _), Value::Bits(b, _)) => self.constant(a == b),
            _ => return None,
        })
    }

    fn core(&mut self, name: &str, values: &[Value]) -> Option<Value> {
        let formula = |value: &Value| {
            if let Value::Bool(formula) = value {
                Some(*formula)
            } else {
                None
            }
        };
        let formulas: Option<Vec<Formula>> = values.iter().map(formula).collect();
        let formula = match (name, formulas.as_deref(), values) {
            ("=", ..) => return self.chain(values, Terms::equal),
            ("distinct", _, [_, _, ..]) if values.len() * values.len() <= MAX_SIZE => {
                let pairs = (0..values.len())
                    .flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
                let equal: Vec<Formula> = pairs
                    .map(|(a, b)| self.equal(&values[a], &values[b]))
                    .collect::<Option<_>>()?;
                let any = self.join(&equal, false);
                self.not(any)
            }
            ("not", Some(&[a]), _) => self.not(a),
            ("and" | "or", Some(all), _) => self.join(all, name == "and"),
            ("=>", Some([premises @ .., last]), [_, _, ..]) => {
                let all = self.join(premises, true);
                let unmet = self.not(all);
                self.or(unmet, *last)
            }
            ("xor", Some([first, rest @ ..]), [_, _, ..]) => rest.iter().fold(*first, |a, &b| {
                let opposite = self.not(b);
                self.choose(a, opposite, b)
            }),
            ("ite", Some(&[test, a, b]), _) => self.choose(test, a, b),
            ("ite", _, [Value::Bool(test), a, b]) if a.sort() == b.sort() => {
                return Some(match (a, b) {
                    (&Value::Real(a), &Value::Real(b)) => {
                        Value::Real(self.dag.blend(test.over_reals?[1], a, b))
                    }
                    (&Value::Float(a, format), &Value::Float(b, _)) => {
                        Value::Float(self.select(test.over_floats?, a, b), format)
                    }
                    (&Value::Mode(a), &Value::Mode(b)) => {
                        Value::Mode(self.select(test.over_floats?, a, b))
                    }
                    _ => return None,
                });
            }
            _ => return None,
        };
        Some(Value::Bool(formula))
    }
}
