//! The result.

use hjso_engine::{Estimate, Report};

/// What a [`Solver`](crate::Solver) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The status, the history and the parameter `u0`. Its standard error is that of sampling alone: it leaves out the
    /// bias of the time step, and the network's. The loss is the mean squared terminal mismatch on paths that were never
    /// trained on.
    pub report: Report,
    /// z at time 0.
    pub z0: Vec<f64>,
    /// ∂u/∂x at time 0, which is z over the diffusion: the hedge. It is not known where the diffusion is zero.
    pub delta: Vec<Option<f64>>,
    /// Roughly how far u0 lies above its limit for short steps, from some thousands of paths on twice the steps. A run
    /// that was stopped early has none.
    pub time_step_error: Option<Estimate>,
    /// The number of paths that u0 is the mean of.
    pub paths: usize,
    /// Roughly the loss with z = 0, to judge the loss by.
    pub unhedged_loss: f64,
    /// For some hundreds of fresh paths, the terminal value and the u that was reached.
    pub ends: Vec<[f64; 2]>,
}
