//! Constraints in the logic: exact values, statuses, and what control does to them.

use super::{ask, assert_answers, session};
use crate::engine::Settings;

fn assert_all(table: &[(&str, &str)]) {
    assert_answers("", Settings::default(), table);
}

#[test]
fn known_values_are_exact() {
    assert_all(&[
        ("{ 10*X == 1, Y == 3*X + 0.2 }", "1r10 0.5"),
        (
            "{ A == B + C }, B = 0.6353, C = 0.0647",
            "7r10 0.6353 0.0647",
        ),
        ("{ _X == 0.1 }, { _X > 0.1 }", ""),
        ("X :: real(0.1, 0.1)", "1r10"),
        ("X :: real(0.10000000000000000001, 0.1)", ""),
        ("X :: integer(2**60 + 1, 2**60 + 1)", "1152921504606846977"),
        ("X :: integer(0, 9), { X > 2, X < 4 }", "3"),
        ("X :: float32, X = 0.1", ""),
        (
            "X :: float64(0.1, 0.2), range(X, [_Lo, _]), { _Lo > 0.1 }, X = 0.125",
            "0.125",
        ),
        (
            "2 :: integer(0, 3), 1r2 :: real(0, 1), \\+ 0.5 :: integer",
            "exact",
        ),
        ("{ X =\\= Y }, X = Y", ""),
        ("{ X + Y == 1 }, X = Y", "0.5 0.5"),
        ("X :: real, X = a", ""),
        ("{ X/X == 1 }, X = 0", ""),
        ("{ B or C }, B = 0", "0 1"),
        ("{ X == fl64(pi) }", "3.141592653589793"),
        ("{ Y**2 == 3 + X, X == 1 }, solve([X])", "-2 1 | 2 1"),
        ("{ X < inf, X > -inf }, X = 1", "1"),
        ("{ A == fl64(X + Y) }, X = 1, Y = 2", "3 1 2"),
        ("{ A == fl32(max(1/(-0.0), 5)) }", "5"),
    ]);
}

#[test]
fn a_wrong_argument_is_an_error() {
    assert_all(&[
        (
            "X :: reel(0, 1)",
            "::/2: domain error: expected a domain, found reel(0, 1)",
        ),
        (
            "x :: real",
            "::/2: type error: expected variable or list, found x",
        ),
        (
            "X :: real(0, _)",
            "::/2: instantiation error: an argument is unbound where a value is needed",
        ),
        (
            "X :: real(0, 1/0)",
            "::/2: domain error: expected a bound that is defined, found 1/0",
        ),
        ("{ _ + 1 }", "type error: expected relation, found _+1"),
        (
            "{ dot([1], [1, 2]) == 1 }",
            "domain error: expected lists of the same length, found dot([1], [1, 2])",
        ),
        (
            "{ _ == 9^(9^9) }",
            "resource error: the number size limit is exceeded",
        ),
        ("_X = 1 + _X, { _X == 1 }", "a term is cyclic"),
        (
            "solve([_])",
            "solve/1: instantiation error: an argument is unbound where a value is needed",
        ),
        (
            "solve([], [precision(0)])",
            "solve/2: domain error: expected positive number, found 0",
        ),
        (
            "solve([], [with(hc4)])",
            "solve/2: domain error: expected an option, found with(hc4)",
        ),
    ]);
}

#[test]
fn a_status_speaks_of_the_whole_store() {
    assert_all(&[
        ("{ X**2 == 2 }", "-1.4142..1.4142 possible"),
        ("X :: real(0, 1)", "0.0000..1.0000 inner"),
        ("X :: real(0, pi)", "0.0000..3.1416 exists"),
        (
            "{ X**2 == 2, X > 0, _Y**2 == 3 }, solve([X])",
            "1.4142..1.4142 possible",
        ),
        (
            "{ X**2 == 2, X > 0 }, solve([X]), solve([X]), { X < 2, Y == X + 1 }",
            "1.4142..1.4142 2.4142..2.4142 unique",
        ),
        (
            "{ X**2 == 2, X > 0 }, solve([X]), { X > 1.41421356237309505 }",
            "1.4142..1.4142 possible",
        ),
        (
            "{ X**2 == 2, X > 0 }, solve([X]), { _Y == X + 1, _Y > 2.41421356237309505 }",
            "1.4142..1.4142 possible",
        ),
        (
            "{ X**2 == 2, X > 0 }, solve([X]), X = 1.4142135623730951",
            "",
        ),
        (
            "{ X**2 == 2, X > 0 }, solve([X]), Y :: real(0, 1)",
            "1.4142..1.4142 0.0000..1.0000 exists",
        ),
        ("{ exp(log(2)) < 2 }", "possible"),
        (
            "findall(_X, ({ _X**2 == 2 }, solve([_X])), [A, B])",
            "-1.4142..-1.4142 1.4142..1.4142 unique",
        ),
        (
            "findall(_X, ({ _X**2 == 2 }, solve([_X])), [_, _B]), { _B > 1.41421356237309505 }",
            "possible",
        ),
        (
            "{ _X**2 == 2 }, copy_term(_X, Y), Y = 1, solve([_X])",
            "1 possible | 1 possible",
        ),
    ]);
}

/// It has no solution, which only a search finds out.
const UNREFUTED: &str = "unrefuted :- X :: real(-9, 9), { sin(X)**2 + cos(X)**2 == 1.5 }.";

#[test]
fn control_never_turns_not_refuted_into_a_proof() {
    assert_answers(
        UNREFUTED,
        Settings::default(),
        &[
            ("\\+ unrefuted", "partial"),
            ("\\+ \\+ unrefuted", "possible | partial"),
            ("unrefuted -> R = yes ; R = no", "yes possible | partial"),
            (
                "findall(x, unrefuted, _L), length(_L, N)",
                "1 possible | partial",
            ),
            ("findall(x, unrefuted, [])", "partial"),
            (
                "_X :: real(0, 9), ( { _X >= 5 } -> R = high ; R = low )",
                "high | partial",
            ),
            ("_X :: real(0, 9), _X \\= 3", "partial"),
            ("catch((unrefuted, throw(x)), x, true)", "possible"),
            ("{ _X**2 == 4 }, once(solve([_X]))", "exact | partial"),
            (
                "{ _X**2 == 4 }, catch((solve([_X]), throw(x)), x, _X = 2)",
                "exact | partial",
            ),
            (
                "_X :: real(0, 9), ( { _X >= 10 } -> R = high ; R = low )",
                "low",
            ),
            (
                "_X :: real(0, 9), ( { _X >= -1 } -> R = high ; R = low )",
                "high",
            ),
            (
                "{ _X**2 == 4 }, forall(solve([_X]), abs(_X) =:= 2), _X = 2",
                "exact",
            ),
            ("_X :: real(0, 9), member(N, [1, 2]), !", "1"),
        ],
    );
}

/// The goals of a table share one session, so each row is a later query to those above it.
#[test]
fn an_effect_is_as_sure_as_its_path() {
    let program = format!(
        "{UNREFUTED}
        :- dynamic([a/0, b/1, c/0, early/0]).
        :- unrefuted, assertz(early).
        c.
        count :- nb_getval(n, N), M is N + 1, nb_setval(n, M).
        unless(yes) :- \\+ a, !.
        unless(no)."
    );
    assert_answers(
        &program,
        Settings::default(),
        &[
            ("early", "possible"),
            ("unrefuted, assertz(a), fail ; a", "possible"),
            ("\\+ a", "partial"),
            ("unless(R)", "no possible | partial"),
            ("a, assertz(b(1))", "possible"),
            (
                "{ _X**2 == 4, _X > 0 }, assertz(b(2)), b(2), solve([_X])",
                "exact",
            ),
            ("b(N)", "1 possible | 2"),
            ("c, c, unrefuted, retract(c)", "possible"),
            ("c", "partial"),
            ("\\+ c", "possible | partial"),
            ("retractall(c), \\+ c", "exact"),
            ("nb_setval(n, 0), unrefuted, count, fail ; count", "exact"),
            ("nb_getval(n, N)", "2 possible | partial"),
            ("nb_setval(n, 0), nb_getval(n, N)", "0"),
        ],
    );
}

#[test]
fn a_variable_takes_an_end_that_no_double_equals() {
    assert_answers(
        ":- use_module(library(clpBNR)).",
        Settings::default(),
        &[
            ("T :: real(0, 9), { T >= 0.3 }, lower_bound(T)", "3r10"),
            ("T :: real(0, 1/3), upper_bound(T)", "1r3"),
            (
                "_T :: real(0.3, 1), { _T >= 0.3 + 1e-30 }, lower_bound(_T), { _T == 0.3 + 1e-30 }",
                "exact",
            ),
            (
                "N :: integer(2**60 + 1, inf), lower_bound(N)",
                "1152921504606846977",
            ),
            ("T :: real(0, 9), { T > 1 }, lower_bound(T)", ""),
            ("lower_bound(1r3)", "exact"),
        ],
    );
}

#[test]
fn a_stop_outranks_the_cut_that_follows_it() {
    let goal = "_X :: real(-10, 11), { cosh(_X**2 - 2) == 1 }, once(solve(_X, [max_boxes(3)]))";
    assert!(ask(&mut session("", Settings::default()), goal).ends_with("stopped"));
}

#[test]
fn an_optimum_is_one_number_to_later_goals() {
    let mut session = session("", Settings::default());
    let goal = "_X :: real(-2, 2), minimize(_X*_X - _X/3, _M), minimize(_Y*_Y + _M, _N), range(_N, [_Lo, _Hi]), _Lo =< -1r36, -1r36 =< _Hi, R = holds";
    assert!(ask(&mut session, goal).starts_with("holds"));
}

#[test]
fn relaxed_equations_are_not_propagated_first() {
    let mut session = session("", Settings::default());
    for (goal, least) in [
        ("_X :: real(0, 10), { _X**2 == 4 }", "1.9748"),
        ("[_X, _Y] :: real(0, 1), { _X + _Y == 2.05 }", "0.9500"),
    ] {
        let found = ask(
            &mut session,
            &format!("{goal}, minimize(_X, M, [relax(0.1)])"),
        );
        assert!(found.starts_with(least), "{goal}: {found}");
    }
}

#[test]
fn shared_terms_and_long_chains_take_linear_time() {
    let program = "
        doubled(0, T, T) :- !.
        doubled(N, T, R) :- M is N - 1, doubled(M, T + T, R).
        rising([_]).
        rising([A, B | Rest]) :- { B == A + 1 }, rising([B | Rest]).";
    assert_answers(
        program,
        Settings::default(),
        &[
            ("doubled(70, X, _T), { _T == 2**71 }", "2"),
            (
                "length(_Xs, 5000), rising(_Xs), _Xs = [1 | _], last(_Xs, Last)",
                "5000",
            ),
            (
                "length(_Xs, 5000), _Xs :: real(0, 1), { Sum == sum(_Xs) }, maplist(=(0.1), _Xs)",
                "500",
            ),
        ],
    );
}

/// Random constraints that a planted point satisfies, mixed with unifications that it satisfies.
#[test]
fn the_store_keeps_a_planted_solution() {
    let (mut session, mut random) = (
        session("", Settings::default()),
        fastrand::Rng::with_seed(3),
    );
    let shapes = [
        "A + B",
        "A*B",
        "A - 3*B",
        "A**2 + B",
        "min(A, B)",
        "abs(A)*B",
        "A/7 + floor(B)",
        "(A > B) + A",
    ];
    for _ in 0..300 {
        let point: Vec<String> = (0..4)
            .map(|_| format!("{}r{}", random.i32(-6..7), random.i32(1..4)))
            .collect();
        let mut goals = Vec::new();
        for _ in 0..random.usize(1..7) {
            let (a, b, shape) = (
                random.usize(..4),
                random.usize(..4),
                shapes[random.usize(..shapes.len())],
            );
            let at = |a: &str, b: &str| {
                shape
                    .replace('A', &format!("({a})"))
                    .replace('B', &format!("({b})"))
            };
            let (left, right) = (
                at(&format!("_X{a}"), &format!("_X{b}")),
                at(&point[a], &point[b]),
            );
            goals.push(match random.u8(..7) {
                0 => format!(
                    "_X{a} :: real({0} - {1}/10, {0} + {2}/10)",
                    point[a],
                    random.u8(..3),
                    random.u8(..3)
                ),
                1 => format!(
                    "{{ _Alias{a} >= {0} - 1, _Alias{a}**2 == ({0})**2 }}, _Alias{a} = _X{a}",
                    point[a]
                ),
                2 => format!("{{ {left} =< {right} }}"),
                3 => format!("{{ {left} > {right} - 1/1000 }}"),
                4 => format!("{{ {left} == {right} or {left} == 100 }}"),
                _ => format!("{{ {left} == {right} }}"),
            });
        }
        goals.extend((0..4).map(|index| format!("{{ _X{index} == {} }}", point[index])));
        let goal = goals.join(", ");
        assert_eq!(ask(&mut session, &goal), "exact", "{goal}");
    }
}
