//! Exact numbers: reading them, converting them, and powers of a bounded size.

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::UBig;

use super::{Grid, Integer, Mode, Rational};

/// The most bits in a numerator or denominator that a literal or a power may have. It allows
/// 10^78000, and keeps reducing a fraction, which is quadratic, to a fraction of a second.
pub const MAX_BITS: usize = 1 << 18;

/// Reads `12`, `-1.5e-3`, `.5`, `5.` or `0x1.8p3`. `None` if malformed or past [`MAX_BITS`].
pub fn parse_decimal(text: &str) -> Option<Rational> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let hexadecimal = unsigned
        .strip_prefix("0x")
        .or_else(|| unsigned.strip_prefix("0X"));
    // One digit after the point is worth `places` powers of `base`.
    let (body, radix, markers, base, places) = match hexadecimal {
        Some(body) => (body, 16, ['p', 'P'], 2u8, 4),
        None => (unsigned, 10, ['e', 'E'], 10u8, 1),
    };
    let (mantissa, exponent) = body.split_once(markers).unwrap_or((body, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    if digits.len() > MAX_BITS / 4 || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return None;
    }
    let significand = UBig::from_str_radix(&digits, radix).ok()?;
    let exponent = exponent
        .parse::<i64>()
        .ok()?
        .checked_sub(fraction.len() as i64 * places)?;
    if significand.is_zero() {
        return Some(Rational::ZERO);
    }
    let size = Rational::from(significand) * power(&base.into(), &exponent.into())?;
    Some(if text.starts_with('-') { -size } else { size })
}

/// A literal of the language with exactly this value: `3`, `0.1`, `1.5e-30` or `1r3`.
pub fn literal(value: &Rational) -> String {
    let short = format!("{:?}", to_f64(value));
    if value.is_int() && !short.contains('e') {
        value.numerator().to_string()
    } else if parse_decimal(&short).as_ref() != Some(value) {
        format!("{}r{}", value.numerator(), value.denominator())
    } else if short.contains('.') {
        short
    } else {
        short.replace('e', ".0e")
    }
}

/// The shortest decimal that reads as this finite double.
pub fn shortest(x: f64) -> Option<Rational> {
    parse_decimal(&format!("{x:e}"))
}

/// The value of a finite double.
pub fn from_f64(x: f64) -> Option<Rational> {
    Rational::try_from(x).ok()
}

/// The nearest double, or an infinity past the largest.
pub fn to_f64(value: &Rational) -> f64 {
    Grid::DOUBLE.round_rational(value, Mode::Nearest)
}

/// A whole power, with `0**0 = 1`. `None` past [`MAX_BITS`] or for a negative power of zero.
pub fn power(base: &Rational, exponent: &Integer) -> Option<Rational> {
    if exponent.is_zero() {
        return Some(Rational::ONE);
    }
    if base.is_zero() {
        return (*exponent > Integer::ZERO).then_some(Rational::ZERO);
    }
    let largest = base
        .numerator()
        .unsigned_abs()
        .max(base.denominator().clone());
    if largest.is_one() {
        return Some(if exponent.bit(0) {
            base.clone()
        } else {
            Rational::ONE
        });
    }
    let exponent = isize::try_from(exponent).ok()?;
    let bits = (largest - UBig::ONE)
        .bit_len()
        .checked_mul(exponent.unsigned_abs())?;
    (bits <= MAX_BITS || exponent.unsigned_abs() == 1).then(|| base.pow(exponent))
}

/// The length of a fraction. Arithmetic on it takes at least about as many nanoseconds.
pub fn bits(value: &Rational) -> usize {
    value.numerator().bit_len() + value.denominator().bit_len()
}

/// The greatest fraction of which both are whole multiples.
pub fn common_measure(a: &Rational, b: &Rational) -> Rational {
    if a.is_zero() && b.is_zero() {
        return Rational::ZERO;
    }
    let above = a
        .numerator()
        .unsigned_abs()
        .gcd(b.numerator().unsigned_abs());
    let below = a.denominator() / a.denominator().gcd(b.denominator()) * b.denominator();
    Rational::from_parts(Integer::from(above), below)
}

/// The length of the longer of a fraction's two parts.
pub fn longest_part(value: &Rational) -> usize {
    value
        .numerator()
        .bit_len()
        .max(value.denominator().bit_len())
}
