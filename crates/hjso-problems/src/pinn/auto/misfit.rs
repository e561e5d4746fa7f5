//! Whether the residuals look like noise, or like a wrong model or a wrong optimum.

use super::noise;
use super::state::State;
use super::task::{Task, squares};
use crate::pinn::dataset::{Noise, Series};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Severity {
    /// The fit passes through the data.
    Exact,
    Noise,
    /// The residuals have a pattern, as those of real measurements often do.
    Pattern,
    /// The fit misses the shape of the data.
    Gross,
}

/// The residuals of the series that share a noise level.
pub(super) struct Misfit {
    /// What to call them.
    pub subject: String,
    /// Their root mean square, over the spread of the data.
    pub size: f64,
    pub roughness: f64,
    pub count: usize,
    /// Whether their sigma is stated, and explains them.
    is_expected: bool,
    /// Whether the fit explains no more of any group than a fit to pure noise might.
    is_unexplained: bool,
}

/// The mean square difference of neighbours over twice the mean square, after von Neumann. It is about 1 for
/// independent noise, with a standard deviation of 1/√n, and near 0 for a smooth curve.
pub(super) fn roughness(residuals: &[f64]) -> f64 {
    let steps: f64 = residuals.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    let count = residuals.len() as f64;
    if count < 2.0 { 1.0 } else { 0.5 * steps / squares(residuals) * count / (count - 1.0) }
}

/// The residuals along a Z-shaped curve through the domain, on which most neighbours are near in space.
fn along_curve(task: &Task<'_, '_>, series: &Series, residuals: &[f64]) -> Vec<f64> {
    let own = &task.statement.fields[series.field].variables;
    if own.len() == 1 {
        return residuals.to_vec();
    }
    let key = |point: usize| {
        let cell = |&index: &usize| {
            let variable = &task.statement.variables[index];
            ((series.points.columns[index][point] - variable.low) / variable.length() * 65_535.0) as u16
        };
        let cells: Vec<u16> = own.iter().map(cell).collect();
        (0..16)
            .rev()
            .flat_map(|bit| cells.iter().map(move |cell| u64::from(cell >> bit & 1)))
            .fold(0, |key, bit| 2 * key + bit)
    };
    let mut order: Vec<usize> = (0..residuals.len()).collect();
    order.sort_by_cached_key(|&point| key(point));
    order.into_iter().map(|point| residuals[point]).collect()
}

pub(super) fn of(task: &Task<'_, '_>, state: &State) -> Vec<Misfit> {
    let (series, residuals) = (&task.statement.series, noise::residuals(task, state));
    let misfit = |group: std::ops::Range<usize>| {
        let deviation = noise::deviation(&series[group.clone()], &residuals[group.clone()]);
        let ordered: Vec<f64> = group.clone().flat_map(|k| along_curve(task, &series[k], &residuals[k])).collect();
        let spread: f64 = group.clone().map(|k| series[k].len() as f64 * noise::spread(task, k).powi(2)).sum();
        let first = &series[group.start];
        let subject = match first.noise {
            Noise::Pooled if group.len() > 1 => "the data".to_owned(),
            _ => format!("`{}`", task.statement.fields[first.field].name),
        };
        let (size, is_expected) =
            (deviation / (spread / ordered.len() as f64).sqrt(), first.sigmas.is_some() && deviation < 1.3);
        Misfit {
            subject,
            size,
            roughness: roughness(&ordered),
            count: ordered.len(),
            is_expected,
            is_unexplained: false,
        }
    };
    let all: Vec<Misfit> = noise::groups(series).map(misfit).collect();
    let is_unexplained = all.iter().all(|one| one.size > 0.5 && (1.0 - one.size.powi(2)) * (one.count as f64) < 40.0);
    all.into_iter().map(|one| Misfit { is_unexplained, ..one }).collect()
}

impl Misfit {
    /// By how many standard deviations the residuals are smoother than noise.
    fn significance(&self) -> f64 {
        (1.0 - self.roughness) * (self.count as f64).sqrt()
    }

    pub fn severity(&self) -> Severity {
        let (size, roughness, significance) = (self.size, self.roughness, self.significance());
        let is_gross = size.is_nan()
            || (size > 0.9 && self.count > 2 && (roughness < 0.6 || self.is_unexplained))
            || (size > 0.5 && roughness < 0.6 && significance > 1.5)
            || (size > 0.25 && roughness < 0.4 && significance > 2.5)
            || (size > 0.02 && roughness < 0.1 && significance > 3.0);
        match () {
            () if size < 1e-4 => Severity::Exact,
            () if is_gross && !self.is_expected => Severity::Gross,
            () if size > 1e-3 && roughness < 0.7 && significance > 3.0 => Severity::Pattern,
            () => Severity::Noise,
        }
    }
}

pub(super) fn worst(task: &Task<'_, '_>, state: &State) -> Severity {
    of(task, state).iter().map(Misfit::severity).max().unwrap_or(Severity::Exact)
}
