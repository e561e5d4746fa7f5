//! The fused kernel, for the shape of a Burn module.

use std::fmt;

use hjso_kernel::{Derivatives, Real};

use crate::Architecture;

/// The fused kernel on one thread, with its workspace. The vector width is chosen at run time.
///
/// Call [`forward`](Self::forward) on a tile of points, then any of [`backward`](Self::backward),
/// [`jacobian`](Self::jacobian) and [`output_jacobian`](Self::output_jacobian), as often as needed and with the same
/// weights. Nothing is allocated once the largest tile has been seen.
///
/// For n points, derivatives and their cotangents are indexed by `(output · channels + channel) · n + point`. Weights
/// are the flat weights of the [`Architecture`]. Every method panics on a slice of the wrong length.
///
/// ```
/// use hjso_jet::{Activation, Architecture, Derivatives, Kernel};
///
/// // u(x) = 3 sin(2x)
/// let (architecture, weights) = (Architecture::new(&[1, 1, 1], Activation::Sin)?, [2.0, 0.0, 3.0, 0.0]);
/// let mut kernel = Kernel::<f64>::new(&architecture, &Derivatives::new([[1, 0, 0, 0]])?);
/// let (mut out, mut gradient) = ([0.0; 2], [0.0; 4]);
/// kernel.forward(&weights, &[0.0], &mut out);
/// assert_eq!(out, [0.0, 6.0]);
/// kernel.backward(&weights, &[0.0, 1.0], &mut gradient); // of u_x(0)
/// assert_eq!(gradient, [3.0, 0.0, 2.0, 0.0]);
/// # Ok::<(), hjso_jet::Error>(())
/// ```
#[derive(Clone)]
pub struct Kernel<T = f64>(hjso_kernel::Kernel<T>);

impl<T: Real> Kernel<T> {
    /// A kernel for one network shape and one set of derivatives.
    ///
    /// # Panics
    /// If a derivative is by an input that the network lacks.
    pub fn new(architecture: &Architecture, derivatives: &Derivatives) -> Self {
        Self(hjso_kernel::Kernel::new(&architecture.0, derivatives))
    }

    /// The number of points per call that keeps the workspace in the second-level cache. Any other number works too.
    pub fn tile(&self) -> usize {
        self.0.tile()
    }

    /// Writes the outputs' derivatives at `points`, which are row-major `[n, inputs]`, to `out`.
    pub fn forward(&mut self, weights: &[T], points: &[T], out: &mut [T]) {
        self.0.forward(weights, points, out);
    }

    /// Adds the gradient of `Σ cotangents · out` by the weights to `gradient`.
    pub fn backward(&mut self, weights: &[T], cotangents: &[T], gradient: &mut [T]) {
        self.0.backward(weights, cotangents, gradient);
    }

    /// Adds each point's own share of that gradient to the row that starts at `rows[point · stride]`.
    pub fn jacobian(&mut self, weights: &[T], cotangents: &[T], rows: &mut [T], stride: usize) {
        self.0.jacobian(weights, cotangents, rows, stride);
    }

    /// Like [`jacobian`](Self::jacobian), with the columns of [`Architecture::output_layer`] alone. It takes no pass
    /// through the hidden layers.
    pub fn output_jacobian(&mut self, cotangents: &[T], rows: &mut [T], stride: usize) {
        self.0.output_jacobian(cotangents, rows, stride);
    }
}

impl<T> fmt::Debug for Kernel<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
