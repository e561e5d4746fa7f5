//! From the first guess through the rounds of training to the last refinement.

use std::time::Instant;

use hjso_engine::Control;

use super::conclusion::conclude;
use super::job::Job;
use super::refining::refine;
use super::settings::Solver;
use super::solution::Solution;
use super::state::{Stage, State};
use super::survey::Survey;
use super::training::train;
use crate::equation::Equation;
use crate::error::BsdeError;
use crate::random::Purpose;
use crate::shared::{Measure, Trainer};

impl Solver {
    /// Solves `equation` under `control`, resuming from and saving to its checkpoint.
    ///
    /// A run that is stopped gives the best result so far. One that is resumed ends bit for bit as if never stopped.
    ///
    /// # Errors
    /// A setting that makes no sense, a formula that is not finite on ordinary paths, or a refused checkpoint.
    pub fn solve(&self, equation: &Equation, control: &mut Control<'_>) -> Result<Solution, BsdeError> {
        self.solve_with(equation, None, control)
    }

    /// The same, with the network's gradients from a `trainer`.
    #[doc(hidden)]
    pub fn solve_with(
        &self,
        equation: &Equation,
        trainer: Option<&dyn Trainer>,
        control: &mut Control<'_>,
    ) -> Result<Solution, BsdeError> {
        self.check()?;
        let (started, saved) = (Instant::now(), control.load::<State>()?);
        control.set_stage("starting");
        let survey = Survey::new(equation, self.seed)?;
        let job = &Job::new(self, &survey, trainer, started, saved.as_ref().map_or(0.0, |state| state.seconds));
        let fresh = State::new(self, &survey);
        let mut state = match saved {
            Some(state) => state.admit(fresh, &survey, &job.plan).map_err(hjso_engine::Error::from)?,
            None => fresh,
        };
        if state.validation.drawn() == 0.0 {
            begin(job, &mut state, control)?;
        }
        let mut stop = None;
        while stop.is_none() && state.stage != Stage::Done {
            stop = match state.stage {
                Stage::Training { round } => train(job, &mut state, round, control)?,
                Stage::Refining { phase } => refine(job, &mut state, phase, control)?,
                Stage::Done => None,
            };
            if stop.is_none() && control.save_due() {
                job.save(&mut state, control);
            }
        }
        if stop.is_none() || state.snapshot.is_none() {
            job.save(&mut state, control);
        }
        Ok(conclude(job, state, stop))
    }
}

/// A selective phase alone, with the guide's gradient as z. It is short and cannot be stopped, so that there is always
/// a result.
fn begin(job: &Job, state: &mut State, control: &mut Control<'_>) -> Result<(), BsdeError> {
    let (started, mut tally) = (Instant::now(), state.tally.clone());
    let (sampler, tiles) = (job.sampler(job.equation().clone(), &state.values, false), job.plan.validation.div_ceil(4));
    sampler.sample(&state.values, job.stream(Purpose::Validation), tiles, Measure::Tilted, &mut tally);
    job.select(state, tally, started, control)?;
    state.validation = job.validate(&state.values);
    state.tally = state.validation.clone();
    if state.validation.broken() > 0.5 {
        state.stage = Stage::Done;
    }
    Ok(())
}
