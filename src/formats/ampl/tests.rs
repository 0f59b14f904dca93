use fastrand::Rng;

use super::load;
use crate::formats::unrolled::Unrolled;
use crate::formats::{Input, ReadError};
use crate::interval::Interval;
use crate::ir::random::image_at;
use crate::ir::{Kind, Sense};
use crate::runtime::Limits;
use crate::syntax::Sources;

const MIXED: &str = include_str!("../../../tests/fixtures/mixed.nl");

fn read(bytes: &[u8]) -> Result<Unrolled, String> {
    let (input, mut sources) = (Input::new("p.nl", bytes), Sources::default());
    load(input, &mut sources, &Limits::default()).map_err(|error| match error {
        ReadError::Invalid(error) => error.describe(&sources),
        ReadError::Stopped => unreachable!(),
    })
}

/// The fixture in binary. Its doubles are the numbers with a point.
fn binary(is_big_endian: bool) -> Vec<u8> {
    let text = MIXED.replacen('g', "b", 1).replace(
        " 0 0 0 1\n",
        &format!(" 0 0 {} 1\n", 1 + u8::from(is_big_endian)),
    );
    let mut lines = text.split_inclusive('\n');
    let (mut bytes, mut segment): (Vec<u8>, _) =
        (lines.by_ref().take(10).flat_map(str::bytes).collect(), ' ');
    for line in lines.map(|line| line.split('#').next().unwrap()) {
        let first = line.chars().next().unwrap();
        segment = if first.is_alphabetic() {
            first
        } else {
            segment
        };
        let letters = usize::from(first.is_alphabetic() || "rb".contains(segment));
        bytes.extend(&line.as_bytes()[..letters]);
        for word in line[letters..].split_whitespace() {
            let mut number = match word.parse::<i32>() {
                Ok(short) if first == 's' => (short as i16).to_le_bytes().to_vec(),
                Ok(whole) => whole.to_le_bytes().to_vec(),
                _ if word.contains('.') => word.parse::<f64>().unwrap().to_le_bytes().to_vec(),
                _ => (word.len() as i32).to_le_bytes().to_vec(),
            };
            if is_big_endian {
                number.reverse();
            }
            bytes.extend(number);
            bytes.extend(word.bytes().filter(u8::is_ascii_alphabetic));
        }
    }
    bytes
}

/// A file that minimises an expression of two free variables, whose lines are separated by spaces here.
fn minimising(expression: &str) -> String {
    let header = "g3 1 1 0\n 2 0 1\n 0 1\n 0 0\n 0 2 0\n 0 0\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n";
    format!("{header}O0 0\n{}\nb\n3\n3\n", expression.replace(' ', "\n"))
}

#[test]
fn text_and_both_byte_orders_give_the_same_problem() {
    let model = read(MIXED.as_bytes()).unwrap();
    let variables: Vec<_> = model
        .problem
        .variables
        .iter()
        .map(|v| (v.kind, v.domain, v.start))
        .collect();
    assert_eq!(
        variables,
        [
            (Kind::Real, Interval::new(-2.0, 2.0), Some(1.9)),
            (Kind::Integer, Interval::new(0.0, 3.0), Some(2.0)),
            (Kind::Real, Interval::NONNEGATIVE, None),
            (Kind::Integer, Interval::new(0.0, 1.0), None),
        ]
    );
    assert_eq!(
        (model.sense, model.problem.constraints.len()),
        (Sense::Maximum, 4)
    );
    for other in [
        binary(false),
        binary(true),
        MIXED.replace('\n', "\r\n").into_bytes(),
    ] {
        assert_eq!(read(&other).unwrap().to_boxlog(), model.to_boxlog());
    }
}

#[test]
fn each_operator_has_its_value() {
    let (x, y) = (-7.25_f64, 2.0_f64);
    let cases = [
        ("o1 v0 o1 v1 o16 o0 v0 n1", x - (y + (x + 1.0))),
        ("o16 o2 o16 v0 o54 3 v1 v1 o16 n1", x * 3.0),
        ("o3 v0 v1", x / y),
        ("o4 v0 v1", x % y),
        ("o5 v1 v0", y.powf(x)),
        ("o77 v0", x * x),
        ("o6 v0 v1", 0.0),
        ("o6 v1 v0", y - x),
        ("o11 3 v1 v0 n5", x),
        ("o12 3 v1 v0 n5", 5.0),
        ("o13 v0", -8.0),
        ("o14 v0", -7.0),
        ("o15 v0", 7.25),
        ("o48 v0 v1", x.atan2(y)),
        ("o55 v0 v1", -3.0),
        ("o57 v0 n1", -7.3),
        ("o58 v0 n1", -7.2),
        ("o60 4 v1 n2 v0 s2", 2.0),
        (
            "o59 6 o22 v0 v1 o23 v1 n2 o24 v1 n2 o28 v0 v1 o29 v1 n2 o30 v0 v1",
            4.0,
        ),
        ("o59 3 o62 n1 n2 o66 n2 n2 o68 n1 n2", 3.0),
        ("o59 3 o63 n1 n2 o67 n1 n2 o69 n2 n2", 0.0),
        ("o59 3 o20 n0 n1 o34 o21 n0 n1 o73 n0 o70 2 n1 n0", 3.0),
        ("o72 o71 2 n0 o22 v1 v0 n0 n1", 1.0),
        ("o74 3 v0 v1 n3", 1.0),
        ("o75 3 v0 v1 n2", 1.0),
        ("o64 3 n1 n-1 n2 n1 n5 v0", -2.0 + (x + 1.0)),
        ("o64 3 n1 n-1 n2 n1 n5 v1", 7.0),
        ("o35 v1 n10 n20", 10.0),
        ("o59 3 v0 o34 v1 o21 v0 v1", 2.0),
        (
            "o35 o29 v0 n0 o35 o29 v1 n0 o43 v0 n1 o35 o29 v1 n0 o43 v1 o43 v0",
            y.ln(),
        ),
        // The branch that is not taken is undefined.
        (
            "o35 o29 v0 n0 o3 o43 v0 o52 o1 v1 n2 o39 o16 v0",
            7.25_f64.sqrt(),
        ),
    ];
    let functions = [
        (37, f64::tanh as fn(f64) -> f64),
        (38, f64::tan),
        (39, f64::sqrt),
        (40, f64::sinh),
        (41, f64::sin),
        (42, f64::log10),
        (43, f64::ln),
        (44, f64::exp),
        (45, f64::cosh),
        (46, f64::cos),
        (47, f64::atanh),
        (49, f64::atan),
        (50, f64::asinh),
        (51, f64::asin),
        (53, f64::acos),
    ];
    let functions = functions.map(|(code, function)| (format!("o{code} o3 v1 n5"), function(0.4)));
    let cases = cases.map(|(expression, value)| (expression.to_owned(), value));
    for (expression, value) in cases
        .into_iter()
        .chain(functions)
        .chain([("o52 v1".into(), y.acosh())])
    {
        let problem = read(minimising(&expression).as_bytes()).unwrap().problem;
        let image = image_at(&problem.dag, problem.objective.unwrap(), &[x, y]);
        assert!(
            image.defined && (image.range - Interval::point(value)).mag() < 1e-12,
            "{expression}: {image:?}"
        );
    }
}

#[test]
fn what_is_unsupported_or_inconsistent_is_named() {
    let changed = |old: &str, new: &str| MIXED.replacen(old, new, 1);
    for (text, message) in [
        (
            minimising("o56 v0 n2"),
            "p.nl:12:2: the operator `precision` is not supported",
        ),
        (minimising("o99"), "there is no operator 99"),
        (minimising("v2"), "from 0 to 1, not 2"),
        (minimising("n1e999"), "range of doubles"),
        (minimising("n1e-999"), "range of doubles"),
        (
            minimising(&format!("{}v0", "o41 ".repeat(3000))),
            "limit of 2000",
        ),
        (changed("priority", "sosno"), "special ordered sets"),
        (
            changed("S4", "F0 1 1 gsl_hypot\nS4"),
            "`gsl_hypot` is not supported",
        ),
        (changed("o5\nv0", "o5\nv4"), "used before it is defined"),
        (changed("C1", "C0"), "comes twice"),
        (
            changed(" 2 2\n 0 0\n 0 1", " 3 2\n 0 0\n 0 1"),
            "list 2 terms, and the header announces 3",
        ),
        (changed(" 1 0 1 0 0", " 3 0 1 0 0"), "do not fit"),
        (
            changed("n3.0", "n3.0 4"),
            "expected the end of the line, not `4`",
        ),
        ("var x;".into(), "no .nl file"),
    ] {
        let error = read(text.as_bytes()).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_long_chain_of_sums_is_flat() {
    let expression = format!("{}v0", "o1 v1 ".repeat(100_001));
    let problem = read(minimising(&expression).as_bytes()).unwrap().problem;
    assert_eq!(problem.show(problem.objective.unwrap()), "-v0 + v1");
}

#[test]
fn no_truncated_file_is_taken() {
    for whole in [MIXED.as_bytes(), &binary(false)] {
        assert!((0..whole.len()).all(|length| read(&whole[..length]).is_err()));
    }
}

#[test]
fn damaged_binary_is_survived() {
    let (mut rng, original, mut refused) = (Rng::with_seed(1), binary(false), 0);
    for _ in 0..20_000 {
        let mut bytes = original.clone();
        for _ in 0..rng.usize(1..4) {
            bytes[rng.usize(..original.len())] =
                [0, 1, 0xff, b'0' + rng.u8(..10), rng.u8(..)][rng.usize(..5)];
        }
        refused += usize::from(read(&bytes).is_err());
    }
    assert!((5_000..20_000).contains(&refused), "{refused}");
}
