//! Whether the residuals look like noise, or like a wrong model or a wrong optimum.

use std::ops::Range;

use super::summary::{mean_and_deviation, median, squares};
use crate::data::{Censoring, Distribution, Noise, Series, Statement};

/// Residuals below this share of the spread of the data are those of a fit that passes through them.
const EXACT: f64 = 1e-4;
/// A pattern below this share is that of rounded data, or of the solver.
const LEAST_PATTERN: f64 = 1e-3;
/// A pattern below this share leaves the shape of the data intact.
const LEAST_GROSS: f64 = 0.02;
/// Residuals above this share have all but the whole signal in them.
const WHOLE_SIGNAL: f64 = 0.9;
/// Residuals count as smooth below this roughness: neighbours then have a correlation of 0.3.
const SMOOTH: f64 = 0.7;
/// By how many standard deviations they must be smoother than noise for a pattern to be believed.
const SIGNIFICANT: f64 = 3.0;
/// Residuals within this many of their stated sigmas are as the user expects, whatever their shape.
const AS_STATED: f64 = 1.3;
/// The most χ² that a search over many starts gains on pure noise.
const CHANCE_GAIN: f64 = 40.0;
/// The standard deviation of normal noise over its median size.
const MEDIAN_TO_DEVIATION: f64 = 1.4826;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Severity {
    /// The fit passes through the data.
    Exact,
    Noise,
    /// The residuals have a pattern, as those of real measurements often do.
    Pattern,
    /// The fit misses the shape of the data.
    Gross,
}

/// The residuals of the series that share a noise level.
pub(crate) struct Misfit {
    /// Which series they are.
    pub series: Range<usize>,
    /// What to call them.
    pub subject: String,
    /// Their root mean square, over the spread of the data.
    pub size: f64,
    /// See [`roughness`].
    pub roughness: f64,
    pub count: usize,
    /// Their root mean square over their sigma, if that is stated.
    stated: Option<f64>,
    /// Whether the noise model says that they follow each other.
    may_be_smooth: bool,
    /// Whether the fit explains no more of any group than a fit to pure noise might.
    is_unexplained: bool,
}

/// The runs of series that share a noise level.
pub(crate) fn groups(series: &[Series]) -> impl Iterator<Item = Range<usize>> {
    series.chunk_by(|a, b| a.noise == b.noise).scan(0, |end, run| {
        *end += run.len();
        Some(*end - run.len()..*end)
    })
}

/// How much each series varies. A constant one is measured by its size, and one of zeros by the others.
pub(crate) fn spreads(series: &[Series]) -> Vec<f64> {
    spreads_of(series.iter().map(|series| mean_and_deviation(&series.measured)))
}

fn spreads_of(moments: impl Iterator<Item = (f64, f64)>) -> Vec<f64> {
    let is_constant = |mean: f64, deviation: f64| deviation <= 1e-9 * mean.abs();
    let own: Vec<f64> = moments.map(|(mean, sd)| if is_constant(mean, sd) { mean.abs() } else { sd }).collect();
    let largest = own.iter().copied().reduce(f64::max).filter(|&largest| largest > 0.0).unwrap_or(1.0);
    own.into_iter().map(|spread| if spread > 0.0 { spread } else { largest }).collect()
}

/// The standard deviation that the residuals of a group show, which outliers do not inflate if its loss is robust.
pub(crate) fn deviation(series: &[Series], residuals: &[f64]) -> f64 {
    if series.iter().any(|series| series.robust.is_some()) {
        MEDIAN_TO_DEVIATION * median(residuals.iter().map(|residual| residual.abs()))
    } else {
        (squares(residuals) / residuals.len() as f64).sqrt()
    }
}

/// The mean square difference of neighbours over twice the mean square, after von Neumann. It is about 1 for
/// independent noise, with a standard deviation of 1/√n, and near 0 for a smooth curve.
pub(crate) fn roughness(residuals: &[f64]) -> f64 {
    let steps: f64 = residuals.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    let count = residuals.len() as f64;
    if count < 2.0 { 1.0 } else { 0.5 * steps / squares(residuals) * count / (count - 1.0) }
}

/// `value` on a scale on which the noise of `series` has much the same size everywhere.
fn evened(series: &Series, value: f64) -> f64 {
    match series.distribution {
        Distribution::LogNormal => value.ln(),
        // Anscombe's transformation.
        Distribution::Poisson => 2.0 * (value.max(0.0) + 0.375).sqrt(),
        Distribution::Normal | Distribution::Autocorrelated => value,
    }
}

/// Fit − measurement on that scale, over the sigma if it is stated. A fit beyond a limit of detection misses nothing.
fn residuals(series: &Series, fitted: &[f64]) -> Vec<f64> {
    let one = |k: usize| {
        let gap = evened(series, fitted[k]) - evened(series, series.measured[k]);
        match series.censored.as_ref().and_then(|all| all[k]) {
            Some(Censoring::Below) if fitted[k] < series.measured[k] => 0.0,
            Some(Censoring::Above) if fitted[k] > series.measured[k] => 0.0,
            _ => gap / series.sigmas.as_ref().map_or(1.0, |sigmas| sigmas[k]),
        }
    };
    (0..series.len()).map(one).collect()
}

/// The residuals along a Z-shaped curve through the domain, on which most neighbours are near in space.
fn along_curve(statement: &Statement, series: &Series, residuals: Vec<f64>) -> Vec<f64> {
    let own = &statement.fields[series.field].variables;
    if own.len() == 1 {
        return residuals;
    }
    let key = |point: usize| {
        let cell = |&index: &usize| {
            let variable = &statement.variables[index];
            ((series.points.columns[index][point] - variable.low) / variable.length() * f64::from(u16::MAX)) as u16
        };
        let cells: Vec<u16> = own.iter().map(cell).collect();
        let bits = (0..u16::BITS).rev().flat_map(|bit| cells.iter().map(move |cell| u64::from(cell >> bit & 1)));
        bits.fold(0, |key, bit| 2 * key + bit)
    };
    let mut order: Vec<usize> = (0..residuals.len()).collect();
    order.sort_by_cached_key(|&point| key(point));
    order.into_iter().map(|point| residuals[point]).collect()
}

/// One for each group of series. `fitted` holds the model's values, by series.
pub(crate) fn misfits(statement: &Statement, fitted: &[Vec<f64>]) -> Vec<Misfit> {
    let series = &statement.series;
    let moments = |one: &Series| mean_and_deviation(&one.measured.iter().map(|&y| evened(one, y)).collect::<Vec<_>>());
    let spreads = spreads_of(series.iter().map(moments));
    let misfit = |group: Range<usize>| {
        let of = |k: usize| along_curve(statement, &series[k], residuals(&series[k], &fitted[k]));
        let ordered: Vec<f64> = group.clone().flat_map(of).collect();
        let sigma = |k: usize| series[k].sigmas.as_ref().map_or(1.0, |sigmas| median(sigmas.iter().copied()));
        let spread: f64 = group.clone().map(|k| series[k].len() as f64 * (spreads[k] / sigma(k)).powi(2)).sum();
        let (first, deviation) = (&series[group.start], deviation(&series[group.clone()], &ordered));
        let subject = match first.noise {
            Noise::Pooled if series[group.clone()].iter().any(|other| other.field != first.field) => "the data".into(),
            _ => format!("`{}`", statement.fields[first.field].name),
        };
        Misfit {
            series: group,
            subject,
            size: deviation / (spread / ordered.len() as f64).sqrt(),
            roughness: roughness(&ordered),
            count: ordered.len(),
            stated: (first.sigmas.is_some() || first.distribution == Distribution::Poisson).then_some(deviation),
            may_be_smooth: first.distribution == Distribution::Autocorrelated,
            is_unexplained: false,
        }
    };
    let all: Vec<Misfit> = groups(series).map(misfit).collect();
    let gain = |one: &Misfit| (1.0 - one.size.powi(2)) * one.count as f64;
    let is_unexplained = all.iter().all(|one| one.size > 0.5 && gain(one) < CHANCE_GAIN);
    all.into_iter().map(|one| Misfit { is_unexplained, ..one }).collect()
}

impl Misfit {
    /// By how many standard deviations the residuals are smoother than noise.
    pub fn significance(&self) -> f64 {
        (1.0 - self.roughness) * (self.count as f64).sqrt()
    }

    /// Whether the residuals hold a part of the signal. The larger they are, the less smooth they need be for that, and
    /// the less evidence it takes.
    fn holds_signal(&self) -> bool {
        let is_smooth = self.roughness < (0.08 + 0.9 * self.size).min(0.6);
        if self.size > WHOLE_SIGNAL {
            return self.count > 2 && (is_smooth || self.is_unexplained);
        }
        let is_evident = self.significance() > SIGNIFICANT * (1.0 - self.size).max(0.5);
        self.size > LEAST_GROSS && is_smooth && is_evident && !self.may_be_smooth
    }

    pub fn severity(&self) -> Severity {
        let has_pattern = self.size > LEAST_PATTERN && self.roughness < SMOOTH && self.significance() > SIGNIFICANT;
        match () {
            () if !self.size.is_finite() => Severity::Gross,
            () if self.size < EXACT => Severity::Exact,
            () if self.holds_signal() && self.stated.is_none_or(|sigmas| sigmas >= AS_STATED) => Severity::Gross,
            () if has_pattern && !self.may_be_smooth => Severity::Pattern,
            () => Severity::Noise,
        }
    }
}

/// How much reason the residuals give to look for a better optimum. Where every sigma is stated, χ² has the last word.
pub(crate) fn worst(statement: &Statement, fitted: &[Vec<f64>]) -> Severity {
    let all = misfits(statement, fitted);
    let worst = all.iter().map(Misfit::severity).max().unwrap_or(Severity::Exact);
    let chi2: Option<f64> = all.iter().map(|one| Some(one.stated?.powi(2) * one.count as f64)).sum();
    let count = statement.measurements() as f64;
    match chi2 {
        Some(chi2) if chi2 <= AS_STATED.powi(2) * count => worst.min(Severity::Noise),
        Some(chi2) if chi2 > (SIGNIFICANT * AS_STATED).powi(2) * count => Severity::Gross,
        Some(_) => worst.max(Severity::Pattern),
        None => worst,
    }
}
