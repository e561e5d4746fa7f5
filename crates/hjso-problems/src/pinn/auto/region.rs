//! Systems in several variables, and any system on networks.
//!
//! Here the equations cannot be met exactly, and the error that the basis must leave in them depends on the parameters.
//! Too high a weight pulls the parameters to where that error is least; too low a weight lets the fields follow the
//! noise. So the weight is raised only as far as the basis allows, and then the basis is refined.

use super::misfit::{self, Severity};
use super::runner::Halt;
use super::stage::{self, Effort, Nodes};
use super::state::State;
use super::task::{Scheme, Task, squares};
use super::{freedom, influence, mesh, network, noise, scales};

/// The pull of the basis grows with the square of weight × error. Each of these products is put up with, as far as the
/// weight beside it: the higher the weight, the less is gained by raising it.
const HARMLESS: [(f64, f64); 2] = [(0.03, 1.0), (1e-3, 30.0)];
const HIGHEST_WEIGHT: f64 = 1e4;
/// Refinement ends where one factorisation takes a second or two: see [`mesh::work`].
const MOST_WORK: f64 = 2e10;
const NETWORK_ROUNDS: usize = 16;
/// The share of its standard error by which a parameter may move and still count as settled.
const NOISE_SHARE: f64 = 0.15;

/// Equations that are off by this share of their terms have not been fitted at all.
pub(super) const HOPELESS: f64 = 0.3;
/// The error between the points up to which they count as met by a fit to data.
pub(super) const MET: f64 = 0.05;

pub(super) fn error(task: &Task<'_, '_>, state: &State) -> f64 {
    squares(&stage::errors(task, state, Nodes::Checking)).sqrt()
}

/// Fits at the present weight. Fields that sharpen or grow make the terms of the equations larger; the weight follows,
/// since otherwise a field that runs wild in one corner would slacken the equations everywhere.
fn fit(task: &mut Task<'_, '_>, state: &mut State) -> Result<(), Halt> {
    for _ in 0..3 {
        let before = state.scales.clone();
        stage::solve(task, state, Effort::Rough)?;
        let change = scales::update(task, state);
        if task.scheme == Scheme::Grid && !task.statement.series.is_empty() {
            let equations =
                state.scales.iter().zip(before).zip(&task.statement.relations).filter(|(_, r)| r.is_equation());
            state.weight *= equations.map(|((now, then), _)| now.size / then.size).fold(1.0, f64::max);
        }
        if change < 3.0 {
            break;
        }
    }
    Ok(())
}

/// Fits on the present basis, at the highest weight that it allows.
fn tighten(task: &mut Task<'_, '_>, state: &mut State) -> Result<(), Halt> {
    let (mut lighter, mut is_trial): (Option<(State, f64)>, _) = (None, false);
    loop {
        fit(task, state)?;
        let (error, misfit) = (error(task, state), state.fit.misfit);
        let harmless = HARMLESS.iter().map(|(product, most)| (product / error).min(*most));
        let mut allowed = harmless.fold((misfit / error).min(10.0).max(0.1 * misfit / error), f64::max);
        match lighter {
            // While the error falls with the weight, it comes from the pull of the data and not from the basis.
            Some((_, previous)) if error < 0.5 * previous && state.weight * error > 0.03 * misfit => {
                allowed = allowed.max(3.0 * state.weight);
            }
            Some((lighter, previous))
                if (is_trial && error > 0.8 * previous) || (state.weight > 10.0 && state.weight > 2.0 * allowed) =>
            {
                *state = lighter;
                return Ok(());
            }
            _ => {}
        }
        // Only a trial tells whether an error comes from following the noise.
        is_trial = allowed < 2.0 * state.weight && state.weight < 10.0 && misfit::worst(task, state) == Severity::Noise;
        if is_trial {
            allowed = 3.0 * state.weight;
        }
        if task.statement.series.is_empty() || allowed.min(HIGHEST_WEIGHT) < 2.0 * state.weight || error.is_nan() {
            return Ok(());
        }
        lighter = Some((state.clone(), error));
        state.weight = allowed.min(HIGHEST_WEIGHT).min(10.0 * state.weight);
    }
}

/// Refines until neither that nor the weight moves the parameters. Returns `false` for a start that is given up, since
/// two refinements have left it no better than a `rival` with that total error.
///
/// A fit that keeps missing the data is shelved before its meshes get costly, so that other starts have their turn.
/// Called on it again, this goes on to the end.
pub(super) fn descend(task: &mut Task<'_, '_>, state: &mut State, rival: f64) -> Result<bool, Halt> {
    let may_shelve = !std::mem::take(&mut state.is_shelved) && task.scheme == Scheme::Grid;
    let mut before: Option<State> = None;
    // Training makes slow progress, as does refinement into a corner, and one quiet round could hide that.
    let (needed, mut quiet) = (if task.scheme == Scheme::Network || task.corners.exist() { 2 } else { 1 }, 0);
    let mut is_probed = false;
    for round in 0.. {
        tighten(task, state)?;
        freedom::enrich(task, state)?;
        if round >= 2 && state.fit.misfit > 0.8 * rival {
            return Ok(false);
        }
        let is_stuck = before.as_ref().is_some_and(|before| state.fit.misfit > 0.9 * before.fit.misfit);
        if may_shelve && round >= 4 && is_stuck && misfit::worst(task, state) == Severity::Gross {
            state.is_shelved = true;
            return Ok(true);
        }
        if round >= 2 && squares(&stage::errors(task, state, Nodes::Training)).sqrt() > HOPELESS {
            break;
        }
        let bulk = squares(&stage::bulk_errors(task, state)).sqrt();
        if bulk < 0.1 {
            noise::estimate(task, state);
        }
        stage::solve(task, state, Effort::Assessed)?;
        let error = error(task, state);
        if error < 1e-5 && !std::mem::replace(&mut is_probed, true) {
            influence::probe(task, state)?;
        }
        if let Some(before) = &before {
            state.note_changes(before);
            let movement = state.movement(task, before, task.tolerance(), NOISE_SHARE);
            quiet = if movement <= 3.0 && bulk < MET { quiet + 1 } else { 0 };
            // Near a singularity the parameters never come quite to rest, and several calm rounds must do.
            if (quiet >= needed && movement <= 1.0 && error < 0.02) || (quiet >= needed + 2 && bulk < 0.02) {
                if state.weight >= (2.0 * before.weight).min(30.0) || task.statement.series.is_empty() {
                    break;
                }
                let lighter = state.clone();
                state.weight *= 3.0;
                stage::solve(task, state, Effort::Assessed)?;
                if state.movement(task, &lighter, task.tolerance(), NOISE_SHARE) <= quiet.min(3) as f64 {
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
    if !is_probed && error(task, state) < HOPELESS {
        influence::probe(task, state)?;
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
    // Where the equations all but hold, a finer mesh is only a check.
    let mut growths = [1.7, 1.35].into_iter().skip(usize::from(error(task, state) < 1e-5));
    let Some(meshes) = growths.find_map(affordable).filter(|_| round < 24) else { return false };
    state.meshes = meshes;
    state.rebase(task);
    true
}
