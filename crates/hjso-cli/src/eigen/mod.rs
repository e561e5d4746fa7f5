//! `hjso eigen`: one certified eigenpair of a Matrix Market file.

pub mod market;
mod page;

use std::path::PathBuf;

use hjso_eigen::{Solver, Wanted};

use crate::report::digits;
use crate::shell::{Outcome, Refusal, Session};

/// The end of `--help`.
pub const EXAMPLE: &str = "\
Examples:
  hjso eigen graph.mtx
  hjso eigen stiffness.mtx --smallest --json
  hjso eigen hamiltonian.mtx --near -0.5 --out results

Eigenvalues are ordered by real part. With --out, the eigenvector is written to eigenvector.mtx.";

/// The command's own arguments.
#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// A real square matrix in Matrix Market format
    #[arg(value_name = "MATRIX.mtx", value_hint = clap::ValueHint::FilePath)]
    matrix: PathBuf,
    /// Find the largest eigenvalue (the default)
    #[arg(long, group = "wanted")]
    largest: bool,
    /// Find the smallest eigenvalue
    #[arg(long, group = "wanted")]
    smallest: bool,
    /// Find the eigenvalue nearest to X
    // Clap's own test for a negative number misses forms such as -1e-3 and -.5.
    #[arg(long, group = "wanted", value_name = "X", value_parser = finite, allow_hyphen_values = true)]
    near: Option<f64>,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|x: &f64| x.is_finite()).ok_or("expected a finite real number, such as 2.5 or -1e-3")
}

/// Reads the matrix and solves.
pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Outcome, Refusal> {
    let source = market::load(&arguments.matrix)?;
    let market::Market { matrix, warnings } = market::parse(&source)?;
    let (wanted, request) = match arguments.near {
        Some(x) => (Wanted::Near(x), format!("the eigenvalue nearest to {}", digits(x, 15))),
        None if arguments.smallest => (Wanted::Smallest, "the smallest eigenvalue".into()),
        None => (Wanted::Largest, "the largest eigenvalue".into()),
    };
    session.protect(&arguments.matrix);
    session.subject("matrix", source.text());
    session.subject("wanted eigenvalue", serde_json::to_vec(&wanted)?);
    drop(source);

    let mut solution = Solver::new(wanted).seed(session.seed()).solve(&matrix, session.begin()?)?;
    solution.report.warnings.extend(warnings);

    let mut outcome = Outcome::new(solution.report.clone())
        .field("residual_norm", solution.residual)
        .field("certificate", solution.certificate.map(|(by, _)| by))
        .field("error_bound", solution.certificate.map(|(_, error)| error))
        .field("imaginary_part", solution.imaginary);
    if solution.imaginary.is_none() {
        outcome = outcome.line(format!("residual ‖Av − λv‖ = {}", digits(solution.residual, 3)));
    }
    if let Some((_, error)) = solution.certificate {
        outcome = outcome.line(format!("lambda is {request}, to within {}", digits(error, 2)));
    }
    if session.writes_files() {
        // A complex eigenvalue has no real eigenvector. The file is then empty, so that no older one stands in.
        let vector = if solution.imaginary.is_none() { &solution.vector[..] } else { &[] };
        let page = page::html(&arguments.matrix, &request, &solution, vector);
        outcome = outcome.file("eigenvector.mtx", market::column(vector)).file("report.html", page);
    }
    Ok(outcome)
}
