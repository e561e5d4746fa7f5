//! Fits and simulations.

use std::path::PathBuf;
use std::sync::Arc;

use hjso_cli::fit::tables::{self, Points};
use hjso_cli::fit::{Columns, file_names, html, result};
use hjso_fit::{ModelFile, Solution, Solver, WantedPoints};
use hjso_input::Source;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

use crate::tables::{Table, export, floats, packed};
use crate::work::{Printed, Watch, detached, solve};

/// What `hjso._model.Request.wire` makes.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    text: String,
    /// That of the model's file. Without one, paths start from `folder`.
    path: Option<PathBuf>,
    folder: PathBuf,
    tables: Vec<(String, Table)>,
    data: Vec<Table>,
    set: Vec<(String, f64)>,
    fix: Vec<(String, Option<f64>)>,
    at: Option<Table>,
    seed: u64,
    starts: Option<usize>,
    /// One start alone, by its number.
    start: Option<u64>,
    simulates: bool,
}

/// A solution, which can be evaluated.
#[pyclass(frozen, module = "hjso._native")]
pub struct Fitted {
    solver: Solver,
    solution: Arc<Solution>,
    points: Option<WantedPoints>,
    source: Source,
    files: Vec<String>,
}

#[pyfunction]
pub fn fit(py: Python<'_>, request: Request, watch: Watch) -> PyResult<(Printed, Option<Fitted>, Option<Py<PyAny>>)> {
    let Request { text, path, folder, tables, data, set, fix, at, seed, starts, start, simulates } = request;
    let file = match path {
        Some(path) => ModelFile::from_source(Source::new(path, text)),
        None => ModelFile::parse(text, folder),
    };
    let file = tables.into_iter().fold(file, |file, (name, table)| file.table(name, table));
    let file = at.into_iter().fold(data.into_iter().fold(file, ModelFile::data), ModelFile::at);
    let file = set.into_iter().fold(file, |file, (name, value)| file.set(name, value));
    let file = fix.into_iter().fold(file, |file, (name, value)| file.fix(name, value));
    let ended = solve(py, &watch, move |control| {
        let model = if simulates { file.read_to_simulate() } else { file.read() }?;
        let solver = starts.into_iter().fold(Solver::of(&model).seed(seed), Solver::starts);
        let solution = match start {
            _ if simulates => solver.simulate(model.system(), control),
            Some(start) => solver.solve_from(model.system(), start, control),
            None => solver.solve(model.system(), control),
        };
        let solution = solution.map_err(|error| model.locate(&error))?;
        let (points, source, files) = (model.points().cloned(), model.source().clone(), file_names(&model));
        Ok((result(&solution), Fitted { solver, solution: Arc::new(solution), points, source, files }))
    })?;
    Ok(ended.into_tuple(py))
}

type Exported = Vec<(String, Py<PyAny>)>;

impl Fitted {
    fn table(&self, py: Python<'_>, make: impl FnOnce(&Solution) -> Option<Columns> + Send) -> PyResult<Exported> {
        export(py, &detached(py, || make(&self.solution))?.unwrap_or_default())
    }
}

#[pymethods]
impl Fitted {
    /// Twice the negative log-likelihood with the priors, by which starts are ranked.
    fn objective(&self) -> Option<f64> {
        self.solution.objective()
    }

    /// Fits measurements that this solution could have given. Returns the result, and the exception that stopped it.
    fn redraw(&self, py: Python<'_>, seed: u64, draw: u64, watch: Watch) -> PyResult<(Printed, Option<Py<PyAny>>)> {
        let (solver, solution) = (self.solver.clone().seed(seed), self.solution.clone());
        let ended = solve(py, &watch, move |control| Ok((result(&solver.redraw(&solution, draw, control)?), ())))?;
        let (printed, _, exception) = ended.into_tuple(py);
        Ok((printed, exception))
    }

    fn fields(&self, py: Python<'_>) -> PyResult<Exported> {
        self.table(py, |solution| Some(tables::fields(solution, self.points.as_ref().map(Points::from))))
    }

    fn predict(
        &self,
        py: Python<'_>,
        columns: Vec<(String, PyBackedBytes)>,
        labels: Option<Vec<String>>,
    ) -> PyResult<Exported> {
        let columns: Vec<_> = columns.into_iter().map(|(name, bytes)| (name, floats(&bytes))).collect();
        self.table(py, |solution| {
            Some(tables::fields(solution, Some(Points { columns: &columns, labels: labels.as_deref() })))
        })
    }

    fn residuals(&self, py: Python<'_>) -> PyResult<Exported> {
        self.table(py, tables::residuals)
    }

    /// For each row of the residuals, its row in its data set and the noise level of its series.
    fn sources<'py>(&self, py: Python<'py>) -> (Bound<'py, PyByteArray>, Bound<'py, PyByteArray>) {
        let all = self.solution.observations().iter();
        let rows = all.flat_map(|series| series.rows.iter().map(|&row| (row as f64, series.sigma.unwrap_or(f64::NAN))));
        let (rows, sigmas): (Vec<f64>, Vec<f64>) = rows.unzip();
        (packed(py, &rows), packed(py, &sigmas))
    }

    fn functions(&self, py: Python<'_>) -> PyResult<Exported> {
        self.table(py, tables::functions)
    }

    fn page(&self, py: Python<'_>) -> PyResult<String> {
        let name = self.source.path().file_name().unwrap_or_default().to_string_lossy();
        detached(py, || html("hjso", &self.solution, Some((&name, self.source.text())), &self.files))
    }

    /// The variables with their ranges; the fields with their variables; which variable is time; and whether all fields
    /// are given outright, so that they hold beyond those ranges.
    fn layout(&self) -> Layout {
        let (variables, statement) = (self.solution.variables(), self.solution.statement());
        let names = |own: &[usize]| own.iter().map(|&variable| variables[variable].name.clone()).collect();
        (
            variables.iter().map(|variable| (variable.name.clone(), variable.low, variable.high)).collect(),
            self.solution.fields().iter().map(|field| (field.name.clone(), names(&field.variables))).collect(),
            variables[statement.time].name.clone(),
            statement.unknown.is_empty() && statement.signals.is_empty(),
        )
    }
}

type Layout = (Vec<(String, f64, f64)>, Vec<(String, Vec<String>)>, String, bool);
