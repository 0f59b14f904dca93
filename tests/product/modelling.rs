//! Sums over goals, data, claims about all values, puzzles, poses, readable numbers, and the habits of other Prologs.

use crate::support::{Folder, Run, bounds, boxlog, holds, run_model};

/// The first line of each goal's output, given these clauses.
fn shows(clauses: &str, flags: &[&str], cases: &[(&str, &str)]) {
    for (goal, expected) in cases {
        let run = Run::of(boxlog().args(["run", "-", "-g", goal]).args(flags), clauses);
        let first = run.stdout.lines().next().unwrap_or_default();
        assert_eq!(
            first.split("   ").next(),
            Some(*expected),
            "{goal}: {run:?}"
        );
    }
}

#[test]
fn the_terms_of_a_sum_share_the_unknowns() {
    shows(
        "p(1, 2). p(2, 3). q(1, 5). q(1, 7). q(2, 1).",
        &[],
        &[
            ("{ S == sum(_A*sum(_B, q(_I, _B)), p(_I, _A)) }", "S = 27"),
            (
                "{ P == product(_A, p(_, _A)), S == sum(_A, fail), E == product(_A, fail) }",
                "P = 6, S = 0, E = 1",
            ),
            (
                "Xs = [_, _], { sum(_X, member(_X, Xs)) == 5, sum(_I*_X, nth1(_I, Xs, _X)) == 8 }, solve(Xs)",
                "Xs = [2, 3]",
            ),
            (
                "length(Xs, 2), Xs :: integer(0, 9), foreach(nth1(_I, Xs, _X), { _X == _I })",
                "Xs = [1, 2]",
            ),
            (
                "derivative(sum(X**_A, p(_, _A)), X, _D), X = 1, { D == _D }",
                "X = 1, D = 5",
            ),
            ("prove(sum((_X - _A)**2, p(_, _A)) >= 0.5, V)", "V = proved"),
            (
                "foreach(member(_N, [1, 2]), dif(X, _N)), member(X, [1, 2, 3])",
                "X = 3",
            ),
        ],
    );
    assert!(
        run_model("?- { sum(K*X, member(X, [K, L])) == L }.", &[])
            .error()
            .contains("declare the unknowns")
    );
}

#[test]
fn a_table_is_found_beside_its_model() {
    let folder = Folder::new();
    let utf16: Vec<u8> = "\u{feff}Run 7\r\n\r\nSite\t Flow_rate \r\nÅs\t0,1\r\n\t\r\nBo\t0,2\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    folder
        .write("lab/t.csv", utf16)
        .write("lab/plain.csv", "a;1,5\nb;2\n")
        .write("lab/m.bxl", ":- use_module(library(csv)).\n");
    let ask = |goal: &str| folder.run(&["run", "lab/m.bxl", "-g", goal]);
    let run = ask("csv_columns('t.csv', [text(site)-S, flowrate-_F]), { sum(_F) == 0.3 }");
    assert!(run.stdout.starts_with("S = ['Ås', 'Bo']"), "{run:?}");
    assert!(
        ask("csv_read_file('plain.csv', R, [functor(m)])")
            .stdout
            .starts_with("R = [m(a, 1.5), m(b, 2)]")
    );
    assert!(
        ask("csv_columns('t.csv', [site-_])")
            .stderr
            .contains("t.csv, line 4: `Ås`")
    );
    assert!(ask("csv_read_file('t.csv', _)").stderr.contains("line 3"));
    folder
        .write(
            "lab/own.bxl",
            ":- use_module(library(csv)).\nrows(R) :- csv_read_file('plain.csv', R).\n",
        )
        .write("other.bxl", "");
    let run = Run::of(
        boxlog()
            .arg("repl")
            .args([folder.path("lab/own.bxl"), folder.path("other.bxl")]),
        "rows(R).\n",
    );
    assert!(run.stdout.contains("row(b, 2)"), "{run:?}");
}

#[test]
fn worst_cases_are_optimised_with_proof() {
    for (goal, optimum) in [
        (
            "{ forall(_X :: real(-1, 1), abs(_X**4 - A - B*_X**2) =< E) }, minimize(E, _)",
            0.125,
        ),
        (
            "[P, Q] :: real(-3, 3), { forall(_T :: real(0, 2*pi), P*cos(_T) + Q*sin(_T) =< 1) }, maximize(3*P + 4*Q, _)",
            5.0,
        ),
        (
            "[X, R] :: real(-9, 9), { forall([_U, _V] :: real(-1, 1), _U**2 + 4*_V**2 =< 1 -> (_U + 1 - X)**2 + _V**2 =< R) }, minimize(R, _)",
            1.0,
        ),
    ] {
        let answer = &run_model(&format!("?- {goal}."), &[]).answers()[0];
        let (lo, hi) = bounds(&answer["optimum"]);
        assert!(
            holds(&answer["optimum"], optimum)
                && hi - lo <= 1e-6 * hi
                && answer["status"] != "possible",
            "{goal}: {answer}"
        );
    }
    shows(
        "",
        &[],
        &[
            (
                "prove(forall(_X :: real(-1, 1), _X**2 - 2*_X*_K + _K**2 >= 0), V)",
                "V = proved",
            ),
            (
                "{ B == forall(_X :: real(0, 1), _X*(1 - _X) < 0.24), C == forall(_X :: integer(2, 1), 0 == 1) }",
                "B = 0, C = 1",
            ),
            (
                "catch({ forall(_X :: real(0, inf), _X > 0) }, error(domain_error(E, _), _), true)",
                "E = a_bounded_domain",
            ),
        ],
    );
}

#[test]
fn every_pose_is_proved_from_a_rounded_rotation() {
    let model = |rotation: &str| {
        format!(
            ":- use_module(library(kinematics)).
             ?- As = [_A, _B, _C, _D, _E, _F], As :: real(-pi, pi),
                dh_pose([dh(_A, 0, 0, pi/2), dh(_B, 0, 0.4318, 0), dh(_C, 0.15, 0.0203, -pi/2), dh(_D, 0.4318, 0, pi/2),
                         dh(_E, 0, 0, -pi/2), dh(_F, 0, 0, 0)], [0.4, 0.2, 0.3], {rotation}), solve(As)."
        )
    };
    let answers = run_model(
        &model("[[0.707, 0, 0.707], [0.5, 0.707, -0.5], [-0.5, 0.707, 0.5]]"),
        &[],
    )
    .answers();
    assert!(answers.len() == 8 && answers.iter().all(|answer| answer["status"] == "unique"));
    assert!(
        run_model(&model("[[1, 0, 0], [0, 1, 0], [0, 0, -1]]"), &[])
            .error()
            .contains("rotation matrix")
    );
}

#[test]
fn queens_take_few_boxes() {
    let queens = ":- use_module(library(discrete)).
        queens(N, Qs) :- length(Qs, N), Qs :: integer(1, N), all_different(Qs),
            foreach((nth1(I, Qs, A), nth1(J, Qs, B), I < J), { abs(A - B) =\\= J - I }), solve(Qs).";
    shows(
        queens,
        &["--max-boxes", "2000"],
        &[
            ("aggregate_all(count, queens(8, _), N)", "N = 92"),
            ("once(queens(20, _))", "true"),
        ],
    );
}

#[test]
fn numbers_are_readable() {
    shows(
        "",
        &["--digits", "3"],
        &[
            (
                "{ X == sqrt(2), Y == -1000*pi, Z == 1/3 }, W = [X, 0.5, 7]",
                "X ≈ 1.41, Y ≈ -3.14e3, Z ≈ 0.333, W = [≈1.41, 0.5, 7]",
            ),
            (
                "{ X == 0.99999 + 0*pi, Y == 1e-7*e }",
                "X ≈ 1.00, Y ≈ 2.72e-7",
            ),
            ("X :: real(1, 1.5)", "X in [1, 1.5]"),
        ],
    );
    shows(
        "",
        &[],
        &[
            (
                "{ X == 5.17*0.3, Y == 1e308, Z == 1e-30 }",
                "X = 1.551, Y = 1e308, Z = 1e-30",
            ),
            ("{ X == fl64(1e300) }", "X = 1e300 (0x1.7e43c8800759cp+996)"),
            (
                "{ _X == sqrt(2), _Y == sin(_X) - sin(sqrt(2)) }, format(\"~4f ~2e ~3f~n\", [_X, _X, _Y])",
                "1.4142 1.41e+00 0.000",
            ),
            ("_X :: real(1, 2), format(\"~2f~n\", [_X])", "[1 .. 2]"),
        ],
    );
    assert_eq!(
        run_model("?- { X == -1/3 }.", &[]).answers()[0]["bindings"]["X"]["exact"],
        "-1/3"
    );
}

#[test]
fn a_thin_curve_is_drawn_without_gaps() {
    let folder = Folder::new();
    let goal = "X :: real(0, 10), { Y == 0.01*X + exp(-5*X) }, solve([X, Y])";
    for scale in ["auto", "equal", "log", "log-y"] {
        assert_eq!(
            folder
                .run(&["run", "-g", goal, "--plot", "p.svg", "--scale", scale])
                .code,
            0
        );
        let svg = std::fs::read_to_string(folder.path("p.svg")).unwrap();
        let mut columns = std::collections::BTreeSet::new();
        for path in svg.lines().filter(|line| line.contains("crispEdges")) {
            for rectangle in path.split('M').skip(1) {
                let numbers: Vec<usize> = rectangle
                    .split([' ', 'h', 'v'])
                    .map_while(|number| number.parse().ok())
                    .collect();
                columns.extend(numbers[0]..numbers[0] + numbers[2]);
            }
        }
        assert!(
            columns.len() > 500
                && columns.last().unwrap() - columns.first().unwrap() + 1 == columns.len(),
            "{scale}"
        );
        assert!(svg.len() < 40_000, "{scale}");
    }
}

#[test]
fn goals_wait_for_their_variables() {
    shows(
        "waste(0) :- !. waste(N) :- length(_, 200), M is N - 1, waste(M).",
        &[],
        &[
            (
                "findall(_X-_Y, (dif(f(_X, _Y), f(1, 2)), member(_X, [1, 2]), member(_Y, [2, 3])), L)",
                "L = [1-3, 2-2, 2-3]",
            ),
            (
                "dif(_X, _Y), ( _X = _Y -> R = same ; R = apart ), _X = 1, _Y = 2",
                "R = apart",
            ),
            (
                "freeze(_X, Y = woken), waste(50000), _X = _Z, var(Y), _Z = 1",
                "Y = woken",
            ),
            ("( freeze(_X, fail), fail ; _X = 1 )", "true"),
            ("dif(X, a), X \\= a, X = b", "X = b"),
            (
                "freeze(X, Y is 2*X), X :: integer(1, 9), { X*X == 9 }",
                "X = 3, Y = 6",
            ),
            ("dif(X, 1), X :: integer(1, 2)", "X = 2"),
            ("when(ground(_A-_B), S is _A + _B), _A = 1, _B = 2", "S = 3"),
            (
                "_X :: real(0, 9), { _X*_X == 4 + _Y, _Y*_X == 0 }, copy_term(_X, C, _Gs), maplist(call, _Gs), { C > 1 }, solve([C])",
                "C = 2",
            ),
        ],
    );
    assert_eq!(
        run_model("?- freeze(X, fail).", &[]).answers()[0]["status"],
        "possible"
    );
}

#[test]
fn the_habits_of_other_prologs_carry_over() {
    shows(
        ":- use_module(library(assoc)).
         put(K, A, B) :- put_assoc(K, A, K, B).
         del(K, A, B) :- del_assoc(K, A, _, B).
         formal(G, E) :- catch(G, error(E, _), true).
         :- set_prolog_flag(double_quotes, chars).
         word(\"ab\").",
        &[],
        &[
            ("word(W), X is 2^(-1)", "W = [a, b], X = 0.5"),
            (
                "numlist(1, 99, _L), random_permutation(_L, _P), foldl(put, _P, t, _A), random_permutation(_L, [_K | _Q]), foldl(del, _Q, _A, _B), assoc_to_keys(_A, _L), assoc_to_keys(_B, [_K])",
                "true",
            ),
            (
                "findall(_K-_N, aggregate(count, _V^member(_K-_V, [a-1, b-2, a-3]), _N), L)",
                "L = [a-2, b-1]",
            ),
            (
                "aggregate_all(max(_V, _K), member(_K-_V, [a-1, b-3, c-2]), M)",
                "M = max(3, b)",
            ),
            (
                "split_string('/a//b', /, '', A), split_string(' a  b ', ' ', ' ', B)",
                "A = [\"\", \"a\", \"\", \"b\"], B = [\"a\", \"b\"]",
            ),
            (
                "call_cleanup(member(_, [1, 2]), write(c)), write(g), fail ; nl",
                "gcg",
            ),
            (
                "once(call_cleanup(member(_, [1, 2]), write(c))), catch(call_cleanup(throw(x), write(d)), x, nl)",
                "cd",
            ),
            (
                "set_random(seed(3)), random(_A), set_random(seed(3)), random(_A)",
                "true",
            ),
            (
                "formal(number_chars(_, 4), A), formal(atom_codes(_, [-1]), B)",
                "A = type_error(list, 4), B = representation_error(character_code)",
            ),
            (
                "formal(arg(-1, f(a), _), A), formal(char_code(_, a), B)",
                "A = domain_error(not_less_than_zero, -1), B = type_error(integer, a)",
            ),
            (
                "formal(current_op(1201, _, _), A), number_chars(1, ['0', '1'])",
                "A = domain_error(operator_priority, 1201)",
            ),
        ],
    );
}

#[test]
fn help_and_libraries_are_found() {
    let folder = Folder::new();
    folder.write(
        "libs/mine.bxl",
        ":- module(mine, [m/0]).\n%! m\n%  Holds.\nm.\n",
    );
    let input = "help(sin).\nhelp(sum).\nhelp(real).\n:digits 2\n{ X == pi }.\nuse_module(mine).\n[X, Y] :: real(0, 1), { X < Y }, solve([X, Y]).\n";
    let run = Run::of(folder.command(&["repl"]).env("BOXLOG_PATH", "libs"), input);
    for part in [
        "in radians",
        "one term for each",
        "Declares a variable",
        "X ≈ 3.1 ",
        "(:all lists",
    ] {
        assert!(run.stdout.contains(part), "{part}: {run:?}");
    }
    assert!(run.stderr.contains("library(mine)"), "{run:?}");
    assert!(
        Run::of(
            folder.command(&["doc", "mine"]).env("BOXLOG_PATH", "libs"),
            ""
        )
        .stdout
        .contains("Holds.")
    );
}

#[test]
fn a_relaxed_equation_gives_up_its_slack() {
    let goal = "?- [X, Y, Z] :: real(0, 3), { X*Y + Z/3 == 2, X + Y*Z/7 == 1.1 }, minimize(X + Y + Z, _, [relax(0.125), max_boxes(500)]).";
    assert_eq!(run_model(goal, &[]).answers()[0].get("gap_open"), None);
}

#[test]
fn what_passes_over_a_doubt_proves_nothing() {
    for goal in [
        "[X, Y] :: integer(1, 3), dif(X - Y, 1 - 1), minimize(X + Y, _)",
        "[X, Y] :: integer(1, 3), dif(X - Y, 1 - 1), prove(X + Y >= 3, _)",
        "offset(1, ({ _X*_Y == 1, _X + _Y == 1 } ; _X = 7 ; _X = 8))",
        "dif(X, a), maplist([Y]>>(Y = X), [a]), X = b",
        "dif(X, a), copy_term(X, a), X = b",
        "findall(x, freeze(_, fail), L)",
        "( freeze(X, fail) -> A = 1 ; A = 2 ), X = 1",
    ] {
        let run = Run::of(boxlog().args(["run", "-", "--json", "-g", goal]), "");
        assert!(
            run.stdout.contains(r#""outcome":"partial""#)
                && !run.stdout.contains(r#""status":"exact""#),
            "{goal}: {run:?}"
        );
    }
    for goal in [
        "X :: real(0, 1), Y :: real(2, 3), dif(p(X), p(Y)), { X*X == 0.5, Y*Y == 5 }, solve([X, Y])",
        "X :: real(0, 2), call_cleanup({ X**2 == 2 }, true), solve([X])",
    ] {
        let run = Run::of(boxlog().args(["run", "-", "--json", "-g", goal]), "");
        assert!(
            run.stdout.contains(r#""outcome":"complete""#)
                && run.answers()[0]["status"] == "unique",
            "{goal}: {run:?}"
        );
    }
}

#[test]
fn the_edges_of_claims_integrals_and_poses_hold() {
    shows(
        ":- use_module(library(clpBNR)). :- use_module(library(clpBNR_toolkit)). :- use_module(library(kinematics)). p(1, 2). p(2, 3).",
        &["--max-boxes", "1000"],
        &[
            (
                "catch(prove(forall(_N :: integer(1, 2), sum(_X, p(_N, _X)) >= 5), _), error(E, _), true)",
                "E = instantiation_error",
            ),
            (
                "_X :: real(0, 0.3), integrate(1, _X, I), { I == 0.3 }",
                "I = 0.3",
            ),
            (
                "\\+ ( _X :: real(1.2, 1.8), { forall(_T :: real(0, 1), _T + 1 =\\= _X) }, solve([_X]) )",
                "true",
            ),
            (
                "prove(forall(_N :: integer(0, 1), _N =\\= 0.5), V)",
                "V = proved",
            ),
            (
                "_B :: real(4, 5), \\+ dh_pose([dh(0, 0, 2, 0)], _, [[-_B, 0, 0], [0, 9, 0], [0, 0, 1]])",
                "true",
            ),
            (
                "X :: \"1.5e3\", Y :: \"5\"",
                "X in [1450, 1550], Y in [4.5, 5.5]",
            ),
            (
                "X is round(trigamma(-1500000000000000.5)), atom_chars(Y, abc)",
                "X = 10, Y = abc",
            ),
        ],
    );
}

#[test]
fn a_time_limit_stops_a_claim_in_compiled_code() {
    let goal = "[A, B, C] :: real(-1, 2), { forall([_T, _S] :: real(0, 1), A*sin(3*_T) + B*_S*_T + C*cos(5*_S) =< 1) }, solve([A, B, C], [precision(0.001)])";
    for _ in 0..4 {
        let run = Run::of(
            boxlog().args(["run", "-g", goal, "--timeout", "0.7", "--threads", "2"]),
            "",
        );
        assert_eq!(run.code, 3, "{run:?}");
    }
}

#[test]
fn a_hole_smaller_than_a_pixel_is_drawn() {
    let folder = Folder::new();
    folder.run(&[
        "run",
        "-g",
        "[X, Y] :: real(-100, 100), { X**2 + Y**2 >= 0.01 }, solve([X, Y])",
        "--plot",
        "hole.svg",
    ]);
    let svg = std::fs::read_to_string(folder.path("hole.svg")).unwrap();
    let last = |colour: &str| svg.rfind(&format!("{colour}\" shape-rendering")).unwrap();
    assert!(last("#009E73") > last("#56B4E9"));
}
