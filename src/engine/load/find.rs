//! Finding what an import names.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use super::image::Bundle;
use crate::engine::machine::{Machine, Signal};
use crate::engine::term::Cell;
use crate::syntax::boxlog::Atom;
use crate::syntax::{closest, read_bytes, stdlib};

pub const COMPILED: &str = "bxc";
const SOURCES: [&str; 2] = ["bxl", "pl"];

/// Where an import is found.
pub enum Origin {
    Path(PathBuf),
    Standard(&'static str, &'static str),
    Bundled(Rc<Bundle>, usize),
}

/// Libraries of SWI-Prolog whose usual predicates are built in, so that importing one does nothing.
const BUILT_IN: &[&str] = &[
    "dif",
    "when",
    "random",
    "listing",
    "solution_sequences",
    "strings",
    "lists",
    "apply",
    "yall",
    "error",
    "pairs",
    "aggregate",
    "apply_macros",
];

pub fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata()
        .and_then(|metadata| metadata.modified())
        .ok()
}

pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// The file that a path names, with or without its extension: a compiled library, unless a source
/// beside it is newer.
pub fn locate(path: &Path) -> Option<PathBuf> {
    if SOURCES
        .iter()
        .any(|extension| has_extension(path, extension))
        && path.is_file()
    {
        return Some(path.to_owned());
    }
    let is_named = SOURCES
        .iter()
        .chain([&COMPILED])
        .any(|extension| has_extension(path, extension));
    let stem = if is_named {
        path.with_extension("")
    } else {
        path.to_owned()
    };
    let with = |extension: &str| {
        [extension.to_owned(), extension.to_uppercase()]
            .map(|extension| stem.with_added_extension(extension))
            .into_iter()
            .find(|path| path.is_file())
    };
    match (SOURCES.into_iter().find_map(with), with(COMPILED)) {
        (Some(source), Some(compiled)) if modified(&source) <= modified(&compiled) => {
            Some(compiled)
        }
        (source, compiled) => source
            .or(compiled)
            .or_else(|| path.is_file().then(|| path.to_owned())),
    }
}

impl Machine {
    /// The path that a term such as `shapes/circle` or `'shapes/circle'` spells.
    fn spelt_path(&mut self, mut term: Cell) -> Result<String, Signal> {
        let mut parts = Vec::new();
        while let Some((folder, name)) = self.heap.pair(term, Atom::SLASH) {
            parts.push(self.text(name)?);
            term = folder;
        }
        parts.push(self.text(term)?);
        parts.reverse();
        Ok(parts.join("/"))
    }

    /// An import in words, and where it is, unless it is built in.
    pub(super) fn find_import(&mut self, term: Cell) -> Result<(String, Option<Origin>), Signal> {
        let (name, is_library) = match self.parts(term) {
            Some(("library", &[name])) => (self.spelt_path(name)?, true),
            _ => (self.spelt_path(term)?, false),
        };
        let key = if is_library {
            format!("library({name})")
        } else {
            name.clone()
        };
        let loading = self.loader.stack.last();
        let own = loading.map_or(Path::new(""), |loading| &loading.folder);
        // What the standard library imports, and what a compiled one did, must not vary with the place.
        let is_fixed = loading.is_some_and(|loading| loading.embedded || loading.bundle.is_some());
        let searched = if is_library {
            &self.settings.library_path[..]
        } else {
            &[]
        };
        let folders: Vec<&Path> = std::iter::once(own)
            .chain(searched.iter().map(PathBuf::as_path))
            .filter(|_| !is_fixed)
            .collect();
        let bundled =
            loading
                .and_then(|loading| loading.bundle.clone())
                .and_then(|(bundle, unit)| {
                    let index = bundle.units.borrow()[unit]
                        .imports
                        .iter()
                        .find(|(other, _)| *other == key)?
                        .1;
                    Some(Origin::Bundled(bundle, index))
                });
        let standard = stdlib::MODULES
            .iter()
            .find(|(other, _)| is_library && *other == name)
            .map(|&(name, text)| Origin::Standard(name, text));
        // A model that is named after the standard library that it uses does not mean itself.
        let is_loading = |path: &PathBuf| {
            self.loader
                .stack
                .iter()
                .filter_map(|loading| loading.file)
                .any(|file| {
                    path.canonicalize()
                        .is_ok_and(|path| path == self.program.files[file].path)
                })
        };
        let on_disk = || {
            folders
                .iter()
                .filter_map(|folder| locate(&folder.join(&name)))
                .find(|path| standard.is_none() || !is_loading(path) && declares_module(path))
        };
        match bundled.or_else(|| on_disk().map(Origin::Path)).or(standard) {
            None if is_library && BUILT_IN.contains(&name.as_str()) => Ok((key, None)),
            None => {
                let mut on_path = self
                    .settings
                    .library_path
                    .iter()
                    .filter_map(|folder| locate(&folder.join(&name)));
                let help = match !is_library
                    && (on_path.next().is_some() || BUILT_IN.contains(&name.as_str()))
                {
                    true => format!("did you mean library({name})?"),
                    false => suggest_import(&name, is_library, &folders),
                };
                Err(self.error("existence_error", &["source_sink"], Some(term), Some(help)))
            }
            origin => Ok((key, origin)),
        }
    }
}

/// Whether a file can be meant as a library, and is not some model with a library's name.
fn declares_module(path: &Path) -> bool {
    has_extension(path, COMPILED)
        || read_bytes(path).is_ok_and(|bytes| {
            String::from_utf8_lossy(&bytes)
                .replace(['\0', ' '], "")
                .contains(":-module(")
        })
}

fn suggest_import(name: &str, is_library: bool, folders: &[&Path]) -> String {
    let shown = |folder: &&Path| {
        if folder.as_os_str().is_empty() {
            PathBuf::from(".")
        } else {
            folder.to_path_buf()
        }
    };
    let entries = folders
        .iter()
        .filter_map(|folder| shown(folder).read_dir().ok())
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let files = entries.filter(|path| {
        SOURCES
            .iter()
            .chain([&COMPILED])
            .any(|extension| has_extension(path, extension))
    });
    let stems: Vec<String> = files
        .filter_map(|path| Some(path.file_stem()?.to_str()?.to_owned()))
        .collect();
    let standard = stdlib::MODULES.iter().map(|(name, _)| *name);
    if !is_library && standard.clone().any(|other| other == name) {
        return format!("did you mean library({name})?");
    }
    match closest(
        name,
        stems
            .iter()
            .map(String::as_str)
            .chain(standard.filter(|_| is_library)),
    ) {
        Some(near) if is_library => format!("did you mean library({near})?"),
        Some(near) => format!("did you mean '{near}'?"),
        None => {
            let places: Vec<String> = folders
                .iter()
                .map(|folder| shown(folder).display().to_string())
                .collect();
            let more = if is_library {
                " or the standard library; add a folder with --library-path or BOXLOG_PATH"
            } else {
                ""
            };
            format!("there is no such file in {}{more}", places.join(", "))
        }
    }
}
