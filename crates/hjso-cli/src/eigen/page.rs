//! The report page of `hjso eigen`.

use std::path::Path;

use hjso_eigen::Solution;

use crate::report::{Page, Plot, Table, digits};

/// The most eigenvectors that are drawn.
const FIGURES: usize = 12;

/// `residual` is the formula of that norm.
pub(super) fn html(file: &Path, request: &str, residual: &str, solution: &Solution, vectors: &[&[f64]]) -> String {
    let is_list = solution.modes.len() > 1;
    let worst = solution.modes.iter().filter_map(|mode| mode.error_bound).fold(0.0, f64::max);
    let certificate = solution.certificate.map(|(by, _)| format!("{by}, to within {}", digits(worst, 2)));
    let mut page = Page::new("hjso eigen").subtitle(file.display().to_string()).summary(&solution.report);
    page = page.section(if is_list { "The eigenpairs" } else { "The eigenpair" }).facts([
        ("asked for", request.to_owned()),
        ("rows", solution.vector.len().to_string()),
        (residual, digits(solution.modes.iter().map(|mode| mode.residual).fold(0.0, f64::max), 3)),
        ("certificate", certificate.unwrap_or("none".into())),
    ]);
    if is_list {
        page = page.table(&table(solution, residual));
    }
    let figure = |(vector, number): (&&[f64], usize)| {
        let entries = vector.iter().enumerate().map(|(row, entry)| ((row + 1) as f64, *entry));
        let title = if is_list { format!("Eigenvector {number}") } else { "Eigenvector".into() };
        let plot = Plot::new(title).x_label("row").y_label("entry");
        // A line through few entries would suggest values between them.
        if vector.len() <= 100 { plot.points("", entries) } else { plot.line("", entries) }
    };
    page.figures(vectors.iter().zip(1..=FIGURES).map(figure)).history(&solution.report).work(&solution.report).html()
}

pub(super) fn table(solution: &Solution, residual: &str) -> Table {
    let mut table = Table::new(["number", "eigenvalue", "error bound", residual]);
    for (mode, number) in solution.modes.iter().zip(1u32..) {
        let (value, residual) = match mode.imaginary {
            Some(part) => {
                let sign = if part < 0.0 { '−' } else { '+' };
                (format!("{} {sign} {}i", digits(mode.value, 10), digits(part.abs(), 10)), String::new())
            }
            None => (digits(mode.value, 12), digits(mode.residual, 2)),
        };
        table.push([
            number.to_string(),
            value,
            mode.error_bound.map_or("none".into(), |error| digits(error, 2)),
            residual,
        ]);
    }
    table
}
