//! Other measurements that the fitted model and its noise could have given, for a parametric bootstrap.

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Poisson, StandardNormal};

use super::residuals::Residuals;
use super::solution::Solution;
use crate::data::{Censoring, Distribution, Series, Statement};
use crate::error::{Error, Place};
use crate::model::Prior;

impl Solution {
    /// Twice the negative log-likelihood, with the priors. Of two fits of one model, the one with less is the better.
    #[doc(hidden)]
    pub fn objective(&self) -> Option<f64> {
        let all = self.statement.parameters.iter().zip(self.report.parameters.values());
        let priors = all.filter_map(|((_, parameter), estimate)| Some((parameter.prior?, estimate.value)));
        let penalties: f64 =
            priors.map(|(prior, value)| ((on_scale(prior, value) - prior.mean) / prior.sd).powi(2)).sum();
        Some(penalties - 2.0 * self.statistics.as_ref()?.log_likelihood?)
    }

    /// The statement with the fitted values as its starts, and with measurements and priors drawn about them.
    pub(crate) fn redrawn(&self, random: &mut Xoshiro256PlusPlus) -> Result<Statement, Error> {
        let residuals = Residuals::new(&self.statement, &*self.fitted, &self.report);
        let (mut statement, limits) = (Statement::clone(&self.statement), limits(&self.statement));
        for (index, series) in statement.series.iter_mut().enumerate() {
            let values = draw(&residuals, index, random);
            if values.iter().any(|value| !value.is_finite()) {
                let name = &statement.fields[series.field].name;
                let error = Error::at(Place::System, format!("the fit leaves the noise of `{name}` unknown"));
                return Err(error.with_help("a bootstrap needs a fit with more measurements than parameters"));
            }
            record(series, values, limits[series.field]);
        }
        for ((_, parameter), &value) in statement.parameters.iter_mut().zip(&residuals.parameters) {
            parameter.start = value;
            // A prior is one more measurement of its parameter.
            if let Some(prior) = &mut parameter.prior {
                prior.mean = on_scale(*prior, value) + prior.sd * random.sample::<f64, _>(StandardNormal);
            }
        }
        Ok(statement)
    }
}

fn on_scale(prior: Prior, value: f64) -> f64 {
    if prior.is_log { value.ln() } else { value }
}

fn draw(residuals: &Residuals, index: usize, random: &mut Xoshiro256PlusPlus) -> Vec<f64> {
    let (sample, group) = (residuals.sample(index), residuals.likelihood.group_of[index]);
    let level = residuals.levels[group];
    // The level of greatest likelihood is too small by what the fit has absorbed.
    let correction = if residuals.likelihood.groups[group].is_estimated { residuals.shrinkage(group) } else { 1.0 };
    let mut noise = 0.0;
    let one = |(k, &mean): (usize, &f64)| {
        let apart = sample.since_previous(k).filter(|_| level.memory > 0.0);
        let correlation = apart.map_or(0.0, |apart| sample.law.correlation(apart, level.memory));
        noise =
            correlation * noise + (1.0 - correlation * correlation).sqrt() * random.sample::<f64, _>(StandardNormal);
        let error = noise * level.scale * correction * sample.sigma(k);
        match sample.series.distribution {
            Distribution::Normal | Distribution::Autocorrelated => mean + error,
            Distribution::LogNormal => mean * error.exp(),
            Distribution::Poisson => Poisson::new(mean).map_or(0.0, |counts| random.sample(counts)),
        }
    };
    sample.means.iter().enumerate().map(one).collect()
}

/// Puts `values` into the series, as an instrument with these outermost limits of detection would report them. A row
/// that was censored keeps its own limit.
fn record(series: &mut Series, mut values: Vec<f64>, [lowest, highest]: [f64; 2]) {
    let mut marks = vec![None; values.len()];
    for (k, (value, mark)) in values.iter_mut().zip(&mut marks).enumerate() {
        let own = |side, other| {
            if series.censored.as_ref().is_some_and(|all| all[k] == Some(side)) { series.measured[k] } else { other }
        };
        let (low, high) = (own(Censoring::Below, lowest), own(Censoring::Above, highest));
        if *value < low {
            (*value, *mark) = (low, Some(Censoring::Below));
        } else if *value > high {
            (*value, *mark) = (high, Some(Censoring::Above));
        }
    }
    series.measured = values.into();
    series.censored = Some(marks).filter(|marks| marks.iter().any(Option::is_some));
}

/// For each field, the lowest limit that a measurement lies below, and the highest that one lies above.
fn limits(statement: &Statement) -> Vec<[f64; 2]> {
    // `min` and `max` pass over NaN, and no value compares as beyond it.
    let mut limits = vec![[f64::NAN; 2]; statement.fields.len()];
    for series in &statement.series {
        let [lowest, highest] = &mut limits[series.field];
        for (mark, &limit) in series.censored.iter().flatten().zip(series.measured.iter()) {
            match mark {
                Some(Censoring::Below) => *lowest = lowest.min(limit),
                Some(Censoring::Above) => *highest = highest.max(limit),
                None => {}
            }
        }
    }
    limits
}
