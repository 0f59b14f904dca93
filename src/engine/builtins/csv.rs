//! What `library(csv)` is built on.

use std::path::{Path, PathBuf};

use super::Table as Builtins;
use crate::engine::machine::{Machine, Signal, Success};
use crate::engine::term::Cell;
use crate::formats::csv::{Fault, Table, mark_beside_groups, shown};
use crate::syntax::Sources;

pub const BUILTINS: Builtins = &[("$csv_columns", 3, columns), ("$csv_rows", 4, rows)];

/// The memory that reading takes, in cells for each byte of the file.
const CELLS_PER_BYTE: usize = 3;

/// That of the outermost file among the callers. For a typed goal, that of the last file loaded.
fn model_folder(machine: &Machine) -> PathBuf {
    let files = machine
        .callers()
        .filter_map(|site| machine.program.site(site))
        .map(|(span, _)| machine.sources.name(span.source));
    let last = machine
        .loader
        .last_file
        .map(|file| &*machine.program.files[file].name);
    let mut files: Vec<&str> = files.collect();
    files.dedup();
    let file = files.into_iter().rfind(|name| Path::new(name).is_file());
    let folder = match (file, machine.loader.folder()) {
        (None, Some(folder)) => Some(folder.as_path()),
        _ => file.or(last).and_then(|file| Path::new(file).parent()),
    };
    folder.unwrap_or(Path::new("")).to_owned()
}

/// Reads the file that the first argument names, relative to the model, and works on its text.
fn read<T>(
    machine: &mut Machine,
    work: impl FnOnce(&str) -> Result<T, Fault>,
) -> Result<(PathBuf, T), Signal> {
    let folder = model_folder(machine);
    let (path, mut sources) = (
        folder.join(machine.text(machine.argument(0))?),
        Sources::default(),
    );
    // A pipe or a device could keep the query waiting past its limits.
    let source = match path.exists() && !path.is_file() {
        true => Err(format!("cannot read {}: it is not a file", path.display())),
        false => sources.read(&path).map_err(|error| error.message),
    };
    let source = source.map_err(|message| match path.exists() {
        true => machine.model_error(message + "; save the table as CSV"),
        false => machine.error(
            "existence_error",
            &["source_sink"],
            Some(machine.argument(0)),
            Some(message),
        ),
    })?;
    machine.reserve_cells(CELLS_PER_BYTE * sources.text(source).len())?;
    match machine.within_limits(|_| work(sources.text(source)))? {
        Ok(result) => Ok((path, result)),
        Err(fault) => Err(refuse(machine, &path, fault)),
    }
}

fn refuse(machine: &mut Machine, path: &Path, Fault { line, message }: Fault) -> Signal {
    let line = line
        .map(|line| format!(", line {line}"))
        .unwrap_or_default();
    machine.model_error(format!("{}{line}: {message}", path.display()))
}

/// `'$csv_columns'(File, Names, Columns)`.
fn columns(machine: &mut Machine) -> Success {
    let (mut names, mut are_text) = (Vec::new(), Vec::new());
    for name in machine.expect_list(machine.argument(1))? {
        let inner = match machine.parts(name) {
            Some(("text", &[inner])) => Some(inner),
            _ => None,
        };
        names.push(machine.text(inner.unwrap_or(name))?);
        are_text.push(inner.is_some());
    }
    let (path, (table, places)) = read(machine, |text| Table::under(text, &names))?;
    let mut columns = vec![Vec::new(); names.len()];
    for row in &table.rows {
        for (index, column) in columns.iter_mut().enumerate() {
            let (cell, name) = (
                row.cells.get(places[index]).unwrap_or("").trim(),
                &names[index],
            );
            let value = match table.notation.number(cell) {
                _ if cell.is_empty() => Err(format!("the cell of {} is missing", shown(name))),
                _ if are_text[index] => Ok(machine.atom(cell)),
                Ok(Some(number)) => Ok(machine.heap.add_constant(number)),
                Ok(None) if mark_beside_groups(cell).is_some() => Err(format!(
                    "{} has thousands separators; save the file without them",
                    shown(cell)
                )),
                Ok(None) if column.is_empty() => Err(format!(
                    "{} in the column {} is not a number; delete a row of units, and for words ask for text(Name)",
                    shown(cell),
                    shown(name)
                )),
                Ok(None) => Err(format!(
                    "{} in the column {} is not a number",
                    shown(cell),
                    shown(name)
                )),
                Err(message) => Err(message),
            };
            column.push(value.map_err(|message| refuse(machine, &path, row.fault(message)))?);
        }
        machine.reserve_cells(0)?;
        machine.pace(row.cells.as_slice().len() + 16 * names.len())?;
    }
    let columns: Vec<Cell> = columns
        .iter()
        .map(|column| machine.heap.list(column))
        .collect();
    let list = machine.heap.list(&columns);
    machine.give(2, list)
}

/// `'$csv_rows'(File, Separator, options(Functor, Convert, Strip, MatchArity), Rows)`.
fn rows(machine: &mut Machine) -> Success {
    let Some((_, &[functor, convert, strip, match_arity])) = machine.parts(machine.argument(2))
    else {
        return Ok(false);
    };
    let [converts, strips, matches_arity] =
        [convert, strip, match_arity].map(|flag| matches!(machine.parts(flag), Some(("true", []))));
    let (functor, separator) = (machine.expect_atom(functor)?, machine.argument(1));
    let separator = match separator.is_variable() {
        true => None,
        false => Some(machine.character(separator)?)
            .filter(char::is_ascii)
            .map(|code| Some(code as u8))
            .ok_or_else(|| machine.domain_error("an_ascii_separator", separator))?,
    };
    let (path, table) = read(machine, |text| Table::read(text, separator))?;
    let mut rows = Vec::new();
    for row in &table.rows {
        let (first, width) = (&table.rows[0], row.cells.len());
        if width > crate::engine::term::Functor::MAX_ARITY
            || matches_arity && width != first.cells.len()
        {
            let message = format!(
                "the row has {width} cells, and line {} has {}; if that is a title, use csv_columns/2 or match_arity(false)",
                first.line,
                first.cells.len()
            );
            return Err(refuse(machine, &path, row.fault(message)));
        }
        let mut cells = Vec::new();
        for cell in &row.cells {
            cells.push(
                match if converts {
                    table.notation.number(cell)
                } else {
                    Ok(None)
                } {
                    Ok(Some(number)) => machine.heap.add_constant(number),
                    Ok(None) => machine.atom(if strips { cell.trim() } else { cell }),
                    Err(message) => return Err(refuse(machine, &path, row.fault(message))),
                },
            );
        }
        rows.push(machine.heap.compound(functor, &cells));
        machine.reserve_cells(0)?;
        machine.pace(row.cells.as_slice().len() + 16 * width)?;
    }
    let list = machine.heap.list(&rows);
    machine.give(3, list)
}
