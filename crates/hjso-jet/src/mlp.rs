//! The multilayer perceptron as a Burn module, and its shape.

use std::fmt;
use std::ops::Range;

use burn::module::{Module, Param};
use burn::nn::Linear;
use burn::tensor::{DType, Device, FloatDType, Tensor, TensorData};
use hjso_kernel::{Activation, Derivatives, Error};

use crate::Jet;

/// The widths and the activation of a multilayer perceptron.
///
/// Its *flat weights* are, layer by layer, the `[inputs, outputs]` matrix by rows and then the biases. That is the
/// order in which Burn visits an [`Mlp`].
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Architecture(pub(crate) hjso_kernel::Architecture);

#[doc(hidden)]
impl From<hjso_kernel::Architecture> for Architecture {
    fn from(architecture: hjso_kernel::Architecture) -> Self {
        Self(architecture)
    }
}

impl Architecture {
    /// A network with `widths[0]` inputs, then the hidden layers, then the outputs.
    ///
    /// # Errors
    /// If there are fewer than two widths, if one is zero, or if the weights could not be addressed.
    pub fn new(widths: &[usize], activation: Activation) -> Result<Self, Error> {
        hjso_kernel::Architecture::new(widths, activation).map(Self)
    }

    /// The widths, from the inputs to the outputs.
    pub fn widths(&self) -> &[usize] {
        self.0.widths()
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.0.inputs()
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.0.outputs()
    }

    /// The hidden layers' activation.
    pub fn activation(&self) -> Activation {
        self.0.activation()
    }

    /// The number of flat weights.
    pub fn parameters(&self) -> usize {
        self.0.parameters()
    }

    /// Where the last layer lies in the flat weights: their tail.
    pub fn output_layer(&self) -> Range<usize> {
        self.0.output_layer()
    }

    /// Flat weights with Glorot-uniform matrices and zero biases. They depend on the seed alone.
    pub fn glorot(&self, seed: u64) -> Vec<f64> {
        self.0.glorot(seed)
    }

    /// A module with the weights of [`glorot`](Self::glorot).
    pub fn init(&self, seed: u64, dtype: FloatDType, device: &Device) -> Mlp {
        self.load(&self.glorot(seed), dtype, device)
    }

    /// A module with the given flat weights.
    ///
    /// # Panics
    /// If their number is not [`parameters`](Self::parameters).
    pub fn load(&self, weights: &[f64], dtype: FloatDType, device: &Device) -> Mlp {
        assert_eq!(weights.len(), self.parameters(), "wrong number of weights for the widths {:?}", self.widths());
        let options = (device, DType::from(dtype));
        let layers = self.0.layers().map(|layer| {
            let matrix = TensorData::new(weights[layer.matrix].to_vec(), [layer.inputs, layer.outputs]);
            let bias = TensorData::new(weights[layer.bias].to_vec(), [layer.outputs]);
            Linear {
                weight: Param::from_tensor(Tensor::from_data(matrix, options)),
                bias: Some(Param::from_tensor(Tensor::from_data(bias, options))),
            }
        });
        Mlp { layers: layers.collect(), activation: self.activation() }
    }
}

impl fmt::Debug for Architecture {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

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
    /// The layers, from the inputs to the outputs.
    pub fn layers(&self) -> &[Linear] {
        &self.layers
    }

    /// The widths and the activation.
    pub fn architecture(&self) -> Architecture {
        let inputs = self.layers[0].weight.val().dims()[0];
        let outputs = self.layers.iter().map(|layer| layer.weight.val().dims()[1]);
        let widths: Vec<usize> = std::iter::once(inputs).chain(outputs).collect();
        Architecture::new(&widths, self.activation).expect("the layers were made from an architecture")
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
        if let Some(jet) = crate::fused::jet(&self.layers, self.architecture().0, &points, derivatives) {
            return jet;
        }
        self.push(Jet::variables(points, derivatives))
    }

    /// The network applied to a jet, by plain tensor operations. Use it after an input transform or other layers.
    pub fn push(&self, input: Jet) -> Jet {
        let first = input.linear(&self.layers[0]);
        let activate = self.activation.select::<fn(Jet) -> Jet>(Jet::tanh, Jet::sin);
        self.layers[1..].iter().fold(first, |jet, layer| activate(jet).linear(layer))
    }
}
