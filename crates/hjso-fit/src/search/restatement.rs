//! Other ways to write one optimum: `c` and `-c` often fit equally well, and so do phases that differ by turns.

use std::f64::consts::TAU;

use super::dial::angles_in;
use crate::data::Statement;
use crate::diagnostics::structure::generic_input;
use crate::model::{Formula, Input};

/// The most restatements that are tried at once.
const MOST: usize = 16;

/// The parameters that are added to the argument of a sine or a cosine, each with the change that is a whole turn.
fn phases(statement: &Statement) -> Vec<(usize, f64)> {
    let mut phases: Vec<(usize, f64)> = Vec::new();
    let formulas = statement.values.iter().chain(statement.relations.iter().map(|relation| &relation.formula));
    for formula in formulas.filter(|formula| formula.has_parameter()) {
        for angle in angles_in(&formula.expr) {
            for position in angle.inputs() {
                let Input::Parameter(k) = formula.inputs[position] else { continue };
                let Some(slope) = angle.derivative(position).as_constant().filter(|slope| slope.is_normal()) else {
                    continue;
                };
                phases.extend(statement.experiments.iter().map(|own| (own.parameters[k], TAU / slope.abs())));
            }
        }
    }
    phases.sort_by_key(|phase| phase.0);
    phases.dedup_by_key(|phase| phase.0);
    phases.retain(|phase| statement.parameters[phase.0].1.is_free());
    phases
}

/// How far `parameters` are from how the user's start is written: the signs that differ, and then the turns by which the
/// phases do. Of two fits that are equally good, the nearer is kept.
pub(super) fn strangeness(statement: &Statement, parameters: &[f64]) -> (usize, u64) {
    let (phases, starts) = (phases(statement), statement.starts());
    let turns = phases.iter().map(|&(k, turn)| ((parameters[k] - starts[k]) / turn).abs().round() as u64);
    (flipped(&starts, parameters, &phases).len(), turns.fold(0, u64::saturating_add))
}

fn flipped(starts: &[f64], parameters: &[f64], phases: &[(usize, f64)]) -> Vec<usize> {
    let is_phase = |k: usize| phases.binary_search_by_key(&k, |phase| phase.0).is_ok();
    (0..starts.len()).filter(|&k| starts[k] * parameters[k] < 0.0 && !is_phase(k)).collect()
}

/// Whether the formulas say the same with either of two sets of parameters, with no change of a field to make up for it.
pub(super) fn are_interchangeable(statement: &Statement, parameters: [&[f64]; 2]) -> bool {
    /// Sizes that agree to this share differ by rounding.
    const SAME: f64 = 1e-9;
    let is_same = |formula: &Formula| {
        let [own, other] = parameters.map(|parameters| {
            let input = |(k, &input): (usize, &Input)| generic_input(statement, parameters, input, k);
            formula.expr.value(&formula.inputs.iter().enumerate().map(input).collect::<Vec<_>>()).abs()
        });
        !(SAME * own..f64::INFINITY).contains(&(own - other).abs()) || own == other
    };
    statement.values.iter().chain(statement.relations.iter().map(|relation| &relation.formula)).all(is_same)
}

/// Values that may fit exactly as `best` does, and are less strange.
pub(super) fn restatements(statement: &Statement, best: &[f64]) -> Vec<Vec<f64>> {
    let (phases, starts) = (phases(statement), statement.starts());
    let flipped = flipped(&starts, best, &phases);
    let restated = |negated: &[usize], halved: Option<(usize, f64)>| {
        let mut values = best.to_vec();
        negated.iter().for_each(|&k| values[k] = -values[k]);
        halved.inspect(|&(k, turn)| values[k] += 0.5 * turn);
        phases.iter().for_each(|&(k, turn)| values[k] -= turn * ((values[k] - starts[k]) / turn).round());
        values
    };
    // Half a turn of a phase makes up for the sign of its amplitude.
    let pairs = flipped.iter().flat_map(|&k| phases.iter().map(move |&phase| (k, phase)));
    let mut all = vec![restated(&flipped, None), restated(&[], None)];
    all.extend(pairs.take(MOST).map(|(k, phase)| restated(&[k], Some(phase))));
    all.dedup();
    let is_admitted =
        |values: &[f64]| statement.parameters.iter().zip(values).all(|((_, own), &value)| own.admits(value));
    all.retain(|values| values != best && is_admitted(values) && !statement.series.is_empty());
    all
}
