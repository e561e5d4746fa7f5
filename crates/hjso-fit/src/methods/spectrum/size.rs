//! Gives a mode its size, which the equations leave open.

use std::sync::Arc;

use super::problem::Problem;
use crate::data::Points;
use crate::diagnostics::structure::value_name;
use crate::methods::fitted::{Fitted, Query};
use crate::model::{Formula, Input, Relation};

/// A value below this share of those around it marks a node. Those of a tail are all small alike.
const NODE: f64 = 1e-3;
/// How far around, as a share of the range. There are two distances, lest one be that of the next node.
const AROUND: [f64; 4] = [-7.3e-3, -3.1e-3, 3.1e-3, 7.3e-3];

/// The factor by which `mode` meets the `condition`, unless it has a node there.
pub(super) fn factor(problem: &Problem, condition: &Relation, mode: &dyn Fitted, parameters: &[f64]) -> Option<f64> {
    let without = condition.formula.value(|input| if let Input::Parameter(k) = input { parameters[k] } else { 0.0 });
    // The mode's own part is taken alone, since it may be far below the rounding of the rest.
    let part = |shift: f64| {
        let moved = |(k, input): (usize, &Input)| {
            let Input::Field { field, order, mut at } = *input else { return 0.0 };
            for (axis, (at, variable)) in at.iter_mut().zip(&problem.statement.variables).enumerate() {
                *at = at.map(|x| {
                    (x + shift * (1.0 + 0.4 * axis as f64) * variable.length()).clamp(variable.low, variable.high)
                });
            }
            let slope = Formula::new(&condition.formula.expr.derivative(k), &condition.formula.inputs);
            let slope = slope.value(|input| if let Input::Parameter(k) = input { parameters[k] } else { 0.0 });
            let query =
                Query { formula: Formula::of(Input::Field { field, order, at }), points: Arc::new(Points::empty(1)) };
            slope * mode.evaluate(0, &query)[0]
        };
        condition.formula.inputs.iter().enumerate().map(moved).sum::<f64>()
    };
    let (own, around) = (part(0.0), AROUND.iter().fold(0.0, |most: f64, &shift| most.max(part(shift).abs())));
    Some(-without / own).filter(|factor| factor.is_finite() && own.abs() >= NODE * around)
}

/// The factor that makes the fields' largest value 1, and the name of that value.
pub(super) fn at_peak(problem: &Problem, mode: &dyn Fitted) -> (f64, String) {
    const SAMPLES: usize = 2000;
    let statement = &problem.statement;
    let peaks = statement.unknown.iter().filter_map(|&field| {
        let mut points = Points::scattered(&statement.variables, &statement.fields[field].variables, SAMPLES, 0);
        // The name then shows the place exactly.
        points.columns.iter_mut().flatten().for_each(|x| *x = format!("{x:.4e}").parse().unwrap_or(*x));
        let query = Query { formula: statement.values[field].clone(), points: Arc::new(points) };
        let values = mode.evaluate(0, &query).into_iter().enumerate().filter(|(_, value)| value.is_finite());
        let (place, value) = values.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        Some((value, value_name(statement, field, query.points.get(place))))
    });
    let peak = peaks.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).filter(|peak| peak.0.is_normal());
    peak.map_or((1.0, "its norm".to_owned()), |(value, name)| (value.recip(), name))
}
