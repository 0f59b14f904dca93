//! FPCore, the format of FPBench: each core becomes a floating-point program and a precondition.

mod body;
mod convert;
mod precondition;
#[cfg(test)]
mod tests;
mod tree;

use std::sync::Arc;

use convert::to_boxlog;

use super::Input;
use crate::formats::reading::within;
use crate::formats::{File, Posed, ReadError, STEP_WORK};
use crate::interval::{Format, Interval, Mode};
use crate::ir::float::Rounding;
use crate::ir::{Computation, Kind, Problem, Task};
use crate::runtime::{Limits, poll};
use crate::syntax::Sources;
use crate::syntax::{Diagnostic, SourceId, Span};
use tree::{Form, Tree, properties};

/// One `(FPCore ...)` of a file, not yet unrolled.
pub struct Core {
    /// Its `:name`, or else its identifier or its place in the file.
    pub name: String,
    /// The whole file, and its place there.
    text: Arc<str>,
    span: Span,
}

pub fn read(
    input: Input,
    sources: &mut Sources,
    limits: &Limits,
) -> Result<Box<dyn File>, ReadError> {
    let source = input.add_to(sources)?;
    Ok(Box::new(load(source, sources.text(source), limits)?))
}

/// Reads the cores of a file. Only a file that is not a list of cores is an error as a whole.
pub fn load(source: SourceId, text: &str, limits: &Limits) -> Result<Vec<Core>, ReadError> {
    let text = &Arc::from(text);
    within(limits, || {
        let trees = tree::parse(Span::new(source, 0..str::len(text)), text)?;
        (trees.into_iter().zip(1..))
            .map(|(tree, number)| Core::new(text, tree, number))
            .collect()
    })
}

impl File for Vec<Core> {
    fn queries(&self) -> Vec<String> {
        self.iter().map(|core| core.name.clone()).collect()
    }

    fn pose(&self, place: usize, limits: &Limits) -> Result<Posed, ReadError> {
        let names = ["Result", "Finite", "Error"].map(String::from).into();
        Ok((
            names,
            Task::Range(Box::new(self[place].computation(limits)?)),
        ))
    }

    fn convert(&self, limits: &Limits) -> Result<String, ReadError> {
        to_boxlog(self, limits)
    }
}

impl Core {
    fn new(text: &Arc<str>, tree: Tree, number: usize) -> Result<Self, Diagnostic> {
        let (identifier, items) = parts(&tree)?;
        let given = items
            .windows(2)
            .find_map(|pair| match (pair[0].symbol(), &pair[1].form) {
                (Some(":name"), Form::Text(name)) => Some(name.clone()),
                _ => None,
            });
        let name = given
            .or(identifier.map(str::to_owned))
            .unwrap_or_else(|| format!("core {number}"));
        Ok(Core {
            name,
            text: Arc::clone(text),
            span: tree.span,
        })
    }

    /// Unrolls the core. An error here leaves the other cores usable.
    pub fn computation(&self, limits: &Limits) -> Result<Computation, ReadError> {
        within(limits, || {
            computation(&tree::parse(self.span, &self.text)?[0])
        })
    }
}

/// A core's identifier, if it has one, and the items after that.
fn parts<'t, 'a>(tree: &'t Tree<'a>) -> Result<(Option<&'a str>, &'t [Tree<'a>]), Diagnostic> {
    let Some(("FPCore", items)) = tree.call() else {
        return Err(tree.error("expected `(FPCore (arguments) properties body)`"));
    };
    let identifier = items.first().and_then(Tree::symbol);
    Ok((identifier, &items[usize::from(identifier.is_some())..]))
}

fn computation(whole: &Tree) -> Result<Computation, Diagnostic> {
    let (_, items) = parts(whole)?;
    let [arguments, rest @ ..] = items else {
        return Err(whole.error("this core has no list of arguments"));
    };
    let (given, body) = properties(whole, rest)?;
    let context = Context {
        format: Format::Double,
        mode: Mode::Nearest,
    }
    .with(&given)?;
    let mut problem = Problem::new();
    let mut names = Vec::new();
    for argument in arguments.list()? {
        poll(STEP_WORK + names.len());
        let (name, format) = match argument.call() {
            Some(("!", rest)) => {
                let (given, name) = properties(argument, rest)?;
                (name, context.with(&given)?.format)
            }
            Some(_) => return Err(argument.unsupported("an array argument")),
            None => (argument, context.format),
        };
        let name = name.name()?;
        if names.contains(&name) {
            return Err(argument.error(format!("the argument `{name}` is given twice")));
        }
        problem.add_variable(name, Kind::Float(format), Interval::ENTIRE);
        names.push(name);
    }
    let (program, has_exact_control) = body::lower(body, &names, &problem.variables, context)?;
    for (_, condition) in given.iter().filter(|(key, _)| *key == ":pre") {
        precondition::lower(condition, &names, &mut problem)?;
    }
    Ok(Computation {
        problem,
        program,
        has_exact_control,
    })
}

/// How operations round.
#[derive(Clone, Copy)]
struct Context {
    format: Format,
    mode: Mode,
}

impl Context {
    fn with(mut self, properties: &[(&str, &Tree)]) -> Result<Self, Diagnostic> {
        for (key, value) in properties {
            match (*key, value.symbol()) {
                (":precision", Some("binary32")) => self.format = Format::Single,
                (":precision", Some("binary64")) => self.format = Format::Double,
                (":round", Some("nearestEven")) => self.mode = Mode::Nearest,
                (":round", Some("toPositive")) => self.mode = Mode::Up,
                (":round", Some("toNegative")) => self.mode = Mode::Down,
                (":round", Some("toZero")) => self.mode = Mode::Zero,
                (":precision" | ":round", name) => {
                    return Err(value.unsupported(&format!("`{key} {}`", name.unwrap_or("(...)"))));
                }
                _ => {}
            }
        }
        Ok(self)
    }

    fn rounding(self) -> Rounding {
        Rounding::new(self.format, self.mode)
    }
}
