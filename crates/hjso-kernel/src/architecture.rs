//! The shape of a multilayer perceptron, and the layout of its weights as one flat slice.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::Error;

/// The function applied after each layer but the last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Activation {
    /// The hyperbolic tangent.
    #[default]
    Tanh,
    /// The sine.
    Sin,
}

impl Activation {
    /// The one of the arguments that stands for this function. Unlike a `match` in another crate, a call stops
    /// compiling when a function is added.
    #[doc(hidden)]
    pub fn select<T>(self, tanh: T, sin: T) -> T {
        match self {
            Self::Tanh => tanh,
            Self::Sin => sin,
        }
    }
}

/// The widths and the activation of a multilayer perceptron.
///
/// Its *flat weights* are, layer by layer, the `[inputs, outputs]` matrix by rows and then the biases.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Architecture {
    widths: Vec<usize>,
    activation: Activation,
}

/// One layer's place in the flat weights.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Layer {
    pub inputs: usize,
    pub outputs: usize,
    pub matrix: Range<usize>,
    pub bias: Range<usize>,
}

impl Architecture {
    /// A network with `widths[0]` inputs, then the hidden layers, then the outputs.
    ///
    /// # Errors
    /// If there are fewer than two widths, if one is zero, or if the weights could not be addressed.
    pub fn new(widths: &[usize], activation: Activation) -> Result<Self, Error> {
        if widths.len() < 2 || widths.contains(&0) {
            return Err(Error::Widths(widths.to_vec()));
        }
        let parameters: f64 = widths.windows(2).map(|pair| (pair[0] as f64 + 1.0) * pair[1] as f64).sum();
        if parameters >= (isize::MAX as usize / size_of::<f64>()) as f64 {
            return Err(Error::TooLarge(widths.to_vec()));
        }
        Ok(Self { widths: widths.to_vec(), activation })
    }

    /// The widths, from the inputs to the outputs.
    pub fn widths(&self) -> &[usize] {
        &self.widths
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.widths[0]
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.widths[self.widths.len() - 1]
    }

    /// The hidden layers' activation.
    pub fn activation(&self) -> Activation {
        self.activation
    }

    /// The number of flat weights.
    pub fn parameters(&self) -> usize {
        self.widths.windows(2).map(|pair| (pair[0] + 1) * pair[1]).sum()
    }

    /// Where the last layer lies in the flat weights: their tail.
    pub fn output_layer(&self) -> Range<usize> {
        let end = self.parameters();
        end - (self.widths[self.widths.len() - 2] + 1) * self.outputs()..end
    }

    /// Flat weights with Glorot-uniform matrices and zero biases. They depend on the seed alone.
    pub fn glorot(&self, seed: u64) -> Vec<f64> {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut weights = vec![0.0; self.parameters()];
        for layer in self.layers() {
            let limit = (6.0 / (layer.inputs + layer.outputs) as f64).sqrt();
            weights[layer.matrix].fill_with(|| limit * (2.0 * generator.random::<f64>() - 1.0));
        }
        weights
    }

    #[doc(hidden)]
    pub fn layers(&self) -> impl Iterator<Item = Layer> {
        self.widths.windows(2).scan(0, |end, pair| {
            let (inputs, outputs) = (pair[0], pair[1]);
            let matrix = *end..*end + inputs * outputs;
            *end = matrix.end + outputs;
            Some(Layer { inputs, outputs, bias: matrix.end..*end, matrix })
        })
    }
}
