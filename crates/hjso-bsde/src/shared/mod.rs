//! One small network for all times and components.
//!
//! A network from x to z would have to learn each of a hundred components apart, and hardly beats z = 0. This one sees a
//! single component, with a few numbers about the whole state, and so learns from every component of every step at once.
//! Its outputs are the factors on four directions: the diffusion, and gradients of a blurred terminal value. Those carry
//! each asset's role in the payoff, so that the network is left with a smooth correction.

mod bias;
mod features;
mod gradient;
mod guide;
mod kernel;
mod ledger;
mod moments;
mod network;
mod offer;
mod pilot;
mod probe;
mod rare;
mod recording;
mod regression;
mod sampler;
mod trace;
mod value;
mod walk;

pub use gradient::trial_gradient;
pub use network::{HEADS, LOCAL, WIDTH, first_weights};
pub use recording::{Recording, Trainer};
pub(crate) use {
    bias::Bias,
    moments::Moments,
    network::{initial_values, layout},
    pilot::Pilot,
    rare::towards_payoff,
    sampler::Sampler,
    value::Value,
    walk::Measure,
};
