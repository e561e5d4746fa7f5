//! Watching, stopping and saving a run from outside.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde::{Serialize, de::DeserializeOwned};

use crate::{Checkpoint, Error, Phase, Stop, Stopper};

/// Where a run stands, after a joint step, an LM iteration on the full residual, or a selective phase.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The cycle under way, from 1.
    pub cycle: usize,
    /// The phase under way.
    pub phase: Phase,
    /// The steps taken in this phase.
    pub step: usize,
    /// The latest loss. With Adam or a Burn optimiser it is that of the step's batch, before the step.
    pub loss: f64,
    /// The names of the POIs.
    pub names: &'a [String],
    /// Their values.
    pub interest: &'a [f64],
    /// The time since the [`Control`] was made.
    pub seconds: f64,
    /// What a solver of several runs is doing, or empty.
    pub stage: &'a str,
}

type Observer<'a> = Box<dyn FnMut(&Progress<'_>) -> ControlFlow<()> + 'a>;

/// Observers, a time limit, an interrupt flag and a checkpoint, for one run or for a solver made of several.
///
/// ```
/// use std::{ops::ControlFlow, time::Duration};
///
/// let control = hjso_engine::Control::new().time_limit(Duration::from_secs(60)).observe(|progress| {
///     eprintln!("cycle {}: {:?}", progress.cycle, progress.interest);
///     if progress.loss < 1e-12 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
/// });
/// ```
pub struct Control<'a> {
    observers: Vec<Observer<'a>>,
    stopper: Stopper,
    pub(crate) file: Option<Checkpoint>,
    started: Instant,
    saved: Instant,
    stage: String,
    cycle: usize,
}

impl Default for Control<'_> {
    fn default() -> Self {
        let now = Instant::now();
        Self {
            observers: Vec::new(),
            stopper: Stopper::default(),
            file: None,
            started: now,
            saved: now,
            stage: String::new(),
            cycle: 0,
        }
    }
}

impl<'a> Control<'a> {
    /// A control that does nothing. Its clock starts now.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an observer. One that returns `Break` ends the run with [`Stop::Requested`].
    pub fn observe(mut self, observer: impl FnMut(&Progress<'_>) -> ControlFlow<()> + 'a) -> Self {
        self.observers.push(Box::new(observer));
        self
    }

    /// Ends the run with [`Stop::TimeLimit`] at the first step after `limit`.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.stopper.deadline = self.started.checked_add(limit);
        self
    }

    /// Ends the run with [`Stop::Interrupted`] at the first step after `flag` is raised, as by a Ctrl-C handler.
    pub fn interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.stopper.flag = Some(flag);
        self
    }

    /// Ends the run whenever `stopper` says so too, as for one of several runs under another control.
    pub fn stopped_by(mut self, stopper: Stopper) -> Self {
        self.stopper.superiors.push(stopper);
        self
    }

    /// Resumes from `checkpoint`, and saves to it.
    pub fn checkpoint(self, checkpoint: Checkpoint) -> Self {
        Self { file: Some(checkpoint), ..self }
    }

    /// The reason to stop now, if there is one.
    pub fn stop(&self) -> Option<Stop> {
        self.stopper.stop()
    }

    /// The same question, for other threads. It knows the time limit and the flag that are set by now.
    pub fn stopper(&self) -> Stopper {
        self.stopper.clone()
    }

    /// The time since this control was made.
    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Whether anything could ever make it stop a run.
    pub(crate) fn can_stop(&self) -> bool {
        let Stopper { flag, deadline, superiors, .. } = &self.stopper;
        flag.is_some() || deadline.is_some() || !superiors.is_empty() || !self.observers.is_empty()
    }

    /// Sets [`Progress::stage`].
    pub fn set_stage(&mut self, stage: impl Into<String>) {
        self.stage = stage.into();
    }

    /// Tells the observers of work done between cycles, and returns the reason to stop, if there is one.
    pub fn notify(&mut self, names: &[String], interest: &[f64], loss: f64) -> Option<Stop> {
        self.step((self.cycle, Phase::Selective, 0), names, interest, loss)
    }

    pub(crate) fn step(
        &mut self,
        at: (usize, Phase, usize),
        names: &[String],
        interest: &[f64],
        loss: f64,
    ) -> Option<Stop> {
        let (cycle, phase, step) = at;
        self.cycle = cycle;
        if !self.observers.is_empty() {
            let seconds = self.seconds();
            let progress = Progress { cycle, phase, step, loss, names, interest, seconds, stage: &self.stage };
            for observer in &mut self.observers {
                self.stopper.requested.fetch_or(observer(&progress).is_break(), Ordering::Relaxed);
            }
        }
        self.stop()
    }

    /// Whether a state that is saved goes anywhere.
    #[doc(hidden)]
    pub fn has_checkpoint(&self) -> bool {
        self.file.is_some()
    }

    /// The state to resume from: `None` without a checkpoint, when not resuming, or when its file does not exist.
    pub fn load<T: DeserializeOwned>(&self) -> Result<Option<T>, Error> {
        self.file.as_ref().map_or(Ok(None), Checkpoint::load)
    }

    /// Whether there is a checkpoint, and its interval has passed since the last save.
    pub fn save_due(&self) -> bool {
        self.file.as_ref().is_some_and(|file| self.saved.elapsed() >= file.interval)
    }

    /// Writes `state` to the checkpoint, if there is one.
    pub fn save<T: Serialize>(&mut self, state: &T) -> Result<(), Error> {
        let outcome = self.file.as_ref().map_or(Ok(()), |file| file.save(state));
        self.saved = Instant::now();
        outcome
    }
}
