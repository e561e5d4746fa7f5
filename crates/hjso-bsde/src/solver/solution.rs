//! The result.

use hjso_engine::{Estimate, Report};
use serde::Serialize;

/// What a [`Solver`](crate::Solver) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The status, the history and the parameter `u0`, whose standard error and interval cover all the
    /// [sources](Self::errors). The loss is the mean squared terminal mismatch on paths that were never trained on.
    pub report: Report,
    /// The parts of u0's standard error.
    pub errors: Sources,
    /// z at time 0.
    pub z0: Vec<f64>,
    /// The standard errors of z at time 0, where they are known.
    pub z0_std_error: Vec<Option<f64>>,
    /// ∂u/∂x at time 0, which is z over the diffusion: the hedge. It is not known where the diffusion is zero.
    pub delta: Vec<Option<f64>>,
    /// With exercise: the value of the learned rule, which is a lower bound, and the dual upper bound that z gives.
    pub bounds: Option<[Estimate; 2]>,
    /// With stated steps: roughly how far u0 lies above its limit for short steps, from some thousands of paths on twice
    /// the steps. A run that was stopped early has none.
    pub time_step_error: Option<Estimate>,
    /// In continuous time: the grids that u0 is extrapolated from, coarsest first.
    pub levels: Vec<Level>,
    /// The power of the step with which their error falls, unless that error is too small to tell.
    pub order: Option<f64>,
    /// The number of paths that u0 rests on.
    pub paths: usize,
    /// Whether the paths were drawn towards a rare payoff, and weighted. The losses and ends are then of weighted paths.
    pub is_weighted: bool,
    /// Roughly the loss with z = 0, to judge the loss by.
    pub unhedged_loss: f64,
    /// For some hundreds of fresh paths, the terminal or exercise value and the u that was reached.
    pub ends: Vec<[f64; 2]>,
}

/// The parts of a standard error, whose squares add up to its square. One that was not measured is `None`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sources {
    /// The noise of the paths.
    pub sampling: f64,
    /// What extrapolation leaves of the time step's error. With stated steps, that error is no part of the result's.
    pub time_step: Option<f64>,
    /// The bias from the learned z and the learned value. It is zero for a linear driver without exercise.
    pub network: Option<f64>,
}

/// u0 on one grid.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Level {
    /// The number of its Euler steps.
    pub steps: usize,
    /// The mean over its paths.
    pub value: f64,
    /// The standard error of that mean.
    pub std_error: f64,
    /// The number of those paths.
    pub paths: usize,
}
