//! The methods that are compared, and their runs.

use serde::Serialize;

use crate::experiment::Experiment;
use crate::job::Job;
use crate::study::baselines;
use crate::trial::Trial;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Jo,
    Hjso,
    #[serde(rename = "hjso+")]
    Plus,
    Lbfgs,
    #[serde(rename = "lbfgs_unscaled")]
    Unscaled,
}

impl Method {
    /// Those in the figures, and under `runs` in results.json.
    pub const MAIN: [Self; 3] = [Self::Jo, Self::Hjso, Self::Plus];

    /// The time of `hjso+` on Bratu is judged against the faster of these.
    pub const BASELINES: [Self; 2] = [Self::Lbfgs, Self::Unscaled];

    pub fn title(self) -> &'static str {
        ["JO", "HJSO", "hjso+", "L-BFGS", "L-BFGS, unscaled"][self as usize]
    }

    pub fn on(experiment: Experiment) -> impl Iterator<Item = Self> {
        Self::MAIN.into_iter().chain(Self::BASELINES.into_iter().filter(move |_| experiment == Experiment::Bratu))
    }

    /// `cap` cuts the run short of its usual number of cycles.
    pub fn job(self, experiment: Experiment, cap: Option<usize>) -> Job {
        let stage = match (self, experiment.defaults()) {
            (Self::Jo, _) => experiment.paper().selective(false),
            (Self::Hjso, _) => experiment.paper(),
            (Self::Plus, Some(defaults)) => defaults,
            (Self::Lbfgs, Some(defaults)) => baselines::lbfgs(defaults),
            (Self::Unscaled, Some(defaults)) => baselines::lbfgs(defaults).scaling(false),
            (_, None) => return Job::BsdeDefaults { cycles: cap },
        };
        Job::new(experiment, vec![cap.into_iter().fold(stage, hjso::Hjso::cycles)])
    }
}

pub struct Run {
    pub method: Method,
    pub seed: u64,
    pub trial: Trial,
}

/// The runs of one method on one experiment, by seed.
pub fn select(runs: &[Run], experiment: Experiment, method: Method) -> impl Iterator<Item = &Run> + Clone {
    runs.iter().filter(move |run| run.trial.experiment == experiment && run.method == method)
}
