//! report.html for a fit.

use hjso_problems::pinn::Solution;

use super::Model;
use super::figures::Figures;
use crate::report::{Page, Table, number};
use hjso_input::Source;

pub(super) fn html(model: &Model<'_>, source: &Source, solution: &Solution) -> String {
    let name = |source: &Source| source.path().file_name().unwrap_or_default().to_string_lossy().into_owned();
    let files: Vec<String> = model.data_sources().map(|sheet| name(&Source::new(sheet.name(), ""))).collect();
    let fields: Vec<_> = (0..solution.fields().len()).map(|field| Figures::new(solution, field, &files)).collect();
    let has_data = !solution.observations().is_empty();

    let mut page = Page::new("hjso fit")
        .subtitle(std::iter::once(name(source)).chain(files.iter().cloned()).collect::<Vec<_>>().join(", "))
        .summary(&solution.report)
        .section(if has_data { "Data against fit" } else { "Fields" })
        .figures(fields.iter().flat_map(Figures::fit));
    if has_data {
        page = page
            .section("Residuals")
            .text("Residuals should scatter evenly about zero. A pattern means that the model misses something.")
            .table(&noise(solution, &files))
            .figures(fields.iter().flat_map(Figures::residuals));
    }
    page = page.history(&solution.report);
    if !solution.report.history.is_empty() {
        page =
            page.text("The solver may try other starts, and it changes its weights between stages: hence any jumps.");
    }
    page.correlations(&solution.report)
        .section("Equations")
        .text("The mismatch is taken at points not trained on, as a root mean square relative to the equation's terms.")
        .table(&mismatches(model, solution))
        .text(format!("Method: {}.", solution.method()))
        .work(&solution.report)
        .section("Model file")
        .code(source.text())
        .html()
}

fn noise(solution: &Solution, files: &[String]) -> Table {
    let table = Table::new(["field", "file", "measurements", "rms residual", "noise level"]);
    solution.observations().iter().fold(table, |table, series| {
        let squares: f64 = series.measured.iter().zip(&series.fitted).map(|(data, fit)| (data - fit).powi(2)).sum();
        table.row([
            solution.fields()[series.field].name.clone(),
            files[series.dataset].clone(),
            series.measured.len().to_string(),
            number((squares / series.measured.len() as f64).sqrt()),
            number(series.sigma.unwrap_or(f64::NAN)),
        ])
    })
}

fn mismatches(model: &Model<'_>, solution: &Solution) -> Table {
    let equations = model.root.get("equations").map_or(Vec::new(), |list| list.one_or_more());
    let rows = equations.iter().zip(solution.equation_errors());
    rows.fold(Table::new(["equation", "mismatch"]), |table, (equation, &mismatch)| {
        let text = equation.string().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ");
        table.row([text, number(mismatch)])
    })
}
