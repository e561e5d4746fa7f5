//! The fit at the measurements, and the noise that it shows there.

use std::ops::Range;
use std::sync::Arc;

use hjso_engine::{Report, quantile};
use rayon::prelude::*;

use crate::data::{Distribution, Series, Statement};
use crate::diagnostics::deviation;
use crate::methods::fitted::{Fitted, Freedom, Query};
use crate::methods::likelihood::{Group, Level, Likelihood, Sample};

/// Fewer degrees of freedom than this leave no estimate of the noise.
const LEAST_FREEDOM: f64 = 0.5;

pub(super) struct Residuals {
    pub likelihood: Likelihood,
    /// The flat list.
    pub parameters: Vec<f64>,
    /// By series: the fitted values.
    pub fitted: Vec<Vec<f64>>,
    /// By group: the levels of greatest likelihood.
    pub levels: Vec<Level>,
    pub freedom: Freedom,
}

impl Residuals {
    pub fn new(statement: &Arc<Statement>, fitted: &dyn Fitted, report: &Report) -> Self {
        let likelihood = Likelihood::new(statement, false);
        let freedom = fitted.freedom().cloned().unwrap_or_else(|| shared_out(&likelihood, report));
        let fitted = fitted.at_measurements().map_or_else(|| predict(statement, fitted), <[_]>::to_vec);
        let parameters = report.parameters.values().map(|estimate| estimate.value).collect();
        let mut residuals = Self { likelihood, parameters, fitted, levels: Vec::new(), freedom };
        let samples: Vec<Sample<'_>> = (0..statement.series.len()).map(|series| residuals.sample(series)).collect();
        residuals.levels = residuals.likelihood.best_levels(&samples);
        residuals
    }

    pub fn statement(&self) -> &Statement {
        &self.likelihood.statement
    }

    pub fn sample(&self, series: usize) -> Sample<'_> {
        self.likelihood.at(series, &self.fitted[series], &self.parameters)
    }

    /// Each measurement of `series` that is no mere limit, and the fit there.
    pub fn pairs(&self, series: usize) -> impl Iterator<Item = (f64, f64)> + Clone {
        let Series { measured, censored, .. } = &self.statement().series[series];
        let is_exact = |&k: &usize| censored.as_ref().is_none_or(|all| all[k].is_none());
        (0..measured.len()).filter(is_exact).map(move |k| (measured[k], self.fitted[series][k]))
    }

    /// By what factor the fit has shrunk the residuals of `group`.
    pub fn shrinkage(&self, group: usize) -> f64 {
        let (own, left) = (&self.likelihood.groups[group], self.freedom.left[group]);
        let count = if own.is_censored { (own.uncensored as f64).max(left) } else { own.count as f64 };
        if left >= LEAST_FREEDOM { (count / left).sqrt() } else { f64::NAN }
    }

    /// The standard deviation that the series of some `groups` show together, in their own units.
    pub fn noise(&self, groups: &[usize]) -> f64 {
        let variance = |&group: &usize| {
            let (own, all) = (&self.likelihood.groups[group], &self.statement().series);
            let shown = if own.is_estimated && all[own.series.start].distribution != Distribution::LogNormal {
                self.levels[group].scale
            } else {
                deviation(&all[own.series.clone()], &self.differences(own.series.clone()))
            };
            (shown * self.shrinkage(group)).powi(2) * self.freedom.left[group]
        };
        let left: f64 = groups.iter().map(|&group| self.freedom.left[group]).sum();
        (groups.iter().map(variance).sum::<f64>() / left).sqrt()
    }

    fn differences(&self, series: Range<usize>) -> Vec<f64> {
        series.flat_map(|series| self.pairs(series)).map(|(measured, fitted)| fitted - measured).collect()
    }
}

/// By series.
fn predict(statement: &Statement, fitted: &dyn Fitted) -> Vec<Vec<f64>> {
    let query = |&k: &usize| {
        let series = &statement.series[k];
        Query { formula: statement.values[series.field].clone(), points: series.points.clone() }
    };
    let experiments = statement.experiments.par_iter().enumerate().filter(|(_, own)| !own.series.is_empty());
    let answers: Vec<_> = experiments
        .map(|(k, own)| (&own.series, fitted.predict(k, &own.series.iter().map(query).collect::<Vec<_>>())))
        .collect();
    let mut all = vec![Vec::new(); statement.series.len()];
    for (series, values) in answers.into_iter().flat_map(|(series, values)| series.iter().zip(values)) {
        all[*series] = values;
    }
    all
}

/// For a method that tells only how much it has used up of all the measurements together.
fn shared_out(likelihood: &Likelihood, report: &Report) -> Freedom {
    let statement = &likelihood.statement;
    let (count, free) =
        (statement.measurements() as f64, statement.parameters.iter().filter(|own| own.1.is_free()).count());
    let left = report.uncertainty.as_ref().map_or(count - free as f64, |all| all.degrees_of_freedom).clamp(0.0, count);
    let shares: Vec<f64> = likelihood.groups.iter().map(|group| left * group.count as f64 / count).collect();
    let reach = |(group, &left): (&Group, &f64)| quantile(if group.is_estimated { left } else { f64::INFINITY });
    let reaches = likelihood.groups.iter().zip(&shares).map(reach).collect();
    Freedom { left: shares, reaches, unknowns: (count - left).round() as usize }
}
