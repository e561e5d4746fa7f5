//! What the search hands to the verdict.

use std::sync::Arc;

use hjso_engine::{Estimate, Quantity, Report, Stop};

use super::optima::Optimum;
use crate::data::Statement;
use crate::methods::fitted::{Fitted, Query};
use crate::methods::method::{Candidate, Finding};

pub(crate) struct Outcome {
    pub finding: Finding,
    /// If not, the fit was stopped or broke down, and its report says why.
    pub is_finished: bool,
    /// Empty, or the result's own and then the others that fit about as well.
    pub optima: Vec<Optimum>,
    /// Of all starts that reached an end, above that of the result, ascending.
    pub deviances: Vec<f64>,
}

impl Outcome {
    /// The best that a fit had when it was stopped, or its starts.
    pub(super) fn stopped(statement: &Statement, best: Option<&dyn Candidate>, stop: Stop) -> Self {
        let mut report = Report::new(stop);
        let values = best.map_or_else(|| statement.starts(), |best| best.standing().parameters.clone());
        let names = statement.parameters.iter().map(|(name, _)| name.clone());
        report.parameters = names.zip(values).map(|(name, value)| (name, Estimate::new(value))).collect();
        report.loss = best.map_or(f64::NAN, Candidate::loss);
        report.no_uncertainty = Some("the fit did not finish".to_owned());
        let fitted = best.map_or_else(|| Arc::new(Unsolved) as _, Candidate::fitted);
        let method = best.map_or_else(|| "none: the model was not solved".to_owned(), Candidate::describe);
        let finding = Finding { report, fitted, method, equation_errors: Vec::new() };
        Self { finding, is_finished: false, optima: Vec::new(), deviances: Vec::new() }
    }

    /// A fit that has used its own budget: its `stages` if the user has set them, and else its work.
    pub(super) fn spent(statement: &Statement, best: Option<&dyn Candidate>, is_out_of_stages: bool) -> Self {
        let mut outcome = Self::stopped(statement, best, Stop::Budget);
        let report = &mut outcome.finding.report;
        if is_out_of_stages {
            report.reason = "all stages were used".to_owned();
        } else {
            report.reason = "the fit did not settle within its budget of work, which is about five minutes".to_owned();
            let advice = "try the values shown as starts, give bounds, state any missing conditions, fix a parameter \
                          that the data cannot determine, or fit a shorter range first";
            report.warnings.push(advice.to_owned());
        }
        outcome
    }

    /// A model that could not be solved, for the reason that the clause `why` gives.
    pub(super) fn broken(statement: &Statement, best: Option<&dyn Candidate>, why: &str) -> Self {
        let mut outcome = Self::stopped(statement, best, Stop::non_finite(Quantity::Residual));
        let why = if why.is_empty() { "the model, or its derivative, is not finite" } else { why };
        let has_searched = best.is_none() && statement.parameters.iter().any(|(_, parameter)| parameter.is_free());
        let searched = if has_searched { ", and no other start did better; give other starts or bounds" } else { "" };
        let causes = ". Look for a division by zero, an overflow, or a root or logarithm of a negative number";
        outcome.finding.report.fail(format!("{why}{searched}{}", if why.contains("finite") { causes } else { "" }));
        outcome
    }
}

/// The fields of a model that was never solved.
#[derive(Debug)]
struct Unsolved;

impl Fitted for Unsolved {
    fn evaluate(&self, _: usize, query: &Query) -> Vec<f64> {
        vec![f64::NAN; query.points.len]
    }
}
