//! The first parameters: a regression of the equations on the smoothed data, averaged against smooth bumps.
//!
//! Noise makes the derivatives of a smoothed field wild, and a regression on them at points drives their factors to zero.
//! An average against a bump is, by parts, an average of the field itself, so the noise all but cancels.

use nalgebra::{DMatrix, DVector};

use super::rows::Rows;
use crate::data::even_breaks;
use crate::diagnostics::summary::squares;
use crate::methods::basis::Axis;
use crate::methods::meter::Meter;
use crate::model::{Input, VARIABLES};

/// The bumps are B-splines on this share of the intervals that the data have shown, and on at least this many.
const BUMPS: (f64, usize) = (0.5, 4);
const MOST_STEPS: usize = 30;
/// The factor by which one step may change a parameter that is on a log scale, and the share of the way to a bound.
const MOST_FACTOR: f64 = 5.0;
const TOWARDS_BOUND: f64 = 0.8;
/// A parameter that the regression knows no better than to this share of its value keeps its start.
const VAGUE: f64 = 0.5;

/// Overwrites the parameters among `values` as far as the equations that read only measured fields determine them.
/// Returns whether those read all that are free.
pub(super) fn regress(rows: &Rows<'_>, intervals: &[usize], values: &mut [f64], meter: &Meter) -> bool {
    let (problem, statement) = (rows.problem, &rows.problem.statement);
    let is_usable = |&k: &usize| {
        problem.laws[k].at == [None; VARIABLES]
            && problem.laws[k].reads.iter().all(|read| problem.readings.iter().any(|reading| reading.field == read.1))
    };
    let laws: Vec<usize> = (0..problem.laws.len()).filter(is_usable).collect();
    let input =
        |law: usize, k: usize| problem.laws[law].formula.inputs.iter().position(|&input| input == Input::Parameter(k));
    let (free, unread): (Vec<usize>, Vec<usize>) = (0..problem.parameters())
        .filter(|&k| statement.parameters[k].1.is_free())
        .partition(|&k| laws.iter().any(|&law| input(law, k).is_some()));
    let bump = |variable: usize| {
        let (order, count) = (problem.order(variable), ((BUMPS.0 * intervals[variable] as f64) as usize).max(BUMPS.1));
        // Those at the ends are left out, so that integrating by parts leaves nothing there.
        (Axis::smooth(even_breaks(&statement.variables[variable], count + order), order + 2), order.max(1))
    };
    let bumps: Vec<(Axis, usize)> = (0..statement.variables.len()).map(bump).collect();
    let sizes = rows.sizes(&rows.residuals(values, meter));
    // The averages of the equations, and then those of their derivatives by each free parameter.
    let averages = |values: &[f64]| {
        let residuals = rows.residuals(values, meter);
        let column = |k: Option<usize>| {
            let one = |&law: &usize| {
                let own = k.map(|k| input(law, k));
                let factor = if own == Some(None) { 0.0 } else { sizes[law].recip() };
                rows.averages(law, rows.output(&residuals, law, own.flatten()), &bumps)
                    .into_iter()
                    .map(move |average| factor * average)
            };
            laws.iter().flat_map(one).collect::<Vec<f64>>()
        };
        (column(None), free.iter().flat_map(|&k| column(Some(k))).collect::<Vec<f64>>())
    };
    let (starts, mut known, mut errors) =
        (values[..problem.parameters()].to_vec(), averages(values), vec![f64::NAN; free.len()]);
    for _ in (0..MOST_STEPS).take_while(|_| !free.is_empty()) {
        let (cost, slopes) = (squares(&known.0), DMatrix::from_column_slice(known.0.len(), free.len(), &known.1));
        let Some(inverse) = slopes.tr_mul(&slopes).cholesky().map(|factor| factor.inverse()) else { break };
        let step = -(&inverse * slopes.tr_mul(&DVector::from_column_slice(&known.0)));
        errors = inverse.diagonal().iter().map(|variance| (variance * cost / known.0.len() as f64).sqrt()).collect();
        let trial = |share: f64| {
            let mut moved = values.to_vec();
            for (&k, change) in free.iter().zip(step.iter()) {
                let (parameter, value) = (&statement.parameters[k].1, values[k]);
                let [low, high] =
                    [parameter.lower(), parameter.upper()].map(|bound| value + TOWARDS_BOUND * (bound - value));
                let next = (value + share * change).clamp(low, high);
                moved[k] = if parameter.is_log() { next.clamp(value / MOST_FACTOR, value * MOST_FACTOR) } else { next };
            }
            Some((averages(&moved), moved)).filter(|(found, _)| squares(&found.0) < 0.999 * cost)
        };
        let Some((found, moved)) = [1.0, 0.3, 0.1, 0.01].into_iter().find_map(trial) else { break };
        known = found;
        values.copy_from_slice(&moved);
    }
    for (&k, _) in
        free.iter().zip(errors).filter(|&(&k, error)| !(..VAGUE * values[k].abs()).contains(&error)).collect::<Vec<_>>()
    {
        values[k] = starts[k];
    }
    unread.is_empty()
}
