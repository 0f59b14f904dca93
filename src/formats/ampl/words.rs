//! The letters and numbers of a file, which are the same in text and in binary.

use std::ops::Range;

use crate::formats::Input;
use crate::formats::reading::STEP_WORK;
use crate::interval::{Rational, exact};
use crate::runtime::poll;
use crate::syntax::{Diagnostic, SourceId, Span};

pub type Parsed<T> = Result<T, Diagnostic>;

/// A number, or an infinity.
pub enum Number {
    Finite(Rational),
    Infinite { is_negative: bool },
}

#[derive(Clone, Copy)]
enum Encoding<'a> {
    Text(SourceId, &'a str),
    Binary { name: &'a str, is_big_endian: bool },
}

pub struct Words<'a> {
    encoding: Encoding<'a>,
    bytes: &'a [u8],
    /// The last that was read.
    last: Range<usize>,
}

impl<'a> Words<'a> {
    pub fn text(source: SourceId, text: &'a str) -> Words<'a> {
        Words {
            encoding: Encoding::Text(source, text),
            bytes: text.as_bytes(),
            last: 0..0,
        }
    }

    pub fn binary(
        Input { name, bytes, .. }: Input<'a>,
        start: usize,
        is_big_endian: bool,
    ) -> Words<'a> {
        Words {
            encoding: Encoding::Binary {
                name,
                is_big_endian,
            },
            bytes,
            last: start..start,
        }
    }

    /// An error at the last that was read.
    pub fn fault(&self, message: impl std::fmt::Display) -> Diagnostic {
        match self.encoding {
            Encoding::Text(source, _) => {
                Diagnostic::error(message.to_string()).at(Span::new(source, self.last.clone()))
            }
            Encoding::Binary { name, .. } => {
                Diagnostic::error(format!("{name}, byte {}: {message}", self.last.start))
            }
        }
    }

    fn truncated(&self, wanted: &str) -> Diagnostic {
        self.fault(format!("the file ends where {wanted} should follow"))
            .with_help("it may have been cut short")
    }

    /// Where the text goes on after spaces and a comment.
    fn next_in_line(&self) -> usize {
        let rest = &self.bytes[self.last.end..];
        let spaces = rest.iter().take_while(|byte| b" \t".contains(byte)).count();
        let comment = match rest.get(spaces) {
            Some(b'#') => rest[spaces..]
                .iter()
                .take_while(|&&byte| byte != b'\n')
                .count(),
            _ => 0,
        };
        self.last.end + spaces + comment
    }

    /// Whether a line of text has another word.
    pub fn has_more_in_line(&self) -> bool {
        self.bytes
            .get(self.next_in_line())
            .is_some_and(|&byte| byte != b'\n')
    }

    /// Passes the end of a line of text. The last line needs one too, or a number cut short would go unseen.
    pub fn end_line(&mut self) -> Parsed<()> {
        let Encoding::Text(..) = self.encoding else {
            return Ok(());
        };
        if self.has_more_in_line() {
            let word = self.word("")?;
            return Err(self.fault(format!("expected the end of the line, not `{word}`")));
        }
        let end = self.next_in_line();
        if end == self.bytes.len() {
            return Err(self.truncated("the end of the line"));
        }
        self.last = end..end + 1;
        Ok(())
    }

    /// The next word of a line of text.
    pub fn word(&mut self, wanted: &str) -> Parsed<&'a str> {
        poll(STEP_WORK);
        let start = self.next_in_line();
        let length = self.bytes[start..]
            .iter()
            .take_while(|byte| !b" \t\n#".contains(byte))
            .count();
        match self.encoding {
            Encoding::Text(_, text) if length > 0 => {
                self.last = start..start + length;
                Ok(&text[self.last.clone()])
            }
            _ if self.bytes[start..].trim_ascii().is_empty() => Err(self.truncated(wanted)),
            _ => {
                self.last = start..start;
                Err(self.fault(format!("expected {wanted} before the end of the line")))
            }
        }
    }

    /// The next bytes of a binary file, the least significant first.
    fn take<const N: usize>(&mut self, wanted: &str) -> Parsed<[u8; N]> {
        poll(STEP_WORK);
        let mut bytes = *self.bytes[self.last.end..]
            .first_chunk()
            .ok_or_else(|| self.truncated(wanted))?;
        self.last = self.last.end..self.last.end + N;
        if let Encoding::Binary {
            is_big_endian: true,
            ..
        } = self.encoding
        {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// The character that begins a line, unless the file has ended.
    pub fn letter_if_any(&mut self) -> Option<char> {
        let Encoding::Text(_, text) = self.encoding else {
            return self.take("").ok().map(|[byte]| char::from(byte));
        };
        let last = self.last.clone();
        while !self.has_more_in_line() {
            poll(STEP_WORK);
            if self.end_line().is_err() {
                self.last = last;
                return None;
            }
        }
        let start = self.next_in_line();
        let letter = text[start..].chars().next()?;
        self.last = start..start + letter.len_utf8();
        Some(letter)
    }

    pub fn letter(&mut self, wanted: &str) -> Parsed<char> {
        self.letter_if_any().ok_or_else(|| self.truncated(wanted))
    }

    pub fn integer(&mut self, wanted: &str) -> Parsed<i64> {
        let Encoding::Text(..) = self.encoding else {
            return Ok(i32::from_le_bytes(self.take(wanted)?).into());
        };
        let word = self.word(wanted)?;
        word.parse()
            .map_err(|_| self.fault(format!("expected {wanted}, not `{word}`")))
    }

    /// A whole number that takes two bytes in a binary file.
    pub fn short(&mut self, wanted: &str) -> Parsed<i64> {
        match self.encoding {
            Encoding::Text(..) => self.integer(wanted),
            Encoding::Binary { .. } => Ok(i16::from_le_bytes(self.take(wanted)?).into()),
        }
    }

    /// A whole number from 0 and below `count`.
    pub fn index(&mut self, wanted: &str, count: usize) -> Parsed<usize> {
        let index = self.integer(wanted)?;
        usize::try_from(index)
            .ok()
            .filter(|&index| index < count)
            .ok_or_else(|| {
                self.fault(match count.checked_sub(1) {
                    Some(most) => format!("expected {wanted} from 0 to {most}, not {index}"),
                    None => format!("found {wanted}, but the header announces none"),
                })
            })
    }

    pub fn number(&mut self) -> Parsed<Number> {
        let double = match self.encoding {
            Encoding::Binary { .. } => f64::from_le_bytes(self.take("a number")?),
            Encoding::Text(..) => {
                let word = self.word("a number")?;
                poll(word.len() * word.len());
                let double = word.parse().unwrap_or(f64::NAN);
                let is_named = word.trim_start_matches(['+', '-']).starts_with(['i', 'I']);
                // The files hold doubles, and a power of ten beyond them would only take time and memory.
                let is_tiny = double == 0.0
                    && word
                        .split(['e', 'E'])
                        .take(1)
                        .any(|digits| digits.contains(|digit| ('1'..='9').contains(&digit)));
                let value = (double.is_finite() && !is_tiny)
                    .then(|| exact::parse_decimal(word))
                    .flatten();
                match value {
                    Some(value) => return Ok(Number::Finite(value)),
                    None if double.is_infinite() && is_named => double,
                    None => {
                        return Err(self.fault(format!(
                            "expected a number in the range of doubles, not `{word}`"
                        )));
                    }
                }
            }
        };
        match exact::shortest(double) {
            Some(value) => Ok(Number::Finite(value)),
            None if double.is_nan() => Err(self.fault("expected a number, not NaN")),
            None => Ok(Number::Infinite {
                is_negative: double < 0.0,
            }),
        }
    }

    pub fn finite(&mut self) -> Parsed<Rational> {
        match self.number()? {
            Number::Finite(value) => Ok(value),
            Number::Infinite { .. } => Err(self.fault("expected a finite number")),
        }
    }

    /// The name of a suffix or of a function.
    pub fn name(&mut self) -> Parsed<String> {
        let Encoding::Binary { .. } = self.encoding else {
            return Ok(self.word("a name")?.to_owned());
        };
        let length = self.index("the length of a name", self.bytes.len())?;
        let name = self.bytes[self.last.end..]
            .get(..length)
            .ok_or_else(|| self.truncated("a name"))?;
        self.last = self.last.end..self.last.end + length;
        Ok(String::from_utf8_lossy(name).into_owned())
    }
}
