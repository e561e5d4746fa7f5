//! Where a fit stands: its fields and parameters, with the weights and meshes that they were fitted on.

use std::sync::Arc;

use hjso::Report;

use super::scales::Scale;
use super::task::{Scheme, Task};
use super::{freedom, influence, line, noise};
use crate::pinn::formula::{Formula, Input};
use crate::pinn::points::{Points, even_breaks};
use crate::pinn::rows::{Rows, Term};
use crate::pinn::space::{self, DEGREE, Form, Unknown};
use crate::pinn::spline::{self, Axis};

#[derive(Clone)]
pub(super) struct State {
    pub unknowns: Vec<Unknown>,
    pub values: Vec<f64>,
    /// By variable: the breaks of the fields that equations determine.
    pub meshes: Vec<Vec<f64>>,
    /// How flexible the other fields are: see [`freedom::shape`].
    pub richness: usize,
    /// By relation: the collocation points of networks.
    pub points: Vec<Arc<Points>>,
    /// By unknown: how much it varies.
    pub spreads: Vec<f64>,
    /// By relation.
    pub scales: Vec<Scale>,
    /// By series: what divides its rows.
    pub levels: Vec<f64>,
    /// At 1, a relative error in an equation costs as much as the same relative error in all the data.
    pub weight: f64,
    /// Whether robust losses apply. They are left for last, since from afar every point looks like an outlier.
    pub robust: bool,
    /// What the latest stage found.
    pub fit: Fitness,
    /// By parameter: how far the last refinement moved it.
    pub changes: Vec<f64>,
    /// The parameters that the rest of the model has been found to make up for.
    pub absorbed: Vec<usize>,
    /// Whether refinement was put off, since it no longer brought the fit nearer to the data.
    pub is_shelved: bool,
    /// The checks that have failed.
    pub doubts: Vec<String>,
}

/// The outcome of a stage. Errors are root mean squares, relative to the spread of the data or the size of the terms.
#[derive(Clone, Default)]
pub(super) struct Fitness {
    /// ½‖r‖².
    pub loss: f64,
    /// Of all rows, with their weights.
    pub total: f64,
    /// Of the data.
    pub misfit: f64,
    /// Whether the optimiser stopped before its steps ran out.
    pub finished: bool,
    pub report: Option<Arc<Report>>,
}

impl State {
    /// The parameters' starts, and these fields with their coefficients.
    pub fn new(task: &Task<'_, '_>, fields: Vec<(Unknown, Vec<f64>)>) -> Self {
        let statement = &task.statement;
        let mut state = Self {
            unknowns: Vec::new(),
            values: statement.starts(),
            meshes: statement.variables.iter().map(|variable| even_breaks(variable, 1)).collect(),
            richness: 0,
            points: Vec::new(),
            spreads: fields.iter().map(|(unknown, _)| unknown.scale).collect(),
            scales: Vec::new(),
            levels: noise::first_levels(task),
            weight: 1.0,
            robust: false,
            fit: Fitness { loss: f64::NAN, total: f64::NAN, misfit: f64::NAN, ..Fitness::default() },
            changes: vec![0.0; statement.parameters.len()],
            absorbed: Vec::new(),
            is_shelved: false,
            doubts: Vec::new(),
        };
        state.replace(fields);
        state
    }

    pub fn interest(&self) -> &[f64] {
        &self.values[..self.changes.len()]
    }

    fn replace(&mut self, fields: Vec<(Unknown, Vec<f64>)>) {
        let coefficients: Vec<Vec<f64>>;
        (self.unknowns, coefficients) = fields.into_iter().unzip();
        self.values.resize(space::arrange(&mut self.unknowns, self.changes.len()), 0.0);
        for (unknown, coefficients) in self.unknowns.iter().zip(coefficients) {
            self.values[unknown.range.clone()].copy_from_slice(&coefficients);
        }
    }

    /// The basis of unknown number `index` that `meshes` and `richness` stand for.
    pub fn axes(&self, task: &Task<'_, '_>, index: usize, meshes: &[Vec<f64>]) -> Vec<Axis> {
        let axis = |&variable: &usize| match (task.orders[index], task.scheme) {
            (None, _) => {
                let (intervals, degree) = freedom::shape(self.richness);
                Axis::smooth(even_breaks(&task.statement.variables[variable], intervals), degree)
            }
            (Some(order), Scheme::Line) => {
                Axis { breaks: meshes[variable].clone(), degree: order + line::NODES - 1, repeats: line::NODES }
            }
            (Some(_), _) => {
                let reads = task.statement.relations.iter().flat_map(|relation| relation.formula.fields());
                let order = reads.map(|read| usize::from(read.1[variable])).max().unwrap_or(0);
                Axis::smooth(meshes[variable].clone(), DEGREE.max(order + 3))
            }
        };
        self.unknowns[index].variables.iter().map(axis).collect()
    }

    /// Carries the splines over to the bases that `meshes` and `richness` now stand for.
    pub fn rebase(&mut self, task: &Task<'_, '_>) {
        let carried = |(index, unknown): (usize, &Unknown)| {
            let coefficients = &self.values[unknown.range.clone()];
            let Form::Splines(old) = &unknown.form else { return (unknown.clone(), coefficients.to_vec()) };
            let axes = self.axes(task, index, &self.meshes);
            let coefficients = spline::transfer(old, coefficients, &axes);
            (Unknown { form: Form::Splines(axes), ..unknown.clone() }, coefficients)
        };
        self.replace(self.unknowns.iter().enumerate().map(carried).collect());
    }

    pub fn rows(&self, terms: Vec<Term>) -> Rows {
        Rows::new(self.changes.len(), self.unknowns.clone(), terms)
    }

    /// The number of points at which [`samples`](Self::samples) reads each field.
    pub const SAMPLES: usize = 256;

    /// Each unknown field in turn, at points that never change.
    pub fn samples(&self, task: &Task<'_, '_>) -> Vec<f64> {
        let term = |unknown: &Unknown| {
            let points = Points::scattered(&task.statement.variables, &unknown.variables, Self::SAMPLES, 0);
            Term::new(&Formula::of(Input::value_of(unknown.field)), Arc::new(points))
        };
        self.rows(self.unknowns.iter().map(term).collect()).evaluate(&self.values)
    }

    /// How far the POIs have moved since `before`, where 1 is as far as still counts as settled: the `tolerance`, or
    /// this `share` of their standard errors. Those that the data do not determine may move freely. A system without
    /// POIs is judged by its fields.
    pub fn movement(&self, task: &Task<'_, '_>, before: &Self, tolerance: f64, share: f64) -> f64 {
        let parameters = &task.statement.parameters;
        if !parameters.iter().any(|(_, parameter)| parameter.is_free()) {
            let changes =
                self.samples(task).into_iter().zip(before.samples(task)).map(|(now, then)| (now - then).abs());
            let relative = changes.enumerate().map(|(k, change)| change / self.spreads[k / Self::SAMPLES]);
            return relative.fold(0.0, f64::max) / (10.0 * tolerance + share * self.fit.misfit);
        }
        // The standard errors will shrink when a sample gives way to all the data.
        let shrink = ((1 + task.statement.measurements()) as f64 / (1 + task.whole.measurements()) as f64).sqrt();
        let one = |k: usize| {
            let estimate = self.fit.report.as_ref().map(|report| &report.parameters[k]);
            let (value, change) = (self.values[k].abs(), (self.values[k] - before.values[k]).abs());
            if change == 0.0 || influence::is_undetermined(task, self, k) {
                return 0.0;
            }
            let error = shrink * estimate.and_then(|found| found.std_error).unwrap_or(0.0);
            // A true value of zero has no size of its own.
            let size =
                if value < 3.0 * (change + error) { value.max(self.natural_size(k).unwrap_or(0.0)) } else { value };
            change / (tolerance * size).max(share * error)
        };
        (0..parameters.len()).map(one).fold(0.0, f64::max)
    }

    /// The least change in a parameter that would upset an equation or a condition entirely.
    pub fn natural_size(&self, parameter: usize) -> Option<f64> {
        let slopes = self.scales.iter().flat_map(|scale| &scale.slopes);
        let steepest =
            slopes.filter(|slope| slope.0 == Input::Parameter(parameter)).map(|slope| slope.1).reduce(f64::max);
        steepest.map(f64::recip).filter(|size| size.is_finite())
    }

    pub fn note_changes(&mut self, before: &Self) {
        self.changes = self.interest().iter().zip(before.interest()).map(|(now, then)| (now - then).abs()).collect();
    }

    pub fn coefficients(&self) -> usize {
        self.values.len() - self.changes.len()
    }
}
