//! Which parameters the data determine, and whether those have come to rest.
//!
//! The optimiser flags a parameter that the fields can make up for exactly. On a finite basis they seldom can: what is
//! left is the basis's own error, and it yields an estimate that looks precise if the data are.

use hjso_engine::Flag;

use super::noise;
use super::problem::Problem;
use super::state::State;

/// A standard error of this many times a parameter's size says nothing of it.
const BOUNDLESS: f64 = 10.0;
/// One below this share of its size shows that the data do determine it, however faint its influence.
const PRECISE: f64 = 0.02;
/// An influence below this is rounding.
const NONE: f64 = 1e-6;

/// The standard error of parameter `k` over its size, and the relative change in the fit that a change of that size
/// makes once all else has been refitted.
fn error_and_influence(problem: &Problem, state: &State, k: usize) -> Option<(f64, f64)> {
    let report = state.fit.report.as_ref()?;
    let error = report.parameters[k].std_error? / state.values[k].abs().max(state.natural_size(k)?);
    let is_stated = problem.statement.series.iter().all(|series| series.sigmas.is_some());
    let shown = state.fit.misfit / report.uncertainty.as_ref()?.degrees_of_freedom.sqrt();
    let noise = if is_stated { noise::strength(problem, state).recip() } else { shown };
    Some((error, noise / error))
}

fn flags(state: &State, k: usize) -> impl Iterator<Item = Flag> {
    state.fit.report.iter().flat_map(move |report| report.parameters[k].flags.iter().copied())
}

/// Whether the latest stage has shown that the data do not determine parameter `k`.
pub(super) fn is_undetermined(problem: &Problem, state: &State, k: usize) -> bool {
    let is_faint =
        |(error, influence): (f64, f64)| error > BOUNDLESS || (error > PRECISE && influence < problem.rules.faint);
    state.absorbed.contains(&k)
        || flags(state, k).any(|flag| flag != Flag::AtBound)
        || error_and_influence(problem, state, k).is_some_and(is_faint)
}

/// Whether free fields on the ample basis of `state` make up for parameter `k`, however precise the data are.
pub(super) fn is_absorbed(problem: &Problem, state: &State, k: usize) -> bool {
    flags(state, k).any(|flag| flag == Flag::NotIdentifiable)
        || error_and_influence(problem, state, k).is_some_and(|(_, influence)| influence < NONE)
}

/// How far the POIs have moved since `before`, where 1 is as far as still counts as settled: the `tolerance`, or this
/// `share` of their standard errors. Those that the data do not determine may move freely. A system without POIs is
/// judged by its fields.
pub(super) fn movement(problem: &Problem, state: &State, before: &State, tolerance: f64, share: f64) -> f64 {
    let statement = &problem.statement;
    if !statement.parameters.iter().any(|(_, parameter)| parameter.is_free()) {
        let pairs = state.samples(statement).into_iter().zip(before.samples(statement));
        let relative = pairs.enumerate().map(|(k, (now, then))| (now - then).abs() / state.spreads[k / State::SAMPLES]);
        // The worst point of a field converges more slowly than a parameter, which is an average.
        return relative.fold(0.0, f64::max) / (10.0 * tolerance + share * state.fit.misfit);
    }
    // The standard errors will shrink when a sample gives way to all the data.
    let shrink = ((1 + statement.measurements()) as f64 / (1 + problem.whole.measurements()) as f64).sqrt();
    let one = |k: usize| {
        let estimate = state.fit.report.as_ref().map(|report| &report.parameters[k]);
        let (value, change) = (state.values[k].abs(), (state.values[k] - before.values[k]).abs());
        if change == 0.0 || is_undetermined(problem, state, k) {
            return 0.0;
        }
        let error = shrink * estimate.and_then(|found| found.std_error).unwrap_or(0.0);
        // A true value of zero has no size of its own.
        let size = if value < 3.0 * (change + error) { value.max(state.natural_size(k).unwrap_or(0.0)) } else { value };
        change / (tolerance * size).max(share * error)
    };
    (0..statement.parameters.len()).map(one).fold(0.0, f64::max)
}
