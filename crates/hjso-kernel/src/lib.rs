//! Fused CPU kernels for small networks and their derivatives by the inputs.
//!
//! A [`Kernel`] evaluates a multilayer perceptron of some [`Architecture`], with a set of [`Derivatives`], on slices.
//! It also gives the gradient by the weights, summed or point by point. `hjso-jet` makes it an operation of Burn.

mod architecture;
mod chain;
mod derivatives;
mod elementary;
mod error;
mod jacobian;
mod kernel;
mod lanes;
mod order;
mod passes;
mod products;
#[doc(hidden)]
pub mod threads;
mod unmixed;
mod workspace;

pub use architecture::{Activation, Architecture};
pub use derivatives::Derivatives;
pub use error::Error;
pub use kernel::{Kernel, Real};
pub use order::{MAX_INPUTS, MAX_ORDER, Order};
