//! A run that its user drives.

use std::fmt;

use burn::module::Module;

use crate::engine::Engine;
use crate::{Control, Error, Fit, Hjso, Layout, Objective, Snapshot, Stop};

/// A run under way, from [`Hjso::start`]. [`fit`](Self::fit) is a loop over [`cycle`](Self::cycle).
///
/// ```no_run
/// # fn drive<M: hjso::burn::module::Module>(mut run: hjso::Run<'_, M>) {
/// while run.cycle().is_none() {
///     println!("cycle {}: loss {}, POIs {:?}", run.cycles(), run.loss(), run.interest());
/// }
/// println!("{}", run.finish());
/// # }
/// ```
pub struct Run<'a, M> {
    pub(crate) engine: Engine<'a>,
    /// The module as it came, which lends its shape to the values.
    host: (M, Layout),
}

impl<'a, M: Module> Run<'a, M> {
    pub(crate) fn new(settings: &Hjso, model: M, objective: Box<dyn Objective + 'a>) -> Result<Self, Error> {
        let layout = Layout::of(&model);
        let mut values = vec![0.0; layout.len()];
        layout.read(&model, &mut values, |_| true);
        Ok(Self { engine: Engine::new(settings, &layout, values, objective)?, host: (model, layout) })
    }

    /// Runs one cycle. Returns why the run is over, or `None` if it can go on. Once it is over, nothing more is run.
    pub fn cycle(&mut self) -> Option<Stop> {
        self.cycle_with(&mut Control::new())
    }

    /// Runs one cycle that `control` observes, and may stop after any step. It writes no checkpoint.
    ///
    /// A cycle that is stopped leaves its best point for [`finish`](Self::finish). If the run goes on instead, that cycle
    /// starts again, so that stopping changes no result.
    pub fn cycle_with(&mut self, control: &mut Control<'_>) -> Option<Stop> {
        self.engine.cycle(&self.host, control)
    }

    /// Runs to the end.
    pub fn fit(mut self) -> Fit<M> {
        while self.cycle().is_none() {}
        self.finish()
    }

    /// Runs to the end under `control`, resuming from and saving to its checkpoint.
    ///
    /// The error is a checkpoint that cannot be resumed. One that cannot be written is a warning, and the run goes on.
    pub fn fit_with(mut self, control: &mut Control<'_>) -> Result<Fit<M>, Error> {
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
    pub fn finish(self) -> Fit<M> {
        self.finish_with(&Control::new())
    }

    /// The same, where `control` can cut [profile intervals](Hjso::profile) short.
    pub fn finish_with(mut self, control: &Control<'_>) -> Fit<M> {
        let report = self.engine.finish(&self.host, control);
        Fit { model: self.model(), report }
    }

    /// The model as it is now.
    pub fn model(&self) -> M {
        let (template, layout) = &self.host;
        // A clone would share its running averages with the template, and with every model handed out before.
        let training = template.devices().iter().any(|device| device.is_autodiff());
        let model = layout.write(template.valid(), self.values(), |_| true);
        if training { model.train() } else { model }
    }
}

impl<M> Run<'_, M> {
    /// All values, in the order of the model's [`Layout`].
    pub fn values(&self) -> &[f64] {
        &self.engine.state.values
    }

    /// The POIs, in the order of the model.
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
}

impl<M: Module> Run<'_, M> {
    /// The run as it was after its last complete cycle.
    pub fn snapshot(&self) -> Snapshot {
        self.engine.snapshot(&self.host.1)
    }

    /// Takes up `snapshot`. With the same settings, on the CPU, the run then ends bit for bit as the original would have.
    ///
    /// A snapshot of another model, other POIs or other data is refused, and the run stays as it was.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        self.engine.restore(snapshot, &self.host)
    }
}

impl<M> fmt::Debug for Run<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").field("cycles", &self.cycles()).field("loss", &self.loss()).finish_non_exhaustive()
    }
}
