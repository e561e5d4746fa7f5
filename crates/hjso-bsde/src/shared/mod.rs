//! One small network for all times and components.
//!
//! A network from x to z would have to learn each of a hundred components apart, and hardly beats z = 0. This one sees a
//! single component, with a few numbers about the whole state, and so learns from every component of every step at once.
//! Its outputs are the factors on four directions: the diffusion, and gradients of a blurred terminal value. Those carry
//! each asset's role in the payoff, so that the network is left with a smooth correction.

mod features;
mod guide;
mod kernel;
mod moments;
mod network;
mod pilot;
mod sampler;

pub(crate) use network::{initial_values, layout};
pub(crate) use pilot::Pilot;
pub(crate) use sampler::{Measure, Sampler};
