//! A solution as JSON, and as text for a terminal.

use hjso_engine::{Estimate, Report, Stop};
use hjso_fit::Solution;
use indexmap::IndexMap;

use super::summary;
use crate::shell::Outcome;

/// The terminal lists this many values of a parameter that has one for each experiment.
const MOST_LISTED: usize = 24;
const WIDTH: usize = 112;

/// The result of a fit or a simulation, without files. It serialises as result.json.
pub fn result(solution: &Solution) -> Outcome {
    let calendar = solution.statement().calendar;
    let (parameters, mut notes) = summary::abridged(&summary::parameters(solution), MOST_LISTED);
    let (derived, further) = summary::abridged(solution.derived(), MOST_LISTED);
    notes.extend(further.into_iter().chain(summary::calendar(solution)));
    let statistics = summary::statistics(solution).into_iter().map(|(name, value)| (name.to_owned(), value));
    let paragraphs = [
        derived_table(derived),
        summary::optima(solution).map_or(String::new(), |table| indented(&table.to_string())),
        indented(&(wrapped(statistics) + &wrapped(summary::noise(solution).into_iter()))),
        indented(&notes.join("\n")),
    ];
    Outcome::new(solution.report.clone())
        .field("method", solution.method())
        .field("derived", solution.derived())
        .field("chi2", solution.chi2())
        .field("nodes", solution.nodes())
        .field("statistics", solution.statistics())
        .field("fixed", solution.fixed())
        .field("optima", solution.optima())
        .field("experiments", solution.experiments().into_iter().flatten().collect::<Vec<_>>())
        .field("time_origin", calendar.map(|calendar| calendar.origin.to_string()))
        .field("time_unit", calendar.map(|calendar| calendar.unit.name))
        .showing(parameters, paragraphs.into_iter().filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\n\n"))
}

/// In the very form of the parameters' table.
fn derived_table(derived: IndexMap<String, Estimate>) -> String {
    if derived.is_empty() {
        return String::new();
    }
    let mut report = Report::new(Stop::Converged);
    report.parameters = derived;
    report.to_string().split("\n\n").nth(1).unwrap_or_default().replacen("parameter", "derived  ", 1)
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("  {line}")).collect::<Vec<_>>().join("\n")
}

/// `name value, name value`, in lines that fit a terminal.
fn wrapped(facts: impl Iterator<Item = (String, String)>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for fact in facts.map(|(name, value)| format!("{name} {value}")) {
        match lines.last_mut() {
            Some(line) if line.len() + fact.len() < WIDTH => *line += &format!(", {fact}"),
            _ => lines.push(fact),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}
