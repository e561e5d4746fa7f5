//! Exact derivatives of a network by its inputs, for physics-informed losses on [Burn](https://burn.dev).
//!
//! Burn's autodiff is first-order, so `u_x` and `u_xx` are pushed forward through the network as a truncated Taylor
//! series, a [`Jet`]. Reverse mode then differentiates a loss made of them by the weights.
//!
//! ```
//! use burn::tensor::{DType, Device, FloatDType, Tensor};
//! use hjso_jet::{Activation, Architecture, Derivatives};
//!
//! let device = Device::default().autodiff();
//! let network = Architecture::new(&[2, 20, 20, 1], Activation::Tanh)?.init(0, FloatDType::F64, &device);
//! let points = Tensor::<2>::from_data([[0.1, 0.0], [0.5, 0.3]], (&device, DType::F64));
//!
//! // The heat equation, u_t = u_xx.
//! let (xx, t) = ([2, 0, 0, 0], [0, 1, 0, 0]);
//! let u = network.jet(points, &Derivatives::new([xx, t])?);
//! let residual = u.get(t).unwrap() - u.get(xx).unwrap();
//! let gradients = residual.square().mean().backward();
//! assert!(network.layers()[0].weight.grad(&gradients).is_some());
//! # Ok::<(), hjso_jet::Error>(())
//! ```
//!
//! | Call | Works on | Runs as |
//! |---|---|---|
//! | [`Mlp::jet`] | tensors | one fused operation on the CPU backends, plain operations elsewhere |
//! | [`Mlp::push`], [`Jet`] | tensors | plain operations, which compose with your own layers |
//! | [`Kernel`] | slices | the fused kernel itself, with per-point Jacobian rows |

#[cfg(any(feature = "ndarray", feature = "flex"))]
mod fused;
mod jet;
mod kernel;
mod mlp;

pub use hjso_kernel::{Activation, Derivatives, Error, MAX_INPUTS, MAX_ORDER, Order, Real};
pub use jet::Jet;
pub use kernel::Kernel;
pub use mlp::{Architecture, Mlp};
