//! Runs a file's declarations and statements, which builds its problem.

use std::cell::Cell;

use rustc_hash::FxHashMap;

use super::arrays::Value;
use super::limits::{Usage, count};
use super::tree::{
    Counter, Declaration, Definition, Expression, File, Item, Name, Place, Statement,
};
use super::{Bounds, Fault, MAX_STEPS, Shape, Unrolled, span};
use crate::interval::Interval;
use crate::ir::{Kind, NodeId};
use crate::syntax::{Diagnostic, SourceId};

pub struct Lowering<'a> {
    source: SourceId,
    text: &'a str,
    pub model: Unrolled,
    /// Constants and variables.
    pub globals: FxHashMap<&'a str, Value>,
    /// Counters and aliases; or, in a call, parameters and temporaries.
    pub locals: FxHashMap<&'a str, Local>,
    pub functions: FxHashMap<&'a str, &'a Definition>,
    /// The exact ends of each interval constant.
    pub intervals: FxHashMap<NodeId, Bounds>,
    /// The interval constants that an `=` took for sets, and where.
    pub sets: Vec<(NodeId, Place)>,
    /// Some power has an exponent that is no exact number.
    pub has_general_power: bool,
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

pub fn lower(source: SourceId, text: &str, file: &File, nesting: usize) -> Result<Unrolled, Fault> {
    let mut lowering = Lowering {
        source,
        text,
        model: Unrolled::new(crate::formats::Format::MINIBEX),
        globals: FxHashMap::default(),
        locals: FxHashMap::default(),
        functions: FxHashMap::default(),
        intervals: FxHashMap::default(),
        sets: Vec::new(),
        has_general_power: false,
        usage: Usage::new(nesting),
    };
    let mut aliases = Vec::new();
    for item in &file.items {
        match item {
            Item::Constant(declaration) => lowering.constant(declaration)?,
            Item::Variables(declarations) => lowering.variables(declarations)?,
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
    if lowering.has_general_power || !lowering.sets.is_empty() {
        let problem = &lowering.model.problem;
        let roots = problem
            .constraints
            .iter()
            .map(|constraint| constraint.expression);
        let nodes = problem.dag.reachable(roots.chain(problem.objective));
        lowering.check_sets(&nodes);
        lowering.restrict_bases(&nodes);
    }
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
        let Some(expression) = &declaration.value else {
            return Ok(());
        };
        let intervals = self.intervals.len();
        let value = self.fitted(declaration, expression)?;
        let (mut items, place) = (value.items().to_vec(), &expression.place);
        if declaration.is_member {
            for item in &mut items {
                *item = self.member_of(*item, place)?;
                self.spend(1, place)?;
            }
        } else if self.intervals.len() > intervals
            && items.len() > 1
            && matches!(self.evaluate(expression)?, Value::Scalar(_))
        {
            // An interval that is written once for all elements is another number in each.
            for item in &mut items[1..] {
                *item = self.scalar(expression)?;
            }
        }
        self.globals
            .insert(name, Value::new(value.dimensions().1, items));
        Ok(())
    }

    fn variables(&mut self, declarations: &'a [Declaration]) -> Result<(), Fault> {
        let mut first_without_range = None;
        for declaration in declarations {
            self.variable(declaration)?;
            let Some(range) = &declaration.value else {
                first_without_range.get_or_insert(&declaration.name);
                continue;
            };
            if let Some(bare) = first_without_range.take() {
                let (first, last) = (self.word(bare), self.word(&declaration.name));
                let message =
                    format!("`{first}` has no range: the one that follows is for `{last}` alone");
                let help = format!(
                    "write `{first} in ...` too, or `;` in place of the comma if it is unbounded"
                );
                self.warn(&(bare.start..range.place.end), message, &help);
            }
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
            self.spend(1, &declaration.name)?;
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
        Ok(())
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
}
