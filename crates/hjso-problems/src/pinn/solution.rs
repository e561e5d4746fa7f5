//! What the automatic solver returns.

use std::sync::Arc;

use hjso::Report;

use super::space::Unknown;
use super::statement::Statement;
use super::{Error, Field, Variable, objective};

/// The fitted parameters and fields of a system.
#[derive(Clone, Debug)]
pub struct Solution {
    /// The estimates, their errors, and how far they can be trusted.
    pub report: Report,
    pub(super) statement: Arc<Statement>,
    pub(super) unknowns: Vec<Unknown>,
    pub(super) values: Vec<f64>,
    pub(super) observations: Vec<Observation>,
    pub(super) equation_errors: Vec<f64>,
    pub(super) method: String,
}

/// The measurements of one field in one data set, beside the fit. They are sorted by their coordinates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// The data set, counted from 0.
    pub dataset: usize,
    /// The field, as an index into [`Solution::fields`].
    pub field: usize,
    /// The row of each measurement in its data set.
    pub rows: Vec<usize>,
    /// One column for each variable of the field.
    pub coordinates: Vec<Vec<f64>>,
    /// What was measured.
    pub measured: Vec<f64>,
    /// What the fit gives there.
    pub fitted: Vec<f64>,
    /// The noise level in the field's units: as stated (the median, if it varies), or as estimated.
    pub sigma: Option<f64>,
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

    /// A fitted field at points given as one column for each of its variables, in their declared order.
    ///
    /// Outside the domain the result is an extrapolation that obeys no equation, unless the field is given outright.
    pub fn evaluate(&self, field: &str, coordinates: &[&[f64]]) -> Result<Vec<f64>, Error> {
        objective::evaluate(&self.statement, &self.unknowns, &self.values, field, coordinates)
    }

    /// The data beside the fit, by data set and then field.
    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    /// What the fields were made of, in one line.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// For each equation, its root-mean-square mismatch at points not trained on, relative to the size of its terms.
    /// It is 0 for one that gives a field outright.
    pub fn equation_errors(&self) -> &[f64] {
        &self.equation_errors
    }
}
