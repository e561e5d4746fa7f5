//! The last selective phases: fresh paths under the frozen network, until u0 is as accurate as was asked.

use std::time::Instant;

use hjso_engine::{Control, Stop};

use super::extrapolation::Limit;
use super::job::Job;
use super::ladder::{Ladder, Rung};
use super::state::{Stage, State};
use super::verdict::{ENOUGH_SUPPORT, rounding};
use crate::error::BsdeError;
use crate::lanes::LANES;
use crate::random::Purpose;
use crate::shared::Measure;

/// The pairs of grids that are run in any case. Fewer could not tell one order from another.
const FIRST_RUNGS: usize = 4;
/// The work of a rung's first paths, and their fewest and most tiles.
const FIRST_WORK: f64 = 2e6;
const FIRST_TILES: [usize; 2] = [16, 256];
/// The most work in a phase, so that a stop is heard within a third of a second.
const LONGEST_PHASE: f64 = 3.2e7;
/// Each of the coarsest rungs gets this share of the work at least. They show the error's order best, and z at time 0,
/// whose noise grows with the steps.
const COARSE_RUNGS: usize = 3;
const COARSE_SHARE: f64 = 0.05;
/// Paths are added until the variance rests on this many, so that the standard error is itself sure.
const AMPLE_SUPPORT: f64 = 3.0 * ENOUGH_SUPPORT;

/// One selective phase.
pub(super) fn refine(
    job: &Job,
    state: &mut State,
    phase: u64,
    control: &mut Control<'_>,
) -> Result<Option<Stop>, BsdeError> {
    if let Some(stop) = control.stop() {
        return Ok(Some(stop));
    }
    control.set_stage("refining");
    let started = Instant::now();
    state.bias = state.bias.or_else(|| Some(job.bias(&state.values)));
    let is_over = if job.equation().is_continuous {
        let next = next_rung(job, state);
        next.inspect(|&rung| climb(job, state, rung, phase)).is_none()
    } else {
        on_stated_steps(job, state, phase)
    };
    let tally = match limit(job, &state.ladder) {
        Some(limit) if state.ladder.rungs.len() >= FIRST_RUNGS.min(job.plan.rungs) => {
            Some(state.validation.moved_to(limit.value))
        }
        _ => (!job.equation().is_continuous).then(|| state.tally.clone()),
    };
    tally.map_or(Ok(()), |tally| job.select(state, tally, started, control))?;
    state.stage = if is_over { Stage::Done } else { Stage::Refining { phase: phase + 1 } };
    Ok(None)
}

/// The limit of the `ladder`'s grids.
pub(super) fn limit(job: &Job, ladder: &Ladder) -> Option<Limit> {
    let equation = job.equation();
    let parts = [&equation.drift, &equation.diffusion, &equation.driver].into_iter().chain(&equation.exercise);
    let scale = job.scale(ladder.rungs.last()?.fine.mean()).max(f32::MIN_POSITIVE.into());
    ladder.limit(parts.into_iter().any(|tape| tape.is_rough()), rounding(equation, scale))
}

/// The standard error to reach after this much `work`, beside the bias. Far below the bias, more paths gain nothing.
fn target(job: &Job, state: &State, work: f64) -> f64 {
    let whole = job.plan.tolerance_after(work) * job.scale(state.values[0]);
    match state.bias.unwrap_or_default().std_error() {
        bias if bias < 0.9 * whole => (whole * whole - bias * bias).sqrt(),
        bias => (0.43 * whole).max(0.25 * bias).min(job.plan.limits[0] * job.scale(state.values[0])),
    }
}

/// Adds paths, and says whether they are the last.
fn on_stated_steps(job: &Job, state: &mut State, phase: u64) -> bool {
    let (plan, equation) = (&job.plan, job.equation());
    let (each, least) = (plan.tiles(plan.phase, equation.substeps).max(4), plan.tiles(plan.least, equation.substeps));
    let most = plan.tiles(plan.most, equation.substeps).min(plan.most_paths / LANES);
    let (left, fewest) = (most.saturating_sub(phase as usize * each), (least.max(64).min(most) * LANES) as f64);
    let sampler = job.sampler(equation.clone(), &state.values, true);
    let mut draw = |purpose, measure| {
        sampler.sample(&state.values, job.stream(purpose).child(phase), each.min(left), measure, &mut state.tally);
        state.tally.loss_paths() < fewest
    };
    if draw(Purpose::Estimation, Measure::Tilted) && sampler.tilts() {
        draw(Purpose::Loss, Measure::Stated);
    }
    let (tally, work) = (&state.tally, state.tally.paths() * (equation.substeps * plan.substep) as f64);
    let is_settled =
        tally.paths() >= fewest && tally.std_error() <= target(job, state, work) && tally.support() >= AMPLE_SUPPORT;
    is_settled || left <= each || tally.broken() > 0.5
}

/// The substeps of a path on both grids of `rung`.
fn substeps(job: &Job, rung: usize) -> usize {
    (3 * job.survey.coarsest) << rung
}

fn spent_on(job: &Job, ladder: &Ladder, rung: usize) -> f64 {
    ladder.rungs[rung].fine.drawn() * (substeps(job, rung) * job.plan.substep) as f64
}

fn spent(job: &Job, ladder: &Ladder) -> f64 {
    (0..ladder.rungs.len()).map(|rung| spent_on(job, ladder, rung)).sum()
}

/// The tiles that `rung` gets next. Phases grow with the work so far, so that a loose tolerance is not overshot.
fn tiles(job: &Job, ladder: &Ladder, rung: usize) -> usize {
    let (plan, substeps) = (&job.plan, substeps(job, rung));
    let first = plan.tiles(FIRST_WORK, substeps).clamp(FIRST_TILES[0], FIRST_TILES[1]);
    let tiles = match ladder.rungs.len() < FIRST_RUNGS.min(plan.rungs) {
        true => first.min(plan.most_paths / LANES / FIRST_RUNGS),
        false => plan
            .tiles((spent(job, ladder) / 8.0).clamp(FIRST_WORK, LONGEST_PHASE), substeps)
            .clamp(FIRST_TILES[0], 8192),
    };
    tiles.min(plan.most_paths.saturating_sub(ladder.paths() as usize) / LANES)
}

/// The rung that should get more paths, if any should.
fn next_rung(job: &Job, state: &State) -> Option<usize> {
    let (ladder, plan, work) = (&state.ladder, &job.plan, spent(job, &state.ladder));
    if work >= plan.most || tiles(job, ladder, 0) == 0 {
        return None;
    }
    if ladder.rungs.len() < plan.rungs && (ladder.rungs.len() < FIRST_RUNGS || ladder.may_mend()) {
        return Some(ladder.rungs.len());
    }
    let limit = limit(job, ladder).filter(|_| ladder.counted().iter().all(|rung| rung.change.broken() <= 0.5))?;
    if work >= plan.least && limit.variance.sqrt() <= target(job, state, work) {
        let enough = if work < plan.usual { AMPLE_SUPPORT } else { ENOUGH_SUPPORT };
        return (ladder.first()..ladder.rungs.len()).find(|&rung| ladder.rungs[rung].support() < enough);
    }
    let mut coarse = (ladder.first()..ladder.rungs.len()).take(COARSE_RUNGS);
    if let Some(rung) = coarse.find(|&rung| spent_on(job, ladder, rung) < COARSE_SHARE * work) {
        return Some(rung);
    }
    let batch = |rung| [1, substeps(job, rung)].map(|each| (tiles(job, ladder, rung) * LANES * each) as f64);
    Some(ladder.most_useful(&limit, plan.rungs, batch))
}

fn climb(job: &Job, state: &mut State, index: usize, phase: u64) {
    let (values, tiles) = (&state.values, tiles(job, &state.ladder, index));
    if index == state.ladder.rungs.len() {
        state.ladder.rungs.push(Rung::new(values[0], job.equation().dimension()));
    }
    let (rung, stream) = (&mut state.ladder.rungs[index], job.stream(Purpose::Estimation).child(phase));
    let grids = job.equation().on_steps(job.survey.coarsest << index).coarse_and_fine();
    let [coarse, fine] = grids.map(|grid| job.sampler(grid, values, true));
    let coarse = coarse.outcomes(values, stream, tiles, Measure::Tilted);
    let fine = fine.sample(values, stream, tiles, Measure::Tilted, &mut rung.fine);
    for (coarse, fine) in
        coarse.iter().zip(&fine).flat_map(|(coarse, fine)| coarse.estimate.into_iter().zip(fine.estimate))
    {
        rung.coarse.add_number(coarse);
        rung.change.add_number(fine - coarse);
    }
}
