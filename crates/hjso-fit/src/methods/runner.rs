//! Runs the optimiser for one start: under the caller's control, within its allowance, and through the journal.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hjso_engine::{Control, Layout, Objective, Report, Run, Settings, Stop};

use super::journal::{Journal, Step, digest};
use super::meter::{Halt, Meter};
use crate::error::Error;

/// Hides the lifetime of a [`Control`]'s observers.
pub(crate) trait Console {
    fn drive(&mut self, label: &str, run: Run<'_>, values: &mut [f64]) -> Result<Report, Stop>;

    fn show(&mut self, label: &str, names: &[String], values: &[f64], loss: f64) -> Option<Stop>;

    fn save_if_due(&mut self, journal: &Journal);
}

impl Console for Control<'_> {
    fn drive(&mut self, label: &str, mut run: Run<'_>, values: &mut [f64]) -> Result<Report, Stop> {
        self.set_stage(label);
        let stop = loop {
            if let Some(stop) = run.cycle_with(self) {
                break stop;
            }
        };
        values.copy_from_slice(run.values());
        if matches!(stop, Stop::TimeLimit | Stop::Interrupted | Stop::Requested) {
            return Err(stop);
        }
        let report = run.finish_with(self).report;
        // Errors and profiles are made as a run finishes, and a stop may have cut them short.
        self.stop().filter(|_| report.uncertainty.is_some()).map_or(Ok(report), Err)
    }

    fn show(&mut self, label: &str, names: &[String], values: &[f64], loss: f64) -> Option<Stop> {
        self.set_stage(label);
        self.notify(names, values, loss)
    }

    fn save_if_due(&mut self, journal: &Journal) {
        if self.save_due() {
            // The fit saves once more as it ends, and reports a failure then.
            let _ = self.save(journal);
        }
    }
}

/// What one start may use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Allowance {
    pub work: f64,
    /// The runs of the optimiser.
    pub steps: usize,
}

/// What one start has used.
#[derive(Debug, Default)]
pub(crate) struct Log {
    pub work: f64,
    /// One for each run of the optimiser.
    pub reports: Vec<Report>,
    /// The time that the steps read from the journal once took.
    pub replayed: f64,
}

pub(crate) struct Runner<'a> {
    console: &'a mut dyn Console,
    journal: &'a Mutex<Journal>,
    meter: Arc<Meter>,
    most_steps: usize,
    /// A digest of the start and of its steps so far.
    key: u64,
    log: Log,
}

impl<'a> Runner<'a> {
    /// The runner of start `number` of a fit.
    pub fn new(control: &'a mut Control<'_>, journal: &'a Mutex<Journal>, number: usize, allowance: Allowance) -> Self {
        let meter = Arc::new(Meter::new(control.stopper(), allowance.work));
        Self { console: control, journal, meter, most_steps: allowance.steps, key: number as u64, log: Log::default() }
    }

    pub fn meter(&self) -> Arc<Meter> {
        self.meter.clone()
    }

    /// Shows the progress of work that is no run of the optimiser.
    pub fn notify(&mut self, label: &str, names: &[String], values: &[f64], loss: f64) -> Result<(), Stop> {
        self.console.show(label, names, values, loss).map_or(Ok(()), Err)
    }

    /// Moves `values` by one run of the optimiser. When that is stopped, they are the best that it had reached.
    ///
    /// The objective books its own work, and gives NaN once the meter says stop. A step that the journal holds is read
    /// from there, without a call of the objective.
    pub fn run(
        &mut self,
        label: &str,
        settings: &Settings,
        layout: Layout,
        values: &mut [f64],
        objective: &mut dyn Objective,
    ) -> Result<Report, Halt> {
        if self.log.reports.len() >= self.most_steps {
            return Err(Stop::Budget.into());
        }
        self.key = digest(self.key, label, values);
        let stored = lock(self.journal).step(self.key).filter(|step| step.values.len() == values.len());
        let report = match stored {
            Some(step) => {
                values.copy_from_slice(&step.values);
                self.log.replayed += step.report.seconds;
                self.meter.book(step.work);
                step.report
            }
            None => self.compute(label, settings, layout, values, objective)?,
        };
        self.log.reports.push(report.clone());
        if matches!(report.stop, Stop::NonFinite { .. }) { Err(Halt::Broken(String::new())) } else { Ok(report) }
    }

    fn compute(
        &mut self,
        label: &str,
        settings: &Settings,
        layout: Layout,
        values: &mut [f64],
        objective: &mut dyn Objective,
    ) -> Result<Report, Halt> {
        self.meter.spend(0.0)?;
        if let Some(reached) = lock(self.journal).unfinished(self.key).filter(|all| all.len() == values.len()) {
            values.copy_from_slice(&reached);
        }
        let (before, start) = (self.meter.spent(), values.to_vec());
        let run = settings.start(layout, start.clone(), objective).map_err(Error::from)?;
        let outcome = self.console.drive(label, run, values);
        let mut journal = lock(self.journal);
        match outcome.and_then(|report| self.meter.verdict().map(|()| report)) {
            Ok(report) => {
                let work = self.meter.spent() - before;
                journal.add(self.key, || Step { values: values.to_vec(), report: report.clone(), work });
                self.console.save_if_due(&journal);
                Ok(report)
            }
            Err(stop) => {
                if stop != Stop::Budget && *values != start {
                    journal.add_unfinished(self.key, values);
                }
                Err(stop.into())
            }
        }
    }

    pub fn into_log(self) -> Log {
        Log { work: self.meter.spent(), ..self.log }
    }
}

/// A journal is whole between any two of its calls, so a panic elsewhere leaves it usable.
pub(crate) fn lock(journal: &Mutex<Journal>) -> MutexGuard<'_, Journal> {
    journal.lock().unwrap_or_else(PoisonError::into_inner)
}
