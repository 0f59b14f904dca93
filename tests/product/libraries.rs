//! Modules, and libraries that are compiled.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};

use crate::support::{Folder, Run, repository};

const MODEL: &str = ":- use_module(library(shapes)).
    ?- meet(X, Y), solve([X, Y]).
    ?- ring(X, Y, Z), solve([X, Y, Z], [orbits(true)]).
    ?- everything(X, N), solve([X, N]).
    ?- [X, 3] on_circle 5, solve([X]).
    ?- [X, 3] on_circle 2 + 3, solve([X]).
    ?- [X, X] on_circle 0.
    ?- total([X, X, 1], 2).
    ?- colour(Name, Value), \\+ Value = 0.5, ( number(Value) -> { Exact == Value } ; true ).";

fn fixture(name: &str) -> Vec<u8> {
    fs::read(repository("tests/fixtures/library").join(name)).unwrap()
}

fn with_sources(folder: &Folder, place: &str) {
    for name in ["shapes.bxl", "parabola.bxl"] {
        folder.write(&format!("{place}/{name}"), fixture(name));
    }
}

fn compile(folder: &Folder, source: &str, target: &str) {
    let run = folder.run(&["compile", source, "-o", target]);
    assert_eq!(run.code, 0, "{run:?}");
}

fn answers(run: &Run) -> Vec<Value> {
    assert_eq!(run.code, 0, "{run:?}");
    run.queries()
        .into_iter()
        .map(|query| query["answers"].clone())
        .collect()
}

#[test]
fn a_compiled_library_gives_the_same_answers_elsewhere_with_its_sources_gone() {
    let folder = Folder::new();
    with_sources(&folder, "work");
    folder
        .write("user/model.bxl", MODEL)
        .write("old/shapes.bxc", fixture("shapes-1.bxc"));
    let run =
        |path| answers(&folder.run(&["run", "user/model.bxl", "--json", "--library-path", path]));
    let from_source = run("work");
    assert_eq!(
        from_source
            .iter()
            .map(|answers| answers.as_array().unwrap().len())
            .collect::<Vec<_>>(),
        [2, 4, 3, 2, 2, 1, 1, 3]
    );
    compile(&folder, "work/shapes.bxl", "shapes.bxc");
    fs::remove_dir_all(folder.path("work")).unwrap();
    assert_eq!(run("."), from_source);
    assert_eq!(run("old"), from_source);
    let by_variable = Run::of(
        folder
            .command(&["run", "user/model.bxl", "--json"])
            .env("BOXLOG_PATH", "old"),
        "",
    );
    assert_eq!(answers(&by_variable), from_source);
}

#[test]
fn a_compiled_library_keeps_its_lines_and_its_docs() {
    let folder = Folder::new();
    folder
        .write("shapes.bxc", fixture("shapes-1.bxc"))
        .write("m.bxl", ":- use_module(shapes).\n?- broken(_).");
    let error = folder.run(&["run", "m.bxl", "--json"]).error();
    assert!(
        error.starts_with("shapes.bxl:31:5: ") && error.contains("m.bxl:2:4"),
        "{error}"
    );
    assert!(
        folder
            .run(&["doc", "shapes.bxc"])
            .stdout
            .contains("at this distance from the origin")
    );
}

#[test]
fn compiling_gives_the_same_bytes_anywhere() {
    let folder = Folder::new();
    for place in ["one", "far/two"] {
        with_sources(&folder, place);
        compile(
            &folder,
            &format!("{place}/shapes.bxl"),
            &format!("{place}/out.bxc"),
        );
    }
    assert_eq!(
        fs::read(folder.path("one/out.bxc")).unwrap(),
        fs::read(folder.path("far/two/out.bxc")).unwrap()
    );
}

#[test]
fn the_newer_of_a_source_and_its_compiled_form_is_used() {
    let folder = Folder::new();
    folder
        .write("v.bxl", ":- module(v, [v/1]). v(old).")
        .write("m.bxl", ":- use_module(v). ?- v(V).");
    compile(&folder, "v.bxl", "v.bxc");
    folder.write("v.bxl", ":- module(v, [v/1]). v(new).");
    let hour = Duration::from_secs(3600);
    for (time, expected) in [
        (SystemTime::now() - hour, "old"),
        (SystemTime::now() + hour, "new"),
    ] {
        File::options()
            .write(true)
            .open(folder.path("v.bxl"))
            .unwrap()
            .set_modified(time)
            .unwrap();
        assert_eq!(
            folder.run(&["run", "m.bxl", "--json"]).answers()[0]["bindings"]["V"],
            expected
        );
    }
}

#[test]
fn a_bad_file_gets_a_clear_error() {
    let whole = fixture("shapes-1.bxc");
    let changed = |place: usize, byte| [&whole[..place], &[byte], &whole[place + 1..]].concat();
    for (bytes, cause) in [
        (whole[..500].to_vec(), "truncated"),
        (changed(500, !whole[500]), "checksum"),
        (changed(8, 99), "version 99"),
        (b"a.".to_vec(), "not a compiled"),
    ] {
        let error = Folder::new()
            .write("shapes.bxc", bytes)
            .write("m.bxl", MODEL)
            .run(&["run", "m.bxl", "--json"])
            .error();
        assert!(
            error.contains(cause) && error.contains("shapes.bxc"),
            "{error}"
        );
    }
}

#[test]
fn a_faulty_module_is_not_compiled_and_the_old_file_stays() {
    for (source, cause) in [
        ("p(1).", "only a module"),
        (
            ":- module(m, [q/1]). p(1).",
            "q/1 is exported but not defined",
        ),
        (":- module(m, [p/0]). p :- nope.", "nope/0"),
    ] {
        let folder = Folder::new();
        let run = folder
            .write("m.bxl", source)
            .write("m.bxc", "old")
            .run(&["compile", "m.bxl", "-o", "m.bxc"]);
        assert!(run.code == 2 && run.stderr.contains(cause), "{run:?}");
        assert_eq!(fs::read(folder.path("m.bxc")).unwrap(), b"old");
    }
}

#[test]
fn modules_keep_their_names_and_operators_to_themselves() {
    let folder = Folder::new();
    folder
        .write("lib/a.bxl", ":- module(a, [a/1, twice/1]). :- use_module('sub/b'). :- op(700, xfx, hidden). :- meta_predicate(twice(0)).
            a(Xs) :- maplist(own, Xs). own(X) :- b(X). twice(G) :- G, G. ?- throw(not_run).")
        .write("lib/sub/b.pl", ":- module(b, [b/1]). b(from_b).")
        .write("m.bxl", ":- use_module(lib/a). own(mine). ?- a([A]), twice(own(B)), a:own(C), \\+ current_op(_, _, hidden), catch(b(_), _, D = private).");
    assert_eq!(
        folder.run(&["run", "m.bxl", "--json"]).answers()[0]["bindings"],
        json!({"A": "from_b", "B": "mine", "C": "from_b", "D": "private"})
    );
}

#[test]
fn an_import_cycle_is_named() {
    let folder = Folder::new();
    folder
        .write("a.bxl", ":- module(a, []). :- use_module(b).")
        .write("b.bxl", ":- module(b, []). :- use_module(a).");
    let error = folder.run(&["run", "a.bxl", "--json"]).error();
    assert!(
        error.contains("import cycle: a.bxl imports b.bxl imports a.bxl"),
        "{error}"
    );
}

#[test]
fn an_optimum_inside_a_library_is_that_of_the_relaxed_equations() {
    let folder = Folder::new();
    folder.write(
        "low.bxl",
        ":- module(low, [lowest/2]).\nlowest(X, M) :- minimize(X, M).\n",
    );
    assert_eq!(folder.run(&["compile", "low.bxl", "-o", "low.bxc"]).code, 0);
    for (library, goal) in [
        ("'low.bxc'", "lowest"),
        ("library(clpBNR)", "global_minimize"),
    ] {
        let model = format!(
            ":- use_module({library}).\n?- X :: real(0, 10), {{ X**2 == 4 }}, {goal}(X, M).\n"
        );
        let answers = folder
            .write("model.bxl", model)
            .run(&["run", "model.bxl", "--json", "--relax", "0.1"])
            .answers();
        assert!(
            (1.97..1.975).contains(&crate::support::bounds(&answers[0]["bindings"]["M"]).0),
            "{answers:?}"
        );
    }
}
