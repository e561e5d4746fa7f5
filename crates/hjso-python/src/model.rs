//! What Python needs to know of a model file before it is fitted.

use std::path::PathBuf;

use hjso_input::{Document, MAX_TOML_BYTES, Source, Table, Value};
use pyo3::prelude::*;

use crate::work::{detached, refused};

/// The decoded text of a model or a problem file.
#[pyfunction]
pub fn read_text(py: Python<'_>, path: PathBuf) -> PyResult<String> {
    detached(py, || Source::read(&path, MAX_TOML_BYTES))?.map(|source| source.text().to_owned()).map_err(refused)
}

/// The files of the data; those of the events; each name with a header that `columns` gives it; and the headers of `by`.
type Outline = (Vec<String>, Vec<String>, Vec<(String, String)>, Vec<String>);

/// Python's own reader takes less of TOML than the command's. Mistakes are passed over, since the fit will place them.
#[pyfunction]
pub fn outline(py: Python<'_>, text: String) -> PyResult<Outline> {
    detached(py, || {
        let source = Source::new("model", text);
        let Ok(document) = Document::parse(&source) else { return Outline::default() };
        let (data, events) = (entries(document.root(), "data"), entries(document.root(), "events"));
        let columns = data.iter().filter_map(|entry| entry.get("columns")?.table().ok()).flat_map(|all| all.entries());
        let headers = columns.filter_map(|column| Some((column.key().to_owned(), text_of(column)?))).collect();
        (texts(&data, "file"), texts(&events, "file"), headers, texts(&data, "by"))
    })
}

fn entries<'a>(root: Table<'a>, key: &str) -> Vec<Table<'a>> {
    root.get(key).iter().flat_map(Value::one_or_more).filter_map(|entry| entry.table().ok()).collect()
}

fn texts(entries: &[Table<'_>], key: &str) -> Vec<String> {
    entries.iter().filter_map(|entry| text_of(entry.get(key)?)).collect()
}

fn text_of(value: Value<'_>) -> Option<String> {
    value.string().ok().map(str::to_owned)
}
