//! Presents a solver of the rewritten statement, and the fields that it fits, as those of the user's own.

use std::sync::Arc;

use hjso_formula::Expr;

use super::rewrite::Rewriter;
use crate::data::{Points, Statement};
use crate::methods::fitted::{Answer, Combination, Fitted, Freedom, Query};
use crate::methods::forward::{Extra, Forward, Predictor, Refinement};
use crate::methods::meter::{Halt, Meter};
use crate::model::{Formula, Input};

fn rewritten(laws: &Rewriter, queries: &[Query]) -> Vec<Query> {
    queries.iter().map(|query| Query { formula: laws.formula(&query.formula), points: query.points.clone() }).collect()
}

/// The coefficients are the first extras, which is where the inner solver expects its last parameters.
#[derive(Debug)]
pub(super) struct WithLaws {
    pub statement: Arc<Statement>,
    pub laws: Rewriter,
    pub inner: Arc<dyn Forward>,
}

impl Forward for WithLaws {
    fn plan(&self, experiment: usize, queries: &[Query]) -> Result<Box<dyn Predictor>, Halt> {
        self.inner.plan(experiment, &rewritten(&self.laws, queries))
    }

    fn extras(&self, experiment: usize, hint: Option<&dyn Fitted>) -> Vec<Extra> {
        let own = self.laws.coefficients(&self.statement).map(|(name, start, size)| Extra {
            name,
            start,
            size,
            is_shared: true,
        });
        own.chain(self.inner.extras(experiment, hint)).collect()
    }

    fn constraints(&self) -> Vec<usize> {
        self.inner.constraints()
    }

    fn refined(&self, inputs: &[Vec<f64>], meter: &Meter) -> Result<Refinement, Halt> {
        let laws = self.laws.with(&inputs[0][self.laws.first(0)..]);
        Ok(match self.inner.refined(inputs, meter)? {
            Refinement::Finer(inner) => {
                Refinement::Finer(Arc::new(Self { statement: self.statement.clone(), laws, inner }))
            }
            other => other,
        })
    }

    fn describe(&self) -> String {
        self.inner.describe()
    }
}

#[derive(Debug)]
pub(super) struct Found {
    /// With the fitted coefficients.
    pub laws: Rewriter,
    pub inner: Arc<dyn Fitted>,
}

impl Found {
    pub fn new(laws: &Rewriter, inner: Arc<dyn Fitted>) -> Self {
        let query = |k: usize| Query {
            formula: Formula::of(Input::Parameter(laws.first(0) + k)),
            points: Arc::new(Points::empty(1)),
        };
        Self { laws: laws.with(&inner.predict(0, &(0..laws.len()).map(query).collect::<Vec<_>>()).concat()), inner }
    }
}

impl Fitted for Found {
    fn evaluate(&self, experiment: usize, query: &Query) -> Vec<f64> {
        self.predict(experiment, std::slice::from_ref(query)).swap_remove(0)
    }

    fn predict(&self, experiment: usize, queries: &[Query]) -> Vec<Vec<f64>> {
        self.inner.predict(experiment, &rewritten(&self.laws, queries))
    }

    fn std_errors(&self, experiment: usize, query: &Query) -> Option<Vec<f64>> {
        self.answers(experiment, std::slice::from_ref(query)).swap_remove(0).std_errors
    }

    fn variance(&self, combination: &Combination) -> Option<f64> {
        self.spread(combination).map(|(variance, _)| variance)
    }

    fn spread(&self, combination: &Combination) -> Option<(f64, Option<f64>)> {
        let mut combination = combination.clone();
        combination.values.iter_mut().for_each(|(_, query, _)| query.formula = self.laws.formula(&query.formula));
        self.inner.spread(&combination)
    }

    fn answers(&self, experiment: usize, queries: &[Query]) -> Vec<Answer> {
        self.inner.answers(experiment, &rewritten(&self.laws, queries))
    }

    fn at_measurements(&self) -> Option<&[Vec<f64>]> {
        self.inner.at_measurements()
    }

    fn freedom(&self) -> Option<&Freedom> {
        self.inner.freedom()
    }

    fn law_ranges(&self, function: usize) -> Option<Vec<[f64; 2]>> {
        Some(self.laws.splines[function].ranges.clone())
    }

    fn law(&self, function: usize, arguments: &[&[f64]]) -> Option<Answer> {
        let (design, points) = (self.laws.splines[function].design(arguments), Arc::new(Points::empty(1)));
        let query = |point: usize| {
            let sum: Expr = design.row(point).iter().enumerate().map(|(k, &weight)| weight * Expr::input(k)).sum();
            Query {
                formula: Formula::reading(&sum, |k| Input::Parameter(self.laws.first(function) + k)),
                points: points.clone(),
            }
        };
        let answers = self.inner.answers(0, &(0..design.nrows()).map(query).collect::<Vec<_>>());
        let std_errors = answers.iter().map(|answer| Some(answer.std_errors.as_ref()?[0])).collect();
        Some(Answer { values: self.laws.splines[function].values(arguments), std_errors })
    }

    fn breaks(&self, experiment: usize, variable: usize) -> Vec<f64> {
        self.inner.breaks(experiment, variable)
    }
}
