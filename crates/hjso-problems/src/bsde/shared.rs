//! The solver's network as a Burn module: for the GPU, and as the oracle of its kernels.

use burn::module::{Module, Param};
use burn::tensor::activation::relu;
use burn::tensor::{DType, Device, Tensor, TensorData};
use hjso::{Batch, Layout, Objective, Problem};
use hjso_bsde::lanes::LANES;
use hjso_bsde::shared::{HEADS, LOCAL, Recording, Trainer, WIDTH, first_weights};

use super::equation::Equation;

/// One network for z at all times and in all components, in f32. [`Solver::solve_on`](super::Solver::solve_on) trains it.
///
/// Sixteen numbers about the time and the whole state pass through one hidden layer. Its result is the bias of the first
/// of two hidden layers that run on six numbers about each component, and give the factors on four directions for its z.
/// Components that are not alike also have a learned code each, and a learned weight in the context.
#[derive(Module, Debug)]
pub struct SharedNetwork {
    // In the order of the kernels' weights.
    context: Param<Tensor<2>>,
    bridge: Param<Tensor<2>>,
    first: Param<Tensor<2>>,
    first_bias: Param<Tensor<2>>,
    second: Param<Tensor<2>>,
    second_bias: Param<Tensor<2>>,
    output: Param<Tensor<2>>,
    output_bias: Param<Tensor<2>>,
    own: Option<Param<Tensor<2>>>,
}

impl SharedNetwork {
    /// The network for `equation`, before training. A seed gives the same values on every device.
    pub fn new(equation: &Equation, seed: u64, device: &Device) -> Self {
        Self::with_weights(&first_weights(equation, seed), device)
    }

    /// z by row and component, from a `context` of the shape [rows, 16], `local` inputs of the shape
    /// [rows, dimension, 6] and `directions` of the shape [rows, dimension, 4].
    pub fn forward(&self, context: Tensor<2>, local: Tensor<3>, directions: Tensor<3>) -> Tensor<2> {
        let [rows, d, _] = local.dims();
        let mut mixed = context.matmul(self.context.val());
        let mut first = local.clone().reshape([rows * d, LOCAL]).matmul(self.first.val()).reshape([rows, d, WIDTH]);
        if let Some(own) = &self.own {
            mixed = mixed + local.narrow(2, 0, 1).reshape([rows, d]).matmul(own.val().narrow(1, WIDTH, WIDTH));
            first = first + own.val().narrow(1, 0, WIDTH).reshape([1, d, WIDTH]);
        }
        let bridge = relu(mixed).matmul(self.bridge.val()) + self.first_bias.val();
        let first = relu(first + bridge.reshape([rows, 1, WIDTH])).reshape([rows * d, WIDTH]);
        let second = relu(first.matmul(self.second.val()) + self.second_bias.val());
        let factors = second.matmul(self.output.val()) + self.output_bias.val();
        (factors * directions.reshape([rows * d, HEADS])).sum_dim(1).reshape([rows, d])
    }

    fn with_weights(mut weights: &[f32], device: &Device) -> Self {
        let count = weights.len();
        let mut take = |rows: usize, columns: usize| {
            let values = weights.split_off(..rows * columns).expect("the kernels have the same layers");
            Param::from_tensor(tensor(values, [rows, columns], device))
        };
        let shared = Self {
            context: take(WIDTH, WIDTH),
            bridge: take(WIDTH, WIDTH),
            first: take(LOCAL, WIDTH),
            first_bias: take(1, WIDTH),
            second: take(WIDTH, WIDTH),
            second_bias: take(1, WIDTH),
            output: take(WIDTH, HEADS),
            output_bias: take(1, HEADS),
            own: None,
        };
        let components = (count - shared.num_params()) / (2 * WIDTH);
        Self { own: (components > 0).then(|| take(components, 2 * WIDTH)), ..shared }
    }
}

fn tensor<const D: usize>(values: &[f32], shape: [usize; D], device: &Device) -> Tensor<D> {
    Tensor::from_data(TensorData::new(values.to_vec(), shape), (device, DType::F32))
}

/// Trains on this device. X does not depend on the network, so paths are drawn on the CPU and only then become tensors.
#[doc(hidden)]
pub struct OnDevice(pub Device);

impl Trainer for OnDevice {
    fn gradient(&self, weights: &[f32], batch: &Recording, largest: f32) -> Vec<f32> {
        let model = SharedNetwork::with_weights(weights, &self.0);
        let (values, mut gradient) = (Layout::values(&model), vec![0.0; weights.len()]);
        hjso::autodiff(&model, Paths { batch, largest }).gradient(&values, Batch::new(0, 0), &mut gradient);
        gradient.into_iter().map(|entry| entry as f32).collect()
    }
}

struct Paths<'a> {
    batch: &'a Recording,
    largest: f32,
}

impl Problem<SharedNetwork> for Paths<'_> {
    /// Each path's mismatch.
    fn residuals(&self, model: &SharedNetwork) -> Tensor<1> {
        let (batch, device) = (self.batch, &model.context.val().device());
        let (rows, d, tiles) = (batch.context.len() / WIDTH, batch.dimension, batch.tiles);
        let z = model.forward(
            tensor(&batch.context, [rows, WIDTH], device),
            tensor(&batch.local, [rows, d, LOCAL], device),
            tensor(&batch.directions, [rows, d, HEADS], device),
        );
        let gains = (z * tensor(&batch.cotangents, [rows, d], device)).sum_dim(1);
        let gains = gains.reshape([tiles, rows / (tiles * LANES), LANES]).sum_dim(1).reshape([tiles * LANES]);
        gains + tensor(&batch.offsets, [tiles * LANES], device)
    }

    fn loss(&self, model: &SharedNetwork, _: Option<Batch>) -> Tensor<1> {
        let mismatch = self.residuals(model);
        let clamped = mismatch.clone().clamp(-self.largest, self.largest);
        (clamped.clone() * (mismatch * 2.0 - clamped)).mean()
    }
}
