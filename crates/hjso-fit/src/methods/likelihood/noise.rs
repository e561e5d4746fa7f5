//! The noise models of all series, by the groups that share a level.

use std::ops::Range;
use std::sync::Arc;

use super::law::{Law, law_of};
use super::sample::Sample;
use super::scale::Scale;
use crate::data::{Distribution, Noise, Series, Statement};
use crate::diagnostics::summary::{mean_and_deviation, median};
use crate::diagnostics::{groups, spreads};

/// The noise models of all series.
pub(crate) struct Likelihood {
    pub statement: Arc<Statement>,
    pub groups: Vec<Group>,
    /// By series.
    pub group_of: Vec<usize>,
    scales: Vec<Option<Arc<Scale>>>,
    /// Whether this is plain least squares, with each field weighted by its spread. It brings a rough start near enough for
    /// the residuals to say something of the noise.
    pub is_plain: bool,
}

/// The series that share a noise level.
pub(crate) struct Group {
    pub series: Range<usize>,
    pub law: &'static dyn Law,
    pub count: usize,
    pub uncensored: usize,
    /// The sum of the squared misfits, over any stated sigmas, of a model that gives each series its mean.
    pub variation: f64,
    /// How much the measurements vary, on the law's scale. It is 1 where the size of the noise is stated.
    pub spread: f64,
    /// Whether the level's scale is to be estimated.
    pub is_estimated: bool,
    pub is_censored: bool,
    pub is_robust: bool,
    pub has_formula: bool,
}

impl Group {
    /// Whether the textbook errors of least squares apply.
    pub fn is_least_squares(&self) -> bool {
        self.law.is_least_squares() && !self.is_censored && !self.has_formula
    }
}

impl Likelihood {
    pub fn new(statement: &Arc<Statement>, is_plain: bool) -> Self {
        let (series, spreads) = (&statement.series, spreads(&statement.series));
        let group = |range: Range<usize>| {
            let (members, first) = (&series[range.clone()], &series[range.start]);
            let count: usize = members.iter().map(Series::len).sum();
            let has_formula = first.sd.is_some();
            let is_estimated = matches!(first.noise, Noise::Pooled | Noise::Own { .. }) || (has_formula && is_plain);
            let spread = |k: usize| match first.distribution {
                Distribution::LogNormal => {
                    let logarithms: Vec<f64> = series[k].measured.iter().map(|value| value.ln()).collect();
                    Some(mean_and_deviation(&logarithms).1).filter(|&spread| spread > 1e-9).unwrap_or(1.0)
                }
                _ => spreads[k],
            };
            let squares: f64 = range.clone().map(|k| series[k].len() as f64 * spread(k).powi(2)).sum();
            let limits: usize = members.iter().map(|series| series.censored.iter().flatten().flatten().count()).sum();
            Group {
                law: law_of(first.distribution),
                count,
                uncensored: count - limits,
                variation: range.clone().map(|k| variation(&series[k], spread(k))).sum(),
                spread: if is_estimated { (squares / count as f64).sqrt() } else { 1.0 },
                is_estimated,
                is_censored: limits > 0,
                is_robust: !is_plain && members.iter().any(|series| series.robust.is_some()),
                has_formula: has_formula && !is_plain,
                series: range,
            }
        };
        let groups: Vec<Group> = groups(series).map(group).collect();
        let (mut group_of, mut scales) = (Vec::new(), Vec::new());
        for (index, group) in groups.iter().enumerate() {
            let formula = series[group.series.start].sd.as_deref().filter(|_| group.has_formula);
            group_of.resize(group.series.end, index);
            scales.resize(group.series.end, formula.map(|formula| Arc::new(Scale::new(formula))));
        }
        Self { statement: statement.clone(), groups, group_of, scales, is_plain }
    }

    /// Whether a rough start should first be fitted by plain least squares.
    pub fn needs_warming_up(&self) -> bool {
        let is_delicate = |group: &Group| {
            let competes = group.is_estimated && (self.groups.len() > 1 || group.is_censored);
            competes || group.is_robust || group.has_formula || group.law.has_memory()
        };
        self.groups.iter().any(is_delicate)
    }

    /// What to call a group in messages.
    pub fn name(&self, group: usize) -> String {
        let members = &self.statement.series[self.groups[group].series.clone()];
        if members.iter().any(|series| series.field != members[0].field) {
            return "the data".to_owned();
        }
        format!("the data of {}", self.statement.fields[members[0].field].name)
    }

    /// The model's values `means` at series `index`, ready to be scored. `parameters` is the flat list.
    pub fn at<'a>(&'a self, index: usize, means: &'a [f64], parameters: &[f64]) -> Sample<'a> {
        let (series, group) = (&self.statement.series[index], &self.groups[self.group_of[index]]);
        let experiment = &self.statement.experiments[series.experiment];
        let sigmas = (self.scales[index].as_ref())
            .map(|scale| scale.evaluate(experiment, &experiment.own(parameters), &series.points, &series.cells, means));
        let robust = series.robust.filter(|_| !self.is_plain);
        Sample { series, law: group.law, time: self.statement.time, robust, means, sigmas }
    }
}

/// See [`Group::variation`]. `spread` is on the law's scale, unless the series holds counts.
fn variation(series: &Series, spread: f64) -> f64 {
    let weights =
        series.sigmas.as_ref().map_or(series.len() as f64, |all| all.iter().map(|sigma| sigma.powi(-2)).sum());
    let variance = if series.distribution == Distribution::Poisson {
        mean_and_deviation(&series.measured).0.max(1.0)
    } else {
        1.0
    };
    // A few precise measurements must not stand for the whole series.
    let typical =
        series.sigmas.as_ref().map_or(weights, |all| series.len() as f64 / median(all.iter().copied()).powi(2));
    weights.min(typical) * spread * spread / variance
}
