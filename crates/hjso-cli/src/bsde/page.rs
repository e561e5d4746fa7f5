//! The report page of `hjso bsde`.

use hjso_bsde::{Equation, Solution};

use crate::report::{Page, Plot, Table, digits};
use hjso_input::Source;

/// With more components, z is plotted and not listed.
const MOST_ROWS: usize = 12;
/// A correlation matrix can make the file far longer than anyone would read.
const MOST_CHARACTERS: usize = 20_000;

pub(super) fn html(source: &Source, equation: &Equation, solution: &Solution) -> String {
    let report = &solution.report;
    let page = Page::new("hjso bsde").subtitle(source.path().display().to_string()).summary(report);
    let page = page.text(super::text::caveat(solution, equation.steps()).join(" "));
    let page = mismatch(hedge(page, solution), solution).history(report).work(report).section("The problem");
    let mut text: String = source.text().chars().take(MOST_CHARACTERS).collect();
    if text.len() < source.text().len() {
        text.push_str("\n…");
    }
    page.facts([("dimension", equation.dimension().to_string()), ("time steps", equation.steps().to_string())])
        .code(text)
        .html()
}

fn hedge(page: Page, solution: &Solution) -> Page {
    let page = page
        .section("The hedge at time 0")
        .text("z is the diffusion times ∂u/∂x, which is the amount of each asset to hold.");
    let deltas = || solution.delta.iter().map(|delta| delta.unwrap_or(f64::NAN));
    let is_uniform = solution.z0.iter().all(|&z| digits(z, 5) == digits(solution.z0[0], 5));
    let rows = solution.z0.iter().zip(deltas()).enumerate();
    let mut table = Table::new(["component", "z", "∂u/∂x"]);
    match solution.z0.len() {
        count if count <= MOST_ROWS => {
            rows.for_each(|(i, (&z, delta))| table.push([format!("x[{}]", i + 1), digits(z, 5), digits(delta, 5)]))
        }
        count if is_uniform => rows
            .take(1)
            .for_each(|(_, (&z, delta))| table.push([format!("each of {count}"), digits(z, 5), digits(delta, 5)])),
        _ => {
            let plot = |title: &str, values: Vec<f64>| {
                Plot::new(title).x_label("component").points("", (1..).map(f64::from).zip(values))
            };
            return page.figures([plot("z", solution.z0.clone()), plot("∂u/∂x", deltas().collect())]);
        }
    }
    page.table(&table)
}

fn mismatch(page: Page, solution: &Solution) -> Page {
    let ends = || solution.ends.iter().filter(|end| end.iter().all(|value| value.is_finite()));
    let (low, high) =
        ends().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), end| (low.min(end[0]), high.max(end[0])));
    let reached = Plot::new("Where fresh paths end").x_label("terminal value").y_label("u at the horizon");
    let reached = reached
        .points("paths", ends().map(|&[terminal, u]| (terminal, u)))
        .dashed("perfect hedge", [(low, low), (high, high)]);
    let mean = ends().map(|end| end[0]).sum::<f64>() / ends().count() as f64;
    let quantiles = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        let share = 100.0 / values.len() as f64;
        values.into_iter().enumerate().map(move |(rank, value)| (value, share * (rank as f64 + 0.5)))
    };
    let distribution =
        Plot::new("Distribution of the mismatch").x_label("u less the terminal value").y_label("% of paths below");
    let distribution = distribution
        .line("hedged", quantiles(ends().map(|[terminal, u]| u - terminal).collect()))
        .dashed("u held at the mean", quantiles(ends().map(|end| mean - end[0]).collect()));
    page.section("How well z hedges").text(super::text::loss(solution)).figures([reached, distribution])
}
