//! report.html for a fit or a simulation.

use hjso_fit::Solution;

use super::curves::{self, Cut, FIT};
use super::maps::Maps;
use super::view::View;
use super::{residuals, summary, tables};
use crate::report::{Figure, HeatMap, Page, Plot, Table, estimates, number};

/// A page draws about this many curves and maps, and lists this many values of a parameter for each experiment.
const MOST_CURVES: usize = 96;
const MOST_MAPS: usize = 24;
const MOST_LISTED: usize = 60;

/// The page. `model` is the name of the model's file with its text, and `files` names the data sets.
pub fn html(title: &str, solution: &Solution, model: Option<(&str, &str)>, files: &[String]) -> String {
    let names = model.iter().map(|(name, _)| *name).chain(files.iter().map(String::as_str));
    let page = results(Page::new(title).subtitle(names.collect::<Vec<_>>().join(" · ")), solution);
    let sections = &solution.statement().written;
    let page = page.section("The model").listing(sections.iter().map(|section| (section.title, &section.lines[..])));
    let page = summary::calendar(solution).into_iter().fold(page, Page::text);
    let mut page = starts(fields(functions(page, solution), solution, files), solution);
    if !solution.observations().is_empty() || solution.fixed().len() < solution.report.parameters.len() {
        page = page.history(&solution.report).correlations(&solution.report);
    }
    page = page.section("Equations").text(format!("Method: {}.", solution.method()));
    if let Some(table) = mismatches(solution) {
        let meaning = "The mismatch is a root mean square over the domain, relative to the equation's terms.";
        page = page.text(meaning).table(&table);
    }
    model.into_iter().fold(page.work(&solution.report), |page, (_, text)| page.section("Model file").code(text)).html()
}

fn results(page: Page, solution: &Solution) -> Page {
    let (mut tables, mut notes) = (Vec::new(), Vec::new());
    for (kind, all) in [("parameter", &summary::parameters(solution)), ("derived", solution.derived())] {
        let (listed, further) = summary::abridged(all, MOST_LISTED);
        tables.extend((!listed.is_empty()).then(|| estimates(kind, &listed)));
        notes.extend(further);
    }
    let page = notes.into_iter().fold(page.summary_with(&solution.report, &tables), Page::text);
    match summary::statistics(solution) {
        facts if facts.is_empty() => page,
        facts => page
            .section("Statistics")
            .facts(facts)
            .text("Of two models fitted to the same measurements, the one with the lower AIC or BIC is the better. The loss compares nothing."),
    }
}

fn fields(page: Page, solution: &Solution, files: &[String]) -> Page {
    let (views, omission) = views(solution);
    let has_data = !solution.observations().is_empty();
    let mut page = page.section(if has_data { "Data against fit" } else { "Fields" });
    if solution.report.uncertainty.is_some() && has_data {
        page = page.text(
            "The coloured band holds the true curve with 95% confidence. The wider one, between dashed lines, is where 95% \
             of new measurements would fall.",
        );
    }
    let maps: Vec<Maps<'_>> = views.iter().filter_map(Maps::of).collect();
    page = page.figures(maps.iter().flat_map(Maps::fit).take(MOST_MAPS));
    let cuts: Vec<Cut<'_>> = views.iter().flat_map(Cut::all).take(MOST_CURVES).collect();
    let mut plots = curves::plots(&cuts, files);
    let mut experiments: Vec<usize> = views.iter().map(|view| view.run.experiment).collect();
    experiments.sort_unstable();
    experiments.dedup();
    let inputs: Vec<Plot> = experiments.iter().flat_map(|&k| curves::inputs(solution, k)).take(MOST_CURVES).collect();
    // A single fit keeps its full size, with its inputs beside it.
    page = if plots.len() <= 2 {
        plots.extend(inputs);
        page.figures(plots)
    } else {
        page.multiples(plots).multiples(inputs)
    };
    page = omission.into_iter().fold(page, Page::text);
    if !has_data {
        return page;
    }
    let page = page
        .section("Residuals")
        .text("Residuals should scatter evenly about zero. A pattern means that the model misses something.")
        .table(&residuals::table(solution, files));
    let plots = residuals::plots(solution, files).into_iter().take(MOST_CURVES);
    match maps.iter().filter_map(Maps::residuals).take(MOST_MAPS).map(Figure::from).collect::<Vec<_>>() {
        maps if maps.is_empty() => page.multiples(plots.collect()),
        maps => page.figures(maps.into_iter().chain(plots.map(Figure::from))),
    }
}

/// The fields to draw in each experiment, measured ones first, and a sentence on those that find no room.
fn views(solution: &Solution) -> (Vec<View<'_>>, Option<String>) {
    let (fields, experiments) = (solution.fields().len(), solution.experiments().len());
    let is_measured = |field: &usize| solution.observations().iter().any(|series| series.field == *field);
    let (measured, others): (Vec<usize>, Vec<usize>) = (0..fields).partition(is_measured);
    let shown = experiments.min((MOST_CURVES / 2 / measured.len().max(1)).max(2));
    // What nobody measured is drawn in a few experiments, since it looks alike in all.
    let each = |fields: Vec<usize>, count: usize| {
        fields.into_iter().flat_map(move |field| (0..count).map(move |k| (k, field)))
    };
    let few = if measured.is_empty() || fields * shown <= MOST_MAPS { shown } else { shown.min(3) };
    let chosen = each(measured, shown).chain(each(others, few)).take(MOST_CURVES);
    let views: Vec<View<'_>> = chosen.map(|(experiment, field)| View::new(solution, experiment, field)).collect();
    let omission = format!(
        "These are {} of the {} fields of all experiments; fields.csv holds every one.",
        views.len(),
        fields * experiments
    );
    let is_whole = views.len() == fields * experiments;
    (views, (!is_whole).then_some(omission))
}

fn functions(page: Page, solution: &Solution) -> Page {
    const POINTS: [usize; 2] = [401, 61];
    let laws = solution.functions();
    let figure = |index: usize| -> Option<Figure> {
        let (name, arguments) = (&laws[index].name, &laws[index].arguments);
        let title = format!("{name}({})", arguments.iter().map(|own| own.name.as_str()).collect::<Vec<_>>().join(", "));
        let points = *POINTS.get(arguments.len() - 1)?;
        let (columns, values) = tables::function(solution, index, points);
        if let [along] = &columns[..] {
            let plot = Plot::new(title).x_label(&arguments[0].name).y_label(name);
            let plot = plot.line("fit", along.iter().copied().zip(values.fitted.iter().copied())).ink(FIT);
            return Some(curves::with_bands(plot, along, &values).into());
        }
        let ys: Vec<f64> = columns[1].iter().copied().step_by(points).collect();
        let map = HeatMap::new(title, columns[0].get(..points)?, &ys, &values.fitted);
        Some(map.x_label(&arguments[0].name).y_label(&arguments[1].name).into())
    };
    if laws.is_empty() {
        return page;
    }
    page.section("Unknown functions")
        .text("Each is drawn over the range that the fit visited; beyond it the data say nothing. functions.csv holds the values.")
        .figures((0..laws.len()).filter_map(figure))
}

fn starts(page: Page, solution: &Solution) -> Page {
    let deviances = solution.deviances();
    if deviances.len() < 2 {
        return page;
    }
    let sorted = deviances.iter().zip(1..).map(|(deviance, rank)| (f64::from(rank), 1.0 + deviance));
    let plot =
        Plot::new("Sorted losses of the starts").x_label("start, best first").y_label("1 + (−2 log L above the best)");
    let page = page.section("Starts").text(
        "Starts that end at one optimum form a step. A long lowest step suggests that no better optimum was missed; a \
         second step within about 4 of it fits nearly as well.",
    );
    summary::optima(solution).iter().fold(page, Page::table).figures([plot.log_y().points("", sorted)])
}

/// `None` where the method meets the equations by construction.
fn mismatches(solution: &Solution) -> Option<Table> {
    let errors = Some(solution.equation_errors()).filter(|errors| errors.iter().any(|error| *error > 0.0))?;
    let equations = solution.statement().written.iter().find(|section| section.title == "Equations")?;
    let text = |equation: &String| equation.split_whitespace().collect::<Vec<_>>().join(" ");
    let rows = equations.lines.iter().zip(errors);
    Some(rows.fold(Table::new(["equation", "mismatch"]), |table, (equation, &error)| {
        table.row([text(equation), number(error)])
    }))
}
