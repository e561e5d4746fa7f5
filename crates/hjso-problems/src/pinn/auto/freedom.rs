//! Fields that no equation determines, such as a coefficient that is an unknown function.
//!
//! On a fine basis such a field would absorb the noise and leave the parameters undetermined. So it gets a basis of
//! its own, which grows only as far as the data support.

use super::influence;
use super::runner::Halt;
use super::stage::{self, Effort};
use super::state::State;
use super::task::{Scheme, Task};
use crate::pinn::spline::Axis;

/// The intervals and the degree in each variable, for 3, 4, 6, 9, 13, 21, 37, … coefficients.
pub(super) fn shape(richness: usize) -> (usize, usize) {
    match richness {
        0 => (1, 2),
        1 => (1, 3),
        2 => (1, 5),
        _ => (1 << (richness - 1), 5),
    }
}

fn coefficients(task: &Task<'_, '_>, state: &State) -> usize {
    let free = (0..state.unknowns.len()).filter(|&index| task.orders[index].is_none());
    free.map(|index| state.axes(task, index, &state.meshes).iter().map(Axis::len).product::<usize>()).sum()
}

/// `state` fitted one step richer, unless that leaves too few measurements for each coefficient.
fn richer(task: &mut Task<'_, '_>, state: &State, effort: Effort) -> Result<Option<State>, Halt> {
    let mut next = State { richness: state.richness + 1, ..state.clone() };
    let count = coefficients(task, &next);
    if count == 0 || task.scheme == Scheme::Network || 3 * count > (2 * task.statement.measurements()).min(3000) {
        return Ok(None);
    }
    if task.scheme == Scheme::Line {
        let free = (0..state.unknowns.len()).filter(|&index| task.orders[index].is_none());
        for variable in free.map(|index| state.unknowns[index].variables[0]) {
            // Otherwise the free field could wave unseen between the collocation points.
            while next.meshes[variable].len() <= shape(next.richness).0 {
                next.meshes[variable] = super::mesh::subdivide(&next.meshes[variable], |_| 2);
            }
        }
    }
    next.rebase(task);
    stage::solve(task, &mut next, effort)?;
    Ok(Some(next))
}

/// Grows the basis while Schwarz's criterion favours it. It looks two steps ahead, since symmetry can waste one.
pub(super) fn enrich(task: &mut Task<'_, '_>, state: &mut State) -> Result<(), Halt> {
    let count = task.statement.measurements() as f64;
    let mut ahead: Option<State> = None;
    while state.fit.total > 1e-8 {
        let Some(next) = richer(task, ahead.as_ref().unwrap_or(state), Effort::Rough)? else { break };
        let (now, then) = (coefficients(task, state) as f64, coefficients(task, &next) as f64);
        // The misfit that remains is counted against the measurements that remain.
        if 2.0 * (count - then) * (state.fit.total / next.fit.total).ln() > (then - now) * count.ln() {
            (*state, ahead) = (next, None);
        } else if ahead.replace(next).is_some() {
            break;
        }
    }
    Ok(())
}

/// Ends one step richer than the data demand, so that the standard errors allow for what the simpler shape leaves out.
pub(super) fn finish(task: &mut Task<'_, '_>, state: &mut State) -> Result<(), Halt> {
    if task.orders.iter().all(Option::is_some) || task.scheme == Scheme::Network {
        return Ok(());
    }
    enrich(task, state)?;
    let (before, after) = match richer(task, state, Effort::Assessed)? {
        Some(next) => (std::mem::replace(state, next), &*state),
        None if state.richness == 0 => {
            state.doubts.push("there are too few measurements to determine a field that no equation does".to_owned());
            return Ok(());
        }
        None => {
            let mut simpler = State { richness: state.richness - 1, ..state.clone() };
            simpler.rebase(task);
            stage::solve(task, &mut simpler, Effort::Exact)?;
            stage::solve(task, state, Effort::Assessed)?;
            (simpler, &*state)
        }
    };
    if after.movement(task, &before, 2e-3_f64.max(task.tolerance()), 3.0) > 1.0 {
        let doubt = "the parameters depend on how flexible the unknown functions are, and the data cannot settle that";
        state.doubts.push(doubt.to_owned());
    }
    find_absorbed(task, state)
}

/// A simple shape may fit perfectly and still be one of many: in `y_t = -k*y + f`, some `f` goes with every `k`.
fn find_absorbed(task: &mut Task<'_, '_>, state: &mut State) -> Result<(), Halt> {
    let mut ample = state.clone();
    while ample.richness < 4.max(state.richness + 1) {
        let Some(next) = richer(task, &ample, Effort::Measured)? else { break };
        ample = next;
    }
    state.absorbed.extend((0..ample.changes.len()).filter(|&k| influence::is_absorbed(task, &ample, k)));
    Ok(())
}
