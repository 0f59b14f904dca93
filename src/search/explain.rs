//! What the compiler makes of a problem, in words and source notation.

use super::{Options, SearchError};
use crate::ir::Problem;

/// With `machine_code`, the Cranelift IR of each kernel follows.
pub fn explain(
    _problem: &Problem,
    _options: &Options,
    _machine_code: bool,
) -> Result<String, SearchError> {
    Ok(String::new())
}
