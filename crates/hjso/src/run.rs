//! A run that its user drives.

use std::fmt;

use burn::module::Module;

use crate::{Control, Error, Fit, Hjso, Layout, Objective, Problem, Snapshot, Stop, autodiff};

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
    pub(crate) engine: hjso_engine::Run<'a>,
    /// The module as it came, which lends its shape to the values.
    host: (M, Layout),
}

impl Hjso {
    /// Fits `model` to `problem`, which may be a closure from `&M` to residuals.
    ///
    /// An error means that nothing ran. Trouble during the run is reported in the [`Fit`], with the best model so far.
    pub fn fit<M: Module>(&self, model: M, problem: impl Problem<M>) -> Result<Fit<M>, Error> {
        Ok(self.start(model, problem)?.fit())
    }

    /// Starts a run that you drive.
    pub fn start<'a, M: Module + 'a>(&self, model: M, problem: impl Problem<M> + 'a) -> Result<Run<'a, M>, Error> {
        let objective = autodiff(&model, problem);
        self.start_objective(model, objective)
    }

    /// Starts a run on an [`Objective`] of the flat values of `model`.
    pub fn start_objective<'a, M: Module + 'a>(
        &self,
        model: M,
        objective: impl Objective + 'a,
    ) -> Result<Run<'a, M>, Error> {
        let layout = Layout::of(&model);
        layout.check()?;
        let mut values = vec![0.0; layout.len()];
        layout.read(&model, &mut values, |_| true);
        let joint = self.optimizer.as_ref().map(|optimizer| optimizer.on_flat_values(&model, &layout)).transpose()?;
        let engine = self.settings(&layout).start_with(layout.flat(), values, Box::new(objective), joint)?;
        Ok(Run { engine, host: (model, layout) })
    }
}

impl<M: Module> Run<'_, M> {
    /// Runs one cycle. Returns why the run is over, or `None` if it can go on. Once it is over, nothing more is run.
    pub fn cycle(&mut self) -> Option<Stop> {
        self.engine.cycle()
    }

    /// Runs one cycle that `control` observes, and may stop after any step. It writes no checkpoint.
    ///
    /// A cycle that is stopped leaves its best point for [`finish`](Self::finish). If the run goes on instead, that cycle
    /// starts again, so that stopping changes no result.
    pub fn cycle_with(&mut self, control: &mut Control<'_>) -> Option<Stop> {
        self.engine.cycle_with(control)
    }

    /// Runs to the end.
    pub fn fit(self) -> Fit<M> {
        self.engine.fit().map(|values| filled(&self.host, &values))
    }

    /// Runs to the end under `control`, resuming from and saving to its checkpoint.
    ///
    /// The error is a checkpoint that cannot be resumed. One that cannot be written is a warning, and the run goes on.
    pub fn fit_with(self, control: &mut Control<'_>) -> Result<Fit<M>, Error> {
        Ok(self.engine.fit_with(control)?.map(|values| filled(&self.host, &values)))
    }

    /// Ends the run where it is, and works out the uncertainty and the diagnosis.
    pub fn finish(self) -> Fit<M> {
        self.finish_with(&Control::new())
    }

    /// The same, where `control` can cut [profile intervals](Hjso::profile) short.
    pub fn finish_with(self, control: &Control<'_>) -> Fit<M> {
        self.engine.finish_with(control).map(|values| filled(&self.host, &values))
    }

    /// The model as it is now.
    pub fn model(&self) -> M {
        filled(&self.host, self.values())
    }
}

fn filled<M: Module>((template, layout): &(M, Layout), values: &[f64]) -> M {
    // A clone would share its running averages with the template, and with every model handed out before.
    let training = template.devices().iter().any(|device| device.is_autodiff());
    let model = layout.write(template.valid(), values, |_| true);
    if training { model.train() } else { model }
}

impl<M> Run<'_, M> {
    /// All values, in the order of the model's [`Layout`].
    pub fn values(&self) -> &[f64] {
        self.engine.values()
    }

    /// The POIs, in the order of the model.
    pub fn interest(&self) -> Vec<f64> {
        self.engine.interest()
    }

    /// The monitored loss.
    pub fn loss(&self) -> f64 {
        self.engine.loss()
    }

    /// The number of complete cycles.
    pub fn cycles(&self) -> usize {
        self.engine.cycles()
    }
}

impl<M: Module> Run<'_, M> {
    /// The run as it was after its last complete cycle.
    pub fn snapshot(&self) -> Snapshot {
        self.engine.snapshot()
    }

    /// Takes up `snapshot`. With the same settings, on the CPU, the run then ends bit for bit as the original would have.
    ///
    /// A snapshot of another model, other POIs or other data is refused, and the run stays as it was.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        Ok(self.engine.restore(snapshot)?)
    }
}

impl<M> fmt::Debug for Run<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.engine.fmt(f)
    }
}
