//! A run that its user drives.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

use burn::module::Module;

use crate::weights::Host;
use crate::{Control, Error, Fit, Snapshot, Stop};

/// A run under way, from [`Hjso::start`](crate::Hjso::start). [`fit`](Self::fit) is a loop over [`cycle`](Self::cycle).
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
    pub(crate) host: Rc<dyn Host<M> + 'a>,
    /// All values, once they are asked for, if the engine has only some.
    pub(crate) values: OnceCell<Option<Vec<f64>>>,
}

impl<M: Module> Run<'_, M> {
    /// Runs one cycle. Returns why the run is over, or `None` if it can go on. Once it is over, nothing more is run.
    pub fn cycle(&mut self) -> Option<Stop> {
        self.cycle_with(&mut Control::new())
    }

    /// Runs one cycle that `control` observes, and may stop after any step. It writes no checkpoint.
    ///
    /// A cycle that is stopped leaves its best point for [`finish`](Self::finish). If the run goes on instead, that cycle
    /// starts again, so that stopping changes no result.
    pub fn cycle_with(&mut self, control: &mut Control<'_>) -> Option<Stop> {
        self.values.take();
        self.engine.cycle_with(control)
    }

    /// Runs to the end.
    pub fn fit(self) -> Fit<M> {
        with_model(self.engine.fit(), &*self.host)
    }

    /// Runs to the end under `control`, resuming from and saving to its checkpoint.
    ///
    /// The error is a checkpoint that cannot be resumed. One that cannot be written is a warning, and the run goes on.
    pub fn fit_with(self, control: &mut Control<'_>) -> Result<Fit<M>, Error> {
        Ok(with_model(self.engine.fit_with(control)?, &*self.host))
    }

    /// Ends the run where it is, and works out the uncertainty and the diagnosis.
    pub fn finish(self) -> Fit<M> {
        self.finish_with(&Control::new())
    }

    /// The same, where `control` can cut [profile intervals](crate::Hjso::profile) short.
    pub fn finish_with(self, control: &Control<'_>) -> Fit<M> {
        with_model(self.engine.finish_with(control), &*self.host)
    }

    /// The model as it is now.
    pub fn model(&self) -> M {
        self.host.module(self.engine.values())
    }
}

fn with_model<M>(fit: Fit<Vec<f64>>, host: &dyn Host<M>) -> Fit<M> {
    let mut fit = fit.map(|values| host.module(&values));
    fit.report.warnings.extend(host.notes());
    fit
}

impl<M> Run<'_, M> {
    /// All values, in the order of the model's [`Layout`](crate::Layout). Those that live on a device are copied for this.
    pub fn values(&self) -> &[f64] {
        self.values.get_or_init(|| self.host.values(self.engine.values())).as_deref().unwrap_or(self.engine.values())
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
        self.values.take();
        Ok(self.engine.restore(snapshot)?)
    }
}

impl<M> fmt::Debug for Run<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.engine.fmt(f)
    }
}
