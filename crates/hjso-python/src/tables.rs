//! Tables on their way in and out.

use std::path::PathBuf;

use hjso_cli::fit::{Cells, Columns};
use hjso_input::data::{Frame, Origin};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

/// What `hjso._tables.wire` makes.
#[derive(FromPyObject)]
pub enum Table {
    Path(PathBuf),
    /// A name, the contents of a file, and a sheet.
    File(String, PyBackedBytes, Option<String>),
    /// A name, and each column with its name and its kind.
    Frame(String, Vec<(String, String, Column)>),
}

#[derive(FromPyObject)]
pub enum Column {
    Packed(PyBackedBytes),
    Texts(Vec<String>),
}

pub fn floats(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
}

pub fn integers(bytes: &[u8]) -> impl Iterator<Item = i64> {
    bytes.as_chunks().0.iter().copied().map(i64::from_ne_bytes)
}

pub fn packed<'py>(py: Python<'py>, values: &[f64]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, &values.iter().flat_map(|value| value.to_ne_bytes()).collect::<Vec<u8>>())
}

impl From<Table> for Origin {
    fn from(table: Table) -> Self {
        // NumPy's missing date is the least integer.
        let dates = |bytes: &[u8]| integers(bytes).map(|date| (date != i64::MIN).then_some(date)).collect();
        let add = |frame: Frame, (name, kind, column): (String, String, Column)| match (kind.as_str(), column) {
            (_, Column::Texts(texts)) => frame.texts(name, texts),
            ("dates" | "utc", Column::Packed(bytes)) => frame.dates(name, dates(&bytes), kind == "utc"),
            ("elapsed", Column::Packed(bytes)) => frame.elapsed(name, floats(&bytes)),
            (_, Column::Packed(bytes)) => frame.numbers(name, floats(&bytes)),
        };
        match table {
            Table::Path(path) => Self::file(path),
            Table::File(name, bytes, sheet) => Self::Bytes { name: name.into(), bytes: bytes[..].into(), sheet },
            Table::Frame(name, columns) => columns.into_iter().fold(Frame::new(name), add).into(),
        }
    }
}

/// Each column with its name: numbers as bytes, and texts as a list with each row's place in it.
pub fn export(py: Python<'_>, columns: &Columns) -> PyResult<Vec<(String, Py<PyAny>)>> {
    let column = |cells: &Cells| match cells {
        Cells::Numbers(values) => packed(py, values).into_py_any(py),
        Cells::Texts(texts, rows) => {
            (texts, packed(py, &rows.iter().map(|&row| row as f64).collect::<Vec<_>>())).into_py_any(py)
        }
    };
    columns.iter().map(|(name, cells)| Ok((name.to_owned(), column(cells)?))).collect()
}
