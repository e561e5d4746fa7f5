//! Fields that no equation determines, such as a coefficient that is an unknown function.
//!
//! On a fine basis such a field would absorb the noise and leave the parameters undetermined. So it gets a basis of
//! its own, which grows only as far as the data support.

use super::influence;
use super::problem::Problem;
use super::stage::{self, Effort};
use super::state::State;
use crate::methods::meter::Halt;
use crate::methods::pinn::spline::Axis;
use crate::methods::runner::Runner;

/// The most coefficients of free fields. They couple to everything, so each costs as much as a parameter.
const MOST_COEFFICIENTS: usize = 1000;
/// A fit this close leaves nothing for a richer basis to explain.
const PERFECT: f64 = 1e-8;
/// A richness at which a free field can imitate any parameter that it could at all.
const AMPLE: usize = 4;
/// A richer basis may move a parameter by this share of it, or by this many standard errors.
const STEADY: (f64, f64) = (2e-3, 3.0);

/// The free fields that are splines.
fn free(problem: &Problem, state: &State) -> Vec<usize> {
    let is_free = |&index: &usize| problem.orders[index].is_none() && !state.unknowns[index].form.is_network();
    (0..state.unknowns.len()).filter(is_free).collect()
}

fn coefficients(problem: &Problem, state: &State) -> usize {
    let count = |index| problem.axes(state, index, &state.meshes).iter().map(Axis::len).product::<usize>();
    free(problem, state).into_iter().map(count).sum()
}

/// `state` fitted one step richer, unless that leaves fewer than one and a half measurements for each coefficient.
fn richer(problem: &Problem, runner: &mut Runner<'_>, state: &State, effort: Effort) -> Result<Option<State>, Halt> {
    let mut next = State { richness: state.richness + 1, ..state.clone() };
    let count = coefficients(problem, &next);
    if count == 0 || count > MOST_COEFFICIENTS || 3 * count > 2 * problem.statement.measurements() {
        return Ok(None);
    }
    for index in free(problem, state) {
        problem.scheme.make_room(&mut next, &state.unknowns[index].variables);
    }
    problem.rebase(&mut next);
    stage::solve(problem, runner, &mut next, effort)?;
    Ok(Some(next))
}

/// Grows the basis while Schwarz's criterion favours it. It looks two steps ahead, since symmetry can waste one.
pub(super) fn enrich(problem: &Problem, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt> {
    let count = problem.statement.measurements() as f64;
    let mut ahead: Option<State> = None;
    while state.fit.total > PERFECT {
        let Some(next) = richer(problem, runner, ahead.as_ref().unwrap_or(state), Effort::Rough)? else { break };
        let (now, then) = (coefficients(problem, state) as f64, coefficients(problem, &next) as f64);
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
pub(super) fn finish(problem: &Problem, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt> {
    if free(problem, state).is_empty() {
        return Ok(());
    }
    enrich(problem, runner, state)?;
    let simpler = match richer(problem, runner, state, Effort::Assessed)? {
        Some(next) => std::mem::replace(state, next),
        None if state.richness == 0 => {
            state.doubts.push("there are too few measurements to determine a field that no equation does".to_owned());
            return Ok(());
        }
        None => {
            let mut simpler = State { richness: state.richness - 1, ..state.clone() };
            problem.rebase(&mut simpler);
            stage::solve(problem, runner, &mut simpler, Effort::Exact)?;
            stage::solve(problem, runner, state, Effort::Assessed)?;
            simpler
        }
    };
    if influence::movement(problem, state, &simpler, STEADY.0.max(problem.rules.tolerance), STEADY.1) > 1.0 {
        let doubt = "the parameters depend on how flexible the unknown functions are, and the data cannot settle that";
        state.doubts.push(doubt.to_owned());
    }
    find_absorbed(problem, runner, state)
}

/// A simple shape may fit perfectly and still be one of many: in `y_t = -k*y + f`, some `f` goes with every `k`.
fn find_absorbed(problem: &Problem, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt> {
    let mut ample = state.clone();
    while ample.richness < AMPLE.max(state.richness + 1) {
        let Some(next) = richer(problem, runner, &ample, Effort::Measured)? else { break };
        ample = next;
    }
    state.absorbed.extend((0..ample.changes.len()).filter(|&k| influence::is_absorbed(problem, &ample, k)));
    Ok(())
}
