//! The names in the `.col` and `.row` files beside a problem.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::Header;
use crate::syntax::{Diagnostic, Sources};

pub struct Names {
    pub variables: Vec<String>,
    /// Of the constraints, the logical ones and the objectives; or none.
    pub rows: Vec<String>,
}

/// A list that does not fit is left from another problem, and gets a warning.
pub fn read(path: Option<&Path>, header: &Header, warnings: &mut Vec<Diagnostic>) -> Names {
    let mut list = |extension: &str, count: usize| {
        let path = path
            .map(|path| path.with_extension(extension))
            .filter(|path| path.is_file())?;
        let warn = |cause| {
            warnings.push(Diagnostic::warning(format!(
                "the names in {} are not used: {cause}",
                path.display()
            )))
        };
        read_list(&path, count).map_err(warn).ok()
    };
    let rows = header.constraints + header.logical_constraints + header.objectives;
    Names {
        variables: list("col", header.variables).unwrap_or_else(|| {
            (0..header.variables)
                .map(|place| format!("v{place}"))
                .collect()
        }),
        rows: list("row", rows).unwrap_or_default(),
    }
}

fn read_list(path: &Path, count: usize) -> Result<Vec<String>, String> {
    let mut sources = Sources::default();
    let source = sources.read(path).map_err(|error| error.message)?;
    let names: Vec<&str> = sources
        .text(source)
        .trim_end()
        .lines()
        .map(str::trim)
        .collect();
    let mut seen = FxHashSet::default();
    if names.len() != count {
        Err(format!(
            "it has {} lines, and the problem needs {count}",
            names.len()
        ))
    } else if let Some(place) = names
        .iter()
        .position(|name| name.is_empty() || !seen.insert(name))
    {
        Err(format!("line {} is empty, or repeats a name", place + 1))
    } else {
        Ok(names.into_iter().map(String::from).collect())
    }
}
