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
    /// Each an experiment, a variable, one of its [`Fitted::breaks`], and the weight of that place.
    pub breaks: Vec<(usize, usize, f64, f64)>,
}

impl Combination {
    pub fn is_empty(&self) -> bool {
        self.values.is_empty() && self.parameters.is_empty() && self.breaks.is_empty()
    }
}

/// Some values, with their standard errors if the fit has any.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub values: Vec<f64>,
    pub std_errors: Option<Vec<f64>>,
}

/// How much of the measurements a fit has used up. Lists have an entry for each run of series that share a noise level.
#[derive(Clone, Debug)]
pub(crate) struct Freedom {
    /// The degrees of freedom that are left.
    pub left: Vec<f64>,
    /// The standard errors on each side of a 95% interval that rests on this noise.
    pub reaches: Vec<f64>,
    /// How many values the data have had to determine.
    pub unknowns: usize,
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

    /// The same, with the standard errors on each side of its 95% interval if the method knows those.
    fn spread(&self, combination: &Combination) -> Option<(f64, Option<f64>)> {
        self.variance(combination).map(|variance| (variance, None))
    }

    /// The values and standard errors of several queries, from one solve.
    fn answers(&self, experiment: usize, queries: &[Query]) -> Vec<Answer> {
        let answer = |(values, query)| Answer { values, std_errors: self.std_errors(experiment, query) };
        self.predict(experiment, queries).into_iter().zip(queries).map(answer).collect()
    }

    /// By series: the values at the measurements, if the method still has them.
    fn at_measurements(&self) -> Option<&[Vec<f64>]> {
        None
    }

    /// `None` leaves it to the report's degrees of freedom.
    fn freedom(&self) -> Option<&Freedom> {
        None
    }

    /// For one of `Statement::functions`: the range of each argument that the fit has visited.
    fn law_ranges(&self, _function: usize) -> Option<Vec<[f64; 2]>> {
        None
    }

    /// That function, at points given as a column for each argument.
    fn law(&self, _function: usize, _arguments: &[&[f64]]) -> Option<Answer> {
        None
    }

    /// Of an eigenvalue's mode in one variable: the zeros inside the domain.
    fn nodes(&self) -> Option<usize> {
        None
    }

    /// The values of `variable` at which the fields jump or kink, ascending. Integrals are split there.
    fn breaks(&self, _experiment: usize, _variable: usize) -> Vec<f64> {
        Vec::new()
    }
}
