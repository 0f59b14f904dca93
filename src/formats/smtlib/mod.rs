//! SMT-LIB 2.6 scripts in the logics `QF_FP` and `QF_NRA`, answered command by command.
//!
//! Terms over floats become one floating-point program, and terms over the reals a DAG. A formula has a form in each
//! of the two that it fits.

mod commands;
mod floats;
mod reals;
mod script;
mod stream;
mod terms;
#[cfg(test)]
mod tests;
mod values;

use super::{File, Input, ReadError};
use crate::runtime::Limits;
use crate::syntax::{Diagnostic, Sources};
pub use script::{Ending, Script};

/// A script is a dialogue, and no list of queries.
pub fn refuse(input: Input, _: &mut Sources, _: &Limits) -> Result<Box<dyn File>, ReadError> {
    let error = Diagnostic::error(format!("{} is an SMT-LIB script", input.name));
    Err(ReadError::Invalid(error.with_help(
        "only `boxlog run` and `boxlog check` take those",
    )))
}
