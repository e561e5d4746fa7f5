//! What the terminal and the page say of a fit, beside its report.

use hjso_engine::Estimate;
use hjso_fit::{Solution, Statistics};
use indexmap::IndexMap;

use crate::report::{Table, digits, number};

/// The parameters, with the fixed ones marked.
pub(super) fn parameters(solution: &Solution) -> IndexMap<String, Estimate> {
    let fixed: std::collections::HashSet<&str> = solution.fixed().into_iter().collect();
    let shown = |name: &String| if fixed.contains(name.as_str()) { format!("{name} (fixed)") } else { name.clone() };
    solution.report.parameters.iter().map(|(name, estimate)| (shown(name), estimate.clone())).collect()
}

/// At most `most` estimates of each name that has one for each experiment, and a sentence for each that had more.
pub(super) fn abridged(all: &IndexMap<String, Estimate>, most: usize) -> (IndexMap<String, Estimate>, Vec<String>) {
    let (mut kept, mut families) = (IndexMap::new(), IndexMap::<&str, Vec<f64>>::new());
    for (name, estimate) in all {
        let family = families.entry(name.split('[').next().unwrap_or(name)).or_default();
        family.push(estimate.value);
        // One that is flagged is what a reader looks for.
        if family.len() <= most || (!estimate.flags.is_empty() && kept.len() < 10 * most) {
            kept.insert(name.clone(), estimate.clone());
        }
    }
    let sentence = |(name, mut values): (&str, Vec<f64>)| {
        values.sort_by(f64::total_cmp);
        let [low, median, high] = [0, values.len() / 2, values.len() - 1].map(|rank| number(values[rank]));
        format!(
            "{name} has {} values from {low} to {high}, with a median of {median}; the JSON lists all.",
            values.len()
        )
    };
    (kept, families.into_iter().filter(|(_, values)| values.len() > most).map(sentence).collect())
}

/// The statistics that are known, by name.
pub(super) fn statistics(solution: &Solution) -> Vec<(&'static str, String)> {
    let Some(Statistics { points, free_parameters, rss, r_squared, log_likelihood, aic, bic, .. }) =
        solution.statistics()
    else {
        return Vec::new();
    };
    // What counts in a likelihood is its difference from another's.
    let absolute =
        |value: &Option<f64>| value.map(|value| if value.abs() < 1e12 { format!("{value:.2}") } else { number(value) });
    let all = [
        ("points", Some(points.to_string())),
        ("free parameters", Some(free_parameters.to_string())),
        ("χ²", solution.chi2().map(|chi2| digits(chi2, 5))),
        ("RSS", rss.map(|rss| digits(rss, 5))),
        ("R²", r_squared.map(explained)),
        ("log-likelihood", absolute(log_likelihood)),
        ("AIC", absolute(aic)),
        ("BIC", absolute(bic)),
    ];
    all.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

/// An R², with enough nines to show how far it is from 1.
pub(super) fn explained(r_squared: f64) -> String {
    digits(r_squared, (2.0 - (1.0 - r_squared).log10()).clamp(4.0, 10.0) as usize)
}

/// The noise levels that are known, as in `noise of y 0.12`.
pub(super) fn noise(solution: &Solution) -> Vec<(String, String)> {
    let levels = solution.statistics().into_iter().flat_map(|statistics| &statistics.noise);
    levels.filter_map(|(field, level)| Some((format!("noise of {field}"), number((*level)?)))).collect()
}

/// What the time variable means, if the data hold dates.
pub(super) fn calendar(solution: &Solution) -> Option<String> {
    let (statement, calendar) = (solution.statement(), solution.statement().calendar?);
    Some(format!(
        "{} counts {}s from {}.",
        statement.variables[statement.time].name, calendar.unit.name, calendar.origin
    ))
}

/// The optima side by side, if there are several.
pub(super) fn optima(solution: &Solution) -> Option<Table> {
    /// More would fit on no screen.
    const MOST: [usize; 2] = [6, 40];
    let optima = Some(&solution.optima()[..solution.optima().len().min(MOST[0])]).filter(|optima| optima.len() > 1)?;
    let row = |name: &str, cell: &dyn Fn(usize) -> String| {
        std::iter::once(name.to_owned()).chain((0..optima.len()).map(cell)).collect::<Vec<_>>()
    };
    let table = Table::new(row("optimum", &|k| (k + 1).to_string()))
        .row(row("−2 log L above the best", &|k| format!("{:.2}", optima[k].deviance)))
        .row(row("starts that ended here", &|k| optima[k].starts.to_string()));
    let value =
        |k: usize, name: &String| optima[k].parameters.get(name).map_or(String::new(), |&value| digits(value, 6));
    Some(optima[0].parameters.keys().take(MOST[1]).fold(table, |table, name| table.row(row(name, &|k| value(k, name)))))
}
