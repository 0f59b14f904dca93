use std::path::Path;

use super::{MAX_NESTING, Shape, Unrolled, load};
use crate::formats::ReadError;
use crate::interval::Interval;
use crate::ir::{Kind, VarId};
use crate::runtime::Limits;
use crate::syntax::Sources;

fn read(text: &str) -> Result<Unrolled, String> {
    let mut sources = Sources::default();
    let source = sources.add("m.bch", text);
    load(source, sources.text(source), &Limits::default()).map_err(|error| match error {
        ReadError::Invalid(error) => error.describe(&sources),
        ReadError::Stopped => unreachable!("there is no limit"),
    })
}

fn constraints(text: &str) -> Vec<String> {
    let problem = read(text).unwrap().problem;
    problem
        .constraints
        .iter()
        .map(|&constraint| problem.show_constraint(constraint))
        .collect()
}

fn system(body: &str) -> String {
    format!("Variables x; y; v[3]; m[2][2]; Constraints {body} end")
}

#[track_caller]
fn same(left: &str, right: &str) {
    let problem = read(&system(&format!("{left}; {right};"))).unwrap().problem;
    let (left, right) = problem.constraints.split_at(problem.constraints.len() / 2);
    assert!(!left.is_empty());
    assert_eq!(left, right);
}

#[track_caller]
fn refused(text: &str, cause: &str) {
    let message = read(text).unwrap_err();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn operators_bind_as_in_ibex() {
    same("-x^2 = 1", "-(x^2) = 1");
    same("x^2^3 = 1", "x^6 = 1");
    same("x/y*2 = 1", "(x/y)*2 = 1");
    same("x - y - 1 = 0", "x = y + 1");
    same("x/-y*v(1) = 1", "x/(-(y*v(1))) = 1");
    same("x^-2 + y = 1", "1/x^2 + y = 1");
    same("(x >= y)", "y <= x");
}

#[test]
fn a_sign_that_takes_a_product_is_warned_of() {
    let warnings = |body| read(&system(body)).unwrap().warnings.len();
    assert_eq!(warnings("x^-2*y = 1;"), 1);
    assert_eq!(warnings("2^(-2*y) = x; x/-(y*x) = 1; x^(-2)*y = 1;"), 0);
}

#[test]
fn numbers_are_exact() {
    same("x = 0.1 + 0.2", "x = .3");
    same("x = 1.e-8 + 1. + 1E2", "x = 101 + 1/10^8");
    same("x = #3ff8000000000000", "x = 3/2");
}

#[test]
fn arrays_index_slice_and_multiply() {
    same("v(1) + m(2,1) = 0", "v[0] + m[1][0] = 0");
    same("v'*v = 1", "sum(i=1:3, v(i)^2) = 1");
    same("v*v = 1", "v'*v = 1");
    same(
        "m*v(2:3) = (1;2)",
        "m(1,1)*v(2) + m(1,2)*v(3) = 1; m(2,:)*(v(2);v(3)) = 2",
    );
    same("m' = ((1,2);(3,4))", "m(:,1) = (1;2); m(:,2) = (3;4)");
    same("m = ((1;3),(2;4))", "m = ((1,2);(3,4))");
    same("2*v/4 = 0", "for i=1:3; v(i)/2 = 0; end");
}

#[test]
fn built_in_functions() {
    same("sqr(x) + pow(y, 3) = ceil(1.5)", "x^2 + y^3 = 2");
    same("max(x, y, 1) = 0", "max(max(x, y), 1) = 0");
    same("x = inf([0.1,2]) + sup([1,3]) + mid(<5,1>)", "x = 8.1");
    same("diff(x^2*y, x, y) = (0,0)", "2*x*y = 0; x^2 = 0");
    same("x = chi(-1, 2, 3) + chi(1, 20, 30)", "x = 32");
}

#[test]
fn functions_loops_and_aliases_unroll() {
    let text = "CONSTANTS n = 2; *w[2] = (1; 2); // note
        function f(a, b[2]) t = a*a; return t + b(2); end /* ** */
        Variables x[n] in [0, oo], y;
        Constraints for i=1:n; s = f(x(i), w); s = i end for j=1:0; y = j; end; y < 1 END";
    assert_eq!(
        constraints(text),
        ["x(1)**2 == -1", "x(2)**2 == 0", "y < 1"]
    );
}

#[test]
fn a_function_differentiates_by_its_parameter() {
    let text =
        "function f(a, b) return diff(a*b, a); end Variables x; Constraints f(x, x) = 1; end";
    assert_eq!(constraints(text), ["x == 1"]);
}

#[test]
fn domains_and_bindings() {
    let model = read(
        "Variables a in [-oo,0.1]; b[2] in ([0,1];2*[1,2]); c[1][2]; Constraints integer(a); end",
    )
    .unwrap();
    let problem = &model.problem;
    assert_eq!(problem.variables[0].kind, Kind::Integer);
    let sides = [(f64::NEG_INFINITY, 0.0), (0.0, 1.0), (2.0, 4.0)];
    assert_eq!(
        problem.start()[..3],
        sides.map(|(lo, hi)| Interval::new(lo, hi))
    );
    assert_eq!(problem.exact_bounds.len(), 1);
    let row = Shape::List(vec![Shape::Scalar(VarId(3)), Shape::Scalar(VarId(4))]);
    assert_eq!(model.bindings[2], ("c".to_owned(), Shape::List(vec![row])));
}

#[test]
fn to_equal_an_interval_is_to_lie_in_it() {
    same("x*y in [0.1, 2]", "x*y >= 0.1; x*y <= 2");
    same("[0, oo] = x", "x >= 0");
}

#[test]
fn pasted_characters_work_or_are_explained() {
    same("2×x\u{a0}− π·y ≤ 1", "2*x - pi*y <= 1");
    assert_eq!(
        constraints("Variables θ; Constraints θ = 1; end"),
        ["θ == 1"]
    );
    refused(&system("x² = 1;"), "^2");
}

#[test]
fn errors_name_the_cause_and_the_place() {
    refused(
        "Variables\nx in [0,1]\nConstraints x = 0; end",
        "m.bch:3:1: syntax error: expected",
    );
    refused("", "`Variables`");
    refused("Variables x; /* open", "never closed");
    refused("Variables x; x;", "declared twice");
    refused("Variables x in [1,0];", "lower end is above");
    refused("Variables x; y in [0,x];", "must be a constant");
    refused("Constants c = 1/0; Variables x;", "undefined");
    refused(
        "function f(a) return f(a); end Variables x; minimize f(x)",
        "defined before",
    );
    refused(&system("x**2 = 1;"), "with `^`");
    refused(&system("v(0) = 1;"), "index 0 is outside the range 1 to 3");
    refused(&system("v(1.5) = 1;"), "whole number");
    refused(
        &system("v + m = 1;"),
        "expected a column of 3, found a 2 by 2 matrix",
    );
    refused(&system("log(x) = 1;"), "did you mean `ln`");
    refused(&system("sin(x, y) = 1;"), "takes 1 argument");
    refused(&system("x + 1;"), "not a constraint");
    assert_eq!(read(&system("z = x;")).unwrap().warnings.len(), 1);
}

#[test]
fn limits_are_refused() {
    let nested = |depth| {
        system(&format!(
            "{}x{} = 0;",
            "(1+y*".repeat(depth),
            ")".repeat(depth)
        ))
    };
    assert!(read(&nested(MAX_NESTING - 1)).is_ok());
    refused(&nested(100_000), "deeper than the limit");
    refused(
        &system(&format!("{}x = 0;", "-".repeat(100_000))),
        "deeper than the limit",
    );
    refused(
        &system(&"for i=1:1;".repeat(100_000)),
        "deeper than the limit",
    );
    refused("Variables x[100000][100000];", "limit");
    refused(&system("for i=1:10^12; x = i; end"), "limit");
    refused(
        &system("for i=1:10^6; for j=1:10^6; a = 1; end end"),
        "limit",
    );
    refused(
        &system(&format!("a = 2^200000; x = a{};", "*a".repeat(9999))),
        "limit",
    );
    refused(&system("x = 9^(9^9);"), "limit");
    refused(&system("x = 1e999999999;"), "limit");
    let squares: String = (0..99)
        .map(|i| format!("a{} = a{i}*a{i};", i + 1))
        .collect();
    refused(&system(&format!("a0 = 3; {squares}")), "limit");
}

#[test]
fn long_sums_and_many_constraints_load() {
    let terms = vec!["x"; 100_000].join("+");
    assert_eq!(
        constraints(&system(&format!("{terms} = 1;"))),
        ["100000*x == 1"]
    );
    let model = read("Variables x[100000]; Constraints for i=1:100000; x(i) = i; end end").unwrap();
    assert_eq!(model.problem.constraints.len(), 100_000);
}

#[test]
fn mangled_files_never_panic() {
    let words = "Constants c [ 2 ] = ( 1 ; < 2 , 0.5 > ) ; function f ( a ) t = - a ; return diff ( t ^ 2 , a ) end \
        Variables x [ 2 ] [ 2 ] in [ - oo , pi ] , y ; minimize sum ( i = 1 : 2 , x ( i , i ) ) Constraints \
        for i = 0 : 1 ; s = x [ i ] * c ; ( f ( s ) / max ( y , 1 ) <= chi ( y , 0 , sup ( c ( 2 ) ) ) ) end \
        integer ( y ) ; x ' ( 1 : 2 , : ) in [ 0 , 1 ] end";
    let words: Vec<&str> = words.split_whitespace().collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut loaded = 0;
    for _ in 0..3000 {
        let mut mangled = words.clone();
        mangled.remove(words.iter().position(|word| *word == "'").unwrap());
        for _ in 0..random.usize(1..3) {
            let (at, other) = (
                random.usize(..mangled.len()),
                words[random.usize(..words.len())],
            );
            match random.u8(..4) {
                0 => mangled.insert(at, other),
                1 => drop(mangled.remove(at)),
                _ => mangled[at] = other,
            }
        }
        loaded += read(&mangled.join(" ")).map_or(0, |model| model.to_boxlog().len().min(1));
    }
    assert!(loaded > 10, "only {loaded} files got past the checks");
}

#[test]
fn converts_to_a_readable_model() {
    let model = read("Variables x[2] in [0,2*pi]; X; Constraints x(1)^2 + X = 0.1; x(2) >= X; end")
        .unwrap();
    let expected = "% Converted from Minibex.

model([X, X_2]) :-
    X = [X1, X2],
    X :: real(0, 2*pi),
    X_2 :: real,
    { X_2 + X1**2 == 0.1,
      -X2 + X_2 =< 0 }.

?- model([X, X_2]), solve([X, X_2]).
";
    assert_eq!(model.to_boxlog(), expected);
}

#[test]
fn every_published_benchmark_loads() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    if !data.is_dir() {
        return eprintln!("skipped: there is no {}", data.display());
    }
    for folder in ["roots", "roots/open", "roots/awkward", "optima"] {
        let paths = data
            .join(folder)
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path());
        for path in paths.filter(|path| path.extension().is_some_and(|end| end == "bch")) {
            let text = String::from_utf8_lossy(&std::fs::read(&path).unwrap()).into_owned();
            let model = read(&text).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
            assert_eq!(model.problem.objective.is_some(), folder == "optima");
            assert_eq!(model.warnings, [], "{}", path.display());
        }
    }
}
