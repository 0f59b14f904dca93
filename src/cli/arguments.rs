//! The commands and their flags. Defaults come from the solver's constants.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueHint};

use crate::api::{Format, Loader, Options};
use crate::engine::DEFAULT_MEMORY_LIMIT;
use crate::report::Scale;
use crate::search::Switch;

const EXAMPLES: &str = "\
Examples:
  boxlog run model.bxl                        Run the queries in a file
  boxlog run -g '{X**2 == 2}, solve([X])'     Run one goal
  boxlog run system.bch --json --timeout 60   Solve an IBEX file, for a script
  boxlog run region.bxl --plot region.svg     Draw the answers
  boxlog STUB -AMPL timeout=60                Be a solver for AMPL, Pyomo or JuMP
  boxlog repl model.bxl                       Load a file and ask queries
  boxlog doc geometry                         Read about a standard library

Exit status:
  0  every query has an answer     2  an error in the call or the model
  1  some query has none           3  a limit or Ctrl-C stopped some query";

/// Finds every solution of nonlinear constraints, with proof.
#[derive(Parser)]
#[command(name = "boxlog", version, disable_version_flag = true, after_help = EXAMPLES, max_term_width = 100)]
pub struct Arguments {
    /// With none, the REPL starts.
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Print version
    #[arg(short = 'V', short_alias = 'v', long, action = clap::ArgAction::Version)]
    version: (),
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the queries of a Boxlog, Minibex, FPCore, AMPL or SMT-LIB file
    #[command(after_help = EXAMPLES)]
    Run(Run),
    /// Load files and take queries, from a terminal or a pipe
    Repl(Repl),
    /// Report errors and warnings without solving
    Check {
        #[command(flatten)]
        input: Input,
        /// Report errors as `run --json` does
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        program: Program,
    },
    /// Show what the compiler makes of each problem
    Explain {
        #[command(flatten)]
        input: Input,
        /// Also show the Cranelift IR of each kernel
        #[arg(long)]
        ir: bool,
        #[command(flatten)]
        search: Search,
        #[command(flatten)]
        program: Program,
    },
    /// Compile a constraint library
    Compile {
        /// The module's source
        file: PathBuf,
        /// Where to write it [default: FILE with the extension .bxc]
        #[arg(short, long, value_name = "OUT.bxc")]
        output: Option<PathBuf>,
        #[command(flatten)]
        program: Program,
    },
    /// Print a Minibex, FPCore or AMPL file as a Boxlog model
    Convert {
        /// The file, or - for standard input
        file: PathBuf,
        /// How to read FILE [default: by its extension]
        #[arg(long, value_parser = format())]
        format: Option<Format>,
    },
    /// Print a library's doc comments as Markdown
    Doc {
        /// A source file, a compiled library or a standard library's name [default: all of those]
        #[arg(value_hint = ValueHint::FilePath)]
        file: Option<PathBuf>,
        #[command(flatten)]
        program: Program,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub search: Search,
    /// Save the search there now and then and on a stop; resume from it if it exists
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// How long to wait between two saves of the checkpoint
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "30", requires = "checkpoint")]
    pub checkpoint_every: Duration,
    #[command(flatten)]
    pub program: Program,
}

#[derive(Parser)]
pub struct Repl {
    /// Boxlog files to load first
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub text: TextOptions,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub program: Program,
}

#[derive(Args)]
pub struct Input {
    /// A model (.bxl, .pl), Minibex (.bch, .mbx), FPCore (.fpcore), AMPL (.nl) or SMT-LIB (.smt2) file, or - for standard input
    #[arg(required_unless_present = "goal")]
    pub file: Option<PathBuf>,
    /// Take this goal in place of the file's queries
    #[arg(short, long, allow_hyphen_values = true)]
    pub goal: Option<String>,
    /// How to read FILE [default: by its extension]
    #[arg(long, value_parser = format())]
    pub format: Option<Format>,
    /// Let the maths library of an FPCore file be off by N units in the last place
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub ulps: u8,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// One JSON object per query on standard output, and nothing else there
    #[arg(long, conflicts_with = "csv")]
    pub json: bool,
    /// One CSV row per answer on standard output, and nothing else there
    #[arg(long)]
    pub csv: bool,
    #[command(flatten)]
    pub text: TextOptions,
    /// After each query, print its time and its counts on standard error
    #[arg(long)]
    pub stats: bool,
    /// Draw the answers
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    pub plot: Option<PathBuf>,
    /// The variables to draw, such as X,Y or 'Xs[1],Xs[3]' [default: the first two]
    #[arg(long, value_name = "X,Y", requires = "plot", value_parser = axes)]
    pub axes: Option<Axes>,
    /// How the axes of the plot are scaled
    #[arg(long, value_enum, default_value_t, requires = "plot")]
    pub scale: Scale,
}

#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Output")]
pub struct TextOptions {
    /// List every box of a paving, not a summary by connected component
    #[arg(long)]
    pub all: bool,
    /// Round the numbers in text to N significant digits, where that many are known
    #[arg(long, value_name = "N", value_parser = digits, allow_negative_numbers = true)]
    pub digits: Option<u8>,
}

/// One or two names of numbers in an answer.
#[derive(Clone, Default)]
pub struct Axes(pub Vec<String>);

/// `None` leaves the choice to the solver.
#[derive(Clone, Copy)]
pub struct Precision(Option<f64>);

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct Search {
    #[arg(long, value_name = "P", default_value = "auto", value_parser = precision, allow_negative_numbers = true, help = format!(
        "Stop splitting a real side at a width of P times the greater of 1 and its magnitude. \
         auto is {:e}, finer where that separates or proves roots, and coarser for a continuum",
        Options::PRECISION
    ))]
    precision: Precision,
    /// Stop each query after this long, and report what is known
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    timeout: Option<Duration>,
    /// Stop each query after this many boxes, and report what is known
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    max_boxes: Option<u64>,
    /// Threads in all, compiling included [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=Options::MOST_THREADS as i64), allow_negative_numbers = true)]
    threads: Option<u16>,
    /// An optimum is done when its bounds are this close, relative to its size
    #[arg(long, value_name = "R", default_value_t = Options::REL_GAP, value_parser = nonnegative, allow_negative_numbers = true)]
    rel_gap: f64,
    /// An optimum is also done when its bounds are this close
    #[arg(long, value_name = "A", default_value_t = Options::ABS_GAP, value_parser = nonnegative, allow_negative_numbers = true)]
    abs_gap: f64,
    /// In optimisation, read h == 0 as abs(h) =< EPS, as IBEX does with 1e-8
    #[arg(long, value_name = "EPS", default_value_t = 0.0, value_parser = nonnegative, allow_negative_numbers = true)]
    relax: f64,
    /// In optimisation, list every global minimiser
    #[arg(long, alias = "all-minimizers")]
    all_minimisers: bool,
    /// Give one answer for each orbit of the problem's symmetries
    #[arg(long)]
    orbits: bool,
    /// Switch off parts of the solver
    #[arg(long, value_name = "F,...", value_delimiter = ',', value_parser = feature())]
    without: Vec<Switch>,
}

impl Search {
    pub fn options(&self) -> Options {
        let threads = self
            .threads
            .and_then(|threads| NonZeroUsize::new(threads.into()));
        let threads = threads.or_else(|| std::thread::available_parallelism().ok());
        let options = Options::default()
            .precision(self.precision.0)
            .timeout(self.timeout)
            .max_boxes(self.max_boxes)
            .threads(threads.unwrap_or(NonZeroUsize::MIN))
            .rel_gap(self.rel_gap)
            .abs_gap(self.abs_gap)
            .relax(self.relax)
            .all_minimisers(self.all_minimisers)
            .orbits(self.orbits);
        let features = self.without.iter().flat_map(|switch| switch.features);
        features.copied().fold(options, Options::without)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Prolog")]
pub struct Program {
    /// Look for library(Name) in this folder, before those of BOXLOG_PATH; may be repeated
    #[arg(short = 'L', long, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    library_path: Vec<PathBuf>,
    /// The memory for terms, frames and constraints: megabytes, or a size such as 4G
    #[arg(long, value_name = "SIZE", default_value_t = DEFAULT_MEMORY_LIMIT >> 20, value_parser = size)]
    memory_limit: usize,
}

impl Program {
    /// Where `library(Name)` is looked for.
    pub fn library_path(&self) -> Vec<PathBuf> {
        let inherited = std::env::var_os("BOXLOG_PATH").unwrap_or_default();
        let inherited =
            std::env::split_paths(&inherited).filter(|path| !path.as_os_str().is_empty());
        self.library_path.iter().cloned().chain(inherited).collect()
    }

    pub fn loader(&self) -> Loader {
        Loader::default()
            .library_path(self.library_path())
            .memory_limit(self.memory_limit)
    }
}

fn format() -> impl TypedValueParser<Value = Format> {
    let named = |name: String| {
        Format::ALL
            .iter()
            .copied()
            .find(|format| format.name() == name)
    };
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name()))
        .try_map(move |name| named(name).ok_or("no such format"))
}

fn feature() -> impl TypedValueParser<Value = Switch> {
    PossibleValuesParser::new(Switch::ALL.map(|switch| switch.name))
        .try_map(|name| Switch::named(&name).ok_or("no such feature"))
}

fn nonnegative(text: &str) -> Result<f64, &'static str> {
    let number = text
        .parse()
        .ok()
        .filter(|x: &f64| x.is_finite() && *x >= 0.0);
    number.ok_or("expected a number that is not negative, such as 0.5 or 1e-6")
}

fn precision(text: &str) -> Result<Precision, &'static str> {
    match nonnegative(text) {
        _ if text == "auto" => Ok(Precision(None)),
        Ok(width) if width > 0.0 => Ok(Precision(Some(width))),
        _ => Err("expected auto or a positive number, such as 1e-6"),
    }
}

pub fn digits(text: &str) -> Result<u8, &'static str> {
    let digits = text.parse().ok().filter(|digits| (1..=17).contains(digits));
    digits.ok_or("expected a number of digits from 1 to 17")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    Ok(Duration::try_from_secs_f64(nonnegative(text)?).unwrap_or(Duration::MAX))
}

fn size(text: &str) -> Result<usize, &'static str> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit: u32 = match text[digits.len()..].to_lowercase().as_str() {
        "" | "m" | "mb" | "mib" => 1 << 20,
        "g" | "gb" | "gib" => 1 << 30,
        _ => 0,
    };
    let bytes = nonnegative(digits).map_or(0, |count| (count * f64::from(unit)) as usize);
    Some(bytes)
        .filter(|&bytes| bytes > 0)
        .ok_or("expected a size such as 512M or 4G")
}

/// The extension is required so that `--plot model.bxl`, with the name forgotten, destroys nothing.
pub fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let svg = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    svg.then_some(path)
        .ok_or("plots are SVG: give a name that ends in .svg")
}

pub fn axes(text: &str) -> Result<Axes, &'static str> {
    let names = text.split([',', ' ']).filter(|name| !name.is_empty());
    let names: Vec<String> = names.map(String::from).collect();
    (names.len() <= 2)
        .then_some(Axes(names))
        .ok_or("expected one or two variables, such as X,Y")
}
