//! The public Rust interface.

use std::time::Duration;

use boxlog::{
    Answer, Answers, CancelToken, Capture, Domain, Expr, Feature, Format, Loader, Model, Options,
    Outcome, Problem, Progress, Status, Term, Value, Verdict,
};

use crate::support::repository;

#[test]
fn answers_are_typed_and_lazy() {
    let mut model = Model::from_file(repository("examples/circle.bxl")).unwrap();
    let mut answers = model
        .query("meet(X, _), solve([X]), T = f([a, 1], _), N is 2**64 + 1")
        .unwrap();
    let answer = answers.next().unwrap().unwrap();
    let (lo, hi) = answer.get("X").and_then(Value::bounds).unwrap();
    assert!(
        (lo.abs() - 0.7861513777574233).abs() < 1e-9 && lo < hi && answer.status == Status::Unique
    );
    let list = Value::List(vec![Value::Text("a".into()), Value::Integer(1)]);
    assert_eq!(
        answer.get("T"),
        Some(&Value::Compound("f".into(), vec![list, Value::Unbound]))
    );
    assert_eq!(
        answer.get("N").and_then(Value::bounds),
        Some((2f64.powi(64), 2f64.powi(64).next_up()))
    );
    assert_eq!(answers.outcome(), None);
    assert_eq!(
        (answers.by_ref().count(), answers.outcome()),
        (1, Some(Outcome::Complete))
    );
}

#[test]
fn errors_and_limits_are_not_taken_for_no_solution() {
    assert!(Model::from_source("p(1).\np(.").is_err_and(|error| error.to_string().contains(":2:")));
    let mut model = Model::from_source("circle(1).").unwrap();
    let error = model
        .query("cirlce(X)")
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .unwrap_err();
    assert!(error.to_string().contains("circle/1"));
    model.set_timeout(Some(Duration::from_millis(20)));
    let mut answers = model.query("between(1, inf, _), fail").unwrap();
    assert_eq!(
        (answers.next(), answers.outcome()),
        (None, Some(Outcome::Stopped))
    );
}

fn all(answers: Result<Answers, boxlog::Error>) -> Vec<Answer> {
    answers.unwrap().collect::<Result<_, _>>().unwrap()
}

fn bounds(answer: &Answer, name: &str) -> (f64, f64) {
    answer.get(name).and_then(Value::bounds).unwrap()
}

fn load(format: Format, text: &str) -> Model {
    Loader::default()
        .format(format)
        .source("text", text)
        .unwrap()
}

#[test]
fn every_format_loads_and_runs() {
    let mut system = Model::from_file(repository("examples/beacons.bch")).unwrap();
    assert!(system.queries()[0].starts_with("solve(") && !all(system.run(0)).is_empty());
    assert!(system.query("true").is_err() && system.run(1).is_err());
    let mut converted = Model::from_source(&system.to_boxlog().unwrap()).unwrap();
    assert_eq!(all(converted.run(0)).len(), all(system.run(0)).len());

    let mut least = load(Format::MINIBEX, "Variables x in [0,9]; Minimize (x-2)^2+1;");
    let (lo, hi) = all(least.run(0))[0].optimum.unwrap();
    assert!(lo <= 1.0 && 1.0 <= hi && hi - lo < 1e-5);

    let mut cores = load(
        Format::FPCORE,
        "(FPCore a (x) (tgamma x)) (FPCore b (x) :pre (<= 1 x 2) (* x 2))",
    );
    assert_eq!(cores.queries(), ["a", "b"]);
    let refusal = cores.run(0).unwrap().next().unwrap().unwrap_err();
    assert_eq!(
        refusal.diagnostics()[0].location.as_ref().unwrap().start.0,
        1
    );
    assert_eq!(bounds(&all(cores.run(1))[0], "Result"), (2.0, 4.0));
    assert!(cores.check().is_err() && cores.explain(1, false).unwrap().text.contains("Given"));
}

#[test]
fn options_are_typed_and_checked() {
    let mut model = Model::from_source("").unwrap();
    let wells = "X :: real(-2, 2), minimize((X**2 - 1)**2, _)";
    assert_eq!(all(model.query(wells)).len(), 1);
    model
        .set_options(
            Options::default()
                .all_minimisers(true)
                .without(Feature::Jit),
        )
        .unwrap();
    assert_eq!(all(model.query(wells)).len(), 2);
    model.set_options(Options::default().max_boxes(3)).unwrap();
    let mut answers = model
        .query("X :: real(0, 900), {sin(X) == 0}, solve([X])")
        .unwrap();
    answers.by_ref().for_each(drop);
    let stats = answers.stats().unwrap();
    assert!(answers.outcome() == Some(Outcome::Stopped) && stats.boxes == 3 && stats.pending > 0);
    for bad in [
        Options::default().precision(0.0),
        Options::default().rel_gap(f64::NAN),
    ] {
        assert!(
            model
                .set_options(bad)
                .unwrap_err()
                .to_string()
                .contains("must be")
        );
    }
}

#[test]
fn a_model_on_another_thread_is_watched_and_cancelled() {
    let (token, progress) = (CancelToken::default(), Progress::default());
    let options = Options::default().cancel_token(&token).progress(&progress);
    let mut model = Loader::default()
        .options(options)
        .source("m", "p(1).")
        .unwrap();
    let worker = std::thread::spawn(move || {
        let mut answers = model
            .query("X :: real(0, 1e15), {sin(X) == 0.5}, solve([X]), fail")
            .unwrap();
        assert_eq!(
            (answers.next(), answers.outcome()),
            (None, Some(Outcome::Stopped))
        );
        model
    });
    while progress.snapshot().boxes == 0 {
        std::thread::yield_now();
    }
    token.cancel();
    let mut model = worker.join().unwrap();
    assert!(
        model
            .load_source("n", ":- between(1, inf, _), fail.")
            .unwrap_err()
            .is_stopped()
    );
    token.reset();
    assert_eq!(all(model.query("p(X)")).len(), 1);
}

#[test]
fn output_diagnostics_and_docs_are_data() {
    let printed = Capture::default();
    let text = "%! greet(Who)\n%  Says hello.\ngreet(Who) :- format(\"hé ~w\", [Who]).\nlone(X).\n";
    let mut model = Loader::default()
        .output(printed.clone())
        .source("m.bxl", text)
        .unwrap();
    all(model.query("greet(you)"));
    assert_eq!(
        (printed.take(), printed.take()),
        ("hé you".into(), String::new())
    );

    let [warning] = &model.warnings()[..] else {
        panic!()
    };
    let place = warning.location.as_ref().unwrap();
    assert_eq!(
        (warning.is_error, &place.file[..], place.start, place.end),
        (false, "m.bxl", (4, 6), (4, 7))
    );
    assert_eq!(&text[place.bytes.clone()], "X");
    assert!(model.warnings().render(false).contains("lone(X)."));

    let predicates = model.predicates();
    let doc = |name: &str| {
        predicates
            .iter()
            .find(|p| p.name == name)
            .unwrap()
            .doc
            .clone()
    };
    assert!(
        doc("greet").unwrap().contains("Says hello.")
            && doc("solve").is_some()
            && doc("lone").is_none()
    );
}

#[test]
fn problems_are_built_from_expressions() {
    let options = &Options::default();
    let (x, n) = (
        Expr::real("x", f64::NEG_INFINITY, f64::INFINITY),
        Expr::integer("n", -9, 9),
    );
    let tenth = Problem::default()
        .subject_to((10 * &x).equals(&n) & (n.equals(1) | n.above(8)) & !x.at_least(0.5));
    let [only] = &all(tenth.solve(options))[..] else {
        panic!()
    };
    assert_eq!(
        (only.status, only.get("n")),
        (Status::Exact, Some(&Value::Integer(1)))
    );
    for (number, count) in [(Expr::decimal("0.1"), 1), (Expr::from(0.1), 0)] {
        let answers = all(tenth.clone().subject_to(x.equals(number)).solve(options));
        assert_eq!(
            answers
                .iter()
                .filter(|answer| answer.status != Status::Possible)
                .count(),
            count
        );
    }

    let y = Expr::real("y", 0, 4);
    let line = Problem::from_iter([(1 - (&x - &y) - -&y / 2).equals(0)]);
    assert_eq!(bounds(&all(line.narrow(options))[0], "x"), (1.0, 7.0));
    for (answers, best) in [
        (line.minimize(&x * &y, options), 0.0),
        (line.maximize(&x * &y, options), 28.0),
    ] {
        let (lo, hi) = all(answers)[0].optimum.unwrap();
        assert!(lo <= best && best <= hi && hi - lo < 1e-4);
    }

    for (constraint, cause) in [
        (x.equals(f64::NAN), "NaN"),
        (x.equals(Expr::real("x", 0, 1)), "two variables"),
        (Expr::real("z", 1, 0).equals(0), "no value"),
        (x.apply("sine").equals(0), "sine"),
        (Expr::pi().above(3), "no variable"),
    ] {
        let error = Problem::default()
            .subject_to(constraint)
            .solve(options)
            .err()
            .unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_sum_built_in_a_loop_needs_no_deep_stack() {
    let (x, mut total) = (Expr::real("x", 0, 1), Expr::from(0));
    for _ in 0..200_000 {
        total += &x;
    }
    let answers = all(Problem::default()
        .subject_to(total.equals(50_000))
        .solve(&Options::default()));
    assert_eq!(bounds(&answers[0], "x"), (0.25, 0.25));
}

#[test]
fn a_query_that_is_left_early_is_saved_and_can_be_ended() {
    let folder = tempfile::tempdir().unwrap();
    let (path, source) = (
        folder.path().join("saved"),
        "?- X :: real(0, 900), {sin(X) == 0.5}, solve([X]).",
    );
    let mut model = Model::from_source(source).unwrap();
    model.resume(&path, Duration::MAX).unwrap();
    let empty = path.metadata().unwrap().len();
    assert_eq!(model.run(0).unwrap().take(50).count(), 50);
    model.save().unwrap();
    assert!(path.metadata().unwrap().len() > empty + 500);

    let mut answers = model.query("member(X, [1r3, 2])").unwrap();
    let answer = answers.next().unwrap().unwrap();
    answers.end();
    assert_eq!(
        (answer.fraction("X").unwrap(), answers.outcome()),
        ("1/3".into(), Some(Outcome::Partial))
    );
    assert!(answers.text(&answer, "X").unwrap().contains("1r3"));
}

#[test]
fn a_failed_load_leaves_no_docs_and_each_arity_has_its_own() {
    let mut model =
        Model::from_source("%! f(X)\n%  One.\nf(_).\n%! f([A, B], Y)\n%  Two.\nf(_, _).").unwrap();
    assert!(
        model
            .load_source("bad", "%! f(X)\n%  Rejected.\ng( .")
            .is_err()
    );
    let docs = model
        .predicates()
        .into_iter()
        .filter(|p| p.name == "f")
        .map(|p| p.doc.unwrap());
    assert!(docs.eq(["f(X)\n    One.\n", "f([A, B], Y)\n    Two.\n"]));
}

#[test]
fn progress_ends_on_the_bounds_of_a_maximum() {
    let (progress, x) = (Progress::default(), Expr::real("x", 0, 9));
    let answers =
        all(Problem::default().maximize(x.sin() + 2, &Options::default().progress(&progress)));
    assert_eq!(
        (progress.snapshot().optimum, progress.snapshot().share),
        (answers[0].optimum, 1.0)
    );
}

#[test]
fn repeated_squaring_stays_small() {
    let x = Expr::real("x", 2, 3);
    let power = (0..200).fold(x, |power, _| &power * &power);
    assert!(
        all(Problem::default()
            .subject_to(power.equals(1))
            .solve(&Options::default()))
        .is_empty()
    );
}

#[test]
fn a_claim_is_judged_between_exact_bounds() {
    let verdict = |end: Expr| {
        let x = Expr::variable("x", Domain::Real, Some(0.into()), Some(end));
        all(Problem::default().prove(x.at_most(Expr::decimal("0.1")), &Options::default()))[0]
            .verdict
    };
    assert_eq!(verdict(Expr::decimal("0.1")), Some(Verdict::Proved));
    assert_eq!(verdict(Expr::pi() / 30), Some(Verdict::Refuted));
}

#[test]
fn a_goal_takes_data_that_is_never_source() {
    let mut model = Model::from_source("").unwrap();
    let data = [
        ("K", Term::Number("1/3".into())),
        ("T", Term::Text("), halt".into())),
    ];
    let answers = model.query_with("N is 3*K, U = T", &data).unwrap();
    assert!(answers.warnings().is_empty());
    assert_eq!(
        all(Ok(answers))[0].bindings,
        [
            ("N".into(), Value::Integer(1)),
            ("U".into(), Value::Text("), halt".into()))
        ]
    );
    assert!(model.query_with("true", &data).is_err());
}
