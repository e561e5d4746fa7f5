//! The seam between a run and the method of its joint phase.

use super::phase::JointPhase;
use super::state::JointState;
use crate::{Error, Stop};

/// A first-order method, with all that it remembers from one cycle to the next.
///
/// It may own the arrays that are [held](crate::Place::Held), and hand the phase no more than the POIs at each step.
pub trait JointMethod {
    /// Takes steps until `phase` says that it is over.
    fn run(&mut self, phase: &mut JointPhase<'_, '_, '_>) -> Result<(), Stop>;

    /// A copy of the method as it is now, to go back to.
    fn fork<'s>(&self) -> Box<dyn JointMethod + 's>
    where
        Self: 's;

    /// Drops momentum and curvature, which no longer describe where the run is.
    fn forget(&mut self);

    /// The units of the POIs have changed.
    fn rescale(&mut self) {}

    /// Starts its schedule of learning rates again, unless that goes by the number of the batch.
    fn rewind(&mut self) {}

    /// What a snapshot keeps.
    fn store(&self) -> JointState;

    /// Takes up its part of `state`, which is empty if another method wrote it.
    fn restore(&mut self, state: JointState) -> Result<(), Error>;
}
