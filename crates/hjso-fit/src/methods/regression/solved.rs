//! The fields of a regression: the model, solved wherever it is asked for.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::assessment::Assessment;
use super::covariance::Loadings;
use super::problem::{Point, Problem};
use super::triangle::add_scaled;
use super::unknowns::Unknowns;
use crate::methods::fitted::{Answer, Combination, Fitted, Freedom, Query};
use crate::methods::forward::{Forward, Prediction, Request};
use crate::methods::meter::Meter;

/// The most entries of a Jacobian that are held at once for bands.
const MOST_ENTRIES: usize = 1 << 23;

#[derive(Debug)]
pub(super) struct Solved {
    forward: Arc<dyn Forward>,
    unknowns: Arc<Unknowns>,
    homes: Vec<Option<(usize, usize)>>,
    values: Vec<f64>,
    tolerance: f64,
    /// By series, for a finished fit.
    means: Vec<Vec<f64>>,
    freedom: Option<Freedom>,
    /// If the fit has standard errors.
    assessment: Option<Assessment>,
    /// By place: whether its value means nothing, although the covariance has an error for it.
    is_vague: Vec<bool>,
}

impl Solved {
    pub fn new(problem: &Problem, values: &[f64], tolerance: f64) -> Self {
        let (forward, unknowns, values) = (problem.forward.clone(), problem.unknowns.clone(), values.to_vec());
        let (homes, means, is_vague) = (unknowns.homes(), Vec::new(), Vec::new());
        Self { forward, unknowns, homes, values, tolerance, means, freedom: None, assessment: None, is_vague }
    }

    /// With the values at the measurements, and the errors. `is_vague` is by parameter.
    pub fn finished(problem: &Problem, point: &Point, assessment: Option<Assessment>, is_vague: Vec<bool>) -> Self {
        let mut solved = Self { is_vague, ..Self::new(problem, &point.values, point.tolerance) };
        solved.means =
            (0..problem.statement.series.len()).map(|series| problem.means(point, series).to_vec()).collect();
        solved.freedom = assessment.as_ref().map(|assessment| Freedom {
            left: assessment.noise.iter().map(|noise| noise.freedom).collect(),
            reaches: assessment
                .noise
                .iter()
                .map(|noise| hjso_engine::quantile(noise.certainty) * noise.bias.sqrt())
                .collect(),
            unknowns: assessment.unknowns,
        });
        solved.assessment = assessment.filter(|assessment| assessment.obstacle.is_none());
        solved
    }

    fn solve(&self, experiment: usize, queries: &[Query], derivatives: bool) -> Option<Prediction> {
        let (inputs, mut prediction) = (self.unknowns.inputs(experiment, &self.values), Prediction::default());
        let request = Request { tolerance: self.tolerance, derivatives };
        self.forward
            .plan(experiment, queries)
            .ok()?
            .predict(&inputs, request, &Meter::unlimited(), &mut prediction)
            .ok()?;
        Some(prediction)
    }

    /// Hands `visit` each value's derivatives by the columns.
    fn slopes(&self, prediction: &Prediction, mut visit: impl FnMut(usize, &[f64])) {
        let stride = (prediction.jacobian.len() / prediction.values.len().max(1)).max(1);
        let mut row = vec![0.0; self.unknowns.width()];
        for (k, all) in prediction.jacobian.chunks_exact(stride).enumerate() {
            row.iter_mut().zip(&self.unknowns.columns).for_each(|(entry, &input)| *entry = all[input]);
            visit(k, &row);
        }
    }

    fn answer(&self, experiment: usize, queries: &[Query], assessment: Option<&Assessment>) -> Vec<Answer> {
        let count = queries.iter().map(|query| query.points.len).sum();
        let (block, mut errors) = (self.unknowns.block_of(experiment), vec![f64::NAN; assessment.map_or(0, |_| count)]);
        let prediction = self.solve(experiment, queries, assessment.is_some());
        if let Some((prediction, assessment)) = prediction.as_ref().zip(assessment) {
            self.slopes(prediction, |k, row| {
                errors[k] =
                    assessment.covariance.loadings(&[(block, row)]).map_or(f64::NAN, |all| all.variance().sqrt());
            });
        }
        let (values, mut end) = (prediction.map_or_else(|| vec![f64::NAN; count], |all| all.values), 0);
        let one = |query: &Query| {
            let span = end..end + query.points.len;
            end = span.end;
            Answer { values: values[span.clone()].to_vec(), std_errors: assessment.map(|_| errors[span].to_vec()) }
        };
        queries.iter().map(one).collect()
    }

    /// The derivatives by the columns of a weighted sum of the breaks of one variable in one experiment.
    fn break_slopes(&self, parts: &[(usize, usize, f64, f64)]) -> Option<Vec<f64>> {
        let (experiment, variable, ..) = parts[0];
        let (predictor, inputs) =
            (self.forward.plan(experiment, &[]).ok()?, self.unknowns.inputs(experiment, &self.values));
        let places = &self.unknowns.places[self.unknowns.block_of(experiment)];
        let slope = |(&input, &place): (&usize, &usize)| {
            let step = self.tolerance.max(f64::EPSILON).sqrt() * inputs[input].abs().max(self.unknowns.sizes[place]);
            let mut moved = inputs.clone();
            moved[input] = self.unknowns.admit(place, inputs[input] + step);
            if moved[input] == inputs[input] {
                return 0.0;
            }
            let breaks = predictor.breaks(&moved, variable);
            let shift =
                |old: f64| breaks.iter().map(|new| new - old).min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
            parts.iter().map(|&(.., old, weight)| weight * shift(old)).sum::<f64>() / (moved[input] - inputs[input])
        };
        Some(self.unknowns.columns.iter().zip(places).map(slope).collect())
    }

    fn loadings(&self, combination: &Combination) -> Option<(&Assessment, Loadings)> {
        let (assessment, width) = (self.assessment.as_ref()?, self.unknowns.width());
        let mut blocks = BTreeMap::<usize, Vec<f64>>::new();
        for &(place, weight) in combination.parameters.iter().filter(|(_, weight)| *weight != 0.0) {
            if self.is_vague.get(place) == Some(&true) {
                return None;
            } else if let Some((block, column)) = self.homes[place] {
                blocks.entry(block).or_insert_with(|| vec![0.0; width])[column] += weight;
            }
        }
        for parts in combination.values.chunk_by(|a, b| a.0 == b.0) {
            let queries: Vec<Query> = parts.iter().map(|part| part.1.clone()).collect();
            let weights: Vec<f64> = parts.iter().flat_map(|part| &part.2).copied().collect();
            let sum = blocks.entry(self.unknowns.block_of(parts[0].0)).or_insert_with(|| vec![0.0; width]);
            self.slopes(&self.solve(parts[0].0, &queries, true)?, |k, row| {
                if weights[k] != 0.0 {
                    add_scaled(sum, weights[k], row);
                }
            });
        }
        for parts in combination.breaks.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let sum = blocks.entry(self.unknowns.block_of(parts[0].0)).or_insert_with(|| vec![0.0; width]);
            add_scaled(sum, 1.0, &self.break_slopes(parts)?);
        }
        let gradient: Vec<(usize, &[f64])> = blocks.iter().map(|(&block, part)| (block, &part[..])).collect();
        Some((assessment, assessment.covariance.loadings(&gradient)?))
    }
}

impl Fitted for Solved {
    fn evaluate(&self, experiment: usize, query: &Query) -> Vec<f64> {
        self.answer(experiment, std::slice::from_ref(query), None).swap_remove(0).values
    }

    fn std_errors(&self, experiment: usize, query: &Query) -> Option<Vec<f64>> {
        self.answers(experiment, std::slice::from_ref(query)).swap_remove(0).std_errors
    }

    fn predict(&self, experiment: usize, queries: &[Query]) -> Vec<Vec<f64>> {
        self.answer(experiment, queries, None).into_iter().map(|answer| answer.values).collect()
    }

    fn answers(&self, experiment: usize, queries: &[Query]) -> Vec<Answer> {
        let assessment = self.assessment.as_ref();
        let longest = queries.iter().map(|query| query.points.len).max().unwrap_or(0);
        let together = (MOST_ENTRIES / (longest * self.unknowns.width()).max(1)).max(1);
        queries.chunks(together).flat_map(|queries| self.answer(experiment, queries, assessment)).collect()
    }

    fn at_measurements(&self) -> Option<&[Vec<f64>]> {
        (!self.means.is_empty()).then_some(&self.means)
    }

    fn variance(&self, combination: &Combination) -> Option<f64> {
        self.spread(combination).map(|(variance, _)| variance)
    }

    fn spread(&self, combination: &Combination) -> Option<(f64, Option<f64>)> {
        self.loadings(combination)
            .map(|(assessment, loadings)| (loadings.variance(), Some(assessment.reach(&loadings))))
    }

    fn freedom(&self) -> Option<&Freedom> {
        self.freedom.as_ref()
    }

    fn breaks(&self, experiment: usize, variable: usize) -> Vec<f64> {
        let inputs = self.unknowns.inputs(experiment, &self.values);
        self.forward.plan(experiment, &[]).map_or_else(|_| Vec::new(), |predictor| predictor.breaks(&inputs, variable))
    }
}
