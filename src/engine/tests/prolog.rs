//! Pure Prolog. The expected answers are those of ISO Prolog and SWI-Prolog.

use std::time::Instant;

use super::{ask, assert_answers, session};
use crate::engine::Settings;

#[test]
fn control() {
    let program = "
        a(1). a(2). a(3).
        first(X) :- a(X), !.
        size(X, Y) :- ( a(X) ; X = 4 ), ( X > 2 -> Y = big ; X > 1 -> Y = mid ; Y = small ).
        inner(X, Y) :- ( X = 1 ; X = 2 ), ( Y = a, ! ; Y = b ).
        late(R) :- catch(( catch(a(X), _, R = inner), X > 1, throw(z) ), z, R = outer).
        ab --> [].
        ab --> [a], ab, \"b\".";
    assert_answers(
        program,
        Settings::default(),
        &[
            ("first(X)", "1"),
            ("size(X, Y)", "1 small | 2 mid | 3 big | 4 big"),
            ("inner(X, Y)", "1 a"),
            ("call((a(X), !)) ; X = 9", "1 | 9"),
            ("a(X) *-> true ; X = none", "1 | 2 | 3"),
            ("\\+ (a(_Y), !, _Y > 1)", "exact"),
            ("catch(a(X), _, true), X > 1", "2 | 3"),
            ("late(R)", "outer"),
            (
                "catch(catch(throw(f(1, b)), f(X, a), true), f(_, Y), true)",
                "X b",
            ),
            (
                "catch(findall(_X, (a(_X), throw(x)), _), x, true), findall(_X, a(_X), L)",
                "[1, 2, 3]",
            ),
            (
                "bagof(_X, member(_X-K, [1-a, 2-b, 3-a]), L)",
                "a [1, 3] | b [2]",
            ),
            ("phrase(ab, [a, a, 0'b, 0'b])", "exact"),
            ("maplist(Y/[_X]>>(Y = _X), [1, 1])", "1"),
            (
                "call((fail, 1))",
                "type error: expected callable, found fail, 1",
            ),
            ("throw(oops)", "uncaught exception: oops"),
        ],
    );
}

#[test]
fn arithmetic() {
    assert_answers(
        "",
        Settings::default(),
        &[
            (
                "A is 7/2, B is 8/2, C is -7//2, D is -7 mod 2, E is 7 mod -2, F is -7 rem 2, G is -7 div 2",
                "3.5 4 -3 1 -1 -1 -4",
            ),
            (
                "A is 2** -1, B is 0^0, C is 2.0**3, D is 1r2**2, E is round(-2.5), F is -5 >> 1",
                "0.5 1 8.0 1r4 -3 -3",
            ),
            (
                "A is 1152921504606846975 + 1, B is 9223372036854775807 + 1, C is A - 1",
                "1152921504606846976 9223372036854775808 1152921504606846975",
            ),
            (
                "9007199254740993 > 9007199254740992.0, 1 =:= 1.0, 1 \\= 1.0, _X is 1/10.0, _X = 0.1",
                "exact",
            ),
            ("_ is 1.0e308*10", "is/2: evaluation error: float overflow"),
            ("_ is 1 // 0", "is/2: evaluation error: division by zero"),
            ("_ is sqrt(-1)", "is/2: evaluation error: undefined"),
            (
                "_ is 1.5 mod 2",
                "is/2: type error: expected integer, found 1.5",
            ),
            (
                "_ is 9^(9^9)",
                "is/2: resource error: the number size limit is exceeded",
            ),
        ],
    );
}

#[test]
fn terms_and_text() {
    assert_answers(
        "",
        Settings::default(),
        &[
            (
                "msort([b, 1, 1.0, f(x), a, [1], 1r2], L)",
                "[1r2, 1.0, 1, a, b, f(x), [1]]",
            ),
            ("arg(N, f(a, b), X)", "1 a | 2 b"),
            ("length([a | T], 2)", "[_A]"),
            ("sub_atom(abab, B, _, _, ab)", "0 | 2"),
            ("atom_concat(A, B, ab)", "'' ab | a b | ab ''"),
            (
                "term_to_atom([-(1), 1 - -1, -(-a), 1-(2-3), f((a, b)), -(-), 'a b', [a | b], {a}], A)",
                "'[- 1,1- -1,- -a,1-(2-3),f((a,b)),- (-),\\'a b\\',[a|b],{a}]'",
            ),
            (
                "format(atom(A), \"~t~w~4|~t~2f~8+ ~e ~2d ~D ~8r\", [a, 1r3, 1.5, 314, 1234567, 8])",
                "'   a    0.33 1.500000e+00 3.14 1,234,567 10'",
            ),
            (
                "length(a, _)",
                "length/2: type error: expected list, found a",
            ),
            (
                "nth1(a, [a], _)",
                "nth1/3: type error: expected integer, found a",
            ),
            (
                "_X = f(_X), _Y = f(_Y), _X = _Y, _X == _Y, copy_term(_X, _)",
                "exact",
            ),
            ("X = f(X)", "a term is cyclic"),
        ],
    );
}

#[test]
fn a_call_sees_the_clauses_that_it_started_with() {
    assert_answers(
        ":- dynamic(q/1), dynamic(k/2). q(1). q(2). s(1).",
        Settings::default(),
        &[
            ("q(X), assertz(q(X)), asserta(q(0))", "1 | 2"),
            ("q(X), retractall(q(_))", "0 | 0 | 1 | 2 | 1 | 2"),
            ("q(X)", ""),
            (
                "forall(between(1, 50, _N), assertz(k(_N, own))), assertz(k(_, any)), asserta(k(7, front)), k(7, V)",
                "front | own | any",
            ),
            (
                "retract(k(7, own)), member(K, [7, 99]), k(K, V)",
                "7 front | 7 any | 99 any",
            ),
            (
                "assertz(s(2))",
                "assertz/1: no permission to modify the static procedure s/1",
            ),
        ],
    );
}

const DEEP: &str = "
    deep(0, z) :- !.
    deep(N, s(T)) :- M is N - 1, deep(M, T).
    total(0, 0) :- !.
    total(N, T + 1) :- M is N - 1, total(M, T).
    churn(0) :- !.
    churn(N) :- length(L, 40), X is N*1.5, L = [X | _], M is N - 1, churn(M).
    grow(N) :- M is N + 1, grow(M), true.
    spin :- spin.";

#[test]
fn deep_terms_need_no_stack() {
    assert_answers(
        DEEP,
        Settings::default(),
        &[
            (
                "deep(100000, _T), copy_term(_T, _U), _T == _U, assertz(d(_T)), d(_V), _V = _U, term_to_atom(_T, _A), atom_length(_A, N)",
                "300001",
            ),
            ("total(100000, _T), A is _T, { B == _T }", "100000 100000"),
        ],
    );
}

#[test]
fn garbage_is_collected_and_the_limit_can_be_caught() {
    let settings = Settings {
        memory_limit: 4 << 20,
        ..Settings::default()
    };
    assert_answers(
        DEEP,
        settings,
        &[
            ("churn(20000)", "exact"),
            // Bindings, choices, big numbers and constrained variables all live across collections.
            (
                "T = f(_Y, 1.5, _Z), _Z :: real(0, 9), member(_Y, [1r3, \"s\"]), churn(9000), _Z = 2, churn(9000)",
                "f(1r3, 1.5, 2) | f(\"s\", 1.5, 2)",
            ),
            (
                "catch(grow(0), error(resource_error(R), _), true), churn(10)",
                "memory",
            ),
            (
                "catch(findall(_N, between(1, inf, _N), _), error(resource_error(R), _), true)",
                "memory",
            ),
            (
                "catch(length(_, 1000000000000), error(resource_error(R), _), true)",
                "memory",
            ),
        ],
    );
}

#[test]
fn a_deadline_stops_prolog_and_no_catch_takes_it() {
    let mut session = session(DEEP, Settings::default());
    session.settings_mut().search.limits.deadline = Some(Instant::now());
    for goal in ["catch(spin, _, true)", "repeat, fail"] {
        assert_eq!(ask(&mut session, goal), "stopped");
    }
}

#[test]
fn a_failed_load_changes_nothing() {
    let mut session = session(":- dynamic(q/1). q(1). p(1).", Settings::default());
    let source = session.sources_mut().add(
        "more",
        ":- op(700, xfx, new), retract(q(1)). p(2). r(1). append(_, _, mine). oops(.",
    );
    assert!(session.load_source(source).failed());
    assert_eq!(
        ask(
            &mut session,
            "p(P), q(Q), append([], a, A), \\+ current_op(_, _, new), r(_)"
        ),
        "unknown predicate r/1"
    );
    assert_eq!(ask(&mut session, "p(P), q(Q), append([], a, A)"), "1 1 a");
}

#[test]
fn shadowing_a_built_in_leaves_the_others_working() {
    let program = "append(mine, _, _). forall(_, mine). '$map'(_, _) :- fail.";
    assert_answers(
        program,
        Settings::default(),
        &[(
            "append(A, _, _), forall(_, B), append([[1], [2]], C), maplist(integer, C)",
            "mine mine [1, 2]",
        )],
    );
}
