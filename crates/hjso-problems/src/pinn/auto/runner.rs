//! Runs stages under the caller's control, and keeps the journal from which a fit resumes.
//!
//! Whatever happens between stages is cheap and deterministic. So a checkpoint holds only the stages' results, and a
//! resumed fit starts over, reading each result in place of computing it. The solver needs no resumable state.

use burn::prelude::Device;
use burn::tensor::FloatDType;
use hjso::{Backend, Control, Hjso, Objective, Report, Stop};
use serde::{Deserialize, Serialize};

use crate::pinn::{Error, Model, Pinn, Place};

const FORMAT: u32 = 1;
/// The label of the stage that makes profile intervals.
pub(super) const PROFILES: &str = "profiles";

/// Why a fit does not go on.
#[derive(Debug)]
pub(super) enum Halt {
    /// From outside, or out of stages.
    Stopped(Stop),
    /// A residual or a derivative is not finite. Another start may do better.
    Broken,
    Refused(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

#[derive(Serialize, Deserialize)]
struct Journal {
    format: u32,
    stages: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    /// A digest of where the stage started. If that differs, so do the settings, and the rest of the journal is void.
    start: u64,
    values: Vec<f64>,
    report: Report,
}

pub(super) struct Runner<'a, 'c> {
    control: &'a mut Control<'c>,
    device: Device,
    journal: Journal,
    done: usize,
    budget: usize,
    /// The work so far, in units of roughly an entry of a Jacobian. It is counted and not timed, so that runs repeat.
    pub work: f64,
    /// The history and the work of all stages so far.
    pub total: Option<Report>,
    /// The time that the stages read from the journal once took.
    replayed: f64,
    started: f64,
    pub save_error: Option<String>,
}

impl<'a, 'c> Runner<'a, 'c> {
    pub fn new(control: &'a mut Control<'c>, budget: usize) -> Result<Self, Error> {
        let journal = control.load()?.unwrap_or(Journal { format: FORMAT, stages: Vec::new() });
        if journal.format > FORMAT {
            let message = format!("the checkpoint has the newer format {}; upgrade hjso to resume it", journal.format);
            return Err(Error::at(Place::System, message));
        }
        let (device, started) = (Backend::default().device(FloatDType::F64)?, control.seconds());
        Ok(Self {
            control,
            device,
            journal,
            done: 0,
            budget,
            work: 0.0,
            total: None,
            replayed: 0.0,
            started,
            save_error: None,
        })
    }

    pub fn seconds(&self) -> f64 {
        self.control.seconds() - self.started + self.replayed
    }

    pub fn is_half_spent(&self) -> bool {
        2 * self.done >= self.budget
    }

    /// Moves `values` by one run of `hjso`. When it is stopped, they are the best that it had reached.
    pub fn run(&mut self, label: &str, hjso: &Hjso, pinn: &mut Pinn, values: &mut [f64]) -> Result<Report, Halt> {
        if self.done == self.budget {
            return Err(Halt::Stopped(Stop::Budget));
        }
        let loss = pinn.loss(values);
        if !loss.is_finite() {
            return Err(Halt::Broken);
        }
        let start = digest(label, loss, values);
        let report = match self.journal.stages.get(self.done) {
            Some(entry) if entry.start == start && entry.values.len() == values.len() => {
                values.copy_from_slice(&entry.values);
                self.replayed += entry.report.seconds;
                entry.report.clone()
            }
            _ => {
                self.journal.stages.truncate(self.done);
                let report = self.compute(label, hjso, pinn, values)?;
                self.journal.stages.push(Entry { start, values: values.to_vec(), report: report.clone() });
                if self.control.save_due() {
                    self.save();
                }
                report
            }
        };
        self.done += 1;
        let width = pinn.rows.interest + 6 * pinn.rows.unknowns.len();
        self.work += (report.selective.jacobians + 3) as f64 * ((pinn.rows.len() + 100) * width) as f64;
        self.count(report.clone());
        if matches!(report.stop, Stop::NonFinite { .. }) { Err(Halt::Broken) } else { Ok(report) }
    }

    fn compute(&mut self, label: &str, hjso: &Hjso, pinn: &mut Pinn, values: &mut [f64]) -> Result<Report, Halt> {
        if let Some(stop) = self.control.stop() {
            return Err(Halt::Stopped(stop));
        }
        self.control.set_stage(label);
        let model = Model::load(&pinn.rows, values, FloatDType::F64, &self.device);
        let mut run = hjso.start_objective(model, pinn).map_err(Error::from)?;
        let stop = loop {
            if let Some(stop) = run.cycle_with(self.control) {
                break stop;
            }
        };
        values.copy_from_slice(run.values());
        match stop {
            Stop::TimeLimit | Stop::Interrupted | Stop::Requested => Err(Halt::Stopped(stop)),
            _ => {
                // Profiles are made as a run finishes, and one that was cut short must not enter the journal.
                let report = run.finish_with(self.control).report;
                let has_profiles = label == PROFILES;
                self.control.stop().filter(|_| has_profiles).map_or(Ok(report), |stop| Err(Halt::Stopped(stop)))
            }
        }
    }

    fn count(&mut self, mut report: Report) {
        if let Some(mut earlier) = self.total.take() {
            earlier.seconds = (self.seconds() - report.seconds).max(earlier.seconds);
            report.prepend(earlier);
        }
        self.total = Some(report);
    }

    /// A failure, such as a full disk, does not stop the fit.
    pub fn save(&mut self) {
        self.save_error = self.control.save(&self.journal).err().map(|error| error.to_string());
    }
}

/// FNV-1a over whole words; the standard hasher may change between compilers.
fn digest(label: &str, loss: f64, values: &[f64]) -> u64 {
    let words = label.bytes().map(u64::from).chain([&loss].into_iter().chain(values).map(|value| value.to_bits()));
    words.fold(0xcbf2_9ce4_8422_2325, |hash, word| (hash.rotate_left(29) ^ word).wrapping_mul(0x0100_0000_01b3))
}
