//! What every solver of the selective phase is given to work with.

use crate::evaluator::Evaluator;
use crate::watch::Watch;

/// One selective phase under way. If it is stopped, `values` hold its best point so far.
pub(crate) struct SelectivePhase<'r, 'a, 'c> {
    pub evaluator: &'r mut Evaluator<'a>,
    pub watch: &'r mut Watch<'c>,
    pub values: &'r mut Vec<f64>,
    /// The loss at the start of the phase.
    pub loss: f64,
    pub most_steps: usize,
    pub tolerance: f64,
    /// The steps taken in this phase.
    pub steps: usize,
}
