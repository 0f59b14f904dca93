//! Draws errors and warnings on their source lines.

use std::ops::Range;

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};

use super::printable;
use crate::syntax::{Diagnostic, Sources, Span};

/// After this many drawings the rest take a line each, so that the first stays in reach.
const MOST_DRAWN: usize = 20;
/// Lines longer than this were written by a program, and a drawing of them helps nobody.
const LONGEST_DRAWN_LINE: usize = 400;

pub fn render(diagnostics: &[Diagnostic], sources: &Sources, colour: bool) -> String {
    let mut text = String::new();
    for (index, diagnostic) in diagnostics.iter().enumerate() {
        let drawing = (index < MOST_DRAWN).then(|| draw(diagnostic, sources, colour));
        text += &drawing.flatten().unwrap_or_else(|| {
            let kind = if diagnostic.is_error() {
                "Error"
            } else {
                "Warning"
            };
            format!("{kind}: {}\n", printable(&diagnostic.describe(sources)))
        });
    }
    text
}

/// The span's part on its first line, if that line can be shown.
fn drawable(span: Span, sources: &Sources) -> Option<(String, Range<usize>)> {
    let text = sources.text(span.source);
    let (before, after) = text.split_at_checked(span.start as usize)?;
    let ahead = after.find('\n').unwrap_or(after.len());
    let behind = before.len() - before.rfind('\n').map_or(0, |end| end + 1);
    let range = before.len()..span.range().end.clamp(before.len(), before.len() + ahead);
    let fits = behind + ahead > 0 && behind + ahead <= LONGEST_DRAWN_LINE;
    fits.then(|| (printable(sources.name(span.source)).into_owned(), range))
}

/// The text with what would command a terminal, or end a line for `ariadne` alone, masked in place.
fn masked(text: &str) -> String {
    let mut shown = String::with_capacity(text.len() + 1);
    for character in text.chars() {
        let plain = !character.is_control() && !matches!(character, '\u{2028}' | '\u{2029}');
        if plain || matches!(character, '\n' | '\t') {
            shown.push(character);
        } else {
            shown.extend(std::iter::repeat_n('?', character.len_utf8()));
        }
    }
    shown + "\n"
}

fn draw(diagnostic: &Diagnostic, sources: &Sources, colour: bool) -> Option<String> {
    let span = diagnostic.span?;
    let place = drawable(span, sources)?;
    let (kind, tint) = match diagnostic.is_error() {
        true => (ReportKind::Error, Color::Red),
        false => (ReportKind::Warning, Color::Yellow),
    };
    let config = Config::new()
        .with_color(colour)
        .with_index_type(IndexType::Byte);
    let mut report = Report::build(kind, place.clone())
        .with_config(config)
        .with_message(printable(&diagnostic.message))
        .with_label(
            Label::new(place.clone())
                .with_color(tint)
                .with_message("here"),
        );
    if let Some(help) = &diagnostic.help {
        report.set_help(printable(help));
    }
    let note = |(span, note): &(Span, String)| format!("{note} at {}", sources.place(*span));
    if !diagnostic.related.is_empty() {
        let notes: Vec<String> = diagnostic.related.iter().map(note).collect();
        report.set_note(printable(&notes.join("\n")));
    }
    let cache = ariadne::sources([(place.0, masked(sources.text(span.source)))]);
    let mut drawing = Vec::new();
    report.finish().write(cache, &mut drawing).ok()?;
    String::from_utf8(drawing).ok()
}
