//! FPCore, the format of FPBench: each core becomes a floating-point program and a precondition.

mod body;
mod constants;
mod convert;
mod loops;
mod operations;
mod precondition;
#[cfg(test)]
mod tests;
mod tree;
mod types;

use std::sync::Arc;

use convert::to_boxlog;

use super::Input;
use crate::formats::reading::within;
use crate::formats::{File, Posed, ReadError, STEP_WORK};
use crate::interval::{Format, Interval, Mode};
use crate::interval::{Grid, Rational};
use crate::ir::float::Rounding;
use crate::ir::{Computation, Kind, Problem, Task};
use crate::runtime::{Limits, poll};
use crate::syntax::Sources;
use crate::syntax::{Diagnostic, SourceId, Span};
use rustc_hash::FxHashMap;
use tree::{Form, Tree, properties};
use types::Type;

/// One `(FPCore ...)` of a file, not yet unrolled.
pub struct Core {
    /// Its `:name`, or else its identifier or its place in the file.
    pub name: String,
    /// The whole file, and its place there.
    file: Arc<Cores>,
    span: Span,
}

/// What the cores of a file share.
pub struct Cores {
    text: Arc<str>,
    /// Where the core with each identifier is, if there is only one.
    named: FxHashMap<String, Option<Span>>,
    ulps: u8,
}

pub fn read(
    input: Input,
    sources: &mut Sources,
    limits: &Limits,
) -> Result<Box<dyn File>, ReadError> {
    let source = input.add_to(sources)?;
    Ok(Box::new(load(
        source,
        sources.text(source),
        input.ulps,
        limits,
    )?))
}

/// Reads the cores of a file. Only a file that is not a list of cores is an error as a whole.
pub fn load(
    source: SourceId,
    text: &str,
    ulps: u8,
    limits: &Limits,
) -> Result<Vec<Core>, ReadError> {
    let text = &Arc::from(text);
    within(limits, || {
        let trees = tree::parse(Span::new(source, 0..str::len(text)), text)?;
        let identifier = |tree: &Tree| Some((parts(tree).ok()?.0?.to_owned(), tree.span));
        let mut named = FxHashMap::default();
        for (name, span) in trees.iter().filter_map(identifier) {
            named
                .entry(name)
                .and_modify(|place| *place = None)
                .or_insert(Some(span));
        }
        let file = &Arc::new(Cores {
            text: Arc::clone(text),
            named,
            ulps,
        });
        (trees.into_iter().zip(1..))
            .map(|(tree, number)| Core::new(file, tree, number))
            .collect()
    })
}

impl File for Vec<Core> {
    fn queries(&self) -> Vec<String> {
        self.iter().map(|core| core.name.clone()).collect()
    }

    fn pose(&self, place: usize, limits: &Limits) -> Result<Posed, ReadError> {
        let computation = self[place].computation(limits)?;
        let count = 3 + usize::from(computation.deviation.is_some());
        let names = ["Result", "Finite", "Error", "SpecError"][..count]
            .iter()
            .map(|&name| name.into())
            .collect();
        Ok((names, Task::Range(Box::new(computation))))
    }

    fn convert(&self, limits: &Limits) -> Result<String, ReadError> {
        to_boxlog(self, limits)
    }
}

impl Core {
    fn new(file: &Arc<Cores>, tree: Tree, number: usize) -> Result<Self, Diagnostic> {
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
            file: Arc::clone(file),
            span: tree.span,
        })
    }

    /// Unrolls the core. An error here leaves the other cores usable.
    pub fn computation(&self, limits: &Limits) -> Result<Computation, ReadError> {
        within(limits, || {
            computation(&self.file, &tree::parse(self.span, &self.file.text)?[0])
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

/// The parts of a core.
struct Definition<'t, 'a> {
    names: Vec<&'a str>,
    formats: Vec<Format>,
    given: Vec<(&'a str, &'t Tree<'a>)>,
    context: Context,
    body: &'t Tree<'a>,
}

impl<'t, 'a> Definition<'t, 'a> {
    fn of(whole: &'t Tree<'a>, outer: Context) -> Result<Self, Diagnostic> {
        let (_, items) = parts(whole)?;
        let [arguments, rest @ ..] = items else {
            return Err(whole.error("this core has no list of arguments"));
        };
        let (given, body) = properties(whole, rest)?;
        let (context, mut names, mut formats) = (outer.with(&given)?, Vec::new(), Vec::new());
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
            names.push(name);
            formats.push(format);
        }
        types::check(body, &names, Type::Unknown)?;
        Ok(Definition {
            names,
            formats,
            given,
            context,
            body,
        })
    }

    fn property(&self, wanted: &str) -> impl Iterator<Item = &'t Tree<'a>> {
        self.given
            .iter()
            .filter(move |(key, _)| *key == wanted)
            .map(|(_, value)| *value)
    }
}

fn computation<'a>(file: &'a Cores, whole: &Tree<'a>) -> Result<Computation, Diagnostic> {
    let core = Definition::of(
        whole,
        Context {
            format: Format::Double,
            mode: Mode::Nearest,
            ulps: file.ulps,
        },
    )?;
    let mut problem = Problem::new();
    for (&name, &format) in core.names.iter().zip(&core.formats) {
        problem.add_variable(name, Kind::Float(format), Interval::ENTIRE);
    }
    for condition in core.property(":pre") {
        types::check(condition, &core.names, Type::Truth)?;
        precondition::lower(condition, &core.names, &mut problem)?;
    }
    body::lower(
        file,
        &problem,
        &core.names,
        core.body,
        core.property(":spec").next(),
        core.context,
    )
}

/// How operations round.
#[derive(Clone, Copy)]
struct Context {
    format: Format,
    mode: Mode,
    /// By how many places the maths library may be off.
    ulps: u8,
}

impl Context {
    fn with(mut self, properties: &[(&str, &Tree)]) -> Result<Self, Diagnostic> {
        for (key, value) in properties {
            match (*key, value.symbol()) {
                (":precision", Some("binary32")) => self.format = Format::Single,
                (":precision", Some("binary64")) => self.format = Format::Double,
                (":precision", Some("binary16")) => {
                    self.format = Format::Other(Grid {
                        precision: 11,
                        max_exponent: 15,
                    })
                }
                (":precision", None) if let Some(("float", [exponent, all])) = value.call() => {
                    let bits = |tree: &Tree| {
                        i64::try_from(tree.number().ok().filter(Rational::is_int)?.trunc()).ok()
                    };
                    let format = bits(exponent).zip(bits(all)).and_then(|(exponent, all)| {
                        Format::new(exponent, all.checked_sub(exponent)?)
                    });
                    self.format = format.ok_or_else(|| value.unsupported("a format with over 11 bits of exponent or 51 of significand, other than binary64,"))?;
                }
                (":round", Some("nearestAway")) => self.mode = Mode::Away,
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
