//! Modules, and finding and loading the files that hold them.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use super::image::Bundle;
use super::{Loading, Unit, located};
use crate::engine::machine::{Machine, Signal, Success};
use crate::engine::program::{Definition, File, FileId, ModuleId};
use crate::engine::term::{Cell, Functor};
use crate::syntax::boxlog::{Atom, doc_comments};
use crate::syntax::{Diagnostic, SourceId, closest, read_bytes, stdlib};

/// How deep imports may nest.
const MAX_IMPORT_DEPTH: usize = 64;

const COMPILED: &str = "bxc";
const SOURCES: [&str; 2] = ["bxl", "pl"];

/// Where an import is found.
enum Origin {
    Path(PathBuf),
    Standard(&'static str, &'static str),
    Bundled(Rc<Bundle>, usize),
}

/// Libraries of SWI-Prolog whose usual predicates are built in, so that importing one does nothing.
const BUILT_IN: [&str; 7] = [
    "lists",
    "apply",
    "yall",
    "error",
    "pairs",
    "aggregate",
    "apply_macros",
];

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata()
        .and_then(|metadata| metadata.modified())
        .ok()
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// The file that a path names, with or without its extension: a compiled library, unless a source
/// beside it is newer.
fn locate(path: &Path) -> Option<PathBuf> {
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

/// `:- module(Name, Exports)`.
pub fn module(machine: &mut Machine) -> Success {
    let name = machine.expect_atom(machine.argument(0))?;
    let Some(loading) = machine
        .loader
        .stack
        .last()
        .filter(|loading| !loading.has_clauses)
    else {
        return Err(machine.model_error(
            "a module is declared at the start of its file, before any clause".to_owned(),
        ));
    };
    let (file, id) = (
        loading.file,
        machine.program.module_named(name, &mut machine.atoms),
    );
    let files = &machine.program.files;
    let holder =
        (0..files.len()).find(|&other| Some(other) != file && files[other].module == Some(id));
    if matches!(name, Atom::SYSTEM | Atom::USER) || holder.is_some() {
        let holder = holder.map_or("Boxlog itself", |holder| &files[holder].name);
        return Err(machine.model_error(format!(
            "the module name `{}` is already taken by {holder}",
            machine.atoms.name(name)
        )));
    }
    let (mut exports, mut operators) = (Vec::new(), Vec::new());
    for export in machine.expect_list(machine.argument(1))? {
        match machine.parts(export) {
            Some(("op", &[priority, shape, names])) => {
                operators.extend(machine.declare_operators([priority, shape, names], id)?)
            }
            _ => exports.push(machine.expect_indicator(export)?),
        }
    }
    let module = machine.program.module_mut(id);
    (module.exports, module.exported_operators) = (exports, operators);
    let declaration = machine.loader.directive;
    let loading = machine.loader.current();
    (loading.module, loading.has_clauses, loading.declaration) = (id, true, Some(declaration));
    if let Some(file) = file {
        machine.program.files[file].module = Some(id);
    }
    Ok(true)
}

/// `use_module(Files)` and `use_module(File, Imports)`, or with `reexports`, `reexport`.
pub fn use_module(machine: &mut Machine, reexports: bool) -> Success {
    let (into, mut only) = (machine.control.link.module, None);
    if machine.arity() == 2 {
        let listed = machine.expect_list(machine.argument(1))?;
        let indicators: Vec<Cell> = listed
            .into_iter()
            .filter(|&item| !matches!(machine.parts(item), Some(("op", _))))
            .collect();
        only = Some(
            indicators
                .into_iter()
                .map(|item| machine.expect_indicator(item))
                .collect::<Result<Vec<_>, _>>()?,
        );
    }
    for term in machine.enumerated(machine.argument(0))? {
        let (key, origin) = machine.find_import(term)?;
        let Some(origin) = origin else { continue };
        let import = |machine: &mut Machine| match machine.require(origin, into) {
            Ok(file) => {
                machine.record_import(key, file);
                machine.program.files[file]
                    .module
                    .into_iter()
                    .for_each(|from| machine.import(from, into, only.as_deref(), reexports));
            }
            Err(error) => machine
                .loader
                .report(located(error, machine.loader.directive)),
        };
        if machine.loader.stack.is_empty() {
            machine.import_in_query(import)?;
        } else {
            import(machine);
        }
    }
    Ok(true)
}

impl Machine {
    fn import_in_query(&mut self, import: impl FnOnce(&mut Self)) -> Result<(), Signal> {
        let (errors, warnings): (Vec<_>, Vec<_>) = self
            .transaction(import)
            .diagnostics
            .into_iter()
            .partition(Diagnostic::is_error);
        self.record.warnings.extend(warnings);
        let messages: Vec<String> = errors
            .iter()
            .map(|error| error.describe(&self.sources))
            .collect();
        if errors.is_empty() {
            Ok(())
        } else {
            Err(self.model_error(messages.join("; ")))
        }
    }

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
    fn find_import(&mut self, term: Cell) -> Result<(String, Option<Origin>), Signal> {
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
                let help = suggest_import(&name, is_library, &folders);
                Err(self.error("existence_error", &["source_sink"], Some(term), Some(help)))
            }
            origin => Ok((key, origin)),
        }
    }

    /// Loads a file as the user asks for it: again if it was loaded, with any import that has changed.
    pub fn consult(&mut self, path: &Path) {
        let files = &mut self.program.files;
        let changed = files
            .iter()
            .any(|file| file.modified.is_some() && file.modified != modified(&file.path));
        let own = path.canonicalize().ok();
        for file in files.iter_mut() {
            file.stale |= changed && file.modified.is_some() || Some(&file.path) == own.as_ref();
        }
        self.loader.keeps_queries = true;
        match self.require(Origin::Path(path.to_owned()), ModuleId::USER) {
            Ok(file) => {
                self.loader.last_file = Some(file);
                self.publish(self.program.files[file].module.unwrap_or(ModuleId::USER));
            }
            Err(error) => self.loader.report(error),
        }
        self.loader.keeps_queries = false;
    }

    /// Lets later queries use what a module that the user has loaded exports.
    pub fn publish(&mut self, module: ModuleId) {
        if module != ModuleId::USER {
            self.import(module, ModuleId::USER, None, false);
        }
    }

    /// Loads an import, unless it is loaded.
    fn require(&mut self, origin: Origin, into: ModuleId) -> Result<FileId, Diagnostic> {
        let path = match &origin {
            Origin::Path(path) => path.canonicalize().unwrap_or_else(|_| path.clone()),
            Origin::Standard(name, _) => PathBuf::from(format!("library({name})")),
            Origin::Bundled(bundle, 0) => bundle.path.clone(),
            Origin::Bundled(bundle, unit) => bundle.path.join(unit.to_string()),
        };
        if let Some(file) = self.program.files.iter().position(|file| file.path == path) {
            self.check_cycle(file)?;
            if !self.program.files[file].stale {
                return Ok(file);
            }
        }
        if self.loader.stack.len() >= MAX_IMPORT_DEPTH {
            return Err(Diagnostic::error(format!(
                "imports are nested deeper than the limit of {MAX_IMPORT_DEPTH}"
            )));
        }
        let mut loading = Loading::new(into);
        let source = match origin {
            Origin::Bundled(bundle, unit) => return Ok(self.replay(bundle, unit, path, loading)),
            Origin::Path(given) if has_extension(&given, COMPILED) => {
                let units = self.decode(&given)?.into();
                return Ok(self.replay(
                    Rc::new(Bundle {
                        path: path.clone(),
                        units,
                    }),
                    0,
                    path,
                    loading,
                ));
            }
            Origin::Path(given) => {
                loading.folder = given.parent().map(Path::to_owned).unwrap_or_default();
                self.sources.read(&given)?
            }
            Origin::Standard(name, text) => {
                loading.embedded = true;
                self.sources.add(&format!("library({name})"), text)
            }
        };
        let text = self.sources.text(source);
        let (digest, docs) = (crc32fast::hash(text.as_bytes()), doc_comments(text).into());
        Ok(self
            .open(path, source, digest, docs, &mut loading)
            .unwrap_or_else(|file| {
                self.load_text(source, loading);
                file
            }))
    }

    fn check_cycle(&self, file: FileId) -> Result<(), Diagnostic> {
        let open = self
            .loader
            .stack
            .iter()
            .filter_map(|loading| loading.file)
            .skip_while(|&other| other != file);
        let cycle: Vec<&str> = open
            .chain([file])
            .map(|file| self.program.files[file].name.as_str())
            .collect();
        if cycle.len() == 1 {
            return Ok(());
        }
        Err(
            Diagnostic::error(format!("import cycle: {}", cycle.join(" imports ")))
                .with_help("move what they share into a module of its own"),
        )
    }

    fn decode(&mut self, path: &Path) -> Result<Vec<Unit>, Diagnostic> {
        let bytes = read_bytes(path)?;
        let decoded = self
            .loader
            .decoder
            .ok_or_else(|| "this session reads no compiled libraries".to_owned())
            .and_then(|decode| decode(bytes, &mut self.atoms, &mut self.sources));
        decoded
            .map_err(|cause| Diagnostic::error(format!("cannot load {}: {cause}", path.display())))
    }

    fn replay(
        &mut self,
        bundle: Rc<Bundle>,
        index: usize,
        path: PathBuf,
        mut loading: Loading,
    ) -> FileId {
        let (source, digest, docs, steps) = {
            let unit = &mut bundle.units.borrow_mut()[index];
            (
                unit.source,
                unit.digest,
                Rc::clone(&unit.docs),
                std::mem::take(&mut unit.steps),
            )
        };
        loading.bundle = Some((bundle, index));
        self.open(path, source, digest, docs, &mut loading)
            .unwrap_or_else(|file| {
                self.within(loading, |machine| {
                    steps.into_iter().for_each(|step| machine.take(step))
                });
                file
            })
    }

    /// Gives the file that already holds this very module, or as an error the one to load it into.
    fn open(
        &mut self,
        path: PathBuf,
        source: SourceId,
        digest: u32,
        docs: Rc<str>,
        loading: &mut Loading,
    ) -> Result<FileId, FileId> {
        let files = &self.program.files;
        let is_top = self.loader.stack.is_empty() && self.loader.keeps_queries;
        if let Some(same) = files.iter().position(|file| {
            file.digest == digest && file.module.is_some() && !file.stale && !is_top
        }) {
            return Ok(same);
        }
        let modified = if loading.embedded {
            None
        } else {
            modified(&path).or(path.parent().and_then(modified))
        };
        // A module's source and its compiled form take each other's place.
        let is_earlier = |file: &File| {
            file.path == path
                || file.module.is_some()
                    && (file.stale || is_top)
                    && (file.digest == digest
                        || file.path.with_extension("") == path.with_extension(""))
        };
        let id = files.iter().position(is_earlier).unwrap_or(files.len());
        let file = File {
            path,
            name: self.sources.name(source).to_owned(),
            module: None,
            modified,
            stale: false,
            digest,
            docs: Rc::clone(&docs),
        };
        if id == files.len() {
            self.program.files.push(file);
        } else {
            self.program.files[id] = file;
            for predicate in self.program.ids() {
                if self.program.predicate(predicate).file == Some(id) {
                    self.program.wipe(predicate);
                }
            }
        }
        loading.file = Some(id);
        if let Some(recorded) = self.loader.recorded.as_mut().filter(|_| !loading.embedded) {
            loading.unit = Some(recorded.len());
            recorded.push((
                id,
                Unit {
                    source,
                    digest,
                    docs,
                    imports: Vec::new(),
                    steps: Vec::new(),
                },
            ));
        }
        Err(id)
    }

    fn record_import(&mut self, key: String, file: FileId) {
        if let Some(unit) = self.loader.stack.last().and_then(|loading| loading.unit)
            && let Some(recorded) = &mut self.loader.recorded
            && let Some(imported) = recorded.iter().position(|(other, _)| *other == file)
        {
            recorded[unit].1.imports.push((key, imported));
        }
    }

    /// Makes a module's exports, or `only` some of them, visible in another.
    fn import(
        &mut self,
        from: ModuleId,
        into: ModuleId,
        only: Option<&[Functor]>,
        reexports: bool,
    ) {
        let module = self.program.module(from);
        let (name, operators) = (module.name, module.exported_operators.clone());
        let functors = only.map_or_else(|| module.exports.clone(), <[Functor]>::to_vec);
        for &functor in &functors {
            let (source, entry) = (
                self.program.entry(from, functor),
                self.program.entry(into, functor),
            );
            let (wanted, present) = (self.program.target(source), self.program.target(entry));
            let holder = self.program.predicate(present).module;
            let diagnostic = match self.program.predicate(entry).definition {
                _ if only.is_some() && !self.program.module(from).exports.contains(&functor) => {
                    Diagnostic::error(format!(
                        "{} does not export {}",
                        self.atoms.name(name),
                        self.functor_text(functor)
                    ))
                }
                Definition::Alias(_)
                    if present != wanted
                        && holder != ModuleId::SYSTEM
                        && self.program.is_defined(present) =>
                {
                    let earlier = self.atoms.name(self.program.module(holder).name);
                    let warning = Diagnostic::warning(format!(
                        "{} is already imported from {earlier}, and that one stays",
                        self.functor_text(functor)
                    ));
                    warning.with_help(format!(
                        "call this one as {}:{}(...)",
                        self.atoms.name(name),
                        self.atoms.name(functor.name)
                    ))
                }
                Definition::Undefined | Definition::Alias(_) if wanted != entry => {
                    self.program.predicate_mut(entry).definition = Definition::Alias(wanted);
                    continue;
                }
                _ => continue,
            };
            self.loader
                .report(located(diagnostic, self.loader.directive));
        }
        let module = self.program.module_mut(into);
        operators
            .iter()
            .for_each(|&(name, operator)| module.operators.declare(name, operator));
        if reexports {
            module.exports.extend(functors);
            module.exported_operators.extend(operators);
        }
    }

    /// Reports what the module just loaded exports and does not define.
    pub(super) fn check_exports(&mut self) {
        let Loading {
            module,
            declaration: Some(span),
            ..
        } = *self.loader.current()
        else {
            return;
        };
        if self.loader.errors > 0 || self.loader.has_ended() {
            return;
        }
        for functor in self.program.module(module).exports.clone() {
            let id = self.program.entry(module, functor);
            if !self.program.is_defined(id) {
                let error = Diagnostic::error(format!(
                    "{} is exported but not defined",
                    self.functor_text(functor)
                ));
                self.loader.report(Diagnostic {
                    span,
                    help: self.suggest_predicate(module, functor),
                    ..error
                });
            }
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
