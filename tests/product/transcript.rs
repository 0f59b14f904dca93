//! Compares printed answers with those in the manual.
//!
//! The order of answers, their last digits and the boxes of a paving may change between releases,
//! so lines match in any order, and numbers match if they describe the same thing.

/// Narrow intervals and plain numbers agree to this relative error.
const TOLERANCE: f64 = 1e-7;
/// A point within the gap of an optimum is known only to about the gap's square root.
const TOLERANCE_NEAR_OPTIMUM: f64 = 5e-3;

#[derive(Debug)]
enum Token {
    Number(f64, f64),
    Word(String),
}

pub fn assert_same(expected: &str, actual: &str, what: &str) {
    let tolerance = if expected.contains("optimum") {
        TOLERANCE_NEAR_OPTIMUM
    } else {
        TOLERANCE
    };
    let mut unmatched = lines(actual);
    let all_found = lines(expected).iter().all(|line| {
        let found = unmatched
            .iter()
            .position(|other| same_line(line, other, tolerance));
        found.map(|index| unmatched.remove(index)).is_some()
    });
    assert!(
        all_found && unmatched.is_empty(),
        "{what}\nexpected:\n{expected}\nprinted:\n{actual}"
    );
}

fn lines(text: &str) -> Vec<Vec<Token>> {
    // A long answer breaks after its commas.
    let joined = text.replace(",\n", ", ");
    joined
        .lines()
        .map(tokens)
        .filter(|line| !line.is_empty())
        .collect()
}

fn same_line(expected: &[Token], actual: &[Token], tolerance: f64) -> bool {
    let counts_boxes = |index: usize| {
        let counted = ["boxes", "inner", "exists", "possible"];
        matches!(expected.get(index + 1), Some(Token::Word(word)) if counted.contains(&word.as_str()))
    };
    expected.len() == actual.len()
        && expected
            .iter()
            .zip(actual)
            .enumerate()
            .all(|(index, pair)| match pair {
                (Token::Word(a), Token::Word(b)) => a == b,
                (&Token::Number(a, b), &Token::Number(c, d)) => {
                    let width = if (b - a).is_finite() { b - a } else { 0.0 };
                    let near = |x: f64, y: f64| {
                        x == y
                            || (x - y).abs()
                                <= (tolerance * x.abs().clamp(1.0, 1e300)).max(width / 4.0)
                    };
                    near(a, c) && near(b, d) || a.fract() == 0.0 && a >= 10.0 && counts_boxes(index)
                }
                _ => false,
            })
}

fn tokens(line: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut rest = line.trim();
    while let Some(first) = rest.chars().next() {
        let wide_allowed = matches!(tokens.last(), Some(Token::Word(word)) if word == "=");
        let (token, after) = wide(rest, " .. ")
            .or_else(|| {
                wide(rest, ", ").filter(|_| {
                    wide_allowed && line[..line.len() - rest.len()].trim_end().ends_with(" in")
                })
            })
            .or_else(|| condensed(rest))
            .unwrap_or_else(|| {
                let end = rest
                    .find(|c: char| !c.is_alphanumeric())
                    .unwrap_or(rest.len());
                let (word, after) = rest.split_at(end.max(first.len_utf8()));
                // A root may come as an exact value, a narrow interval or a pair of bounds.
                let word = match word {
                    "in" => "=",
                    "exact" => "unique",
                    _ => word,
                };
                (Token::Word(word.into()), after)
            });
        tokens.push(token);
        rest = after.trim_start();
    }
    tokens
}

fn wide<'a>(text: &'a str, separator: &str) -> Option<(Token, &'a str)> {
    let (inside, after) = text.strip_prefix('[')?.split_once(']')?;
    let (lo, hi) = inside.split_once(separator)?;
    Some((Token::Number(lo.parse().ok()?, hi.parse().ok()?), after))
}

/// `1.5`, `1r3`, `1.5e-9` or `1.5[2,4]e-9`.
fn condensed(text: &str) -> Option<(Token, &str)> {
    fn digits(text: &str) -> Option<(&str, &str)> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let after = unsigned.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        unsigned
            .starts_with(|c: char| c.is_ascii_digit())
            .then(|| text.split_at(text.len() - after.len()))
    }
    let (prefix, rest) = digits(text)?;
    if let Some((denominator, rest)) = rest.strip_prefix('r').and_then(digits) {
        let value = prefix.parse::<f64>().ok()? / denominator.parse::<f64>().ok()?;
        return Some((Token::Number(value, value), rest));
    }
    let (ends, rest) = rest
        .strip_prefix('[')
        .and_then(|rest| rest.split_once(']'))
        .unwrap_or((",", rest));
    let (power, rest) = rest
        .strip_prefix('e')
        .and_then(digits)
        .unwrap_or(("0", rest));
    let (from, to) = ends.split_once(',')?;
    let value = |end: &str| format!("{prefix}{end}e{power}").parse::<f64>().ok();
    let (from, to) = (value(from)?, value(to)?);
    Some((Token::Number(from.min(to), from.max(to)), rest))
}

#[test]
fn digits_and_order_may_differ() {
    assert_same(
        "X = 1   exact\nX = 0.33333333[3,4]",
        "X = 1r3\nX in [0.999999999, 1.000000001] unique",
        "",
    );
}

#[test]
#[should_panic(expected = "printed")]
fn values_may_not() {
    assert_same("X = 1.41421[3,4]   unique", "X = 1.41431[3,4]   unique", "");
}
