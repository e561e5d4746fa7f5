//! The noise level of each series, which weights it against the others.

use std::ops::Range;

use super::runner::Halt;
use super::stage::{self, Effort};
use super::state::State;
use super::task::{Task, median, squares};
use crate::pinn::builder;
use crate::pinn::dataset::{Noise, Series};

/// Fewer measurements than this say too little about their own noise, and could be fitted exactly.
const FEWEST: usize = 5;

/// The runs of series that share a noise level.
pub(super) fn groups(series: &[Series]) -> impl Iterator<Item = Range<usize>> {
    series.chunk_by(|a, b| a.noise == b.noise).scan(0, |end, run| {
        *end += run.len();
        Some(*end - run.len()..*end)
    })
}

/// How much series `index` varies, in units of its stated sigma if it has one.
pub(super) fn spread(task: &Task<'_, '_>, index: usize) -> f64 {
    task.spreads[index]
        / task.statement.series[index].sigmas.as_ref().map_or(1.0, |sigmas| median(sigmas.iter().copied()))
}

/// The number of measurements in a group, and their root-mean-square spread.
fn extent(task: &Task<'_, '_>, group: Range<usize>) -> (usize, f64) {
    let series = &task.statement.series;
    let count = series[group.clone()].iter().map(Series::len).sum();
    (count, (group.map(|k| series[k].len() as f64 * spread(task, k).powi(2)).sum::<f64>() / count as f64).sqrt())
}

/// Levels at which all fields are equally noisy for their spread.
pub(super) fn first_levels(task: &Task<'_, '_>) -> Vec<f64> {
    let series = &task.statement.series;
    let stated = (0..series.len()).filter(|&k| series[k].sigmas.is_some());
    let relative = stated.map(|k| spread(task, k).recip()).reduce(f64::max).unwrap_or(1.0);
    let level =
        |group: Range<usize>| if series[group.start].sigmas.is_some() { 1.0 } else { relative * extent(task, group).1 };
    groups(series).flat_map(|group| vec![level(group.clone()); group.len()]).collect()
}

/// The norm of the data rows of a model that missed every measurement by the spread of its series.
pub(super) fn strength(task: &Task<'_, '_>, state: &State) -> f64 {
    let series = task.statement.series.iter().zip(&state.levels).enumerate();
    let sum: f64 = series.map(|(k, (series, level))| series.len() as f64 * (spread(task, k) / level).powi(2)).sum();
    if sum > 0.0 { sum.sqrt() } else { 1.0 }
}

/// By series: model − measurement, over the sigma if that is stated.
pub(super) fn residuals(task: &Task<'_, '_>, state: &State) -> Vec<Vec<f64>> {
    let statement = &task.statement;
    let rows = state.rows(statement.series.iter().map(|series| builder::measurement(statement, series, 1.0)).collect());
    let all = rows.evaluate(&state.values);
    rows.blocks.iter().map(|block| all[block.rows.clone()].to_vec()).collect()
}

/// The standard deviation that the residuals of a group show, which outliers do not inflate if its loss is robust.
pub(super) fn deviation(series: &[Series], residuals: &[Vec<f64>]) -> f64 {
    let all = residuals.concat();
    if series.iter().any(|series| series.robust.is_some()) {
        1.4826 * median(all.iter().map(|residual| residual.abs()))
    } else {
        (squares(&all) / all.len() as f64).sqrt()
    }
}

/// Sets the levels from the residuals, and returns the greatest relative change that matters to the fit.
pub(super) fn estimate(task: &Task<'_, '_>, state: &mut State) -> f64 {
    let series = &task.statement.series;
    let is_robust = series.iter().any(|series| series.robust.is_some());
    if groups(series).count() < 2 && !is_robust {
        return 0.0;
    }
    let residuals = residuals(task, state);
    let shown = |group: Range<usize>| {
        let (count, spread) = extent(task, group.clone());
        (count, spread, deviation(&series[group.clone()], &residuals[group]) / spread)
    };
    let shown: Vec<(usize, f64, f64)> = groups(series).map(shown).collect();
    let noisiest = shown.iter().map(|group| group.2).fold(0.0, f64::max);
    // Below this, residuals show the error of the basis and not that of the data.
    let floor = if task.is_exact() { 1e-7 } else { 1e-3_f64 }.max(1e-3 * noisiest);
    let mut change: f64 = if state.robust != is_robust { 1.0 } else { 0.0 };
    state.robust = is_robust;
    for (group, (count, spread, relative)) in groups(series).zip(shown) {
        if !matches!(series[group.start].noise, Noise::Stated { .. }) {
            let level = spread * if count < FEWEST { noisiest } else { relative }.max(floor);
            change = change.max((level / state.levels[group.start]).ln().abs());
            state.levels[group].fill(level);
        }
    }
    change
}

/// Alternates between the fit and the levels, which maximises the likelihood of both.
pub(super) fn settle(task: &mut Task<'_, '_>, state: &mut State, rounds: usize) -> Result<(), Halt> {
    for _ in 0..rounds {
        if estimate(task, state) < 1e-4 {
            break;
        }
        stage::solve(task, state, Effort::Exact)?;
    }
    Ok(())
}
