//! Prints intervals in decimal, rounded outward, with the digits that both bounds share said once.

use dashu_base::UnsignedAbs;

use crate::interval::{Integer, Interval, Rational, exact};
use dashu_base::Abs;

/// A double has 15 to 17 significant digits; past 15 the bounds show rounding, not the problem.
pub const MOST_DIGITS: i32 = 15;
/// Significant digits of the bounds of a wide interval.
const FEWEST_DIGITS: i32 = 6;
/// Digits shown of the part in which the bounds differ.
const UNCERTAIN_DIGITS: i32 = 2;
/// With fewer shared significant digits than this, `[lo, hi]` is easier to read.
const FEWEST_SHARED_DIGITS: usize = 4;
/// Powers of ten written without an exponent.
const PLAIN_EXPONENTS: std::ops::Range<i32> = -5..10;

/// `0.78615137775742[2,4]` for a narrow interval and `[lo, hi]` for a wide one.
pub fn condensed(interval: Interval) -> String {
    if interval.is_empty() {
        return "[]".into();
    }
    let (lo, hi) = (interval.lo(), interval.hi());
    let digits = digits_to_separate(interval);
    let (low, high) = (below(lo, digits), above(hi, digits));
    if low == high {
        return low;
    }
    let shared = if !interval.is_bounded() || interval.contains(0.0) {
        None
    } else if lo > 0.0 {
        with_shared_digits("", lo, hi, digits)
    } else {
        with_shared_digits("-", -hi, -lo, digits)
    };
    shared.unwrap_or_else(|| format!("[{low}, {high}]"))
}

/// As [`condensed`], but `[lo .. hi]` when wide, which cannot be taken for a list.
pub fn in_term(interval: Interval) -> String {
    condensed(interval).replace(", ", " .. ")
}

/// The middle to this many significant digits, if the interval is no wider than a unit of the last, and all within one of it.
pub fn approximately(interval: Interval, digits: u8) -> Option<String> {
    (interval.is_bounded() && !interval.contains(0.0)).then_some(())?;
    let middle = format!("{:.*e}", usize::from(digits) - 1, interval.mid().abs());
    let (mantissa, power) = middle.split_once('e')?;
    let unit = power.parse::<i32>().ok()? + 1 - i32::from(digits);
    let (shown, step) = (
        exact::parse_decimal(&middle)?,
        exact::parse_decimal(&format!("1e{unit}"))?,
    );
    let (least, most) = (
        exact::from_f64(interval.mig())?,
        exact::from_f64(interval.mag())?,
    );
    (&shown - &step <= least && most <= shown + &step && most - least <= step).then_some(())?;
    // Zeros before the point would pass for digits.
    let (mantissa, power) = match unit {
        1.. => (mantissa.to_owned(), format!("e{power}")),
        _ => place_point(&mantissa.replace('.', ""), unit),
    };
    Some(format!(
        "{}{}{power}",
        if interval.hi() < 0.0 { "-" } else { "" },
        mantissa.trim_end_matches('.')
    ))
}

/// A number as the decimal that it equals, if that has at most so many significant digits.
pub fn exactly(value: &Rational, most_digits: u8) -> Option<String> {
    let short = format!(
        "{:.*e}",
        usize::from(most_digits) - 1,
        exact::to_f64(value).abs()
    );
    (exact::parse_decimal(&short)? == value.clone().abs()).then_some(())?;
    let (mantissa, power) = short.split_once('e')?;
    let unit = power.parse::<i32>().ok()? + 1 - i32::from(most_digits);
    let (mantissa, power) = place_point(&mantissa.replace('.', ""), unit);
    let sign = if *value < Rational::ZERO { "-" } else { "" };
    Some(format!(
        "{sign}{}{power}",
        mantissa.trim_end_matches('0').trim_end_matches('.')
    ))
}

/// The greatest number of this many significant digits that is at most `x`.
pub fn below(x: f64, digits: i32) -> String {
    rounded(x, digits, Rational::floor)
}

/// The least number of this many significant digits that is at least `x`.
pub fn above(x: f64, digits: i32) -> String {
    rounded(x, digits, Rational::ceil)
}

/// `0x1.8p+3`, if the shortest decimal that reads back as `x` is not exactly `x`.
pub fn hexadecimal_if_inexact(x: f64) -> Option<String> {
    if exact::parse_decimal(&format!("{:e}", x.abs())) == exact::from_f64(x.abs()) {
        return None;
    }
    let (field, fraction) = (
        (x.abs().to_bits() >> 52) as i32,
        x.to_bits() & ((1 << 52) - 1),
    );
    let digits = format!("{}.{fraction:013x}", field.min(1));
    let sign = if x < 0.0 { "-" } else { "" };
    let digits = digits.trim_end_matches('0').trim_end_matches('.');
    Some(format!("{sign}0x{digits}p{:+}", field.max(1) - 1023))
}

fn digits_to_separate(interval: Interval) -> i32 {
    let width = interval.width();
    if width == 0.0 {
        MOST_DIGITS
    } else if width.is_finite() {
        let shared = exponent(interval.mag()) - exponent(width);
        (shared + UNCERTAIN_DIGITS).clamp(FEWEST_DIGITS, MOST_DIGITS)
    } else {
        FEWEST_DIGITS
    }
}

/// The power of ten of the leading digit. One too high or low only costs or adds a digit.
fn exponent(x: f64) -> i32 {
    x.abs().log10().floor() as i32
}

/// The digits of `|x| / 10^unit`, after rounding `x / 10^unit` to a whole number.
fn scaled(x: f64, unit: i32, round: fn(&Rational) -> Integer) -> String {
    let value = exact::from_f64(x).unwrap_or_default();
    let power = Rational::from(Integer::from(10).pow(unit.unsigned_abs() as usize));
    let scaled = if unit < 0 {
        value * power
    } else {
        value / power
    };
    round(&scaled).unsigned_abs().to_string()
}

/// Writes `digits * 10^unit` as a mantissa and an exponent, which is empty for everyday sizes.
fn place_point(digits: &str, unit: i32) -> (String, String) {
    let leading = unit + digits.len() as i32 - 1;
    if !PLAIN_EXPONENTS.contains(&leading) {
        return (
            format!("{}.{}", &digits[..1], &digits[1..]),
            format!("e{leading}"),
        );
    }
    let zeros = |count: i32| "0".repeat(count as usize);
    let mantissa = if unit >= 0 {
        format!("{digits}{}.", zeros(unit))
    } else if leading < 0 {
        format!("0.{}{digits}", zeros(-leading - 1))
    } else {
        let (whole, fraction) = digits.split_at(leading as usize + 1);
        format!("{whole}.{fraction}")
    };
    (mantissa, String::new())
}

fn rounded(x: f64, digits: i32, round: fn(&Rational) -> Integer) -> String {
    if x == 0.0 || !x.is_finite() {
        return (x + 0.0).to_string();
    }
    let unit = exponent(x) + 1 - digits;
    let (mantissa, power) = place_point(&scaled(x, unit, round), unit);
    let sign = if x < 0.0 { "-" } else { "" };
    let mantissa = mantissa.trim_end_matches('0').trim_end_matches('.');
    format!("{sign}{mantissa}{power}")
}

/// The condensed form of `sign [small, large]`, if the two share enough digits and the point.
fn with_shared_digits(sign: &str, small: f64, large: f64, digits: i32) -> Option<String> {
    let unit = exponent(large) + 1 - digits;
    let (small, large) = (
        scaled(small, unit, Rational::floor),
        scaled(large, unit, Rational::ceil),
    );
    let shared = small
        .bytes()
        .zip(large.bytes())
        .take_while(|(a, b)| a == b)
        .count();
    if small.len() != large.len() || shared < FEWEST_SHARED_DIGITS {
        return None;
    }
    let (mantissa, power) = place_point(&small, unit);
    let prefix = &mantissa[..mantissa.len() - (small.len() - shared)];
    let (from, to) = (&small[shared..], &large[shared..]);
    prefix
        .contains('.')
        .then(|| format!("{sign}{prefix}[{from},{to}]{power}"))
}

#[cfg(test)]
mod tests {
    use super::{condensed, hexadecimal_if_inexact};
    use crate::interval::{Interval, exact};

    #[test]
    fn forms() {
        for (lo, hi, text) in [
            (
                0.7861513777574229,
                0.7861513777574235,
                "0.78615137775742[2,4]",
            ),
            (
                -0.7861513777574235,
                -0.7861513777574229,
                "-0.78615137775742[2,4]",
            ),
            (1.234561e-20, 1.234569e-20, "1.23456[10,90]e-20"),
            (-100.0, 0.0, "[-100, 0]"),
            (-0.0, f64::INFINITY, "[0, inf]"),
            (f64::NEG_INFINITY, 1.0 / 3.0, "[-inf, 0.333334]"),
            (2.5, 2.5, "2.5"),
            (
                1f64.next_down(),
                1f64.next_up(),
                "[0.999999999999999, 1.00000000000001]",
            ),
            (-f64::MAX, f64::MAX, "[-1.7977e308, 1.7977e308]"),
            (0.0, 5e-324, "[0, 4.94066e-324]"),
            (1234500.0, 1234599.0, "[1234500, 1234599]"),
        ] {
            assert_eq!(condensed(Interval::new(lo, hi)), text);
        }
    }

    #[test]
    fn hexadecimal_forms() {
        let forms = [
            -0.1,
            f64::from(0.1f32),
            2f64.powi(-100),
            5e-324,
            1.5,
            0.0,
            f64::INFINITY,
        ]
        .map(hexadecimal_if_inexact);
        let expected = [
            "-0x1.999999999999ap-4",
            "0x1.99999ap-4",
            "0x1p-100",
            "0x0.0000000000001p-1022",
            "",
            "",
            "",
        ];
        assert_eq!(forms.map(Option::unwrap_or_default), expected);
    }

    #[test]
    fn the_text_always_encloses_the_interval() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..3000 {
            let scale = if random.bool() {
                random.i32(-8..14)
            } else {
                random.i32(-320..300)
            };
            let mantissa = if random.bool() {
                random.f64() - 0.5
            } else {
                1.0 - 1e-16
            };
            let lo = mantissa * 10f64.powi(scale / 2) * 10f64.powi(scale - scale / 2);
            let hi = lo + lo.abs() * random.f64() * 10f64.powi(random.i32(-18..2));
            let text = condensed(Interval::new(lo, hi));
            let parts: Vec<_> = text.split(['[', ',', ']']).map(str::trim).collect();
            let mut ends = match parts[..] {
                [prefix, from, to, power] => [from, to].map(|end| format!("{prefix}{end}{power}")),
                _ => [text.clone(), text.clone()],
            }
            .map(|end| match end.strip_prefix('-') {
                Some(magnitude) => -exact::parse_decimal(magnitude).unwrap(),
                None => exact::parse_decimal(&end).unwrap(),
            });
            ends.sort();
            assert!(ends[0] <= exact::from_f64(lo).unwrap(), "{lo:e} in {text}");
            assert!(ends[1] >= exact::from_f64(hi).unwrap(), "{hi:e} in {text}");
        }
    }
}
