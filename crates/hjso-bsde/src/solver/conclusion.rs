//! From the last state to the solution.

use hjso_engine::{Estimate, Stop};

use super::extrapolation::Limit;
use super::hedge::Evidence;
use super::job::Job;
use super::ladder::Ladder;
use super::refining::limit;
use super::solution::{Level, Solution, Sources};
use super::state::{Stage, State};
use super::verdict::{Findings, estimate, rounding};
use crate::random::Purpose;
use crate::shared::Measure;
use crate::tally::Tally;

/// The order is reported if the two coarsest grids differ by this many standard errors.
const MEASURABLE: f64 = 5.0;
/// The most tiles whose ends are kept.
const ENDS: usize = 32;

pub(super) fn conclude(job: &Job, state: State, stop: Option<Stop>) -> Solution {
    let (equation, values, ladder) = (job.equation(), &state.values, &state.ladder);
    let is_refined = !matches!(state.stage, Stage::Training { .. }) && !equation.is_continuous;
    let is_refined = is_refined && (state.tally.paths() > state.validation.paths() || stop.is_none());
    let tally = if is_refined { &state.tally } else { &state.validation };
    let limit = limit(job, ladder).filter(|_| ladder.rungs.len() >= 3.min(job.plan.rungs));
    let sampler = job.sampler(equation.clone(), values, is_refined);
    let start = sampler.at_start(values);
    let offer = start.offer.as_ref().map_or(f64::NEG_INFINITY, |(value, _)| *value);

    let findings = findings(job, &state, tally, limit.as_ref(), offer);
    let mut report = state.report.clone();
    report.loss = tally.loss();
    findings.judge(&mut report, stop);
    let time_step_error = (stop.is_none() && !equation.is_continuous).then(|| time_step_error(job, values)).flatten();
    time_step_error.iter().for_each(|error| findings.check_time_step(&mut report, error));

    let evidence = match &limit {
        Some(limit) => {
            let dt = |rung: usize| equation.horizon / ((2 * job.survey.coarsest) << rung) as f64;
            let rungs = ladder.rungs.iter().enumerate().skip(ladder.first());
            let grids: Vec<Evidence> = rungs.map(|(k, rung)| Evidence::new(equation, &rung.fine, dt(k))).collect();
            Evidence::limit(equation, &grids, limit.order, &start.z)
        }
        None => Evidence::new(equation, tally, equation.dt()),
    };
    let (z0, z0_std_error) = match start.offer {
        Some((offer, z)) if offer >= findings.value => (z, vec![None; equation.dimension()]),
        _ => evidence.refine(equation, start.z, &start.diffusion),
    };
    let tiles = job.plan.validation.div_ceil(2).min(ENDS);
    let outcomes = sampler.outcomes(values, job.stream(Purpose::Fixed), tiles, Measure::Stated);
    let ends = outcomes.iter().flat_map(|outcome| {
        let payoffs = outcome.payoff.0.map(f64::from).into_iter().enumerate();
        payoffs.map(|(lane, payoff)| [payoff, payoff + outcome.mismatch(values[0], lane)])
    });
    let is_measurable =
        |change: &Tally| change.mean().abs() > MEASURABLE * change.std_error().max(rounding(equation, findings.scale));
    report.warnings.extend(job.unsaved.take().map(|error| error.to_string()));
    report.seconds = job.seconds();
    Solution {
        report,
        errors: findings.errors,
        delta: z0
            .iter()
            .zip(start.diffusion)
            .map(|(z, diffusion)| Some(z / diffusion).filter(|d| d.is_finite()))
            .collect(),
        z0,
        z0_std_error,
        bounds: (equation.has_exercise() && findings.errors.network.is_some()).then(|| findings.bounds()),
        time_step_error,
        levels: if limit.is_some() { levels(job, ladder) } else { Vec::new() },
        order: limit.filter(|_| is_measurable(&ladder.counted()[0].change)).map(|limit| limit.order),
        paths: findings.paths as usize,
        is_weighted: !equation.shifts.is_empty(),
        unhedged_loss: job.survey.pilot.spread.powi(2),
        ends: ends.collect(),
    }
}

/// What the `limit` says if there is one, and otherwise what the `tally` does.
fn findings<'a>(job: &Job<'a>, state: &'a State, tally: &'a Tally, limit: Option<&Limit>, offer: f64) -> Findings<'a> {
    let is_measured = !matches!(state.stage, Stage::Training { .. });
    let bias = if job.equation().is_biased() { state.bias.filter(|_| is_measured) } else { Some(Default::default()) };
    let mean =
        limit.map_or(if tally.paths() > 0.0 { tally.mean() } else { job.survey.pilot.guess }, |limit| limit.value);
    let value = mean + bias.map_or(0.0, |bias| bias.hedge[0]);
    let scale = job.scale(value);
    let (sampling, time_step, tallies, paths) = match limit {
        Some(limit) => {
            let tallies = state.ladder.counted().iter().flat_map(|rung| [&rung.fine, &rung.change]).collect();
            (
                limit.sampling.sqrt(),
                Some((limit.variance - limit.sampling).max(0.0).sqrt()),
                tallies,
                state.ladder.paths(),
            )
        }
        None => {
            let broken = state.ladder.rungs.iter().map(|rung| &rung.change);
            let tallies = std::iter::once(tally).chain(broken).collect();
            (tally.std_error().hypot(rounding(job.equation(), scale)), None, tallies, tally.paths())
        }
    };
    let errors = Sources { sampling, time_step, network: bias.map(|bias| bias.std_error()) };
    let (survey, limits) = (job.survey, job.plan.limits);
    Findings { survey, value, scale, errors, bias: bias.unwrap_or_default(), offer, tallies, paths, limits }
}

fn levels(job: &Job, ladder: &Ladder) -> Vec<Level> {
    let tallies = std::iter::once(&ladder.counted()[0].coarse).chain(ladder.counted().iter().map(|rung| &rung.fine));
    let level = |(grid, tally): (usize, &Tally)| Level {
        steps: job.survey.coarsest << grid,
        value: tally.mean(),
        std_error: tally.std_error(),
        paths: tally.paths() as usize,
    };
    (ladder.first()..).zip(tallies).map(level).collect()
}

/// u0 on the stated steps, less its limit for short ones.
///
/// Euler's error is mostly of first order, and then twice the change from halving the step. Both grids are hedged by the
/// one network, which leaves little noise in their difference.
fn time_step_error(job: &Job, values: &[f64]) -> Option<Estimate> {
    let (stream, tiles) = (job.stream(Purpose::TimeStep), job.plan.validation.div_ceil(2));
    let stated = job.sampler(job.equation().clone(), values, true);
    let [coarse, fine] =
        job.equation().coarse_and_fine().map(|grid| stated.on(grid).outcomes(values, stream, tiles, Measure::Tilted));
    let pairs = coarse.iter().zip(&fine).flat_map(|(coarse, fine)| coarse.estimate.into_iter().zip(fine.estimate));
    let errors = Tally::of(pairs.map(|(coarse, fine)| 2.0 * (coarse - fine)));
    errors.std_error().is_finite().then(|| estimate(errors.mean(), errors.std_error()))
}
