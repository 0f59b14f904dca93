//! Numbers in cells, with a decimal point or a decimal comma.

use super::shown;
use crate::syntax::boxlog::{Constant, parse_number};

/// Which marks a file uses for decimals, as far as its cells and its separator show.
#[derive(Clone, Copy)]
pub struct Notation {
    has_points: bool,
    has_commas: bool,
    prefers_commas: bool,
}

struct Numeral<'a> {
    is_negative: bool,
    whole: &'a str,
    mark: Option<char>,
    fraction: &'a str,
    exponent: Option<&'a str>,
}

impl Numeral<'_> {
    fn of(cell: &str) -> Option<Numeral<'_>> {
        let cell = cell.trim();
        let cell = cell
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'))
            .unwrap_or(cell);
        let unsigned = cell.strip_prefix(['-', '\u{2212}', '+']).unwrap_or(cell);
        let (digits, exponent) = unsigned
            .split_once(['e', 'E'])
            .map_or((unsigned, None), |(digits, exponent)| {
                (digits, Some(exponent))
            });
        let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
        let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let is_exponent = |text: &str| {
            Some(text.strip_prefix(['-', '+']).unwrap_or(text))
                .is_some_and(|text| !text.is_empty() && are_digits(text))
        };
        (are_digits(whole)
            && are_digits(fraction)
            && whole.len() + fraction.len() > 0
            && exponent.is_none_or(is_exponent))
        .then(|| Numeral {
            is_negative: cell.starts_with(['-', '\u{2212}']),
            mark: digits[whole.len()..].chars().next(),
            whole,
            fraction,
            exponent,
        })
    }

    /// Whether its mark could set off thousands.
    fn may_be_grouped(&self) -> bool {
        (1..=3).contains(&self.whole.len())
            && !self.whole.starts_with('0')
            && self.fraction.len() == 3
            && self.exponent.is_none()
    }
}

/// The decimal mark that goes with a number in groups, such as `1.234,5` or `1,234,567`.
pub fn mark_beside_groups(cell: &str) -> Option<char> {
    let cell = cell.trim().trim_start_matches(['-', '\u{2212}', '+']);
    [('.', ','), (',', '.')]
        .into_iter()
        .find_map(|(grouping, mark)| {
            let (whole, fraction) = cell.split_once(mark).unwrap_or((cell, ""));
            let (first, groups) = whole.split_once(grouping)?;
            let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
            ((1..=3).contains(&first.len())
                && is_digits(first)
                && is_digits(fraction)
                && groups
                    .split(grouping)
                    .all(|group| group.len() == 3 && is_digits(group))
                && (groups.len() > 3 || !fraction.is_empty()))
            .then_some(mark)
        })
}

pub(super) fn is_numeral(cell: &str) -> bool {
    Numeral::of(cell).is_some()
}

impl Notation {
    pub(super) fn of<'a>(cells: impl Iterator<Item = &'a str>, separator: u8) -> Notation {
        let mut notation = Notation {
            has_points: false,
            has_commas: false,
            prefers_commas: separator == b';',
        };
        let mut has_groups = false;
        for cell in cells {
            let mark = match Numeral::of(cell) {
                Some(numeral) => numeral.mark.filter(|_| !numeral.may_be_grouped()),
                None => {
                    let mark = mark_beside_groups(cell);
                    has_groups |= mark.is_some();
                    mark.filter(|&mark| cell.contains(mark))
                }
            };
            notation.has_points |= mark == Some('.');
            notation.has_commas |= mark == Some(',');
        }
        // Groups without decimals may be an address or a serial number, so they only cast doubt.
        if has_groups && !(notation.has_points || notation.has_commas) {
            (notation.has_points, notation.has_commas) = (true, true);
        }
        notation
    }

    /// The number in a cell, exactly as typed, if it holds one. The error says why that is unclear.
    pub fn number(self, cell: &str) -> Result<Option<Constant>, String> {
        let Some(numeral) = Numeral::of(cell) else {
            return Ok(None);
        };
        let is_unclear = match numeral.mark {
            Some('.') => self.has_commas || self.prefers_commas && !self.has_points,
            Some(_) => self.has_points || !(self.has_commas || self.prefers_commas),
            None => false,
        };
        if is_unclear && numeral.may_be_grouped() {
            return Err(format!(
                "{} may have decimals or thousands; save the file with commas between its cells, decimal points, and nothing in groups of three digits",
                shown(cell)
            ));
        }
        let Numeral {
            is_negative,
            whole,
            mark,
            fraction,
            exponent,
        } = numeral;
        let (sign, whole) = (
            if is_negative { "-" } else { "" },
            if whole.is_empty() { "0" } else { whole },
        );
        let text = match (mark, exponent) {
            (None, None) => format!("{sign}{whole}"),
            _ => format!("{sign}{whole}.{fraction}0e{}", exponent.unwrap_or("0")),
        };
        parse_number(&text)
            .map(Some)
            .map_err(|cause| format!("{}: {cause}", shown(cell)))
    }
}
