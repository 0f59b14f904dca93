//! AMPL's `.nl` files, text and binary, as D. M. Gay describes them in *Writing .nl Files*.
//!
//! A number is the decimal that is written. In a binary file it is the shortest decimal that reads as the
//! double, which is what the text would have said.

mod branches;
mod expression;
mod header;
mod names;
mod operators;
mod segments;
#[cfg(test)]
mod tests;
mod words;

use sha2::{Digest, Sha256};

use super::reading::within;
use super::unrolled::Unrolled;
use super::{File, Input, ReadError};
use crate::runtime::Limits;
use crate::syntax::Sources;
pub use header::Header;
use words::Words;

pub fn read(
    input: Input,
    sources: &mut Sources,
    limits: &Limits,
) -> Result<Box<dyn File>, ReadError> {
    Ok(load(input, sources, limits)?.into_file())
}

fn load(input: Input, sources: &mut Sources, limits: &Limits) -> Result<Unrolled, ReadError> {
    let (header, mut words) = open(input, sources)?;
    read_rest(input, &header, &mut words, limits)
}

pub fn read_rest(
    input: Input,
    header: &Header,
    words: &mut Words,
    limits: &Limits,
) -> Result<Unrolled, ReadError> {
    within(limits, || {
        let mut warnings = Vec::new();
        let names = names::read(input.path, header, &mut warnings);
        let mut model = segments::read(header, words, names)?;
        model.warnings.extend(warnings);
        Ok(model)
    })
}

/// The header, and the words after it.
pub fn open<'a>(
    input: Input<'a>,
    sources: &'a mut Sources,
) -> Result<(Header, Words<'a>), ReadError> {
    let (source, body) = match header::binary_parts(input.bytes) {
        // The digest stands for the rest where a checkpoint asks whether the model is the same.
        Some((head, body)) => {
            let digest = Sha256::digest(body);
            let text = format!("{}# {:x?}\n", String::from_utf8_lossy(head), &digest[..]);
            (sources.add(input.name, &text), Some(body))
        }
        None => (input.add_to(sources)?, None),
    };
    let mut words = Words::text(source, sources.text(source));
    let header = Header::read(&mut words).map_err(ReadError::Invalid)?;
    if let Some(body) = body {
        words = Words::binary(input, input.bytes.len() - body.len(), header.is_big_endian);
    }
    Ok((header, words))
}
