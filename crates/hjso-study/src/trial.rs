//! A finished run, and how soon it came near the truth.

use hjso::Report;
use serde::{Deserialize, Serialize};

use crate::experiment::Experiment;

/// The state after one step.
#[derive(Clone, Debug)]
pub(crate) struct Sample {
    pub(crate) at: Moment,
    pub(crate) loss: f64,
    pub(crate) interest: Vec<f64>,
}

/// A point in a run, by the clock and by counts that are the same on every run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moment {
    pub(crate) seconds: f64,
    pub(crate) joint_steps: usize,
    pub(crate) lm_steps: usize,
}

pub(crate) struct Trial {
    pub(crate) experiment: Experiment,
    pub(crate) report: Report,
    /// Every step, and last the result.
    pub(crate) trace: Vec<Sample>,
    /// The eigenvector, or u on [`bratu_grid`](crate::job::bratu_grid); empty for DeepBSDE.
    pub(crate) solution: Vec<f64>,
}

impl Trial {
    pub(crate) fn new(experiment: Experiment, report: Report, mut trace: Vec<Sample>, solution: Vec<f64>) -> Self {
        let interest = report.parameters.values().map(|estimate| estimate.value).collect();
        let at = Moment { seconds: report.seconds, ..trace.last().map(|last| last.at).unwrap_or_default() };
        trace.push(Sample { at, loss: report.loss, interest });
        Self { experiment, report, trace, solution }
    }

    /// The POIs of the result.
    pub(crate) fn interest(&self) -> &[f64] {
        &self.trace[self.trace.len() - 1].interest
    }

    /// The first cycle that ends with all POIs within `percent`, and the time of its end. This is the paper's measure.
    pub(crate) fn first_within(&self, percent: f64) -> Option<(usize, f64)> {
        let ends = self.report.history.chunk_by(|a, b| a.cycle == b.cycle).filter_map(|cycle| cycle.last());
        ends.map(|record| (record.cycle, record.seconds, &record.interest[..]))
            .chain([(self.report.cycles.max(1), self.report.seconds, self.interest())])
            .find(|&(cycle, _, interest)| cycle > 0 && self.experiment.largest_ape(interest) <= percent)
            .map(|(cycle, seconds, _)| (cycle, seconds))
    }

    /// The step from which all POIs stay within `percent` to the end, so that passing through earns nothing.
    pub(crate) fn stays_within(&self, percent: f64) -> Option<Moment> {
        let index = self.envelope().iter().position(|&ape| ape <= percent)?;
        Some(self.trace[index].at)
    }

    /// For each step, the largest APE at it or later.
    pub(crate) fn envelope(&self) -> Vec<f64> {
        let mut errors: Vec<f64> =
            self.trace.iter().map(|sample| self.experiment.largest_ape(&sample.interest)).collect();
        for index in (1..errors.len()).rev() {
            errors[index - 1] = errors[index - 1].max(errors[index]);
        }
        errors
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use hjso::{Estimate, Phase, Record, Stop};

    use super::*;

    /// A run of one step, one cycle and one second for each APE.
    pub(crate) fn with_errors(experiment: Experiment, errors: &[f64]) -> Trial {
        let mut report = Report::new(Stop::Budget);
        let mut trace = Vec::new();
        for (cycle, ape) in (1..).zip(errors) {
            let interest: Vec<f64> = experiment.references().iter().map(|truth| truth * (1.0 + ape / 100.0)).collect();
            let names = experiment.names().iter().map(ToString::to_string);
            report.parameters = names.zip(interest.iter().map(|&value| Estimate::new(value))).collect();
            (report.cycles, report.seconds) = (cycle, cycle as f64);
            report.history.push(Record::new(cycle, Phase::Joint, report.seconds, 1.0, interest.clone()));
            let at = Moment { seconds: report.seconds, joint_steps: cycle, lm_steps: 0 };
            trace.push(Sample { at, loss: 1.0, interest });
        }
        Trial::new(experiment, report, trace, Vec::new())
    }

    #[test]
    fn passing_through_a_threshold_reaches_it_but_does_not_stay() {
        let trial = with_errors(Experiment::Bratu, &[9.0, 0.5, -3.0, 0.9, 0.1]);
        assert_eq!(trial.first_within(1.0), Some((2, 2.0)));
        assert_eq!(trial.stays_within(1.0), Some(Moment { seconds: 4.0, joint_steps: 4, lm_steps: 0 }));
        assert_eq!((trial.first_within(0.01), trial.stays_within(0.01)), (None, None));
    }

    #[test]
    fn a_run_that_ends_in_nan_stays_within_nothing() {
        assert_eq!(with_errors(Experiment::Bratu, &[0.1, f64::NAN]).stays_within(1.0), None);
    }
}
