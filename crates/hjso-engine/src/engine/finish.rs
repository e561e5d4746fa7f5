//! From the end of a run to its report.

use std::time::Instant;

use super::base::Engine;
use super::profile;
use crate::summary::digits;
use crate::uncertainty::{analyse, diagnose};
use crate::{Control, Estimate, Flag, Report, Status, Stop};

impl Engine<'_> {
    pub fn finish(&mut self, control: &Control<'_>) -> Report {
        let started = Instant::now();
        let mut report = Report::new(self.end().or(self.stop).unwrap_or(Stop::Requested));
        (report.loss, report.cycles, report.block) = (self.state.loss, self.state.cycles, self.state.block);
        (report.joint, report.selective) = (self.state.joint_work, self.state.selective_work);
        report.history = self.history.clone();
        for (poi, value) in self.evaluator.space.interest.iter().zip(self.interest()) {
            let mut estimate = Estimate::new(value);
            if !poi.fixed && poi.axis.is_on_bound(value) {
                estimate.flags.push(Flag::AtBound);
                let side = if value <= poi.axis.min { "lower" } else { "upper" };
                report.warnings.push(format!("{} is on its {side} bound, {}", poi.name, digits(value, 6)));
            }
            report.parameters.insert(poi.name.clone(), estimate);
        }
        if report.status == Status::Failed {
            report.warnings.push(report.reason.clone());
        } else if report.stop != Stop::Converged {
            for k in self.moving() {
                let change = digits(self.state.settling.changes[k], 2);
                report
                    .warnings
                    .push(format!("{} is still moving: the last cycle changed it by {change}", self.names[k]));
            }
        }
        report.no_uncertainty = self.add_uncertainty(&mut report, control).err();
        if report.stop == Stop::Stalled && report.warnings.is_empty() {
            report
                .warnings
                .push("the loss no longer falls, but this is no optimum; try another start or method".into());
        }
        report.seconds = self.state.seconds + started.elapsed().as_secs_f64();
        report
    }

    fn add_uncertainty(&mut self, report: &mut Report, control: &Control<'_>) -> Result<(), String> {
        if report.status == Status::Failed {
            return Err("the run broke down".into());
        }
        // Whoever stops a run wants it to end now, and the analysis can take as long as a cycle.
        let hurried = matches!(report.stop, Stop::Interrupted | Stop::TimeLimit);
        // A request is for an end to the cycles, and has been met.
        self.evaluator.stopper =
            if control.stop() == Some(Stop::Requested) { Default::default() } else { control.stopper() };
        if hurried || (self.evaluator.is_vast() && report.stop == Stop::Requested && control.stop().is_some()) {
            return Err("the run was stopped before it had settled".into());
        } else if self.evaluator.is_vast() && self.settings.uncertainty {
            if self.settings.profile {
                report.warnings.push("there are no profile intervals for a large model, or on minibatches".into());
            }
            let verdict = self.state.settling.verdict.take().map_or_else(|| self.refit(false), Ok);
            return verdict.map_err(|stop| stop.to_string())?.add_to(report, &self.evaluator.space);
        }
        let analysis = match self.analysis.take() {
            _ if !self.settings.uncertainty => Err("they were not asked for".to_owned()),
            Some(analysis) => Ok(analysis),
            None => analyse(&mut self.evaluator, &self.state.point()).unwrap_or_else(|stop| {
                if stop.is_external() {
                    // Without its checks, the result cannot be called converged.
                    report.set_stop(stop);
                }
                Err(stop.to_string())
            }),
        };
        let mut analysis =
            analysis.inspect_err(|_| diagnose::unused_alone(&mut self.evaluator, &self.state.values, report))?;
        if report.stop == Stop::Stalled {
            for k in self.short_of_optimum(&analysis) {
                let step = digits(analysis.remaining[k], 2);
                report.warnings.push(format!("{} is short of its optimum, by about {step}", self.names[k]));
            }
        }
        if report.stop == Stop::Converged {
            self.short_of_optimum(&analysis).into_iter().for_each(|k| analysis.allow_for_remaining(k));
        }
        diagnose::add(&analysis, &mut self.evaluator, &self.state.values, report);
        if self.settings.profile {
            profile::add(&analysis, self, control, report);
        }
        analysis.no_errors.map_or(Ok(()), Err)
    }
}
