//! What stays the same throughout a fit.

use std::sync::Arc;

use super::scheme::{Rules, Scheme};
use super::state::State;
use crate::data::{Series, Statement, even_breaks};
use crate::diagnostics::{self, structure};
use crate::methods::method::Options;
use crate::methods::pinn::space::{Form, Unknown};
use crate::methods::pinn::spline::{self, Axis};

/// Until the last stages, a series is represented by this many measurements for each of its variables.
const SAMPLE: usize = 3000;

#[derive(Clone)]
pub(super) struct Problem {
    /// The system that is being fitted.
    pub statement: Arc<Statement>,
    /// The same with all its data.
    pub whole: Arc<Statement>,
    pub scheme: Arc<dyn Scheme>,
    pub rules: Rules,
    pub options: Options,
    /// By unknown: see [`structure::orders`].
    pub orders: Vec<Option<usize>>,
    /// By series: how much the measurements vary.
    pub spreads: Vec<f64>,
}

impl Problem {
    /// On a sample of the data.
    pub fn new(whole: &Arc<Statement>, scheme: Arc<dyn Scheme>, rules: Rules, options: Options) -> Self {
        Self {
            statement: Arc::new(diagnostics::sample(whole, SAMPLE)),
            whole: whole.clone(),
            scheme,
            rules: Rules { tolerance: options.tolerance.unwrap_or(rules.tolerance), ..rules },
            options,
            orders: structure::orders(whole),
            spreads: diagnostics::spreads(&whole.series),
        }
    }

    /// The same on all the data.
    pub fn on_all_data(&self) -> Self {
        Self { statement: self.whole.clone(), ..self.clone() }
    }

    /// The series that measure `field` itself.
    pub fn series_of(&self, field: usize) -> impl Iterator<Item = (usize, &Series)> {
        self.statement.series.iter().enumerate().filter(move |(_, series)| series.field == field)
    }

    pub fn has_hidden_field(&self) -> bool {
        self.statement.unknown.iter().any(|&field| self.series_of(field).next().is_none())
    }

    /// The basis of unknown number `index` on `meshes`, at the richness of `state`. It is empty for a network.
    pub fn axes(&self, state: &State, index: usize, meshes: &[Vec<f64>]) -> Vec<Axis> {
        let unknown = &state.unknowns[index];
        let axis = |&variable: &usize| match self.orders[index] {
            Some(order) => self.scheme.axis(variable, &meshes[variable], order),
            None => {
                let (intervals, degree) = state.free_basis();
                Some(Axis::smooth(even_breaks(&self.statement.variables[variable], intervals), degree))
            }
        };
        unknown.variables.iter().filter(|_| !unknown.form.is_network()).filter_map(axis).collect()
    }

    /// The number of coefficients of all splines on `meshes`.
    pub fn coefficients(&self, state: &State, meshes: &[Vec<f64>]) -> usize {
        (0..state.unknowns.len()).map(|k| self.axes(state, k, meshes).iter().map(Axis::len).product::<usize>()).sum()
    }

    /// Carries the splines over to the bases that the meshes and the richness of `state` now stand for.
    pub fn rebase(&self, state: &mut State) {
        let carried = |(index, unknown): (usize, &Unknown)| {
            let coefficients = &state.values[unknown.range.clone()];
            let Form::Splines(old) = &unknown.form else { return (unknown.clone(), coefficients.to_vec()) };
            let axes = self.axes(state, index, &state.meshes);
            let coefficients = spline::transfer(old, coefficients, &axes);
            (Unknown { form: Form::Splines(axes), ..unknown.clone() }, coefficients)
        };
        state.replace(state.unknowns.iter().enumerate().map(carried).collect());
    }
}
