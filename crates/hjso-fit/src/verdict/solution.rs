//! What the solver returns.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use hjso_engine::{Estimate, Report};
use indexmap::IndexMap;
use serde::Serialize;

use super::bands::{Band, Bands};
use super::observation::Observation;
use super::statistics::Statistics;
use crate::data::{STAND_IN, Statement};
use crate::error::{Error, Place};
use crate::methods::fitted::{Fitted, Query};
use crate::model::{Field, Function, Variable};

/// The fitted parameters and fields of a system.
#[derive(Clone, Debug)]
pub struct Solution {
    /// The estimates, their errors, and how far they can be trusted.
    pub report: Report,
    pub(super) statement: Arc<Statement>,
    pub(super) fitted: Arc<dyn Fitted>,
    pub(super) bands: Bands,
    pub(super) observations: Vec<Observation>,
    pub(super) equation_errors: Vec<f64>,
    pub(super) method: String,
    pub(super) derived: IndexMap<String, Estimate>,
    pub(super) statistics: Option<Statistics>,
    pub(super) chi2: Option<f64>,
    pub(super) optima: Vec<Optimum>,
    pub(super) deviances: Vec<f64>,
}

// Nothing changes fitted fields, so no panic can leave them half changed.
impl UnwindSafe for Solution {}
impl RefUnwindSafe for Solution {}

/// A place at which starts have ended.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Optimum {
    /// The parameters there.
    pub parameters: IndexMap<String, f64>,
    /// By how much twice the negative log-likelihood exceeds that of the result. The data cannot choose within about 4.
    pub deviance: f64,
    /// How many starts have ended there.
    pub starts: usize,
}

/// An unknown function that was found with the parameters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Law {
    /// Its name.
    pub name: String,
    /// Its arguments, each with the range that the fit has visited.
    pub arguments: Vec<Variable>,
}

impl Solution {
    /// The variables, in order of first appearance.
    pub fn variables(&self) -> &[Variable] {
        &self.statement.variables
    }

    /// The fields, in order of declaration.
    pub fn fields(&self) -> &[Field] {
        &self.statement.fields
    }

    /// The label of each experiment. Where the data name none, there is one without a label.
    pub fn experiments(&self) -> Vec<Option<&str>> {
        self.statement.experiments.iter().map(|experiment| experiment.label.as_deref()).collect()
    }

    /// A fitted field of the first experiment, at points given as one column for each of its variables, in their declared
    /// order.
    ///
    /// Outside the domain the result is an extrapolation that need obey no equation, unless the field is given outright.
    pub fn evaluate(&self, field: &str, coordinates: &[&[f64]]) -> Result<Vec<f64>, Error> {
        self.evaluate_in(0, field, coordinates)
    }

    /// The same in one of the [`experiments`](Self::experiments).
    pub fn evaluate_in(&self, experiment: usize, field: &str, coordinates: &[&[f64]]) -> Result<Vec<f64>, Error> {
        Ok(self.fitted.evaluate(experiment, &self.query(experiment, field, coordinates)?.1))
    }

    /// The fit and its 95% bands, for each of some fields at its coordinates. All are found in one solve.
    pub fn bands(&self, experiment: usize, wanted: &[(&str, &[&[f64]])]) -> Result<Vec<Band>, Error> {
        let queries = wanted.iter().map(|(field, coordinates)| self.query(experiment, field, coordinates));
        let (fields, queries): (Vec<usize>, Vec<Query>) = queries.collect::<Result<_, _>>()?;
        let answers = self.fitted.answers(experiment, &queries).into_iter().zip(fields).zip(&queries);
        Ok(answers.map(|((answer, field), query)| self.bands.band(experiment, field, &query.points, answer)).collect())
    }

    fn query(&self, experiment: usize, field: &str, coordinates: &[&[f64]]) -> Result<(usize, Query), Error> {
        let count = self.statement.experiments.len();
        if experiment >= count {
            return Err(Error::at(
                Place::System,
                format!("there is no experiment {experiment}: they count from 0 to {}", count - 1),
            ));
        }
        let (field, points) = self.statement.points_of(field, coordinates)?;
        Ok((field, Query { formula: self.statement.values[field].clone(), points: Arc::new(points) }))
    }

    /// The unknown functions, if the fit has found them.
    pub fn functions(&self) -> Vec<Law> {
        let law = |(k, function): (usize, &Function)| {
            let variable = |(name, [low, high]): (&String, [f64; 2])| Variable { name: name.clone(), low, high };
            let arguments = function.arguments.iter().zip(self.fitted.law_ranges(k)?).map(variable).collect();
            Some(Law { name: function.name.clone(), arguments })
        };
        self.statement.functions.iter().enumerate().filter_map(law).collect()
    }

    /// An unknown function and the 95% band of its curve, at points given as one column for each of its arguments.
    pub fn function_band(&self, name: &str, coordinates: &[&[f64]]) -> Result<Band, Error> {
        let names = self.statement.functions.iter().map(|function| function.name.as_str());
        let unknown = || Error::at(Place::System, format!("the fit has found no function `{name}`"));
        let index = names.clone().position(|known| known == name).ok_or_else(|| unknown().suggesting(name, names))?;
        let count = self.statement.functions[index].arguments.len();
        if coordinates.len() != count || coordinates.iter().any(|column| column.len() != coordinates[0].len()) {
            return Err(Error::at(
                Place::System,
                format!("`{name}` needs {count} columns of arguments, all of one length"),
            ));
        }
        Ok(self.bands.plain(self.fitted.law(index, coordinates).ok_or_else(unknown)?))
    }

    /// The data beside the fit, by data set, and then experiment, field and replicate.
    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    /// The derived quantities. One that differs between experiments is listed for each, as `name[label]`.
    pub fn derived(&self) -> &IndexMap<String, Estimate> {
        &self.derived
    }

    /// How well the model fits. `None` without measurements, or if the fit did not finish.
    pub fn statistics(&self) -> Option<&Statistics> {
        self.statistics.as_ref()
    }

    /// The sum over all measurements of (residual / sigma)², if every sigma is stated and the fit has finished.
    pub fn chi2(&self) -> Option<f64> {
        self.chi2
    }

    /// The parameters that were held at their values.
    pub fn fixed(&self) -> Vec<&str> {
        // One that the solver has held, since only ratios can be known, is flagged instead.
        let is_plain =
            |name: &str| name != STAND_IN && self.report.parameters.get(name).is_some_and(|own| own.flags.is_empty());
        let held = self.statement.parameters.iter().filter(|(_, parameter)| !parameter.is_free());
        held.map(|(name, _)| name.as_str()).filter(|name| is_plain(name)).collect()
    }

    /// Empty, or the result's own optimum and then the others that fit about as well.
    pub fn optima(&self) -> &[Optimum] {
        &self.optima
    }

    /// For every start that reached an end, by how much twice its negative log-likelihood exceeds the result's, ascending.
    pub fn deviances(&self) -> &[f64] {
        &self.deviances
    }

    /// Of a linear eigenvalue problem in one variable: how often its first unknown field changes sign inside the domain.
    pub fn nodes(&self) -> Option<usize> {
        self.fitted.nodes()
    }

    /// What the fields were made of, in one line.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// For each equation, its root-mean-square mismatch at points not trained on, relative to the size of its terms.
    /// It is 0 for one that gives a field outright, or that was solved to a tolerance.
    pub fn equation_errors(&self) -> &[f64] {
        &self.equation_errors
    }

    /// The model as it was checked.
    #[doc(hidden)]
    pub fn statement(&self) -> &Statement {
        &self.statement
    }
}
