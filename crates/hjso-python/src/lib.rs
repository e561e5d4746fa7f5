//! `hjso._native`: the solvers behind the Python package. python/hjso/_native.pyi gives its types.
//!
//! Results cross as the command's JSON, and arrays as bytes, so that neither side needs the other's headers.

mod bsde;
mod eigen;
mod fit;
mod model;
mod tables;
mod work;

use pyo3::pymodule;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::bsde::bsde;
    #[pymodule_export]
    use crate::eigen::eigen;
    #[pymodule_export]
    use crate::fit::{Fitted, fit};
    #[pymodule_export]
    use crate::model::{outline, read_text};

    /// Runs the `hjso` command, and returns its exit status.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| hjso_cli::commands::main(arguments))
    }
}
