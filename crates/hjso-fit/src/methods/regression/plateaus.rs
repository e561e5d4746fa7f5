//! Moves parameters off the plateaus of their logarithms.
//!
//! A rate of 10⁻⁵ that should be 10⁻² has next to no slope by its logarithm, and no step gains enough to be seen. So each
//! such parameter is moved to where it just matters, and the fit is left to take it on or to push it back.

use super::problem::Point;
use super::stage::Stage;
use crate::methods::meter::Halt;
use crate::methods::runner::Runner;

/// A parameter is moved until a factor of e in it changes the residual by this many noise levels.
const EFFECT: f64 = 1.0;
/// One that need move by less than this factor for that is on no plateau.
const LEAST_FACTOR: f64 = 5.0;
/// A smaller gain in the deviance, in units of the variance, is that of the same optimum.
const WORTHWHILE: f64 = 0.02;
const MOST_ROUNDS: usize = 4;

/// Goes on from the optimum of `stage`, and keeps it unless a better one turns up. One that does not beat its `rival` is
/// left alone.
pub(super) fn leave(
    stage: &Stage<'_>,
    rival: Option<f64>,
    point: &mut Point,
    runner: &mut Runner<'_>,
) -> Result<(), Halt> {
    let (problem, unknowns) = (stage.problem, &stage.problem.unknowns);
    let is_log = |&place: &usize| unknowns.all[place].1.is_log() && unknowns.all[place].1.is_free();
    let places: Vec<usize> = unknowns.shared_places().iter().copied().filter(is_log).collect();
    for _ in 0..if places.is_empty() { 0 } else { MOST_ROUNDS } {
        let cost = stage.cost(point);
        let (arrow, variance, before) = (cost.arrow(point), cost.totals(point).0.variance(), cost.deviance(point));
        let (norms, mut values) = (arrow.norms(), point.values.clone());
        for &place in &places {
            let (parameter, value) = (&unknowns.all[place].1, point.values[place]);
            // The way off a plateau leads to the middle of the bounds, or else back to the start.
            let middle =
                Some(parameter.lower().max(0.0).sqrt() * parameter.upper().sqrt()).filter(|middle| middle.is_normal());
            let way = (middle.unwrap_or(parameter.start) / value).ln();
            let length = (EFFECT * variance.sqrt() / (norms[place] * value)).ln().min(way.abs());
            if norms[place] > 0.0 && length > LEAST_FACTOR.ln() {
                values[place] = unknowns.admit(place, value * length.copysign(way).exp());
            }
        }
        if values == point.values || rival.is_some_and(|rival| before > rival - WORTHWHILE * variance) {
            break;
        }
        let moved = problem.solve_fully(&values, point.tolerance, &[], &runner.meter());
        let again = Stage { rival: Some(before), ..*stage };
        match moved.and_then(|mut other| again.descend(&mut other, runner).map(|_| other)) {
            Ok(other) if stage.cost(&other).deviance(&other) < before - WORTHWHILE * variance => *point = other,
            Ok(_) | Err(Halt::Broken(_)) => break,
            Err(halt) => return Err(halt),
        }
    }
    Ok(())
}
