//! AMPL's protocol for solvers, which Pyomo and JuMP speak too: `boxlog STUB -AMPL` reads `STUB.nl` and
//! writes `STUB.sol`.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use clap::{CommandFactory, Parser};

use super::arguments::Search;
use super::driver::{Driver, refuse};
use super::{Exit, cause, screen, signals};
use crate::api::{Answer, Error, Format, Loader, Outcome, Status};
use crate::formats::{Input, ampl};
use crate::report::decimal;
use crate::runtime::write_atomically;
use crate::search::BOTTOMLESS;
use crate::syntax::{Diagnostic, Sources, read_bytes};

pub const FLAG: &str = "-AMPL";
const OPTIONS_VARIABLE: &str = "boxlog_options";
/// What other solvers call some options.
const ALIASES: [(&str, &str); 4] = [
    ("timelim", "timeout"),
    ("time_limit", "timeout"),
    ("mipgap", "rel_gap"),
    ("mipgapabs", "abs_gap"),
];
/// Callers pass these to any solver, and they change nothing here.
const IGNORED: [&str; 2] = ["outlev", "wantsol"];

#[derive(Parser)]
#[command(
    no_binary_name = true,
    args_override_self = true,
    disable_help_flag = true
)]
struct Settings {
    #[command(flatten)]
    search: Search,
}

/// AMPL's `solve_result_num`.
#[derive(Clone, Copy, PartialEq)]
enum Code {
    Solved = 0,
    Infeasible = 200,
    Unbounded = 300,
    Stopped = 400,
    GapOpen = 410,
    StoppedWithoutPoint = 470,
    NoPoint = 480,
}

/// `words` are the arguments without the program's name and [`FLAG`].
pub fn solve(words: &[&OsString]) -> io::Result<Exit> {
    match write_solution(words) {
        Ok(message) => screen::print(&message).map(|()| Exit::Answered),
        Err(error) => refuse(&error, false),
    }
}

/// Gives the solution's message.
fn write_solution(words: &[&OsString]) -> Result<String, Error> {
    let Some((stub, words)) = words.split_first() else {
        return Err(Error::saying(
            "expected `boxlog STUB -AMPL`, where STUB.nl is the problem",
        ));
    };
    let mut path = PathBuf::from(stub);
    if Format::of(&path) != Format::AMPL {
        path.as_mut_os_string().push(".nl");
    }
    let inherited = std::env::var_os(OPTIONS_VARIABLE).unwrap_or_default();
    let words = [&inherited].into_iter().chain(words.iter().copied());
    let words: Vec<_> = words.map(|word| word.to_string_lossy()).collect();
    let (options, driver) = (
        settings(&words.join(" "))?.search.options(),
        Driver::default(),
    );
    signals::stop_on_ctrl_c_or_termination(&driver.interrupt);
    let (header, is_relaxed) = (header(&path)?, options.relax > 0.0);
    let loader = Loader::default()
        .format(Format::AMPL_STUB)
        .options(options.cancel_token(&driver.interrupt));
    let (answer, is_stopped) = match loader.file(&path) {
        Ok(mut model) => {
            screen::show(model.warnings());
            let mut answers = model.run(0)?;
            let first = answers
                .by_ref()
                .collect::<Result<Vec<_>, _>>()?
                .into_iter()
                .next();
            (first, answers.outcome() == Some(Outcome::Stopped))
        }
        Err(error) if error.is_stopped() => (None, true),
        Err(error) => return Err(error),
    };
    let code = code(answer.as_ref(), is_stopped);
    let message = message(
        code,
        answer.as_ref().and_then(|answer| answer.optimum),
        is_relaxed,
    );
    let point = answer
        .iter()
        .filter(|answer| answer.status != Status::Possible)
        .flat_map(|answer| &answer.bindings);
    let point: Vec<f64> = point
        .filter_map(|(_, value)| value.bounds())
        .map(|(lo, hi)| lo.midpoint(hi))
        .collect();
    let (target, text) = (
        path.with_extension("sol"),
        solution(&header, &message, &point, code),
    );
    write_atomically(&target, &[text.as_bytes()]).map_err(|error| {
        Error::saying(format!(
            "cannot write {}: {}",
            target.display(),
            cause(&error)
        ))
    })?;
    Ok(message)
}

fn header(path: &Path) -> Result<ampl::Header, Error> {
    let (bytes, mut sources) = (&read_bytes(path).map_err(Error::plain)?, Sources::default());
    let input = Input {
        name: &path.display().to_string(),
        bytes,
        path: None,
    };
    let header = ampl::open(input, &mut sources).map(|(header, _)| header);
    header.map_err(|error| Error::of_reading(error, &sources))
}

/// Reads `name=value` or `name value`, where each name is that of a flag of the search.
fn settings(text: &str) -> Result<Settings, Error> {
    let command = Settings::command();
    let mut words = text
        .split([' ', '\t', '\n', '=', '"', '\''])
        .filter(|word| !word.is_empty());
    let mut flags = Vec::new();
    while let Some(given) = words.next() {
        let value = words.next();
        let name = ALIASES
            .iter()
            .find(|alias| alias.0 == given)
            .map_or(given.replace('-', "_"), |alias| alias.1.into());
        let Some(flag) = command.get_arguments().find(|flag| flag.get_id() == &name) else {
            if IGNORED.contains(&given) {
                continue;
            }
            let names: Vec<&str> = command
                .get_arguments()
                .map(|flag| flag.get_id().as_str())
                .collect();
            let error = Diagnostic::error(format!("there is no option `{given}`"));
            return Err(Error::plain(
                error.with_help(format!("there are {}", names.join(", "))),
            ));
        };
        let long = format!("--{}", name.replace('_', "-"));
        match (
            value.map(str::to_lowercase).as_deref(),
            flag.get_action().takes_values(),
        ) {
            (None, _) => return Err(Error::saying(format!("the option `{given}` needs a value"))),
            (Some(value), true) => flags.push(format!("{long}={value}")),
            (Some("1" | "true"), false) => flags.push(long),
            (Some("0" | "false"), false) => flags.retain(|earlier| *earlier != long),
            (Some(value), false) => {
                return Err(Error::saying(format!(
                    "the option `{given}` is 0 or 1, not `{value}`"
                )));
            }
        }
    }
    Settings::try_parse_from(flags).map_err(|error| {
        let text = error.to_string();
        Error::saying(
            text.lines()
                .next()
                .unwrap_or_default()
                .trim_start_matches("error: "),
        )
    })
}

fn code(answer: Option<&Answer>, is_stopped: bool) -> Code {
    let is_vast = |(lo, hi): (f64, f64)| {
        lo == f64::NEG_INFINITY && hi < BOTTOMLESS || hi == f64::INFINITY && lo > -BOTTOMLESS
    };
    match answer.filter(|answer| answer.status != Status::Possible) {
        None if is_stopped => Code::StoppedWithoutPoint,
        None if answer.is_none() => Code::Infeasible,
        None => Code::NoPoint,
        Some(answer) if answer.optimum.is_some_and(is_vast) => Code::Unbounded,
        Some(answer) if !answer.is_gap_open => Code::Solved,
        Some(_) if is_stopped => Code::Stopped,
        Some(_) => Code::GapOpen,
    }
}

fn message(code: Code, optimum: Option<(f64, f64)>, is_relaxed: bool) -> String {
    let verdict = match code {
        Code::Solved => "optimal solution",
        Code::Infeasible => "infeasible problem",
        Code::Unbounded => "unbounded problem, as far as doubles go",
        Code::Stopped => "stopped by a limit, with a feasible solution",
        Code::GapOpen => "feasible solution, but the gap cannot be closed",
        Code::StoppedWithoutPoint => "stopped by a limit, with no feasible solution",
        Code::NoPoint => "no solution could be proved feasible",
    };
    let mut message = format!("Boxlog {}: {verdict}\n", env!("CARGO_PKG_VERSION"));
    if let Some((lo, hi)) = optimum {
        let (lo, hi) = (decimal::below(lo, 12), decimal::above(hi, 12));
        message += &format!("The optimum is proved to lie in [{lo}, {hi}].\n");
    }
    if is_relaxed {
        message += "That is with the equations relaxed.\n";
    } else if matches!(code, Code::Infeasible | Code::NoPoint) {
        message += "Equations must hold exactly. If the data are rounded, try relax=1e-6.\n";
    }
    message
}

fn solution(header: &ampl::Header, message: &str, point: &[f64], code: Code) -> String {
    // A tolerance is announced as two more options, and comes after the counts.
    let options = header.options.len() + 2 * usize::from(header.tolerance.is_some());
    let mut lines = vec![message.to_owned(), "Options".into(), options.to_string()];
    lines.extend(header.options.iter().map(i64::to_string));
    lines.extend(
        [header.constraints, 0, header.variables, point.len()].map(|count| count.to_string()),
    );
    lines.extend(
        header
            .tolerance
            .iter()
            .chain(point)
            .map(|x| format!("{x:?}")),
    );
    lines.push(format!("objno 0 {}\n", code as u32));
    lines.join("\n")
}
