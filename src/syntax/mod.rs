//! Readers for Boxlog, Minibex and FPCore, with sources, spans and diagnostics as data.

pub mod boxlog;
mod diagnostic;
mod source;
pub mod stdlib;

pub use diagnostic::{Diagnostic, closest, unexpected_character};
pub use source::{MAX_SOURCE_BYTES, SourceId, Sources, Span, read_bytes, read_limited};
