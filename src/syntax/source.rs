//! Source files, and places in them.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::Diagnostic;

/// The largest source file, in bytes. A model of 100,000 constraints takes a tenth of this.
pub const MAX_SOURCE_BYTES: usize = 64 << 20;

/// Names one file of a [`Sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SourceId(u32);

/// A range of bytes in the decoded text of one source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub source: SourceId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(source: SourceId, range: std::ops::Range<usize>) -> Self {
        Self {
            source,
            start: range.start as u32,
            end: range.end as u32,
        }
    }

    /// The least span that covers both.
    pub fn to(self, other: Self) -> Self {
        Self {
            source: self.source,
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Where a span starts, as people count: from 1, and in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place<'a> {
    pub file: &'a str,
    pub line: usize,
    pub column: usize,
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file, self.line, self.column)
    }
}

#[derive(Clone, Debug)]
struct Source {
    name: String,
    text: Option<std::sync::Arc<str>>,
    line_starts: Vec<u32>,
}

/// Every text that has been read, so that a [`Span`] can be shown.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<Source>,
}

impl Sources {
    pub const NONE: &'static Sources = &Sources { files: Vec::new() };

    /// Adds a text. A byte-order mark is dropped, and every line end becomes `\n`.
    pub fn add(&mut self, name: &str, text: &str) -> SourceId {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let text: std::sync::Arc<str> = if text.contains('\r') {
            text.replace("\r\n", "\n").replace('\r', "\n").into()
        } else {
            text.into()
        };
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.push(Source {
            name: name.to_owned(),
            text: Some(text),
            line_starts,
        })
    }

    /// Adds a source whose text is gone, as that of a compiled library: it still has places.
    pub fn add_outline(&mut self, name: &str, line_starts: Vec<u32>) -> SourceId {
        self.push(Source {
            name: name.to_owned(),
            text: None,
            line_starts,
        })
    }

    pub fn copy(&mut self, others: &Sources, source: SourceId) -> SourceId {
        self.push(others.files[source.0 as usize].clone())
    }

    fn push(&mut self, source: Source) -> SourceId {
        self.files.push(source);
        SourceId(self.files.len() as u32 - 1)
    }

    /// Reads a file in UTF-8, UTF-16 or Latin-1.
    pub fn read(&mut self, path: &Path) -> Result<SourceId, Diagnostic> {
        let bytes = read_bytes(path)?;
        self.add_bytes(&path.display().to_string(), &bytes)
    }

    /// Reads a stream, such as standard input, as [`Sources::read`] reads a file.
    pub fn read_from(&mut self, name: &str, reader: impl Read) -> Result<SourceId, Diagnostic> {
        let bytes = read_limited(name, reader, 0)?;
        self.add_bytes(name, &bytes)
    }

    /// Adds a text in any of those encodings.
    pub fn add_bytes(&mut self, name: &str, bytes: &[u8]) -> Result<SourceId, Diagnostic> {
        let text = decode(bytes);
        if text.contains('\0') {
            return Err(Diagnostic::error(format!(
                "cannot read {name}: it is not a text file"
            )));
        }
        Ok(self.add(name, &text))
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = SourceId> {
        (0..self.files.len() as u32).map(SourceId)
    }

    pub fn name(&self, source: SourceId) -> &str {
        &self.files[source.0 as usize].name
    }

    /// The decoded text; empty for a source that is known only through a compiled library.
    pub fn text(&self, source: SourceId) -> &str {
        self.files[source.0 as usize].text.as_deref().unwrap_or("")
    }

    /// The text, to keep while more sources are added.
    pub fn shared_text(&self, source: SourceId) -> std::sync::Arc<str> {
        self.files[source.0 as usize]
            .text
            .clone()
            .unwrap_or_default()
    }

    /// The offset at which each line starts.
    pub fn line_starts(&self, source: SourceId) -> &[u32] {
        &self.files[source.0 as usize].line_starts
    }

    /// The text that a span covers.
    pub fn slice(&self, span: Span) -> &str {
        self.text(span.source).get(span.range()).unwrap_or("")
    }

    pub fn place(&self, span: Span) -> Place<'_> {
        let file = &self.files[span.source.0 as usize];
        let line = file
            .line_starts
            .partition_point(|&start| start <= span.start)
            .max(1);
        let line_start = file
            .line_starts
            .get(line - 1)
            .map_or(0, |&start| start.min(span.start));
        let before = line_start as usize..span.start as usize;
        let column = match self.text(span.source).get(before.clone()) {
            Some(text) => text.chars().count(),
            None => before.len(),
        };
        Place {
            file: &file.name,
            line,
            column: column + 1,
        }
    }
}

/// The bytes of a file of at most [`MAX_SOURCE_BYTES`], or a plain message.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
    let size = file
        .metadata()
        .map_or(0, |metadata| metadata.len().min(MAX_SOURCE_BYTES as u64));
    read_limited(&name, file, size as usize)
}

/// The same of a stream.
pub fn read_limited(name: &str, reader: impl Read, expected: usize) -> Result<Vec<u8>, Diagnostic> {
    let mut bytes = Vec::with_capacity(expected);
    reader
        .take(MAX_SOURCE_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(name, &error))?;
    if bytes.len() > MAX_SOURCE_BYTES {
        let limit = MAX_SOURCE_BYTES >> 20;
        return Err(Diagnostic::error(format!(
            "cannot read {name}: it is larger than the limit of {limit} MiB"
        )));
    }
    Ok(bytes)
}

fn unreadable(name: &str, error: &io::Error) -> Diagnostic {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "no such file".to_owned(),
        io::ErrorKind::IsADirectory => "it is a folder (directory), not a file".to_owned(),
        io::ErrorKind::PermissionDenied => "permission denied".to_owned(),
        _ => error.to_string(),
    };
    Diagnostic::error(format!("cannot read {name}: {cause}"))
}

/// UTF-16 is known by its mark, or by the zero half of a first ASCII character. Bytes that are not
/// UTF-8 are taken as Latin-1, one by one, so that a stray accent in a comment spoils nothing else.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes
            .chunks_exact(2)
            .map(|pair| unit([pair[0], pair[1]]))
            .collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => {
            let mut text = String::with_capacity(bytes.len());
            for chunk in bytes.utf8_chunks() {
                text.push_str(chunk.valid());
                text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
            }
            text
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Sources, Span};

    fn read(bytes: &[u8]) -> String {
        let mut sources = Sources::default();
        let id = sources.read_from("test", bytes).unwrap();
        sources.text(id).to_owned()
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let text = "% é\na.\n";
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [marked.as_bytes(), &little, &big, b"% \xe9\ra.\r"] {
            assert_eq!(read(bytes), text);
        }
    }

    #[test]
    fn columns_count_characters() {
        let mut sources = Sources::default();
        let id = sources.add("m.bxl", "a.\nθθ x");
        assert_eq!(sources.place(Span::new(id, 8..9)).to_string(), "m.bxl:2:4");
    }
}
