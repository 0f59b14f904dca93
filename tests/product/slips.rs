//! Goals that are good Prolog and bad models, beside those that only look like them.

use serde_json::Value;

use crate::support::{Folder, Run, holds, run_model};

const PROGRAM: &str = r"
    :- use_module(library(clpBNR)).
    :- dynamic([kept/1, square/1]).
    point(1, 2). point(2, 4). point(3, 7).
    residual(A, B, E) :- point(X, Y), E = (A*X + B - Y)**2.
    distance(K, Y, (K - Y)**2).
    fit(K, Min) :- maplist([Y, (K - Y)**2]>>true, [1, 3], Es), minimize(sum(Es), Min).
    fit_by_call(K, Min) :- maplist([Y, E]>>distance(K, Y, E), [1, 3], Es), minimize(sum(Es), Min).
    shared_fit(K, Min) :- maplist(K/[Y, (K - Y)**2]>>true, [1, 3], Es), minimize(sum(Es), Min).
    capped(Xs, Top) :- maplist([X]>>{ X =< Top }, Xs).
    images(Xs, Ys) :- maplist([X, Y]>>{ T == X*X, Y == T - 1 }, Xs, Ys).
    ohm(V, I, R) :- V == I*R.
    power(P, V, I) :- P = V*I.
    area(R, pi*R**2).
    lookup(Key, [Other-Value | _], Value) :- Key == Other.
    lookup(Key, [_ | Pairs], Value) :- lookup(Key, Pairs, Value).
    positive(E) :- E = A + B, positive(A), positive(B).
    positive(E) :- var(E), { E >= 0 }.
    unrefuted :- X :: real(-9, 9), { sin(X)**2 + cos(X)**2 == 1.5 }.
";

fn ask(goal: &str) -> Run {
    run_model(&format!("{PROGRAM}?- {goal}."), &[])
}

/// Whether the query is complete, and each answer is proved.
fn is_proved(query: &Value) -> bool {
    let mut answers = query["answers"].as_array().unwrap().iter();
    query["outcome"] == "complete" && answers.all(|answer| answer["status"] != "possible")
}

fn assert_quiet(goal: &str, count: usize) {
    let run = ask(goal);
    assert!(
        run.stderr.is_empty() && is_proved(&run.query()),
        "{goal}: {run:?}"
    );
    assert_eq!(run.answers().len(), count, "{goal}");
}

/// Gives whether the query is still proved.
fn assert_warns(goal: &str, words: &str) -> bool {
    let run = ask(goal);
    let is_once = run.stderr.matches("Warning").count() == 1;
    assert!(is_once && run.stderr.contains(words), "{goal}: {run:?}");
    is_proved(&run.query())
}

#[test]
fn a_fact_asserted_under_a_proof_is_sure() {
    for kind in ["integer", "real"] {
        for each in [
            "forall(solve([X]), assertz(kept(X)))",
            "( solve([X]), assertz(kept(X)), fail ; true )",
            "findall(X, solve([X]), Rs), forall(member(R, Rs), assertz(kept(R)))",
        ] {
            let first = format!("X :: {kind}(-9, 9), {{ X**2 == 4 }}, {each}");
            assert_quiet(&format!("{first}.\n?- kept(Root)"), 2);
        }
    }
    let other_part = "{ X**2 == 4 }, unrefuted, forall(solve([X]), assertz(kept(X))).\n?- kept(_)";
    assert!(!is_proved(&ask(other_part).query()));
}

#[test]
fn a_doubtful_fact_is_not_blamed_on_a_cut() {
    let model = format!("{PROGRAM}?- unrefuted, assertz(kept(1)).\n?- kept(X) -> true ; X = 2.");
    let run = Folder::new().write("m.bxl", model).run(&["run", "m.bxl"]);
    assert!(
        run.stdout.contains("a branch that was not proved"),
        "{run:?}"
    );
}

#[test]
fn a_copy_that_the_model_names_is_a_new_unknown() {
    for goal in [
        "findall(J-S, member(J, [a, b]), [_-A, _-B]), { A == 1, B == A + 1 }",
        "findall(D-S, member(D, [1, 2]), [P-A, _-B]), { A - P == 1, B == A + 1 }",
        "findall(Q-P*Q, member(P, [2, 3]), L), pairs_keys_values(L, Qs, Costs), \
         { sum(Costs) == 7 }, Qs :: integer(0, 5), solve(Qs)",
        "findall(N + M, member(N, [1, 2]), L), M = 1",
        "T :: real(0, 1), copy_term(T, A), copy_term(T, B), { A + B == 2 }",
        "[X, Y] :: real(0, 1), copy_term(X + Y, A + B), { A + B == 2 }",
        "images([1, 2], [0, 3])",
    ] {
        assert_quiet(goal, 1);
    }
    let declared = "S :: integer(0, 3), findall(J-S, member(J, [a, b]), [_-A, _]), { A == 1 }";
    assert!(assert_warns(declared, "copies an unknown"));
}

#[test]
fn a_fit_that_shares_its_unknown_is_proved() {
    let bag = "bagof(E, Y^(member(Y, [1, 3]), E = (K - Y)**2), Es), minimize(sum(Es), Min)";
    for goal in [bag, "shared_fit(K, Min)"] {
        for goal in [goal.to_owned(), format!("K :: real(0, 9), {goal}")] {
            assert_quiet(&goal, 1);
            assert!(holds(&ask(&goal).answers()[0]["bindings"]["Min"], 2.0));
        }
    }
}

#[test]
fn a_copy_is_found_however_its_term_was_built() {
    for terms in [
        "findall(E, (point(X, Y), E = (A*X + B - Y)**2), Es)",
        "findall(E, residual(A, B, E), Es)",
        "findall(K - Y, member(Y, [1, 3]), Rs), Es = [dot(Rs, Rs)]",
        // The note on a copy outlives a collection of garbage.
        "numlist(1, 99, _), findall(E, residual(A, B, E), Es), numlist(1, 900000, _)",
    ] {
        let goal = format!("{terms}, minimize(sum(Es), Min)");
        assert!(!assert_warns(&goal, "copies an unknown"), "{goal}");
    }
    assert_warns(
        "forall(residual(A, B, E), assertz(square(E))), findall(S, square(S), Ss), minimize(sum(Ss), _)",
        "copies an unknown",
    );
}

#[test]
fn a_lambda_that_copies_an_unknown_says_how_to_share_it() {
    for goal in [
        "maplist([Y, (K - Y)**2]>>true, [1, 3], Es), minimize(sum(Es), Min)",
        "fit(K, Min)",
        "fit_by_call(K, Min)",
        "capped([1, 2], Top)",
        "maplist([X]>>{ 2*X =< 3*Top }, [1, 2]), { Top =< 1 }",
    ] {
        assert_warns(goal, "/[...]>>");
    }
}

#[test]
fn lookups_patterns_and_solved_fractions_get_no_warning() {
    assert_quiet(
        "[X, Y] :: integer(0, 3), X = 1, member(K-N, [X-a, Y-b]), K == Y",
        1,
    );
    assert_quiet("[X, Y, Z] :: integer(0, 3), lookup(Z, [X-a, Y-b], N)", 0);
    assert_quiet("X :: real(0, 1), positive(X + X), fail", 0);
    assert_quiet(r"[X, Y] :: integer(1, 2), solve([X, Y]), X/Y \= 1/2", 3);
}

#[test]
fn a_comparison_outside_braces_says_what_to_write() {
    for (goal, advice) in [
        ("Y == X**2, { X + Y == 2 }", "{ A == B }"),
        ("X + 1 = 2 + Y, { X > Y }", "{ A == B }"),
        ("ohm(V, 2, 3)", "{ A == B }"),
        ("ohm(6, I, 3)", "{ A == B }"),
        ("power(6, V, 3)", "{ A == B }"),
        ("A :: real, area(2, A)", "in the head"),
        ("[X, Y] :: real, p(X, Y) = p(2*T, T)", "{ A == B }"),
        ("[X, Y] :: real, [X, Y] = [Y + 1, 2]", "{ A == B }"),
        (r"[X, Y] :: boolean, X \== Y, solve([X, Y])", r"{ A =\= B }"),
        (r"X :: integer(0, 3), X \= 2", r"{ A =\= B }"),
        (r"X :: boolean, \+ X*X == 0", r"{ A =\= B }"),
        (r"[X, Y] :: boolean, \+ X*X == Y*Y", r"{ A =\= B }"),
        ("{ X + 1 == 3 }, X = 2.0", "2 and 2.0"),
    ] {
        assert_warns(goal, advice);
    }
}

#[test]
fn constraints_that_a_loop_drops_get_a_warning() {
    for each in [
        "( member(Y, [1, 3]), { K >= Y }, fail ; true )",
        "findall(Y, (member(Y, [1, 3]), { K >= Y }), _)",
        "findall(Y, (member(Y, [1, 3]), { K >= Y }), _Unread, [])",
        "aggregate_all(count, (member(Y, [1, 3]), { K >= Y }), _)",
    ] {
        assert_warns(&format!("K :: real(0, 9), {each}"), "drops");
        assert_warns(&format!("{each}, K :: real(0, 9)"), "drops");
    }
    assert_quiet(
        "findall(R, (member(N, [1, 2]), { X >= N }, range(X, R)), _)",
        1,
    );
    assert_quiet("K :: integer(0, 9), findall(x, member(K, [1, 3]), _)", 1);
}

#[test]
fn the_repl_warns_at_each_query_that_a_slip_fails() {
    let input = ":add p(X) :- X :: real, X**2 == 2.\np(X).\np(X).\n";
    let run = Run::of(&mut Folder::new().command(&[]), input);
    assert_eq!(run.stderr.matches("outside braces").count(), 3, "{run:?}");
}

#[test]
fn an_end_holds_the_true_bound_or_is_partial() {
    for (goals, end) in [
        ("{ cos(X) =< 0.9999 }, lower_bound(X)", 0.014142253477512878),
        ("{ X*X + X >= 1 }, lower_bound(X)", 0.6180339887498949),
        (
            "{ X*X + X >= 1 }, lower_bound(X), lower_bound(X)",
            0.6180339887498949,
        ),
        ("{ X*X + X =< 1 }, upper_bound(X)", 0.6180339887498949),
        (
            "{ X*X + X == 1 }, solve([X]), lower_bound(X)",
            0.6180339887498949,
        ),
    ] {
        let answers = ask(&format!("X :: real(0, 3), {goals}")).answers();
        assert!(
            holds(&answers[0]["bindings"]["X"], end),
            "{goals}: {answers:?}"
        );
    }
    let guessed = ask("X :: real(0, 3), { X >= Y, Y*Y == Z*Z + 2, Y > 0 }, lower_bound(X)");
    assert_eq!(guessed.query()["outcome"], "partial");
}

#[test]
fn a_sliver_proves_nothing_and_a_feasible_end_is_exact() {
    for goal in [
        "{ X*X >= 2 }, lower_bound(X), { X*X > 2 }, solve([X])",
        "{ X*X > 2 }, lower_bound(X), solve([X])",
    ] {
        let answers = ask(&format!("X :: real(0, 10), {goal}")).answers();
        assert!(
            answers.iter().all(|answer| answer["status"] == "possible"),
            "{goal}"
        );
    }
    let large = ask(
        "[X, Y, Z] :: real(0, 1e9), { Z >= 1, X + Z =< 123456790, Y*Y == X }, upper_bound(X), solve([Y])",
    );
    assert!(
        large.answers().len() == 1 && large.answers()[0]["status"] == "unique",
        "{large:?}"
    );
    let refuted = ask(
        "[X, Y] :: real(0, 10), { X >= Y*Y - Y*sin(Y)*2 + sin(Y)*sin(Y) + 1 }, lower_bound(X), solve([X, Y])",
    );
    assert_eq!(refuted.query()["outcome"], "partial", "{refuted:?}");
    let unproved = ask(
        "[X, Y, Z] :: real(0, 10), { X >= Y*Y - 2*Y*Z + Z*Z + 0.125 }, lower_bound(X), solve([X, Y, Z])",
    );
    assert_eq!(unproved.query()["outcome"], "partial", "{unproved:?}");
}

#[test]
fn control_does_not_act_on_an_equation_that_only_relaxing_allows() {
    for (goal, result) in [
        ("member(R, [1.0005, 1]), { R == 1 }, !", 1),
        ("X = 1, ({ X == 1.0005 } -> R = 1 ; R = 2)", 2),
        ("X = 1, \\+ { X == 1.0005 }, R = 3", 3),
        (
            "(once((member(X, [2, 1]), { X == 1.0005 })) -> R = 1 ; R = 4)",
            4,
        ),
        ("(X = 1, ({ X == 1.0005 } -> R = 1) ; R = 5)", 5),
        (
            "(call((member(R, [3, 7]), X = 1, { X == 1.0005 }, !)) ; R = 6)",
            6,
        ),
        (
            "aggregate_all(count, (member(X, [1, 1.0005, 2]), { X == 1 }), R)",
            1,
        ),
    ] {
        let query = ask(&format!("_ = minimize(_, _, [relax(0.001)]), {goal}")).query();
        let answer = &query["answers"][0];
        assert!(
            query["outcome"] == "complete" && answer["status"] == "exact",
            "{query}"
        );
        assert_eq!(answer["bindings"]["R"], result, "{query}");
    }
    let propagated = ask(
        "_ = minimize(_, _, [relax(0.001)]), A :: integer(1, 5), B :: real(1, 5), \
         { B == 1.0005, B =< A }, member(A, [1, 2]), !, solve([B])",
    );
    assert_eq!(propagated.answers()[0]["bindings"]["A"], 2);
}

#[test]
fn a_count_of_the_cases_that_can_hold_is_no_slip() {
    assert_quiet(
        "X :: real(0, 9), aggregate_all(count, (member(A, [1, 30]), { X >= A }), N)",
        1,
    );
}
