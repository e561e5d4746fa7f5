//! The format of results.json.

use hjso::Status;
use indexmap::IndexMap;
use serde::Serialize;

use super::method::{Method, Run};
use super::targets::Target;
use crate::experiment::{Experiment, ape};
use crate::job::Engine;

#[derive(Serialize)]
pub(super) struct Results<'a> {
    format: u32,
    backend: String,
    plain: bool,
    runs: Vec<Entry>,
    baselines: Vec<Entry>,
    targets: &'a [Target],
}

#[derive(Serialize)]
struct Entry {
    experiment: Experiment,
    method: Method,
    seed: u64,
    status: Status,
    loss: f64,
    seconds: f64,
    selective_seconds: f64,
    cycles: usize,
    seconds_to_1_percent: Option<f64>,
    cycles_to_1_percent: Option<usize>,
    cycles_to_2_percent: Option<usize>,
    #[serde(rename = "seconds_to_stay_within_0.01_percent")]
    seconds_to_stay: Option<f64>,
    parameters: IndexMap<&'static str, Parameter>,
}

#[derive(Serialize)]
struct Parameter {
    value: f64,
    reference: f64,
    ape: f64,
}

impl<'a> Results<'a> {
    pub(super) fn new(engine: Engine, runs: &[Run], targets: &'a [Target]) -> Self {
        let (runs, baselines) = runs.iter().map(Entry::new).partition(|entry| Method::MAIN.contains(&entry.method));
        Self { format: 1, backend: engine.backend.to_string(), plain: engine.plain, runs, baselines, targets }
    }
}

impl Entry {
    fn new(Run { method, seed, trial }: &Run) -> Self {
        let (experiment, report) = (trial.experiment, &trial.report);
        let parameter = |(&value, &reference)| Parameter { value, reference, ape: ape(value, reference) };
        let parameters = trial.interest().iter().zip(experiment.references()).map(parameter);
        let (cycles_to_1_percent, seconds_to_1_percent) = trial.first_within(1.0).unzip();
        Self {
            experiment,
            method: *method,
            seed: *seed,
            status: report.status,
            loss: report.loss,
            seconds: report.seconds,
            selective_seconds: report.selective.seconds,
            cycles: report.cycles,
            seconds_to_1_percent,
            cycles_to_1_percent,
            cycles_to_2_percent: trial.first_within(2.0).map(|(cycle, _)| cycle),
            seconds_to_stay: trial.stays_within(0.01).map(|moment| moment.seconds),
            parameters: experiment.names().iter().copied().zip(parameters).collect(),
        }
    }
}
