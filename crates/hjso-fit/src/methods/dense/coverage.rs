//! Whether data are dense enough to stand in for conditions.

use crate::data::{Series, Statement};

/// By the number of variables: the parts along each in which data are looked for, and the fewest measurements.
const PARTS: [usize; 2] = [6, 4];
const FEWEST: [usize; 2] = [150, 600];
/// The share of those parts that must hold some.
const COVERED: f64 = 0.9;

/// The times of a few pictures of a plane, which leave gaps too long for smooth splines to bridge. Empty for other data.
/// Pictures of a line are left to collocation, which can tie its two ends together.
pub(super) fn snapshots(statement: &Statement) -> Vec<f64> {
    /// From this many on, time is sampled like any other variable.
    const MANY: usize = 8;
    let (time, mut times) = (&statement.variables[statement.time], Vec::new());
    for &at in statement.series.iter().flat_map(|series| &series.points.columns[statement.time]) {
        times.extend((times.len() < MANY && !times.contains(&at)).then_some(at));
    }
    times.sort_by(f64::total_cmp);
    let spans = times.first() == Some(&time.low) && times.last() == Some(&time.high);
    if statement.variables.len() == 3 && (2..MANY).contains(&times.len()) && spans { times } else { Vec::new() }
}

/// Whether these `series` of one field reach all parts of the domain, or all parts of each of the `snapshots`.
pub(super) fn covers(statement: &Statement, series: &[&Series], snapshots: &[f64]) -> bool {
    let (variables, kind) = (&statement.variables, statement.variables.len() - 2);
    let is_sampled = |variable: usize| variable == statement.time && !snapshots.is_empty();
    let parts = |variable: usize| if is_sampled(variable) { snapshots.len() } else { PARTS[kind] };
    let part = |variable: usize, at: f64| match is_sampled(variable) {
        true => snapshots.partition_point(|&time| time < at),
        false => ((at - variables[variable].low) / variables[variable].length() * PARTS[kind] as f64) as usize,
    };
    let mut is_seen = vec![false; (0..variables.len()).map(parts).product()];
    for (series, point) in series.iter().flat_map(|series| (0..series.len()).map(move |point| (series, point))) {
        let widen =
            |index: usize, v: usize| index * parts(v) + part(v, series.points.columns[v][point]).min(parts(v) - 1);
        is_seen[(0..variables.len()).fold(0, widen)] = true;
    }
    let count: usize = series.iter().map(|series| series.len()).sum();
    count >= FEWEST[kind] && is_seen.iter().filter(|&&is_seen| is_seen).count() as f64 >= COVERED * is_seen.len() as f64
}
