//! Tells commands and clauses from queries.

use std::path::PathBuf;

use crate::cli::arguments::{self, Axes};
use crate::report::Scale;
use crate::syntax::boxlog::{self, Class};
use crate::syntax::closest;
use clap::ValueEnum;

pub const COMMANDS: [&str; 10] = [
    "add", "all", "digits", "explain", "help", "load", "plot", "quit", "reload", "time",
];

pub enum Request<'a> {
    Nothing,
    Query {
        goal: &'a str,
        timed: bool,
    },
    Explain(&'a str),
    /// Clauses or directives.
    Clauses(String),
    EnterClauses,
    Load(Vec<PathBuf>),
    Reload,
    Help(String),
    Timing,
    All,
    Digits(Option<u8>),
    Plot(PathBuf, Axes, Scale),
    Quit,
    Invalid(String),
}

/// The name and the rest of `:name rest`.
fn command(text: &str) -> Option<(&str, &str)> {
    let text = text
        .trim()
        .strip_prefix(':')
        .filter(|text| text.starts_with(char::is_alphabetic))?;
    let (name, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    Some((name.trim_end_matches('.'), rest.trim()))
}

/// Whether the text is ready to be served, or goes on over the next line.
pub fn is_whole(text: &str) -> bool {
    match command(text) {
        Some(("add", clauses)) => boxlog::is_complete(clauses),
        Some(_) => true,
        None => {
            matches!(text.trim(), ";" | "help" | "halt" | "quit" | "exit")
                || boxlog::is_complete(text)
        }
    }
}

/// The requests of an input, which may hold several when it is pasted.
pub fn split(text: &str) -> Vec<&str> {
    if command(text).is_some() {
        return vec![text];
    }
    let mut pieces = Vec::new();
    let mut start = 0;
    for (class, range) in boxlog::tokens(text) {
        if class == Class::Punctuation && text[range.clone()].starts_with('.') {
            pieces.push(&text[start..range.end]);
            start = range.end;
        }
    }
    pieces.push(&text[start..]);
    pieces
}

/// `defined` tells whether the program has a predicate, which then takes the place of a command.
pub fn parse(text: &str, defined: impl Fn(&str, usize) -> bool) -> Request<'_> {
    if let Some((name, rest)) = command(text) {
        return parse_command(name, rest);
    }
    let tokens = boxlog::tokens(text).filter(|(class, _)| *class != Class::Comment);
    let words: Vec<&str> = tokens.map(|(_, range)| text[range].trim()).collect();
    let words = words.strip_prefix(&["?-"]).unwrap_or(&words);
    let words = words.strip_suffix(&["."]).unwrap_or(words);
    let flat = words.concat();
    let argument = |name: &str| {
        flat.strip_prefix(name)?
            .strip_prefix('(')?
            .strip_suffix(')')
            .filter(|_| is_one_call(words))
    };
    let query = Request::Query {
        goal: text.trim(),
        timed: false,
    };
    let names_files = |words: &[&str]| {
        !words
            .iter()
            .any(|word| *word == "(" || word.starts_with(char::is_uppercase))
    };
    match flat.as_str() {
        // In a pipe every answer has been given, so a script's `;` asks for nothing.
        "" | ";" => Request::Nothing,
        "quit" | "exit" | "help" | "make" | "reload" if defined(&flat, 0) => query,
        "halt" | "quit" | "exit" | "end_of_file" => Request::Quit,
        "help" => Request::Help(String::new()),
        "make" | "reload" => Request::Reload,
        "[user]" | "consult(user)" => Request::EnterClauses,
        _ if outermost(words).any(|word| word == ":-" || word == "-->") => {
            Request::Clauses(text.trim().to_owned())
        }
        _ if argument("use_module").is_some() => Request::Clauses(format!(":- {flat}.")),
        _ if flat.starts_with('[') && is_one_call(words) && names_files(words) => {
            Request::Load(files(words))
        }
        _ if argument("consult").is_some() && names_files(&words[2..]) => {
            Request::Load(files(&words[1..]))
        }
        _ => match argument("help").filter(|_| !defined("help", 1)) {
            Some(topic) => Request::Help(unquoted(topic).to_owned()),
            None => query,
        },
    }
}

fn parse_command<'a>(name: &str, rest: &'a str) -> Request<'a> {
    let bare = unquoted(rest.trim_end_matches('.'));
    match (name, rest) {
        ("quit" | "q", _) => Request::Quit,
        ("help" | "h", _) => Request::Help(bare.to_owned()),
        ("reload" | "r", _) => Request::Reload,
        ("time", "") => Request::Timing,
        ("all", "") => Request::All,
        ("all", _) => Request::Invalid(":all takes no argument: it switches on and off".into()),
        ("digits", "") => Request::Digits(None),
        ("digits", _) => arguments::digits(bare).map_or_else(
            |why| Request::Invalid(why.into()),
            |digits| Request::Digits(Some(digits)),
        ),
        ("time", goal) => Request::Query { goal, timed: true },
        ("add", "") => Request::EnterClauses,
        ("add", clauses) => Request::Clauses(clauses.to_owned()),
        ("explain", "") => Request::Invalid(":explain needs a goal".into()),
        ("explain", goal) => Request::Explain(goal),
        ("load" | "l", "") => Request::Invalid(":load needs a file".into()),
        ("load" | "l", _) => Request::Load(vec![bare.into()]),
        ("plot", _) => {
            let end = bare
                .to_ascii_lowercase()
                .rfind(".svg")
                .map_or(bare.len(), |at| at + ".svg".len());
            let (file, axes) = bare.split_at(end);
            let (before, last) = axes.rsplit_once(' ').unwrap_or_default();
            let (axes, scale) =
                Scale::from_str(last, false).map_or((axes, Scale::Auto), |scale| (before, scale));
            let plot = arguments::svg_path(file)
                .and_then(|file| Ok(Request::Plot(file, arguments::axes(axes)?, scale)));
            plot.unwrap_or_else(|why| Request::Invalid(why.into()))
        }
        _ => Request::Invalid(match closest(name, COMMANDS) {
            Some(known) => format!("there is no command :{name}; did you mean :{known}?"),
            None => format!("there is no command :{name}; :help lists them"),
        }),
    }
}

/// The words outside all brackets, with the closing bracket of each outermost pair.
fn outermost<'a>(words: &[&'a str]) -> impl Iterator<Item = &'a str> {
    let mut depth = 0;
    words.iter().copied().filter(move |&word| {
        depth +=
            i32::from(matches!(word, "(" | "[" | "{")) - i32::from(matches!(word, ")" | "]" | "}"));
        depth == 0
    })
}

/// Whether the words are one `name(...)` or one list, with no operator outside.
fn is_one_call(words: &[&str]) -> bool {
    matches!(outermost(words).collect::<Vec<_>>()[..], [_, ")"] | ["]"])
}

/// The names in `(file)` or `[file, 'other file']`.
fn files(words: &[&str]) -> Vec<PathBuf> {
    let names = words.split(|word| matches!(*word, "(" | ")" | "[" | "]" | ","));
    names
        .filter(|name| !name.is_empty())
        .map(|name| unquoted(&name.concat()).into())
        .collect()
}

fn unquoted(text: &str) -> &str {
    let inside = |quote: char| text.strip_prefix(quote)?.strip_suffix(quote);
    inside('\'').or_else(|| inside('"')).unwrap_or(text)
}
