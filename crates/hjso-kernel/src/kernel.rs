//! The fused CPU kernel: a network's jets and their gradients by the weights, on flat slices.

use std::fmt;

use crate::passes::{Passes, Sink};
use crate::{Architecture, Derivatives};

/// The float types of a [`Kernel`]: `f32` and `f64`.
pub trait Real: sealed::Compiled {}

impl Real for f32 {}
impl Real for f64 {}

mod sealed {
    use crate::lanes::Float;
    use crate::passes::{Passes, Sink};

    /// Entry points that are not generic, so that the vector code is compiled here and not in every dependent crate.
    pub trait Compiled: Float {
        fn forward(passes: &mut Passes<Self>, weights: &[Self], points: &[Self], out: &mut [Self]);
        fn backward(passes: &mut Passes<Self>, weights: &[Self], cotangents: &[Self], sink: Sink<'_, Self>);
    }

    macro_rules! compile {
        ($($float:ty),*) => {$(
            impl Compiled for $float {
                #[inline(never)]
                fn forward(passes: &mut Passes<Self>, weights: &[Self], points: &[Self], out: &mut [Self]) {
                    passes.forward(weights, points, out);
                }

                #[inline(never)]
                fn backward(passes: &mut Passes<Self>, weights: &[Self], cotangents: &[Self], sink: Sink<'_, Self>) {
                    passes.backward(weights, cotangents, sink);
                }
            }
        )*};
    }
    compile!(f32, f64);
}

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
/// use hjso_kernel::{Activation, Architecture, Derivatives, Kernel};
///
/// // u(x) = 3 sin(2x)
/// let (architecture, weights) = (Architecture::new(&[1, 1, 1], Activation::Sin)?, [2.0, 0.0, 3.0, 0.0]);
/// let mut kernel = Kernel::<f64>::new(&architecture, &Derivatives::new([[1, 0, 0, 0]])?);
/// let (mut out, mut gradient) = ([0.0; 2], [0.0; 4]);
/// kernel.forward(&weights, &[0.0], &mut out);
/// assert_eq!(out, [0.0, 6.0]);
/// kernel.backward(&weights, &[0.0, 1.0], &mut gradient); // of u_x(0)
/// assert_eq!(gradient, [3.0, 0.0, 2.0, 0.0]);
/// # Ok::<(), hjso_kernel::Error>(())
/// ```
#[derive(Clone)]
pub struct Kernel<T = f64> {
    pub(crate) architecture: Architecture,
    pub(crate) derivatives: Derivatives,
    pub(crate) passes: Passes<T>,
}

impl<T: Real> Kernel<T> {
    /// A kernel for one network shape and one set of derivatives.
    ///
    /// # Panics
    /// If a derivative is by an input that the network lacks.
    pub fn new(architecture: &Architecture, derivatives: &Derivatives) -> Self {
        derivatives.assert_within(architecture.inputs());
        let passes = Passes::new(architecture, derivatives);
        Self { architecture: architecture.clone(), derivatives: derivatives.clone(), passes }
    }

    /// The number of points per call that keeps the workspace in the second-level cache. Any other number works too.
    pub fn tile(&self) -> usize {
        const CACHE: usize = 384 << 10;
        (CACHE / self.passes.bytes_per_point() / 32 * 32).clamp(16, 128)
    }

    /// Writes the outputs' derivatives at `points`, which are row-major `[n, inputs]`, to `out`.
    pub fn forward(&mut self, weights: &[T], points: &[T], out: &mut [T]) {
        let inputs = self.architecture.inputs();
        self.assert_weights(weights);
        assert!(points.len().is_multiple_of(inputs), "{} coordinates are no whole points of {inputs}", points.len());
        assert_eq!(out.len(), points.len() / inputs * self.per_point(), "`out` needs outputs · channels · n entries");
        T::forward(&mut self.passes, weights, points, out);
    }

    /// Adds the gradient of `Σ cotangents · out` by the weights to `gradient`.
    pub fn backward(&mut self, weights: &[T], cotangents: &[T], gradient: &mut [T]) {
        self.assert_weights(weights);
        self.assert_weights(gradient);
        self.pull_back(weights, cotangents, Sink::Gradient(gradient));
    }

    /// Adds each point's own share of that gradient to the row that starts at `rows[point · stride]`.
    pub fn jacobian(&mut self, weights: &[T], cotangents: &[T], rows: &mut [T], stride: usize) {
        self.assert_weights(weights);
        self.add_rows(weights, cotangents, rows, stride, 0);
    }

    /// Like [`jacobian`](Self::jacobian), with the columns of [`Architecture::output_layer`] alone. It takes no pass
    /// through the hidden layers.
    pub fn output_jacobian(&mut self, cotangents: &[T], rows: &mut [T], stride: usize) {
        self.add_rows(&[], cotangents, rows, stride, self.architecture.output_layer().start);
    }

    fn add_rows(&mut self, weights: &[T], cotangents: &[T], rows: &mut [T], stride: usize, first: usize) {
        let (points, columns) = (self.passes.tile.points, self.architecture.parameters() - first);
        assert!(stride >= columns, "a stride of {stride} is less than the {columns} columns");
        assert!(points == 0 || rows.len() >= (points - 1) * stride + columns, "`rows` is short of {points} rows");
        self.pull_back(weights, cotangents, Sink::Rows { rows, stride, first });
    }

    fn pull_back(&mut self, weights: &[T], cotangents: &[T], sink: Sink<'_, T>) {
        let expected = self.passes.tile.points * self.per_point();
        assert_eq!(cotangents.len(), expected, "the cotangents must match the last `forward`");
        T::backward(&mut self.passes, weights, cotangents, sink);
    }

    pub(crate) fn per_point(&self) -> usize {
        self.architecture.outputs() * self.derivatives.channels()
    }

    #[track_caller]
    fn assert_weights(&self, weights: &[T]) {
        assert_eq!(weights.len(), self.architecture.parameters(), "one entry per weight is needed");
    }
}

impl<T> fmt::Debug for Kernel<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Kernel");
        fields.field("architecture", &self.architecture).field("derivatives", &self.derivatives).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Activation, lanes};

    /// The derivatives, the gradient and the Jacobian, one after the other.
    fn evaluate<T: Real>(arch: pulp::Arch, activation: Activation) -> Vec<f64> {
        let architecture = Architecture::new(&[2, 13, 7, 2], activation).unwrap();
        let mut kernel = Kernel::<T>::new(&architecture, &Derivatives::new([[3, 0, 0, 0], [1, 1, 0, 0]]).unwrap());
        kernel.passes.arch = arch;
        let wave = |len: usize| (0..len).map(|i| T::narrow((i as f64).sin() / 2.0)).collect::<Vec<_>>();
        let (n, parameters) = (43, architecture.parameters());
        let (weights, cotangents) = (wave(parameters), wave(n * kernel.per_point()));
        let [mut out, mut gradient, mut rows] =
            [cotangents.len(), parameters, n * parameters].map(|len| vec![T::zeroed(); len]);
        kernel.forward(&weights, &wave(2 * n), &mut out);
        kernel.backward(&weights, &cotangents, &mut gradient);
        kernel.jacobian(&weights, &cotangents, &mut rows, parameters);
        [out, gradient, rows].concat().into_iter().map(T::widen).collect()
    }

    #[test]
    fn every_instruction_set_and_precision_gives_the_same_numbers() {
        for activation in [Activation::Tanh, Activation::Sin] {
            let expected = evaluate::<f64>(pulp::Arch::new(), activation);
            for arch in lanes::instruction_sets() {
                // Some hundred roundings of entries of order one.
                let results = [(evaluate::<f64>(arch, activation), 1e-13), (evaluate::<f32>(arch, activation), 5e-5)];
                for (found, tolerance) in results {
                    let agree = found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < tolerance);
                    assert!(agree, "{arch:?}, {activation:?}, to {tolerance}");
                }
            }
        }
    }
}
