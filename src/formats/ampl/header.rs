//! The ten lines of counts with which a file begins. They are text in a binary file too.

use super::words::{Parsed, Words};
use crate::formats::unrolled::{MAX_COUNT, MAX_SIZE};
use crate::ir::Kind;

const LINES: usize = 10;

pub struct Header {
    /// What the writer wants echoed in the solution: some options, and perhaps a tolerance.
    pub options: Vec<i64>,
    pub tolerance: Option<f64>,
    pub variables: usize,
    pub constraints: usize,
    pub(super) objectives: usize,
    pub(super) logical_constraints: usize,
    pub(super) defined_variables: usize,
    /// How many linear terms the constraints list, and how many the objectives.
    pub(super) nonzeros: [usize; 2],
    pub(super) kinds: Vec<Kind>,
    /// The places of the variables that are 0 or 1 whatever their bounds say.
    pub(super) binaries: std::ops::Range<usize>,
    pub(super) is_big_endian: bool,
}

/// The header and the rest of a binary file.
pub fn binary_parts(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    matches!(
        bytes,
        [b'b', b'0'..=b'9' | b' ' | b'\t' | b'\r' | b'\n', ..]
    )
    .then(|| {
        let lines = bytes.split_inclusive(|&byte| byte == b'\n');
        bytes.split_at(lines.take(LINES).map(<[u8]>::len).sum())
    })
}

/// A line with at least `least` counts. Those that it leaves out are 0.
fn counts<const N: usize>(words: &mut Words, least: usize, most: usize) -> Parsed<[usize; N]> {
    let mut counts = [0; N];
    for (place, count) in counts.iter_mut().enumerate() {
        if place < least || words.has_more_in_line() {
            *count = words.index("a count", most + 1)?;
        }
    }
    // Later writers add counts that say nothing of the problem.
    while words.has_more_in_line() {
        words.integer("a count")?;
    }
    Ok(counts)
}

/// The same, after the end of the last line.
fn line<const N: usize>(words: &mut Words, least: usize) -> Parsed<[usize; N]> {
    words.end_line()?;
    counts(words, least, MAX_COUNT)
}

impl Header {
    pub(super) fn read(words: &mut Words) -> Parsed<Header> {
        const MOST_OPTIONS: usize = 9;
        if !matches!(words.letter_if_any(), Some('g' | 'b')) {
            let fault = words.fault("this is no .nl file: those begin with `g` or `b`");
            return Err(fault.with_help(
                "AMPL writes one with `write gNAME;`, and Pyomo with `model.write(\"NAME.nl\")`",
            ));
        }
        let count = match words.has_more_in_line() {
            true => words.index("the number of options", MOST_OPTIONS + 1)?,
            false => 0,
        };
        let options = (0..count)
            .map(|_| words.integer("an option"))
            .collect::<Parsed<Vec<i64>>>()?;
        let mut tolerance = None;
        while words.has_more_in_line() {
            let word = words.word("")?;
            tolerance = tolerance.or(word.parse().ok().filter(|_| options.get(1) == Some(&3)));
        }
        let [
            variables,
            constraints,
            objectives,
            _,
            _,
            logical_constraints,
        ] = line(words, 3)?;
        line::<2>(words, 2)?;
        line::<2>(words, 2)?;
        let [in_constraints, in_objectives, in_both] = line(words, 3)?;
        let [_, _, arithmetic] = line(words, 2)?;
        if arithmetic > 2 {
            return Err(words.fault("numbers that are not IEEE doubles are not supported"));
        }
        let [binary, integer, of_both, of_constraints, of_objectives] = line(words, 5)?;
        // Each group of variables ends with its integers. That of the objectives starts after that of the constraints.
        let groups = [
            (in_both, of_both),
            (in_constraints, of_constraints),
            (in_objectives.max(in_constraints), of_objectives),
            (variables, binary + integer),
        ];
        let mut kinds = Vec::new();
        for (end, whole) in groups {
            if end < kinds.len() + whole {
                return Err(words.fault(
                    "the header's counts of nonlinear and discrete variables do not fit together",
                ));
            }
            kinds.resize(end - whole, Kind::Real);
            kinds.resize(end, Kind::Integer);
        }
        words.end_line()?;
        let nonzeros = counts(words, 2, MAX_SIZE)?;
        line::<2>(words, 2)?;
        let defined: [usize; 5] = line(words, 5)?;
        words.end_line()?;
        Ok(Header {
            options,
            tolerance,
            variables,
            constraints,
            objectives,
            logical_constraints,
            defined_variables: defined.iter().sum(),
            nonzeros,
            kinds,
            binaries: variables - binary - integer..variables - integer,
            is_big_endian: arithmetic == 2,
        })
    }
}
