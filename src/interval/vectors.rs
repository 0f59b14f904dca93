//! Reads the ITF1788 test vectors, which are kept beside the repository rather than in it.

use std::{fs, path::Path};

use super::{Interval, exact};

/// One undecorated test: `operation operands.. = expected`. A whole exponent is a point operand.
#[derive(Debug)]
pub struct Vector {
    pub operation: String,
    pub operands: Vec<Interval>,
    pub expected: Interval,
}

/// Every vector; none, with a notice, when the files are absent.
pub fn read() -> Vec<Vector> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/ieee1788");
    let Ok(entries) = fs::read_dir(&folder) else {
        eprintln!("skipped: no test vectors in {}", folder.display());
        return Vec::new();
    };
    let paths = entries.map(|entry| entry.unwrap().path());
    let files = paths.filter(|path| path.extension().is_some_and(|ending| ending == "itl"));
    let text: String = files
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    text.lines().filter_map(vector).collect()
}

fn vector(line: &str) -> Option<Vector> {
    let (statement, _) = line.trim().split_once(';')?;
    if statement.starts_with("//") || statement.contains("]_") || statement.contains("nai") {
        return None;
    }
    let (call, results) = statement.split_once(" = ")?;
    let (operation, operands) = call.split_once(' ')?;
    let expected = intervals(results).fold(Interval::EMPTY, Interval::hull);
    Some(Vector {
        operation: operation.into(),
        operands: intervals(operands).collect(),
        expected,
    })
}

fn intervals(text: &str) -> impl Iterator<Item = Interval> {
    let pieces = text
        .split(['[', ']'])
        .map(str::trim)
        .filter(|piece| !piece.is_empty());
    pieces.map(|piece| match (piece, piece.split_once(',')) {
        ("empty", _) => Interval::EMPTY,
        ("entire", _) => Interval::ENTIRE,
        (_, Some((lo, hi))) => Interval::new(number(lo), number(hi)),
        (_, None) => Interval::point(number(piece)),
    })
}

fn number(text: &str) -> f64 {
    let text = text.trim();
    let exact = exact::parse_decimal(text);
    exact.map_or_else(|| text.parse().expect(text), |value| exact::to_f64(&value))
}
