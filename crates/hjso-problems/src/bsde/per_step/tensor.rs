//! The same problem from plain tensor operations: for the GPU, and as the oracle of the kernels.

use std::cell::RefCell;

use burn::tensor::activation::relu;
use burn::tensor::{Tensor, TensorData};
use hjso::{Batch, Data, Frozen, Layout, Problem, Traits};

use super::frozen::FixedPaths;
use super::model::{EPSILON, MOMENTUM};
use super::pass::{Pass, Tile};
use super::{StepNetworks, formula};
use crate::bsde::Equation;
use hjso_bsde::formula::Variable;
use hjso_bsde::lanes::{LANES, Lanes};
use hjso_bsde::random::Stream;

/// X does not depend on the networks, so paths are drawn on the CPU and only then become tensors.
pub(super) struct OnTensors {
    equation: Equation,
    seed: u64,
    training: RefCell<Pass>,
    fixed: FixedPaths,
}

impl OnTensors {
    pub fn new(equation: &Equation, seed: u64, batch: usize, fixed_paths: usize) -> Self {
        let (training, fixed) = (Pass::new(equation, batch).into(), FixedPaths::new(equation, fixed_paths, seed));
        Self { equation: equation.clone(), seed, training, fixed }
    }

    /// u less the terminal value, for each path.
    fn mismatch(&self, model: &StepNetworks, pass: &Pass, training: bool) -> Tensor<1> {
        let equation = &self.equation;
        let (steps, paths, d) = (equation.steps(), pass.paths(), equation.dimension());
        let mut u = model.u0.val().reshape([1, 1]).expand([paths, 1]);
        let (device, dtype) = (u.device(), u.dtype());
        let tensor = |rows: fn(&Tile) -> &[Lanes]| {
            Tensor::<3>::from_data(TensorData::new(by_path(pass, d, rows), [steps, paths, d]), (&device, dtype))
        };
        let (x, increments) = (tensor(|tile| &tile.x), tensor(|tile| &tile.increments));
        let first = model.z0.val().reshape([1, 1, d]).expand([1, paths, d]);
        let z = Tensor::cat(vec![first, model.forward(x.clone().narrow(0, 1, steps - 1), training)], 0);
        let gains = (z.clone() * increments).sum_dim(2);
        let constants = formula::constant_tensors(&equation.driver, &u);
        for step in 0..steps {
            let at_step = |all: &Tensor<3>| all.clone().narrow(0, step, 1).squeeze_dim::<2>(0);
            let driver = formula::tensor(&equation.driver, &constants, |variable| match variable {
                Variable::T => u.full_like(equation.time(step)),
                Variable::X => at_step(&x),
                Variable::U => u.clone(),
                Variable::Z => at_step(&z),
            });
            u = u - driver * equation.dt() + at_step(&gains);
        }
        let terminal: Vec<f32> = pass.tiles.iter().flat_map(|tile| tile.outcome.terminal.0).collect();
        u.reshape([paths]) - Tensor::from_data(&terminal[..], (&device, dtype))
    }
}

impl Problem<StepNetworks> for OnTensors {
    fn residuals(&self, model: &StepNetworks) -> Tensor<1> {
        self.mismatch(model, &self.fixed.pass, false) / (self.fixed.pass.paths() as f64).sqrt()
    }

    fn loss(&self, model: &StepNetworks, batch: Option<Batch>) -> Tensor<1> {
        let mismatch = match batch {
            Some(batch) => {
                let mut pass = self.training.borrow_mut();
                pass.draw(Stream(batch.seed()));
                self.mismatch(model, &pass, true)
            }
            None => self.mismatch(model, &self.fixed.pass, false),
        };
        (mismatch.clone() * mismatch).mean()
    }

    fn freeze(&self, model: &StepNetworks) -> Option<Box<dyn Frozen>> {
        let mut fixed = FixedPaths::new(&self.equation, self.fixed.pass.paths(), self.seed);
        fixed.load(&Layout::values(model));
        Some(Box::new(fixed))
    }

    fn traits(&self) -> Traits {
        Traits::new().stochastic()
    }

    fn data(&self) -> Option<Vec<Data>> {
        Some(Vec::new())
    }
}

impl StepNetworks {
    /// z from x, both by step, path and component.
    fn forward(&self, x: Tensor<3>, training: bool) -> Tensor<3> {
        let d = x.dims()[2];
        let mut h = self.norm(0, x, training);
        for (layer, weights) in self.weights.iter().enumerate() {
            h = self.norm(layer + 1, h.matmul(weights.val()), training);
            h = if layer < 2 { relu(h) } else { h / d as f64 };
        }
        h
    }

    fn norm(&self, layer: usize, h: Tensor<3>, training: bool) -> Tensor<3> {
        let (means, variances) = (&self.means[layer], &self.variances[layer]);
        let mean = if training { h.clone().mean_dim(1) } else { means.value_sync() };
        let centred = h - mean.clone();
        let variance = if training { (centred.clone() * centred.clone()).mean_dim(1) } else { variances.value_sync() };
        if training {
            for (average, batch) in [(means, &mean), (variances, &variance)] {
                average.update((average.value_sync() * (1.0 - MOMENTUM) + batch.clone().detach() * MOMENTUM).detach());
            }
        }
        centred * (self.scales[layer].val() / (variance + EPSILON).sqrt()) + self.shifts[layer].val()
    }
}

/// The `rows` of all tiles, by step, path and component.
pub(super) fn by_path(pass: &Pass, d: usize, rows: fn(&Tile) -> &[Lanes]) -> Vec<f32> {
    let mut out = vec![0.0; pass.paths() * rows(&pass.tiles[0]).len()];
    for (row, path) in out.chunks_mut(d).enumerate() {
        let (step, index) = (row / pass.paths(), row % pass.paths());
        let components = &rows(&pass.tiles[index / LANES])[step * d..];
        path.iter_mut().zip(components).for_each(|(out, lanes)| *out = lanes.0[index % LANES]);
    }
    out
}
