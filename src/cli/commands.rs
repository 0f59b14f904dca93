//! Every command but the REPL.

use std::io;
use std::path::{Path, PathBuf};

use clap::CommandFactory;

use super::arguments::{Arguments, Input, Program, Run, Search};
use super::driver::{self, Driver, STANDARD_INPUT, refuse};
use super::printer::Printer;
use super::smtlib;
use super::{Exit, screen};
use crate::api::{Error, Format, Loader, Options, Purpose};
use crate::engine::locate;
use crate::report::doc;
use crate::report::text::Style;
use crate::syntax::{Diagnostic, Sources, stdlib};

pub fn run(arguments: &Run) -> io::Result<Exit> {
    let Run {
        input,
        output,
        search,
        program,
        ..
    } = arguments;
    if let Some(path) = smtlib::script(input) {
        return match output.json
            || output.csv
            || output.plot.is_some()
            || arguments.checkpoint.is_some()
            || input.ulps > 0
        {
            true => refuse(
                &Error::saying("an SMT-LIB script has no JSON, CSV, plot, checkpoint or --ulps"),
                output.json,
            ),
            false => smtlib::run(path, search.options(), true),
        };
    }
    // Better now than after hours of search.
    if let Some(plot) = &output.plot
        && let Some(folder) = plot
            .parent()
            .filter(|folder| !Path::new(".").join(folder).is_dir())
    {
        let message = format!(
            "cannot write {}: there is no folder {}",
            plot.display(),
            folder.display()
        );
        return refuse(&Error::saying(message), output.json);
    }
    let driver = Driver::default();
    let loader = driver.loader(program, search.options(), output.json || output.csv);
    let mut model = match driver.load(loader, input, Purpose::Run) {
        Ok(model) => model,
        Err(error) => return refuse(&error, output.json),
    };
    let count = model.queries().len();
    if count == 0 && !model.has_halted() {
        screen::note(&match input.format() {
            Format { read: None, .. } => {
                "Note: there is no query to run. Add a line `?- Goal.`, or pass -g GOAL.\n".into()
            }
            format => format!("Note: the file has no {format:?} to run.\n"),
        });
    }
    if let Some(path) = &arguments.checkpoint
        && let Err(error) = model.resume(path, arguments.checkpoint_every)
    {
        return refuse(&error, output.json);
    }
    let mut printer = Printer::new(
        output,
        Style {
            echo: count > 1,
            ..Style::default()
        },
    )?;
    for place in 0..count {
        if driver.ask(&mut model, place, &mut printer, &mut |_| true)? {
            break;
        }
    }
    let (exit, saved) = (printer.close(), model.save());
    // The process is about to end, and freeing a large program piece by piece takes time.
    std::mem::forget(model);
    match saved {
        Ok(()) => exit,
        Err(error) => exit.and(refuse(&error, false)),
    }
}

pub fn check(input: &Input, json: bool, program: &Program) -> io::Result<Exit> {
    if let Some(path) = smtlib::script(input).filter(|_| !json) {
        return smtlib::run(path, Options::default(), false);
    }
    let driver = Driver::default();
    let model = driver.load(
        driver.loader(program, Options::default(), true),
        input,
        Purpose::Check,
    );
    match model.and_then(|mut model| model.check()) {
        Ok(warnings) => {
            screen::show(&warnings);
            Ok(Exit::Answered)
        }
        Err(error) => refuse(&error, json),
    }
}

pub fn explain(input: &Input, ir: bool, search: &Search, program: &Program) -> io::Result<Exit> {
    let driver = Driver::default();
    match driver.load(
        driver.loader(program, search.options(), true),
        input,
        Purpose::Explain,
    ) {
        Ok(mut model) => (0..model.queries().len()).try_fold(Exit::Answered, |exit, place| {
            Ok(exit.max(driver::explain(&mut model, place, ir)?))
        }),
        Err(error) => refuse(&error, false),
    }
}

pub fn compile(file: &Path, output: Option<PathBuf>, program: &Program) -> io::Result<Exit> {
    let target = output.unwrap_or_else(|| file.with_extension("bxc"));
    match Driver::default()
        .loader(program, Options::default(), true)
        .compile(file, target)
    {
        Ok(warnings) => {
            screen::show(&warnings);
            Ok(Exit::Answered)
        }
        Err(error) => refuse(&error, false),
    }
}

pub fn convert(file: &Path, format: Option<Format>) -> io::Result<Exit> {
    let format = format.unwrap_or_else(|| Format::of(file));
    if format == Format::BOXLOG {
        let others = Format::ALL
            .iter()
            .filter(|&&other| other != format && other != Format::SMTLIB);
        let others: Vec<String> = others
            .map(|other| format!("{other:?} (.{})", other.extensions().join(", .")))
            .collect();
        let error = Diagnostic::error(format!(
            "{} is not named as a {} file",
            file.display(),
            others.join(" or ")
        ));
        return refuse(
            &Error::plain(error.with_help("say what it is with --format")),
            false,
        );
    }
    let converted =
        driver::open(Loader::default().format(format), file, || ()).and_then(|mut model| {
            screen::show(model.warnings());
            model.to_boxlog()
        });
    match converted {
        Ok(text) => screen::print(&text).map(|()| Exit::Answered),
        Err(error) => refuse(&error, false),
    }
}

pub fn doc(file: Option<&Path>, program: &Program) -> io::Result<Exit> {
    let Some(file) = file else {
        let mut page = "# The standard library\n\n\
            Import a module with `:- use_module(library(Name)).` Each example below assumes that line.\n\
            `boxlog doc` prints this page from the modules' doc comments.\n"
            .to_owned();
        page.extend(stdlib::MODULES.iter().map(|(_, text)| doc::markdown(text)));
        return screen::print(&page).map(|()| Exit::Answered);
    };
    // A name is looked for as an import of it would be.
    let name = file
        .to_str()
        .and_then(|text| text.strip_prefix("library(")?.strip_suffix(')'))
        .map_or(file, Path::new);
    let folders = [PathBuf::new()].into_iter().chain(program.library_path());
    let found = folders
        .filter(|_| !file.is_file())
        .find_map(|folder| locate(&folder.join(name)));
    let file = found.as_deref().unwrap_or(name);
    let standard = stdlib::MODULES
        .iter()
        .find(|(name, _)| file == Path::new(name) && !file.is_file());
    let is_compiled =
        (file.extension()).is_some_and(|extension| extension.eq_ignore_ascii_case("bxc"));
    let comments = if let Some((_, text)) = standard {
        Ok((*text).to_owned())
    } else if is_compiled {
        let model = Driver::default()
            .loader(program, Options::default(), true)
            .file(file);
        model.map(|model| model.doc_comments().pop().unwrap_or_default().1)
    } else {
        // A source is only read, so that its directives do not run.
        let mut sources = Sources::default();
        let source = match file == Path::new(STANDARD_INPUT) {
            true => sources.read_from("<stdin>", io::stdin()),
            false => sources.read(file),
        };
        source
            .map(|source| sources.text(source).to_owned())
            .map_err(Error::plain)
    };
    let comments = match comments {
        Ok(comments) => comments,
        Err(error) => return refuse(&error, false),
    };
    let page = doc::markdown(&comments);
    if page.is_empty() {
        screen::note("Note: there are no doc comments. Start one with `%! name(Arguments)`.\n");
    }
    screen::print(page.trim_start()).map(|()| Exit::Answered)
}

pub fn completions(shell: clap_complete::Shell) -> io::Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "boxlog", &mut script);
    screen::print(&String::from_utf8_lossy(&script)).map(|()| Exit::Answered)
}
