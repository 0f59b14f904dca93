//! The reader of Boxlog source. `lang/grammar.ebnf` gives the grammar.
//!
//! No stage recurses, so depth is no limit. The lexer cuts tokens; the reader keeps open brackets on
//! a stack; when a bracket closes, the grammar parses its flat contents, in which inner brackets are
//! already terms; and operator priorities then fold those into one term.

mod atom;
mod grammar;
mod literal;
mod operators;
mod priority;
mod reader;
mod slips;
#[cfg(test)]
mod tests;
mod token;
mod tree;

pub use atom::{Atom, Atoms};
pub use literal::{Constant, parse_number, quote_atom, quote_string};
pub use operators::{Fixity, Operator, Operators, Shape};
pub use reader::Reader;
pub use token::{Class, is_complete, is_symbol_character, is_word_character, tokens};
pub use tree::{Quotes, Syntax, TermId, Tree};

/// The doc comments of a source: each run of `%` lines that starts with `%!`, and a blank line.
pub fn doc_comments(text: &str) -> String {
    let mut blocks = String::new();
    let mut inside = false;
    for line in text.lines().chain([""]) {
        let continues = line.starts_with("%!") || inside && line.starts_with('%');
        if continues {
            blocks.push_str(line);
        }
        if continues || inside {
            blocks.push('\n');
        }
        inside = continues;
    }
    blocks
}
