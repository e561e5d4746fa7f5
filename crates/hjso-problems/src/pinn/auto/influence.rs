//! Parameters that only the error of the basis determines.
//!
//! The optimiser flags a parameter that the fields can make up for exactly. On a finite basis they seldom can: what is
//! left is the basis's own error, and it yields an estimate that looks precise if the data are.

use hjso::Flag;

use super::noise;
use super::runner::Halt;
use super::stage::{self, Effort, Nodes};
use super::state::State;
use super::task::{Scheme, Task, squares};

/// The standard error of parameter `k` over its size, and the relative change in the fit that a change of that size
/// makes once all else has been refitted.
fn error_and_influence(task: &Task<'_, '_>, state: &State, k: usize) -> Option<(f64, f64)> {
    let report = state.fit.report.as_ref()?;
    let error = report.parameters[k].std_error? / state.values[k].abs().max(state.natural_size(k)?);
    let is_stated = task.statement.series.iter().all(|series| series.sigmas.is_some());
    let shown = state.fit.misfit / report.uncertainty.as_ref()?.degrees_of_freedom.sqrt();
    let noise = if is_stated { noise::strength(task, state).recip() } else { shown };
    Some((error, noise / error))
}

/// Whether the latest stage has shown that the data do not determine parameter `k`.
pub(super) fn is_undetermined(task: &Task<'_, '_>, state: &State, k: usize) -> bool {
    let flags = state.fit.report.iter().flat_map(|report| &report.parameters[k].flags);
    let least = if task.scheme == Scheme::Line { 1e-5 } else { 3e-4 };
    let is_faint = |(error, influence): (f64, f64)| error > 10.0 || (error > 0.02 && influence < least);
    state.absorbed.contains(&k)
        || flags.into_iter().any(|flag| *flag != Flag::AtBound)
        || (task.scheme != Scheme::Curve && error_and_influence(task, state, k).is_some_and(is_faint))
}

/// Whether free fields on the ample basis of `state` make up for parameter `k`, however precise the data are.
pub(super) fn is_absorbed(task: &Task<'_, '_>, state: &State, k: usize) -> bool {
    let is_flagged =
        |report: &std::sync::Arc<hjso::Report>| report.parameters[k].flags.contains(&Flag::NotIdentifiable);
    state.fit.report.as_ref().is_some_and(is_flagged)
        || error_and_influence(task, state, k).is_some_and(|(_, influence)| influence < 1e-6)
}

/// Moves each parameter by a tenth and refits the rest, to find those for which neither the fit nor the equations
/// suffer. Where the equations keep an error, that error pins such a parameter, and its standard error looks small.
pub(super) fn probe(task: &mut Task<'_, '_>, state: &mut State) -> Result<(), Halt> {
    if task.scheme != Scheme::Grid || task.statement.series.is_empty() {
        return Ok(());
    }
    let error = |task: &Task<'_, '_>, state: &State| squares(&stage::errors(task, state, Nodes::Training)).sqrt();
    let (fitted, allowed) = (noise::residuals(task, state), (5.0 * error(task, state)).max(1e-5));
    for (k, (_, parameter)) in task.statement.parameters.clone().into_iter().enumerate() {
        let step = 0.1 * state.values[k].abs().max(state.natural_size(k).unwrap_or(0.0));
        let mut trials = [step, -step].into_iter().map(|step| state.values[k] + step);
        let value = trials.find(|value| (parameter.lower..=parameter.upper).contains(value));
        let is_open = parameter.is_free() && step > 0.0 && !is_undetermined(task, state, k);
        let Some(value) = value.filter(|&value| is_open && (value > 0.0 || !parameter.is_log)) else { continue };
        let mut moved = state.clone();
        moved.values[k] = value;
        match stage::solve(task, &mut moved, Effort::Probing(k)) {
            Err(Halt::Broken) => continue,
            outcome => outcome?,
        }
        let series = noise::residuals(task, &moved).into_iter().zip(&fitted).zip(&state.levels);
        let change = |((now, then), level): ((Vec<f64>, &Vec<f64>), &f64)| {
            now.iter().zip(then).map(|(now, then)| ((now - then) / level).powi(2)).sum::<f64>()
        };
        let change = series.map(change).sum::<f64>().sqrt() / noise::strength(task, state);
        if change < 3e-5 + 0.01 * state.fit.misfit && error(task, &moved) < allowed {
            state.absorbed.push(k);
        }
    }
    Ok(())
}
