//! Tables of measurements, as people and spreadsheets save them.

mod numbers;
#[cfg(test)]
mod tests;

pub use numbers::{Notation, mark_beside_groups};

use self::numbers::is_numeral;

use crate::runtime::poll;
use crate::syntax::closest;

/// In the order of preference, since a comma may be a decimal one.
const SEPARATORS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// The separator and the header are looked for in so many rows.
const FIRST_ROWS: usize = 200;
/// At most so many names, and characters of one, go in a message.
const MOST_SHOWN: usize = 12;
const LONGEST_SHOWN: usize = 40;

#[derive(Debug)]
pub struct Fault {
    pub line: Option<usize>,
    pub message: String,
}

/// A row that has something in it.
pub struct Row {
    pub line: usize,
    pub cells: csv::StringRecord,
}

pub struct Table {
    pub rows: Vec<Row>,
    pub notation: Notation,
}

fn is_blank(cell: &str) -> bool {
    cell.trim().is_empty()
}

pub fn shown(cell: &str) -> String {
    let start: String = cell.trim().chars().take(LONGEST_SHOWN).collect();
    format!(
        "`{start}{}`",
        if start.len() < cell.trim().len() {
            "..."
        } else {
            ""
        }
    )
}

impl Row {
    pub fn fault(&self, message: String) -> Fault {
        Fault {
            line: Some(self.line),
            message,
        }
    }

    /// How many cells it has, up to the last that is not blank.
    fn width(&self) -> usize {
        self.cells.len()
            - self
                .cells
                .iter()
                .rev()
                .take_while(|cell| is_blank(cell))
                .count()
    }
}

/// The rows of a text whose lines end in `\n`. An open quote would swallow the rest, and is a fault.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Result<Row, Fault>> {
    const END: &str = "\n\0";
    let source = std::io::Read::chain(text.as_bytes(), END.as_bytes());
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(source);
    reader
        .into_records()
        .map_while(Result::ok)
        .filter_map(move |cells| {
            poll(200 + 10 * cells.as_slice().len());
            let position = cells.position()?;
            let rest = text.get(position.byte() as usize..)?;
            let line =
                position.line() as usize + rest.bytes().take_while(|&byte| byte == b'\n').count();
            let row = Row { line, cells };
            if row.cells.as_slice().ends_with(END) {
                return Some(Err(row.fault("a quote is never closed".to_owned())));
            }
            (row.width() > 0 && row.cells.as_slice() != "\0").then_some(Ok(row))
        })
}

fn first_rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    rows(text, separator).map_while(Result::ok).take(FIRST_ROWS)
}

/// The separator that gives most rows one width, other than 1.
fn likely_separator(text: &str) -> u8 {
    let agreement = |separator: &u8| {
        let mut widths: Vec<usize> = first_rows(text, *separator)
            .map(|row| row.cells.len())
            .collect();
        widths.retain(|&width| width > 1);
        widths.sort_unstable();
        widths.chunk_by(|a, b| a == b).map(<[usize]>::len).max()
    };
    let best = SEPARATORS.into_iter().rev().max_by_key(agreement);
    best.filter(|best| agreement(best).is_some())
        .unwrap_or(b',')
}

/// A name without its case and spacing.
fn key(name: &str) -> String {
    let is_spacing = |character: char| {
        character.is_whitespace() || matches!(character, '_' | '\u{feff}' | '\u{200b}')
    };
    name.replace(is_spacing, "")
        .trim_matches('"')
        .to_lowercase()
}

impl Table {
    /// With no separator given, it is guessed.
    pub fn read(text: &str, separator: Option<u8>) -> Result<Table, Fault> {
        // Excel takes such a first line for the separator.
        let named = match text.as_bytes().first_chunk::<6>() {
            Some([key @ .., named, b'\n']) if key.eq_ignore_ascii_case(b"sep=") => Some(*named),
            _ => None,
        };
        let separator = separator
            .or(named)
            .unwrap_or_else(|| likely_separator(text));
        let mut rows: Vec<Row> = rows(text, separator).collect::<Result<_, _>>()?;
        rows.retain(|row| named.is_none() || row.line > 1);
        let notation = Notation::of(rows.iter().flat_map(|row| &row.cells), separator);
        Ok(Table { rows, notation })
    }

    /// The rows below the header that has these names, and the place of each name in a row.
    pub fn under(text: &str, names: &[String]) -> Result<(Table, Vec<usize>), Fault> {
        let keys: Vec<String> = names.iter().map(|name| key(name)).collect();
        let found = |row: &Row| {
            keys.iter()
                .filter(|&wanted| row.cells.iter().any(|cell| key(cell) == *wanted))
                .count()
        };
        let headers = SEPARATORS
            .into_iter()
            .flat_map(|separator| first_rows(text, separator).map(move |row| (separator, row)));
        // A title of one cell may be a name too.
        let merit = |(_, row): &(u8, Row)| {
            (
                found(row),
                row.width().min(2),
                std::cmp::Reverse(row.line),
                row.width(),
            )
        };
        let best = headers.min_by_key(|header| std::cmp::Reverse(merit(header)));
        let Some((separator, header)) = best.filter(|(_, header)| found(header) == keys.len())
        else {
            return Err(missing_column(&Table::read(text, None)?, names));
        };
        let mut places = Vec::new();
        for (name, wanted) in names.iter().zip(&keys) {
            let mut matches =
                (0..header.cells.len()).filter(|&place| key(&header.cells[place]) == *wanted);
            places.extend(matches.next());
            if matches.next().is_some() {
                return Err(header.fault(format!("two columns are named {}", shown(name))));
            }
        }
        let mut table = Table::read(text, Some(separator))?;
        table.rows.retain(|row| row.line > header.line);
        check_alignment(&header, &table.rows, separator)?;
        if table.rows.is_empty() {
            return Err(header.fault("there are no rows below the header".to_owned()));
        }
        // One column shows no separator.
        if header.cells.len() == 1 {
            table.notation = Notation::of(table.rows.iter().flat_map(|row| &row.cells), b',');
        }
        Ok((table, places))
    }
}

/// Refuses a row whose cells may have slipped out of their columns.
fn check_alignment(header: &Row, rows: &[Row], separator: u8) -> Result<(), Fault> {
    let named = header.width();
    let has_number = |row: &Row, place: usize| row.cells.get(place).is_some_and(is_numeral);
    let is_numeric: Vec<bool> = (0..named)
        .map(|place| rows.iter().any(|row| has_number(row, place)))
        .collect();
    // Notes at the end of a row may be left out.
    let needed = is_numeric
        .iter()
        .rposition(|&is| is)
        .map_or(0, |last| last + 1);
    // Whether a line inside a quote, which starts in this column, has a number where a row would.
    let is_like_row = |(line, start): (&str, usize)| {
        let mut cells = line
            .split(char::from(separator))
            .zip(is_numeric.iter().skip(start));
        line.contains(char::from(separator)) && cells.any(|(cell, &is)| is && is_numeral(cell))
    };
    for row in rows {
        poll(20 * row.cells.len());
        let runs_on = |(place, cell): (usize, &str)| {
            let starts = std::iter::once(place).chain(std::iter::repeat(0));
            cell.contains('\n') && cell.split('\n').zip(starts).any(is_like_row)
        };
        if row.cells.iter().enumerate().any(runs_on) {
            return Err(row.fault("a quote runs on over what looks like several rows".to_owned()));
        }
        let is_split = separator == b',' && has_number(row, named);
        if row.width() > header.cells.len() || is_split || row.cells.len() < needed {
            let hint = match separator {
                b',' if row.width() > named => {
                    "; name every column, and with decimal commas, separate the cells by semicolons"
                }
                _ if row.width() > named => "; name every column",
                _ => "; end it with a separator for each empty cell",
            };
            return Err(row.fault(format!(
                "the row has {} cells, and the header {named}{hint}",
                row.width()
            )));
        }
    }
    Ok(())
}

/// Names a column that the likeliest header lacks.
fn missing_column(table: &Table, names: &[String]) -> Fault {
    let has = |row: &Row, name: &str| row.cells.iter().any(|cell| key(cell) == key(name));
    let merit = |row: &&Row| {
        std::cmp::Reverse((
            names.iter().filter(|name| has(row, name)).count(),
            row.width(),
        ))
    };
    let Some(header) = table.rows.iter().take(FIRST_ROWS).min_by_key(merit) else {
        return Fault {
            line: None,
            message: "the file is empty".to_owned(),
        };
    };
    let name = names
        .iter()
        .find(|name| !has(header, name))
        .map_or("", String::as_str);
    let cells = || {
        header
            .cells
            .iter()
            .map(str::trim)
            .filter(|cell| !cell.is_empty())
    };
    let near = cells()
        .find(|cell| key(cell).starts_with(&key(name)))
        .or_else(|| closest(name, cells()));
    let hint = match near {
        Some(near) => format!("did you mean {}?", shown(near)),
        None => format!(
            "the header has {}",
            cells()
                .take(MOST_SHOWN)
                .map(shown)
                .collect::<Vec<_>>()
                .join(", ")
        ),
    };
    header.fault(format!("there is no column {}; {hint}", shown(name)))
}
