//! High-dimensional equations.

use std::path::PathBuf;

use hjso_input::Source;
use pyo3::prelude::*;

use crate::work::{self, Printed, Watch};

/// The steps, the tolerance, the constants to replace, and the seed.
type Choices = (Option<usize>, Option<f64>, Vec<(String, f64)>, u64);

/// Returns the result, and the exception that stopped it.
#[pyfunction]
pub fn bsde(
    py: Python<'_>,
    name: PathBuf,
    text: String,
    choices: Choices,
    watch: Watch,
) -> PyResult<(Printed, Option<Py<PyAny>>)> {
    let (steps, tolerance, set, seed) = choices;
    let ended = work::solve(py, &watch, move |control| {
        Ok((hjso_cli::bsde::solve(&Source::new(name, text), steps, tolerance, &set, seed, control)?, ()))
    })?;
    let (printed, _, exception) = ended.into_tuple(py);
    Ok((printed, exception))
}
