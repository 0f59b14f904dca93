//! Cuts a script into commands as it arrives, and parses each.

use std::io::{self, BufRead};

use logos::Logos;

use crate::formats::sexp::{self, Token, Tree};
use crate::syntax::{Diagnostic, MAX_SOURCE_BYTES, SourceId, Span};

/// Terms are lowered by recursion, on the command line's large stack. Chains of `let` make them deep.
pub const MAX_DEPTH: usize = 20_000;

#[derive(Logos, Clone, Copy)]
#[logos(skip r"[\s\u{feff}]+")]
#[logos(skip(r";[^\n\r]*", allow_greedy = true))]
enum Lexeme {
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[regex(r#""([^"]|"")*""#)]
    Text,
    #[regex(r"[a-zA-Z0-9~!@$%^&*_\-+=<>.?/:#']+")]
    #[regex(r"\|[^|]*\|")]
    Word,
}

pub fn parse(source: SourceId, text: &str) -> Result<Vec<Tree<'_>>, Diagnostic> {
    let token = |(lexeme, range): (Result<Lexeme, ()>, std::ops::Range<usize>)| {
        let token = lexeme.ok().map(|lexeme| match lexeme {
            Lexeme::Open => Token::Open,
            Lexeme::Close => Token::Close,
            Lexeme::Text => Token::Text(text[range.start + 1..range.end - 1].replace("\"\"", "\"")),
            Lexeme::Word => Token::Word,
        });
        (token, Span::new(source, range))
    };
    sexp::parse(text, Lexeme::lexer(text).spanned().map(token), MAX_DEPTH)
}

/// The text up to the bracket that ends the next command, or to the end of the input. It reads no further.
pub fn next_command(input: &mut dyn BufRead) -> io::Result<String> {
    // The byte that ends the string, quoted symbol or comment that it is in.
    let (mut bytes, mut depth, mut closer) = (Vec::new(), 0, None);
    loop {
        let buffer = match input.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            buffer => buffer?,
        };
        let end = buffer.iter().position(|&byte| {
            match (closer, byte) {
                (Some(wanted), _) if wanted == byte || (wanted, byte) == (b'\n', b'\r') => {
                    closer = None
                }
                (Some(_), _) => {}
                (None, b'"' | b'|') => closer = Some(byte),
                (None, b';') => closer = Some(b'\n'),
                (None, b'(') => depth += 1,
                (None, b')') => {
                    depth -= 1;
                    return depth <= 0;
                }
                _ => {}
            }
            false
        });
        let length = end.map_or(buffer.len(), |end| end + 1);
        bytes.extend_from_slice(&buffer[..length]);
        input.consume(length);
        if bytes.len() > MAX_SOURCE_BYTES {
            return Err(io::Error::other(format!(
                "a command is longer than the limit of {} MiB",
                MAX_SOURCE_BYTES >> 20
            )));
        } else if end.is_some() || length == 0 {
            return Ok(String::from_utf8_lossy(&bytes).into_owned());
        }
    }
}
