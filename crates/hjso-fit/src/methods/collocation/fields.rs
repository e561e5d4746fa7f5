//! The fitted splines or networks, as a result evaluates them.

use std::fmt;
use std::sync::OnceLock;

use hjso_engine::{Flag, Objective, Propagation, Report, Stopper};
use rayon::prelude::*;

use super::problem::Problem;
use super::stage;
use super::state::State;
use crate::diagnostics::{deviation, groups};
use crate::methods::fitted::{Combination, Fitted, Query};
use crate::methods::pinn::jacobian::sparse_rows;
use crate::methods::pinn::rows::{Rows, Term};
use crate::methods::pinn::space::Form;
use crate::model::Parameter;

/// The most points times coefficients for which standard errors are given. Each point takes a solve with all the
/// coefficients, and these take some seconds.
const MOST_SOLVED: usize = 20_000_000;

pub(super) struct Fields {
    state: State,
    /// The last stage and its report, if the fit is finished.
    last: Option<(Problem, Report)>,
    /// Made when first asked for, since it costs a factorisation.
    propagation: OnceLock<Option<Propagation>>,
}

impl Fields {
    /// Without standard errors.
    pub fn of(state: &State) -> Self {
        Self { state: state.clone(), last: None, propagation: OnceLock::new() }
    }

    pub fn finished(problem: &Problem, state: &State, report: &Report) -> Self {
        Self { last: Some((problem.clone(), report.clone())), ..Self::of(state) }
    }

    fn rows(&self, query: &Query) -> Rows {
        self.state.rows(vec![Term::new(&query.formula, query.points.clone())])
    }

    /// `None` for networks, whose weights the data do not determine.
    fn propagation(&self) -> Option<&Propagation> {
        let make = || {
            let (problem, report) = self.last.as_ref()?;
            let (statement, left) = (&problem.statement, report.uncertainty.as_ref()?.degrees_of_freedom);
            let mut pinn = Some(stage::assemble(problem, &self.state)).filter(|pinn| !pinn.rows.has_network())?;
            let mut noise = Vec::new();
            pinn.residuals(&self.state.values, &mut noise);
            let (count, mut first) = (statement.measurements(), pinn.rows.len() - statement.measurements());
            noise[..first].fill(0.0);
            for series in groups(&statement.series).map(|group| &statement.series[group]) {
                let rows = &mut noise[first..][..series.iter().map(|one| one.len()).sum()];
                let shown = deviation(series, rows) * (count as f64 / left).sqrt();
                rows.fill(if series[0].sigmas.is_some() { 1.0 } else { shown });
                first += rows.len();
            }
            noise[first..].fill(0.0);
            let is_fitted = |&k: &usize| {
                let is_moved = |(_, parameter): &(String, Parameter)| {
                    parameter.is_free() && !report.parameters[k].flags.contains(&Flag::AtBound)
                };
                statement.parameters.get(k).is_none_or(is_moved)
            };
            let columns = (0..self.state.values.len()).filter(is_fitted).collect();
            Propagation::new(&mut pinn, &self.state.values, columns, noise, Stopper::default())
        };
        self.propagation.get_or_init(make).as_ref()
    }
}

impl Fitted for Fields {
    fn evaluate(&self, _: usize, query: &Query) -> Vec<f64> {
        self.rows(query).evaluate(&self.state.values)
    }

    fn std_errors(&self, _: usize, query: &Query) -> Option<Vec<f64>> {
        let is_affordable = query.points.len * self.state.values.len() <= MOST_SOLVED;
        let propagation = is_affordable.then(|| self.propagation())??;
        let gradients = sparse_rows(&self.rows(query), &self.state.values);
        Some(gradients.par_iter().map(|gradient| propagation.variance(gradient).sqrt()).collect())
    }

    fn variance(&self, combination: &Combination) -> Option<f64> {
        let (propagation, mut gradient) = (self.propagation()?, combination.parameters.clone());
        let report = &self.last.as_ref()?.1;
        let is_open = |&(k, weight): &(usize, f64)| {
            weight != 0.0 && report.parameters[k].flags.iter().any(|flag| *flag != Flag::AtBound)
        };
        if gradient.iter().any(is_open) {
            return None;
        }
        for (_, query, weights) in &combination.values {
            for (row, weight) in sparse_rows(&self.rows(query), &self.state.values).into_iter().zip(weights) {
                gradient.extend(row.into_iter().map(|(place, slope)| (place, weight * slope)));
            }
        }
        Some(propagation.variance(&gradient)).filter(|variance| variance.is_finite())
    }
}

impl fmt::Debug for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&describe(&self.state))
    }
}

/// What the fields are made of, in one line.
pub(super) fn describe(state: &State) -> String {
    let joined = |numbers: Vec<usize>, between| numbers.iter().map(usize::to_string).collect::<Vec<_>>().join(between);
    let count = state.coefficients();
    match state.unknowns.iter().map(|unknown| &unknown.form).max_by_key(|form| form.len()) {
        Some(Form::Splines(axes)) => {
            let intervals = joined(axes.iter().map(|axis| axis.intervals()).collect(), " × ");
            format!("B-splines on {intervals} intervals, {count} coefficients in all")
        }
        Some(Form::Network { architecture, .. }) => {
            format!("{} networks, {count} weights in all", joined(architecture.widths().to_vec(), "-"))
        }
        None => String::new(),
    }
}
