//! The report page of `hjso bsde`.

use hjso_bsde::{Equation, Solution};

use crate::report::{Page, Plot, Table, digits};
use hjso_input::Source;

/// With more components, z is plotted and not listed.
const MOST_ROWS: usize = 12;
/// A correlation matrix can make the file far longer than anyone would read.
const MOST_CHARACTERS: usize = 20_000;

pub(super) fn html(source: &Source, set: &[(String, f64)], equation: &Equation, solution: &Solution) -> String {
    let report = &solution.report;
    let page = Page::new("hjso bsde").subtitle(source.path().display().to_string()).summary(report);
    let page = levels(page.text(super::text::accuracy(equation, solution).join(" ")), solution);
    let page = mismatch(hedge(page, solution), solution).history(report).work(report).section("The problem");
    let mut text: String = source.text().chars().take(MOST_CHARACTERS).collect();
    if text.len() < source.text().len() {
        text.push_str("\n…");
    }
    let steps = if equation.is_continuous() { "continuous time".into() } else { equation.steps().to_string() };
    let facts = [("dimension".into(), equation.dimension().to_string()), ("time steps".into(), steps)];
    page.facts(facts.into_iter().chain(set.iter().map(|(name, value)| (format!("{name}, as set"), value.to_string()))))
        .code(text)
        .html()
}

fn levels(page: Page, solution: &Solution) -> Page {
    if solution.levels.is_empty() {
        return page;
    }
    let (levels, u0) = (&solution.levels, &solution.report.parameters["u0"]);
    let bars = levels
        .iter()
        .map(|level| (level.steps as f64, level.value - 2.0 * level.std_error, level.value + 2.0 * level.std_error));
    let limit = levels.iter().filter_map(|level| u0.interval.map(|[low, high]| (level.steps as f64, low, high)));
    let plot = Plot::new("u0 against the time steps").x_label("steps").y_label("u0").log_x();
    let plot = plot.band("the limit's 95% interval", limit).error_bars("two standard errors", bars);
    let mut table = Table::new(["steps", "u0", "std. error", "paths"]);
    for level in levels {
        table.push([
            level.steps.to_string(),
            digits(level.value, 6),
            digits(level.std_error, 2),
            level.paths.to_string(),
        ]);
    }
    page.section("The limit for short steps")
        .text("Neighbouring grids share their paths, so their differences are known better than these errors suggest.")
        .figures([plot.points("each grid", levels.iter().map(|level| (level.steps as f64, level.value)))])
        .table(&table)
}

fn hedge(page: Page, solution: &Solution) -> Page {
    let page = page
        .section("The hedge at time 0")
        .text("z is the diffusion times ∂u/∂x, which is the amount of each asset to hold.");
    let deltas = || solution.delta.iter().map(|delta| delta.unwrap_or(f64::NAN));
    let is_uniform = solution.z0.iter().all(|&z| digits(z, 5) == digits(solution.z0[0], 5));
    let row = |label: String, i: usize| {
        let [error, delta] = [solution.z0_std_error[i], solution.delta[i]].map(|value| value.unwrap_or(f64::NAN));
        [label, digits(solution.z0[i], 5), digits(error, 2), digits(delta, 5)]
    };
    let mut table = Table::new(["component", "z", "std. error", "∂u/∂x"]);
    match solution.z0.len() {
        count if count <= MOST_ROWS => (0..count).for_each(|i| table.push(row(format!("x[{}]", i + 1), i))),
        count if is_uniform => table.push(row(format!("each of {count}"), 0)),
        _ => {
            let plot = |title: &str, values: Vec<f64>| {
                Plot::new(title).x_label("component").points("", (1..).map(f64::from).zip(values))
            };
            let pairs = (1..).map(f64::from).zip(solution.z0.iter().zip(&solution.z0_std_error));
            let bars = pairs.filter_map(|(i, (z, error))| error.map(|error| (i, z - 2.0 * error, z + 2.0 * error)));
            return page.figures([
                plot("z", solution.z0.clone()).error_bars("two standard errors", bars),
                plot("∂u/∂x", deltas().collect()),
            ]);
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
