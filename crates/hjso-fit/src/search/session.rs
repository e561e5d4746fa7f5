//! Runs the starts of one fit within its budget, one at a time or several on threads.

use std::sync::Mutex;

use hjso_engine::{Control, Report, Stop};
use rayon::prelude::*;

use crate::data::Statement;
use crate::error::Error;
use crate::methods::journal::{Journal, digest};
use crate::methods::meter::SECOND;
use crate::methods::runner::{Allowance, Log, Runner, lock};
use crate::model::Preferences;

/// The work after which a fit ends by itself.
const BUDGET: f64 = 300.0 * SECOND;
/// What any start costs, beside the work that its method counts.
const LEAST_WORK: f64 = 2e-4 * SECOND;

pub(super) struct Session<'a, 'c> {
    control: &'a mut Control<'c>,
    journal: Mutex<Journal>,
    /// The jobs so far. Each has a number of its own, under which the journal holds its steps.
    jobs: usize,
    left: Allowance,
    steps_taken: usize,
    /// The history and the work of all jobs so far.
    total: Option<Report>,
    parameters: usize,
    /// The clock's reading as the fit began, less the time that the steps in the journal once took.
    origin: f64,
}

impl<'a, 'c> Session<'a, 'c> {
    pub fn new(
        statement: &Statement,
        preferences: &Preferences,
        seed: u64,
        control: &'a mut Control<'c>,
    ) -> Result<Self, Error> {
        let parameters = statement.parameters.len();
        let subject = if control.has_checkpoint() { subject(statement, preferences, seed) } else { 0 };
        let journal = Mutex::new(Journal::open(control, subject, &statement.starts())?);
        let left = Allowance { work: BUDGET, steps: preferences.stages.unwrap_or(usize::MAX) };
        Ok(Self { origin: control.seconds(), control, journal, jobs: 0, left, steps_taken: 0, total: None, parameters })
    }

    /// The parameters that a checkpoint of an earlier format had reached.
    pub fn inherited(&self) -> Option<Vec<f64>> {
        lock(&self.journal).inherited()
    }

    pub fn left(&self) -> Allowance {
        self.left
    }

    /// The runs of the optimiser so far.
    pub fn steps_taken(&self) -> usize {
        self.steps_taken
    }

    /// Adds to the budget, for work that the user has asked for.
    pub fn grant(&mut self, work: f64) {
        self.left.work += work;
    }

    /// The reason to stop from outside, if there is one.
    pub fn check(&self) -> Result<(), Stop> {
        self.control.stop().map_or(Ok(()), Err)
    }

    /// Runs `job` on at most this much `work`. Returns its result, and the work that it took.
    pub fn run<T>(&mut self, work: f64, job: impl FnOnce(&mut Runner<'_>) -> T) -> (T, f64) {
        let allowance = Allowance { work: work.min(self.left.work), ..self.left };
        let mut runner = Runner::new(self.control, &self.journal, self.jobs, allowance);
        let outcome = job(&mut runner);
        let log = runner.into_log();
        (outcome, self.book(log))
    }

    /// Runs `count` jobs on threads, on at most this much `work` each. They share nothing that could change a result.
    pub fn run_all<T: Send>(
        &mut self,
        count: usize,
        work: f64,
        job: impl Fn(usize, &mut Runner<'_>) -> T + Sync,
    ) -> Vec<(T, f64)> {
        if count <= 1 {
            return (0..count).map(|index| self.run(work, |runner| job(index, runner))).collect();
        }
        let allowance = Allowance { work: work.min(self.left.work / count as f64), steps: self.left.steps / count };
        let (stopper, journal, first) = (self.control.stopper(), &self.journal, self.jobs);
        let one = |index: usize| {
            let mut control = Control::new().stopped_by(stopper.clone());
            let mut runner = Runner::new(&mut control, journal, first + index, allowance);
            (job(index, &mut runner), runner.into_log())
        };
        let done: Vec<(T, Log)> = (0..count).into_par_iter().with_max_len(1).map(one).collect();
        if self.control.save_due() {
            // The fit saves once more as it ends, and reports a failure then.
            let _ = self.control.save(&*lock(&self.journal));
        }
        done.into_iter().map(|(outcome, log)| (outcome, self.book(log))).collect()
    }

    /// Tells the observers how the search stands, since jobs on threads cannot.
    pub fn show(&mut self, label: &str, statement: &Statement, parameters: &[f64]) {
        let names: Vec<String> = statement.parameters.iter().map(|(name, _)| name.clone()).collect();
        self.control.set_stage(label);
        self.control.notify(&names, parameters, self.total.as_ref().map_or(f64::NAN, |total| total.loss));
    }

    fn book(&mut self, log: Log) -> f64 {
        let work = log.work + LEAST_WORK;
        self.jobs += 1;
        self.steps_taken += log.reports.len();
        self.left = Allowance { work: self.left.work - work, steps: self.left.steps.saturating_sub(log.reports.len()) };
        self.origin -= log.replayed;
        for mut report in log.reports {
            // A run may have had further unknowns behind the parameters, or only one experiment's.
            report.history.retain(|record| record.interest.len() >= self.parameters);
            report.history.iter_mut().for_each(|record| record.interest.truncate(self.parameters));
            if let Some(earlier) = self.total.take() {
                report.prepend(earlier);
            }
            self.total = Some(report);
        }
        work
    }

    /// Saves the checkpoint, and gives `report` the history, the work and the time of the whole fit.
    pub fn close(self, report: &mut Report) {
        let journal = lock(&self.journal);
        if let Err(error) = self.control.save(&*journal) {
            report.warnings.push(format!("the checkpoint was not saved: {error}"));
        }
        if report.stop == Stop::TimeLimit && journal.is_stuck() {
            let warning = "the time limit is shorter than one step of this fit, so resuming with it gets no further";
            report.warnings.push(warning.to_owned());
        }
        report.seconds = self.control.seconds() - self.origin;
        if let Some(total) = self.total {
            report.block = report.block.or(total.block);
            (report.history, report.cycles, report.joint, report.selective) =
                (total.history, total.cycles, total.joint, total.selective);
            // The runs' own clocks leave out what lies between them, and overlap where they were on threads.
            let factor = if total.seconds > 0.0 { report.seconds / total.seconds } else { 1.0 };
            report.history.iter_mut().for_each(|record| record.seconds *= factor);
        }
    }
}

/// A digest of all that the steps of a fit depend on.
fn subject(statement: &Statement, preferences: &Preferences, seed: u64) -> u64 {
    let Statement { written, parameters, variables, series, experiments, .. } = statement;
    let mut hash = digest(seed, &format!("{written:?} {parameters:?} {variables:?} {preferences:?}"), &[]);
    for series in series {
        hash =
            digest(hash, &format!("{:?}", (series.noise, series.distribution, series.robust, &series.censored)), &[]);
        let columns = series.points.columns.iter().chain(&series.sigmas).chain(&series.cells).map(Vec::as_slice);
        hash = columns.chain([&*series.measured]).fold(hash, |hash, column| digest(hash, "", column));
    }
    for experiment in experiments {
        hash = digest(hash, &format!("{:?}", experiment.events), &experiment.constants);
        let columns = experiment.signals.iter().flat_map(|signal| [&signal.times, &signal.values]);
        hash = columns.fold(hash, |hash, column| digest(hash, "", column));
    }
    hash
}
