//! From the outcome of the search to the solution.

use std::sync::Arc;

use indexmap::IndexMap;

use super::bands::Bands;
use super::observation::observations;
use super::residuals::Residuals;
use super::solution::{Optimum, Solution};
use super::statistics::{Statistics, chi2};
use super::{advice, derived};
use crate::data::{STAND_IN, Statement};
use crate::methods::method::Finding;
use crate::search::{self, Outcome};

pub(crate) fn conclude(statement: Arc<Statement>, outcome: Outcome) -> Solution {
    let Outcome { finding, is_finished, optima, deviances } = outcome;
    let Finding { mut report, fitted, method, mut equation_errors } = finding;
    equation_errors.resize(statement.equations, 0.0);
    let residuals = Residuals::new(&statement, &*fitted, &report);
    let (bands, is_judged) = (Bands::new(&residuals), is_finished && !statement.series.is_empty());
    if is_judged {
        advice::check(&residuals, &mut report);
    }
    if let Some(uncertainty) = &mut report.uncertainty {
        uncertainty.noise = (0..residuals.levels.len()).map(|group| residuals.noise(&[group])).collect();
    }
    // Whoever stops a fit wants it to end now, and a derived quantity may take many solves.
    let derived =
        if is_finished { derived::estimates(&statement, &*fitted, bands.reach, &mut report) } else { IndexMap::new() };
    report.warnings.extend(statement.warnings.iter().cloned());
    if report.parameters.shift_remove(STAND_IN).is_some() {
        report.uncertainty = None;
        report.history.iter_mut().for_each(|record| record.interest.clear());
    }
    let optimum = |search::Optimum { parameters, deviance, starts }| Optimum {
        parameters: report.parameters.keys().cloned().zip(parameters).collect(),
        deviance,
        starts,
    };
    Solution {
        optima: optima.into_iter().map(optimum).collect(),
        statistics: is_judged.then(|| Statistics::new(&residuals)),
        chi2: chi2(&residuals).filter(|_| is_judged),
        observations: observations(residuals),
        report,
        statement,
        fitted,
        bands,
        equation_errors,
        method,
        derived,
        deviances,
    }
}
