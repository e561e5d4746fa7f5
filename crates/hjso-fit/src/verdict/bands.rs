//! The 95% bands of a fitted field: where its curve lies, and where a new measurement would.

use std::sync::Arc;

use hjso_engine::quantile;

use super::residuals::Residuals;
use crate::data::{Distribution, Points, Series, Statement};
use crate::diagnostics::summary::median;
use crate::methods::fitted::Answer;
use crate::methods::likelihood::{Scale, Spread, law_of};

/// A fitted field at some points, with its 95% bands. Each holds point by point, and not for the whole curve at once.
///
/// An end that the data do not determine is NaN.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Band {
    /// The fit.
    pub fitted: Vec<f64>,
    /// The lower and upper limit of the true curve. `None` if the fit has no standard errors.
    pub curve: Option<Vec<[f64; 2]>>,
    /// The same for a new measurement, which adds the noise. `None` also for a field that was not measured.
    pub measurement: Option<Vec<[f64; 2]>>,
}

/// What the bands need to know of the noise.
#[derive(Clone, Debug)]
pub(super) struct Bands {
    statement: Arc<Statement>,
    parameters: Vec<f64>,
    /// By series: the noise level, and the standard errors on each side of an interval.
    levels: Vec<[f64; 2]>,
    /// The latter for a field that was not measured.
    pub reach: f64,
}

impl Bands {
    pub fn new(residuals: &Residuals) -> Self {
        let (likelihood, freedom) = (&residuals.likelihood, &residuals.freedom);
        let level = |&index: &usize| {
            let group = &likelihood.groups[index];
            // The reach of the other groups allows for their levels being too small.
            let is_corrected = group.is_estimated && (group.is_least_squares() || group.is_robust);
            [
                residuals.levels[index].scale * if is_corrected { residuals.shrinkage(index) } else { 1.0 },
                freedom.reaches[index],
            ]
        };
        let counts = likelihood.groups.iter().map(|group| group.count as f64);
        let mean = counts.zip(&freedom.reaches).map(|(count, reach)| count * reach).sum::<f64>()
            / likelihood.statement.measurements() as f64;
        Self {
            statement: likelihood.statement.clone(),
            parameters: residuals.parameters.clone(),
            levels: likelihood.group_of.iter().map(level).collect(),
            reach: if mean.is_finite() { mean } else { quantile(f64::INFINITY) },
        }
    }

    /// For what is not measured.
    pub fn plain(&self, Answer { values, std_errors }: Answer) -> Band {
        let ends = |(&mean, &error): (&f64, &f64)| {
            law_of(Distribution::Normal).curve_band(Spread { mean, error, sigma: 0.0, reach: self.reach })
        };
        Band {
            curve: std_errors.map(|errors| values.iter().zip(&errors).map(ends).collect()),
            measurement: None,
            fitted: values,
        }
    }

    pub fn band(&self, experiment: usize, field: usize, points: &Points, answer: Answer) -> Band {
        let (statement, all) = (&self.statement, &self.statement.series);
        let own = statement.experiments[experiment].series.iter().copied();
        let Some((index, errors)) =
            own.chain(0..all.len()).find(|&k| all[k].field == field).zip(answer.std_errors.as_ref())
        else {
            return self.plain(answer);
        };
        let (law, [level, reach]) = (law_of(all[index].distribution), self.levels[index]);
        let sigmas = self.sigmas(experiment, &all[index], points, &answer.values);
        // A formula may have no sigma where the field has left the range of the data.
        let spread =
            |k: usize| Spread { mean: answer.values[k], error: errors[k], sigma: level * sigmas[k].max(0.0), reach };
        let curve = (0..points.len).map(|k| law.curve_band(spread(k))).collect();
        let measurement = (0..points.len).map(|k| law.measurement_band(spread(k))).collect();
        Band { fitted: answer.values, curve: Some(curve), measurement: Some(measurement) }
    }

    /// The sigmas that are stated or that a formula gives, or else ones.
    fn sigmas(&self, experiment: usize, series: &Series, points: &Points, means: &[f64]) -> Vec<f64> {
        let carried = |column: &Vec<f64>| self.carried(series, column, points);
        let Some(formula) = &series.sd else {
            return series.sigmas.as_ref().map_or_else(|| vec![1.0; points.len], carried);
        };
        let (own, cells): (_, Vec<Vec<f64>>) =
            (&self.statement.experiments[experiment], series.cells.iter().map(carried).collect());
        Scale::new(formula).evaluate(own, &own.own(&self.parameters), points, &cells, means).values
    }

    /// A `column` of the measurements at other points: interpolated in one variable, and its median in several.
    fn carried(&self, series: &Series, column: &[f64], points: &Points) -> Vec<f64> {
        let &[variable] = &self.statement.fields[series.field].variables[..] else {
            return vec![median(column.iter().copied()); points.len];
        };
        let places = &series.points.columns[variable];
        let at = |&place: &f64| match places.partition_point(|&other| other < place) {
            0 => column[0],
            next if next == places.len() => column[next - 1],
            next => {
                let share = (place - places[next - 1]) / (places[next] - places[next - 1]);
                column[next - 1] + share * (column[next] - column[next - 1])
            }
        };
        points.columns[variable].iter().map(at).collect()
    }
}
