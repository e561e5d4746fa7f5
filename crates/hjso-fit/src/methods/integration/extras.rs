//! Starts for the initial values that no condition gives.

use std::sync::Arc;

use super::symbolic::Problem;
use crate::data::{Points, Series};
use crate::methods::fitted::{Fitted, Query};
use crate::methods::forward::Extra;
use crate::model::{Formula, Input, VARIABLES};

/// One for each missing initial value of an experiment that starts at `origin`.
pub(super) fn extras(problem: &Problem, experiment: usize, origin: f64, hint: Option<&dyn Fitted>) -> Vec<Extra> {
    let statement = &problem.statement;
    let (own, mut points) = (&statement.experiments[experiment], Points::empty(1));
    points.columns[0] = vec![origin];
    let (points, variable) = (Arc::new(points), &own.variables[0]);
    let series = || own.series.iter().map(|&k| &statement.series[k]).filter(|series| series.len() > 0);
    let extra = |&state: &usize| {
        let (field, order) = problem.states[state];
        let direct = series().find(|series| statement.values[series.field].inputs == [Input::value_of(field)]);
        let seen = direct.or_else(|| series().next()).map(|series| Sample::of(series, origin));
        let size = seen.as_ref().map_or(1.0, |seen| seen.size / seen.pace.powi(order as i32));
        let guess = match (
            seen,
            direct.is_some_and(|series| statement.values[series.field].expr.as_input().is_some()),
            order,
        ) {
            (Some(seen), true, 0) => seen.value,
            (Some(seen), true, 1) => seen.slope,
            // Zero is a resting point of most equations, from which a fit cannot tell which way to go.
            (_, _, 0) => 0.5 * size,
            _ => 0.0,
        };
        let mut orders = [0; VARIABLES];
        orders[0] = order as u8;
        let formula = Formula::of(Input::Field { field, order: orders, at: [None; VARIABLES] });
        let found = hint.map(|hint| hint.evaluate(experiment, &Query { formula, points: Arc::clone(&points) })[0]);
        let start = found.filter(|value| value.is_finite()).unwrap_or(guess);
        let name = format!("{}({}={origin})", problem.name((field, order)), variable.name);
        Extra { name, start, size: size.max(start.abs()), is_shared: false }
    };
    problem.missing.iter().map(extra).collect()
}

/// What a series says about its field near one time.
struct Sample {
    value: f64,
    slope: f64,
    /// The largest measurement, and the time in which the field changes by about as much.
    size: f64,
    pace: f64,
}

impl Sample {
    fn of(series: &Series, time: f64) -> Self {
        let (times, values) = (&series.points.columns[0], &series.measured);
        let size = values.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
        let size = if size > 0.0 { size } else { 1.0 };
        let near = times.partition_point(|&own| own < time).min(values.len() - 1);
        // A slope over less than a tenth of the size would be mostly noise.
        let far =
            (near..times.len()).find(|&k| times[k] > times[near] && (values[k] - values[near]).abs() > 0.1 * size);
        let slope = far.map_or(0.0, |far| (values[far] - values[near]) / (times[far] - times[near]));
        let length = times.last().zip(times.first()).map_or(0.0, |(last, first)| last - first);
        let pace = if slope != 0.0 { size / slope.abs() } else { length };
        Self { value: values[near], slope, size, pace: if pace > 0.0 { pace } else { 1.0 } }
    }
}
