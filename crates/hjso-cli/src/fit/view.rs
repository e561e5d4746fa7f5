//! One field in one experiment, with its measurements, as the figures need them.

use hjso_fit::{Censoring, Distribution, Observation, Solution, Variable};

use super::sampling::Run;
use crate::report::Clock;

/// One field in one experiment.
#[derive(Clone)]
pub(super) struct View<'a> {
    pub run: Run<'a>,
    pub field: usize,
    pub series: Vec<&'a Observation>,
}

/// A measurement.
#[derive(Clone, Copy)]
pub(super) struct Dot<'a> {
    pub series: &'a Observation,
    pub row: usize,
}

impl Dot<'_> {
    /// Its coordinate in one of the field's own variables.
    pub fn at(self, variable: usize) -> f64 {
        self.series.coordinates[variable][self.row]
    }

    pub fn measured(self) -> f64 {
        self.series.measured[self.row]
    }

    pub fn fitted(self) -> f64 {
        self.series.fitted[self.row]
    }

    pub fn censoring(self) -> Option<Censoring> {
        self.series.censored.get(self.row).copied().flatten()
    }
}

pub(super) fn dots<'a>(series: impl IntoIterator<Item = &'a Observation>) -> impl Iterator<Item = Dot<'a>> {
    series.into_iter().flat_map(|series| (0..series.measured.len()).map(move |row| Dot { series, row }))
}

/// The dates of a variable, if it has any.
pub(super) fn clock(solution: &Solution, variable: usize) -> Option<Clock> {
    let calendar = solution.statement().calendar.filter(|_| variable == solution.statement().time)?;
    Some(Clock { zero: calendar.origin.clock_seconds(), unit: calendar.unit.seconds })
}

/// The label of a variable's axis. Ticks that are dates leave out the year, or the day.
pub(super) fn axis_label(solution: &Solution, variable: usize) -> String {
    let Variable { name, low, .. } = &solution.variables()[variable];
    match solution.statement().calendar.filter(|_| variable == solution.statement().time) {
        Some(calendar) => {
            format!("{name}, as dates from {}", calendar.moment(*low).to_string().split('T').next().unwrap_or_default())
        }
        None => name.clone(),
    }
}

/// Whether a field's noise is in proportion to it, so that only a logarithmic axis shows all its measurements alike.
pub(super) fn is_lognormal(solution: &Solution, field: usize) -> bool {
    solution
        .statement()
        .series
        .iter()
        .any(|series| series.field == field && series.distribution == Distribution::LogNormal)
}

impl<'a> View<'a> {
    pub fn new(solution: &'a Solution, experiment: usize, field: usize) -> Self {
        let own =
            solution.observations().iter().filter(|series| (series.experiment, series.field) == (experiment, field));
        Self { run: Run { solution, experiment }, field, series: own.collect() }
    }

    pub fn name(&self) -> &'a str {
        &self.run.solution.fields()[self.field].name
    }

    /// The field's variables, as indices into the system's.
    pub fn variables(&self) -> &'a [usize] {
        &self.run.solution.fields()[self.field].variables
    }

    /// One of its own variables, with the range that it has in this experiment.
    pub fn variable(&self, own: usize) -> &'a Variable {
        &self.run.solution.statement().experiments[self.run.experiment].variables[self.variables()[own]]
    }

    pub fn dots(&self) -> impl Iterator<Item = Dot<'a>> {
        dots(self.series.iter().copied())
    }

    /// `y`, or `y[rat 1] (not measured)`.
    pub fn title(&self) -> String {
        let name = self.run.solution.statement().experiments[self.run.experiment].name_of(self.name());
        if self.series.is_empty() && !self.run.solution.observations().is_empty() {
            format!("{name} (not measured)")
        } else {
            name
        }
    }

    /// `x = 0.2`, with the digits that tell 1900.25 from 1900.5 but not those of rounding.
    pub fn position(&self, own: usize, value: f64) -> String {
        let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
        format!("{} = {}", self.variable(own).name, format!("{rounded:?}").trim_end_matches(".0"))
    }
}
