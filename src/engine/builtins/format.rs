//! The directives of `format/2`.

use dashu_base::Abs;

use crate::engine::arithmetic::Number;
use crate::engine::machine::{Machine, Signal};
use crate::engine::term::{Cell, Style, View, float_text};
use crate::interval::Interval;
use crate::interval::{Integer, Rational};

/// The largest numeric argument of a directive: a count of digits, columns or repeats.
const MAX_COUNT: usize = 10_000;
const DEFAULT_DIGITS: usize = 6;
const DEFAULT_COLUMN_WIDTH: usize = 8;

/// The column that printing a text leads to.
pub fn column_after(column: usize, text: &str) -> usize {
    text.rsplit_once('\n').map_or_else(
        || column + text.chars().count(),
        |(_, line)| line.chars().count(),
    )
}

struct Formatter<'a> {
    machine: &'a mut Machine,
    arguments: std::vec::IntoIter<Cell>,
    text: String,
    first_column: usize,
    /// Where the last column stop is in the text.
    stop: usize,
    /// Where padding goes in the present column, and its character.
    fills: Vec<(usize, char)>,
}

/// The text that a template makes of its arguments, when printing starts at `column`.
pub fn format(
    machine: &mut Machine,
    template: Cell,
    arguments: Cell,
    column: usize,
) -> Result<String, Signal> {
    let template = machine.list_text(template)?;
    let (items, tail) = machine.heap.items(arguments);
    let arguments = if tail == Cell::NIL {
        items
    } else {
        vec![arguments]
    }
    .into_iter();
    let mut formatter = Formatter {
        machine,
        arguments,
        text: String::new(),
        first_column: column,
        stop: 0,
        fills: Vec::new(),
    };
    let mut characters = template.chars().peekable();
    while let Some(character) = characters.next() {
        if character != '~' {
            formatter.text.push(character);
            continue;
        }
        let count = match characters.next_if(|&next| next == '*' || next == '`') {
            Some('*') => Some(
                formatter
                    .argument()
                    .and_then(|count| formatter.machine.expect_count(count))?,
            ),
            Some(_) => characters.next().map(|fill| fill as usize),
            None => std::iter::from_fn(|| characters.next_if(char::is_ascii_digit)?.to_digit(10))
                .fold(None, |count: Option<usize>, digit| {
                    Some(
                        count
                            .unwrap_or(0)
                            .saturating_mul(10)
                            .saturating_add(digit as usize),
                    )
                }),
        };
        let directive = characters
            .next()
            .ok_or_else(|| formatter.error("the template ends in `~`"))?;
        formatter.directive(directive, count)?;
        formatter.machine.reserve_cells(formatter.text.len())?;
    }
    if formatter.arguments.next().is_some() {
        return Err(formatter.error("too many arguments"));
    }
    Ok(formatter.text)
}

impl Formatter<'_> {
    fn error(&mut self, message: &str) -> Signal {
        self.machine.error("format", &[message], None, None)
    }

    fn argument(&mut self) -> Result<Cell, Signal> {
        self.arguments
            .next()
            .ok_or_else(|| self.error("too few arguments"))
    }

    fn directive(&mut self, directive: char, count: Option<usize>) -> Result<(), Signal> {
        if directive != 't' && count.is_some_and(|count| count > MAX_COUNT) {
            return Err(self.error(&format!("a count is past the limit of {MAX_COUNT}")));
        }
        let piece = match directive {
            '~' => "~".to_owned(),
            'n' => "\n".repeat(count.unwrap_or(1)),
            't' => {
                self.fills.push((
                    self.text.len(),
                    count
                        .and_then(|code| char::from_u32(u32::try_from(code).ok()?))
                        .unwrap_or(' '),
                ));
                return Ok(());
            }
            '|' | '+' => {
                let column = |end: usize| column_after(self.first_column, &self.text[..end]);
                self.stop = self.stop.max(self.text.rfind('\n').map_or(0, |at| at + 1));
                let target = if directive == '+' {
                    column(self.stop) + count.unwrap_or(DEFAULT_COLUMN_WIDTH)
                } else {
                    count.unwrap_or(0)
                };
                self.pad(target.saturating_sub(column(self.text.len())));
                return Ok(());
            }
            'w' | 'p' | 'q' | 'k' | 'a' | 's' | 'c' | 'i' | 'd' | 'D' | 'r' | 'e' | 'f' | 'g' => {
                self.argument()
                    .and_then(|term| self.convert(directive, count, term))?
            }
            _ => return Err(self.error(&format!("unknown directive `~{directive}`"))),
        };
        self.text.push_str(&piece);
        Ok(())
    }

    /// Ends a column, sharing the padding among its fill points.
    fn pad(&mut self, mut width: usize) {
        let mut fills = std::mem::take(&mut self.fills);
        fills.retain(|&(at, _)| at >= self.stop);
        if fills.is_empty() {
            fills.push((self.text.len(), ' '));
        }
        while let Some((at, fill)) = fills.pop() {
            let share = width.div_ceil(fills.len() + 1);
            self.text.insert_str(at, &fill.to_string().repeat(share));
            width -= share;
        }
        self.stop = self.text.len();
    }

    fn convert(
        &mut self,
        directive: char,
        count: Option<usize>,
        term: Cell,
    ) -> Result<String, Signal> {
        let machine = &mut *self.machine;
        let number = machine.heap.as_constant(term).as_ref().and_then(Number::of);
        Ok(match directive {
            'w' => machine.written(term, Style::PLAIN)?,
            'p' | 'q' => machine.written(term, Style::QUOTED)?,
            'k' => machine.written(term, Style::CANONICAL)?,
            'a' => machine.text(term)?,
            's' => machine.list_text(term)?,
            'c' => machine
                .character(term)?
                .to_string()
                .repeat(count.unwrap_or(1)),
            'i' => String::new(),
            'd' | 'D' | 'r' => {
                let whole = number
                    .and_then(|number| number.as_integer())
                    .ok_or_else(|| machine.type_error("integer", term))?;
                match (directive, count.unwrap_or(0)) {
                    ('r', radix @ 2..=36) => whole.in_radix(radix as _).to_string(),
                    ('r', _) => return Err(self.error("`~r` needs a radix from 2 to 36")),
                    (_, places) => pointed(whole < Integer::ZERO, whole, places, directive == 'D'),
                }
            }
            _ if let View::Unknown(variable) = machine.heap.view(term) => {
                match rounded(
                    directive,
                    machine.store.range(variable),
                    count.unwrap_or(DEFAULT_DIGITS),
                ) {
                    Some(text) => text,
                    // A wide box has no one value, so it is shown whole.
                    None => machine.written(term, Style::PLAIN)?,
                }
            }
            _ => decimal(
                directive,
                &machine.evaluate(term)?,
                count.unwrap_or(DEFAULT_DIGITS),
            ),
        })
    }
}

/// The digits of an integer, with a point before the last `places`.
fn pointed(negative: bool, value: Integer, places: usize, grouped: bool) -> String {
    let digits = format!("{:0>width$}", value.abs().to_string(), width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    let mut text = String::from(if negative { "-" } else { "" });
    for (place, digit) in whole.chars().enumerate() {
        if grouped && place > 0 && (whole.len() - place).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    if places > 0 {
        format!("{text}.{fraction}")
    } else {
        text
    }
}

/// The middle of an enclosure, if all of that is within one unit of the last digit shown.
fn rounded(directive: char, range: Interval, digits: usize) -> Option<String> {
    let size = if directive == 'f' {
        1.0
    } else {
        0.1 * range.mig()
    };
    (range.width() <= size * 0.1_f64.powi(digits as i32)).then_some(())?;
    let text = decimal(directive, &Number::Float(range.mid()), digits);
    let unsigned = text
        .strip_prefix('-')
        .filter(|digits| digits.parse() == Ok(0.0));
    Some(unsigned.unwrap_or(&text).to_owned())
}

/// A number as C's `%f`, `%e` or `%g` prints it.
fn decimal(directive: char, number: &Number, digits: usize) -> String {
    let value = number.to_float();
    let Some(exact) = number
        .exact()
        .filter(|_| directive == 'f' || value.is_finite())
    else {
        return float_text(value);
    };
    let scientific = |digits: usize| {
        let text = format!("{value:.digits$e}");
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        (mantissa.to_owned(), exponent.parse::<i64>().unwrap_or(0))
    };
    let trimmed = |text: String| {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        } else {
            text
        }
    };
    match (directive, scientific(digits.max(1) - 1)) {
        ('f', _) if number.is_float() => format!("{value:.digits$}"),
        ('f', _) => pointed(
            value < 0.0,
            (exact * Rational::from(Integer::from(10).pow(digits as _))).round(),
            digits,
            false,
        ),
        ('e', _) => {
            let (mantissa, exponent) = scientific(digits);
            format!("{mantissa}e{exponent:+03}")
        }
        (_, (_, exponent)) if (-4..digits.max(1) as i64).contains(&exponent) => trimmed(format!(
            "{value:.*}",
            (digits.max(1) as i64 - 1 - exponent) as usize
        )),
        (_, (mantissa, exponent)) => format!("{}e{exponent:+03}", trimmed(mantissa)),
    }
}
