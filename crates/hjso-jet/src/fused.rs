//! The fused kernel as one operation in Burn's autodiff, for the CPU backends.
// Burn deprecates its ndarray backend in favour of flex; both are supported here.
#![allow(deprecated)]

#[cfg(feature = "flex")]
use burn::backend::Flex;
#[cfg(feature = "ndarray")]
use burn::backend::NdArray;
use burn::backend::autodiff::checkpoint::{base::Checkpointer, strategy::CheckpointStrategy};
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::tensor::FloatTensor;
use burn::backend::{Autodiff, Backend, Dispatch, DispatchDevice, TensorMetadata, backend_extension};
use burn::nn::Linear;
use burn::tensor::{DType, Element, Tensor, TensorData};
use hjso_kernel::{Architecture, Derivatives, Kernel, Real, threads};

use crate::Jet;

/// The jet by the fused operation, or `None` where that does not apply.
pub fn jet(
    layers: &[Linear],
    architecture: Architecture,
    points: &Tensor<2>,
    derivatives: &Derivatives,
) -> Option<Jet> {
    let on_cpu = match points.device().without_autodiff().as_dispatch() {
        #[cfg(feature = "ndarray")]
        DispatchDevice::NdArray(_) => true,
        #[cfg(feature = "flex")]
        DispatchDevice::Flex(_) => true,
        #[allow(unreachable_patterns, reason = "which variants exist depends on Burn's features")]
        _ => false,
    };
    let [count, inputs] = points.dims();
    if !on_cpu || count == 0 || points.is_tracked() || !matches!(points.dtype(), DType::F32 | DType::F64) {
        return None;
    }
    assert_eq!(inputs, architecture.inputs(), "the points' width is not the network's number of inputs");
    let (outputs, channels) = (architecture.outputs(), derivatives.channels());

    // Burn's own `cat` hands the flat gradient back to each parameter, so the operation has one parent at any depth.
    let mut parameters = Vec::new();
    for layer in layers {
        parameters.extend([layer.weight.val().flatten::<1>(0, 1), layer.bias.as_ref()?.val()]);
    }
    let weights = Tensor::cat(parameters, 0);
    assert_eq!(points.dtype(), weights.dtype(), "the points and the network differ in dtype");

    let task = Task { architecture, derivatives: derivatives.clone(), points: points.to_data() };
    let all = Tensor::<2>::from_dispatch(Dispatch::network_jet(weights.into_dispatch(), task));
    let all = all.reshape([count, outputs, channels]);
    let channel = |channel| all.clone().narrow(2, channel, 1).reshape([count, outputs]);
    Some(Jet::from_channels((0..channels).map(channel).collect(), derivatives))
}

/// All of the operation but the weights.
#[derive(Clone, Debug)]
struct Task {
    architecture: Architecture,
    derivatives: Derivatives,
    points: TensorData,
}

impl Task {
    /// The derivatives, or the weights' gradient if cotangents are given.
    fn run<B: Backend>(&self, weights: FloatTensor<B>, cotangents: Option<FloatTensor<B>>) -> FloatTensor<B> {
        let device = weights.device();
        let read = |tensor| burn::tensor::read_sync(B::float_into_data(tensor)).expect("a CPU tensor can be read");
        let (weights, cotangents) = (read(weights), cotangents.map(read));
        let result = match weights.dtype() {
            DType::F32 => self.run_in::<f32>(&weights, cotangents.as_ref()),
            _ => self.run_in::<f64>(&weights, cotangents.as_ref()),
        };
        B::float_from_data(result, &device)
    }

    fn run_in<T: Real + Element>(&self, weights: &TensorData, cotangents: Option<&TensorData>) -> TensorData {
        fn floats<T: Element>(data: &TensorData) -> &[T] {
            data.as_slice().expect("all operands have the weights' dtype")
        }
        let (weights, points) = (floats(weights), floats(&self.points));
        let kernel = Kernel::<T>::new(&self.architecture, &self.derivatives);
        match cotangents.map(floats) {
            Some(cotangents) => {
                TensorData::new(threads::backward(&kernel, weights, points, cotangents), [weights.len()])
            }
            None => {
                let shape = [self.points.shape()[0], self.architecture.outputs() * self.derivatives.channels()];
                TensorData::new(threads::forward(&kernel, weights, points), shape)
            }
        }
    }
}

#[backend_extension(NdArray: cfg(feature = "ndarray"), Flex: cfg(feature = "flex"), Autodiff)]
trait JetOps: Backend {
    /// From flat weights to `[n, outputs · channels]`.
    fn network_jet(weights: FloatTensor<Self>, task: Task) -> FloatTensor<Self> {
        task.run::<Self>(weights, None)
    }
}

#[cfg(feature = "ndarray")]
impl JetOps for NdArray {}

#[cfg(feature = "flex")]
impl JetOps for Flex {}

impl<B: JetOps, C: CheckpointStrategy> JetOps for Autodiff<B, C> {
    fn network_jet(weights: FloatTensor<Self>, task: Task) -> FloatTensor<Self> {
        let (weights, node) = weights.into_parts();
        let output = task.run::<B>(weights.clone(), None);
        match JetBackward.prepare::<C>([node]).compute_bound().stateful() {
            OpsKind::Tracked(operation) => operation.finish((weights, task), output),
            OpsKind::UnTracked(operation) => operation.finish(output),
        }
    }
}

#[derive(Debug)]
struct JetBackward;

impl<B: Backend> Backward<B, 1> for JetBackward {
    type State = (FloatTensor<B>, Task);

    fn backward(self, ops: Ops<Self::State, 1>, gradients: &mut Gradients, _: &mut Checkpointer) {
        let (weights, task) = ops.state;
        let cotangents = gradients.consume::<B>(&ops.node);
        if let [Some(parent)] = ops.parents {
            gradients.register::<B>(parent.id, task.run::<B>(weights, Some(cotangents)));
        }
    }
}
