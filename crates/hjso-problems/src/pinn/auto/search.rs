//! The course of a fit: the user's start, further starts if its result looks wrong, and the final checks.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::misfit::{self, Severity};
use super::runner::Halt;
use super::stage::{self, Effort, Nodes};
use super::state::State;
use super::task::{Scheme, Task, squares};
use super::{Basis, freedom, line, network, noise, region, scales, smoothing};
use crate::pinn::space::Unknown;

type Smoothed = Vec<Option<(Unknown, Vec<f64>)>>;

pub(super) fn run(task: &mut Task<'_, '_>) -> Result<State, Halt> {
    let mut state = best_start(task)?;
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
    let outcome = attempt(task, &Vec::new(), &Plan::first(task), f64::INFINITY);
    match outcome {
        Ok(Some(state)) if state.doubts.is_empty() => Ok(state),
        Ok(_) | Err(Halt::Broken | Halt::Refused(_)) => {
            task.scheme = Scheme::Grid;
            Ok(on_splines)
        }
        Err(halt) => Err(halt),
    }
}

/// How one start begins.
struct Plan {
    number: usize,
    interest: Vec<f64>,
    weight: f64,
    /// Whether the fields are first fitted to the starting parameters.
    held: bool,
    /// Whether measured fields start as constants too.
    flat: bool,
}

impl Plan {
    fn first(task: &Task<'_, '_>) -> Self {
        let weight = if task.statement.series.is_empty() { 1.0 } else { 0.1 };
        Self { number: 0, interest: task.statement.starts(), weight, held: task.has_hidden_field(), flat: false }
    }

    /// The user's start with other weights, and then starts ever further from it.
    fn later(task: &Task<'_, '_>, number: usize, flat: bool) -> Self {
        let first = Self::first(task);
        let varied = if task.scheme == Scheme::Curve { 0 } else { 2 };
        let (weight, held) = [(0.1, first.held), (1.0, true), (0.01, false)][number % 3];
        let mut plan = Self { number, weight, held, flat, ..first };
        if task.statement.series.is_empty() {
            (plan.weight, plan.held) = (1.0, true);
        }
        if number <= varied {
            return plan;
        }
        let mut random = Xoshiro256PlusPlus::seed_from_u64(task.solver.seed.wrapping_add((number as u64) << 32));
        let reach = [1.0, 0.3, 2.0, 1.0, 4.0][(number - varied - 1) % 5];
        for (k, (value, (_, parameter))) in plan.interest.iter_mut().zip(&task.statement.parameters).enumerate() {
            let normal: f64 = random.sample(StandardNormal);
            let natural = || task.best.as_ref().and_then(|best| best.natural_size(k)).unwrap_or(1.0);
            let size =
                if *value == 0.0 { natural().copysign(if parameter.upper > 0.0 { 1.0 } else { -1.0 }) } else { *value };
            let (trial, range) = (size * (reach * normal).exp(), parameter.upper - parameter.lower);
            *value = match () {
                () if !parameter.is_free() => *value,
                () if (parameter.lower..=parameter.upper).contains(&trial) => trial,
                () if range.is_finite() => parameter.lower + range * random.random_range(0.05..0.95),
                () => *value,
            };
        }
        plan
    }
}

/// How many starts a fit deserves, given its best so far.
fn starts(task: &Task<'_, '_>) -> usize {
    let severity = task.best.as_ref().map_or(Severity::Gross, |best| {
        let is_unsolved = task.scheme == Scheme::Line && squares(&stage::errors(task, best, Nodes::Training)) > 1e-10;
        if is_unsolved { Severity::Gross } else { misfit::worst(task, best) }
    });
    let by_severity = match task.scheme {
        Scheme::Curve => [1, 12, 40, 120],
        Scheme::Line => [1, 4, 8, 16],
        Scheme::Grid => [1, 1, 1, 3],
        Scheme::Network => [1, 1, 1, 2],
    };
    by_severity[severity as usize]
}

fn best_start(task: &mut Task<'_, '_>) -> Result<State, Halt> {
    let splines = if task.scheme == Scheme::Network { 0 } else { task.statement.unknown.len() };
    let smoothed = (0..splines).map(|index| smoothing::smooth(task, index)).collect::<Result<Smoothed, _>>()?;
    let (mut number, mut flat) = (0, false);
    while number < starts(task) {
        let plan = if number == 0 { Plan { flat, ..Plan::first(task) } } else { Plan::later(task, number, flat) };
        let rival = task.best.as_ref().map_or(f64::INFINITY, |best| best.fit.total);
        match attempt(task, &smoothed, &plan, rival) {
            // Of optima that fit equally well, the one from the user's start is kept.
            Ok(Some(state)) if state.fit.total < 0.99 * rival => task.best = Some(state),
            // A curve through the data may leave the range in which the equations are defined.
            Err(Halt::Broken) if number == 0 && !flat && splines > 0 => {
                flat = true;
                continue;
            }
            Ok(_) | Err(Halt::Broken) => {}
            Err(halt) => return Err(halt),
        }
        number += 1;
    }
    task.best.clone().ok_or(Halt::Broken)
}

/// Fits from one start. `None` if it was given up as no better than the `rival`.
fn attempt(task: &mut Task<'_, '_>, smoothed: &Smoothed, plan: &Plan, rival: f64) -> Result<Option<State>, Halt> {
    let mut state = match task.scheme {
        Scheme::Network => network::start(task, &plan.interest, plan.number)?,
        _ => smoothing::start(task, smoothed, &plan.interest, plan.flat),
    };
    state.weight = plan.weight;
    scales::update(task, &mut state);
    if (plan.held || plan.flat) && task.scheme != Scheme::Curve {
        stage::balance(task, &mut state, Effort::Held)?;
        state.fit.finished = false;
    }
    let is_kept = match task.scheme {
        Scheme::Curve => {
            // Conditions on a curve are constraints on its parameters.
            let powers = if task.statement.relations.is_empty() { 0..1 } else { 0..4 };
            for power in powers {
                state.weight = 100_f64.powi(power);
                stage::balance(task, &mut state, Effort::Exact)?;
            }
            true
        }
        Scheme::Line => line::descend(task, &mut state, rival)?,
        Scheme::Grid | Scheme::Network => region::descend(task, &mut state, rival)?,
    };
    Ok(is_kept.then_some(state))
}
