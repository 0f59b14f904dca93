//! AMPL's protocol for solvers, which Pyomo and JuMP speak too: `boxlog STUB -AMPL` reads `STUB.nl` and
//! writes `STUB.sol`.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

use clap::{CommandFactory, Parser};

use super::arguments::Search;
use super::driver::{Driver, refuse};
use super::{Exit, cause, screen, signals};
use crate::api::stub::Stub;
use crate::api::{Answer, Error, Format, Outcome, Status};
use crate::formats::ampl::Header;
use crate::report::decimal;
use crate::runtime::write_atomically;
use crate::search::is_bottomless;
use crate::syntax::Diagnostic;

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
    let is_relaxed = options.relax > 0.0;
    let mut stub = Stub::read(&path, options.cancel_token(&driver.interrupt))?;
    let (answer, is_stopped) = match &mut stub.model {
        Some(model) => {
            screen::show(model.warnings());
            let mut answers = model.run(0)?;
            let only = answers.by_ref().collect::<Result<Vec<_>, _>>()?.pop();
            (only, answers.outcome() == Some(Outcome::Stopped))
        }
        None => (None, true),
    };
    let code = code(answer.as_ref(), stub.is_maximum, is_stopped);
    let message = message(
        code,
        &stub,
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
        solution(&stub.header, &message, &point, code),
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

/// Reads `name=value` or `name value`, where each name is that of a flag of the search.
fn settings(text: &str) -> Result<Settings, Error> {
    let command = Settings::command();
    // A solution holds one point.
    let known = || {
        command
            .get_arguments()
            .filter(|flag| flag.get_action().takes_values())
    };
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
        let Some(flag) = known().find(|flag| flag.get_id() == &name) else {
            if IGNORED.contains(&given) {
                continue;
            }
            let names: Vec<&str> = known().map(|flag| flag.get_id().as_str()).collect();
            let error = Diagnostic::error(format!("there is no option `{given}`"));
            return Err(Error::plain(
                error.with_help(format!("there are {}", names.join(", "))),
            ));
        };
        let value =
            value.ok_or_else(|| Error::saying(format!("the option `{given}` needs a value")))?;
        flags.push(format!("--{}={value}", flag.get_long().unwrap_or_default()));
        if let Err(error) = Settings::try_parse_from(flags.last()) {
            let cause = std::error::Error::source(&error)
                .map_or(String::new(), |cause| format!(": {cause}"));
            return Err(Error::saying(format!(
                "the option `{given}` cannot be `{value}`{cause}"
            )));
        }
    }
    Settings::try_parse_from(flags).map_err(|error| Error::saying(error.to_string()))
}

fn code(answer: Option<&Answer>, is_maximum: bool, is_stopped: bool) -> Code {
    match answer.filter(|answer| answer.status != Status::Possible) {
        None if is_stopped => Code::StoppedWithoutPoint,
        None if answer.is_none() => Code::Infeasible,
        None => Code::NoPoint,
        Some(answer)
            if answer.optimum.is_some_and(|(lo, hi)| {
                if is_maximum {
                    is_bottomless(-hi, -lo)
                } else {
                    is_bottomless(lo, hi)
                }
            }) =>
        {
            Code::Unbounded
        }
        Some(answer) if !answer.is_gap_open => Code::Solved,
        Some(_) if is_stopped => Code::Stopped,
        Some(_) => Code::GapOpen,
    }
}

fn message(code: Code, stub: &Stub, optimum: Option<(f64, f64)>, is_relaxed: bool) -> String {
    let verdict = match code {
        Code::Solved if !stub.has_objective => "feasible solution",
        Code::Solved => "optimal solution",
        Code::Infeasible => "infeasible problem",
        Code::Unbounded => "unbounded problem, as far as doubles go",
        Code::Stopped => "stopped by a limit, with a feasible solution",
        Code::GapOpen => "feasible solution, but the gap cannot be closed",
        Code::StoppedWithoutPoint => "stopped by a limit, with no feasible solution",
        Code::NoPoint => "no solution could be proved feasible",
    };
    let mut message = format!("Boxlog {}: {verdict}\n", env!("CARGO_PKG_VERSION"));
    if let Some((lo, hi)) =
        optimum.filter(|(lo, hi)| stub.has_objective && (lo.is_finite() || hi.is_finite()))
    {
        let (lo, hi) = (decimal::below(lo, 12), decimal::above(hi, 12));
        message += &format!("The optimum is proved to lie in [{lo}, {hi}].\n");
    }
    if is_relaxed && stub.has_equations {
        message += "That is with the equations relaxed.\n";
    } else if stub.has_equations && matches!(code, Code::Infeasible | Code::NoPoint) {
        message += "Equations must hold exactly. If the data are rounded, try relax=1e-6.\n";
    }
    message
}

fn solution(header: &Header, message: &str, point: &[f64], code: Code) -> String {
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
