//! A run that its user drives.

use std::fmt;

use crate::engine::Engine;
use crate::joint::JointMethod;
use crate::space::Space;
use crate::{Control, Error, Fit, Layout, Objective, Outside, Settings, Snapshot, Stop};

/// A run under way, from [`Settings::start`]. [`fit`](Self::fit) is a loop over [`cycle`](Self::cycle).
pub struct Run<'a> {
    pub(crate) engine: Engine<'a>,
}

impl Settings {
    /// Starts a run on `objective` from `values`, which lie as `layout` says.
    ///
    /// An error means that nothing ran. Trouble during the run is reported in its [`Fit`], with the best values so far.
    pub fn start<'a>(
        &self,
        layout: Layout,
        values: Vec<f64>,
        objective: impl Objective + 'a,
    ) -> Result<Run<'a>, Error> {
        self.start_with(layout, values, Box::new(objective), None, None)
    }

    /// The same, with any `joint` in place of the method that the settings name, and the arrays that lie `outside` the values.
    #[doc(hidden)]
    pub fn start_with<'a>(
        &self,
        layout: Layout,
        values: Vec<f64>,
        objective: Box<dyn Objective + 'a>,
        joint: Option<Box<dyn JointMethod + 'a>>,
        outside: Option<Box<dyn Outside + 'a>>,
    ) -> Result<Run<'a>, Error> {
        self.check()?;
        let (given, wanted) = (values.len(), layout.len());
        Error::require(given == wanted, "values", || format!("there are {given} for a layout of {wanted}"))?;
        let space = Space::new(&self.interests, &layout, &values)?;
        Ok(Run { engine: Engine::new(self, layout, space, values, objective, joint, outside)? })
    }
}

impl Run<'_> {
    /// Runs one cycle. Returns why the run is over, or `None` if it can go on. Once it is over, nothing more is run.
    pub fn cycle(&mut self) -> Option<Stop> {
        self.cycle_with(&mut Control::new())
    }

    /// Runs one cycle that `control` observes, and may stop after any step. It writes no checkpoint.
    ///
    /// A cycle that is stopped leaves its best point for [`finish`](Self::finish). If the run goes on instead, that cycle
    /// starts again, so that stopping changes no result.
    pub fn cycle_with(&mut self, control: &mut Control<'_>) -> Option<Stop> {
        self.engine.cycle(control)
    }

    /// Runs to the end.
    pub fn fit(mut self) -> Fit<Vec<f64>> {
        while self.cycle().is_none() {}
        self.finish()
    }

    /// Runs to the end under `control`, resuming from and saving to its checkpoint.
    ///
    /// The error is a checkpoint that cannot be resumed. One that cannot be written is a warning, and the run goes on.
    pub fn fit_with(mut self, control: &mut Control<'_>) -> Result<Fit<Vec<f64>>, Error> {
        if let Some(snapshot) = control.load()? {
            self.restore(&snapshot).map_err(|error| match (error, &control.file) {
                (Error::Checkpoint { refusal, .. }, Some(file)) => file.refused(refusal),
                (other, _) => other,
            })?;
        }
        let mut unsaved = None;
        loop {
            let over = self.cycle_with(control).is_some();
            if control.file.is_some() && (over || control.save_due()) {
                unsaved = control.save(&self.snapshot()).err();
            }
            if over {
                let mut fit = self.finish_with(control);
                fit.report.warnings.extend(unsaved.map(|error| error.to_string()));
                return Ok(fit);
            }
        }
    }

    /// Ends the run where it is, and works out the uncertainty and the diagnosis.
    pub fn finish(self) -> Fit<Vec<f64>> {
        self.finish_with(&Control::new())
    }

    /// The same, where `control` can cut [profile intervals](Settings::profile) short.
    pub fn finish_with(mut self, control: &Control<'_>) -> Fit<Vec<f64>> {
        let report = self.engine.finish(control);
        Fit { model: self.engine.state.values, report }
    }

    /// All values, in the order of the [`Layout`].
    pub fn values(&self) -> &[f64] {
        &self.engine.state.values
    }

    /// The POIs, in the order of the layout.
    pub fn interest(&self) -> Vec<f64> {
        self.engine.interest()
    }

    /// The monitored loss.
    pub fn loss(&self) -> f64 {
        self.engine.state.loss
    }

    /// The number of complete cycles.
    pub fn cycles(&self) -> usize {
        self.engine.state.cycles
    }

    /// The run as it was after its last complete cycle.
    pub fn snapshot(&self) -> Snapshot {
        self.engine.snapshot()
    }

    /// Takes up `snapshot`. With the same settings, on the CPU, the run then ends bit for bit as the original would have.
    ///
    /// A snapshot of another model, other POIs or other data is refused, and the run stays as it was.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        self.engine.restore(snapshot)
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").field("cycles", &self.cycles()).field("loss", &self.loss()).finish_non_exhaustive()
    }
}
