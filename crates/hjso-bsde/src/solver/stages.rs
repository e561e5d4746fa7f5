//! From the first guess through the rounds of training to the last refinement.

use std::cell::RefCell;
use std::time::Instant;

use hjso_engine::{Control, Report, Run, Settings, Stop};

use super::objective::Tallied;
use super::plan::Plan;
use super::state::{Stage, State};
use super::verdict::{ENOUGH_SUPPORT, Evidence};
use super::{Solution, Solver};
use crate::lanes::LANES;
use crate::random::{Purpose, Stream};
use crate::shared::{Measure, Pilot, Sampler, layout};
use crate::tally::Tally;
use crate::{BsdeError, Equation};

/// The weight that the paths so far keep after each cycle of training.
const FADE: f64 = 0.9;
/// Training goes on while a round takes this share off the loss.
const WORTHWHILE: f64 = 0.1;

/// All that stays the same through a run, and is made again on resuming.
struct Job<'a> {
    solver: &'a Solver,
    equation: &'a Equation,
    pilot: &'a Pilot,
    plan: Plan,
    sampler: Sampler<'a>,
    started: Instant,
    /// The time that was spent before resuming.
    earlier: f64,
    /// Why the last checkpoint could not be written.
    unsaved: RefCell<Option<hjso_engine::Error>>,
}

impl Solver {
    /// Solves `equation` under `control`, resuming from and saving to its checkpoint.
    ///
    /// A run that is stopped gives the best result so far. One that is resumed ends bit for bit as if never stopped.
    ///
    /// # Errors
    /// A setting that makes no sense, a formula that is not finite on ordinary paths, or a refused checkpoint.
    pub fn solve(&self, equation: &Equation, control: &mut Control<'_>) -> Result<Solution, BsdeError> {
        self.check()?;
        solve(self, equation, control)
    }
}

fn solve(solver: &Solver, equation: &Equation, control: &mut Control<'_>) -> Result<Solution, BsdeError> {
    let (started, saved) = (Instant::now(), control.load::<State>()?);
    control.set_stage("starting");
    let pilot = &Pilot::new(equation, solver.seed)?;
    let job = Job {
        solver,
        equation,
        pilot,
        plan: Plan::new(solver, equation),
        sampler: Sampler::new(equation, pilot),
        started,
        earlier: saved.as_ref().map_or(0.0, |state| state.seconds),
        unsaved: RefCell::default(),
    };
    let mut state = match saved {
        Some(state) => {
            state.admit(&State::new(solver, equation, pilot), &job.plan).map_err(hjso_engine::Error::from)?
        }
        None => job.begin(control)?,
    };
    let mut stop = None;
    while stop.is_none() && state.stage != Stage::Done {
        stop = match state.stage {
            Stage::Training { round } => job.train(&mut state, round, control)?,
            Stage::Refining { phase } => job.refine(&mut state, phase, control)?,
            Stage::Done => None,
        };
        if stop.is_none() && control.save_due() {
            job.save(&mut state, control);
        }
    }
    if stop.is_none() || state.snapshot.is_none() {
        job.save(&mut state, control);
    }
    Ok(job.conclude(state, stop))
}

impl Job<'_> {
    /// Selective phases alone, with the guide's gradient as z. They are short and cannot be stopped, so that there is
    /// always a result.
    fn begin(&self, control: &mut Control<'_>) -> Result<State, BsdeError> {
        let (mut state, guess) = (State::new(self.solver, self.equation, self.pilot), self.pilot.guess);
        for attempt in 0..6 {
            let (before, started) = (state.values[0], Instant::now());
            state.tally = Tally::new(before, self.equation.dimension());
            let tiles = self.plan.validation.div_ceil(4);
            self.sampler.sample(
                &state.values,
                self.stream(Purpose::Validation),
                tiles,
                Measure::Tilted,
                &mut state.tally,
            );
            // From a guess that is far off, a nonlinear driver can run away on most paths.
            if attempt == 0 && state.tally.broken() > 0.5 {
                state.values[0] = guess;
                continue;
            }
            self.select(&mut state, started, control)?;
            if (state.values[0] - before).abs() <= 0.1 * self.pilot.unit {
                break;
            }
        }
        state.validation = self.validate(&state.values, &Tally::new(state.values[0], self.equation.dimension()));
        state.tally = state.validation.clone();
        if state.validation.broken() > 0.5 {
            state.stage = Stage::Done;
        }
        Ok(state)
    }

    /// Runs or resumes one round of training, and keeps its network if that is the best so far.
    fn train(&self, state: &mut State, round: usize, control: &mut Control<'_>) -> Result<Option<Stop>, BsdeError> {
        control.set_stage(format!("training, round {}", round + 1));
        let tally = RefCell::new(state.tally.clone());
        let mut run = self.run(&self.plan.training(round, self.pilot.unit), &state.values, &tally)?;
        match &state.snapshot {
            Some(snapshot) => run.restore(snapshot)?,
            None => state.report.seconds = self.seconds(),
        }
        let stop = loop {
            tally.borrow_mut().fade(FADE);
            let stop = run.cycle_with(control);
            if let Some(stop) = stop {
                break stop;
            }
            state.tally = tally.borrow().clone();
            if control.save_due() {
                state.snapshot = Some(run.snapshot());
                self.save(state, control);
            }
        };
        let is_external = matches!(stop, Stop::TimeLimit | Stop::Interrupted | Stop::Requested);
        if is_external {
            // Saved before the part of the round is added to the history, which resuming will do again.
            state.snapshot = Some(run.snapshot());
            self.save(state, control);
        }
        let values = run.values().to_vec();
        append(&mut state.report, run.finish().report);
        if is_external {
            return Ok(Some(stop));
        }

        let validation = self.validate(&values, &state.validation);
        let gain = 1.0 - validation.loss() / state.validation.loss();
        let change = validation.mean() - state.validation.mean();
        let error = validation.std_error().hypot(state.validation.std_error());
        let scale = self.evidence(state).scale();
        let moves = change.abs() > (2.0 * error).max(self.plan.tolerance * scale);
        let fewer_break = validation.broken() < state.validation.broken();
        if fewer_break || gain > 0.0 && validation.broken() == state.validation.broken() {
            (state.values, state.validation) = (values, validation);
            state.moved = moves.then_some(change);
        }
        // With next to no loss, more training could change neither u0 nor the hedge.
        let is_exact = state.validation.loss() <= 1e-4 * self.pilot.spread.powi(2);
        let goes_on = (round == 0 || gain > WORTHWHILE || moves || fewer_break) && !is_exact;
        (state.snapshot, state.tally) = (None, state.validation.clone());
        state.stage = if goes_on && round + 1 < self.plan.rounds {
            Stage::Training { round: round + 1 }
        } else {
            state.tally = Tally::new(state.values[0], self.equation.dimension());
            Stage::Refining { phase: 0 }
        };
        Ok(None)
    }

    /// One selective phase on more fresh paths, with the network frozen for good.
    fn refine(&self, state: &mut State, phase: u64, control: &mut Control<'_>) -> Result<Option<Stop>, BsdeError> {
        if let Some(stop) = control.stop() {
            return Ok(Some(stop));
        }
        control.set_stage("refining");
        let (plan, started) = (&self.plan, Instant::now());
        let left = (plan.most_paths / LANES).saturating_sub(phase as usize * plan.refinement);
        let mut draw = |purpose, measure| {
            let stream = self.stream(purpose).child(phase);
            self.sampler.sample(&state.values, stream, plan.refinement.min(left), measure, &mut state.tally);
            state.tally.loss_paths() < plan.fewest_paths as f64
        };
        if draw(Purpose::Estimation, Measure::Tilted) && self.sampler.tilts() {
            draw(Purpose::Loss, Measure::Stated);
        }
        self.select(state, started, control)?;
        let tally = &state.tally;
        let is_settled = tally.paths() >= plan.fewest_paths as f64
            && tally.std_error() <= plan.tolerance_after(tally.paths()) * self.evidence(state).scale()
            && tally.support() >= 3.0 * ENOUGH_SUPPORT;
        let is_over = is_settled || left <= plan.refinement || tally.broken() > 0.5;
        state.stage = if is_over { Stage::Done } else { Stage::Refining { phase: phase + 1 } };
        Ok(None)
    }

    /// Moves u0 to the optimum of the tally, whose latest paths were `started` then.
    fn select(&self, state: &mut State, started: Instant, control: &mut Control<'_>) -> Result<(), BsdeError> {
        let tally = RefCell::new(state.tally.clone());
        state.report.seconds = self.seconds();
        state.report.selective.seconds += started.elapsed().as_secs_f64();
        let mut run = self.run(&Plan::selective(), &state.values, &tally)?;
        run.cycle();
        state.values[0] = run.values()[0];
        control.notify(&["u0".into()], &state.values[..1], run.loss());
        append(&mut state.report, run.finish().report);
        Ok(())
    }

    fn run<'a>(&'a self, method: &Settings, values: &[f64], tally: &'a RefCell<Tally>) -> Result<Run<'a>, BsdeError> {
        let batch = [Measure::Tilted, Measure::Stated].repeat(self.plan.batch / 2);
        let objective = Tallied { sampler: &self.sampler, tally, batch };
        Ok(method.start(layout(values.len()), values.to_vec(), objective)?)
    }

    /// Every network is judged on the same paths, so that a small gain shows through their noise.
    fn validate(&self, values: &[f64], like: &Tally) -> Tally {
        let (mut tally, stream) = (like.emptied(), self.stream(Purpose::Validation));
        self.sampler.sample(values, stream, self.plan.validation, Measure::Tilted, &mut tally);
        if self.sampler.tilts() {
            self.sampler.sample(values, stream, self.plan.validation, Measure::Stated, &mut tally);
        }
        tally
    }

    fn evidence<'a>(&'a self, state: &'a State) -> Evidence<'a> {
        let is_refined = match state.stage {
            Stage::Training { .. } => false,
            Stage::Refining { .. } => state.tally.paths() > state.validation.paths(),
            Stage::Done => true,
        };
        Evidence {
            equation: self.equation,
            pilot: self.pilot,
            tally: if is_refined { &state.tally } else { &state.validation },
            limit: self.plan.limit,
            moved: state.moved,
        }
    }

    fn conclude(&self, state: State, stop: Option<Stop>) -> Solution {
        let evidence = self.evidence(&state);
        let mut report = evidence.judge(state.report.clone(), stop);
        let (z, diffusion) = self.sampler.at_start(&state.values);
        let z0 = super::hedge::refine(self.equation, evidence.tally, z, &diffusion);
        let delta =
            z0.iter().zip(diffusion).map(|(z, diffusion)| Some(z / diffusion).filter(|d| d.is_finite())).collect();
        let (values, tiles) = (&state.values, self.plan.validation.div_ceil(2));
        let measure =
            || super::time_step::error(self.equation, self.pilot, values, self.stream(Purpose::TimeStep), tiles);
        let time_step_error = stop.is_none().then(measure).flatten();
        time_step_error.iter().for_each(|error| evidence.check_time_step(&mut report, error));
        let outcomes = self.sampler.outcomes(values, self.stream(Purpose::Fixed), tiles.min(32), Measure::Stated);
        let ends = outcomes.iter().flat_map(|outcome| {
            let pairs = outcome.terminal.0.map(f64::from).into_iter().zip(outcome.mismatch);
            pairs.map(|(terminal, mismatch)| [terminal, terminal + mismatch])
        });
        report.warnings.extend(self.unsaved.take().map(|error| error.to_string()));
        report.seconds = self.seconds();
        let (paths, unhedged_loss) = (evidence.tally.paths() as usize, self.pilot.spread.powi(2));
        Solution { report, z0, delta, time_step_error, paths, unhedged_loss, ends: ends.collect() }
    }

    fn save(&self, state: &mut State, control: &mut Control<'_>) {
        state.seconds = self.seconds();
        self.unsaved.replace(control.save(state).err());
    }

    fn stream(&self, purpose: Purpose) -> Stream {
        Stream::new(self.solver.seed, purpose)
    }

    fn seconds(&self) -> f64 {
        self.earlier + self.started.elapsed().as_secs_f64()
    }
}

/// Continues `so_far` by the history and cost of one more run.
fn append(so_far: &mut Report, latest: Report) {
    let earlier = std::mem::replace(so_far, latest);
    so_far.prepend(earlier);
}
