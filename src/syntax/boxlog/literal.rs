//! Numbers and quoted text: from source to value, and back.

use std::rc::Rc;

use dashu_base::BitTest;

use super::token::{is_symbol_character, is_variable_name, is_word_character};
use crate::interval::{Integer, Rational, exact};

/// The longest numeral, in characters. Reading digits takes more than linear time.
const MAX_NUMERAL_LENGTH: usize = 1_000_000;

/// A number or a string. Each number has one form only.
#[derive(Clone, Debug)]
pub enum Constant {
    Small(i64),
    Big(Rc<Integer>),
    /// Never a whole number.
    Rational(Rc<Rational>),
    Float(f64),
    /// A decimal that no double equals: as typed, and the nearest double.
    Decimal(Rc<(Rational, f64)>),
    Text(Rc<String>),
}

impl Constant {
    pub fn integer(value: Integer) -> Self {
        i64::try_from(&value).map_or_else(|_| Self::Big(Rc::new(value)), Self::Small)
    }

    pub fn rational(value: Rational) -> Self {
        if value.is_int() {
            Self::integer(value.into_parts().0)
        } else {
            Self::Rational(Rc::new(value))
        }
    }

    /// The float that was typed as this number.
    pub fn decimal(typed: Rational) -> Self {
        let nearest = exact::to_f64(&typed);
        if exact::from_f64(nearest).as_ref() == Some(&typed) {
            Self::Float(nearest)
        } else {
            Self::Decimal(Rc::new((typed, nearest)))
        }
    }

    /// The number that a constraint sees, if this is a finite one.
    pub fn exact(&self) -> Option<Rational> {
        match self {
            Self::Small(value) => Some(Rational::from(*value)),
            Self::Big(value) => Some(Rational::from((**value).clone())),
            Self::Rational(value) => Some((**value).clone()),
            Self::Float(value) => exact::from_f64(*value),
            Self::Decimal(decimal) => Some(decimal.0.clone()),
            Self::Text(_) => None,
        }
    }

    /// The double that Prolog sees, if this is a float.
    pub fn as_float(&self) -> Option<f64> {
        match self {
            Self::Float(value) => Some(*value),
            Self::Decimal(decimal) => Some(decimal.1),
            _ => None,
        }
    }

    /// The negative of a number.
    pub fn negated(&self) -> Option<Self> {
        Some(match self {
            Self::Float(value) => Self::Float(-value),
            Self::Decimal(decimal) => Self::Decimal(Rc::new((-&decimal.0, -decimal.1))),
            _ => Self::rational(-self.exact()?),
        })
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        /// A counted allocation and the header of what it holds.
        const SHARED_BYTES: usize = 80;
        let ratio =
            |value: &Rational| (value.numerator().bit_len() + value.denominator().bit_len()) / 8;
        size_of::<Self>()
            + match self {
                Self::Small(_) | Self::Float(_) => 0,
                Self::Big(value) => SHARED_BYTES + value.bit_len() / 8,
                Self::Rational(value) => SHARED_BYTES + ratio(value),
                Self::Decimal(decimal) => SHARED_BYTES + ratio(&decimal.0),
                Self::Text(text) => SHARED_BYTES + text.len(),
            }
    }
}

/// Reads a numeral with an optional sign, or says what is wrong with it.
pub fn parse_number(text: &str) -> Result<Constant, String> {
    match text.strip_prefix('-') {
        Some(digits) => unsigned(digits).map(|number| number.negated().unwrap_or(number)),
        None => unsigned(text.strip_prefix('+').unwrap_or(text)),
    }
}

fn unsigned(text: &str) -> Result<Constant, String> {
    if text.len() > MAX_NUMERAL_LENGTH {
        return Err(format!(
            "this number is longer than the limit of {MAX_NUMERAL_LENGTH} digits"
        ));
    }
    let invalid = || format!("`{text}` is not a number");
    if !text.starts_with(|first: char| first.is_ascii_digit()) {
        return Err(invalid());
    }
    if let Ok(small) = text.parse() {
        return Ok(Constant::Small(small));
    }
    if let Some(character) = text.strip_prefix("0'") {
        let code = unescape(character, '\'')?
            .chars()
            .next()
            .ok_or_else(invalid)?;
        return Ok(Constant::Small(i64::from(code as u32)));
    }
    let whole = |digits: &str, radix: u32| {
        let valid = (2..=36).contains(&radix)
            && digits
                .chars()
                .all(|digit| digit == '_' || digit.is_digit(radix));
        valid
            .then(|| Integer::from_str_radix(digits, radix).ok())
            .flatten()
    };
    let prefixed = [("0x", 16), ("0o", 8), ("0b", 2), ("", 10)];
    let with_radix = || {
        text.split_once('\'')
            .and_then(|(radix, digits)| whole(digits, radix.parse().ok()?))
    };
    if let Some(value) = prefixed
        .iter()
        .find_map(|&(prefix, radix)| whole(text.strip_prefix(prefix)?, radix))
        .or_else(with_radix)
    {
        return Ok(Constant::integer(value));
    }
    if let Some((above, below)) = text.split_once('r') {
        let (above, below) = whole(above, 10).zip(whole(below, 10)).ok_or_else(invalid)?;
        if below.is_zero() {
            return Err(format!("`{text}` divides by zero"));
        }
        return Ok(Constant::rational(
            Rational::from(above) / Rational::from(below),
        ));
    }
    match (text, exact::parse_decimal(text)) {
        ("1.0Inf", _) => Ok(Constant::Float(f64::INFINITY)),
        ("1.5NaN", _) => Ok(Constant::Float(f64::NAN)),
        (_, Some(typed)) => Ok(Constant::decimal(typed)),
        _ if text.parse::<f64>().is_ok() => {
            Err("this number is past the limit on the size of exact numbers".to_owned())
        }
        _ => Err(invalid()),
    }
}

/// The text of a quoted token, which starts with its quote.
pub fn unquote(token: &str) -> Result<String, String> {
    let quote = token.chars().next().unwrap_or('\'');
    let unclosed = || format!("this {quote} is not closed on its line");
    unescape(token[1..].strip_suffix(quote).ok_or_else(unclosed)?, quote)
}

const ESCAPES: [(char, char); 10] = [
    ('n', '\n'),
    ('t', '\t'),
    ('r', '\r'),
    ('a', '\x07'),
    ('b', '\x08'),
    ('f', '\x0c'),
    ('v', '\x0b'),
    ('e', '\x1b'),
    ('s', ' '),
    ('\\', '\\'),
];

fn unescape(text: &str, quote: char) -> Result<String, String> {
    let mut result = String::with_capacity(text.len());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        if character != '\\' {
            if character == quote {
                characters.next();
            }
            result.push(character);
            continue;
        }
        let rest = characters.as_str();
        let escaped = characters
            .next()
            .ok_or_else(|| format!("this {quote} is not closed on its line"))?;
        let (digits, radix, most) = match escaped {
            '\n' => continue,
            'x' => (&rest[1..], 16, usize::MAX),
            'u' => (&rest[1..], 16, 4),
            'U' => (&rest[1..], 16, 8),
            '0'..='7' => (rest, 8, usize::MAX),
            '\'' | '"' | '`' => {
                result.push(escaped);
                continue;
            }
            _ => {
                let known = ESCAPES.iter().find(|(letter, _)| *letter == escaped);
                result.push(
                    known
                        .ok_or_else(|| {
                            format!("unknown escape `\\{escaped}`; a backslash is written `\\\\`")
                        })?
                        .1,
                );
                continue;
            }
        };
        let (code, after) = digits.split_at(
            digits
                .chars()
                .take(most)
                .take_while(|digit| digit.is_digit(radix))
                .count(),
        );
        let coded = u32::from_str_radix(code, radix)
            .ok()
            .and_then(char::from_u32);
        result.push(
            coded.ok_or_else(|| format!("the escape `\\{escaped}` has no valid character code"))?,
        );
        characters = after
            .strip_prefix('\\')
            .filter(|_| most == usize::MAX)
            .unwrap_or(after)
            .chars();
    }
    Ok(result)
}

fn quote(text: &str, mark: char) -> String {
    let mut quoted = String::from(mark);
    for character in text.chars() {
        match ESCAPES
            .iter()
            .find(|&&(_, escaped)| escaped == character && character != ' ')
        {
            Some(&(letter, _)) => quoted.extend(['\\', letter]),
            None if character == mark => quoted.extend(['\\', mark]),
            None if character.is_control() => {
                quoted.push_str(&format!("\\x{:x}\\", character as u32))
            }
            None => quoted.push(character),
        }
    }
    quoted.push(mark);
    quoted
}

/// A name as source text: quoted only if it would not read back otherwise.
pub fn quote_atom(name: &str) -> String {
    let word = name.starts_with(char::is_alphabetic)
        && !is_variable_name(name)
        && name.chars().all(is_word_character);
    let symbols = !name.is_empty()
        && name != "."
        && !name.starts_with("/*")
        && name.chars().all(is_symbol_character);
    if word || symbols || matches!(name, "[]" | "{}" | "!" | ";") {
        name.to_owned()
    } else {
        quote(name, '\'')
    }
}

pub fn quote_string(text: &str) -> String {
    quote(text, '"')
}
