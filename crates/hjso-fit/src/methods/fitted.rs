//! Fitted fields, which a result evaluates without knowing how they were found.

use std::fmt::Debug;
use std::sync::Arc;

use crate::data::Points;
use crate::model::Formula;

/// A formula of the unknown fields, such as `Statement::values[field]`, at some points of one experiment. The points may
/// come in any order, and may repeat.
#[derive(Clone, Debug)]
pub(crate) struct Query {
    pub formula: Formula,
    pub points: Arc<Points>,
}

/// A weighted sum of values of the fields and of parameters: the linear part of a derived quantity.
#[derive(Clone, Debug, Default)]
pub(crate) struct Combination {
    /// Each an experiment, a query, and a weight for each of its points.
    pub values: Vec<(usize, Query, Vec<f64>)>,
    /// Each a place in `Statement::parameters`, and its weight.
    pub parameters: Vec<(usize, f64)>,
}

/// The fields of a model at its fitted parameters.
pub(crate) trait Fitted: Debug + Send + Sync {
    /// The value at each point, or NaN where there is none, as outside a shape.
    fn evaluate(&self, experiment: usize, query: &Query) -> Vec<f64>;

    /// The same for several queries, from one solve.
    fn predict(&self, experiment: usize, queries: &[Query]) -> Vec<Vec<f64>> {
        queries.iter().map(|query| self.evaluate(experiment, query)).collect()
    }

    /// The standard error of each of those values, if the fit has any.
    fn std_errors(&self, _experiment: usize, _query: &Query) -> Option<Vec<f64>> {
        None
    }

    /// The variance of `combination`, if the fit has standard errors and determines it.
    fn variance(&self, _combination: &Combination) -> Option<f64> {
        None
    }

    /// The values of `variable` at which the fields jump or kink, ascending. Integrals are split there.
    fn breaks(&self, _experiment: usize, _variable: usize) -> Vec<f64> {
        Vec::new()
    }
}
