//! `hjso eigen`: certified eigenpairs of a Matrix Market file.

pub mod market;
mod page;

use std::path::{Path, PathBuf};

use hjso_eigen::{Matrix, MatrixError, Mode, Pencil, Solution, Solver, Wanted};
use hjso_input::Diagnostic;
use serde::Serialize;

use crate::report::digits;
use crate::shell::{Outcome, Refusal, Session};

/// The end of `--help`.
pub const EXAMPLE: &str = "\
Examples:
  hjso eigen graph.mtx
  hjso eigen stiffness.mtx --smallest --json
  hjso eigen stiffness.mtx --mass mass.mtx --smallest --count 10
  hjso eigen hamiltonian.mtx --near -0.5 --out results

Eigenvalues are ordered by real part. With --out, the eigenvectors are written to eigenvector.mtx, one in each column.";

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
    /// Solve A·v = λ·M·v with this symmetric, positive semidefinite matrix M
    #[arg(long, value_name = "MASS.mtx", value_hint = clap::ValueHint::FilePath)]
    mass: Option<PathBuf>,
    /// Find the N best eigenvalues, a repeated one as often as it occurs
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    count: Option<u32>,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|x: &f64| x.is_finite()).ok_or("expected a finite real number, such as 2.5 or -1e-3")
}

/// An entry of the result's `eigenvalues`.
#[derive(Serialize)]
struct Listed {
    value: f64,
    error_bound: Option<f64>,
    residual_norm: f64,
    imaginary_part: Option<f64>,
}

/// Reads the matrices and solves.
pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Outcome, Refusal> {
    let mut warnings = Vec::new();
    let matrix = read(&arguments.matrix, "matrix", session, &mut warnings)?;
    let pencil = match &arguments.mass {
        None => matrix.into(),
        Some(path) => {
            let mass = read(path, "mass matrix", session, &mut warnings)?;
            Pencil::new(matrix, mass).map_err(|error| refused_mass(path, &error))?
        }
    };
    let wanted =
        arguments.near.map_or(if arguments.smallest { Wanted::Smallest } else { Wanted::Largest }, Wanted::Near);
    let count = arguments.count.unwrap_or(1) as usize;
    session.subject("wanted eigenvalue", serde_json::to_vec(&wanted)?);
    if count > 1 {
        session.subject("count", count.to_string());
    }
    let solver = Solver::new(wanted).seed(session.seed()).count(count);
    solver.check(&pencil).map_err(|error| Refusal::new(format!("--{error}")))?;

    let mut solution = solver.solve_pencil(&pencil, session.begin()?)?;
    solution.report.warnings.extend(warnings);
    let mut outcome = result(&solution, wanted, arguments.count.map(|_| count), arguments.mass.is_some());
    if session.writes_files() {
        session.hold(&outcome);
        // A complex eigenvalue has no real eigenvector, so the columns end before the first.
        let real = solution.modes.iter().take_while(|mode| mode.imaginary.is_none());
        let vectors: Vec<&[f64]> = real.map(|mode| &mode.vector[..]).collect();
        let (request, residual) = (request(wanted, count), residual(arguments.mass.is_some()));
        let page = page::html(&arguments.matrix, &request, residual, &solution, &vectors);
        outcome = outcome.file("eigenvector.mtx", market::columns(&vectors)).file("report.html", page);
    }
    Ok(outcome)
}

fn read(path: &Path, subject: &str, session: &mut Session, warnings: &mut Vec<String>) -> Result<Matrix, Diagnostic> {
    let source = market::load(path)?;
    let market = market::parse(&source)?;
    session.protect(path);
    session.subject(subject, source.text());
    let placed = |warning| if subject == "matrix" { warning } else { format!("in the {subject}, {warning}") };
    warnings.extend(market.warnings.into_iter().map(placed));
    Ok(market.matrix)
}

/// A file counts its rows from 1.
fn refused_mass(path: &Path, error: &MatrixError) -> Diagnostic {
    let (error, help) = match *error {
        MatrixError::MassUnsymmetric(row, column) => (
            MatrixError::MassUnsymmetric(row + 1, column + 1),
            "if the file holds one triangle, write `symmetric` in its banner",
        ),
        MatrixError::Void(row) => (MatrixError::Void(row + 1), "remove that row and column, or give it a stiffness"),
        MatrixError::MassIndefinite => {
            (error.clone(), "a mass matrix may be singular, but no motion may have a negative mass")
        }
        _ => return Diagnostic::in_file(path, error.to_string()),
    };
    Diagnostic::in_file(path, error.to_string()).with_help(help)
}

fn request(wanted: Wanted, count: usize) -> String {
    let (number, plural) = if count > 1 { (format!("{count} "), "s") } else { Default::default() };
    match wanted {
        Wanted::Near(x) => format!("the {number}eigenvalue{plural} nearest to {}", digits(x, 15)),
        Wanted::Smallest => format!("the {number}smallest eigenvalue{plural}"),
        _ => format!("the {number}largest eigenvalue{plural}"),
    }
}

fn residual(has_mass: bool) -> &'static str {
    if has_mass { "‖Av − λMv‖" } else { "‖Av − λv‖" }
}

/// What the command prints. With a `count`, the JSON lists the eigenvalues.
pub fn result(solution: &Solution, wanted: Wanted, count: Option<usize>, has_mass: bool) -> Outcome {
    let (request, residual) = (&request(wanted, count.unwrap_or(1))[..], residual(has_mass));
    let mut outcome = Outcome::new(solution.report.clone())
        .field("residual_norm", solution.residual)
        .field("certificate", solution.certificate.map(|(by, _)| by))
        .field("error_bound", solution.certificate.map(|(_, error)| error))
        .field("imaginary_part", solution.imaginary);
    if count.is_some() {
        let listed = |&Mode { value, error_bound, residual, imaginary, .. }: &Mode| Listed {
            value,
            error_bound,
            residual_norm: residual,
            imaginary_part: imaginary,
        };
        outcome = outcome.field("eigenvalues", Vec::from_iter(solution.modes.iter().map(listed)));
    }
    if solution.modes.len() > 1 {
        let heading = if solution.certificate.is_some() { request } else { "the eigenvalues found" };
        return outcome.line(format!("{heading}:")).line(page::table(solution, residual).to_string().trim_end());
    }
    if solution.imaginary.is_none() {
        outcome = outcome.line(format!("residual {residual} = {}", digits(solution.residual, 3)));
    }
    match solution.certificate {
        Some((_, error)) => outcome.line(format!("lambda is {request}, to within {}", digits(error, 2))),
        None => outcome,
    }
}
