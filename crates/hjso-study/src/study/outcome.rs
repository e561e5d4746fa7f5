//! The file that keeps one run of a study.

use std::path::{Path, PathBuf};
use std::{fs, io};

use hjso::Status;
use serde::{Deserialize, Serialize};

use super::plan::Case;
use crate::trial::{Moment, Trial};
use crate::{Result, files};

const FORMAT: u32 = 1;

/// All that the tables and figures need of a run. Only the fields with `seconds` in their name depend on the clock.
/// What is not finite is `None`.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Outcome {
    format: u32,
    case: String,
    cap: String,
    seed: u64,
    pub(super) status: Status,
    pub(super) loss: Option<f64>,
    interest: Vec<Option<f64>>,
    /// The largest among the POIs, at the end.
    pub(super) ape: Option<f64>,
    /// The largest standard error that the run states, in percent of the true value.
    pub(super) std_error: Option<f64>,
    pub(super) seconds: f64,
    pub(super) selective_seconds: f64,
    pub(super) cycles: usize,
    pub(super) jacobians: u64,
    pub(super) block_columns: Option<usize>,
    /// The end of the first cycle that ends within 1%.
    pub(super) seconds_to_1_percent: Option<f64>,
    pub(super) stays_within_1_percent: Option<Moment>,
    #[serde(rename = "stays_within_0.01_percent")]
    pub(super) stays_within_hundredth_percent: Option<Moment>,
    /// The largest APE from each of these points on.
    pub(super) envelope: Vec<Corner>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Corner {
    pub(super) seconds: f64,
    pub(super) ape: f64,
}

impl Outcome {
    pub(super) fn new(case: &Case, seed: u64, trial: &Trial) -> Self {
        let report = &trial.report;
        let finite = |value: f64| value.is_finite().then_some(value);
        // A corner for each fall by a fifth is finer than a figure shows, and keeps the file small.
        let mut envelope: Vec<Corner> = Vec::new();
        for (sample, ape) in trial.trace.iter().zip(trial.envelope()) {
            if ape < 0.8 * envelope.last().map_or(f64::INFINITY, |corner| corner.ape) {
                envelope.push(Corner { seconds: sample.at.seconds, ape });
            }
        }
        let estimates = report.parameters.values().zip(trial.experiment.references());
        let errors: Option<Vec<f64>> = estimates.map(|(poi, truth)| Some(100.0 * poi.std_error? / truth)).collect();
        Self {
            format: FORMAT,
            case: case.name(),
            cap: case.cap.clone(),
            seed,
            status: report.status,
            loss: finite(report.loss),
            interest: trial.interest().iter().copied().map(finite).collect(),
            ape: finite(trial.experiment.largest_ape(trial.interest())),
            std_error: errors.map(|errors| errors.into_iter().fold(0.0, f64::max)).and_then(finite),
            seconds: report.seconds,
            selective_seconds: report.selective.seconds,
            cycles: report.cycles,
            jacobians: report.selective.jacobians,
            block_columns: report.block.map(|block| block.columns),
            seconds_to_1_percent: trial.first_within(1.0).map(|(_, seconds)| seconds),
            stays_within_1_percent: trial.stays_within(1.0),
            stays_within_hundredth_percent: trial.stays_within(0.01),
            envelope,
        }
    }

    pub(super) fn save(&self, folder: &Path) -> Result<()> {
        files::write(&path(folder, &self.case, self.seed), serde_json::to_string(self)? + "\n")
    }

    /// `None` if the run has no file. A file that cannot be used is refused, and left as it is.
    pub(super) fn load(folder: &Path, case: &Case, seed: u64) -> Result<Option<Self>> {
        let path = path(folder, &case.name(), seed);
        let outcome = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(format!("cannot read {}: {error}", path.display()).into()),
            Ok(bytes) => Self::parse(&bytes),
        };
        let why = match outcome {
            Ok(outcome) if (&outcome.case, &outcome.cap, outcome.seed) == (&case.name(), &case.cap, seed) => {
                return Ok(Some(outcome));
            }
            Ok(_) => "holds a run with other settings".into(),
            Err(why) => why,
        };
        Err(format!("{} {why}; delete it to do that run again, or choose another --out", path.display()).into())
    }

    fn parse(bytes: &[u8]) -> std::result::Result<Self, String> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        // The parser's own message may quote the file, so only its place is shown.
        let damaged =
            |error: serde_json::Error| format!("is damaged at line {}, column {}", error.line(), error.column());
        match serde_json::from_slice(bytes).map_err(damaged)? {
            Version { format: FORMAT } => serde_json::from_slice(bytes).map_err(damaged),
            Version { format } => Err(format!("has format {format}, and this version reads format {FORMAT}")),
        }
    }
}

fn path(folder: &Path, case: &str, seed: u64) -> PathBuf {
    folder.join(format!("{case}.seed-{seed}.json"))
}
