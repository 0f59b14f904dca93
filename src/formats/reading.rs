//! Reading a file of another tool within the time limit.

use std::path::Path;

use crate::runtime::Limits;
use crate::syntax::{Diagnostic, SourceId, Sources};

/// About how many nanoseconds a reader spends on one token or expression, for its polls.
pub const STEP_WORK: usize = 200;

/// Why a file gave no model.
#[derive(Debug)]
pub enum ReadError {
    Invalid(Diagnostic),
    /// The time ran out, or the run was interrupted.
    Stopped,
}

/// What `read` gives, unless time runs out first.
pub fn within<T>(
    limits: &Limits,
    read: impl FnOnce() -> Result<T, Diagnostic>,
) -> Result<T, ReadError> {
    let result = limits.run(read).ok_or(ReadError::Stopped)?;
    result.map_err(ReadError::Invalid)
}

/// A file as it came.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
    /// Where it is, unless it is a text or a stream.
    pub path: Option<&'a Path>,
    /// By how many places the maths library of its programs may be off, where it does not say.
    pub ulps: u8,
}

impl<'a> Input<'a> {
    pub fn new(name: &'a str, bytes: &'a [u8]) -> Input<'a> {
        Input {
            name,
            bytes,
            path: None,
            ulps: 0,
        }
    }

    /// Decodes it as text.
    pub fn add_to(self, sources: &mut Sources) -> Result<SourceId, ReadError> {
        (sources.add_bytes(self.name, self.bytes)).map_err(ReadError::Invalid)
    }
}
