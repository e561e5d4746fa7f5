//! A system on fixed networks or bases, with fixed points and weights, as an objective for a Burn module.

use std::fmt;

use burn::prelude::Device;
use burn::tensor::FloatDType;
use hjso::{Batch, Data, Frozen, Hjso, Jacobian, Objective, Traits};

use super::error::Error;
use super::model::Model;

/// A physics-informed least-squares problem in which the caller fixes every choice. [`Solver`](crate::pinn::Solver) makes
/// those choices itself.
///
/// The residual holds the equations at the collocation points, then the conditions, then model − measurement. The loss
/// is ½‖r‖². The gradient, the Jacobian and the frozen form are exact, and run on the CPU in f64.
#[derive(Clone)]
pub struct Pinn(pub(super) hjso_fit::pinn::Pinn);

impl Pinn {
    /// The flat values at which to start: the POIs' starts, Glorot weights drawn from `seed`, and splines of zero.
    pub fn start(&self, seed: u64) -> Vec<f64> {
        self.0.start(seed)
    }

    /// The module that holds [`start`](Self::start).
    pub fn model(&self, seed: u64, dtype: FloatDType, device: &Device) -> Model {
        Model::load(self.0.rows(), &self.start(seed), dtype, device)
    }

    /// `hjso` with the names, bounds and scales of the system's parameters.
    pub fn hjso(&self, hjso: Hjso) -> Hjso {
        hjso.map(|settings| self.0.configure(settings))
    }

    /// A field of the model with these flat `values`, at points given as one column for each of its variables.
    pub fn evaluate(&self, values: &[f64], field: &str, coordinates: &[&[f64]]) -> Result<Vec<f64>, Error> {
        Ok(self.0.evaluate(values, field, coordinates)?)
    }
}

impl Objective for Pinn {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        self.0.residuals(values, out);
    }

    fn loss(&mut self, values: &[f64]) -> f64 {
        self.0.loss(values)
    }

    fn gradient(&mut self, values: &[f64], batch: Batch, out: &mut [f64]) -> f64 {
        self.0.gradient(values, batch, out)
    }

    fn jacobian(&mut self, values: &[f64], rows: &mut Jacobian<'_>) {
        self.0.jacobian(values, rows);
    }

    fn freeze(&mut self, values: &[f64], interest: &[usize]) -> Option<Box<dyn Frozen + '_>> {
        self.0.freeze(values, interest)
    }

    fn traits(&self) -> Traits {
        self.0.traits()
    }

    fn data(&self) -> Option<Vec<Data>> {
        self.0.data()
    }

    fn output_layer(&self) -> Option<Vec<usize>> {
        self.0.output_layer()
    }
}

impl fmt::Debug for Pinn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
