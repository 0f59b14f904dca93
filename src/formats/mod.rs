//! Other tools' files, read into tasks without starting Prolog.
//!
//! A format is a folder whose reader gives a [`File`], and a line in [`Format::ALL`].

pub mod ampl;
mod convert;
pub mod csv;
pub mod fpcore;
pub mod minibex;
mod reading;
mod sexp;
pub mod smtlib;
mod unrolled;

use std::fmt;
use std::path::Path;

use reading::STEP_WORK;
pub use reading::{Input, ReadError};

use crate::ir::Task;
use crate::runtime::Limits;
use crate::syntax::{Diagnostic, Sources};

/// A language that models are written in.
#[derive(Clone, Copy)]
pub struct Format {
    name: &'static str,
    pub(crate) title: &'static str,
    extensions: &'static [&'static str],
    /// Absent for Boxlog itself.
    pub(crate) read: Option<Reader>,
}

pub type Reader = fn(Input, &mut Sources, &Limits) -> Result<Box<dyn File>, ReadError>;

impl Format {
    /// Boxlog's own source, and its compiled libraries.
    pub const BOXLOG: Format = Format::new("Boxlog", "boxlog", &["bxl", "pl"], None);
    /// The language of the IBEX solver.
    pub const MINIBEX: Format =
        Format::new("Minibex", "minibex", &["bch", "mbx"], Some(minibex::read));
    /// The language of FPBench.
    pub const FPCORE: Format = Format::new("FPCore", "fpcore", &["fpcore"], Some(fpcore::read));
    /// The files that AMPL, Pyomo and JuMP write for solvers.
    pub const AMPL: Format = Format::new("AMPL", "nl", &["nl"], Some(ampl::read));
    /// The scripts of SMT solvers. Only the command line runs them.
    pub const SMTLIB: Format = Format::new("SMT-LIB", "smt2", &["smt2"], Some(smtlib::refuse));
    /// Every format.
    pub const ALL: &[Format] = &[
        Format::BOXLOG,
        Format::MINIBEX,
        Format::FPCORE,
        Format::AMPL,
        Format::SMTLIB,
    ];

    const fn new(
        title: &'static str,
        name: &'static str,
        extensions: &'static [&'static str],
        read: Option<Reader>,
    ) -> Format {
        Format {
            name,
            title,
            extensions,
            read,
        }
    }

    /// The format that a file's extension stands for, or else Boxlog.
    pub fn of(path: impl AsRef<Path>) -> Format {
        let extension = path.as_ref().extension().unwrap_or_default();
        let fits = |format: &&Format| {
            format
                .extensions
                .iter()
                .any(|own| extension.eq_ignore_ascii_case(own))
        };
        *Format::ALL.iter().find(fits).unwrap_or(&Format::BOXLOG)
    }

    /// Its name in lower case, as `--format` takes it.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// The extensions of its files, without their dots.
    pub fn extensions(self) -> &'static [&'static str] {
        self.extensions
    }
}

impl PartialEq for Format {
    fn eq(&self, other: &Format) -> bool {
        self.name == other.name
    }
}

impl Eq for Format {}

impl fmt::Debug for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.title)
    }
}

/// A file that has been read.
pub trait File: Send {
    /// What each of its queries is called.
    fn queries(&self) -> Vec<String>;

    /// The query at this place. An error here leaves the others usable.
    fn pose(&self, place: usize, limits: &Limits) -> Result<Posed, ReadError>;

    fn warnings(&self) -> &[Diagnostic] {
        &[]
    }

    /// A Boxlog model that asks the same.
    fn convert(&self, limits: &Limits) -> Result<String, ReadError>;
}

/// The names that answers bind, and the task.
pub type Posed = (Vec<String>, Task);
