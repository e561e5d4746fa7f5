//! Eigenvalues.

use std::path::PathBuf;

use hjso_cli::eigen::{market, result};
use hjso_cli::shell::Refusal;
use hjso_eigen::{Matrix, Pencil, Solver, Wanted};
use hjso_input::Diagnostic;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

use crate::tables::{floats, integers, packed};
use crate::work::{Printed, Watch, solve};

/// What `hjso._eigen.wire` makes.
#[derive(FromPyObject)]
pub enum Entries {
    Path(PathBuf),
    /// The size, and the rows.
    Dense(usize, PyBackedBytes),
    /// The size, and each entry's row, column and value.
    Sparse(usize, PyBackedBytes, PyBackedBytes, PyBackedBytes),
}

impl Entries {
    fn matrix(self, warnings: &mut Vec<String>) -> Result<Matrix, Refusal> {
        Ok(match self {
            Self::Path(path) => {
                let market = market::parse(&market::load(&path)?)?;
                warnings.extend(market.warnings);
                market.matrix
            }
            Self::Dense(size, entries) => Matrix::dense(size, floats(&entries))?,
            // A shape costs SciPy nothing, and a failed allocation would end the interpreter.
            Self::Sparse(size, ..) if size > market::MAX_SIZE => {
                let message = format!("the matrix has {size} rows, and the limit is {}", market::MAX_SIZE);
                return Err(Diagnostic::new(message).into());
            }
            Self::Sparse(size, rows, columns, values) => {
                let places = integers(&rows).zip(integers(&columns));
                Matrix::sparse(
                    size,
                    places.zip(floats(&values)).map(|((row, column), value)| (row as usize, column as usize, value)),
                )?
            }
        })
    }
}

/// What is wanted: the smallest, or else the one near a number, or else the largest; how many; and the seed.
type Wish = (bool, Option<f64>, Option<usize>, u64);

/// The result, its real eigenvectors, and the exception that stopped it.
type Found<'py> = (Printed, Vec<Bound<'py, PyByteArray>>, Option<Py<PyAny>>);

#[pyfunction]
pub fn eigen(py: Python<'_>, matrix: Entries, mass: Option<Entries>, wish: Wish, watch: Watch) -> PyResult<Found<'_>> {
    let (is_smallest, near, count, seed) = wish;
    let wanted = near.map_or(if is_smallest { Wanted::Smallest } else { Wanted::Largest }, Wanted::Near);
    let ended = solve(py, &watch, move |control| {
        let (mut warnings, has_mass) = (Vec::new(), mass.is_some());
        let matrix = matrix.matrix(&mut warnings)?;
        let pencil = match mass {
            Some(mass) => Pencil::new(matrix, mass.matrix(&mut warnings)?)?,
            None => matrix.into(),
        };
        let mut solution = Solver::new(wanted).seed(seed).count(count.unwrap_or(1)).solve_pencil(&pencil, control)?;
        solution.report.warnings.extend(warnings);
        let outcome = result(&solution, wanted, count, has_mass);
        let real = solution.modes.into_iter().take_while(|mode| mode.imaginary.is_none());
        Ok((outcome, real.map(|mode| mode.vector).collect::<Vec<_>>()))
    })?;
    let (printed, vectors, exception) = ended.into_tuple(py);
    Ok((printed, vectors.iter().flatten().map(|vector| packed(py, vector)).collect(), exception))
}
