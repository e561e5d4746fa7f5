//! A system as its user wrote it, for a reader of the result.

use super::dataset::{Dataset, Distribution};
use super::events::Events;
use super::system::{Constant, Interpolation, System};

/// One heading of the model, with its lines. They are the user's text, and are not escaped.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Section {
    pub title: &'static str,
    pub lines: Vec<String>,
}

/// A longer list of times is only counted.
const LISTED_TIMES: usize = 8;

/// The sections that have a line.
pub fn sections(system: &System) -> Vec<Section> {
    let declared = |all: &[(String, Vec<String>)]| {
        let each: Vec<String> = all.iter().map(|(name, own)| format!("{name}({})", own.join(", "))).collect();
        if each.is_empty() { each } else { vec![each.join(", ")] }
    };
    let constant = |(name, constant): &(String, Constant)| match constant {
        Constant::Number(value) => format!("{name} = {}", number(*value)),
        Constant::Column => format!("{name}, from the data"),
        Constant::Formula(text) => format!("{name} = {text}"),
    };
    let input = |(name, interpolation): &(String, Interpolation)| match interpolation {
        Interpolation::Linear => format!("{name}, interpolated linearly"),
        Interpolation::Hold => format!("{name}, held from row to row"),
    };
    let priors = system.parameters.iter().filter_map(|(name, parameter)| {
        let prior = parameter.prior?;
        let subject = if prior.is_log { format!("log({name})") } else { name.clone() };
        Some(format!("{subject} = {} ± {}", number(prior.mean), number(prior.sd)))
    });
    let all = [
        ("Fields", declared(&system.fields)),
        ("Unknown functions", declared(&system.functions)),
        ("Equations", system.equations.clone()),
        ("Conditions", system.conditions.clone()),
        ("Edges", system.edges.iter().map(|(name, text)| format!("{name}: {text}")).collect()),
        ("Inputs", system.inputs.iter().map(input).collect()),
        ("Events", system.events.iter().map(events).collect()),
        ("Constants", system.constants.iter().map(constant).collect()),
        ("Priors", priors.collect()),
        ("Noise", system.datasets.iter().flat_map(noise).collect()),
        ("Rows", system.datasets.iter().filter_map(|dataset| dataset.filter.clone()).collect()),
        ("Derived", system.derived.iter().map(|(name, text)| format!("{name} = {text}")).collect()),
    ];
    all.into_iter().filter(|(_, lines)| !lines.is_empty()).map(|(title, lines)| Section { title, lines }).collect()
}

/// The shortest text that gives the number back, with an exponent where that is shorter by far.
pub fn number(value: f64) -> String {
    let text = format!("{value:?}");
    text.strip_suffix(".0").map_or_else(|| text.clone(), str::to_owned)
}

fn events(events: &Events) -> String {
    let times = match &events.formula {
        Some(formula) => format!("{} = {formula}", events.variable),
        None if events.times.len() > LISTED_TIMES || events.is_sparse => "the listed times".to_owned(),
        None => {
            let times: Vec<String> = events.times.iter().map(|&time| number(time)).collect();
            format!("{} = {}", events.variable, times.join(", "))
        }
    };
    let lag = events.lag.as_ref().map(|lag| format!(", delayed by {lag}")).unwrap_or_default();
    let changes: Vec<String> =
        events.assignments.iter().map(|(field, text)| format!("{field} becomes {text}")).collect();
    format!("at {times}{lag}: {}", changes.join("; "))
}

fn noise(dataset: &Dataset) -> impl Iterator<Item = String> {
    let distributions = dataset.distributions.iter().filter_map(|(field, distribution)| match distribution {
        Distribution::Normal => None,
        Distribution::LogNormal => Some(format!("{field}: lognormal")),
        Distribution::Poisson => Some(format!("{field}: Poisson")),
        Distribution::Autocorrelated => Some(format!("{field}: autocorrelated")),
    });
    distributions.chain(dataset.sds.iter().map(|(field, text)| format!("{field}: standard deviation {text}")))
}
