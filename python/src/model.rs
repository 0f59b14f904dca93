//! A loaded model, which the threads of its jobs take in turn.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use boxlog::{Answers, Capture, Error, Format, Loader, Model, Term};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use crate::job::{Job, Settings};

#[pyclass(frozen, module = "boxlog._native")]
#[derive(Default)]
pub struct Engine {
    model: Arc<Mutex<Option<Model>>>,
    output: Capture,
}

/// A float, a list, or a pair of a kind and its text, or of a name and its arguments.
fn term(data: &Bound<'_, PyAny>) -> PyResult<Term> {
    let all = |items: Vec<Bound<'_, PyAny>>| items.iter().map(term).collect::<PyResult<Vec<_>>>();
    if data.is_instance_of::<PyFloat>() {
        return Ok(Term::Float(data.extract()?));
    }
    let Ok((name, rest)) = data.extract::<(String, Bound<'_, PyAny>)>() else {
        return Ok(Term::List(all(data.extract()?)?));
    };
    Ok(match rest.extract::<String>() {
        Ok(text) if name == "number" => Term::Number(text),
        Ok(text) => Term::Text(text),
        Err(_) => Term::Compound(name, all(rest.extract()?)?),
    })
}

impl Engine {
    fn ask(
        &self,
        settings: Settings,
        ask: impl FnOnce(&mut Model) -> Result<Answers<'_>, Error> + Send + 'static,
    ) -> PyResult<Job> {
        let model = Arc::clone(&self.model);
        Job::start(settings, move |options, reporter| {
            let mut model = model
                .lock()
                .expect("an earlier fault has spoilt this model");
            let model = model.as_mut().expect("the model has been loaded");
            model.set_options(options)?;
            reporter.answers(ask(model)?)
        })
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new() -> Engine {
        Engine::default()
    }

    /// Loads the text if there is one, and else the file. The job's names are the model's queries.
    fn load(
        &self,
        path: PathBuf,
        text: Option<String>,
        format: Option<&str>,
        library_path: Vec<PathBuf>,
        settings: Settings,
    ) -> PyResult<Job> {
        let format = format.map(|name| {
            let named = Format::ALL.iter().find(|format| format.name() == name);
            let names: Vec<&str> = Format::ALL.iter().map(|format| format.name()).collect();
            named.copied().ok_or_else(|| {
                PyValueError::new_err(format!(
                    "there is no format {name:?}; there are {}",
                    names.join(", ")
                ))
            })
        });
        let (format, slot, output) = (
            format.transpose()?,
            Arc::clone(&self.model),
            self.output.clone(),
        );
        Job::start(settings, move |options, reporter| {
            let loader = Loader::default()
                .options(options)
                .format(format)
                .library_path(library_path)
                .output(output);
            let model = match text {
                Some(text) => loader.source(&path.to_string_lossy(), &text),
                None => loader.file(path),
            }?;
            reporter.warnings(model.warnings());
            reporter.names(model.queries());
            *slot.lock().expect("no job has had the model yet") = Some(model);
            Ok(())
        })
    }

    fn query(
        &self,
        goal: String,
        arguments: Vec<(String, Bound<'_, PyAny>)>,
        settings: Settings,
    ) -> PyResult<Job> {
        let terms = arguments
            .iter()
            .map(|(_, data)| term(data))
            .collect::<PyResult<Vec<_>>>()?;
        let names: Vec<String> = arguments.into_iter().map(|(name, _)| name).collect();
        self.ask(settings, move |model| {
            model.query_with(
                &goal,
                &names
                    .iter()
                    .map(String::as_str)
                    .zip(terms)
                    .collect::<Vec<_>>(),
            )
        })
    }

    fn run(&self, place: usize, settings: Settings) -> PyResult<Job> {
        self.ask(settings, move |model| model.run(place))
    }

    /// What the model has printed since the last call.
    fn printed(&self) -> String {
        self.output.take()
    }
}
