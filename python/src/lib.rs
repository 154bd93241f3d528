//! `sensorpick._core`, the compiled part of the Python package. Settings and results cross as JSON,
//! and _core.pyi has the signatures.

#![cfg(feature = "extension")]

mod calls;
mod inputs;
mod job;
mod kernel;

#[pyo3::pymodule]
mod _core {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::calls::{Call, Outcome, Predictor, run_pipeline};
    #[pymodule_export]
    use crate::job::{Failure, Job};
    #[pymodule_export]
    use crate::kernel::with_defaults;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line, and gives its exit code.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| sensorpick::bindings::run_arguments(&arguments))
    }
}
