//! The training problem for one network per step, on the fused CPU kernels.

use hjso::{Batch, Data, Frozen, Objective, Problem, Traits};

use super::StepNetworks;
use super::frozen::{FixedPaths, Lent};
use super::model::Shape;
use super::pass::Pass;
use super::tensor::{OnTensors, by_path};
use crate::bsde::{BsdeError, Equation, MAX_BATCH_SIZE};
use hjso_bsde::lanes::LANES;
use hjso_bsde::random::Stream;

/// The mean squared terminal mismatch of [`StepNetworks`] made for the same equation.
///
/// Each joint step draws a new batch of paths. A set of fixed paths monitors the loss, with batch norm on its running
/// averages, and gives the residual on which `u0` is refined. As an [`Objective`] it runs on fused f32 kernels;
/// [`tensors`](Self::tensors) is the same problem for any backend.
///
/// # Panics
/// As an objective, if the module was made for an equation of another size.
pub struct StepProblem {
    pub(super) equation: Equation,
    pub(super) seed: u64,
    pub(super) batch: usize,
    pub(super) fixed_paths: usize,
    training: Option<Pass>,
    fixed: Option<FixedPaths>,
    averages: Vec<f32>,
}

impl StepProblem {
    /// The problem with batches of 64 paths, and 256 fixed paths drawn from `seed`.
    pub fn new(equation: &Equation, seed: u64) -> Self {
        let (training, fixed, averages) = Default::default();
        Self { equation: equation.clone(), seed, batch: 64, fixed_paths: 256, training, fixed, averages }
    }

    /// Sets the number of paths in each joint step.
    ///
    /// # Errors
    /// Unless it is a positive multiple of 16, within [`MAX_BATCH_SIZE`].
    pub fn batch(self, paths: usize) -> Result<Self, BsdeError> {
        Ok(Self { batch: self.checked("batch", paths)?, training: None, ..self })
    }

    /// Sets the number of fixed paths.
    ///
    /// # Errors
    /// Unless it is a positive multiple of 16, within [`MAX_BATCH_SIZE`].
    pub fn fixed_paths(self, paths: usize) -> Result<Self, BsdeError> {
        Ok(Self { fixed_paths: self.checked("fixed_paths", paths)?, fixed: None, ..self })
    }

    /// The same problem from plain tensor operations, for any backend. It draws the same paths.
    pub fn tensors(&self) -> impl Problem<StepNetworks> + use<> {
        OnTensors::new(&self.equation, self.seed, self.batch, self.fixed_paths)
    }

    /// The dW that a joint step draws for `batch`, by step, path and component.
    pub fn increments(&self, batch: Batch) -> Vec<f32> {
        let mut pass = Pass::new(&self.equation, self.batch);
        pass.draw(Stream(batch.seed()));
        by_path(&pass, self.equation.dimension(), |tile| &tile.increments)
    }

    fn checked(&self, part: &'static str, paths: usize) -> Result<usize, BsdeError> {
        hjso_bsde::BsdeError::require(paths > 0 && paths.is_multiple_of(LANES), part, || {
            format!("must be a positive multiple of {LANES}, not {paths}")
        })?;
        // The hidden layers are ten wider than the dimension, which counts when that is small.
        let size = paths.saturating_mul((self.equation.dimension() + 10) * self.equation.steps());
        hjso_bsde::BsdeError::limit(part, "the paths times the steps times the hidden width", size, MAX_BATCH_SIZE)?;
        Ok(paths)
    }

    fn shape(&self, values: usize) -> Shape {
        let shape = Shape::of(&self.equation);
        assert_eq!(values, shape.len(), "the networks were made for an equation of another size");
        shape
    }

    fn fixed(&mut self, values: &[f64]) -> &mut FixedPaths {
        self.shape(values.len());
        let fixed = self.fixed.get_or_insert_with(|| FixedPaths::new(&self.equation, self.fixed_paths, self.seed));
        fixed.load(values);
        fixed
    }
}

impl Objective for StepProblem {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        self.fixed(values).residuals(&values[..1], out);
    }

    fn loss(&mut self, values: &[f64]) -> f64 {
        let pass = &mut self.fixed(values).pass;
        pass.recurse(values[0]);
        pass.loss()
    }

    fn gradient(&mut self, values: &[f64], batch: Batch, out: &mut [f64]) -> f64 {
        let values: Vec<f32> = values.iter().map(|&value| value as f32).collect();
        let mut gradient = vec![0.0; out.len()];
        let loss = self.gradient_f32(&values, batch, &mut gradient);
        out.iter_mut().zip(gradient).for_each(|(out, entry)| *out = entry.into());
        loss
    }

    fn gradient_f32(&mut self, values: &[f32], batch: Batch, out: &mut [f32]) -> f64 {
        let shape = self.shape(values.len());
        if self.averages.is_empty() {
            self.averages = values[shape.averages()].to_vec();
        }
        let pass = self.training.get_or_insert_with(|| Pass::new(&self.equation, self.batch));
        // One hand-over to the pool for the whole step, and not one for each parallel loop.
        rayon::scope(|_| {
            pass.draw(Stream(batch.seed()));
            pass.forward(values, true);
            pass.backward(values, out);
        });
        pass.update_averages(&mut self.averages);
        pass.loss()
    }

    fn freeze(&mut self, values: &[f64], interest: &[usize]) -> Option<Box<dyn Frozen + '_>> {
        (interest == [0]).then(|| Box::new(Lent(self.fixed(values))) as _)
    }

    fn read_buffers(&mut self, values: &mut [f64]) {
        let place = self.shape(values.len()).averages();
        values[place].iter_mut().zip(&self.averages).for_each(|(value, &average)| *value = average.into());
    }

    fn write_buffers(&mut self, values: &[f64]) {
        self.averages = values[self.shape(values.len()).averages()].iter().map(|&value| value as f32).collect();
    }

    fn traits(&self) -> Traits {
        Traits::new().stochastic().single()
    }

    fn data(&self) -> Option<Vec<Data>> {
        Some(Vec::new())
    }
}
