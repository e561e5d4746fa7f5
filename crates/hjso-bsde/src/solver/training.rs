//! The rounds of training, and when to end them.

use std::cell::RefCell;

use hjso_engine::{Control, Stop};

use super::job::{Job, append};
use super::state::{Stage, State};
use crate::error::BsdeError;
use crate::tally::Tally;

/// The weight that the paths so far keep after each cycle of training.
const FADE: f64 = 0.9;
/// Training goes on while a round takes this share off the loss, or off a bias that matters.
const WORTHWHILE: f64 = 0.1;
/// With a loss below this share of that without z, more training could change neither u0 nor the hedge.
const EXACT: f64 = 1e-4;
/// With exercise, the bias is first measured after this many rounds.
const ROUNDS_FOR_EXERCISE: usize = 3;
/// Extrapolation takes about this many times the work of a single grid.
const EXTRAPOLATION: f64 = 8.0;

/// Runs or resumes one round of training, and keeps its network if that is the best so far.
pub(super) fn train(
    job: &Job,
    state: &mut State,
    round: usize,
    control: &mut Control<'_>,
) -> Result<Option<Stop>, BsdeError> {
    control.set_stage(format!("training, round {}", round + 1));
    let (tally, sampler) =
        (RefCell::new(state.tally.clone()), job.sampler(job.equation().clone(), &state.values, false));
    let mut run = job.run(&job.plan.training(round, job.survey.pilot.unit), &sampler, &state.values, &tally)?;
    match &state.snapshot {
        Some(snapshot) => run.restore(snapshot)?,
        None => state.report.seconds = job.seconds(),
    }
    let stop = loop {
        tally.borrow_mut().fade(FADE);
        if let Some(stop) = run.cycle_with(control) {
            break stop;
        }
        state.tally = tally.borrow().clone();
        if control.save_due() {
            state.snapshot = Some(run.snapshot());
            job.save(state, control);
        }
    };
    let is_external = matches!(stop, Stop::TimeLimit | Stop::Interrupted | Stop::Requested);
    if is_external {
        // Saved before the part of the round is added to the history, which resuming will do again.
        state.snapshot = Some(run.snapshot());
        job.save(state, control);
    }
    let values = run.values().to_vec();
    append(&mut state.report, run.finish().report);
    if is_external {
        return Ok(Some(stop));
    }
    // The loss of a hedge with exercise is mostly that of its steps, and hides what the upper bound still gains.
    let is_hidden = job.equation().has_exercise() && !job.plan.is_open && round < ROUNDS_FOR_EXERCISE - 1;
    let has_gained = judge(job, state, values) || round == 0 || is_hidden;
    let is_exact = state.validation.loss() <= EXACT * job.survey.pilot.spread.powi(2);
    let may_go_on = round + 1 < job.plan.rounds;
    let goes_on = may_go_on && has_gained && !is_exact && !suffices(job, &state.validation, round);
    let goes_on = goes_on || lowers_bias(job, state) && may_go_on;
    (state.snapshot, state.tally) = (None, state.validation.clone());
    state.stage = if goes_on {
        Stage::Training { round: round + 1 }
    } else {
        state.tally = Tally::new(state.values[0], job.equation().dimension());
        Stage::Refining { phase: 0 }
    };
    Ok(None)
}

/// Keeps `values` if they do better than the best so far, and says whether by enough for another round.
fn judge(job: &Job, state: &mut State, values: Vec<f64>) -> bool {
    let (now, before) = (job.validate(&values), &state.validation);
    let (gain, change) = (1.0 - now.loss() / before.loss(), now.mean() - before.mean());
    let error = now.std_error().hypot(before.std_error());
    let moves =
        job.equation().is_biased() && change.abs() > (2.0 * error).max(job.plan.tolerance * job.scale(now.mean()));
    let fewer_break = now.broken() < before.broken();
    // Under a tilt, the paths that give u0 are not those of the loss.
    let is_better = gain > 0.0 || now.variance() < (1.0 - WORTHWHILE) * before.variance();
    if fewer_break || is_better && now.broken() == before.broken() {
        (state.values, state.validation) = (values, now);
    }
    gain > WORTHWHILE || moves || fewer_break
}

/// Whether a loose tolerance is reached sooner by more paths than by another round.
fn suffices(job: &Job, validation: &Tally, round: usize) -> bool {
    let (plan, equation) = (&job.plan, job.equation());
    let paths = validation.variance() / (plan.tolerance * job.scale(validation.mean())).powi(2);
    let path = (equation.substeps * plan.substep) as f64 * if equation.is_continuous { EXTRAPOLATION } else { 1.0 };
    plan.is_loose && paths * path < plan.round_work(round + 1, equation.substeps)
}

/// Measures the bias, and says whether it matters and is still falling.
fn lowers_bias(job: &Job, state: &mut State) -> bool {
    let bias = job.bias(&state.values);
    let before = state.bias.replace(bias).map_or(f64::INFINITY, |before| before.std_error());
    let matters = bias.std_error() > 0.7 * job.plan.tolerance * job.scale(state.values[0]);
    matters && bias.std_error() <= (1.0 - WORTHWHILE) * before
}
