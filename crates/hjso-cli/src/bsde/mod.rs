//! `hjso bsde`: the value at time 0 of a high-dimensional equation in a problem file.

mod page;
mod text;

use std::path::PathBuf;

use hjso_bsde::file::Problem;
use hjso_input::{Document, MAX_TOML_BYTES, Source};

use crate::shell::{Outcome, Refusal, Session};
use text::{caveat, hedge, loss};

/// The end of `--help`.
pub const EXAMPLE: &str = r#"Examples:
  hjso bsde call.toml
  hjso bsde call.toml --steps 200 --json
  hjso bsde call.toml --out results

where call.toml states dX = drift dt + diffusion dW, du = -driver dt + z dW and u(horizon) = terminal(X):
  dimension = 10
  horizon = 1.0
  steps = 50
  start = 100.0
  drift = "0.05*x"
  diffusion = "0.2*x"
  driver = "-0.05*u"
  terminal = "max(mean(x) - 100, 0)""#;

/// The command's own arguments.
#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The equation, in TOML
    #[arg(value_name = "PROBLEM.toml", value_hint = clap::ValueHint::FilePath)]
    problem: PathBuf,
    /// The number of time steps, in place of the file's. Double it to see the error of the time step
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    steps: Option<usize>,
}

/// Reads the problem and solves.
pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Outcome, Refusal> {
    let source = Source::read(&arguments.problem, MAX_TOML_BYTES)?;
    let document = Document::parse(&source)?;
    let problem = Problem::read(&document)?;
    let steps = arguments.steps.unwrap_or(problem.equation.steps());
    let equation =
        problem.equation.with_steps(steps).map_err(|error| Refusal::new(format!("--steps {steps}: {error}")))?;
    session.protect(&arguments.problem);
    session.subject("problem", source.text());
    session.subject("steps", steps.to_string());

    let solver = problem.solver.clone().seed(session.seed());
    let solution = solver.solve(&equation, session.begin()?).map_err(|error| problem.locate(&error))?;

    let mut outcome = Outcome::new(solution.report.clone())
        .field("z0", &solution.z0)
        .field("delta", &solution.delta)
        .field("steps", steps)
        .field("time_step_error", &solution.time_step_error)
        .field("paths", solution.paths)
        .field("unhedged_loss", solution.unhedged_loss)
        .field("std_error_excludes", ["time_step", "network"])
        .line(format!("z at time 0: {}", hedge(&solution.z0)))
        .line(loss(&solution))
        .line(caveat(&solution, steps).join("\n"));
    if session.writes_files() {
        outcome = outcome.file("report.html", page::html(&source, &equation, &solution));
    }
    Ok(outcome)
}
