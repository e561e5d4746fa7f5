//! `hjso bsde`: the value at time 0 of a high-dimensional equation in a problem file.

mod page;
pub mod problem;

use std::path::PathBuf;

use hjso_problems::bsde::Solution;

use crate::report::{digits, number};
use crate::shell::{Outcome, Refusal, Session};
use hjso_input::{Document, MAX_TOML_BYTES, Source};
use problem::Problem;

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

/// The most components of z that the terminal lists.
const LISTED: usize = 6;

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

fn hedge(z0: &[f64]) -> String {
    let listed: Vec<String> = z0.iter().map(|&z| number(z)).collect();
    match listed.len() {
        count @ 2.. if listed.iter().all(|z| *z == listed[0]) => format!("{} in each of {count} components", listed[0]),
        count if count > LISTED => format!("{}, … (--json lists all {count})", listed[..LISTED].join(", ")),
        _ => listed.join(", "),
    }
}

fn loss(solution: &Solution) -> String {
    let (hedged, unhedged) = (number(solution.report.loss), digits(solution.unhedged_loss, 2));
    format!("The loss on fresh paths is {hedged}; with z = 0 it would be about {unhedged}.")
}

/// What the standard error is, and is not.
fn caveat(solution: &Solution, steps: usize) -> [String; 2] {
    let finer = format!("--steps {} would halve", 2 * steps);
    let time_step = match &solution.time_step_error {
        Some(error) => {
            let (value, spread) = (digits(error.value, 2), digits(error.std_error.unwrap_or(0.0), 2));
            format!("The time step adds about {value} ± {spread} to u0, which {finer}.")
        }
        None => format!("{finer} the time step's error."),
    };
    let paths = solution.paths;
    [format!("The standard error is that of {paths} paths. It leaves out the time step and the network."), time_step]
}
