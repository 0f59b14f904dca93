//! The native half of the Python package. The modules in `boxlog/` give it its manners.

mod answer;
mod job;
mod model;
mod node;

use std::ffi::OsString;

use pyo3::exceptions::PyImportError;
use pyo3::prelude::*;

/// Runs the `boxlog` command, and gives its exit status.
#[pyfunction]
fn command_line(python: Python<'_>, arguments: Vec<OsString>) -> u8 {
    python.detach(|| boxlog::command_line_with(arguments))
}

/// Whether this processor runs what `.cargo/config.toml` asks of the C compiler.
fn is_supported() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("sse4.2") && is_x86_feature_detected!("popcnt");
    #[cfg(not(target_arch = "x86_64"))]
    true
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    if !is_supported() {
        return Err(PyImportError::new_err(
            "boxlog needs a processor with SSE4.2 and POPCNT, which this one lacks",
        ));
    }
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    let palette = boxlog::Status::palette().map(|(status, colour)| (status.name(), colour));
    module.add("PALETTE", palette.collect::<Vec<_>>())?;
    module.add_class::<job::Job>()?;
    module.add_class::<model::Engine>()?;
    module.add_class::<node::Node>()?;
    module.add_function(wrap_pyfunction!(node::start, module)?)?;
    module.add_function(wrap_pyfunction!(command_line, module)?)
}
