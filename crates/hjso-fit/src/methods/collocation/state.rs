//! Where a fit stands: its fields and parameters, with the weights and meshes that they were fitted on.

use std::sync::Arc;

use hjso_engine::Report;

use crate::data::{Points, Statement, even_breaks};
use crate::methods::pinn::rows::{Rows, Term};
use crate::methods::pinn::space::{self, Unknown};
use crate::model::{Formula, Input};

/// An unknown field with its coefficients.
pub(super) type Shape = (Unknown, Vec<f64>);

#[derive(Clone)]
pub(super) struct State {
    pub unknowns: Vec<Unknown>,
    pub values: Vec<f64>,
    /// By variable: the breaks of the fields that equations determine.
    pub meshes: Vec<Vec<f64>>,
    /// How flexible the other fields are: see [`State::free_basis`].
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

/// The size of one equation or condition.
#[derive(Clone, Debug)]
pub(super) struct Scale {
    /// What the relation would change by if each field in it, and each derivative, changed by as much as it varies.
    /// The terms themselves would not do: they may all be zero at the start, or carry a large offset.
    pub size: f64,
    /// The root mean square of its derivative by each parameter and field input, over `size`.
    pub slopes: Vec<(Input, f64)>,
}

/// The outcome of a stage. Errors are root mean squares, relative to the spread of the data or the size of the terms.
#[derive(Clone, Default)]
pub(super) struct Fitness {
    /// Of all rows, with their weights.
    pub total: f64,
    /// Of the data.
    pub misfit: f64,
    /// Whether the optimiser stopped before its steps ran out.
    pub finished: bool,
    pub report: Option<Arc<Report>>,
}

impl State {
    /// The number of points at which [`samples`](Self::samples) reads each field.
    pub const SAMPLES: usize = 256;

    pub fn new(statement: &Statement, parameters: &[f64], fields: Vec<Shape>, levels: Vec<f64>) -> Self {
        let mut state = Self {
            unknowns: Vec::new(),
            values: parameters.to_vec(),
            meshes: statement.variables.iter().map(|variable| even_breaks(variable, 1)).collect(),
            richness: 0,
            points: Vec::new(),
            spreads: fields.iter().map(|(unknown, _)| unknown.scale).collect(),
            scales: Vec::new(),
            levels,
            weight: 1.0,
            robust: false,
            fit: Fitness { total: f64::NAN, misfit: f64::NAN, ..Fitness::default() },
            changes: vec![0.0; parameters.len()],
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

    pub fn replace(&mut self, fields: Vec<Shape>) {
        let coefficients: Vec<Vec<f64>>;
        (self.unknowns, coefficients) = fields.into_iter().unzip();
        self.values.resize(space::arrange(&mut self.unknowns, self.changes.len()), 0.0);
        for (unknown, coefficients) in self.unknowns.iter().zip(coefficients) {
            self.values[unknown.range.clone()].copy_from_slice(&coefficients);
        }
    }

    /// The intervals and the degree, in each variable, of a field that no equation determines: for 3, 4, 6, 9, 13, 21,
    /// 37, … coefficients.
    pub fn free_basis(&self) -> (usize, usize) {
        match self.richness {
            0 => (1, 2),
            1 => (1, 3),
            2 => (1, 5),
            richness => (1 << (richness - 1), 5),
        }
    }

    pub fn rows(&self, terms: Vec<Term>) -> Rows {
        Rows::new(self.changes.len(), self.unknowns.clone(), terms)
    }

    /// Each unknown field in turn, at points that never change.
    pub fn samples(&self, statement: &Statement) -> Vec<f64> {
        let term = |unknown: &Unknown| {
            let points = Points::scattered(&statement.variables, &unknown.variables, Self::SAMPLES, 0);
            Term::new(&Formula::of(Input::value_of(unknown.field)), Arc::new(points))
        };
        self.rows(self.unknowns.iter().map(term).collect()).evaluate(&self.values)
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
