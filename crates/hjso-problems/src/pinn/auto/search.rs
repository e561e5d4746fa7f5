//! The course of a fit: the user's start, further starts if its result looks wrong, and the final checks.

use super::misfit::Severity;
use super::runner::Halt;
use super::stage::{self, Effort};
use super::starts::{self, Plan, Rival};
use super::state::State;
use super::task::{Scheme, Task};
use super::{Basis, freedom, line, modes, network, noise, region, scales, smoothing};
use crate::pinn::space::Unknown;

type Smoothed = Vec<Option<(Unknown, Vec<f64>)>>;

pub(super) fn run(task: &mut Task<'_, '_>) -> Result<State, Halt> {
    let mut state = best_start(task)?;
    if state.is_shelved {
        region::descend(task, &mut state, f64::INFINITY)?;
    }
    if task.scheme == Scheme::Grid && task.solver.basis == Basis::Auto && !state.doubts.is_empty() {
        state = retry_on_networks(task, state)?;
    }
    task.best = Some(state.clone());
    match task.scheme {
        Scheme::Curve => noise::settle(task, &mut state, 40)?,
        Scheme::Line => line::verify(task, &mut state)?,
        Scheme::Grid | Scheme::Network => {
            noise::settle(task, &mut state, 3)?;
            freedom::finish(task, &mut state)?;
        }
    }
    if task.statement.measurements() < task.whole.measurements() {
        task.statement = task.whole.clone();
        stage::solve(task, &mut state, Effort::Rough)?;
        freedom::enrich(task, &mut state)?;
        noise::settle(task, &mut state, 2)?;
    }
    task.best = Some(state.clone());
    stage::solve(task, &mut state, Effort::Final)?;
    Ok(state)
}

/// A front that crosses the grid diagonally needs a fine mesh everywhere, but only a few units of a network.
fn retry_on_networks(task: &mut Task<'_, '_>, on_splines: State) -> Result<State, Halt> {
    task.scheme = Scheme::Network;
    let outcome = attempt(task, &Vec::new(), &Plan::new(task, 0, false), &Rival::NONE);
    match outcome {
        Ok(Some(state)) if state.doubts.is_empty() && region::error(task, &state) < region::MET => Ok(state),
        Ok(_) | Err(Halt::Broken | Halt::Refused(_)) => {
            task.scheme = Scheme::Grid;
            Ok(on_splines)
        }
        Err(halt) => Err(halt),
    }
}

fn best_start(task: &mut Task<'_, '_>) -> Result<State, Halt> {
    let splines = if task.scheme == Scheme::Network { 0 } else { task.statement.unknown.len() };
    let smoothed = (0..splines).map(|index| smoothing::smooth(task, index)).collect::<Result<Smoothed, _>>()?;
    let (mut number, mut flat, mut suspicion, mut spent) = (0, false, Severity::Gross, 0.0);
    // Half of the stages are kept for finishing the best start.
    while starts::is_deserved(task, suspicion, number, task.runner.work - spent)
        && (task.best.is_none() || !task.runner.is_half_spent())
    {
        let rival = Rival::new(task, suspicion, false);
        match attempt(task, &smoothed, &Plan::new(task, number, flat), &rival) {
            Ok(Some(state))
                if state.fit.total < rival.total && (task.best.is_none() || !starts::is_alias(task, &state)) =>
            {
                suspicion = starts::suspicion(task, &state);
                task.best = Some(state);
            }
            // A curve through the data may leave the range in which the equations are defined.
            Err(Halt::Broken) if number == 0 && !flat && splines > 0 => {
                flat = true;
                continue;
            }
            Ok(_) | Err(Halt::Broken) => {}
            Err(halt) => return Err(halt),
        }
        if number == 0 {
            spent = task.runner.work;
        }
        number += 1;
    }
    let best = task.best.clone().ok_or(Halt::Broken)?;
    let (first, rival) = (Plan::new(task, 0, flat), Rival::new(task, suspicion, true));
    task.visited.clear();
    let other = match Plan::mirrored(task, &best) {
        _ if task.scheme == Scheme::Network => Ok(None),
        Some(plan) if task.scheme != Scheme::Grid => attempt(task, &smoothed, &plan, &rival)
            .map(|state| state.filter(|state| state.fit.total <= rival.total.max(1e-8))),
        _ => modes::nearer(task, &best, |task| attempt(task, &smoothed, &first, &Rival::NONE)),
    };
    match other {
        Err(Halt::Broken) => Ok(best),
        other => Ok(other?.unwrap_or(best)),
    }
}

/// The fields and parameters that `plan` starts from.
fn begin(task: &mut Task<'_, '_>, smoothed: &Smoothed, plan: &Plan) -> Result<State, Halt> {
    let mut state = match task.scheme {
        Scheme::Network => network::start(task, &plan.interest, plan.number)?,
        _ => smoothing::start(task, smoothed, &plan.interest, plan.flat),
    };
    state.weight = plan.weight.min(1.0);
    scales::update(task, &mut state);
    if (plan.held || plan.flat) && task.scheme != Scheme::Curve {
        stage::balance(task, &mut state, Effort::Held)?;
        while state.weight < plan.weight {
            state.weight = plan.weight.min(30.0 * state.weight);
            stage::solve(task, &mut state, Effort::Held)?;
        }
        state.fit.finished = false;
    }
    Ok(state)
}

/// The better of two ways to begin on a grid. Fields that follow noisy or sparse data have wild derivatives, which
/// drive their coefficients to zero; fields that obey a poor start may have lost the shape of the data.
fn scout(task: &mut Task<'_, '_>, smoothed: &Smoothed, plan: &Plan) -> Result<State, Halt> {
    let mut way = |weight: f64, held: bool| {
        let mut state = begin(task, smoothed, &Plan { weight, held, interest: plan.interest.clone(), ..*plan })?;
        stage::balance(task, &mut state, Effort::Rough)?;
        if weight < 1.0 {
            state.weight = 1.0;
            stage::balance(task, &mut state, Effort::Rough)?;
        }
        Ok::<_, Halt>(state)
    };
    let held = match way(1.0, true) {
        Ok(held) if held.fit.total < 0.02 => return Ok(held),
        Err(Halt::Broken) => return way(0.1, false),
        outcome => outcome?,
    };
    match way(0.1, false) {
        Ok(free) if free.fit.total < 0.7 * held.fit.total => Ok(free),
        Ok(_) | Err(Halt::Broken) => Ok(held),
        Err(halt) => Err(halt),
    }
}

/// Fits from one start. `None` if it was given up as no better than the `rival`.
fn attempt(task: &mut Task<'_, '_>, smoothed: &Smoothed, plan: &Plan, rival: &Rival) -> Result<Option<State>, Halt> {
    let scouts = task.scheme == Scheme::Grid && !task.statement.series.is_empty();
    let mut state = if scouts { scout(task, smoothed, plan)? } else { begin(task, smoothed, plan)? };
    let is_partly_hidden = task.has_hidden_field() && !task.statement.series.is_empty();
    let is_kept = match task.scheme {
        Scheme::Curve => {
            // Conditions on a curve are constraints on its parameters.
            let powers = if task.statement.relations.is_empty() { 0..1 } else { 0..4 };
            for power in powers {
                state.weight = 100_f64.powi(power);
                if rival.total.is_finite() {
                    stage::solve(task, &mut state, Effort::Rough)?;
                    if state.fit.total > rival.total {
                        return Ok(None);
                    }
                }
                stage::balance(task, &mut state, Effort::Exact)?;
            }
            true
        }
        // At a low weight a hidden field can shrink until its equation says nothing, while the parameters run off. The
        // later starts include high weights, which are safe from that.
        Scheme::Line if plan.weight <= 1.0 && plan.number < 2 && task.best.is_none() && is_partly_hidden => {
            let leash = Rival::leash(task, &state, 300.0);
            line::descend(task, &mut state, &leash)?
        }
        Scheme::Line => line::descend(task, &mut state, rival)?,
        Scheme::Grid | Scheme::Network => region::descend(task, &mut state, rival.total)?,
    };
    Ok(is_kept.then_some(state))
}
