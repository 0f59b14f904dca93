//! The lexer.

use std::ops::Range;

use logos::{Lexer, Logos};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n\r\x0b\x0c\u{a0}\u{2000}-\u{200b}\u{202f}\u{205f}\u{3000}\u{feff}]+")]
pub enum Token {
    #[token("%", line)]
    Comment,
    /// A name or a variable; or a character outside ASCII that is no letter, which is an error.
    #[regex(
        r"[A-Za-z_]|[^\x00-\x7f\u{a0}\u{2000}-\u{200b}\u{202f}\u{205f}\u{3000}\u{feff}]",
        word
    )]
    Word,
    /// Also the full stop and the start of a block comment, which [`Tokens`] tells apart.
    #[regex(r"[-+*/\\^<>=~:.?@#&$]", symbols)]
    Symbols,
    #[regex("[!;]")]
    Solo,
    #[regex("[0-9]", number)]
    Number,
    #[regex(r#"['"`]"#, quoted)]
    Quoted,
    #[regex(r"[(\[{]")]
    Open,
    #[regex(r"[)\]}]")]
    Close,
    #[token(",")]
    Comma,
    #[token("|")]
    Bar,
    End,
    /// A block comment that the text ends in.
    OpenComment,
    Stray,
}

pub fn is_symbol_character(character: char) -> bool {
    "+-*/\\^<>=~:.?@#&$".contains(character)
}

/// Letters, digits, `_`, subscript digits and combining accents. Superscripts are left out, so that
/// `X²` is never read as a name.
pub fn is_word_character(character: char) -> bool {
    if character.is_ascii() {
        return character.is_ascii_alphanumeric() || character == '_';
    }
    match character {
        '₀'..='₉' | '\u{300}'..='\u{36f}' => true,
        'ⁿ' | 'ⁱ' | 'ˣ' | 'ʸ' => false,
        _ => character.is_alphabetic(),
    }
}

fn run(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|character| !belongs(character))
        .unwrap_or(text.len())
}

fn line(lexer: &mut Lexer<Token>) {
    lexer.bump(
        lexer
            .remainder()
            .find('\n')
            .unwrap_or(lexer.remainder().len()),
    );
}

fn word(lexer: &mut Lexer<Token>) {
    if lexer.slice().starts_with(is_word_character) {
        lexer.bump(run(lexer.remainder(), is_word_character));
    }
}

fn symbols(lexer: &mut Lexer<Token>) {
    let rest = lexer.remainder();
    if lexer.slice() == "/" && rest.starts_with('*') {
        return lexer.bump(1);
    }
    lexer.bump(run(rest, is_symbol_character));
}

/// Takes all that could belong to a number, letters too, so that `2x` gets one clear message.
fn number(lexer: &mut Lexer<Token>) {
    let text = &lexer.source()[lexer.span().start..];
    let length = match text.strip_prefix("0'") {
        Some(rest) => 2 + character_length(rest),
        None => numeral_length(text.as_bytes()),
    };
    lexer.bump(length - 1);
}

fn numeral_length(text: &[u8]) -> usize {
    let hexadecimal = text.starts_with(b"0x") || text.starts_with(b"0X");
    let is_digit = |byte: &u8| {
        if hexadecimal {
            byte.is_ascii_hexdigit()
        } else {
            byte.is_ascii_digit()
        }
    };
    let exponent_marks: &[u8] = if hexadecimal { b"pP" } else { b"eE" };
    let (mut length, mut pointed) = (1, false);
    while let Some(&byte) = text.get(length) {
        let next = text.get(length + 1);
        let belongs = match byte {
            b'.' => !std::mem::replace(&mut pointed, true) && next.is_some_and(is_digit),
            b'+' | b'-' => {
                exponent_marks.contains(&text[length - 1]) && next.is_some_and(u8::is_ascii_digit)
            }
            b'\'' => length <= 2 && next.is_some_and(u8::is_ascii_alphanumeric),
            _ => byte == b'_' || byte.is_ascii_alphanumeric(),
        };
        if !belongs {
            break;
        }
        length += 1;
    }
    length
}

/// The length of one character of quoted text, which may be an escape or a doubled quote.
fn character_length(text: &str) -> usize {
    let mut characters = text.chars();
    match (characters.next(), characters.next()) {
        (Some('\\'), Some('x' | '0'..='7')) => {
            let digits = 2 + run(&text[2..], |digit| digit.is_ascii_hexdigit());
            digits + usize::from(text[digits..].starts_with('\\'))
        }
        (Some('\\'), Some(escaped)) => 1 + escaped.len_utf8(),
        (Some('\''), Some('\'')) => 2,
        (first, _) => first.map_or(0, char::len_utf8),
    }
}

/// Takes up to the closing quote; without one, up to the end of the line.
fn quoted(lexer: &mut Lexer<Token>) {
    let quote = lexer.slice();
    let text = lexer.remainder();
    let mut length = 0;
    while length < text.len() && !text[length..].starts_with('\n') {
        let rest = &text[length..];
        length += match rest.strip_prefix(quote) {
            Some(after) if after.starts_with(quote) => 2,
            Some(_) => return lexer.bump(length + 1),
            None => character_length(rest),
        };
    }
    lexer.bump(length);
}

/// The tokens of a text, with their ranges.
#[derive(Clone)]
pub struct Tokens<'a>(Lexer<'a, Token>);

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self(Token::lexer(text))
    }

    pub fn skip_line(&mut self) {
        line(&mut self.0);
    }
}

impl Iterator for Tokens<'_> {
    type Item = (Token, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        let lexer = &mut self.0;
        let token = lexer.next()?.unwrap_or(Token::Stray);
        let rest = lexer.remainder();
        let token = match (token, lexer.slice()) {
            (Token::Symbols, ".")
                if rest
                    .chars()
                    .next()
                    .is_none_or(|next| next.is_whitespace() || next == '%') =>
            {
                Token::End
            }
            (Token::Symbols, "/*") => {
                let close = rest.find("*/");
                lexer.bump(close.map_or(rest.len(), |at| at + 2));
                close.map_or(Token::OpenComment, |_| Token::Comment)
            }
            (Token::Word, text) if !text.starts_with(is_word_character) => Token::Stray,
            _ => token,
        };
        Some((token, lexer.span()))
    }
}

pub fn is_variable_name(word: &str) -> bool {
    word.starts_with(|first: char| first == '_' || first.is_uppercase())
}

/// What a piece of source is, for highlighting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Comment,
    Name,
    Variable,
    Number,
    Quoted,
    Operator,
    Punctuation,
}

/// Every token of a text, with its range. Any text will do.
pub fn tokens(text: &str) -> impl Iterator<Item = (Class, Range<usize>)> {
    Tokens::new(text).map(|(token, range)| {
        let class = match token {
            Token::Comment | Token::OpenComment => Class::Comment,
            Token::Word if is_variable_name(&text[range.clone()]) => Class::Variable,
            Token::Word => Class::Name,
            Token::Number => Class::Number,
            Token::Quoted => Class::Quoted,
            Token::Symbols | Token::Solo => Class::Operator,
            _ => Class::Punctuation,
        };
        (class, range)
    })
}

/// Whether a text has no clause under way: it ends in a full stop, or holds only comments.
pub fn is_complete(text: &str) -> bool {
    let last = Tokens::new(text)
        .filter(|(token, _)| *token != Token::Comment)
        .last();
    last.is_none_or(|(token, _)| token == Token::End)
}
