//! The report page of `hjso eigen`.

use std::path::Path;

use hjso_eigen::Solution;

use crate::report::{Page, Plot, digits};

pub(super) fn html(file: &Path, request: &str, solution: &Solution, vector: &[f64]) -> String {
    let certificate = solution.certificate.map(|(by, error)| format!("{by}, to within {}", digits(error, 2)));
    let mut page = Page::new("hjso eigen").subtitle(file.display().to_string()).summary(&solution.report);
    page = page.section("The eigenpair").facts([
        ("asked for", request.to_owned()),
        ("rows", solution.vector.len().to_string()),
        ("‖Av − λv‖", digits(solution.residual, 3)),
        ("certificate", certificate.unwrap_or("none".into())),
    ]);
    if !vector.is_empty() {
        let entries = vector.iter().enumerate().map(|(row, entry)| ((row + 1) as f64, *entry));
        let plot = Plot::new("Eigenvector").x_label("row").y_label("entry");
        // A line through few entries would suggest values between them.
        page = page.figures([if vector.len() <= 100 { plot.points("", entries) } else { plot.line("", entries) }]);
    }
    page.history(&solution.report).work(&solution.report).html()
}
