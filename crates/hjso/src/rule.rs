//! The seam between the joint phase and an optimiser that works on tensors.

use hjso_engine::{Error, JointState};

use crate::gradients::BySlot;
use crate::{Batch, Layout};

/// What one step is given beside the module.
pub(crate) struct Step<'s> {
    pub layout: &'s Layout,
    pub gradients: BySlot,
    pub batch: Batch,
    /// The factor on the steps of all slots but the POIs', which the engine shortens itself.
    pub caution: f64,
    pub is_interest: &'s [bool],
}

/// An optimiser with its state.
pub(crate) trait Rule<M>: Clone {
    /// Moves the first parameter of each slot that has a gradient.
    fn step(&mut self, module: M, step: Step<'_>) -> M;

    /// Called between phases.
    fn rest(&mut self) {}

    fn forget(&mut self);

    fn rewind(&mut self) {}

    fn store(&self) -> JointState;

    /// Takes up `state` for `module`, and returns a warning if not all of it could be used.
    fn restore(&mut self, state: JointState, module: &M, layout: &Layout) -> Result<Option<String>, Error>;
}
