//! Problems without bounds, with poles or multiple roots, claims, and the reasons for what stays undecided.

use serde_json::Value;

use crate::support::{Folder, bounds, holds, run_model};

fn answers(goal: &str) -> Vec<Value> {
    run_model(&format!("?- {goal}."), &["--timeout", "100"]).answers()
}

#[test]
fn the_roots_are_proved_and_nothing_else_is_left() {
    let root = std::f64::consts::SQRT_2;
    for (constraints, roots) in [
        (
            "2*X + 3*_Y - _Z == 5, X - _Y + 4*_Z == 11, 3*X + _Y + _Z == 8",
            &[1.0][..],
        ),
        ("X/(X - 3) == 4", &[4.0]),
        ("X**3 + _Y**3 == 9, X + _Y == 3", &[1.0, 2.0]),
        ("exp(X) == 1 + X", &[0.0]),
        ("X*exp(-X) == 0", &[0.0]),
        ("sqrt(X**2 + 4) == X", &[]),
        ("log(X) == X", &[]),
        ("sin(X) == X", &[0.0]),
        ("sin(X)/X == 1", &[]),
        ("1/(X - 1) + 1/(X + 1) == 0", &[0.0]),
        ("(1 - (1 + X)**(-240))/X == 240, X > 0", &[]),
        ("X**2 + _Y**2 == 4, X*_Y == 2", &[-root, root]),
        ("X**2 == 2, X**4 == 4, X*_Y == 1", &[-root, root]),
        ("X**2 == 2, _Y**2 == 2, X =< _Y, X*_Y >= 2", &[-root, root]),
        ("X**2 == 2, _Y**2 == 2, X < _Y", &[-root]),
    ] {
        let found = answers(&format!("{{ {constraints} }}, solve([X])"));
        let is_found = |&x: &f64| {
            (found.iter()).any(|own| own["status"] != "possible" && holds(&own["bindings"]["X"], x))
        };
        assert!(
            found.len() == roots.len() && roots.iter().all(is_found),
            "{constraints}: {found:?}"
        );
    }
}

#[test]
fn optima_close_without_bounds_and_at_poles() {
    for (goal, least) in [
        ("minimize(X - 2*log(X), _)", 2.0 - 2.0 * 2f64.ln()),
        ("minimize(X*exp(X), _)", -(-1f64).exp()),
        ("minimize(X*log(X), _)", -(-1f64).exp()),
        ("minimize(3*sin(X) + 4*cos(X), _)", -5.0),
        ("minimize(X**2 + 4*X*Y + 4*Y**2 + 1, _)", 1.0),
        ("X :: real(0, inf), minimize(1/X**12 - 2/X**6, _)", -1.0),
    ] {
        let answer = &answers(goal)[0];
        let (lo, hi) = bounds(&answer["optimum"]);
        assert!(
            lo <= least + 1e-15 && least - 1e-15 <= hi && hi - lo < 1e-5,
            "{goal}: {answer}"
        );
    }
}

#[test]
fn true_claims_are_proved() {
    for goal in [
        "prove(exp(X) >= 1 + X, V)",
        "prove(X**4 + Y**4 >= 2*X**2*Y**2, V)",
        "prove(sin(2*X) == 2*sin(X)*cos(X), V)",
        "prove(abs(X + Y) =< abs(X) + abs(Y), V)",
        "X :: real(0, inf), prove(sin(X) =< X, V)",
        "{ X > 0 }, prove(log(X) =< X - 1, V)",
        "{ X > 0, Y > 0 }, prove(X*log(X/Y) >= X - Y, V)",
        "X :: integer(0, 50), prove(X**2 >= X, V)",
    ] {
        let found = answers(goal);
        assert!(
            found.len() == 1 && found[0]["bindings"]["V"] == "proved",
            "{goal}: {found:?}"
        );
    }
}

#[test]
fn false_claims_get_a_counterexample() {
    for (goal, x) in [
        ("prove(exp(X) > 1 + X, V)", 0.0),
        ("prove((3*X - 1)**2 >= 1e-40, V)", 1.0 / 3.0),
        ("prove((X - 2)/(X - 2) == 1, V)", 2.0),
        ("X :: integer(0, 50), prove(X**2 =\\= 49, V)", 7.0),
    ] {
        let answer = &answers(goal)[0];
        assert!(
            answer["bindings"]["V"] == "refuted" && holds(&answer["bindings"]["X"], x),
            "{goal}: {answer}"
        );
    }
}

#[test]
fn an_identity_does_not_reach_under_a_relation() {
    let found = answers("X :: real(-1, 1), { ~(exp(log(X)) > -1), 1 - cos(X) == 1e-20 }, solve(X)");
    assert!(
        found
            .iter()
            .any(|answer| holds(&answer["bindings"]["X"], -2e-20f64.sqrt()))
    );
    let found = answers("X :: real(0, 2), { ~(exp(log(abs(X**2 - 2))) >= 0) }, prove(X > 5, _)");
    assert!(found[0]["verdict"] == "undecided" || found[0]["verdict"] == "refuted");
}

#[test]
fn one_period_is_not_taken_from_beyond_a_rough_bound() {
    let goal =
        "X :: real(exp(log(1e16)) - 1e16 + 10, inf), prove(sin(X) >= 0, _, [max_boxes(2000)])";
    let query = run_model(&format!("?- {goal}."), &[]).query();
    assert_ne!(query["answers"][0]["verdict"], "proved");
}

#[test]
fn a_verdict_gives_no_false_comfort() {
    let run = |goal: &str| {
        Folder::new()
            .write("a.bxl", format!("?- {goal}."))
            .run(&["run", "a.bxl"])
    };
    let undecided = run("X :: real(0, 2), prove((cos(X) - X)*(exp(cos(X)) - exp(X)) > 0, refuted)");
    assert!(undecided.stdout.contains("partial"), "{undecided:?}");
    let unsolved = run("{ X*X - 2*X*Y + Y*Y < -0.001 }, prove(Z > 0, V)");
    assert!(
        !unsolved.stdout.contains("is a counterexample"),
        "{unsolved:?}"
    );
    let second = run("X :: real(0, 1), prove(X > 0.5, V), prove(X < 0.9, W)");
    assert!(second.stderr.contains("judged only there"), "{second:?}");
}

#[test]
fn a_program_may_have_its_own_prove() {
    for text in [
        "prove(a, mine).\n?- prove(a, V).",
        ":- dynamic(prove/2).\n?- \\+ prove(a, _), assertz(prove(a, mine)), prove(a, V).",
        "?- assertz(prove(a, mine)), prove(a, V).",
        ":- dynamic(prove/2).\nprove(a, mine).\n?- clause(prove(a, V), true).",
        "prove(a, b, mine).\n?- call(prove, a, b, V).",
        ":- use_module(logic).\n?- prove(a, V).",
    ] {
        let folder = Folder::new();
        folder.write(
            "logic.bxl",
            ":- module(logic, [prove/2]).\nprove(a, mine).\n",
        );
        let run = folder
            .write("model.bxl", text)
            .run(&["run", "model.bxl", "--json"]);
        assert_eq!(run.answers()[0]["bindings"]["V"], "mine", "{text}");
    }
}

#[test]
fn what_stays_possible_says_why() {
    for (constraints, reason) in [
        ("cos(X) == X, cos(cos(X)) == X", "overdetermined"),
        ("(cos(X) - X)*(exp(cos(X)) - exp(X)) == 0", "singular"),
        ("sin(cos(X) - X)/(exp(cos(X)) - exp(X)) == 3", "pole"),
        ("cos(X) == X, cos(cos(X)) =< X", "edge"),
    ] {
        let goal = format!("X :: real(0, 2), {{ {constraints} }}, solve([X])");
        let found = answers(&goal);
        let open = found.iter().find(|answer| answer["status"] == "possible");
        let open = open.unwrap_or_else(|| panic!("{goal}: {found:?}"));
        assert!(
            open["reason"] == reason && open["advice"].is_string(),
            "{goal}: {open}"
        );
        let is_regular = matches!(reason, "overdetermined" | "edge");
        assert_eq!(open["at_most_one"] == true, is_regular, "{goal}: {open}");
    }
}

/// Algebra finds X, and the rest is a curve that only many digits can follow.
#[test]
fn algebra_keeps_to_the_limit_on_boxes() {
    let goal = "X :: real(-5, -3), [Y, Z] :: real(0, 3),
        { 25/X == -25/3, sqrt(Y + Z) == sqrt(pi), tan(X)**4 == tan(-3)**4, ~(Y**(-1.5) == tan(X)**4) },
        solve([X, Y, Z], [max_boxes(60)])";
    let query = run_model(&format!("?- {goal}."), &[]).query();
    assert_eq!(query["outcome"], "stopped");
    assert!(query["stats"]["boxes"].as_u64() <= Some(60));
}
