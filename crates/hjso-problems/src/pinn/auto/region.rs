//! Systems in several variables, and any system on networks.
//!
//! Here the equations cannot be met exactly, and the error that the basis must leave in them depends on the parameters.
//! Too high a weight pulls the parameters to where that error is least; too low a weight lets the fields follow the
//! noise. So the weight is raised only as far as the basis allows, and then the basis is refined.

use super::runner::Halt;
use super::stage::{self, Effort, Nodes};
use super::state::State;
use super::task::{Scheme, Task, squares};
use super::{freedom, mesh, network, noise};

/// The pull of the basis grows with the square of weight × error. At this product it is far below any tolerance.
const HARMLESS: f64 = 1e-3;
const HIGHEST_WEIGHT: f64 = 1e4;
/// Refinement ends where one factorisation takes a second or two: see [`mesh::work`].
const MOST_WORK: f64 = 4e10;
const NETWORK_ROUNDS: usize = 16;
/// The share of its standard error by which a parameter may move and still count as settled.
const NOISE_SHARE: f64 = 0.15;

fn error(task: &Task<'_, '_>, state: &State) -> f64 {
    squares(&stage::errors(task, state, Nodes::Checking)).sqrt()
}

/// Fits on the present basis, at the highest weight that it allows.
fn tighten(task: &mut Task<'_, '_>, state: &mut State) -> Result<(), Halt> {
    let mut previous = 0.0;
    loop {
        stage::balance(task, state, Effort::Rough)?;
        let error = error(task, state);
        let allowed = (state.fit.misfit.max(HARMLESS) / error).max((0.03 / error).min(1.0));
        // While the error falls with the weight, it comes from the pull of the data and not from the basis.
        let allowed =
            if error < 0.5 * previous { allowed.max(3.0 * state.weight) } else { allowed }.min(HIGHEST_WEIGHT);
        if task.statement.series.is_empty() || allowed < 2.0 * state.weight || allowed.is_nan() {
            return Ok(());
        }
        state.weight = allowed.min(10.0 * state.weight);
        previous = error;
    }
}

/// Refines until neither that nor the weight moves the parameters. Returns `false` for a start that is given up, since
/// two refinements have left it no better than a `rival` with that total error.
pub(super) fn descend(task: &mut Task<'_, '_>, state: &mut State, rival: f64) -> Result<bool, Halt> {
    let mut before: Option<State> = None;
    // Training makes slow progress, which one quiet round could hide.
    let (needed, mut quiet) = (if task.scheme == Scheme::Network { 2 } else { 1 }, 0);
    for round in 0.. {
        tighten(task, state)?;
        freedom::enrich(task, state)?;
        if round >= 2 && state.fit.misfit > 0.8 * rival {
            return Ok(false);
        }
        if error(task, state) < 0.1 {
            noise::estimate(task, state);
        }
        stage::solve(task, state, Effort::Assessed)?;
        if let Some(before) = &before {
            state.note_changes(before);
            let is_still = |state: &State, task: &Task<'_, '_>, before: &State| {
                state.movement(task, before, task.tolerance(), NOISE_SHARE) <= 1.0
            };
            quiet = if is_still(state, task, before) && error(task, state) < 0.02 { quiet + 1 } else { 0 };
            if quiet >= needed {
                if state.weight >= (2.0 * before.weight).min(30.0) || task.statement.series.is_empty() {
                    break;
                }
                let lighter = state.clone();
                state.weight *= 3.0;
                stage::solve(task, state, Effort::Assessed)?;
                if is_still(state, task, &lighter) {
                    *state = lighter;
                    break;
                }
            }
        }
        let coarser = state.clone();
        if !refine(task, state, round) {
            // Out of room, the fit may still be good enough to use.
            let is_usable = |before| state.movement(task, before, 4.0 * task.tolerance(), 3.0 * NOISE_SHARE) <= 1.0;
            if !before.as_ref().is_some_and(is_usable) {
                state
                    .doubts
                    .push("refining still moves the parameters, and the basis can be refined no further".to_owned());
            }
            break;
        }
        before = Some(coarser);
    }
    Ok(true)
}

fn refine(task: &Task<'_, '_>, state: &mut State, round: usize) -> bool {
    if task.scheme == Scheme::Network {
        if round < NETWORK_ROUNDS {
            network::resample(task, state, round + 1);
        }
        return round < NETWORK_ROUNDS;
    }
    let affordable =
        |growth| Some(mesh::refined(task, state, growth)).filter(|new| mesh::work(task, state, new) <= MOST_WORK);
    let Some(meshes) = [1.7, 1.35].into_iter().find_map(affordable).filter(|_| round < 24) else { return false };
    state.meshes = meshes;
    state.rebase(task);
    true
}
