//! What every solver of the selective phase is given to work with.

use crate::evaluator::Evaluator;
use crate::watch::Watch;
use crate::{Batch, Solver};

/// One selective phase under way. If it is stopped, `values` hold its best point so far.
pub(crate) struct SelectivePhase<'r, 'a, 'c> {
    pub evaluator: &'r mut Evaluator<'a>,
    pub watch: &'r mut Watch<'c>,
    pub values: &'r mut Vec<f64>,
    /// The loss at the start of the phase.
    pub loss: f64,
    pub most_steps: usize,
    pub tolerance: f64,
    /// A wide block hands back to the joint phase after a step that gains less than this share of the cost.
    pub least_gain: f64,
    /// The steps taken in this phase.
    pub steps: usize,
    /// The loss at the end, if the solver has evaluated it.
    pub reached: Option<f64>,
    /// The linear algebra that was used.
    pub solver: Solver,
    /// For a solver that draws at random.
    pub batch: Batch,
}
