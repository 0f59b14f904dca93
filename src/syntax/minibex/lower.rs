//! Runs a file's declarations and statements, which builds its problem.

use std::cell::Cell;

use dashu_base::BitTest;
use rustc_hash::FxHashMap;

use super::arrays::Value;
use super::lexer::Token;
use super::tree::{
    Counter, Declaration, Definition, Expression, File, Form, Item, Name, Place, Statement,
};
use super::{Bounds, Fault, MAX_COUNT, MAX_SIZE, MAX_STEPS, Model, Shape, span};
use crate::interval::exact::MAX_BITS;
use crate::interval::{Function, Interval, Rational, exact};
use crate::ir::{Kind, Node, NodeId, Problem, Relation};
use crate::syntax::{Diagnostic, SourceId};

/// Each bracket can hold a sum of a negated product of a power of a call.
const LEVELS_PER_BRACKET: usize = 5;

pub struct Lowering<'a> {
    source: SourceId,
    text: &'a str,
    pub model: Model,
    /// Constants and variables.
    pub globals: FxHashMap<&'a str, Value>,
    /// Counters and aliases; or, in a call, parameters and temporaries.
    pub locals: FxHashMap<&'a str, Local>,
    pub functions: FxHashMap<&'a str, &'a Definition>,
    /// The exact ends of each interval constant.
    pub intervals: FxHashMap<NodeId, Bounds>,
    /// How many more levels of nesting the stack has room for.
    room: usize,
    steps: usize,
    size: usize,
    /// How many of the DAG's nodes `size` accounts for.
    counted: usize,
}

pub struct Local {
    pub value: Value,
    pub used: Cell<bool>,
}

impl From<Value> for Local {
    fn from(value: Value) -> Local {
        let used = Cell::new(false);
        Local { value, used }
    }
}

pub fn lower(source: SourceId, text: &str, file: &File, nesting: usize) -> Result<Model, Fault> {
    let mut lowering = Lowering {
        source,
        text,
        model: Model {
            problem: Problem::new(),
            bindings: Vec::new(),
            warnings: Vec::new(),
            bounds: Vec::new(),
        },
        globals: FxHashMap::default(),
        locals: FxHashMap::default(),
        functions: FxHashMap::default(),
        intervals: FxHashMap::default(),
        room: nesting * LEVELS_PER_BRACKET,
        steps: 0,
        size: 0,
        counted: 0,
    };
    let mut aliases = Vec::new();
    for item in &file.items {
        match item {
            Item::Constant(declaration) => lowering.constant(declaration)?,
            Item::Variable(declaration) => lowering.variable(declaration)?,
            Item::Function(definition) => {
                let name = lowering.fresh(&definition.name)?;
                lowering.functions.insert(name, definition);
            }
            Item::Objective(goal) => {
                lowering.model.problem.objective = Some(lowering.scalar(goal)?)
            }
            Item::Statement(statement) => lowering.statement(statement, &mut aliases)?,
        }
    }
    lowering.forget(&mut aliases);
    Ok(lowering.model)
}

impl<'a> Lowering<'a> {
    pub fn word(&self, place: &Place) -> &'a str {
        &self.text[place.start as usize..place.end as usize]
    }

    /// Warns once for a place, however many times a loop passes it.
    pub fn warn(&mut self, place: &Place, message: String, help: &str) {
        const MOST_WARNINGS: usize = 20;
        let span = span(self.source, place);
        let warnings = &mut self.model.warnings;
        if warnings.len() < MOST_WARNINGS && warnings.iter().all(|old| old.span != Some(span)) {
            warnings.push(Diagnostic::warning(message).at(span).with_help(help));
        }
    }

    pub fn nested<T>(
        &mut self,
        place: &Place,
        work: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.room = (self.room.checked_sub(1)).ok_or_else(|| Fault::TooDeep(place.clone()))?;
        let result = work(self);
        self.room += 1;
        result
    }

    /// Counts `steps` of work, and the nodes made since the last call, against the limits.
    pub fn spend(&mut self, steps: usize, place: &Place) -> Result<(), Fault> {
        let dag = &self.model.problem.dag;
        let mut widest = 0;
        let mut words = |value: &Rational| {
            let bits = value
                .numerator()
                .bit_len()
                .max(value.denominator().bit_len());
            widest = widest.max(bits);
            1 + bits / 128
        };
        for index in self.counted..dag.size() {
            self.size += match dag.node(NodeId(index as u32)) {
                Node::Constant(value) => words(value),
                Node::Sum { constant, terms } => {
                    let terms: usize = terms.iter().map(|term| words(&term.coefficient)).sum();
                    terms + words(constant)
                }
                Node::Product(factors) => 1 + factors.len() / 4,
                _ => 1,
            };
        }
        self.counted = dag.size();
        self.steps = self.steps.saturating_add(steps);
        let message = if widest > MAX_BITS {
            format!("this exact number is larger than the limit of {MAX_BITS} bits")
        } else if self.size > MAX_SIZE {
            format!("the unrolled model is larger than the limit of {MAX_SIZE} terms")
        } else if self.steps > MAX_STEPS {
            format!("unrolling the model takes more than the limit of {MAX_STEPS} operations")
        } else {
            return Ok(());
        };
        Err(Fault::new(place.clone(), message))
    }

    fn fresh(&self, name: &Name) -> Result<&'a str, Fault> {
        let word = self.word(name);
        if self.globals.contains_key(word) || self.functions.contains_key(word) {
            return Err(Fault::new(
                name.clone(),
                format!("`{word}` is declared twice"),
            ));
        }
        Ok(word)
    }

    /// The declared numbers of rows and columns.
    pub fn dimensions(&mut self, declaration: &'a Declaration) -> Result<(usize, usize), Fault> {
        let mut dimensions = [1_usize; 2];
        for (dimension, size) in dimensions.iter_mut().zip(&declaration.sizes) {
            let positive = usize::try_from(self.whole(size)?)
                .ok()
                .filter(|&size| size > 0);
            *dimension = positive
                .ok_or_else(|| Fault::new(size.place.clone(), "a size must be at least 1"))?;
        }
        let [rows, columns] = dimensions;
        count(
            rows.saturating_mul(columns),
            "elements in this array",
            &declaration.name,
        )?;
        Ok((rows, columns))
    }

    /// The value of `expression`, which must have no variable, in the declared dimensions.
    fn fitted(
        &mut self,
        declaration: &'a Declaration,
        expression: &'a Expression,
    ) -> Result<Value, Fault> {
        let (rows, columns) = self.dimensions(declaration)?;
        let value = self.evaluate(expression)?;
        for &item in value.items() {
            self.enclose(item, &expression.place)?;
        }
        let value = value.fit(rows, columns, &expression.place)?;
        self.size += value.items().len();
        self.spend(0, &declaration.name)?;
        Ok(value)
    }

    fn constant(&mut self, declaration: &'a Declaration) -> Result<(), Fault> {
        let name = self.fresh(&declaration.name)?;
        if let Some(expression) = &declaration.value {
            let value = self.fitted(declaration, expression)?;
            self.globals.insert(name, value);
        }
        Ok(())
    }

    fn variable(&mut self, declaration: &'a Declaration) -> Result<(), Fault> {
        let name = self.fresh(&declaration.name)?;
        let (rows, columns) = self.dimensions(declaration)?;
        let total = self.model.problem.variables.len() + rows * columns;
        count(total, "variables", &declaration.name)?;
        let domain = (declaration
            .value
            .as_ref()
            .map(|domain| self.fitted(declaration, domain)))
        .transpose()?;
        let (mut nodes, mut shapes) = (Vec::new(), Vec::new());
        for index in 0..rows * columns {
            let label = match declaration.sizes.len() {
                0 => name.to_owned(),
                1 => format!("{name}({})", index + 1),
                _ => format!("{name}({},{})", index / columns + 1, index % columns + 1),
            };
            let bounds = domain
                .as_ref()
                .map_or([None; 2], |all| self.ends(all.items()[index]));
            let problem = &mut self.model.problem;
            let variable = problem.add_variable(label, Kind::Real, Interval::ENTIRE);
            problem.bound(variable, bounds[0], bounds[1]);
            nodes.push(problem.dag.variable(variable));
            shapes.push(Shape::Scalar(variable));
            self.model.bounds.push(bounds);
        }
        let shape = match declaration.sizes.len() {
            0 => shapes.remove(0),
            1 => Shape::List(shapes),
            _ => Shape::List(
                shapes
                    .chunks(columns)
                    .map(|row| Shape::List(row.into()))
                    .collect(),
            ),
        };
        self.model.bindings.push((name.to_owned(), shape));
        self.globals.insert(name, Value::new(columns, nodes));
        self.spend(1, &declaration.name)
    }

    /// The range of a node that must be a constant, and defined.
    pub fn enclose(&self, node: NodeId, place: &Place) -> Result<Interval, Fault> {
        let dag = &self.model.problem.dag;
        let range = dag.image(node).range;
        if !dag.is_ground(node) {
            Err(Fault::new(
                place.clone(),
                "this must be a constant, but it has a variable",
            ))
        } else if range.is_empty() {
            Err(Fault::new(place.clone(), "this constant is undefined"))
        } else {
            Ok(range)
        }
    }

    /// The ends of an interval constant. Those of any other expression are the expression itself.
    pub fn ends(&mut self, node: NodeId) -> Bounds {
        if let Some(&ends) = self.intervals.get(&node) {
            return ends;
        }
        let dag = &mut self.model.problem.dag;
        let is_interval = |id: &NodeId| matches!(dag.node(*id), Node::Enclosure { .. });
        if !dag.is_ground(node) || !dag.reachable([node]).iter().any(is_interval) {
            return [Some(node); 2];
        }
        let range = dag.image(node).range;
        [range.lo(), range.hi()].map(|end| exact::from_f64(end).map(|end| dag.constant(end)))
    }

    /// Runs `body` with the counter bound to each of its values.
    pub fn repeat(
        &mut self,
        counter: &'a Counter,
        mut body: impl FnMut(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (first, last) = (self.whole(&counter.first)?, self.whole(&counter.last)?);
        let passes = usize::try_from(last.saturating_sub(first).saturating_add(1)).unwrap_or(0);
        count(passes, "passes of this loop", &counter.last.place)?;
        let name = self.word(&counter.name);
        let outer = self.locals.remove(name);
        for index in first..=last {
            let value = Value::Scalar(self.model.problem.dag.integer(index));
            self.locals.insert(name, value.into());
            self.spend(1, &counter.name)?;
            body(self)?;
        }
        self.locals.remove(name);
        self.locals.extend(outer.map(|outer| (name, outer)));
        Ok(())
    }

    fn statement(
        &mut self,
        statement: &'a Statement,
        aliases: &mut Vec<Name>,
    ) -> Result<(), Fault> {
        match statement {
            Statement::Constraint(constraint) => self.constraint(constraint, aliases),
            Statement::Loop(counter, body) => self.nested(&counter.name, |this| {
                let mut inner = Vec::new();
                this.repeat(counter, |this| {
                    body.iter()
                        .try_for_each(|item| this.statement(item, &mut inner))?;
                    this.forget(&mut inner);
                    Ok(())
                })
            }),
        }
    }

    /// Ends the scope of aliases. One that nothing used was probably meant as a constraint.
    fn forget(&mut self, aliases: &mut Vec<Name>) {
        for name in aliases.drain(..) {
            let word = self.word(&name);
            if self
                .locals
                .remove(word)
                .is_some_and(|alias| !alias.used.get())
            {
                let message = format!(
                    "`{word}` is not declared, so this defines an alias, which nothing uses"
                );
                self.warn(
                    &name,
                    message,
                    "to make it a constraint, declare the variable",
                );
            }
        }
    }

    fn constraint(&mut self, whole: &'a Expression, aliases: &mut Vec<Name>) -> Result<(), Fault> {
        let Form::Relation(sign, sides) = &whole.form else {
            return self.integrality(whole);
        };
        let [left, right] = &**sides;
        let word = self.word(&left.place);
        if *sign == Token::Equal && matches!(left.form, Form::Name) && self.lookup(word).is_none() {
            let value = self.evaluate(right)?;
            self.locals.insert(word, value.into());
            aliases.push(left.place.clone());
            return Ok(());
        }
        let (left, right) = (self.evaluate(left)?, self.evaluate(right)?);
        let (rows, columns) = if left.items().len() > 1 {
            &left
        } else {
            &right
        }
        .dimensions();
        let left = left.fit(rows, columns, &whole.place)?;
        let right = right.fit(rows, columns, &whole.place)?;
        for (&left, &right) in left.items().iter().zip(right.items()) {
            match sign {
                Token::AtMost => self.post(left, Relation::AtMost, right),
                Token::AtLeast => self.post(right, Relation::AtMost, left),
                Token::Less => self.post(left, Relation::Below, right),
                Token::Greater => self.post(right, Relation::Below, left),
                _ if self.intervals.contains_key(&left) => self.membership(right, left),
                _ => self.membership(left, right),
            }
            self.spend(1, &whole.place)?;
        }
        count(
            self.model.problem.constraints.len(),
            "constraints",
            &whole.place,
        )
    }

    /// To equal an interval is to lie in it.
    fn membership(&mut self, element: NodeId, set: NodeId) {
        match self.ends(set) {
            [Some(lower), Some(upper)] if lower == upper => {
                self.post(element, Relation::Equal, lower)
            }
            // All that is left of the constraint is that the element is defined.
            [None, None] => self.post(element, Relation::Equal, element),
            [lower, upper] => {
                if let Some(lower) = lower {
                    self.post(lower, Relation::AtMost, element);
                }
                if let Some(upper) = upper {
                    self.post(element, Relation::AtMost, upper);
                }
            }
        }
    }

    fn integrality(&mut self, whole: &'a Expression) -> Result<(), Fault> {
        let Some(argument) = self.argument_of("integer", whole) else {
            return Err(Fault::new(
                whole.place.clone(),
                "this is an expression, not a constraint",
            )
            .with_help("compare it with something, as in `... = 0`"));
        };
        for &item in self.evaluate(argument)?.items() {
            let problem = &mut self.model.problem;
            if let Some(variable) = problem.dag.as_variable(item) {
                let variable = &mut problem.variables[variable.index()];
                variable.kind = Kind::Integer;
                variable.domain = variable.domain.whole();
            } else {
                let floor = problem.dag.apply(Function::Floor, item);
                self.post(item, Relation::Equal, floor);
            }
            self.spend(1, &whole.place)?;
        }
        count(
            self.model.problem.constraints.len(),
            "constraints",
            &whole.place,
        )
    }

    fn post(&mut self, left: NodeId, relation: Relation, right: NodeId) {
        let problem = &mut self.model.problem;
        let constraint = problem.dag.compare(left, relation, right);
        problem.constraints.push(constraint);
    }
}

/// Refuses more than [`MAX_COUNT`] of something.
pub fn count(number: usize, things: &str, place: &Place) -> Result<(), Fault> {
    if number > MAX_COUNT {
        let message = format!("there are more {things} than the limit of {MAX_COUNT}");
        return Err(Fault::new(place.clone(), message));
    }
    Ok(())
}
