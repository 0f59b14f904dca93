//! Compiled libraries as the loader sees them: what loading each source did, to be done again.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

use crate::engine::term::Stored;
use crate::syntax::boxlog::Atoms;
use crate::syntax::{SourceId, Sources};

#[derive(Clone)]
pub enum Step {
    Clause(Stored),
    Directive(Stored),
}

/// One source file of a library. The first is the library itself, and the others are its imports.
pub struct Unit {
    pub source: SourceId,
    pub digest: u32,
    pub docs: Rc<str>,
    /// The unit that each of its imports names, other than those of the standard library.
    pub imports: Vec<(String, usize)>,
    pub steps: Vec<Step>,
}

/// Reads the bytes of a compiled library, or says what is wrong with them.
pub type Decoder = fn(&[u8], &mut Atoms, &mut Sources) -> Result<Vec<Unit>, String>;

/// A compiled library that is being loaded.
pub struct Bundle {
    pub path: PathBuf,
    pub units: RefCell<Vec<Unit>>,
}
