//! What the residuals say against the model or its noise, and the setting that would mend it.

use hjso_engine::{Flag, Report, digits};

use super::residuals::Residuals;
use crate::data::{Censoring, Distribution, Series};
use crate::diagnostics::summary::mean_and_deviation;
use crate::diagnostics::{Misfit, Severity, misfits, roughness};

/// A bound that holds the fit away from the data is the user's own choice, unless it misses this share of their spread.
const NOTHING_LEFT: f64 = 0.7;
/// Smooth residuals up to this share of the spread may be slow noise as well as a wrong model.
const MAY_BE_NOISE: f64 = 0.5;
/// By how many standard deviations a trend in the size of the residuals must stand out. Chance does so once in 1,500 fits.
const SIGNIFICANT: f64 = 3.2;
/// Residuals that differ by less than this factor between low and high signals hardly bias the errors.
const LEAST_RATIO: f64 = 1.7;
/// Counts that scatter by less than this factor more than Poisson's law says hardly do either.
const LEAST_DISPERSION: f64 = 1.2;
/// A mean count that is less negative than this is the solver's error.
const NEGATIVE_COUNT: f64 = 1e-3;
/// Fewer measurements show no trend.
const FEWEST: usize = 12;
/// A trend is looked for in this many measurements at most.
const MOST: usize = 20_000;

pub(super) fn check(residuals: &Residuals, report: &mut Report) {
    let is_on_bound = report.parameters.values().any(|estimate| estimate.flags.contains(&Flag::AtBound));
    for (group, misfit) in misfits(residuals.statement(), &residuals.fitted).iter().enumerate() {
        let (subject, series) = (&misfit.subject, &residuals.statement().series[misfit.series.clone()]);
        let is_plain =
            series.iter().all(|series| series.distribution == Distribution::Normal && series.censored.is_none());
        let setting = "if the noise itself changes slowly, set `noise = \"autocorrelated\"` in [data]";
        let remedy = if is_plain && misfit.size < MAY_BE_NOISE { format!("; {setting}") } else { String::new() };
        if let Some(doubt) = misfit.series.clone().find_map(|series| impossible(residuals, series)) {
            report.doubt(doubt);
            continue;
        }
        let severity = match misfit.severity() {
            Severity::Pattern if !is_smooth_for_its_noise(residuals, group) => Severity::Noise,
            severity => severity,
        };
        match severity {
            Severity::Gross if !(is_on_bound && misfit.size <= NOTHING_LEFT) => report.doubt(format!(
                "the fit misses {subject}{}, and not as noise would: the model may be wrong, or the starts too far from the \
                 best fit{remedy}",
                amount(misfit, series)
            )),
            Severity::Gross | Severity::Pattern => report.warnings.push(format!(
                "the residuals of {subject} follow a pattern, so the standard errors, which assume independent noise, may be \
                 too small{remedy}"
            )),
            Severity::Noise | Severity::Exact => {}
        }
        if matches!(severity, Severity::Noise | Severity::Pattern) {
            report.warnings.extend(trend(residuals, group, subject));
        }
    }
}

/// A doubt if the noise model cannot give a measurement of this series at all. The fit only pretends that it can.
fn impossible(residuals: &Residuals, index: usize) -> Option<String> {
    let (statement, fitted) = (residuals.statement(), &residuals.fitted[index]);
    let series = &statement.series[index];
    let (what, remedy) = match series.distribution {
        Distribution::LogNormal => ("lognormal noise", "leave that row out, or give the noise an `sd` formula"),
        Distribution::Poisson => ("Poisson's law", "add a background, or give bounds that keep the model above 0"),
        Distribution::Normal | Distribution::Autocorrelated => return None,
    };
    let may_be_zero = |k: usize| series.censored.as_ref().is_some_and(|all| all[k] == Some(Censoring::Below));
    let row = (0..series.len()).find(|&k| {
        if series.measured[k] > 0.0 { fitted[k] <= 0.0 && !may_be_zero(k) } else { fitted[k] < -NEGATIVE_COUNT }
    })?;
    let (name, value) = (statement.name_of(index, row), digits(fitted[row], 3));
    Some(format!(
        "the fit gives {value} for {name}, from which {what} cannot make a measurement of {}: {remedy}",
        series.measured[row]
    ))
}

/// Where a formula gives the noise, a few large residuals can look like a pattern until they are divided by it.
fn is_smooth_for_its_noise(residuals: &Residuals, group: usize) -> bool {
    let (own, mut scaled) = (&residuals.likelihood.groups[group], Vec::new());
    if !own.has_formula || residuals.statement().variables.len() > 1 {
        return true;
    }
    for series in own.series.clone() {
        residuals
            .sample(series)
            .rows(residuals.levels[group], |row| scaled.extend((!row.is_of_sigma).then_some(row.residual)));
    }
    (1.0 - roughness(&scaled)) * (scaled.len() as f64).sqrt() > SIGNIFICANT
}

/// Nothing, where the data have no spread to take a share of.
fn amount(misfit: &Misfit, series: &[Series]) -> String {
    let varies = series.iter().any(|series| series.measured.iter().any(|&value| value != series.measured[0]));
    if varies && misfit.size.is_finite() {
        format!(" by {:.0}% of the spread of the data", 100.0 * misfit.size)
    } else {
        String::new()
    }
}

/// A warning if the size of the residuals depends on the signal otherwise than the noise model says.
fn trend(residuals: &Residuals, index: usize, subject: &str) -> Option<String> {
    let (group, statement) = (&residuals.likelihood.groups[index], residuals.statement());
    let first = &statement.series[group.series.start];
    let name = &statement.fields[first.field].name;
    let stride = group.uncensored.div_ceil(MOST).max(1);
    let pairs: Vec<(f64, f64)> =
        group.series.clone().flat_map(|series| residuals.pairs(series)).step_by(stride).collect();
    if first.distribution == Distribution::Poisson {
        let times = digits(dispersion(&pairs, residuals.shrinkage(index))?, 2);
        return Some(format!(
            "the counts of {subject} scatter {times} times as much as Poisson's law allows, so the standard errors are too \
             small; set `noise = {{ {name} = {{ sd = \"sqrt(a*{name})\" }} }}` in [data], with a further parameter `a`"
        ));
    } else if !group.is_estimated || group.is_censored || group.law.has_memory() {
        return None;
    }
    let mut sizes: Vec<(f64, f64)> =
        pairs.iter().map(|&(measured, fitted)| (fitted.abs(), group.law.gap(fitted, measured)[0].abs())).collect();
    let (significance, ratio) = growth(&mut sizes)?;
    let formula =
        format!("`noise = {{ {name} = {{ sd = \"a + b*{name}\" }} }}` in [data], with further parameters `a` and `b`");
    if first.distribution == Distribution::LogNormal {
        return (significance < -SIGNIFICANT && ratio * LEAST_RATIO < 1.0).then(|| {
            format!("the relative residuals of {subject} are larger where the signal is small, so the standard errors may be wrong; set {formula}")
        });
    }
    let is_counts = pairs.iter().all(|(measured, _)| *measured >= 0.0 && measured.fract() == 0.0);
    let simpler = match () {
        () if is_counts => "`noise = \"poisson\"` for counts, `noise = \"lognormal\"` for relative errors, or ",
        () if pairs.iter().all(|(measured, _)| *measured > 0.0) => "`noise = \"lognormal\"` for relative errors, or ",
        () => "",
    };
    (significance > SIGNIFICANT && ratio > LEAST_RATIO).then(|| {
        format!("the residuals of {subject} grow with the signal, so the standard errors, which assume one noise level, may be wrong; set {simpler}{formula}")
    })
}

/// For pairs of a signal and the size of its residual: by how many standard deviations the size correlates with the rank of
/// the signal, and how much larger it is in the upper third than in the lower.
fn growth(sizes: &mut [(f64, f64)]) -> Option<(f64, f64)> {
    let count = Some(sizes.len()).filter(|&count| count >= FEWEST)?;
    sizes.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Roots make the sizes nearly normal, so that neither a small sample nor an outlier raises an alarm.
    let roots: Vec<f64> = sizes.iter().map(|pair| pair.1.sqrt()).collect();
    let (mean, deviation) = mean_and_deviation(&roots);
    let n = count as f64;
    let covariance =
        roots.iter().enumerate().map(|(rank, root)| (rank as f64 - 0.5 * (n - 1.0)) * (root - mean)).sum::<f64>() / n;
    let correlation = covariance / (deviation * ((n * n - 1.0) / 12.0).sqrt());
    let third = |part: &[f64]| part.iter().sum::<f64>().powi(2);
    Some((correlation.atanh() * (n - 3.0).sqrt(), third(&roots[count - count / 3..]) / third(&roots[..count / 3])))
}

/// The scatter of counts over Poisson's, if that is clearly more.
fn dispersion(pairs: &[(f64, f64)], shrinkage: f64) -> Option<f64> {
    // Pearson's statistic is wild where less than one count is expected.
    let telling = || pairs.iter().filter(|(_, mean)| *mean >= 1.0);
    let count = telling().count() as f64;
    let variance =
        shrinkage.powi(2) * telling().map(|(measured, mean)| (measured - mean).powi(2) / mean).sum::<f64>() / count;
    let spread = telling().map(|(_, mean)| 2.0 + mean.recip()).sum::<f64>().sqrt() * shrinkage / count;
    // Wilson and Hilferty's cube root.
    (3.0 * (variance.cbrt() - 1.0) > SIGNIFICANT * spread && variance.sqrt() > LEAST_DISPERSION)
        .then(|| variance.sqrt())
}
