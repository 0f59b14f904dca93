//! The examples in the manual and in the standard library's doc comments give what they show.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{Folder, Run, boxlog, repository};
use crate::transcript::assert_same;

/// The language and the text of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'))
}

/// Each command that starts with `prompt`, and the lines after it.
fn exchanges(block: &str, prompt: &str) -> Vec<(String, String)> {
    let mut exchanges: Vec<(String, String)> = Vec::new();
    for line in block.lines() {
        match (line.strip_prefix(prompt), exchanges.last_mut()) {
            (Some(command), _) => exchanges.push((command.into(), String::new())),
            (None, Some((_, output))) => *output += &format!("{line}\n"),
            (None, None) => {}
        }
    }
    exchanges
}

/// A block whose first line is a comment with a file's name is saved. A `console` block is run.
fn follow(name: &str) {
    let page = fs::read_to_string(repository("docs").join(name)).unwrap();
    let folder = Folder::new();
    let binaries = Path::new(env!("CARGO_BIN_EXE_boxlog")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut commands = 0;
    for (language, block) in blocks(&page) {
        if let ["%" | "//", file] = block.lines().next().unwrap().split(' ').collect::<Vec<_>>()[..]
        {
            folder.write(file, block);
        }
        for (command, expected) in exchanges(block, "$ ")
            .iter()
            .filter(|_| language == "console")
        {
            let mut shell = Command::new("sh");
            shell
                .args(["-c", &format!("exec 2>&1; {command}")])
                .env("PATH", &path)
                .current_dir(folder.path(""));
            assert_same(expected, &Run::of(&mut shell, "").stdout, command);
            commands += 1;
        }
    }
    assert!(commands > 0, "{name} has no examples");
}

#[test]
fn the_tutorial() {
    follow("tutorial.md");
}

#[test]
fn the_recipes() {
    follow("recipes.md");
}

#[test]
fn the_command_line() {
    follow("command-line.md");
}

#[test]
fn coming_from_other_solvers() {
    follow("from-ibex.md");
    follow("from-clpbnr.md");
}

#[test]
fn the_command_line_page_has_every_flag() {
    let page = fs::read_to_string(repository("docs/command-line.md")).unwrap();
    for command in [
        "run", "repl", "check", "explain", "compile", "convert", "doc",
    ] {
        let help = Run::of(boxlog().args([command, "--help"]), "").stdout;
        for flag in help
            .split([' ', '\n'])
            .filter(|word| word.starts_with("--"))
        {
            assert!(page.contains(flag), "{flag} of {command}");
        }
    }
}

#[test]
fn the_library_page_is_current() {
    let page = fs::read_to_string(repository("docs/library.md")).unwrap();
    assert!(
        page == Run::of(boxlog().arg("doc"), "").stdout,
        "run `boxlog doc > docs/library.md`"
    );
}

#[test]
fn every_export_has_an_example_that_holds() {
    for file in fs::read_dir(repository("stdlib")).unwrap() {
        let path = file.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        let page = Run::of(boxlog().args(["doc", module]), "").stdout;
        let source = fs::read_to_string(&path).unwrap();
        let exports = source
            .split_once(":- module(")
            .unwrap()
            .1
            .split_once("]).")
            .unwrap()
            .0;
        for (name, _) in exports
            .split([' ', ',', '[', '\n'])
            .filter_map(|export| export.split_once('/'))
        {
            let name = name.trim_matches(['(', ')']);
            let about = |section: &&str| {
                let mut words = section.lines().next().unwrap().split(['`', '(', ' ']);
                words.any(|word| word == name)
            };
            let section = page.split("### ").skip(1).find(about);
            assert!(
                section.is_some_and(|section| section.contains("?- ")),
                "{module}: {name}"
            );
        }
        let folder = Folder::new();
        folder.write("uses.bxl", format!(":- use_module(library({module}))."));
        for (goal, expected) in blocks(&page).flat_map(|(_, block)| exchanges(block, "?- ")) {
            let run = folder.run(&["run", "uses.bxl", "--timeout", "60", "-g", &goal]);
            // Most examples leave out the closing line, since exit status 0 or 1 says as much.
            let shown = run.stdout.trim_end();
            let closing = shown.lines().last().unwrap_or_default();
            let shown = if expected.contains(closing) {
                shown
            } else {
                &shown[..shown.len() - closing.len()]
            };
            assert_same(&expected, shown, &goal);
            assert!(
                run.code <= 1 && run.stderr.is_empty() && !closing.contains("partial"),
                "{goal}: {run:?}"
            );
        }
    }
}
