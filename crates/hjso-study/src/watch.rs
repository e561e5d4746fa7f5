//! Records every step of a run. Nothing here knows a true value.

use std::ops::ControlFlow;

use burn::module::Module;
use hjso::{Control, Fit, Hjso, Objective, Phase, Progress, Report};
use indicatif::ProgressBar;

use crate::Result;
use crate::trial::{Moment, Sample};

pub(crate) struct Watch<'a> {
    pub(crate) trace: Vec<Sample>,
    /// The cycles after which to stop a solver that has no such setting.
    pub(crate) most_cycles: Option<usize>,
    bar: &'a ProgressBar,
    /// The cycles begun. A solver of several runs numbers those of each from 1.
    cycles: usize,
    /// The cycle, phase and step of the last sample.
    last: (usize, Phase, usize),
}

impl<'a> Watch<'a> {
    pub(crate) fn new(bar: &'a ProgressBar) -> Self {
        Self { trace: Vec::new(), most_cycles: None, bar, cycles: 0, last: (0, Phase::Joint, 0) }
    }

    /// Runs `solve` under observation. The report's time is then all that the caller waited, on the trace's clock.
    pub(crate) fn timed(&mut self, solve: impl FnOnce(&mut Control) -> Result<Report>) -> Result<Report> {
        let mut control = Control::new().observe(|progress| self.see(progress));
        let mut report = solve(&mut control)?;
        report.seconds = control.seconds();
        Ok(report)
    }

    /// Runs each of the `stages` from the model that the one before it left.
    pub(crate) fn fit<M: Module>(
        &mut self,
        stages: &[Hjso],
        seed: u64,
        mut model: M,
        mut objective: impl Objective,
    ) -> Result<(M, Report)> {
        let report = self.timed(|control| {
            let mut earlier = None;
            for stage in stages {
                let run = stage.clone().seed(seed).start_objective(model.clone(), &mut objective)?;
                let Fit { model: fitted, mut report, .. } = run.fit_with(control)?;
                if let Some(earlier) = earlier {
                    report.prepend(earlier);
                }
                (model, earlier) = (fitted, Some(report));
            }
            earlier.ok_or_else(|| "a job needs a stage".into())
        })?;
        Ok((model, report))
    }

    fn see(&mut self, progress: &Progress) -> ControlFlow<()> {
        let (cycle, phase, step) = std::mem::replace(&mut self.last, (progress.cycle, progress.phase, progress.step));
        if progress.cycle != cycle {
            self.cycles += 1;
            self.bar.set_position(self.cycles as u64);
        }
        let mut at = Moment { seconds: progress.seconds, ..self.trace.last().map(|last| last.at).unwrap_or_default() };
        match progress.phase {
            Phase::Joint => at.joint_steps += 1,
            // A selective phase may show each iteration or only its end, so its own count is used.
            _ if (cycle, phase) == (progress.cycle, progress.phase) => {
                at.lm_steps += progress.step.saturating_sub(step)
            }
            _ => at.lm_steps += progress.step,
        }
        self.trace.push(Sample { at, loss: progress.loss, interest: progress.interest.to_vec() });
        match self.most_cycles {
            Some(most) if self.cycles > most => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }
}
