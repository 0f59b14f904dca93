//! Errors and warnings as data. `report` draws them.

use super::{Sources, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// One error or warning.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// The cause, in lower case and with no full stop.
    pub message: String,
    /// The place of the fault, if it has one.
    pub span: Option<Span>,
    /// Other places that explain it, such as the chain of calls, innermost first.
    pub related: Vec<(Span, String)>,
    /// What to do about it.
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            span: None,
            related: Vec::new(),
            help: None,
        }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(message)
        }
    }

    pub fn at(self, span: Span) -> Self {
        Self {
            span: Some(span),
            ..self
        }
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self {
            help: Some(help.into()),
            ..self
        }
    }

    pub fn with_related(mut self, span: Span, note: impl Into<String>) -> Self {
        self.related.push((span, note.into()));
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The whole diagnostic on one line: `file:line:column: cause; help (note at place, ...)`.
    pub fn describe(&self, sources: &Sources) -> String {
        let mut line = match self.span {
            Some(span) => format!("{}: {}", sources.place(span), self.message),
            None => self.message.clone(),
        };
        if let Some(help) = &self.help {
            line = format!("{line}; {help}");
        }
        if !self.related.is_empty() {
            let notes: Vec<String> = self
                .related
                .iter()
                .map(|(span, note)| format!("{note} at {}", sources.place(*span)))
                .collect();
            line = format!("{line} ({})", notes.join(", "));
        }
        line
    }
}

/// The candidate that `name` most likely misspells, for "did you mean".
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = name.chars().count();
    // One slip in three letters is still recognisable; more gives silly suggestions.
    let allowed = (length / 3).clamp(1, 3);
    let name = name.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= allowed)
        .map(|candidate| {
            (
                strsim::osa_distance(&name, &candidate.to_lowercase()),
                candidate,
            )
        })
        .filter(|&(distance, _)| distance <= allowed && distance < length)
        // Of two that are as near, take the one that starts more like the name.
        .min_by_key(|&(distance, candidate)| {
            (
                distance,
                std::cmp::Reverse(
                    name.chars()
                        .zip(candidate.chars())
                        .take_while(|(a, b)| a == b)
                        .count(),
                ),
                candidate,
            )
        })
        .map(|(_, candidate)| candidate)
}

/// For a character pasted from a paper or a word processor: its name, and what to type for it.
fn pasted_character(character: char) -> Option<(&'static str, &'static str)> {
    Some(match character {
        '−' => ("minus sign", "-"),
        '–' => ("en dash", "-"),
        '—' => ("em dash", "-"),
        '‐' | '‑' => ("hyphen", "-"),
        '×' => ("multiplication sign", "*"),
        '·' | '⋅' | '∙' => ("multiplication dot", "*"),
        '∗' => ("asterisk operator", "*"),
        '÷' => ("division sign", "/"),
        '∕' | '⁄' => ("division slash", "/"),
        '≤' | '⩽' => ("less-than-or-equal sign", "=<"),
        '≥' | '⩾' => ("greater-than-or-equal sign", ">="),
        '≠' => ("not-equal sign", "=\\="),
        '¹' => ("superscript one", "^1"),
        '²' => ("superscript two", "^2"),
        '³' => ("superscript three", "^3"),
        '⁴' => ("superscript four", "^4"),
        '⁵' => ("superscript five", "^5"),
        '⁶' => ("superscript six", "^6"),
        '⁷' => ("superscript seven", "^7"),
        '⁸' => ("superscript eight", "^8"),
        '⁹' => ("superscript nine", "^9"),
        '⁰' => ("superscript zero", "^0"),
        '⁻' => ("superscript minus", "^(-...)"),
        '½' => ("fraction one half", "(1/2)"),
        '√' => ("square root sign", "sqrt(...)"),
        '∞' => ("infinity sign", "inf"),
        '°' => ("degree sign", "*pi/180"),
        '∧' => ("logical and", "and"),
        '∨' => ("logical or", "or"),
        '¬' => ("not sign", "~"),
        '→' | '⇒' => ("arrow", "->"),
        '‘' | '’' | '′' => ("typographic quote", "'"),
        '“' | '”' => ("typographic double quote", "\""),
        '，' => ("full-width comma", ","),
        '（' => ("full-width parenthesis", "("),
        '）' => ("full-width parenthesis", ")"),
        '\u{a0}' | '\u{202f}' => ("no-break space", " "),
        _ => return None,
    })
}

/// The error for a character that no token starts with, naming its replacement if it has one.
pub fn unexpected_character(character: char, span: Span) -> Diagnostic {
    let code = character as u32;
    match pasted_character(character) {
        Some((name, replacement)) => Diagnostic::error(format!(
            "unexpected character `{character}` (U+{code:04X}, {name})"
        ))
        .with_help(format!("write `{replacement}` instead")),
        None => Diagnostic::error(format!(
            "unexpected character `{}` (U+{code:04X})",
            character.escape_debug()
        )),
    }
    .at(span)
}
