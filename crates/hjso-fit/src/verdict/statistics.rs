//! How well a model fits, in the numbers by which models are compared.

use indexmap::IndexMap;
use serde::Serialize;

use super::residuals::Residuals;
use crate::data::Noise;

/// How well the model fits the measurements. What is not known is `None`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of measurements, limits of detection included.
    pub points: usize,
    /// The parameters that are not fixed, and any unknowns that were fitted with them, less those that conditions settle.
    pub free_parameters: usize,
    /// The sum of the squared residuals, unweighted. `None` for several fields, unless their noise is pooled.
    pub rss: Option<f64>,
    /// One less `rss` over the sum of the squares about each field's mean.
    pub r_squared: Option<f64>,
    /// The logarithm of the likelihood at its maximum, with all its constants and without priors. `None` under a robust
    /// loss, which is no likelihood.
    pub log_likelihood: Option<f64>,
    /// Akaike's criterion. It counts each estimated noise level and correlation time as a parameter.
    pub aic: Option<f64>,
    /// Schwarz's criterion, likewise.
    pub bic: Option<f64>,
    /// For each measured field, the standard deviation of its residuals in its own units, corrected for the degrees of
    /// freedom.
    pub noise: IndexMap<String, Option<f64>>,
    /// The same sums for each measured field alone.
    pub by_field: IndexMap<String, FieldStatistics>,
}

/// How well the model fits one field.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FieldStatistics {
    /// The number of its measurements.
    pub points: usize,
    /// The sum of its squared residuals, without limits of detection.
    pub rss: f64,
    /// One less `rss` over the sum of the squares about its mean. `None` if it does not vary.
    pub r_squared: Option<f64>,
}

fn known(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl Statistics {
    pub(super) fn new(residuals: &Residuals) -> Self {
        let (statement, likelihood) = (residuals.statement(), &residuals.likelihood);
        let mut members = vec![Vec::new(); statement.fields.len()];
        statement.series.iter().enumerate().for_each(|(k, series)| members[series.field].push(k));
        let (mut noise, mut by_field, mut whole) = (IndexMap::new(), IndexMap::new(), [0.0; 2]);
        for (field, members) in statement.fields.iter().zip(members).filter(|(_, members)| !members.is_empty()) {
            let pairs = || members.iter().flat_map(|&series| residuals.pairs(series));
            let mean = pairs().map(|(measured, _)| measured).sum::<f64>() / pairs().count() as f64;
            let rss: f64 = pairs().map(|(measured, fitted)| (measured - fitted).powi(2)).sum();
            let total: f64 = pairs().map(|(measured, _)| (measured - mean).powi(2)).sum();
            let varies = pairs().zip(pairs().skip(1)).any(|(one, next)| one.0 != next.0);
            let total = if varies { total } else { 0.0 };
            let points = members.iter().map(|&series| statement.series[series].len()).sum();
            by_field.insert(field.name.clone(), FieldStatistics { points, rss, r_squared: known(1.0 - rss / total) });
            whole = [whole[0] + rss, whole[1] + total];
            let mut groups: Vec<usize> = members.iter().map(|&series| likelihood.group_of[series]).collect();
            groups.dedup();
            noise.insert(field.name.clone(), known(residuals.noise(&groups)));
        }
        let has_one_unit = by_field.len() == 1 || statement.series.iter().all(|series| series.noise == Noise::Pooled);
        let cost = |series: usize| residuals.sample(series).whole_cost(residuals.levels[likelihood.group_of[series]]);
        let is_likelihood = likelihood.groups.iter().all(|group| !group.is_robust);
        let log_likelihood = known(-(0..statement.series.len()).map(cost).sum::<f64>()).filter(|_| is_likelihood);
        let (points, free_parameters) = (statement.measurements(), residuals.freedom.unknowns);
        let levels =
            likelihood.groups.iter().map(|group| usize::from(group.is_estimated) + usize::from(group.law.has_memory()));
        let estimated = (free_parameters + levels.sum::<usize>()) as f64;
        let criterion = |price: f64| log_likelihood.map(|log_likelihood| price * estimated - 2.0 * log_likelihood);
        Self {
            points,
            free_parameters,
            rss: known(whole[0]).filter(|_| has_one_unit),
            r_squared: known(1.0 - whole[0] / whole[1]).filter(|_| has_one_unit),
            log_likelihood,
            aic: criterion(2.0),
            bic: criterion((points as f64).ln()),
            noise,
            by_field,
        }
    }
}

/// The sum of the squared residuals over their sigmas, if every sigma is stated. Limits of detection do not count.
pub(super) fn chi2(residuals: &Residuals) -> Option<f64> {
    let one = |index: usize| {
        let (sample, series) = (residuals.sample(index), &residuals.statement().series[index]);
        let exact = (0..series.len()).filter(|&k| series.censored.as_ref().is_none_or(|all| all[k].is_none()));
        let square = |k: usize| (sample.law.gap(sample.means[k], series.measured[k])[0] / sample.sigma(k)).powi(2);
        series.sigmas.as_ref().map(|_| exact.map(square).sum::<f64>())
    };
    (0..residuals.fitted.len()).map(one).sum::<Option<f64>>().and_then(known)
}
