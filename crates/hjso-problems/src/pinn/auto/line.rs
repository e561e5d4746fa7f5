//! Systems in one variable.
//!
//! A field of order m is a piecewise polynomial with m − 1 continuous derivatives and [`NODES`] further coefficients in
//! each interval, where its equation is asked to hold at as many Gauss points (de Boor and Swartz). Those equations can
//! be met exactly on any mesh. So a high weight cannot pull the parameters towards whatever a coarse basis happens to
//! represent well, and the fit tends to that of an exact solver inside least squares.
//!
//! Initial value problems of first order get Radau's points instead. With Gauss's, a fast transient that one interval
//! does not resolve rings on through all the others.

use super::runner::Halt;
use super::stage::{self, Effort, Nodes};
use super::starts::{self, Rival};
use super::state::State;
use super::task::{Task, squares};
use super::{freedom, mesh, noise, scales};

pub(super) const NODES: usize = 5;

/// Refinement ends here, where a stage takes some seconds.
const MOST_COEFFICIENTS: usize = 40_000;

/// Raises the weight until the equations hold. Returns `false` as soon as it is clear that the fit cannot beat the
/// `rival`: a higher weight never lowers the total error.
pub(super) fn descend(task: &mut Task<'_, '_>, state: &mut State, rival: &Rival) -> Result<bool, Halt> {
    let is_lost = |state: &State| (state.weight >= 1.0 && state.fit.total > rival.total) || rival.rules_out(state);
    let mut before: Option<State> = None;
    loop {
        let effort = if state.weight < 1e3 { Effort::Rough } else { Effort::Exact };
        stage::balance(task, state, effort)?;
        if state.weight >= 1.0 {
            freedom::enrich(task, state)?;
        }
        for _ in 0..3 {
            if is_lost(state) {
                return Ok(false);
            }
            if !adapt(task, state, (1e-3 / state.weight).clamp(1e-6, 1e-3)) {
                break;
            }
            stage::solve(task, state, effort)?;
        }
        if starts::is_repeat(task, state) && rival.total.is_finite() {
            return Ok(false);
        }
        let ceiling = ceiling(task, state);
        if is_lost(state) || state.weight >= 0.5 * ceiling {
            return Ok(!is_lost(state));
        }
        let is_still = before.is_some_and(|before| state.movement(task, &before, 1e-3, 0.0) <= 1.0);
        before = Some(state.clone());
        let factor = if is_still && state.weight >= 10.0 {
            100.0
        } else if state.weight < 3.0 {
            10_f64.sqrt()
        } else {
            10.0
        };
        state.weight = (state.weight * factor).min(ceiling);
    }
}

/// The highest weight at which rounding in the equations is still small beside the misfit. The weight goes that far
/// even if nothing moves on the way, because growth can magnify a slack of 1e-6 into the whole signal.
fn ceiling(task: &Task<'_, '_>, state: &State) -> f64 {
    if task.statement.series.is_empty() {
        return 1.0;
    }
    (1e-4 * state.fit.misfit.max(1e-6) / scales::rounding(task, state)).clamp(30.0, 1e7)
}

/// Cuts the intervals in which the equations fail between the collocation points. Returns whether there were any.
fn adapt(task: &Task<'_, '_>, state: &mut State, tolerance: f64) -> bool {
    let [trained, checked] = [Nodes::Training, Nodes::Checking].map(|nodes| defects(task, state, nodes));
    let floor = 100.0 * scales::rounding(task, state);
    let mut meshes = state.meshes.clone();
    for ((breaks, trained), checked) in meshes.iter_mut().zip(trained).zip(checked) {
        // What the weight allows at the collocation points is no fault of the mesh.
        let excess = |k: usize| (checked[k] - 2.0 * trained[k]) / (0.1 * tolerance).max(floor);
        // An error spreads from where it arises, so the worst intervals go first.
        let least = 0.003 * (0..checked.len()).map(excess).fold(0.0, f64::max);
        let pieces = |k: usize| match excess(k) {
            excess if excess.is_nan() => 2,
            excess if excess < least => 1,
            excess => excess.max(1.0).powf(1.0 / 6.0).ceil().min(4.0) as usize,
        };
        *breaks = mesh::subdivide(breaks, pieces);
    }
    meshes != state.meshes && remesh(task, state, meshes)
}

fn remesh(task: &Task<'_, '_>, state: &mut State, meshes: Vec<Vec<f64>>) -> bool {
    let size: usize = (0..state.unknowns.len()).map(|index| state.axes(task, index, &meshes)[0].len()).sum();
    if size <= MOST_COEFFICIENTS {
        state.meshes = meshes;
        state.rebase(task);
    }
    size <= MOST_COEFFICIENTS
}

/// By variable and interval: the relative error of the equations there, times the interval's share of the range.
fn defects(task: &Task<'_, '_>, state: &State, nodes: Nodes) -> Vec<Vec<f64>> {
    let rows = stage::scaled_relations(task, state, nodes);
    let residuals = rows.evaluate(&state.values);
    let mut defects: Vec<Vec<f64>> = state.meshes.iter().map(|breaks| vec![0.0; breaks.len() - 1]).collect();
    for (block, relation) in rows.blocks.iter().zip(&task.statement.relations) {
        let is_meshed = |variable: &&usize| state.unknowns.iter().any(|unknown| unknown.variables.contains(variable));
        let Some(&variable) = relation.free.first().filter(is_meshed) else { continue };
        let intervals = residuals[block.rows.clone()].chunks_exact(NODES + usize::from(nodes == Nodes::Checking));
        for ((defect, residuals), pair) in
            defects[variable].iter_mut().zip(intervals).zip(state.meshes[variable].windows(2))
        {
            *defect += (squares(residuals) * (pair[1] - pair[0]) / task.statement.variables[variable].length()).sqrt();
        }
    }
    defects
}

/// Finishes the best start, and checks that neither a finer mesh nor the weight moves the parameters.
pub(super) fn verify(task: &mut Task<'_, '_>, state: &mut State) -> Result<(), Halt> {
    noise::settle(task, state, 40)?;
    for _ in 0..20 {
        if !adapt(task, state, task.tolerance()) {
            break;
        }
        state.weight = state.weight.min(ceiling(task, state));
        stage::solve(task, state, Effort::Exact)?;
    }
    freedom::finish(task, state)?;
    let mut movement = f64::INFINITY;
    for _ in 0..5 {
        let before = state.clone();
        if !remesh(task, state, before.meshes.iter().map(|breaks| mesh::subdivide(breaks, |_| 2)).collect()) {
            break;
        }
        stage::solve(task, state, Effort::Assessed)?;
        state.note_changes(&before);
        if state.movement(task, &before, task.tolerance(), 1e-3) <= 1.0 {
            movement = 0.0;
            break;
        }
        // Kinks and singularities slow refinement down, and the fit may still be good enough to use.
        movement = state.movement(task, &before, 100.0 * task.tolerance(), 0.05);
    }
    if movement > 1.0 {
        state.doubts.push("refining the mesh still moves the parameters, and it can be refined no further".to_owned());
    }
    if !task.statement.series.is_empty() {
        // The pull of the data on the equations falls with the square of the weight.
        let mut lighter = State { weight: state.weight / 10.0, ..state.clone() };
        stage::solve(task, &mut lighter, Effort::Exact)?;
        if state.movement(task, &lighter, 1e-2_f64.max(task.tolerance()), 1.0) > 1.0 {
            let doubt = "the parameters still depend on the weight of the equations, which rounding keeps from rising";
            state.doubts.push(doubt.to_owned());
        }
    }
    Ok(())
}
