//! The noise level of each series, which weights it against the others.

use std::ops::Range;

use super::problem::Problem;
use super::state::State;
use crate::data::{Noise, Series};
use crate::diagnostics::summary::median;
use crate::diagnostics::{self, Severity, deviation, groups};
use crate::methods::pinn::builder;
use crate::methods::pinn::rows::Term;

/// Fewer measurements than this say too little about their own noise, and could be fitted exactly.
const FEWEST: usize = 5;
/// No series counts as less noisy than this share of the noisiest, for their spreads: it would take the fit over.
const LEAST_SHARE: f64 = 1e-3;

/// How much series `index` varies, in units of its stated sigma if it has one.
fn spread(problem: &Problem, index: usize) -> f64 {
    let sigmas = problem.statement.series[index].sigmas.as_ref();
    problem.spreads[index] / sigmas.map_or(1.0, |sigmas| median(sigmas.iter().copied()))
}

/// The number of measurements in a group, and their root-mean-square spread.
fn extent(problem: &Problem, group: Range<usize>) -> (usize, f64) {
    let series = &problem.statement.series;
    let count = series[group.clone()].iter().map(Series::len).sum();
    (count, (group.map(|k| series[k].len() as f64 * spread(problem, k).powi(2)).sum::<f64>() / count as f64).sqrt())
}

/// Levels at which all fields are equally noisy for their spread.
pub(super) fn first_levels(problem: &Problem) -> Vec<f64> {
    let series = &problem.statement.series;
    let stated = (0..series.len()).filter(|&k| series[k].sigmas.is_some());
    let relative = stated.map(|k| spread(problem, k).recip()).reduce(f64::max).unwrap_or(1.0);
    let level = |group: Range<usize>| match series[group.start].sigmas {
        Some(_) => 1.0,
        None => relative * extent(problem, group).1,
    };
    groups(series).flat_map(|group| vec![level(group.clone()); group.len()]).collect()
}

/// The norm of the data rows of a model that missed every measurement by the spread of its series.
pub(super) fn strength(problem: &Problem, state: &State) -> f64 {
    let series = problem.statement.series.iter().zip(&state.levels).enumerate();
    let sum: f64 = series.map(|(k, (series, level))| series.len() as f64 * (spread(problem, k) / level).powi(2)).sum();
    if sum > 0.0 { sum.sqrt() } else { 1.0 }
}

fn by_series(problem: &Problem, state: &State, term: impl Fn(&Series) -> Term) -> Vec<Vec<f64>> {
    let rows = state.rows(problem.statement.series.iter().map(term).collect());
    let all = rows.evaluate(&state.values);
    rows.blocks.iter().map(|block| all[block.rows.clone()].to_vec()).collect()
}

/// By series: model − measurement, over the sigma if that is stated.
pub(super) fn residuals(problem: &Problem, state: &State) -> Vec<Vec<f64>> {
    by_series(problem, state, |series| builder::measurement(&problem.statement, series, 1.0))
}

/// How the residuals look.
pub(super) fn severity(problem: &Problem, state: &State) -> Severity {
    let statement = &problem.statement;
    let fitted = by_series(problem, state, |series| Term::new(&statement.values[series.field], series.points.clone()));
    diagnostics::worst(statement, &fitted)
}

/// Sets the levels from the residuals, and returns the greatest relative change that matters to the fit.
pub(super) fn estimate(problem: &Problem, state: &mut State) -> f64 {
    let series = &problem.statement.series;
    let is_robust = series.iter().any(|series| series.robust.is_some());
    if groups(series).count() < 2 && !is_robust {
        return 0.0;
    }
    let residuals = residuals(problem, state);
    let shown = |group: Range<usize>| {
        let (count, spread) = extent(problem, group.clone());
        (count, spread, deviation(&series[group.clone()], &residuals[group].concat()) / spread)
    };
    let shown: Vec<(usize, f64, f64)> = groups(series).map(shown).collect();
    let noisiest = shown.iter().map(|group| group.2).fold(0.0, f64::max);
    let floor = problem.rules.noise_floor.max(LEAST_SHARE * noisiest);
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
