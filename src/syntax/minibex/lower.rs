//! Runs a file's declarations and statements, which builds its problem.

use std::cell::Cell;

use rustc_hash::FxHashMap;

use super::arrays::Value;
use super::lexer::Token;
use super::limits::{Usage, count};
use super::tree::{
    Counter, Declaration, Definition, Expression, File, Form, Item, Name, Place, Statement,
};
use super::{Bounds, Fault, MAX_STEPS, Model, Shape, span};
use crate::interval::{Function, Interval};
use crate::ir::{Kind, NodeId, Problem, Relation};
use crate::syntax::{Diagnostic, SourceId};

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
    pub usage: Usage,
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
        usage: Usage::new(nesting),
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
        self.usage.size += value.items().len();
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

    /// Runs `body` with the counter bound to each of its values.
    pub fn repeat(
        &mut self,
        counter: &'a Counter,
        mut body: impl FnMut(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (first, last) = (self.whole(&counter.first)?, self.whole(&counter.last)?);
        let passes = usize::try_from(last.saturating_sub(first).saturating_add(1)).unwrap_or(0);
        count(passes, "passes of this loop", &counter.last.place)?;
        // Each pass is an operation, so a vast nest of loops can be refused before it runs.
        let enclosing = self.usage.passes;
        self.usage.passes = enclosing.saturating_mul(passes);
        if self.usage.passes > MAX_STEPS {
            self.spend(self.usage.passes, &counter.name)?;
        }
        let name = self.word(&counter.name);
        let outer = self.locals.remove(name);
        for index in first..=last {
            let value = Value::Scalar(self.model.problem.dag.integer(index));
            self.locals.insert(name, value.into());
            self.spend(1, &counter.name)?;
            body(self)?;
        }
        self.usage.passes = enclosing;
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
