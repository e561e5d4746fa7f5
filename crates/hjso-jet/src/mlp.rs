//! The multilayer perceptron as a Burn module.

use burn::module::Module;
use burn::nn::Linear;
use burn::tensor::Tensor;

use crate::{Activation, Architecture, Derivatives, Jet};

/// A multilayer perceptron with exact derivatives by its inputs, made by [`Architecture::init`].
///
/// Its parameters have the paths `layers.0.weight`, `layers.0.bias`, and so on. The last layer is linear.
#[derive(Module, Debug)]
pub struct Mlp {
    layers: Vec<Linear>,
    #[module(skip)]
    activation: Activation,
}

impl Mlp {
    pub(crate) fn new(layers: Vec<Linear>, activation: Activation) -> Self {
        Self { layers, activation }
    }

    /// The layers, from the inputs to the outputs.
    pub fn layers(&self) -> &[Linear] {
        &self.layers
    }

    /// The widths and the activation.
    pub fn architecture(&self) -> Architecture {
        let inputs = self.layers[0].weight.val().dims()[0];
        let outputs = self.layers.iter().map(|layer| layer.weight.val().dims()[1]);
        Architecture { widths: std::iter::once(inputs).chain(outputs).collect(), activation: self.activation }
    }

    /// The outputs, `[n, outputs]`, at `points`, `[n, inputs]`.
    pub fn forward(&self, points: Tensor<2>) -> Tensor<2> {
        self.jet(points, &Derivatives::value()).value()
    }

    /// The outputs and their derivatives at `points`, `[n, inputs]`.
    ///
    /// On the CPU backends, in f32 and f64, this is a single operation in Burn's autodiff. On other backends, and
    /// when the points themselves need a gradient, it is [`push`](Self::push) of [`Jet::variables`].
    ///
    /// # Panics
    /// If the points' width is not the number of inputs, or a derivative is by an input that the network lacks.
    pub fn jet(&self, points: Tensor<2>, derivatives: &Derivatives) -> Jet {
        #[cfg(any(feature = "ndarray", feature = "flex"))]
        if let Some(jet) = crate::fused::jet(self, &points, derivatives) {
            return jet;
        }
        self.push(Jet::variables(points, derivatives))
    }

    /// The network applied to a jet, by plain tensor operations. Use it after an input transform or other layers.
    pub fn push(&self, input: Jet) -> Jet {
        let first = input.linear(&self.layers[0]);
        self.layers[1..].iter().fold(first, |jet, layer| match self.activation {
            Activation::Tanh => jet.tanh().linear(layer),
            Activation::Sin => jet.sin().linear(layer),
        })
    }
}
