//! The networks as a Burn module, and where their values lie in the flat vector.

use std::f64::consts::TAU;
use std::ops::Range;

use burn::module::{Module, Param, RunningState};
use burn::tensor::{DType, Device, Tensor, TensorData};

use crate::bsde::{BsdeError, Equation, MAX_NETWORK_SIZE};
use hjso_bsde::random::{Purpose, Stream};

/// Batch norm's ε.
pub(super) const EPSILON: f32 = 1e-6;
/// The weight of one batch in the running averages.
pub(super) const MOMENTUM: f32 = 0.01;

/// `u0`, z at time 0, and a network from x to z for each later step, in f32.
///
/// Each network is a batch norm, twice (dense, batch norm, ReLU), then dense, batch norm and division by the dimension
/// d. Its widths are d, d + 10, d + 10 and d. Every tensor has the step as its first axis, so that a layer of all
/// networks is one batched product.
#[derive(Module, Debug)]
pub struct StepNetworks {
    pub(super) u0: Param<Tensor<1>>,
    pub(super) z0: Param<Tensor<1>>,
    pub(super) weights: Vec<Param<Tensor<3>>>,
    pub(super) scales: Vec<Param<Tensor<3>>>,
    pub(super) shifts: Vec<Param<Tensor<3>>>,
    pub(super) means: Vec<RunningState<Tensor<3>>>,
    pub(super) variances: Vec<RunningState<Tensor<3>>>,
}

impl StepNetworks {
    /// Networks for `equation`, initialised as by Han, Jentzen and E. A seed gives the same values on every device.
    ///
    /// # Errors
    /// If the equation has one step only or an exercise value, or the networks would pass [`MAX_NETWORK_SIZE`].
    pub fn new(equation: &Equation, u0: f64, seed: u64, device: &Device) -> Result<Self, BsdeError> {
        let shape = Shape::of(equation);
        hjso_bsde::BsdeError::require(!equation.has_exercise(), "exercise", || {
            "needs the `Solver`; one network per step cannot stop early".into()
        })?;
        hjso_bsde::BsdeError::require(shape.networks > 0, "steps", || {
            "must be at least 2 for one network per step".into()
        })?;
        hjso_bsde::BsdeError::limit("steps", "the size of one network per step", shape.len(), MAX_NETWORK_SIZE)?;
        let (stream, mut drawn) = (Stream::new(seed, Purpose::Weights), 0);
        let mut draw = |len: usize, from: &dyn Fn(f64, f64) -> f64| -> Vec<f32> {
            drawn += len;
            (drawn - len..drawn).map(|k| from(stream.uniform(2 * k), stream.uniform(2 * k + 1)) as f32).collect()
        };
        let vector = |values: Vec<f32>| Param::from_tensor(Tensor::from_data(&values[..], (device, DType::F32)));
        let mut stack = |rows: usize, columns: usize, from: &dyn Fn(f64, f64) -> f64| {
            let data = TensorData::new(draw(shape.networks * rows * columns, from), [shape.networks, rows, columns]);
            Tensor::from_data(data, (device, DType::F32))
        };
        let glorot = |pair: &[usize]| {
            let limit = (6.0 / (pair[0] + pair[1]) as f64).sqrt();
            Param::from_tensor(stack(pair[0], pair[1], &|a, _| limit * (2.0 * a - 1.0)))
        };
        let weights = shape.widths.windows(2).map(glorot).collect();
        let mut per_unit = |from: &dyn Fn(f64, f64) -> f64| shape.widths.map(|width| stack(1, width, from));
        Ok(Self {
            u0: vector(vec![hjso_bsde::BsdeError::single("u0", u0)?]),
            weights,
            scales: per_unit(&|a, _| 0.1 + 0.4 * a).map(Param::from_tensor).into(),
            shifts: per_unit(&|a, b| 0.1 * (-2.0 * (1.0 - a).ln()).sqrt() * (TAU * b).cos())
                .map(Param::from_tensor)
                .into(),
            means: per_unit(&|_, _| 0.0).map(RunningState::new).into(),
            variances: per_unit(&|_, _| 1.0).map(RunningState::new).into(),
            z0: vector(draw(equation.dimension(), &|a, _| 0.2 * a - 0.1)),
        })
    }

    /// The solution at time 0.
    pub fn u0(&self) -> f64 {
        entries(self.u0.val())[0].into()
    }

    /// z at time 0.
    pub fn z0(&self) -> Vec<f64> {
        entries(self.z0.val()).into_iter().map(f64::from).collect()
    }
}

pub(super) fn entries<const D: usize>(tensor: Tensor<D>) -> Vec<f32> {
    tensor.into_data().try_into_vec_as().expect("every float dtype converts to f32")
}

/// The fields of [`StepNetworks`] that hold a number for each unit, in their order.
#[derive(Clone, Copy)]
pub(super) enum PerUnit {
    Scale,
    Shift,
    Mean,
    Variance,
}

/// The flat layout of [`StepNetworks`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub networks: usize,
    pub widths: [usize; 4],
}

impl Shape {
    pub fn of(equation: &Equation) -> Self {
        let d = equation.dimension();
        Self { networks: equation.steps() - 1, widths: [d, d + 10, d + 10, d] }
    }

    pub fn len(&self) -> usize {
        self.averages().end
    }

    pub fn z0(&self) -> Range<usize> {
        1..1 + self.widths[0]
    }

    /// The number of units before `layer` in one network.
    pub fn units(&self, layer: usize) -> usize {
        self.widths[..layer].iter().sum()
    }

    pub fn weights(&self, layer: usize, network: usize) -> Range<usize> {
        let len = self.widths[layer] * self.widths[layer + 1];
        let start = self.weights_start(layer) + network * len;
        start..start + len
    }

    pub fn per_unit(&self, field: PerUnit, layer: usize, network: usize) -> Range<usize> {
        let before = self.networks * (field as usize * self.units(4) + self.units(layer));
        let start = self.weights_start(3) + before + network * self.widths[layer];
        start..start + self.widths[layer]
    }

    /// All running means and variances.
    pub fn averages(&self) -> Range<usize> {
        let len = 2 * self.networks * self.units(4);
        self.weights_start(3) + len..self.weights_start(3) + 2 * len
    }

    fn weights_start(&self, layer: usize) -> usize {
        self.z0().end + self.networks * (0..layer).map(|l| self.widths[l] * self.widths[l + 1]).sum::<usize>()
    }
}
