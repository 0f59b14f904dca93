//! Atoms, strings, and numbers as text.

use std::rc::Rc;

use dashu_base::BitTest;

use super::Table;
use crate::engine::arithmetic::LONG_BITS;
use crate::engine::machine::{Generator, Machine, Signal, Success};
use crate::engine::term::{Cell, Stored, Style, View, constant_text};
use crate::syntax::boxlog::{Atom, Constant, Reader, parse_number};
use rustc_hash::FxHashSet;

/// A search for a text compares this many characters at each place. The rest waits for a step of its
/// own, which sees the limits.
const PROBE: usize = 64;

/// The ways that a term can stand for a text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Text {
    Atom,
    String,
    Number,
    Chars,
    Codes,
}

pub const BUILTINS: Table = &[
    ("atom_chars", 2, |machine| {
        convert(machine, Text::Atom, Text::Chars)
    }),
    ("atom_codes", 2, |machine| {
        convert(machine, Text::Atom, Text::Codes)
    }),
    ("atom_string", 2, |machine| {
        convert(machine, Text::Atom, Text::String)
    }),
    ("number_chars", 2, |machine| {
        convert(machine, Text::Number, Text::Chars)
    }),
    ("number_codes", 2, |machine| {
        convert(machine, Text::Number, Text::Codes)
    }),
    ("string_chars", 2, |machine| {
        convert(machine, Text::String, Text::Chars)
    }),
    ("string_codes", 2, |machine| {
        convert(machine, Text::String, Text::Codes)
    }),
    ("atom_number", 2, |machine| {
        read_number(machine, 0, Text::Atom)
    }),
    ("number_string", 2, |machine| {
        read_number(machine, 1, Text::String)
    }),
    ("char_code", 2, char_code),
    ("split_string", 4, split_string),
    ("atom_length", 2, text_length),
    ("string_length", 2, text_length),
    ("upcase_atom", 2, |machine| map(machine, str::to_uppercase)),
    ("downcase_atom", 2, |machine| {
        map(machine, str::to_lowercase)
    }),
    ("atom_concat", 3, |machine| concatenate(machine, Text::Atom)),
    ("string_concat", 3, |machine| {
        concatenate(machine, Text::String)
    }),
    ("sub_atom", 5, |machine| substrings(machine, Text::Atom)),
    ("sub_string", 5, |machine| substrings(machine, Text::String)),
    ("atomic_list_concat", 2, |machine| join(machine, "", 1)),
    ("atomic_list_concat", 3, |machine| {
        machine
            .text(machine.argument(1))
            .and_then(|separator| join(machine, &separator, 2))
    }),
    ("term_to_atom", 2, |machine| term_text(machine, Text::Atom)),
    ("term_string", 2, |machine| term_text(machine, Text::String)),
];

impl Machine {
    /// The text of an atom, a string, a number, or a list of characters or codes.
    pub fn text(&mut self, term: Cell) -> Result<String, Signal> {
        let text = match (self.heap.view(term), self.heap.as_constant(term)) {
            (View::Atom(name), _) => self.atoms.name(name).to_owned(),
            (_, Some(Constant::Big(value))) if value.bit_len() > LONG_BITS => {
                let value = (*value).clone();
                self.wait_for(move || value.to_string())?
            }
            (_, Some(constant)) => constant_text(&constant),
            _ if self.heap.pair(term, Atom::CONS).is_some() => self.list_text(term)?,
            _ => return Err(self.type_error("atomic", term)),
        };
        self.pace(text.len())?;
        Ok(text)
    }

    /// As [`Machine::text`], but `[]` is the empty text.
    pub fn list_text(&mut self, term: Cell) -> Result<String, Signal> {
        if self.heap.resolve(term) != Cell::NIL && self.heap.pair(term, Atom::CONS).is_none() {
            return self.text(term);
        }
        self.expect_list(term)?
            .into_iter()
            .map(|item| self.character(item))
            .collect()
    }

    /// The character that a code or a one-letter atom is.
    pub fn character(&mut self, term: Cell) -> Result<char, Signal> {
        match self.heap.view(term) {
            View::Integer(code) => u32::try_from(code).ok().and_then(char::from_u32),
            View::Atom(name) => self.atoms.name(name).parse().ok(),
            _ => None,
        }
        .ok_or_else(|| self.type_error("character", term))
    }

    pub fn text_term(&mut self, text: &str, form: Text) -> Result<Cell, Signal> {
        self.reserve_cells(if matches!(form, Text::Chars | Text::Codes) {
            4 * text.len()
        } else {
            text.len()
        })?;
        self.spend(text.len());
        let items: Vec<Cell> = match form {
            Text::Atom => return Ok(self.atom(text)),
            Text::String => return Ok(self.heap.string(text.to_owned())),
            Text::Number => {
                let number = parse_number(text.trim_start()).map_err(|cause| {
                    self.error("syntax_error", &["illegal_number"], None, Some(cause))
                })?;
                return Ok(self.heap.add_constant(number));
            }
            Text::Chars => text
                .chars()
                .map(|character| self.atom(character.encode_utf8(&mut [0; 4])))
                .collect(),
            Text::Codes => text
                .chars()
                .map(|character| Cell::count(character as usize))
                .collect(),
        };
        Ok(self.heap.list(&items))
    }

    /// Unifies an argument with a text. One that is bound may be any kind of atomic term.
    fn give_text(&mut self, index: usize, text: &str, form: Text) -> Success {
        if matches!(form, Text::Atom | Text::String) && !self.argument(index).is_variable() {
            return Ok(self.text(self.argument(index))? == text);
        }
        let term = self.text_term(text, form)?;
        self.give(index, term)
    }
}

fn convert(machine: &mut Machine, left: Text, right: Text) -> Success {
    let (first, second) = (machine.argument(0), machine.argument(1));
    if left == Text::Number && !first.is_variable() && !machine.heap.is_number(first) {
        return Err(machine.type_error("number", first));
    }
    if left != Text::String && right != Text::String {
        check_spelling(machine, left, right)?;
    }
    // Many texts spell one number.
    if first.is_variable() || left == Text::Number && machine.heap.variables(second).is_empty() {
        let text = machine.list_text(second)?;
        return machine.give_text(0, &text, left);
    }
    let text = machine.text(first)?;
    machine.give_text(1, &text, right)
}

/// Raises ISO's error unless the second argument is a text, or as much of a list of characters as is bound.
fn check_spelling(machine: &mut Machine, left: Text, right: Text) -> Result<(), Signal> {
    let (first, list) = (machine.argument(0), machine.argument(1));
    if first.as_compound().is_some() && machine.heap.pair(first, Atom::CONS).is_none() {
        return Err(machine.type_error("atom", first));
    }
    let (items, tail) = machine.heap.items(list);
    if !(tail == Cell::NIL
        || tail.is_variable()
        || first.is_variable() && matches!(list.view(), View::Atom(_))
        || matches!(machine.heap.as_constant(list), Some(Constant::Text(_))))
    {
        return Err(machine.type_error("list", list));
    }
    for item in items.into_iter().filter(|item| !item.is_variable()) {
        match (right, item.view()) {
            (Text::Codes, View::Atom(_)) if machine.character(item).is_ok() => {}
            (Text::Codes, _) => drop(code(machine, item)?),
            (_, View::Integer(..=31)) if left == Text::Number => {
                return Err(machine.type_error("character", item));
            }
            _ => drop(machine.character(item)?),
        }
    }
    Ok(())
}

fn code(machine: &mut Machine, term: Cell) -> Result<char, Signal> {
    let code = u32::try_from(machine.expect_integer(term)?)
        .ok()
        .and_then(char::from_u32);
    code.ok_or_else(|| machine.error("representation_error", &["character_code"], None, None))
}

/// Relates the text at `index` to the number in the other argument; fails if it is no numeral.
fn read_number(machine: &mut Machine, index: usize, form: Text) -> Success {
    if machine.argument(index).is_variable() {
        let text = machine.text(machine.argument(1 - index))?;
        return machine.give_text(index, &text, form);
    }
    let Ok(number) = parse_number(machine.text(machine.argument(index))?.trim()) else {
        return Ok(false);
    };
    let number = machine.heap.add_constant(number);
    machine.give(1 - index, number)
}

fn char_code(machine: &mut Machine) -> Success {
    let (first, second) = (machine.argument(0), machine.argument(1));
    let character = match first.view() {
        _ if first.is_variable() => code(machine, second)?,
        View::Atom(_) => machine.character(first)?,
        _ => return Err(machine.type_error("character", first)),
    };
    if !second.is_variable() {
        code(machine, second)?;
    }
    Ok(machine.give_text(0, &character.to_string(), Text::Atom)?
        && machine.give(1, Cell::count(character as usize))?)
}

/// `split_string(Text, Separators, Pad, Parts)`.
fn split_string(machine: &mut Machine) -> Success {
    let [text, separators, pad] = [0, 1, 2].map(|index| machine.list_text(machine.argument(index)));
    let (text, [separators, pad]) = (
        text?,
        [separators?, pad?].map(|set| set.chars().collect::<FxHashSet<char>>()),
    );
    let is_pad = |character: char| pad.contains(&character);
    let (mut rest, mut parts) = (text.trim_end_matches(is_pad), Vec::new());
    loop {
        // Pad that is skipped may hold separators, so that a run of those counts as one.
        let field = rest.trim_start_matches(is_pad);
        let split = field.split_once(|character| separators.contains(&character));
        parts.push(
            machine.text_term(
                split
                    .map_or(field, |split| split.0)
                    .trim_end_matches(is_pad),
                Text::String,
            )?,
        );
        let Some((_, after)) = split else { break };
        rest = after;
    }
    let list = machine.heap.list(&parts);
    machine.give(3, list)
}

fn text_length(machine: &mut Machine) -> Success {
    let length = machine.text(machine.argument(0))?.chars().count();
    optional_count(machine, 1)?;
    machine.give(1, Cell::count(length))
}

fn optional_count(machine: &mut Machine, index: usize) -> Result<Option<usize>, Signal> {
    let term = machine.argument(index);
    if term.is_variable() {
        Ok(None)
    } else {
        machine.expect_count(term).map(Some)
    }
}

fn optional_text(machine: &mut Machine, index: usize) -> Result<Option<String>, Signal> {
    let term = machine.argument(index);
    if term.is_variable() {
        Ok(None)
    } else {
        machine.text(term).map(Some)
    }
}

fn map(machine: &mut Machine, change: fn(&str) -> String) -> Success {
    let text = change(&machine.text(machine.argument(0))?);
    machine.give_text(1, &text, Text::Atom)
}

/// Gives each of a lazy sequence of solutions to a function that unifies it.
struct Each<I: Iterator, F>(std::iter::Peekable<I>, F, bool);

impl<I: Iterator, F: FnMut(&mut Machine, I::Item) -> Success> Generator for Each<I, F> {
    fn next(&mut self, machine: &mut Machine) -> Success {
        let item = self.0.next();
        self.2 = self.0.peek().is_none();
        item.map_or(Ok(false), |item| self.1(machine, item))
    }

    fn is_exhausted(&self) -> bool {
        self.2
    }
}

fn concatenate(machine: &mut Machine, form: Text) -> Success {
    let (front, back) = (optional_text(machine, 0)?, optional_text(machine, 1)?);
    if let (Some(front), Some(back)) = (&front, &back) {
        return machine.give_text(2, &format!("{front}{back}"), form);
    }
    let whole = machine.text(machine.argument(2))?;
    let cuts: Vec<usize> = match (front, back) {
        (Some(front), _) => whole
            .starts_with(&front)
            .then_some(front.len())
            .into_iter()
            .collect(),
        (_, Some(back)) => whole
            .strip_suffix(&back)
            .map(str::len)
            .into_iter()
            .collect(),
        _ => (0..=whole.len())
            .filter(|&cut| whole.is_char_boundary(cut))
            .collect(),
    };
    let give = move |machine: &mut Machine, cut: usize| {
        Ok(machine.give_text(0, &whole[..cut], form)?
            && machine.give_text(1, &whole[cut..], form)?)
    };
    machine.generate(Each(cuts.into_iter().peekable(), give, false))
}

/// `sub_atom(Whole, Before, Length, After, Part)`.
fn substrings(machine: &mut Machine, form: Text) -> Success {
    let whole: Rc<[char]> = machine.text(machine.argument(0))?.chars().collect();
    let part: Option<Vec<char>> = optional_text(machine, 4)?.map(|part| part.chars().collect());
    let (before, after, size) = (
        optional_count(machine, 1)?,
        optional_count(machine, 3)?,
        whole.len(),
    );
    let length = optional_count(machine, 2)?.or(part.as_ref().map(Vec::len));
    let starts = before
        .or(length
            .zip(after)
            .map(|(length, after)| size.saturating_sub(length.saturating_add(after))))
        .map_or(0..=size, |start| start..=start.min(size));
    let ranges = starts.flat_map(move |start| {
        let end = length
            .map(|length| start.saturating_add(length))
            .or(after.map(|after| size.saturating_sub(after)));
        end.map_or(start..=size, |end| end.max(start)..=end.min(size))
            .map(move |end| start..end)
    });
    let text = Rc::clone(&whole);
    let matching = ranges.filter(move |range| {
        part.as_ref().is_none_or(|part| {
            let start = part.len().min(PROBE);
            range.len() == part.len() && text[range.start..][..start] == part[..start]
        })
    });
    let give = move |machine: &mut Machine, range: std::ops::Range<usize>| {
        let counts = [range.start, range.len(), size - range.end];
        let placed = (1..).zip(counts).all(|(index, count)| {
            machine
                .heap
                .unify(machine.argument(index), Cell::count(count))
        });
        Ok(placed && machine.give_text(4, &String::from_iter(&whole[range]), form)?)
    };
    machine.generate(Each(matching.peekable(), give, false))
}

/// `atomic_list_concat`, whose result is the argument at `index`.
fn join(machine: &mut Machine, separator: &str, index: usize) -> Success {
    let (items, tail) = machine.heap.items(machine.argument(0));
    if !separator.is_empty() && (tail.is_variable() || items.iter().any(|item| item.is_variable()))
    {
        let parts: Vec<Cell> = machine
            .text(machine.argument(index))?
            .split(separator)
            .map(|part| machine.atom(part))
            .collect();
        let list = machine.heap.list(&parts);
        return machine.give(0, list);
    }
    let mut text = String::new();
    for (place, item) in machine
        .expect_list(machine.argument(0))?
        .into_iter()
        .enumerate()
    {
        text.push_str(if place > 0 { separator } else { "" });
        text.push_str(&machine.text(item)?);
        machine.reserve_cells(text.len())?;
    }
    machine.give_text(index, &text, Text::Atom)
}

fn term_text(machine: &mut Machine, form: Text) -> Success {
    let Some(text) = optional_text(machine, 1)? else {
        let text = machine.written(machine.argument(0), Style::QUOTED)?;
        return machine.give_text(1, &text, form);
    };
    let (source, mut diagnostics) = (crate::syntax::Sources::default().add("", ""), Vec::new());
    let operators = &machine
        .program
        .module(machine.control.link.module)
        .operators;
    let Some(tree) = Reader::lenient(&text, source)
        .read(&mut machine.atoms, operators, &mut diagnostics)
        .flatten()
    else {
        let cause = diagnostics.pop().map(|error| error.message);
        return Err(machine.error("syntax_error", &["illegal_term"], None, cause));
    };
    let term = machine.recall(&Stored::from_tree(&tree, tree.root(), false));
    machine.give(0, term)
}
