//! Gives the states that start at zero a size, so that the tolerance means the same in any units.
//!
//! A state's error is measured against the largest value that it has had. One that starts at zero has had none, and needs
//! a **floor**: a small fraction of the size that it will reach. A rough solve at the parameters' starts finds those sizes.
//! A solve in which a state turns out to stay below its floor is repeated with a lower one.

use super::course::{Trace, pass};
use super::outputs::Sink;
use super::task::Task;
use crate::methods::integration::compiled::Survey;
use crate::methods::meter::Halt;

/// A floor, as a fraction of the size that its state is expected to reach.
const FLOOR: f64 = 1e-5;
/// Or this fraction of what its first rate would add up to over the whole way, if that is less.
const SEED: f64 = 1e-3;
/// The steps of one solve, beyond one for each stop.
const MOST_STEPS: usize = 2_000_000;
/// Those of the rough solve. If it does not get to the end, the sizes so far serve.
const MOST_ROUGH_STEPS: usize = 20_000;
const MOST_PASSES: usize = 3;
/// The size of a state that is zero but for rounding. No tolerance can be relative to that, so it has the floor of a guess.
const ROUNDING: f64 = -1.0;

/// Answers the queries. The time of each stop is added to `stops`.
pub fn solve(task: &Task<'_>, sinks: &mut [Sink<'_>], stops: Option<&mut Vec<f64>>) -> Result<(), Halt> {
    let mut scales =
        task.part.survey.get().map_or_else(|| vec![0.0; task.part.states()], |survey| survey.scales.clone());
    let mut trace = Trace { stops: stops.is_some().then(Vec::new), ..Trace::default() };
    let outcome = passes(task, sinks, &mut scales, MOST_STEPS, &mut trace);
    stops
        .into_iter()
        .for_each(|stops| stops.extend(trace.stops.iter().flatten().map(|stop| stop * task.part.direction)));
    outcome
}

/// Solves `task` to learn about it.
pub fn survey(task: &Task<'_>, sinks: &mut [Sink<'_>]) -> Survey {
    let before = task.meter.spent();
    let (mut scales, mut trace) = (vec![0.0; task.part.states()], Trace::default());
    // The peaks of a solve that breaks down may be those of a runaway, which a later solve notices and mends.
    let _ = passes(task, sinks, &mut scales, MOST_ROUGH_STEPS, &mut trace);
    for (scale, &peak) in scales.iter_mut().zip(&trace.peaks).filter(|(scale, _)| **scale != ROUNDING) {
        *scale = peak;
    }
    Survey { scales, work: task.meter.spent() - before }
}

fn passes(
    task: &Task<'_>,
    sinks: &mut [Sink<'_>],
    scales: &mut [f64],
    most_steps: usize,
    trace: &mut Trace,
) -> Result<(), Halt> {
    let mut attempt = |scales: &[f64], most_steps: usize, trace: &mut Trace| {
        trace.steps = 0;
        trace.stops.iter_mut().for_each(Vec::clear);
        pass(task, sinks, &|initial, gains| floors(initial, gains, scales, task.request.tolerance), most_steps, trace)
    };
    attempt(scales, most_steps, trace)?;
    for _ in 1..MOST_PASSES {
        let is_coarse = |&k: &usize| scales[k] != ROUNDING && trace.peaks[k] > 0.0 && trace.peaks[k] < trace.floors[k];
        let coarse: Vec<usize> = (0..trace.peaks.len()).filter(is_coarse).collect();
        if coarse.is_empty() {
            break;
        }
        for (scale, &peak) in scales.iter_mut().zip(&trace.peaks).filter(|(scale, _)| **scale != ROUNDING) {
            *scale = peak;
        }
        match attempt(scales, (10 * trace.steps + 5000).min(most_steps), trace) {
            Err(Halt::Broken(_)) => {
                coarse.iter().for_each(|&k| scales[k] = ROUNDING);
                return attempt(scales, most_steps, trace);
            }
            other => other?,
        }
    }
    Ok(())
}

/// A state that is fed from the start needs next to no floor, and a trickle may be the seed of a later growth.
fn floors(initial: &[f64], gains: &[f64], scales: &[f64], tolerance: f64) -> Vec<f64> {
    let largest = initial.iter().chain(scales).fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let guess = if largest > 0.0 { largest } else { 1.0 };
    let floor = |state: usize| match (initial[state], gains[state].abs(), scales[state]) {
        (0.0, gain, scale) if scale > 0.0 && gain > 0.0 => {
            (FLOOR * scale).min((SEED * gain).max(f64::EPSILON / tolerance * scale))
        }
        (0.0, _, scale) => FLOOR * if scale > 0.0 { scale } else { guess },
        _ => 0.0,
    };
    (0..initial.len()).map(floor).collect()
}
