//! `hjso fit`: from a model file and its data to parameters with error bars.

mod figures;
mod locate;
mod measurements;
mod model;
mod page;
mod settings;
mod tables;

use std::path::PathBuf;

use clap::ValueHint;
pub use measurements::MAX_DATA_FILES;
pub use model::{MAX_MODEL_BYTES, Model};

use crate::shell::{Outcome, Refusal, Session};
use hjso_input::data::{Origin, Sheet};
use hjso_input::{Document, Source};

/// The end of `hjso fit --help`.
pub const EXAMPLE: &str = r#"Examples:
  hjso fit model.toml
  hjso fit model.toml --data run2.csv --out results

A model file, for a decay.csv with the columns t and y:
  fields = ["y(t)"]
  equations = ["y_t = -k*y"]
  conditions = ["y(t=0) = 1"]
  parameters = { k = 1.0 }
  data = { file = "decay.csv" }"#;

/// The arguments of `hjso fit`.
#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The model file
    #[arg(value_name = "MODEL.toml", value_hint = ValueHint::FilePath)]
    model: PathBuf,
    /// Read this data file in place of the model's; for a model with several, give one for each, in order
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    data: Vec<PathBuf>,
}

/// Runs the command.
///
/// # Errors
/// If the model, its data or the checkpoint is refused.
pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Outcome, Refusal> {
    let source = Source::read(&arguments.model, MAX_MODEL_BYTES)?;
    let document = Document::parse(&source)?;
    let mut model = Model::read(&document)?;
    model.load(&arguments.data, |path, wanted| Sheet::open(&Origin::file(path), wanted))?;

    session.protect(source.path());
    session.subject("model", source.text());
    for (index, data) in model.data_sources().enumerate() {
        data.path().into_iter().for_each(|path| session.protect(path));
        session
            .subject(if index == 0 { "data".to_owned() } else { format!("data file {}", index + 1) }, data.content());
    }
    ["fields.csv", "residuals.csv"].into_iter().for_each(|name| session.will_write(name));
    let solver = model.solver.clone().seed(session.seed());
    let mut solution = solver.solve(&model.system, session.begin()?).map_err(|error| model.locate(&error))?;
    solution.report.warnings.append(&mut model.warnings);

    let mut outcome = Outcome::new(solution.report.clone()).field("method", solution.method());
    if session.writes_files() {
        outcome = outcome
            .file("report.html", page::html(&model, &source, &solution))
            .file("fields.csv", tables::fields(&solution));
        if !solution.observations().is_empty() {
            outcome = outcome.file("residuals.csv", tables::residuals(&solution));
        }
    }
    Ok(outcome)
}
