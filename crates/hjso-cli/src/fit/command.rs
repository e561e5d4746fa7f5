//! The arguments of the two commands, and their way from files to a result.

use std::path::{Path, PathBuf};

use clap::ValueHint;
use hjso_fit::{MAX_STARTS, Model, ModelFile, Solution, Solver};
use hjso_input::Document;
use hjso_input::data::Origin;

use super::columns::Columns;
use super::result::result;
use super::{page, tables};
use crate::shell::{Outcome, Refusal, Session, assignment, holding};

/// The end of `hjso fit --help`.
pub const EXAMPLE: &str = r#"Examples:
  hjso fit model.toml
  hjso fit model.toml --data run2.csv --out results
  hjso fit model.toml --set N=800 --fix gamma=0.5 --at points.csv

A model file, for a decay.csv with the columns t and y:
  fields = ["y(t)"]
  equations = ["y_t = -k*y"]
  conditions = ["y(t=0) = 1"]
  parameters = { k = 1.0 }
  data = { file = "decay.csv" }"#;

/// The end of `hjso simulate --help`.
pub const SIMULATION_EXAMPLE: &str = "\
Examples:
  hjso simulate model.toml > fields.csv
  hjso simulate model.toml --set beta=0.5 --at points.csv

The model file is that of `hjso fit`. Without data, it gives the ends of each variable under [domain].";

const FIELDS: &str = "fields.csv";
const RESIDUALS: &str = "residuals.csv";
const FUNCTIONS: &str = "functions.csv";
/// The terminal shows this many rows of the fields at chosen points.
const SHOWN_ROWS: usize = 100;

/// The arguments of `hjso simulate`.
#[derive(Debug, clap::Args)]
pub struct SimulationArguments {
    /// The model file
    #[arg(value_name = "MODEL.toml", value_hint = ValueHint::FilePath)]
    model: PathBuf,
    /// Replace a constant, or a parameter's start
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, f64)>,
    /// Give the fields at the points in this file, in place of an even grid
    #[arg(long, value_name = "POINTS.csv", value_hint = ValueHint::FilePath)]
    at: Option<PathBuf>,
}

/// The arguments of `hjso fit`.
#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    shared: SimulationArguments,
    /// Read this data file in place of the model's; for a model with several, give one for each, in order
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    data: Vec<PathBuf>,
    /// Hold a parameter at its start, or at this value
    #[arg(long, value_name = "NAME[=VALUE]", value_parser = holding)]
    fix: Vec<(String, Option<f64>)>,
    /// Search from this many starts, spread over the bounds
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_STARTS as u64))]
    starts: Option<u64>,
}

impl SimulationArguments {
    fn file(&self, session: &mut Session) -> Result<ModelFile, Refusal> {
        let mut file = ModelFile::open(&self.model)?;
        for (name, value) in &self.set {
            file = file.set(name, *value);
        }
        // A checkpoint of the release has no such subjects, so each is there only with its option.
        if !self.set.is_empty() {
            session.subject("--set", format!("{:?}", self.set));
        }
        Ok(self.at.iter().fold(file, |file, path| file.at(Origin::file(path))))
    }
}

/// Runs `hjso fit`.
///
/// # Errors
/// If the model, its data, the folder or the checkpoint is refused.
pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Outcome, Refusal> {
    let file = arguments.data.iter().fold(arguments.shared.file(session)?, |file, path| file.data(Origin::file(path)));
    let model = arguments.fix.iter().fold(file, |file, (name, value)| file.fix(name, *value)).read()?;
    let mut solver = prepare(&model, session);
    if !arguments.fix.is_empty() {
        session.subject("--fix", format!("{:?}", arguments.fix));
    }
    if let Some(starts) = arguments.starts {
        session.subject("--starts", starts.to_string());
        solver = solver.starts(starts as usize);
    }
    if !model.sheets().is_empty() {
        session.will_write(RESIDUALS);
    }
    let solution = solver.solve(model.system(), session.begin()?).map_err(|error| model.locate(&error))?;

    let mut outcome = unused_columns(&model).into_iter().fold(result(&solution), Outcome::line);
    if session.writes_files() {
        session.hold(&outcome);
        let fields = tables::fields(&solution, model.points().map(Into::into));
        return Ok(with_files(outcome, "hjso fit", &model, &solution, fields.csv()));
    }
    if let Some(points) = model.points() {
        outcome = with_printed(outcome, &tables::fields(&solution, Some(points.into())));
    }
    Ok(outcome)
}

/// Runs `hjso simulate`.
///
/// # Errors
/// If the model, the folder or the checkpoint is refused.
pub fn simulate(arguments: &SimulationArguments, session: &mut Session) -> Result<Outcome, Refusal> {
    session.will_print_table();
    let model = arguments.file(session)?.read_to_simulate()?;
    let solver = prepare(&model, session);
    let solution = solver.simulate(model.system(), session.begin()?).map_err(|error| model.locate(&error))?;

    let mut outcome = result(&solution);
    let fields = tables::fields(&solution, model.points().map(Into::into));
    let csv = fields.csv();
    if session.writes_files() {
        outcome = with_files(outcome, "hjso simulate", &model, &solution, csv.clone());
    } else if session.prints_json() {
        outcome = outcome.field("fields", &fields);
    }
    Ok(outcome.printing(csv))
}

/// Tells the session of the inputs and the outputs, and returns the solver that the model file asks for.
fn prepare(model: &Model, session: &mut Session) -> Solver {
    session.protect(model.source().path());
    session.subject("model", model.source().text());
    for (index, sheet) in model.sheets().into_iter().enumerate() {
        sheet.path().into_iter().for_each(|path| session.protect(path));
        session
            .subject(if index == 0 { "data".to_owned() } else { format!("data file {}", index + 1) }, sheet.content());
    }
    if let Some((path, points)) = model.points_path().zip(model.points()) {
        session.protect(path);
        // Points beyond the data widen the domain.
        session.subject("--at", format!("{:?}", points.columns));
    }
    session.will_write(FIELDS);
    if session.writes_files()
        && Document::parse(model.source()).is_ok_and(|file| file.root().get("functions").is_some())
    {
        session.will_write(FUNCTIONS);
    }
    Solver::of(model).seed(session.seed())
}

fn file_name(path: impl AsRef<Path>) -> String {
    path.as_ref().file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The names of a model's tables, for its page.
pub fn file_names(model: &Model) -> Vec<String> {
    model.sheets().into_iter().map(|sheet| file_name(sheet.name())).collect()
}

/// A line for each table with columns that nothing reads.
fn unused_columns(model: &Model) -> Vec<String> {
    const MOST_NAMED: usize = 12;
    let lines = model.sheets().into_iter().filter_map(|sheet| {
        let spare: Vec<&str> = sheet.spare_names().filter(|name| !name.is_empty()).collect();
        let named: Vec<String> = spare
            .iter()
            .take(MOST_NAMED)
            .map(|name| format!("`{}`", name.chars().take(40).collect::<String>()))
            .collect();
        let more =
            if spare.len() > MOST_NAMED { format!(" and {} more", spare.len() - MOST_NAMED) } else { String::new() };
        (!spare.is_empty()).then(|| format!("not used in {}: {}{more}", sheet.name(), named.join(", ")))
    });
    lines.collect()
}

fn with_files(outcome: Outcome, title: &str, model: &Model, solution: &Solution, fields: String) -> Outcome {
    let files = file_names(model);
    let page = page::html(title, solution, Some((&file_name(model.source().path()), model.source().text())), &files);
    let tables = [(RESIDUALS, tables::residuals(solution)), (FUNCTIONS, tables::functions(solution))];
    let outcome = outcome.file("report.html", page).file(FIELDS, fields);
    tables
        .into_iter()
        .filter_map(|(name, table)| Some((name, table?)))
        .fold(outcome, |outcome, (name, table)| outcome.file(name, table.csv()))
}

/// Points that were asked for are not dropped for want of a folder.
fn with_printed(outcome: Outcome, fields: &Columns) -> Outcome {
    let outcome = outcome.field("fields", fields).line(format!("\n{}", fields.head(SHOWN_ROWS).to_string().trim_end()));
    match fields.rows() {
        ..=SHOWN_ROWS => outcome,
        rows => outcome.line(format!("These are {SHOWN_ROWS} of {rows} rows; --json or --out gives all.")),
    }
}
