//! The measurements beside the fit.

use super::residuals::Residuals;
use crate::diagnostics::summary::median;
use crate::model::Censoring;

/// The measurements of one field in one column of one data set, in one experiment, beside the fit. They are sorted by their
/// coordinates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// The data set, counted from 0.
    pub dataset: usize,
    /// The experiment, as an index into [`Solution::experiments`](crate::Solution::experiments).
    pub experiment: usize,
    /// The field, as an index into [`Solution::fields`](crate::Solution::fields).
    pub field: usize,
    /// Which of the field's columns, where replicates stand side by side.
    pub replicate: usize,
    /// The row of each measurement in its data set.
    pub rows: Vec<usize>,
    /// One column for each variable of the field.
    pub coordinates: Vec<Vec<f64>>,
    /// What was measured, or the limit of detection.
    pub measured: Vec<f64>,
    /// For each measurement, on which side of that limit it lies. Empty if none is censored.
    pub censored: Vec<Option<Censoring>>,
    /// What the fit gives there.
    pub fitted: Vec<f64>,
    /// The noise level in the field's units: as stated (the median, if it varies), or as estimated.
    pub sigma: Option<f64>,
}

/// By data set, experiment, field and replicate.
pub(super) fn observations(residuals: Residuals) -> Vec<Observation> {
    let shown: Vec<f64> = (0..residuals.levels.len()).map(|group| residuals.noise(&[group])).collect();
    let Residuals { likelihood, fitted, .. } = residuals;
    let statement = &likelihood.statement;
    let mut all = Vec::new();
    for ((series, fitted), &group) in statement.series.iter().zip(fitted).zip(&likelihood.group_of) {
        // A stated sigma is on the scale of its law.
        let stated = |(sigma, &measured): (&f64, &f64)| sigma / likelihood.groups[group].law.gap(measured, measured)[1];
        let stated = series.sigmas.as_ref().map(|sigmas| median(sigmas.iter().zip(series.measured.iter()).map(stated)));
        all.push(Observation {
            dataset: series.set,
            experiment: series.experiment,
            field: series.field,
            replicate: series.replicate,
            rows: series.rows.clone(),
            coordinates: statement.fields[series.field]
                .variables
                .iter()
                .map(|&v| series.points.columns[v].clone())
                .collect(),
            measured: series.measured.to_vec(),
            censored: series.censored.clone().unwrap_or_default(),
            fitted,
            sigma: Some(stated.unwrap_or(shown[group])).filter(|sigma| sigma.is_finite()),
        });
    }
    all.sort_by_key(|one| (one.dataset, one.experiment, one.field, one.replicate));
    all
}
