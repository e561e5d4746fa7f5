//! The solver's problem as the optimiser sees it.

use std::cell::RefCell;

use hjso_engine::{Batch, Data, Frozen, Objective, Traits};

use crate::random::Stream;
use crate::shared::{Measure, Sampler, Trainer};
use crate::tally::Tally;

/// Joint steps draw new paths and add them to a tally. The residual is that of all paths in the tally, so a selective
/// phase costs nothing and still rests on thousands of paths, each fresh when it was drawn.
pub(super) struct Tallied<'a> {
    pub sampler: &'a Sampler<'a>,
    pub trainer: Option<&'a dyn Trainer>,
    pub tally: &'a RefCell<Tally>,
    /// The measure of each tile in a joint step.
    pub batch: Vec<Measure>,
}

/// The mismatch of many paths as a function of u0, reduced to two rows with the same sum of squares.
struct Reduced {
    mean: f64,
    deviation: f64,
    sensitivity: f64,
}

impl Tallied<'_> {
    fn reduced(&self) -> Reduced {
        let tally = self.tally.borrow();
        Reduced { mean: tally.mean(), deviation: tally.variance().sqrt(), sensitivity: tally.sensitivity() }
    }
}

impl Frozen for Reduced {
    fn residuals(&mut self, interest: &[f64], out: &mut Vec<f64>) {
        out.extend([interest[0] - self.mean, self.deviation].map(|row| self.sensitivity * row));
    }

    fn jacobian(&mut self, _: &[f64], out: &mut [f64]) -> bool {
        out.copy_from_slice(&[self.sensitivity, 0.0]);
        true
    }
}

impl Objective for Tallied<'_> {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        self.reduced().residuals(values, out);
    }

    fn loss(&mut self, values: &[f64]) -> f64 {
        let Reduced { mean, deviation, sensitivity } = self.reduced();
        (sensitivity * (values[0] - mean).hypot(deviation)).powi(2)
    }

    /// The gradient is over the network's unit squared. Adam is blind to that factor, but its ε would not be to units.
    fn gradient(&mut self, values: &[f64], batch: Batch, out: &mut [f64]) -> f64 {
        self.sampler.train(values, Stream(batch.seed()), &self.batch, out, &mut self.tally.borrow_mut(), self.trainer)
    }

    fn freeze(&mut self, _: &[f64], _: &[usize]) -> Option<Box<dyn Frozen + '_>> {
        Some(Box::new(self.reduced()))
    }

    fn traits(&self) -> Traits {
        Traits::new().stochastic()
    }

    fn data(&self) -> Option<Vec<Data>> {
        Some(Vec::new())
    }
}
