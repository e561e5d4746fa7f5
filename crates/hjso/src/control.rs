//! Watching, stopping and saving a run from outside.

use std::ops::{ControlFlow, Deref, DerefMut};
use std::sync::{Arc, atomic::AtomicBool};
use std::time::Duration;

use serde::{Serialize, de::DeserializeOwned};

use crate::{Checkpoint, Error, Progress, Stop, Stopper};

/// Observers, a time limit, an interrupt flag and a checkpoint, for one run or for a solver made of several.
///
/// ```
/// use std::{ops::ControlFlow, time::Duration};
///
/// let control = hjso::Control::new().time_limit(Duration::from_secs(60)).observe(|progress| {
///     eprintln!("cycle {}: {:?}", progress.cycle, progress.interest);
///     if progress.loss < 1e-12 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
/// });
/// ```
#[derive(Default)]
pub struct Control<'a>(hjso_engine::Control<'a>);

impl<'a> Control<'a> {
    /// A control that does nothing. Its clock starts now.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an observer. One that returns `Break` ends the run with [`Stop::Requested`].
    pub fn observe(self, observer: impl FnMut(&Progress<'_>) -> ControlFlow<()> + 'a) -> Self {
        Self(self.0.observe(observer))
    }

    /// Ends the run with [`Stop::TimeLimit`] at the first step after `limit`.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self(self.0.time_limit(limit))
    }

    /// Ends the run with [`Stop::Interrupted`] at the first step after `flag` is raised, as by a Ctrl-C handler.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self(self.0.interrupt(flag))
    }

    /// Ends the run whenever `stopper` says so too, as for one of several runs under another control.
    pub fn stopped_by(self, stopper: Stopper) -> Self {
        Self(self.0.stopped_by(stopper))
    }

    /// Resumes from `checkpoint`, and saves to it.
    pub fn checkpoint(self, checkpoint: Checkpoint) -> Self {
        Self(self.0.checkpoint(checkpoint))
    }

    /// The reason to stop now, if there is one.
    pub fn stop(&self) -> Option<Stop> {
        self.0.stop()
    }

    /// The time since this control was made.
    pub fn seconds(&self) -> f64 {
        self.0.seconds()
    }

    /// Sets [`Progress::stage`].
    pub fn set_stage(&mut self, stage: impl Into<String>) {
        self.0.set_stage(stage);
    }

    /// Tells the observers of work done between cycles, and returns the reason to stop, if there is one.
    pub fn notify(&mut self, names: &[String], interest: &[f64], loss: f64) -> Option<Stop> {
        self.0.notify(names, interest, loss)
    }

    /// The state to resume from: `None` without a checkpoint, when not resuming, or when its file does not exist.
    pub fn load<T: DeserializeOwned>(&self) -> Result<Option<T>, Error> {
        Ok(self.0.load()?)
    }

    /// Whether there is a checkpoint, and its interval has passed since the last save.
    pub fn save_due(&self) -> bool {
        self.0.save_due()
    }

    /// Writes `state` to the checkpoint, if there is one.
    pub fn save<T: Serialize>(&mut self, state: &T) -> Result<(), Error> {
        Ok(self.0.save(state)?)
    }
}

impl<'a> Deref for Control<'a> {
    type Target = hjso_engine::Control<'a>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Control<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl<'a> From<hjso_engine::Control<'a>> for Control<'a> {
    fn from(control: hjso_engine::Control<'a>) -> Self {
        Self(control)
    }
}
