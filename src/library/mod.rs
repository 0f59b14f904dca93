//! The compiled-library format.

use std::path::Path;

use crate::engine::Session;
use crate::syntax::Diagnostic;

/// Checks the module in `source` and writes it to `target` atomically, unless a diagnostic is an error.
pub fn compile(_session: &mut Session, _source: &Path, _target: &Path) -> Vec<Diagnostic> {
    todo!()
}

/// A session that can also load compiled libraries.
pub fn session(settings: crate::engine::Settings, output: Box<dyn std::io::Write>) -> Session {
    Session::new(settings, output)
}
