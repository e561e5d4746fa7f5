//! `hjso bsde`: the value at time 0 of a high-dimensional equation in a problem file.

mod page;
mod text;

use std::path::PathBuf;

use hjso_bsde::file::Problem;
use hjso_bsde::{Equation, Solution};
use hjso_engine::Control;
use hjso_input::{Document, MAX_TOML_BYTES, Source};

use crate::shell::{Outcome, Refusal, Session, assignment};

/// The end of `--help`.
pub const EXAMPLE: &str = r#"Examples:
  hjso bsde call.toml
  hjso bsde call.toml --tolerance 1e-4 --json
  hjso bsde call.toml --set strike=110
  hjso bsde call.toml --out results

where call.toml states dX = drift dt + diffusion dW, du = -driver dt + z dW and u(horizon) = terminal(X):
  dimension = 10
  horizon = 1.0
  start = 100.0
  drift = "0.05*x"
  diffusion = "0.2*x"
  driver = "-0.05*u"
  terminal = "max(mean(x) - strike, 0)"
  constants = { strike = 100 }"#;

/// The command's own arguments.
#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The equation, in TOML
    #[arg(value_name = "PROBLEM.toml", value_hint = clap::ValueHint::FilePath)]
    problem: PathBuf,
    /// Give the value on this many time steps, in place of the file's or of continuous time
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    steps: Option<usize>,
    /// The standard error to reach, relative to u0. The work follows it
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// Replace a constant
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, f64)>,
}

/// Reads the problem and solves.
pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Outcome, Refusal> {
    let source = Source::read(&arguments.problem, MAX_TOML_BYTES)?;
    let document = Document::parse(&source)?;
    let problem = read(&document, arguments.steps, arguments.tolerance, &arguments.set, session.seed())?;
    let equation = &problem.equation;
    session.protect(&arguments.problem);
    session.subject("problem", source.text());
    session.subject("steps", steps(equation).map_or(String::new(), |steps| steps.to_string()));
    if !arguments.set.is_empty() {
        let mut set = arguments.set.clone();
        set.sort_by(|a, b| a.0.cmp(&b.0));
        session.subject("--set", format!("{set:?}"));
    }
    let solution = problem.solver.solve(equation, session.begin()?).map_err(|error| problem.locate(&error))?;
    let mut outcome = outcome(equation, &solution);
    if session.writes_files() {
        outcome = outcome.file("report.html", page::html(&source, &arguments.set, equation, &solution));
    }
    Ok(outcome)
}

/// The same for a caller that has no session, and wants no page.
pub fn solve(
    source: &Source,
    steps: Option<usize>,
    tolerance: Option<f64>,
    set: &[(String, f64)],
    seed: u64,
    control: &mut Control<'_>,
) -> Result<Outcome, Refusal> {
    let document = Document::parse(source)?;
    let problem = read(&document, steps, tolerance, set, seed)?;
    let solution = problem.solver.solve(&problem.equation, control).map_err(|error| problem.locate(&error))?;
    Ok(outcome(&problem.equation, &solution))
}

fn read<'a>(
    document: &'a Document<'_>,
    steps: Option<usize>,
    tolerance: Option<f64>,
    set: &[(String, f64)],
    seed: u64,
) -> Result<Problem<'a>, Refusal> {
    let mut problem = Problem::read_with(document, set)?;
    problem.solver = problem.solver.seed(seed);
    if let Some(steps) = steps {
        let equation = problem.equation.with_steps(steps);
        problem.equation = equation.map_err(|error| Refusal::new(format!("--steps {steps}: {error}")))?;
    }
    if let Some(tolerance) = tolerance {
        problem.solver = problem.solver.tolerance(tolerance);
        problem.solver.check().map_err(|error| Refusal::new(format!("--tolerance {tolerance}: {error}")))?;
    }
    Ok(problem)
}

fn steps(equation: &Equation) -> Option<usize> {
    (!equation.is_continuous()).then(|| equation.steps())
}

fn outcome(equation: &Equation, solution: &Solution) -> Outcome {
    let sources = [("time_step", solution.errors.time_step), ("network", solution.errors.network)];
    let excluded: Vec<&str> = sources.iter().filter(|(_, error)| error.is_none()).map(|(name, _)| *name).collect();
    let bound = |side: usize| solution.bounds.as_ref().map(|bounds| &bounds[side]);
    Outcome::new(solution.report.clone())
        .field("z0", &solution.z0)
        .field("z0_std_error", &solution.z0_std_error)
        .field("delta", &solution.delta)
        .field("lower_bound", bound(0))
        .field("upper_bound", bound(1))
        .field("steps", steps(equation))
        .field("time_step_error", &solution.time_step_error)
        .field("levels", &solution.levels)
        .field("order", solution.order)
        .field("paths", solution.paths)
        .field("weighted", solution.is_weighted)
        .field("unhedged_loss", solution.unhedged_loss)
        .field("std_error_parts", solution.errors)
        .field("std_error_excludes", excluded)
        .line(text::hedge(solution))
        .line(text::loss(solution))
        .line(text::accuracy(equation, solution).join("\n"))
}
